//! Camera controls: turns the page's gestures into orbit, pan, zoom, and walking over the ground.

use std::f64::consts::{PI, TAU};

use glam::{DVec2, DVec3};
use serde::{Deserialize, Serialize};

use super::preview_scene::PreviewScene;
use crate::base::error::Result;
use crate::scene::{Camera, EYE_HEIGHT, Projection, Viewpoint};

/// The minimum and maximum focal length, in millimetres.
const LENS_RANGE: (f64, f64) = (8.0, 600.0);
/// The pitch limit, in radians. Looking straight up or down would lose the heading.
const MAX_PITCH: f64 = 0.495 * PI;
/// The distance to the look-at point when walking, in metres.
const LOOK_DISTANCE: f64 = 20.0;
/// The minimum height above the ground when orbiting, in metres.
const GROUND_CLEARANCE: f64 = 0.1;

/// An input from the page. Image positions and drags are in image widths, with x to the right and y
/// up from the centre.
#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Gesture {
    /// A drag that orbits the look-at point, or turns the view when walking.
    Turn([f64; 2]),
    /// A drag that moves the camera so that the image follows the pointer.
    Pan([f64; 2]),
    /// Multiplies the distance to the point seen at the image position `place`.
    Zoom { factor: f64, place: [f64; 2] },
    /// Looks at the point seen at an image position.
    Centre([f64; 2]),
    /// Walks this many metres to the right and ahead.
    Step([f64; 2]),
    /// Sets the focal length, in millimetres.
    Lens(f64),
    /// Switches between orbiting and walking.
    Gait(NavigationMode),
    /// Looks through one of the scene's cameras.
    Camera(String),
    /// Shows the whole scene.
    Overview,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum NavigationMode {
    #[default]
    Orbit,
    Walk,
}

/// The interactive camera. It persists across rebuilds of the scene.
pub(super) struct CameraController {
    pub viewpoint: Viewpoint,
    pub mode: NavigationMode,
    /// The camera that `viewpoint` last resolved to.
    camera: Option<Camera>,
}

impl CameraController {
    pub fn new(viewpoint: Viewpoint) -> CameraController {
        CameraController {
            viewpoint,
            mode: NavigationMode::default(),
            camera: None,
        }
    }

    /// Carries the viewpoint over to a rebuilt scene. Only a named camera that the user has not
    /// moved follows edits to the scene's source.
    pub fn enter_scene(&mut self, preview: &PreviewScene, aspect: f64) -> Result<()> {
        let cameras = &preview.scene.cameras;
        let Some(mut camera) = self.camera.clone() else {
            if self.viewpoint == Viewpoint::default() {
                self.viewpoint.camera = cameras.first().map(|camera| camera.name.clone());
            }
            return self.viewpoint.camera(preview.scene, aspect).map(drop);
        };
        let name = self.viewpoint.camera.as_ref();
        if !cameras.iter().any(|camera| Some(&camera.name) == name) {
            self.viewpoint.camera = None;
        } else if self.mode == NavigationMode::Orbit {
            return Ok(());
        }
        if self.mode == NavigationMode::Walk {
            walk(&mut camera, DVec2::ZERO, preview);
        }
        self.set_camera(camera);
        Ok(())
    }

    /// Applies `gestures` and returns the camera. A gesture that gives an invalid camera is
    /// ignored.
    pub fn apply_gestures(
        &mut self,
        gestures: &[Gesture],
        preview: &PreviewScene,
        aspect: f64,
    ) -> Result<Camera> {
        let mut camera = self.viewpoint.camera(preview.scene, aspect)?;
        for gesture in gestures {
            let before = (self.viewpoint.clone(), self.mode);
            self.apply(gesture, camera.clone(), preview, aspect);
            match self.viewpoint.camera(preview.scene, aspect) {
                Ok(moved) if is_in_range(&moved) => camera = moved,
                _ => (self.viewpoint, self.mode) = before,
            }
        }
        self.camera = Some(camera.clone());
        Ok(camera)
    }

