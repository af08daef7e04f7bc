//! Divides a triangle budget among one plant's limbs, other organs and cards.

use glam::Vec3;
use rayon::prelude::*;

use super::billboard::Billboard;
use super::cards::{self, Card};
use super::fragments::{self, Fragment};
use super::limbs::{self, Limb};
use super::simplifier::{NonLimb, Simplifier};
use crate::base::error::Result;
use crate::base::job::Job;
use crate::export::prepare::bake::{FlatModel, OrganInstance, Submesh};
use crate::export::prepare::geometry::Geometry;
use crate::scene::MeshKind;

/// Under this budget a billboard looks better than clustered cards.
const MIN_BUDGET_FOR_CLUSTERS: usize = 48;
/// A cluster becomes two crossed quads.
const CLUSTER_TRIANGLES: usize = 4;
const BILLBOARD_CARDS: usize = 7;
/// The mean number of texels for a card.
const CARD_TEXELS: usize = 1400;
/// The minimum and maximum side of an atlas, in texels.
const ATLAS_SIDE_RANGE: (u32, u32) = (512, 4096);
/// Organs that must keep their detail may take this fraction of a budget.
const MAX_DETAILED_FRACTION: f32 = 0.9;

/// The memory that it takes to classify and sort one organ.
const ORGAN_BYTES: u64 = 200;

/// Whether organs with `useLod(false)` keep their detail.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum DetailPolicy {
    Keep,
    Simplify,
}

/// A plant as limbs and other organs, each sorted from the most to the least conspicuous.
pub(super) struct PlantReducer<'a> {
    model: &'a FlatModel<'a>,
    job: &'a Job,
    /// The longest side of the plant's bounding box.
    size: f32,
    detailed: Vec<&'a OrganInstance<'a>>,
    limbs: Vec<Limb>,
    non_limbs: Vec<NonLimb>,
    simplifier: Simplifier,
}

/// A level under construction, with one geometry for each material slot.
struct LevelDraft {
    geometries: Vec<Geometry>,
    triangles: usize,
}

impl DetailPolicy {
    /// Keeps the detailed organs if they fit in `budget`.
    pub fn for_budget(budget: usize, model: &FlatModel) -> DetailPolicy {
        let detailed = model.organs.iter().filter(|organ| organ.detailed);
        let triangles: usize = detailed.map(|organ| organ.mesh.triangles.len()).sum();
        let fits = triangles + MIN_BUDGET_FOR_CLUSTERS <= budget
            && triangles as f32 <= MAX_DETAILED_FRACTION * budget as f32;
        if fits && triangles > 0 {
            DetailPolicy::Keep
        } else {
            DetailPolicy::Simplify
        }
    }
}

impl<'a> PlantReducer<'a> {
    pub fn new(model: &'a FlatModel<'a>, policy: DetailPolicy, job: &'a Job) -> Result<Self> {
        let organs = &model.organs;
        let is_kept = |organ: &OrganInstance| organ.detailed && policy == DetailPolicy::Keep;
        job.reserve(ORGAN_BYTES * organs.len() as u64)?;
        let boxes: Vec<[Vec3; 2]> = organs.par_iter().map(bounds).collect();
        let (min, max) = boxes
            .iter()
            .fold((Vec3::MAX, Vec3::MIN), |(min, max), [low, high]| {
                (min.min(*low), max.max(*high))
            });
        let size = (max - min).max_element().max(f32::MIN_POSITIVE);
        job.checkpoint()?;

        let simplifiable = organs
            .par_iter()
            .enumerate()
            .filter(|(_, organ)| !is_kept(organ));
        let limbs = simplifiable
            .clone()
            .filter_map(|(index, organ)| Limb::of(index, organ))
            .collect();
        job.checkpoint()?;
        let mut limbs = limbs::join(limbs, size);
        // A stub is not treated as a limb, since its ends show as much as its side.
        limbs.retain(|limb| limb.length() > 4.0 * limb.max_radius());
        limbs.sort_by_cached_key(|limb| {
            std::cmp::Reverse((limb.max_radius() * limb.area().sqrt()).to_bits())
        });
        let mut in_limb = vec![false; organs.len()];
        limbs
            .iter()
            .flat_map(|limb| &limb.organs)
            .for_each(|&organ| in_limb[organ] = true);
        job.checkpoint()?;

        let non_limb = |(organ, instance)| NonLimb {
            organ,
            area: mean_projected_area(instance),
            size: (boxes[organ][1] - boxes[organ][0]).max_element(),
        };
        let mut non_limbs: Vec<NonLimb> = simplifiable
            .filter(|&(index, _)| !in_limb[index])
            .map(non_limb)
            .collect();
        non_limbs.sort_by(|a, b| b.area.total_cmp(&a.area));
        Ok(PlantReducer {
            model,
            job,
            size,
            detailed: organs.iter().filter(|organ| is_kept(organ)).collect(),
            limbs,
            non_limbs,
            simplifier: Simplifier::default(),
        })
    }

