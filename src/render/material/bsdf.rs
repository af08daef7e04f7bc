//! The BSDF: a GGX microfacet lobe over Lambertian reflection and transmission, and a null lobe for
//! the light that passes straight through. It conserves energy: it never returns more light than it
//! receives.

use std::f32::consts::FRAC_1_PI;

use glam::{Vec2, Vec3A};

use super::microfacet::MicrofacetLobe;
use crate::base::sampler::{remap_sample, sample_cosine_hemisphere};

/// A material's parameters and the normals at one hit, with textures already looked up.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ShadingPoint {
    pub color: Vec3A,
    pub translucency: Vec3A,
    pub transparency: Vec3A,
    pub emission: Vec3A,
    pub roughness: f32,
    pub specular: f32,
    /// On the side that the ray came from.
    pub geometric_normal: Vec3A,
    /// Interpolated and bump-mapped, on the same side as the geometric normal.
    pub shading_normal: Vec3A,
}

/// The BSDF at one point, for a fixed outgoing direction `wo`. Directions are in world space and
/// point away from the surface.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bsdf {
    wo: Vec3A,
    geometric_normal: Vec3A,
    shading_normal: Vec3A,
    reflectance: Vec3A,
    transmittance: Vec3A,
    transparency: Vec3A,
    /// The glossy lobe and its weight, which is the surface's opacity.
    microfacet: Option<(MicrofacetLobe, Vec3A)>,
    microfacet_albedo: Vec3A,
    /// The probability of sampling each [`Lobe`].
    lobe_probabilities: [f32; 4],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Lobe {
    DiffuseReflection,
    DiffuseTransmission,
    GlossyReflection,
    /// The null lobe: a delta transmission that leaves the direction unchanged.
    PassThrough,
}

/// An incident direction sampled from the BSDF.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BsdfSample {
    pub wi: Vec3A,
    /// The BSDF times the cosine, over the pdf: the factor for the path's throughput.
    pub weight: Vec3A,
    /// With respect to solid angle; infinite for the delta lobe [`Lobe::PassThrough`].
    pub pdf: f32,
    pub lobe: Lobe,
}

impl ShadingPoint {
    /// An opaque, purely diffuse surface.
    pub fn lambertian(color: Vec3A, geometric_normal: Vec3A) -> ShadingPoint {
        ShadingPoint {
            color,
            translucency: Vec3A::ZERO,
            transparency: Vec3A::ZERO,
            emission: Vec3A::ZERO,
            roughness: 1.0,
            specular: 0.0,
            geometric_normal,
            shading_normal: geometric_normal,
        }
    }
}

impl Bsdf {
    /// `wo` points back along the ray that hit the surface.
    #[inline]
    pub fn new(shading: &ShadingPoint, wo: Vec3A) -> Bsdf {
        let opacity = Vec3A::ONE - shading.transparency;
        let microfacet = (shading.specular > 0.0).then(|| {
            let shading_normal = ensure_valid_reflection(shading, wo);
            MicrofacetLobe::new(shading_normal, wo, shading.roughness, shading.specular)
        });
        let microfacet_albedo = opacity * microfacet.map_or(0.0, |microfacet| microfacet.albedo());
        let diffuse = (opacity - microfacet_albedo) * shading.color;
        let transmittance = diffuse * shading.translucency;
        let reflectance = diffuse - transmittance;
        let sums = [
            reflectance,
            transmittance,
            microfacet_albedo,
            shading.transparency,
        ]
        .map(Vec3A::element_sum);
        let scale = sums.iter().sum::<f32>().max(f32::MIN_POSITIVE).recip();
        Bsdf {
            wo,
            geometric_normal: shading.geometric_normal,
            shading_normal: shading.shading_normal,
            reflectance,
            transmittance,
            transparency: shading.transparency,
            microfacet: microfacet.map(|microfacet| (microfacet, opacity)),
            microfacet_albedo,
            lobe_probabilities: sums.map(|sum| sum * scale),
        }
    }

    /// The directional albedo: the fraction of light that is not absorbed.
    #[inline]
    pub fn albedo(&self) -> Vec3A {
        self.reflectance + self.transmittance + self.microfacet_albedo + self.transparency
    }

    /// The BSDF times the cosine of `wi`, and the solid-angle pdf with which `sample` returns `wi`.
    #[inline]
    pub fn eval_pdf(&self, wi: Vec3A) -> (Vec3A, f32) {
        if wi.dot(self.geometric_normal) < 0.0 {
            let cosine_pdf = self.diffuse_pdf(-wi);
            return (
                self.transmittance * cosine_pdf,
                self.lobe_probability(Lobe::DiffuseTransmission) * cosine_pdf,
            );
        }
        let cosine_pdf = self.diffuse_pdf(wi);
        let (value, pdf) = (
            self.reflectance * cosine_pdf,
            self.lobe_probability(Lobe::DiffuseReflection) * cosine_pdf,
        );
        match &self.microfacet {
            None => (value, pdf),
            Some((microfacet, opacity)) => {
                let (microfacet_value, microfacet_pdf) = microfacet.eval_pdf(wi);
                (
                    value + *opacity * microfacet_value,
                    pdf + self.lobe_probability(Lobe::GlossyReflection) * microfacet_pdf,
                )
            }
        }
    }

