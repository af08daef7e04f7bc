//! Prints the graph in XL's notation. Groups are expanded as the text is streamed, so memory use
//! grows only with the bracket depth.

use std::fmt::Write as _;
use std::io::Write;

use rustc_hash::FxHashMap;

use super::Machine;
use crate::base::error::{Error, Result};
use crate::xl::graph::{EdgeBits, EdgeDirection, GROUP};
use crate::xl::value::{ClassId, NodeId, Value};

/// The size of the output buffer.
const CHUNK_BYTES: usize = 1 << 16;
/// Nested arrays and objects are written to this depth.
const MAX_VALUE_DEPTH: usize = 3;

/// The edge that leads to the next node.
#[derive(Clone, Copy)]
struct PendingEdge {
    bits: EdgeBits,
    /// Whether a bracket must be opened before that node.
    needs_bracket: bool,
}

enum PrintTask<E> {
    Edges(E),
    /// Closes a bracket, and restores the pending edge from before the bracket.
    Close(PendingEdge),
}

const PLAIN_SUCCESSOR: PendingEdge = PendingEdge {
    bits: EdgeBits::SUCCESSOR,
    needs_bracket: false,
};

struct Printer<'p, 'a> {
    machine: &'p Machine<'a>,
    text: Vec<u8>,
    /// The label number of each node that has several incoming edges.
    labels: FxHashMap<NodeId, usize>,
    /// The cached text of each short group, keyed by its body.
    group_texts: FxHashMap<NodeId, Box<[u8]>>,
    word: String,
}

impl Machine<'_> {
    /// Writes the graph in XL's notation, with a final newline.
    pub fn print_graph(&self, out: &mut dyn Write) -> Result<()> {
        let mut printer = Printer {
            machine: self,
            text: Vec::new(),
            labels: FxHashMap::default(),
            group_texts: FxHashMap::default(),
            word: String::new(),
        };
        // Every word is written with a leading space, which is skipped for the first word.
        let mut skipped = 1;
        let mut flush = |text: &mut Vec<u8>| {
            self.job.checkpoint()?;
            let start = std::mem::take(&mut skipped).min(text.len() - 1);
            let written = out.write_all(&text[start..]);
            text.clear();
            written.map_err(|cause| Error::new(format!("cannot write the graph: {cause}")))
        };
        printer.cache_group_texts()?;
        printer.walk(self.graph.root(), &mut flush)?;
        printer.text.push(b'\n');
        flush(&mut printer.text)
    }
}

impl Printer<'_, '_> {
    /// Formats each short group once, so that each use need only copy the text.
    fn cache_group_texts(&mut self) -> Result<()> {
        const MAX_CACHE_BYTES: usize = 1 << 22;
        let graph = &self.machine.graph;
        let mut budget = MAX_CACHE_BYTES;
        for &(body, nodes) in &self.machine.group_bodies {
            if nodes > (CHUNK_BYTES / 16) as u64 || graph.edges(body).next().is_none() {
                continue;
            }
            let mut whole = Vec::new();
            self.walk(body, &mut |text| {
                whole.append(text);
                Ok(())
            })?;
            whole.append(&mut self.text);
            let Some(left) = budget.checked_sub(whole.len()) else {
                break;
            };
            budget = left;
            self.group_texts.insert(body, whole.into());
        }
        Ok(())
    }

    fn walk(
        &mut self,
        start: NodeId,
        flush: &mut dyn FnMut(&mut Vec<u8>) -> Result<()>,
    ) -> Result<()> {
        let graph = &self.machine.graph;
        let mut tasks = vec![PrintTask::Edges(graph.edges(start))];
        let mut pending_edge = PLAIN_SUCCESSOR;
        while let Some(task) = tasks.pop() {
            let mut edges = match task {
                PrintTask::Edges(edges) => edges,
                PrintTask::Close(outer) => {
                    if !std::mem::replace(&mut pending_edge, outer).needs_bracket {
                        self.text.extend(b" ]");
                    }
                    continue;
                }
            };
            let Some((bits, node)) = edges.next() else {
                continue;
            };
            if bits != EdgeBits::SUCCESSOR || edges.clone().next().is_some() {
                tasks.extend([PrintTask::Edges(edges), PrintTask::Close(pending_edge)]);
                pending_edge = PendingEdge {
                    bits,
                    needs_bracket: true,
                };
            }
            if self.text.len() > CHUNK_BYTES {
                flush(&mut self.text)?;
            }
            let Some(body) = graph.group(node) else {
                self.open_bracket(&mut pending_edge);
                if self.node(node) {
                    tasks.push(PrintTask::Edges(graph.edges(node)));
                }
                continue;
            };
            tasks.push(PrintTask::Edges(graph.edges(node)));
            // If a bracket is pending and the cached text starts with another, the outer one must
            // stay unopened for now, so the body is walked instead.
            match self
                .group_texts
                .get(&body)
                .filter(|text| !pending_edge.needs_bracket || text.get(1) != Some(&b'['))
            {
                Some(_) => {
                    self.open_bracket(&mut pending_edge);
                    self.text.extend_from_slice(&self.group_texts[&body]);
                }
                None => tasks.push(PrintTask::Edges(graph.edges(body))),
            }
        }
        Ok(())
    }

