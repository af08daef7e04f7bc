//! Typed edges. Each lies on two rings: its source's outgoing one and its target's incoming one.
//!
//! Two nodes are joined by at most one edge each way, which may have several types. On an outgoing
//! ring, successor edges come last.

use std::ops::BitOr;

use smallvec::{SmallVec, smallvec};

use super::{Graph, NONE};
use crate::xl::value::NodeId;

/// A set of edge types, as in XL's `int` masks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct EdgeBits(pub u32);

impl EdgeBits {
    pub const SUCCESSOR: EdgeBits = EdgeBits(1 << 8);
    pub const BRANCH: EdgeBits = EdgeBits(1 << 9);
    pub const REFINEMENT: EdgeBits = EdgeBits(1 << 12);
    pub const MULTIPLY: EdgeBits = EdgeBits(1 << 15);
    pub const CHILD: EdgeBits = EdgeBits(1 << 16);
    /// The edges that the turtle follows.
    pub const DRAWN: EdgeBits = EdgeBits(Self::SUCCESSOR.0 | Self::BRANCH.0);
    pub const ANY: EdgeBits = EdgeBits(u32::MAX);
    /// How many of `EDGE_0`, `EDGE_1` and so on there are.
    pub const USER_TYPES: u32 = 15;

    /// `EDGE_n`.
    pub const fn user(n: u32) -> EdgeBits {
        EdgeBits(1 << (17 + n))
    }

    #[inline]
    pub fn intersects(self, other: EdgeBits) -> bool {
        self.0 & other.0 != 0
    }

    #[inline]
    pub fn without(self, other: EdgeBits) -> EdgeBits {
        EdgeBits(self.0 & !other.0)
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// The types of the edge that replaces this one and `onward`, when the node between them goes.
    pub fn then(self, onward: EdgeBits) -> EdgeBits {
        let mut bits = onward.without(Self::DRAWN);
        if onward.intersects(Self::SUCCESSOR) {
            bits = bits | self;
        }
        if onward.intersects(Self::BRANCH) {
            bits = bits | self.without(Self::SUCCESSOR);
            if self.intersects(Self::SUCCESSOR) {
                bits = bits | Self::BRANCH;
            }
        }
        bits
    }
}

impl BitOr for EdgeBits {
    type Output = EdgeBits;

    #[inline]
    fn bitor(self, other: EdgeBits) -> EdgeBits {
        EdgeBits(self.0 | other.0)
    }
}

/// Which of a node's edges are meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Heading {
    Out,
    In,
}

impl Heading {
    #[inline]
    pub fn reversed(self) -> Heading {
        match self {
            Heading::Out => Heading::In,
            Heading::In => Heading::Out,
        }
    }
}

/// The arrays are indexed by [`Heading`].
#[derive(Clone, Copy)]
pub(super) struct Edge {
    /// The node on whose ring it lies: the source, then the target.
    pub ends: [NodeId; 2],
    pub bits: EdgeBits,
    next: [u32; 2],
    previous: [u32; 2],
}

/// The numbers of the edges on one ring.
#[derive(Clone)]
pub(super) struct Ring<'a> {
    edges: &'a [Edge],
    heading: Heading,
    first: u32,
    at: u32,
}

impl Iterator for Ring<'_> {
    type Item = u32;

    #[inline]
    fn next(&mut self) -> Option<u32> {
        let at = self.at;
        let next = self.edges.get(at as usize)?.next[self.heading as usize];
        self.at = if next == self.first { NONE } else { next };
        Some(at)
    }
}

impl Graph {
    /// The edges that leave a node, in the order in which they are drawn: successors come last.
    #[inline]
    pub fn edges(&self, node: NodeId) -> impl Iterator<Item = (EdgeBits, NodeId)> + Clone {
        self.neighbours(node, Heading::Out)
    }

    /// A node's edges, each with the node at its other end.
    #[inline]
    pub fn neighbours(
        &self,
        node: NodeId,
        heading: Heading,
    ) -> impl Iterator<Item = (EdgeBits, NodeId)> + Clone {
        self.ring(node, heading).map(move |edge| {
            let edge = &self.edges[edge as usize];
            (edge.bits, edge.ends[heading.reversed() as usize])
        })
    }

    /// Those of a node's edges that the turtle follows.
    #[inline]
    pub fn drawn_neighbours(
        &self,
        node: NodeId,
        heading: Heading,
    ) -> impl Iterator<Item = (EdgeBits, NodeId)> + Clone {
        let edges = self.neighbours(node, heading);
        edges.filter(|(bits, _)| bits.intersects(EdgeBits::DRAWN))
    }

    /// The node at the other end of the first edge that has one of the types of `mask`.
    #[inline]
    pub fn neighbour(&self, node: NodeId, heading: Heading, mask: EdgeBits) -> Option<NodeId> {
        let mut edges = self.neighbours(node, heading);
        Some(edges.find(|(bits, _)| bits.intersects(mask))?.1)
    }

    /// The node that the turtle comes from.
    #[inline]
    pub fn parent(&self, node: NodeId) -> Option<NodeId> {
        self.neighbour(node, Heading::In, EdgeBits::DRAWN)
    }

    #[inline]
    pub fn has_edges(&self, node: NodeId, heading: Heading) -> bool {
        self.node(node).rings[heading as usize] != NONE
    }

    /// The types of the edge from one node to another.
    pub fn bits_between(&self, from: NodeId, to: NodeId) -> EdgeBits {
        let edge = self.find_edge(from, to);
        edge.map_or(EdgeBits(0), |edge| self.edges[edge as usize].bits)
    }

