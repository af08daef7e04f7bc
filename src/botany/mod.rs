//! Facts about plants, as pure functions and tables.

pub(crate) mod names;
