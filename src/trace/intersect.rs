//! Scalar ray-triangle and ray-sphere intersection.

use glam::{DVec3, Vec2, Vec3, Vec3A};

use super::hit_builder::height_field_vertices;
use crate::scene::{MeshKind, Shape};

/// A hit on one primitive of a shape, in object space and without shading data.
#[derive(Clone, Copy, Debug)]
pub(super) enum PrimitiveHit {
    Triangle {
        /// In a height field: twice the index of the cell's north-west vertex, plus 0 or 1 for the
        /// half.
        index: u32,
        /// The weights of the second and third vertices.
        barycentrics: [f64; 2],
    },
    /// A point of the unit sphere.
    Sphere(Vec3),
}

pub(super) fn is_sphere(shape: &Shape) -> bool {
    matches!(shape, Shape::Mesh(mesh) if mesh.kind == MeshKind::Sphere)
}

pub(super) fn triangle_vertices(shape: &Shape, index: u32) -> [Vec3; 3] {
    match shape {
        Shape::Mesh(mesh) => mesh.triangles[index as usize].map(|at| mesh.positions[at as usize]),
        Shape::Ground(ground) => {
            height_field_vertices(ground, index).map(|(column, row)| ground.vertex(column, row))
        }
    }
}

/// Whether the ray's infinite line passes through the triangle: the watertight test of Woop,
/// Benthin and Wald (2013). Two triangles get exactly opposite edge functions for an edge that they
/// share, so no line slips between them.
pub(super) fn watertight_edge_test(vertices: [Vec3; 3], origin: Vec3A, direction: Vec3A) -> bool {
    let z = direction.abs().max_position();
    let (x, y) = ((z + 1) % 3, (z + 2) % 3);
    let shear = Vec2::new(direction[x], direction[y]) / direction[z];
    let [a, b, c] = vertices.map(|vertex| {
        let relative = Vec3A::from(vertex) - origin;
        Vec2::new(relative[x], relative[y]) - shear * relative[z]
    });
    let edge_functions = Vec3::new(b.perp_dot(c), c.perp_dot(a), a.perp_dot(b));
    (edge_functions.min_element() >= 0.0) != (edge_functions.max_element() <= 0.0)
}

/// The distance to the triangle's plane, and the barycentric weights there of the second and third
/// vertices.
///
/// It uses double precision because twigs are slivers and the ground is vast: single precision
/// would put either on the wrong side of a ray that starts on it.
#[inline(always)]
pub(super) fn intersect_triangle_plane(
    vertices: [Vec3; 3],
    origin: Vec3A,
    direction: Vec3A,
) -> (f32, [f64; 2]) {
    let [a, b, c] = vertices;
    let a = a.as_dvec3();
    let (edge1, edge2) = (b.as_dvec3() - a, c.as_dvec3() - a);
    let (direction, to_vertex) = (direction.as_dvec3(), a - origin.as_dvec3());
    let normal = edge1.cross(edge2);
    let scale = 1.0 / normal.dot(direction);
    let moment = direction.cross(to_vertex) * scale;
    let distance = normal.dot(to_vertex) * scale;
    (distance as f32, [-moment.dot(edge2), moment.dot(edge1)])
}

/// The distances and points at which the ray's infinite line enters and leaves the unit sphere.
#[inline(always)]
pub(super) fn intersect_sphere(origin: Vec3A, direction: Vec3A) -> Option<[(f32, Vec3); 2]> {
    let (origin, direction): (DVec3, DVec3) = (origin.as_dvec3(), direction.as_dvec3());
    let scale = 1.0 / direction.length_squared();
    let t_nearest = -origin.dot(direction) * scale;
    let nearest = origin + direction * t_nearest;
    let discriminant = 1.0 - nearest.length_squared();
    if discriminant > 0.0 {
        let half_chord = (discriminant * scale).sqrt();
        let at = |step: f64| {
            let point = nearest + direction * step;
            ((t_nearest + step) as f32, point.as_vec3())
        };
        Some([at(-half_chord), at(half_chord)])
    } else {
        None
    }
}
