//! The interpreter's state: the graph, the global variables, the call stack and the queued changes.

use std::any::{Any, TypeId};
use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::instantiate::GlobalHeap;
use super::native::Native;
use super::pending::DerivationQueue;
use crate::base::error::{Error, Result};
use crate::base::files::Files;
use crate::base::job::Job;
use crate::base::limits::Limit;
use crate::xl::compile::{ObstacleSite, Primitive, Program, mode};
use crate::xl::graph::{ArenaMark, EdgeBits, Graph, OriginId, QueuedEdge};
use crate::xl::grow::{JavaRandom, Senses};
use crate::xl::value::{ClassId, NodeId, Object, Value};

/// A program with its graph and variables.
pub(crate) struct Machine<'a> {
    pub(crate) program: &'a Program,
    pub(crate) job: &'a Job,
    files: &'a Files,
    senses: &'a dyn Senses,
    pub(crate) natives: Vec<&'static Native>,
    pub(crate) graph: Graph,
    pub(crate) globals: Vec<Value>,
    /// Whether each global's initialiser has been started.
    pub(super) is_initialized: Vec<bool>,
    /// The call stack: the frames of the running functions. It is also a GC root.
    pub(crate) stack: Vec<Value>,
    /// The call depth.
    pub(crate) depth: u64,
    /// Counts loop iterations and calls, to poll for cancellation at intervals.
    pub(crate) ticks: u32,
    /// The exception object for the error that is propagating, if a scene may catch that error.
    pub(crate) thrown: Option<Value>,
    pub(crate) queue: DerivationQueue,
    /// The derivation mode, made of the constants in [`mode`].
    pub(crate) mode: i32,
    /// Whether matching is injective: different pattern nodes must match different graph nodes.
    pub(crate) is_injective: bool,
    /// Caches `extent_classes` for each class. An entry is valid while the graph has the number of
    /// classes that is stored with it.
    pub(crate) extent_class_cache: FxHashMap<ClassId, (usize, Rc<[ClassId]>)>,
    seed: u64,
    pub(crate) random: JavaRandom,
    pub(crate) layout_revision: u64,
    pub(crate) global_heap: GlobalHeap,
    pub(crate) factorize_obstacle: Option<ObstacleSite>,
    /// Each group's body and the number of nodes that it stands for, inner groups first.
    pub(crate) group_bodies: Vec<(NodeId, u64)>,
    library_state: FxHashMap<TypeId, Box<dyn Any>>,
}

impl<'a> Machine<'a> {
    /// A machine whose graph is only the root.
    pub fn new(
        program: &'a Program,
        natives: Vec<&'static Native>,
        seed: u64,
        files: &'a Files,
        job: &'a Job,
        senses: &'a dyn Senses,
    ) -> Self {
        Machine {
            program,
            job,
            files,
            senses,
            natives,
            graph: Graph::new(program.origins.clone()),
            globals: program
                .globals
                .iter()
                .map(|global| global.default_value.clone())
                .collect(),
            is_initialized: vec![false; program.globals.len()],
            stack: Vec::new(),
            depth: 0,
            ticks: 0,
            thrown: None,
            queue: DerivationQueue::default(),
            mode: mode::DEFAULT,
            is_injective: true,
            extent_class_cache: FxHashMap::default(),
            seed,
            random: JavaRandom::new(seed as i64),
            layout_revision: 0,
            global_heap: GlobalHeap::default(),
            factorize_obstacle: None,
            group_bodies: Vec::new(),
            library_state: FxHashMap::default(),
        }
    }

