//! Follows many paths abreast, a bounce at a time, since the tracer is twice as fast when it is
//! given rays in batches.

use super::path::{Path, Shadows, Step};
use super::setting::Setting;
use crate::base::sampler::Sampler;
use crate::render::RenderSettings;
use crate::render::film::Sample;
use crate::render::lens::Beam;
use crate::trace::{Hit, Ray, Scratch};

/// One thread's paths, and its buffers for their rays.
#[derive(Default)]
pub(crate) struct Wave<'a> {
    paths: Vec<Path>,
    /// One of each for every path that was launched.
    sights: Vec<Ray>,
    samples: Vec<Sample>,
    rays: Vec<Ray>,
    hits: Vec<Option<Hit>>,
    shadows: Shadows,
    blocked: Vec<bool>,
    scratch: Scratch<'a>,
    /// How many rays it has traced.
    pub traced: u64,
}

impl<'a> Wave<'a> {
    /// Enough paths that the later bounces still fill a batch, and few enough to stay in the cache.
    pub const SIZE: usize = 1024;

    /// One that gives up on its paths if `go_on` says so.
    pub fn new(go_on: &'a (dyn Fn() -> bool + Sync)) -> Self {
        Wave {
            scratch: Scratch::asking(go_on),
            ..Wave::default()
        }
    }

    #[inline]
    pub fn launch(&mut self, ray: Ray, beam: Beam, sampler: Sampler) {
        self.paths
            .push(Path::new(ray, beam, sampler, self.sights.len()));
        self.sights.push(ray);
    }

    /// Follows all paths to their ends, and gives what they found in the order of their launch;
    /// `None` if it gave up.
    pub fn run(&mut self, setting: &Setting, settings: &RenderSettings) -> Option<&[Sample]> {
        self.samples.clear();
        self.samples.resize(self.sights.len(), Sample::default());
        while !self.paths.is_empty() {
            self.bounce(setting, settings);
            self.cast_shadows(setting);
        }
        for (sight, sample) in self.sights.drain(..).zip(&mut self.samples) {
            setting.add_haze(&sight, sample);
        }
        (!self.scratch.gave_up()).then_some(&self.samples)
    }

    fn bounce(&mut self, setting: &Setting, settings: &RenderSettings) {
        self.rays.clear();
        self.rays.extend(self.paths.iter().map(|path| path.ray));
        self.traced += self.rays.len() as u64;
        setting
            .tracer
            .closest_all(&self.rays, &mut self.scratch, &mut self.hits);
        let mut hits = self.hits.iter();
        self.paths.retain_mut(|path| {
            let contact = setting.contact(&path.ray, hits.next().and_then(Option::as_ref));
            let mut step = Step {
                setting,
                settings,
                sample: &mut self.samples[path.slot],
                shadows: &mut self.shadows,
            };
            path.advance(contact, &mut step).is_some()
        });
    }

    fn cast_shadows(&mut self, setting: &Setting) {
        let Shadows { rays, promises } = &mut self.shadows;
        self.traced += rays.len() as u64;
        setting
            .tracer
            .occluded_all(rays, &mut self.scratch, &mut self.blocked);
        for ((ray, promise), &blocked) in rays.drain(..).zip(promises.drain(..)).zip(&self.blocked)
        {
            let radiance = match blocked {
                _ if setting.meets_floor(&ray) => continue,
                true => promise.radiance * setting.filtered(ray, &mut self.scratch),
                false => promise.radiance,
            };
            *self.samples[promise.slot].part(promise.is_sharp) += radiance;
        }
    }
}
