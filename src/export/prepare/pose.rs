//! Splits any transform into the translation, rotation and scale that other programs insist on.

use glam::{Affine3A, DMat3, DQuat, DVec3, Quat, Vec3};

/// Axes count as square to each other below this cosine.
const SQUARE: f64 = 2e-5;
/// A flattened copy keeps this share of its width, since readers cannot invert a scale of zero.
const THINNEST: f64 = 1e-5;

/// A transform that scales along its own axes, then turns, then moves. The scale is positive.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Pose {
    pub translation: Vec3,
    pub rotation: Quat,
    pub scale: Vec3,
}

/// What must be done to a mesh before a [`Pose`] can place it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Warp {
    /// Whether x is negated first.
    pub mirrored: bool,
    /// Shear is a scale between two rotations. This is the first of them.
    pub turn: Option<Quat>,
}

/// From the scene's frame to one with y up: (east, up, south).
pub(crate) fn y_up(point: Vec3) -> Vec3 {
    Vec3::new(point.x, point.z, -point.y)
}

/// A rotation of the scene's frame as one of the frame with y up.
pub(crate) fn y_up_rotation(rotation: Quat) -> Quat {
    Quat::from_vec4(y_up(rotation.xyz()).extend(rotation.w))
}

impl Pose {
    /// The same pose for a mesh and a world that both have y up.
    pub fn y_up(self) -> Pose {
        Pose {
            translation: y_up(self.translation),
            rotation: y_up_rotation(self.rotation),
            scale: y_up(self.scale).abs(),
        }
    }

    /// The pose and warp that together equal `transform`, which must be visible.
    pub fn split(transform: &Affine3A) -> (Pose, Warp) {
        let mut axes = glam::Mat3::from(transform.matrix3).as_dmat3();
        let volume = axes.x_axis.length() * axes.y_axis.length() * axes.z_axis.length();
        let mirrored = axes.determinant() < -1e-6 * volume;
        if mirrored {
            axes.x_axis = -axes.x_axis;
        }
        let mut columns = [axes.x_axis, axes.y_axis, axes.z_axis];
        let turn = square_up(&mut columns);
        let scale = DVec3::from(columns.map(DVec3::length));
        let thinnest = scale.min_position();
        let [next, last] = [1, 2].map(|step| (thinnest + step) % 3);
        columns[next] = columns[next].normalize_or(DVec3::AXES[next]);
        let other = columns[last].reject_from_normalized(columns[next]);
        columns[last] = other.normalize_or(columns[next].any_orthonormal_vector());
        columns[thinnest] = columns[next].cross(columns[last]);
        let frame = DMat3::from_cols(columns[0], columns[1], columns[2]);
        let least = if scale.min_element() == 0.0 || turn.is_some() {
            THINNEST
        } else {
            0.0
        };
        let pose = Pose {
            translation: transform.translation.into(),
            rotation: DQuat::from_mat3(&frame).normalize().as_quat(),
            scale: scale
                .max(DVec3::splat(least * scale.max_element()))
                .as_vec3(),
        };
        (pose, Warp { mirrored, turn })
    }

    pub fn is_finite(&self) -> bool {
        self.translation.is_finite() && self.rotation.is_finite() && self.scale.is_finite()
    }
}

impl Warp {
    /// The scale that mirrors, if anything does.
    pub fn mirror(self) -> Vec3 {
        Vec3::new(if self.mirrored { -1.0 } else { 1.0 }, 1.0, 1.0)
    }

    pub fn transform(self) -> Affine3A {
        Affine3A::from_quat(self.turn.unwrap_or_default()) * Affine3A::from_scale(self.mirror())
    }

    /// Equal for warps that differ by rounding alone.
    pub fn key(self) -> (bool, Option<[i32; 4]>) {
        let round = |turn: Quat| turn.to_array().map(|part| (part * 2e4).round() as i32);
        (self.mirrored, self.turn.map(round))
    }
}

/// Turns pairs of columns until all are square to each other, which is a singular value
/// decomposition by Jacobi's method. Gives the rotation that undoes it, if any was needed.
fn square_up(columns: &mut [DVec3; 3]) -> Option<Quat> {
    let mut basis = DVec3::AXES;
    for _sweep in 0..12 {
        let before = basis;
        for (i, j) in [(0, 1), (0, 2), (1, 2)] {
            let (a, b) = (columns[i], columns[j]);
            if a.dot(b).abs() <= SQUARE * a.length() * b.length() {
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
    let turn = DMat3::from_cols(basis[0], basis[1], basis[2]).transpose();
    (basis != DVec3::AXES).then(|| DQuat::from_mat3(&turn).normalize().as_quat())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random::Key;
    use crate::scene::is_visible;

    #[test]
    fn pose_and_warp_rebuild_any_transform() {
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
            let (pose, warp) = Pose::split(&transform);
            assert!(pose.scale.min_element() > 0.0);
            let placed = Affine3A::from_scale_rotation_translation(
                pose.scale,
                pose.rotation,
                pose.translation,
            );
            let rebuilt = placed * warp.transform();
            assert!(
                rebuilt.abs_diff_eq(transform, 2e-4),
                "{transform} became {rebuilt}"
            );
        }
    }

    #[test]
    fn an_ordinary_transform_needs_no_warp() {
        let rotation = Quat::from_euler(glam::EulerRot::XYZ, 0.3, 1.1, -2.0);
        let transform =
            Affine3A::from_scale_rotation_translation(Vec3::new(1.0, 1.0, 30.0), rotation, Vec3::X);
        assert_eq!(Pose::split(&transform).1, Warp::default());
    }

    #[test]
    fn a_flat_copy_is_seen_and_a_line_is_not() {
        let seen = |scale: [f32; 3]| is_visible(&Affine3A::from_scale(scale.into()));
        assert!(seen([1.0, 1.0, 0.0]) && seen([1e-25; 3]));
        assert!(!seen([0.0, 0.0, 1.0]) && !seen([0.0; 3]));
    }
}
