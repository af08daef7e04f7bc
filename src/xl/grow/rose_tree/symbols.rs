//! The alphabet: interns distinct nodes as symbols, and flattens a tree of nodes into a bracketed
//! string of them.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{FactorizeFailure, TreeToken};
use crate::base::error::Span;
use crate::xl::graph::{EdgeBits, EdgeDirection, Graph, OriginId, flag};
use crate::xl::grow::Machine;
use crate::xl::grow::eval::instantiate::reachable;
use crate::xl::value::{ClassId, NodeId, Value};

/// Once a key has this many 64-bit words, arrays and objects are keyed by address, not by content.
const MAX_KEY_WORDS: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct SymbolId(pub u32);

/// A node's whole state, apart from its edges.
pub(super) struct Symbol {
    class: ClassId,
    pub fields: Box<[Value]>,
    flags: u16,
    origin: OriginId,
    pub span: Span,
}

impl Symbol {
    pub fn add_to(&self, graph: &mut Graph) -> NodeId {
        let node = graph.add(self.class, &self.fields, self.origin);
        graph.set_flags(node, self.flags);
        node
    }
}

#[derive(Default)]
pub(super) struct Alphabet {
    symbols: Vec<Symbol>,
    ids_by_key: FxHashMap<Rc<[u64]>, SymbolId>,
    key: Vec<u64>,
}

enum FlattenTask {
    Visit(EdgeBits, NodeId),
    Close,
}

impl Alphabet {
    /// Ids from this one up stand for the markers that are passed to [`Alphabet::flatten_graph`].
    pub const FIRST_MARKER: u32 = u32::MAX - 8;

    pub fn get(&self, id: SymbolId) -> &Symbol {
        &self.symbols[id.0 as usize]
    }

    pub fn len(&self) -> usize {
        self.symbols.len()
    }

    /// The machine's graph as a bracketed string. Fails unless the graph is a tree.
    pub fn flatten_graph(
        &mut self,
        machine: &Machine<'_>,
        markers: &[NodeId],
    ) -> Result<Vec<TreeToken<SymbolId>>, FactorizeFailure> {
        let graph = machine.graph();
        let (mut tokens, mut tasks) = (Vec::new(), Vec::new());
        let mut last = Some(graph.root());
        loop {
            if let Some(node) = last.take() {
                let first = tasks.len();
                tasks.extend(
                    graph
                        .edges(node)
                        .map(|(bits, child)| FlattenTask::Visit(bits, child)),
                );
                tasks[first..].reverse();
                let successors = graph
                    .edges(node)
                    .filter(|(bits, _)| bits.intersects(EdgeBits::SUCCESSOR));
                if successors.count() > 1 {
                    return Err((graph.span(node), "gives a node several successors").into());
                }
            }
            let (bits, node) = match tasks.pop() {
                None => return Ok(tokens),
                Some(FlattenTask::Close) => {
                    tokens.push(TreeToken::Close);
                    continue;
                }
                Some(FlattenTask::Visit(bits, node)) => (bits, node),
            };
            let is_mixed = bits.intersects(EdgeBits::DRAWN) && bits.0.count_ones() > 1;
            if is_mixed
                || node == graph.root()
                || graph.neighbours(node, EdgeDirection::In).nth(1).is_some()
            {
                return Err((graph.span(node), "makes a graph that is not a tree").into());
            }
            if bits != EdgeBits::SUCCESSOR {
                tokens.push(TreeToken::Open(bits));
                tasks.push(FlattenTask::Close);
            }
            tokens.push(TreeToken::Node(
                match markers.iter().position(|&marker| marker == node) {
                    Some(index) => SymbolId(Alphabet::FIRST_MARKER + index as u32),
                    None => self.intern(machine, node)?,
                },
            ));
            last = Some(node);
        }
    }

    fn intern(
        &mut self,
        machine: &Machine<'_>,
        node: NodeId,
    ) -> Result<SymbolId, FactorizeFailure> {
        let graph = machine.graph();
        let (class, fields, span) = (graph.class(node), graph.fields(node), graph.span(node));
        let flags = graph.flags(node) & (flag::MARK | flag::LAYER);
        // The site rank keys random streams, so it is part of any symbol that may draw from one.
        let record = machine.program().class(class);
        let rank = if record.instantiates || record.attribute_count > 0 {
            graph.site_rank(node)
        } else {
            0
        };
        self.key.clear();
        self.key
            .extend([class.0, flags.into(), rank].map(u64::from));
        fields
            .iter()
            .for_each(|field| encode_value(field, &mut self.key));
        if !graph.name(node).is_null() {
            return Err((span, "makes a node with a name").into());
        }
        if let Some(&id) = self.ids_by_key.get(&self.key[..]) {
            return Ok(id);
        }
        record.graph_effect.map_or(Ok(()), Err)?;
        if !reachable(graph, fields).1.is_empty() {
            return Err((span, "makes a node whose fields hold other nodes").into());
        }
        let id = SymbolId(self.symbols.len() as u32);
        self.symbols.push(Symbol {
            class,
            fields: fields.into(),
            flags,
            origin: graph.origin(node),
            span,
        });
        self.ids_by_key.insert(self.key[..].into(), id);
        Ok(id)
    }
}

/// Appends a value to an interning key, with a tag for its type.
fn encode_value(value: &Value, key: &mut Vec<u64>) {
    match value {
        Value::Null => key.push(0),
        Value::Bool(value) => key.extend([1, u64::from(*value)]),
        Value::Int(number) => key.extend([2, *number as u64]),
        Value::Long(number) => key.extend([3, *number as u64]),
        Value::Float(number) => key.extend([4, number.to_bits().into()]),
        Value::Double(number) => key.extend([5, number.to_bits()]),
        Value::Text(text) => key.extend(
            [6, text.len() as u64]
                .into_iter()
                .chain(text.bytes().map(u64::from)),
        ),
        Value::Node(node) => key.extend([7, node.0.into()]),
        // An aliased array or object is keyed by address, since `==` can tell it from an equal one.
        Value::Array(items)
            if Rc::strong_count(items) == 1 && key.len() + items.borrow().len() < MAX_KEY_WORDS =>
        {
            key.extend([8, items.borrow().len() as u64]);
            items
                .borrow()
                .iter()
                .for_each(|item| encode_value(item, key));
        }
        Value::Object(object) if key.len() < MAX_KEY_WORDS && Rc::strong_count(object) == 1 => {
            key.extend([9, object.class.0.into()]);
            object
                .fields
                .borrow()
                .iter()
                .for_each(|field| encode_value(field, key));
        }
        _ => key.extend([10, value.address().unwrap_or(0) as u64]),
    }
}
