//! Incremental reachability: decides which nodes are still live after a derivation, starting only
//! from the nodes that the derivation touched.

use super::{EdgeDirection, Graph, flag};
use crate::xl::value::{ClassId, NodeId, Value};

/// The fields and variables that keep a node live even when no edge leads to it.
#[derive(Default)]
pub(crate) struct FieldRoots<'a> {
    /// Each class that has node-typed fields, with the indices of those fields.
    pub fields: &'a [(ClassId, Vec<usize>)],
    /// The values of the global variables that can hold nodes.
    pub values: Vec<Value>,
}

impl FieldRoots<'_> {
    #[inline]
    fn is_empty(&self) -> bool {
        self.fields.is_empty() && self.values.is_empty()
    }
}

impl Graph {
    /// Makes a node that has left the graph pending again, with its subgraph, so that it can
    /// rejoin.
    #[inline]
    pub fn ensure_pending(&mut self, node: NodeId) {
        if !self.is_scratch && !self.has_any_flag(node, flag::LIVE | flag::PENDING) {
            self.make_pending(node);
        }
    }

    fn make_pending(&mut self, node: NodeId) {
        let mut next = self.pending.len();
        self.set_flags(node, flag::PENDING);
        self.pending.push(node);
        while let Some(&node) = self.pending.get(next) {
            next += 1;
            let children: Vec<_> = self.edges(node).collect();
            for (_, child) in children {
                if !self.has_any_flag(child, flag::LIVE | flag::PENDING) {
                    self.set_flags(child, flag::PENDING);
                    self.pending.push(child);
                }
            }
        }
    }

    /// The pending nodes whose serial number is `since` or later, newest first.
    pub fn created_since(&self, since: u32) -> Vec<NodeId> {
        let created = self.next_serial.wrapping_sub(since) as usize;
        let newest = self.pending.iter().rev().copied();
        newest
            .filter(|&node| self.is_fresh(node, since))
            .take(created)
            .collect()
    }

    /// Whether even a derivation without changes could make a node join or leave the graph.
    pub fn needs_liveness_update(&self) -> bool {
        !self.pending.is_empty() || !self.held.is_empty()
    }

    /// Makes all pending nodes live without a reachability check, for a graph in which every node
    /// is known to be reachable.
    pub fn make_pending_live(&mut self) {
        let pending = std::mem::take(&mut self.pending);
        for &node in &pending {
            self.set_flags(node, flag::LIVE);
        }
        self.add_to_extents(&pending);
    }

    /// Makes the pending nodes live, then removes the nodes that are unreachable from the root.
    /// `suspects` are the nodes that may have lost an incoming edge.
    pub(super) fn update_liveness(
        &mut self,
        replaced: impl Iterator<Item = NodeId>,
        mut suspects: Vec<NodeId>,
        field_roots: &FieldRoots<'_>,
    ) {
        let mut pending = std::mem::take(&mut self.pending);
        for &node in &pending {
            self.set_flags(node, flag::LIVE);
        }
        let mut dead = Vec::new();
        for node in replaced {
            self.clear_flags(node, flag::DELETED);
            self.mark_dead(node, &mut dead);
            // A replaced node has no edges left, so only a field could keep it live.
            if field_roots.is_empty()
                && let Some(node) = dead.pop()
            {
                self.remove_dead(node);
            }
        }
        suspects.append(&mut self.held);
        let mut cycle_suspects = Vec::new();
        for &node in pending.iter().chain(&suspects) {
            if self.may_have_cycles || !self.has_live_parent(node) {
                self.propagate_death(node, &mut dead, &mut cycle_suspects);
            }
        }
        self.collect_cycles(cycle_suspects, &mut dead);
        self.resurrect_held(&dead, &pending, field_roots);
        for node in dead {
            if !self.is_live(node) {
                self.remove_dead(node);
            }
        }
        self.add_to_extents(&pending);
        self.compact_extents(1);
        pending.clear();
        self.pending = pending;
    }

    #[inline]
    fn mark_dead(&mut self, node: NodeId, dead: &mut Vec<NodeId>) {
        if self.is_live(node) && node != self.root() {
            self.clear_flags(node, flag::LIVE);
            dead.push(node);
        }
    }

    /// Marks a node dead if it has no live parent, and repeats that for its descendants.
    #[inline]
    fn propagate_death(
        &mut self,
        node: NodeId,
        dead: &mut Vec<NodeId>,
        cycle_suspects: &mut Vec<NodeId>,
    ) {
        let mut next = dead.len();
        self.check_node(node, dead, cycle_suspects);
        while let Some(&node) = dead.get(next) {
            next += 1;
            let children: smallvec::SmallVec<[_; 4]> = self.edges(node).collect();
            for (_, child) in children {
                self.check_node(child, dead, cycle_suspects);
            }
        }
    }

    #[inline]
    fn check_node(
        &mut self,
        node: NodeId,
        dead: &mut Vec<NodeId>,
        cycle_suspects: &mut Vec<NodeId>,
    ) {
        if !self.has_live_parent(node) {
            self.mark_dead(node, dead);
        } else if self.may_have_cycles {
            cycle_suspects.push(node);
        }
    }

