//! The microfacet BRDF of a rough dielectric: the GGX (Trowbridge-Reitz) distribution, with
//! height-correlated Smith masking and Schlick's Fresnel approximation.

use std::f32::consts::{PI, TAU};
use std::sync::LazyLock;

use glam::{Vec2, Vec3A};

/// Below this, the lobe is too narrow for `f32`.
const MIN_ROUGHNESS: f32 = 0.04;
/// The number of entries along each axis of the table of directional albedo.
const TABLE_SIDE: usize = 16;

/// The glossy reflection lobe, for a fixed outgoing direction `wo`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MicrofacetLobe {
    normal: Vec3A,
    wo: Vec3A,
    /// The square of the roughness.
    alpha: f32,
    /// The Fresnel reflectance at normal incidence (F0) and at grazing incidence (F90).
    f0_f90: Vec2,
}

impl MicrofacetLobe {
    /// `wo` must lie in the hemisphere of `normal`.
    #[inline]
    pub fn new(normal: Vec3A, wo: Vec3A, roughness: f32, specular: f32) -> MicrofacetLobe {
        let f0 = (0.08 * specular).min(1.0);
        MicrofacetLobe {
            normal,
            wo,
            alpha: roughness.clamp(MIN_ROUGHNESS, 1.0).powi(2),
            // No real material has an F0 below water's 2%, so below that F90 fades too.
            f0_f90: Vec2::new(f0, (50.0 * f0).min(1.0)),
        }
    }

    /// The directional albedo: the fraction of light that the lobe reflects, from a lookup table.
    #[inline]
    pub fn albedo(&self) -> f32 {
        static TABLE: LazyLock<Vec<Vec2>> = LazyLock::new(albedo_table);
        let position = Vec2::new(self.normal.dot(self.wo), self.alpha);
        let position = Vec2::new(position.x.sqrt(), position.y.sqrt()) * (TABLE_SIDE - 1) as f32;
        let cell = position
            .as_uvec2()
            .min(glam::UVec2::splat(TABLE_SIDE as u32 - 2));
        let fraction = position - cell.as_vec2();
        let corner = &TABLE[cell.y as usize * TABLE_SIDE + cell.x as usize..];
        let smoother = corner[0].lerp(corner[1], fraction.x);
        let rougher = corner[TABLE_SIDE].lerp(corner[TABLE_SIDE + 1], fraction.x);
        smoother.lerp(rougher, fraction.y).dot(self.f0_f90)
    }

    /// The BRDF times the cosine of `wi`, and the solid-angle pdf with which `sample` returns `wi`.
    #[inline]
    pub fn eval_pdf(&self, wi: Vec3A) -> (f32, f32) {
        let (cos_theta_i, cos_theta_o) = (self.normal.dot(wi), self.normal.dot(self.wo));
        if cos_theta_i <= 0.0 {
            return (0.0, 0.0);
        }
        let half_vector = (wi + self.wo).normalize();
        let alpha2 = self.alpha * self.alpha;
        // The sine comes from the cross product, which stays exact near the peak.
        let denominator = self.normal.cross(half_vector).length_squared() * (1.0 - alpha2) + alpha2;
        let ndf = alpha2 / (PI * denominator * denominator);
        let smith_term = |cos: f32| (alpha2 + (1.0 - alpha2) * cos * cos).sqrt();
        // Smith's masking-shadowing term G, over 4 cos θi cos θo.
        let visibility =
            0.5 / (cos_theta_i * smith_term(cos_theta_o) + cos_theta_o * smith_term(cos_theta_i));
        let schlick_weight = (1.0 - half_vector.dot(wi)).max(0.0).powi(5);
        let fresnel = self
            .f0_f90
            .dot(Vec2::new(1.0 - schlick_weight, schlick_weight));
        (
            ndf * visibility * fresnel * cos_theta_i,
            ndf * 0.5 / (cos_theta_o + smith_term(cos_theta_o)),
        )
    }

    /// Samples a visible normal (VNDF sampling) and reflects `wo` in it. With the surface stretched
    /// to a roughness of 1, this is sampling a spherical cap (Dupuy and Benyoub 2023).
    #[inline]
    pub fn sample(&self, u: Vec2) -> Vec3A {
        let scale_by_alpha = |vector: Vec3A| {
            let along = self.normal * self.normal.dot(vector);
            (along + (vector - along) * self.alpha).normalize()
        };
        let wo_stretched = scale_by_alpha(self.wo);
        let z_min = -wo_stretched.dot(self.normal);
        let z = 1.0 + u.x * (z_min - 1.0);
        let xy = Vec2::from_angle(TAU * u.y) * (1.0 - z * z).max(0.0).sqrt();
        let (x, y) = self.normal.any_orthonormal_pair();
        let microfacet_normal =
            scale_by_alpha(wo_stretched + x * xy.x + y * xy.y + self.normal * z);
        (-self.wo).reflect(microfacet_normal)
    }
}

/// The directional albedo per unit of F0 and of F90. Rows are by roughness, and columns by the
/// square root of the cosine of `wo`.
fn albedo_table() -> Vec<Vec2> {
    const SAMPLES: u32 = 256;
    let entry = |index: usize| {
        let step = |steps: usize| steps as f32 / (TABLE_SIDE - 1) as f32;
        let cos = step(index % TABLE_SIDE).powi(2).max(1e-3);
        let wo = Vec3A::new((1.0 - cos * cos).sqrt(), 0.0, cos);
        let lobe = MicrofacetLobe::new(Vec3A::Z, wo, step(index / TABLE_SIDE), 0.0);
        let weights = (0..SAMPLES).map(|sample| {
            let [x, y, ..] = sobol_burley::sample_4d(sample, 0, 0);
            let wi = lobe.sample(Vec2::new(x, y));
            Vec2::from([Vec2::X, Vec2::Y].map(|f0_f90| {
                let (value, pdf) = MicrofacetLobe { f0_f90, ..lobe }.eval_pdf(wi);
                if pdf > 0.0 { value / pdf } else { 0.0 }
            }))
        });
        weights.sum::<Vec2>() / SAMPLES as f32
    };
    (0..TABLE_SIDE * TABLE_SIDE).map(entry).collect()
}
