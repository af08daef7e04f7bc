//! The infinite lights: the sun and the sky (physical, uniform or an environment map), and the
//! aerial perspective of the haze.

pub(crate) mod atmosphere;
mod clouds;
pub(crate) mod environment_map;
pub(crate) mod lookup_table;

use std::f32::consts::PI;

use glam::{Vec2, Vec3, Vec3A};

use crate::base::random::Key;
use crate::base::sampler::{Sampler, sample_cosine_hemisphere};
use crate::scene::luminance;
use crate::scene::{self, Lighting};
use atmosphere::{AEROSOL_SCALE_HEIGHT, Atmosphere, LAND_ALBEDO};
use clouds::Clouds;
use environment_map::EnvironmentMap;
use lookup_table::LookupTable;

/// The ratio of the sun's irradiance to the sky's on a clear day.
const SUN_TO_SKY_RATIO: f32 = 6.0;
/// The sine of the elevation at which the horizon's colour is computed.
const MIN_SIN_ELEVATION: f32 = 0.045;
/// The radiance of a moonless night's sky, brightened so that shapes can be made out.
const NIGHT_RADIANCE: Vec3A = Vec3A::new(0.5e-5, 0.7e-5, 1.2e-5);

pub(crate) struct SkyLight {
    dome: SkyDome,
    /// The unit vector towards the sun, or to the default position if there is no sun.
    pub sun_direction: Vec3A,
    /// The sun's irradiance on a surface that faces it; zero if there is no sun.
    pub sun_irradiance: Vec3A,
    /// The extinction coefficients of air and of aerosols, per metre.
    extinction: (Vec3A, Vec3A),
    clouds: Option<Clouds>,
}

enum SkyDome {
    Uniform(Vec3A),
    Image(EnvironmentMap),
    Daylight(DaylightSky),
}

struct DaylightSky {
    /// The sky's radiance, indexed by the sine of half the azimuth from the sun, and by the square
    /// root of the elevation's sine.
    lut: LookupTable,
    /// The horizontal unit vector towards the sun.
    sun_azimuth: Vec2,
    /// The radiance of the land that lies beyond the scene.
    land_radiance: Vec3A,
}

/// The irradiance of the sun of `lighting`, on a surface that faces it.
pub(crate) fn sun_irradiance(lighting: &Lighting) -> Vec3 {
    SkyLight::new(lighting).sun_irradiance.into()
}

impl SkyLight {
    pub fn new(lighting: &Lighting) -> SkyLight {
        let scene_sun = lighting.sun.clone().unwrap_or_default();
        let sun_direction = scene_sun.direction().as_vec3a();
        let atmosphere = Atmosphere::new(lighting.haze.unwrap_or(1.0));
        let physical_irradiance = atmosphere.sun_irradiance(sun_direction.z);
        let mut sky = SkyLight {
            dome: SkyDome::Uniform(Vec3A::ZERO),
            sun_direction,
            sun_irradiance: physical_irradiance,
            extinction: atmosphere.extinction(),
            clouds: None,
        };
        match &lighting.sky {
            Some(scene::Sky::Daylight) => sky.fill_with_daylight(&atmosphere, scene_sun.irradiance),
            Some(scene::Sky::Uniform(radiance)) => sky.dome = SkyDome::Uniform((*radiance).into()),
            Some(scene::Sky::Image(image)) => {
                sky.dome = SkyDome::Image(EnvironmentMap::new(image.clone()))
            }
            None => {}
        }
        let is_daylight = matches!(sky.dome, SkyDome::Daylight(_));
        if !is_daylight {
            sky.sun_irradiance = match scene_sun.irradiance {
                Some(irradiance) => Vec3A::splat(irradiance),
                None => sky.sun_to_match(physical_irradiance),
            };
        }
        if !lighting.haze.map_or(is_daylight, |haze| haze > 0.0) {
            sky.extinction = (Vec3A::ZERO, Vec3A::ZERO);
        }
        if lighting.clouds > 0.0 {
            let ambient = sky.irradiance() / PI;
            sky.clouds = Some(Clouds::new(
                lighting.clouds,
                sun_direction,
                sky.sun_irradiance,
                ambient,
            ));
        }
        if lighting.sun.is_none() {
            sky.sun_irradiance = Vec3A::ZERO;
        }
        sky
    }

