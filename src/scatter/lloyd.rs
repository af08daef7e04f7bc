//! Lloyd relaxation (Lloyd 1982): each point moves repeatedly to the centroid of its Voronoi cell.
//! The cells are integrated over a dense set of samples, so the region may have any outline.

use glam::{DVec2, DVec3, IVec2, Vec2};
use rayon::prelude::*;

use super::{Point, Rectangle, Region};
use crate::base::error::Result;
use crate::base::limits::Limit;

/// Samples per point, for a small pattern and for a large one.
const SAMPLES_PER_POINT: (usize, usize) = (64, 12);
/// The number of samples up to which a pattern counts as small.
const SMALL_PATTERN_SAMPLES: usize = 1 << 20;

pub(super) fn relax(points: &mut [Point], iterations: usize, region: &Region<'_>) -> Result<()> {
    if points.is_empty() {
        return Ok(());
    }
    let samples = samples(points.len(), region)?;
    for iteration in 0..iterations {
        let grid = NearestPointGrid::new(points, region.bounds);
        let mut moments = vec![DVec3::ZERO; points.len()];
        for batch in samples.chunks(super::CHECK_INTERVAL) {
            region.job.checkpoint()?;
            let owners = batch
                .par_iter()
                .map(|&(position, _)| grid.nearest(position));
            for (&(position, weight), owner) in batch.iter().zip(owners.collect::<Vec<_>>()) {
                moments[owner as usize] += position.as_dvec2().extend(1.0) * f64::from(weight);
            }
        }
        for (point, moment) in points.iter_mut().zip(moments) {
            let centroid = (moment.truncate() / moment.z).as_vec2();
            // A Voronoi cell that wraps round a clearing may have its centroid inside the clearing.
            if moment.z > 0.0 && (region.density)(centroid.as_dvec2()) > 0.0 {
                point.position = centroid;
            }
        }
        region
            .job
            .progress("relaxing", iteration as u64 + 1, iterations as u64);
    }
    Ok(())
}

/// Evenly spread sample positions with their weights, sorted by y. In a centroidal Voronoi
/// tessellation the point density follows the square root of the weight per area, so the samples
/// must weigh the density squared.
fn samples(points: usize, region: &Region<'_>) -> Result<Vec<(Vec2, f32)>> {
    let wanted = (points * SAMPLES_PER_POINT.0)
        .min(SMALL_PATTERN_SAMPLES)
        .max(points * SAMPLES_PER_POINT.1);
    region
        .job
        .limits
        .check(Limit::Placements, wanted as u64 / 2)?;
    let trials = (wanted as f64 / region.mean_density()).min(u32::MAX.into());
    region.check_cost(trials / 2.0)?;
    // Sorting the samples takes half as much memory again.
    region
        .job
        .reserve((2 * wanted * size_of::<(Vec2, f32)>()) as u64)?;
    let mut samples = Vec::new();
    for (index, position) in region
        .bounds
        .r2_sequence()
        .take(trials as usize)
        .enumerate()
    {
        if index.is_multiple_of(super::CHECK_INTERVAL) {
            region.job.checkpoint()?;
        }
        // Keeping a sample with a probability equal to the density, and also weighting it by the
        // density, gives the density squared.
        let density = (region.density)(position);
        if density > region.key.child(5).child(index as u64).unit() {
            samples.push((position.as_vec2(), density as f32));
        }
    }
    samples.sort_by(|a, b| a.0.y.total_cmp(&b.0.y));
    Ok(samples)
}

/// A uniform grid of points, for nearest-neighbour queries.
struct NearestPointGrid {
    origin: Vec2,
    side: f32,
    size: IVec2,
    /// The start of each cell's points in `members`, followed by the end of the last cell's.
    starts: Vec<usize>,
    members: Vec<(Vec2, u32)>,
}

impl NearestPointGrid {
    fn new(points: &[Point], bounds: Rectangle) -> Self {
        let count = points.len() as f64;
        let side = (bounds.area() / count)
            .sqrt()
            .max(bounds.size().max_element() / count);
        let mut grid = NearestPointGrid {
            origin: bounds.min.as_vec2(),
            side: side as f32,
            size: (bounds.size() / side).ceil().max(DVec2::ONE).as_ivec2(),
            starts: Vec::new(),
            members: Vec::new(),
        };
        let mut members: Vec<_> = points.iter().map(|point| point.position).zip(0..).collect();
        let index = |position: Vec2| grid.index(grid.cell(position));
        members.sort_by_cached_key(|&(position, _)| index(position));
        let mut starts = vec![0; grid.size.element_product() as usize + 1];
        for &(position, _) in &members {
            starts[index(position) + 1] += 1;
        }
        for cell in 1..starts.len() {
            starts[cell] += starts[cell - 1];
        }
        (grid.starts, grid.members) = (starts, members);
        grid
    }

    fn cell(&self, position: Vec2) -> IVec2 {
        ((position - self.origin) / self.side)
            .as_ivec2()
            .clamp(IVec2::ZERO, self.size - 1)
    }

    fn index(&self, cell: IVec2) -> usize {
        cell.y as usize * self.size.x as usize + cell.x as usize
    }

    /// The index of the nearest point. Searches ever larger squares of cells, until no point
    /// outside could be nearer.
    fn nearest(&self, position: Vec2) -> u32 {
        let cell = self.cell(position);
        let (mut min_distance_squared, mut nearest) = (f32::INFINITY, 0);
        let mut radius = 1;
        loop {
            let (low, high) = (
                (cell - radius).max(IVec2::ZERO),
                (cell + radius).min(self.size - 1),
            );
            for row in low.y..=high.y {
                let first = self.starts[self.index(low.with_y(row))];
                let end = self.starts[self.index(high.with_y(row)) + 1];
                for &(member, index) in &self.members[first..end] {
                    let distance_squared = member.distance_squared(position);
                    if distance_squared < min_distance_squared {
                        (min_distance_squared, nearest) = (distance_squared, index);
                    }
                }
            }
            if min_distance_squared.sqrt() <= radius as f32 * self.side
                || radius >= self.size.max_element()
            {
                return nearest;
            }
            radius *= 2;
        }
    }
}
