//! Spends a budget of triangles on one plant.

use glam::Vec3;
use rayon::prelude::*;

use super::billboard::Billboard;
use super::cards::{self, Card};
use super::fragments::{self, Fragment};
use super::limbs::{self, Limb};
use super::solids::{Simplifier, Solid};
use crate::base::error::Result;
use crate::base::job::Job;
use crate::export::prepare::bake::{Anatomy, Organ, Part};
use crate::export::prepare::geometry::Geometry;
use crate::scene::Form;

/// Under this budget a billboard is the better likeness.
const LEAST_FOR_CLUSTERS: usize = 48;
const CLUSTER_TRIANGLES: usize = 4;
const BILLBOARD_CARDS: usize = 7;
/// Texels that a card gets on average, and the bounds on an atlas's side.
const CARD_TEXELS: usize = 1400;
const ATLAS_SIDES: (u32, u32) = (512, 4096);
/// Parts that must keep their detail may take this share of a budget.
const DETAILED_SHARE: f32 = 0.9;

/// The memory that it takes to sort an organ among the limbs and the solids.
const ORGAN_BYTES: u64 = 200;

/// Whether parts that ask to keep their detail do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Details {
    Kept,
    Thinned,
}

/// A plant as limbs and other organs, each sorted from the most to the least conspicuous.
pub(super) struct Plant<'a> {
    anatomy: &'a Anatomy<'a>,
    job: &'a Job,
    /// Its longest extent.
    size: f32,
    detailed: Vec<&'a Organ<'a>>,
    limbs: Vec<Limb>,
    solids: Vec<Solid>,
    simplifier: Simplifier,
}

/// Triangles being gathered, one geometry for each coat.
struct Draft {
    geometries: Vec<Geometry>,
    triangles: usize,
}

impl Details {
    /// Keeps them if `budget` has room.
    pub fn within(budget: usize, anatomy: &Anatomy) -> Details {
        let detailed = anatomy.organs.iter().filter(|organ| organ.detailed);
        let triangles: usize = detailed.map(|organ| organ.mesh.triangles.len()).sum();
        let fits = triangles + LEAST_FOR_CLUSTERS <= budget
            && triangles as f32 <= DETAILED_SHARE * budget as f32;
        if fits && triangles > 0 {
            Details::Kept
        } else {
            Details::Thinned
        }
    }
}

impl<'a> Plant<'a> {
    pub fn new(anatomy: &'a Anatomy<'a>, details: Details, job: &'a Job) -> Result<Self> {
        let organs = &anatomy.organs;
        let is_kept = |organ: &Organ| organ.detailed && details == Details::Kept;
        job.reserve(ORGAN_BYTES * organs.len() as u64)?;
        let boxes: Vec<[Vec3; 2]> = organs.par_iter().map(bounds).collect();
        let (min, max) = boxes
            .iter()
            .fold((Vec3::MAX, Vec3::MIN), |(min, max), [low, high]| {
                (min.min(*low), max.max(*high))
            });
        let size = (max - min).max_element().max(f32::MIN_POSITIVE);
        job.checkpoint()?;

        let thinned = organs
            .par_iter()
            .enumerate()
            .filter(|(_, organ)| !is_kept(organ));
        let limbs = thinned
            .clone()
            .filter_map(|(index, organ)| Limb::of(index, organ))
            .collect();
        job.checkpoint()?;
        let mut limbs = limbs::join(limbs, size);
        // A stub shows its ends as much as its side.
        limbs.retain(|limb| limb.length() > 4.0 * limb.thickest());
        limbs.sort_by_cached_key(|limb| {
            std::cmp::Reverse((limb.thickest() * limb.area().sqrt()).to_bits())
        });
        let mut in_limb = vec![false; organs.len()];
        limbs
            .iter()
            .flat_map(|limb| &limb.organs)
            .for_each(|&organ| in_limb[organ] = true);
        job.checkpoint()?;

        let solid = |(organ, shape)| Solid {
            organ,
            area: seen_area(shape),
            size: (boxes[organ][1] - boxes[organ][0]).max_element(),
        };
        let mut solids: Vec<Solid> = thinned
            .filter(|&(index, _)| !in_limb[index])
            .map(solid)
            .collect();
        solids.sort_by(|a, b| b.area.total_cmp(&a.area));
        Ok(Plant {
            anatomy,
            job,
            size,
            detailed: organs.iter().filter(|organ| is_kept(organ)).collect(),
            limbs,
            solids,
            simplifier: Simplifier::default(),
        })
    }

