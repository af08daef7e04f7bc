//! Expands a part that may repeat, or finds it expanded already, and puts it down.

use std::mem;
use std::rc::Rc;

use glam::DAffine3;
use smallvec::{SmallVec, smallvec};

use super::Expander;
use super::blame::{Cause, Reckoning};
use super::fingerprint::Fingerprint;
use super::here::Around;
use super::memo::Circumstances;
use super::scope::{Outcome, Scope};
use super::turtle::Turtle;
use crate::base::error::{Error, Result};
use crate::base::job::{Job, with_stack};
use crate::base::limits::Limit;
use crate::base::random::Key;
use crate::nodes::{Behaviour, NodeRole};
use crate::scene::{Form, Instance, Paint, PaintId, Prototype, Role, Shape, Target};
use crate::xl::value::{NodeId, Value};

/// A part that differs from copy to copy gets a prototype only if it has more instances than this.
const FEW_INSTANCES: usize = 4;

/// Something that is expanded in a frame of its own.
#[derive(Clone, Copy)]
pub(super) enum Part<'p> {
    /// What a module's instantiation rule draws.
    Rule(NodeId),
    /// What a built-in draws, with the copies that it places.
    Component(NodeId, Behaviour),
    /// All that is drawn from each of these nodes on.
    Subtrees(&'p [NodeId]),
    /// What a node of a rose tree was derived into.
    Stretch(NodeId),
}

impl Part<'_> {
    /// The node whose name and arguments it goes by.
    pub fn node(self) -> Option<NodeId> {
        match self {
            Part::Rule(node) | Part::Component(node, _) => Some(node),
            Part::Subtrees(_) | Part::Stretch(_) => None,
        }
    }

    fn moves_turtle(self) -> bool {
        matches!(self, Part::Component(..) | Part::Stretch(_))
    }
}

/// The part around the one that is being expanded, set aside until that is done.
struct Outer {
    turtle: Turtle,
    scope: Scope,
    reckoning: Reckoning,
    prototypes: usize,
    shapes: usize,
    fixtures: usize,
}

impl Expander<'_, '_> {
    /// Puts a part down where the turtle stands.
    pub(super) fn share(&mut self, part: Part<'_>) -> Result<()> {
        let variant = self.variant(part)?;
        let outcome = self.outcome(part, variant)?;
        self.put_down(&outcome)?;
        self.adopt_lead(&outcome);
        Ok(())
    }

    /// The part as it comes out where the turtle stands.
    pub(super) fn outcome(&mut self, part: Part<'_>, variant: Option<Key>) -> Result<Rc<Outcome>> {
        let structure = self
            .state
            .options
            .factorize
            .then(|| self.structure(part, variant));
        let state = &mut *self.state;
        let now = Circumstances {
            turtle: &state.turtle,
            outer_axes: &state.scope.start.matrix3,
        };
        if let Some(outcome) = structure.and_then(|structure| state.memo.find(structure, now)) {
            self.skip_ranks(part);
            return Ok(outcome);
        }
        let outer = self.open(variant);
        self.fill(part)?;
        self.close(part, variant, structure, outer)
    }

    fn structure(&mut self, part: Part<'_>, variant: Option<Key>) -> Fingerprint {
        let (graph, fingerprints) = (self.machine.graph(), &mut self.state.fingerprints);
        let (mut print, tag) = match part {
            Part::Rule(node) => (fingerprints.node(graph, node), 0),
            Part::Component(node, _) => (fingerprints.node(graph, node), 1),
            Part::Stretch(body) => (fingerprints.subgraph(graph, body), 2),
            Part::Subtrees(roots) => {
                let mut print = Fingerprint::default();
                for &root in roots {
                    print.join(fingerprints.subgraph(graph, root));
                }
                (print, 3)
            }
        };
        print.add(tag ^ variant.map_or(0, |key| key.0));
        print
    }

    /// Boxed, and not inlined, to keep a deep recursion's stack small.
    #[inline(never)]
    fn open(&mut self, variant: Option<Key>) -> Box<Outer> {
        let state = &mut *self.state;
        // A variant is grown upright at the origin, wherever its copies come to stand.
        let start = if variant.is_some() {
            DAffine3::IDENTITY
        } else {
            state.world()
        };
        let built = state.builder.built();
        let outer = Box::new(Outer {
            turtle: state.turtle.clone(),
            reckoning: state.blame.open(state.stored()),
            prototypes: built.prototypes.len(),
            shapes: built.shapes.len(),
            fixtures: built.lighting.lamps.len() + built.cameras.len(),
            scope: mem::replace(&mut state.scope, Scope::at(start)),
        });
        state.scope.is_painted =
            variant.is_none() && (outer.scope.is_painted || state.turtle.paint != Paint::INHERIT);
        state.turtle.restart();
        if let Some(key) = variant {
            state.enter_variant(key);
        }
        outer
    }

