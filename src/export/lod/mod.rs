//! Cuts a plant down to a budget of triangles, and makes its levels of detail.
//!
//! The thickest limbs and the largest organs stay meshes, with fewer rings and sides. All the rest
//! is grouped into clusters, and each cluster is drawn, twigs and all, on crossed cards in its place.

mod atlas;
mod billboard;
mod cards;
mod fragments;
mod limbs;
mod plant;
mod solids;
mod tile;

use super::ExportSettings;
use super::prepare::bake::{Anatomy, Part};
use crate::base::error::{Diagnostic, Result};
use crate::base::job::Job;
use plant::{Details, Plant};

/// The first level after a plant at full detail has no more triangles than this.
const FIRST_LEVEL: f64 = 20_000.0;
/// Levels head for this many triangles before the billboard.
const LAST_LEVEL: f64 = 1000.0;

/// The meshes of a plant, from the finest to the coarsest.
pub(super) fn levels(
    anatomy: &mut Anatomy,
    name: &str,
    settings: &ExportSettings,
    job: &Job,
) -> Result<Vec<Vec<Part>>> {
    let full: usize = anatomy
        .organs
        .iter()
        .map(|organ| organ.mesh.triangles.len())
        .sum();
    let most = settings
        .max_triangles
        .map_or(full, |most| most.max(2) as usize);
    let mut levels = Vec::new();
    if full <= most {
        levels.push(anatomy.bake(job)?);
    } else if anatomy.organs.iter().any(|organ| organ.detailed)
        && Details::within(most, anatomy) == Details::Thinned
    {
        let message = format!(
            "the parts of {name} that have useLod(false) do not fit in {most} triangles, and were thinned"
        );
        job.warn(Diagnostic::new(message).hint("raise --max-triangles"));
    }
    let mut prepared: Option<(Details, Plant)> = None;
    for level in levels.len()..=usize::from(settings.lods) {
        let before = levels.last().map_or(most, |parts| triangles(parts));
        let is_billboard = level > 0 && level == usize::from(settings.lods);
        let budget = match level {
            0 => most,
            _ if is_billboard => before,
            _ => next_budget(before, usize::from(settings.lods) - level),
        };
        let details = if is_billboard {
            Details::Thinned
        } else {
            Details::within(budget, anatomy)
        };
        let mut plant = match prepared.take() {
            Some((before, plant)) if before == details => plant,
            _ => Plant::new(anatomy, details, job)?,
        };
        levels.push(if is_billboard {
            plant.billboard(budget)?
        } else {
            plant.reduced(budget)?
        });
        prepared = Some((details, plant));
    }
    Ok(levels)
}

/// The budget of the first of `remaining` meshes that follow one with `before` triangles.
fn next_budget(before: usize, remaining: usize) -> usize {
    let before = before as f64;
    let ratio = (LAST_LEVEL / before)
        .powf(1.0 / remaining as f64)
        .clamp(0.25, 0.5);
    // Halving a handful of triangles saves nothing, and ruins the plant.
    (before * ratio)
        .clamp(before.min(14.0), FIRST_LEVEL)
        .max(2.0) as usize
}

fn triangles(parts: &[Part]) -> usize {
    parts.iter().map(|part| part.geometry.triangles.len()).sum()
}
