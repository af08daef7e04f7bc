//! The expansion as a built-in node sees it.

use std::cell::Cell;

use glam::{DAffine3, DMat3, DVec3};
use smallvec::SmallVec;

use super::Expander;
use super::extent::{Effort, Extents};
use super::places::Label;
use super::share::Part;
use super::state::Purpose;
use crate::base::error::{Diagnostic, Error, Result, Span};
use crate::base::files::Files;
use crate::base::job::Job;
use crate::base::random::Key;
use crate::nodes::{Cache, Placement, Stage, Targets, Variable};
use crate::scene::{Bounds, Paint, Role, SceneBuilder, ShapeId, Target};
use crate::xl::graph::EdgeBits;
use crate::xl::grow::At;
use crate::xl::value::NodeId;

pub(super) struct AtNode<'s, 'e, 'a> {
    expander: &'s mut Expander<'e, 'a>,
    node: NodeId,
    /// The kinds of edge that the node has looked along.
    followed: Cell<EdgeBits>,
}

impl<'s, 'e, 'a> AtNode<'s, 'e, 'a> {
    pub fn new(expander: &'s mut Expander<'e, 'a>, node: NodeId) -> Self {
        AtNode {
            expander,
            node,
            followed: Cell::default(),
        }
    }

    pub fn followed(&self) -> EdgeBits {
        self.followed.get()
    }

    fn span(&self) -> Span {
        self.expander.machine.graph().span(self.node)
    }

    fn behind(&self, mask: EdgeBits) -> impl Iterator<Item = NodeId> {
        self.followed.set(self.followed.get() | mask);
        let edges = self.expander.machine.graph().edges(self.node);
        edges
            .filter(move |(bits, _)| bits.intersects(mask))
            .map(|(_, target)| target)
    }

    fn roots(&self, targets: Targets) -> SmallVec<[NodeId; 4]> {
        let program = self.expander.machine.program();
        match targets {
            Targets::Multiplied => self.behind(program.multiply_edge()).collect(),
            Targets::Chosen(index) => self
                .behind(program.multiply_edge())
                .nth(index)
                .into_iter()
                .collect(),
            Targets::Children => self.behind(program.child_edge()).collect(),
        }
    }

    /// Expands one copy, with the turtle at its place.
    fn place_copy(&mut self, targets: Targets, roots: &[NodeId]) -> Result<()> {
        let expander = &mut *self.expander;
        let outcome = expander.outcome(Part::Subtrees(roots), None)?;
        if targets == Targets::Multiplied && outcome.instances.is_empty() {
            expander.count_blank()?;
        }
        let first_row = expander.state.scope.rows.len();
        match targets {
            Targets::Multiplied if expander.state.scope.role == Role::Stand => {
                expander.list_copy(&outcome, roots[0]);
                expander.put_down(&outcome)?;
                expander.locate_rows(first_row);
                self.show_planting();
                Ok(())
            }
            Targets::Chosen(_) => {
                expander.adopt_lead(&outcome);
                expander.put_down(&outcome)
            }
            Targets::Multiplied | Targets::Children => expander.put_down(&outcome),
        }
    }

    fn show_planting(&self) {
        let state = &self.expander.state;
        let [index, count] = [Variable::Index, Variable::Count]
            .map(|variable| state.turtle.variables[variable as usize] as u64);
        if state.stands == 1 && index.is_multiple_of(1 + count / 1000) {
            self.job().progress("planting", index, count);
        }
    }
}

