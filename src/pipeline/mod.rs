//! The steps from source text to a `Scene`, and the queries that a running model makes of it.

mod expand;
pub(crate) mod model;
pub(crate) mod project;
pub(crate) mod sense;
pub(crate) mod stats;
