//! The state of rule application: the queue for the next derivation, and the right-hand side that
//! is being built.

use smallvec::SmallVec;

use super::store::Deferred;
use crate::xl::compile::ir::Direction;
use crate::xl::graph::{Changes, EdgeBits, QueuedEdge};
use crate::xl::value::NodeId;

pub(crate) type NodeList = SmallVec<[NodeId; 4]>;

/// The changes and assignments that are queued for the next derivation.
#[derive(Default)]
pub(crate) struct DerivationQueue {
    pub changes: Changes,
    pub deferred: Vec<Deferred>,
    /// In a non-deterministic mode: each match's nodes and changes, to be chosen from at random.
    pub candidates: Vec<(NodeList, Changes)>,
    /// Whether any rule has fired since the last derivation. Sequential mode allows only one.
    pub has_fired: bool,
    /// The nodes that interpretive rules have matched since the last derivation.
    pub interpreted: Vec<NodeId>,
    /// The nodes that interpretive rules have created since the last removal of such nodes.
    pub interpretive: Vec<NodeId>,
}

/// The state of a right-hand side that is being built.
#[derive(Default)]
pub(crate) struct Producer {
    /// Nodes from this serial number on are new.
    pub since: u32,
    /// Where the next node attaches.
    pub previous: Option<NodeId>,
    /// The explicit edge operator, if any, that precedes the next node.
    pub edge: Option<(EdgeBits, Direction)>,
    pub is_branch_start: bool,
    pub bracket_depth: u32,
    /// Whether the first connected part has ended. That part takes over the matched nodes' edges.
    pub is_separated: bool,
    /// Whether the right-hand side has a `cut`, so that the match's outgoing edges are not
    /// transferred.
    pub is_cut: bool,
    /// The first and last node of the first connected part, outside brackets.
    pub first: Option<NodeId>,
    pub last: Option<NodeId>,
    /// A stand-in for the match's parent, if the first part starts with a bracket or an edge, or is
    /// empty.
    pub dummy: Option<NodeId>,
    /// The existing nodes that the right-hand side mentions, which are therefore not deleted.
    pub kept: SmallVec<[NodeId; 2]>,
    pub queued_edges: Vec<QueuedEdge>,
}

impl Producer {
    #[inline]
    pub fn new(since: u32) -> Self {
        Producer {
            since,
            ..Producer::default()
        }
    }

    /// A producer whose first node attaches to `holder`.
    pub fn attached_to(holder: NodeId, since: u32) -> Self {
        Producer {
            previous: Some(holder),
            is_separated: true,
            ..Producer::new(since)
        }
    }
}
