//! Boscage turns a short text scene into plants and landscapes, then renders or exports them.

mod cli;
mod compile;
mod declare;
mod error;
mod expand;
mod export;
mod files;
#[cfg(fuzzing)]
pub mod fuzz;
mod graph;
mod grow;
mod inputs;
mod job;
mod land;
mod lettering;
mod limits;
mod memory;
mod model;
mod nodes;
mod output;
mod project;
mod random;
mod render;
mod report;
mod scatter;
mod scene;
mod sense;
mod series;
mod shot;
mod stats;
mod syntax;
mod trace;
mod value;
mod view;

#[doc(hidden)]
pub use cli::command_line;
pub use error::{Diagnostic, Error, Result};
pub use export::{Consumer, ExportSettings, export};
pub use job::{Job, Listener};
pub use limits::Limit;
pub use model::{Model, Settings, Source};
pub use render::{Exposure, Picture, RenderSettings, Shard, merge, render};
pub use scene::Scene;
pub use stats::Stats;
pub use trace::Backend;
#[cfg(feature = "bench")]
#[doc(hidden)]
pub use trace::bench as ray_bench;
