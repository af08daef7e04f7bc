//! Facts about plants, as pure functions and tables.

pub(crate) mod allometry;
pub(crate) mod catalogue;
pub(crate) mod form;
pub(crate) mod growth;
pub(crate) mod names;
pub(crate) mod phenology;
pub(crate) mod taxon;
