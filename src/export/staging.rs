//! The cameras and lights that come along with an export.

use std::f32::consts::{FRAC_PI_2, PI};

use glam::{DQuat, DVec3, Quat, Vec3};

use super::catalog::too_far;
use super::names::{Namer, identifier};
use crate::base::error::Result;
use crate::scene::{Camera, Lamp, Projection, Scene};
use crate::shading::sky::sunlight;

/// That of the default picture.
pub(super) const ASPECT: f32 = 1280.0 / 720.0;

/// The most that a format's own units multiply a number by.
const HEADROOM: f32 = 1e4;

/// Where a camera or light is. It looks along its own -z, with y up.
#[derive(Clone, Copy, Debug)]
pub(super) struct Aim {
    pub position: Vec3,
    pub rotation: Quat,
}

pub(super) struct View {
    pub name: String,
    pub aim: Aim,
    pub optics: Optics,
    pub near: f32,
    pub far: f32,
}

pub(super) enum Optics {
    /// The focal length in millimetres, on a frame 36 mm wide.
    Lens(f32),
    /// The width that is seen, in metres.
    Parallel(f32),
}

pub(super) struct Light {
    pub name: String,
    pub aim: Aim,
    pub beam: Beam,
    /// Its brightest channel is 1.
    pub color: Vec3,
    /// Irradiance, or intensity for a lamp at a point. Other programs do not set their exposure by
    /// themselves, so the unit is the irradiance that the strongest light gives the scene's centre.
    pub strength: f32,
}

pub(super) enum Beam {
    Parallel,
    Point,
    /// In radians from the axis.
    Cone {
        inner: f32,
        outer: f32,
    },
}

pub(super) struct Staging {
    pub views: Vec<View>,
    pub lights: Vec<Light>,
}

impl Staging {
    pub fn of(scene: &Scene) -> Result<Staging> {
        let (centre, size) = match scene.bounds() {
            Some(bounds) => (bounds.centre(), bounds.size().length()),
            None => (DVec3::ZERO, 1.0),
        };
        let (aspect, mut namer) = (f64::from(ASPECT), Namer::default());
        let mut views = Vec::new();
        for camera in &scene.cameras {
            let name = namer.unique(&identifier(&camera.name, "Camera"));
            views.push(view(
                name,
                &scene.fitted(camera.clone(), aspect),
                centre,
                size,
            ));
        }
        if views.is_empty() {
            let camera = scene.view(None, aspect)?;
            views.push(view(namer.unique("Camera"), &camera, centre, size));
        }
        let lights = lights(scene, centre, size, &mut namer);
        if let Some(view) = views.iter().find(|view| !view.is_finite()) {
            return Err(too_far(&format!("the view of {}", view.name)));
        }
        if let Some(light) = lights.iter().find(|light| !light.is_finite()) {
            return Err(too_far(&format!("the light of {}", light.name)));
        }
        Ok(Staging { views, lights })
    }
}

impl Aim {
    fn is_finite(&self) -> bool {
        self.position.is_finite() && self.rotation.is_finite()
    }
}

impl View {
    fn is_finite(&self) -> bool {
        let (Optics::Lens(size) | Optics::Parallel(size)) = self.optics;
        self.aim.is_finite() && self.far.is_finite() && (size * HEADROOM).is_finite()
    }
}

impl Light {
    fn is_finite(&self) -> bool {
        self.aim.is_finite() && self.color.is_finite() && (self.strength * HEADROOM).is_finite()
    }
}

fn view(name: String, camera: &Camera, centre: DVec3, size: f64) -> View {
    let far = (4.0 * (camera.at.distance(centre) + size)).max(1.0) as f32;
    View {
        name,
        aim: Aim {
            position: camera.at.as_vec3(),
            rotation: DQuat::from_mat3(&camera.axes()).normalize().as_quat(),
        },
        optics: match camera.projection {
            Projection::Perspective => Optics::Lens(camera.lens as f32),
            Projection::Plan { width } => Optics::Parallel(width.unwrap_or(size) as f32),
            // No format has a panorama. This shows a quarter of it.
            Projection::Panorama => Optics::Lens(18.0),
        },
        near: (far * 1e-3).min(0.1),
        far,
    }
}

fn lights(scene: &Scene, centre: DVec3, size: f64, namer: &mut Namer) -> Vec<Light> {
    let lighting = scene.daylight();
    let sun = lighting.sun.as_ref().map(|sun| {
        let irradiance = sunlight(&lighting);
        ("Sun", (None, -sun.direction(), Beam::Parallel, irradiance))
    });
    let lamps = lighting.lamps.iter().map(|lamp| ("Lamp", describe(lamp)));
    let mut lights = Vec::new();
    let mut strongest = 0.0_f32;
    for (name, (position, direction, beam, amount)) in sun.into_iter().chain(lamps) {
        let strength = amount.max_element();
        if strength <= 0.0 {
            continue;
        }
        let distance = position.map_or(1.0, |at| at.distance(centre).max(size / 4.0).max(1e-3));
        strongest = strongest.max(strength / (distance * distance) as f32);
        let backward = -direction.normalize_or(DVec3::NEG_Z);
        lights.push(Light {
            name: namer.unique(name),
            aim: Aim {
                position: position.unwrap_or(centre + backward * size).as_vec3(),
                rotation: DQuat::from_rotation_arc(DVec3::Z, backward).as_quat(),
            },
            beam,
            color: (amount / strength).max(Vec3::ZERO),
            strength,
        });
    }
    for light in &mut lights {
        light.strength /= strongest;
    }
    lights
}

/// A lamp's position, direction, beam, and irradiance or intensity.
fn describe(lamp: &Lamp) -> (Option<DVec3>, DVec3, Beam, Vec3) {
    match *lamp {
        Lamp::Point { position, power } => (
            Some(position),
            DVec3::NEG_Z,
            Beam::Point,
            power / (4.0 * PI),
        ),
        Lamp::Directional {
            direction,
            irradiance,
        } => (None, direction, Beam::Parallel, irradiance),
        Lamp::Spot(spot) => {
            let outer = spot.outer_angle.clamp(0.01, 0.999 * FRAC_PI_2);
            let inner = spot.inner_angle.clamp(0.0, 0.99 * outer);
            let solid_angle = 2.0 * PI * (1.0 - ((inner + outer) / 2.0).cos());
            let beam = Beam::Cone { inner, outer };
            (
                Some(spot.position),
                spot.axis,
                beam,
                spot.power / solid_angle,
            )
        }
        Lamp::Area {
            corner,
            edges: [a, b],
            power,
            ..
        } => {
            let beam = Beam::Cone {
                inner: 0.0,
                outer: 0.999 * FRAC_PI_2,
            };
            (Some(corner + (a + b) / 2.0), a.cross(b), beam, power / PI)
        }
    }
}
