//! Decomposes an affine transform into the translation, rotation and scale (TRS) that other
//! programs require, and a remainder for mirroring and shear.

use glam::{Affine3A, DMat3, DQuat, DVec3, Quat, Vec3};

/// Axes count as orthogonal if the cosine between them is below this.
const ORTHOGONAL_COSINE: f64 = 2e-5;
/// A flattened copy keeps this fraction of its width, since importers cannot invert a zero scale.
const MIN_RELATIVE_SCALE: f64 = 1e-5;

/// A transform that scales along the local axes, then rotates, then translates. The scale is
/// positive.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct TrsPose {
    pub translation: Vec3,
    pub rotation: Quat,
    pub scale: Vec3,
}

/// The part of a transform that a [`TrsPose`] cannot express. It is applied to the mesh first.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct PreTransform {
    /// Whether x is negated first.
    pub mirrored: bool,
    /// Shear is a scale between two rotations. This is the first rotation; the pose has the second.
    pub rotation: Option<Quat>,
}

/// Converts from the scene's z-up coordinates to y-up ones: (east, up, south).
pub(crate) fn y_up(point: Vec3) -> Vec3 {
    Vec3::new(point.x, point.z, -point.y)
}

/// Converts a rotation from z-up to y-up coordinates.
pub(crate) fn y_up_rotation(rotation: Quat) -> Quat {
    Quat::from_vec4(y_up(rotation.xyz()).extend(rotation.w))
}

impl TrsPose {
    /// The same pose for a mesh and a world that both have y up.
    pub fn y_up(self) -> TrsPose {
        TrsPose {
            translation: y_up(self.translation),
            rotation: y_up_rotation(self.rotation),
            scale: y_up(self.scale).abs(),
        }
    }

    /// The pose and pre-transform whose product is `transform`, which must pass `is_visible`.
    pub fn decompose(transform: &Affine3A) -> (TrsPose, PreTransform) {
        let mut axes = glam::Mat3::from(transform.matrix3).as_dmat3();
        let volume = axes.x_axis.length() * axes.y_axis.length() * axes.z_axis.length();
        let mirrored = axes.determinant() < -1e-6 * volume;
        if mirrored {
            axes.x_axis = -axes.x_axis;
        }
        let mut columns = [axes.x_axis, axes.y_axis, axes.z_axis];
        let pre_rotation = orthogonalize(&mut columns);
        let scale = DVec3::from(columns.map(DVec3::length));
        let thinnest = scale.min_position();
        let [next, last] = [1, 2].map(|step| (thinnest + step) % 3);
        columns[next] = columns[next].normalize_or(DVec3::AXES[next]);
        let other = columns[last].reject_from_normalized(columns[next]);
        columns[last] = other.normalize_or(columns[next].any_orthonormal_vector());
        columns[thinnest] = columns[next].cross(columns[last]);
        let frame = DMat3::from_cols(columns[0], columns[1], columns[2]);
        let min_scale = if scale.min_element() == 0.0 || pre_rotation.is_some() {
            MIN_RELATIVE_SCALE
        } else {
            0.0
        };
        let pose = TrsPose {
            translation: transform.translation.into(),
            rotation: DQuat::from_mat3(&frame).normalize().as_quat(),
            scale: scale
                .max(DVec3::splat(min_scale * scale.max_element()))
                .as_vec3(),
        };
        (
            pose,
            PreTransform {
                mirrored,
                rotation: pre_rotation,
            },
        )
    }

    pub fn is_finite(&self) -> bool {
        self.translation.is_finite() && self.rotation.is_finite() && self.scale.is_finite()
    }
}

impl PreTransform {
    /// The scale (-1, 1, 1) if mirrored, or else (1, 1, 1).
    pub fn mirror(self) -> Vec3 {
        Vec3::new(if self.mirrored { -1.0 } else { 1.0 }, 1.0, 1.0)
    }

    pub fn transform(self) -> Affine3A {
        Affine3A::from_quat(self.rotation.unwrap_or_default()) * Affine3A::from_scale(self.mirror())
    }

    /// A hashable key that is equal for pre-transforms which differ only by rounding error.
    pub fn key(self) -> (bool, Option<[i32; 4]>) {
        let round = |rotation: Quat| {
            rotation
                .to_array()
                .map(|component| (component * 2e4).round() as i32)
        };
        (self.mirrored, self.rotation.map(round))
    }
}

/// Rotates pairs of columns until all are orthogonal: a singular value decomposition by the
/// one-sided Jacobi method. Returns the rotation that undoes this, if any was needed.
fn orthogonalize(columns: &mut [DVec3; 3]) -> Option<Quat> {
    let mut basis = DVec3::AXES;
    for _sweep in 0..12 {
        let before = basis;
        for (i, j) in [(0, 1), (0, 2), (1, 2)] {
            let (a, b) = (columns[i], columns[j]);
            if a.dot(b).abs() <= ORTHOGONAL_COSINE * a.length() * b.length() {
                continue;
            }
            let angle = 0.5 * (2.0 * a.dot(b) / (a.length_squared() - b.length_squared())).atan();
            let (sin, cos) = angle.sin_cos();
            for vectors in [&mut *columns, &mut basis] {
                let (a, b) = (vectors[i], vectors[j]);
                (vectors[i], vectors[j]) = (cos * a + sin * b, cos * b - sin * a);
            }
        }
        if basis == before {
            break;
        }
    }
    let rotation = DMat3::from_cols(basis[0], basis[1], basis[2]).transpose();
    (basis != DVec3::AXES).then(|| DQuat::from_mat3(&rotation).normalize().as_quat())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random::Key;
    use crate::scene::is_visible;

    #[test]
    fn pose_and_pre_transform_rebuild_any_transform() {
        let mut random = Key(7).stream();
        for case in 0..2000 {
            let numbers: [f32; 12] = std::array::from_fn(|_| random.between(-2.0, 2.0) as f32);
            let mut transform = Affine3A::from_cols_array(&numbers);
            let flatten = Affine3A::from_scale(Vec3::new(1.0, 0.0, 1.0));
            match case % 3 {
                0 => transform = flatten * transform,
                1 => transform *= flatten,
                _ => {}
            }
            let (pose, pre_transform) = TrsPose::decompose(&transform);
            assert!(pose.scale.min_element() > 0.0);
            let placed = Affine3A::from_scale_rotation_translation(
                pose.scale,
                pose.rotation,
                pose.translation,
            );
            let rebuilt = placed * pre_transform.transform();
            assert!(
                rebuilt.abs_diff_eq(transform, 2e-4),
                "{transform} became {rebuilt}"
            );
        }
    }

    #[test]
    fn an_ordinary_transform_needs_no_pre_transform() {
        let rotation = Quat::from_euler(glam::EulerRot::XYZ, 0.3, 1.1, -2.0);
        let transform =
            Affine3A::from_scale_rotation_translation(Vec3::new(1.0, 1.0, 30.0), rotation, Vec3::X);
        assert_eq!(TrsPose::decompose(&transform).1, PreTransform::default());
    }

    #[test]
    fn a_flat_copy_is_visible_and_a_line_is_not() {
        let seen = |scale: [f32; 3]| is_visible(&Affine3A::from_scale(scale.into()));
        assert!(seen([1.0, 1.0, 0.0]) && seen([1e-25; 3]));
        assert!(!seen([0.0, 0.0, 1.0]) && !seen([0.0; 3]));
    }
}
