//! Levels of detail (LOD): simplifies a plant to a budget of triangles.
//!
//! The thickest limbs and the largest organs stay meshes, with fewer rings and sides. The rest is
//! clustered, and each cluster, twigs included, is replaced by crossed impostor cards.

mod atlas;
mod billboard;
mod cards;
mod fragments;
mod limbs;
mod plant;
mod rasterizer;
mod simplifier;

use super::ExportSettings;
use super::prepare::bake::{FlatModel, Submesh};
use crate::base::error::{Diagnostic, Result};
use crate::base::job::Job;
use plant::{DetailPolicy, PlantReducer};

/// The maximum number of triangles in any level after the first.
const MAX_LOD_TRIANGLES: f64 = 20_000.0;
/// The number of triangles to aim for in the last level before the billboard.
const TARGET_LAST_LOD_TRIANGLES: f64 = 1000.0;

/// The meshes of a plant, from the finest to the coarsest.
pub(super) fn levels(
    model: &mut FlatModel,
    name: &str,
    settings: &ExportSettings,
    job: &Job,
) -> Result<Vec<Vec<Submesh>>> {
    let full: usize = model
        .organs
        .iter()
        .map(|organ| organ.mesh.triangles.len())
        .sum();
    let max_triangles = settings
        .max_triangles
        .map_or(full, |max| max.max(2) as usize);
    let mut levels = Vec::new();
    if full <= max_triangles {
        levels.push(model.bake(job)?);
    } else if model.organs.iter().any(|organ| organ.detailed)
        && DetailPolicy::for_budget(max_triangles, model) == DetailPolicy::Simplify
    {
        let message = format!(
            "the parts of {name} that have useLod(false) do not fit in {max_triangles} triangles, and were thinned"
        );
        job.warn(Diagnostic::new(message).hint("raise --max-triangles"));
    }
    let mut prepared: Option<(DetailPolicy, PlantReducer)> = None;
    for level in levels.len()..=usize::from(settings.lods) {
        let before = levels
            .last()
            .map_or(max_triangles, |submeshes| triangles(submeshes));
        let is_billboard = level > 0 && level == usize::from(settings.lods);
        let budget = match level {
            0 => max_triangles,
            _ if is_billboard => before,
            _ => next_budget(before, usize::from(settings.lods) - level),
        };
        let policy = if is_billboard {
            DetailPolicy::Simplify
        } else {
            DetailPolicy::for_budget(budget, model)
        };
        let mut reducer = match prepared.take() {
            Some((prepared_policy, reducer)) if prepared_policy == policy => reducer,
            _ => PlantReducer::new(model, policy, job)?,
        };
        levels.push(if is_billboard {
            reducer.billboard(budget)?
        } else {
            reducer.reduced(budget)?
        });
        prepared = Some((policy, reducer));
    }
    Ok(levels)
}

/// The triangle budget of the next level, given that the previous one has `before` triangles and
/// `remaining` levels are left before the billboard.
fn next_budget(before: usize, remaining: usize) -> usize {
    let before = before as f64;
    let ratio = (TARGET_LAST_LOD_TRIANGLES / before)
        .powf(1.0 / remaining as f64)
        .clamp(0.25, 0.5);
    // Halving a handful of triangles saves nothing, and ruins the plant.
    (before * ratio)
        .clamp(before.min(14.0), MAX_LOD_TRIANGLES)
        .max(2.0) as usize
}

fn triangles(submeshes: &[Submesh]) -> usize {
    submeshes
        .iter()
        .map(|submesh| submesh.geometry.triangles.len())
        .sum()
}
