//! Turns the page's gestures into a viewpoint: orbit, pan, zoom, and walking over the ground.

use std::f64::consts::{PI, TAU};

use glam::{DVec2, DVec3};
use serde::{Deserialize, Serialize};

use super::site::Site;
use crate::base::error::Result;
use crate::scene::{Camera, EYE_HEIGHT, Projection, Viewpoint};

/// In millimetres.
const LENSES: (f64, f64) = (8.0, 600.0);
/// In radians. Looking straight up or down would lose the heading.
const STEEPEST: f64 = 0.495 * PI;
/// In metres: how far ahead a walker looks, and how near the ground an orbit may pass.
const GAZE: f64 = 20.0;
const CLEARANCE: f64 = 0.1;

/// Places and movements in the picture are in picture widths, rightward and upward from its centre.
#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Gesture {
    /// A drag: goes round the point that is looked at, or turns a walker's head.
    Turn([f64; 2]),
    /// Drags the picture along.
    Pan([f64; 2]),
    /// Multiplies the distance to what is seen at a place.
    Zoom {
        factor: f64,
        place: [f64; 2],
    },
    /// Looks at what is seen at a place.
    Centre([f64; 2]),
    /// Metres to the right and ahead.
    Step([f64; 2]),
    /// In millimetres.
    Lens(f64),
    Gait(Gait),
    /// Looks through one of the scene's cameras.
    Camera(String),
    /// Shows the whole scene.
    Overview,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Gait {
    #[default]
    Orbit,
    Walk,
}

/// The one who looks at the scene, and who stays while scenes come and go.
pub(super) struct Visitor {
    pub viewpoint: Viewpoint,
    pub gait: Gait,
    /// What the viewpoint last came to.
    camera: Option<Camera>,
}

impl Visitor {
    pub fn new(viewpoint: Viewpoint) -> Visitor {
        Visitor {
            viewpoint,
            gait: Gait::default(),
            camera: None,
        }
    }

    /// Keeps the viewpoint in a new scene. Only a named camera that has not been moved from follows
    /// the scene's text.
    pub fn enter(&mut self, site: &Site, aspect: f64) -> Result<()> {
        let cameras = &site.scene.cameras;
        let Some(mut camera) = self.camera.clone() else {
            if self.viewpoint == Viewpoint::default() {
                self.viewpoint.camera = cameras.first().map(|camera| camera.name.clone());
            }
            return self.viewpoint.camera(site.scene, aspect).map(drop);
        };
        let name = self.viewpoint.camera.as_ref();
        if !cameras.iter().any(|camera| Some(&camera.name) == name) {
            self.viewpoint.camera = None;
        } else if self.gait == Gait::Orbit {
            return Ok(());
        }
        if self.gait == Gait::Walk {
            stride(&mut camera, DVec2::ZERO, site);
        }
        self.settle(camera);
        Ok(())
    }

    /// The camera after `gestures`.
    pub fn follow(&mut self, gestures: &[Gesture], site: &Site, aspect: f64) -> Result<Camera> {
        let mut camera = self.viewpoint.camera(site.scene, aspect)?;
        for gesture in gestures {
            let before = (self.viewpoint.clone(), self.gait);
            self.apply(gesture, camera.clone(), site, aspect);
            match self.viewpoint.camera(site.scene, aspect) {
                Ok(moved) if is_sound(&moved) => camera = moved,
                _ => (self.viewpoint, self.gait) = before,
            }
        }
        self.camera = Some(camera.clone());
        Ok(camera)
    }

    fn apply(&mut self, gesture: &Gesture, mut camera: Camera, site: &Site, aspect: f64) {
        match *gesture {
            Gesture::Camera(ref name) => {
                (self.viewpoint, self.gait) = (Viewpoint::named(Some(name)), Gait::Orbit);
                return;
            }
            Gesture::Overview => {
                (self.viewpoint.camera, self.gait) = (None, Gait::Orbit);
                camera = Camera::overview(site.bounds, aspect);
            }
            Gesture::Lens(lens) => camera.lens = lens.clamp(LENSES.0, LENSES.1),
            Gesture::Gait(gait) if gait == self.gait => return,
            Gesture::Gait(Gait::Orbit) => {
                self.gait = Gait::Orbit;
                camera.look_at = site.seen(&camera, DVec2::ZERO);
            }
            Gesture::Gait(Gait::Walk) => self.alight(&mut camera, site),
            Gesture::Step(step) => {
                if self.gait != Gait::Walk {
                    self.alight(&mut camera, site);
                }
                stride(&mut camera, step.into(), site);
            }
            _ => match (camera.projection, self.gait) {
                (Projection::Plan { width }, _) => {
                    on_plan(gesture, &mut camera, width.unwrap_or(1.0), site);
                }
                (Projection::Panorama, _) => in_panorama(gesture, &mut camera),
                (Projection::Perspective, Gait::Walk) => on_foot(gesture, &mut camera, site),
                (Projection::Perspective, Gait::Orbit) => in_orbit(gesture, &mut camera, site),
            },
        }
        self.settle(camera);
    }

