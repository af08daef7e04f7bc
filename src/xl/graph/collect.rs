//! Reuses the memory of nodes that have left the graph and that nothing points to.

use rustc_hash::FxHashSet;

use super::{Graph, Heading, flag};
use crate::xl::value::{NodeId, Value};

#[derive(Default)]
pub(super) struct FreeLists {
    pub nodes: Vec<NodeId>,
    pub edges: Vec<u32>,
    /// The first of each free run of fields, by the run's length.
    pub fields: Vec<Vec<u32>>,
    /// How many loose nodes the last collection had to keep.
    survivors: usize,
}

/// A search for the loose nodes that values lead to.
#[derive(Default)]
struct Search {
    values: Vec<Value>,
    containers: FxHashSet<usize>,
}

impl Search {
    #[inline]
    fn offer(&mut self, graph: &Graph, values: &[Value]) {
        for value in values {
            let is_new = match value {
                Value::Node(node) => !graph.has(*node, flag::LIVE | flag::VISITED),
                _ => (value.address()).is_some_and(|address| self.containers.insert(address)),
            };
            if is_new {
                self.values.push(value.clone());
            }
        }
    }
}

impl Graph {
    /// Whether enough has been thrown away to pay for [`Graph::collect`].
    pub fn wants_collection(&self) -> bool {
        const LEAST: usize = 1 << 14;
        let kept = self.live_count + self.free.survivors;
        !self.scratch && !self.is_being_read() && self.allocated() > kept + kept / 2 + LEAST
    }

    /// Frees the loose nodes that neither the graph nor `roots` lead to. No change may be queued.
    pub fn collect(&mut self, roots: &[&[Value]]) {
        self.tidy_extents(0);
        let mut search = Search::default();
        for values in roots {
            search.offer(self, values);
        }
        for node in (0..self.nodes.len() as u32).map(NodeId) {
            if self.is_live(node) {
                search.offer(self, self.fields(node));
            }
        }
        while let Some(value) = search.values.pop() {
            self.keep(&value, &mut search);
        }
        // From the top, so that the lowest numbers are reused first.
        for node in (0..self.nodes.len() as u32).rev().map(NodeId) {
            if self.has(
                node,
                flag::LIVE | flag::VISITED | flag::PENDING | flag::FREE,
            ) {
                self.lower(node, flag::VISITED);
            } else {
                self.discard(node);
            }
        }
        self.free.survivors = self.allocated() - self.live_count;
    }

    fn keep(&mut self, value: &Value, search: &mut Search) {
        match value {
            Value::Array(items) => search.offer(self, &items.borrow()),
            Value::Object(object) => search.offer(self, &object.fields.borrow()),
            &Value::Node(node) if !self.has(node, flag::VISITED) => {
                self.raise(node, flag::VISITED);
                search.offer(self, self.fields(node));
                for (_, child) in self.edges(node) {
                    search.offer(self, &[Value::Node(child)]);
                }
            }
            _ => {}
        }
    }

    #[inline]
    fn discard(&mut self, node: NodeId) {
        for heading in [Heading::In, Heading::Out] {
            while let Some(edge) = self.first_edge(node, heading) {
                self.remove_edge(edge);
            }
        }
        if !self.names.is_empty() {
            self.names.remove(&node);
        }
        self.fields_mut(node).fill(Value::Null);
        let record = &mut self.nodes[node.0 as usize];
        record.flags = flag::FREE;
        let count = usize::from(record.field_count);
        if count > 0 {
            if self.free.fields.len() <= count {
                self.free.fields.resize_with(count + 1, Vec::new);
            }
            self.free.fields[count].push(record.first_field);
        }
        self.free.nodes.push(node);
    }
}