    /// Tabulates the physical sky. If the scene sets the sun's `irradiance`, the sun keeps its
    /// colour, and the sky is scaled by the same factor.
    fn fill_with_daylight(&mut self, atmosphere: &Atmosphere, irradiance: Option<f32>) {
        let physical_irradiance = self.sun_irradiance.element_sum() / 3.0;
        let mut scale = 1.0;
        if let Some(irradiance) = irradiance.filter(|_| physical_irradiance > 0.0) {
            self.sun_irradiance *= irradiance / physical_irradiance;
            if irradiance > 0.0 {
                scale = irradiance / physical_irradiance;
            }
        }
        let sun_direction = Vec3A::new(
            self.sun_direction.truncate().length(),
            0.0,
            self.sun_direction.z,
        );
        let lut = LookupTable::new(64, 64, |uv| {
            // Hills hide the last degrees above the horizon, where the long path through the air
            // would turn the sky brown.
            let sin_elevation = (uv.y * uv.y).hypot(MIN_SIN_ELEVATION).min(1.0);
            let horizontal =
                Vec2::from_angle(2.0 * uv.x.asin()) * (1.0 - sin_elevation * sin_elevation).sqrt();
            (atmosphere.sky_radiance(
                Vec3A::new(horizontal.x, horizontal.y, sin_elevation),
                sun_direction,
            ) + NIGHT_RADIANCE)
                * scale
        });
        self.dome = SkyDome::Daylight(DaylightSky {
            lut,
            sun_azimuth: self.sun_direction.truncate().normalize_or(Vec2::X),
            land_radiance: Vec3A::ZERO,
        });
        let on_land = self.irradiance() + self.sun_irradiance * self.sun_direction.z.max(0.0);
        if let SkyDome::Daylight(daylight) = &mut self.dome {
            daylight.land_radiance = LAND_ALBEDO * on_land / PI;
        }
    }

    /// Scales the physical sun's irradiance to suit a sky whose radiance is in the scene's own
    /// units.
    fn sun_to_match(&self, physical_irradiance: Vec3A) -> Vec3A {
        match luminance(self.irradiance()) {
            0.0 => physical_irradiance,
            sky => physical_irradiance * (SUN_TO_SKY_RATIO * sky / 1000.0),
        }
    }

    /// The sky's irradiance on level ground, without the sun.
    fn irradiance(&self) -> Vec3A {
        const SAMPLES: u32 = 512;
        let radiances = (0..SAMPLES).map(|index| {
            let u = Sampler::new(Key(0), index).next_2d_pair()[0];
            self.radiance(sample_cosine_hemisphere(Vec3A::Z, u))
        });
        radiances.sum::<Vec3A>() * (PI / SAMPLES as f32)
    }

    /// The sky's radiance for lighting the scene: without the sun, and with the clouds averaged.
    #[inline]
    pub fn radiance(&self, direction: Vec3A) -> Vec3A {
        let clear_sky = self.clear_sky_radiance(direction);
        match &self.clouds {
            Some(clouds) if direction.z > 0.0 => clouds.mean_radiance(clear_sky),
            _ => clear_sky,
        }
    }

    #[inline]
    fn clear_sky_radiance(&self, direction: Vec3A) -> Vec3A {
        match &self.dome {
            SkyDome::Uniform(radiance) => *radiance,
            SkyDome::Image(environment_map) => environment_map.radiance(direction),
            SkyDome::Daylight(daylight) => daylight.radiance(direction),
        }
    }

    /// The sky's radiance for camera rays and specular paths: like `radiance`, but with the clouds
    /// ray marched.
    #[inline]
    pub fn detailed_radiance(&self, direction: Vec3A, jitter: f32) -> Vec3A {
        let clear_sky = self.clear_sky_radiance(direction);
        match &self.clouds {
            Some(clouds) if direction.z > 0.0 => clouds.ray_march(clear_sky, direction, jitter),
            _ => clear_sky,
        }
    }

    pub fn environment_map(&self) -> Option<&EnvironmentMap> {
        match &self.dome {
            SkyDome::Image(environment_map) => Some(environment_map),
            _ => None,
        }
    }

