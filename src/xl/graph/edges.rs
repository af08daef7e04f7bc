//! Typed edges and adjacency lists. Each edge is on two rings (circular doubly linked lists): its
//! source's outgoing ring and its target's incoming ring.
//!
//! Two nodes are joined by at most one edge in each direction, and an edge may have several types.
//! On an outgoing ring, successor edges come last.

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
    /// The number of user edge types: `EDGE_0`, `EDGE_1` and so on.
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

    /// The types of the edge that replaces this edge and `next_edge` when the node between them is
    /// spliced out.
    pub fn compose(self, next_edge: EdgeBits) -> EdgeBits {
        let mut bits = next_edge.without(Self::DRAWN);
        if next_edge.intersects(Self::SUCCESSOR) {
            bits = bits | self;
        }
        if next_edge.intersects(Self::BRANCH) {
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

/// Selects a node's outgoing or incoming edges.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum EdgeDirection {
    Out,
    In,
}

impl EdgeDirection {
    #[inline]
    pub fn reversed(self) -> EdgeDirection {
        match self {
            EdgeDirection::Out => EdgeDirection::In,
            EdgeDirection::In => EdgeDirection::Out,
        }
    }
}

/// The stored form of an edge. Its arrays are indexed by [`EdgeDirection`].
#[derive(Clone, Copy)]
pub(super) struct EdgeRecord {
    /// The source and the target, which own the outgoing and the incoming ring respectively.
    pub ends: [NodeId; 2],
    pub bits: EdgeBits,
    next: [u32; 2],
    previous: [u32; 2],
}

/// An iterator over the indices of the edges on one ring.
#[derive(Clone)]
pub(super) struct EdgeRing<'a> {
    edges: &'a [EdgeRecord],
    direction: EdgeDirection,
    first: u32,
    current: u32,
}

impl Iterator for EdgeRing<'_> {
    type Item = u32;

    #[inline]
    fn next(&mut self) -> Option<u32> {
        let current = self.current;
        let next = self.edges.get(current as usize)?.next[self.direction as usize];
        self.current = if next == self.first { NONE } else { next };
        Some(current)
    }
}

impl Graph {
    /// A node's outgoing edges in drawing order: successors come last.
    #[inline]
    pub fn edges(&self, node: NodeId) -> impl Iterator<Item = (EdgeBits, NodeId)> + Clone {
        self.neighbours(node, EdgeDirection::Out)
    }

    /// A node's edges, each with the node at its other end.
    #[inline]
    pub fn neighbours(
        &self,
        node: NodeId,
        direction: EdgeDirection,
    ) -> impl Iterator<Item = (EdgeBits, NodeId)> + Clone {
        self.ring(node, direction).map(move |edge| {
            let edge = &self.edges[edge as usize];
            (edge.bits, edge.ends[direction.reversed() as usize])
        })
    }

    /// A node's successor and branch edges, which are the ones that the turtle follows.
    #[inline]
    pub fn drawn_neighbours(
        &self,
        node: NodeId,
        direction: EdgeDirection,
    ) -> impl Iterator<Item = (EdgeBits, NodeId)> + Clone {
        let edges = self.neighbours(node, direction);
        edges.filter(|(bits, _)| bits.intersects(EdgeBits::DRAWN))
    }

    /// The node at the other end of the first edge that has one of the types of `mask`.
    #[inline]
    pub fn neighbour(
        &self,
        node: NodeId,
        direction: EdgeDirection,
        mask: EdgeBits,
    ) -> Option<NodeId> {
        let mut edges = self.neighbours(node, direction);
        Some(edges.find(|(bits, _)| bits.intersects(mask))?.1)
    }

    /// The node that the turtle comes from.
    #[inline]
    pub fn parent(&self, node: NodeId) -> Option<NodeId> {
        self.neighbour(node, EdgeDirection::In, EdgeBits::DRAWN)
    }

    #[inline]
    pub fn has_edges(&self, node: NodeId, direction: EdgeDirection) -> bool {
        self.node(node).rings[direction as usize] != NONE
    }

    /// The types of the edge from one node to another.
    pub fn bits_between(&self, from: NodeId, to: NodeId) -> EdgeBits {
        let edge = self.find_edge(from, to);
        edge.map_or(EdgeBits(0), |edge| self.edges[edge as usize].bits)
    }

    /// Adds an edge without checks. Both nodes must be detached, and the edge must not close a
    /// cycle.
    #[inline]
    pub fn attach(&mut self, from: NodeId, to: NodeId, bits: EdgeBits) {
        let edge = self.new_edge(from, to, bits);
        self.append(edge, EdgeDirection::Out);
        self.append(edge, EdgeDirection::In);
    }

