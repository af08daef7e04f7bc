//! The colours of the sun and the clear sky, computed from scattering by air and aerosols and from
//! absorption by ozone. Lengths are kilometres; the three channels stand for three wavelengths.

use std::f32::consts::{PI, TAU};

use glam::{Vec2, Vec3A};

use super::table::Table;

/// 1361 W/m² above the atmosphere, balanced like a daylight film: a high sun is nearly white after
/// the air has taken its share of blue.
const SOLAR_CONSTANT: Vec3A = Vec3A::new(1265.0, 1350.0, 1468.0);
/// Of the land beyond the scene. This and the aerosol and ozone figures are our own estimates.
pub(crate) const LAND_ALBEDO: Vec3A = Vec3A::new(0.105, 0.12, 0.075);

const WAVELENGTHS_NM: Vec3A = Vec3A::new(620.0, 540.0, 460.0);
const EARTH_RADIUS: f32 = 6371.0;
const TOP: f32 = 70.0;
const VIEWER_HEIGHT: f32 = 0.2;
const AIR_SCALE_HEIGHT: f32 = 8.0;
pub(crate) const AEROSOL_SCALE_HEIGHT: f32 = 1.2;
/// The optical depth of a clear day's aerosols at 550 nm, straight up.
const AEROSOL_DEPTH: f32 = 0.055;
const AEROSOL_ALBEDO: f32 = 0.96;
const AEROSOL_ASYMMETRY: f32 = 0.74;
/// The optical depth of the ozone layer, straight up.
const OZONE_DEPTH: Vec3A = Vec3A::new(0.042, 0.03, 0.003);

/// What the air does at one height, per kilometre.
struct Medium {
    air: Vec3A,
    aerosol: Vec3A,
    extinction: Vec3A,
}

pub(crate) struct Atmosphere {
    /// Scattering at sea level.
    air: Vec3A,
    aerosol: Vec3A,
    /// Both by the sun's height and that of the point: the sunlight that arrives, and the mean
    /// radiance of light that was scattered before.
    sunlight: Table,
    diffuse: Table,
}

/// What is gathered along a ray.
struct Column {
    /// Per unit of the sun's irradiance.
    radiance: Vec3A,
    /// The share of a uniform radiance that would be scattered along the ray.
    scattered: Vec3A,
}

impl Atmosphere {
    /// `haze` multiplies a clear day's aerosols.
    pub fn new(haze: f32) -> Atmosphere {
        let mut atmosphere = Atmosphere {
            air: rayleigh_scattering(),
            // Ångström's law, with an exponent of 1.
            aerosol: haze * AEROSOL_DEPTH / AEROSOL_SCALE_HEIGHT * 550.0 / WAVELENGTHS_NM,
            sunlight: Table::new(2, 2, |_| Vec3A::ZERO),
            diffuse: Table::new(2, 2, |_| Vec3A::ZERO),
        };
        atmosphere.sunlight = Table::new(64, 24, |place| {
            let (height, cos) = from_table(place);
            atmosphere.transmittance(height, cos)
        });
        atmosphere.diffuse = Table::new(24, 6, |place| {
            let (height, cos) = from_table(place);
            atmosphere.multiple_scattering(height, cos)
        });
        atmosphere
    }

    /// The irradiance from a sun whose elevation has this sine, on a surface that faces it.
    pub fn sun(&self, sine: f32) -> Vec3A {
        self.transmittance(VIEWER_HEIGHT, sine) * SOLAR_CONSTANT
    }

    /// The sky's radiance in a direction above the horizon.
    pub fn sky(&self, direction: Vec3A, sun: Vec3A) -> Vec3A {
        let cos = direction.dot(sun);
        let g = AEROSOL_ASYMMETRY;
        let rayleigh = 3.0 / (16.0 * PI) * (1.0 + cos * cos);
        let henyey_greenstein =
            (1.0 - g * g) / (4.0 * PI * (1.0 + g * g - 2.0 * g * cos).powf(1.5));
        let phases = Vec2::new(rayleigh, henyey_greenstein);
        self.gather(VIEWER_HEIGHT, direction, sun, phases).radiance * SOLAR_CONSTANT
    }

    /// Per metre near the ground: by air, and by aerosols.
    pub fn extinction(&self) -> (Vec3A, Vec3A) {
        (self.air / 1000.0, self.aerosol / 1000.0)
    }

    fn medium(&self, height: f32) -> Medium {
        let air = self.air * (-height / AIR_SCALE_HEIGHT).exp();
        let aerosol = self.aerosol * (-height / AEROSOL_SCALE_HEIGHT).exp();
        // A layer that thins out 15 km either side of 25 km.
        let ozone = OZONE_DEPTH * ((1.0 - (height - 25.0).abs() / 15.0).max(0.0) / 15.0);
        Medium {
            air,
            aerosol: aerosol * AEROSOL_ALBEDO,
            extinction: air + aerosol + ozone,
        }
    }

    fn transmittance(&self, height: f32, cos: f32) -> Vec3A {
        let (length, ends_on_ground) = ray_length(height, cos);
        if ends_on_ground {
            return Vec3A::ZERO;
        }
        let depths = steps(length).map(|(distance, step)| {
            self.medium(height_along(height, cos, distance)).extinction * step
        });
        (-depths.sum::<Vec3A>()).exp()
    }

