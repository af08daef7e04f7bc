//! Rays from lamps, the sun and the sky.

use std::f32::consts::{PI, TAU};

use glam::{DVec3, Vec2, Vec3, Vec3A};

use crate::base::error::{Error, Result};
use crate::base::random::Key;
use crate::base::sampler::{Distribution, Sampler, cone};
use crate::render::Lights;
use crate::scene::{Bounds, Lamp, Lighting, Sky};
use crate::trace::Ray;

/// The sun and sky are given as the watts that they would have if white, in each of three channels.
const CHANNEL_SHARE: f32 = 1.0 / 3.0;
/// The sky is cut into this many bands of equal area, and each band into this many cells.
const SKY_CELLS: usize = 32;

/// Every light, each with its share of the rays.
pub(super) struct Sources {
    sources: Vec<Source>,
    /// The number of rays up to and including each source's.
    ends: Vec<u64>,
    target: Target,
    lights: Lights,
}

enum Source {
    Lamp(Lamp),
    /// From the directions whose height is at least `lowest`.
    Sky {
        cells: Distribution,
        lowest: f32,
    },
}

/// The box at which distant lights are aimed.
struct Target {
    centre: Vec3A,
    size: Vec3A,
}

impl Sources {
    /// Shares about `rays` among the lights by their power.
    pub fn new(lighting: &Lighting, bounds: Bounds, rays: u64) -> Result<Sources> {
        let target = Target {
            centre: bounds.centre().as_vec3a(),
            size: bounds.size().as_vec3a(),
        };
        let lights = Lights::new(lighting);
        let (sun, sunlight) = lights.sun();
        let sun = Lamp::Directional {
            direction: -sun.as_dvec3(),
            irradiance: Vec3::from(sunlight) * CHANNEL_SHARE,
        };
        let lamps = lighting.lamps.iter().cloned().chain([sun]);
        let mut powered: Vec<_> = lamps
            .map(|lamp| (target.power(&lamp), Source::Lamp(lamp)))
            .collect();
        if let Some(sky) = &lighting.sky {
            // Daylight's lower half only stands in for distant ground in pictures.
            let lowest = if matches!(sky, Sky::Daylight) {
                0.0
            } else {
                -1.0
            };
            let cells = target.sky_cells(&lights, lowest);
            let power = cells.total * TAU * (1.0 - lowest) / (SKY_CELLS * SKY_CELLS) as f32;
            powered.push((power * CHANNEL_SHARE, Source::Sky { cells, lowest }));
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
        Ok(Sources {
            ends: ends.collect(),
            sources: powered.into_iter().map(|(_, source)| source).collect(),
            target,
            lights,
        })
    }

    pub fn ray_count(&self) -> u64 {
        self.ends.last().copied().unwrap_or(0)
    }

    /// A ray, the power that it carries, and the random numbers for the rest of its path.
    pub fn shoot(&self, number: u64, key: Key) -> (Ray, Vec3A, Sampler) {
        let which = self.ends.partition_point(|&end| end <= number);
        let first = which.checked_sub(1).map_or(0, |before| self.ends[before]);
        let index = number - first;
        let mut sampler = Sampler::new(key.child(which as u64).child(index >> 32), index as u32);
        let [first_square, second_square] = sampler.squares();
        let (ray, power) = match &self.sources[which] {
            Source::Lamp(lamp) => self.leave_lamp(lamp, first_square, second_square),
            Source::Sky { cells, lowest } => {
                let (cell, across) = cells.pick(second_square.x);
                let towards = sky_direction(cell, second_square.with_x(across), *lowest);
                let solid_angle = TAU * (1.0 - lowest) / (SKY_CELLS * SKY_CELLS) as f32;
                let radiance = self.lights.sky_radiance(towards) * CHANNEL_SHARE;
                let weight = self.target.shadow(towards) * solid_angle / cells.chance(cell);
                (self.target.aim(-towards, first_square), radiance * weight)
            }
        };
        (ray, power / (self.ends[which] - first) as f32, sampler)
    }

    /// A ray, and the power of all the lamp's rays if they were like this one.
    fn leave_lamp(&self, lamp: &Lamp, first: Vec2, second: Vec2) -> (Ray, Vec3A) {
        let ray = |origin: DVec3, direction: Vec3A| Ray::new(origin.as_vec3(), direction.into());
        match *lamp {
            Lamp::Point { position, power } => {
                (ray(position, cone(Vec3A::Z, 2.0, first)), power.into())
            }
            Lamp::Spot(spot) => {
                let axis = spot.axis.as_vec3a().normalize_or(Vec3A::Z);
                let depth = 1.0 - spot.outer_angle.cos();
                let direction = cone(axis, depth, first);
                let weight = spot.profile(direction.dot(axis)) * TAU * depth;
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
                    self.target.aim(direction, first),
                    Vec3A::from(irradiance) * self.target.shadow(direction),
                )
            }
            Lamp::Area {
                corner,
                edges: [a, b],
                power,
                exponent,
            } => {
                let normal = a.cross(b).normalize_or(DVec3::Z);
                let spot = corner + a * f64::from(first.x) + b * f64::from(first.y);
                // Clear of the parallelogram that is drawn in the same place.
                let clearance = 1e-5 * (spot.length() + a.length() + b.length());
                let drop = 1.0 - second.x.powf(1.0 / (exponent + 2.0));
                (
                    ray(
                        spot + normal * clearance,
                        cone(normal.as_vec3a(), 1.0, second.with_x(drop)),
                    ),
                    power.into(),
                )
            }
        }
    }
}

