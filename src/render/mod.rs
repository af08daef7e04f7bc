//! The renderer: turns a [`Scene`] into a picture by path tracing.
//!
//! Camera rays go through a wavefront path integrator, with next-event estimation and multiple
//! importance sampling. Their radiance is summed on a film, which is then denoised and tone mapped.
//!
//! The BVH and ray intersection are in `crate::trace`, the sampler and the sampling routines in
//! `crate::base::sampler`, and the sky and procedural textures in `crate::shading`.

mod camera;
pub(crate) mod draw_text;
mod film;
mod format;
mod integrator;
mod light;
mod material;
mod merge;
mod picture;
mod settings;
mod shard;
#[cfg(test)]
mod tests;

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use glam::UVec2;

use crate::base::error::Result;
use crate::base::job::Job;
use crate::scene::{Camera, Scene};
use picture::{PictureContent, RenderStats};
use shard::digest;
use shard::part::{Recipe, ShardPart};

pub(crate) use camera::RayGenerator;
pub(crate) use film::Film;
pub(crate) use film::post_process::PostProcess;
pub(crate) use format::PictureFormat;
pub(crate) use integrator::renderer::Renderer;
pub(crate) use light::sampling::Lights;
pub(crate) use material::bsdf::Bsdf;
pub(crate) use material::evaluator::MaterialEvaluator;
pub use merge::merge;
pub use picture::Picture;
pub use settings::{Exposure, RenderSettings, Shard};
pub(crate) use settings::{MAX_SAMPLES, check_size};

/// Renders a scene. If the job is cancelled once every pixel has a sample, the result is the
/// picture so far.
pub fn render(scene: &Scene, settings: &RenderSettings, job: &Job) -> Result<Picture> {
    let camera = scene.resolve_camera(settings.camera.as_deref(), settings.aspect())?;
    let picture = render_view(scene, &camera, settings, job)?;
    picture.check_not_timed_out(settings, job).map(|()| picture)
}

/// Like [`render`], but through `camera` in place of the camera that `settings` name. A timeout too
/// gives the picture so far.
pub(crate) fn render_view(
    scene: &Scene,
    camera: &Camera,
    settings: &RenderSettings,
    job: &Job,
) -> Result<Picture> {
    check_size(settings.width, settings.height, job)?;
    let size = UVec2::new(settings.width, settings.height);
    let shard = settings.shard.unwrap_or(Shard::WHOLE);
    Film::reserve(size, shard, job)?;
    let mut film = Film::new(size, shard);
    let stats = render_passes(
        &Renderer::new(scene, settings, job)?,
        &mut film,
        camera,
        settings,
        job,
    );
    let samples = film.min_samples();
    if samples < settings.sample_goal()
        && let Err(error) = job.checkpoint()
    {
        // An unfinished part would spoil the picture that it was merged into.
        if samples == 0
            || settings.shard.is_some()
            || !(error.is_cancelled() || job.check_timeout().is_err())
        {
            return Err(error);
        }
    }
    let post_process = PostProcess::new(settings, camera);
    let content = match settings.shard {
        None => PictureContent::Whole(film.develop(post_process)),
        Some(shard) => PictureContent::Part(ShardPart {
            recipe: Recipe {
                version: env!("CARGO_PKG_VERSION").into(),
                scene: digest::of(scene),
                camera: digest::of(camera),
                size: size.into(),
                samples: settings.sample_goal(),
                bounces: settings.bounces,
                seed: settings.seed,
                shards: shard.count(),
                post_process,
            },
            film,
        }),
    };
    Ok(Picture {
        content,
        samples,
        stats,
    })
}

impl Picture {
    /// Fails if the job's timeout has cut this picture short.
    pub(crate) fn check_not_timed_out(&self, settings: &RenderSettings, job: &Job) -> Result<()> {
        match self.samples < settings.sample_goal() {
            true => job.check_timeout().map_err(|error| {
                error.hint("raise --timeout, or ask for fewer --samples or less --time")
            }),
            false => Ok(()),
        }
    }
}

/// Renders progressively, in passes, until the film has all its samples, time is up or the job is
/// stopped.
fn render_passes(
    renderer: &Renderer,
    film: &mut Film,
    camera: &Camera,
    settings: &RenderSettings,
    job: &Job,
) -> RenderStats {
    /// In samples per pixel. Longer passes use the caches better, but leave the picture more uneven
    /// if interrupted.
    const MAX_PASS_SAMPLES: u32 = 16;
    const PROGRESS_STEPS: u64 = 1000;
    let (start, goal) = (Instant::now(), settings.sample_goal());
    let total_samples = film.pixels.len() as f64 * f64::from(goal);
    let done = AtomicU64::new(0);
    let time_used = || {
        settings
            .time
            .map_or(0.0, |time| start.elapsed().div_duration_f64(time))
    };
    // With a time limit the last pass is cut short, so it must not dwarf the earlier ones.
    let growth = if settings.time.is_some() { 1 } else { 7 };
    let mut samples = 0;
    while samples == 0 || (samples < goal && time_used() < 1.0 && job.checkpoint().is_ok()) {
        samples = goal.min(samples + (growth * samples).clamp(1, MAX_PASS_SAMPLES));
        renderer.render_pass(film, camera, samples, |added_samples| {
            let progress = (done.fetch_add(added_samples, Ordering::Relaxed) as f64
                / total_samples)
                .max(time_used());
            job.progress(
                "rendering",
                ((progress * PROGRESS_STEPS as f64) as u64).min(PROGRESS_STEPS - 1),
                PROGRESS_STEPS,
            );
            // However short the time, every pixel gets one sample.
            job.checkpoint().is_ok() && (samples == 1 || time_used() < 1.0)
        });
    }
    job.progress("rendering", PROGRESS_STEPS, PROGRESS_STEPS);
    RenderStats {
        rays: renderer.rays(),
        seconds: start.elapsed().as_secs_f64(),
    }
}