    pub fn program(&self) -> &'a Program {
        self.program
    }

    pub fn files(&self) -> &'a Files {
        self.files
    }

    pub fn job(&self) -> &'a Job {
        self.job
    }

    pub fn senses(&self) -> &'a dyn Senses {
        self.senses
    }

    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// A counter that changes with the graph or any built-in attribute, and so whenever a turtle
    /// frame may change.
    pub fn layout_revision(&self) -> u64 {
        self.layout_revision
    }

    pub fn begin_scratch(&mut self) -> ArenaMark {
        self.graph.begin_scratch()
    }

    pub fn release(&mut self, mark: ArenaMark) {
        self.graph.release(mark);
    }

    /// Why the steps were not factorized: a span, and a phrase that follows "it" in the report.
    pub fn factorize_obstacle(&self) -> Option<ObstacleSite> {
        self.factorize_obstacle
    }

    /// The library's state of type `T`, created on first use and kept as long as the machine.
    pub fn library_state<T: Any + Default>(&mut self) -> &mut T {
        let entry = self.library_state.entry(TypeId::of::<T>());
        let entry = entry.or_insert_with(|| Box::new(T::default()));
        entry
            .downcast_mut()
            .expect("entries are keyed by their type")
    }

    /// Creates a detached node or an object with default fields, without running a constructor.
    pub fn allocate(&mut self, class: ClassId) -> Result<Value> {
        self.allocate_at(class, OriginId::default())
    }

    #[inline]
    pub(super) fn allocate_at(&mut self, id: ClassId, origin: OriginId) -> Result<Value> {
        let class = self.program.class(id);
        if !class.is_node {
            let mut fields = class.defaults.clone();
            unshare_arrays(&mut fields);
            let object = Object {
                class: id,
                built_in: class.declaration,
                fields: RefCell::new(fields),
            };
            return Ok(Value::Object(Rc::new(object)));
        }
        self.check_node_limit()?;
        let node = self.graph.add(id, &class.defaults, origin);
        if class.has_array_default {
            unshare_arrays(self.graph.fields_mut(node));
        }
        Ok(Value::Node(node))
    }

    /// Fails if the graph cannot take another node.
    #[inline]
    pub(crate) fn check_node_limit(&self) -> Result<()> {
        // Node, edge and field indices are 32 bits wide, however high the limit is set.
        if self.graph.is_full() {
            return Err(
                Error::new("the graph has more nodes or fields than Boscage can number")
                    .hint("run fewer steps"),
            );
        }
        self.job
            .limits
            .check(Limit::Nodes, self.graph.size_for_limit())
    }

    /// Creates an instance of a library or built-in class. `fields` are its first fields, and the
    /// rest take their defaults.
    pub fn make(&mut self, class: &str, fields: &[Value]) -> Result<Value> {
        let id = self.program.predefined.get(class).copied();
        let instance =
            self.allocate(id.ok_or_else(|| Error::new(format!("there is no type `{class}`")))?)?;
        let fill = |own: &mut [Value]| {
            own.iter_mut()
                .zip(fields)
                .for_each(|(own, given)| own.clone_from(given))
        };
        match &instance {
            Value::Object(object) => fill(&mut object.fields.borrow_mut()),
            Value::Node(node) => fill(self.graph.fields_mut(*node)),
            _ => {}
        }
        Ok(instance)
    }

    /// Mutable access to a node's fields. For a live node, this advances the layout revision.
    pub fn fields_mut(&mut self, node: NodeId) -> &mut [Value] {
        if self.graph.is_live(node) {
            self.layout_revision += 1;
        }
        self.graph.fields_mut(node)
    }

    /// Queues a new edge, or adds it at once if both nodes are detached.
    pub fn link(&mut self, from: NodeId, to: NodeId, bits: EdgeBits) {
        if self.graph.is_live(from) || self.graph.is_live(to) {
            self.queue
                .changes
                .added_edges
                .push(QueuedEdge { from, to, bits });
        } else {
            self.graph.connect(from, to, bits);
        }
    }

    /// The class of any value but null or an array.
    #[inline]
    pub fn class_of(&self, value: &Value) -> Option<ClassId> {
        let boxed = |primitive: Primitive| self.program.well_known.boxes[primitive as usize];
        Some(match value {
            Value::Node(node) => self.graph.class(*node),
            Value::Object(object) => object.class,
            Value::Null | Value::Array(_) => return None,
            Value::Text(_) => self.program.well_known.string,
            Value::Bool(_) => boxed(Primitive::Boolean),
            Value::Int(_) => boxed(Primitive::Int),
            Value::Long(_) => boxed(Primitive::Long),
            Value::Float(_) => boxed(Primitive::Float),
            Value::Double(_) => boxed(Primitive::Double),
        })
    }

    /// Polls for cancellation. Every loop iteration and call ticks, so an endless one can be
    /// stopped.
    #[inline]
    pub(crate) fn tick(&mut self) -> Result<()> {
        self.ticks = self.ticks.wrapping_add(1);
        if self.ticks.is_multiple_of(1 << 10) {
            self.job.checkpoint()
        } else {
            Ok(())
        }
    }
}

/// Gives an instance its own copy of each array among its class's defaults.
fn unshare_arrays(fields: &mut [Value]) {
    for field in fields {
        if let Value::Array(items) = field {
            let items = items.borrow().clone();
            *field = Value::array(items);
        }
    }
}
