//! The state that an expansion keeps from one node to the next.

use std::collections::BTreeMap;

use glam::{DAffine3, DMat3};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Options;
use super::fingerprint::{Fingerprint, FingerprintCache};
use super::idle::IdleNode;
use super::key_path::KeyPath;
use super::listing::RowCollector;
use super::memo::Memo;
use super::ranks::TagCountCache;
use super::scope::ExpansionScope;
use super::sharing_report::{Dependency, SharingReport};
use super::turtle::{self, InputMask, Turtle};
use super::walk::PendingVisit;
use crate::base::error::{SourceId, Span};
use crate::base::random::Key;
use crate::nodes::{BUILT_INS, BuiltIn, Cache, NodeRole, Variable, has_lod};
use crate::scene::{Instance, PaintId, Prototype, Role, SceneBuilder, Target};
use crate::xl::compile::{Class, Program};
use crate::xl::grow::{ArrangeSite, Machine};
use crate::xl::value::ClassId;

/// Why the graph is being walked.
pub(super) enum WalkMode {
    Scene,
    /// Only to follow the turtle.
    TurtleOnly,
    /// To record the sites at which a component would place its copies.
    Sites(Vec<ArrangeSite>),
}

/// The properties of a class that the walk needs.
#[derive(Clone, Copy)]
pub(super) struct ClassTraits {
    pub built_in: Option<&'static BuiltIn>,
    pub instantiates: bool,
    pub has_variants: bool,
    /// Whether the class is declared in XL source, as opposed to built in.
    pub is_module: bool,
    pub has_lod: bool,
    /// Whether its instantiation rule may draw the subgraphs behind its edges.
    pub follows_edges: bool,
    /// The library module that the class is or extends.
    pub library: Option<ClassId>,
    /// A hash of the class's name, so that it stays the same when other classes come and go.
    pub tag: u64,
}

/// Counts the nodes created by the nested runs of one module's instantiation rule. These unshared
/// nodes make up one plant, which gets the same node limit as it would have in the graph.
#[derive(Clone, Copy, Default)]
pub(super) struct Recursion {
    depth: u64,
    nodes: u64,
}

impl Recursion {
    /// Enters a run that created `made` nodes. Returns the total since the outermost run began.
    pub fn enter(&mut self, made: u64) -> u64 {
        let earlier = if self.depth == 0 { 0 } else { self.nodes };
        (self.depth, self.nodes) = (self.depth + 1, earlier + made);
        self.nodes
    }

    pub fn leave(&mut self) {
        self.depth -= 1;
    }
}

pub(super) struct ExpanderState {
    pub options: Options,
    pub mode: WalkMode,
    pub seed: Key,
    class_traits: Vec<ClassTraits>,
    library_files: Vec<SourceId>,

    pub turtle: Turtle,
    /// The innermost substructure that is being expanded.
    pub scope: ExpansionScope,
    pub key_path: KeyPath,
    /// The walk's stack of pending visits.
    pub pending_visits: Vec<PendingVisit>,
    /// The turtle saved at each fork that the walk will return to.
    pub forks: Vec<Turtle>,
    /// The nodes that still wait for something to act on, oldest first.
    pub idle: Vec<IdleNode>,
    /// The places in the text whose nodes have waited in vain at least once, with their class.
    pub abandoned: BTreeMap<Span, ClassId>,
    /// The places in the text whose nodes have acted on something.
    pub effective: FxHashSet<Span>,
    /// How many nested substructures are being expanded.
    pub depth: u64,
    /// How many of the nested substructures are stands.
    pub stand_depth: u32,
    /// Indexed by class.
    pub recursions: Vec<Recursion>,
    /// Counts the calls of `poll_job`.
    pub visits: u64,

    pub builder: SceneBuilder,
    pub cache: Cache,
    pub fingerprints: FingerprintCache,
    pub memo: Memo,
    pub tag_counts: TagCountCache,
    pub row_collector: RowCollector,
    pub sharing_report: SharingReport,
    /// How many instances the prototypes and the open scopes hold.
    pub instances: u64,
    /// How many copies, and runs of an instantiation rule, drew nothing.
    pub empty_copies: u64,
}

impl ClassTraits {
    fn of(class: &Class, program: &Program) -> ClassTraits {
        let mut name = Fingerprint::default();
        name.add_text(&class.name);
        let built_in = class.built_in.map(|index| BUILT_INS[index]);
        let mut supertypes = class.supertypes.iter().copied();
        ClassTraits {
            built_in,
            has_lod: built_in.is_some_and(|built_in| has_lod(built_in.declaration)),
            follows_edges: class.calls_get_first || class.graph_effect.is_some(),
            library: supertypes.find(|&base| program.class(base).is_library),
            instantiates: class.instantiates,
            has_variants: class.has_variants,
            is_module: class.span.is_some(),
            tag: name.word(),
        }
    }

