//! The light from beyond the scene: the sun, the sky behind it, and the haze in between.

pub(crate) mod atmosphere;
mod clouds;
pub(crate) mod panorama;
pub(crate) mod table;

use std::f32::consts::PI;

use glam::{Vec2, Vec3, Vec3A};

use crate::base::random::Key;
use crate::base::sampler::{Sampler, cosine_hemisphere};
use crate::scene::luminance;
use crate::scene::{self, Lighting};
use atmosphere::{AEROSOL_SCALE_HEIGHT, Atmosphere, LAND_ALBEDO};
use clouds::Clouds;
use panorama::Panorama;
use table::Table;

/// How many times a clear day's sun outshines its sky.
const SUN_TO_SKY: f32 = 6.0;
/// The sine of the elevation whose colour the horizon has.
const LOWEST_SKY: f32 = 0.045;
/// The radiance of a moonless night's sky, brightened so that shapes can be made out.
const NIGHT: Vec3A = Vec3A::new(0.5e-5, 0.7e-5, 1.2e-5);

pub(crate) struct Sky {
    dome: Dome,
    /// The unit vector towards the sun, or to where it would be.
    pub sun: Vec3A,
    /// The sun's irradiance on a surface that faces it; zero without one.
    pub sunlight: Vec3A,
    /// Per metre, by air and by aerosols.
    extinction: (Vec3A, Vec3A),
    clouds: Option<Clouds>,
}

enum Dome {
    Uniform(Vec3A),
    Image(Panorama),
    Daylight(Daylight),
}

struct Daylight {
    /// By the sine of half the bearing from the sun, and the root of the elevation's sine.
    table: Table,
    /// The sun's bearing, as a unit vector.
    bearing: Vec2,
    /// The radiance of the land that lies beyond the scene.
    land: Vec3A,
}

/// The irradiance of the sun of `lighting`, on a surface that faces it.
pub(crate) fn sunlight(lighting: &Lighting) -> Vec3 {
    Sky::new(lighting).sunlight.into()
}

impl Sky {
    pub fn new(lighting: &Lighting) -> Sky {
        let placed = lighting.sun.clone().unwrap_or_default();
        let sun = placed.direction().as_vec3a();
        let atmosphere = Atmosphere::new(lighting.haze.unwrap_or(1.0));
        let natural = atmosphere.sun(sun.z);
        let mut sky = Sky {
            dome: Dome::Uniform(Vec3A::ZERO),
            sun,
            sunlight: natural,
            extinction: atmosphere.extinction(),
            clouds: None,
        };
        match &lighting.sky {
            Some(scene::Sky::Daylight) => sky.fill_with_daylight(&atmosphere, placed.irradiance),
            Some(scene::Sky::Uniform(radiance)) => sky.dome = Dome::Uniform((*radiance).into()),
            Some(scene::Sky::Image(image)) => sky.dome = Dome::Image(Panorama::new(image.clone())),
            None => {}
        }
        let is_daylight = matches!(sky.dome, Dome::Daylight(_));
        if !is_daylight {
            sky.sunlight = match placed.irradiance {
                Some(irradiance) => Vec3A::splat(irradiance),
                None => sky.sun_to_match(natural),
            };
        }
        if !lighting.haze.map_or(is_daylight, |haze| haze > 0.0) {
            sky.extinction = (Vec3A::ZERO, Vec3A::ZERO);
        }
        if lighting.clouds > 0.0 {
            let ambient = sky.irradiance() / PI;
            sky.clouds = Some(Clouds::new(lighting.clouds, sun, sky.sunlight, ambient));
        }
        if lighting.sun.is_none() {
            sky.sunlight = Vec3A::ZERO;
        }
        sky
    }

    /// A sun of a given `irradiance` keeps its colour, and takes its sky up or down with it.
    fn fill_with_daylight(&mut self, atmosphere: &Atmosphere, irradiance: Option<f32>) {
        let natural = self.sunlight.element_sum() / 3.0;
        let mut scale = 1.0;
        if let Some(irradiance) = irradiance.filter(|_| natural > 0.0) {
            self.sunlight *= irradiance / natural;
            if irradiance > 0.0 {
                scale = irradiance / natural;
            }
        }
        let sun = Vec3A::new(self.sun.truncate().length(), 0.0, self.sun.z);
        let table = Table::new(64, 64, |place| {
            // Hills hide the last degrees above the horizon, where endless air would turn brown.
            let up = (place.y * place.y).hypot(LOWEST_SKY).min(1.0);
            let level = Vec2::from_angle(2.0 * place.x.asin()) * (1.0 - up * up).sqrt();
            (atmosphere.sky(Vec3A::new(level.x, level.y, up), sun) + NIGHT) * scale
        });
        self.dome = Dome::Daylight(Daylight {
            table,
            bearing: self.sun.truncate().normalize_or(Vec2::X),
            land: Vec3A::ZERO,
        });
        let on_land = self.irradiance() + self.sunlight * self.sun.z.max(0.0);
        if let Dome::Daylight(daylight) = &mut self.dome {
            daylight.land = LAND_ALBEDO * on_land / PI;
        }
    }

