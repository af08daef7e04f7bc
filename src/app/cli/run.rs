//! `boscage run`.

use clap::Args;

use super::console::{Console, PrintTarget};
use super::scene_args::SceneArgs;
use crate::Model;
use crate::base::error::Result;

/// Runs a model's steps, and builds no geometry
#[derive(Args)]
#[command(after_help = "Example:\n  boscage run algae.rgg --steps 5 --print-graph")]
pub(super) struct RunArgs {
    #[command(flatten)]
    scene: SceneArgs,
    /// Prints the derived graph in XL's notation
    #[arg(long)]
    print_graph: bool,
}

pub(super) fn execute(args: &RunArgs, console: &mut Console) -> Result<()> {
    let job = args.scene.start(console, PrintTarget::Stdout)?;
    let model = Model::compile(&args.scene.source(), &args.scene.settings(), &job)?;
    model.grow(&job, |machine| {
        if args.print_graph {
            console.stream(|stdout| machine.print_graph(stdout))
        } else {
            Ok(())
        }
    })
}
