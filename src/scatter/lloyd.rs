//! Lloyd's relaxation: each point moves, again and again, to the centroid of its Voronoi cell.
//! The cells are integrated over a fine set of samples, so they may have any outline.

use glam::{DVec2, DVec3, IVec2, Vec2};
use rayon::prelude::*;

use super::{Point, Rectangle, Region};
use crate::base::error::Result;
use crate::base::limits::Limit;

/// Samples for each point, in a small pattern and in a large one.
const SAMPLES_PER_POINT: (usize, usize) = (64, 12);
/// The number of samples up to which a pattern counts as small.
const AMPLE: usize = 1 << 20;

pub(super) fn relax(points: &mut [Point], iterations: usize, region: &Region<'_>) -> Result<()> {
    if points.is_empty() {
        return Ok(());
    }
    let samples = samples(points.len(), region)?;
    for iteration in 0..iterations {
        let buckets = Buckets::new(points, region.bounds);
        let mut moments = vec![DVec3::ZERO; points.len()];
        for batch in samples.chunks(super::CHECK_INTERVAL) {
            region.job.checkpoint()?;
            let owners = batch.par_iter().map(|&(place, _)| buckets.nearest(place));
            for (&(place, weight), owner) in batch.iter().zip(owners.collect::<Vec<_>>()) {
                moments[owner as usize] += place.as_dvec2().extend(1.0) * f64::from(weight);
            }
        }
        for (point, moment) in points.iter_mut().zip(moments) {
            let centroid = (moment.truncate() / moment.z).as_vec2();
            // A cell that bends round a clearing may have its centroid inside the clearing.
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

/// Evenly spread places with their weights, row by row. Relaxed points follow the square root of
/// the weight, so the weight is the density squared.
fn samples(points: usize, region: &Region<'_>) -> Result<Vec<(Vec2, f32)>> {
    let wanted = (points * SAMPLES_PER_POINT.0)
        .min(AMPLE)
        .max(points * SAMPLES_PER_POINT.1);
    region
        .job
        .limits
        .check(Limit::Placements, wanted as u64 / 2)?;
    let trials = (wanted as f64 / region.mean_density()).min(u32::MAX.into());
    region.check_effort(trials / 2.0)?;
    // Sorting them takes half as much again.
    region
        .job
        .reserve((2 * wanted * size_of::<(Vec2, f32)>()) as u64)?;
    let mut samples = Vec::new();
    for (index, place) in region.bounds.probes().take(trials as usize).enumerate() {
        if index.is_multiple_of(super::CHECK_INTERVAL) {
            region.job.checkpoint()?;
        }
        // Faint places are sampled thinly, which accounts for one factor of the density.
        let density = (region.density)(place);
        if density > region.key.child(5).child(index as u64).unit() {
            samples.push((place.as_vec2(), density as f32));
        }
    }
    samples.sort_by(|a, b| a.0.y.total_cmp(&b.0.y));
    Ok(samples)
}

/// Points sorted into the cells of a grid, for finding the nearest.
struct Buckets {
    origin: Vec2,
    side: f32,
    size: IVec2,
    /// Where each cell's points start in `members`, and where the last one's end.
    starts: Vec<usize>,
    members: Vec<(Vec2, u32)>,
}

impl Buckets {
    fn new(points: &[Point], bounds: Rectangle) -> Self {
        let count = points.len() as f64;
        let side = (bounds.area() / count)
            .sqrt()
            .max(bounds.size().max_element() / count);
        let mut buckets = Buckets {
            origin: bounds.min.as_vec2(),
            side: side as f32,
            size: (bounds.size() / side).ceil().max(DVec2::ONE).as_ivec2(),
            starts: Vec::new(),
            members: Vec::new(),
        };
        let mut members: Vec<_> = points.iter().map(|point| point.position).zip(0..).collect();
        let index = |place: Vec2| buckets.index(buckets.cell(place));
        members.sort_by_cached_key(|&(place, _)| index(place));
        let mut starts = vec![0; buckets.size.element_product() as usize + 1];
        for &(place, _) in &members {
            starts[index(place) + 1] += 1;
        }
        for cell in 1..starts.len() {
            starts[cell] += starts[cell - 1];
        }
        (buckets.starts, buckets.members) = (starts, members);
        buckets
    }

    fn cell(&self, place: Vec2) -> IVec2 {
        ((place - self.origin) / self.side)
            .as_ivec2()
            .clamp(IVec2::ZERO, self.size - 1)
    }

    fn index(&self, cell: IVec2) -> usize {
        cell.y as usize * self.size.x as usize + cell.x as usize
    }

    /// Searches ever larger squares of cells, until nothing outside could be nearer.
    fn nearest(&self, place: Vec2) -> u32 {
        let cell = self.cell(place);
        let (mut least, mut nearest) = (f32::INFINITY, 0);
        let mut reach = 1;
        loop {
            let (low, high) = (
                (cell - reach).max(IVec2::ZERO),
                (cell + reach).min(self.size - 1),
            );
            for row in low.y..=high.y {
                let first = self.starts[self.index(low.with_y(row))];
                let end = self.starts[self.index(high.with_y(row)) + 1];
                for &(member, index) in &self.members[first..end] {
                    let distance = member.distance_squared(place);
                    if distance < least {
                        (least, nearest) = (distance, index);
                    }
                }
            }
            if least.sqrt() <= reach as f32 * self.side || reach >= self.size.max_element() {
                return nearest;
            }
            reach *= 2;
        }
    }
}
