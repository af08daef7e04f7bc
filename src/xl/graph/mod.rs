//! An arena of typed nodes and typed edges.
//!
//! A node is made loose, and joins the graph at the next [`Graph::apply`] if the root leads to it.

mod collect;
mod edges;
mod extents;
mod liveness;
mod rewrite;

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::value::{ClassId, NodeId, Value};
use crate::base::error::Span;

pub(crate) use edges::{EdgeBits, Heading};
pub(crate) use liveness::Holders;
pub(crate) use rewrite::{Changes, Link, Move};

/// The class of the root, of a group's body and of what holds an instantiation rule's products.
pub(crate) const HOLDER: ClassId = ClassId(0);
/// The class of a node that stands for the whole subtree of another.
pub(crate) const REFERENCE: ClassId = ClassId(1);
/// The class of a node that stands for a shared, derived stretch.
pub(crate) const GROUP: ClassId = ClassId(2);

/// A place in the text that makes nodes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Origin {
    pub span: Span,
    /// How many earlier places in the same right side make nodes of the same class.
    pub rank: u32,
}

/// An index into the graph's list of [`Origin`]s.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct OriginId(pub u32);

const NONE: u32 = u32::MAX;

/// The bits of a node's flags.
pub(crate) mod flag {
    /// In the graph, where queries find it.
    pub const LIVE: u16 = 1;
    /// Has an entry in its class's extent.
    pub const LISTED: u16 = 1 << 1;
    /// Waits to join the graph.
    pub const PENDING: u16 = 1 << 2;
    /// A queued rule has replaced it.
    pub const DELETED: u16 = 1 << 3;
    /// Made by an interpretive rule.
    pub const INTERPRETIVE: u16 = 1 << 4;
    /// Stands in for a right side without a first node, until the changes are applied.
    pub const GHOST: u16 = 1 << 5;
    pub const VISITED: u16 = 1 << 6;
    pub const VERIFIED: u16 = 1 << 7;
    pub const FREE: u16 = 1 << 8;
    /// The model's own `mark`.
    pub const MARK: u16 = 1 << 11;
    /// The model's own `layer`, from 0 to 15.
    pub const LAYER: u16 = 0xf000;
}

#[derive(Clone, Copy)]
struct Node {
    class: ClassId,
    first_field: u32,
    field_count: u16,
    flags: u16,
    /// The first edge of each [`Heading`]'s ring.
    rings: [u32; 2],
    origin: OriginId,
    /// Counts nodes in the order of their making.
    serial: u32,
}

/// How large the arena was, so that whatever came later can be dropped.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Mark {
    nodes: u32,
    edges: u32,
    fields: u32,
    was_scratch: bool,
}