    /// The plant in at most `budget` triangles.
    pub fn reduced(&mut self, budget: usize) -> Result<Vec<Submesh>> {
        // The error shrinks with the square root of the budget, as the sides of triangles do.
        let tolerance = 0.15 * self.size / (budget as f32).sqrt();
        if let Some(draft) = self.without_cards(budget, tolerance)? {
            return Ok(self.model.to_submeshes(draft.geometries));
        }
        if budget < MIN_BUDGET_FOR_CLUSTERS {
            return self.billboard(budget);
        }
        let mut draft = self.draft();
        let (limbs, non_limbs) = self.keep_the_largest(&mut draft, budget, tolerance)?;

        let clusters = (budget - draft.triangles) / CLUSTER_TRIANGLES;
        let max_length = 0.7 * self.size / (clusters as f32).sqrt();
        let mut fragments = self.fragments(&self.limbs[limbs..], &non_limbs, max_length)?;
        let mut submeshes = self.model.to_submeshes(draft.geometries);
        if !fragments.is_empty() {
            let clusters = fragments::cluster(&mut fragments, clusters, self.job)?;
            let organs = &self.model.organs;
            let crossed = clusters
                .par_iter()
                .flat_map_iter(|cluster| cards::crossed_pair(cluster, organs));
            let cards: Vec<Card> = crossed.collect();
            let side = ((cards.len() * CARD_TEXELS).isqrt() as u32).next_power_of_two();
            submeshes.extend(cards::bake(
                cards,
                side.clamp(ATLAS_SIDE_RANGE.0, ATLAS_SIDE_RANGE.1),
                self.model,
                self.job,
            )?);
        }
        Ok(submeshes)
    }

    /// The whole plant on a few crossed cards, with at most `budget` triangles.
    pub fn billboard(&self, budget: usize) -> Result<Vec<Submesh>> {
        let fragments = self.fragments(&self.limbs, &self.non_limbs, self.size / 8.0)?;
        let count = (budget / 2).clamp(1, BILLBOARD_CARDS);
        let bake =
            |cards: Vec<Card>| cards::bake(cards, 1024, self.model, self.job).map(Vec::from_iter);
        if count < Billboard::MIN_CARDS_WITH_HORIZONTAL && !fragments.is_empty() {
            // A few upright cards might see a flat plant only edge on.
            let crossed = cards::crossed_pair(&fragments, &self.model.organs);
            if crossed.len() == 1 {
                return bake(crossed);
            }
        }
        // Each fragment is copied to two cards, in lists that grow by doubling.
        self.job.reserve(4 * size_of_val(&fragments[..]) as u64)?;
        let billboard = Billboard::of(fragments, count, self.size);
        bake(billboard.cards(&self.model.organs))
    }

    fn draft(&self) -> LevelDraft {
        let mut geometries = vec![Geometry::default(); self.model.slots.len()];
        for organ in &self.detailed {
            organ.append(organ.mesh, &mut geometries[organ.slot]);
        }
        let triangles = geometries
            .iter()
            .map(|geometry| geometry.triangles.len())
            .sum();
        LevelDraft {
            geometries,
            triangles,
        }
    }

    /// Every organ as a mesh, as fine as the budget allows; `None` if that would be much coarser
    /// than `tolerance`.
    fn without_cards(&mut self, budget: usize, tolerance: f32) -> Result<Option<LevelDraft>> {
        if 6 * self.limbs.len() + self.non_limbs.len() > budget {
            return Ok(None);
        }
        // For a plant of few organs, a coarser mesh preserves the shape better than cards do.
        for step in -12..=3 {
            self.job.checkpoint()?;
            let tolerance = tolerance * (step as f32 / 2.0).exp2();
            let mut draft = self.draft();
            let fits = (0..self.limbs.len())
                .all(|limb| self.add_limb(limb, tolerance, budget, &mut draft))
                && (0..self.non_limbs.len())
                    .all(|non_limb| self.add_non_limb(non_limb, tolerance, budget, &mut draft));
            if fits {
                return Ok(Some(draft));
            }
        }
        Ok(None)
    }