    fn fill(&mut self, part: Part<'_>) -> Result<()> {
        self.state.depth += 1;
        self.machine
            .job()
            .limits
            .check(Limit::Recursion, self.state.depth)?;
        with_stack(|| match part {
            Part::Rule(node) => self.instantiate(node),
            Part::Component(node, act) => self.run_component(node, act),
            Part::Stretch(root) | Part::Subtrees(&[root]) => self.walk(root),
            Part::Subtrees(roots) => roots
                .iter()
                .try_for_each(|&root| self.share(Part::Subtrees(&[root]))),
        })?;
        self.state.depth -= 1;
        Ok(())
    }

    fn run_component(&mut self, node: NodeId, act: Behaviour) -> Result<()> {
        let followed = self.behave(node, act)?;
        self.warn_of_dropped(node, followed);
        if self.keeps_detail(node, self.state.kind(self.machine.graph().class(node))) {
            self.state.keep_detail();
        }
        Ok(())
    }

    fn instantiate(&mut self, node: NodeId) -> Result<()> {
        let mark = self.machine.scratch();
        let older = self.machine.graph().id_bound();
        let mut around = Around::new(self.state, self.machine.graph().span(node));
        let products = self.machine.instantiate(node, &mut around)?;
        if let Some((span, effect)) = products.impure {
            self.state.depend(Cause::effect(effect, span));
            self.state.fingerprints.forget_arrays();
        }
        let class = self.machine.graph().class(node).0 as usize;
        let made = self.machine.graph().id_bound() - older;
        let held = self.state.recursions[class].enter(made as u64);
        if self.state.options.factorize {
            self.machine.job().limits.check(Limit::Nodes, held)?;
        }
        self.walk(products.root)?;
        self.state.recursions[class].leave();
        if self.state.scope.instances.is_empty() {
            self.count_blank()?;
        }
        self.machine.release(mark);
        self.state
            .fingerprints
            .forget_released(self.machine.graph());
        Ok(())
    }

    #[inline(never)]
    fn close(
        &mut self,
        part: Part<'_>,
        variant: Option<Key>,
        structure: Option<Fingerprint>,
        outer: Box<Outer>,
    ) -> Result<Rc<Outcome>> {
        let state = &mut *self.state;
        let mut scope = mem::replace(&mut state.scope, outer.scope);
        let mut exit = mem::replace(&mut state.turtle, outer.turtle);
        if scope.role == Role::Stand {
            state.stands -= 1;
        }
        if variant.is_some() {
            let built = state.builder.built();
            if built.lighting.lamps.len() + built.cameras.len() > outer.fixtures {
                return Err(
                    Error::new("a module with @Variants cannot hold a light or a camera")
                        .hint("put it beside the module, or remove @Variants"),
                );
            }
            state.leave_variant(&mut scope, &mut exit);
        }
        let instances = self.package(part, &mut scope, outer.prototypes);
        let state = &mut *self.state;
        let built = state.builder.built();
        let outcome = Rc::new(Outcome {
            is_tiny: built.prototypes.len() == outer.prototypes
                && built.shapes.len() == outer.shapes,
            instances,
            census: scope.census,
            read: scope.read,
            cause: scope.cause,
            exit: part.moves_turtle().then(|| Box::new(exit)),
            rows: state.lister.package(scope.rows),
            lead: scope.lead,
            organs: scope.organs,
            owners: scope.owners.into(),
        });
        if let Some(structure) = structure {
            self.file(part, structure, &outcome, outer.reckoning);
        }
        Ok(outcome)
    }