    /// `phases` are the phase functions of air and aerosols between the ray and the sun.
    fn gather(&self, height: f32, direction: Vec3A, sun: Vec3A, phases: Vec2) -> Column {
        let (length, ends_on_ground) = ray_length(height, direction.z);
        let sun_cos_at = |distance: f32| {
            let point = Vec3A::Z * (EARTH_RADIUS + height) + direction * distance;
            point.normalize().dot(sun)
        };
        let (mut radiance, mut scattered, mut clear) = (Vec3A::ZERO, Vec3A::ZERO, Vec3A::ONE);
        for (distance, step) in steps(length) {
            let here = height_along(height, direction.z, distance);
            let place = to_table(here, sun_cos_at(distance));
            let medium = self.medium(here);
            let passed = (-medium.extinction * step).exp();
            let seen = clear * (1.0 - passed) / medium.extinction;
            let once =
                (medium.air * phases.x + medium.aerosol * phases.y) * self.sunlight.at(place);
            let again = (medium.air + medium.aerosol) * self.diffuse.at(place);
            radiance += seen * (once + again);
            scattered += seen * (medium.air + medium.aerosol);
            clear *= passed;
        }
        if ends_on_ground {
            let cos = sun_cos_at(length).max(0.0);
            radiance += clear * self.sunlight.at(to_table(0.0, cos)) * LAND_ALBEDO * (cos / PI);
        }
        Column {
            radiance,
            scattered,
        }
    }

    /// Takes all scattering after the first as isotropic and local, which makes its orders a
    /// geometric series.
    fn multiple_scattering(&self, height: f32, sun_cos: f32) -> Vec3A {
        const DIRECTIONS: usize = 32;
        let sun = Vec3A::new((1.0 - sun_cos * sun_cos).max(0.0).sqrt(), 0.0, sun_cos);
        let (mut radiance, mut scattered) = (Vec3A::ZERO, Vec3A::ZERO);
        for index in 0..DIRECTIONS {
            let z = 1.0 - 2.0 * (index as f32 + 0.5) / DIRECTIONS as f32;
            let level = Vec2::from_angle(TAU * 0.618_034 * index as f32) * (1.0 - z * z).sqrt();
            let direction = Vec3A::new(level.x, level.y, z);
            let column = self.gather(height, direction, sun, Vec2::splat(0.25 / PI));
            radiance += column.radiance / DIRECTIONS as f32;
            scattered += column.scattered / DIRECTIONS as f32;
        }
        radiance / (1.0 - scattered)
    }
}

/// Rayleigh's law for air at sea level, per kilometre.
fn rayleigh_scattering() -> Vec3A {
    const REFRACTIVE_INDEX: f64 = 1.000_278;
    const MOLECULES_PER_M3: f64 = 2.547e25;
    /// For molecules that are not round.
    const KING_FACTOR: f64 = 1.05;
    let strength = 8.0 * std::f64::consts::PI.powi(3) * (REFRACTIVE_INDEX.powi(2) - 1.0).powi(2)
        / (3.0 * MOLECULES_PER_M3);
    WAVELENGTHS_NM
        .map(|nm| (1000.0 * KING_FACTOR * strength / (f64::from(nm) * 1e-9).powi(4)) as f32)
}

/// How far a ray runs from `height` with `cos` to the zenith, and whether it ends on the ground.
fn ray_length(height: f32, cos: f32) -> (f32, bool) {
    let along = (EARTH_RADIUS + height) * cos;
    let discriminant =
        |other: f32| along * along + (other - height) * (2.0 * EARTH_RADIUS + other + height);
    if cos < 0.0 && discriminant(0.0) > 0.0 {
        (-along - discriminant(0.0).sqrt(), true)
    } else {
        (-along + discriminant(TOP).max(0.0).sqrt(), false)
    }
}

fn height_along(height: f32, cos: f32, distance: f32) -> f32 {
    let radius = EARTH_RADIUS + height;
    let squared = radius * radius + distance * (distance + 2.0 * radius * cos);
    (squared.sqrt() - EARTH_RADIUS).max(0.0)
}

/// The middles and lengths of steps that lengthen along a ray, as the air thins.
fn steps(length: f32) -> impl Iterator<Item = (f32, f32)> {
    const STEPS: u32 = 28;
    (0..STEPS).map(move |step| {
        let [start, end] = [step, step + 1].map(|at| length * (at as f32 / STEPS as f32).powi(2));
        ((start + end) / 2.0, end - start)
    })
}

/// The tables are densest near the horizon and near the ground.
fn to_table(height: f32, cos: f32) -> Vec2 {
    Vec2::new(
        0.5 + 0.5 * cos.abs().sqrt().copysign(cos),
        (height / TOP).sqrt(),
    )
}

fn from_table(place: Vec2) -> (f32, f32) {
    let root = 2.0 * place.x - 1.0;
    (TOP * place.y * place.y, root * root.abs())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_noon_sun_is_strong_and_white_and_the_setting_sun_red() {
        let atmosphere = Atmosphere::new(1.0);
        let (noon, setting) = (atmosphere.sun(0.9), atmosphere.sun(0.03));
        assert!(
            noon.min_element() > 950.0 && noon.max_element() < 1250.0,
            "{noon}"
        );
        assert!(
            setting.x > 5.0 * setting.z && setting.x < noon.x / 2.0,
            "{setting}"
        );
        assert_eq!(atmosphere.sun(-0.1), Vec3A::ZERO);
    }

    #[test]
    fn the_sky_is_blue_overhead_and_paler_and_brighter_at_the_horizon() {
        let (atmosphere, sun) = (Atmosphere::new(1.0), Vec3A::new(0.8, 0.0, 0.6));
        let zenith = atmosphere.sky(Vec3A::Z, sun);
        let horizon = atmosphere.sky(Vec3A::new(0.0, 1.0, 0.02).normalize(), sun);
        assert!(zenith.z > 2.0 * zenith.x, "{zenith}");
        assert!(
            horizon.z < 1.5 * horizon.x && horizon.y > 3.0 * zenith.y,
            "{horizon}"
        );
    }
}
