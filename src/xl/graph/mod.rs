//! The graph: an arena of typed nodes and typed edges.
//!
//! A new node is *detached*. It becomes *live* at the next [`Graph::apply`] if it is then reachable
//! from the root.

mod edges;
mod extents;
mod gc;
mod liveness;
mod rewrite;

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::value::{ClassId, NodeId, Value};
use crate::base::error::Span;

pub(crate) use edges::{EdgeBits, EdgeDirection};
pub(crate) use liveness::FieldRoots;
pub(crate) use rewrite::{Changes, EdgeTransfer, QueuedEdge};

/// The class of invisible container nodes: the root, a group's body, and the parent of an
/// instantiation rule's products.
pub(crate) const HOLDER: ClassId = ClassId(0);
/// The class of a node that stands for another node's whole subtree.
pub(crate) const REFERENCE: ClassId = ClassId(1);
/// The class of a node that stands for a shared subword of a rose-tree derivation.
pub(crate) const GROUP: ClassId = ClassId(2);

/// An allocation site: an expression in the source text that creates nodes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Origin {
    pub span: Span,
    /// How many earlier sites in the same right-hand side create nodes of the same class.
    pub rank: u32,
}

/// An index into the graph's list of [`Origin`]s.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct OriginId(pub u32);

/// The null edge index.
const NONE: u32 = u32::MAX;

/// The bits of a node's flags.
pub(crate) mod flag {
    /// In the graph, where queries find it.
    pub const LIVE: u16 = 1;
    /// Has an entry in its class's extent.
    pub const LISTED: u16 = 1 << 1;
    /// Waits to join the graph.
    pub const PENDING: u16 = 1 << 2;
    /// Replaced by a rule whose changes are still queued.
    pub const DELETED: u16 = 1 << 3;
    /// Made by an interpretive rule.
    pub const INTERPRETIVE: u16 = 1 << 4;
    /// A dummy node, to be spliced out when the changes are applied. One stands in for the first
    /// node of a right-hand side that has none.
    pub const DUMMY: u16 = 1 << 5;
    /// A temporary mark, for garbage collection and reachability searches.
    pub const VISITED: u16 = 1 << 6;
    /// Known to be reachable from the root. Set only during cycle collection.
    pub const VERIFIED: u16 = 1 << 7;
    /// Garbage-collected, and on the free list.
    pub const FREE: u16 = 1 << 8;
    /// The node's `mark` attribute in XL.
    pub const MARK: u16 = 1 << 11;
    /// The node's `layer` attribute in XL, from 0 to 15.
    pub const LAYER: u16 = 0xf000;
}

#[derive(Clone, Copy)]
struct NodeRecord {
    class: ClassId,
    first_field: u32,
    field_count: u16,
    flags: u16,
    /// The first edge of each ring, indexed by [`EdgeDirection`].
    rings: [u32; 2],
    origin: OriginId,
    /// The node's position in creation order.
    serial: u32,
}

/// A snapshot of the arena's size, so that later allocations can be released together.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ArenaMark {
    nodes: u32,
    edges: u32,
    fields: u32,
    was_scratch: bool,
}

pub(crate) struct Graph {
    nodes: Vec<NodeRecord>,
    edges: Vec<edges::EdgeRecord>,
    fields: Vec<Value>,
    origins: Rc<[Origin]>,
    names: FxHashMap<NodeId, Value>,
    extents: extents::ExtentTable,
    free: gc::FreeLists,
    /// Detached nodes that may join the graph at the next derivation.
    pending: Vec<NodeId>,
    /// Nodes that are live only because a field refers to them.
    held: Vec<NodeId>,
    /// Conservative: false means that the graph is certainly acyclic.
    may_have_cycles: bool,
    /// Whether new nodes are bump-allocated on top of the arena, for [`Graph::release`] to drop.
    is_scratch: bool,
    /// [`Graph::release`] never truncates the arena below this mark.
    pinned: ArenaMark,
    live_count: usize,
    next_serial: u32,
}

impl Graph {
    /// A graph of only the root.
    pub fn new(origins: Rc<[Origin]>) -> Self {
        let mut graph = Graph {
            nodes: Vec::new(),
            edges: Vec::new(),
            fields: Vec::new(),
            origins,
            names: FxHashMap::default(),
            extents: extents::ExtentTable::default(),
            free: gc::FreeLists::default(),
            pending: Vec::new(),
            held: Vec::new(),
            may_have_cycles: false,
            is_scratch: false,
            pinned: ArenaMark::default(),
            live_count: 0,
            next_serial: 0,
        };
        graph.add(HOLDER, &[], OriginId::default());
        graph.nodes[0].flags = flag::LIVE;
        graph.pending.clear();
        graph
    }

