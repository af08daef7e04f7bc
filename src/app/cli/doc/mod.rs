//! `boscage doc`, which also writes the reference pages.

mod entry;
mod library;
mod pages;
mod terminal;

use std::path::PathBuf;

use clap::{Args, CommandFactory};

use super::console::{Console, PrintTarget};
use super::{CommandLine, usage_error};
use crate::base::error::{Result, nearest};
use crate::base::job::Job;
use entry::{DocEntry, DocFamily};

/// Lists, or explains, the built-in nodes and species
#[derive(Args)]
#[command(after_help = "Examples:\n  boscage doc\n  boscage doc Tree")]
pub(super) struct DocArgs {
    /// The node, shader, light or species to explain
    name: Option<String>,
    /// Writes the reference as Markdown into this folder, and renders the pictures that it lacks
    #[arg(long, value_name = "FOLDER", conflicts_with = "name", hide = true)]
    pages: Option<PathBuf>,
    /// Leaves the pictures of --pages unrendered
    #[arg(long, requires = "pages", hide = true)]
    no_pictures: bool,
}

pub(super) fn execute(args: &DocArgs, console: &mut Console) -> Result<()> {
    let job = console.set_job(Job::new(console.listener(PrintTarget::Stderr)));
    let mut families = entry::built_in_families();
    if let Some(folder) = &args.pages {
        pages::write(&families, folder)?;
        if !args.no_pictures {
            pages::render_examples(&families, folder, &job)?;
        }
        console.note(&format!("wrote the reference to {}", folder.display()));
        return Ok(());
    }
    families.insert(0, library::family(&job)?);
    let text = match &args.name {
        Some(name) => terminal::explain(find(name, &families)),
        None => terminal::list(&families),
    };
    console.result(|stdout| stdout.write_all(text.as_bytes()))
}

fn find<'a>(name: &str, families: &'a [DocFamily]) -> &'a DocEntry {
    let entries = || families.iter().flat_map(|family| &family.entries);
    let exact = entries().find(|entry| entry.name == name);
    if let Some(entry) = exact.or_else(|| entries().find(|e| e.name.eq_ignore_ascii_case(name))) {
        return entry;
    }
    let has_it = |entry: &&DocEntry| entry.attributes.iter().any(|row| row.name == name);
    let owners: Vec<&str> = entries().filter(has_it).map(|entry| &*entry.name).collect();
    let is_command = CommandLine::command().find_subcommand(name).is_some();
    let hint = match nearest(name, entries().map(|entry| &*entry.name)) {
        _ if !owners.is_empty() => format!("it is an attribute of {}", owners.join(", ")),
        _ if is_command => format!("for the command, see `boscage {name} --help`"),
        Some(known) => format!("did you mean {known}?"),
        None => "`boscage doc` lists them all".into(),
    };
    usage_error(format!(
        "there is no built-in or species called `{name}`; {hint}"
    ))
}
