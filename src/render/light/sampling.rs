//! Light sampling for next-event estimation, and the emission that BSDF-sampled rays find. The
//! latter is scaled by its MIS weight (multiple importance sampling).

use std::f32::consts::TAU;

use glam::{Vec2, Vec3A};

use super::lamp;
use crate::base::sampler::{power_heuristic, remap_sample, sample_uniform_cone};
use crate::scene::{Lamp, Lighting};
use crate::shading::sky::SkyLight;

/// One minus the cosine of the sun's angular radius, 0.2665°.
const SUN_ONE_MINUS_COS: f32 = 1.081_7e-5;
const SUN_PDF: f32 = 1.0 / (TAU * SUN_ONE_MINUS_COS);
/// With up to this many lamps, each gets a shadow ray. With more, one lamp is chosen at random.
const MAX_LAMPS_ALL_SAMPLED: usize = 4;

/// All the emitters that are sampled: the sun, the sky or environment map, and the lamps.
pub(crate) struct Lights {
    pub(crate) sky: SkyLight,
    lamps: Vec<Lamp>,
    has_area_lamps: bool,
}

/// A sample of the incident light at a point, before the visibility test.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LightSample {
    /// Towards the light.
    pub wi: Vec3A,
    pub distance: f32,
    /// The incident radiance over the pdf.
    pub weight: Vec3A,
    /// With respect to solid angle; infinite for a delta light, which no ray can hit.
    pub pdf: f32,
}

impl Lights {
    pub fn new(lighting: &Lighting) -> Lights {
        let lamps = lighting.lamps.clone();
        Lights {
            sky: SkyLight::new(lighting),
            has_area_lamps: lamps.iter().any(|lamp| matches!(lamp, Lamp::Area { .. })),
            lamps,
        }
    }

    /// The radiance of the sky, without the sun, in a direction from the scene.
    pub fn sky_radiance(&self, direction: Vec3A) -> Vec3A {
        self.sky.radiance(direction)
    }

    /// The direction towards the sun, and its irradiance on a surface that faces it. The irradiance
    /// is zero if there is no sun.
    pub fn sun(&self) -> (Vec3A, Vec3A) {
        (self.sky.sun_direction, self.sky.sun_irradiance)
    }

    /// Whether any lamp has an area, so that a ray can hit it.
    pub(crate) fn has_area_lamps(&self) -> bool {
        self.has_area_lamps
    }

    /// Calls `visit` with one light sample each from the sun, the environment map and the lamps. A
    /// smooth sky is left to BSDF sampling, which does as well there as light sampling could.
    #[inline]
    pub(crate) fn sample_li(&self, point: Vec3A, u: Vec2, mut visit: impl FnMut(LightSample)) {
        if self.sky.sun_irradiance != Vec3A::ZERO {
            visit(LightSample {
                wi: sample_uniform_cone(self.sky.sun_direction, SUN_ONE_MINUS_COS, u),
                distance: f32::INFINITY,
                weight: self.sky.sun_irradiance,
                pdf: SUN_PDF,
            });
        }
        if let Some(environment_map) = self.sky.environment_map() {
            let wi = environment_map.sample(u);
            let pdf = environment_map.pdf(wi);
            if pdf > 0.0 {
                visit(LightSample {
                    wi,
                    distance: f32::INFINITY,
                    weight: environment_map.radiance(wi) / pdf,
                    pdf,
                });
            }
        }
        if self.lamps.len() <= MAX_LAMPS_ALL_SAMPLED {
            let light_samples = self
                .lamps
                .iter()
                .filter_map(|lamp| lamp::sample_li(lamp, point, u));
            light_samples.for_each(visit);
        } else if let Some(light_sample) = self.sample_one_lamp(point, u) {
            visit(light_sample);
        }
    }

    /// Picks one lamp in proportion to its importance at `point`, and samples it.
    fn sample_one_lamp(&self, point: Vec3A, u: Vec2) -> Option<LightSample> {
        let total = self.total_importance(point);
        let mut cdf = 0.0;
        for lamp in &self.lamps {
            let pmf = lamp::importance(lamp, point) / total;
            if u.x < cdf + pmf {
                let light_sample =
                    lamp::sample_li(lamp, point, u.with_x(remap_sample(u.x, cdf, pmf)))?;
                return Some(LightSample {
                    weight: light_sample.weight / pmf,
                    pdf: light_sample.pdf * pmf,
                    ..light_sample
                });
            }
            cdf += pmf;
        }
        None
    }

    fn total_importance(&self, point: Vec3A) -> f32 {
        self.lamps
            .iter()
            .map(|lamp| lamp::importance(lamp, point))
            .sum()
    }

    /// The MIS-weighted radiance of the sky and the sun, for a ray that was sampled with `bsdf_pdf`
    /// and leaves the scene.
    #[inline]
    pub(crate) fn escaped_radiance(
        &self,
        direction: Vec3A,
        bsdf_pdf: f32,
        sky_radiance: Vec3A,
    ) -> Vec3A {
        let mut radiance = match self.sky.environment_map() {
            Some(environment_map) => {
                sky_radiance * power_heuristic(bsdf_pdf, environment_map.pdf(direction))
            }
            None => sky_radiance,
        };
        if direction.distance_squared(self.sky.sun_direction) < 2.0 * SUN_ONE_MINUS_COS {
            radiance += self.sky.sun_irradiance * (SUN_PDF * power_heuristic(bsdf_pdf, SUN_PDF));
        }
        radiance
    }

    /// The MIS-weighted radiance of the area lamps that a ray, sampled with `bsdf_pdf`, hits within
    /// `t_range`.
    pub(crate) fn area_lamp_radiance(
        &self,
        origin: Vec3A,
        direction: Vec3A,
        t_range: [f32; 2],
        bsdf_pdf: f32,
    ) -> Vec3A {
        let radiances = self.lamps.iter().filter_map(|lamp| {
            let (radiance, light_pdf) =
                lamp::intersect_area_lamp(lamp, origin, direction, t_range)?;
            let pmf = match self.lamps.len() {
                ..=MAX_LAMPS_ALL_SAMPLED => 1.0,
                _ => lamp::importance(lamp, origin) / self.total_importance(origin),
            };
            (pmf > 0.0).then(|| radiance * power_heuristic(bsdf_pdf, light_pdf * pmf))
        });
        radiances.sum()
    }
}
