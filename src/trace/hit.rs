//! The result of a ray intersection, and spawning rays from it without self-intersection.

use glam::{Vec2, Vec3};

use super::Ray;
use crate::scene::{ShapeId, Surface};

/// A surface interaction, in world space.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Hit {
    pub distance: f32,
    pub position: Vec3,
    /// A bound on how far rounding may put `position`, or a ray that starts there, off the surface.
    pub position_error: f32,
    /// The unit normal of the front face, whichever side the ray came from. A mirroring transform
    /// keeps the front of a closed shape outside.
    pub geometric_normal: Vec3,
    /// The interpolated unit normal, on the same side as `geometric_normal`.
    pub shading_normal: Vec3,
    pub uv: Vec2,
    /// The partial derivative of the position in u; zero where the texture coordinates are
    /// degenerate.
    pub dp_du: Vec3,
    /// The same in v.
    pub dp_dv: Vec3,
    pub surface: Surface,
    pub shape: ShapeId,
    /// The index of the root prototype's instance that contains this surface.
    pub root_instance: u32,
}

impl Hit {
    /// A ray that leaves the surface on either side. Its origin is offset by the error bound, so
    /// that it cannot hit the point that it left.
    #[inline]
    pub fn spawn_ray(&self, direction: Vec3) -> Ray {
        let offset = self
            .position_error
            .copysign(self.geometric_normal.dot(direction));
        Ray::new(self.position + self.geometric_normal * offset, direction)
    }
}
