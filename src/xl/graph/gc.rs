//! Mark-and-sweep garbage collection: frees the detached nodes that no value refers to.

use rustc_hash::FxHashSet;

use super::{EdgeDirection, Graph, flag};
use crate::xl::value::{NodeId, Value};

#[derive(Default)]
pub(super) struct FreeLists {
    pub nodes: Vec<NodeId>,
    pub edges: Vec<u32>,
    /// The start index of each free run of fields, indexed by the run's length.
    pub fields: Vec<Vec<u32>>,
    /// How many detached nodes survived the last collection.
    survivors: usize,
}

/// The state of the mark phase: the values left to scan, and the arrays and objects already seen.
#[derive(Default)]
struct MarkStack {
    worklist: Vec<Value>,
    seen_containers: FxHashSet<usize>,
}

impl MarkStack {
    #[inline]
    fn push_unmarked(&mut self, graph: &Graph, values: &[Value]) {
        for value in values {
            let is_new = match value {
                Value::Node(node) => !graph.has_any_flag(*node, flag::LIVE | flag::VISITED),
                _ => (value.address()).is_some_and(|address| self.seen_containers.insert(address)),
            };
            if is_new {
                self.worklist.push(value.clone());
            }
        }
    }
}

impl Graph {
    /// Whether there is enough garbage to pay for [`Graph::collect_garbage`].
    pub fn should_collect(&self) -> bool {
        const MIN_GARBAGE: usize = 1 << 14;
        let kept = self.live_count + self.free.survivors;
        !self.is_scratch
            && !self.is_query_active()
            && self.allocated() > kept + kept / 2 + MIN_GARBAGE
    }

    /// Frees the detached nodes that are reachable from neither the graph nor `roots`. The caller
    /// must have no changes queued.
    pub fn collect_garbage(&mut self, roots: &[&[Value]]) {
        self.compact_extents(0);
        let mut mark_stack = MarkStack::default();
        for values in roots {
            mark_stack.push_unmarked(self, values);
        }
        for node in (0..self.nodes.len() as u32).map(NodeId) {
            if self.is_live(node) {
                mark_stack.push_unmarked(self, self.fields(node));
            }
        }
        while let Some(value) = mark_stack.worklist.pop() {
            self.mark_value(&value, &mut mark_stack);
        }
        // Sweep from the highest id down, so that the lowest ids are reused first.
        for node in (0..self.nodes.len() as u32).rev().map(NodeId) {
            if self.has_any_flag(
                node,
                flag::LIVE | flag::VISITED | flag::PENDING | flag::FREE,
            ) {
                self.clear_flags(node, flag::VISITED);
            } else {
                self.free_node(node);
            }
        }
        self.free.survivors = self.allocated() - self.live_count;
    }

    fn mark_value(&mut self, value: &Value, mark_stack: &mut MarkStack) {
        match value {
            Value::Array(items) => mark_stack.push_unmarked(self, &items.borrow()),
            Value::Object(object) => mark_stack.push_unmarked(self, &object.fields.borrow()),
            &Value::Node(node) if !self.has_any_flag(node, flag::VISITED) => {
                self.set_flags(node, flag::VISITED);
                mark_stack.push_unmarked(self, self.fields(node));
                for (_, child) in self.edges(node) {
                    mark_stack.push_unmarked(self, &[Value::Node(child)]);
                }
            }
            _ => {}
        }
    }

    #[inline]
    fn free_node(&mut self, node: NodeId) {
        for direction in [EdgeDirection::In, EdgeDirection::Out] {
            while let Some(edge) = self.first_edge(node, direction) {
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
