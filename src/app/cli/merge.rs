//! `boscage merge`.

use std::path::PathBuf;

use clap::Args;

use super::console::{Console, Printing};
use super::limit_flags::LimitFlags;
use super::wrong_usage;
use crate::base::error::Result;
use crate::base::output;
use crate::merge;
use crate::render::Format;

/// Joins the parts that `render --shard` wrote into one picture
#[derive(Args)]
#[command(after_help = "Example:\n  boscage merge part-*.exr -o valley.png")]
pub(super) struct Flags {
    /// Every part of the picture, in any order
    #[arg(value_name = "PART", required = true)]
    parts: Vec<PathBuf>,
    /// A .png, .jpg or .exr file
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    limits: LimitFlags,
    /// Shows no progress or notes
    #[arg(short, long)]
    quiet: bool,
}

pub(super) fn execute(flags: &Flags, console: &mut Console) -> Result<()> {
    if let Err(error) = Format::of(&flags.output) {
        wrong_usage(error);
    }
    if flags.quiet {
        console.be_quiet();
    }
    let job = console.adopt(flags.limits.job(console.listener(Printing::Stderr)));
    output::check(&flags.output)?;
    flags.parts.iter().for_each(|part| job.inputs.note(part));
    job.inputs.spare(&flags.output)?;
    let picture = merge(&flags.parts, &job)?;
    picture.save(&flags.output)?;
    console.note(&format!(
        "wrote {}: {} samples",
        flags.output.display(),
        picture.samples()
    ));
    Ok(())
}
