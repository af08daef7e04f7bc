//! The state of a running program: its graph, its variables and its queue of changes.

use std::any::{Any, TypeId};
use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::instantiate::Lasting;
use super::native::Native;
use super::pending::Queue;
use crate::base::error::{Error, Result};
use crate::base::files::Files;
use crate::base::job::Job;
use crate::base::limits::Limit;
use crate::xl::compile::{Obstacle, Primitive, Program, mode};
use crate::xl::graph::{EdgeBits, Graph, Link, Mark, OriginId};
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
    /// Whether each global's initializer has been started.
    pub(super) is_initialized: Vec<bool>,
    /// The frames of the functions that are running.
    pub(crate) stack: Vec<Value>,
    pub(crate) depth: u64,
    /// Counts the work since the job was last asked whether to go on.
    pub(crate) ticks: u32,
    /// The exception that the error on its way up stands for, if a scene may catch it.
    pub(crate) thrown: Option<Value>,
    pub(crate) queue: Queue,
    pub(crate) mode: i32,
    /// Whether two nodes of a pattern must match different nodes.
    pub(crate) is_injective: bool,
    /// For a class, the classes of its extent in the order of matching, and how many classes
    /// the graph had when they were sorted.
    pub(crate) families: FxHashMap<ClassId, (usize, Rc<[ClassId]>)>,
    seed: u64,
    pub(crate) random: JavaRandom,
    pub(crate) layout_revision: u64,
    pub(crate) lasting: Lasting,
    pub(crate) unfactorized: Option<Obstacle>,
    /// The bodies of the groups, inner ones first, each with how many nodes it stands for.
    pub(crate) bodies: Vec<(NodeId, u64)>,
    kept: FxHashMap<TypeId, Box<dyn Any>>,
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
                .map(|global| global.zero.clone())
                .collect(),
            is_initialized: vec![false; program.globals.len()],
            stack: Vec::new(),
            depth: 0,
            ticks: 0,
            thrown: None,
            queue: Queue::default(),
            mode: mode::DEFAULT,
            is_injective: true,
            families: FxHashMap::default(),
            seed,
            random: JavaRandom::new(seed as i64),
            layout_revision: 0,
            lasting: Lasting::default(),
            unfactorized: None,
            bodies: Vec::new(),
            kept: FxHashMap::default(),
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

    /// Changes whenever the graph or a built-in attribute does, and so whenever a frame may.
    pub fn layout_revision(&self) -> u64 {
        self.layout_revision
    }

    pub fn scratch(&mut self) -> Mark {
        self.graph.scratch()
    }

    pub fn release(&mut self, mark: Mark) {
        self.graph.release(mark);
    }

    /// The place and the reason (to follow "it") that kept the steps from being factorized.
    pub fn unfactorized(&self) -> Option<Obstacle> {
        self.unfactorized
    }

    /// Whatever the library keeps for the length of a run, by type.
    pub fn kept<T: Any + Default>(&mut self) -> &mut T {
        let entry = self.kept.entry(TypeId::of::<T>());
        let entry = entry.or_insert_with(|| Box::new(T::default()));
        entry
            .downcast_mut()
            .expect("entries are keyed by their type")
    }

    /// Makes a loose node or an object with its default fields, running no constructor.
    pub fn allocate(&mut self, class: ClassId) -> Result<Value> {
        self.allocate_at(class, OriginId::default())
    }

    #[inline]
    pub(super) fn allocate_at(&mut self, id: ClassId, origin: OriginId) -> Result<Value> {
        let class = self.program.class(id);
        if !class.is_node {
            let mut fields = class.defaults.clone();
            separate_arrays(&mut fields);
            let object = Object {
                class: id,
                built_in: class.declaration,
                fields: RefCell::new(fields),
            };
            return Ok(Value::Object(Rc::new(object)));
        }
        self.check_room()?;
        let node = self.graph.add(id, &class.defaults, origin);
        if class.has_array_default {
            separate_arrays(self.graph.fields_mut(node));
        }
        Ok(Value::Node(node))
    }

    /// Fails if the graph cannot take another node.
    #[inline]
    pub(crate) fn check_room(&self) -> Result<()> {
        // Numbers of nodes, edges and fields are 32 bits wide, whatever the limit is raised to.
        if self.graph.is_full() {
            return Err(
                Error::new("the graph has more nodes or fields than Boscage can number")
                    .hint("run fewer steps"),
            );
        }
        self.job.limits.check(Limit::Nodes, self.graph.weight())
    }

    /// An instance of a library or built-in class. `fields` lead, and the rest have their defaults.
    pub fn make(&mut self, class: &str, fields: &[Value]) -> Result<Value> {
        let id = self.program.predefined.get(class).copied();
        let made =
            self.allocate(id.ok_or_else(|| Error::new(format!("there is no type `{class}`")))?)?;
        let fill = |own: &mut [Value]| {
            own.iter_mut()
                .zip(fields)
                .for_each(|(own, given)| own.clone_from(given))
        };
        match &made {
            Value::Object(object) => fill(&mut object.fields.borrow_mut()),
            Value::Node(node) => fill(self.graph.fields_mut(*node)),
            _ => {}
        }
        Ok(made)
    }

    /// Changes a node's fields.
    pub fn fields_mut(&mut self, node: NodeId) -> &mut [Value] {
        if self.graph.is_live(node) {
            self.layout_revision += 1;
        }
        self.graph.fields_mut(node)
    }

    /// Queues an edge, or between loose nodes makes it at once.
    pub fn link(&mut self, from: NodeId, to: NodeId, bits: EdgeBits) {
        if self.graph.is_live(from) || self.graph.is_live(to) {
            self.queue.changes.added_edges.push(Link { from, to, bits });
        } else {
            self.graph.connect(from, to, bits);
        }
    }

    /// The class of any value but null or an array.
    #[inline]
    pub fn class_of(&self, value: &Value) -> Option<ClassId> {
        let boxed = |primitive: Primitive| self.program.known.boxes[primitive as usize];
        Some(match value {
            Value::Node(node) => self.graph.class(*node),
            Value::Object(object) => object.class,
            Value::Null | Value::Array(_) => return None,
            Value::Text(_) => self.program.known.string,
            Value::Bool(_) => boxed(Primitive::Boolean),
            Value::Int(_) => boxed(Primitive::Int),
            Value::Long(_) => boxed(Primitive::Long),
            Value::Float(_) => boxed(Primitive::Float),
            Value::Double(_) => boxed(Primitive::Double),
        })
    }

    /// Every loop and call goes through here, so that an endless one can be stopped.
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
fn separate_arrays(fields: &mut [Value]) {
    for field in fields {
        if let Value::Array(items) = field {
            let items = items.borrow().clone();
            *field = Value::array(items);
        }
    }
}
