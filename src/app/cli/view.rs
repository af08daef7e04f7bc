//! `boscage view`.

use std::sync::Arc;

use clap::{Args, value_parser};

use super::console::{Console, Printing};
use super::scene_flags::SceneFlags;
use super::viewpoint_flags::ViewpointFlags;
use crate::app::shot::Shot;
use crate::app::view::{self, Setup};
use crate::base::error::{Error, Result};
use crate::base::files::Files;
use crate::render::{MOST_SAMPLES, RenderSettings};

const EXAMPLES: &str = "\
Examples:
  boscage view scene.rgg
  boscage view scene.rgg --camera footpath --set age=80
  boscage view -e 'Oak(age = 60)' --port 9000 --no-open";

/// Shows a scene in the browser, and again whenever it is saved
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Flags {
    /// The port on 127.0.0.1; 0 is any free one [default: 8642, or else a free one]
    #[arg(long, value_name = "N")]
    port: Option<u16>,
    /// Prints the page's address without opening a browser
    #[arg(long)]
    no_open: bool,
    /// Paths for each pixel, after which the picture is finished [default: 24]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=i64::from(MOST_SAMPLES)))]
    samples: Option<u32>,
    #[command(flatten)]
    scene: SceneFlags,
    #[command(flatten)]
    viewpoint: ViewpointFlags,
}

pub(super) fn execute(flags: &Flags, console: &mut Console) -> Result<()> {
    // The timeout is for each build, and not for the server.
    let untimed = SceneFlags {
        timeout: None,
        ..flags.scene.clone()
    };
    let job = untimed.start(console, Printing::Stderr)?;
    // A fault in the scene can be mended while the viewer runs, but a mistyped name cannot.
    if let Some(name) = flags.scene.scene.as_ref().and_then(|path| path.to_str()) {
        Files::default().open(name)?;
    }
    let listener = view::listen(flags.port)?;
    let address = listener.local_addr();
    let address = address.map_err(|cause| Error::new(format!("cannot listen: {cause}")))?;
    let url = format!("http://{address}/");
    console.result(|stdout| writeln!(stdout, "{url}"))?;
    console.note("The viewer is at that address. Save the scene to see it change; Ctrl-C stops.");
    if !flags.no_open && open::that_detached(&url).is_err() {
        console.note("No browser could be started, so open the address in one.");
    }
    let setup = Setup {
        shot: Shot {
            source: flags.scene.source(),
            settings: flags.scene.settings(),
            limits: job.limits,
            viewpoint: flags.viewpoint.viewpoint(),
            picture: RenderSettings {
                samples: flags.samples,
                ..RenderSettings::default()
            },
        },
        timeout: flags.scene.timeout,
        stack_bytes: super::STACK_BYTES,
        terminal: Arc::new(console.listener(Printing::Stderr)),
    };
    view::serve(listener, setup, &job)
}
