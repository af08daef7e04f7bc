//! Tiles of thrown darts that join without seams and never fall into a period.
//!
//! Each corner of a square grid has one of two colours at random. The points near a corner depend
//! on its colour alone, those along an edge on its two ends, and the rest on all four corners: so
//! sixteen tiles cover any area, and the least distance holds across every edge.

use std::f64::consts::FRAC_1_SQRT_2;

use glam::DVec2;

use super::probability::uniform;
use super::{Rectangle, Sieve};
use crate::base::error::Result;
use crate::base::random::Stream;

/// Points to a square whose side is the least distance, as measured on large patterns.
pub(super) const PACKING: f64 = 0.645;
/// Lengths here are in least distances.
pub(super) const SIDE: f64 = 12.0;
/// Half the width of an edge's strip, which keeps the insides of two tiles out of reach.
const EDGE: f64 = 0.5;
/// Half the width of a corner's square, which keeps the strips of two edges out of reach.
const CORNER: f64 = EDGE + FRAC_1_SQRT_2;
/// Darts thrown at each unit of area.
const DARTS: f64 = 60.0;

pub(super) fn lay(distance: f64, sieve: &mut Sieve<'_>) -> Result<()> {
    let (bounds, key) = (sieve.region.bounds, sieve.region.key);
    let tiles = tile_set(&mut key.stream());
    // A hair more than is asked for, to outweigh rounding in single precision.
    let distance = distance + bounds.max.abs().max(bounds.min.abs()).max_element() * 2e-7;
    let counts = (bounds.size() / (SIDE * distance)).ceil().as_u64vec2();
    let colour = |x: u64, y: u64| (key.child(6).child(x).child(y).0 & 1) as usize;
    for y in 0..counts.y {
        for x in 0..counts.x {
            let tile = colour(x, y)
                | colour(x + 1, y) << 1
                | colour(x, y + 1) << 2
                | colour(x + 1, y + 1) << 3;
            let corner = DVec2::new(x as f64, y as f64) * SIDE;
            for &point in &tiles[tile] {
                sieve.offer(bounds.min + (corner + point) * distance)?;
            }
        }
    }
    Ok(())
}

/// The points of each tile. The bits of its index are the colours of its corners: south-west,
/// south-east, north-west, north-east.
fn tile_set(stream: &mut Stream) -> Vec<Vec<DVec2>> {
    let around_corner = Rectangle::around(DVec2::ZERO, DVec2::splat(2.0 * CORNER));
    let corners = [(); 2].map(|()| fill(around_corner, &[], &[], stream));
    let edges = [DVec2::X, DVec2::Y].map(|along| {
        let across = DVec2::ONE - along;
        let strip = Rectangle {
            min: along * CORNER - across * EDGE,
            max: along * (SIDE - CORNER) + across * EDGE,
        };
        [0, 1, 2, 3].map(|ends: usize| {
            let fixed = moved(&[
                (&corners[ends & 1], DVec2::ZERO),
                (&corners[ends >> 1], along),
            ]);
            fill(strip, &[], &fixed, stream)
        })
    });
    let whole = Rectangle::around(DVec2::splat(SIDE / 2.0), DVec2::splat(SIDE));
    let inside = Rectangle::around(whole.centre(), whole.size() - 2.0 * EDGE);
    let corner_squares = [DVec2::ZERO, DVec2::X, DVec2::Y, DVec2::ONE]
        .map(|corner| Rectangle::around(corner * SIDE, around_corner.size()));
    let tile = |index: usize| {
        let [sw, se, nw, ne] = [0, 1, 2, 3].map(|bit| index >> bit & 1);
        let mut points = moved(&[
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

/// The points of several patches, each moved by whole tiles.
fn moved(patches: &[(&Vec<DVec2>, DVec2)]) -> Vec<DVec2> {
    patches
        .iter()
        .flat_map(|&(points, tiles)| points.iter().map(move |&point| point + tiles * SIDE))
        .collect()
}

/// Throws darts at a patch, outside its `holes` and clear of the `fixed` points.
fn fill(patch: Rectangle, holes: &[Rectangle], fixed: &[DVec2], stream: &mut Stream) -> Vec<DVec2> {
    // Darts crowd along a free edge. Those that go into a margin, and are dropped, even that out.
    let is_last = !holes.is_empty();
    let margin = if is_last { 0.0 } else { 0.8 };
    let board = Rectangle::around(patch.centre(), patch.size() + margin);
    let mut points = fixed.to_vec();
    for _ in 0..(board.area() * DARTS) as usize {
        let dart = uniform(board, stream);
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
