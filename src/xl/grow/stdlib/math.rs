//! `java.lang.Math`, and a few common helpers such as `clamp`, `mix` and `smoothstep`.

use std::f64::consts::{E, PI};

use super::prelude::*;

/// A function from double to double.
macro_rules! unary {
    ($name:literal, $function:expr) => {
        pure(concat!("static double ", $name, "(double)"), |_, a| {
            ok($function(a[0].double()))
        })
    };
}

macro_rules! binary {
    ($name:literal, $function:expr) => {
        pure(
            concat!("static double ", $name, "(double, double)"),
            |_, a| ok($function(a[0].double(), a[1].double())),
        )
    };
}

pub(super) const CLASSES: &[NativeClass] = &[
    class(&named("Math"), Usage::Imported, MATH),
    class(&named("StrictMath"), Usage::Plain, MATH),
    functions(&[
        pure("static float DEG", |_, _| ok((PI / 180.0) as f32)),
        pure("static float R2D", |_, _| ok((180.0 / PI) as f32)),
        pure("static double clamp(double, double, double)", |_, a| {
            ok(min(max(a[0].double(), a[1].double()), a[2].double()))
        }),
        pure("static int clamp(int, int, int)", |_, a| {
            ok(a[0].int().max(a[1].int()).min(a[2].int()))
        }),
        pure("static double mix(double, double, double)", |_, a| {
            ok(a[0].double() + (a[1].double() - a[0].double()) * a[2].double())
        }),
        pure(
            "static double smoothstep(double, double, double)",
            |_, a| {
                let along = (a[2].double() - a[0].double()) / (a[1].double() - a[0].double());
                let along = along.clamp(0.0, 1.0);
                ok(along * along * (3.0 - 2.0 * along))
            },
        ),
    ]),
];

const MATH: &[Native] = &[
    pure("static double PI", |_, _| ok(PI)),
    pure("static double E", |_, _| ok(E)),
    unary!("sin", f64::sin),
    unary!("cos", f64::cos),
    unary!("tan", f64::tan),
    unary!("asin", f64::asin),
    unary!("acos", f64::acos),
    unary!("atan", f64::atan),
    unary!("sinh", f64::sinh),
    unary!("cosh", f64::cosh),
    unary!("tanh", f64::tanh),
    unary!("exp", f64::exp),
    unary!("expm1", f64::exp_m1),
    unary!("log", f64::ln),
    unary!("log10", f64::log10),
    unary!("log1p", f64::ln_1p),
    unary!("sqrt", f64::sqrt),
    unary!("cbrt", f64::cbrt),
    unary!("floor", f64::floor),
    unary!("ceil", f64::ceil),
    unary!("rint", f64::round_ties_even),
    unary!("toRadians", f64::to_radians),
    unary!("toDegrees", f64::to_degrees),
    unary!("abs", f64::abs),
    unary!("signum", signum),
    binary!("atan2", f64::atan2),
    binary!("pow", f64::powf),
    binary!("hypot", f64::hypot),
    binary!("copySign", f64::copysign),
    binary!("IEEEremainder", remainder),
    binary!("min", min),
    binary!("max", max),
    pure("static int abs(int)", |_, a| ok(a[0].int().wrapping_abs())),
    pure("static long abs(long)", |_, a| {
        ok(a[0].long().wrapping_abs())
    }),
    pure("static float abs(float)", |_, a| ok(a[0].float().abs())),
    pure("static float signum(float)", |_, a| {
        ok(signum(a[0].double()) as f32)
    }),
    pure("static int min(int, int)", |_, a| {
        ok(a[0].int().min(a[1].int()))
    }),
    pure("static int max(int, int)", |_, a| {
        ok(a[0].int().max(a[1].int()))
    }),
    pure("static long min(long, long)", |_, a| {
        ok(a[0].long().min(a[1].long()))
    }),
    pure("static long max(long, long)", |_, a| {
        ok(a[0].long().max(a[1].long()))
    }),
    pure("static float min(float, float)", |_, a| {
        ok(min(a[0].double(), a[1].double()) as f32)
    }),
    pure("static float max(float, float)", |_, a| {
        ok(max(a[0].double(), a[1].double()) as f32)
    }),
    pure("static int round(float)", |_, a| {
        ok(round(a[0].double()) as i32)
    }),
    pure("static long round(double)", |_, a| {
        ok(round(a[0].double()) as i64)
    }),
    pure("static int floorDiv(int, int)", |run, a| {
        ok(floor_division(run, a)?.0 as i32)
    }),
    pure("static int floorMod(int, int)", |run, a| {
        ok(floor_division(run, a)?.1 as i32)
    }),
    pure("static long floorDiv(long, long)", |run, a| {
        ok(floor_division(run, a)?.0)
    }),
    pure("static long floorMod(long, long)", |run, a| {
        ok(floor_division(run, a)?.1)
    }),
    Native::new("static double random()", Effect::Random, |run, _| {
        ok(run.random().next_double())
    }),
];

/// Propagates NaN, as Java's `min` does and Rust's does not.
fn min(a: f64, b: f64) -> f64 {
    if a < b || a.is_nan() { a } else { b }
}

fn max(a: f64, b: f64) -> f64 {
    if a > b || a.is_nan() { a } else { b }
}

fn signum(x: f64) -> f64 {
    if x == 0.0 { x } else { x.signum() }
}

/// Rounds halves towards positive infinity, as Java does.
fn round(x: f64) -> f64 {
    let floor = x.floor();
    if x - floor >= 0.5 { floor + 1.0 } else { floor }
}

fn remainder(x: f64, y: f64) -> f64 {
    x - y * (x / y).round_ties_even()
}

/// The quotient rounded down, and the remainder that goes with it.
fn floor_division(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<(i64, i64)> {
    let (x, y) = (arguments[0].long(), arguments[1].long());
    if y == 0 {
        return Err(run.throw("ArithmeticException", "division by zero"));
    }
    let (quotient, rest) = (x.wrapping_div(y), x.wrapping_rem(y));
    if rest != 0 && (rest < 0) != (y < 0) {
        return Ok((quotient - 1, rest + y));
    }
    Ok((quotient, rest))
}
