//! Runs a `Program`: expressions, queries and parallel rewriting.

mod eval;
mod print;
mod rewrite;
mod rose_tree;
mod stdlib;
#[cfg(test)]
mod tests;

use super::compile::{Entry, Program, Setup};
use super::graph::EdgeBits;
use crate::base::error::Result;
use crate::base::files::Files;
use crate::base::job::Job;

pub(crate) use super::compile::Here;
pub(crate) use eval::machine::Machine;
pub(crate) use eval::random::JavaRandom;
pub(crate) use eval::run::Run;
pub(crate) use eval::world::{
    At, Exposed, Illumination, Register, Senses, Shooting, Site, Surroundings, unlisted,
};
pub(crate) use stdlib::natives;

/// How a scene is to be grown.
#[derive(Clone, Debug, Default)]
pub(crate) struct Growth {
    /// By default, what `@Steps` says, or 1.
    pub steps: Option<u64>,
    /// The step method. By default `run`, or the only public one.
    pub method: Option<String>,
    pub seed: u64,
    pub factorize: bool,
}

/// Runs `init` and then the steps.
pub(crate) fn grow<'a>(
    program: &'a Program,
    growth: &Growth,
    files: &'a Files,
    job: &'a Job,
    senses: &'a dyn Senses,
) -> Result<Machine<'a>> {
    let mut machine = Machine::new(program, stdlib::members(), growth.seed, files, job, senses);
    machine.grow(growth)?;
    Ok(machine)
}

impl Machine<'_> {
    /// Adds the axiom, sets the variables up, and runs `init` and then the steps.
    pub fn grow(&mut self, growth: &Growth) -> Result<()> {
        let program = self.program;
        let method = match growth.steps {
            Some(0) if growth.method.is_none() => None,
            _ => program.step_method(growth.method.as_deref())?,
        };
        self.plant_axiom()?;
        let mut run = Run::new(self);
        for &setup in &program.setup {
            match setup {
                Setup::Global(global) => run.initialize(global)?,
                Setup::Block(function) => drop(run.call_function(function, &[])?),
            }
        }
        if let Some(init) = program.entry("init") {
            self.step(init)?;
        }
        self.derive()?;
        match method {
            Some(method) => self.run_steps(method, growth),
            None => Ok(()),
        }
    }

    fn plant_axiom(&mut self) -> Result<()> {
        if let Some(axiom) = self.allocate(self.program.known.axiom)?.node() {
            self.link(self.graph.root(), axiom, EdgeBits::SUCCESSOR);
        }
        self.derive()
    }

    fn run_steps(&mut self, method: &Entry, growth: &Growth) -> Result<()> {
        let steps = growth.steps.or(method.steps).unwrap_or(1);
        for done in 0..steps {
            // The rules that stand in the way often serve only to set the first nodes up.
            let is_due = done == 0 || done.is_power_of_two();
            if growth.factorize
                && is_due
                && steps - done > 1
                && self.factorize(method, steps - done)?
            {
                break;
            }
            self.job.checkpoint()?;
            self.job.progress("growing", done, steps);
            self.step(method)?;
        }
        self.job.progress("growing", steps, steps);
        Ok(())
    }

    fn step(&mut self, method: &Entry) -> Result<()> {
        let outcome = Run::new(self).call_function(method.function, &[]);
        outcome
            .and_then(|_| self.derive())
            .map_err(|error| error.at(method.span))
    }
}
