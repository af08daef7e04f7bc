//! Splines (Catmull–Rom, monotone cubic, B-spline), and polylines parameterised by arc length.

use std::ops::{Add, Mul, Sub};

use glam::{DMat3, DQuat, DVec3, DVec4};

/// The number of straight segments between two consecutive points of a spline.
const SEGMENTS_PER_SPAN: usize = 32;

/// The point at `t`, from 0 to 1, between the middle two of four points on a Catmull–Rom spline.
pub(crate) fn catmull_rom<T>([a, b, c, d]: [T; 4], t: f64) -> T
where
    T: Copy + Add<Output = T> + Sub<Output = T> + Mul<f64, Output = T>,
{
    hermite([b, c], [(c - a) * 0.5, (d - b) * 0.5], t)
}

/// Cubic Hermite interpolation between two end points with these slopes, at `t` from 0 to 1.
fn hermite<T>([from, to]: [T; 2], slopes: [T; 2], t: f64) -> T
where
    T: Copy + Add<Output = T> + Sub<Output = T> + Mul<f64, Output = T>,
{
    from + (to - from) * (t * t * (3.0 - 2.0 * t))
        + slopes[0] * (t * (1.0 - t) * (1.0 - t))
        + slopes[1] * (t * t * (t - 1.0))
}

/// Monotone cubic interpolation of evenly spaced values, at `p` from 0 to 1. It never overshoots
/// the values: the slope at each is the harmonic mean of the differences on both sides, or 0 at an
/// extremum.
pub(crate) fn monotone_cubic(values: &[f64], p: f64) -> f64 {
    let last = values.len() - 1;
    if last == 0 {
        return values[0];
    }
    let step = |span: usize| values[span.min(last - 1) + 1] - values[span.min(last - 1)];
    let slope = |at: usize| {
        let (before, after) = (step(at.saturating_sub(1)), step(at));
        if before * after > 0.0 {
            2.0 * before * after / (before + after)
        } else {
            0.0
        }
    };
    let scaled = p.clamp(0.0, 1.0) * last as f64;
    if scaled.fract() == 0.0 {
        return values[scaled as usize];
    }
    let span = scaled as usize;
    let ends = [values[span], values[span + 1]];
    hermite(ends, [slope(span), slope(span + 1)], scaled.fract())
}

/// The point at `p`, from 0 to 1, of a B-spline in homogeneous coordinates, by de Boor's algorithm.
/// There are `degree + 1` more knots than control points.
pub(crate) fn de_boor(control: &[DVec4], knots: &[f64], p: f64) -> DVec4 {
    let degree = knots.len() - control.len() - 1;
    let t = knots[degree] + p * (knots[control.len()] - knots[degree]);
    let span = knots[degree + 1..control.len()].partition_point(|knot| *knot <= t);
    let mut points = control[span..=span + degree].to_vec();
    for level in 1..=degree {
        for at in (level..=degree).rev() {
            let (low, high) = (knots[span + at], knots[span + at + degree + 1 - level]);
            let alpha = if high > low {
                (t - low) / (high - low)
            } else {
                0.0
            };
            points[at] = points[at - 1].lerp(points[at], alpha);
        }
    }
    points[degree]
}

/// A clamped uniform knot vector: the B-spline starts and ends at its outermost control points.
pub(crate) fn clamped_knots(count: usize, degree: usize) -> Vec<f64> {
    let knot = |index: usize| (index.clamp(degree, count) - degree) as f64;
    (0..=count + degree).map(knot).collect()
}

/// Rotates `axes` along the shortest arc so that z points along `head`.
pub(crate) fn align_head(axes: DMat3, head: DVec3) -> DMat3 {
    match head.try_normalize() {
        Some(head) => {
            DMat3::from_quat(DQuat::from_rotation_arc(axes.z_axis.normalize(), head)) * axes
        }
        None => axes,
    }
}

/// A curve made of short straight segments, parameterised by arc length.
pub(crate) struct Polyline {
    points: Vec<DVec3>,
    /// The arc length from the start to each point.
    distances: Vec<f64>,
}

impl Polyline {
    /// The polyline that joins at least two points.
    pub fn new(points: Vec<DVec3>) -> Polyline {
        let mut distances = vec![0.0];
        for (index, pair) in points.windows(2).enumerate() {
            distances.push(distances[index] + pair[0].distance(pair[1]));
        }
        Polyline { points, distances }
    }

