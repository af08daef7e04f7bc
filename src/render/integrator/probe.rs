//! Single rays that ask where things are, and not how they look.

use glam::{DVec3, Vec3};

use crate::render::Renderer;
use crate::scene::{Finish, Form, Scene, Shape};
use crate::trace::{Hit, Ray, Scratch};

/// The most leaves and twigs that are looked through for the ground.
const MOST_LAYERS: usize = 2000;

impl Renderer<'_> {
    /// The first point that is seen along a line of sight.
    pub fn sight(&self, from: DVec3, direction: DVec3) -> Option<DVec3> {
        let ray = Ray::new(from.as_vec3(), direction.as_vec3());
        let hit = self.setting.tracer.closest(&ray, &mut Scratch::default());
        let contact = self.setting.contact(&ray, hit.as_ref())?;
        Some(contact.position().as_dvec3())
    }

    /// The height of the first terrain, water or endless plane straight below a point of the
    /// renderer's `scene`.
    pub fn ground_below(&self, scene: &Scene, from: DVec3) -> Option<f64> {
        let mut scratch = Scratch::default();
        let mut ray = Ray::new(from.as_vec3(), Vec3::NEG_Z);
        for _ in 0..MOST_LAYERS {
            let hit = self.setting.tracer.closest(&ray, &mut scratch)?;
            if is_ground(scene, &hit) {
                return Some(hit.position.z.into());
            }
            // `Hit::spawn` would shift the ray aside a little at each layer.
            ray.origin.z = hit.position.z.min(ray.origin.z) - hit.error.max(1e-3);
        }
        None
    }
}

fn is_ground(scene: &Scene, hit: &Hit) -> bool {
    let is_water = matches!(scene.material(hit.surface.material).finish, Finish::Water);
    match scene.shape(hit.shape) {
        Shape::Ground(_) => true,
        Shape::Mesh(mesh) => is_water || matches!(mesh.form, Form::Endless | Form::Rim),
    }
}