    /// The plant in at most `budget` triangles.
    pub fn reduced(&mut self, budget: usize) -> Result<Vec<Part>> {
        // Errors shrink with the root of the budget, as the sides of its triangles do.
        let tolerance = 0.15 * self.size / (budget as f32).sqrt();
        if let Some(draft) = self.without_cards(budget, tolerance)? {
            return Ok(self.anatomy.parts(draft.geometries));
        }
        if budget < LEAST_FOR_CLUSTERS {
            return self.billboard(budget);
        }
        let mut draft = self.draft();
        let (limbs, solids) = self.keep_the_largest(&mut draft, budget, tolerance)?;

        let clusters = (budget - draft.triangles) / CLUSTER_TRIANGLES;
        let longest = 0.7 * self.size / (clusters as f32).sqrt();
        let mut fragments = self.fragments(&self.limbs[limbs..], &solids, longest)?;
        let mut parts = self.anatomy.parts(draft.geometries);
        if !fragments.is_empty() {
            let clusters = fragments::cluster(&mut fragments, clusters, self.job)?;
            let organs = &self.anatomy.organs;
            let crossed = clusters
                .par_iter()
                .flat_map_iter(|cluster| cards::cross(cluster, organs));
            let cards: Vec<Card> = crossed.collect();
            let side = ((cards.len() * CARD_TEXELS).isqrt() as u32).next_power_of_two();
            parts.extend(cards::bake(
                cards,
                side.clamp(ATLAS_SIDES.0, ATLAS_SIDES.1),
                self.anatomy,
                self.job,
            )?);
        }
        Ok(parts)
    }

    /// The whole plant on a few crossed cards, with at most `budget` triangles.
    pub fn billboard(&self, budget: usize) -> Result<Vec<Part>> {
        let fragments = self.fragments(&self.limbs, &self.solids, self.size / 8.0)?;
        let count = (budget / 2).clamp(1, BILLBOARD_CARDS);
        let bake =
            |cards: Vec<Card>| cards::bake(cards, 1024, self.anatomy, self.job).map(Vec::from_iter);
        if count < Billboard::LEAST_WITH_LEVEL && !fragments.is_empty() {
            // A few upright cards might see a flat plant only edge on.
            let crossed = cards::cross(&fragments, &self.anatomy.organs);
            if crossed.len() == 1 {
                return bake(crossed);
            }
        }
        // Each fragment is copied to two cards, in lists that grow by doubling.
        self.job.reserve(4 * size_of_val(&fragments[..]) as u64)?;
        let billboard = Billboard::of(fragments, count, self.size);
        bake(billboard.cards(&self.anatomy.organs))
    }

    fn draft(&self) -> Draft {
        let mut geometries = vec![Geometry::default(); self.anatomy.coats.len()];
        for organ in &self.detailed {
            organ.append(organ.mesh, &mut geometries[organ.coat]);
        }
        let triangles = geometries
            .iter()
            .map(|geometry| geometry.triangles.len())
            .sum();
        Draft {
            geometries,
            triangles,
        }
    }

    /// Every organ, as finely as the budget allows, if that is not much coarser than `tolerance`.
    fn without_cards(&mut self, budget: usize, tolerance: f32) -> Result<Option<Draft>> {
        if 6 * self.limbs.len() + self.solids.len() > budget {
            return Ok(None);
        }
        // A plant of few organs keeps its shape better by a coarser mesh than by cards.
        for step in -12..=3 {
            self.job.checkpoint()?;
            let tolerance = tolerance * (step as f32 / 2.0).exp2();
            let mut draft = self.draft();
            let fits = (0..self.limbs.len())
                .all(|limb| self.add_limb(limb, tolerance, budget, &mut draft))
                && (0..self.solids.len())
                    .all(|solid| self.add_solid(solid, tolerance, budget, &mut draft));
            if fits {
                return Ok(Some(draft));
            }
        }
        Ok(None)
    }