impl Stage for AtNode<'_, '_, '_> {
    fn job(&self) -> &Job {
        self.expander.machine.job()
    }

    fn files(&self) -> &Files {
        self.expander.machine.files()
    }

    fn scene(&mut self) -> &mut SceneBuilder {
        &mut self.expander.state.builder
    }

    fn cache(&mut self) -> &mut Cache {
        &mut self.expander.state.cache
    }

    fn warn(&mut self, warning: Diagnostic) {
        self.job().warn(warning.at(self.span()));
    }

    fn is_drawing(&self) -> bool {
        !matches!(self.expander.state.purpose, Purpose::Path)
    }

    fn advance(&mut self, step: DAffine3) {
        self.expander.state.turtle.frame *= step;
    }

    fn world(&mut self) -> DAffine3 {
        let span = self.span();
        self.expander.state.read_world(span)
    }

    fn attitude(&mut self) -> DMat3 {
        let span = self.span();
        self.expander.state.read_attitude(span)
    }

    fn location(&mut self, node: NodeId) -> Result<DVec3> {
        let machine = &mut *self.expander.machine;
        let frame = machine.senses().frame(machine, node, At::Start)?;
        Ok(frame.translation)
    }

    fn get(&mut self, variable: Variable) -> f64 {
        let span = self.span();
        self.expander.state.read(variable, span)
    }

    fn set(&mut self, variable: Variable, value: f64) {
        self.expander.state.turtle.set(variable, value);
    }

    fn paint(&mut self, paint: Paint) {
        let turtle = &mut self.expander.state.turtle;
        turtle.paint = turtle.paint.then(paint);
    }

    fn key(&mut self) -> Key {
        // Apart from the keys of its copies, which are numbered from 0.
        const OWN: u64 = u64::MAX;
        let span = self.span();
        self.expander.state.read_key(span).child(OWN)
    }

    fn rnd(&mut self) -> f64 {
        let span = self.span();
        self.expander.state.read_rnd(span)
    }

    fn rnd_of(&mut self, index: u64) -> f64 {
        let span = self.span();
        self.expander.state.read_key(span).child(index).unit()
    }

    fn draw(&mut self, shape: ShapeId, transform: DAffine3) -> Result<()> {
        self.draw_with(shape, transform, Paint::INHERIT)
    }

    fn draw_with(&mut self, shape: ShapeId, transform: DAffine3, paint: Paint) -> Result<()> {
        match self.expander.state.purpose {
            Purpose::Scene => self
                .expander
                .add_instance(Target::Shape(shape), transform, paint),
            Purpose::Path | Purpose::Sites(_) => Ok(()),
        }
    }

    fn is_painted(&self) -> bool {
        let state = &self.expander.state;
        state.scope.is_painted || state.turtle.paint != Paint::INHERIT
    }

    fn target_count(&self) -> usize {
        match self.expander.state.purpose {
            Purpose::Sites(_) => 1,
            Purpose::Scene | Purpose::Path => self.roots(Targets::Multiplied).len(),
        }
    }

    fn place(&mut self, placement: Placement<'_>) -> Result<()> {
        match self.expander.state.purpose {
            Purpose::Scene => {}
            Purpose::Path => return Ok(()),
            Purpose::Sites(_) if placement.targets != Targets::Multiplied => return Ok(()),
            Purpose::Sites(_) => return self.expander.note_site(placement),
        }
        let roots = self.roots(placement.targets);
        if roots.is_empty() {
            return Ok(());
        }
        if !placement.transform.is_finite() {
            return Err(
                Error::new("a copy's place or size is infinite or not a number")
                    .hint("look for a division by zero in the attributes"),
            );
        }
        let state = &mut *self.expander.state;
        let before = state.turtle.clone();
        state.turtle.frame *= placement.transform;
        for &(variable, value) in placement.variables {
            state.turtle.set(variable, value);
        }
        let is_copy = placement.targets == Targets::Multiplied;
        if is_copy {
            state.places.enter(Label::Copy {
                index: placement.index,
            });
        }
        self.place_copy(placement.targets, &roots)?;
        if is_copy {
            self.expander.state.places.leave();
        }
        self.expander.state.turtle = before;
        self.expander.keep_time()
    }

    fn place_scaled(&mut self, factors: &dyn Fn(Bounds) -> DVec3) -> Result<()> {
        let roots = self.roots(Targets::Multiplied);
        if roots.is_empty() || !matches!(self.expander.state.purpose, Purpose::Scene) {
            return Ok(());
        }
        let lamps = self.scene().lighting().lamps.len();
        let outcome = self.expander.outcome(Part::Subtrees(&roots), None)?;
        if self.scene().lighting().lamps.len() > lamps {
            return Err(Error::new("a Fit cannot hold a light")
                .hint("put the light beside the Fit, or use Scale"));
        }
        let state = &mut *self.expander.state;
        let extents = state.cache.of::<Extents>();
        let effort = Effort {
            stored: state.instances,
            job: self.expander.machine.job(),
        };
        let bounds = extents.measure(&outcome.instances, state.builder.built(), effort)?;
        let before = state.turtle.frame;
        state.turtle.frame *= DAffine3::from_scale(bounds.map_or(DVec3::ONE, factors));
        self.expander.adopt_lead(&outcome);
        self.expander.put_down(&outcome)?;
        self.expander.state.turtle.frame = before;
        Ok(())
    }

    fn begin_stand(&mut self) {
        let expander = &mut *self.expander;
        let kind = expander
            .state
            .kind(expander.machine.graph().class(self.node));
        // A node with nothing to place has no part of its own to describe.
        if expander.is_component(self.node, kind) {
            expander.state.stands += 1;
            expander.state.scope.role = Role::Stand;
        }
    }
}
