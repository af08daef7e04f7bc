//! `boscage render`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, value_parser};

use super::console::Console;
use super::scene_args::{SceneArgs, seconds};
use super::usage_error;
use super::viewpoint_args::ViewpointArgs;
use crate::base::error::{Error, Result};
use crate::base::output;
use crate::render::{MAX_SAMPLES, PictureFormat, check_size, render_view};
use crate::{Backend, Exposure, Picture, RenderSettings, Shard};

const EXAMPLES: &str = "\
Examples:
  boscage render scene.rgg
  boscage render -e 'Oak(age = 60)' -o oak.png --size 800x800 --transparent
  boscage render scene.rgg --camera footpath --time 300 -o footpath.jpg
  boscage render scene.rgg --shard 3/8 -o part-3.exr";

/// Path-traces a picture of a scene
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct RenderArgs {
    /// A .png, .jpg or .exr file [default: the scene's name with .png, in the folder out if there is one]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    picture: PictureArgs,
    /// Renders one of N equal parts as an .exr, for `boscage merge`; I runs from 1 to N
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    #[command(flatten)]
    scene: SceneArgs,
    #[command(flatten)]
    viewpoint: ViewpointArgs,
}

/// How a picture is made, whatever it shows.
#[derive(Args)]
pub(super) struct PictureArgs {
    /// In pixels
    #[arg(long, value_name = "WxH", default_value = "1280x720", value_parser = size)]
    size: (u32, u32),
    /// Paths for each pixel [default: 24, or as many as --time allows]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=i64::from(MAX_SAMPLES)))]
    samples: Option<u32>,
    /// Traces paths for this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    time: Option<Duration>,
    /// How often light may scatter on its way to what is seen; 0 is direct light alone
    #[arg(long, value_name = "N", default_value_t = RenderSettings::default().bounces, value_parser = value_parser!(u32).range(..=10_000))]
    bounces: u32,
    /// Makes the picture brighter, or darker if negative; each stop doubles it
    #[arg(long, value_name = "STOPS", default_value_t = 0.0, allow_negative_numbers = true, value_parser = stops)]
    exposure: f32,
    /// Fixes the exposure: the radiance that shows as white [default: metered]
    #[arg(long, value_name = "RADIANCE", value_parser = radiance)]
    white: Option<f32>,
    /// Picks other noise, and leaves the scene as it is [default: --seed]
    #[arg(long, value_name = "N")]
    noise_seed: Option<u64>,
    /// Leaves the noise in
    #[arg(long)]
    no_denoise: bool,
    /// Leaves the sky and the neutral floor out, and writes an alpha channel
    #[arg(long)]
    transparent: bool,
    /// What traces the rays
    #[arg(long, value_name = "NAME", default_value = "builtin", value_parser = backend())]
    backend: Backend,
}

pub(super) fn execute(args: &RenderArgs, console: &mut Console) -> Result<()> {
    let settings = RenderSettings {
        shard: args.shard,
        ..args.picture.settings(&args.scene)
    };
    let mut path = args.output.clone().unwrap_or_else(|| args.default_output());
    if let Err(error) = PictureFormat::for_settings(&path, &settings) {
        usage_error(error);
    }
    let (model, job) = args.scene.compile(console)?;
    check_size(settings.width, settings.height, &job)?;
    output::check_writable(&path)?;
    let scene = model.scene(&job)?;
    if args.output.is_none() && job.inputs.contains(&path) {
        // The default name is an input, as when valley.rgg reads its heights from valley.png.
        path = with_suffix(&path, "render");
    }
    job.inputs.check_not_input(&path)?;
    let camera = args
        .viewpoint
        .viewpoint()
        .camera(&scene, settings.aspect())?;
    let picture = render_view(&scene, &camera, &settings, &job)?;
    let interruption = job.checkpoint().err().filter(Error::is_cancelled);
    let interruption = interruption.or_else(|| picture.check_not_timed_out(&settings, &job).err());
    if interruption.is_some() && path.exists() {
        path = with_suffix(&path, "partial");
    }
    picture.save(&path)?;
    console.note(&summary(&picture, &path));
    interruption.map_or(Ok(()), Err)
}

/// Turns `oak.png` into `oak.<suffix>.png`.
fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let extension = path.extension().unwrap_or_default();
    path.with_extension(suffix).with_added_extension(extension)
}

impl PictureArgs {
    pub fn settings(&self, scene: &SceneArgs) -> RenderSettings {
        RenderSettings {
            width: self.size.0,
            height: self.size.1,
            samples: self.samples,
            time: self.time,
            bounces: self.bounces,
            denoise: !self.no_denoise,
            transparent: self.transparent,
            exposure: Exposure {
                white: self.white,
                stops: self.exposure,
            },
            backend: self.backend,
            seed: self.noise_seed.unwrap_or(scene.seed as u64),
            ..RenderSettings::default()
        }
    }
}

impl RenderArgs {
    fn default_output(&self) -> PathBuf {
        let stem = self.scene.scene.as_deref().and_then(Path::file_stem);
        let mut name = stem.unwrap_or("boscage".as_ref()).to_owned();
        match self.shard {
            Some(shard) => name.push(format!("-{}.exr", shard.to_string().replace('/', "-of-"))),
            None => name.push(".png"),
        }
        let folder = Path::new("out");
        if folder.is_dir() {
            folder.join(name)
        } else {
            name.into()
        }
    }
}

fn summary(picture: &Picture, path: &Path) -> String {
    let stats = picture.stats();
    let mut text = format!(
        "wrote {}: {} samples in {:.2} s, {:.2} million rays a second",
        path.display(),
        picture.samples(),
        stats.seconds,
        stats.rays as f64 / stats.seconds / 1e6
    );
    if let Some(final_image) = picture.final_image() {
        let decimals = (3.0 - final_image.white.log10()).clamp(0.0, 12.0) as usize;
        text += &format!(", white at {:.decimals$}", final_image.white);
    }
    text
}

pub(super) fn size(text: &str) -> Result<(u32, u32), &'static str> {
    let side = |text: &str| text.parse().ok().filter(|&side| side > 0);
    let sides = text
        .split_once(['x', 'X'])
        .and_then(|(width, height)| side(width).zip(side(height)));
    sides.ok_or("write the width and height in pixels, such as 1920x1080")
}

fn stops(text: &str) -> Result<f32, &'static str> {
    let stops = text.parse().ok().filter(|stops: &f32| stops.abs() <= 30.0);
    stops.ok_or("give a number of stops from -30 to 30")
}

fn radiance(text: &str) -> Result<f32, &'static str> {
    let radiance = text
        .parse()
        .ok()
        .filter(|radiance: &f32| radiance.is_normal() && *radiance > 0.0);
    radiance.ok_or("give a radiance above 0; sunlit paper has about 300")
}

fn backend() -> impl TypedValueParser<Value = Backend> {
    PossibleValuesParser::new(["builtin", "embree"]).map(|name| match name.as_str() {
        "embree" => Backend::Embree,
        _ => Backend::Builtin,
    })
}
