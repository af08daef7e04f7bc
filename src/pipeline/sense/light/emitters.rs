//! Emission sampling for the light model: rays that start on lamps, the sun and the sky.

use std::f32::consts::{PI, TAU};

use glam::{DVec3, Vec2, Vec3, Vec3A};

use crate::base::error::{Error, Result};
use crate::base::random::Key;
use crate::base::sampler::{DiscreteDistribution, Sampler, sample_uniform_cone};
use crate::render::Lights;
use crate::scene::{Bounds, Lamp, Lighting, Sky};
use crate::trace::Ray;

/// Converts a channel of the sun or the sky to watts. Each channel holds the total power of a white
/// light as bright as that channel, so the channel's own power is a third of its value.
const CHANNEL_FRACTION: f32 = 1.0 / 3.0;
/// The sky is divided into this many bands of equal area, and each band into this many cells.
const SKY_CELLS: usize = 32;

/// All the lights, each with its allotment of the rays.
pub(super) struct Emitters {
    emitters: Vec<Emitter>,
    /// The cumulative number of rays, up to and including each emitter's.
    ends: Vec<u64>,
    target: TargetBox,
    lights: Lights,
}

enum Emitter {
    Lamp(Lamp),
    /// Emits from the directions whose z is at least `z_min`.
    Sky {
        cells: DiscreteDistribution,
        z_min: f32,
    },
}

/// The scene's bounding box, at which infinite lights are aimed.
struct TargetBox {
    centre: Vec3A,
    size: Vec3A,
}

impl Emitters {
    /// Divides about `rays` rays among the lights, in proportion to their power.
    pub fn new(lighting: &Lighting, bounds: Bounds, rays: u64) -> Result<Emitters> {
        let target = TargetBox {
            centre: bounds.centre().as_vec3a(),
            size: bounds.size().as_vec3a(),
        };
        let lights = Lights::new(lighting);
        let (sun, sunlight) = lights.sun();
        let sun = Lamp::Directional {
            direction: -sun.as_dvec3(),
            irradiance: Vec3::from(sunlight) * CHANNEL_FRACTION,
        };
        let lamps = lighting.lamps.iter().cloned().chain([sun]);
        let mut powered: Vec<_> = lamps
            .map(|lamp| (target.power(&lamp), Emitter::Lamp(lamp)))
            .collect();
        if let Some(sky) = &lighting.sky {
            // A daylight sky's lower half only stands in for distant ground in pictures, so it
            // emits nothing here.
            let z_min = if matches!(sky, Sky::Daylight) {
                0.0
            } else {
                -1.0
            };
            let cells = target.sky_distribution(&lights, z_min);
            let power = cells.total * TAU * (1.0 - z_min) / (SKY_CELLS * SKY_CELLS) as f32;
            powered.push((power * CHANNEL_FRACTION, Emitter::Sky { cells, z_min }));
        }
        if !powered.iter().all(|(power, _)| power.is_finite()) {
            return Err(
                Error::new("more watts fall on the scene than the light model can count")
                    .hint("dim the lights, or make the scene smaller"),
            );
        }
        powered.retain(|(power, _)| *power > 0.0 && rays > 0);
        let total: f64 = powered.iter().map(|(power, _)| f64::from(*power)).sum();
        let ends = powered.iter().scan(0, |end, (power, _)| {
            *end += (rays as f64 * f64::from(*power) / total).ceil() as u64;
            Some(*end)
        });
        Ok(Emitters {
            ends: ends.collect(),
            emitters: powered.into_iter().map(|(_, emitter)| emitter).collect(),
            target,
            lights,
        })
    }

    pub fn ray_count(&self) -> u64 {
        self.ends.last().copied().unwrap_or(0)
    }

    /// Samples one emitted ray. Returns it with its power in watts, and the sampler for the rest of
    /// its path.
    pub fn sample_ray(&self, ray_index: u64, key: Key) -> (Ray, Vec3A, Sampler) {
        let emitter_index = self.ends.partition_point(|&end| end <= ray_index);
        let first = emitter_index
            .checked_sub(1)
            .map_or(0, |before| self.ends[before]);
        let index = ray_index - first;
        let mut sampler = Sampler::new(
            key.child(emitter_index as u64).child(index >> 32),
            index as u32,
        );
        let [u1, u2] = sampler.next_2d_pair();
        let (ray, power) = match &self.emitters[emitter_index] {
            Emitter::Lamp(lamp) => self.sample_lamp_ray(lamp, u1, u2),
            Emitter::Sky { cells, z_min } => {
                let (cell, u_remapped) = cells.sample_reuse(u2.x);
                let towards = sky_direction(cell, u2.with_x(u_remapped), *z_min);
                let solid_angle = TAU * (1.0 - z_min) / (SKY_CELLS * SKY_CELLS) as f32;
                let radiance = self.lights.sky_radiance(towards) * CHANNEL_FRACTION;
                let weight = self.target.projected_area(towards) * solid_angle / cells.pmf(cell);
                (
                    self.target.sample_parallel_ray(-towards, u1),
                    radiance * weight,
                )
            }
        };
        (
            ray,
            power / (self.ends[emitter_index] - first) as f32,
            sampler,
        )
    }

