//! Graph rewriting: pattern matching, productions and parallel derivation.

pub(super) mod derive;
mod paths;
pub(super) mod produce;
mod search;
