//! Poisson-disk sampling by dart throwing (simple sequential inhibition): random points with a
//! minimum distance between them, added until no more fit.
//!
//! A background grid with at most one point per cell makes each conflict test local. Darts are
//! thrown only at squares that are not yet covered, and those squares are subdivided as they get
//! harder to hit, so the time is linear.

use std::f64::consts::SQRT_2;

use glam::{DVec2, UVec2, Vec2};

use super::{Rectangle, Thinner};
use crate::base::error::Result;
use crate::base::job::Job;
use crate::base::random::Stream;

/// The number of points per squared minimum distance, as measured on large patterns.
pub(super) const PACKING: f64 = 0.695;
/// The side of a block, in cells. Blocks are processed one at a time, to stay in the CPU cache.
const BLOCK_SIDE: u32 = 48;
/// The number of sparse rounds of darts that all blocks get before any block is filled. They keep
/// the edges of the blocks from showing in the pattern.
const SPARSE_ROUNDS: usize = 4;
/// How many times the gaps in a block are thrown at and then split into quarters.
const SUBDIVISIONS: usize = 7;
/// The width of the border of empty cells round the grid, which saves bounds checks on neighbours.
const MARGIN: usize = 2;
const EMPTY: Vec2 = Vec2::INFINITY;

/// The offsets of the cells that can hold a conflicting point, nearest first.
#[rustfmt::skip]
const NEIGHBOURS: [(isize, isize); 21] = [
    (0, 0), (-1, 0), (1, 0), (0, -1), (0, 1), (-1, -1), (1, -1), (-1, 1), (1, 1),
    (-2, 0), (2, 0), (0, -2), (0, 2),
    (-2, -1), (2, -1), (-2, 1), (2, 1), (-1, -2), (1, -2), (-1, 2), (1, 2),
];

pub(super) fn throw(distance: f64, thinner: &mut Thinner<'_>) -> Result<()> {
    let region = thinner.region;
    let mut grid = DartGrid::new(region.bounds, distance, region.key.stream(), region.job)?;
    let blocks = grid.blocks();
    for _ in 0..SPARSE_ROUNDS {
        for &block in &blocks {
            region.job.checkpoint()?;
            grid.throw_sparse(block);
        }
    }
    for (index, &block) in blocks.iter().enumerate() {
        region.job.checkpoint()?;
        grid.fill(block);
        region
            .job
            .progress("throwing darts", index as u64 + 1, blocks.len() as u64);
    }
    let mut points = grid.cells.into_iter().filter(|&point| point != EMPTY);
    points.try_for_each(|point| thinner.offer(point.as_dvec2()))
}

/// A block's first cell and its size in cells.
type CellBlock = (UVec2, UVec2);

/// A square within a cell in which a point may still fit.
#[derive(Clone, Copy)]
struct Gap {
    cell: usize,
    corner: DVec2,
}

struct DartGrid {
    bounds: Rectangle,
    min_distance_squared: f32,
    /// The side of a cell: the minimum distance over √2, so that a cell holds at most one point.
    side: f64,
    size: UVec2,
    stride: usize,
    neighbour_offsets: [isize; NEIGHBOURS.len()],
    cells: Vec<Vec2>,
    stream: Stream,
}

impl DartGrid {
    fn new(bounds: Rectangle, distance: f64, stream: Stream, job: &Job) -> Result<Self> {
        // The distance is enlarged slightly, so that it still holds after rounding to single
        // precision.
        let distance = distance * (1.0 + 1e-6);
        let side = distance / SQRT_2;
        let size = (bounds.size() / side).ceil().as_uvec2().max(UVec2::ONE);
        let stride = size.x as usize + 2 * MARGIN;
        let count = stride * (size.y as usize + 2 * MARGIN);
        job.reserve((count * size_of::<Vec2>()) as u64)?;
        Ok(DartGrid {
            bounds,
            min_distance_squared: (distance * distance) as f32,
            side,
            size,
            stride,
            neighbour_offsets: NEIGHBOURS.map(|(x, y)| y * stride as isize + x),
            cells: vec![EMPTY; count],
            stream,
        })
    }

