//! Ray intersection and occlusion queries on a [`Scene`], with multi-level instancing: rays descend
//! through the nested prototypes, so geometry that the scene stores once is stored once here.
//!
//! There are three acceleration structures: an 8-wide SIMD BVH, a scalar reference BVH, and Embree.
//! An *assembly* is a prototype or mesh that has a BVH of its own, like a BLAS or an instanced
//! Embree scene, except that assemblies nest to any depth. The scene's root assembly is the top
//! level (TLAS).

#![allow(
    unsafe_code,
    reason = "SIMD, unchecked reads of the BVH, and calls into Embree"
)]
#![deny(clippy::undocumented_unsafe_blocks)]

#[cfg(feature = "bench")]
pub mod bench;
mod bvh8;
mod cancel_poll;
mod cutout;
#[cfg(feature = "embree")]
mod embree;
mod flatten;
mod hit;
mod hit_builder;
mod instance_transform;
mod intersect;
mod quads;
mod scalar;
#[cfg(test)]
mod tests;

use glam::Vec3;

use crate::base::error::{Error, Result};
use crate::base::job::Job;
use crate::scene::{Bounds, Scene};
use cancel_poll::CancelPoll;

pub(crate) use hit::Hit;

/// In metres from the origin. The surface areas of larger boxes would overflow single precision.
const MAX_COORDINATE: f32 = 1e18;

/// The code that intersects rays with the scene.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// The 8-wide SIMD BVH, with the best instruction set that the processor has.
    #[default]
    Builtin,
    /// A plain traversal, one box and one triangle at a time: the reference for the others in
    /// tests and benchmarks. It heeds neither the timeout nor the memory limit.
    #[doc(hidden)]
    Scalar,
    /// Intel's Embree 4, in builds with the cargo feature `embree`.
    Embree,
}

/// A ray, from distance 0 up to `t_max`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Ray {
    pub origin: Vec3,
    /// Need not be normalised: distances are in units of its length.
    pub direction: Vec3,
    /// Nothing at this distance or beyond is hit.
    pub t_max: f32,
}

impl Ray {
    #[inline]
    pub fn new(origin: Vec3, direction: Vec3) -> Ray {
        Ray {
            origin,
            direction,
            t_max: f32::INFINITY,
        }
    }
}

/// One thread's working memory, reused so that tracing a ray allocates nothing.
#[derive(Default)]
pub(crate) struct Scratch<'a> {
    bvh8: bvh8::Bvh8Scratch,
    scalar: scalar::ScalarStacks,
    #[cfg(feature = "embree")]
    embree: embree::NestedHits,
    cancel_poll: CancelPoll<'a>,
}

impl<'a> Scratch<'a> {
    /// Scratch memory with which the built-in kernel polls `should_continue` every few million
    /// traversal steps, and abandons its rays if that returns false.
    pub fn with_cancel_poll(should_continue: &'a (dyn Fn() -> bool + Sync)) -> Self {
        Scratch {
            cancel_poll: CancelPoll::new(should_continue),
            ..Scratch::default()
        }
    }

    /// Returns whether a query was cancelled since the last call, and clears that flag. From a
    /// cancellation until this call, all results are invalid.
    pub fn take_cancelled(&mut self) -> bool {
        std::mem::take(&mut self.cancel_poll.is_cancelled)
    }
}

/// Fails if the bounds lie too far from the origin to be traced.
pub(crate) fn check_range(bounds: Bounds) -> Result<()> {
    let extent = bounds.min.abs().max(bounds.max.abs()).max_element();
    if extent <= f64::from(MAX_COORDINATE) {
        return Ok(());
    }
    let message = format!(
        "the scene reaches {extent:.1e} m from its origin, but rays are traced within {MAX_COORDINATE:e} m"
    );
    Err(Error::new(message).hint("look for a huge size or move, or put a Scale before it all"))
}

/// A scene's acceleration structure. Threads share it.
pub(crate) struct Tracer<'a>(Accelerator<'a>);

