//! The shine of a rough dielectric: GGX microfacets with Schlick's Fresnel term.

use std::f32::consts::{PI, TAU};
use std::sync::LazyLock;

use glam::{Vec2, Vec3A};

/// Below this, the lobe is too narrow for `f32`.
const SMOOTHEST: f32 = 0.04;
const TABLE_SIDE: usize = 16;

/// The lobe that one viewer sees.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Gloss {
    normal: Vec3A,
    outgoing: Vec3A,
    /// The square of the roughness.
    alpha: f32,
    /// The reflectance head on and at grazing incidence.
    reflectance: Vec2,
}

impl Gloss {
    /// `outgoing` must lie on the side of `normal`.
    #[inline]
    pub fn new(normal: Vec3A, outgoing: Vec3A, roughness: f32, specular: f32) -> Gloss {
        let head_on = (0.08 * specular).min(1.0);
        Gloss {
            normal,
            outgoing,
            alpha: roughness.clamp(SMOOTHEST, 1.0).powi(2),
            // Nothing real reflects less than water's 2%, so below that the rim fades too.
            reflectance: Vec2::new(head_on, (50.0 * head_on).min(1.0)),
        }
    }

    /// The share of light that it reflects.
    #[inline]
    pub fn albedo(&self) -> f32 {
        static TABLE: LazyLock<Vec<Vec2>> = LazyLock::new(albedo_table);
        let place = Vec2::new(self.normal.dot(self.outgoing), self.alpha);
        let place = Vec2::new(place.x.sqrt(), place.y.sqrt()) * (TABLE_SIDE - 1) as f32;
        let cell = place
            .as_uvec2()
            .min(glam::UVec2::splat(TABLE_SIDE as u32 - 2));
        let within = place - cell.as_vec2();
        let corner = &TABLE[cell.y as usize * TABLE_SIDE + cell.x as usize..];
        let smoother = corner[0].lerp(corner[1], within.x);
        let rougher = corner[TABLE_SIDE].lerp(corner[TABLE_SIDE + 1], within.x);
        smoother.lerp(rougher, within.y).dot(self.reflectance)
    }

    /// The lobe times the cosine of `incoming`, and the density with which `sample` gives it.
    #[inline]
    pub fn evaluate(&self, incoming: Vec3A) -> (f32, f32) {
        let (cos_in, cos_out) = (self.normal.dot(incoming), self.normal.dot(self.outgoing));
        if cos_in <= 0.0 {
            return (0.0, 0.0);
        }
        let half = (incoming + self.outgoing).normalize();
        let alpha2 = self.alpha * self.alpha;
        // The sine comes from the cross product, which stays exact near the peak.
        let spread = self.normal.cross(half).length_squared() * (1.0 - alpha2) + alpha2;
        let facets = alpha2 / (PI * spread * spread);
        let stretch = |cos: f32| (alpha2 + (1.0 - alpha2) * cos * cos).sqrt();
        let visibility = 0.5 / (cos_in * stretch(cos_out) + cos_out * stretch(cos_in));
        let rim = (1.0 - half.dot(incoming)).max(0.0).powi(5);
        let fresnel = self.reflectance.dot(Vec2::new(1.0 - rim, rim));
        (
            facets * visibility * fresnel * cos_in,
            facets * 0.5 / (cos_out + stretch(cos_out)),
        )
    }

    /// Reflects in a visible facet, which is a point of a spherical cap when the surface is
    /// stretched to a roughness of 1.
    #[inline]
    pub fn sample(&self, square: Vec2) -> Vec3A {
        let scale_across = |vector: Vec3A| {
            let along = self.normal * self.normal.dot(vector);
            (along + (vector - along) * self.alpha).normalize()
        };
        let view = scale_across(self.outgoing);
        let lowest = -view.dot(self.normal);
        let height = 1.0 + square.x * (lowest - 1.0);
        let across = Vec2::from_angle(TAU * square.y) * (1.0 - height * height).max(0.0).sqrt();
        let (x, y) = self.normal.any_orthonormal_pair();
        let facet = scale_across(view + x * across.x + y * across.y + self.normal * height);
        (-self.outgoing).reflect(facet)
    }
}

/// For each roughness and root of the cosine, the albedo per unit of the two reflectances.
fn albedo_table() -> Vec<Vec2> {
    const SAMPLES: u32 = 256;
    let entry = |index: usize| {
        let step = |steps: usize| steps as f32 / (TABLE_SIDE - 1) as f32;
        let cos = step(index % TABLE_SIDE).powi(2).max(1e-3);
        let outgoing = Vec3A::new((1.0 - cos * cos).sqrt(), 0.0, cos);
        let gloss = Gloss::new(Vec3A::Z, outgoing, step(index / TABLE_SIDE), 0.0);
        let weights = (0..SAMPLES).map(|sample| {
            let [x, y, ..] = sobol_burley::sample_4d(sample, 0, 0);
            let incoming = gloss.sample(Vec2::new(x, y));
            Vec2::from([Vec2::X, Vec2::Y].map(|reflectance| {
                let (value, density) = Gloss {
                    reflectance,
                    ..gloss
                }
                .evaluate(incoming);
                if density > 0.0 { value / density } else { 0.0 }
            }))
        });
        weights.sum::<Vec2>() / SAMPLES as f32
    };
    (0..TABLE_SIDE * TABLE_SIDE).map(entry).collect()
}
