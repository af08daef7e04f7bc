//! Tests that render whole pictures.

mod digest;
mod physics;