    /// Adds the limbs and organs that are worth their triangles. Gives how many limbs those are,
    /// and the organs that are left for cards.
    fn keep_the_largest(
        &mut self,
        draft: &mut Draft,
        budget: usize,
        tolerance: f32,
    ) -> Result<(usize, Vec<Solid>)> {
        let wood: f32 = self.limbs.iter().map(Limb::area).sum();
        let all = wood + self.solids.iter().map(|solid| solid.area).sum::<f32>();
        let (start, room) = (draft.triangles, (budget - draft.triangles) as f32);
        // Wood gets more than its share of what is seen, since a branch on a card breaks up.
        let most = start + (room * (0.2 + 0.45 * wood / all).min(0.65)) as usize;
        let mut limbs = 0;
        while limbs < self.limbs.len() && self.add_limb(limbs, tolerance, most, draft) {
            limbs += 1;
        }
        let most = start + (0.8 * room) as usize;
        let mut rest = Vec::new();
        for index in 0..self.solids.len() {
            let solid = self.solids[index];
            // Alone, an organ may have twice the triangles that its area would get on a card.
            let worth = (2.0 * room * solid.area / all) as usize;
            if worth >= 4 {
                self.job.checkpoint()?;
            }
            if worth < 4
                || !self.add_solid(
                    index,
                    2.0 * tolerance,
                    most.min(draft.triangles + worth),
                    draft,
                )
            {
                rest.push(solid);
            }
        }
        Ok((limbs, rest))
    }

    /// Adds a limb, unless the draft would then have more than `most` triangles.
    fn add_limb(&self, index: usize, tolerance: f32, most: usize, draft: &mut Draft) -> bool {
        let limb = &self.limbs[index];
        let tube = limb.simplified(tolerance);
        let fits = draft.triangles + tube.triangles() <= most;
        if fits {
            draft.triangles += tube.triangles();
            tube.append(&mut draft.geometries[limb.coat]);
        }
        fits
    }

    /// Adds an organ, unless the draft would then have more than `most` triangles.
    fn add_solid(&mut self, index: usize, tolerance: f32, most: usize, draft: &mut Draft) -> bool {
        let solid = &self.solids[index];
        let organ = &self.anatomy.organs[solid.organ];
        let mesh = self.simplifier.simplified(solid, organ, tolerance);
        let fits = draft.triangles + mesh.triangles.len() <= most;
        if fits {
            draft.triangles += mesh.triangles.len();
            organ.append(&mesh, &mut draft.geometries[organ.coat]);
        }
        fits
    }

    fn fragments(&self, limbs: &[Limb], solids: &[Solid], longest: f32) -> Result<Vec<Fragment>> {
        let of_limbs = limbs
            .iter()
            .flat_map(Limb::segments)
            .map(|segment| fragments::cuts(segment, longest / 2.0) as usize);
        let of_solids = solids.iter().map(|solid| match solid.size > longest {
            true => self.anatomy.organs[solid.organ].mesh.triangles.len(),
            false => 1,
        });
        let count = of_limbs.chain(of_solids).sum();
        self.job.reserve((count * size_of::<Fragment>()) as u64)?;
        let mut fragments = Vec::with_capacity(count);
        for limb in limbs {
            fragments::of_limb(limb, longest / 2.0, &mut fragments);
        }
        for solids in solids.chunks(1 << 12) {
            self.job.checkpoint()?;
            for solid in solids {
                fragments::of_solid(
                    solid,
                    &self.anatomy.organs[solid.organ],
                    longest,
                    &mut fragments,
                );
            }
        }
        Ok(fragments)
    }
}

fn bounds(organ: &Organ) -> [Vec3; 2] {
    let points = organ
        .mesh
        .positions
        .iter()
        .map(|&point| organ.transform.transform_point3(point));
    points.fold([Vec3::MAX, Vec3::MIN], |[min, max], point| {
        [min.min(point), max.max(point)]
    })
}

/// The mean area of an organ's shadow: half that of a sheet, or a quarter of a body's surface.
fn seen_area(organ: &Organ) -> f32 {
    let triangles = fragments::triangles(organ, 0..organ.mesh.triangles.len() as u32);
    let area: f32 = triangles
        .map(|[(a, _), (b, _), (c, _)]| (b - a).cross(c - a).length() / 2.0)
        .sum();
    area / if organ.mesh.form == Form::Sheet {
        2.0
    } else {
        4.0
    }
}
