//! Answers a running model's queries about the scene that its graph describes: a node's frame, an
//! `Arrange`'s sites, and absorbed light.

mod chart;
mod graph_light;
mod light;
mod organs;

use std::cell::{Cell, RefCell};

use glam::DAffine3;

use super::expand::TurtleLocator;
use crate::base::error::{Error, Result};
use crate::xl::grow::{ArrangeSite, At, LightModelResult, LightModelSettings, Machine, Senses};
use crate::xl::value::NodeId;

pub(crate) use organs::LitOrgans;

/// The implementation of [`Senses`] for one run of a model.
#[derive(Default)]
pub(crate) struct SceneQueries {
    /// The main locator; `None` while it is in use. A nested query, in which a node asks where
    /// another is, takes a spare one.
    locator: Cell<Option<Box<TurtleLocator>>>,
    /// Idle locators for nested queries.
    spare_locators: RefCell<Vec<TurtleLocator>>,
    /// How many locator queries are in progress, one inside another.
    depth: Cell<u32>,
    is_tracing_light: Cell<bool>,
}

impl SceneQueries {
    /// Runs `query` with an idle locator. Fails if queries nest so deeply that they must form a
    /// cycle.
    fn with_locator<'a, T>(
        &self,
        machine: &mut Machine<'a>,
        query: impl FnOnce(&mut TurtleLocator, &mut Machine<'a>) -> Result<T>,
    ) -> Result<T> {
        const MAX_DEPTH: u32 = 16;
        if self.depth.get() == MAX_DEPTH {
            return Err(Error::new(
                "this node turns towards a node whose place depends on this one",
            )
            .hint("aim at a node that does not follow it, or at a fixed point with RP"));
        }
        let mut locator = self.locator.take().unwrap_or_else(|| {
            let spare = self.spare_locators.borrow_mut().pop();
            Box::new(spare.unwrap_or_else(|| TurtleLocator::new(machine)))
        });
        self.depth.update(|depth| depth + 1);
        let answer = query(&mut locator, machine);
        self.depth.update(|depth| depth - 1);
        if let Some(inner) = self.locator.replace(Some(locator)) {
            self.spare_locators.borrow_mut().push(*inner);
        }
        answer
    }
}

impl Senses for SceneQueries {
    fn light(
        &self,
        machine: &mut Machine<'_>,
        settings: LightModelSettings,
    ) -> Result<LightModelResult> {
        if self.is_tracing_light.replace(true) {
            return Err(Error::new(
                "the light model is run by an instantiation rule that it has to draw",
            )
            .hint("call compute() in the step method"));
        }
        let result = graph_light::compute(machine, settings);
        self.is_tracing_light.set(false);
        result
    }

    fn frame(&self, machine: &mut Machine<'_>, node: NodeId, at: At) -> Result<DAffine3> {
        self.with_locator(machine, |locator, machine| locator.frame(machine, node, at))
    }

    fn sites(&self, machine: &mut Machine<'_>, arrange: NodeId) -> Result<Vec<ArrangeSite>> {
        self.with_locator(machine, |locator, machine| locator.sites(machine, arrange))
    }
}