    fn apply(
        &mut self,
        gesture: &Gesture,
        mut camera: Camera,
        preview: &PreviewScene,
        aspect: f64,
    ) {
        match *gesture {
            Gesture::Camera(ref name) => {
                (self.viewpoint, self.mode) = (Viewpoint::named(Some(name)), NavigationMode::Orbit);
                return;
            }
            Gesture::Overview => {
                (self.viewpoint.camera, self.mode) = (None, NavigationMode::Orbit);
                camera = Camera::overview(preview.bounds, aspect);
            }
            Gesture::Lens(lens) => camera.lens = lens.clamp(LENS_RANGE.0, LENS_RANGE.1),
            Gesture::Gait(mode) if mode == self.mode => return,
            Gesture::Gait(NavigationMode::Orbit) => {
                self.mode = NavigationMode::Orbit;
                camera.look_at = preview.pick(&camera, DVec2::ZERO);
            }
            Gesture::Gait(NavigationMode::Walk) => self.start_walking(&mut camera, preview),
            Gesture::Step(step) => {
                if self.mode != NavigationMode::Walk {
                    self.start_walking(&mut camera, preview);
                }
                walk(&mut camera, step.into(), preview);
            }
            _ => match (camera.projection, self.mode) {
                (Projection::Plan { width }, _) => {
                    apply_plan(gesture, &mut camera, width.unwrap_or(1.0), preview);
                }
                (Projection::Panorama, _) => apply_panorama(gesture, &mut camera),
                (Projection::Perspective, NavigationMode::Walk) => {
                    apply_walk(gesture, &mut camera, preview)
                }
                (Projection::Perspective, NavigationMode::Orbit) => {
                    apply_orbit(gesture, &mut camera, preview)
                }
            },
        }
        self.set_camera(camera);
    }

    /// Switches to walking, at eye height above the ground. With no ground below the camera, it
    /// uses the first ground towards the look-at point, or else towards the scene's centre.
    fn start_walking(&mut self, camera: &mut Camera, preview: &PreviewScene) {
        const TRIES: u32 = 200;
        let start = camera.at.truncate();
        let towards = |goal: DVec3| {
            (0..=TRIES).map(move |i| start.lerp(goal.truncate(), f64::from(i) / f64::from(TRIES)))
        };
        let mut positions = towards(camera.look_at).chain(towards(preview.bounds.centre()));
        let Some(ground) =
            positions.find_map(|position| Some(position.extend(preview.ground_height(position)?)))
        else {
            return;
        };
        let eye = ground + DVec3::Z * EYE_HEIGHT;
        let was_standing = eye.distance(camera.at) < EYE_HEIGHT;
        let direction = match camera.projection {
            Projection::Perspective if was_standing => -camera.axes().z_axis,
            _ => DVec3::Z.cross(camera.axes().x_axis),
        };
        (camera.at, camera.look_at) = (eye, eye + direction * LOOK_DISTANCE);
        if camera.projection != Projection::Perspective {
            (camera.projection, self.viewpoint.camera) = (Projection::Perspective, None);
        }
        self.mode = NavigationMode::Walk;
    }

    fn set_camera(&mut self, camera: Camera) {
        self.viewpoint = Viewpoint::fixed(self.viewpoint.camera.as_deref(), &rounded(camera));
    }
}

/// Rounds a camera to five significant digits of its look-at distance or plan width, so that the
/// text copied from the page is short.
fn rounded(mut camera: Camera) -> Camera {
    let scale = match camera.projection {
        Projection::Plan { width } => width.unwrap_or(1.0),
        _ => camera.at.distance(camera.look_at),
    };
    let multiplier = 10_f64.powf((4.0 - scale.log10().floor()).clamp(0.0, 20.0));
    // Adding zero turns -0 into 0.
    let round = |number: f64| (number * multiplier).round() / multiplier + 0.0;
    (camera.at, camera.look_at) = (camera.at.map(round), camera.look_at.map(round));
    if let Projection::Plan { width } = &mut camera.projection {
        *width = width.map(round);
    }
    camera
}

fn is_in_range(camera: &Camera) -> bool {
    const MAX_DISTANCE: f64 = 1e20;
    camera.at.length() < MAX_DISTANCE && camera.look_at.length() < MAX_DISTANCE
}

fn apply_orbit(gesture: &Gesture, camera: &mut Camera, preview: &PreviewScene) {
    let (axes, distance) = (camera.axes(), camera.at.distance(camera.look_at));
    match *gesture {
        Gesture::Turn([x, y]) => {
            camera.at = camera.look_at - turned(camera, DVec2::new(-x, y) * 0.75 * TAU) * distance;
        }
        Gesture::Pan([x, y]) => {
            let shift = axes * DVec3::new(x, y, 0.0) * 2.0 * camera.tan_half_fov() * distance;
            (camera.at, camera.look_at) = (camera.at - shift, camera.look_at - shift);
        }
        Gesture::Zoom { factor, place } => {
            let goal = preview.pick(camera, place.into());
            let depth = (camera.at - goal).dot(axes.z_axis).max(1e-9);
            let wanted =
                (depth * factor).clamp(1e-5 * preview.diagonal(), 100.0 * preview.diagonal());
            camera.at = goal + (camera.at - goal) * (wanted / depth);
            camera.look_at = camera.at - axes.z_axis * wanted;
        }
        Gesture::Centre(position) => camera.look_at = preview.pick(camera, position.into()),
        _ => {}
    }
    if let Some(ground) = preview.terrain_height(camera.at.truncate()) {
        camera.at.z = camera.at.z.max(ground + GROUND_CLEARANCE);
    }
}

