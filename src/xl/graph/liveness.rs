//! Decides which nodes are still in the graph, looking only at those that a derivation touched.

use super::{Graph, Heading, flag};
use crate::xl::value::{ClassId, NodeId, Value};

/// What keeps a node in the graph though no edge leads to it.
#[derive(Default)]
pub(crate) struct Holders<'a> {
    /// The classes that have fields of node types, with those fields.
    pub fields: &'a [(ClassId, Vec<usize>)],
    /// The values of the scene's own fields.
    pub values: Vec<Value>,
}

impl Holders<'_> {
    #[inline]
    fn is_empty(&self) -> bool {
        self.fields.is_empty() && self.values.is_empty()
    }
}

impl Graph {
    /// Lets a node that has left the graph, and all behind it, join again.
    #[inline]
    pub fn recall(&mut self, node: NodeId) {
        if !self.scratch && !self.has(node, flag::LIVE | flag::PENDING) {
            self.make_pending(node);
        }
    }

    fn make_pending(&mut self, node: NodeId) {
        let mut next = self.pending.len();
        self.raise(node, flag::PENDING);
        self.pending.push(node);
        while let Some(&node) = self.pending.get(next) {
            next += 1;
            let children: Vec<_> = self.edges(node).collect();
            for (_, child) in children {
                if !self.has(child, flag::LIVE | flag::PENDING) {
                    self.raise(child, flag::PENDING);
                    self.pending.push(child);
                }
            }
        }
    }

    /// The pending nodes that were made since the next serial number was `since`.
    pub fn made_since(&self, since: u32) -> Vec<NodeId> {
        let made = self.next_serial.wrapping_sub(since) as usize;
        let newest = self.pending.iter().rev().copied();
        newest
            .filter(|&node| self.is_fresh(node, since))
            .take(made)
            .collect()
    }

    /// Whether a derivation without changes could still make a node join or leave.
    pub fn is_unsettled(&self) -> bool {
        !self.pending.is_empty() || !self.held.is_empty()
    }

    /// Admits the pending nodes, whatever leads to them. It is for a graph that is complete.
    pub fn admit_all(&mut self) {
        let pending = std::mem::take(&mut self.pending);
        for &node in &pending {
            self.raise(node, flag::LIVE);
        }
        self.enlist(&pending);
    }

    /// Admits the pending nodes, then expels whatever the root does not lead to.
    pub(super) fn settle(
        &mut self,
        replaced: impl Iterator<Item = NodeId>,
        mut suspects: Vec<NodeId>,
        holders: &Holders<'_>,
    ) {
        let mut pending = std::mem::take(&mut self.pending);
        for &node in &pending {
            self.raise(node, flag::LIVE);
        }
        let mut doomed = Vec::new();
        for node in replaced {
            self.lower(node, flag::DELETED);
            self.doom(node, &mut doomed);
            // It has no edges left, so only a field could keep it.
            if holders.is_empty()
                && let Some(node) = doomed.pop()
            {
                self.expel(node);
            }
        }
        suspects.append(&mut self.held);
        let mut spared = Vec::new();
        for &node in pending.iter().chain(&suspects) {
            if self.tangled || !self.is_fed(node) {
                self.cascade(node, &mut doomed, &mut spared);
            }
        }
        self.break_cycles(spared, &mut doomed);
        self.rescue(&doomed, &pending, holders);
        for node in doomed {
            if !self.is_live(node) {
                self.expel(node);
            }
        }
        self.enlist(&pending);
        self.tidy_extents(1);
        pending.clear();
        self.pending = pending;
    }

    #[inline]
    fn doom(&mut self, node: NodeId, doomed: &mut Vec<NodeId>) {
        if self.is_live(node) && node != self.root() {
            self.lower(node, flag::LIVE);
            doomed.push(node);
        }
    }

    /// Dooms a node if no live one leads to it, and likewise all behind it.
    #[inline]
    fn cascade(&mut self, node: NodeId, doomed: &mut Vec<NodeId>, spared: &mut Vec<NodeId>) {
        let mut next = doomed.len();
        self.examine(node, doomed, spared);
        while let Some(&node) = doomed.get(next) {
            next += 1;
            let children: smallvec::SmallVec<[_; 4]> = self.edges(node).collect();
            for (_, child) in children {
                self.examine(child, doomed, spared);
            }
        }
    }

    #[inline]
    fn examine(&mut self, node: NodeId, doomed: &mut Vec<NodeId>, spared: &mut Vec<NodeId>) {
        if !self.is_fed(node) {
            self.doom(node, doomed);
        } else if self.tangled {
            spared.push(node);
        }
    }

