//! Graph rewriting: pattern matching, productions, derivation and instantiation rules.

pub(super) mod derive;
mod paths;
pub(super) mod produce;
mod search;