impl Target {
    /// The area that each pair of faces shows to a direction.
    fn faces(&self, direction: Vec3A) -> Vec3A {
        let [x, y, z] = self.size.to_array();
        Vec3A::new(y * z, z * x, x * y) * direction.abs()
    }

    /// The area of its shadow on a plane across a direction.
    fn shadow(&self, direction: Vec3A) -> f32 {
        self.faces(direction).element_sum()
    }

    /// A ray from afar, through a uniform point of that shadow.
    fn aim(&self, direction: Vec3A, square: Vec2) -> Ray {
        let faces = self.faces(direction);
        let mut along = square.x * faces.element_sum();
        let mut axis = 0;
        while axis < 2 && along >= faces[axis] {
            along -= faces[axis];
            axis += 1;
        }
        let mut point = Vec3A::ZERO;
        point[axis] = -0.5 * direction[axis].signum();
        point[(axis + 1) % 3] = (along / faces[axis]).min(1.0) - 0.5;
        point[(axis + 2) % 3] = square.y - 0.5;
        let distance = self.size.length() + 1e-4 * self.centre.length();
        Ray::new(
            (self.centre + point * self.size - direction * distance).into(),
            direction.into(),
        )
    }

    /// The watts that a lamp gives off; for a distant one, towards this box.
    fn power(&self, lamp: &Lamp) -> f32 {
        match *lamp {
            Lamp::Point { power, .. } | Lamp::Area { power, .. } => power.element_sum(),
            Lamp::Spot(spot) => spot.power.element_sum(),
            Lamp::Directional {
                direction,
                irradiance,
            } => irradiance.element_sum() * self.shadow(direction.as_vec3a().normalize_or_zero()),
        }
    }

    /// The sky's cells by about how much power each sends to this box per steradian.
    fn sky_cells(&self, lights: &Lights, lowest: f32) -> Distribution {
        const PROBES: [[f32; 2]; 4] = [
            [0.125, 0.375],
            [0.375, 0.875],
            [0.625, 0.125],
            [0.875, 0.625],
        ];
        let strength =
            |towards: Vec3A| lights.sky_radiance(towards).element_sum() * self.shadow(towards);
        let mean = |cell| {
            PROBES
                .map(|probe| strength(sky_direction(cell, probe.into(), lowest)))
                .iter()
                .sum::<f32>()
                / 4.0
        };
        let weights: Vec<f32> = (0..SKY_CELLS * SKY_CELLS).map(mean).collect();
        // No cell is left out, since the probes may miss a small bright spot.
        let floor = 0.02 * weights.iter().sum::<f32>() / weights.len() as f32;
        Distribution::new(weights.into_iter().map(|weight| weight + floor))
    }
}

fn sky_direction(cell: usize, within: Vec2, lowest: f32) -> Vec3A {
    let place = (Vec2::new((cell % SKY_CELLS) as f32, (cell / SKY_CELLS) as f32) + within)
        / SKY_CELLS as f32;
    let height = lowest + (1.0 - lowest) * place.y;
    let level = Vec2::from_angle(2.0 * PI * place.x) * (1.0 - height * height).max(0.0).sqrt();
    Vec3A::new(level.x, level.y, height)
}
