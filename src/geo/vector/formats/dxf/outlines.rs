//! The lines and polygons of DXF entities, with curves turned into segments.

use std::f64::consts::TAU;

use glam::{DAffine2, DVec2, DVec3};

use super::records::{Pair, Record, groups, number, numbers, point, points};
use crate::geo::vector::geometry::{PartKind, arc, arc_to};

/// The outlines of an entity in world coordinates; none if it is text, a block or the like.
pub(super) fn of(entity: &[Record<'_>]) -> Vec<(PartKind, Vec<DVec2>)> {
    const CLOSED: u32 = 1;
    const IS_3D: u32 = 8;
    const IS_MESH: u32 = 16 | 64;
    const SPLINE_FRAME: u32 = 16;
    let (record, pairs) = (&entity[0], &entity[0].pairs[..]);
    let (paths, is_in_world) = match record.kind {
        "LINE" => (vec![vec![point(pairs, 10), point(pairs, 11)]], true),
        "CIRCLE" => (vec![closed(circular_arc(pairs, 0.0, 360.0))], false),
        "ARC" => (
            vec![circular_arc(
                pairs,
                record.number_or(50, 0.0),
                record.number_or(51, 360.0),
            )],
            false,
        ),
        "ELLIPSE" => {
            let ratio = record.number_or(40, 1.0) * record.number_or(230, 1.0).signum();
            (
                vec![ellipse(
                    pairs,
                    ratio,
                    record.number_or(41, 0.0),
                    record.number_or(42, TAU),
                )],
                true,
            )
        }
        "LWPOLYLINE" => (
            vec![polyline(groups(pairs, 10), record.has_flag(CLOSED))],
            false,
        ),
        "POLYLINE" if !record.has_flag(IS_MESH) => {
            let vertices = entity
                .iter()
                .filter(|it| it.kind == "VERTEX" && !it.has_flag(SPLINE_FRAME));
            (
                vec![polyline(
                    vertices.map(|it| &it.pairs[..]),
                    record.has_flag(CLOSED),
                )],
                record.has_flag(IS_3D),
            )
        }
        "SPLINE" => {
            let path = spline(pairs, record.number_or(71, 3.0), 41);
            (
                vec![if record.has_flag(CLOSED) {
                    closed(path)
                } else {
                    path
                }],
                true,
            )
        }
        "HATCH" | "MPOLYGON" => (hatch_boundaries(pairs), false),
        _ => return Vec::new(),
    };
    let to_world = if is_in_world {
        DAffine2::IDENTITY
    } else {
        object_to_world(record)
    };
    let paths = paths.into_iter().filter(|path| path.len() > 1).enumerate();
    let outline = |(index, path): (usize, Vec<DVec2>)| {
        let is_closed = path.len() > 3 && path[0].distance(path[path.len() - 1]) < 1e-6;
        let kind = if is_closed {
            PartKind::ring(index)
        } else {
            PartKind::Line
        };
        (
            kind,
            path.into_iter()
                .map(|point| to_world.transform_point2(point))
                .collect(),
        )
    };
    paths.map(outline).collect()
}

/// From an entity's own coordinates to the world's, by AutoCAD's arbitrary axis algorithm. A
/// mirrored entity has its extrusion direction pointing down.
pub(super) fn object_to_world(record: &Record<'_>) -> DAffine2 {
    let normal = DVec3::new(
        record.number_or(210, 0.0),
        record.number_or(220, 0.0),
        record.number_or(230, 1.0),
    );
    let normal = normal.normalize_or(DVec3::Z);
    let reference = if normal.truncate().abs().max_element() < 1.0 / 64.0 {
        DVec3::Y
    } else {
        DVec3::Z
    };
    let x = reference.cross(normal).normalize();
    let elevation = record.number_or(38, record.number_or(30, 0.0));
    DAffine2::from_cols(
        x.truncate(),
        normal.cross(x).truncate(),
        normal.truncate() * elevation,
    )
}

fn closed(mut path: Vec<DVec2>) -> Vec<DVec2> {
    path.extend(
        path.first()
            .copied()
            .filter(|first| Some(first) != path.last()),
    );
    path
}

/// The anticlockwise turn from `start` to `end`; a whole turn if they are equal.
fn sweep(start: f64, end: f64) -> f64 {
    /// Files round a whole turn up or down.
    const ROUNDING: f64 = 1e-4;
    match (end - start).rem_euclid(TAU) {
        turn if (ROUNDING..TAU - ROUNDING).contains(&turn) => turn,
        _ => TAU,
    }
}

/// The angles are in degrees.
fn circular_arc(pairs: &[Pair<'_>], start: f64, end: f64) -> Vec<DVec2> {
    let (radius, start) = (number(pairs, 40).unwrap_or(0.0), start.to_radians());
    arc(
        point(pairs, 10),
        [DVec2::X * radius, DVec2::Y * radius],
        start,
        sweep(start, end.to_radians()),
    )
    .collect()
}

/// The angles are in radians.
fn ellipse(pairs: &[Pair<'_>], ratio: f64, start: f64, end: f64) -> Vec<DVec2> {
    let major = point(pairs, 11);
    arc(
        point(pairs, 10),
        [major, major.perp() * ratio],
        start,
        sweep(start, end),
    )
    .collect()
}

/// A vertex's bulge is the tangent of a quarter of the angle by which the next segment turns.
fn polyline<'r, 'a: 'r>(
    vertices: impl Iterator<Item = &'r [Pair<'a>]>,
    is_closed: bool,
) -> Vec<DVec2> {
    let mut vertices: Vec<(DVec2, f64)> = vertices
        .map(|pairs| (point(pairs, 10), number(pairs, 42).unwrap_or(0.0)))
        .collect();
    vertices.extend(vertices.first().copied().filter(|_| is_closed));
    let segments = vertices
        .windows(2)
        .flat_map(|ends| arc_to(ends[0].0, ends[1].0, 4.0 * ends[0].1.atan()));
    vertices
        .first()
        .map(|first| first.0)
        .into_iter()
        .chain(segments)
        .collect()
}

/// Samples a NURBS curve by de Boor's algorithm. Without valid knots, it joins the fit points.
fn spline(pairs: &[Pair<'_>], degree: f64, weight_code: i32) -> Vec<DVec2> {
    const MAX_DEGREE: usize = 11;
    const STEPS_PER_SPAN: usize = 12;
    let (degree, knots, controls) = (degree as usize, numbers(pairs, 40), points(pairs, 10));
    if !(1..=MAX_DEGREE).contains(&degree)
        || controls.len() <= degree
        || knots.len() != controls.len() + degree + 1
    {
        return points(pairs, 11);
    }
    let weights = numbers(pairs, weight_code);
    let homogeneous =
        |index: usize| controls[index].extend(1.0) * weights.get(index).unwrap_or(&1.0);
    let at = |span: usize, t: f64| {
        let mut blend: Vec<DVec3> = (span - degree..=span).map(homogeneous).collect();
        for level in 1..=degree {
            for index in (level..=degree).rev() {
                let (from, to) = (
                    knots[span - degree + index],
                    knots[span + 1 + index - level],
                );
                blend[index] = blend[index - 1].lerp(blend[index], (t - from) / (to - from));
            }
        }
        blend[degree].truncate() / blend[degree].z
    };
    let mut path = Vec::new();
    for span in (degree..controls.len()).filter(|&span| knots[span] < knots[span + 1]) {
        let knot = |step: usize| {
            knots[span] + (knots[span + 1] - knots[span]) * step as f64 / STEPS_PER_SPAN as f64
        };
        path.pop();
        path.extend((0..=STEPS_PER_SPAN).map(|step| at(span, knot(step))));
    }
    path
}

/// The rings of a hatch. Each is a polyline, or a chain of lines, arcs and splines.
fn hatch_boundaries(pairs: &[Pair<'_>]) -> Vec<Vec<DVec2>> {
    const IS_POLYLINE: u32 = 2;
    /// A box around a label, which the hatch leaves clear but which is no hole in the ground.
    const IS_TEXT_BOX: u32 = 8;
    // The boundaries lie between their count and the hatch's style, pattern or seed points.
    let start = pairs
        .iter()
        .position(|pair| pair.0 == 91)
        .unwrap_or(pairs.len());
    let length = pairs[start..]
        .iter()
        .position(|pair| matches!(pair.0, 75 | 76 | 98));
    let boundaries = groups(
        &pairs[start..start + length.unwrap_or(pairs.len() - start)],
        92,
    );
    let ring = |boundary: &[Pair<'_>]| match number(boundary, 92).unwrap_or(0.0) as u32 {
        flags if flags & IS_TEXT_BOX != 0 => Vec::new(),
        flags if flags & IS_POLYLINE != 0 => polyline(groups(boundary, 10), true),
        _ => closed(groups(boundary, 72).flat_map(hatch_edge).collect()),
    };
    boundaries.map(ring).collect()
}

fn hatch_edge(edge: &[Pair<'_>]) -> Vec<DVec2> {
    let value = |code| number(edge, code).unwrap_or(0.0);
    // A clockwise arc stores its angles mirrored, and is found by running it backwards.
    let is_clockwise = number(edge, 73) == Some(0.0);
    let (start, end) = match is_clockwise {
        true => (-value(51), -value(50)),
        false => (value(50), value(51)),
    };
    let mut path = match value(72) as u32 {
        1 => return vec![point(edge, 10), point(edge, 11)],
        2 => circular_arc(edge, start, end),
        3 => {
            // Unlike an ELLIPSE, an edge gives true angles, and not the curve's parameters.
            let parameter = |angle: f64| {
                angle
                    .to_radians()
                    .sin()
                    .atan2(value(40) * angle.to_radians().cos())
            };
            ellipse(edge, value(40), parameter(start), parameter(end))
        }
        _ => return spline(edge, value(94), 42),
    };
    if is_clockwise {
        path.reverse();
    }
    path
}