    /// Adds the limbs and organs that are worth their triangles. Returns the number of limbs added,
    /// and the other organs that are left for cards.
    fn keep_the_largest(
        &mut self,
        draft: &mut LevelDraft,
        budget: usize,
        tolerance: f32,
    ) -> Result<(usize, Vec<NonLimb>)> {
        let wood: f32 = self.limbs.iter().map(Limb::area).sum();
        let all = wood
            + self
                .non_limbs
                .iter()
                .map(|non_limb| non_limb.area)
                .sum::<f32>();
        let (start, available) = (draft.triangles, (budget - draft.triangles) as f32);
        // Wood gets 20% to 65% of the budget, rising with its fraction of the projected area. The
        // floor favours wood, since a branch drawn on cards breaks up.
        let max_triangles = start + (available * (0.2 + 0.45 * wood / all).min(0.65)) as usize;
        let mut limbs = 0;
        while limbs < self.limbs.len() && self.add_limb(limbs, tolerance, max_triangles, draft) {
            limbs += 1;
        }
        let max_triangles = start + (0.8 * available) as usize;
        let mut rest = Vec::new();
        for index in 0..self.non_limbs.len() {
            let non_limb = self.non_limbs[index];
            // As a mesh, an organ may have twice the triangles that its area would get on cards.
            let allowance = (2.0 * available * non_limb.area / all) as usize;
            if allowance >= 4 {
                self.job.checkpoint()?;
            }
            if allowance < 4
                || !self.add_non_limb(
                    index,
                    2.0 * tolerance,
                    max_triangles.min(draft.triangles + allowance),
                    draft,
                )
            {
                rest.push(non_limb);
            }
        }
        Ok((limbs, rest))
    }

    /// Adds a limb, unless the draft would then exceed `max_triangles`.
    fn add_limb(
        &self,
        index: usize,
        tolerance: f32,
        max_triangles: usize,
        draft: &mut LevelDraft,
    ) -> bool {
        let limb = &self.limbs[index];
        let tube = limb.simplified(tolerance);
        let fits = draft.triangles + tube.triangles() <= max_triangles;
        if fits {
            draft.triangles += tube.triangles();
            tube.append(&mut draft.geometries[limb.slot]);
        }
        fits
    }

    /// Adds an organ, unless the draft would then exceed `max_triangles`.
    fn add_non_limb(
        &mut self,
        index: usize,
        tolerance: f32,
        max_triangles: usize,
        draft: &mut LevelDraft,
    ) -> bool {
        let non_limb = &self.non_limbs[index];
        let organ = &self.model.organs[non_limb.organ];
        let mesh = self.simplifier.simplified(non_limb, organ, tolerance);
        let fits = draft.triangles + mesh.triangles.len() <= max_triangles;
        if fits {
            draft.triangles += mesh.triangles.len();
            organ.append(&mesh, &mut draft.geometries[organ.slot]);
        }
        fits
    }

    fn fragments(
        &self,
        limbs: &[Limb],
        non_limbs: &[NonLimb],
        max_length: f32,
    ) -> Result<Vec<Fragment>> {
        let of_limbs = limbs
            .iter()
            .flat_map(Limb::segments)
            .map(|segment| fragments::fragment_count(segment, max_length / 2.0) as usize);
        let of_non_limbs = non_limbs
            .iter()
            .map(|non_limb| match non_limb.size > max_length {
                true => self.model.organs[non_limb.organ].mesh.triangles.len(),
                false => 1,
            });
        let count = of_limbs.chain(of_non_limbs).sum();
        self.job.reserve((count * size_of::<Fragment>()) as u64)?;
        let mut fragments = Vec::with_capacity(count);
        for limb in limbs {
            fragments::of_limb(limb, max_length / 2.0, &mut fragments);
        }
        for non_limbs in non_limbs.chunks(1 << 12) {
            self.job.checkpoint()?;
            for non_limb in non_limbs {
                fragments::of_non_limb(
                    non_limb,
                    &self.model.organs[non_limb.organ],
                    max_length,
                    &mut fragments,
                );
            }
        }
        Ok(fragments)
    }
}

fn bounds(organ: &OrganInstance) -> [Vec3; 2] {
    let points = organ
        .mesh
        .positions
        .iter()
        .map(|&point| organ.transform.transform_point3(point));
    points.fold([Vec3::MAX, Vec3::MIN], |[min, max], point| {
        [min.min(point), max.max(point)]
    })
}

/// An organ's projected area, averaged over all directions: half the area of a sheet, or a quarter
/// of the surface of a convex body.
fn mean_projected_area(organ: &OrganInstance) -> f32 {
    let triangles = fragments::triangles(organ, 0..organ.mesh.triangles.len() as u32);
    let area: f32 = triangles
        .map(|[(a, _), (b, _), (c, _)]| (b - a).cross(c - a).length() / 2.0)
        .sum();
    area / if organ.mesh.kind == MeshKind::Sheet {
        2.0
    } else {
        4.0
    }
}
