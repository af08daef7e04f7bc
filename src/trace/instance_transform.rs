//! Instance transforms in the form that rays need: inverted, and never singular.

use glam::{DAffine3, DMat3, DVec3, Mat3, Mat3A, Vec3, Vec3A};

use crate::scene::Instance;

/// The thickness given to an instance that is scaled flat, as a fraction of its width.
const MIN_THICKNESS: f64 = 2e-5;

/// The transform from a parent's space to an instance's local space, in 48 bytes.
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct InstanceTransform {
    /// Maps directions from the parent's space to local space.
    pub inverse: Mat3,
    /// The instance's origin in the parent's space. It is subtracted before the matrix is applied,
    /// which loses no digits far from the origin.
    pub origin: Vec3,
}

impl InstanceTransform {
    pub const IDENTITY: InstanceTransform = InstanceTransform {
        inverse: Mat3::IDENTITY,
        origin: Vec3::ZERO,
    };

    /// Inverts a local-to-parent transform. `None` if single precision cannot hold the result: the
    /// instance is too small to see, or out of range.
    pub fn new(transform: &DAffine3) -> Option<InstanceTransform> {
        let to_local = InstanceTransform {
            inverse: transform.matrix3.inverse().as_mat3(),
            origin: transform.translation.as_vec3(),
        };
        (to_local.inverse.is_finite() && to_local.origin.is_finite()).then_some(to_local)
    }

    /// A ray's origin and direction in local space, with the origin moved along the ray by
    /// `t_offset`.
    ///
    /// Advancing the origin to the instance's box keeps its coordinates as small as the instance's
    /// own, so that precision does not run out however deep the nesting.
    #[inline(always)]
    pub fn transform_ray(&self, origin: Vec3A, direction: Vec3A, t_offset: f32) -> (Vec3A, Vec3A) {
        let inverse = Mat3A::from(self.inverse);
        let start = origin - Vec3A::from(self.origin) + direction * t_offset;
        (inverse * start, inverse * direction)
    }
}

/// How far a ray's origin may safely be moved towards a box that the ray enters at `t_near`.
#[inline(always)]
pub(super) fn safe_t_offset(t_near: f32) -> f32 {
    t_near * (1.0 - 1.0 / 4096.0)
}

/// The instance's transform, made invertible: one that scales an axis to nothing is given a tiny
/// thickness. `None` if the transform leaves no area to hit.
pub(super) fn invertible_transform(instance: &Instance) -> Option<DAffine3> {
    let transform = instance.transform().as_daffine3();
    let matrix = transform.matrix3;
    let mut axes = [matrix.x_axis, matrix.y_axis, matrix.z_axis];
    let squared_lengths = axes.map(DVec3::length_squared);
    let determinant = matrix.determinant();
    if determinant * determinant
        > MIN_THICKNESS * MIN_THICKNESS * squared_lengths.iter().product::<f64>()
    {
        return Some(transform);
    }
    let face_normal = |axis: usize| axes[(axis + 1) % 3].cross(axes[(axis + 2) % 3]);
    let area = |axis: usize| face_normal(axis).length_squared();
    let flat_axis = (0..3).max_by(|&a, &b| area(a).total_cmp(&area(b)))?;
    let (first, second) = (
        squared_lengths[(flat_axis + 1) % 3],
        squared_lengths[(flat_axis + 2) % 3],
    );
    if area(flat_axis) <= MIN_THICKNESS * MIN_THICKNESS * first * second {
        return None;
    }
    let normal = face_normal(flat_axis).normalize();
    let width = first.min(second).max(squared_lengths[flat_axis]).sqrt();
    axes[flat_axis] += normal * (MIN_THICKNESS * width).copysign(determinant);
    let matrix = DMat3::from_cols(axes[0], axes[1], axes[2]);
    Some(DAffine3::from_mat3_translation(
        matrix,
        transform.translation,
    ))
}