    /// The haze's transmittance and in-scattered radiance over `distance` metres of a ray that
    /// starts `height` metres above the lowest ground.
    #[inline]
    pub fn aerial_perspective(
        &self,
        height: f32,
        direction: Vec3A,
        distance: f32,
    ) -> (Vec3A, Vec3A) {
        /// Within about this many metres, much of the air lies in shade and scatters little light.
        const SHADED_DISTANCE: f32 = 250.0;
        let (air, aerosol) = self.extinction;
        if air == Vec3A::ZERO {
            return (Vec3A::ONE, Vec3A::ZERO);
        }
        let [start, end] = [height, height + direction.z * distance]
            .map(|height| height.max(0.0) / (1000.0 * AEROSOL_SCALE_HEIGHT));
        let rise = (end - start).abs().max(1e-3);
        let mean_density = (-start.min(end)).exp() * (1.0 - (-rise).exp()) / rise;
        let length = distance * (distance / (distance + SHADED_DISTANCE));
        let transmittance = (-(air + aerosol) * (mean_density * length)).exp();
        let horizon_radiance = match &self.dome {
            // The horizon's radiance is that of infinitely deep haze. Look it up at the same angle
            // from the sun.
            SkyDome::Daylight(daylight) => {
                let cos = direction.dot(self.sun_direction)
                    / self.sun_direction.truncate().length().max(1e-3);
                daylight.lookup(cos, 0.0)
            }
            _ => self.radiance(direction.with_z(0.0).normalize_or(Vec3A::X)),
        };
        (transmittance, (1.0 - transmittance) * horizon_radiance)
    }
}

impl DaylightSky {
    #[inline]
    fn radiance(&self, direction: Vec3A) -> Vec3A {
        let cos = direction
            .truncate()
            .normalize_or_zero()
            .dot(self.sun_azimuth);
        let sky = self.lookup(cos, direction.z.max(0.0));
        if direction.z >= 0.0 {
            return sky;
        }
        // Land that fades into the horizon.
        sky.lerp(self.land_radiance, direction.z / (direction.z - 0.22))
    }

    /// `cos` is the cosine of the azimuth from the sun.
    #[inline]
    fn lookup(&self, cos: f32, sin_elevation: f32) -> Vec3A {
        let half_sine = (0.5 - 0.5 * cos).max(0.0).sqrt();
        self.lut.lookup(Vec2::new(half_sine, sin_elevation.sqrt()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn daylight(azimuth: f64, irradiance: Option<f32>) -> SkyLight {
        SkyLight::new(&Lighting {
            sun: Some(scene::Sun {
                azimuth,
                irradiance,
                ..scene::Sun::default()
            }),
            sky: Some(scene::Sky::Daylight),
            ..Lighting::default()
        })
    }

    #[test]
    fn the_sky_follows_the_sun_in_bearing_and_in_strength() {
        let sky = daylight(90.0, None);
        let (east, west) = (Vec3A::new(0.8, 0.0, 0.6), Vec3A::new(-0.8, 0.0, 0.6));
        assert!(sky.radiance(east).y > 2.0 * sky.radiance(west).y);
        let diffuse_ratio =
            |sky: &SkyLight| sky.irradiance().y / (sky.sun_irradiance.y * sky.sun_direction.z);
        assert!(
            (0.08..0.25).contains(&diffuse_ratio(&sky)),
            "{}",
            diffuse_ratio(&sky)
        );
        let dim = daylight(90.0, Some(3.0));
        assert!((dim.sun_irradiance.element_sum() - 9.0).abs() < 1e-4);
        assert!((diffuse_ratio(&dim) - diffuse_ratio(&sky)).abs() < 1e-4);
    }

    #[test]
    fn haze_thickens_with_distance_and_takes_blue_first() {
        let sky = daylight(0.0, None);
        let [near, far] =
            [10.0, 5000.0].map(|distance| sky.aerial_perspective(0.0, Vec3A::X, distance).0);
        assert!(
            near.min_element() > 0.999 && far.z < far.x && far.x < 0.9,
            "{near} {far}"
        );
    }
}
