//! `boscage run`.

use clap::Args;

use super::console::{Console, Printing};
use super::scene_flags::SceneFlags;
use crate::Model;
use crate::base::error::Result;

/// Runs a model's steps, and builds no geometry
#[derive(Args)]
#[command(after_help = "Example:\n  boscage run algae.rgg --steps 5 --print-graph")]
pub(super) struct Flags {
    #[command(flatten)]
    scene: SceneFlags,
    /// Prints the derived graph in XL's notation
    #[arg(long)]
    print_graph: bool,
}

pub(super) fn execute(flags: &Flags, console: &mut Console) -> Result<()> {
    let job = flags.scene.start(console, Printing::Stdout)?;
    let model = Model::compile(&flags.scene.source(), &flags.scene.settings(), &job)?;
    model.grow(&job, |machine| {
        if flags.print_graph {
            console.stream(|stdout| machine.print_graph(stdout))
        } else {
            Ok(())
        }
    })
}
