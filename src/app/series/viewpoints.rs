//! Fixes each viewpoint's camera and exposure for a whole series, before any image is rendered.

use super::{Series, SeriesCase};
use crate::base::error::{Diagnostic, Result};
use crate::base::job::Job;
use crate::render::{Exposure, Film, PostProcess, Renderer};
use crate::scene::{Bounds, Camera, Projection, Scene};

/// A viewpoint of a series.
pub(super) struct SeriesView {
    pub camera: Camera,
    /// The radiance that shows as white.
    pub white: f32,
    /// The camera's height above the ground in metres, if there is ground below it.
    pub eye_height: Option<f64>,
}

/// Measurements of one viewpoint, collected over all cases.
struct ViewMeasurements {
    /// The camera in the first case's scene; `None` for the automatic camera.
    named: Option<Camera>,
    eye_height: Option<f64>,
    whites: Vec<f32>,
}

/// Builds every case once, to find for each viewpoint a framing and an exposure that suit all
/// cases.
pub(super) fn resolve(series: &Series, cases: &[SeriesCase], job: &Job) -> Result<Vec<SeriesView>> {
    let settings = &series.request.render;
    let (mut measurements, mut bounds) = (Vec::new(), Vec::new());
    for case in cases {
        let scene = case.scene(job)?;
        let renderer = Renderer::new(&scene, settings, job)?;
        if bounds.is_empty() {
            measurements = select_cameras(series, &scene, &renderer)?;
        }
        let extent = scene.bounds_or_default();
        bounds.push(extent);
        for measured in &mut measurements {
            if let Some(camera) = measured
                .named
                .as_ref()
                .filter(|c| !scene.cameras.contains(c))
            {
                job.warn(camera_changed_warning(camera, &cases[0]));
            }
            if settings.exposure.white.is_none() {
                let camera = measured.camera(extent, settings.aspect());
                let white = meter(&renderer, &camera, settings.aspect(), job)?;
                measured.whites.push(white);
            }
        }
    }
    let all = bounds.iter().copied().fold(bounds[0], Bounds::union);
    let settle = |measured: &ViewMeasurements| SeriesView {
        camera: measured.camera(all, settings.aspect()),
        white: (settings.exposure.white).unwrap_or_else(|| common_white(&measured.whites)),
        eye_height: measured.eye_height,
    };
    Ok(measurements.iter().map(settle).collect())
}

fn select_cameras(
    series: &Series,
    scene: &Scene,
    renderer: &Renderer,
) -> Result<Vec<ViewMeasurements>> {
    let asked = (series.cameras.iter()).map(|name| scene.camera_named(name).map(Some));
    let mut cameras = asked.collect::<Result<Vec<_>>>()?;
    if cameras.is_empty() {
        cameras.extend(scene.cameras.iter().map(Some));
    }
    if cameras.is_empty() {
        cameras.push(None);
    }
    let eye_height = |camera: &Camera| {
        let level = (!scene.has_terrain()).then_some(0.0);
        let ground = renderer.ground_below(scene, camera.at).or(level)?;
        let is_plan = matches!(camera.projection, Projection::Plan { .. });
        (!is_plan).then_some(camera.at.z - ground)
    };
    let begin = |camera: Option<&Camera>| ViewMeasurements {
        named: camera.cloned(),
        eye_height: camera.and_then(eye_height),
        whites: Vec::new(),
    };
    Ok(cameras.into_iter().map(begin).collect())
}

impl ViewMeasurements {
    fn camera(&self, bounds: Bounds, aspect: f64) -> Camera {
        let named = self.named.clone();
        let mut camera = named.unwrap_or_else(|| Camera::overview(bounds, aspect));
        camera.fit_plan(bounds, aspect);
        camera
    }
}

fn camera_changed_warning(camera: &Camera, first: &SeriesCase) -> Diagnostic {
    let (name, label) = (&camera.name, first.label());
    Diagnostic::new(format!(
        "the camera \"{name}\" changes through the series, so all pictures use the one for {label}"
    ))
    .hint("make the Camera independent of what varies")
}

/// Auto-exposure: renders a small image and returns its metered white level.
fn meter(renderer: &Renderer, camera: &Camera, aspect: f64, job: &Job) -> Result<f32> {
    const PIXELS: f64 = 8000.0;
    const SAMPLES: u32 = 4;
    let side = |ratio: f64| (PIXELS * ratio).sqrt().ceil() as u32;
    let mut film = Film::blank(side(aspect), side(aspect.recip()));
    renderer.render_pass(&mut film, camera, SAMPLES, |_| job.checkpoint().is_ok());
    job.checkpoint()?;
    let post_process = PostProcess {
        denoise: false,
        transparent: false,
        exposure: Exposure::default(),
    };
    Ok(film.develop(post_process).white)
}

/// The geometric mean of the white levels, raised if an image would be more than a stop
/// overexposed: a night may be dark, but a day must not burn out. Rounded to three significant
/// digits.
fn common_white(whites: &[f32]) -> f32 {
    let mean = whites.iter().map(|white| white.ln()).sum::<f32>() / whites.len() as f32;
    let brightest = whites.iter().copied().fold(0.0, f32::max);
    let white = mean.exp().max(brightest / 2.0);
    format!("{white:.2e}").parse().unwrap_or(white)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_exposure_is_a_mean_that_spares_the_brightest_picture() {
        assert_eq!(common_white(&[100.0, 225.0]), 150.0);
        assert_eq!(common_white(&[0.01, 300.0]), 150.0);
        assert_eq!(common_white(&[123.456]), 123.0);
    }
}
