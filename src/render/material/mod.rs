//! Materials as the integrator sees them: texture lookup and the BSDF.

pub(super) mod bsdf;
mod gloss;
mod mipmap;
pub(super) mod surfaces;
