//! Computes the surface interaction: turns a [`PrimitiveHit`] in object space into a [`Hit`] in
//! world space, through the enclosing instances, and bounds its rounding error.

use std::f32::consts::{PI, TAU};

use glam::{DVec3, Mat3A, Vec2, Vec3, Vec3A};

use super::Hit;
use super::instance_transform::InstanceTransform;
use super::intersect::PrimitiveHit;
use crate::scene::{HeightField, Mesh, Paint, Scene, Shape, ShapeId};

/// The maximum relative error of one `f32` rounding.
const UNIT_ROUNDOFF: f32 = f32::EPSILON / 2.0;

/// A hit on its way from object space to world space, in the space of the level reached so far.
pub(super) struct HitBuilder {
    shape: ShapeId,
    position: Vec3A,
    geometric_normal: Vec3A,
    shading_normal: Vec3A,
    uv: Vec2,
    dp_duv: [Vec3A; 2],
    paint: Paint,
    /// The root sum of squares of the magnitudes at which a ray's coordinates are rounded as it
    /// enters each instance. The hit's error bound grows with it.
    rounding_scale: f32,
}

/// The attributes of a triangle's three vertices.
struct TriangleVertices {
    positions: [Vec3; 3],
    normals: [Vec3; 3],
    uvs: [Vec2; 3],
}

impl HitBuilder {
    /// Starts in the shape's object space.
    #[inline]
    pub fn new(scene: &Scene, shape: ShapeId, prim_hit: PrimitiveHit) -> HitBuilder {
        match prim_hit {
            PrimitiveHit::Sphere(point) => HitBuilder::on_sphere(shape, point),
            PrimitiveHit::Triangle {
                index,
                barycentrics,
            } => {
                let triangle = match scene.shape(shape) {
                    Shape::Mesh(mesh) => TriangleVertices::of_mesh(mesh, index),
                    Shape::Ground(ground) => TriangleVertices::of_height_field(ground, index),
                };
                HitBuilder::on_triangle(shape, &triangle, barycentrics)
            }
        }
    }

    fn on_sphere(shape: ShapeId, point: Vec3) -> HitBuilder {
        let point = Vec3A::from(point);
        let east = Vec3A::Z.cross(point);
        HitBuilder {
            shape,
            position: point,
            geometric_normal: point,
            shading_normal: point,
            uv: sphere_uv(point.into()),
            dp_duv: [east * TAU, point.cross(east.normalize_or(Vec3A::Y)) * PI],
            paint: Paint::INHERIT,
            rounding_scale: 0.0,
        }
    }

    #[inline]
    fn on_triangle(
        shape: ShapeId,
        triangle: &TriangleVertices,
        barycentrics: [f64; 2],
    ) -> HitBuilder {
        let [u, v] = clamp_barycentrics(barycentrics);
        let [a, b, c] = triangle.positions;
        let a = a.as_dvec3();
        let (edge1, edge2): (DVec3, DVec3) = (b.as_dvec3() - a, c.as_dvec3() - a);
        let position = (a + edge1 * u + edge2 * v).as_vec3a();
        let normal = edge1.cross(edge2).normalize_or(DVec3::Z).as_vec3a();

        let (u, v) = (u as f32, v as f32);
        let [n0, n1, n2] = triangle.normals;
        let [t0, t1, t2] = triangle.uvs;
        let (duv1, duv2) = (t1 - t0, t2 - t0);
        let scale = 1.0 / duv1.perp_dot(duv2);
        let scale = if scale.is_finite() { scale } else { 0.0 };
        let (edge1, edge2) = (edge1.as_vec3a() * scale, edge2.as_vec3a() * scale);
        HitBuilder {
            shape,
            position,
            geometric_normal: normal,
            shading_normal: (n0 * (1.0 - u - v) + n1 * u + n2 * v).into(),
            uv: t0 + duv1 * u + duv2 * v,
            dp_duv: [
                edge1 * duv2.y - edge2 * duv1.y,
                edge2 * duv1.x - edge1 * duv2.x,
            ],
            paint: Paint::INHERIT,
            rounding_scale: 0.0,
        }
    }

    /// Widens the error bound, since rays are tested against a copy of the surface that was rounded
    /// at magnitude `size`.
    #[inline]
    pub fn add_rounding_error(&mut self, size: f32) {
        self.rounding_scale += size;
    }

