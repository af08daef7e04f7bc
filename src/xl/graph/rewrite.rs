//! Graph rewriting: applies the queued changes of one parallel derivation, and embeds each
//! right-hand side in place of its match.

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::{EdgeBits, EdgeDirection, FieldRoots, Graph, flag};
use crate::xl::value::NodeId;

#[derive(Clone, Copy, Debug)]
pub(crate) struct QueuedEdge {
    pub from: NodeId,
    pub to: NodeId,
    pub bits: EdgeBits,
}

/// Transfers a matched node's incoming or outgoing edges to a produced node.
#[derive(Clone, Copy, Debug)]
pub(crate) struct EdgeTransfer {
    pub old: NodeId,
    pub new: NodeId,
}

/// The graph changes that the rules of one derivation have queued.
#[derive(Debug, Default)]
pub(crate) struct Changes {
    /// The common case, as `[old, first, last]`: a node that no other change touches, and the first
    /// and last of the new nodes that replace it.
    pub replacements: Vec<[NodeId; 3]>,
    /// All other edge transfers, indexed by [`EdgeDirection`].
    pub transfers: [Vec<EdgeTransfer>; 2],
    pub removed_edges: Vec<QueuedEdge>,
    pub added_edges: Vec<QueuedEdge>,
    pub removed_nodes: Vec<NodeId>,
    /// Nodes to remove, connecting their parents directly to their children.
    pub spliced_out: Vec<NodeId>,
}

impl Changes {
    pub fn is_empty(&self) -> bool {
        self.replacements.is_empty()
            && self.transfers.iter().all(Vec::is_empty)
            && self.removed_edges.is_empty()
            && self.added_edges.is_empty()
            && self.removed_nodes.is_empty()
            && self.spliced_out.is_empty()
    }

    pub fn merge(&mut self, other: Changes) {
        self.replacements.extend(other.replacements);
        for (transfers, more) in self.transfers.iter_mut().zip(other.transfers) {
            transfers.extend(more);
        }
        self.removed_edges.extend(other.removed_edges);
        self.added_edges.extend(other.added_edges);
        self.removed_nodes.extend(other.removed_nodes);
        self.spliced_out.extend(other.spliced_out);
    }
}

impl Graph {
    /// Applies all the changes at once. Then new nodes that are reachable from the root join the
    /// graph, and unreachable nodes leave it.
    pub fn apply(&mut self, changes: Changes, field_roots: &FieldRoots<'_>) {
        // Nodes that have lost an incoming edge.
        let mut suspects = Vec::new();
        for queued in &changes.removed_edges {
            self.disconnect(queued, &mut suspects);
        }
        for &[_, first, _] in &changes.replacements {
            // A `derive()` in the middle of a right-hand side removes the nodes produced so far.
            self.ensure_pending(first);
        }
        self.embed(&changes, &mut suspects);
        for queued in &changes.added_edges {
            self.connect(queued.from, queued.to, queued.bits);
            self.ensure_pending(queued.to);
        }
        for &node in &changes.removed_nodes {
            self.isolate(node, &mut suspects);
        }
        self.splice_out_all(&changes.spliced_out, &mut suspects);
        let replaced = changes.replacements.iter().map(|&[old, ..]| old);
        self.update_liveness(replaced, suspects, field_roots);
    }

    fn disconnect(&mut self, queued: &QueuedEdge, suspects: &mut Vec<NodeId>) {
        let Some(edge) = self.find_edge(queued.from, queued.to) else {
            return;
        };
        let bits = &mut self.edges[edge as usize].bits;
        *bits = bits.without(queued.bits);
        if bits.is_empty() {
            self.remove_edge(edge);
            suspects.push(queued.to);
        }
    }

