//! Runs instantiation rules, and tracks at run time the side effects that prevent memoising their
//! results.

use rustc_hash::FxHashSet;

use crate::base::error::{Result, Span};
use crate::xl::compile::{Effect, ObstacleSite};
use crate::xl::graph::{Graph, HOLDER};
use crate::xl::grow::eval::pending::Producer;
use crate::xl::grow::{InstantiationContext, Machine, Run};
use crate::xl::value::{NodeId, Value};

/// The result of one run of an instantiation rule.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Instantiated {
    /// A holder, whose edges lead to the products.
    pub root: NodeId,
    /// The first effect that prevents reusing the result. Reads from the [`InstantiationContext`]
    /// do not count.
    pub impurity: Option<(Span, Effect)>,
}

/// Tracks the side effects of a run whose result may be reused: an instantiation rule, or a
/// rose-tree probe.
#[derive(Default)]
pub(crate) struct PurityMonitor {
    /// In an instantiation rule, the serial number of the first node that the rule created. `None`
    /// in a probe, which owns every node.
    pub since: Option<u32>,
    /// The run's input values.
    pub inputs: Vec<Value>,
    /// The addresses of the arrays and objects reachable from `inputs`, computed on first use.
    input_addresses: Option<FxHashSet<usize>>,
    pub impurity: Option<(Span, Effect)>,
    /// Why a probe had to be abandoned, such as a rule that it could not apply.
    pub obstacle: Option<ObstacleSite>,
    /// Whether the run has written to anything that outlives it.
    has_written: bool,
}

/// A cache of the addresses of the arrays and objects that are reachable from global variables.
#[derive(Default)]
pub(crate) struct GlobalHeap {
    addresses: Option<FxHashSet<usize>>,
    /// Whether an instantiation rule has mutated any such array or object.
    pub is_mutated: bool,
}

impl GlobalHeap {
    #[inline]
    pub fn invalidate(&mut self) {
        self.addresses = None;
    }
}

/// The addresses of the arrays and objects reachable from `values`, and the reachable nodes.
/// Follows fields and elements, but not edges.
pub(crate) fn reachable(graph: &Graph, values: &[Value]) -> (FxHashSet<usize>, FxHashSet<NodeId>) {
    let (mut addresses, mut nodes) = (FxHashSet::default(), FxHashSet::default());
    let mut worklist = values.to_vec();
    let is_reference = |value: &&Value| value.address().is_some() || value.node().is_some();
    while let Some(value) = worklist.pop() {
        if value
            .address()
            .is_some_and(|address| !addresses.insert(address))
        {
            continue;
        }
        match &value {
            Value::Array(items) => {
                worklist.extend(items.borrow().iter().filter(is_reference).cloned())
            }
            Value::Object(object) => {
                worklist.extend(object.fields.borrow().iter().filter(is_reference).cloned())
            }
            &Value::Node(node) if nodes.insert(node) => {
                worklist.extend(graph.fields(node).iter().filter(is_reference).cloned())
            }
            _ => {}
        }
    }
    (addresses, nodes)
}

impl Machine<'_> {
    /// Runs a node's instantiation rule. Call this between `begin_scratch` and `release`.
    pub fn instantiate(
        &mut self,
        node: NodeId,
        context: &mut dyn InstantiationContext,
    ) -> Result<Instantiated> {
        let rule = self.program.class(self.graph.class(node)).instantiation;
        let (since, span) = (self.graph.next_serial(), self.graph.span(node));
        let root = self.graph.add(HOLDER, &[], self.graph.origin(node));
        let mut run = Run::new(self);
        run.context = Some(context);
        run.producer = Producer::attached_to(root, since);
        run.monitor = Some(PurityMonitor {
            since: Some(since),
            inputs: vec![Value::Node(node)],
            ..PurityMonitor::default()
        });
        let outcome = rule
            .map(|rule| run.call_function(rule, &[Value::Node(node)]))
            .transpose();
        let monitor = run.monitor.take().unwrap_or_default();
        if monitor.has_written {
            self.graph.pin();
        }
        outcome.map_err(|error| error.at(span))?;
        Ok(Instantiated {
            root,
            impurity: monitor.impurity,
        })
    }

    /// The count in the node's `@Variants`. `None` if there is none, or if it is zero or less,
    /// which means that all copies differ.
    pub fn variants(&mut self, node: NodeId) -> Result<Option<u32>> {
        let Some(count) = self.program.class(self.graph.class(node)).variants else {
            return Ok(None);
        };
        let count = Run::new(self).call_function(count, &[Value::Node(node)])?;
        Ok(u32::try_from(count.int()).ok().filter(|&count| count > 0))
    }
}

impl PurityMonitor {
    pub fn with_inputs(inputs: Vec<Value>) -> Self {
        PurityMonitor {
            inputs,
            ..PurityMonitor::default()
        }
    }
}

impl Run<'_, '_> {
    #[inline]
    pub(crate) fn record_effect(&mut self, effect: Effect, span: Span) {
        // A probe records only writes: the compiler has already checked its other effects.
        if let Some(monitor) = &mut self.monitor
            && (monitor.since.is_some() || effect == Effect::Writes)
        {
            monitor.impurity.get_or_insert((span, effect));
        }
    }

    /// Records a write to something that outlives the run.
    pub(crate) fn record_escaping_write(&mut self, span: Span) {
        self.global_heap.invalidate();
        self.record_effect(Effect::Writes, span);
        if let Some(monitor) = &mut self.monitor {
            monitor.has_written = true;
        }
    }

    /// Records a write to a node's field. Only a built-in attribute of a live node affects the
    /// layout revision.
    #[inline]
    pub(crate) fn record_field_write(&mut self, node: NodeId, field: usize, span: Span) {
        if self.graph.is_live(node) {
            let attributes = self.program.class(self.graph.class(node)).attribute_count;
            self.layout_revision += u64::from(field < attributes);
        }
        let since = self.monitor.as_ref().and_then(|monitor| monitor.since);
        if since.is_some_and(|since| !self.graph.is_fresh(node, since)) {
            self.record_escaping_write(span);
        }
    }

    /// Records that an array, an object or any field of a node is about to change.
    #[inline]
    pub(crate) fn record_mutation(&mut self, changed: &Value, span: Span) {
        if let Some(node) = changed.node() {
            return self.record_field_write(node, 0, span);
        }
        let (machine, Some(monitor)) = (&mut *self.machine, &mut self.monitor) else {
            return self.global_heap.invalidate();
        };
        let Some(address) = changed.address().filter(|_| !monitor.has_written) else {
            return;
        };
        let global_addresses = machine
            .global_heap
            .addresses
            .get_or_insert_with(|| reachable(&machine.graph, &machine.globals).0);
        let is_global = global_addresses.contains(&address);
        let input_addresses = monitor
            .input_addresses
            .get_or_insert_with(|| reachable(&machine.graph, &monitor.inputs).0);
        if is_global || input_addresses.contains(&address) {
            machine.global_heap.is_mutated |= is_global && monitor.since.is_some();
            self.record_escaping_write(span);
        }
    }
}
