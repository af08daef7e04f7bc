//! Triangle meshes.

use glam::{DAffine3, DVec3, Vec2, Vec3};

/// An indexed triangle mesh with finite coordinates. Front faces wind anticlockwise.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Mesh {
    /// The name of the node type that drew the mesh.
    pub name: &'static str,
    pub positions: Vec<Vec3>,
    /// One unit vector for each position.
    pub normals: Vec<Vec3>,
    /// One for each position.
    pub uvs: Vec<Vec2>,
    pub triangles: Vec<[u32; 3]>,
    pub kind: MeshKind,
}

/// What a mesh represents, for back ends that can do better than treat it as plain triangles.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum MeshKind {
    #[default]
    General,
    /// The sphere of radius 1 about the origin.
    Sphere,
    /// The first positions form `rings` rings from base to tip, each of `sides + 1` points: the
    /// last repeats the first, for the texture's seam. Any further positions belong to caps.
    Tube { rings: u32, sides: u32 },
    /// A thin leaf or petal, attached at the origin.
    Sheet,
    /// A large square that stands for an infinite plane. The scene's bounds leave it out.
    InfinitePlane,
    /// The strip around a height field, which is part of the ground.
    Rim,
    /// Water, or a mesh from a file; not a plant organ.
    Scenery,
}

impl Mesh {
    /// Triangulates rows of `columns` points each, leaving the normals empty. Seen from the front,
    /// a row runs to the right and the rows go up. Triangles with two coincident corners are left
    /// out, so a row may shrink to a point.
    pub fn grid(name: &'static str, columns: usize, points: Vec<(Vec3, Vec2)>) -> Mesh {
        let (positions, uvs): (Vec<Vec3>, Vec<Vec2>) = points.into_iter().unzip();
        let mut triangles = Vec::with_capacity(2 * positions.len());
        for corner in 0..positions.len().saturating_sub(columns) {
            if (corner + 1) % columns == 0 {
                continue;
            }
            let above = corner + columns;
            for triangle in [[corner, corner + 1, above + 1], [corner, above + 1, above]] {
                let [a, b, c] = triangle.map(|index| positions[index]);
                if a != b && b != c && c != a {
                    triangles.push(triangle.map(|index| index as u32));
                }
            }
        }
        Mesh {
            name,
            positions,
            uvs,
            triangles,
            ..Mesh::default()
        }
    }

    /// Gives each position the mean normal of its triangles, weighted by area.
    pub fn with_smooth_normals(mut self) -> Mesh {
        // Summed as doubles, since the square of a small triangle's area underflows a float.
        let mut sums = vec![DVec3::ZERO; self.positions.len()];
        for triangle in &self.triangles {
            let [a, b, c] = triangle.map(|index| self.positions[index as usize].as_dvec3());
            for &index in triangle {
                sums[index as usize] += (b - a).cross(c - a);
            }
        }
        let unit = |sum: DVec3| sum.normalize_or(DVec3::Z).as_vec3();
        self.normals = sums.into_iter().map(unit).collect();
        self
    }

    /// Adds the triangles of `other`, moved by a `frame` that scales alike in all directions.
    pub fn append(&mut self, other: &Mesh, frame: DAffine3) {
        let (first, frame) = (self.positions.len() as u32, frame.as_affine3a());
        let positions = other
            .positions
            .iter()
            .map(|&position| frame.transform_point3(position));
        let normals = other
            .normals
            .iter()
            .map(|&normal| frame.transform_vector3(normal).normalize_or(normal));
        self.positions.extend(positions);
        self.normals.extend(normals);
        self.uvs.extend(&other.uvs);
        self.triangles.extend(
            other
                .triangles
                .iter()
                .map(|corners| corners.map(|corner| first + corner)),
        );
    }

    /// The area of one side.
    pub fn area(&self) -> f64 {
        let area = |corners: &[u32; 3]| {
            let [a, b, c] = corners.map(|corner| self.positions[corner as usize].as_dvec3());
            (b - a).cross(c - a).length() / 2.0
        };
        self.triangles.iter().map(area).sum()
    }

    /// Adds a flat polygon as a triangle fan. Its corners must run anticlockwise, and all be
    /// visible from the first.
    pub fn add_fan(&mut self, normal: Vec3, corners: impl IntoIterator<Item = (Vec3, Vec2)>) {
        let first = self.positions.len() as u32;
        for (position, uv) in corners {
            self.positions.push(position);
            self.normals.push(normal);
            self.uvs.push(uv);
        }
        let rest = first + 2..self.positions.len() as u32;
        self.triangles
            .extend(rest.map(|index| [first, index - 1, index]));
    }
}
