//! Cameras, and automatic framing for a scene that has no camera.

use glam::{DMat3, DVec2, DVec3};

use super::{Bounds, Scene, Shape};
use crate::base::error::{Error, Result, nearest};

/// In millimetres.
const SENSOR_WIDTH: f64 = 36.0;
/// The height of a standing viewer's eyes over the ground, in metres.
pub(crate) const EYE_HEIGHT: f64 = 1.5;
/// The width of an automatic frame, relative to that of the scene in it.
const MARGIN: f64 = 1.06;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Camera {
    pub name: String,
    pub at: DVec3,
    pub look_at: DVec3,
    /// Focal length in millimetres, for a sensor 36 mm wide.
    pub lens: f64,
    pub projection: Projection,
    /// The f-number: focal length over aperture diameter. `None` is a pinhole camera.
    pub f_stop: Option<f64>,
    /// The focus distance in metres. `None` focuses on `look_at`.
    pub focus: Option<f64>,
    /// Exposure compensation, in stops above the automatic exposure.
    pub exposure: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Projection {
    Perspective,
    /// Orthographic, straight down, with north at the top. It shows `width` metres, or the whole
    /// scene if that is `None`.
    Plan {
        width: Option<f64>,
    },
    /// Equirectangular: the whole sphere, by longitude and latitude.
    Panorama,
}

impl Camera {
    /// A perspective camera with a 50 mm lens.
    pub fn new(name: impl Into<String>, at: DVec3, look_at: DVec3) -> Camera {
        Camera {
            name: name.into(),
            at,
            look_at,
            lens: 50.0,
            projection: Projection::Perspective,
            f_stop: None,
            focus: None,
            exposure: 0.0,
        }
    }

    /// The camera's right, up and backward axes. When it looks straight up or down, north is at the
    /// top. A panorama is always level.
    pub fn axes(&self) -> DMat3 {
        let sight = self.look_at - self.at;
        let forward = match self.projection {
            Projection::Perspective => sight.normalize_or(DVec3::Y),
            Projection::Plan { .. } => DVec3::NEG_Z,
            Projection::Panorama => sight.with_z(0.0).normalize_or(DVec3::Y),
        };
        let right = forward.cross(DVec3::Z).normalize_or(DVec3::X);
        DMat3::from_cols(right, right.cross(forward), -forward)
    }

    /// The tangent of half the horizontal field of view.
    pub fn tan_half_fov(&self) -> f64 {
        SENSOR_WIDTH / 2.0 / self.lens
    }

    /// The automatic camera for a scene with these bounds.
    pub fn overview(bounds: Bounds, aspect: f64) -> Camera {
        let size = bounds.max - bounds.min;
        // A tree is best seen from the side, and a meadow or a flower head from above.
        let flatness = 1.0 - (size.z / size.x.max(size.y).max(1e-30)).min(1.0);
        Camera::framing(bounds, 8.0 + 27.0 * flatness, aspect)
    }

    /// A camera that looks at `bounds` from the south-south-east, `pitch` degrees above the
    /// horizontal, and from just far enough away to see the whole box.
    fn framing(bounds: Bounds, pitch: f64, aspect: f64) -> Camera {
        let centre = (bounds.min + bounds.max) / 2.0;
        let (up, horizontal) = pitch.to_radians().sin_cos();
        let backward = (DVec2::from_angle(-70_f64.to_radians()) * horizontal).extend(up);
        let mut camera = Camera::new("automatic", centre + backward, centre);
        let to_camera = camera.axes().transpose();
        let half_frame = DVec2::new(1.0, 1.0 / aspect) * camera.tan_half_fov() / MARGIN;
        let half_size = (bounds.max - bounds.min) / 2.0;
        let corner_in_camera = |corner: u32| {
            let sign = |bit: u32| if corner & bit == 0 { -1.0 } else { 1.0 };
            to_camera * (half_size * DVec3::new(sign(1), sign(2), sign(4)))
        };
        // Push each side plane of the frustum in until it touches a corner.
        let [ahead, behind] = [1.0, -1.0].map(|side: f64| {
            let extents = (0..8)
                .map(corner_in_camera)
                .map(|corner| corner.truncate() * side + half_frame * corner.z);
            extents.fold(DVec2::MIN, DVec2::max)
        });
        let distance = ((ahead + behind) / (2.0 * half_frame)).max_element();
        camera.look_at += to_camera.transpose() * ((ahead - behind) / 2.0).extend(0.0);
        camera.at = camera.look_at + backward * if distance > 0.0 { distance } else { 1.0 };
        camera
    }

    /// Lifts a plan view above `bounds`, and gives it a width if it has none.
    pub fn fit_plan(&mut self, bounds: Bounds, aspect: f64) {
        let Projection::Plan { width } = &mut self.projection else {
            return;
        };
        let size = bounds.max - bounds.min;
        if width.is_none() {
            *width = Some(size.x.max(size.y * aspect).max(1e-6));
            self.look_at = (bounds.min + bounds.max) / 2.0;
        }
        let above = bounds.max.z + 0.01 * size.length().max(1.0);
        self.look_at.z = self.look_at.z.min(bounds.max.z);
        self.at = self.look_at.with_z(above);
    }
}

impl Scene {
    /// The camera called `name`. Without a name, the first camera, or else an automatic one that
    /// shows the whole scene. A plan view is fitted by [`Self::fit_camera`]. `aspect` is width over
    /// height.
    pub(crate) fn resolve_camera(&self, name: Option<&str>, aspect: f64) -> Result<Camera> {
        let named = match name {
            Some(name) => Some(self.camera_named(name)?),
            None => self.cameras.first(),
        };
        let Some(camera) = named.cloned() else {
            return Ok(Camera::overview(self.bounds_or_default(), aspect));
        };
        Ok(self.fit_camera(camera, aspect))
    }

    /// Gives a plan view a width and lifts it above the scene. Other cameras are unchanged.
    pub(crate) fn fit_camera(&self, mut camera: Camera, aspect: f64) -> Camera {
        if matches!(camera.projection, Projection::Plan { .. }) {
            camera.fit_plan(self.bounds_or_default(), aspect);
        }
        camera
    }

    /// The scene's bounds, or a small box if the scene is empty.
    pub(crate) fn bounds_or_default(&self) -> Bounds {
        self.bounds().unwrap_or(Bounds {
            min: DVec3::NEG_ONE,
            max: DVec3::ONE,
        })
    }

    pub(crate) fn camera_named(&self, name: &str) -> Result<&Camera> {
        if let Some(camera) = self.cameras.iter().find(|camera| camera.name == name) {
            return Ok(camera);
        }
        let names: Vec<&str> = self.cameras.iter().map(|camera| &*camera.name).collect();
        let hint = match nearest(name, names.iter().copied()) {
            Some(similar) => format!("did you mean \"{similar}\"?"),
            None if names.is_empty() => {
                format!("add Camera(\"{name}\", at = {{x, y}}, lookAt = {{x, y, z}}) to the scene")
            }
            None => format!("its cameras are: {}", names.join(", ")),
        };
        Err(Error::new(format!("the scene has no camera named \"{name}\"")).hint(hint))
    }

    pub(crate) fn has_terrain(&self) -> bool {
        let mut shapes = self.shapes.iter();
        shapes.any(|shape| matches!(shape, Shape::Ground(_)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_automatic_frame_just_holds_the_scene() {
        for (max, aspect) in [([1.0, 1.0, 20.0], 1.8), ([600.0, 400.0, 50.0], 0.5)] {
            let (min, max) = (DVec3::splat(-1.0), DVec3::from(max));
            let camera = Camera::framing(Bounds { min, max }, 20.0, aspect);
            let extents = (0..8).map(|corner| {
                let mask = glam::BVec3::new(corner & 1 > 0, corner & 2 > 0, corner & 4 > 0);
                let in_camera =
                    camera.axes().transpose() * (DVec3::select(mask, min, max) - camera.at);
                in_camera.x.abs().max(in_camera.y.abs() * aspect)
                    / -in_camera.z
                    / camera.tan_half_fov()
            });
            assert!((extents.fold(0.0, f64::max) - 1.0 / MARGIN).abs() < 1e-9);
        }
    }

    #[test]
    fn looking_down_puts_north_at_the_top() {
        let axes = Camera::new("", DVec3::Z, DVec3::ZERO).axes();
        assert!(axes.abs_diff_eq(DMat3::IDENTITY, 1e-12));
    }

    #[test]
    fn a_misspelt_camera_gets_the_nearest_name() {
        let mut scene = Scene::blank();
        let camera = Camera::new("footpath", DVec3::Z, DVec3::Y);
        scene.cameras.push(camera);
        let error = scene.resolve_camera(Some("footpth"), 1.0).unwrap_err();
        assert!(error.to_string().contains("did you mean \"footpath\""));
    }
}
