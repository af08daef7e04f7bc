//! Meshes of flowers and fruits, as they stand together at the end of a twig.

use std::f64::consts::{PI, TAU};

use glam::{DAffine3, DQuat, DVec3, Vec2};

use crate::base::random::Key;
use crate::botany::growth::any_direction;
use crate::botany::taxon::{Inflorescence, InflorescenceForm};
use crate::scene::Mesh;

/// A shallow cup of five petals, of width 1, that faces z. A `small` one is a plain pentagon.
pub(super) fn flower(is_small: bool) -> Mesh {
    let corners = if is_small { 5 } else { 15 };
    let rim = (0..=corners).map(|corner| {
        let radius = if is_small || corner % 3 != 0 {
            0.5
        } else {
            0.22
        };
        let (sin, cos) = (TAU * f64::from(corner) / f64::from(corners)).sin_cos();
        (
            DVec3::new(cos * radius, sin * radius, 0.3 * radius).as_vec3(),
            Vec2::ZERO,
        )
    });
    let mut mesh = Mesh::default();
    mesh.add_fan(
        glam::Vec3::Z,
        std::iter::once(Default::default()).chain(rim),
    );
    mesh.with_smooth_normals()
}

/// A berry, cone or pod of width 1 that is `stretch` long along z.
pub(super) fn fruit(stretch: f64) -> Mesh {
    const SIDES: usize = 5;
    let point = |index: usize| {
        let (polar, azimuth) = (
            PI * (index / (SIDES + 1)) as f64 / 3.0,
            TAU * (index % (SIDES + 1) % SIDES) as f64 / SIDES as f64,
        );
        let radius = if (index / (SIDES + 1)).is_multiple_of(3) {
            0.0
        } else {
            0.55 * polar.sin()
        };
        (
            DVec3::new(
                radius * azimuth.cos(),
                radius * azimuth.sin(),
                -0.5 * stretch * polar.cos(),
            )
            .as_vec3(),
            Vec2::ZERO,
        )
    };
    Mesh::grid("", SIDES + 1, (0..4 * (SIDES + 1)).map(point).collect()).with_smooth_normals()
}

/// Copies of `unit` in the form of `whole`, with z up.
pub(super) fn mesh(name: &'static str, whole: &Inflorescence, unit: &Mesh) -> Mesh {
    let (mut mesh, mut random) = (
        Mesh {
            name,
            ..Mesh::default()
        },
        Key(0).stream(),
    );
    for index in 0..whole.count as usize {
        let (along, outward) = (
            (index as f64 + 0.5) / whole.count,
            any_direction(&mut random),
        );
        let level = outward.with_z(0.0) * whole.width / 2.0;
        let (offset, facing) = match whole.form {
            InflorescenceForm::Cluster => (
                outward * DVec3::new(whole.width, whole.width, 1.0) / 2.0,
                outward,
            ),
            InflorescenceForm::Umbel => (
                level + DVec3::Z * (0.6 - level.length_squared()),
                DVec3::Z + level,
            ),
            InflorescenceForm::Spike => (
                level * (1.1 - along) + DVec3::Z * (0.1 + along),
                outward.with_z(0.3),
            ),
            InflorescenceForm::Raceme => (
                level * (1.1 - along) - DVec3::Z * along,
                outward.with_z(0.0),
            ),
        };
        // A long fruit hangs or stands.
        let facing = if whole.stretch > 1.5 {
            DVec3::Z + 0.2 * outward
        } else {
            facing
        };
        let rotation = DQuat::from_rotation_arc(DVec3::Z, facing.normalize_or(DVec3::Z));
        let frame = DAffine3::from_scale_rotation_translation(
            DVec3::splat(whole.size),
            rotation,
            offset * whole.length,
        );
        mesh.append(unit, frame);
    }
    mesh
}