    fn blocks(&self) -> Vec<CellBlock> {
        let starts = |count: u32| (0..count).step_by(BLOCK_SIDE as usize);
        starts(self.size.y)
            .flat_map(|y| starts(self.size.x).map(move |x| UVec2::new(x, y)))
            .map(|first| (first, (self.size - first).min(UVec2::splat(BLOCK_SIDE))))
            .collect()
    }

    fn whole_cell(&self, cell: UVec2) -> Gap {
        Gap {
            cell: (cell.y as usize + MARGIN) * self.stride + cell.x as usize + MARGIN,
            corner: self.bounds.min + cell.as_dvec2() * self.side,
        }
    }

    /// Throws one dart per three cells of a block, at random cells.
    fn throw_sparse(&mut self, (first, size): CellBlock) {
        for _ in 0..size.element_product().div_ceil(3) {
            let [x, y] = size
                .to_array()
                .map(|count| self.stream.below(count as usize) as u32);
            self.throw_at(self.whole_cell(first + UVec2::new(x, y)), self.side);
        }
    }

    /// Throws darts at ever smaller gaps in a block, until almost none is left.
    fn fill(&mut self, (first, size): CellBlock) {
        let cells = (0..size.y).flat_map(|y| (0..size.x).map(move |x| first + UVec2::new(x, y)));
        let mut gaps: Vec<Gap> = cells.map(|cell| self.whole_cell(cell)).collect();
        gaps.retain(|gap| self.cells[gap.cell] == EMPTY);
        let mut side = self.side;
        for _ in 0..SUBDIVISIONS {
            for _ in 0..gaps.len() {
                let gap = gaps[self.stream.below(gaps.len())];
                self.throw_at(gap, side);
            }
            side /= 2.0;
            let mut quarters = Vec::with_capacity(gaps.len());
            for &gap in gaps.iter().filter(|gap| self.cells[gap.cell] == EMPTY) {
                quarters.extend(self.uncovered_quarters(gap, side));
            }
            gaps = quarters;
        }
    }

    /// The quarters of a gap, each `side` wide, that no single point's disc covers.
    fn uncovered_quarters(&self, gap: Gap, side: f64) -> impl Iterator<Item = Gap> {
        let corners =
            [DVec2::ZERO, DVec2::X, DVec2::Y, DVec2::ONE].map(|step| gap.corner + step * side);
        let centres = corners.map(|corner| (corner + side / 2.0).as_vec2());
        let xs = glam::Vec4::from(centres.map(|centre| centre.x));
        let ys = glam::Vec4::from(centres.map(|centre| centre.y));
        let half = side as f32 / 2.0;
        let mut nearest = glam::Vec4::INFINITY;
        for point in self.neighbours(gap.cell) {
            // The offset from the point to each quarter's farthest corner.
            let (x, y) = ((xs - point.x).abs() + half, (ys - point.y).abs() + half);
            nearest = nearest.min(x * x + y * y);
        }
        let (min_distance_squared, limit) = (self.min_distance_squared, self.bounds.max);
        corners
            .into_iter()
            .zip(nearest.to_array())
            .filter(move |&(corner, nearest)| {
                nearest >= min_distance_squared && corner.cmplt(limit).all()
            })
            .map(move |(corner, _)| Gap { corner, ..gap })
    }

    #[inline]
    fn throw_at(&mut self, gap: Gap, side: f64) {
        if self.cells[gap.cell] != EMPTY {
            return;
        }
        let position = gap.corner + DVec2::new(self.stream.unit(), self.stream.unit()) * side;
        let dart = position.as_vec2();
        // No early exit: a mispredicted branch costs more than the remaining distance tests.
        let squared_distances = self
            .neighbours(gap.cell)
            .map(|point| point.distance_squared(dart));
        let conflicts = squared_distances.filter(|&distance| distance < self.min_distance_squared);
        if conflicts.count() == 0 && self.bounds.contains(position) {
            self.cells[gap.cell] = dart;
        }
    }

    #[inline]
    fn neighbours(&self, cell: usize) -> impl Iterator<Item = Vec2> {
        self.neighbour_offsets
            .iter()
            .map(move |&step| self.cells[cell.wrapping_add_signed(step)])
    }
}