    /// The root is a [`HOLDER`], so it is neither counted nor printed.
    #[inline]
    pub fn root(&self) -> NodeId {
        NodeId(0)
    }

    /// The number of live nodes stored, excluding holders, groups and scratch nodes.
    pub fn len(&self) -> usize {
        self.live_count
    }

    /// The number of nodes that take up memory, detached ones included.
    #[inline]
    pub fn allocated(&self) -> usize {
        self.nodes.len() - self.free.nodes.len()
    }

    /// The size to check against the node limit: the number of allocated nodes, or a quarter of the
    /// number of fields if that is larger.
    #[inline]
    pub fn size_for_limit(&self) -> u64 {
        self.allocated().max(self.fields.len() / 4) as u64
    }

    /// Whether the 32-bit indices of nodes, edges or fields are about to run out.
    #[inline]
    pub fn is_full(&self) -> bool {
        (self.nodes.len() | self.edges.len() | self.fields.len()) >= 1 << 31
    }

    /// An exclusive upper bound on node ids.
    pub fn id_bound(&self) -> usize {
        self.nodes.len()
    }

    #[inline]
    pub fn class(&self, node: NodeId) -> ClassId {
        self.node(node).class
    }

    #[inline]
    pub fn fields(&self, node: NodeId) -> &[Value] {
        let node = self.node(node);
        &self.fields[node.first_field as usize..][..usize::from(node.field_count)]
    }

    #[inline]
    pub fn fields_mut(&mut self, node: NodeId) -> &mut [Value] {
        let node = &self.nodes[node.0 as usize];
        &mut self.fields[node.first_field as usize..][..usize::from(node.field_count)]
    }

    #[inline]
    pub fn origin(&self, node: NodeId) -> OriginId {
        self.node(node).origin
    }

    /// The span of the expression that created the node.
    pub fn span(&self, node: NodeId) -> Span {
        self.origin_record(node).span
    }

    /// The index of the node's allocation site among the sites for its class in one right-hand
    /// side.
    pub fn site_rank(&self, node: NodeId) -> u32 {
        self.origin_record(node).rank
    }

    /// A unique number that increases in creation order.
    #[inline]
    pub fn serial(&self, node: NodeId) -> u32 {
        self.node(node).serial
    }

    /// The serial number that the next node will get.
    #[inline]
    pub fn next_serial(&self) -> u32 {
        self.next_serial
    }

    /// Whether a node is new: not live, and with a serial number of `since` or later.
    #[inline]
    pub fn is_fresh(&self, node: NodeId, since: u32) -> bool {
        let age = self.serial(node).wrapping_sub(since);
        !self.is_live(node) && age < self.next_serial.wrapping_sub(since)
    }

    /// For a [`REFERENCE`] node, the root of the subtree that it stands for.
    #[inline]
    pub fn reference(&self, node: NodeId) -> Option<NodeId> {
        self.referent(node, REFERENCE)
    }

    /// For a [`GROUP`] node, the holder of its body. The group's children attach at the end of the
    /// body's chain of successors.
    #[inline]
    pub fn group(&self, node: NodeId) -> Option<NodeId> {
        self.referent(node, GROUP)
    }

    /// Whether the node is in the graph. Detached nodes and instantiation products are not.
    #[inline]
    pub fn is_live(&self, node: NodeId) -> bool {
        self.has_any_flag(node, flag::LIVE)
    }

    #[inline]
    pub fn has_any_flag(&self, node: NodeId, flags: u16) -> bool {
        self.node(node).flags & flags != 0
    }

    #[inline]
    pub fn flags(&self, node: NodeId) -> u16 {
        self.node(node).flags
    }

    #[inline]
    pub fn set_flags(&mut self, node: NodeId, flags: u16) {
        self.nodes[node.0 as usize].flags |= flags;
    }

    #[inline]
    pub fn clear_flags(&mut self, node: NodeId, flags: u16) {
        self.nodes[node.0 as usize].flags &= !flags;
    }

