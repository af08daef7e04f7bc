//! Ray queries on a [`Scene`]. Rays go down through the nested prototypes, so that what is stored
//! once in the scene is stored once here.

#![allow(
    unsafe_code,
    reason = "SIMD, unchecked reads of the BVH, and calls into Embree"
)]
#![deny(clippy::undocumented_unsafe_blocks)]

#[cfg(feature = "bench")]
pub mod bench;
mod bvh8;
mod contact;
mod cutout;
#[cfg(feature = "embree")]
mod embree;
mod hit;
mod patience;
mod plan;
mod pose;
mod primitive;
mod quads;
mod scalar;
#[cfg(test)]
mod tests;

use glam::Vec3;

use crate::base::error::{Error, Result};
use crate::base::job::Job;
use crate::scene::{Bounds, Scene};
use patience::Patience;

pub(crate) use hit::Hit;

/// In metres from the origin. The areas of larger boxes would pass single precision.
const FURTHEST: f32 = 1e18;

/// The code that finds where rays meet the scene.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// The 8-wide SIMD kernel, with the best instruction set that the processor has.
    #[default]
    Builtin,
    /// A plain traversal, one box and one triangle at a time: the reference for the others in
    /// tests and benchmarks. It heeds neither the timeout nor the memory limit.
    #[doc(hidden)]
    Scalar,
    /// Intel's Embree 4, in builds with the cargo feature `embree`.
    Embree,
}

/// A half-line, or a stretch of one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Ray {
    pub origin: Vec3,
    /// Distances are in units of its length.
    pub direction: Vec3,
    /// Nothing at this distance or beyond is hit.
    pub reach: f32,
}

impl Ray {
    #[inline]
    pub fn new(origin: Vec3, direction: Vec3) -> Ray {
        Ray {
            origin,
            direction,
            reach: f32::INFINITY,
        }
    }
}

/// One thread's working memory, kept from ray to ray so that none of them allocates.
#[derive(Default)]
pub(crate) struct Scratch<'a> {
    wide: bvh8::Buffers,
    scalar: scalar::Stacks,
    #[cfg(feature = "embree")]
    embree: embree::Trail,
    patience: Patience<'a>,
}

impl<'a> Scratch<'a> {
    /// With this one, the built-in kernel asks `go_on` after every few million steps, and leaves
    /// its rays unanswered if told to stop.
    pub fn asking(go_on: &'a (dyn Fn() -> bool + Sync)) -> Self {
        Scratch {
            patience: Patience::new(go_on),
            ..Scratch::default()
        }
    }

    /// Whether answers since the last call are void. Until it is called, so are all further ones.
    pub fn gave_up(&mut self) -> bool {
        std::mem::take(&mut self.patience.is_spent)
    }
}

/// Refuses what lies too far out for rays.
pub(crate) fn check_range(bounds: Bounds) -> Result<()> {
    let reach = bounds.min.abs().max(bounds.max.abs()).max_element();
    if reach <= f64::from(FURTHEST) {
        return Ok(());
    }
    let message = format!(
        "the scene reaches {reach:.1e} m from its origin, but rays are traced within {FURTHEST:e} m"
    );
    Err(Error::new(message).hint("look for a huge size or move, or put a Scale before it all"))
}

/// A scene made ready for rays. Threads share it.
pub(crate) struct Tracer<'a>(Kernel<'a>);

enum Kernel<'a> {
    Wide(bvh8::Wide<'a>),
    Scalar(scalar::Scalar<'a>),
    #[cfg(feature = "embree")]
    Embree(embree::Embree<'a>),
}

impl<'a> Tracer<'a> {
    pub fn new(scene: &'a Scene, backend: Backend, job: &Job) -> Result<Tracer<'a>> {
        scene.bounds().map_or(Ok(()), check_range)?;
        Ok(Tracer(match backend {
            Backend::Builtin => Kernel::Wide(bvh8::Wide::new(scene, bvh8::ALLOWANCE, job)?),
            Backend::Scalar => Kernel::Scalar(scalar::Scalar::new(scene, job)?),
            #[cfg(feature = "embree")]
            Backend::Embree => Kernel::Embree(embree::Embree::new(scene, embree::ALLOWANCE, job)?),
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

    /// The first surface along the ray that is not cut out.
    pub fn closest(&self, ray: &Ray, scratch: &mut Scratch) -> Option<Hit> {
        let mut hits = [None];
        self.find(std::slice::from_ref(ray), scratch, &mut hits);
        hits[0]
    }

    #[cfg(test)]
    pub fn occluded(&self, ray: &Ray, scratch: &mut Scratch) -> bool {
        let mut blocked = [false];
        self.test(std::slice::from_ref(ray), scratch, &mut blocked);
        blocked[0]
    }

    /// Fills `hits` with what [`Tracer::closest`] gives for each ray. From a few hundred rays on it
    /// is much faster, whether or not they run together.
    pub fn closest_all(&self, rays: &[Ray], scratch: &mut Scratch, hits: &mut Vec<Option<Hit>>) {
        hits.clear();
        hits.resize(rays.len(), None);
        self.find(rays, scratch, hits);
    }

    /// Likewise for whether each ray meets any surface that is not cut out, however transparent.
    pub fn occluded_all(&self, rays: &[Ray], scratch: &mut Scratch, blocked: &mut Vec<bool>) {
        blocked.resize(rays.len(), false);
        self.test(rays, scratch, blocked);
    }

    fn find(&self, rays: &[Ray], scratch: &mut Scratch, hits: &mut [Option<Hit>]) {
        match &self.0 {
            Kernel::Wide(kernel) => kernel.closest(rays, scratch, hits),
            Kernel::Scalar(kernel) => {
                each(rays, hits, |ray| kernel.closest(ray, &mut scratch.scalar))
            }
            #[cfg(feature = "embree")]
            Kernel::Embree(kernel) => {
                each(rays, hits, |ray| kernel.closest(ray, &mut scratch.embree))
            }
        }
    }

    fn test(&self, rays: &[Ray], scratch: &mut Scratch, blocked: &mut [bool]) {
        match &self.0 {
            Kernel::Wide(kernel) => kernel.occluded(rays, scratch, blocked),
            Kernel::Scalar(kernel) => each(rays, blocked, |ray| {
                kernel.occluded(ray, &mut scratch.scalar)
            }),
            #[cfg(feature = "embree")]
            Kernel::Embree(kernel) => each(rays, blocked, |ray| {
                kernel.occluded(ray, &mut scratch.embree)
            }),
        }
    }
}

fn each<T>(rays: &[Ray], answers: &mut [T], mut answer: impl FnMut(&Ray) -> T) {
    for (ray, slot) in rays.iter().zip(answers) {
        *slot = answer(ray);
    }
}
