//! The default kernel: trees of eight boxes to a node and eight triangles to a leaf, each tested
//! at once in AVX2 where the processor has it and in a portable form elsewhere.

mod assemble;
mod binary;
mod collapse;
mod ground;
mod landing;
mod lanes;
mod layout;
mod probe;
mod steps;
mod traverse;
mod walk;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;

use super::cutout::Cutouts;
use super::plan::{Allowance, Plan};
use super::{Hit, Ray, Scratch};
use crate::base::error::{Error, Result};
use crate::base::job::Job;
use crate::scene::{Paint, Scene, Shape};
use assemble::Workshop;
use ground::Ground;
use layout::{Assembly, Child, Lines, Part};
use traverse::{Batch, Squad};
use walk::{Found, Walk};

/// One thread's working memory.
#[derive(Default)]
pub(super) struct Buffers {
    squad: Squad,
    landings: landing::Landings,
}

pub(super) struct Wide<'a> {
    scene: &'a Scene,
    cutouts: Cutouts<'a>,
    /// For each shape, then each prototype; the last is the scene.
    assemblies: Vec<Assembly>,
    /// Likewise; only those that something links to are set.
    roots: Vec<Child>,
    lines: Lines,
    /// For each shape.
    grounds: Vec<Option<Box<Ground<'a>>>>,
    instructions: Instructions,
}

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Instructions(Set);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Set {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
}

impl Instructions {
    /// The best comes first.
    pub fn available() -> Vec<Instructions> {
        let sets = [
            #[cfg(target_arch = "x86_64")]
            x86::has_avx2().then_some(Set::Avx2),
            Some(Set::Portable),
        ];
        sets.into_iter().flatten().map(Instructions).collect()
    }
}

/// About 30 MB. Three times as much made no scene of the benchmark measurably faster.
pub(super) const ALLOWANCE: Allowance = Allowance {
    budget: 3e5,
    small: 256.0,
    few: 64.0,
};

impl<'a> Wide<'a> {
    pub fn new(scene: &'a Scene, allowance: Allowance, job: &Job) -> Result<Self> {
        let cutouts = Cutouts::new(scene);
        let plan = Plan::new(scene, allowance, job)?;
        let workshop = Workshop::new(scene, &plan, &cutouts, job)?;
        let targets = plan.assemblies();
        let done = AtomicU64::new(0);
        let built = targets.par_iter().map(|&target| {
            let assembly = workshop.assemble(target, job)?;
            let done = done.fetch_add(1, Ordering::Relaxed) + 1;
            job.progress("preparing for rays", done, targets.len() as u64);
            Ok(assembly)
        });
        let built: Vec<(Child, Assembly)> = built.collect::<Result<_>>()?;
        let lines = workshop.into_lines();
        if lines.0.len() > 1 << Child::PLACE_BITS {
            return Err(too_large(
                "scene",
                "share more of it: `boscage stats` says what is stored",
            ));
        }
        let mut roots = vec![Ground::ROOT; plan.target_count()];
        let mut assemblies: Vec<Assembly> = roots.iter().map(|_| Assembly::default()).collect();
        for (target, built) in targets.into_iter().zip(built) {
            (roots[plan.index(target)], assemblies[plan.index(target)]) = built;
        }
        let grounds = scene.shapes.iter().map(|shape| match shape {
            Shape::Ground(field) => match Ground::new(field) {
                Some(ground) => Ok(Some(Box::new(ground))),
                None => Err(too_large("terrain", "crop it, or use coarser cells")),
            },
            Shape::Mesh(_) => Ok(None),
        });
        Ok(Wide {
            scene,
            cutouts,
            assemblies,
            roots,
            lines,
            grounds: grounds.collect::<Result<_>>()?,
            instructions: Instructions::available()[0],
        })
    }

    #[cfg(test)]
    pub fn use_instructions(&mut self, instructions: Instructions) {
        self.instructions = instructions;
    }

    /// Sets the hit of each ray that has one.
    pub fn closest(&self, rays: &[Ray], scratch: &mut Scratch, hits: &mut [Option<Hit>]) {
        let (Buffers { squad, landings }, patience) = (&mut scratch.wide, &mut scratch.patience);
        let report = &mut |index: usize, walk: &Walk| landings.add(self, index, walk, hits);
        self.search::<false>(
            Batch {
                rays,
                report,
                patience,
            },
            squad,
        );
        landings.flush(self, hits);
    }

    /// Sets the flag of each ray to whether it is blocked.
    #[inline]
    pub fn occluded(&self, rays: &[Ray], scratch: &mut Scratch, blocked: &mut [bool]) {
        let report = &mut |index: usize, walk: &Walk| blocked[index] = walk.best.is_some();
        let (squad, patience) = (&mut scratch.wide.squad, &mut scratch.patience);
        self.search::<true>(
            Batch {
                rays,
                report,
                patience,
            },
            squad,
        );
    }

    fn search<const ANY: bool>(&self, batch: Batch, squad: &mut Squad) {
        if batch.patience.is_spent {
            return;
        }
        match self.instructions.0 {
            Set::Portable => traverse::search::<lanes::Portable, ANY>(self, batch, squad),
            // SAFETY: only `Instructions::available` makes this value, where the processor has it.
            #[cfg(target_arch = "x86_64")]
            Set::Avx2 => unsafe { x86::search_avx2::<ANY>(self, batch, squad) },
        }
    }

    #[inline]
    fn part(&self, assembly: u32, found: &Found) -> Option<&Part> {
        Some(&self.assemblies[assembly as usize].parts[found.part? as usize])
    }

    #[inline]
    fn paint(&self, assembly: u32, index: u32) -> Paint {
        self.assemblies[assembly as usize].paints[index as usize]
    }
}

fn too_large(what: &str, remedy: &str) -> Error {
    Error::new(format!("the {what} is too large to trace")).hint(remedy)
}
