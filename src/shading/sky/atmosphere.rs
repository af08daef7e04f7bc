//! A physical sky model: the colours of the sun and the clear sky, ray marched from Rayleigh
//! scattering by air, Mie scattering by aerosols and absorption by ozone. Lengths are in
//! kilometres; the three channels stand for three wavelengths.

use std::f32::consts::{PI, TAU};

use glam::{Vec2, Vec3A};

use super::lookup_table::LookupTable;

/// 1361 W/m² above the atmosphere, white-balanced for daylight: a high sun is nearly white after
/// the air has scattered some of its blue away.
const SOLAR_CONSTANT: Vec3A = Vec3A::new(1265.0, 1350.0, 1468.0);
/// The albedo of the land beyond the scene. This and the aerosol and ozone figures are our own
/// estimates.
pub(crate) const LAND_ALBEDO: Vec3A = Vec3A::new(0.105, 0.12, 0.075);

const WAVELENGTHS_NM: Vec3A = Vec3A::new(620.0, 540.0, 460.0);
const EARTH_RADIUS: f32 = 6371.0;
const ATMOSPHERE_HEIGHT: f32 = 70.0;
const VIEWER_HEIGHT: f32 = 0.2;
const AIR_SCALE_HEIGHT: f32 = 8.0;
pub(crate) const AEROSOL_SCALE_HEIGHT: f32 = 1.2;
/// The optical depth of a clear day's aerosols at 550 nm, straight up.
const AEROSOL_OPTICAL_DEPTH: f32 = 0.055;
/// The aerosols' single-scattering albedo.
const AEROSOL_ALBEDO: f32 = 0.96;
/// The g of the aerosols' Henyey-Greenstein phase function.
const AEROSOL_ASYMMETRY: f32 = 0.74;
/// The optical depth of the ozone layer, straight up.
const OZONE_OPTICAL_DEPTH: Vec3A = Vec3A::new(0.042, 0.03, 0.003);

/// The scattering coefficients of air and of aerosols, and the total extinction coefficient, at one
/// height. All are per kilometre.
struct Medium {
    air: Vec3A,
    aerosol: Vec3A,
    extinction: Vec3A,
}

pub(crate) struct Atmosphere {
    /// The scattering coefficients at sea level, per kilometre.
    air: Vec3A,
    aerosol: Vec3A,
    /// Two lookup tables, indexed by the sun's zenith cosine and by height: the transmittance
    /// towards the sun, and the mean radiance of light that has already been scattered.
    transmittance_lut: LookupTable,
    multiple_scattering_lut: LookupTable,
}

/// The light that is scattered into a ray, integrated along the ray.
struct InScattering {
    /// Per unit of the sun's irradiance.
    radiance: Vec3A,
    /// The fraction of a uniform ambient radiance that would be scattered into the ray.
    scattered_fraction: Vec3A,
}

impl Atmosphere {
    /// `haze` multiplies a clear day's aerosol density.
    pub fn new(haze: f32) -> Atmosphere {
        let mut atmosphere = Atmosphere {
            air: rayleigh_scattering(),
            // Ångström's law, with an exponent of 1.
            aerosol: haze * AEROSOL_OPTICAL_DEPTH / AEROSOL_SCALE_HEIGHT * 550.0 / WAVELENGTHS_NM,
            transmittance_lut: LookupTable::new(2, 2, |_| Vec3A::ZERO),
            multiple_scattering_lut: LookupTable::new(2, 2, |_| Vec3A::ZERO),
        };
        atmosphere.transmittance_lut = LookupTable::new(64, 24, |uv| {
            let (height, cos) = from_lut_uv(uv);
            atmosphere.transmittance(height, cos)
        });
        atmosphere.multiple_scattering_lut = LookupTable::new(24, 6, |uv| {
            let (height, cos) = from_lut_uv(uv);
            atmosphere.multiple_scattering(height, cos)
        });
        atmosphere
    }

    /// The sun's irradiance on a surface that faces it.
    pub fn sun_irradiance(&self, sin_elevation: f32) -> Vec3A {
        self.transmittance(VIEWER_HEIGHT, sin_elevation) * SOLAR_CONSTANT
    }

