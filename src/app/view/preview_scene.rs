//! Ground-height and picking queries on a built scene, for camera navigation.

use glam::{DVec2, DVec3};

use crate::render::Renderer;
use crate::scene::{Bounds, Camera, Scene};

pub(super) struct PreviewScene<'a> {
    pub scene: &'a Scene,
    pub renderer: &'a Renderer<'a>,
    pub bounds: Bounds,
    has_terrain: bool,
}

impl<'a> PreviewScene<'a> {
    pub fn new(scene: &'a Scene, renderer: &'a Renderer<'a>) -> PreviewScene<'a> {
        PreviewScene {
            scene,
            renderer,
            bounds: scene.bounds_or_default(),
            has_terrain: scene.has_terrain(),
        }
    }

    /// The length of the bounding box's diagonal, in metres.
    pub fn diagonal(&self) -> f64 {
        self.bounds.size().length().max(1e-6)
    }

    /// The height of the terrain, or of water on it, at `position`. `None` off the terrain.
    pub fn terrain_height(&self, position: DVec2) -> Option<f64> {
        let above = position.extend(self.bounds.max.z + 1.0);
        let height = || self.renderer.ground_below(self.scene, above);
        self.has_terrain.then(height).flatten()
    }

    /// The height to walk on; `None` off the terrain. A scene without terrain is flat at height 0.
    pub fn ground_height(&self, position: DVec2) -> Option<f64> {
        if self.has_terrain {
            self.terrain_height(position)
        } else {
            Some(0.0)
        }
    }

    /// The point that a perspective camera sees at an image position, given in image widths right
    /// of and above the centre. If the ray misses or hits far away, returns the point on the ray at
    /// the depth of the look-at point.
    pub fn pick(&self, camera: &Camera, position: DVec2) -> DVec3 {
        let direction = camera.axes() * (position * 2.0 * camera.tan_half_fov()).extend(-1.0);
        let range = camera.at.distance(self.bounds.centre()) + self.diagonal();
        let point = self
            .renderer
            .first_hit_position(camera.at, direction.normalize());
        let near = point.filter(|point| point.distance(camera.at) < range);
        near.unwrap_or(camera.at + direction * camera.at.distance(camera.look_at))
    }
}
