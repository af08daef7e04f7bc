//! `boscage completions` and `boscage man`, both generated from the clap definitions.

use std::path::PathBuf;

use clap::{Args, CommandFactory};
use clap_complete::Shell;
use clap_mangen::Man;

use super::CommandLine;
use super::console::Console;
use crate::base::error::Result;
use crate::base::output::{self, AtomicFile};

/// Prints the script that lets a shell complete commands and flags
#[derive(Args)]
#[command(
    after_help = "Example:\n  boscage completions bash > ~/.local/share/bash-completion/completions/boscage"
)]
pub(super) struct CompletionsArgs {
    /// The shell that will read it
    shell: Shell,
}

/// Prints the man page, or writes one for each command into a folder
#[derive(Args)]
#[command(
    after_help = "Examples:\n  boscage man | man -l -\n  boscage man -o ~/.local/share/man/man1"
)]
pub(super) struct ManArgs {
    /// The folder for the pages, which is made if need be
    #[arg(short, long, value_name = "FOLDER")]
    output: Option<PathBuf>,
}

pub(super) fn completions(args: &CompletionsArgs, console: &Console) -> Result<()> {
    // The generator panics if its writer fails, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(
        args.shell,
        &mut CommandLine::command(),
        "boscage",
        &mut script,
    );
    console.result(|stdout| stdout.write_all(&script))
}

pub(super) fn man(args: &ManArgs, console: &Console) -> Result<()> {
    let mut program = CommandLine::command().disable_help_subcommand(true);
    program.build();
    let Some(folder) = &args.output else {
        return console.result(|stdout| Man::new(program).render(stdout));
    };
    output::make_folder(folder)?;
    for command in std::iter::once(&program).chain(program.get_subcommands()) {
        let page = Man::new(command.clone());
        let path = folder.join(page.get_filename());
        let mut file = AtomicFile::create(&path)?;
        page.render(file.writer())
            .map_err(|cause| output::write_error(&path, &cause))?;
        file.commit()?;
    }
    Ok(())
}
