//! Rose-tree derivation: many steps of context-free rules, without ever building the long string.
//!
//! Each distinct node (a *symbol*) is put through one step of the general engine on its own, which
//! gives its production. A symbol with so many steps left is a *stretch*, made of the stretches of
//! its production, and equal stretches are stored once, as the body of a group. Wherever the
//! result could differ from the general engine's, the attempt is given up.

mod assemble;
mod probe;
mod stretch;
mod symbols;

use super::Machine;
use super::eval::instantiate::reach;
use crate::base::error::{Error, Result};
use crate::xl::compile::{Entry, Obstacle, mode};
use crate::xl::graph::EdgeBits;

/// Groups nest one level for each step.
const MOST_STEPS: u64 = 2_000;

/// One item of a tree written as a string.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Token<T> {
    Node(T),
    Open(EdgeBits),
    Close,
}

/// Why an attempt ended without a result.
enum Setback {
    Obstacle(Obstacle),
    Fault(Error),
}

impl From<Error> for Setback {
    fn from(error: Error) -> Self {
        Setback::Fault(error)
    }
}

impl From<Obstacle> for Setback {
    fn from(obstacle: Obstacle) -> Self {
        Setback::Obstacle(obstacle)
    }
}

impl Machine<'_> {
    /// Runs all the steps at once and leaves the graph in shared form, or else notes why not.
    pub(super) fn factorize(&mut self, method: &Entry, steps: u64) -> Result<bool> {
        self.unfactorized = match self.try_factorizing(method, steps) {
            Ok(()) => None,
            Err(Setback::Obstacle(obstacle)) => Some(obstacle),
            Err(Setback::Fault(error)) => return Err(error.at(method.span)),
        };
        Ok(self.unfactorized.is_none())
    }

    fn try_factorizing(&mut self, method: &Entry, steps: u64) -> Result<(), Setback> {
        method.obstacle.map_or(Ok(()), Err)?;
        let reason = if steps > MOST_STEPS {
            Some("is run for more than 2,000 steps")
        } else if self.mode != mode::DEFAULT {
            Some("is not run in the default derivation mode")
        } else if !reach(&self.graph, &self.globals).1.is_empty() {
            Some("runs while a variable holds a node")
        } else {
            None
        };
        reason.map_or(Ok(()), |reason| Err((method.span, reason)))?;
        let mut symbols = symbols::Symbols::default();
        let axiom = symbols.read(self, &[])?;
        let tree = stretch::RoseTree::derive(self, method, symbols, &axiom, steps)?;
        (self.graph, self.bodies) = assemble::assemble(self, &tree)?;
        self.families.clear();
        self.layout_revision += 1;
        Ok(())
    }
}
