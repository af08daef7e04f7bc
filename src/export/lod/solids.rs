//! Simplifies the meshes of organs that are not limbs: leaves, petals, fruit and anything else.

use std::rc::Rc;

use optimesh::simplifier::{SIMPLIFY_PERMISSIVE, SimplifyTarget, VertexData, simplify};
use rustc_hash::FxHashMap;

use crate::export::prepare::bake::Organ;
use crate::scene::{Mesh, ShapeId};

/// An organ's shape may change by this share of its size at most, however small it is.
const COARSEST: f32 = 0.1;

/// An organ with what is needed to rank it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Solid {
    pub organ: usize,
    /// What is seen of it from the side, roughly.
    pub area: f32,
    /// Its longest extent.
    pub size: f32,
}

/// Simpler meshes, each made once for all the organs that have its shape.
#[derive(Default)]
pub(super) struct Simplifier(FxHashMap<(ShapeId, i32), Rc<Mesh>>);

impl Simplifier {
    /// A mesh for `organ` that strays from its own by about `tolerance` metres at most.
    pub fn simplified(&mut self, solid: &Solid, organ: &Organ, tolerance: f32) -> Rc<Mesh> {
        let error = (tolerance / solid.size).clamp(1e-5, COARSEST);
        let step = (4.0 * error.log2()).floor() as i32;
        let make = || Rc::new(coarser(organ.mesh, (step as f32 / 4.0).exp2()));
        self.0
            .entry((organ.shape, step))
            .or_insert_with(make)
            .clone()
    }
}

fn coarser(mesh: &Mesh, error: f32) -> Mesh {
    let indices = mesh.triangles.as_flattened();
    let vertices = VertexData {
        positions: bytemuck::cast_slice(&mesh.positions),
        count: mesh.positions.len(),
        stride: size_of::<glam::Vec3>(),
    };
    let target = SimplifyTarget {
        target_index_count: indices.len().min(6),
        target_error: error,
        options: SIMPLIFY_PERMISSIVE,
    };
    let mut kept = vec![0; indices.len()];
    let (count, _) = simplify(&mut kept, indices, &vertices, &target);
    kept.truncate(count);
    // A narrow blade can collapse altogether within an error that is small beside its length.
    if area_of(mesh, kept.as_chunks().0) < 0.8 * area_of(mesh, &mesh.triangles) {
        return if error > 1e-3 {
            coarser(mesh, error / 2.0)
        } else {
            mesh.clone()
        };
    }
    let mut simpler = Mesh {
        name: mesh.name,
        ..Mesh::default()
    };
    let mut renumbered = FxHashMap::default();
    let mut keep = |index: u32| {
        *renumbered.entry(index).or_insert_with(|| {
            simpler.positions.push(mesh.positions[index as usize]);
            simpler.normals.push(mesh.normals[index as usize]);
            simpler.uvs.push(mesh.uvs[index as usize]);
            simpler.positions.len() as u32 - 1
        })
    };
    simpler.triangles = kept
        .as_chunks()
        .0
        .iter()
        .map(|triangle| triangle.map(&mut keep))
        .collect();
    simpler
}

fn area_of(mesh: &Mesh, triangles: &[[u32; 3]]) -> f32 {
    let area = |triangle: &[u32; 3]| {
        let [a, b, c] = triangle.map(|index| mesh.positions[index as usize]);
        (b - a).cross(c - a).length() / 2.0
    };
    triangles.iter().map(area).sum()
}
