//! The curves and meshes that nodes draw with.

pub(crate) mod cdf;
pub(crate) mod spline;
pub(crate) mod store;
pub(crate) mod tube;
pub(crate) mod unit;
