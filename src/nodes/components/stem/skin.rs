//! Adaptive tessellation of the tube round a spine, with no more rings and sides than its shape
//! needs.

use std::f64::consts::TAU;

use glam::{DAffine3, DVec2, DVec3};

use super::Stem;
use super::spine::Spine;
use crate::base::error::{Error, Result};
use crate::nodes::Stage;
use crate::nodes::framework::declaration::finite;
use crate::nodes::framework::geometry::spline::catmull_rom;
use crate::nodes::framework::geometry::store::{draw, reserve_triangles};
use crate::nodes::framework::geometry::tube::{TubeBuilder, TubeRing, on_circle, wrap_texture};

/// The distance over which a flare decays to 1/e, in base radii of the stem.
const FLARE_DECAY_RADII: f64 = 1.5;

/// A component's requirements for its tube.
pub(super) struct SkinOptions {
    pub name: &'static str,
    pub min_sides: usize,
    /// The tube has rings at the ends of this many equal segments, even where it is straight.
    pub min_segments: usize,
    /// The radius of the parent stem, which this stem's radius never exceeds; or infinity.
    pub parent_radius: f64,
}

/// A candidate ring, with its position `p` along the spine.
#[derive(Clone, Copy)]
struct RingSample {
    p: f64,
    ring: TubeRing,
    /// The fraction of the radius that is due to the flare.
    flared: f64,
    /// Whether the ring survives simplification.
    is_kept: bool,
}

/// The rings and the number of sides that a stem's tube is drawn with.
pub(super) struct StemSkin {
    /// At least two.
    samples: Vec<RingSample>,
    options: SkinOptions,
    sides: usize,
}

/// The number of sides that make a stem look round, for a radius in metres: 3 sides at 2 mm, 9 at 5
/// cm and 18 at 30 cm.
pub(in crate::nodes::components) fn sides_for(radius: f64) -> f64 {
    (2.0 + 30.0 * radius.sqrt()).min(32.0)
}

impl StemSkin {
    /// `radius` gives the radius at `p`, before the flare.
    pub fn new(
        stem: Stem,
        spine: &Spine,
        options: SkinOptions,
        radius: &mut dyn FnMut(f64, &mut dyn Stage) -> Result<f64>,
        stage: &mut dyn Stage,
    ) -> Result<StemSkin> {
        let (flare, detail) = (
            stem.flare().value(stage)?,
            stem.detail().value(stage)?.max(0.01),
        );
        let base = radius(0.0, stage)?.min(options.parent_radius);
        let decay_length = if flare > 0.0 {
            FLARE_DECAY_RADII * base / spine.length
        } else {
            0.0
        };
        let mut samples = Vec::new();
        for (p, is_kept) in candidates(spine.steps(), options.min_segments, decay_length) {
            let (frame, radius) = (spine.frame(p), radius(p, stage)?);
            let ring = TubeRing {
                frame,
                radius,
                v: 0.0,
            };
            samples.push(RingSample {
                p,
                ring,
                flared: 0.0,
                is_kept,
            });
        }
        let max_radius = samples.iter().map(|at| at.ring.radius).fold(0.0, f64::max);
        let radius_scale = if max_radius > options.parent_radius {
            options.parent_radius / max_radius
        } else {
            1.0
        };
        // A branch's collar (its flare) starts where the branch emerges from its parent stem.
        let embedded_fraction = if options.parent_radius.is_finite() {
            options.parent_radius / spine.length
        } else {
            0.0
        };
        for sample in &mut samples {
            let unflared_radius = sample.ring.radius * radius_scale;
            let swell = if decay_length > 0.0 {
                flare * (-(sample.p - embedded_fraction).max(0.0) / decay_length).exp()
            } else {
                0.0
            };
            sample.ring.radius = (unflared_radius * (1.0 + swell)).min(options.parent_radius);
            sample.flared = (1.0 - unflared_radius / sample.ring.radius).max(0.0);
        }

        let round_sides =
            (sides_for(max_radius * radius_scale) * detail).max(options.min_sides as f64);
        let profile_points = stem.profile().map_or(0, |profile| profile.len()) as f64;
        let wanted = round_sides
            .max(3.0 * profile_points)
            .max(5.0 * detail.min(1.0) * stem.roots().value(stage)?);
        let sides = stem.sides().value_or(wanted, stage)?.round().max(3.0) as usize;
        // The tube may deviate from its curve about as much as a polygon with this many sides
        // deviates from a circle.
        let tolerance = 0.12 / (round_sides * round_sides.min(8.0));
        simplify(
            &mut samples,
            tolerance * spine.length,
            2.0 * tolerance.sqrt().min(0.1) / 3.0 * max_radius * radius_scale,
        );
        reserve_triangles(
            (sides as u64).saturating_mul(2 * samples.len() as u64),
            stage,
        )?;
        Ok(StemSkin {
            samples,
            options,
            sides,
        })
    }

    /// The centre and radius of the drawn tube at `p`.
    pub fn section(&self, p: f64) -> (DVec3, f64) {
        let inner = &self.samples[1..self.samples.len() - 1];
        let before = inner.partition_point(|sample| sample.p < p);
        lerp_section(&self.samples[before], &self.samples[before + 1], p)
    }

