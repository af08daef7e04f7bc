//! Settles each viewpoint and its exposure for a whole series, before any picture is made.

use super::{Case, Series};
use crate::base::error::{Diagnostic, Result};
use crate::base::job::Job;
use crate::render::{Development, Exposure, Film, Renderer};
use crate::scene::{Bounds, Camera, Projection, Scene};

/// A viewpoint of a series.
pub(super) struct Station {
    pub camera: Camera,
    /// The radiance that shows as white.
    pub white: f32,
    /// In metres, where the camera is over ground.
    pub eye_height: Option<f64>,
}

/// What is learnt about a viewpoint, case by case.
struct Sighting {
    /// As the first case's scene gives it; `None` for the automatic one.
    named: Option<Camera>,
    eye_height: Option<f64>,
    whites: Vec<f32>,
}

/// Builds every case once, so that a frame holds them all and an exposure suits them all.
pub(super) fn survey(series: &Series, cases: &[Case], job: &Job) -> Result<Vec<Station>> {
    let picture = &series.shot.picture;
    let (mut sightings, mut bounds) = (Vec::new(), Vec::new());
    for case in cases {
        let scene = case.scene(job)?;
        let renderer = Renderer::new(&scene, picture, job)?;
        if bounds.is_empty() {
            sightings = choose(series, &scene, &renderer)?;
        }
        let extent = scene.extent();
        bounds.push(extent);
        for sighting in &mut sightings {
            if let Some(camera) = sighting
                .named
                .as_ref()
                .filter(|c| !scene.cameras.contains(c))
            {
                job.warn(drift(camera, &cases[0]));
            }
            if picture.exposure.white.is_none() {
                let camera = sighting.camera(extent, picture.aspect());
                let white = meter(&renderer, &camera, picture.aspect(), job)?;
                sighting.whites.push(white);
            }
        }
    }
    let all = bounds.iter().copied().fold(bounds[0], Bounds::union);
    let settle = |sighting: &Sighting| Station {
        camera: sighting.camera(all, picture.aspect()),
        white: (picture.exposure.white).unwrap_or_else(|| compromise(&sighting.whites)),
        eye_height: sighting.eye_height,
    };
    Ok(sightings.iter().map(settle).collect())
}

fn choose(series: &Series, scene: &Scene, renderer: &Renderer) -> Result<Vec<Sighting>> {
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
    let begin = |camera: Option<&Camera>| Sighting {
        named: camera.cloned(),
        eye_height: camera.and_then(eye_height),
        whites: Vec::new(),
    };
    Ok(cameras.into_iter().map(begin).collect())
}

impl Sighting {
    fn camera(&self, bounds: Bounds, aspect: f64) -> Camera {
        let named = self.named.clone();
        let mut camera = named.unwrap_or_else(|| Camera::overview(bounds, aspect));
        camera.fit_plan(bounds, aspect);
        camera
    }
}

fn drift(camera: &Camera, first: &Case) -> Diagnostic {
    let (name, label) = (&camera.name, first.label());
    Diagnostic::new(format!(
        "the camera \"{name}\" changes through the series, so all pictures use the one for {label}"
    ))
    .hint("make the Camera independent of what varies")
}

/// The white that a small picture is metered at.
fn meter(renderer: &Renderer, camera: &Camera, aspect: f64, job: &Job) -> Result<f32> {
    const PIXELS: f64 = 8000.0;
    const SAMPLES: u32 = 4;
    let side = |ratio: f64| (PIXELS * ratio).sqrt().ceil() as u32;
    let mut film = Film::blank(side(aspect), side(aspect.recip()));
    renderer.expose(&mut film, camera, SAMPLES, |_| job.checkpoint().is_ok());
    job.checkpoint()?;
    let development = Development {
        denoise: false,
        transparent: false,
        exposure: Exposure::default(),
    };
    Ok(film.develop(development).white)
}

/// Their geometric mean, unless that would leave a picture more than a stop too bright: a night may
/// be dark, but a day must not burn out. Rounded to three digits.
fn compromise(whites: &[f32]) -> f32 {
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
        assert_eq!(compromise(&[100.0, 225.0]), 150.0);
        assert_eq!(compromise(&[0.01, 300.0]), 150.0);
        assert_eq!(compromise(&[123.456]), 123.0);
    }
}