    #[inline]
    fn is_fed(&self, node: NodeId) -> bool {
        (self.neighbours(node, Heading::In)).any(|(_, from)| self.is_live(from))
    }

    /// Dooms the spared nodes that only a cycle leads to.
    fn break_cycles(&mut self, mut spared: Vec<NodeId>, doomed: &mut Vec<NodeId>) {
        let mut verified = vec![self.root()];
        self.raise(self.root(), flag::VERIFIED);
        while let Some(node) = spared.pop() {
            if !self.is_live(node) || self.has(node, flag::VERIFIED) {
                continue;
            }
            let Err(stranded) = self.trace_to_root(node, &mut verified) else {
                continue;
            };
            for &node in &stranded {
                self.doom(node, doomed);
                spared.extend(self.edges(node).map(|(_, child)| child));
            }
        }
        for node in verified {
            self.lower(node, flag::VERIFIED);
        }
    }

    /// Searches backwards for a verified node, and verifies the path to it. Failing that, gives
    /// all the nodes that lead to `start`.
    fn trace_to_root(
        &mut self,
        start: NodeId,
        verified: &mut Vec<NodeId>,
    ) -> Result<(), Vec<NodeId>> {
        // Each node, and the index of the one from which it was found.
        let mut found = vec![(start, usize::MAX)];
        self.raise(start, flag::VISITED);
        let mut next = 0;
        while let Some(&(node, _)) = found.get(next) {
            if self.has(node, flag::VERIFIED) {
                break;
            }
            let parents: smallvec::SmallVec<[_; 4]> = self.neighbours(node, Heading::In).collect();
            for (_, parent) in parents {
                if self.is_live(parent) && !self.has(parent, flag::VISITED) {
                    self.raise(parent, flag::VISITED);
                    found.push((parent, next));
                }
            }
            next += 1;
        }
        for &(node, _) in &found {
            self.lower(node, flag::VISITED);
        }
        if next == found.len() {
            return Err(found.into_iter().map(|(node, _)| node).collect());
        }
        while let Some(&(node, from)) = found.get(next) {
            self.raise(node, flag::VERIFIED);
            verified.push(node);
            next = from;
        }
        Ok(())
    }

    /// Brings back the doomed nodes that a field holds, and what they lead to.
    fn rescue(&mut self, doomed: &[NodeId], pending: &[NodeId], holders: &Holders<'_>) {
        if doomed.is_empty() || holders.is_empty() {
            return;
        }
        for &node in doomed {
            self.raise(node, flag::VISITED);
        }
        let mut wanted = Vec::new();
        for value in &holders.values {
            self.find_doomed(value, &mut wanted);
        }
        for (class, fields) in holders.fields {
            let newcomers = pending.iter().filter(|&&node| self.class(node) == *class);
            let owners = self.extent(*class).iter().chain(newcomers);
            for &owner in owners.filter(|&&owner| self.is_live(owner)) {
                for &field in fields {
                    self.find_doomed(&self.fields(owner)[field], &mut wanted);
                }
            }
        }
        while let Some(node) = wanted.pop() {
            if !self.has(node, flag::VISITED) {
                continue;
            }
            self.lower(node, flag::VISITED);
            self.raise(node, flag::LIVE);
            self.held.push(node);
            wanted.extend(self.edges(node).map(|(_, child)| child));
            for value in self.fields(node) {
                self.find_doomed(value, &mut wanted);
            }
        }
        for &node in doomed {
            self.lower(node, flag::VISITED);
        }
    }

    fn find_doomed(&self, value: &Value, wanted: &mut Vec<NodeId>) {
        let is_doomed = |&node: &NodeId| self.has(node, flag::VISITED);
        match value {
            Value::Array(items) => {
                let items = items.borrow();
                wanted.extend(
                    items
                        .iter()
                        .map_while(held_node)
                        .flatten()
                        .filter(is_doomed),
                );
            }
            _ => wanted.extend(value.node().filter(is_doomed)),
        }
    }

    /// A node that leaves keeps its edges to others that leave, in case it comes back.
    #[inline]
    fn expel(&mut self, node: NodeId) {
        if !self.has(node, flag::PENDING) {
            self.discharge(node);
        }
        if !self.has_edges(node, Heading::Out) {
            return;
        }
        let edges: smallvec::SmallVec<[u32; 4]> = self.ring(node, Heading::Out).collect();
        for edge in edges {
            if self.is_live(self.edges[edge as usize].ends[1]) {
                self.remove_edge(edge);
            }
        }
    }
}

/// The node that an element is, if any; nothing at all if its array cannot be one of nodes.
fn held_node(element: &Value) -> Option<Option<NodeId>> {
    matches!(element, Value::Null | Value::Node(_)).then(|| element.node())
}