fn apply_walk(gesture: &Gesture, camera: &mut Camera, preview: &PreviewScene) {
    match *gesture {
        Gesture::Turn([x, y]) => {
            // The scenery follows the pointer.
            let angles = DVec2::new(x, -y) * 2.0 * camera.tan_half_fov().atan();
            camera.look_at = camera.at + turned(camera, angles) * LOOK_DISTANCE;
        }
        Gesture::Pan(drag) => walk(camera, -DVec2::from(drag) * LOOK_DISTANCE, preview),
        Gesture::Zoom { factor, .. } => walk(
            camera,
            DVec2::Y * -factor.ln() * LOOK_DISTANCE / 2.0,
            preview,
        ),
        Gesture::Centre(position) => {
            let direction = preview.pick(camera, position.into()) - camera.at;
            camera.look_at = camera.at + direction.normalize_or(DVec3::Y) * LOOK_DISTANCE;
        }
        _ => {}
    }
}

fn apply_plan(gesture: &Gesture, camera: &mut Camera, width: f64, preview: &PreviewScene) {
    let shift = match *gesture {
        Gesture::Turn(drag) | Gesture::Pan(drag) => -DVec2::from(drag) * width,
        Gesture::Centre(position) => DVec2::from(position) * width,
        Gesture::Zoom { factor, place } => {
            let wanted =
                (width * factor).clamp(1e-4 * preview.diagonal(), 100.0 * preview.diagonal());
            camera.projection = Projection::Plan {
                width: Some(wanted),
            };
            DVec2::from(place) * (width - wanted)
        }
        _ => DVec2::ZERO,
    };
    camera.at += shift.extend(0.0);
    camera.look_at += shift.extend(0.0);
}

fn apply_panorama(gesture: &Gesture, camera: &mut Camera) {
    let turns = match *gesture {
        Gesture::Turn([x, _]) | Gesture::Pan([x, _]) => x,
        Gesture::Centre([x, _]) => -x,
        _ => 0.0,
    };
    camera.look_at = camera.at + turned(camera, DVec2::X * turns * TAU) * LOOK_DISTANCE;
}

/// The view direction after turning left by `angles.x` and up by `angles.y`, in radians.
fn turned(camera: &Camera, angles: DVec2) -> DVec3 {
    let axes = camera.axes();
    let heading = axes.x_axis.truncate().perp().to_angle() + angles.x;
    let pitch = (-axes.z_axis.z).clamp(-1.0, 1.0).asin() + angles.y;
    let (up, level) = pitch.clamp(-MAX_PITCH, MAX_PITCH).sin_cos();
    (DVec2::from_angle(heading) * level).extend(up)
}

/// Walks `step` metres to the right and ahead, unless that would leave the ground.
fn walk(camera: &mut Camera, step: DVec2, preview: &PreviewScene) {
    let position = camera.at.truncate() + camera.axes().x_axis.truncate().rotate(step);
    if let Some(ground) = position
        .is_finite()
        .then(|| preview.ground_height(position))
        .flatten()
    {
        let eye = position.extend(ground + EYE_HEIGHT);
        (camera.at, camera.look_at) = (eye, eye + camera.look_at - camera.at);
    }
}

/// A camera as an XL node, under a name that none of `others` has.
pub(super) fn camera_line(camera: &Camera, others: &[Camera]) -> String {
    let camera = rounded(camera.clone());
    let mut names = (1..).map(|number| format!("view{number}"));
    let name = names.find(|name| others.iter().all(|other| other.name != *name));
    let point = |DVec3 { x, y, z }| format!("{{{x}, {y}, {z}}}");
    let aim = format!(
        "at = {}, lookAt = {}",
        point(camera.at),
        point(camera.look_at)
    );
    let mut parts = vec![format!("\"{}\"", name.unwrap_or_default())];
    match camera.projection {
        Projection::Perspective => {
            parts.extend([aim, format!("lens = {}", camera.lens)]);
            parts.extend(camera.f_stop.map(|stop| format!("fStop = {stop}")));
            parts.extend(camera.focus.map(|focus| format!("focus = {focus}")));
        }
        Projection::Plan { width } => {
            let DVec3 { x, y, .. } = camera.look_at;
            parts.push(format!("projection = \"plan\", at = {{{x}, {y}}}"));
            parts.extend(width.map(|width| format!("width = {width}")));
        }
        Projection::Panorama => parts.extend([aim, "projection = \"panorama\"".into()]),
    }
    if camera.exposure != 0.0 {
        parts.push(format!("exposure = {}", camera.exposure));
    }
    format!("Camera({})", parts.join(", "))
}

#[cfg(test)]
mod tests;
