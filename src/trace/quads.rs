//! Pairs a mesh's triangles along shared edges into quads. A quad takes four vertices in place of
//! six, and halves the work of building a BVH.

use crate::scene::Mesh;

/// How many of the following triangles are searched for a triangle's partner.
const LOOK_AHEAD: usize = 4;

/// Two triangles that share an edge, or a single triangle. They need not be coplanar.
#[derive(Clone, Copy, Debug)]
pub(super) struct Quad {
    /// Vertex indices: the shared edge's start and end in the first triangle's winding, then each
    /// triangle's apex. A missing second triangle has its apex at the edge's start.
    pub vertices: [u32; 4],
    /// For each triangle: four times its index, plus the number of its apex vertex (0 to 2).
    pub triangles: [u32; 2],
}

pub(super) fn pair_triangles(mesh: &Mesh) -> Vec<Quad> {
    let triangles = &mesh.triangles;
    let mut taken = vec![false; triangles.len()];
    let mut quads = Vec::with_capacity(triangles.len().div_ceil(2));
    let opposite = |at: usize, apex: usize| [1, 2].map(|step| triangles[at][(apex + step) % 3]);
    let code = |at: usize, apex: usize| (at * 4 + apex) as u32;
    for first in 0..triangles.len() {
        if taken[first] {
            continue;
        }
        let following = first + 1..triangles.len().min(first + 1 + LOOK_AHEAD);
        let mut free = following.filter(|&second| !taken[second]);
        let partner = free.find_map(|second| {
            let mut apexes = (0..9).map(|choice| (choice / 3, choice % 3));
            let shared = apexes.find(|&(ours, theirs)| {
                let [start, end] = opposite(first, ours);
                opposite(second, theirs) == [end, start]
            });
            Some((second, shared?))
        });
        let apex = partner.map_or(0, |(_, (ours, _))| ours);
        let [start, end] = opposite(first, apex);
        let mut quad = Quad {
            vertices: [start, end, triangles[first][apex], start],
            triangles: [code(first, apex); 2],
        };
        if let Some((second, (_, theirs))) = partner {
            taken[second] = true;
            quad.vertices[3] = triangles[second][theirs];
            quad.triangles[1] = code(second, theirs);
        }
        quads.push(quad);
    }
    quads
}
