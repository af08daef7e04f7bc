//! Turns a [`Scene`] into a picture by path tracing.

mod film;
mod integrator;
mod lens;
pub(crate) mod lettering;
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
use picture::{Content, Effort};
use shard::digest;
use shard::part::{Part, Recipe};

pub(crate) use film::Film;
pub(crate) use film::print::Development;
pub(crate) use integrator::renderer::Renderer;
pub(crate) use lens::Lens;
pub(crate) use light::lights::Lights;
pub(crate) use material::bsdf::Bsdf;
pub(crate) use material::surfaces::Surfaces;
pub use merge::merge;
pub(crate) use picture::Format;
pub use picture::Picture;
pub use settings::{Exposure, RenderSettings, Shard};
pub(crate) use settings::{MOST_SAMPLES, check_size};

/// Renders a scene. If the job is cancelled once every pixel has a sample, the result is the
/// picture so far.
pub fn render(scene: &Scene, settings: &RenderSettings, job: &Job) -> Result<Picture> {
    let camera = scene.view(settings.camera.as_deref(), settings.aspect())?;
    render_view(scene, &camera, settings, job)
}

/// The same through any camera, whichever `settings` name.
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
    let effort = expose(
        &Renderer::new(scene, settings, job)?,
        &mut film,
        camera,
        settings,
        job,
    );
    let samples = film.samples();
    if samples < settings.sample_goal()
        && let Err(error) = job.checkpoint()
    {
        // An unfinished part would spoil the picture that it was merged into.
        if samples == 0 || settings.shard.is_some() || !error.is_cancelled() {
            return Err(error);
        }
    }
    let development = Development::new(settings, camera);
    let content = match settings.shard {
        None => Content::Whole(film.develop(development)),
        Some(shard) => Content::Part(Part {
            recipe: Recipe {
                version: env!("CARGO_PKG_VERSION").into(),
                scene: digest::of_scene(scene),
                camera: digest::of_value(camera),
                size: size.into(),
                samples: settings.sample_goal(),
                bounces: settings.bounces,
                seed: settings.seed,
                shards: shard.count(),
                development,
            },
            film,
        }),
    };
    Ok(Picture {
        content,
        samples,
        effort,
    })
}

/// Adds passes until the film has its samples, time is up or the job is stopped.
fn expose(
    renderer: &Renderer,
    film: &mut Film,
    camera: &Camera,
    settings: &RenderSettings,
    job: &Job,
) -> Effort {
    /// Longer passes keep more in the caches, but leave the picture more uneven if interrupted.
    const LONGEST_PASS: u32 = 16;
    const STEPS: u64 = 1000;
    let (start, goal) = (Instant::now(), settings.sample_goal());
    let all = film.pixels.len() as f64 * f64::from(goal);
    let done = AtomicU64::new(0);
    let time_used = || {
        settings
            .time
            .map_or(0.0, |time| start.elapsed().div_duration_f64(time))
    };
    // Against the clock, the last pass is cut short, so it must not dwarf those before it.
    let growth = if settings.time.is_some() { 1 } else { 7 };
    let mut samples = 0;
    while samples == 0 || (samples < goal && time_used() < 1.0 && job.checkpoint().is_ok()) {
        samples = goal.min(samples + (growth * samples).clamp(1, LONGEST_PASS));
        renderer.expose(film, camera, samples, |more| {
            let share = (done.fetch_add(more, Ordering::Relaxed) as f64 / all).max(time_used());
            job.progress(
                "rendering",
                ((share * STEPS as f64) as u64).min(STEPS - 1),
                STEPS,
            );
            // However short the time, every pixel gets one sample.
            job.checkpoint().is_ok() && (samples == 1 || time_used() < 1.0)
        });
    }
    job.progress("rendering", STEPS, STEPS);
    Effort {
        rays: renderer.rays(),
        seconds: start.elapsed().as_secs_f64(),
    }
}