    /// The name that the model gave the node, or null.
    pub fn name(&self, node: NodeId) -> Value {
        self.names.get(&node).cloned().unwrap_or_default()
    }

    /// The oldest live node with this name.
    pub fn node_named(&self, name: &Value) -> Option<NodeId> {
        let named = self.names.iter().filter(|(_, own)| own.xl_eq(name));
        let named = named
            .map(|(&node, _)| node)
            .filter(|&node| self.is_live(node));
        named.min_by_key(|&node| self.serial(node))
    }

    pub fn set_name(&mut self, node: NodeId, name: Value) {
        self.names.insert(node, name);
    }

    /// Creates a detached node with a copy of `fields`. There must be at most `u16::MAX` fields.
    #[inline]
    pub fn add(&mut self, class: ClassId, fields: &[Value], origin: OriginId) -> NodeId {
        let node = NodeRecord {
            class,
            first_field: self.store_fields(fields),
            field_count: fields.len() as u16,
            flags: 0,
            rings: [NONE; 2],
            origin,
            serial: self.next_serial,
        };
        self.next_serial = self.next_serial.wrapping_add(1);
        if self.is_scratch {
            self.nodes.push(node);
            return NodeId(self.nodes.len() as u32 - 1);
        }
        let node = NodeRecord {
            flags: flag::PENDING,
            ..node
        };
        let id = if let Some(id) = self.free.nodes.pop() {
            self.nodes[id.0 as usize] = node;
            id
        } else {
            self.nodes.push(node);
            NodeId(self.nodes.len() as u32 - 1)
        };
        self.pending.push(id);
        id
    }

    /// Creates a detached copy of `node`, without its edges.
    pub fn duplicate(&mut self, node: NodeId) -> NodeId {
        let fields: smallvec::SmallVec<[Value; 16]> = self.fields(node).into();
        let copy = self.add(self.class(node), &fields, self.origin(node));
        self.set_flags(copy, self.flags(node) & (flag::MARK | flag::LAYER));
        if let Some(name) = self.names.get(&node).cloned() {
            self.set_name(copy, name);
        }
        copy
    }

    /// From now until [`Graph::release`], new nodes are scratch nodes, which no query sees.
    pub fn begin_scratch(&mut self) -> ArenaMark {
        let mark = self.mark();
        self.is_scratch = true;
        mark
    }

    /// Drops the nodes created since `mark`, except pinned ones.
    pub fn release(&mut self, mark: ArenaMark) {
        let nodes = mark.nodes.max(self.pinned.nodes);
        if !self.names.is_empty() {
            for id in nodes..self.nodes.len() as u32 {
                self.names.remove(&NodeId(id));
            }
        }
        self.nodes.truncate(nodes as usize);
        self.edges
            .truncate(mark.edges.max(self.pinned.edges) as usize);
        self.fields
            .truncate(mark.fields.max(self.pinned.fields) as usize);
        self.is_scratch = mark.was_scratch;
    }

    /// Keeps the current scratch nodes permanently, since a longer-lived value may refer to them.
    pub fn pin(&mut self) {
        self.pinned = self.mark();
    }

    fn mark(&self) -> ArenaMark {
        ArenaMark {
            nodes: self.nodes.len() as u32,
            edges: self.edges.len() as u32,
            fields: self.fields.len() as u32,
            was_scratch: self.is_scratch,
        }
    }

    #[inline]
    fn node(&self, node: NodeId) -> &NodeRecord {
        &self.nodes[node.0 as usize]
    }

    fn origin_record(&self, node: NodeId) -> Origin {
        let origin = self.origins.get(self.origin(node).0 as usize);
        origin.copied().unwrap_or_default()
    }

    #[inline]
    fn referent(&self, node: NodeId, class: ClassId) -> Option<NodeId> {
        if self.class(node) != class {
            return None;
        }
        self.fields(node).first()?.node()
    }

    #[inline]
    fn store_fields(&mut self, fields: &[Value]) -> u32 {
        if fields.is_empty() {
            return 0;
        }
        let reusable = self.free.fields.get_mut(fields.len());
        if let Some(first) = reusable.filter(|_| !self.is_scratch).and_then(Vec::pop) {
            self.fields[first as usize..][..fields.len()].clone_from_slice(fields);
            return first;
        }
        self.fields.extend_from_slice(fields);
        (self.fields.len() - fields.len()) as u32
    }
}
