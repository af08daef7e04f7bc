//! Grids scattered heights through a triangulated irregular network (TIN): linear interpolation on
//! their Delaunay triangulation, which also spans the gaps under buildings and crowns.

use glam::{DVec2, DVec3};
use rustc_hash::FxHashMap;
use spade::{DelaunayTriangulation, HasPosition, Point2, Triangulation};

use super::damaged;
use crate::base::error::Result;
use crate::base::job::Job;

struct Vertex(DVec3);

impl HasPosition for Vertex {
    type Scalar = f64;

    fn position(&self) -> Point2<f64> {
        Point2::new(self.0.x, self.0.y)
    }
}

/// The height at the centre of each cell, row by row. `points` and the rectangles `covered` are in
/// pixel coordinates; a cell outside all of those is NaN.
pub(super) fn rasterise(
    points: impl Iterator<Item = DVec3>,
    (columns, rows): (usize, usize),
    covered: &[(DVec2, DVec2)],
    job: &Job,
) -> Result<Vec<f32>> {
    /// A vertex with its share of the edges and faces, and the builder's own arrays.
    const VERTEX_BYTES: u64 = 260;
    let vertices = thin(points, job)?;
    job.reserve(vertices.len() as u64 * VERTEX_BYTES)?;
    let mesh = DelaunayTriangulation::<Vertex>::bulk_load(vertices)
        .map_err(|_| damaged("its points have no finite place"))?;
    let size = DVec2::new(columns as f64, rows as f64);
    let mut heights = vec![f32::NAN; columns * rows];
    for face in mesh.inner_faces() {
        job.checkpoint()?;
        fill_triangle(
            face.vertices().map(|vertex| vertex.data().0),
            size,
            &mut heights,
        );
    }
    let mut is_covered = vec![false; heights.len()];
    for (low, high) in covered {
        let (first, end) = (
            low.floor().clamp(DVec2::ZERO, size),
            high.ceil().clamp(DVec2::ZERO, size),
        );
        for row in first.y as usize..end.y as usize {
            is_covered[row * columns..][first.x as usize..end.x as usize].fill(true);
        }
    }
    for (index, height) in heights.iter_mut().enumerate() {
        if !is_covered[index] {
            *height = f32::NAN;
        } else if height.is_nan() {
            // Between the outermost ground points and the edge of the scan.
            job.checkpoint()?;
            let centre = Point2::new(
                (index % columns) as f64 + 0.5,
                (index / columns) as f64 + 0.5,
            );
            *height = mesh
                .nearest_neighbor(centre)
                .map_or(f32::NAN, |vertex| vertex.data().0.z as f32);
        }
    }
    Ok(heights)
}

/// The centroid of the points in each cell. Unlike their mean height at the cell's centre, it lies
/// on any slope that they lie on.
fn thin(points: impl Iterator<Item = DVec3>, job: &Job) -> Result<Vec<Vertex>> {
    const CHECK_INTERVAL: usize = 1 << 16;
    let mut sums = FxHashMap::<(i32, i32), (DVec3, u32)>::default();
    for (index, point) in points.enumerate() {
        if index.is_multiple_of(CHECK_INTERVAL) {
            job.checkpoint()?;
        }
        let sum = sums
            .entry((point.y.floor() as i32, point.x.floor() as i32))
            .or_default();
        *sum = (sum.0 + point, sum.1 + 1);
    }
    let mut sums: Vec<_> = sums.into_iter().collect();
    sums.sort_unstable_by_key(|entry| entry.0);
    Ok(sums
        .into_iter()
        .map(|(_, (sum, count))| Vertex(sum / f64::from(count)))
        .collect())
}

/// Sets the cells whose centres lie in the triangle, one row at a time.
fn fill_triangle(corners: [DVec3; 3], size: DVec2, heights: &mut [f32]) {
    let centres = |from: f64, to: f64, count: f64| {
        (from - 0.5).ceil().max(0.0) as usize..((to - 0.5).floor() + 1.0).min(count) as usize
    };
    let [a, b, c] = corners;
    for row in centres(a.y.min(b.y).min(c.y), a.y.max(b.y).max(c.y), size.y) {
        let y = row as f64 + 0.5;
        let crossing = |(from, to): (DVec3, DVec3)| {
            Some((y - from.y) / (to.y - from.y))
                .filter(|t| (0.0..=1.0).contains(t))
                .map(|t| from.lerp(to, t))
        };
        let crossings = [(a, b), (b, c), (c, a)].map(crossing).into_iter().flatten();
        let by_x = |p: &DVec3, q: &DVec3| p.x.total_cmp(&q.x);
        let Some((left, right)) = crossings.clone().min_by(by_x).zip(crossings.max_by(by_x)) else {
            continue;
        };
        for column in centres(left.x, right.x, size.x) {
            let share = (column as f64 + 0.5 - left.x) / (right.x - left.x).max(f64::MIN_POSITIVE);
            heights[row * size.x as usize + column] = left.lerp(right, share).z as f32;
        }
    }
}