    /// Samples a ray from a lamp. The weight returned with the ray is an estimate of the lamp's
    /// total power.
    fn sample_lamp_ray(&self, lamp: &Lamp, u1: Vec2, u2: Vec2) -> (Ray, Vec3A) {
        let ray = |origin: DVec3, direction: Vec3A| Ray::new(origin.as_vec3(), direction.into());
        match *lamp {
            Lamp::Point { position, power } => (
                ray(position, sample_uniform_cone(Vec3A::Z, 2.0, u1)),
                power.into(),
            ),
            Lamp::Spot(spot) => {
                let axis = spot.axis.as_vec3a().normalize_or(Vec3A::Z);
                let one_minus_cos_max = 1.0 - spot.outer_angle.cos();
                let direction = sample_uniform_cone(axis, one_minus_cos_max, u1);
                let weight = spot.intensity_per_watt(direction.dot(axis)) * TAU * one_minus_cos_max;
                (
                    ray(spot.position, direction),
                    Vec3A::from(spot.power) * weight,
                )
            }
            Lamp::Directional {
                direction,
                irradiance,
            } => {
                let direction = direction.as_vec3a().normalize_or(Vec3A::NEG_Z);
                (
                    self.target.sample_parallel_ray(direction, u1),
                    Vec3A::from(irradiance) * self.target.projected_area(direction),
                )
            }
            Lamp::Area {
                corner,
                edges: [a, b],
                power,
                exponent,
            } => {
                let normal = a.cross(b).normalize_or(DVec3::Z);
                let point_on_lamp = corner + a * f64::from(u1.x) + b * f64::from(u1.y);
                // Start clear of the lamp's own geometry.
                let offset = 1e-5 * (point_on_lamp.length() + a.length() + b.length());
                // Samples the power-cosine lobe, whose pdf is proportional to cos^(exponent + 1).
                let one_minus_cos = 1.0 - u2.x.powf(1.0 / (exponent + 2.0));
                (
                    ray(
                        point_on_lamp + normal * offset,
                        sample_uniform_cone(normal.as_vec3a(), 1.0, u2.with_x(one_minus_cos)),
                    ),
                    power.into(),
                )
            }
        }
    }
}

impl TargetBox {
    /// The projected area of each pair of opposite faces, seen along `direction`.
    fn face_areas(&self, direction: Vec3A) -> Vec3A {
        let [x, y, z] = self.size.to_array();
        Vec3A::new(y * z, z * x, x * y) * direction.abs()
    }

    /// The box's area when projected onto a plane perpendicular to `direction`.
    fn projected_area(&self, direction: Vec3A) -> f32 {
        self.face_areas(direction).element_sum()
    }

    /// A ray along `direction` from outside the box, through a uniform point of its projected area.
    fn sample_parallel_ray(&self, direction: Vec3A, u: Vec2) -> Ray {
        let face_areas = self.face_areas(direction);
        let mut along = u.x * face_areas.element_sum();
        let mut axis = 0;
        while axis < 2 && along >= face_areas[axis] {
            along -= face_areas[axis];
            axis += 1;
        }
        let mut point = Vec3A::ZERO;
        point[axis] = -0.5 * direction[axis].signum();
        point[(axis + 1) % 3] = (along / face_areas[axis]).min(1.0) - 0.5;
        point[(axis + 2) % 3] = u.y - 0.5;
        let distance = self.size.length() + 1e-4 * self.centre.length();
        Ray::new(
            (self.centre + point * self.size - direction * distance).into(),
            direction.into(),
        )
    }

    /// A lamp's power in watts; for a directional lamp, the power that reaches this box.
    fn power(&self, lamp: &Lamp) -> f32 {
        match *lamp {
            Lamp::Point { power, .. } | Lamp::Area { power, .. } => power.element_sum(),
            Lamp::Spot(spot) => spot.power.element_sum(),
            Lamp::Directional {
                direction,
                irradiance,
            } => {
                irradiance.element_sum()
                    * self.projected_area(direction.as_vec3a().normalize_or_zero())
            }
        }
    }

    /// A distribution over the sky's cells, by the estimated power per steradian that each sends to
    /// this box.
    fn sky_distribution(&self, lights: &Lights, z_min: f32) -> DiscreteDistribution {
        const PROBES: [[f32; 2]; 4] = [
            [0.125, 0.375],
            [0.375, 0.875],
            [0.625, 0.125],
            [0.875, 0.625],
        ];
        let power_per_steradian = |towards: Vec3A| {
            lights.sky_radiance(towards).element_sum() * self.projected_area(towards)
        };
        let mean = |cell| {
            PROBES
                .map(|probe| power_per_steradian(sky_direction(cell, probe.into(), z_min)))
                .iter()
                .sum::<f32>()
                / 4.0
        };
        let weights: Vec<f32> = (0..SKY_CELLS * SKY_CELLS).map(mean).collect();
        // Every cell keeps some probability, since the probes may miss a small bright spot.
        let min_weight = 0.02 * weights.iter().sum::<f32>() / weights.len() as f32;
        DiscreteDistribution::new(weights.into_iter().map(|weight| weight + min_weight))
    }
}

/// The direction at `u` within one of the sky's cells. The mapping preserves area.
fn sky_direction(cell: usize, u: Vec2, z_min: f32) -> Vec3A {
    let uv =
        (Vec2::new((cell % SKY_CELLS) as f32, (cell / SKY_CELLS) as f32) + u) / SKY_CELLS as f32;
    let height = z_min + (1.0 - z_min) * uv.y;
    let horizontal = Vec2::from_angle(2.0 * PI * uv.x) * (1.0 - height * height).max(0.0).sqrt();
    Vec3A::new(horizontal.x, horizontal.y, height)
}
