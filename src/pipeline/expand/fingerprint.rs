//! Fingerprints of nodes and subgraphs: equal for equal structure, wherever it stands in the graph.
//!
//! They have 128 bits, so that among a billion different substructures the chance of any two
//! agreeing is below one in 10^20.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::base::job::with_stack;
use crate::base::random::Key;
use crate::xl::graph::{EdgeBits, Graph};
use crate::xl::value::{NodeId, Value};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Fingerprint(Key, Key);

impl Fingerprint {
    /// Stands for a node whose own fingerprint is being worked out.
    const PENDING: Fingerprint = Fingerprint(Key(1), Key(1));

    #[inline]
    pub fn add(&mut self, word: u64) {
        // Each half takes in the other, so that a difference lost by one is kept by the other.
        let first = self.0.child(word);
        *self = Fingerprint(first, Key(self.1.0 ^ word.rotate_left(29)).child(self.0.0));
    }

    pub fn join(&mut self, other: Fingerprint) {
        self.add(other.0.0);
        self.add(other.1.0);
    }

    pub fn add_text(&mut self, text: &str) {
        self.add(text.len() as u64);
        for piece in text.as_bytes().chunks(8) {
            self.add(
                piece
                    .iter()
                    .fold(0, |word, &byte| word << 8 | u64::from(byte)),
            );
        }
    }

    /// Half of it.
    pub fn word(self) -> u64 {
        self.0.0
    }
}

/// Works fingerprints out, and keeps those that are costly.
#[derive(Default)]
pub(super) struct Fingerprints {
    /// Of all that can be reached from each node, by its id; the default where not known.
    subgraphs: Vec<Fingerprint>,
    /// Of long arrays, by address. The value is kept so that the address is not used again.
    arrays: FxHashMap<usize, (Value, Fingerprint)>,
    /// How many things were found to equal nothing else.
    unique: u64,
}

/// How many values of one field are compared. What lies beyond is taken to differ.
const VALUE_BUDGET: u32 = 4096;
const LONG_ARRAY: usize = 64;

impl Fingerprints {
    /// Of a node and what lies behind its edges, save those along which the turtle walks on.
    pub fn node(&mut self, graph: &Graph, node: NodeId) -> Fingerprint {
        let mut print = self.content(graph, node);
        for (edges, target) in graph.edges(node) {
            if !edges.without(EdgeBits::DRAWN).is_empty() {
                print.add(edges.0.into());
                print.join(self.subgraph(graph, target));
            }
        }
        print
    }

    /// Of all that can be reached from `root`.
    pub fn subgraph(&mut self, graph: &Graph, root: NodeId) -> Fingerprint {
        let known = *self.slot(root);
        if known != Fingerprint::default() {
            return self.settled(known);
        }
        let mut open = vec![root];
        while let Some(&node) = open.last() {
            let state = *self.slot(node);
            if state == Fingerprint::default() {
                *self.slot(node) = Fingerprint::PENDING;
                let targets = links(graph, node).map(|(_, target)| target);
                open.extend(targets.filter(|&target| *self.slot(target) == Fingerprint::default()));
                continue;
            }
            open.pop();
            if state == Fingerprint::PENDING {
                let mut print = self.content(graph, node);
                for (link, target) in links(graph, node) {
                    let behind = *self.slot(target);
                    print.add(link);
                    print.join(self.settled(behind));
                }
                *self.slot(node) = print;
            }
        }
        *self.slot(root)
    }

    /// Forgets the scratch nodes that the graph has dropped, whose ids will be used again.
    pub fn forget_released(&mut self, graph: &Graph) {
        self.subgraphs.truncate(graph.id_bound());
    }

    /// Forgets arrays, after code has run that may have changed them.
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

    /// A pending fingerprint means a cycle, and a cycle equals nothing else.
    fn settled(&mut self, print: Fingerprint) -> Fingerprint {
        if print == Fingerprint::PENDING {
            self.unique()
        } else {
            print
        }
    }

    fn unique(&mut self) -> Fingerprint {
        self.unique += 1;
        Fingerprint(Key(2), Key(self.unique))
    }

    fn content(&mut self, graph: &Graph, node: NodeId) -> Fingerprint {
        let mut print = Fingerprint::default();
        print.add(graph.class(node).0.into());
        if content_of(graph, node).is_none() {
            for field in graph.fields(node) {
                let mut budget = VALUE_BUDGET;
                self.add_value(&mut print, graph, field, &mut budget);
            }
        }
        print
    }

    fn add_value(
        &mut self,
        print: &mut Fingerprint,
        graph: &Graph,
        value: &Value,
        budget: &mut u32,
    ) {
        let Some(left) = budget.checked_sub(1) else {
            return print.join(self.unique());
        };
        *budget = left;
        let (tag, word) = match value {
            Value::Null => (0, 0),
            Value::Bool(truth) => (1, u64::from(*truth)),
            Value::Int(number) => (2, u64::from(*number as u32)),
            Value::Float(number) => (3, u64::from(number.to_bits())),
            Value::Long(number) => {
                print.add(*number as u64);
                (4, 0)
            }
            Value::Double(number) => {
                print.add(number.to_bits());
                (5, 0)
            }
            Value::Text(text) => {
                print.add_text(text);
                (6, 0)
            }
            Value::Node(node) if !graph.is_live(*node) => {
                print.join(with_stack(|| self.subgraph(graph, *node)));
                (7, 0)
            }
            Value::Node(node) => (8, u64::from(node.0)),
            Value::Array(items) => {
                let address = Rc::as_ptr(items) as usize;
                let items = items.borrow();
                if items.len() < LONG_ARRAY {
                    self.add_values(print, graph, &items, budget);
                } else {
                    print.join(self.long_array(graph, address, value, &items, budget));
                }
                (9, items.len() as u64)
            }
            Value::Object(object) => {
                self.add_values(print, graph, &object.fields.borrow(), budget);
                (10, u64::from(object.class.0))
            }
        };
        print.add(word << 8 | tag);
    }

    fn add_values(
        &mut self,
        print: &mut Fingerprint,
        graph: &Graph,
        values: &[Value],
        budget: &mut u32,
    ) {
        with_stack(|| {
            values
                .iter()
                .for_each(|value| self.add_value(print, graph, value, budget))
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
        const MOST_KEPT: usize = 1024;
        if let Some(&(_, print)) = self.arrays.get(&address) {
            return print;
        }
        let mut print = Fingerprint::default();
        if items.iter().all(|item| item.number().is_some()) {
            let mut ample = u32::MAX;
            self.add_values(&mut print, graph, items, &mut ample);
        } else {
            self.add_values(&mut print, graph, items, budget);
        }
        if self.arrays.len() == MOST_KEPT {
            self.arrays.clear();
        }
        self.arrays.insert(address, (array.clone(), print));
        print
    }
}

/// A node's edges, and the link by which a reference or a group leads to its content.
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
