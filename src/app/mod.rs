//! The program's front ends: the command line, the viewer and picture series.

pub(crate) mod cli;
#[cfg(fuzzing)]
pub mod fuzz;
mod series;
mod shot;
mod view;
