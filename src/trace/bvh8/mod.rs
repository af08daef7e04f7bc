//! The default kernel: an 8-wide BVH (BVH8) with eight triangles to a leaf. A node or leaf is
//! tested in one SIMD pass, in AVX2 where the processor has it and in a portable form elsewhere.

mod arena;
#[cfg(target_arch = "x86_64")]
mod avx2;
mod builder;
mod bvh2;
mod collapse;
mod height_field;
mod isa;
mod layout;
mod pending_hits;
mod simd;
mod traversal;
mod traversal_ray;
mod traversal_state;
mod traversal_step;

use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;

use super::cutout::Cutouts;
use super::flatten::{FlattenLimits, FlattenPlan};
use super::{Hit, Ray, Scratch};
use crate::base::error::{Error, Result};
use crate::base::job::Job;
use crate::scene::{Paint, Scene, Shape};
use arena::BvhArena;
use builder::BvhBuilder;
use height_field::HeightFieldBvh;
pub(super) use isa::Isa;
use layout::{AssemblyTables, MergedMesh, NodeRef};
use traversal::{RayBatch, RayStream};
use traversal_state::{RawHit, TraversalState};

/// One thread's working memory.
#[derive(Default)]
pub(super) struct Bvh8Scratch {
    stream: RayStream,
    pending_hits: pending_hits::PendingHits,
}

/// The BVHs of all of a scene's assemblies and height fields.
pub(super) struct Bvh8<'a> {
    scene: &'a Scene,
    cutouts: Cutouts<'a>,
    /// For each shape, then each prototype; the last is the scene's root.
    assemblies: Vec<AssemblyTables>,
    /// Each target's root node, indexed like `assemblies`. Valid only for assemblies and height
    /// fields.
    roots: Vec<NodeRef>,
    arena: BvhArena,
    /// For each shape; `None` for a mesh.
    height_fields: Vec<Option<Box<HeightFieldBvh<'a>>>>,
    isa: Isa,
}

/// The budget comes to about 30 MB. Three times as much made no scene of the benchmark measurably
/// faster.
pub(super) const FLATTEN_LIMITS: FlattenLimits = FlattenLimits {
    budget: 3e5,
    max_small_prims: 256.0,
    max_open_instances: 64.0,
};

impl<'a> Bvh8<'a> {
    pub fn new(scene: &'a Scene, limits: FlattenLimits, job: &Job) -> Result<Self> {
        let cutouts = Cutouts::new(scene);
        let plan = FlattenPlan::new(scene, limits, job)?;
        let builder = BvhBuilder::new(scene, &plan, &cutouts, job)?;
        let targets = plan.assemblies();
        let done = AtomicU64::new(0);
        let built = targets.par_iter().map(|&target| {
            let assembly = builder.build_assembly(target, job)?;
            let done = done.fetch_add(1, Ordering::Relaxed) + 1;
            job.progress("preparing for rays", done, targets.len() as u64);
            Ok(assembly)
        });
        let built: Vec<(NodeRef, AssemblyTables)> = built.collect::<Result<_>>()?;
        let arena = builder.into_arena();
        if arena.len() > 1 << NodeRef::OFFSET_BITS {
            return Err(too_large(
                "scene",
                "share more of it: `boscage stats` says what is stored",
            ));
        }
        let mut roots = vec![HeightFieldBvh::ROOT; plan.target_count()];
        let mut assemblies: Vec<AssemblyTables> =
            roots.iter().map(|_| AssemblyTables::default()).collect();
        for (target, built) in targets.into_iter().zip(built) {
            (roots[plan.index(target)], assemblies[plan.index(target)]) = built;
        }
        let height_fields = scene.shapes.iter().map(|shape| match shape {
            Shape::Ground(field) => match HeightFieldBvh::new(field) {
                Some(height_field) => Ok(Some(Box::new(height_field))),
                None => Err(too_large("terrain", "crop it, or use coarser cells")),
            },
            Shape::Mesh(_) => Ok(None),
        });
        Ok(Bvh8 {
            scene,
            cutouts,
            assemblies,
            roots,
            arena,
            height_fields: height_fields.collect::<Result<_>>()?,
            isa: Isa::available()[0],
        })
    }

    #[cfg(test)]
    pub fn set_isa(&mut self, isa: Isa) {
        self.isa = isa;
    }

    /// The closest-hit query: sets the hit of each ray that has one.
    pub fn intersect(&self, rays: &[Ray], scratch: &mut Scratch, hits: &mut [Option<Hit>]) {
        let (
            Bvh8Scratch {
                stream,
                pending_hits,
            },
            cancel_poll,
        ) = (&mut scratch.bvh8, &mut scratch.cancel_poll);
        let on_finished =
            &mut |index: usize, state: &TraversalState| pending_hits.add(self, index, state, hits);
        self.traverse::<false>(
            RayBatch {
                rays,
                on_finished,
                cancel_poll,
            },
            stream,
        );
        pending_hits.flush(self, hits);
    }

    /// The any-hit query: sets each ray's flag to whether it is occluded.
    #[inline]
    pub fn occluded(&self, rays: &[Ray], scratch: &mut Scratch, occluded: &mut [bool]) {
        let on_finished =
            &mut |index: usize, state: &TraversalState| occluded[index] = state.closest.is_some();
        let (stream, cancel_poll) = (&mut scratch.bvh8.stream, &mut scratch.cancel_poll);
        self.traverse::<true>(
            RayBatch {
                rays,
                on_finished,
                cancel_poll,
            },
            stream,
        );
    }

    fn traverse<const ANY_HIT: bool>(&self, batch: RayBatch, stream: &mut RayStream) {
        if batch.cancel_poll.is_cancelled {
            return;
        }
        self.isa.traverse::<ANY_HIT>(self, batch, stream);
    }

    #[inline]
    fn merged_mesh(&self, assembly: u32, raw_hit: &RawHit) -> Option<&MergedMesh> {
        Some(&self.assemblies[assembly as usize].merged_meshes[raw_hit.merged_mesh? as usize])
    }

    #[inline]
    fn paint(&self, assembly: u32, index: u32) -> Paint {
        self.assemblies[assembly as usize].paints[index as usize]
    }
}

fn too_large(what: &str, remedy: &str) -> Error {
    Error::new(format!("the {what} is too large to trace")).hint(remedy)
}
