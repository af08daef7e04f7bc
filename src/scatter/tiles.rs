//! Poisson-disk corner tiles (Lagae and Dutré 2006), a variant of Wang tiles: they join without
//! seams and tile the plane without a period.
//!
//! Each corner of a square grid gets one of two colours at random. The points near a corner depend
//! on that corner's colour alone, those along an edge on the edge's two corners, and the rest on
//! all four corners. So sixteen tiles cover any area, and the minimum distance holds across every
//! edge.

use std::f64::consts::FRAC_1_SQRT_2;

use glam::DVec2;

use super::probability::uniform;
use super::{Rectangle, Thinner};
use crate::base::error::Result;
use crate::base::random::Stream;

/// The number of points per squared minimum distance, as measured on large patterns.
pub(super) const PACKING: f64 = 0.645;
/// The side of a tile. Lengths in this file are in units of the minimum distance.
pub(super) const SIDE: f64 = 12.0;
/// Half the width of an edge's strip, which keeps the interiors of two tiles the minimum distance
/// apart.
const EDGE_HALF_WIDTH: f64 = 0.5;
/// Half the width of a corner's square, which keeps the strips of two edges the minimum distance
/// apart.
const CORNER_HALF_WIDTH: f64 = EDGE_HALF_WIDTH + FRAC_1_SQRT_2;
/// Darts thrown per unit of area.
const DARTS_PER_AREA: f64 = 60.0;

pub(super) fn generate(distance: f64, thinner: &mut Thinner<'_>) -> Result<()> {
    let (bounds, key) = (thinner.region.bounds, thinner.region.key);
    let tiles = tile_set(&mut key.stream());
    // The distance is enlarged slightly, so that it still holds after rounding to single precision.
    let distance = distance + bounds.max.abs().max(bounds.min.abs()).max_element() * 2e-7;
    let counts = (bounds.size() / (SIDE * distance)).ceil().as_u64vec2();
    let color = |x: u64, y: u64| (key.child(6).child(x).child(y).0 & 1) as usize;
    for y in 0..counts.y {
        for x in 0..counts.x {
            let tile = color(x, y)
                | color(x + 1, y) << 1
                | color(x, y + 1) << 2
                | color(x + 1, y + 1) << 3;
            let corner = DVec2::new(x as f64, y as f64) * SIDE;
            for &point in &tiles[tile] {
                thinner.offer(bounds.min + (corner + point) * distance)?;
            }
        }
    }
    Ok(())
}

/// The points of each tile. The bits of its index are the colours of its corners: south-west,
/// south-east, north-west, north-east.
fn tile_set(stream: &mut Stream) -> Vec<Vec<DVec2>> {
    let around_corner = Rectangle::around(DVec2::ZERO, DVec2::splat(2.0 * CORNER_HALF_WIDTH));
    let corners = [(); 2].map(|()| fill(around_corner, &[], &[], stream));
    let edges = [DVec2::X, DVec2::Y].map(|along| {
        let across = DVec2::ONE - along;
        let strip = Rectangle {
            min: along * CORNER_HALF_WIDTH - across * EDGE_HALF_WIDTH,
            max: along * (SIDE - CORNER_HALF_WIDTH) + across * EDGE_HALF_WIDTH,
        };
        [0, 1, 2, 3].map(|ends: usize| {
            let fixed = translated(&[
                (&corners[ends & 1], DVec2::ZERO),
                (&corners[ends >> 1], along),
            ]);
            fill(strip, &[], &fixed, stream)
        })
    });
    let whole = Rectangle::around(DVec2::splat(SIDE / 2.0), DVec2::splat(SIDE));
    let inside = Rectangle::around(whole.centre(), whole.size() - 2.0 * EDGE_HALF_WIDTH);
    let corner_squares = [DVec2::ZERO, DVec2::X, DVec2::Y, DVec2::ONE]
        .map(|corner| Rectangle::around(corner * SIDE, around_corner.size()));
    let tile = |index: usize| {
        let [sw, se, nw, ne] = [0, 1, 2, 3].map(|bit| index >> bit & 1);
        let mut points = translated(&[
            (&corners[sw], DVec2::ZERO),
            (&corners[se], DVec2::X),
            (&corners[nw], DVec2::Y),
            (&corners[ne], DVec2::ONE),
            (&edges[0][sw | se << 1], DVec2::ZERO),
            (&edges[0][nw | ne << 1], DVec2::Y),
            (&edges[1][sw | nw << 1], DVec2::ZERO),
            (&edges[1][se | ne << 1], DVec2::X),
        ]);
        points.extend(fill(inside, &corner_squares, &points, stream));
        points.retain(|&point| whole.contains(point));
        points
    };
    (0..16).map(tile).collect()
}

/// The points of several patches, each translated by whole tiles.
fn translated(patches: &[(&Vec<DVec2>, DVec2)]) -> Vec<DVec2> {
    patches
        .iter()
        .flat_map(|&(points, tiles)| points.iter().map(move |&point| point + tiles * SIDE))
        .collect()
}

/// Throws darts at a patch, outside its `holes` and at least the minimum distance from the `fixed`
/// points.
fn fill(patch: Rectangle, holes: &[Rectangle], fixed: &[DVec2], stream: &mut Stream) -> Vec<DVec2> {
    // Darts crowd along a free edge. Throwing into a margin too, and dropping those darts
    // afterwards, evens that out.
    let is_interior = !holes.is_empty();
    let margin = if is_interior { 0.0 } else { 0.8 };
    let target = Rectangle::around(patch.centre(), patch.size() + margin);
    let mut points = fixed.to_vec();
    for _ in 0..(target.area() * DARTS_PER_AREA) as usize {
        let dart = uniform(target, stream);
        let is_clear = points
            .iter()
            .all(|point| point.distance_squared(dart) >= 1.0);
        if is_clear && !holes.iter().any(|hole| hole.contains(dart)) {
            points.push(dart);
        }
    }
    points.drain(..fixed.len());
    points.retain(|&point| patch.contains(point));
    points
}
