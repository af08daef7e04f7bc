//! Materials as the integrator sees them: texture lookup and the BSDF.

pub(super) mod bsdf;
pub(super) mod evaluator;
mod microfacet;
mod mipmap;