    /// The `natural` sun, scaled to suit a sky that is in units of the scene's own choosing.
    fn sun_to_match(&self, natural: Vec3A) -> Vec3A {
        match luminance(self.irradiance()) {
            0.0 => natural,
            sky => natural * (SUN_TO_SKY * sky / 1000.0),
        }
    }

    /// On level ground, without the sun.
    fn irradiance(&self) -> Vec3A {
        const SAMPLES: u32 = 512;
        let radiances = (0..SAMPLES).map(|index| {
            let square = Sampler::new(Key(0), index).squares()[0];
            self.radiance(cosine_hemisphere(Vec3A::Z, square))
        });
        radiances.sum::<Vec3A>() * (PI / SAMPLES as f32)
    }

    /// What lights the scene from a direction, the sun apart.
    #[inline]
    pub fn radiance(&self, direction: Vec3A) -> Vec3A {
        let clear = self.clear(direction);
        match &self.clouds {
            Some(clouds) if direction.z > 0.0 => clouds.blurred(clear),
            _ => clear,
        }
    }

    #[inline]
    fn clear(&self, direction: Vec3A) -> Vec3A {
        match &self.dome {
            Dome::Uniform(radiance) => *radiance,
            Dome::Image(panorama) => panorama.radiance(direction),
            Dome::Daylight(daylight) => daylight.radiance(direction),
        }
    }

    /// What is seen in a direction, directly or in a mirror: the same, with each cloud in its place.
    #[inline]
    pub fn backdrop(&self, direction: Vec3A, jitter: f32) -> Vec3A {
        let clear = self.clear(direction);
        match &self.clouds {
            Some(clouds) if direction.z > 0.0 => clouds.over(clear, direction, jitter),
            _ => clear,
        }
    }

    pub fn panorama(&self) -> Option<&Panorama> {
        match &self.dome {
            Dome::Image(panorama) => Some(panorama),
            _ => None,
        }
    }

    /// The share of light that survives `distance` metres of a ray that starts `height` metres
    /// over the lowest ground, and the light that the haze adds.
    #[inline]
    pub fn haze(&self, height: f32, direction: Vec3A, distance: f32) -> (Vec3A, Vec3A) {
        /// Nearer than about this many metres, much of the air lies in shade and hardly shines.
        const SHADED: f32 = 250.0;
        let (air, aerosol) = self.extinction;
        if air == Vec3A::ZERO {
            return (Vec3A::ONE, Vec3A::ZERO);
        }
        let [start, end] = [height, height + direction.z * distance]
            .map(|height| height.max(0.0) / (1000.0 * AEROSOL_SCALE_HEIGHT));
        let rise = (end - start).abs().max(1e-3);
        let thinning = (-start.min(end)).exp() * (1.0 - (-rise).exp()) / rise;
        let length = distance * (distance / (distance + SHADED));
        let clear = (-(air + aerosol) * (thinning * length)).exp();
        let glow = match &self.dome {
            // The horizon is endless haze; take it at the same angle from the sun.
            Dome::Daylight(daylight) => {
                let cos = direction.dot(self.sun) / self.sun.truncate().length().max(1e-3);
                daylight.at(cos, 0.0)
            }
            _ => self.radiance(direction.with_z(0.0).normalize_or(Vec3A::X)),
        };
        (clear, (1.0 - clear) * glow)
    }
}

impl Daylight {
    #[inline]
    fn radiance(&self, direction: Vec3A) -> Vec3A {
        let cos = direction.truncate().normalize_or_zero().dot(self.bearing);
        let sky = self.at(cos, direction.z.max(0.0));
        if direction.z >= 0.0 {
            return sky;
        }
        // Land that fades into the horizon.
        sky.lerp(self.land, direction.z / (direction.z - 0.22))
    }

    /// At `cos` from the sun's bearing, and an elevation whose sine is `up`.
    #[inline]
    fn at(&self, cos: f32, up: f32) -> Vec3A {
        let half_sine = (0.5 - 0.5 * cos).max(0.0).sqrt();
        self.table.at(Vec2::new(half_sine, up.sqrt()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn daylight(azimuth: f64, irradiance: Option<f32>) -> Sky {
        Sky::new(&Lighting {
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
        let diffuse_share = |sky: &Sky| sky.irradiance().y / (sky.sunlight.y * sky.sun.z);
        assert!(
            (0.08..0.25).contains(&diffuse_share(&sky)),
            "{}",
            diffuse_share(&sky)
        );
        let dim = daylight(90.0, Some(3.0));
        assert!((dim.sunlight.element_sum() - 9.0).abs() < 1e-4);
        assert!((diffuse_share(&dim) - diffuse_share(&sky)).abs() < 1e-4);
    }

    #[test]
    fn haze_thickens_with_distance_and_takes_blue_first() {
        let sky = daylight(0.0, None);
        let [near, far] = [10.0, 5000.0].map(|distance| sky.haze(0.0, Vec3A::X, distance).0);
        assert!(
            near.min_element() > 0.999 && far.z < far.x && far.x < 0.9,
            "{near} {far}"
        );
    }
}
