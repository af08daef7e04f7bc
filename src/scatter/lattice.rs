//! Regular point patterns: lattices, concentric circles, and rows along lines.

use std::f64::consts::TAU;

use glam::DVec2;

use super::Thinner;
use crate::base::error::Result;
use crate::base::limits::Limit;

/// Added before a count is rounded down, so that a rounding error does not lose a point.
const EPSILON: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Lattice {
    Square,
    /// Each point has six neighbours at the spacing.
    Hexagonal,
    /// `apart` is the distance between rows in metres; by default twice the spacing.
    Rows {
        apart: Option<f64>,
    },
}

impl Lattice {
    /// The distance between rows.
    pub(super) fn row_spacing(self, spacing: f64) -> f64 {
        match self {
            Lattice::Square => spacing,
            Lattice::Hexagonal => spacing * 0.75_f64.sqrt(),
            Lattice::Rows { apart } => apart.unwrap_or(2.0 * spacing),
        }
    }

    /// Generates the lattice, centred, with a margin of at least half a step.
    pub(super) fn generate(
        self,
        spacing: f64,
        azimuth: f64,
        thinner: &mut Thinner<'_>,
    ) -> Result<()> {
        let bounds = thinner.region.bounds;
        let along = DVec2::from_angle((90.0 - azimuth).to_radians());
        let across = -along.perp();
        let steps = DVec2::new(spacing, self.row_spacing(spacing));
        let extent = DVec2::new(
            along.abs().dot(bounds.size()),
            across.abs().dot(bounds.size()),
        );
        let counts = (extent / steps + EPSILON).floor().max(DVec2::ONE);
        let cost = counts.element_product() / super::TRIALS_PER_PLACEMENT;
        thinner
            .region
            .job
            .limits
            .check(Limit::Placements, cost as u64)?;
        for row in 0..counts.y as usize {
            let stagger = match self {
                Lattice::Hexagonal => (row % 2) as f64 / 2.0 - 0.25,
                _ => 0.0,
            };
            for column in 0..counts.x as usize {
                let index = DVec2::new(column as f64 + stagger, row as f64);
                let offset = (index - (counts - 1.0) / 2.0) * steps;
                thinner.offer(bounds.centre() + along * offset.x + across * offset.y)?;
            }
        }
        Ok(())
    }
}

/// A point at the centre, and rings one spacing apart, each with points about one spacing apart.
pub(super) fn circles(spacing: f64, thinner: &mut Thinner<'_>) -> Result<()> {
    let bounds = thinner.region.bounds;
    let rings = (bounds.size().length() / 2.0 / spacing + EPSILON).floor();
    let cost = rings * rings * TAU / 2.0 / super::TRIALS_PER_PLACEMENT;
    thinner
        .region
        .job
        .limits
        .check(Limit::Placements, cost as u64)?;
    thinner.offer(bounds.centre())?;
    for ring in 1..=rings as usize {
        let count = (TAU * ring as f64).floor();
        for index in 0..count as usize {
            let direction = DVec2::from_angle(TAU * index as f64 / count);
            thinner.offer(bounds.centre() + direction * spacing * ring as f64)?;
        }
    }
    Ok(())
}

/// Points at equal arc lengths along each line, from its start.
pub(super) fn along(lines: &[Vec<DVec2>], spacing: f64, thinner: &mut Thinner<'_>) -> Result<()> {
    for line in lines {
        let is_closed = line.first() == line.last();
        // A closed line must not get a second point where it began.
        let tolerance = if is_closed { -EPSILON } else { EPSILON } * spacing;
        let mut ahead = 0.0;
        for ends in line.windows(2) {
            let length = ends[0].distance(ends[1]);
            while ahead <= length + tolerance && length > 0.0 {
                thinner.offer(ends[0].lerp(ends[1], ahead / length))?;
                ahead += spacing;
            }
            ahead -= length;
        }
    }
    Ok(())
}

pub(super) fn length(lines: &[Vec<DVec2>]) -> f64 {
    let segments = lines.iter().flat_map(|line| line.windows(2));
    segments.map(|ends| ends[0].distance(ends[1])).sum()
}
