//! Light sampling: lamps, the sun, the sky and environment maps. The sky's radiance comes from
//! `crate::shading::sky`.

mod lamp;
pub(super) mod sampling;
