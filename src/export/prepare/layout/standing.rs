//! Tells whole plants that were placed by hand or by a loop from the loose organs of one plant.

use glam::Vec3A;

use super::Piece;
use super::census::Census;
use crate::scene::Target;

/// The cosine of the most that a whole plant leans, which is 20 degrees.
const UPRIGHT: f32 = 0.94;
const LEAST_TRIANGLES: f64 = 100.0;
/// Stems closer together than this share of their size are one clump.
const LEAST_SPREAD: f32 = 0.2;
/// Above this many pairs, the pieces are not searched for what bears them.
const MOST_PAIRS: usize = 20_000_000;

struct Footing {
    origin: Vec3A,
    reach: f32,
    /// Whether it is whole and upright, as a plant would be.
    eligible: bool,
}

/// For each piece, whether it is a plant of its own.
pub(super) fn free_standing(pieces: &[Piece], census: &Census) -> Vec<bool> {
    let footings: Vec<Footing> = pieces.iter().map(|piece| footing(piece, census)).collect();
    let mut free: Vec<bool> = footings.iter().map(|footing| footing.eligible).collect();
    let eligible = free.iter().filter(|&&free| free).count();
    if eligible * pieces.len() <= MOST_PAIRS {
        for (index, free) in free.iter_mut().enumerate().filter(|(_, free)| **free) {
            let mut others = footings
                .iter()
                .enumerate()
                .filter(|&(other, _)| other != index);
            *free = !others.any(|(_, other)| other.bears(&footings[index]));
        }
    } else if 2 * eligible < pieces.len() {
        free.fill(false);
    }
    let standing = footings.iter().zip(&free).filter(|(_, free)| **free);
    if !is_spread(standing.map(|(footing, _)| footing)) {
        free.fill(false);
    }
    free
}

pub(super) fn is_upright(piece: &Piece) -> bool {
    piece.transform.matrix3.z_axis.normalize_or_zero().z > UPRIGHT
}

fn footing(piece: &Piece, census: &Census) -> Footing {
    let tally = census.get(piece.what);
    Footing {
        origin: piece.transform.translation,
        reach: tally.reach_under(&piece.transform),
        eligible: matches!(piece.what, Target::Prototype(_))
            && tally.triangles >= LEAST_TRIANGLES
            && is_upright(piece),
    }
}

impl Footing {
    /// Whether `other` grows on this piece, or from the same foot.
    fn bears(&self, other: &Footing) -> bool {
        let offset = other.origin - self.origin;
        let distance = offset.length();
        // A neighbour may stand higher on a slope, and anything may stand on a floor.
        let least_rise = if self.eligible {
            offset.truncate().length()
        } else {
            0.1 * self.reach
        };
        let same_foot = self.eligible && distance < 0.01 * self.reach.min(other.reach);
        same_foot || (distance <= 1.05 * self.reach && offset.z > least_rise)
    }
}

fn is_spread<'a>(footings: impl Iterator<Item = &'a Footing>) -> bool {
    let (mut min, mut max, mut reach) = (Vec3A::INFINITY, Vec3A::NEG_INFINITY, 0.0_f32);
    for footing in footings {
        min = min.min(footing.origin);
        max = max.max(footing.origin);
        reach = reach.max(footing.reach);
    }
    (max - min).truncate().max_element() > LEAST_SPREAD * reach
}
