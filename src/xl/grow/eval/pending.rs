//! What rules have built or queued, and the next derivation will apply.

use smallvec::SmallVec;

use super::store::Deferred;
use crate::xl::compile::code::Direction;
use crate::xl::graph::{Changes, EdgeBits, Link};
use crate::xl::value::NodeId;

pub(crate) type Nodes = SmallVec<[NodeId; 4]>;

/// What waits for the next derivation.
#[derive(Default)]
pub(crate) struct Queue {
    pub changes: Changes,
    pub deferred: Vec<Deferred>,
    /// In a non-deterministic mode: each match's nodes and changes, among which chance decides.
    pub candidates: Vec<(Nodes, Changes)>,
    pub has_fired: bool,
    /// The nodes that interpretive rules have matched since the last derivation.
    pub interpreted: Vec<NodeId>,
    /// The nodes that interpretive rules have made since they were last removed.
    pub interpretive: Vec<NodeId>,
}

/// What a right side has built so far.
#[derive(Default)]
pub(crate) struct Production {
    /// Nodes from this serial number on are new.
    pub since: u32,
    /// Where the next node attaches.
    pub previous: Option<NodeId>,
    /// The edge that was written before the next node.
    pub edge: Option<(EdgeBits, Direction)>,
    pub is_branch_start: bool,
    pub brackets: u32,
    /// Whether its first part, the one that takes over the matched nodes' edges, has ended.
    pub is_separated: bool,
    pub is_cut: bool,
    /// The ends of the first part, outside brackets.
    pub first: Option<NodeId>,
    pub last: Option<NodeId>,
    /// Stands for the node before, where the first part starts with a bracket or an edge.
    pub ghost: Option<NodeId>,
    /// The nodes that it names and did not make.
    pub kept: SmallVec<[NodeId; 2]>,
    pub links: Vec<Link>,
}

impl Production {
    #[inline]
    pub fn new(since: u32) -> Self {
        Production {
            since,
            ..Production::default()
        }
    }

    /// One whose first node attaches to `holder`.
    pub fn under(holder: NodeId, since: u32) -> Self {
        Production {
            previous: Some(holder),
            is_separated: true,
            ..Production::new(since)
        }
    }
}