    /// Transforms the hit from an instance's space to its parent's, and applies the instance's
    /// paint.
    #[inline]
    pub fn transform_to_parent(&mut self, to_local: &InstanceTransform, paint: Paint) {
        let to_parent = to_local.inverse.as_dmat3().inverse().as_mat3();
        let (to_parent, inverse) = (Mat3A::from(to_parent), Mat3A::from(to_local.inverse));
        let offset = to_parent * self.position;
        self.position = offset + Vec3A::from(to_local.origin);
        self.dp_duv = [to_parent * self.dp_duv[0], to_parent * self.dp_duv[1]];

        // Each of a ray's local coordinates is rounded at the magnitude of the terms that are
        // summed for it.
        let terms = inverse.abs() * offset.abs();
        let own_rounding = self.geometric_normal.abs().dot(terms);
        let normal = inverse.transpose_mul_vec3a(self.geometric_normal);
        // This is also the factor by which distances from the surface grow in the parent's space.
        let scale = normal.length_recip();
        self.rounding_scale = Vec2::new(self.rounding_scale * scale, own_rounding * scale).length();
        self.geometric_normal = normal * scale;
        self.shading_normal = inverse.transpose_mul_vec3a(self.shading_normal) * scale;
        self.paint = paint.then(self.paint);
    }

    /// Finishes the hit, which must be in world space by now.
    #[inline]
    pub fn into_hit(self, distance: f32, root_instance: u32) -> Hit {
        let normal = self.geometric_normal.normalize_or(Vec3A::Z);
        let shading_normal = self.shading_normal.normalize_or(normal);
        let own_size = normal.abs().dot(self.position.abs());
        // `min_error` lifts a ray off a plane through the origin, where the other terms are zero.
        let min_error = 1e-3 * self.position.abs().max_element() + 1e-12;
        Hit {
            distance,
            position: self.position.into(),
            position_error: UNIT_ROUNDOFF
                * (3.0 * own_size + 12.0 * self.rounding_scale + min_error),
            geometric_normal: normal.into(),
            shading_normal: (shading_normal * 1_f32.copysign(shading_normal.dot(normal))).into(),
            uv: self.uv,
            dp_du: self.dp_duv[0].into(),
            dp_dv: self.dp_duv[1].into(),
            surface: self.paint.surface(),
            shape: self.shape,
            root_instance,
        }
    }
}

/// The texture coordinates of a primitive hit.
#[inline]
pub(super) fn uv_at(shape: &Shape, prim_hit: PrimitiveHit) -> Vec2 {
    let (index, [u, v]) = match prim_hit {
        PrimitiveHit::Sphere(point) => return sphere_uv(point),
        PrimitiveHit::Triangle {
            index,
            barycentrics,
        } => (index, clamp_barycentrics(barycentrics)),
    };
    let [a, b, c] = match shape {
        Shape::Mesh(mesh) => mesh.triangles[index as usize].map(|at| mesh.uvs[at as usize]),
        Shape::Ground(ground) => {
            height_field_vertices(ground, index).map(|(column, row)| ground.uv(column, row))
        }
    };
    a + (b - a) * u as f32 + (c - a) * v as f32
}

/// Clamps barycentric coordinates that rounding has put outside their triangle.
#[inline]
fn clamp_barycentrics([u, v]: [f64; 2]) -> [f64; 2] {
    let u = u.clamp(0.0, 1.0);
    [u, v.clamp(0.0, 1.0).min(1.0 - u)]
}

/// u runs eastward from the x axis, and v from the south pole to the north.
fn sphere_uv(point: Vec3) -> Vec2 {
    let longitude = point.y.atan2(point.x).rem_euclid(TAU);
    Vec2::new(longitude / TAU, (-point.z).clamp(-1.0, 1.0).acos() / PI)
}

impl TriangleVertices {
    #[inline]
    fn of_mesh(mesh: &Mesh, index: u32) -> TriangleVertices {
        let [a, b, c] = mesh.triangles[index as usize];
        let (a, b, c) = (a as usize, b as usize, c as usize);
        TriangleVertices {
            positions: [mesh.positions[a], mesh.positions[b], mesh.positions[c]],
            normals: [mesh.normals[a], mesh.normals[b], mesh.normals[c]],
            uvs: [mesh.uvs[a], mesh.uvs[b], mesh.uvs[c]],
        }
    }

    fn of_height_field(ground: &HeightField, index: u32) -> TriangleVertices {
        let vertices = height_field_vertices(ground, index);
        TriangleVertices {
            positions: vertices.map(|(column, row)| ground.vertex(column, row)),
            normals: vertices.map(|(column, row)| ground.normal(column, row)),
            uvs: vertices.map(|(column, row)| ground.uv(column, row)),
        }
    }
}

/// The column and row of each vertex of a height field's triangle.
#[inline]
pub(super) fn height_field_vertices(ground: &HeightField, index: u32) -> [(usize, usize); 3] {
    let (cell, columns) = (index / 2, ground.columns as u32);
    let (column, row) = ((cell % columns) as usize, (cell / columns) as usize);
    match index % 2 {
        0 => [(column, row), (column, row + 1), (column + 1, row + 1)],
        _ => [(column, row), (column + 1, row + 1), (column + 1, row)],
    }
}
