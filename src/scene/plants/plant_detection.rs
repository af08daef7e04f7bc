//! A heuristic that tells whole plants, placed by hand or by a loop, from the loose organs of one
//! plant.

use glam::Vec3A;

use super::PlacedTarget;
use super::totals::SceneTotals;
use crate::scene::Target;

/// The cosine of a whole plant's maximum lean, which is 20 degrees.
const MIN_UPRIGHT_COSINE: f32 = 0.94;
const MIN_TRIANGLES: f64 = 100.0;
/// Stems closer together than this fraction of their size are one clump.
const MIN_SPREAD: f32 = 0.2;
/// Above this many pairs of pieces, the quadratic test of which bears which is skipped.
const MAX_PAIRS: usize = 20_000_000;

struct PlantCandidate {
    origin: Vec3A,
    radius: f32,
    /// Whether the piece is an upright prototype with enough triangles to be a plant.
    eligible: bool,
}

/// For each piece, whether it is a plant of its own.
pub(super) fn detect_plants(pieces: &[PlacedTarget], scene_totals: &SceneTotals) -> Vec<bool> {
    let candidates: Vec<PlantCandidate> = pieces
        .iter()
        .map(|piece| plant_candidate(piece, scene_totals))
        .collect();
    let mut free: Vec<bool> = candidates
        .iter()
        .map(|candidate| candidate.eligible)
        .collect();
    let eligible = free.iter().filter(|&&free| free).count();
    if eligible * pieces.len() <= MAX_PAIRS {
        for (index, free) in free.iter_mut().enumerate().filter(|(_, free)| **free) {
            let mut others = candidates
                .iter()
                .enumerate()
                .filter(|&(other, _)| other != index);
            *free = !others.any(|(_, other)| other.bears(&candidates[index]));
        }
    } else if 2 * eligible < pieces.len() {
        free.fill(false);
    }
    let standing = candidates.iter().zip(&free).filter(|(_, free)| **free);
    if !is_spread(standing.map(|(candidate, _)| candidate)) {
        free.fill(false);
    }
    free
}

pub(super) fn is_upright(piece: &PlacedTarget) -> bool {
    piece.transform.matrix3.z_axis.normalize_or_zero().z > MIN_UPRIGHT_COSINE
}

fn plant_candidate(piece: &PlacedTarget, scene_totals: &SceneTotals) -> PlantCandidate {
    let totals = scene_totals.get(piece.item);
    PlantCandidate {
        origin: piece.transform.translation,
        radius: totals.transformed_radius(&piece.transform),
        eligible: matches!(piece.item, Target::Prototype(_))
            && totals.triangles >= MIN_TRIANGLES
            && is_upright(piece),
    }
}

impl PlantCandidate {
    /// Whether `other` grows on this piece, or from the same base.
    fn bears(&self, other: &PlantCandidate) -> bool {
        let offset = other.origin - self.origin;
        let distance = offset.length();
        // A neighbour may stand higher on a slope, and anything may stand on a floor.
        let min_rise = if self.eligible {
            offset.truncate().length()
        } else {
            0.1 * self.radius
        };
        let same_base = self.eligible && distance < 0.01 * self.radius.min(other.radius);
        same_base || (distance <= 1.05 * self.radius && offset.z > min_rise)
    }
}

fn is_spread<'a>(candidates: impl Iterator<Item = &'a PlantCandidate>) -> bool {
    let (mut min, mut max, mut radius) = (Vec3A::INFINITY, Vec3A::NEG_INFINITY, 0.0_f32);
    for candidate in candidates {
        min = min.min(candidate.origin);
        max = max.max(candidate.origin);
        radius = radius.max(candidate.radius);
    }
    (max - min).truncate().max_element() > MIN_SPREAD * radius
}
