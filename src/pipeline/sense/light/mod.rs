//! The light model: forward light tracing (particle tracing). Rays are emitted from the lights and
//! traced with the renderer's kernel and BSDF, and each surface is credited with the power that it
//! absorbs.

mod emitters;
mod light_tracer;
mod sensors;

use std::time::Instant;

use glam::DVec3;
use rayon::prelude::*;

use crate::base::error::Result;
use crate::base::job::Job;
use crate::scene::{Bounds, Lighting, Scene};
use crate::trace::check_range;
use crate::xl::grow::{LightModelSettings, NodeLight};
use emitters::Emitters;
use light_tracer::{LightEvent, LightTracer};
pub(super) use sensors::Sensor;

/// The result of the light model. Powers are in watts, in red, green and blue.
#[derive(Debug, Default)]
pub(crate) struct EnergyBalance {
    pub emitted: DVec3,
    pub escaped: DVec3,
    /// The light on each instance of the root prototype.
    pub surfaces: Vec<NodeLight>,
    /// The irradiance at each sensor.
    pub sensors: Vec<DVec3>,
    /// The number of path segments that were traced.
    pub rays: u64,
    /// The time spent tracing paths.
    pub seconds: f64,
}

/// The light model's input: a scene, its lights and its sensors.
#[derive(Clone, Copy)]
pub(super) struct LightModelInput<'a> {
    pub scene: &'a Scene,
    pub lighting: &'a Lighting,
    pub sensors: &'a [Sensor],
}

/// Emits about `settings.rays` paths, and totals their light on each surface and sensor.
pub(super) fn trace_light(
    input: LightModelInput<'_>,
    settings: LightModelSettings,
    job: &Job,
) -> Result<EnergyBalance> {
    const BATCH_SIZE: u64 = 2048;
    const BATCHES_AT_ONCE: usize = 128;
    let LightModelInput {
        scene,
        lighting,
        sensors,
    } = input;
    let instance_count = scene.prototype(scene.root()).instances.len();
    job.reserve((instance_count * size_of::<NodeLight>()) as u64)?;
    let mut balance = EnergyBalance {
        surfaces: vec![NodeLight::default(); instance_count],
        sensors: vec![DVec3::ZERO; sensors.len()],
        ..EnergyBalance::default()
    };
    let Some(bounds) = sensors
        .iter()
        .map(Sensor::bounds)
        .chain(scene.bounds())
        .reduce(Bounds::union)
    else {
        return Ok(balance);
    };
    check_range(bounds)?;
    let emitters = Emitters::new(lighting, bounds, settings.rays)?;
    let rays = emitters.ray_count();
    if rays == 0 {
        return Ok(balance);
    }
    let light_tracer = LightTracer::new(input, &emitters, settings, job)?;
    let began = Instant::now();
    let mut starts = (0..rays).step_by(BATCH_SIZE as usize).peekable();
    while let Some(&done) = starts.peek() {
        job.checkpoint()?;
        job.progress("shooting light", done, rays);
        let batch_starts: Vec<u64> = starts.by_ref().take(BATCHES_AT_ONCE).collect();
        let batches: Vec<_> = batch_starts
            .par_iter()
            .map(|&start| light_tracer.trace_batch(start..rays.min(start + BATCH_SIZE), job))
            .collect::<Result<_>>()?;
        // Sum in ray order, so that the totals are the same on any number of threads.
        for batch in batches {
            balance.emitted += batch.emitted;
            balance.escaped += batch.escaped;
            balance.rays += batch.rays;
            batch
                .events
                .into_iter()
                .for_each(|event| balance.record(event));
        }
    }
    balance.seconds = began.elapsed().as_secs_f64();
    Ok(balance)
}

impl EnergyBalance {
    fn record(&mut self, event: LightEvent) {
        match event {
            LightEvent::Hit {
                instance,
                received,
                absorbed,
            } => {
                let light = NodeLight {
                    absorbed: absorbed.as_dvec3(),
                    received: received.as_dvec3(),
                    sensed: DVec3::ZERO,
                    hits: 1,
                };
                self.surfaces[instance as usize] += light;
            }
            LightEvent::Sensed { sensor, irradiance } => {
                self.sensors[sensor as usize] += irradiance.as_dvec3()
            }
        }
    }
}
