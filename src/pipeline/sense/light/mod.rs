//! The light model: rays are shot from the lights and followed through the scene, on the renderer's
//! kernel and with its materials, and each surface is credited with what it absorbs.

mod sensors;
mod sources;
mod transport;

use std::time::Instant;

use glam::DVec3;
use rayon::prelude::*;

use crate::base::error::Result;
use crate::base::job::Job;
use crate::scene::{Bounds, Lighting, Scene};
use crate::trace::check_range;
use crate::xl::grow::{Exposed, Shooting};
pub(super) use sensors::Sensor;
use sources::Sources;
use transport::{Event, Transport};

/// Where the light went. Powers are watts in red, green and blue.
#[derive(Debug, Default)]
pub(crate) struct Balance {
    pub emitted: DVec3,
    pub escaped: DVec3,
    /// For each instance of the root prototype.
    pub surfaces: Vec<Exposed>,
    /// The irradiance at each sensor.
    pub sensors: Vec<DVec3>,
    /// How many stretches of ray were traced.
    pub rays: u64,
    /// Spent on following them.
    pub seconds: f64,
}

/// A scene, with the light that falls on it and the sensors in it.
#[derive(Clone, Copy)]
pub(super) struct Experiment<'a> {
    pub scene: &'a Scene,
    pub lighting: &'a Lighting,
    pub sensors: &'a [Sensor],
}

pub(super) fn illuminate(
    experiment: Experiment<'_>,
    shooting: Shooting,
    job: &Job,
) -> Result<Balance> {
    const BATCH: u64 = 2048;
    const BATCHES_AT_ONCE: usize = 128;
    let Experiment {
        scene,
        lighting,
        sensors,
    } = experiment;
    let surfaces = scene.prototype(scene.root()).instances.len();
    job.reserve((surfaces * size_of::<Exposed>()) as u64)?;
    let mut balance = Balance {
        surfaces: vec![Exposed::default(); surfaces],
        sensors: vec![DVec3::ZERO; sensors.len()],
        ..Balance::default()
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
    let sources = Sources::new(lighting, bounds, shooting.rays)?;
    let rays = sources.ray_count();
    if rays == 0 {
        return Ok(balance);
    }
    let transport = Transport::new(experiment, &sources, shooting, job)?;
    let began = Instant::now();
    let mut starts = (0..rays).step_by(BATCH as usize).peekable();
    while let Some(&done) = starts.peek() {
        job.checkpoint()?;
        job.progress("shooting light", done, rays);
        let wave: Vec<u64> = starts.by_ref().take(BATCHES_AT_ONCE).collect();
        let batches: Vec<_> = wave
            .par_iter()
            .map(|&start| transport.follow(start..rays.min(start + BATCH), job))
            .collect::<Result<_>>()?;
        // Added up in the order of the rays, so that the sums are the same on any number of threads.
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

impl Balance {
    fn record(&mut self, event: Event) {
        match event {
            Event::Hit {
                instance,
                received,
                absorbed,
            } => {
                let exposed = Exposed {
                    absorbed: absorbed.as_dvec3(),
                    received: received.as_dvec3(),
                    sensed: DVec3::ZERO,
                    hits: 1,
                };
                self.surfaces[instance as usize] += exposed;
            }
            Event::Sensed { sensor, irradiance } => {
                self.sensors[sensor as usize] += irradiance.as_dvec3()
            }
        }
    }
}
