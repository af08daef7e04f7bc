//! Rose-tree derivation, after Wijnja's "L-systems as Rose Trees": runs many steps of context-free
//! rules without building the derived string.
//!
//! Each distinct node (a *symbol*) is put through one step of the general engine in isolation (a
//! *probe*), which gives its production. The string that a symbol derives in a given number of
//! steps is a *subword*, made of the subwords of the symbols in its production. Equal subwords are
//! stored once, as the body of a group. The attempt is abandoned wherever the result could differ
//! from the general engine's.

mod assemble;
mod probe;
mod subwords;
mod symbols;

use super::Machine;
use super::eval::instantiate::reachable;
use crate::base::error::{Error, Result};
use crate::xl::compile::{EntryPoint, ObstacleSite, mode};
use crate::xl::graph::EdgeBits;

/// The maximum number of steps to factorize. Groups nest one level per step, so this also bounds
/// their depth.
const MAX_STEPS: u64 = 2_000;

/// One token of a tree written as a bracketed string.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum TreeToken<T> {
    Node(T),
    Open(EdgeBits),
    Close,
}

/// Why an attempt to factorize failed. After an obstacle, the general engine runs instead.
enum FactorizeFailure {
    Obstacle(ObstacleSite),
    Error(Error),
}

impl From<Error> for FactorizeFailure {
    fn from(error: Error) -> Self {
        FactorizeFailure::Error(error)
    }
}

impl From<ObstacleSite> for FactorizeFailure {
    fn from(obstacle: ObstacleSite) -> Self {
        FactorizeFailure::Obstacle(obstacle)
    }
}

impl Machine<'_> {
    /// Runs all the steps at once and leaves the graph in shared form. If that is not possible,
    /// records the obstacle and returns false.
    pub(super) fn factorize(&mut self, method: &EntryPoint, steps: u64) -> Result<bool> {
        self.factorize_obstacle = match self.try_factorizing(method, steps) {
            Ok(()) => None,
            Err(FactorizeFailure::Obstacle(obstacle)) => Some(obstacle),
            Err(FactorizeFailure::Error(error)) => return Err(error.at(method.span)),
        };
        Ok(self.factorize_obstacle.is_none())
    }

    fn try_factorizing(&mut self, method: &EntryPoint, steps: u64) -> Result<(), FactorizeFailure> {
        method.obstacle.map_or(Ok(()), Err)?;
        let reason = if steps > MAX_STEPS {
            Some("is run for more than 2,000 steps")
        } else if self.mode != mode::DEFAULT {
            Some("is not run in the default derivation mode")
        } else if !reachable(&self.graph, &self.globals).1.is_empty() {
            Some("runs while a variable holds a node")
        } else {
            None
        };
        reason.map_or(Ok(()), |reason| Err((method.span, reason)))?;
        let mut alphabet = symbols::Alphabet::default();
        let axiom = alphabet.flatten_graph(self, &[])?;
        let tree = subwords::RoseTree::derive(self, method, alphabet, &axiom, steps)?;
        (self.graph, self.group_bodies) = assemble::assemble(self, &tree)?;
        self.extent_class_cache.clear();
        self.layout_revision += 1;
        Ok(())
    }
}
