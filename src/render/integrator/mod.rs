//! The path integrator, and the wavefront loop that runs it over the film.

mod path;
mod probe;
pub(super) mod renderer;
mod setting;
mod wave;
