//! Runs instantiation rules, and watches for whatever forbids reusing their results.

use rustc_hash::FxHashSet;

use crate::base::error::{Result, Span};
use crate::xl::compile::{Effect, Obstacle};
use crate::xl::graph::{Graph, HOLDER};
use crate::xl::grow::eval::pending::Production;
use crate::xl::grow::{Machine, Run, Surroundings};
use crate::xl::value::{NodeId, Value};

/// What one run of an instantiation rule made.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Instantiated {
    /// A holder, whose edges lead to the products.
    pub root: NodeId,
    /// The first thing that it did which forbids reusing the result, other than asking its
    /// [`Surroundings`].
    pub impure: Option<(Span, Effect)>,
}

/// What is known of a run whose result may be reused.
#[derive(Default)]
pub(crate) struct Watch {
    /// In an instantiation rule, the serial number from which nodes are its own. Otherwise all are.
    pub since: Option<u32>,
    /// What it was given.
    pub inputs: Vec<Value>,
    /// The arrays and objects that those lead to, once that is needed.
    given: Option<FxHashSet<usize>>,
    pub impure: Option<(Span, Effect)>,
    /// A rule that it could not apply.
    pub blocked: Option<Obstacle>,
    has_written: bool,
}

/// The arrays and objects that global variables lead to.
#[derive(Default)]
pub(crate) struct Lasting {
    addresses: Option<FxHashSet<usize>>,
    /// Whether an instantiation rule has changed one.
    pub is_disturbed: bool,
}

impl Lasting {
    #[inline]
    pub fn forget(&mut self) {
        self.addresses = None;
    }
}

/// The addresses of the arrays and objects that values lead to, and the nodes.
pub(crate) fn reach(graph: &Graph, values: &[Value]) -> (FxHashSet<usize>, FxHashSet<NodeId>) {
    let (mut addresses, mut nodes) = (FxHashSet::default(), FxHashSet::default());
    let mut open = values.to_vec();
    let leads_on = |value: &&Value| value.address().is_some() || value.node().is_some();
    while let Some(value) = open.pop() {
        if value
            .address()
            .is_some_and(|address| !addresses.insert(address))
        {
            continue;
        }
        match &value {
            Value::Array(items) => open.extend(items.borrow().iter().filter(leads_on).cloned()),
            Value::Object(object) => {
                open.extend(object.fields.borrow().iter().filter(leads_on).cloned())
            }
            &Value::Node(node) if nodes.insert(node) => {
                open.extend(graph.fields(node).iter().filter(leads_on).cloned())
            }
            _ => {}
        }
    }
    (addresses, nodes)
}

impl Machine<'_> {
    /// Runs a node's instantiation rule. Call it between `scratch` and `release`.
    pub fn instantiate(
        &mut self,
        node: NodeId,
        around: &mut dyn Surroundings,
    ) -> Result<Instantiated> {
        let rule = self.program.class(self.graph.class(node)).instantiation;
        let (since, span) = (self.graph.next_serial(), self.graph.span(node));
        let root = self.graph.add(HOLDER, &[], self.graph.origin(node));
        let mut run = Run::new(self);
        run.surroundings = Some(around);
        run.production = Production::under(root, since);
        run.watch = Some(Watch {
            since: Some(since),
            inputs: vec![Value::Node(node)],
            ..Watch::default()
        });
        let outcome = rule
            .map(|rule| run.call_function(rule, &[Value::Node(node)]))
            .transpose();
        let watch = run.watch.take().unwrap_or_default();
        if watch.has_written {
            self.graph.pin();
        }
        outcome.map_err(|error| error.at(span))?;
        Ok(Instantiated {
            root,
            impure: watch.impure,
        })
    }

    /// The count of the node's `@Variants`. Zero or less in the scene gives `None`: all differ.
    pub fn variants(&mut self, node: NodeId) -> Result<Option<u32>> {
        let Some(count) = self.program.class(self.graph.class(node)).variants else {
            return Ok(None);
        };
        let count = Run::new(self).call_function(count, &[Value::Node(node)])?;
        Ok(u32::try_from(count.int()).ok().filter(|&count| count > 0))
    }
}

impl Watch {
    pub fn of(inputs: Vec<Value>) -> Self {
        Watch {
            inputs,
            ..Watch::default()
        }
    }
}

impl Run<'_, '_> {
    #[inline]
    pub(crate) fn note(&mut self, effect: Effect, span: Span) {
        // A step that is tried on one node has had its other effects checked by the compiler.
        if let Some(watch) = &mut self.watch
            && (watch.since.is_some() || effect == Effect::Writes)
        {
            watch.impure.get_or_insert((span, effect));
        }
    }

    /// Notes a change to something that outlives the run.
    pub(crate) fn note_lasting_change(&mut self, span: Span) {
        self.lasting.forget();
        self.note(Effect::Writes, span);
        if let Some(watch) = &mut self.watch {
            watch.has_written = true;
        }
    }

    #[inline]
    pub(crate) fn note_field_change(&mut self, node: NodeId, field: usize, span: Span) {
        if self.graph.is_live(node) {
            let attributes = self.program.class(self.graph.class(node)).attribute_count;
            self.layout_revision += u64::from(field < attributes);
        }
        let since = self.watch.as_ref().and_then(|watch| watch.since);
        if since.is_some_and(|since| !self.graph.is_fresh(node, since)) {
            self.note_lasting_change(span);
        }
    }

    /// Notes that an array, an object or any field of a node is about to change.
    #[inline]
    pub(crate) fn note_mutation(&mut self, changed: &Value, span: Span) {
        if let Some(node) = changed.node() {
            return self.note_field_change(node, 0, span);
        }
        let (machine, Some(watch)) = (&mut *self.machine, &mut self.watch) else {
            return self.lasting.forget();
        };
        let Some(address) = changed.address().filter(|_| !watch.has_written) else {
            return;
        };
        let lasting = machine
            .lasting
            .addresses
            .get_or_insert_with(|| reach(&machine.graph, &machine.globals).0);
        let is_global = lasting.contains(&address);
        let given = watch
            .given
            .get_or_insert_with(|| reach(&machine.graph, &watch.inputs).0);
        if is_global || given.contains(&address) {
            machine.lasting.is_disturbed |= is_global && watch.since.is_some();
            self.note_lasting_change(span);
        }
    }
}
