//! The path integrator, and the wavefront loop that runs it over the film.

mod path;
mod ray_queries;
mod render_scene;
pub(super) mod renderer;
mod wavefront;
