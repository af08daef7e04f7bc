//! The light tracer: traces paths from the lights until their power is absorbed or escapes.

use std::ops::Range;

use glam::{DVec3, Vec3, Vec3A};

use super::LightModelInput;
use super::emitters::Emitters;
use super::sensors::Sensors;
use crate::base::error::Result;
use crate::base::job::Job;
use crate::base::sampler::Sampler;
use crate::render::{Bsdf, MaterialEvaluator};
use crate::scene::Finish;
use crate::trace::{Backend, Hit, Ray, Scratch, Tracer};
use crate::xl::grow::LightModelSettings;

/// Russian roulette starts, at the latest, when a path has less than this fraction of its emitted
/// power left.
const MIN_ROULETTE_FRACTION: f32 = 0.1;

/// The texture footprint on natural ground, in metres. Its single blades and stones are slow to
/// evaluate, and make no difference to the light that it reflects.
const GROUND_FOOTPRINT: f32 = 50.0;

/// A path's contribution to an instance of the root prototype (in watts), or to a sensor.
#[derive(Clone, Copy)]
pub(super) enum LightEvent {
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

/// The totals and events from one batch of paths.
#[derive(Default)]
pub(super) struct BatchTally {
    pub emitted: DVec3,
    pub escaped: DVec3,
    pub events: Vec<LightEvent>,
    pub rays: u64,
}

struct LightPath {
    ray: Ray,
    power: Vec3A,
    /// The power below which the path plays Russian roulette.
    roulette_threshold: f32,
    sampler: Sampler,
}

pub(super) struct LightTracer<'a> {
    tracer: Tracer<'a>,
    material_evaluator: MaterialEvaluator<'a>,
    sensors: Sensors<'a>,
    emitters: &'a Emitters,
    settings: LightModelSettings,
}

impl<'a> LightTracer<'a> {
    pub fn new(
        input: LightModelInput<'a>,
        emitters: &'a Emitters,
        settings: LightModelSettings,
        job: &Job,
    ) -> Result<Self> {
        Ok(LightTracer {
            tracer: Tracer::new(input.scene, Backend::Builtin, job)?,
            material_evaluator: MaterialEvaluator::new(input.scene, job)?,
            sensors: Sensors::new(input.sensors),
            emitters,
            settings,
        })
    }

    /// Traces a batch of paths as a wavefront, one segment at a time, since the kernel is faster
    /// with many rays.
    pub fn trace_batch(&self, ray_indices: Range<u64>, job: &Job) -> Result<BatchTally> {
        let should_continue = || job.checkpoint().is_ok();
        let mut scratch = Scratch::with_cancel_poll(&should_continue);
        let (mut tally, mut hits) = (BatchTally::default(), Vec::new());
        let mut paths: Vec<LightPath> = ray_indices
            .map(|ray_index| self.start_path(ray_index))
            .collect();
        tally.emitted = paths.iter().map(|path| path.power.as_dvec3()).sum();
        for _ in 0..=self.settings.max_depth {
            let rays: Vec<Ray> = paths.iter().map(|path| path.ray).collect();
            if rays.is_empty() {
                break;
            }
            tally.rays += rays.len() as u64;
            self.tracer.intersect_batch(&rays, &mut scratch, &mut hits);
            job.checkpoint()?;
            let mut hits = hits.iter();
            paths.retain_mut(|path| {
                self.shade(path, hits.next().and_then(Option::as_ref), &mut tally)
            });
        }
        Ok(tally)
    }

    fn start_path(&self, ray_index: u64) -> LightPath {
        let (ray, power, sampler) = self.emitters.sample_ray(ray_index, self.settings.key);
        let roulette_threshold = power.element_sum()
            * self
                .settings
                .min_power_fraction
                .clamp(MIN_ROULETTE_FRACTION, 1.0);
        LightPath {
            ray,
            power,
            roulette_threshold,
            sampler,
        }
    }

    /// Tallies one segment of a path and scatters the path at its hit. Returns whether the path
    /// continues.
    fn shade(&self, path: &mut LightPath, hit: Option<&Hit>, tally: &mut BatchTally) -> bool {
        let power = path.power;
        let segment = Ray {
            t_max: hit.map_or(f32::INFINITY, |hit| hit.distance),
            ..path.ray
        };
        self.sensors.for_each_crossed(&segment, |sensor, response| {
            tally.events.push(LightEvent::Sensed {
                sensor,
                irradiance: (power * response).into(),
            });
        });
        let Some(hit) = hit else {
            tally.escaped += power.as_dvec3();
            return false;
        };
        let wo = -Vec3A::from(segment.direction);
        let is_plain = matches!(
            self.material_evaluator.material(hit, wo).finish,
            Finish::Plain | Finish::Glass
        );
        let footprint = if is_plain { 0.0 } else { GROUND_FOOTPRINT };
        let bsdf = Bsdf::new(&self.material_evaluator.evaluate(hit, wo, footprint), wo);
        let absorbed = power * (Vec3A::ONE - bsdf.albedo()).max(Vec3A::ZERO);
        tally.events.push(LightEvent::Hit {
            instance: hit.root_instance,
            received: power.into(),
            absorbed: absorbed.into(),
        });

        // Russian roulette: a faint path is either ended, or divided by its survival probability.
        let [u_bsdf, u_roulette] = path.sampler.next_2d_pair();
        let survival_probability =
            ((power - absorbed).element_sum() / path.roulette_threshold).min(1.0);
        let Some(bsdf_sample) = (u_roulette.x < survival_probability)
            .then(|| bsdf.sample(u_bsdf))
            .flatten()
        else {
            return false;
        };
        path.power *= bsdf_sample.weight / survival_probability;
        path.ray = hit.spawn_ray(bsdf_sample.wi.into());
        true
    }
}
