//! What a scene shows, beside what it stores.

use std::collections::BTreeMap;

use serde::Serialize;

use super::expand::Expansion;
use crate::base::error::{Error, Result};
use crate::base::report::line_of;
use crate::scene::{HeightField, Scene, Shape};
use crate::xl::grow::Machine;

/// A scene's figures. It serializes as `boscage stats --json` prints it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Stats {
    /// How many nodes of each exact type the fully expanded scene has.
    pub counts: BTreeMap<String, u128>,
    /// How many triangles are seen.
    pub triangles: u128,
    /// How many different parts are stored, meshes included.
    pub prototypes: usize,
    /// How many of those are meshes.
    pub meshes: usize,
    /// How many uses of one part by another are stored.
    pub instances: usize,
    /// How many triangles are stored.
    pub stored_triangles: usize,
    /// How many nodes the graph stores.
    pub graph_nodes: usize,
    pub(crate) bounds: Option<Bounds>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) terrain: Option<Terrain>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) sun: Option<Sun>,
    pub(crate) cameras: Vec<String>,
    pub(crate) unshared: Vec<Unshared>,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Bounds {
    pub min: [f64; 3],
    pub max: [f64; 3],
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Terrain {
    pub columns: usize,
    pub rows: usize,
    pub size: [f64; 2],
    pub min: f32,
    pub max: f32,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Sun {
    pub azimuth: f64,
    pub elevation: f64,
}

/// A line that keeps a large part of the scene from being shared.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Unshared {
    /// As `file:line`.
    pub place: String,
    pub reason: String,
    /// What that costs.
    pub cost: String,
}

impl Stats {
    pub(crate) fn gather(expansion: &Expansion, machine: &Machine<'_>) -> Result<Stats> {
        let scene = &expansion.scene;
        if let Some((name, _)) = scene.counts.iter().find(|(_, count)| *count == u128::MAX) {
            return Err(uncountable(&format!("nodes of type {name}")));
        }
        let triangles = scene.triangle_counts().pop().flatten();
        Ok(Stats {
            counts: scene.counts.iter().cloned().collect(),
            triangles: triangles.ok_or_else(|| uncountable("triangles"))?,
            prototypes: scene.prototypes.len() + scene.shapes.len(),
            meshes: scene.shapes.len(),
            instances: scene
                .prototypes
                .iter()
                .map(|prototype| prototype.instances.len())
                .sum(),
            stored_triangles: scene.shapes.iter().map(Shape::triangle_count).sum(),
            graph_nodes: machine.graph().len(),
            bounds: scene.bounds().map(|bounds| Bounds {
                min: bounds.min.into(),
                max: bounds.max.into(),
            }),
            terrain: ground(scene).map(Terrain::of),
            sun: scene.daylight().sun.map(|sun| Sun {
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

impl Terrain {
    fn of(ground: &HeightField) -> Terrain {
        let heights = ground.heights.iter().copied();
        Terrain {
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

fn unshared(expansion: &Expansion, machine: &Machine<'_>) -> Vec<Unshared> {
    /// A graph with fewer nodes is not worth a remark.
    const LARGE_GRAPH: usize = 200;
    let nodes = machine.graph().len();
    let steps = machine.unfactorized().filter(|_| nodes >= LARGE_GRAPH);
    let steps = steps.map(|(span, reason)| {
        (
            span,
            reason,
            format!("all {nodes} nodes of the graph are stored"),
        )
    });
    let parts = expansion.obstacles.iter().map(|obstacle| {
        let (repeats, percent) = (obstacle.repeats, obstacle.share * 100.0);
        (
            obstacle.span,
            obstacle.reason,
            format!("{repeats} copies take {percent:.0}% of what is stored"),
        )
    });
    let entry = |(span, reason, cost)| Unshared {
        place: line_of(&machine.job().sources, span).unwrap_or_default(),
        reason: format!("it {reason}"),
        cost,
    };
    steps.into_iter().chain(parts).map(entry).collect()
}

fn uncountable(what: &str) -> Error {
    Error::new(format!(
        "the scene has too many {what} to count: counts are exact only below 2^128"
    ))
    .hint("run fewer steps; the scene can still be rendered")
}
