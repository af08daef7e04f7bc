//! Gives a branching structure its thickness by the pipe model (Shinozaki et al. 1964), and divides
//! it into axes.

use super::branching::Node;
use super::{Axis, Section};

/// Thick wood's radius goes with this power of the foliage that it feeds.
const PIPE_EXPONENT: f64 = 0.41;

/// The foliage that each node feeds.
pub(super) fn loads(nodes: &[Node]) -> Vec<f64> {
    let mut loads: Vec<f64> = nodes.iter().map(|node| node.load).collect();
    for index in (1..nodes.len()).rev() {
        loads[nodes[index].parent] += loads[index];
    }
    loads
}

/// Radius as a function of load, through the thinnest wood at a load of 1 and a known thick section.
pub(super) struct PipeModel {
    pub tip_radius: f64,
    pub radius: f64,
    pub load: f64,
}

impl PipeModel {
    /// The exponent is [`PIPE_EXPONENT`] in thick wood, and changes towards the tips so as to meet
    /// their radius.
    pub fn radius_at(&self, load: f64) -> f64 {
        let span = self.load.max(1.5).ln();
        let mean = (self.radius / self.tip_radius).ln().max(0.15 * span) / span;
        let (exponent, fall) = (mean.min(PIPE_EXPONENT), (load.max(0.2) / self.load).ln());
        self.radius * (exponent * fall - (mean - exponent) * fall.min(0.0).powi(2) / span).exp()
    }
}

/// Each node's thickest child, which continues its axis.
fn successors(nodes: &[Node], radii: &[f64]) -> Vec<Option<usize>> {
    let mut successors: Vec<Option<usize>> = vec![None; nodes.len()];
    for (index, node) in nodes.iter().enumerate().skip(1) {
        let successor = &mut successors[node.parent];
        if successor.is_none_or(|known| radii[index] > radii[known]) {
            *successor = Some(index);
        }
    }
    successors
}

/// Evens out the kinks of thick wood, as its growth in girth does.
pub(super) fn smooth(nodes: &mut [Node], radii: &[f64]) {
    let successors = successors(nodes, radii);
    for _ in 0..3 {
        for index in 1..nodes.len() {
            let Some(next) = successors[index] else {
                continue;
            };
            let (before, after) = (nodes[nodes[index].parent].position, nodes[next].position);
            let position = &mut nodes[index].position;
            let weight = (3.0 * radii[index] / before.distance(after).max(1e-9)).min(0.5);
            let along = position.distance(before)
                / (position.distance(before) + position.distance(after)).max(1e-9);
            *position = position.lerp(before.lerp(after, along), weight);
        }
    }
}

/// Divides the nodes into axes. A side axis starts within the one that bears it.
pub(super) fn axes(nodes: &[Node], radii: &[f64]) -> Vec<Axis> {
    let successors = successors(nodes, radii);
    let section = |index: usize| Section {
        centre: nodes[index].position,
        radius: radii[index],
    };
    let starts_axis = |&index: &usize| {
        let parent = nodes[index].parent;
        parent == 0 || successors[parent] != Some(index)
    };
    let axis = |first: usize| {
        let (parent, own) = (section(nodes[first].parent), section(first));
        let is_trunk = nodes[first].parent == 0;
        // The collar, where a branch swells into its parent.
        let radius = if is_trunk {
            own.radius
        } else {
            (1.3 * own.radius).min(0.92 * parent.radius)
        };
        let chain = std::iter::successors(Some(first), |&index| successors[index]);
        Axis {
            sections: std::iter::once(Section { radius, ..parent })
                .chain(chain.map(section))
                .collect(),
            is_trunk,
            is_dead: nodes[first].is_dead,
        }
    };
    (1..nodes.len()).filter(starts_axis).map(axis).collect()
}