    /// Comes down to eye height: on the spot, or else at the first ground on the way to what is
    /// looked at, or else on the way to the scene's centre.
    fn alight(&mut self, camera: &mut Camera, site: &Site) {
        const TRIES: u32 = 200;
        let start = camera.at.truncate();
        let towards = |goal: DVec3| {
            (0..=TRIES).map(move |i| start.lerp(goal.truncate(), f64::from(i) / f64::from(TRIES)))
        };
        let mut places = towards(camera.look_at).chain(towards(site.bounds.centre()));
        let Some(ground) = places.find_map(|place| Some(place.extend(site.footing(place)?))) else {
            return;
        };
        let eye = ground + DVec3::Z * EYE_HEIGHT;
        let was_standing = eye.distance(camera.at) < EYE_HEIGHT;
        let sight = match camera.projection {
            Projection::Perspective if was_standing => -camera.axes().z_axis,
            _ => DVec3::Z.cross(camera.axes().x_axis),
        };
        (camera.at, camera.look_at) = (eye, eye + sight * GAZE);
        if camera.projection != Projection::Perspective {
            (camera.projection, self.viewpoint.camera) = (Projection::Perspective, None);
        }
        self.gait = Gait::Walk;
    }

    fn settle(&mut self, camera: Camera) {
        self.viewpoint = Viewpoint::fixed(self.viewpoint.camera.as_deref(), &rounded(camera));
    }
}

/// To five digits of its distance or width, so that what is copied from the page is short.
fn rounded(mut camera: Camera) -> Camera {
    let scale = match camera.projection {
        Projection::Plan { width } => width.unwrap_or(1.0),
        _ => camera.at.distance(camera.look_at),
    };
    let parts = 10_f64.powf((4.0 - scale.log10().floor()).clamp(0.0, 20.0));
    // Adding zero turns -0 into 0.
    let round = |number: f64| (number * parts).round() / parts + 0.0;
    (camera.at, camera.look_at) = (camera.at.map(round), camera.look_at.map(round));
    if let Projection::Plan { width } = &mut camera.projection {
        *width = width.map(round);
    }
    camera
}

fn is_sound(camera: &Camera) -> bool {
    const FARTHEST: f64 = 1e20;
    camera.at.length() < FARTHEST && camera.look_at.length() < FARTHEST
}

fn in_orbit(gesture: &Gesture, camera: &mut Camera, site: &Site) {
    let (axes, distance) = (camera.axes(), camera.at.distance(camera.look_at));
    match *gesture {
        Gesture::Turn([x, y]) => {
            camera.at = camera.look_at - turned(camera, DVec2::new(-x, y) * 0.75 * TAU) * distance;
        }
        Gesture::Pan([x, y]) => {
            let shift = axes * DVec3::new(x, y, 0.0) * 2.0 * camera.half_width() * distance;
            (camera.at, camera.look_at) = (camera.at - shift, camera.look_at - shift);
        }
        Gesture::Zoom { factor, place } => {
            let goal = site.seen(camera, place.into());
            let depth = (camera.at - goal).dot(axes.z_axis).max(1e-9);
            let wanted = (depth * factor).clamp(1e-5 * site.size(), 100.0 * site.size());
            camera.at = goal + (camera.at - goal) * (wanted / depth);
            camera.look_at = camera.at - axes.z_axis * wanted;
        }
        Gesture::Centre(place) => camera.look_at = site.seen(camera, place.into()),
        _ => {}
    }
    if let Some(ground) = site.terrain(camera.at.truncate()) {
        camera.at.z = camera.at.z.max(ground + CLEARANCE);
    }
}

fn on_foot(gesture: &Gesture, camera: &mut Camera, site: &Site) {
    match *gesture {
        Gesture::Turn([x, y]) => {
            // The scenery follows the pointer.
            let angles = DVec2::new(x, -y) * 2.0 * camera.half_width().atan();
            camera.look_at = camera.at + turned(camera, angles) * GAZE;
        }
        Gesture::Pan(drag) => stride(camera, -DVec2::from(drag) * GAZE, site),
        Gesture::Zoom { factor, .. } => stride(camera, DVec2::Y * -factor.ln() * GAZE / 2.0, site),
        Gesture::Centre(place) => {
            let sight = site.seen(camera, place.into()) - camera.at;
            camera.look_at = camera.at + sight.normalize_or(DVec3::Y) * GAZE;
        }
        _ => {}
    }
}

fn on_plan(gesture: &Gesture, camera: &mut Camera, width: f64, site: &Site) {
    let shift = match *gesture {
        Gesture::Turn(drag) | Gesture::Pan(drag) => -DVec2::from(drag) * width,
        Gesture::Centre(place) => DVec2::from(place) * width,
        Gesture::Zoom { factor, place } => {
            let wanted = (width * factor).clamp(1e-4 * site.size(), 100.0 * site.size());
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

fn in_panorama(gesture: &Gesture, camera: &mut Camera) {
    let turns = match *gesture {
        Gesture::Turn([x, _]) | Gesture::Pan([x, _]) => x,
        Gesture::Centre([x, _]) => -x,
        _ => 0.0,
    };
    camera.look_at = camera.at + turned(camera, DVec2::X * turns * TAU) * GAZE;
}

/// The line of sight after turning left and up by two angles, in radians.
fn turned(camera: &Camera, angles: DVec2) -> DVec3 {
    let axes = camera.axes();
    let heading = axes.x_axis.truncate().perp().to_angle() + angles.x;
    let pitch = (-axes.z_axis.z).clamp(-1.0, 1.0).asin() + angles.y;
    let (up, level) = pitch.clamp(-STEEPEST, STEEPEST).sin_cos();
    (DVec2::from_angle(heading) * level).extend(up)
}

/// Walks some metres to the right and ahead, unless the ground ends there.
fn stride(camera: &mut Camera, step: DVec2, site: &Site) {
    let place = camera.at.truncate() + camera.axes().x_axis.truncate().rotate(step);
    if let Some(ground) = place.is_finite().then(|| site.footing(place)).flatten() {
        let eye = place.extend(ground + EYE_HEIGHT);
        (camera.at, camera.look_at) = (eye, eye + camera.look_at - camera.at);
    }
}

/// A camera as XL, under a name that none of `others` has.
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
