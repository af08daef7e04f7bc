//! `boscage check`.

use clap::Args;

use super::console::Console;
use super::scene_args::SceneArgs;
use crate::base::error::Result;

/// Compiles a scene and reports its faults, without running it
#[derive(Args)]
#[command(after_help = "Example:\n  boscage check scene.rgg")]
pub(super) struct CheckArgs {
    #[command(flatten)]
    scene: SceneArgs,
}

pub(super) fn execute(args: &CheckArgs, console: &mut Console) -> Result<()> {
    let (model, job) = args.scene.compile(console)?;
    let named = args.scene.run.as_deref();
    match model.program().step_method(named) {
        // The scene is valid and only needs --run, so report a warning.
        Err(error) if named.is_none() => {
            for warning in error.diagnostics() {
                job.warn(warning.clone());
            }
            Ok(())
        }
        outcome => outcome.map(drop),
    }
}
