//! Scenes for the tests of bounds and ray tracing.

pub(crate) mod random_scenes;
