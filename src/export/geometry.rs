//! Triangles that are ready to be written.

use glam::{Affine3A, Vec2, Vec3};

use super::pose::cofactors;
use crate::scene::{HeightField, Mesh};

/// Triangles of one material, with z up and (0, 0) at the bottom left of a texture.
#[derive(Clone, Debug, Default)]
pub(super) struct Geometry {
    pub positions: Vec<Vec3>,
    pub normals: Vec<Vec3>,
    pub uvs: Vec<Vec2>,
    /// How far each vertex flutters in the wind, from 0 on wood to 1 at the tip of a leaf.
    pub flutter: Vec<f32>,
    pub triangles: Vec<[u32; 3]>,
}

impl Geometry {
    /// Adds a copy of `mesh`, which does not flutter.
    pub fn append(&mut self, mesh: &Mesh, transform: &Affine3A) {
        let first = self.positions.len();
        let first_triangle = self.triangles.len();
        self.positions.extend(&mesh.positions);
        self.normals.extend(&mesh.normals);
        self.uvs.extend(&mesh.uvs);
        self.flutter.resize(self.positions.len(), 0.0);
        let shifted = |triangle: &[u32; 3]| triangle.map(|index| index + first as u32);
        self.triangles.extend(mesh.triangles.iter().map(shifted));
        self.transform_from(first, first_triangle, transform);
    }

    /// Adds a vertex.
    pub fn push(&mut self, position: Vec3, normal: Vec3, uv: Vec2, flutter: f32) {
        self.positions.push(position);
        self.normals.push(normal);
        self.uvs.push(uv);
        self.flutter.push(flutter);
    }

    pub fn transformed(&self, transform: &Affine3A) -> Geometry {
        let mut copy = self.clone();
        copy.transform_from(0, 0, transform);
        copy
    }

    fn transform_from(&mut self, vertex: usize, triangle: usize, transform: &Affine3A) {
        for position in &mut self.positions[vertex..] {
            *position = transform.transform_point3(*position);
        }
        let mut turn = cofactors(transform.matrix3);
        if turn.x_axis.dot(transform.matrix3.x_axis) < 0.0 {
            turn = -turn;
            for triangle in &mut self.triangles[triangle..] {
                triangle.swap(1, 2);
            }
        }
        for normal in &mut self.normals[vertex..] {
            *normal = (turn * *normal).normalize_or(Vec3::Z);
        }
    }

    /// The ground's triangles, with a texture stretched over all its cells.
    pub fn of_ground(ground: &HeightField) -> Geometry {
        const UNUSED: u32 = u32::MAX;
        let mut geometry = Geometry::default();
        let mut indices = vec![UNUSED; ground.heights.len()];
        for corners in ground.triangles() {
            let triangle = corners.map(|(column, row)| {
                let index = &mut indices[row * ground.columns + column];
                if *index == UNUSED {
                    *index = geometry.positions.len() as u32;
                    geometry.positions.push(ground.vertex(column, row));
                }
                *index
            });
            geometry.triangles.push(triangle);
        }
        let size = ground.size().as_vec2();
        geometry.uvs = (geometry.positions.iter())
            .map(|position| position.truncate() / size + 0.5)
            .collect();
        geometry.flutter = vec![0.0; geometry.positions.len()];
        geometry.smooth_normals();
        geometry
    }

    fn smooth_normals(&mut self) {
        self.normals = vec![Vec3::ZERO; self.positions.len()];
        for triangle in &self.triangles {
            let [a, b, c] = triangle.map(|index| self.positions[index as usize]);
            for &index in triangle {
                self.normals[index as usize] += (b - a).cross(c - a);
            }
        }
        for normal in &mut self.normals {
            *normal = normal.normalize_or(Vec3::Z);
        }
    }
}
