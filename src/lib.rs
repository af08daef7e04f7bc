//! Boscage turns a short text scene into plants and landscapes, then renders or exports them.

#![deny(clippy::dbg_macro, clippy::print_stderr, clippy::print_stdout)]

mod app;
mod base;
mod botany;
mod export;
mod geo;
mod nodes;
mod pipeline;
mod render;
mod scatter;
mod scene;
mod shading;
mod trace;
mod xl;

#[doc(hidden)]
pub use app::cli::command_line;
#[cfg(fuzzing)]
pub use app::fuzz;
pub use base::error::{Diagnostic, Error, Result};
pub use base::job::{Job, Listener};
pub use base::limits::Limit;
pub use export::{Consumer, ExportSettings, export};
pub use pipeline::model::{Model, Settings, Source};
pub use pipeline::stats::Stats;
pub use render::{Exposure, Picture, RenderSettings, Shard, merge, render};
pub use scene::Scene;
pub use trace::Backend;
#[cfg(feature = "bench")]
#[doc(hidden)]
pub use trace::bench as ray_bench;
