//! What `benches/rays.rs` needs of the tracer: a fixed set of rays, and a way to trace it.

use glam::{DVec2, DVec3, Vec3};

use super::{Backend, Ray, Scratch, Tracer};
use crate::base::error::Result;
use crate::base::job::Job;
use crate::base::random::{Key, Stream};
use crate::scene::Scene;

const ASPECT: f64 = 16.0 / 9.0;
/// Paths are followed this many at a time through one small patch of the picture, as in a renderer.
const RUN: usize = 1024;
const PATCH: f64 = 0.025;
const BOUNCES: usize = 3;

/// The rays of a simple path tracer, in its order: from the camera, diffuse bounces, and from each
/// hit towards the sun.
pub struct Rays(Vec<(Query, Vec<Ray>)>);

#[derive(Clone, Copy, PartialEq)]
enum Query {
    Closest,
    Occluded,
}

/// A scene made ready for one back end.
pub struct Kernel<'a>(Tracer<'a>);

impl<'a> Kernel<'a> {
    pub fn new(scene: &'a Scene, backend: Backend, job: &Job) -> Result<Self> {
        Tracer::new(scene, backend, job).map(Kernel)
    }

    /// Follows paths from the scene's first camera until there are at least `count` rays.
    pub fn record(&self, scene: &Scene, count: usize) -> Result<Rays> {
        let camera = scene.view(None, ASPECT)?;
        let sun = scene
            .daylight()
            .sun
            .map_or(DVec3::Z, |sun| sun.direction())
            .as_vec3();
        let (random, scratch) = (&mut Key(1).stream(), &mut Scratch::default());
        let mut recorded = Rays(Vec::new());
        while recorded.count() < count {
            let patch = DVec2::new(
                random.between(-1.0, 1.0),
                random.between(-1.0, 1.0) / ASPECT,
            );
            let from_camera = |_| {
                let place = patch + DVec2::new(random.unit(), random.unit()) * PATCH;
                let sight = camera.axes() * (place * camera.half_width()).extend(-1.0);
                Ray::new(camera.at.as_vec3(), sight.normalize().as_vec3())
            };
            let mut rays: Vec<Ray> = (0..RUN).map(from_camera).collect();
            for _ in 0..=BOUNCES {
                let (mut shadows, mut onward) = (Vec::new(), Vec::new());
                for ray in &rays {
                    let Some(hit) = self.0.closest(ray, scratch) else {
                        continue;
                    };
                    let facing = hit.normal * -hit.normal.dot(ray.direction).signum();
                    shadows.extend((facing.dot(sun) > 0.0).then(|| hit.spawn(sun)));
                    onward.push(hit.spawn((facing + on_sphere(random)).normalize_or(facing)));
                }
                recorded
                    .0
                    .push((Query::Closest, std::mem::replace(&mut rays, onward)));
                recorded.0.push((Query::Occluded, shadows));
            }
        }
        Ok(recorded)
    }

    /// For each ray, the distance of its hit (0 for a blocked shadow ray), or infinity. The rays go
    /// to the back end at most `batch` at a time.
    pub fn trace(&self, rays: &Rays, batch: usize) -> Vec<f32> {
        let scratch = &mut Scratch::default();
        let (mut hits, mut blocked, mut answers) = (Vec::new(), Vec::new(), Vec::new());
        for (query, rays) in &rays.0 {
            for rays in rays.chunks(batch) {
                if *query == Query::Closest {
                    self.0.closest_all(rays, scratch, &mut hits);
                    answers.extend(
                        hits.iter()
                            .map(|hit| hit.map_or(f32::INFINITY, |it| it.distance)),
                    );
                } else {
                    self.0.occluded_all(rays, scratch, &mut blocked);
                    answers.extend(
                        blocked
                            .iter()
                            .map(|&it| if it { 0.0 } else { f32::INFINITY }),
                    );
                }
            }
        }
        answers
    }
}

impl Rays {
    pub fn count(&self) -> usize {
        self.0.iter().map(|(_, rays)| rays.len()).sum()
    }
}

fn on_sphere(random: &mut Stream) -> Vec3 {
    let point = DVec3::new(random.normal(), random.normal(), random.normal());
    point.normalize().as_vec3()
}
