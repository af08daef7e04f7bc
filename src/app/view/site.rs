//! A built scene as a place to move about in.

use glam::{DVec2, DVec3};

use crate::render::Renderer;
use crate::scene::{Bounds, Camera, Scene};

pub(super) struct Site<'a> {
    pub scene: &'a Scene,
    pub renderer: &'a Renderer<'a>,
    pub bounds: Bounds,
    has_terrain: bool,
}

impl<'a> Site<'a> {
    pub fn new(scene: &'a Scene, renderer: &'a Renderer<'a>) -> Site<'a> {
        Site {
            scene,
            renderer,
            bounds: scene.extent(),
            has_terrain: scene.has_terrain(),
        }
    }

    /// The length of its diagonal, in metres.
    pub fn size(&self) -> f64 {
        self.bounds.size().length().max(1e-6)
    }

    /// The height of the terrain, or of water on it, if the scene has any there.
    pub fn terrain(&self, place: DVec2) -> Option<f64> {
        let above = place.extend(self.bounds.max.z + 1.0);
        let height = || self.renderer.ground_below(self.scene, above);
        self.has_terrain.then(height).flatten()
    }

    /// The height at which one stands; `None` off the terrain. A scene without terrain is level.
    pub fn footing(&self, place: DVec2) -> Option<f64> {
        if self.has_terrain {
            self.terrain(place)
        } else {
            Some(0.0)
        }
    }

    /// What a perspective camera sees at a place in its picture, which is given in picture widths
    /// right of and above the centre. Where that is the sky or the far distance, it is a point as
    /// far ahead as the one that the camera looks at.
    pub fn seen(&self, camera: &Camera, place: DVec2) -> DVec3 {
        let sight = camera.axes() * (place * 2.0 * camera.half_width()).extend(-1.0);
        let range = camera.at.distance(self.bounds.centre()) + self.size();
        let point = self.renderer.sight(camera.at, sight.normalize());
        let near = point.filter(|point| point.distance(camera.at) < range);
        near.unwrap_or(camera.at + sight * camera.at.distance(camera.look_at))
    }
}
