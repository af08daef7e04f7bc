//! Fair-weather clouds, ray marched as part of the sky. They add to its light, but cast no shadows.

use std::f32::consts::PI;

use glam::{Vec2, Vec3, Vec3A};

use crate::shading::noise::{fbm, noise_3d, smoothstep};

/// The cloud layer's thickness. The unit of length in this file is the height of the cloud base.
const THICKNESS: f32 = 0.45;
const STEPS: u32 = 10;

pub(crate) struct Clouds {
    cover: f32,
    /// The value of the noise at which a cloud begins.
    threshold: f32,
    sun_direction: Vec3A,
    /// The radiance of a cloud in full sun, and in full shade.
    lit: Vec3A,
    shaded: Vec3A,
}

impl Clouds {
    /// `cover` is roughly the fraction of the sky that clouds hide; `ambient` is the sky's mean
    /// radiance.
    pub fn new(cover: f32, sun_direction: Vec3A, sun_irradiance: Vec3A, ambient: Vec3A) -> Clouds {
        let shaded = ambient * 0.7 + sun_irradiance * (0.12 * sun_direction.z.max(0.1) / PI);
        Clouds {
            cover,
            threshold: 0.42 - 0.85 * cover,
            sun_direction,
            lit: shaded + sun_irradiance * (0.45 / PI),
            shaded,
        }
    }

    /// A rough mean of `ray_march` over nearby directions.
    #[inline]
    pub fn mean_radiance(&self, background: Vec3A) -> Vec3A {
        background.lerp(self.shaded.lerp(self.lit, 0.35), 0.8 * self.cover)
    }

    /// The radiance in an upward direction, in which the clear sky's radiance is `background`.
    /// `jitter` offsets the steps, and runs from 0 to 1 over a pixel's samples.
    pub fn ray_march(&self, background: Vec3A, direction: Vec3A, jitter: f32) -> Vec3A {
        // The layer curves down with the earth.
        let slant = 1.0 / (direction.z * direction.z + 0.004).sqrt();
        let step = THICKNESS / STEPS as f32;
        let (mut radiance, mut transmittance) = (Vec3A::ZERO, 1.0);
        for index in 0..STEPS {
            let height = (index as f32 + jitter) * step;
            let point = (direction.truncate() * (slant * (1.0 + height))).extend(height);
            let density = smoothstep(0.0, 0.12, self.depth_inside(point));
            if density <= 0.0 {
                continue;
            }
            let sunward_depths = [0.05, 0.16].map(|distance| {
                self.depth_inside(point + Vec3::from(self.sun_direction) * distance)
            });
            let sun_transmittance = (-5.0 * sunward_depths[0] - 7.0 * sunward_depths[1]).exp();
            let opacity = 1.0 - (-density * step * slant * 22.0).exp();
            radiance += self.shaded.lerp(self.lit, sun_transmittance) * (transmittance * opacity);
            transmittance *= 1.0 - opacity;
            if transmittance < 0.02 {
                (radiance, transmittance) = (radiance / (1.0 - transmittance), 0.0);
                break;
            }
        }
        background.lerp(
            radiance + background * transmittance,
            (-0.1 * slant).exp() * smoothstep(0.0, 0.05, direction.z),
        )
    }

    /// How deep inside a cloud a point lies, in units of the noise.
    fn depth_inside(&self, point: Vec3) -> f32 {
        const BILLOW: f32 = 0.2;
        let rise = point.z / THICKNESS;
        let coverage_noise = fbm(point.truncate() * 0.75 + Vec2::splat(7.3), 3);
        // Flat below and domed above.
        let body = coverage_noise
            - self.threshold
            - 0.42 * rise * rise
            - 0.2 * smoothstep(0.12, 0.0, rise);
        if body < -BILLOW || rise > 1.0 {
            return 0.0;
        }
        let billows = noise_3d(point * 7.0) * 0.55
            + noise_3d(point * 17.0) * 0.3
            + noise_3d(point * 41.0) * 0.15;
        (body + BILLOW * billows).max(0.0)
    }
}
