//! `boscage light`.

use std::path::PathBuf;

use clap::{Args, value_parser};
use glam::UVec2;

use super::console::Console;
use super::render::size;
use super::scene_args::SceneArgs;
use super::usage_error;
use super::viewpoint_args::ViewpointArgs;
use crate::base::error::{Result, Span};
use crate::base::output;
use crate::base::random::Key;
use crate::pipeline::sense::LitOrgans;
use crate::render::check_size;
use crate::xl::grow::LightModelSettings;
use crate::{ExportSettings, export};

const EXAMPLES: &str = "\
Examples:
  boscage light scenes/poplar_stand.rgg --rows Leaf -o leaves.csv
  boscage light -e 'Sunflower' --rows Blade -o light.png";

/// Shoots light at a scene, and tabulates or pictures what each organ absorbs
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct LightArgs {
    /// A .csv table, or a .png picture with a legend
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// The type of node that counts as an organ, with all that it draws
    #[arg(long, value_name = "TYPE", default_value = "Node")]
    rows: String,
    /// How many rays leave the lights
    #[arg(long, value_name = "N", default_value_t = 5_000_000, value_parser = value_parser!(u64).range(1..1 << 48))]
    rays: u64,
    /// How often light may scatter
    #[arg(long, value_name = "N", default_value_t = 12, value_parser = value_parser!(u32).range(..=10_000))]
    bounces: u32,
    /// Of a picture, in pixels
    #[arg(long, value_name = "WxH", default_value = "1280x720", value_parser = size)]
    size: (u32, u32),
    #[command(flatten)]
    scene: SceneArgs,
    #[command(flatten)]
    viewpoint: ViewpointArgs,
}

pub(super) fn execute(args: &LightArgs, console: &mut Console) -> Result<()> {
    let (path, size) = (&args.output, UVec2::from(args.size));
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    if extension != "csv" && extension != "png" {
        usage_error("end the output's name in .csv for a table, or in .png for a picture");
    }
    let (model, job) = args.scene.compile(console)?;
    check_size(size.x, size.y, &job)?;
    output::check_writable(path)?;
    let organs = model.organs(&args.rows, &job)?;
    job.inputs.check_not_input(path)?;
    let settings = LightModelSettings {
        rays: args.rays,
        max_depth: args.bounces,
        min_power_fraction: 0.0,
        key: Key(args.scene.seed as u64),
        span: Span::default(),
    };
    let lit = LitOrgans::new(organs, settings, &job)?;
    let summary = summary(&lit);
    if extension == "csv" {
        export(
            &lit.into_table(&job)?,
            path,
            &ExportSettings::default(),
            &job,
        )?;
    } else {
        let aspect = f64::from(size.x) / f64::from(size.y);
        let camera = args.viewpoint.viewpoint().camera(&lit.scene, aspect)?;
        output::write_png(path, &lit.chart(&camera, size, &job)?.into())?;
    }
    console.note(&format!("wrote {}: {summary}", path.display()));
    Ok(())
}

fn summary(lit: &LitOrgans) -> String {
    let balance = &lit.balance;
    let absorbed: f64 = balance
        .surfaces
        .iter()
        .map(|surface| surface.absorbed.element_sum())
        .sum();
    format!(
        "{:.2} W emitted, {absorbed:.2} absorbed, {:.2} escaped; {:.2} million rays a second",
        balance.emitted.element_sum(),
        balance.escaped.element_sum(),
        balance.rays as f64 / balance.seconds.max(1e-9) / 1e6
    )
}