    fn open_bracket(&mut self, pending_edge: &mut PendingEdge) {
        let PendingEdge {
            bits,
            needs_bracket,
        } = std::mem::replace(pending_edge, PLAIN_SUCCESSOR);
        if !needs_bracket {
            return;
        }
        self.text.extend(b" [");
        match bits {
            EdgeBits::BRANCH => {}
            EdgeBits::SUCCESSOR => self.text.extend(b" >"),
            EdgeBits::REFINEMENT => self.text.extend(b" />"),
            _ => {
                let types = (0..32)
                    .map(|bit| EdgeBits(1 << bit))
                    .filter(|&bit| bits.intersects(bit));
                let names: Vec<String> = types.map(|bit| self.edge_name(bit)).collect();
                let name = if names.len() == 1 {
                    names.concat()
                } else {
                    format!("({})", names.join("|"))
                };
                self.text.extend(format!(" -{name}->").bytes());
            }
        }
    }

    fn edge_name(&self, bit: EdgeBits) -> String {
        let user = (0..EdgeBits::USER_TYPES).find(|&n| EdgeBits::user(n) == bit);
        let mut constants = self.machine.program.constants().iter();
        let own =
            constants.find(|it| matches!(it.value, Some(Value::Int(bits)) if bits as u32 == bit.0));
        match (bit, own, user) {
            (EdgeBits::SUCCESSOR, ..) => "successor".to_owned(),
            (EdgeBits::BRANCH, ..) => "branch".to_owned(),
            (EdgeBits::REFINEMENT, ..) => "refine".to_owned(),
            (EdgeBits::MULTIPLY, ..) => "multiply".to_owned(),
            (EdgeBits::CHILD, ..) => "child".to_owned(),
            (_, Some(constant), _) => constant.name.clone(),
            (_, _, Some(n)) => format!("EDGE_{n}"),
            _ => bit.0.to_string(),
        }
    }

    /// Writes a node, or only its label if it was written before. Returns whether it is new.
    fn node(&mut self, node: NodeId) -> bool {
        let graph = &self.machine.graph;
        let mut word = std::mem::take(&mut self.word);
        word.clear();
        let mut is_new = graph.class(node) > GROUP;
        if !is_new {
            word.push('^');
        } else if graph.neighbours(node, EdgeDirection::In).nth(1).is_some() {
            let next = self.labels.len() + 1;
            let label = *self.labels.entry(node).or_insert(next);
            is_new = label == next;
            word = format!("n{label}{}", if is_new { ":" } else { "" });
        }
        if is_new {
            self.instance(&mut word, graph.class(node), graph.fields(node), 0);
        }
        self.text.push(b' ');
        self.text.extend_from_slice(word.as_bytes());
        self.word = word;
        is_new
    }

    /// Writes a node or an object as a constructor call. A built-in uses the shortest of the
    /// constructors that cover the most non-default attributes, then named arguments for the rest.
    fn instance(&self, word: &mut String, class: ClassId, fields: &[Value], depth: usize) {
        let class = self.machine.program.class(class);
        word.push_str(&class.name);
        if fields.is_empty() || (class.span.is_some() && !class.has_own_parameters) {
            return;
        }
        let declaration = class.declaration.filter(|_| class.span.is_none());
        let is_set = |&index: &usize| {
            declaration.is_some() && !is_default(&fields[index], &class.defaults[index])
        };
        let mut named: Vec<usize> = (0..fields.len()).filter(is_set).collect();
        let mut positional = class.parameters.clone();
        if let Some(declaration) = declaration {
            let index = |name: &&str| class.field_names.iter().rposition(|own| own == name);
            let lists = declaration
                .constructors
                .iter()
                .map(|names| names.iter().filter_map(index).collect::<Vec<_>>());
            let lists = lists.filter(|list| list.iter().all(|&index| !fields[index].is_null()));
            let best = lists.min_by_key(|list| {
                (
                    named.iter().filter(|it| !list.contains(it)).count(),
                    list.is_empty(),
                    list.len(),
                )
            });
            positional = best.unwrap_or_default();
            named.retain(|index| {
                !positional.contains(index) && !class.field_names[*index].starts_with('$')
            });
        }
        let count = positional.len();
        for (position, &index) in positional.iter().chain(&named).enumerate() {
            word.push(if position == 0 { '(' } else { ',' });
            if position >= count {
                word.extend([class.field_names[index].as_str(), "="]);
            }
            self.value(word, &fields[index], depth);
        }
        if count + named.len() > 0 {
            word.push(')');
        }
    }

    fn value(&self, word: &mut String, value: &Value, depth: usize) {
        // Writing to a string cannot fail.
        let _ = match value {
            Value::Null => write!(word, "null"),
            Value::Bool(value) => write!(word, "{value}"),
            Value::Int(number) => write!(word, "{number}"),
            Value::Long(number) => write!(word, "{number}"),
            Value::Float(number) => write!(word, "{number}"),
            Value::Double(number) => write!(word, "{number}"),
            Value::Text(text) => write!(word, "{text:?}"),
            Value::Node(node) => write!(
                word,
                "{}",
                self.machine
                    .program
                    .class(self.machine.graph.class(*node))
                    .name
            ),
            _ if depth >= MAX_VALUE_DEPTH || word.len() > CHUNK_BYTES => write!(word, "…"),
            Value::Object(object) => {
                return self.instance(word, object.class, &object.fields.borrow(), depth + 1);
            }
            Value::Array(items) => {
                word.push('{');
                for (index, item) in items.borrow().iter().enumerate() {
                    word.push_str(if index > 0 { "," } else { "" });
                    self.value(word, item, depth + 1);
                }
                write!(word, "}}")
            }
        };
    }
}

fn is_default(value: &Value, default: &Value) -> bool {
    match (value, default) {
        (Value::Array(_), Value::Array(_)) => value.numbers() == default.numbers(),
        _ => value.xl_eq(default),
    }
}
