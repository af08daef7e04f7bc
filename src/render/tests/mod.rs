//! Tests that render whole pictures.

mod physics;
