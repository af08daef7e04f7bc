//! How a point of a surface scatters light: a gloss over diffuse reflection and transmission, with
//! a share that passes straight through. It never returns more light than it receives.

use std::f32::consts::FRAC_1_PI;

use glam::{Vec2, Vec3A};

use super::gloss::Gloss;
use crate::base::sampler::{cosine_hemisphere, reuse};

/// A material at one point, with its textures looked up.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Optics {
    pub color: Vec3A,
    pub translucency: Vec3A,
    pub transparency: Vec3A,
    pub emission: Vec3A,
    pub roughness: f32,
    pub specular: f32,
    /// The true normal, on the side that the ray came from.
    pub face: Vec3A,
    /// The smoothed and bumped normal, on the same side.
    pub normal: Vec3A,
}

/// The scattering at one point, for one end of the path. Directions point away from the surface.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bsdf {
    outgoing: Vec3A,
    face: Vec3A,
    normal: Vec3A,
    reflected: Vec3A,
    transmitted: Vec3A,
    clear: Vec3A,
    /// With the share of the surface that is not clear.
    gloss: Option<(Gloss, Vec3A)>,
    gloss_albedo: Vec3A,
    /// The chance of sampling each [`Lobe`].
    chances: [f32; 4],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Lobe {
    Reflected,
    Transmitted,
    Glossy,
    Clear,
}

/// A direction in which a path goes on.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scattered {
    pub direction: Vec3A,
    /// What the path's throughput is multiplied by.
    pub weight: Vec3A,
    /// Per steradian; infinite for [`Lobe::Clear`].
    pub density: f32,
    pub lobe: Lobe,
}

impl Optics {
    /// A Lambertian surface.
    pub fn matte(color: Vec3A, face: Vec3A) -> Optics {
        Optics {
            color,
            translucency: Vec3A::ZERO,
            transparency: Vec3A::ZERO,
            emission: Vec3A::ZERO,
            roughness: 1.0,
            specular: 0.0,
            face,
            normal: face,
        }
    }
}

impl Bsdf {
    /// `outgoing` points back along the ray that found the surface.
    #[inline]
    pub fn new(optics: &Optics, outgoing: Vec3A) -> Bsdf {
        let solid = Vec3A::ONE - optics.transparency;
        let gloss = (optics.specular > 0.0).then(|| {
            let normal = mirror_normal(optics, outgoing);
            Gloss::new(normal, outgoing, optics.roughness, optics.specular)
        });
        let gloss_albedo = solid * gloss.map_or(0.0, |gloss| gloss.albedo());
        let diffuse = (solid - gloss_albedo) * optics.color;
        let transmitted = diffuse * optics.translucency;
        let reflected = diffuse - transmitted;
        let sums =
            [reflected, transmitted, gloss_albedo, optics.transparency].map(Vec3A::element_sum);
        let scale = sums.iter().sum::<f32>().max(f32::MIN_POSITIVE).recip();
        Bsdf {
            outgoing,
            face: optics.face,
            normal: optics.normal,
            reflected,
            transmitted,
            clear: optics.transparency,
            gloss: gloss.map(|gloss| (gloss, solid)),
            gloss_albedo,
            chances: sums.map(|sum| sum * scale),
        }
    }

    /// The share of light that is not absorbed.
    #[inline]
    pub fn albedo(&self) -> Vec3A {
        self.reflected + self.transmitted + self.gloss_albedo + self.clear
    }

    /// The scattering times the cosine of `incoming`, and the density with which `sample` gives it.
    #[inline]
    pub fn evaluate(&self, incoming: Vec3A) -> (Vec3A, f32) {
        if incoming.dot(self.face) < 0.0 {
            let lobe = self.diffuse_lobe(-incoming);
            return (
                self.transmitted * lobe,
                self.chance(Lobe::Transmitted) * lobe,
            );
        }
        let lobe = self.diffuse_lobe(incoming);
        let (value, density) = (self.reflected * lobe, self.chance(Lobe::Reflected) * lobe);
        match &self.gloss {
            None => (value, density),
            Some((gloss, solid)) => {
                let (shine, shine_density) = gloss.evaluate(incoming);
                (
                    value + *solid * shine,
                    density + self.chance(Lobe::Glossy) * shine_density,
                )
            }
        }
    }

