//! Degenerate (singular) transforms, which flatten a shape or collapse it to a line or a point.

use glam::{Affine3A, Mat3A, Vec3A};

/// Whether a surface can still have any area after `transform`.
pub(crate) fn is_visible(transform: &Affine3A) -> bool {
    transform.matrix3.determinant() != 0.0 || cofactors(transform.matrix3) != Mat3A::ZERO
}

/// The cofactor matrix of `axes`, up to scale. It transforms normals even if `axes` is singular.
/// The resulting normals have arbitrary length and sign.
pub(crate) fn cofactors(axes: Mat3A) -> Mat3A {
    let largest = axes
        .abs()
        .to_cols_array()
        .into_iter()
        .fold(f32::MIN_POSITIVE, f32::max);
    let [x, y, z]: [Vec3A; 3] = [axes.x_axis, axes.y_axis, axes.z_axis].map(|axis| axis / largest);
    Mat3A::from_cols(y.cross(z), z.cross(x), x.cross(y))
}
