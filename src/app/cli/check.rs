//! `boscage check`.

use clap::Args;

use super::console::Console;
use super::scene_flags::SceneFlags;
use crate::base::error::Result;

/// Compiles a scene and reports its faults, without running it
#[derive(Args)]
#[command(after_help = "Example:\n  boscage check scene.rgg")]
pub(super) struct Flags {
    #[command(flatten)]
    scene: SceneFlags,
}

pub(super) fn execute(flags: &Flags, console: &mut Console) -> Result<()> {
    let (model, job) = flags.scene.compile(console)?;
    let named = flags.scene.run.as_deref();
    match model.program().step_method(named) {
        // The scene is sound, and only needs --run.
        Err(doubt) if named.is_none() => {
            for warning in doubt.diagnostics() {
                job.warn(warning.clone());
            }
            Ok(())
        }
        outcome => outcome.map(drop),
    }
}
