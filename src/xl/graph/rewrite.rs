//! Applies the queued changes of one parallel derivation.

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::{EdgeBits, Graph, Heading, Holders, flag};
use crate::xl::value::NodeId;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Link {
    pub from: NodeId,
    pub to: NodeId,
    pub bits: EdgeBits,
}

/// A matched node hands its edges of one heading to a produced node.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Move {
    pub old: NodeId,
    pub new: NodeId,
}

/// What the rules of one derivation have asked for.
#[derive(Debug, Default)]
pub(crate) struct Changes {
    /// A node that nothing else changes, and the new first and last node that replace it.
    pub replacements: Vec<[NodeId; 3]>,
    /// Any other handing on of edges, by [`Heading`].
    pub moves: [Vec<Move>; 2],
    pub removed_edges: Vec<Link>,
    pub added_edges: Vec<Link>,
    pub removed_nodes: Vec<NodeId>,
    /// Nodes to take out, joining what leads to them with what they lead to.
    pub dissolved: Vec<NodeId>,
}

impl Changes {
    pub fn is_empty(&self) -> bool {
        self.replacements.is_empty()
            && self.moves.iter().all(Vec::is_empty)
            && self.removed_edges.is_empty()
            && self.added_edges.is_empty()
            && self.removed_nodes.is_empty()
            && self.dissolved.is_empty()
    }

    pub fn absorb(&mut self, other: Changes) {
        self.replacements.extend(other.replacements);
        for (moves, more) in self.moves.iter_mut().zip(other.moves) {
            moves.extend(more);
        }
        self.removed_edges.extend(other.removed_edges);
        self.added_edges.extend(other.added_edges);
        self.removed_nodes.extend(other.removed_nodes);
        self.dissolved.extend(other.dissolved);
    }
}

impl Graph {
    /// Makes all the changes at once. New nodes that the root leads to then join the graph, and
    /// nodes that it no longer leads to leave.
    pub fn apply(&mut self, changes: Changes, holders: &Holders<'_>) {
        // Nodes that have lost an incoming edge.
        let mut suspects = Vec::new();
        for link in &changes.removed_edges {
            self.disconnect(link, &mut suspects);
        }
        for &[_, first, _] in &changes.replacements {
            // A derivation in the midst of a right side has expelled what that had made so far.
            self.recall(first);
        }
        self.embed(&changes, &mut suspects);
        for link in &changes.added_edges {
            self.connect(link.from, link.to, link.bits);
            self.recall(link.to);
        }
        for &node in &changes.removed_nodes {
            self.isolate(node, &mut suspects);
        }
        self.dissolve_all(&changes.dissolved, &mut suspects);
        let replaced = changes.replacements.iter().map(|&[old, ..]| old);
        self.settle(replaced, suspects, holders);
    }

    fn disconnect(&mut self, link: &Link, suspects: &mut Vec<NodeId>) {
        let Some(edge) = self.find_edge(link.from, link.to) else {
            return;
        };
        let bits = &mut self.edges[edge as usize].bits;
        *bits = bits.without(link.bits);
        if bits.is_empty() {
            self.remove_edge(edge);
            suspects.push(link.to);
        }
    }

    /// Incoming edges move first, so that an edge between two matches ends up between their
    /// products.
    fn embed(&mut self, changes: &Changes, suspects: &mut Vec<NodeId>) {
        if changes.moves.iter().all(Vec::is_empty) {
            for &[old, first, last] in &changes.replacements {
                self.hand_over(old, Heading::In, first);
                self.hand_over(old, Heading::Out, last);
            }
            return;
        }
        for (heading, end) in [(Heading::In, 1), (Heading::Out, 2)] {
            let mut planned = Vec::new();
            for step in &changes.moves[heading as usize] {
                planned.extend(self.ring(step.old, heading).map(|edge| (edge, *step)));
                suspects.push(step.old);
                self.recall(step.new);
            }
            for replacement in &changes.replacements {
                self.hand_over(replacement[0], heading, replacement[end]);
            }
            self.share_out(&planned, heading, suspects);
        }
    }

    #[inline]
    fn hand_over(&mut self, old: NodeId, heading: Heading, new: NodeId) {
        while let Some(edge) = self.first_edge(old, heading) {
            self.move_end(edge, heading, new);
        }
    }

    /// Moves each edge to the first node that asked for it, and copies it to the others.
    fn share_out(&mut self, planned: &[(u32, Move)], heading: Heading, suspects: &mut Vec<NodeId>) {
        let side = heading as usize;
        let mut moved = FxHashSet::default();
        let mut redundant = Vec::new();
        for &(edge, Move { old, new }) in planned {
            let record = self.edges[edge as usize];
            let mut ends = record.ends;
            ends[side] = new;
            suspects.push(record.ends[1]);
            self.tangled = self.tangled || (self.is_live(new) && self.may_lead(ends[1], ends[0]));
            let is_first = record.ends[side] == old && moved.insert(edge);
            if is_first && self.find_edge(ends[0], ends[1]).is_none() {
                self.move_end(edge, heading, new);
                continue;
            }
            self.connect(ends[0], ends[1], record.bits);
            if is_first {
                redundant.push(edge);
            }
        }
        for edge in redundant {
            self.remove_edge(edge);
        }
    }

    fn isolate(&mut self, node: NodeId, suspects: &mut Vec<NodeId>) {
        for heading in [Heading::In, Heading::Out] {
            while let Some(edge) = self.first_edge(node, heading) {
                suspects.push(self.edges[edge as usize].ends[1]);
                self.remove_edge(edge);
            }
        }
        self.lower(node, flag::DELETED);
        suspects.push(node);
    }

    /// Parents go before their children, so that no edge moves twice.
    fn dissolve_all(&mut self, nodes: &[NodeId], suspects: &mut Vec<NodeId>) {
        for &node in nodes {
            self.raise(node, flag::GHOST);
        }
        let mut lineage = Vec::new();
        for &node in nodes {
            let mut next = Some(node);
            while let Some(node) = next.filter(|&node| self.has(node, flag::GHOST)) {
                self.lower(node, flag::GHOST);
                lineage.push(node);
                next = self.neighbour(node, Heading::In, EdgeBits::ANY);
            }
            while let Some(node) = lineage.pop() {
                self.dissolve(node);
                self.isolate(node, suspects);
            }
        }
    }

    /// Puts edges to a node's children in the place of each edge that leads to it.
    fn dissolve(&mut self, node: NodeId) {
        let incoming: SmallVec<[u32; 2]> = self.ring(node, Heading::In).collect();
        let children: SmallVec<[_; 4]> = self.edges(node).collect();
        for place in incoming {
            let record = self.edges[place as usize];
            let parent = record.ends[0];
            for &(onward, child) in &children {
                let bits = record.bits.then(onward);
                if let Some(edge) = self.find_edge(parent, child) {
                    self.edges[edge as usize].bits.0 |= bits.0;
                } else if parent != node && child != node {
                    let edge = self.new_edge(parent, child, bits);
                    self.insert_before(edge, place, Heading::Out);
                    self.append(edge, Heading::In);
                }
            }
        }
    }
}
