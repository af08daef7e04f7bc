//! The cameras and lights of an export, in a form that all formats share.

use std::f32::consts::{FRAC_PI_2, PI};

use glam::{DQuat, DVec3, Quat, Vec3};

use super::catalog::overflow_error;
use super::names::{Namer, identifier};
use crate::base::error::Result;
use crate::scene::{Camera, Lamp, Projection, Scene};
use crate::shading::sky::sun_irradiance;

/// The aspect ratio of the default picture.
pub(super) const ASPECT: f32 = 1280.0 / 720.0;

/// The largest factor by which a format's unit conversion scales a value. Values must stay finite
/// after it.
const HEADROOM: f32 = 1e4;

/// The position and rotation of a camera or light. It looks along its local -z, with y up.
#[derive(Clone, Copy, Debug)]
pub(super) struct RigidPose {
    pub position: Vec3,
    pub rotation: Quat,
}

pub(super) struct ExportCamera {
    pub name: String,
    pub pose: RigidPose,
    pub projection: ExportProjection,
    pub near: f32,
    pub far: f32,
}

pub(super) enum ExportProjection {
    /// The focal length in millimetres, for a sensor 36 mm wide.
    Perspective(f32),
    /// The width of the view, in metres.
    Orthographic(f32),
}

pub(super) struct ExportLight {
    pub name: String,
    pub pose: RigidPose,
    pub kind: PunctualKind,
    /// Normalised so that the brightest channel is 1.
    pub color: Vec3,
    /// The irradiance of a directional light, or the intensity of the others. Other programs have
    /// no automatic exposure, so the unit is the irradiance that the strongest light gives the
    /// scene's centre.
    pub strength: f32,
}

pub(super) enum PunctualKind {
    Directional,
    Point,
    /// The cone's inner and outer angles, in radians from the axis.
    Spot {
        inner: f32,
        outer: f32,
    },
}

pub(super) struct CamerasAndLights {
    pub cameras: Vec<ExportCamera>,
    pub lights: Vec<ExportLight>,
}

impl CamerasAndLights {
    pub fn of(scene: &Scene) -> Result<CamerasAndLights> {
        let (centre, size) = match scene.bounds() {
            Some(bounds) => (bounds.centre(), bounds.size().length()),
            None => (DVec3::ZERO, 1.0),
        };
        let (aspect, mut namer) = (f64::from(ASPECT), Namer::default());
        let mut cameras = Vec::new();
        for camera in &scene.cameras {
            let name = namer.unique(&identifier(&camera.name, "Camera"));
            cameras.push(export_camera(
                name,
                &scene.fit_camera(camera.clone(), aspect),
                centre,
                size,
            ));
        }
        if cameras.is_empty() {
            let camera = scene.resolve_camera(None, aspect)?;
            cameras.push(export_camera(namer.unique("Camera"), &camera, centre, size));
        }
        let lights = lights(scene, centre, size, &mut namer);
        if let Some(view) = cameras.iter().find(|view| !view.is_finite()) {
            return Err(overflow_error(&format!("the view of {}", view.name)));
        }
        if let Some(light) = lights.iter().find(|light| !light.is_finite()) {
            return Err(overflow_error(&format!("the light of {}", light.name)));
        }
        Ok(CamerasAndLights { cameras, lights })
    }
}

impl RigidPose {
    fn is_finite(&self) -> bool {
        self.position.is_finite() && self.rotation.is_finite()
    }
}

impl ExportCamera {
    fn is_finite(&self) -> bool {
        let (ExportProjection::Perspective(size) | ExportProjection::Orthographic(size)) =
            self.projection;
        self.pose.is_finite() && self.far.is_finite() && (size * HEADROOM).is_finite()
    }
}

impl ExportLight {
    fn is_finite(&self) -> bool {
        self.pose.is_finite() && self.color.is_finite() && (self.strength * HEADROOM).is_finite()
    }
}

fn export_camera(name: String, camera: &Camera, centre: DVec3, size: f64) -> ExportCamera {
    let far = (4.0 * (camera.at.distance(centre) + size)).max(1.0) as f32;
    ExportCamera {
        name,
        pose: RigidPose {
            position: camera.at.as_vec3(),
            rotation: DQuat::from_mat3(&camera.axes()).normalize().as_quat(),
        },
        projection: match camera.projection {
            Projection::Perspective => ExportProjection::Perspective(camera.lens as f32),
            Projection::Plan { width } => {
                ExportProjection::Orthographic(width.unwrap_or(size) as f32)
            }
            // No format has a panoramic camera. An 18 mm lens shows 90 of its 360 degrees.
            Projection::Panorama => ExportProjection::Perspective(18.0),
        },
        near: (far * 1e-3).min(0.1),
        far,
    }
}

fn lights(scene: &Scene, centre: DVec3, size: f64, namer: &mut Namer) -> Vec<ExportLight> {
    let lighting = scene.effective_lighting();
    let sun = lighting.sun.as_ref().map(|sun| {
        let irradiance = sun_irradiance(&lighting);
        (
            "Sun",
            (
                None,
                -sun.direction(),
                PunctualKind::Directional,
                irradiance,
            ),
        )
    });
    let lamps = lighting
        .lamps
        .iter()
        .map(|lamp| ("Lamp", to_punctual(lamp)));
    let mut lights = Vec::new();
    let mut strongest = 0.0_f32;
    for (name, (position, direction, kind, amount)) in sun.into_iter().chain(lamps) {
        let strength = amount.max_element();
        if strength <= 0.0 {
            continue;
        }
        let distance = position.map_or(1.0, |at| at.distance(centre).max(size / 4.0).max(1e-3));
        strongest = strongest.max(strength / (distance * distance) as f32);
        let backward = -direction.normalize_or(DVec3::NEG_Z);
        lights.push(ExportLight {
            name: namer.unique(name),
            pose: RigidPose {
                position: position.unwrap_or(centre + backward * size).as_vec3(),
                rotation: DQuat::from_rotation_arc(DVec3::Z, backward).as_quat(),
            },
            kind,
            color: (amount / strength).max(Vec3::ZERO),
            strength,
        });
    }
    for light in &mut lights {
        light.strength /= strongest;
    }
    lights
}

/// A lamp as a punctual light: its position, direction, kind, and irradiance or intensity.
fn to_punctual(lamp: &Lamp) -> (Option<DVec3>, DVec3, PunctualKind, Vec3) {
    match *lamp {
        Lamp::Point { position, power } => (
            Some(position),
            DVec3::NEG_Z,
            PunctualKind::Point,
            power / (4.0 * PI),
        ),
        Lamp::Directional {
            direction,
            irradiance,
        } => (None, direction, PunctualKind::Directional, irradiance),
        Lamp::Spot(spot) => {
            let outer = spot.outer_angle.clamp(0.01, 0.999 * FRAC_PI_2);
            let inner = spot.inner_angle.clamp(0.0, 0.99 * outer);
            let solid_angle = 2.0 * PI * (1.0 - ((inner + outer) / 2.0).cos());
            let kind = PunctualKind::Spot { inner, outer };
            (
                Some(spot.position),
                spot.axis,
                kind,
                spot.power / solid_angle,
            )
        }
        Lamp::Area {
            corner,
            edges: [a, b],
            power,
            ..
        } => {
            let kind = PunctualKind::Spot {
                inner: 0.0,
                outer: 0.999 * FRAC_PI_2,
            };
            (Some(corner + (a + b) / 2.0), a.cross(b), kind, power / PI)
        }
    }
}
