//! Light sources: sun, sky and lamps. Radiance and irradiance are linear RGB.

use std::f32::consts::TAU;

use glam::{DVec3, Vec3};

use super::Scene;

/// The lights that a scene declares.
#[derive(Clone, Debug, Default)]
pub(crate) struct Lighting {
    pub sun: Option<Sun>,
    pub sky: Option<Sky>,
    pub lamps: Vec<Lamp>,
    /// Multiplies a clear day's aerosol density. If `None`, only daylight is hazy.
    pub haze: Option<f32>,
    /// Roughly the fraction of the sky that clouds hide.
    pub clouds: f32,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Sun {
    /// Degrees clockwise from north.
    pub azimuth: f64,
    /// Degrees above the horizon.
    pub elevation: f64,
    /// The irradiance on a surface that faces the sun. If `None`, the atmosphere model gives it.
    pub irradiance: Option<f32>,
    /// The date and time from which the position was computed, as written in the scene.
    pub time: Option<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Sky {
    /// A clear sky that matches the sun.
    Daylight,
    /// The same radiance from all directions.
    Uniform(Vec3),
    /// An equirectangular environment map of radiance.
    Image(std::sync::Arc<image::Rgb32FImage>),
}

/// One of XL's lights, in world space. Powers are watts in each channel.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Lamp {
    Point {
        position: DVec3,
        power: Vec3,
    },
    Spot(SpotLamp),
    /// `direction` is the way that the light travels; `irradiance` is in watts per square metre.
    Directional {
        direction: DVec3,
        irradiance: Vec3,
    },
    /// A parallelogram that shines towards the cross product of its edges, with a radiance that
    /// falls as the cosine to the power `exponent`.
    Area {
        corner: DVec3,
        edges: [DVec3; 2],
        power: Vec3,
        exponent: f32,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct SpotLamp {
    pub position: DVec3,
    pub axis: DVec3,
    pub power: Vec3,
    /// In radians from the axis. The light fades smoothly from this angle to the outer one.
    pub inner_angle: f32,
    pub outer_angle: f32,
}

impl SpotLamp {
    /// The radiant intensity per watt, in a direction whose cosine with the axis is `cos`.
    pub fn intensity_per_watt(&self, cos: f32) -> f32 {
        let (inner, outer) = (
            self.inner_angle.min(self.outer_angle).cos(),
            self.outer_angle.cos(),
        );
        let step = ((cos - outer) / (inner - outer).max(1e-7)).clamp(0.0, 1.0);
        let solid_angle = TAU * (1.0 - (inner + outer) / 2.0);
        step * step * (3.0 - 2.0 * step) / solid_angle.max(1e-9)
    }
}

impl Lighting {
    pub fn is_empty(&self) -> bool {
        self.sun.is_none() && self.sky.is_none() && self.lamps.is_empty()
    }
}

impl Default for Sun {
    /// An afternoon sun, behind the left shoulder of the automatic camera.
    fn default() -> Self {
        Sun {
            azimuth: 225.0,
            elevation: 42.0,
            irradiance: None,
            time: None,
        }
    }
}

impl Sun {
    /// The unit vector towards the sun.
    pub fn direction(&self) -> DVec3 {
        let (east, north) = self.azimuth.to_radians().sin_cos();
        let (up, horizontal) = self.elevation.to_radians().sin_cos();
        DVec3::new(east * horizontal, north * horizontal, up)
    }
}

impl Scene {
    /// The scene's lights with defaults filled in: a scene without lights gets a sun, and a sun
    /// without a sky gets the daylight sky.
    pub(crate) fn effective_lighting(&self) -> Lighting {
        let mut lighting = self.lighting.clone();
        if lighting.is_empty() {
            lighting.sun = Some(Sun::default());
        }
        if lighting.sun.is_some() {
            lighting.sky.get_or_insert(Sky::Daylight);
        }
        lighting
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn daylight(sun: Option<Sun>, sky: Option<Sky>) -> Lighting {
        let mut scene = Scene::blank();
        (scene.lighting.sun, scene.lighting.sky) = (sun, sky);
        scene.effective_lighting()
    }

    #[test]
    fn a_sun_brings_its_sky_but_a_sky_brings_no_sun() {
        let unlit = daylight(None, None);
        assert!(unlit.sun.is_some() && matches!(unlit.sky, Some(Sky::Daylight)));
        let sunny = daylight(Some(Sun::default()), None);
        assert!(matches!(sunny.sky, Some(Sky::Daylight)));
        assert!(daylight(None, Some(Sky::Daylight)).sun.is_none());
    }

    #[test]
    fn azimuths_run_clockwise_from_north() {
        let sunrise = Sun {
            azimuth: 90.0,
            elevation: 0.0,
            ..Sun::default()
        };
        assert!(sunrise.direction().abs_diff_eq(DVec3::X, 1e-12));
    }
}