    /// A Catmull–Rom spline through at least two points. It is closed if the last point repeats the
    /// first.
    pub fn spline_through(points: &[DVec3]) -> Polyline {
        let last = points.len() - 1;
        let (before, after) = if last > 2 && points[0] == points[last] {
            (points[last - 1], points[1])
        } else {
            (
                2.0 * points[0] - points[1],
                2.0 * points[last] - points[last - 1],
            )
        };
        let padded = [&[before], points, &[after]].concat();
        let spans = padded.windows(4).flat_map(|span| {
            let span = [span[0], span[1], span[2], span[3]];
            (0..SEGMENTS_PER_SPAN)
                .map(move |segment| catmull_rom(span, segment as f64 / SEGMENTS_PER_SPAN as f64))
        });
        Polyline::new(spans.chain([points[last]]).collect())
    }

    pub fn length(&self) -> f64 {
        self.distances[self.distances.len() - 1]
    }

    /// The number of straight segments.
    pub fn segment_count(&self) -> usize {
        self.points.len() - 1
    }

    pub fn is_closed(&self) -> bool {
        self.points[0].distance(self.points[self.points.len() - 1]) <= 1e-9 * self.length()
    }

    /// Twice the signed area enclosed in the xy plane; negative if the curve runs clockwise.
    pub fn twice_signed_area(&self) -> f64 {
        let from_start = |index: usize| self.points[index] - self.points[0];
        (1..self.points.len())
            .map(|at| from_start(at - 1).cross(from_start(at)).z)
            .sum()
    }

    /// The point at `fraction` of the arc length.
    pub fn point(&self, fraction: f64) -> DVec3 {
        let distance = fraction.clamp(0.0, 1.0) * self.length();
        let after = self.distances.partition_point(|at| *at < distance);
        let after = after.clamp(1, self.points.len() - 1);
        let (start, end) = (self.distances[after - 1], self.distances[after]);
        let t = if end > start {
            (distance - start) / (end - start)
        } else {
            0.0
        };
        self.points[after - 1].lerp(self.points[after], t)
    }

    /// The unit tangent at `fraction` of the arc length; zero if the curve has no length.
    pub fn tangent(&self, fraction: f64) -> DVec3 {
        let half_step = 0.5 / self.segment_count() as f64;
        let ends = [fraction - half_step, fraction + half_step];
        let [before, after] = ends.map(|at| {
            self.point(if self.is_closed() {
                at.rem_euclid(1.0)
            } else {
                at
            })
        });
        (after - before).normalize_or_zero()
    }
}

/// Linear interpolation of evenly spaced points, at `p` from 0 to 1.
pub(crate) fn interpolate(points: &[f64], p: f64) -> f64 {
    let last = points.len() - 1;
    let scaled = p.clamp(0.0, 1.0) * last as f64;
    let before = (scaled as usize).min(last);
    let (from, to) = (points[before], points[(before + 1).min(last)]);
    from + (to - from) * (scaled - before as f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_monotone_curve_meets_its_values_and_stays_between_them() {
        let values = [0.0, 1.0, 1.0, 0.1, 0.0];
        for step in 0..=400 {
            let (value, span) = (
                monotone_cubic(&values, step as f64 / 400.0),
                (step / 100).min(3),
            );
            let (from, to) = (values[span], values[span + 1]);
            assert!((from.min(to)..=from.max(to)).contains(&value));
        }
        assert_eq!(monotone_cubic(&values, 0.75), 0.1);
        assert!((monotone_cubic(&[2.0, 4.0], 0.3) - 2.6).abs() < 1e-12);
    }

    #[test]
    fn a_rational_b_spline_draws_an_exact_half_circle() {
        let corner = |x: f64| DVec4::new(x, 1.0, 0.0, 1.0) * 0.5_f64.sqrt();
        let on_circle = |x, y| DVec4::new(x, y, 0.0, 1.0);
        let control = [
            on_circle(1.0, 0.0),
            corner(1.0),
            on_circle(0.0, 1.0),
            corner(-1.0),
            on_circle(-1.0, 0.0),
        ];
        let knots = [0.0, 0.0, 0.0, 1.0, 1.0, 2.0, 2.0, 2.0];
        for step in 0..=10 {
            let point = de_boor(&control, &knots, f64::from(step) / 10.0);
            assert!((point.truncate().length() / point.w - 1.0).abs() < 1e-12);
        }
        assert_eq!(de_boor(&control, &clamped_knots(5, 3), 1.0), control[4]);
    }
}