    /// Importance-samples the BSDF with the uniform sample `u`. `None` if the light is absorbed.
    #[inline]
    pub fn sample(&self, u: Vec2) -> Option<BsdfSample> {
        let (lobe, u_remapped) = self.sample_lobe(u.x)?;
        let u = u.with_x(u_remapped);
        let wi = match lobe {
            Lobe::DiffuseReflection => self.sample_diffuse(u),
            Lobe::DiffuseTransmission => -self.sample_diffuse(u),
            Lobe::GlossyReflection => {
                let wi = self.microfacet?.0.sample(u);
                (wi.dot(self.geometric_normal) > 0.0).then_some(wi)?
            }
            Lobe::PassThrough => {
                return Some(BsdfSample {
                    wi: -self.wo,
                    weight: self.transparency / self.lobe_probability(lobe),
                    pdf: f32::INFINITY,
                    lobe,
                });
            }
        };
        let (value, pdf) = self.eval_pdf(wi);
        (pdf > 0.0).then(|| BsdfSample {
            wi,
            weight: value / pdf,
            pdf,
            lobe,
        })
    }

    #[inline]
    fn lobe_probability(&self, lobe: Lobe) -> f32 {
        self.lobe_probabilities[lobe as usize]
    }

    /// Picks a lobe, and remaps `u` to [0, 1) for sampling that lobe.
    #[inline]
    fn sample_lobe(&self, u: f32) -> Option<(Lobe, f32)> {
        let mut cdf = 0.0;
        for lobe in [
            Lobe::DiffuseReflection,
            Lobe::DiffuseTransmission,
            Lobe::GlossyReflection,
            Lobe::PassThrough,
        ] {
            let probability = self.lobe_probability(lobe);
            if u < cdf + probability {
                return Some((lobe, remap_sample(u, cdf, probability)));
            }
            cdf += probability;
        }
        None
    }

    /// The pdf of a cosine lobe about the shading normal, which is also the Lambertian BRDF times
    /// the cosine at an albedo of 1. Directions below the geometric surface are mirrored back above
    /// it, so that shading normals neither leak light nor lose it.
    #[inline]
    fn diffuse_pdf(&self, direction: Vec3A) -> f32 {
        let folded = direction.reflect(self.geometric_normal);
        (direction.dot(self.shading_normal).max(0.0) + folded.dot(self.shading_normal).max(0.0))
            * FRAC_1_PI
    }

    #[inline]
    fn sample_diffuse(&self, u: Vec2) -> Vec3A {
        let direction = sample_cosine_hemisphere(self.shading_normal, u);
        direction - self.geometric_normal * (2.0 * direction.dot(self.geometric_normal).min(0.0))
    }
}

/// The shading normal, bent just enough that the mirror reflection of `wo` stays above the
/// geometric surface.
#[inline]
fn ensure_valid_reflection(shading: &ShadingPoint, wo: Vec3A) -> Vec3A {
    let mirrored = (-wo).reflect(shading.shading_normal);
    let height = mirrored.dot(shading.geometric_normal);
    if height > 0.0 && wo.dot(shading.shading_normal) > 0.0 {
        return shading.shading_normal;
    }
    let lifted = mirrored + shading.geometric_normal * (height.abs() - height + 1e-3);
    (lifted.normalize() + wo).normalize_or(shading.geometric_normal)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random::Key;
    use crate::base::sampler::Sampler;
    use crate::base::sampler::tests::assert_samples_match_pdf;

    fn leaf(roughness: f32) -> ShadingPoint {
        ShadingPoint {
            translucency: Vec3A::splat(0.4),
            roughness,
            specular: 1.0,
            shading_normal: Vec3A::new(0.3, 0.1, 1.0).normalize(),
            ..ShadingPoint::lambertian(Vec3A::ONE, Vec3A::Z)
        }
    }

    #[test]
    fn samples_follow_the_pdf() {
        for (roughness, color) in [(0.5, 0.0), (0.9, 0.0), (0.6, 0.2)] {
            let mut shading = leaf(roughness);
            shading.color = Vec3A::splat(color);
            let bsdf = Bsdf::new(&shading, Vec3A::new(-0.6, 0.0, 0.8));
            assert_samples_match_pdf(
                |u| Some(bsdf.sample(u)?.wi),
                |direction| bsdf.eval_pdf(direction).1,
            );
        }
    }

    #[test]
    fn a_white_surface_returns_all_light_and_no_more() {
        const SAMPLES: u32 = 4096;
        for (roughness, cos) in [(0.0, 0.9), (0.1, 0.1), (0.4, 0.3), (1.0, 0.6_f32)] {
            let mut shading = leaf(roughness);
            (shading.shading_normal, shading.transparency) = (Vec3A::Z, Vec3A::splat(0.2));
            let bsdf = Bsdf::new(&shading, Vec3A::new((1.0 - cos * cos).sqrt(), 0.0, cos));
            let weights = (0..SAMPLES)
                .filter_map(|index| bsdf.sample(Sampler::new(Key(2), index).next_2d_pair()[0]))
                .map(|bsdf_sample| bsdf_sample.weight.x);
            let mean = weights.sum::<f32>() / SAMPLES as f32;
            assert!((mean - 1.0).abs() < 0.01, "{roughness} {cos}: {mean}");
        }
    }
}
