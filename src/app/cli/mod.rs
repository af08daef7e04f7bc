//! The command-line interface: arguments, progress and exit codes. Each subcommand has its own
//! file.

#![allow(
    clippy::disallowed_methods,
    reason = "the command line owns standard output and error"
)]

mod check;
mod console;
mod doc;
mod export;
mod inspect;
mod light;
mod limit_args;
mod manual;
mod merge;
mod new;
mod render;
mod run;
mod scene_args;
mod series;
mod signals;
mod species;
mod stats;
mod view;
mod viewpoint_args;

use std::process::ExitCode;
use std::thread;

use clap::{Parser, Subcommand};

use console::{Console, to_stderr};

/// The stack size of each thread that runs a scene. It is set explicitly to be the same on every
/// system: the main thread on Windows has only a megabyte.
const STACK_BYTES: usize = 64 << 20;

const EXAMPLES: &str = "\
Examples:
  boscage new site && boscage render site/scene.rgg
  boscage render -e 'Oak(age = 60)' -o oak.png
  boscage export site/scene.rgg -o site.usda
  boscage view site/scene.rgg
  boscage doc Arrange";

/// Grows plants and landscapes from short XL scenes, then path-traces or exports them.
#[derive(Parser)]
#[command(name = "boscage", version, after_help = EXAMPLES, max_term_width = 100)]
struct CommandLine {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Render(render::RenderArgs),
    View(view::ViewArgs),
    Series(series::SeriesArgs),
    Export(export::ExportArgs),
    Stats(stats::StatsArgs),
    Light(light::LightArgs),
    Run(run::RunArgs),
    Check(check::CheckArgs),
    Doc(doc::DocArgs),
    Inspect(inspect::InspectArgs),
    Species(species::SpeciesArgs),
    Merge(merge::MergeArgs),
    New(new::NewArgs),
    Completions(manual::CompletionsArgs),
    Man(manual::ManArgs),
}

impl Command {
    fn execute(self, console: &mut Console) -> crate::Result<()> {
        match self {
            Command::Render(args) => render::execute(&args, console),
            Command::Inspect(args) => inspect::execute(&args, console),
            Command::Species(args) => species::execute(&args, console),
            Command::Merge(args) => merge::execute(&args, console),
            Command::View(args) => view::execute(&args, console),
            Command::Series(args) => series::execute(&args, console),
            Command::Export(args) => export::execute(&args, console),
            Command::Light(args) => light::execute(&args, console),
            Command::Stats(args) => stats::execute(&args, console),
            Command::Run(args) => run::execute(&args, console),
            Command::Check(args) => check::execute(&args, console),
            Command::Doc(args) => doc::execute(&args, console),
            Command::New(args) => new::execute(&args, console),
            Command::Completions(args) => manual::completions(&args, console),
            Command::Man(args) => manual::man(&args, console),
        }
    }
}

/// Runs the `boscage` program with this process's arguments.
pub fn command_line() -> ExitCode {
    let command = CommandLine::parse().command;
    signals::install_handlers();
    let work = move || {
        let mut console = Console::default();
        let outcome = command.execute(&mut console);
        console.finish(outcome)
    };
    match thread::Builder::new().stack_size(STACK_BYTES).spawn(work) {
        Ok(worker) => worker.join().unwrap_or(ExitCode::FAILURE),
        Err(cause) => {
            to_stderr(&format!("error: too little memory to start: {cause}\n"));
            ExitCode::FAILURE
        }
    }
}

/// Exits with a usage error, for a mistake that clap's value parsers cannot detect.
fn usage_error(message: impl std::fmt::Display) -> ! {
    let message = crate::base::report::shorten(&message.to_string()) + "\n";
    clap::Error::raw(clap::error::ErrorKind::InvalidValue, message).exit()
}
