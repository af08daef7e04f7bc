//! Turns finished traversals into [`Hit`]s, several at a time.
//!
//! A hit needs its merged mesh, then its triangle, then that triangle's vertices, and each load is
//! likely to miss the cache. Prefetching one stage for many hits together lets those misses
//! overlap.

use super::Bvh8;
use super::layout::{InstanceLeaf, NodeRef};
use super::simd::prefetch;
use super::traversal_state::{RawHit, TraversalState};
use crate::scene::{Mesh, Shape, ShapeId};
use crate::trace::Hit;
use crate::trace::hit_builder::HitBuilder;
use crate::trace::intersect::PrimitiveHit;

/// How many raw hits are collected before they are resolved.
const MAX_PENDING: usize = 24;

/// The raw hits that wait to be resolved.
#[derive(Default)]
pub(super) struct PendingHits {
    pending: Vec<PendingHit>,
    /// The instance paths of all pending hits, concatenated: each instance leaf, with the assembly
    /// that holds it.
    instance_paths: Vec<(NodeRef, u32)>,
}

struct PendingHit {
    ray_index: usize,
    raw_hit: RawHit,
    /// The assembly or the shape that was hit.
    target: u32,
    /// The end of this hit's path in `instance_paths`.
    path_end: usize,
}

impl PendingHits {
    /// Queues the closest hit of a finished traversal, if there is one.
    #[inline]
    pub fn add(
        &mut self,
        bvh: &Bvh8,
        ray_index: usize,
        state: &TraversalState,
        hits: &mut [Option<Hit>],
    ) {
        let Some(raw_hit) = state.closest else {
            return;
        };
        self.instance_paths
            .extend(state.instance_path(raw_hit.frame));
        let target = state.target_of(&raw_hit);
        if let Some(merged_mesh) = bvh.merged_mesh(target, &raw_hit) {
            prefetch(merged_mesh);
        }
        self.pending.push(PendingHit {
            ray_index,
            raw_hit,
            target,
            path_end: self.instance_paths.len(),
        });
        if self.pending.len() == MAX_PENDING {
            self.flush(bvh, hits);
        }
    }

    /// Resolves all pending hits into `hits`.
    pub fn flush(&mut self, bvh: &Bvh8, hits: &mut [Option<Hit>]) {
        let triangles = || self.pending.iter().filter_map(|it| it.triangle(bvh));
        for (mesh, index) in triangles() {
            prefetch(&mesh.triangles[index]);
        }
        for (mesh, index) in triangles() {
            for vertex in mesh.triangles[index] {
                prefetch(mesh.positions.as_ptr().wrapping_add(vertex as usize));
                prefetch(mesh.normals.as_ptr().wrapping_add(vertex as usize));
                prefetch(mesh.uvs.as_ptr().wrapping_add(vertex as usize));
            }
        }
        let mut path_start = 0;
        for pending_hit in self.pending.drain(..) {
            let path = &self.instance_paths[path_start..pending_hit.path_end];
            hits[pending_hit.ray_index] = Some(pending_hit.resolve(bvh, path));
            path_start = pending_hit.path_end;
        }
        self.instance_paths.clear();
    }
}

impl PendingHit {
    #[inline]
    fn triangle<'a>(&self, bvh: &'a Bvh8) -> Option<(&'a Mesh, usize)> {
        let shape = bvh
            .scene
            .shape(bvh.merged_mesh(self.target, &self.raw_hit)?.shape);
        match (shape, self.raw_hit.prim_hit) {
            (Shape::Mesh(mesh), PrimitiveHit::Triangle { index, .. }) => {
                Some((mesh, index as usize))
            }
            _ => None,
        }
    }

    #[inline]
    fn resolve(&self, bvh: &Bvh8, path: &[(NodeRef, u32)]) -> Hit {
        let merged_mesh = bvh.merged_mesh(self.target, &self.raw_hit);
        let shape = merged_mesh.map_or(ShapeId(self.target), |merged_mesh| merged_mesh.shape);
        let mut hit_builder = HitBuilder::new(bvh.scene, shape, self.raw_hit.prim_hit);
        let mut root_instance = 0;
        if let Some(merged_mesh) =
            merged_mesh.filter(|merged_mesh| merged_mesh.rounding_scale > 0.0)
        {
            hit_builder.transform_to_parent(
                &merged_mesh.to_local,
                bvh.paint(self.target, merged_mesh.paint),
            );
            hit_builder.add_rounding_error(merged_mesh.rounding_scale);
            root_instance = merged_mesh.source_instance;
        }
        for &(leaf, assembly) in path {
            let instance: &InstanceLeaf = bvh.arena.record(leaf);
            hit_builder
                .transform_to_parent(&instance.to_local, bvh.paint(assembly, instance.paint));
            root_instance = instance.source_instance;
        }
        hit_builder.into_hit(self.raw_hit.distance, root_instance)
    }
}
