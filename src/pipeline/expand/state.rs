//! All that an expansion keeps between one node and the next.

use glam::{DAffine3, DMat3};
use rustc_hash::FxHashMap;

use super::Options;
use super::blame::{Blame, Cause};
use super::fingerprint::{Fingerprint, Fingerprints};
use super::listing::Lister;
use super::memo::Memo;
use super::places::Places;
use super::ranks::Tallies;
use super::scope::Scope;
use super::turtle::{self, Inputs, Turtle};
use super::walk::Step;
use crate::base::error::{SourceId, Span};
use crate::base::random::Key;
use crate::nodes::{BUILT_INS, BuiltIn, Cache, NodeRole, Variable, has_lod};
use crate::scene::{Instance, PaintId, Prototype, Role, SceneBuilder, Target};
use crate::xl::compile::{Class, Program};
use crate::xl::grow::{Machine, Site};
use crate::xl::value::ClassId;

/// Why the graph is being walked.
pub(super) enum Purpose {
    Scene,
    /// Only to follow the turtle.
    Path,
    /// To note where a component would put its copies.
    Sites(Vec<Site>),
}

/// What the walk needs to know of a class.
#[derive(Clone, Copy)]
pub(super) struct Kind {
    pub built_in: Option<&'static BuiltIn>,
    pub instantiates: bool,
    pub has_variants: bool,
    pub is_module: bool,
    pub has_lod: bool,
    /// Whether its instantiation rule may draw what is behind its edges.
    pub follows_edges: bool,
    /// The module of the library that it is or extends.
    pub library: Option<ClassId>,
    /// From its name, so that it stays the same when other classes come and go.
    pub tag: u64,
}

/// The runs of one module's instantiation rule that lie inside one another. What they could not
/// share is one plant, which may have as many nodes as it could have in the graph.
#[derive(Clone, Copy, Default)]
pub(super) struct Recursion {
    depth: u64,
    nodes: u64,
}

impl Recursion {
    /// Notes a run that has `made` nodes, and returns how many there are since the outermost began.
    pub fn enter(&mut self, made: u64) -> u64 {
        let earlier = if self.depth == 0 { 0 } else { self.nodes };
        (self.depth, self.nodes) = (self.depth + 1, earlier + made);
        self.nodes
    }

    pub fn leave(&mut self) {
        self.depth -= 1;
    }
}

pub(super) struct State {
    pub options: Options,
    pub purpose: Purpose,
    pub seed: Key,
    kinds: Vec<Kind>,
    library_files: Vec<SourceId>,

    pub turtle: Turtle,
    /// The innermost part that is being expanded.
    pub scope: Scope,
    pub places: Places,
    /// What the walk has still to do, and the turtles at the forks that it will go back to.
    pub steps: Vec<Step>,
    pub forks: Vec<Turtle>,
    /// How many parts are open.
    pub depth: u64,
    /// How many of them are stands.
    pub stands: u32,
    /// By class.
    pub recursions: Vec<Recursion>,
    pub visits: u64,

    pub builder: SceneBuilder,
    pub cache: Cache,
    pub fingerprints: Fingerprints,
    pub memo: Memo,
    pub tallies: Tallies,
    pub lister: Lister,
    pub blame: Blame,
    /// How many instances the prototypes and the open parts hold.
    pub instances: u64,
    /// How many copies, and runs of an instantiation rule, came to nothing that is seen.
    pub blanks: u64,
}

impl Kind {
    fn of(class: &Class, program: &Program) -> Kind {
        let mut name = Fingerprint::default();
        name.add_text(&class.name);
        let built_in = class.built_in.map(|index| BUILT_INS[index]);
        let mut supertypes = class.supertypes.iter().copied();
        Kind {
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

    /// Whether it is a component or has a rule, and so may be random.
    pub fn is_ranked(self) -> bool {
        self.has_lod || self.instantiates
    }
}

impl State {
    pub fn new(machine: &Machine<'_>, options: Options, purpose: Purpose) -> Self {
        let program = machine.program();
        let classes = (0..program.class_count() as u32).map(|id| program.class(ClassId(id)));
        let library = classes.clone().filter(|class| class.is_library);
        let mut library_files: Vec<_> = library
            .filter_map(|class| Some(class.span?.source))
            .collect();
        library_files.dedup();
        let seed = Key(machine.seed());
        State {
            options,
            purpose,
            seed,
            kinds: classes.map(|class| Kind::of(class, program)).collect(),
            library_files,
            turtle: Turtle::default(),
            scope: Scope::at(DAffine3::IDENTITY),
            places: Places::new(seed),
            steps: Vec::new(),
            forks: Vec::new(),
            depth: 0,
            stands: 0,
            recursions: vec![Recursion::default(); program.class_count()],
            visits: 0,
            builder: SceneBuilder::default(),
            cache: Cache::default(),
            fingerprints: Fingerprints::default(),
            tallies: Tallies::default(),
            memo: Memo::default(),
            lister: Lister::new(options.listing),
            blame: Blame::default(),
            instances: 0,
            blanks: 0,
        }
    }

    #[inline]
    pub fn kind(&self, class: ClassId) -> Kind {
        self.kinds[class.0 as usize]
    }

    /// The size of what is stored so far: instances and triangles.
    pub fn stored(&self) -> u64 {
        self.instances + self.builder.stored_triangles()
    }

    /// Notes that the open part depends on something, unless the part has set that itself.
    #[inline]
    pub fn depend(&mut self, cause: Cause) {
        if !self.turtle.own.meets(cause.input) {
            self.scope.depend(cause);
        }
    }

    #[inline]
    pub fn read(&mut self, variable: Variable, span: Span) -> f64 {
        if !self
            .turtle
            .own
            .with(self.scope.read)
            .meets(Inputs::of(variable))
        {
            self.scope.depend(Cause::variable(variable, span));
        }
        self.turtle.variables[variable as usize]
    }

    pub fn is_in_library(&self, span: Span) -> bool {
        self.library_files.contains(&span.source)
    }

    pub fn read_world(&mut self, span: Span) -> DAffine3 {
        self.depend(Cause::world(span));
        self.world()
    }

    pub fn read_attitude(&mut self, span: Span) -> DMat3 {
        self.depend(Cause::attitude(span));
        turtle::attitude(self.scope.start.matrix3 * self.turtle.frame.matrix3)
    }

    pub fn read_key(&mut self, span: Span) -> Key {
        self.depend(Cause::random(span));
        self.places.key()
    }

    /// `rnd` of the enclosing copy.
    pub fn read_rnd(&mut self, span: Span) -> f64 {
        self.depend(Cause::random(span));
        self.places.copy_key().unit()
    }

    /// Keeps levels of detail from thinning the open part.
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

    /// The turtle's frame in the scene.
    pub fn world(&self) -> DAffine3 {
        self.scope.start * self.turtle.frame
    }
}
