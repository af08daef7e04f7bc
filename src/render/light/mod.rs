//! Light sources and light sampling: lamps, the sun, the sky and environment maps.

mod lamp;
pub(super) mod sampling;
