//! Interval arithmetic: bounds on a formula's value, given bounds on its inputs.

use super::{Formula, FormulaFn, PostfixOp};

/// The numbers from `low` to `high`. Only [`Interval::ANY`] may also stand for NaN.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub const ANY: Interval = Interval::new(f64::NEG_INFINITY, f64::INFINITY);
    const EITHER: Interval = Interval::new(0.0, 1.0);

    pub const fn new(low: f64, high: f64) -> Interval {
        Interval { low, high }
    }

    fn point(number: f64) -> Interval {
        if number.is_finite() {
            Interval::new(number, number)
        } else {
            Interval::ANY
        }
    }

    fn union(self, other: Interval) -> Interval {
        Interval::new(self.low.min(other.low), self.high.max(other.high))
    }

    fn has_zero(self) -> bool {
        self.low <= 0.0 && self.high >= 0.0
    }

    fn abs(self) -> Interval {
        let (near, far) = (
            self.low.abs().min(self.high.abs()),
            self.low.abs().max(self.high.abs()),
        );
        Interval::new(if self.has_zero() { 0.0 } else { near }, far)
    }

    /// 1 where it is not 0.
    fn truth(self) -> Interval {
        Interval::new(
            f64::from(!self.has_zero()),
            f64::from(self != Interval::point(0.0)),
        )
    }
}

impl Formula {
    /// Bounds on the value, for any inputs within their bounds.
    pub fn range(&self, inputs: &[Interval]) -> Interval {
        let mut stack = Vec::new();
        for op in &self.ops {
            let range = match *op {
                PostfixOp::Number(number) => Interval::point(number),
                PostfixOp::Input(index) => inputs[index],
                PostfixOp::Apply(count, function, name) => {
                    let arguments = stack.split_off(stack.len() - count);
                    apply(name, function, &arguments)
                }
            };
            stack.push(range);
        }
        stack[0]
    }
}

fn apply(name: &str, function: FormulaFn, arguments: &[Interval]) -> Interval {
    let is_bounded = !arguments.contains(&Interval::ANY);
    match (name, arguments) {
        ("&&" | "||" | "!", _) => at_corners(
            function,
            &arguments.iter().map(|it| it.truth()).collect::<Vec<_>>(),
        ),
        ("?", &[condition, then, otherwise]) => match condition.truth() {
            Interval { low: 1.0, .. } => then,
            Interval { high: 0.0, .. } => otherwise,
            _ => then.union(otherwise),
        },
        ("<" | "<=" | ">" | ">=", _) if is_bounded => at_corners(function, arguments),
        ("<" | "<=" | ">" | ">=" | "==" | "!=", _) => Interval::EITHER,
        _ if !is_bounded => Interval::ANY,
        ("noise", _) => Interval::new(-1e-9, 1.0 + 1e-9),
        ("abs" | "hypot", _) => at_corners(
            function,
            &arguments.iter().map(|it| it.abs()).collect::<Vec<_>>(),
        ),
        (
            "**" | "pow",
            &[
                base,
                Interval {
                    low: 2.0,
                    high: 2.0,
                },
            ],
        ) => at_corners(function, &[base.abs(), arguments[1]]),
        ("/", &[_, divisor]) if !divisor.has_zero() => at_corners(function, arguments),
        ("smoothstep", &[from, to, _]) if from.low == from.high && to.low == to.high => {
            at_corners(function, arguments)
        }
        ("+" | "-" | "*" | "min" | "max" | "sqrt" | "exp" | "floor" | "ceil" | "round", _) => {
            at_corners(function, arguments)
        }
        ("clamp", &[_, low, high]) if low.high <= high.low => at_corners(function, arguments),
        _ => Interval::ANY,
    }
}

/// The range of a function of up to three arguments that is monotonic in each.
fn at_corners(function: FormulaFn, arguments: &[Interval]) -> Interval {
    let corner = |bits: usize| {
        let ends = arguments.iter().enumerate().map(|(index, it)| {
            if bits >> index & 1 == 0 {
                it.low
            } else {
                it.high
            }
        });
        Interval::point(function(&ends.collect::<Vec<_>>()))
    };
    (1..1 << arguments.len())
        .map(corner)
        .fold(corner(0), Interval::union)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random::Key;

    #[test]
    fn every_value_lies_within_the_range() {
        let mut stream = Key(1).stream();
        for text in [
            "abs(x - 3) < 2 && y > -1",
            "hypot(x, y) < 3 || !(x * y > 1)",
            "1 - (x**2 + y**2) / 9",
            "x > 0 ? y : -y",
            "sqrt(x) * y",
            "smoothstep(4, 1, hypot(x, y)) * noise(x, y)",
            "clamp(x / y, 0, 1)",
            "max(x, y) - min(x, floor(y))",
            "x == round(y)",
        ] {
            let formula = Formula::parse(text).unwrap();
            let mut is_ever_bounded = false;
            for _ in 0..500 {
                let starts = [(); 2].map(|()| 12.0 * stream.unit() - 6.0);
                let boxes = starts.map(|low| Interval::new(low, low + 4.0 * stream.unit()));
                let point = boxes.map(|it| it.low + (it.high - it.low) * stream.unit());
                let (range, value) = (formula.range(&boxes), formula.evaluate(&point));
                assert!(
                    range == Interval::ANY || (range.low..=range.high).contains(&value),
                    "{text} at {point:?}"
                );
                is_ever_bounded |= range != Interval::ANY;
            }
            assert!(is_ever_bounded, "{text}");
        }
    }
}
