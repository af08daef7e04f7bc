//! `boscage view`.

use std::sync::Arc;

use clap::{Args, value_parser};

use super::console::{Console, PrintTarget};
use super::scene_args::SceneArgs;
use super::viewpoint_args::ViewpointArgs;
use crate::app::render_request::RenderRequest;
use crate::app::view::{self, ViewerConfig};
use crate::base::error::{Error, Result};
use crate::base::files::Files;
use crate::render::{MAX_SAMPLES, RenderSettings};

const EXAMPLES: &str = "\
Examples:
  boscage view scene.rgg
  boscage view scene.rgg --camera footpath --set age=80
  boscage view -e 'Oak(age = 60)' --port 9000 --no-open";

/// Shows a scene in the browser, and again whenever it is saved
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct ViewArgs {
    /// The port on 127.0.0.1; 0 is any free one [default: 8642, or else a free one]
    #[arg(long, value_name = "N")]
    port: Option<u16>,
    /// Prints the page's address without opening a browser
    #[arg(long)]
    no_open: bool,
    /// Paths for each pixel, after which the picture is finished [default: 24]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=i64::from(MAX_SAMPLES)))]
    samples: Option<u32>,
    #[command(flatten)]
    scene: SceneArgs,
    #[command(flatten)]
    viewpoint: ViewpointArgs,
}

pub(super) fn execute(args: &ViewArgs, console: &mut Console) -> Result<()> {
    // The timeout is for each build, and not for the server.
    let untimed = SceneArgs {
        timeout: None,
        ..args.scene.clone()
    };
    let job = untimed.start(console, PrintTarget::Stderr)?;
    // An error in the scene can be fixed while the viewer runs, but a mistyped file name cannot.
    if let Some(name) = args.scene.scene.as_ref().and_then(|path| path.to_str()) {
        Files::default().open(name)?;
    }
    let listener = view::listen(args.port)?;
    let address = listener.local_addr();
    let address = address.map_err(|cause| Error::new(format!("cannot listen: {cause}")))?;
    let url = format!("http://{address}/");
    console.result(|stdout| writeln!(stdout, "{url}"))?;
    console.note("The viewer is at that address. Save the scene to see it change; Ctrl-C stops.");
    if !args.no_open && open::that_detached(&url).is_err() {
        console.note("No browser could be started, so open the address in one.");
    }
    let config = ViewerConfig {
        request: RenderRequest {
            source: args.scene.source(),
            settings: args.scene.settings(),
            limits: job.limits,
            viewpoint: args.viewpoint.viewpoint(),
            render: RenderSettings {
                samples: args.samples,
                ..RenderSettings::default()
            },
        },
        timeout: args.scene.timeout,
        stack_bytes: super::STACK_BYTES,
        terminal: Arc::new(console.listener(PrintTarget::Stderr)),
    };
    view::serve(listener, config, &job)
}
