//! The points, lines and polygons of a layer, in flat arrays.

use std::f64::consts::TAU;
use std::ops::Range;

use glam::DVec2;

/// Arcs become straight segments that turn by at most this angle, in radians.
const MAX_ARC_STEP: f64 = TAU / 90.0;

#[derive(Default)]
pub(crate) struct Geometry {
    pub vertices: Vec<DVec2>,
    /// In the order of their features.
    parts: Vec<Part>,
}

#[derive(Clone, Copy)]
struct Part {
    feature: u32,
    /// The index after its last vertex.
    end: u32,
    kind: PartKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PartKind {
    Point,
    Line,
    /// The first ring of a polygon. Its last vertex need not repeat the first.
    Ring,
    /// A further ring of the same polygon. A point is inside if an odd number of rings enclose it.
    FurtherRing,
}

impl PartKind {
    /// The kind of a polygon's ring with this index.
    pub fn ring(index: usize) -> PartKind {
        if index == 0 {
            PartKind::Ring
        } else {
            PartKind::FurtherRing
        }
    }
}

impl Geometry {
    /// Adds a part to `feature`, which must be the last one. An empty part is left out.
    pub fn push(
        &mut self,
        feature: usize,
        kind: PartKind,
        vertices: impl IntoIterator<Item = DVec2>,
    ) {
        let start = self.vertices.len();
        self.vertices.extend(vertices);
        if self.vertices.len() > start {
            self.parts.push(Part {
                feature: feature as u32,
                end: self.vertices.len() as u32,
                kind,
            });
        }
    }

    /// Each part's feature, its kind, and the range of its vertices.
    pub fn parts(&self) -> impl Iterator<Item = (usize, PartKind, Range<usize>)> + Clone {
        self.parts.iter().scan(0, |start, part| {
            let range = std::mem::replace(start, part.end as usize)..part.end as usize;
            Some((part.feature as usize, part.kind, range))
        })
    }

    /// Whether it has points, and whether it has lines or polygons.
    pub fn kinds(&self) -> (bool, bool) {
        let is_point = |part: &Part| part.kind == PartKind::Point;
        (
            self.parts.iter().any(is_point),
            !self.parts.iter().all(is_point),
        )
    }
}

/// Points on an ellipse from the angle `start` through `sweep`, both ends included. `axes` lead from
/// the centre to the points at 0 and at 90 degrees.
pub(super) fn arc(
    centre: DVec2,
    axes: [DVec2; 2],
    start: f64,
    sweep: f64,
) -> impl Iterator<Item = DVec2> {
    let sweep = sweep.clamp(-TAU, TAU);
    let steps = (sweep.abs() / MAX_ARC_STEP).ceil().max(1.0);
    (0..=steps as usize).map(move |step| {
        let (sin, cos) = (start + sweep * step as f64 / steps).sin_cos();
        centre + axes[0] * cos + axes[1] * sin
    })
}

/// The points after `from` on the circular arc to `to` that turns by `sweep`, anticlockwise.
pub(super) fn arc_to(from: DVec2, to: DVec2, sweep: f64) -> Vec<DVec2> {
    const STRAIGHT: f64 = 1e-6;
    if !(STRAIGHT..TAU - STRAIGHT).contains(&sweep.abs()) {
        return vec![to];
    }
    let centre = from.midpoint(to) + (to - from).perp() / (2.0 * (sweep / 2.0).tan());
    let radius = from - centre;
    let mut points: Vec<DVec2> = arc(centre, [radius, radius.perp()], 0.0, sweep)
        .skip(1)
        .collect();
    points.pop();
    points.push(to);
    points
}

/// The points after `from` on the circular arc through `via` to `to`.
pub(super) fn arc_through(from: DVec2, via: DVec2, to: DVec2) -> Vec<DVec2> {
    if from == to {
        let centre = from.midpoint(via);
        return arc(centre, [from - centre, (from - centre).perp()], 0.0, TAU)
            .skip(1)
            .collect();
    }
    // By the inscribed angle theorem, an arc turns by twice the angle between its two chords.
    let (first, second) = (via - from, to - via);
    arc_to(
        from,
        to,
        2.0 * first.perp_dot(second).atan2(first.dot(second)),
    )
}
