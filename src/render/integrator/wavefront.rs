//! The wavefront loop of the path integrator: advances many paths together, one bounce at a time,
//! since the tracer is twice as fast on batches of rays.

use super::path::{IntegratorContext, PathState, ShadowQueue};
use super::render_scene::RenderScene;
use crate::base::sampler::Sampler;
use crate::render::RenderSettings;
use crate::render::camera::RayCone;
use crate::render::film::FilmSample;
use crate::trace::{Hit, Ray, Scratch};

/// One thread's active paths, and the queues for their rays.
#[derive(Default)]
pub(crate) struct Wavefront<'a> {
    paths: Vec<PathState>,
    /// This and `samples` have one entry for each path that was added.
    camera_rays: Vec<Ray>,
    samples: Vec<FilmSample>,
    rays: Vec<Ray>,
    hits: Vec<Option<Hit>>,
    shadow_queue: ShadowQueue,
    occluded: Vec<bool>,
    scratch: Scratch<'a>,
    /// Counts path rays and shadow rays.
    pub rays_traced: u64,
}

impl<'a> Wavefront<'a> {
    /// Enough paths that the later bounces still fill a batch, and few enough to stay in the cache.
    pub const MAX_PATHS: usize = 1024;

    /// An empty wavefront, which abandons its paths if `should_continue` returns false.
    pub fn new(should_continue: &'a (dyn Fn() -> bool + Sync)) -> Self {
        Wavefront {
            scratch: Scratch::with_cancel_poll(should_continue),
            ..Wavefront::default()
        }
    }

    #[inline]
    pub fn add_path(&mut self, ray: Ray, cone: RayCone, sampler: Sampler) {
        self.paths
            .push(PathState::new(ray, cone, sampler, self.camera_rays.len()));
        self.camera_rays.push(ray);
    }

    /// Traces all paths to their ends, and returns their samples in the order in which the paths
    /// were added; `None` if cancelled.
    pub fn integrate(
        &mut self,
        scene: &RenderScene,
        settings: &RenderSettings,
    ) -> Option<&[FilmSample]> {
        self.samples.clear();
        self.samples
            .resize(self.camera_rays.len(), FilmSample::default());
        while !self.paths.is_empty() {
            self.trace_and_shade(scene, settings);
            self.trace_shadow_rays(scene);
        }
        for (camera_ray, sample) in self.camera_rays.drain(..).zip(&mut self.samples) {
            scene.add_aerial_perspective(&camera_ray, sample);
        }
        (!self.scratch.take_cancelled()).then_some(&self.samples)
    }

    /// Intersects each active path's ray, shades the result, and drops the paths that end.
    fn trace_and_shade(&mut self, scene: &RenderScene, settings: &RenderSettings) {
        self.rays.clear();
        self.rays.extend(self.paths.iter().map(|path| path.ray));
        self.rays_traced += self.rays.len() as u64;
        scene
            .tracer
            .intersect_batch(&self.rays, &mut self.scratch, &mut self.hits);
        let mut hits = self.hits.iter();
        self.paths.retain_mut(|path| {
            let interaction = scene.interaction(&path.ray, hits.next().and_then(Option::as_ref));
            let mut context = IntegratorContext {
                scene,
                settings,
                sample: &mut self.samples[path.slot],
                shadow_queue: &mut self.shadow_queue,
            };
            path.shade(interaction, &mut context).is_some()
        });
    }

    /// Traces the queued shadow rays, and adds the radiance that gets through.
    fn trace_shadow_rays(&mut self, scene: &RenderScene) {
        let ShadowQueue {
            rays,
            contributions,
        } = &mut self.shadow_queue;
        self.rays_traced += rays.len() as u64;
        scene
            .tracer
            .occluded_batch(rays, &mut self.scratch, &mut self.occluded);
        for ((ray, contribution), &occluded) in rays
            .drain(..)
            .zip(contributions.drain(..))
            .zip(&self.occluded)
        {
            let radiance = match occluded {
                _ if scene.hits_floor(&ray) => continue,
                true => contribution.radiance * scene.shadow_transmittance(ray, &mut self.scratch),
                false => contribution.radiance,
            };
            *self.samples[contribution.slot].radiance_mut(contribution.is_sharp) += radiance;
        }
    }
}
