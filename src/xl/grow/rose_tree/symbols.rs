//! Numbers the distinct nodes, and reads a tree of nodes as a string of those numbers.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Setback, Token};
use crate::base::error::Span;
use crate::xl::graph::{EdgeBits, Graph, Heading, OriginId, flag};
use crate::xl::grow::Machine;
use crate::xl::grow::eval::instantiate::reach;
use crate::xl::value::{ClassId, NodeId, Value};

/// Past this many words, a value is told from others by its address and not by its content.
const LONGEST_CONTENT: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct SymbolId(pub u32);

/// All that there is to a node, apart from its edges.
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
        graph.raise(node, self.flags);
        node
    }
}

#[derive(Default)]
pub(super) struct Symbols {
    list: Vec<Symbol>,
    by_content: FxHashMap<Rc<[u64]>, SymbolId>,
    key: Vec<u64>,
}

enum Task {
    Visit(EdgeBits, NodeId),
    Close,
}

impl Symbols {
    /// The numbers from here on stand for the markers that [`Symbols::read`] is given.
    pub const MARKERS: u32 = u32::MAX - 8;

    pub fn get(&self, id: SymbolId) -> &Symbol {
        &self.list[id.0 as usize]
    }

    pub fn len(&self) -> usize {
        self.list.len()
    }

    /// The machine's graph as a string, if it is a tree.
    pub fn read(
        &mut self,
        machine: &Machine<'_>,
        markers: &[NodeId],
    ) -> Result<Vec<Token<SymbolId>>, Setback> {
        let graph = machine.graph();
        let (mut tokens, mut tasks) = (Vec::new(), Vec::new());
        let mut last = Some(graph.root());
        loop {
            if let Some(node) = last.take() {
                let first = tasks.len();
                tasks.extend(
                    graph
                        .edges(node)
                        .map(|(bits, child)| Task::Visit(bits, child)),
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
                Some(Task::Close) => {
                    tokens.push(Token::Close);
                    continue;
                }
                Some(Task::Visit(bits, node)) => (bits, node),
            };
            let is_mixed = bits.intersects(EdgeBits::DRAWN) && bits.0.count_ones() > 1;
            if is_mixed
                || node == graph.root()
                || graph.neighbours(node, Heading::In).nth(1).is_some()
            {
                return Err((graph.span(node), "makes a graph that is not a tree").into());
            }
            if bits != EdgeBits::SUCCESSOR {
                tokens.push(Token::Open(bits));
                tasks.push(Task::Close);
            }
            tokens.push(Token::Node(
                match markers.iter().position(|&marker| marker == node) {
                    Some(index) => SymbolId(Symbols::MARKERS + index as u32),
                    None => self.intern(machine, node)?,
                },
            ));
            last = Some(node);
        }
    }

    fn intern(&mut self, machine: &Machine<'_>, node: NodeId) -> Result<SymbolId, Setback> {
        let graph = machine.graph();
        let (class, fields, span) = (graph.class(node), graph.fields(node), graph.span(node));
        let flags = graph.flags(node) & (flag::MARK | flag::LAYER);
        // Random numbers are keyed by the rank, so it matters wherever they can be drawn.
        let record = machine.program().class(class);
        let rank = if record.instantiates || record.attribute_count > 0 {
            graph.site_rank(node)
        } else {
            0
        };
        self.key.clear();
        self.key
            .extend([class.0, flags.into(), rank].map(u64::from));
        fields.iter().for_each(|field| spell(field, &mut self.key));
        if !graph.name(node).is_null() {
            return Err((span, "makes a node with a name").into());
        }
        if let Some(&id) = self.by_content.get(&self.key[..]) {
            return Ok(id);
        }
        record.graph_effect.map_or(Ok(()), Err)?;
        if !reach(graph, fields).1.is_empty() {
            return Err((span, "makes a node whose fields hold other nodes").into());
        }
        let id = SymbolId(self.list.len() as u32);
        self.list.push(Symbol {
            class,
            fields: fields.into(),
            flags,
            origin: graph.origin(node),
            span,
        });
        self.by_content.insert(self.key[..].into(), id);
        Ok(id)
    }
}

/// Writes a value as words, each kind with a tag of its own.
fn spell(value: &Value, key: &mut Vec<u64>) {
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
        // What something else points to as well can be told from an equal thing by `==`.
        Value::Array(items)
            if Rc::strong_count(items) == 1
                && key.len() + items.borrow().len() < LONGEST_CONTENT =>
        {
            key.extend([8, items.borrow().len() as u64]);
            items.borrow().iter().for_each(|item| spell(item, key));
        }
        Value::Object(object) if key.len() < LONGEST_CONTENT && Rc::strong_count(object) == 1 => {
            key.extend([9, object.class.0.into()]);
            object
                .fields
                .borrow()
                .iter()
                .for_each(|field| spell(field, key));
        }
        _ => key.extend([10, value.address().unwrap_or(0) as u64]),
    }
}
