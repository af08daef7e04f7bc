//! A choice among a scene's cameras, with overrides from outside the scene.

use glam::DVec3;

use super::{Camera, Projection, Scene};
use crate::base::error::{Error, Result};

/// A camera's name, and overrides for its settings.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Viewpoint {
    /// The camera's name. `None` means the first camera, or else the automatic one.
    pub camera: Option<String>,
    /// The camera's position, and the point that it looks at.
    pub aim: Option<(DVec3, DVec3)>,
    /// The focal length, in millimetres.
    pub lens: Option<f64>,
    /// Turns the camera into a plan view of this width, in metres.
    pub plan_width: Option<f64>,
}

impl Viewpoint {
    pub fn named(camera: Option<&str>) -> Viewpoint {
        Viewpoint {
            camera: camera.map(str::to_owned),
            ..Viewpoint::default()
        }
    }

    /// A viewpoint pinned to `camera`, even if the scene later moves the named camera.
    pub fn fixed(name: Option<&str>, camera: &Camera) -> Viewpoint {
        let mut viewpoint = Viewpoint::named(name);
        viewpoint.aim = Some((camera.at, camera.look_at));
        match camera.projection {
            Projection::Perspective => viewpoint.lens = Some(camera.lens),
            Projection::Plan { width } => viewpoint.plan_width = width,
            Projection::Panorama => {}
        }
        viewpoint
    }

    /// The chosen camera of `scene`, with the overrides applied. `aspect` is the picture's width
    /// over its height.
    pub fn camera(&self, scene: &Scene, aspect: f64) -> Result<Camera> {
        let mut camera = match (&self.camera, self.aim) {
            (None, Some((at, look_at))) => Camera {
                at,
                look_at,
                projection: Projection::Perspective,
                ..(scene.cameras.first().cloned())
                    .unwrap_or_else(|| Camera::new("automatic", at, look_at))
            },
            (name, _) => scene.resolve_camera(name.as_deref(), aspect)?,
        };
        (camera.at, camera.look_at) = self.aim.unwrap_or((camera.at, camera.look_at));
        camera.lens = self.lens.unwrap_or(camera.lens);
        if self.plan_width.is_some() {
            camera.projection = Projection::Plan {
                width: self.plan_width,
            };
        }
        if camera.projection == Projection::Perspective && camera.at == camera.look_at {
            return Err(
                Error::new("the camera stands on the point that it looks at")
                    .hint("move --at or --look-at"),
            );
        }
        Ok(scene.fit_camera(camera, aspect))
    }
}
