//! Writes the graph in XL's notation. It streams from the shared form, in memory that grows only
//! with the depth of the brackets.

use std::fmt::Write as _;
use std::io::Write;

use rustc_hash::FxHashMap;

use super::Machine;
use crate::base::error::{Error, Result};
use crate::xl::graph::{EdgeBits, GROUP, Heading};
use crate::xl::value::{ClassId, NodeId, Value};

/// How much text is gathered before it is written.
const CHUNK: usize = 1 << 16;
/// Arrays and objects inside one another are written to this depth.
const DEEPEST_VALUE: usize = 3;

/// The edge that leads to the next node.
#[derive(Clone, Copy)]
struct Approach {
    bits: EdgeBits,
    /// Whether a bracket must be opened before that node.
    opens: bool,
}

enum Task<E> {
    Edges(E),
    /// Ends a bracket, and restores the approach from before it.
    Close(Approach),
}

const PLAIN: Approach = Approach {
    bits: EdgeBits::SUCCESSOR,
    opens: false,
};

struct Printer<'p, 'a> {
    machine: &'p Machine<'a>,
    text: Vec<u8>,
    /// The numbers of the nodes that several edges lead to.
    labels: FxHashMap<NodeId, usize>,
    /// The text of the short groups that have been written whole.
    stretches: FxHashMap<NodeId, Box<[u8]>>,
    word: String,
}

impl Machine<'_> {
    /// Writes the graph in XL's notation, with a final newline.
    pub fn print_graph(&self, out: &mut dyn Write) -> Result<()> {
        let mut printer = Printer {
            machine: self,
            text: Vec::new(),
            labels: FxHashMap::default(),
            stretches: FxHashMap::default(),
            word: String::new(),
        };
        // Every word is written with a space before it, which the first must lose.
        let mut skipped = 1;
        let mut flush = |text: &mut Vec<u8>| {
            self.job.checkpoint()?;
            let start = std::mem::take(&mut skipped).min(text.len() - 1);
            let written = out.write_all(&text[start..]);
            text.clear();
            written.map_err(|cause| Error::new(format!("cannot write the graph: {cause}")))
        };
        printer.remember_stretches()?;
        printer.walk(self.graph.root(), &mut flush)?;
        printer.text.push(b'\n');
        flush(&mut printer.text)
    }
}

impl Printer<'_, '_> {
    /// Writes each short group once, so that it need only be copied from then on.
    fn remember_stretches(&mut self) -> Result<()> {
        const MOST_BYTES: usize = 1 << 22;
        let graph = &self.machine.graph;
        let mut room = MOST_BYTES;
        for &(body, nodes) in &self.machine.bodies {
            if nodes > (CHUNK / 16) as u64 || graph.edges(body).next().is_none() {
                continue;
            }
            let mut whole = Vec::new();
            self.walk(body, &mut |text| {
                whole.append(text);
                Ok(())
            })?;
            whole.append(&mut self.text);
            let Some(left) = room.checked_sub(whole.len()) else {
                break;
            };
            room = left;
            self.stretches.insert(body, whole.into());
        }
        Ok(())
    }

    fn walk(
        &mut self,
        start: NodeId,
        flush: &mut dyn FnMut(&mut Vec<u8>) -> Result<()>,
    ) -> Result<()> {
        let graph = &self.machine.graph;
        let mut tasks = vec![Task::Edges(graph.edges(start))];
        let mut approach = PLAIN;
        while let Some(task) = tasks.pop() {
            let mut edges = match task {
                Task::Edges(edges) => edges,
                Task::Close(outer) => {
                    if !std::mem::replace(&mut approach, outer).opens {
                        self.text.extend(b" ]");
                    }
                    continue;
                }
            };
            let Some((bits, node)) = edges.next() else {
                continue;
            };
            if bits != EdgeBits::SUCCESSOR || edges.clone().next().is_some() {
                tasks.extend([Task::Edges(edges), Task::Close(approach)]);
                approach = Approach { bits, opens: true };
            }
            if self.text.len() > CHUNK {
                flush(&mut self.text)?;
            }
            let Some(body) = graph.group(node) else {
                self.open(&mut approach);
                if self.node(node) {
                    tasks.push(Task::Edges(graph.edges(node)));
                }
                continue;
            };
            tasks.push(Task::Edges(graph.edges(node)));
            // A stretch that starts with a bracket leaves the one around it unopened for now.
            match self
                .stretches
                .get(&body)
                .filter(|text| !approach.opens || text.get(1) != Some(&b'['))
            {
                Some(_) => {
                    self.open(&mut approach);
                    self.text.extend_from_slice(&self.stretches[&body]);
                }
                None => tasks.push(Task::Edges(graph.edges(body))),
            }
        }
        Ok(())
    }

    fn open(&mut self, approach: &mut Approach) {
        let Approach { bits, opens } = std::mem::replace(approach, PLAIN);
        if !opens {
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

    /// Writes a node, or only its label if it has been written. Tells whether it is new.
    fn node(&mut self, node: NodeId) -> bool {
        let graph = &self.machine.graph;
        let mut word = std::mem::take(&mut self.word);
        word.clear();
        let mut is_new = graph.class(node) > GROUP;
        if !is_new {
            word.push('^');
        } else if graph.neighbours(node, Heading::In).nth(1).is_some() {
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

    /// A built-in is written with its shortest constructor that says all, and then by name the
    /// attributes that this leaves out.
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
        for (place, &index) in positional.iter().chain(&named).enumerate() {
            word.push(if place == 0 { '(' } else { ',' });
            if place >= count {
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
            _ if depth >= DEEPEST_VALUE || word.len() > CHUNK => write!(word, "…"),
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
        _ => value.same(default),
    }
}