pub(crate) struct Graph {
    nodes: Vec<Node>,
    edges: Vec<edges::Edge>,
    fields: Vec<Value>,
    origins: Rc<[Origin]>,
    names: FxHashMap<NodeId, Value>,
    extents: extents::Extents,
    free: collect::FreeLists,
    /// Loose nodes that may join the graph at the next change.
    pending: Vec<NodeId>,
    /// Nodes that only a field keeps in the graph.
    held: Vec<NodeId>,
    /// Whether the edges may form a cycle.
    tangled: bool,
    /// Whether new nodes go on top of the arena, to be dropped by [`Graph::release`].
    scratch: bool,
    /// What [`Graph::release`] must keep.
    floor: Mark,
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
            extents: extents::Extents::default(),
            free: collect::FreeLists::default(),
            pending: Vec::new(),
            held: Vec::new(),
            tangled: false,
            scratch: false,
            floor: Mark::default(),
            live_count: 0,
            next_serial: 0,
        };
        graph.add(HOLDER, &[], OriginId::default());
        graph.nodes[0].flags = flag::LIVE;
        graph.pending.clear();
        graph
    }

    /// A holder, and so neither counted nor printed.
    #[inline]
    pub fn root(&self) -> NodeId {
        NodeId(0)
    }

    /// How many nodes the graph stores, without holders, groups and scratch nodes.
    pub fn len(&self) -> usize {
        self.live_count
    }

    /// How many nodes take up memory, loose ones included.
    #[inline]
    pub fn allocated(&self) -> usize {
        self.nodes.len() - self.free.nodes.len()
    }

    /// The size that is held against the limit on nodes: their number, or if that is more, a
    /// quarter of the number of their fields.
    #[inline]
    pub fn weight(&self) -> u64 {
        self.allocated().max(self.fields.len() / 4) as u64
    }

    /// Whether the 32-bit numbers of nodes, edges or fields are about to run out.
    #[inline]
    pub fn is_full(&self) -> bool {
        (self.nodes.len() | self.edges.len() | self.fields.len()) >= 1 << 31
    }

    /// Every node's number is below this.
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

    /// Where in the text the node was made.
    pub fn span(&self, node: NodeId) -> Span {
        self.place(node).span
    }

    /// Which of the places that make its class in one right side made the node, from 0.
    pub fn site_rank(&self, node: NodeId) -> u32 {
        self.place(node).rank
    }

    /// A number that no other node has, in the order of their making.
    #[inline]
    pub fn serial(&self, node: NodeId) -> u32 {
        self.node(node).serial
    }

    /// The serial number that the next node will get.
    #[inline]
    pub fn next_serial(&self) -> u32 {
        self.next_serial
    }

    /// Whether a node is loose, and was made since the next serial number was `since`.
    #[inline]
    pub fn is_fresh(&self, node: NodeId, since: u32) -> bool {
        let age = self.serial(node).wrapping_sub(since);
        !self.is_live(node) && age < self.next_serial.wrapping_sub(since)
    }

    /// The node whose whole subtree this one stands for.
    #[inline]
    pub fn reference(&self, node: NodeId) -> Option<NodeId> {
        self.pointer(node, REFERENCE)
    }

    /// The holder of the stretch that this node stands for. What follows the node attaches where
    /// the holder's chain of successors ends.
    #[inline]
    pub fn group(&self, node: NodeId) -> Option<NodeId> {
        self.pointer(node, GROUP)
    }

    /// Whether the node belongs to the graph, and not to an instantiation or to nothing.
    #[inline]
    pub fn is_live(&self, node: NodeId) -> bool {
        self.has(node, flag::LIVE)
    }

    #[inline]
    pub fn has(&self, node: NodeId, flags: u16) -> bool {
        self.node(node).flags & flags != 0
    }

    #[inline]
    pub fn flags(&self, node: NodeId) -> u16 {
        self.node(node).flags
    }

    #[inline]
    pub fn raise(&mut self, node: NodeId, flags: u16) {
        self.nodes[node.0 as usize].flags |= flags;
    }

    #[inline]
    pub fn lower(&mut self, node: NodeId, flags: u16) {
        self.nodes[node.0 as usize].flags &= !flags;
    }

    /// The name that the model gave the node, or null.
    pub fn name(&self, node: NodeId) -> Value {
        self.names.get(&node).cloned().unwrap_or_default()
    }

    /// The oldest node in the graph that has a name.
    pub fn node_named(&self, name: &Value) -> Option<NodeId> {
        let named = self.names.iter().filter(|(_, own)| own.same(name));
        let named = named
            .map(|(&node, _)| node)
            .filter(|&node| self.is_live(node));
        named.min_by_key(|&node| self.serial(node))
    }

    pub fn set_name(&mut self, node: NodeId, name: Value) {
        self.names.insert(node, name);
    }

    /// Makes a loose node with a copy of `fields`, of which there are at most `u16::MAX`.
    #[inline]
    pub fn add(&mut self, class: ClassId, fields: &[Value], origin: OriginId) -> NodeId {
        let node = Node {
            class,
            first_field: self.store_fields(fields),
            field_count: fields.len() as u16,
            flags: 0,
            rings: [NONE; 2],
            origin,
            serial: self.next_serial,
        };
        self.next_serial = self.next_serial.wrapping_add(1);
        if self.scratch {
            self.nodes.push(node);
            return NodeId(self.nodes.len() as u32 - 1);
        }
        let node = Node {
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

    /// Makes a loose node like `node`, without its edges.
    pub fn duplicate(&mut self, node: NodeId) -> NodeId {
        let fields: smallvec::SmallVec<[Value; 16]> = self.fields(node).into();
        let copy = self.add(self.class(node), &fields, self.origin(node));
        self.raise(copy, self.flags(node) & (flag::MARK | flag::LAYER));
        if let Some(name) = self.names.get(&node).cloned() {
            self.set_name(copy, name);
        }
        copy
    }

    /// From now until [`Graph::release`], new nodes are scratch nodes, which no query sees.
    pub fn scratch(&mut self) -> Mark {
        let mark = self.mark();
        self.scratch = true;
        mark
    }

    /// Drops the nodes made since `mark`.
    pub fn release(&mut self, mark: Mark) {
        let nodes = mark.nodes.max(self.floor.nodes);
        if !self.names.is_empty() {
            for id in nodes..self.nodes.len() as u32 {
                self.names.remove(&NodeId(id));
            }
        }
        self.nodes.truncate(nodes as usize);
        self.edges
            .truncate(mark.edges.max(self.floor.edges) as usize);
        self.fields
            .truncate(mark.fields.max(self.floor.fields) as usize);
        self.scratch = mark.was_scratch;
    }

    /// Keeps the present scratch nodes for good, since something lasting may point to them.
    pub fn pin(&mut self) {
        self.floor = self.mark();
    }

    fn mark(&self) -> Mark {
        Mark {
            nodes: self.nodes.len() as u32,
            edges: self.edges.len() as u32,
            fields: self.fields.len() as u32,
            was_scratch: self.scratch,
        }
    }

    #[inline]
    fn node(&self, node: NodeId) -> &Node {
        &self.nodes[node.0 as usize]
    }

    fn place(&self, node: NodeId) -> Origin {
        let origin = self.origins.get(self.origin(node).0 as usize);
        origin.copied().unwrap_or_default()
    }

    #[inline]
    fn pointer(&self, node: NodeId, class: ClassId) -> Option<NodeId> {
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
        if let Some(first) = reusable.filter(|_| !self.scratch).and_then(Vec::pop) {
            self.fields[first as usize..][..fields.len()].clone_from_slice(fields);
            return first;
        }
        self.fields.extend_from_slice(fields);
        (self.fields.len() - fields.len()) as u32
    }
}
