//! The operators, functions and constants of formulas.

use std::f64::consts::{E, PI};
use std::ops::RangeInclusive;

use super::FormulaFn;
use crate::base::random::Key;
use crate::nodes::framework::geometry::spline::interpolate;

pub(super) const CONSTANTS: &[(&str, f64)] = &[
    ("PI", PI),
    ("E", E),
    ("DEG", PI / 180.0),
    ("true", 1.0),
    ("false", 0.0),
];

/// The precedence of the power operator, which is the only right-associative one.
pub(super) const POWER: u8 = 7;

/// Each operator's symbol, precedence and function. A symbol is listed before any symbol that is a
/// prefix of it.
pub(super) const OPERATORS: &[(&str, u8, FormulaFn)] = &[
    ("||", 1, |a| f64::from(a[0] != 0.0 || a[1] != 0.0)),
    ("&&", 2, |a| f64::from(a[0] != 0.0 && a[1] != 0.0)),
    ("==", 3, |a| f64::from(a[0] == a[1])),
    ("!=", 3, |a| f64::from(a[0] != a[1])),
    ("<=", 4, |a| f64::from(a[0] <= a[1])),
    (">=", 4, |a| f64::from(a[0] >= a[1])),
    ("<", 4, |a| f64::from(a[0] < a[1])),
    (">", 4, |a| f64::from(a[0] > a[1])),
    ("+", 5, |a| a[0] + a[1]),
    ("-", 5, |a| a[0] - a[1]),
    ("**", POWER, |a| a[0].powf(a[1])),
    ("*", 6, |a| a[0] * a[1]),
    ("/", 6, |a| a[0] / a[1]),
    ("%", 6, |a| a[0] % a[1]),
];

/// Each function's name, arity and implementation.
pub(super) const FUNCTIONS: &[(&str, RangeInclusive<usize>, FormulaFn)] = &[
    ("abs", 1..=1, |a| a[0].abs()),
    ("acos", 1..=1, |a| a[0].acos()),
    ("asin", 1..=1, |a| a[0].asin()),
    ("atan", 1..=1, |a| a[0].atan()),
    ("atan2", 2..=2, |a| a[0].atan2(a[1])),
    ("ceil", 1..=1, |a| a[0].ceil()),
    ("clamp", 3..=3, |a| {
        if a[0] < a[1] {
            a[1]
        } else if a[0] > a[2] {
            a[2]
        } else {
            a[0]
        }
    }),
    ("cos", 1..=1, |a| a[0].cos()),
    ("curve", 2..=usize::MAX, |a| interpolate(&a[1..], a[0])),
    ("exp", 1..=1, |a| a[0].exp()),
    ("floor", 1..=1, |a| a[0].floor()),
    ("hypot", 2..=2, |a| a[0].hypot(a[1])),
    ("log", 1..=1, |a| a[0].ln()),
    ("log10", 1..=1, |a| a[0].log10()),
    ("max", 2..=2, |a| a[0].max(a[1])),
    ("min", 2..=2, |a| a[0].min(a[1])),
    ("mix", 3..=3, |a| a[0] + (a[1] - a[0]) * a[2]),
    ("noise", 1..=2, |a| noise(a[0], *a.get(1).unwrap_or(&0.0))),
    ("pow", 2..=2, |a| a[0].powf(a[1])),
    ("round", 1..=1, |a| (a[0] + 0.5).floor()),
    ("sin", 1..=1, |a| a[0].sin()),
    ("smoothstep", 3..=3, |a| {
        smoothstep((a[2] - a[0]) / (a[1] - a[0]))
    }),
    ("sqrt", 1..=1, |a| a[0].sqrt()),
    ("tan", 1..=1, |a| a[0].tan()),
];

fn smoothstep(t: f64) -> f64 {
    let t = t.clamp(0.0, 1.0);
    t * t * (3.0 - 2.0 * t)
}

/// Smooth value noise from 0 to 1, with features about one unit wide.
fn noise(x: f64, y: f64) -> f64 {
    let row = |y: f64| {
        let corner = |x: f64| Key(x as i64 as u64).child(y as i64 as u64).unit();
        let ends = [corner(x.floor()), corner(x.floor() + 1.0)];
        interpolate(&ends, smoothstep(x - x.floor()))
    };
    interpolate(
        &[row(y.floor()), row(y.floor() + 1.0)],
        smoothstep(y - y.floor()),
    )
}
