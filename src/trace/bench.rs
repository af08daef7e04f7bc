//! The interface for the ray benchmark: records a fixed set of rays, and traces it with any back
//! end.

use glam::{DVec2, DVec3, Vec3};

use super::{Backend, Ray, Scratch, Tracer};
use crate::base::error::Result;
use crate::base::job::Job;
use crate::base::random::{Key, Stream};
use crate::scene::Scene;

const ASPECT: f64 = 16.0 / 9.0;
/// This many paths are traced together through one small patch of the picture, as in a renderer's
/// tile.
const PATHS_PER_PATCH: usize = 1024;
const PATCH_SIZE: f64 = 0.025;
const BOUNCES: usize = 3;

/// The rays of a simple path tracer, in the order in which it traces them: camera rays, diffuse
/// bounces, and shadow rays from each hit towards the sun.
pub struct Rays(Vec<(RayQueryKind, Vec<Ray>)>);

#[derive(Clone, Copy, PartialEq)]
enum RayQueryKind {
    Intersect,
    Occluded,
}

/// One back end's acceleration structure for a scene.
pub struct Kernel<'a>(Tracer<'a>);

impl<'a> Kernel<'a> {
    pub fn new(scene: &'a Scene, backend: Backend, job: &Job) -> Result<Self> {
        Tracer::new(scene, backend, job).map(Kernel)
    }

    /// Traces paths from the scene's first camera until there are at least `count` rays.
    pub fn record(&self, scene: &Scene, count: usize) -> Result<Rays> {
        let camera = scene.resolve_camera(None, ASPECT)?;
        let sun = scene
            .effective_lighting()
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
                let p_film = patch + DVec2::new(random.unit(), random.unit()) * PATCH_SIZE;
                let direction = camera.axes() * (p_film * camera.tan_half_fov()).extend(-1.0);
                Ray::new(camera.at.as_vec3(), direction.normalize().as_vec3())
            };
            let mut rays: Vec<Ray> = (0..PATHS_PER_PATCH).map(from_camera).collect();
            for _ in 0..=BOUNCES {
                let (mut shadow_rays, mut bounce_rays) = (Vec::new(), Vec::new());
                for ray in &rays {
                    let Some(hit) = self.0.intersect(ray, scratch) else {
                        continue;
                    };
                    let facing =
                        hit.geometric_normal * -hit.geometric_normal.dot(ray.direction).signum();
                    shadow_rays.extend((facing.dot(sun) > 0.0).then(|| hit.spawn_ray(sun)));
                    bounce_rays.push(
                        hit.spawn_ray(
                            (facing + sample_uniform_sphere(random)).normalize_or(facing),
                        ),
                    );
                }
                recorded.0.push((
                    RayQueryKind::Intersect,
                    std::mem::replace(&mut rays, bounce_rays),
                ));
                recorded.0.push((RayQueryKind::Occluded, shadow_rays));
            }
        }
        Ok(recorded)
    }

    /// For each ray, the distance of its hit (0 for a blocked shadow ray), or infinity. The rays go
    /// to the back end at most `batch` at a time.
    pub fn trace(&self, rays: &Rays, batch: usize) -> Vec<f32> {
        let scratch = &mut Scratch::default();
        let (mut hits, mut occluded, mut answers) = (Vec::new(), Vec::new(), Vec::new());
        for (query, rays) in &rays.0 {
            for rays in rays.chunks(batch) {
                if *query == RayQueryKind::Intersect {
                    self.0.intersect_batch(rays, scratch, &mut hits);
                    answers.extend(
                        hits.iter()
                            .map(|hit| hit.map_or(f32::INFINITY, |it| it.distance)),
                    );
                } else {
                    self.0.occluded_batch(rays, scratch, &mut occluded);
                    answers.extend(
                        occluded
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

fn sample_uniform_sphere(random: &mut Stream) -> Vec3 {
    let point = DVec3::new(random.normal(), random.normal(), random.normal());
    point.normalize().as_vec3()
}
