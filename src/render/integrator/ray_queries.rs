//! Ray queries without shading.

use glam::{DVec3, Vec3};

use crate::render::Renderer;
use crate::scene::{Finish, MeshKind, Scene, Shape};
use crate::trace::{Hit, Ray, Scratch};

/// The maximum number of surfaces, such as leaves and twigs, to pass through in search of the
/// ground.
const MAX_LAYERS: usize = 2000;

impl Renderer<'_> {
    /// The position of a ray's closest hit, on the scene or on the neutral floor.
    pub fn first_hit_position(&self, from: DVec3, direction: DVec3) -> Option<DVec3> {
        let ray = Ray::new(from.as_vec3(), direction.as_vec3());
        let hit = self
            .render_scene
            .tracer
            .intersect(&ray, &mut Scratch::default());
        let interaction = self.render_scene.interaction(&ray, hit.as_ref())?;
        Some(interaction.position().as_dvec3())
    }

    /// The height of the first terrain, water or infinite plane straight below `from`. `scene` must
    /// be the scene that the renderer was made for.
    pub fn ground_below(&self, scene: &Scene, from: DVec3) -> Option<f64> {
        let mut scratch = Scratch::default();
        let mut ray = Ray::new(from.as_vec3(), Vec3::NEG_Z);
        for _ in 0..MAX_LAYERS {
            let hit = self.render_scene.tracer.intersect(&ray, &mut scratch)?;
            if is_ground(scene, &hit) {
                return Some(hit.position.z.into());
            }
            // `Hit::spawn_ray` would shift the ray sideways a little at each layer.
            ray.origin.z = hit.position.z.min(ray.origin.z) - hit.position_error.max(1e-3);
        }
        None
    }
}

fn is_ground(scene: &Scene, hit: &Hit) -> bool {
    let is_water = matches!(scene.material(hit.surface.material).finish, Finish::Water);
    match scene.shape(hit.shape) {
        Shape::Ground(_) => true,
        Shape::Mesh(mesh) => {
            is_water || matches!(mesh.kind, MeshKind::InfinitePlane | MeshKind::Rim)
        }
    }
}
