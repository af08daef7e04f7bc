//! Turns the scene into what every format needs: a layout of models, baked meshes and images.

pub(super) mod atlas;
pub(super) mod bake;
pub(super) mod geometry;
pub(super) mod images;
pub(super) mod layout;
mod palette;
pub(super) mod pose;
