//! The XL interpreter. It runs a `Program`: expressions, graph queries and parallel rewriting.

mod eval;
mod print;
mod rewrite;
mod rose_tree;
mod stdlib;
#[cfg(test)]
mod tests;

use super::compile::{EntryPoint, Program, StaticInit};
use super::graph::EdgeBits;
use crate::base::error::Result;
use crate::base::files::Files;
use crate::base::job::Job;

pub(crate) use super::compile::Here;
pub(crate) use eval::callbacks::{
    ArrangeSite, At, InstantiationContext, LightModelResult, LightModelSettings, NodeLight, Senses,
    TreeListCells, missing_column,
};
pub(crate) use eval::machine::Machine;
pub(crate) use eval::random::JavaRandom;
pub(crate) use eval::run::Run;
pub(crate) use stdlib::natives;

/// How a scene is to be grown.
#[derive(Clone, Debug, Default)]
pub(crate) struct GrowthSettings {
    /// The number of steps. By default, the value of `@Steps`, or 1.
    pub steps: Option<u64>,
    /// The step method. By default `run`, or the only public one.
    pub method: Option<String>,
    pub seed: u64,
    pub factorize: bool,
}

/// Runs `init` and then the steps.
pub(crate) fn grow<'a>(
    program: &'a Program,
    settings: &GrowthSettings,
    files: &'a Files,
    job: &'a Job,
    senses: &'a dyn Senses,
) -> Result<Machine<'a>> {
    let mut machine = Machine::new(
        program,
        stdlib::members(),
        settings.seed,
        files,
        job,
        senses,
    );
    machine.grow(settings)?;
    Ok(machine)
}

impl Machine<'_> {
    /// Adds the axiom, initialises the globals, and runs `init` and then the steps.
    pub fn grow(&mut self, settings: &GrowthSettings) -> Result<()> {
        let program = self.program;
        let method = match settings.steps {
            Some(0) if settings.method.is_none() => None,
            _ => program.step_method(settings.method.as_deref())?,
        };
        self.add_axiom()?;
        let mut run = Run::new(self);
        for &static_init in &program.static_inits {
            match static_init {
                StaticInit::Global(global) => run.initialize_global(global)?,
                StaticInit::Block(function) => drop(run.call_function(function, &[])?),
            }
        }
        if let Some(init) = program.entry_point("init") {
            self.step(init)?;
        }
        self.derive()?;
        match method {
            Some(method) => self.run_steps(method, settings),
            None => Ok(()),
        }
    }

    fn add_axiom(&mut self) -> Result<()> {
        if let Some(axiom) = self.allocate(self.program.well_known.axiom)?.node() {
            self.link(self.graph.root(), axiom, EdgeBits::SUCCESSOR);
        }
        self.derive()
    }

    fn run_steps(&mut self, method: &EntryPoint, settings: &GrowthSettings) -> Result<()> {
        let steps = settings.steps.or(method.steps).unwrap_or(1);
        for done in 0..steps {
            // Retry after 1, 2, 4, … steps: the rules that prevent factorizing often only set up
            // the first nodes.
            let is_due = done == 0 || done.is_power_of_two();
            if settings.factorize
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

    fn step(&mut self, method: &EntryPoint) -> Result<()> {
        let outcome = Run::new(self).call_function(method.function, &[]);
        outcome
            .and_then(|_| self.derive())
            .map_err(|error| error.at(method.span))
    }
}