    /// `None` where the light is absorbed.
    #[inline]
    pub fn sample(&self, square: Vec2) -> Option<Scattered> {
        let (lobe, number) = self.choose(square.x)?;
        let square = square.with_x(number);
        let direction = match lobe {
            Lobe::Reflected => self.diffuse_direction(square),
            Lobe::Transmitted => -self.diffuse_direction(square),
            Lobe::Glossy => {
                let direction = self.gloss?.0.sample(square);
                (direction.dot(self.face) > 0.0).then_some(direction)?
            }
            Lobe::Clear => {
                return Some(Scattered {
                    direction: -self.outgoing,
                    weight: self.clear / self.chance(lobe),
                    density: f32::INFINITY,
                    lobe,
                });
            }
        };
        let (value, density) = self.evaluate(direction);
        (density > 0.0).then(|| Scattered {
            direction,
            weight: value / density,
            density,
            lobe,
        })
    }

    #[inline]
    fn chance(&self, lobe: Lobe) -> f32 {
        self.chances[lobe as usize]
    }

    #[inline]
    fn choose(&self, number: f32) -> Option<(Lobe, f32)> {
        let mut start = 0.0;
        for lobe in [
            Lobe::Reflected,
            Lobe::Transmitted,
            Lobe::Glossy,
            Lobe::Clear,
        ] {
            let chance = self.chance(lobe);
            if number < start + chance {
                return Some((lobe, reuse(number, start, chance)));
            }
            start += chance;
        }
        None
    }

    /// A cosine lobe about the shading normal. What would dip under the true surface is folded
    /// back over it, so that smoothed normals neither leak light nor lose it.
    #[inline]
    fn diffuse_lobe(&self, direction: Vec3A) -> f32 {
        let folded = direction.reflect(self.face);
        (direction.dot(self.normal).max(0.0) + folded.dot(self.normal).max(0.0)) * FRAC_1_PI
    }

    #[inline]
    fn diffuse_direction(&self, square: Vec2) -> Vec3A {
        let direction = cosine_hemisphere(self.normal, square);
        direction - self.face * (2.0 * direction.dot(self.face).min(0.0))
    }
}

/// The shading normal, bent just enough that its mirror direction clears the true surface.
#[inline]
fn mirror_normal(optics: &Optics, outgoing: Vec3A) -> Vec3A {
    let mirrored = (-outgoing).reflect(optics.normal);
    let height = mirrored.dot(optics.face);
    if height > 0.0 && outgoing.dot(optics.normal) > 0.0 {
        return optics.normal;
    }
    let lifted = mirrored + optics.face * (height.abs() - height + 1e-3);
    (lifted.normalize() + outgoing).normalize_or(optics.face)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random::Key;
    use crate::base::sampler::Sampler;
    use crate::base::sampler::tests::assert_follows;

    fn leaf(roughness: f32) -> Optics {
        Optics {
            translucency: Vec3A::splat(0.4),
            roughness,
            specular: 1.0,
            normal: Vec3A::new(0.3, 0.1, 1.0).normalize(),
            ..Optics::matte(Vec3A::ONE, Vec3A::Z)
        }
    }

    #[test]
    fn samples_follow_the_density() {
        for (roughness, color) in [(0.5, 0.0), (0.9, 0.0), (0.6, 0.2)] {
            let mut optics = leaf(roughness);
            optics.color = Vec3A::splat(color);
            let bsdf = Bsdf::new(&optics, Vec3A::new(-0.6, 0.0, 0.8));
            assert_follows(
                |square| Some(bsdf.sample(square)?.direction),
                |direction| bsdf.evaluate(direction).1,
            );
        }
    }

    #[test]
    fn a_white_surface_returns_all_light_and_no_more() {
        const SAMPLES: u32 = 4096;
        for (roughness, cos) in [(0.0, 0.9), (0.1, 0.1), (0.4, 0.3), (1.0, 0.6_f32)] {
            let mut optics = leaf(roughness);
            (optics.normal, optics.transparency) = (Vec3A::Z, Vec3A::splat(0.2));
            let bsdf = Bsdf::new(&optics, Vec3A::new((1.0 - cos * cos).sqrt(), 0.0, cos));
            let weights = (0..SAMPLES)
                .filter_map(|index| bsdf.sample(Sampler::new(Key(2), index).squares()[0]))
                .map(|scattered| scattered.weight.x);
            let mean = weights.sum::<f32>() / SAMPLES as f32;
            assert!((mean - 1.0).abs() < 0.01, "{roughness} {cos}: {mean}");
        }
    }
}
