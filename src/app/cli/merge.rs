//! `boscage merge`.

use std::path::PathBuf;

use clap::Args;

use super::console::{Console, PrintTarget};
use super::limit_args::LimitArgs;
use super::usage_error;
use crate::base::error::Result;
use crate::base::output;
use crate::merge;
use crate::render::PictureFormat;

/// Joins the parts that `render --shard` wrote into one picture
#[derive(Args)]
#[command(after_help = "Example:\n  boscage merge part-*.exr -o valley.png")]
pub(super) struct MergeArgs {
    /// Every part of the picture, in any order
    #[arg(value_name = "PART", required = true)]
    parts: Vec<PathBuf>,
    /// A .png, .jpg or .exr file
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    limits: LimitArgs,
    /// Shows no progress or notes
    #[arg(short, long)]
    quiet: bool,
}

pub(super) fn execute(args: &MergeArgs, console: &mut Console) -> Result<()> {
    if let Err(error) = PictureFormat::from_path(&args.output) {
        usage_error(error);
    }
    if args.quiet {
        console.set_quiet();
    }
    let job = console.set_job(args.limits.job(console.listener(PrintTarget::Stderr)));
    output::check_writable(&args.output)?;
    args.parts.iter().for_each(|part| job.inputs.record(part));
    job.inputs.check_not_input(&args.output)?;
    let picture = merge(&args.parts, &job)?;
    picture.save(&args.output)?;
    console.note(&format!(
        "wrote {}: {} samples",
        args.output.display(),
        picture.samples()
    ));
    Ok(())
}
