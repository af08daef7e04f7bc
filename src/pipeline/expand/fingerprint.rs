//! Structural hashes (fingerprints) of nodes and subgraphs: equal for equal structure, wherever it
//! is in the graph.
//!
//! A fingerprint has 128 bits, so that among a billion different substructures the chance of any
//! collision is below one in 10^20.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::base::job::with_stack;
use crate::base::random::Key;
use crate::xl::graph::{EdgeBits, Graph, flag};
use crate::xl::value::{NodeId, Value};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Fingerprint(Key, Key);

impl Fingerprint {
    /// Marks a node whose fingerprint is still being computed.
    const PENDING: Fingerprint = Fingerprint(Key(1), Key(1));

    #[inline]
    pub fn add(&mut self, word: u64) {
        // The second half also mixes in the first, so a collision in one half is unlikely to be a
        // collision in both.
        let first = self.0.child(word);
        *self = Fingerprint(first, Key(self.1.0 ^ word.rotate_left(29)).child(self.0.0));
    }

    pub fn combine(&mut self, other: Fingerprint) {
        self.add(other.0.0);
        self.add(other.1.0);
    }

    pub fn add_text(&mut self, text: &str) {
        self.add(text.len() as u64);
        for chunk in text.as_bytes().chunks(8) {
            self.add(
                chunk
                    .iter()
                    .fold(0, |word, &byte| word << 8 | u64::from(byte)),
            );
        }
    }

    /// 64 of the 128 bits.
    pub fn word(self) -> u64 {
        self.0.0
    }
}

/// Computes fingerprints, and caches the costly ones.
#[derive(Default)]
pub(super) struct FingerprintCache {
    /// The fingerprint of the subgraph reachable from each node, by id; the default if unknown.
    subgraphs: Vec<Fingerprint>,
    /// The fingerprints of long arrays, by address. Holding the value keeps the address from being
    /// reused.
    arrays: FxHashMap<usize, (Value, Fingerprint)>,
    /// How many unique fingerprints, which match nothing else, have been handed out.
    unique_count: u64,
}

/// The maximum number of values hashed in one field. A larger field is taken to be unique.
const VALUE_BUDGET: u32 = 4096;
/// The length from which an array has its fingerprint cached.
const LONG_ARRAY: usize = 64;

impl FingerprintCache {
    /// The fingerprint of a node and the subgraphs behind its edges, except edges that are only
    /// successor or branch edges.
    pub fn node(&mut self, graph: &Graph, node: NodeId) -> Fingerprint {
        let mut fingerprint = self.content(graph, node);
        for (edges, target) in graph.edges(node) {
            if !edges.without(EdgeBits::DRAWN).is_empty() {
                fingerprint.add(edges.0.into());
                fingerprint.combine(self.subgraph(graph, target));
            }
        }
        fingerprint
    }

    /// The fingerprint of the subgraph reachable from `root`.
    pub fn subgraph(&mut self, graph: &Graph, root: NodeId) -> Fingerprint {
        let known = *self.slot(root);
        if known != Fingerprint::default() {
            return self.break_cycle(known);
        }
        let mut stack = vec![root];
        while let Some(&node) = stack.last() {
            let state = *self.slot(node);
            if state == Fingerprint::default() {
                *self.slot(node) = Fingerprint::PENDING;
                let targets = links(graph, node).map(|(_, target)| target);
                stack
                    .extend(targets.filter(|&target| *self.slot(target) == Fingerprint::default()));
                continue;
            }
            stack.pop();
            if state == Fingerprint::PENDING {
                let mut fingerprint = self.content(graph, node);
                for (link, target) in links(graph, node) {
                    let child = *self.slot(target);
                    fingerprint.add(link);
                    fingerprint.combine(self.break_cycle(child));
                }
                *self.slot(node) = fingerprint;
            }
        }
        *self.slot(root)
    }

    /// Forgets the scratch nodes that the graph has released, since their ids will be reused.
    pub fn forget_released(&mut self, graph: &Graph) {
        self.subgraphs.truncate(graph.id_bound());
    }

    /// Forgets the cached arrays. Call it after running code that may have changed them.
    pub fn forget_arrays(&mut self) {
        if !self.arrays.is_empty() {
            self.arrays = FxHashMap::default();
        }
    }

    fn slot(&mut self, node: NodeId) -> &mut Fingerprint {
        let index = node.0 as usize;
        if index >= self.subgraphs.len() {
            self.subgraphs.resize(index + 1, Fingerprint::default());
        }
        &mut self.subgraphs[index]
    }

