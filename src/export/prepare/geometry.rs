//! Vertex and index buffers, ready to be written.

use glam::{Affine3A, Vec2, Vec3};

use crate::scene::{HeightField, Mesh, cofactors};

/// Triangles of one material, with z up and (0, 0) at the bottom left of a texture.
#[derive(Clone, Debug, Default)]
pub(crate) struct Geometry {
    pub positions: Vec<Vec3>,
    pub normals: Vec<Vec3>,
    pub uvs: Vec<Vec2>,
    /// How far each vertex flutters in the wind, from 0 on wood to 1 at the tip of a leaf.
    pub flutter: Vec<f32>,
    pub triangles: Vec<[u32; 3]>,
}

impl Geometry {
    /// The memory that this many vertices and triangles take.
    pub fn bytes(vertices: f64, triangles: f64) -> u64 {
        (36.0 * vertices + 12.0 * triangles) as u64
    }

    pub fn with_capacity(vertices: usize, triangles: usize) -> Geometry {
        Geometry {
            positions: Vec::with_capacity(vertices),
            normals: Vec::with_capacity(vertices),
            uvs: Vec::with_capacity(vertices),
            flutter: Vec::with_capacity(vertices),
            triangles: Vec::with_capacity(triangles),
        }
    }

    pub fn is_finite(&self) -> bool {
        self.positions.iter().all(|position| position.is_finite())
            && self.normals.iter().all(|normal| normal.is_finite())
            && self.uvs.iter().all(|uv| uv.is_finite())
    }

    /// The memory that a clone of this geometry takes.
    pub fn size_in_bytes(&self) -> u64 {
        Geometry::bytes(self.positions.len() as f64, self.triangles.len() as f64)
    }

    /// Appends a transformed copy of `mesh`, with zero flutter.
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

    pub fn transformed(mut self, transform: &Affine3A) -> Geometry {
        self.transform_from(0, 0, transform);
        self
    }

    /// Transforms the vertices from index `vertex` on. A mirroring transform also flips the winding
    /// of the triangles from index `triangle` on.
    fn transform_from(&mut self, vertex: usize, triangle: usize, transform: &Affine3A) {
        for position in &mut self.positions[vertex..] {
            *position = transform.transform_point3(*position);
        }
        let mut normal_matrix = cofactors(transform.matrix3);
        if normal_matrix.x_axis.dot(transform.matrix3.x_axis) < 0.0 {
            normal_matrix = -normal_matrix;
            for triangle in &mut self.triangles[triangle..] {
                triangle.swap(1, 2);
            }
        }
        for normal in &mut self.normals[vertex..] {
            *normal = (normal_matrix * *normal).normalize_or(Vec3::Z);
        }
    }

    /// Triangulates a height field, with one texture stretched over all its cells.
    pub fn of_ground(ground: &HeightField) -> Geometry {
        const UNUSED: u32 = u32::MAX;
        // Leave room for the rim.
        let rim = 2 * (ground.columns + ground.rows);
        let cells = ground.heights.len();
        let mut geometry = Geometry::with_capacity(cells + 4 * rim, 2 * (cells + rim));
        let mut indices = vec![UNUSED; ground.heights.len()];
        for corners in ground.triangles() {
            let triangle = corners.map(|(column, row)| {
                let index = &mut indices[row * ground.columns + column];
                if *index == UNUSED {
                    *index = geometry.positions.len() as u32;
                    let (normal, uv) = (ground.normal(column, row), ground.uv(column, row));
                    geometry.push(ground.vertex(column, row), normal, uv, 0.0);
                }
                *index
            });
            geometry.triangles.push(triangle);
        }
        geometry
    }
}
