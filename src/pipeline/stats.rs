//! Scene statistics: the fully expanded counts, and the counts that are stored after instancing.

use std::collections::BTreeMap;

use serde::Serialize;

use super::expand::Expansion;
use crate::base::error::{Error, Result};
use crate::base::report::line_of;
use crate::scene::{HeightField, Scene, Shape};
use crate::xl::grow::Machine;

/// A scene's statistics. It serializes as `boscage stats --json` prints it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Stats {
    /// How many nodes of each exact type the fully expanded scene has.
    pub counts: BTreeMap<String, u128>,
    /// How many triangles the fully expanded scene has.
    pub triangles: u128,
    /// How many distinct prototypes are stored, meshes included.
    pub prototypes: usize,
    /// How many of the prototypes are meshes.
    pub meshes: usize,
    /// How many instances are stored. An instance is one use of a prototype by another.
    pub instances: usize,
    /// How many triangles are stored.
    pub stored_triangles: usize,
    /// How many nodes the graph stores.
    pub graph_nodes: usize,
    pub(crate) bounds: Option<BoundsStats>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) terrain: Option<TerrainStats>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) sun: Option<SunStats>,
    pub(crate) cameras: Vec<String>,
    pub(crate) unshared: Vec<UnsharedLine>,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct BoundsStats {
    pub min: [f64; 3],
    pub max: [f64; 3],
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct TerrainStats {
    pub columns: usize,
    pub rows: usize,
    pub size: [f64; 2],
    pub min: f32,
    pub max: f32,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct SunStats {
    pub azimuth: f64,
    pub elevation: f64,
}

/// A source line that keeps a large part of the scene from being shared.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct UnsharedLine {
    /// As `file:line`.
    pub place: String,
    pub reason: String,
    /// The storage that the lack of sharing costs, as a phrase.
    pub cost: String,
}

impl Stats {
    pub(crate) fn gather(expansion: &Expansion, machine: &Machine<'_>) -> Result<Stats> {
        let scene = &expansion.scene;
        if let Some((name, _)) = scene.counts.iter().find(|(_, count)| *count == u128::MAX) {
            return Err(count_overflow_error(&format!("nodes of type {name}")));
        }
        let triangles = scene.triangle_counts().pop().flatten();
        Ok(Stats {
            counts: scene.counts.iter().cloned().collect(),
            triangles: triangles.ok_or_else(|| count_overflow_error("triangles"))?,
            prototypes: scene.prototypes.len() + scene.shapes.len(),
            meshes: scene.shapes.len(),
            instances: scene
                .prototypes
                .iter()
                .map(|prototype| prototype.instances.len())
                .sum(),
            stored_triangles: scene.shapes.iter().map(Shape::triangle_count).sum(),
            graph_nodes: machine.graph().len(),
            bounds: scene.bounds().map(|bounds| BoundsStats {
                min: bounds.min.into(),
                max: bounds.max.into(),
            }),
            terrain: ground(scene).map(TerrainStats::of),
            sun: scene.effective_lighting().sun.map(|sun| SunStats {
                azimuth: sun.azimuth,
                elevation: sun.elevation,
            }),
            cameras: scene
                .cameras
                .iter()
                .map(|camera| camera.name.clone())
                .collect(),
            unshared: unshared(expansion, machine),
        })
    }
}

impl TerrainStats {
    fn of(ground: &HeightField) -> TerrainStats {
        let heights = ground.heights.iter().copied();
        TerrainStats {
            columns: ground.columns,
            rows: ground.rows,
            size: ground.size().into(),
            min: heights.clone().fold(f32::NAN, f32::min),
            max: heights.fold(f32::NAN, f32::max),
        }
    }
}

fn ground(scene: &Scene) -> Option<&HeightField> {
    scene.shapes.iter().find_map(|shape| match shape {
        Shape::Ground(ground) => Some(ground),
        Shape::Mesh(_) => None,
    })
}

fn unshared(expansion: &Expansion, machine: &Machine<'_>) -> Vec<UnsharedLine> {
    /// A graph with fewer nodes is not worth reporting.
    const LARGE_GRAPH: usize = 200;
    let nodes = machine.graph().len();
    let steps = machine
        .factorize_obstacle()
        .filter(|_| nodes >= LARGE_GRAPH);
    let steps = steps.map(|(span, reason)| {
        (
            span,
            reason,
            format!("all {nodes} nodes of the graph are stored"),
        )
    });
    let substructures = expansion.obstacles.iter().map(|obstacle| {
        let (repeats, percent) = (obstacle.repeats, obstacle.fraction * 100.0);
        (
            obstacle.span,
            obstacle.reason,
            format!("{repeats} copies take {percent:.0}% of what is stored"),
        )
    });
    let entry = |(span, reason, cost)| UnsharedLine {
        place: line_of(&machine.job().sources, span).unwrap_or_default(),
        reason: format!("it {reason}"),
        cost,
    };
    steps.into_iter().chain(substructures).map(entry).collect()
}

fn count_overflow_error(what: &str) -> Error {
    Error::new(format!(
        "the scene has too many {what} to count: counts are exact only below 2^128"
    ))
    .hint("run fewer steps; the scene can still be rendered")
}
