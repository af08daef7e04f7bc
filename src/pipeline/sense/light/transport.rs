//! Follows rays from the lights until their power is absorbed or escapes.

use std::ops::Range;

use glam::{DVec3, Vec3, Vec3A};

use super::Experiment;
use super::sensors::Sensors;
use super::sources::Sources;
use crate::base::error::Result;
use crate::base::job::Job;
use crate::base::sampler::Sampler;
use crate::render::{Bsdf, Surfaces};
use crate::scene::Finish;
use crate::trace::{Backend, Hit, Ray, Scratch, Tracer};
use crate::xl::grow::Shooting;

/// A ray with less than this share of its power left is not worth its cost every time.
const FAINT: f32 = 0.1;

/// The metres over which natural ground is averaged. Its single blades and stones are slow to work
/// out, and make no difference to the light that it returns.
const GROUND_BLUR: f32 = 50.0;

#[derive(Clone, Copy)]
pub(super) enum Event {
    Hit {
        instance: u32,
        received: Vec3,
        absorbed: Vec3,
    },
    Sensed {
        sensor: u32,
        irradiance: Vec3,
    },
}

/// What became of some rays.
#[derive(Default)]
pub(super) struct Batch {
    pub emitted: DVec3,
    pub escaped: DVec3,
    pub events: Vec<Event>,
    pub rays: u64,
}

struct Path {
    ray: Ray,
    power: Vec3A,
    /// The power under which it may be ended early.
    faint: f32,
    sampler: Sampler,
}

pub(super) struct Transport<'a> {
    tracer: Tracer<'a>,
    surfaces: Surfaces<'a>,
    sensors: Sensors<'a>,
    sources: &'a Sources,
    shooting: Shooting,
}

impl<'a> Transport<'a> {
    pub fn new(
        experiment: Experiment<'a>,
        sources: &'a Sources,
        shooting: Shooting,
        job: &Job,
    ) -> Result<Self> {
        Ok(Transport {
            tracer: Tracer::new(experiment.scene, Backend::Builtin, job)?,
            surfaces: Surfaces::new(experiment.scene, job)?,
            sensors: Sensors::new(experiment.sensors),
            sources,
            shooting,
        })
    }

    /// Follows some rays together, one stretch at a time, since the kernel is faster with many.
    pub fn follow(&self, numbers: Range<u64>, job: &Job) -> Result<Batch> {
        let go_on = || job.checkpoint().is_ok();
        let mut scratch = Scratch::asking(&go_on);
        let (mut batch, mut hits) = (Batch::default(), Vec::new());
        let mut paths: Vec<Path> = numbers.map(|number| self.start(number)).collect();
        batch.emitted = paths.iter().map(|path| path.power.as_dvec3()).sum();
        for _ in 0..=self.shooting.depth {
            let rays: Vec<Ray> = paths.iter().map(|path| path.ray).collect();
            if rays.is_empty() {
                break;
            }
            batch.rays += rays.len() as u64;
            self.tracer.closest_all(&rays, &mut scratch, &mut hits);
            job.checkpoint()?;
            let mut hits = hits.iter();
            paths.retain_mut(|path| {
                self.advance(path, hits.next().and_then(Option::as_ref), &mut batch)
            });
        }
        Ok(batch)
    }

    fn start(&self, number: u64) -> Path {
        let (ray, power, sampler) = self.sources.shoot(number, self.shooting.key);
        let faint = power.element_sum() * self.shooting.least_share.clamp(FAINT, 1.0);
        Path {
            ray,
            power,
            faint,
            sampler,
        }
    }

    /// Accounts for one stretch of a path, and tells whether it goes on.
    fn advance(&self, path: &mut Path, hit: Option<&Hit>, batch: &mut Batch) -> bool {
        let power = path.power;
        let stretch = Ray {
            reach: hit.map_or(f32::INFINITY, |hit| hit.distance),
            ..path.ray
        };
        self.sensors.pass(&stretch, |sensor, response| {
            batch.events.push(Event::Sensed {
                sensor,
                irradiance: (power * response).into(),
            });
        });
        let Some(hit) = hit else {
            batch.escaped += power.as_dvec3();
            return false;
        };
        let back = -Vec3A::from(stretch.direction);
        let is_plain = self.surfaces.material(hit, back).finish == Finish::Plain;
        let footprint = if is_plain { 0.0 } else { GROUND_BLUR };
        let bsdf = Bsdf::new(&self.surfaces.optics(hit, back, footprint), back);
        let absorbed = power * (Vec3A::ONE - bsdf.albedo()).max(Vec3A::ZERO);
        batch.events.push(Event::Hit {
            instance: hit.root_instance,
            received: power.into(),
            absorbed: absorbed.into(),
        });

        // Russian roulette: a faint ray ends early, or goes on with the power of those that did.
        let [square, lot] = path.sampler.squares();
        let survival = ((power - absorbed).element_sum() / path.faint).min(1.0);
        let Some(scattered) = (lot.x < survival).then(|| bsdf.sample(square)).flatten() else {
            return false;
        };
        path.power *= scattered.weight / survival;
        path.ray = hit.spawn(scattered.direction.into());
        true
    }
}
