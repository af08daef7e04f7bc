//! The program's front ends: the command line, the viewer and picture series.

pub(crate) mod cli;
#[cfg(fuzzing)]
pub mod fuzz;
mod render_request;
mod series;
mod view;
