//! The command line: flags, progress and exit codes. Each command has a file of its own.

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
mod limit_flags;
mod manual;
mod merge;
mod new;
mod render;
mod run;
mod scene_flags;
mod series;
mod signals;
mod stats;
mod view;
mod viewpoint_flags;

use std::process::ExitCode;
use std::thread;

use clap::{Parser, Subcommand};

use console::{Console, to_stderr};

/// Of each thread that runs a scene. It is the same on every system: the main thread of Windows has
/// only a megabyte.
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
    Render(render::Flags),
    View(view::Flags),
    Series(series::Flags),
    Export(export::Flags),
    Stats(stats::Flags),
    Light(light::Flags),
    Run(run::Flags),
    Check(check::Flags),
    Doc(doc::Flags),
    Inspect(inspect::Flags),
    Merge(merge::Flags),
    New(new::Flags),
    Completions(manual::CompletionFlags),
    Man(manual::ManFlags),
}

impl Command {
    fn execute(self, console: &mut Console) -> crate::Result<()> {
        match self {
            Command::Render(flags) => render::execute(&flags, console),
            Command::Inspect(flags) => inspect::execute(&flags, console),
            Command::Merge(flags) => merge::execute(&flags, console),
            Command::View(flags) => view::execute(&flags, console),
            Command::Series(flags) => series::execute(&flags, console),
            Command::Export(flags) => export::execute(&flags, console),
            Command::Light(flags) => light::execute(&flags, console),
            Command::Stats(flags) => stats::execute(&flags, console),
            Command::Run(flags) => run::execute(&flags, console),
            Command::Check(flags) => check::execute(&flags, console),
            Command::Doc(flags) => doc::execute(&flags, console),
            Command::New(flags) => new::execute(&flags, console),
            Command::Completions(flags) => manual::completions(&flags, console),
            Command::Man(flags) => manual::man(&flags, console),
        }
    }
}

/// Runs the `boscage` program with this process's arguments.
pub fn command_line() -> ExitCode {
    let command = CommandLine::parse().command;
    signals::handle();
    let work = move || {
        let mut console = Console::default();
        let outcome = command.execute(&mut console);
        console.conclude(outcome)
    };
    match thread::Builder::new().stack_size(STACK_BYTES).spawn(work) {
        Ok(worker) => worker.join().unwrap_or(ExitCode::FAILURE),
        Err(cause) => {
            to_stderr(&format!("error: too little memory to start: {cause}\n"));
            ExitCode::FAILURE
        }
    }
}

/// Ends the program as wrong usage, for a fault that the flags' own parsers cannot see.
fn wrong_usage(message: impl std::fmt::Display) -> ! {
    let message = crate::base::report::shorten(&message.to_string()) + "\n";
    clap::Error::raw(clap::error::ErrorKind::InvalidValue, message).exit()
}
