//! The implementation of `Stage`: the interface through which a built-in node acts on the
//! expansion.

use std::cell::Cell;

use glam::{DAffine3, DMat3, DVec3};
use smallvec::SmallVec;

use super::Expander;
use super::extent::{ExtentCache, SearchBudget};
use super::key_path::KeyLabel;
use super::share::Substructure;
use super::state::WalkMode;
use crate::base::error::{Diagnostic, Error, Result, Span};
use crate::base::files::Files;
use crate::base::job::Job;
use crate::base::random::Key;
use crate::nodes::{Cache, Placement, Stage, Targets, Variable};
use crate::scene::{Bounds, Paint, Role, SceneBuilder, ShapeId, Target};
use crate::xl::graph::EdgeBits;
use crate::xl::grow::At;
use crate::xl::value::NodeId;

pub(super) struct NodeStage<'s, 'e, 'a> {
    expander: &'s mut Expander<'e, 'a>,
    node: NodeId,
    /// The edge types that the node has followed.
    followed: Cell<EdgeBits>,
}

impl<'s, 'e, 'a> NodeStage<'s, 'e, 'a> {
    pub fn new(expander: &'s mut Expander<'e, 'a>, node: NodeId) -> Self {
        NodeStage {
            expander,
            node,
            followed: Cell::default(),
        }
    }

    pub fn followed(&self) -> EdgeBits {
        self.followed.get()
    }

    fn edge_targets(&self, mask: EdgeBits) -> impl Iterator<Item = NodeId> {
        self.followed.set(self.followed.get() | mask);
        let edges = self.expander.machine.graph().edges(self.node);
        edges
            .filter(move |(bits, _)| bits.intersects(mask))
            .map(|(_, target)| target)
    }

    fn roots(&self, targets: Targets) -> SmallVec<[NodeId; 4]> {
        let program = self.expander.machine.program();
        match targets {
            Targets::Multiplied => self.edge_targets(program.multiply_edge()).collect(),
            Targets::Chosen(index) => self
                .edge_targets(program.multiply_edge())
                .nth(index)
                .into_iter()
                .collect(),
            Targets::Children => self.edge_targets(program.child_edge()).collect(),
        }
    }

    /// Expands one copy. The turtle is already at the copy's position.
    fn place_copy(&mut self, targets: Targets, roots: &[NodeId]) -> Result<()> {
        let expander = &mut *self.expander;
        let expanded = expander.expand_or_reuse(Substructure::Subtrees(roots), None)?;
        if targets == Targets::Multiplied && expanded.instances.is_empty() {
            expander.count_empty_copy()?;
        }
        let first_row = expander.state.scope.rows.len();
        match targets {
            Targets::Multiplied if expander.state.scope.role == Role::Stand => {
                expander.list_copy(&expanded, roots[0]);
                expander.emit(&expanded)?;
                expander.set_row_locations(first_row);
                self.report_planting_progress();
                Ok(())
            }
            Targets::Chosen(_) => {
                expander.adopt_representative(&expanded);
                expander.emit(&expanded)
            }
            Targets::Multiplied | Targets::Children => expander.emit(&expanded),
        }
    }

    fn report_planting_progress(&self) {
        let state = &self.expander.state;
        let [index, count] = [Variable::Index, Variable::Count]
            .map(|variable| state.turtle.variables[variable as usize] as u64);
        if state.stand_depth == 1 && index.is_multiple_of(1 + count / 1000) {
            self.job().progress("planting", index, count);
        }
    }
}

impl Stage for NodeStage<'_, '_, '_> {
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

    fn span(&self) -> Span {
        self.expander.machine.graph().span(self.node)
    }

    fn warn(&mut self, warning: Diagnostic) {
        self.job().warn(warning.at(self.span()));
    }

    fn is_drawing(&self) -> bool {
        !matches!(self.expander.state.mode, WalkMode::TurtleOnly)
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
        // Distinct from the keys of the node's copies, which are numbered from 0.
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
        match self.expander.state.mode {
            WalkMode::Scene => self
                .expander
                .add_instance(Target::Shape(shape), transform, paint),
            WalkMode::TurtleOnly | WalkMode::Sites(_) => Ok(()),
        }
    }

    fn is_painted(&self) -> bool {
        let state = &self.expander.state;
        state.scope.is_painted || state.turtle.paint != Paint::INHERIT
    }

    fn target_count(&self) -> usize {
        match self.expander.state.mode {
            WalkMode::Sites(_) => 1,
            WalkMode::Scene | WalkMode::TurtleOnly => self.roots(Targets::Multiplied).len(),
        }
    }

    fn place(&mut self, placement: Placement<'_>) -> Result<()> {
        match self.expander.state.mode {
            WalkMode::Scene => {}
            WalkMode::TurtleOnly => return Ok(()),
            WalkMode::Sites(_) if placement.targets != Targets::Multiplied => return Ok(()),
            WalkMode::Sites(_) => return self.expander.record_site(placement),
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
        state.turtle.enter(&placement);
        let is_copy = placement.targets == Targets::Multiplied;
        if is_copy {
            state.key_path.enter(KeyLabel::Copy {
                index: placement.index,
            });
        }
        let idle_before = self.expander.state.idle.len();
        self.place_copy(placement.targets, &roots)?;
        self.expander.abandon_idle(idle_before);
        if is_copy {
            self.expander.state.key_path.leave();
        }
        self.expander.state.turtle = before;
        self.expander.poll_job()
    }

    fn place_scaled(
        &mut self,
        placement: Placement<'_>,
        factors: &dyn Fn(Bounds) -> DVec3,
    ) -> Result<()> {
        let roots = self.roots(placement.targets);
        if roots.is_empty() || !matches!(self.expander.state.mode, WalkMode::Scene) {
            return Ok(());
        }
        let before = self.expander.state.turtle.clone();
        self.expander.state.turtle.enter(&placement);
        let lamps = self.scene().lighting().lamps.len();
        let expanded = self
            .expander
            .expand_or_reuse(Substructure::Subtrees(&roots), None)?;
        if self.scene().lighting().lamps.len() > lamps {
            return Err(Error::new("a Fit cannot hold a light")
                .hint("put the light beside the Fit, or use Scale"));
        }
        let state = &mut *self.expander.state;
        let extents = state.cache.of::<ExtentCache>();
        let budget = SearchBudget {
            stored: state.instances,
            job: self.expander.machine.job(),
        };
        let bounds = extents.measure(&expanded.instances, state.builder.built(), budget)?;
        state.turtle.frame *= DAffine3::from_scale(bounds.map_or(DVec3::ONE, factors));
        self.expander.adopt_representative(&expanded);
        self.expander.emit(&expanded)?;
        self.expander.state.turtle = before;
        Ok(())
    }

    fn begin_stand(&mut self) {
        let expander = &mut *self.expander;
        let traits = expander
            .state
            .traits(expander.machine.graph().class(self.node));
        // A node with nothing to place has no substructure of its own to mark as a stand.
        if expander.is_component(self.node, traits) {
            expander.state.stand_depth += 1;
            expander.state.scope.role = Role::Stand;
        }
    }
}