    /// Adds types to the edge between any two nodes, creating the edge if there is none.
    pub fn connect(&mut self, from: NodeId, to: NodeId, bits: EdgeBits) {
        self.may_have_cycles = self.may_have_cycles || self.may_reach(to, from);
        match self.find_edge(from, to) {
            Some(edge) => self.edges[edge as usize].bits.0 |= bits.0,
            None if bits.is_empty() => {}
            None => self.attach(from, to, bits),
        }
    }

    /// A conservative reachability test: true if there is a path from `from` to `to`, or if the
    /// search runs out of budget.
    pub(super) fn may_reach(&self, from: NodeId, to: NodeId) -> bool {
        let mut budget = 1 << 12;
        let mut worklist: SmallVec<[NodeId; 8]> = smallvec![from];
        while let Some(node) = worklist.pop() {
            if node == to {
                return true;
            }
            for (_, child) in self.edges(node) {
                // New nodes cost little budget: visiting them is no more work than creating them
                // was.
                budget -= if self.is_live(child) { 1 << 7 } else { 1 };
                if budget < 0 {
                    return true;
                }
                worklist.push(child);
            }
        }
        false
    }

    #[inline]
    pub(super) fn ring(&self, node: NodeId, direction: EdgeDirection) -> EdgeRing<'_> {
        let first = self.node(node).rings[direction as usize];
        EdgeRing {
            edges: &self.edges,
            direction,
            first,
            current: first,
        }
    }

    #[inline]
    pub(super) fn first_edge(&self, node: NodeId, direction: EdgeDirection) -> Option<u32> {
        Some(self.node(node).rings[direction as usize]).filter(|&edge| edge != NONE)
    }

    /// Searches both rings in step, so that the cost is that of the shorter ring.
    pub(super) fn find_edge(&self, from: NodeId, to: NodeId) -> Option<u32> {
        let pairs = self
            .ring(from, EdgeDirection::Out)
            .zip(self.ring(to, EdgeDirection::In));
        pairs
            .flat_map(|(outgoing, incoming)| [outgoing, incoming])
            .find(|&edge| self.edges[edge as usize].ends == [from, to])
    }

    /// Allocates an edge that is not yet on any ring.
    #[inline]
    pub(super) fn new_edge(&mut self, from: NodeId, to: NodeId, bits: EdgeBits) -> u32 {
        let edge = EdgeRecord {
            ends: [from, to],
            bits,
            next: [NONE; 2],
            previous: [NONE; 2],
        };
        if !self.is_scratch
            && let Some(id) = self.free.edges.pop()
        {
            self.edges[id as usize] = edge;
            return id;
        }
        self.edges.push(edge);
        self.edges.len() as u32 - 1
    }

    pub(super) fn remove_edge(&mut self, edge: u32) {
        self.unlink(edge, EdgeDirection::Out);
        self.unlink(edge, EdgeDirection::In);
        self.free.edges.push(edge);
    }

    /// Moves one end of an edge to another node. The other end keeps its position on its ring.
    #[inline]
    pub(super) fn move_end(&mut self, edge: u32, direction: EdgeDirection, node: NodeId) {
        self.unlink(edge, direction);
        self.edges[edge as usize].ends[direction as usize] = node;
        self.append(edge, direction);
    }

    /// Appends an edge to a ring. On an outgoing ring, a non-successor edge goes before the
    /// successor edges.
    #[inline]
    pub(super) fn append(&mut self, edge: u32, direction: EdgeDirection) {
        let side = direction as usize;
        let EdgeRecord { ends, bits, .. } = self.edges[edge as usize];
        let Some(first) = self.first_edge(ends[side], direction) else {
            self.nodes[ends[side].0 as usize].rings[side] = edge;
            let record = &mut self.edges[edge as usize];
            (record.next[side], record.previous[side]) = (edge, edge);
            return;
        };
        let mut next = first;
        if direction == EdgeDirection::Out && !bits.intersects(EdgeBits::SUCCESSOR) {
            loop {
                let previous = self.edges[next as usize].previous[side];
                let bits = self.edges[previous as usize].bits;
                if !bits.intersects(EdgeBits::SUCCESSOR) {
                    break;
                }
                if previous == first {
                    return self.insert_before(edge, first, direction);
                }
                next = previous;
            }
        }
        self.splice(edge, next, side);
    }

    /// Inserts an edge before `next` on a ring. If `next` was first on the ring, the edge becomes
    /// first.
    pub(super) fn insert_before(&mut self, edge: u32, next: u32, direction: EdgeDirection) {
        let side = direction as usize;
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
    fn unlink(&mut self, edge: u32, direction: EdgeDirection) {
        let side = direction as usize;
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