    /// Transfers the matched nodes' edges to the produced nodes. Incoming edges move first, so that
    /// an edge between two matches ends up between their products.
    fn embed(&mut self, changes: &Changes, suspects: &mut Vec<NodeId>) {
        if changes.transfers.iter().all(Vec::is_empty) {
            for &[old, first, last] in &changes.replacements {
                self.transfer_edges(old, EdgeDirection::In, first);
                self.transfer_edges(old, EdgeDirection::Out, last);
            }
            return;
        }
        for (direction, end) in [(EdgeDirection::In, 1), (EdgeDirection::Out, 2)] {
            let mut planned = Vec::new();
            for transfer in &changes.transfers[direction as usize] {
                planned.extend(
                    self.ring(transfer.old, direction)
                        .map(|edge| (edge, *transfer)),
                );
                suspects.push(transfer.old);
                self.ensure_pending(transfer.new);
            }
            for replacement in &changes.replacements {
                self.transfer_edges(replacement[0], direction, replacement[end]);
            }
            self.distribute_edges(&planned, direction, suspects);
        }
    }

    #[inline]
    fn transfer_edges(&mut self, old: NodeId, direction: EdgeDirection, new: NodeId) {
        while let Some(edge) = self.first_edge(old, direction) {
            self.move_end(edge, direction, new);
        }
    }

    /// Moves each edge to the first node that claims it, and copies it to the other claimants.
    fn distribute_edges(
        &mut self,
        planned: &[(u32, EdgeTransfer)],
        direction: EdgeDirection,
        suspects: &mut Vec<NodeId>,
    ) {
        let side = direction as usize;
        let mut moved = FxHashSet::default();
        let mut redundant = Vec::new();
        for &(edge, EdgeTransfer { old, new }) in planned {
            let record = self.edges[edge as usize];
            let mut ends = record.ends;
            ends[side] = new;
            suspects.push(record.ends[1]);
            self.may_have_cycles =
                self.may_have_cycles || (self.is_live(new) && self.may_reach(ends[1], ends[0]));
            let is_first = record.ends[side] == old && moved.insert(edge);
            if is_first && self.find_edge(ends[0], ends[1]).is_none() {
                self.move_end(edge, direction, new);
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
        for direction in [EdgeDirection::In, EdgeDirection::Out] {
            while let Some(edge) = self.first_edge(node, direction) {
                suspects.push(self.edges[edge as usize].ends[1]);
                self.remove_edge(edge);
            }
        }
        self.clear_flags(node, flag::DELETED);
        suspects.push(node);
    }

    /// Splices nodes out, parents before children, so that no edge moves twice.
    fn splice_out_all(&mut self, nodes: &[NodeId], suspects: &mut Vec<NodeId>) {
        for &node in nodes {
            self.set_flags(node, flag::DUMMY);
        }
        let mut ancestors = Vec::new();
        for &node in nodes {
            let mut next = Some(node);
            while let Some(node) = next.filter(|&node| self.has_any_flag(node, flag::DUMMY)) {
                self.clear_flags(node, flag::DUMMY);
                ancestors.push(node);
                next = self.neighbour(node, EdgeDirection::In, EdgeBits::ANY);
            }
            while let Some(node) = ancestors.pop() {
                self.bypass(node);
                self.isolate(node, suspects);
            }
        }
    }

    /// Inserts edges from a node's parents to its children, at the position of each incoming edge.
    fn bypass(&mut self, node: NodeId) {
        let incoming: SmallVec<[u32; 2]> = self.ring(node, EdgeDirection::In).collect();
        let children: SmallVec<[_; 4]> = self.edges(node).collect();
        for in_edge in incoming {
            let record = self.edges[in_edge as usize];
            let parent = record.ends[0];
            for &(next_edge, child) in &children {
                let bits = record.bits.compose(next_edge);
                if let Some(edge) = self.find_edge(parent, child) {
                    self.edges[edge as usize].bits.0 |= bits.0;
                } else if parent != node && child != node {
                    let edge = self.new_edge(parent, child, bits);
                    self.insert_before(edge, in_edge, EdgeDirection::Out);
                    self.append(edge, EdgeDirection::In);
                }
            }
        }
    }
}