    /// Makes a prototype of a part's instances, if it is worth one. `older` prototypes were there
    /// before the part was begun.
    fn package(
        &mut self,
        part: Part<'_>,
        scope: &mut Scope,
        older: usize,
    ) -> SmallVec<[Instance; 1]> {
        let mut instances = mem::take(&mut scope.instances);
        let class = part
            .node()
            .map(|node| self.machine.graph().class(node))
            .or(scope.name);
        // A module gives its name to what it draws, whichever built-in type it extends.
        let kind = class.map(|class| self.state.kind(class));
        let node_role = kind.filter(|kind| !kind.is_module).map(|kind| kind.role());
        let name = match class {
            Some(class) if node_role != Some(NodeRole::Wrapper) => {
                &self.machine.program().class(class).name
            }
            _ => "",
        };
        let varies = scope.cause.is_some_and(|cause| cause.is_per_copy());
        let loose = match scope.role {
            // Each organ must reach the root prototype, to be told from its copies.
            _ if scope.organs > 0 => usize::MAX,
            Role::Part if varies => FEW_INSTANCES,
            Role::Part => 1,
            Role::Detailed | Role::Stand | Role::Scenery => 0,
        };
        if instances.len() > loose {
            instances.shrink_to_fit();
            let built = self.state.builder.built();
            // A part is named after its first node, and plants may follow that.
            let is_no_plant = |instance: &Instance| match instance.target() {
                Target::Shape(id) => {
                    matches!(built.shape(id), Shape::Mesh(mesh) if mesh.form == Form::Scenery)
                }
                Target::Prototype(id) => built.prototype(id).role == Role::Scenery,
            };
            let is_scenery = node_role == Some(NodeRole::Scenery);
            let role = match is_scenery && instances.iter().all(is_no_plant) {
                true => Role::Scenery,
                false => scope.role,
            };
            let id = self.state.builder.prototype(Prototype {
                name: name.into(),
                role,
                instances,
            });
            return smallvec![Instance::new(
                Target::Prototype(id),
                DAffine3::IDENTITY,
                PaintId::INHERIT
            )];
        }
        // A module that draws one new thing lends it its name: an oak is no mere `Tree`.
        if let (Part::Rule(_), [only]) = (part, instances.as_slice())
            && let Target::Prototype(id) = only.target()
            && id.0 as usize >= older
        {
            self.state.builder.rename(id, name);
        }
        self.state.instances -= instances.len() as u64;
        if instances.len() > FEW_INSTANCES {
            instances.into()
        } else {
            SmallVec::from_slice(&instances)
        }
    }

    /// Keeps an outcome for use again, and charges it to whatever made it differ from earlier ones.
    fn file(
        &mut self,
        part: Part<'_>,
        structure: Fingerprint,
        outcome: &Rc<Outcome>,
        since: Reckoning,
    ) {
        let (graph, state) = (self.machine.graph(), &mut *self.state);
        let now = Circumstances {
            turtle: &state.turtle,
            outer_axes: &state.scope.start.matrix3,
        };
        let cause = if state.memo.record(structure, now, outcome) {
            outcome.cause
        } else {
            let is_fraction = |field: &Value| matches!(field, Value::Float(_) | Value::Double(_));
            let sized = part
                .node()
                .filter(|&node| graph.fields(node).iter().any(is_fraction));
            let span = sized.map(|node| graph.span(node));
            span.filter(|&span| state.blame.is_one_of_many(span))
                .map(Cause::arguments)
        };
        if let Some(cause) = cause {
            let stored = state.stored() + outcome.instances.len() as u64;
            state.blame.charge(cause, since, stored);
        }
    }

    /// Adds an outcome to the open part, where the turtle stands.
    pub(super) fn put_down(&mut self, outcome: &Outcome) -> Result<()> {
        for instance in &outcome.instances {
            let paint = self.state.builder.built().paint(instance.paint);
            self.add_instance(instance.target(), instance.transform().as_daffine3(), paint)?;
        }
        let state = &mut *self.state;
        state.scope.adopt_organs(outcome);
        self.machine
            .job()
            .limits
            .check(Limit::Placements, state.scope.organs.into())?;
        state.scope.census.absorb(&outcome.census);
        state.scope.read = state
            .scope
            .read
            .with(outcome.read.without(state.turtle.own));
        if let Some(cause) = outcome.cause {
            state.depend(cause);
        }
        if let Some(rows) = &outcome.rows {
            make_room_in(&mut state.scope.rows, self.machine.job())?;
            state.scope.rows.push(rows.moved(state.turtle.frame));
        }
        if let Some(exit) = &outcome.exit {
            state.turtle.follow(exit);
        }
        Ok(())
    }

    /// `transform` and `paint` are relative to the turtle's.
    pub(super) fn add_instance(
        &mut self,
        target: Target,
        transform: DAffine3,
        paint: Paint,
    ) -> Result<()> {
        let state = &mut *self.state;
        let paint = state.builder.paint(state.turtle.paint.then(paint));
        let instance = Instance::new(target, state.turtle.frame * transform, paint);
        if !instance.is_finite() {
            return Err(Error::new(
                "this would be drawn at a size or a distance that is infinite or not a number",
            )
            .hint("look for a division by zero, or for scales that multiply beyond 1e38"));
        }
        make_room_in(&mut state.scope.instances, self.machine.job())?;
        state.scope.instances.push(instance);
        state.instances += 1;
        self.machine
            .job()
            .limits
            .check(Limit::Placements, state.instances)
    }
}

/// Lets a long list that is full grow by a quarter, where `push` would double it unasked.
#[inline]
fn make_room_in<T>(list: &mut Vec<T>, job: &Job) -> Result<()> {
    const LONG: usize = 1 << 20;
    if list.len() == list.capacity() && list.len() >= LONG {
        let more = list.len() / 4;
        job.reserve((more * size_of::<T>()) as u64)?;
        list.reserve_exact(more);
    }
    Ok(())
}
