//! Mesh simplification by edge collapse, for organs that are not limbs: leaves, petals, fruit and
//! anything else.

use std::rc::Rc;

use optimesh::simplifier::{SIMPLIFY_PERMISSIVE, SimplifyTarget, VertexData, simplify};
use rustc_hash::FxHashMap;

use crate::export::prepare::bake::OrganInstance;
use crate::scene::{Mesh, ShapeId};

/// The maximum error as a fraction of an organ's size, however small the organ is.
const MAX_RELATIVE_ERROR: f32 = 0.1;

/// An organ that is not part of a limb, with the measures that rank it.
#[derive(Clone, Copy, Debug)]
pub(super) struct NonLimb {
    pub organ: usize,
    /// The mean projected area, roughly.
    pub area: f32,
    /// The longest side of its bounding box.
    pub size: f32,
}

/// A cache of simplified meshes, by shape and quantised error.
#[derive(Default)]
pub(super) struct Simplifier(FxHashMap<(ShapeId, i32), Rc<Mesh>>);

impl Simplifier {
    /// A mesh for `organ` that deviates from the original by about `tolerance` metres at most.
    pub fn simplified(
        &mut self,
        non_limb: &NonLimb,
        organ: &OrganInstance,
        tolerance: f32,
    ) -> Rc<Mesh> {
        let error = (tolerance / non_limb.size).clamp(1e-5, MAX_RELATIVE_ERROR);
        let step = (4.0 * error.log2()).floor() as i32;
        let make = || Rc::new(simplify_mesh(organ.mesh, (step as f32 / 4.0).exp2()));
        self.0
            .entry((organ.shape, step))
            .or_insert_with(make)
            .clone()
    }
}

fn simplify_mesh(mesh: &Mesh, error: f32) -> Mesh {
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
            simplify_mesh(mesh, error / 2.0)
        } else {
            mesh.clone()
        };
    }
    let mut simpler = Mesh {
        name: mesh.name,
        ..Mesh::default()
    };
    let mut remap = FxHashMap::default();
    let mut keep = |index: u32| {
        *remap.entry(index).or_insert_with(|| {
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