    /// The sky's radiance in a direction above the horizon.
    pub fn sky_radiance(&self, direction: Vec3A, sun: Vec3A) -> Vec3A {
        let cos = direction.dot(sun);
        let g = AEROSOL_ASYMMETRY;
        let rayleigh = 3.0 / (16.0 * PI) * (1.0 + cos * cos);
        let henyey_greenstein =
            (1.0 - g * g) / (4.0 * PI * (1.0 + g * g - 2.0 * g * cos).powf(1.5));
        let phases = Vec2::new(rayleigh, henyey_greenstein);
        self.ray_march(VIEWER_HEIGHT, direction, sun, phases)
            .radiance
            * SOLAR_CONSTANT
    }

    /// The extinction coefficients of air and of aerosols near the ground, per metre.
    pub fn extinction(&self) -> (Vec3A, Vec3A) {
        (self.air / 1000.0, self.aerosol / 1000.0)
    }

    fn medium(&self, height: f32) -> Medium {
        let air = self.air * (-height / AIR_SCALE_HEIGHT).exp();
        let aerosol = self.aerosol * (-height / AEROSOL_SCALE_HEIGHT).exp();
        // A layer that thins out 15 km either side of 25 km.
        let ozone = OZONE_OPTICAL_DEPTH * ((1.0 - (height - 25.0).abs() / 15.0).max(0.0) / 15.0);
        Medium {
            air,
            aerosol: aerosol * AEROSOL_ALBEDO,
            extinction: air + aerosol + ozone,
        }
    }

    /// The transmittance from `height` out to space, along a ray with zenith cosine `cos`; zero if
    /// the ray hits the ground.
    fn transmittance(&self, height: f32, cos: f32) -> Vec3A {
        let (length, ends_on_ground) = ray_length(height, cos);
        if ends_on_ground {
            return Vec3A::ZERO;
        }
        let optical_depths = steps(length).map(|(distance, step)| {
            self.medium(height_along(height, cos, distance)).extinction * step
        });
        (-optical_depths.sum::<Vec3A>()).exp()
    }

    /// Integrates in-scattering along a ray. `phases` holds the values of the phase functions of
    /// air and of aerosols, for the angle between the ray and the sun.
    fn ray_march(&self, height: f32, direction: Vec3A, sun: Vec3A, phases: Vec2) -> InScattering {
        let (length, ends_on_ground) = ray_length(height, direction.z);
        let sun_cos_at = |distance: f32| {
            let point = Vec3A::Z * (EARTH_RADIUS + height) + direction * distance;
            point.normalize().dot(sun)
        };
        let (mut radiance, mut scattered_fraction, mut transmittance) =
            (Vec3A::ZERO, Vec3A::ZERO, Vec3A::ONE);
        for (distance, step) in steps(length) {
            let step_height = height_along(height, direction.z, distance);
            let uv = to_lut_uv(step_height, sun_cos_at(distance));
            let medium = self.medium(step_height);
            let step_transmittance = (-medium.extinction * step).exp();
            let step_weight = transmittance * (1.0 - step_transmittance) / medium.extinction;
            let single = (medium.air * phases.x + medium.aerosol * phases.y)
                * self.transmittance_lut.lookup(uv);
            let multiple = (medium.air + medium.aerosol) * self.multiple_scattering_lut.lookup(uv);
            radiance += step_weight * (single + multiple);
            scattered_fraction += step_weight * (medium.air + medium.aerosol);
            transmittance *= step_transmittance;
        }
        if ends_on_ground {
            let cos = sun_cos_at(length).max(0.0);
            radiance += transmittance
                * self.transmittance_lut.lookup(to_lut_uv(0.0, cos))
                * LAND_ALBEDO
                * (cos / PI);
        }
        InScattering {
            radiance,
            scattered_fraction,
        }
    }

    /// Treats all scattering after the first as isotropic and local, so that the orders of
    /// scattering form a geometric series (Hillaire 2020).
    fn multiple_scattering(&self, height: f32, sun_cos: f32) -> Vec3A {
        const DIRECTIONS: usize = 32;
        let sun = Vec3A::new((1.0 - sun_cos * sun_cos).max(0.0).sqrt(), 0.0, sun_cos);
        let (mut radiance, mut scattered_fraction) = (Vec3A::ZERO, Vec3A::ZERO);
        for index in 0..DIRECTIONS {
            let z = 1.0 - 2.0 * (index as f32 + 0.5) / DIRECTIONS as f32;
            let horizontal =
                Vec2::from_angle(TAU * 0.618_034 * index as f32) * (1.0 - z * z).sqrt();
            let direction = Vec3A::new(horizontal.x, horizontal.y, z);
            let in_scattering = self.ray_march(height, direction, sun, Vec2::splat(0.25 / PI));
            radiance += in_scattering.radiance / DIRECTIONS as f32;
            scattered_fraction += in_scattering.scattered_fraction / DIRECTIONS as f32;
        }
        radiance / (1.0 - scattered_fraction)
    }
}

