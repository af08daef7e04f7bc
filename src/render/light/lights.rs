//! All that lights a scene, as a path asks for it: by aiming at it, and by running into it.

use std::f32::consts::TAU;

use glam::{Vec2, Vec3A};

use super::lamp;
use crate::base::sampler::{cone, reuse, share};
use crate::scene::{Lamp, Lighting};
use crate::shading::sky::Sky;

/// One less the cosine of the sun's angular radius, 0.2665°.
const SUN_DEPTH: f32 = 1.081_7e-5;
const SUN_DENSITY: f32 = 1.0 / (TAU * SUN_DEPTH);
/// Up to this many lamps each get a shadow ray. Of more, one is chosen.
const FEW_LAMPS: usize = 4;

pub(crate) struct Lights {
    pub(crate) sky: Sky,
    lamps: Vec<Lamp>,
    has_panels: bool,
}

/// Light that reaches a point unless something is in the way.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Arriving {
    /// Towards the light.
    pub direction: Vec3A,
    pub distance: f32,
    /// Radiance over density.
    pub weight: Vec3A,
    /// Per steradian; infinite for a light that no ray can run into.
    pub density: f32,
}

impl Lights {
    pub fn new(lighting: &Lighting) -> Lights {
        let lamps = lighting.lamps.clone();
        Lights {
            sky: Sky::new(lighting),
            has_panels: lamps.iter().any(|lamp| matches!(lamp, Lamp::Area { .. })),
            lamps,
        }
    }

    /// The radiance of the sky, without the sun, in a direction from the scene.
    pub fn sky_radiance(&self, direction: Vec3A) -> Vec3A {
        self.sky.radiance(direction)
    }

    /// The direction of the sun, and its irradiance on a surface that faces it; zero without one.
    pub fn sun(&self) -> (Vec3A, Vec3A) {
        (self.sky.sun, self.sky.sunlight)
    }

    /// Whether a ray can run into a lamp.
    pub(crate) fn has_panels(&self) -> bool {
        self.has_panels
    }

    /// Calls `visit` with one sample each of the sun, an environment map and the lamps. A smooth
    /// sky is left to scattered rays, which sample it as well as any aiming could.
    #[inline]
    pub(crate) fn sample(&self, point: Vec3A, square: Vec2, mut visit: impl FnMut(Arriving)) {
        if self.sky.sunlight != Vec3A::ZERO {
            visit(Arriving {
                direction: cone(self.sky.sun, SUN_DEPTH, square),
                distance: f32::INFINITY,
                weight: self.sky.sunlight,
                density: SUN_DENSITY,
            });
        }
        if let Some(panorama) = self.sky.panorama() {
            let direction = panorama.sample(square);
            let density = panorama.density(direction);
            if density > 0.0 {
                visit(Arriving {
                    direction,
                    distance: f32::INFINITY,
                    weight: panorama.radiance(direction) / density,
                    density,
                });
            }
        }
        if self.lamps.len() <= FEW_LAMPS {
            let lights = self
                .lamps
                .iter()
                .filter_map(|lamp| lamp::arriving(lamp, point, square));
            lights.for_each(visit);
        } else if let Some(light) = self.sample_lamp(point, square) {
            visit(light);
        }
    }

    /// Chooses a lamp by how much it is likely to give `point`.
    fn sample_lamp(&self, point: Vec3A, square: Vec2) -> Option<Arriving> {
        let total = self.lamp_strength(point);
        let mut start = 0.0;
        for lamp in &self.lamps {
            let chance = lamp::strength(lamp, point) / total;
            if square.x < start + chance {
                let light =
                    lamp::arriving(lamp, point, square.with_x(reuse(square.x, start, chance)))?;
                return Some(Arriving {
                    weight: light.weight / chance,
                    density: light.density * chance,
                    ..light
                });
            }
            start += chance;
        }
        None
    }

    fn lamp_strength(&self, point: Vec3A) -> f32 {
        self.lamps
            .iter()
            .map(|lamp| lamp::strength(lamp, point))
            .sum()
    }

    /// What a ray gets that leaves the scene, having been scattered with `density`.
    #[inline]
    pub(crate) fn escaped(&self, direction: Vec3A, density: f32, sky: Vec3A) -> Vec3A {
        let mut radiance = match self.sky.panorama() {
            Some(panorama) => sky * share(density, panorama.density(direction)),
            None => sky,
        };
        if direction.distance_squared(self.sky.sun) < 2.0 * SUN_DEPTH {
            radiance += self.sky.sunlight * (SUN_DENSITY * share(density, SUN_DENSITY));
        }
        radiance
    }

    /// What a ray that was scattered with `density` gets from the area lamps between two distances.
    pub(crate) fn met(
        &self,
        origin: Vec3A,
        direction: Vec3A,
        span: [f32; 2],
        density: f32,
    ) -> Vec3A {
        let radiances = self.lamps.iter().filter_map(|lamp| {
            let (radiance, aimed) = lamp::met(lamp, origin, direction, span)?;
            let chance = match self.lamps.len() {
                ..=FEW_LAMPS => 1.0,
                _ => lamp::strength(lamp, origin) / self.lamp_strength(origin),
            };
            (chance > 0.0).then(|| radiance * share(density, aimed * chance))
        });
        radiances.sum()
    }
}
