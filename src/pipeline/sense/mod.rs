//! Answers a running model's questions about the scene that its graph stands for.

mod chart;
mod graph_light;
mod light;
mod organs;

use std::cell::{Cell, RefCell};

use glam::DAffine3;

use super::expand::Survey;
use crate::base::error::{Error, Result};
use crate::xl::grow::{At, Illumination, Machine, Senses, Shooting, Site};
use crate::xl::value::NodeId;

pub(crate) use organs::LitOrgans;

/// The answers for one run of a model.
#[derive(Default)]
pub(crate) struct Sensorium {
    /// The one not in use. A node that asks where another is takes a second one.
    survey: Cell<Option<Box<Survey>>>,
    /// Those second ones.
    spare: RefCell<Vec<Survey>>,
    busy: Cell<u32>,
    is_shooting: Cell<bool>,
}

impl Sensorium {
    fn survey<'a, T>(
        &self,
        machine: &mut Machine<'a>,
        ask: impl FnOnce(&mut Survey, &mut Machine<'a>) -> Result<T>,
    ) -> Result<T> {
        const MOST_BUSY: u32 = 16;
        if self.busy.get() == MOST_BUSY {
            return Err(Error::new(
                "this node turns towards a node whose place depends on this one",
            )
            .hint("aim at a node that does not follow it, or at a fixed point with RP"));
        }
        let mut survey = self.survey.take().unwrap_or_else(|| {
            let spare = self.spare.borrow_mut().pop();
            Box::new(spare.unwrap_or_else(|| Survey::new(machine)))
        });
        self.busy.update(|busy| busy + 1);
        let answer = ask(&mut survey, machine);
        self.busy.update(|busy| busy - 1);
        if let Some(inner) = self.survey.replace(Some(survey)) {
            self.spare.borrow_mut().push(*inner);
        }
        answer
    }
}

impl Senses for Sensorium {
    fn light(&self, machine: &mut Machine<'_>, shooting: Shooting) -> Result<Illumination> {
        if self.is_shooting.replace(true) {
            return Err(Error::new(
                "the light model is run by an instantiation rule that it has to draw",
            )
            .hint("call compute() in the step method"));
        }
        let illumination = graph_light::compute(machine, shooting);
        self.is_shooting.set(false);
        illumination
    }

    fn frame(&self, machine: &mut Machine<'_>, node: NodeId, at: At) -> Result<DAffine3> {
        self.survey(machine, |survey, machine| survey.frame(machine, node, at))
    }

    fn sites(&self, machine: &mut Machine<'_>, arrange: NodeId) -> Result<Vec<Site>> {
        self.survey(machine, |survey, machine| survey.sites(machine, arrange))
    }
}