    #[inline]
    fn has_live_parent(&self, node: NodeId) -> bool {
        (self.neighbours(node, EdgeDirection::In)).any(|(_, from)| self.is_live(from))
    }

    /// Finds the suspects that the root does not reach, which only a cycle keeps live, and marks
    /// them dead.
    fn collect_cycles(&mut self, mut cycle_suspects: Vec<NodeId>, dead: &mut Vec<NodeId>) {
        let mut verified = vec![self.root()];
        self.set_flags(self.root(), flag::VERIFIED);
        while let Some(node) = cycle_suspects.pop() {
            if !self.is_live(node) || self.has_any_flag(node, flag::VERIFIED) {
                continue;
            }
            let Err(unreachable) = self.trace_to_root(node, &mut verified) else {
                continue;
            };
            for &node in &unreachable {
                self.mark_dead(node, dead);
                cycle_suspects.extend(self.edges(node).map(|(_, child)| child));
            }
        }
        for node in verified {
            self.clear_flags(node, flag::VERIFIED);
        }
    }

    /// Searches backwards, breadth first, for a node verified to be reachable, and verifies the
    /// path to it. If there is none, returns `start` and all the live nodes that reach it.
    fn trace_to_root(
        &mut self,
        start: NodeId,
        verified: &mut Vec<NodeId>,
    ) -> Result<(), Vec<NodeId>> {
        // Each node found, with the index of the entry from which it was found.
        let mut found = vec![(start, usize::MAX)];
        self.set_flags(start, flag::VISITED);
        let mut next = 0;
        while let Some(&(node, _)) = found.get(next) {
            if self.has_any_flag(node, flag::VERIFIED) {
                break;
            }
            let parents: smallvec::SmallVec<[_; 4]> =
                self.neighbours(node, EdgeDirection::In).collect();
            for (_, parent) in parents {
                if self.is_live(parent) && !self.has_any_flag(parent, flag::VISITED) {
                    self.set_flags(parent, flag::VISITED);
                    found.push((parent, next));
                }
            }
            next += 1;
        }
        for &(node, _) in &found {
            self.clear_flags(node, flag::VISITED);
        }
        if next == found.len() {
            return Err(found.into_iter().map(|(node, _)| node).collect());
        }
        while let Some(&(node, from)) = found.get(next) {
            self.set_flags(node, flag::VERIFIED);
            verified.push(node);
            next = from;
        }
        Ok(())
    }

    /// Resurrects the dead nodes that a field refers to, and the dead nodes reachable from them.
    fn resurrect_held(
        &mut self,
        dead: &[NodeId],
        pending: &[NodeId],
        field_roots: &FieldRoots<'_>,
    ) {
        if dead.is_empty() || field_roots.is_empty() {
            return;
        }
        for &node in dead {
            self.set_flags(node, flag::VISITED);
        }
        let mut worklist = Vec::new();
        for value in &field_roots.values {
            self.push_dead_referents(value, &mut worklist);
        }
        for (class, fields) in field_roots.fields {
            let new_nodes = pending.iter().filter(|&&node| self.class(node) == *class);
            let owners = self.extent(*class).iter().chain(new_nodes);
            for &owner in owners.filter(|&&owner| self.is_live(owner)) {
                for &field in fields {
                    self.push_dead_referents(&self.fields(owner)[field], &mut worklist);
                }
            }
        }
        while let Some(node) = worklist.pop() {
            if !self.has_any_flag(node, flag::VISITED) {
                continue;
            }
            self.clear_flags(node, flag::VISITED);
            self.set_flags(node, flag::LIVE);
            self.held.push(node);
            worklist.extend(self.edges(node).map(|(_, child)| child));
            for value in self.fields(node) {
                self.push_dead_referents(value, &mut worklist);
            }
        }
        for &node in dead {
            self.clear_flags(node, flag::VISITED);
        }
    }

    /// Pushes the dead nodes that `value` refers to. The caller has flagged the dead nodes
    /// `VISITED`.
    fn push_dead_referents(&self, value: &Value, worklist: &mut Vec<NodeId>) {
        let is_dead = |&node: &NodeId| self.has_any_flag(node, flag::VISITED);
        match value {
            Value::Array(items) => {
                let items = items.borrow();
                worklist.extend(
                    items
                        .iter()
                        .map_while(as_node_element)
                        .flatten()
                        .filter(is_dead),
                );
            }
            _ => worklist.extend(value.node().filter(is_dead)),
        }
    }

    /// Removes a dead node from the graph. It keeps its edges to other dead nodes, in case it
    /// rejoins.
    #[inline]
    fn remove_dead(&mut self, node: NodeId) {
        if !self.has_any_flag(node, flag::PENDING) {
            self.count_removal(node);
        }
        if !self.has_edges(node, EdgeDirection::Out) {
            return;
        }
        let edges: smallvec::SmallVec<[u32; 4]> = self.ring(node, EdgeDirection::Out).collect();
        for edge in edges {
            if self.is_live(self.edges[edge as usize].ends[1]) {
                self.remove_edge(edge);
            }
        }
    }
}

/// The node in an array element: `Some(None)` for null, and `None` if the element shows that this
/// is not an array of nodes.
fn as_node_element(element: &Value) -> Option<Option<NodeId>> {
    matches!(element, Value::Null | Value::Node(_)).then(|| element.node())
}