enum Accelerator<'a> {
    Bvh8(bvh8::Bvh8<'a>),
    Scalar(scalar::ScalarBvh<'a>),
    #[cfg(feature = "embree")]
    Embree(embree::EmbreeAccel<'a>),
}

impl<'a> Tracer<'a> {
    pub fn new(scene: &'a Scene, backend: Backend, job: &Job) -> Result<Tracer<'a>> {
        scene.bounds().map_or(Ok(()), check_range)?;
        Ok(Tracer(match backend {
            Backend::Builtin => {
                Accelerator::Bvh8(bvh8::Bvh8::new(scene, bvh8::FLATTEN_LIMITS, job)?)
            }
            Backend::Scalar => Accelerator::Scalar(scalar::ScalarBvh::new(scene, job)?),
            #[cfg(feature = "embree")]
            Backend::Embree => Accelerator::Embree(embree::EmbreeAccel::new(
                scene,
                embree::FLATTEN_LIMITS,
                job,
            )?),
            #[cfg(not(feature = "embree"))]
            Backend::Embree => {
                return Err(
                    Error::new("this build of Boscage has no Embree back end").hint(
                        "install Embree 4 and libclang, then build with `cargo build --release \
                     --features embree` (see docs/ray-tracing.md); or use --backend builtin",
                    ),
                );
            }
        }))
    }

    /// The closest hit along the ray that passes the alpha test.
    pub fn intersect(&self, ray: &Ray, scratch: &mut Scratch) -> Option<Hit> {
        let mut hits = [None];
        self.intersect_into(std::slice::from_ref(ray), scratch, &mut hits);
        hits[0]
    }

    #[cfg(test)]
    pub fn occluded(&self, ray: &Ray, scratch: &mut Scratch) -> bool {
        let mut occluded = [false];
        self.occluded_into(std::slice::from_ref(ray), scratch, &mut occluded);
        occluded[0]
    }

    /// Fills `hits` with the result of [`Tracer::intersect`] for each ray. With a few hundred rays
    /// or more, this is much faster than tracing them singly, whether or not the rays are coherent.
    pub fn intersect_batch(
        &self,
        rays: &[Ray],
        scratch: &mut Scratch,
        hits: &mut Vec<Option<Hit>>,
    ) {
        hits.clear();
        hits.resize(rays.len(), None);
        self.intersect_into(rays, scratch, hits);
    }

    /// The any-hit query for shadow rays: whether each ray hits any surface that passes the alpha
    /// test, however transparent its material.
    pub fn occluded_batch(&self, rays: &[Ray], scratch: &mut Scratch, occluded: &mut Vec<bool>) {
        occluded.resize(rays.len(), false);
        self.occluded_into(rays, scratch, occluded);
    }

    fn intersect_into(&self, rays: &[Ray], scratch: &mut Scratch, hits: &mut [Option<Hit>]) {
        match &self.0 {
            Accelerator::Bvh8(accel) => accel.intersect(rays, scratch, hits),
            Accelerator::Scalar(accel) => {
                for_each_ray(rays, hits, |ray| accel.intersect(ray, &mut scratch.scalar))
            }
            #[cfg(feature = "embree")]
            Accelerator::Embree(accel) => {
                for_each_ray(rays, hits, |ray| accel.intersect(ray, &mut scratch.embree))
            }
        }
    }

    fn occluded_into(&self, rays: &[Ray], scratch: &mut Scratch, occluded: &mut [bool]) {
        match &self.0 {
            Accelerator::Bvh8(accel) => accel.occluded(rays, scratch, occluded),
            Accelerator::Scalar(accel) => for_each_ray(rays, occluded, |ray| {
                accel.occluded(ray, &mut scratch.scalar)
            }),
            #[cfg(feature = "embree")]
            Accelerator::Embree(accel) => for_each_ray(rays, occluded, |ray| {
                accel.occluded(ray, &mut scratch.embree)
            }),
        }
    }
}

fn for_each_ray<T>(rays: &[Ray], answers: &mut [T], mut answer: impl FnMut(&Ray) -> T) {
    for (ray, slot) in rays.iter().zip(answers) {
        *slot = answer(ray);
    }
}
