//! Procedural appearance, shared by the renderer and the exporters: noise, the textures of bark,
//! leaves and ground, and the atmosphere.

pub(crate) mod ground;
pub(crate) mod noise;
pub(crate) mod pattern;
pub(crate) mod sky;
