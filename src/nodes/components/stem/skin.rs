//! The tube round a spine, with no more rings and sides than its shape needs.

use std::f64::consts::TAU;

use glam::{DAffine3, DVec2, DVec3};

use super::Stem;
use super::spine::Spine;
use crate::base::error::{Error, Result};
use crate::nodes::Stage;
use crate::nodes::framework::declaration::finite;
use crate::nodes::framework::geometry::spline::catmull_rom;
use crate::nodes::framework::geometry::store::{draw, make_room};
use crate::nodes::framework::geometry::tube::{Ring, Tube, on_circle, wrap_texture};

/// The distance over which a flare falls to a third, in radii of the stem.
const FLARE_REACH: f64 = 1.5;

/// What a component asks of its tube.
pub(super) struct Demands {
    pub name: &'static str,
    pub fewest_sides: usize,
    /// It has rings at the ends of this many equal parts, even where it is straight.
    pub fewest_segments: usize,
    /// The radius of the stem that it grows out of, which its own never passes; or infinity.
    pub bearer: f64,
}

/// A ring, with its place.
#[derive(Clone, Copy)]
struct Station {
    p: f64,
    ring: Ring,
    /// The part of the radius that is flare.
    flared: f64,
    is_kept: bool,
}

pub(super) struct Skin {
    /// At least two.
    stations: Vec<Station>,
    demands: Demands,
    sides: usize,
}

/// The sides that make a stem of this radius look round: 3 at 2 mm, 9 at 5 cm, 18 at 30 cm.
pub(super) fn sides_for(radius: f64) -> f64 {
    (2.0 + 30.0 * radius.sqrt()).min(32.0)
}

impl Skin {
    /// `radius` gives the radius at `p`, before the flare.
    pub fn new(
        stem: Stem,
        spine: &Spine,
        demands: Demands,
        radius: &mut dyn FnMut(f64, &mut dyn Stage) -> Result<f64>,
        stage: &mut dyn Stage,
    ) -> Result<Skin> {
        let (flare, detail) = (
            stem.flare().value(stage)?,
            stem.detail().value(stage)?.max(0.01),
        );
        let base = radius(0.0, stage)?.min(demands.bearer);
        let reach = if flare > 0.0 {
            FLARE_REACH * base / spine.length
        } else {
            0.0
        };
        let mut stations = Vec::new();
        for (p, is_kept) in places(spine.steps(), demands.fewest_segments, reach) {
            let (frame, radius) = (spine.frame(p), radius(p, stage)?);
            let ring = Ring {
                frame,
                radius,
                v: 0.0,
            };
            stations.push(Station {
                p,
                ring,
                flared: 0.0,
                is_kept,
            });
        }
        let widest = stations.iter().map(|at| at.ring.radius).fold(0.0, f64::max);
        let slimming = if widest > demands.bearer {
            demands.bearer / widest
        } else {
            1.0
        };
        // A branch's collar starts where it comes out of its bearer.
        let hidden = if demands.bearer.is_finite() {
            demands.bearer / spine.length
        } else {
            0.0
        };
        for station in &mut stations {
            let plain = station.ring.radius * slimming;
            let swell = if reach > 0.0 {
                flare * (-(station.p - hidden).max(0.0) / reach).exp()
            } else {
                0.0
            };
            station.ring.radius = (plain * (1.0 + swell)).min(demands.bearer);
            station.flared = (1.0 - plain / station.ring.radius).max(0.0);
        }

        let roundness = (sides_for(widest * slimming) * detail).max(demands.fewest_sides as f64);
        let features = stem.profile().map_or(0, |profile| profile.len()) as f64;
        let wanted = roundness
            .max(3.0 * features)
            .max(5.0 * detail.min(1.0) * stem.roots().value(stage)?);
        let sides = stem.sides().value_or(wanted, stage)?.round().max(3.0) as usize;
        // It may be as far from its curve as a polygon with these sides is from a circle.
        let slack = 0.12 / (roundness * roundness.min(8.0));
        thin_out(
            &mut stations,
            slack * spine.length,
            2.0 * slack.sqrt().min(0.1) / 3.0 * widest * slimming,
        );
        make_room(
            (sides as u64).saturating_mul(2 * stations.len() as u64),
            stage,
        )?;
        Ok(Skin {
            stations,
            demands,
            sides,
        })
    }

    /// The centre and radius of the drawn tube at `p`.
    pub fn section(&self, p: f64) -> (DVec3, f64) {
        let inner = &self.stations[1..self.stations.len() - 1];
        let before = inner.partition_point(|station| station.p < p);
        between(&self.stations[before], &self.stations[before + 1], p)
    }