    /// Joins two loose nodes, in a way that cannot close a cycle.
    #[inline]
    pub fn attach(&mut self, from: NodeId, to: NodeId, bits: EdgeBits) {
        let edge = self.new_edge(from, to, bits);
        self.append(edge, Heading::Out);
        self.append(edge, Heading::In);
    }

    /// Adds types to the edge between any two nodes.
    pub fn connect(&mut self, from: NodeId, to: NodeId, bits: EdgeBits) {
        self.tangled = self.tangled || self.may_lead(to, from);
        match self.find_edge(from, to) {
            Some(edge) => self.edges[edge as usize].bits.0 |= bits.0,
            None if bits.is_empty() => {}
            None => self.attach(from, to, bits),
        }
    }

    /// Whether there is a path between two nodes, or too much behind the first to tell quickly.
    pub(super) fn may_lead(&self, from: NodeId, to: NodeId) -> bool {
        let mut effort = 1 << 12;
        let mut open: SmallVec<[NodeId; 8]> = smallvec![from];
        while let Some(node) = open.pop() {
            if node == to {
                return true;
            }
            for (_, child) in self.edges(node) {
                // New nodes are paid for by the rule that made them.
                effort -= if self.is_live(child) { 1 << 7 } else { 1 };
                if effort < 0 {
                    return true;
                }
                open.push(child);
            }
        }
        false
    }

    #[inline]
    pub(super) fn ring(&self, node: NodeId, heading: Heading) -> Ring<'_> {
        let first = self.node(node).rings[heading as usize];
        Ring {
            edges: &self.edges,
            heading,
            first,
            at: first,
        }
    }

    #[inline]
    pub(super) fn first_edge(&self, node: NodeId, heading: Heading) -> Option<u32> {
        Some(self.node(node).rings[heading as usize]).filter(|&edge| edge != NONE)
    }

    /// Searches both rings at once, so that the shorter one sets the cost.
    pub(super) fn find_edge(&self, from: NodeId, to: NodeId) -> Option<u32> {
        let pairs = self
            .ring(from, Heading::Out)
            .zip(self.ring(to, Heading::In));
        pairs
            .flat_map(|(outgoing, incoming)| [outgoing, incoming])
            .find(|&edge| self.edges[edge as usize].ends == [from, to])
    }

    /// Makes an edge that lies on no ring yet.
    #[inline]
    pub(super) fn new_edge(&mut self, from: NodeId, to: NodeId, bits: EdgeBits) -> u32 {
        let edge = Edge {
            ends: [from, to],
            bits,
            next: [NONE; 2],
            previous: [NONE; 2],
        };
        if !self.scratch
            && let Some(id) = self.free.edges.pop()
        {
            self.edges[id as usize] = edge;
            return id;
        }
        self.edges.push(edge);
        self.edges.len() as u32 - 1
    }

    pub(super) fn remove_edge(&mut self, edge: u32) {
        self.unlink(edge, Heading::Out);
        self.unlink(edge, Heading::In);
        self.free.edges.push(edge);
    }

    /// Gives one end of an edge to another node. The other end keeps its place on its ring.
    #[inline]
    pub(super) fn move_end(&mut self, edge: u32, heading: Heading, node: NodeId) {
        self.unlink(edge, heading);
        self.edges[edge as usize].ends[heading as usize] = node;
        self.append(edge, heading);
    }

    /// Puts an edge at the end of a ring, but before the successors if it is not one of them.
    #[inline]
    pub(super) fn append(&mut self, edge: u32, heading: Heading) {
        let side = heading as usize;
        let Edge { ends, bits, .. } = self.edges[edge as usize];
        let Some(first) = self.first_edge(ends[side], heading) else {
            self.nodes[ends[side].0 as usize].rings[side] = edge;
            let record = &mut self.edges[edge as usize];
            (record.next[side], record.previous[side]) = (edge, edge);
            return;
        };
        let mut next = first;
        if heading == Heading::Out && !bits.intersects(EdgeBits::SUCCESSOR) {
            loop {
                let previous = self.edges[next as usize].previous[side];
                let bits = self.edges[previous as usize].bits;
                if !bits.intersects(EdgeBits::SUCCESSOR) {
                    break;
                }
                if previous == first {
                    return self.insert_before(edge, first, heading);
                }
                next = previous;
            }
        }
        self.splice(edge, next, side);
    }

    pub(super) fn insert_before(&mut self, edge: u32, next: u32, heading: Heading) {
        let side = heading as usize;
        self.splice(edge, next, side);
        let owner = self.edges[edge as usize].ends[side];
        let first = &mut self.nodes[owner.0 as usize].rings[side];
        if *first == next {
            *first = edge;
        }
    }

    #[inline]
    fn splice(&mut self, edge: u32, next: u32, side: usize) {
        let previous = std::mem::replace(&mut self.edges[next as usize].previous[side], edge);
        self.edges[previous as usize].next[side] = edge;
        let record = &mut self.edges[edge as usize];
        (record.next[side], record.previous[side]) = (next, previous);
    }

    #[inline]
    fn unlink(&mut self, edge: u32, heading: Heading) {
        let side = heading as usize;
        let record = self.edges[edge as usize];
        let (next, previous) = (record.next[side], record.previous[side]);
        let first = &mut self.nodes[record.ends[side].0 as usize].rings[side];
        if next == edge {
            *first = NONE;
            return;
        }
        if *first == edge {
            *first = next;
        }
        self.edges[previous as usize].next[side] = next;
        self.edges[next as usize].previous[side] = previous;
    }
}
