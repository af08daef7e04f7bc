//! Fair-weather clouds, painted on the sky. They add to its light, but cast no shade.

use std::f32::consts::PI;

use glam::{Vec2, Vec3, Vec3A};

use crate::shading::noise::{fractal, smoothstep, solid};

/// Lengths are in heights of the cloud base.
const THICKNESS: f32 = 0.45;
const STEPS: u32 = 10;

pub(crate) struct Clouds {
    cover: f32,
    /// The value of the noise at which a cloud begins.
    threshold: f32,
    sun: Vec3A,
    /// The radiance of a cloud in full sun, and in full shade.
    lit: Vec3A,
    shaded: Vec3A,
}

impl Clouds {
    /// `cover` is roughly the share of the sky that is hidden, and `ambient` its mean radiance.
    pub fn new(cover: f32, sun: Vec3A, sunlight: Vec3A, ambient: Vec3A) -> Clouds {
        let shaded = ambient * 0.7 + sunlight * (0.12 * sun.z.max(0.1) / PI);
        Clouds {
            cover,
            threshold: 0.42 - 0.85 * cover,
            sun,
            lit: shaded + sunlight * (0.45 / PI),
            shaded,
        }
    }

    /// The mean of `over` round about a direction, roughly.
    #[inline]
    pub fn blurred(&self, behind: Vec3A) -> Vec3A {
        behind.lerp(self.shaded.lerp(self.lit, 0.35), 0.8 * self.cover)
    }

    /// What is seen in an upward direction, where the clear sky is `behind`. `jitter` runs from 0
    /// to 1 over a pixel's samples.
    pub fn over(&self, behind: Vec3A, direction: Vec3A, jitter: f32) -> Vec3A {
        // The layer curves down with the earth.
        let reach = 1.0 / (direction.z * direction.z + 0.004).sqrt();
        let step = THICKNESS / STEPS as f32;
        let (mut radiance, mut clear) = (Vec3A::ZERO, 1.0);
        for index in 0..STEPS {
            let height = (index as f32 + jitter) * step;
            let point = (direction.truncate() * (reach * (1.0 + height))).extend(height);
            let density = smoothstep(0.0, 0.12, self.depth(point));
            if density <= 0.0 {
                continue;
            }
            let sunward =
                [0.05, 0.16].map(|distance| self.depth(point + Vec3::from(self.sun) * distance));
            let sunlit = (-5.0 * sunward[0] - 7.0 * sunward[1]).exp();
            let opacity = 1.0 - (-density * step * reach * 22.0).exp();
            radiance += self.shaded.lerp(self.lit, sunlit) * (clear * opacity);
            clear *= 1.0 - opacity;
            if clear < 0.02 {
                (radiance, clear) = (radiance / (1.0 - clear), 0.0);
                break;
            }
        }
        behind.lerp(
            radiance + behind * clear,
            (-0.1 * reach).exp() * smoothstep(0.0, 0.05, direction.z),
        )
    }

    /// How deep inside a cloud a point lies, in units of the noise.
    fn depth(&self, point: Vec3) -> f32 {
        const BILLOW: f32 = 0.2;
        let rise = point.z / THICKNESS;
        let plan = fractal(point.truncate() * 0.75 + Vec2::splat(7.3), 3);
        // Flat below and domed above.
        let body = plan - self.threshold - 0.42 * rise * rise - 0.2 * smoothstep(0.12, 0.0, rise);
        if body < -BILLOW || rise > 1.0 {
            return 0.0;
        }
        let billows =
            solid(point * 7.0) * 0.55 + solid(point * 17.0) * 0.3 + solid(point * 41.0) * 0.15;
        (body + BILLOW * billows).max(0.0)
    }
}