    pub fn draw(&self, stem: Stem, stage: &mut dyn Stage) -> Result<()> {
        let mut rings: Vec<Ring> = self.stations.iter().map(|station| station.ring).collect();
        let is_empty = rings.iter().all(|ring| ring.radius == 0.0)
            || rings
                .iter()
                .all(|ring| ring.frame.translation == rings[0].frame.translation);
        if is_empty || !stage.is_drawing() {
            return Ok(());
        }
        let sink = stem.sink().value(stage)?;
        let sunk = usize::from(sink > 0.0);
        if sink > 0.0 {
            let frame = rings[0].frame * DAffine3::from_translation(-sink * DVec3::Z);
            rings.insert(0, Ring { frame, ..rings[0] });
        }
        let repeats = lay_texture(&mut rings, stem.texture_size().value_or(0.0, stage)?);
        let outline = outline(stem.profile(), self.sides)?;
        let roots = stem.roots().count(stage)?;
        let section = |ring: usize, side: usize| {
            let flared = self.stations[ring.saturating_sub(sunk)].flared;
            outline[side] * (1.0 + flared * buttress(roots, side as f64 / self.sides as f64))
        };
        let tube = Tube {
            name: self.demands.name,
            rings: &rings,
            sides: self.sides,
            section: &section,
            caps: [self.demands.bearer.is_infinite(), true],
        };
        let mut mesh = tube.mesh();
        for uv in &mut mesh.uvs {
            uv.x *= repeats as f32;
        }
        draw(mesh, stage)
    }
}

/// The places at which a ring may be needed, and whether one must be there. They crowd within a
/// flare's `reach`.
fn places(steps: usize, segments: usize, reach: f64) -> Vec<(f64, bool)> {
    /// Thinning out takes up to the square of the steps between two rings that must be there.
    const LONGEST_RUN: usize = 1024;
    let parts = steps.div_ceil(segments);
    let last = parts * segments;
    let is_kept = |at: usize| (at % parts).is_multiple_of(LONGEST_RUN);
    let even = (0..=last).map(|at| (at as f64 / last as f64, is_kept(at)));
    let crowded = [0.2, 0.5, 0.9, 1.4, 2.0, 3.0].map(|share| (share * reach, false));
    let mut places: Vec<_> = even
        .chain(crowded.into_iter().filter(|(p, _)| *p > 0.0 && *p < 1.0))
        .collect();
    places.sort_by(|a, b| a.0.total_cmp(&b.0));
    places.dedup_by_key(|place| place.0);
    places
}

fn between(from: &Station, to: &Station, p: f64) -> (DVec3, f64) {
    let (share, from, to) = ((p - from.p) / (to.p - from.p), from.ring, to.ring);
    let centre = from.frame.translation.lerp(to.frame.translation, share);
    (centre, from.radius + (to.radius - from.radius) * share)
}

/// Drops the rings without which the centre and the radius stay within these distances, by Douglas
/// and Peucker's method.
fn thin_out(stations: &mut Vec<Station>, centre_slack: f64, radius_slack: f64) {
    /// The cosine of the greatest turn or roll from one ring to the next.
    const ALIKE: f64 = 0.8;
    let mut from = 0;
    while let Some(gap) = stations[from + 1..]
        .iter()
        .position(|station| station.is_kept)
    {
        let to = from + 1 + gap;
        let (start, end) = (&stations[from], &stations[to]);
        let fault = |at: usize| {
            let ring = stations[at].ring;
            let (centre, radius) = between(start, end, stations[at].p);
            let alike = |other: &Station| ring.frame.x_axis.dot(other.ring.frame.x_axis);
            let roll = (1.0 - alike(start).max(alike(end))) / (1.0 - ALIKE) * 4.0;
            (centre.distance(ring.frame.translation) / centre_slack)
                .max((radius - ring.radius).abs() / radius_slack)
                .max(roll)
        };
        let faults = (from + 1..to)
            .map(|at| (fault(at), at))
            .filter(|(fault, _)| *fault > 1.0);
        match faults.max_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((_, worst)) => stations[worst].is_kept = true,
            None => from = to,
        }
    }
    stations.retain(|station| station.is_kept);
}

/// Sets each ring's `v` for a texture of this size, or for one that wraps round once if it is 0.
/// Returns how often the texture goes round.
fn lay_texture(rings: &mut [Ring], size: f64) -> f64 {
    if size <= 0.0 {
        wrap_texture(rings);
        return 1.0;
    }
    let mut area = 0.0;
    for at in 1..rings.len() {
        let step = rings[at]
            .frame
            .translation
            .distance(rings[at - 1].frame.translation)
            / size;
        rings[at].v = rings[at - 1].v + step;
        area += step * TAU * (rings[at].radius + rings[at - 1].radius) / 2.0;
    }
    (area / rings[rings.len() - 1].v / size).round().max(1.0)
}

/// The cross-section at radius 1.
fn outline(profile: Option<Vec<f64>>, sides: usize) -> Result<Vec<DVec2>> {
    let profile = profile.unwrap_or_else(|| vec![1.0]);
    if profile.is_empty() {
        return Err(
            Error::new("this `profile` is empty").hint("give factors such as {1, 0.7, 1, 0.7}")
        );
    }
    let point = |side: usize| {
        let place = (side * profile.len()) as f64 / sides as f64;
        let near = [0, 1, 2, 3]
            .map(|at| profile[(place as usize + at + profile.len() - 1) % profile.len()]);
        Ok(on_circle(side, sides) * finite(catmull_rom(near, place.fract()), "profile")?)
    };
    (0..sides).map(point).collect()
}

/// How much of the flare is added or taken away at a share of the way round. The buttresses are
/// uneven, but the same on every stem.
fn buttress(roots: u64, round: f64) -> f64 {
    if roots == 0 {
        return 0.0;
    }
    let angle = TAU * round;
    let crest = 0.5 + 0.5 * (roots as f64 * angle + 1.1 * (2.0 * angle + 1.0).sin()).cos();
    crest * crest * (1.5 + 0.4 * (3.0 * angle).sin()) - 0.65
}