    /// The role of the nearest built-in type that the class is or extends.
    pub fn role(self) -> NodeRole {
        self.built_in
            .map_or(NodeRole::Plain, |built_in| built_in.role)
    }

    /// Whether the class is a component or has an instantiation rule, and so may be random.
    pub fn is_ranked(self) -> bool {
        self.has_lod || self.instantiates
    }
}

impl ExpanderState {
    pub fn new(machine: &Machine<'_>, options: Options, mode: WalkMode) -> Self {
        let program = machine.program();
        let classes = (0..program.class_count() as u32).map(|id| program.class(ClassId(id)));
        let library = classes.clone().filter(|class| class.is_library);
        let mut library_files: Vec<_> = library
            .filter_map(|class| Some(class.span?.source))
            .collect();
        library_files.dedup();
        let seed = Key(machine.seed());
        ExpanderState {
            options,
            mode,
            seed,
            class_traits: classes
                .map(|class| ClassTraits::of(class, program))
                .collect(),
            library_files,
            turtle: Turtle::default(),
            scope: ExpansionScope::at(DAffine3::IDENTITY),
            key_path: KeyPath::new(seed),
            pending_visits: Vec::new(),
            forks: Vec::new(),
            idle: Vec::new(),
            abandoned: BTreeMap::new(),
            effective: FxHashSet::default(),
            depth: 0,
            stand_depth: 0,
            recursions: vec![Recursion::default(); program.class_count()],
            visits: 0,
            builder: SceneBuilder::default(),
            cache: Cache::default(),
            fingerprints: FingerprintCache::default(),
            tag_counts: TagCountCache::default(),
            memo: Memo::default(),
            row_collector: RowCollector::new(options.listing),
            sharing_report: SharingReport::default(),
            instances: 0,
            empty_copies: 0,
        }
    }

    #[inline]
    pub fn traits(&self, class: ClassId) -> ClassTraits {
        self.class_traits[class.0 as usize]
    }

    /// The size of what is stored so far: instances and triangles.
    pub fn stored_size(&self) -> u64 {
        self.instances + self.builder.stored_triangles()
    }

    /// Records a dependency of the current substructure, unless the substructure has set that input
    /// itself.
    #[inline]
    pub fn add_dependency(&mut self, dependency: Dependency) {
        if !self.turtle.write_set.intersects(dependency.input) {
            self.scope.add_dependency(dependency);
        }
    }

    #[inline]
    pub fn read(&mut self, variable: Variable, span: Span) -> f64 {
        if !self
            .turtle
            .write_set
            .union(self.scope.read_set)
            .intersects(InputMask::of(variable))
        {
            self.scope
                .add_dependency(Dependency::variable(variable, span));
        }
        self.turtle.variables[variable as usize]
    }

    pub fn is_in_library(&self, span: Span) -> bool {
        self.library_files.contains(&span.source)
    }

    pub fn read_world(&mut self, span: Span) -> DAffine3 {
        self.add_dependency(Dependency::world(span));
        self.world()
    }

    pub fn read_attitude(&mut self, span: Span) -> DMat3 {
        self.add_dependency(Dependency::attitude(span));
        turtle::attitude(self.scope.start.matrix3 * self.turtle.frame.matrix3)
    }

    pub fn read_key(&mut self, span: Span) -> Key {
        self.add_dependency(Dependency::random(span));
        self.key_path.key()
    }

    /// `rnd` of the enclosing copy.
    pub fn read_rnd(&mut self, span: Span) -> f64 {
        self.add_dependency(Dependency::random(span));
        self.key_path.copy_key().unit()
    }

    /// Marks the current substructure so that levels of detail do not simplify it.
    pub fn keep_detail(&mut self) {
        if self.scope.role != Role::Stand {
            self.scope.role = Role::Detailed;
            return;
        }
        // The plants of a stand are exported one by one, so each must bear the mark itself.
        let mut marked = FxHashMap::default();
        for instance in &mut self.scope.instances {
            let target = instance.target();
            let id = *marked.entry(target).or_insert_with(|| {
                let name = match target {
                    Target::Prototype(id) => self.builder.built().prototype(id).name.clone(),
                    Target::Shape(_) => String::new(),
                };
                self.instances += 1;
                self.builder.prototype(Prototype {
                    name,
                    role: Role::Detailed,
                    instances: vec![Instance::new(target, DAffine3::IDENTITY, PaintId::INHERIT)],
                })
            });
            let transform = instance.transform().as_daffine3();
            *instance = Instance::new(Target::Prototype(id), transform, instance.paint);
        }
    }

    /// The turtle's frame in world space.
    pub fn world(&self) -> DAffine3 {
        self.scope.start * self.turtle.frame
    }
}