    /// A pending fingerprint means a cycle, which gets a unique fingerprint and so is never shared.
    fn break_cycle(&mut self, fingerprint: Fingerprint) -> Fingerprint {
        if fingerprint == Fingerprint::PENDING {
            self.unique()
        } else {
            fingerprint
        }
    }

    fn unique(&mut self) -> Fingerprint {
        self.unique_count += 1;
        Fingerprint(Key(2), Key(self.unique_count))
    }

    /// The fingerprint of a node without its edges: all that an instantiation rule can read of it.
    fn content(&mut self, graph: &Graph, node: NodeId) -> Fingerprint {
        let mut fingerprint = Fingerprint::default();
        let flags = graph.flags(node) & (flag::MARK | flag::LAYER);
        fingerprint.add(u64::from(flags) << 32 | u64::from(graph.class(node).0));
        if content_of(graph, node).is_none() {
            let name = Some(graph.name(node)).filter(|name| !name.is_null());
            for field in graph.fields(node).iter().chain(&name) {
                let mut budget = VALUE_BUDGET;
                self.add_value(&mut fingerprint, graph, field, &mut budget);
            }
        }
        fingerprint
    }

    fn add_value(
        &mut self,
        fingerprint: &mut Fingerprint,
        graph: &Graph,
        value: &Value,
        budget: &mut u32,
    ) {
        let Some(left) = budget.checked_sub(1) else {
            return fingerprint.combine(self.unique());
        };
        *budget = left;
        let (tag, word) = match value {
            Value::Null => (0, 0),
            Value::Bool(truth) => (1, u64::from(*truth)),
            Value::Int(number) => (2, u64::from(*number as u32)),
            Value::Float(number) => (3, u64::from(number.to_bits())),
            Value::Long(number) => {
                fingerprint.add(*number as u64);
                (4, 0)
            }
            Value::Double(number) => {
                fingerprint.add(number.to_bits());
                (5, 0)
            }
            Value::Text(text) => {
                fingerprint.add_text(text);
                (6, 0)
            }
            Value::Node(node) if !graph.is_live(*node) => {
                fingerprint.combine(with_stack(|| self.subgraph(graph, *node)));
                (7, 0)
            }
            Value::Node(node) => (8, u64::from(node.0)),
            Value::Array(items) => {
                let address = Rc::as_ptr(items) as usize;
                let items = items.borrow();
                if items.len() < LONG_ARRAY {
                    self.add_values(fingerprint, graph, &items, budget);
                } else {
                    fingerprint.combine(self.long_array(graph, address, value, &items, budget));
                }
                (9, items.len() as u64)
            }
            Value::Object(object) => {
                self.add_values(fingerprint, graph, &object.fields.borrow(), budget);
                (10, u64::from(object.class.0))
            }
        };
        fingerprint.add(word << 8 | tag);
    }

    fn add_values(
        &mut self,
        fingerprint: &mut Fingerprint,
        graph: &Graph,
        values: &[Value],
        budget: &mut u32,
    ) {
        with_stack(|| {
            values
                .iter()
                .for_each(|value| self.add_value(fingerprint, graph, value, budget))
        });
    }

    fn long_array(
        &mut self,
        graph: &Graph,
        address: usize,
        array: &Value,
        items: &[Value],
        budget: &mut u32,
    ) -> Fingerprint {
        const MAX_CACHED_ARRAYS: usize = 1024;
        if let Some(&(_, fingerprint)) = self.arrays.get(&address) {
            return fingerprint;
        }
        let mut fingerprint = Fingerprint::default();
        if items.iter().all(|item| item.number().is_some()) {
            let mut unlimited = u32::MAX;
            self.add_values(&mut fingerprint, graph, items, &mut unlimited);
        } else {
            self.add_values(&mut fingerprint, graph, items, budget);
        }
        if self.arrays.len() == MAX_CACHED_ARRAYS {
            self.arrays.clear();
        }
        self.arrays.insert(address, (array.clone(), fingerprint));
        fingerprint
    }
}

/// A node's edges, and the link from a reference or a group to its content.
fn links(graph: &Graph, node: NodeId) -> impl Iterator<Item = (u64, NodeId)> {
    let content = content_of(graph, node).map(|target| (u64::MAX, target));
    graph
        .edges(node)
        .map(|(edges, target)| (edges.0.into(), target))
        .chain(content)
}

fn content_of(graph: &Graph, node: NodeId) -> Option<NodeId> {
    graph.reference(node).or(graph.group(node))
}