    pub fn draw(&self, stem: Stem, stage: &mut dyn Stage) -> Result<()> {
        let mut rings: Vec<TubeRing> = self.samples.iter().map(|sample| sample.ring).collect();
        let is_empty = rings.iter().all(|ring| ring.radius == 0.0)
            || rings
                .iter()
                .all(|ring| ring.frame.translation == rings[0].frame.translation);
        if is_empty || !stage.is_drawing() {
            return Ok(());
        }
        let sink = stem.sink().value(stage)?;
        let sink_rings = usize::from(sink > 0.0);
        if sink > 0.0 {
            let frame = rings[0].frame * DAffine3::from_translation(-sink * DVec3::Z);
            rings.insert(0, TubeRing { frame, ..rings[0] });
        }
        let repeats = assign_v(&mut rings, stem.texture_size().value_or(0.0, stage)?);
        let outline = outline(stem.profile(), self.sides)?;
        let roots = stem.roots().count(stage)?;
        let section = |ring: usize, side: usize| {
            let flared = self.samples[ring.saturating_sub(sink_rings)].flared;
            outline[side] * (1.0 + flared * buttress(roots, side as f64 / self.sides as f64))
        };
        let tube = TubeBuilder {
            name: self.options.name,
            rings: &rings,
            sides: self.sides,
            section: &section,
            caps: [self.options.parent_radius.is_infinite(), true],
        };
        let mut mesh = tube.mesh();
        for uv in &mut mesh.uvs {
            uv.x *= repeats as f32;
        }
        draw(mesh, stage)
    }
}

/// The positions `p` of the candidate rings, each with whether a ring is mandatory there. Extra
/// candidates lie near the base, at multiples of the flare's `decay_length`.
fn candidates(steps: usize, segments: usize, decay_length: f64) -> Vec<(f64, bool)> {
    /// The maximum number of steps between two mandatory rings. Simplification takes time quadratic
    /// in that number.
    const MAX_RUN: usize = 1024;
    let parts = steps.div_ceil(segments);
    let last = parts * segments;
    let is_kept = |at: usize| (at % parts).is_multiple_of(MAX_RUN);
    let even = (0..=last).map(|at| (at as f64 / last as f64, is_kept(at)));
    let near_base = [0.2, 0.5, 0.9, 1.4, 2.0, 3.0].map(|multiple| (multiple * decay_length, false));
    let mut candidates: Vec<_> = even
        .chain(near_base.into_iter().filter(|(p, _)| *p > 0.0 && *p < 1.0))
        .collect();
    candidates.sort_by(|a, b| a.0.total_cmp(&b.0));
    candidates.dedup_by_key(|candidate| candidate.0);
    candidates
}

/// The tube's centre and radius at `p`, interpolated linearly between two rings.
fn lerp_section(from: &RingSample, to: &RingSample, p: f64) -> (DVec3, f64) {
    let (t, from, to) = ((p - from.p) / (to.p - from.p), from.ring, to.ring);
    let centre = from.frame.translation.lerp(to.frame.translation, t);
    (centre, from.radius + (to.radius - from.radius) * t)
}

/// Drops the rings that are not needed to keep the centre and the radius within these tolerances,
/// by the Douglas–Peucker algorithm (1973).
fn simplify(samples: &mut Vec<RingSample>, centre_tolerance: f64, radius_tolerance: f64) {
    /// The cosine of the maximum turn or roll from one ring to the next.
    const MIN_COSINE: f64 = 0.8;
    let mut from = 0;
    while let Some(gap) = samples[from + 1..].iter().position(|sample| sample.is_kept) {
        let to = from + 1 + gap;
        let (start, end) = (&samples[from], &samples[to]);
        let error = |at: usize| {
            let ring = samples[at].ring;
            let (centre, radius) = lerp_section(start, end, samples[at].p);
            let cosine = |other: &RingSample| ring.frame.x_axis.dot(other.ring.frame.x_axis);
            let roll = (1.0 - cosine(start).max(cosine(end))) / (1.0 - MIN_COSINE) * 4.0;
            (centre.distance(ring.frame.translation) / centre_tolerance)
                .max((radius - ring.radius).abs() / radius_tolerance)
                .max(roll)
        };
        let errors = (from + 1..to)
            .map(|at| (error(at), at))
            .filter(|(error, _)| *error > 1.0);
        match errors.max_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((_, worst)) => samples[worst].is_kept = true,
            None => from = to,
        }
    }
    samples.retain(|sample| sample.is_kept);
}

/// Sets each ring's `v` for a texture of this size, or, if `size` is 0, for a texture that wraps
/// round once. Returns how often the texture repeats round the tube.
fn assign_v(rings: &mut [TubeRing], size: f64) -> f64 {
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
        let scaled = (side * profile.len()) as f64 / sides as f64;
        let near = [0, 1, 2, 3]
            .map(|at| profile[(scaled as usize + at + profile.len() - 1) % profile.len()]);
        Ok(on_circle(side, sides) * finite(catmull_rom(near, scaled.fract()), "profile")?)
    };
    (0..sides).map(point).collect()
}

/// The fraction of the flare that buttress roots add or remove, at `fraction` of the way round the
/// stem. The buttresses are uneven, but the same on every stem.
fn buttress(roots: u64, fraction: f64) -> f64 {
    if roots == 0 {
        return 0.0;
    }
    let angle = TAU * fraction;
    let crest = 0.5 + 0.5 * (roots as f64 * angle + 1.1 * (2.0 * angle + 1.0).sin()).cos();
    crest * crest * (1.5 + 0.4 * (3.0 * angle).sin()) - 0.65
}