/// The Rayleigh scattering coefficient of air at sea level, per kilometre.
fn rayleigh_scattering() -> Vec3A {
    const REFRACTIVE_INDEX: f64 = 1.000_278;
    const MOLECULES_PER_M3: f64 = 2.547e25;
    /// Corrects for molecules that are not spherical.
    const KING_FACTOR: f64 = 1.05;
    let strength = 8.0 * std::f64::consts::PI.powi(3) * (REFRACTIVE_INDEX.powi(2) - 1.0).powi(2)
        / (3.0 * MOLECULES_PER_M3);
    WAVELENGTHS_NM
        .map(|nm| (1000.0 * KING_FACTOR * strength / (f64::from(nm) * 1e-9).powi(4)) as f32)
}

/// The length within the atmosphere of a ray that starts at `height` with zenith cosine `cos`, and
/// whether the ray ends on the ground.
fn ray_length(height: f32, cos: f32) -> (f32, bool) {
    let along = (EARTH_RADIUS + height) * cos;
    let discriminant =
        |other: f32| along * along + (other - height) * (2.0 * EARTH_RADIUS + other + height);
    if cos < 0.0 && discriminant(0.0) > 0.0 {
        (-along - discriminant(0.0).sqrt(), true)
    } else {
        (
            -along + discriminant(ATMOSPHERE_HEIGHT).max(0.0).sqrt(),
            false,
        )
    }
}

fn height_along(height: f32, cos: f32, distance: f32) -> f32 {
    let radius = EARTH_RADIUS + height;
    let squared = radius * radius + distance * (distance + 2.0 * radius * cos);
    (squared.sqrt() - EARTH_RADIUS).max(0.0)
}

/// The midpoint and length of each ray-marching step. Steps lengthen along the ray, as the air
/// thins.
fn steps(length: f32) -> impl Iterator<Item = (f32, f32)> {
    const STEPS: u32 = 28;
    (0..STEPS).map(move |step| {
        let [start, end] = [step, step + 1].map(|at| length * (at as f32 / STEPS as f32).powi(2));
        ((start + end) / 2.0, end - start)
    })
}

/// Maps to the lookup tables' coordinates, which are finest near the horizon and near the ground.
fn to_lut_uv(height: f32, cos: f32) -> Vec2 {
    Vec2::new(
        0.5 + 0.5 * cos.abs().sqrt().copysign(cos),
        (height / ATMOSPHERE_HEIGHT).sqrt(),
    )
}

fn from_lut_uv(uv: Vec2) -> (f32, f32) {
    let root = 2.0 * uv.x - 1.0;
    (ATMOSPHERE_HEIGHT * uv.y * uv.y, root * root.abs())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_noon_sun_is_strong_and_white_and_the_setting_sun_red() {
        let atmosphere = Atmosphere::new(1.0);
        let (noon, setting) = (
            atmosphere.sun_irradiance(0.9),
            atmosphere.sun_irradiance(0.03),
        );
        assert!(
            noon.min_element() > 950.0 && noon.max_element() < 1250.0,
            "{noon}"
        );
        assert!(
            setting.x > 5.0 * setting.z && setting.x < noon.x / 2.0,
            "{setting}"
        );
        assert_eq!(atmosphere.sun_irradiance(-0.1), Vec3A::ZERO);
    }

    #[test]
    fn the_sky_is_blue_overhead_and_paler_and_brighter_at_the_horizon() {
        let (atmosphere, sun) = (Atmosphere::new(1.0), Vec3A::new(0.8, 0.0, 0.6));
        let zenith = atmosphere.sky_radiance(Vec3A::Z, sun);
        let horizon = atmosphere.sky_radiance(Vec3A::new(0.0, 1.0, 0.02).normalize(), sun);
        assert!(zenith.z > 2.0 * zenith.x, "{zenith}");
        assert!(
            horizon.z < 1.5 * horizon.x && horizon.y > 3.0 * zenith.y,
            "{horizon}"
        );
    }
}
