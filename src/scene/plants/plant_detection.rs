//! A heuristic that tells whole plants, placed by hand or by a loop, from the loose organs of one
//! plant.

use glam::{Affine3A, Vec3A};

use crate::scene::{Instance, Scene, Target};

/// The cosine of a whole plant's maximum lean, which is 20 degrees.
const MIN_UPRIGHT_COSINE: f32 = 0.94;
/// A prototype with fewer triangles than this is too simple to be a whole plant.
const MIN_TRIANGLES: f64 = 100.0;
/// Stems closer together than this fraction of their size are one clump.
const MIN_SPREAD: f32 = 0.2;
/// Above this many pairs of instances, the quadratic test of whether one grows on another is
/// skipped.
const MAX_PAIRS: usize = 20_000_000;

struct PlantCandidate {
    origin: Vec3A,
    radius: f32,
    /// Whether the instance is an upright prototype with enough triangles to be a plant.
    eligible: bool,
}

/// For each instance, whether it is a plant of its own.
pub(super) fn detect_plants(instances: &[&Instance], scene: &Scene) -> Vec<bool> {
    let candidates: Vec<PlantCandidate> = instances
        .iter()
        .map(|instance| plant_candidate(instance, scene))
        .collect();
    let mut is_plant: Vec<bool> = candidates
        .iter()
        .map(|candidate| candidate.eligible)
        .collect();
    let eligible = is_plant.iter().filter(|&&is_plant| is_plant).count();
    if eligible * instances.len() <= MAX_PAIRS {
        for (index, is_plant) in is_plant
            .iter_mut()
            .enumerate()
            .filter(|(_, is_plant)| **is_plant)
        {
            let mut others = candidates
                .iter()
                .enumerate()
                .filter(|&(other, _)| other != index);
            *is_plant = !others.any(|(_, other)| other.bears(&candidates[index]));
        }
    } else if 2 * eligible < instances.len() {
        is_plant.fill(false);
    }
    let plants = candidates
        .iter()
        .zip(&is_plant)
        .filter(|(_, is_plant)| **is_plant);
    if !is_spread(plants.map(|(candidate, _)| candidate)) {
        is_plant.fill(false);
    }
    is_plant
}

pub(super) fn is_upright(transform: &Affine3A) -> bool {
    transform.matrix3.z_axis.normalize_or_zero().z > MIN_UPRIGHT_COSINE
}

fn plant_candidate(instance: &Instance, scene: &Scene) -> PlantCandidate {
    let (totals, transform) = (scene.totals(instance.target()), instance.transform());
    PlantCandidate {
        origin: transform.translation,
        radius: totals.transformed_radius(&transform),
        eligible: matches!(instance.target(), Target::Prototype(_))
            && totals.triangles >= MIN_TRIANGLES
            && is_upright(&transform),
    }
}

impl PlantCandidate {
    /// Whether `other` grows on this instance, or from the same base.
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

/// Whether the candidates' origins lie far enough apart horizontally to be more than one clump.
fn is_spread<'a>(candidates: impl Iterator<Item = &'a PlantCandidate>) -> bool {
    let (mut min, mut max, mut radius) = (Vec3A::INFINITY, Vec3A::NEG_INFINITY, 0.0_f32);
    for candidate in candidates {
        min = min.min(candidate.origin);
        max = max.max(candidate.origin);
        radius = radius.max(candidate.radius);
    }
    (max - min).truncate().max_element() > MIN_SPREAD * radius
}
