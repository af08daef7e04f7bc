//! Formulas: arithmetic expressions in a string, such as `"slope < 25"`, that a numeric attribute
//! may hold. They are compiled to postfix operations and evaluated on a stack.

mod functions;
mod interval;
mod parser;

use smallvec::SmallVec;

use crate::base::error::Result;
use crate::nodes::Variable;
pub(crate) use interval::Interval;

/// A free variable of a formula, whose value the caller supplies.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Input {
    Variable(Variable),
    /// `rnd`, the copy's random number from 0 to 1.
    Rnd,
    /// The number in a tree list's column.
    Column(String),
    /// 1 if a tree list's column holds this text, else 0.
    ColumnIs(String, String),
}

pub(crate) const VARIABLES: &[(&str, Input)] = &[
    ("i", Input::Variable(Variable::Index)),
    ("n", Input::Variable(Variable::Count)),
    ("p", Input::Variable(Variable::Position)),
    ("rnd", Input::Rnd),
    ("x", Input::Variable(Variable::X)),
    ("y", Input::Variable(Variable::Y)),
    ("h", Input::Variable(Variable::Height)),
    ("slope", Input::Variable(Variable::Slope)),
    ("aspect", Input::Variable(Variable::Aspect)),
    ("cover", Input::Variable(Variable::Cover)),
    ("n1", Input::Variable(Variable::N1)),
    ("n2", Input::Variable(Variable::N2)),
    ("n3", Input::Variable(Variable::N3)),
    ("season", Input::Variable(Variable::Season)),
    ("growth", Input::Variable(Variable::Growth)),
];

/// A parsed formula. True is 1 and false is 0.
#[derive(Debug)]
pub(crate) struct Formula {
    /// In postfix order.
    ops: Vec<PostfixOp>,
    inputs: Vec<Input>,
}

type FormulaFn = fn(&[f64]) -> f64;

#[derive(Clone, Copy, Debug)]
enum PostfixOp {
    Number(f64),
    Input(usize),
    /// Pops this many values, and pushes the result of the function, which has this name or symbol.
    Apply(usize, FormulaFn, &'static str),
}

impl Formula {
    pub fn parse(text: &str) -> Result<Formula> {
        parser::parse(text)
    }

    /// The inputs that the formula mentions, each listed once.
    pub fn inputs(&self) -> &[Input] {
        &self.inputs
    }

    /// The formula's value, given a value for each of its inputs.
    pub fn evaluate(&self, inputs: &[f64]) -> f64 {
        let mut stack = SmallVec::<[f64; 16]>::new();
        for op in &self.ops {
            match *op {
                PostfixOp::Number(number) => stack.push(number),
                PostfixOp::Input(index) => stack.push(inputs[index]),
                PostfixOp::Apply(count, function, _) => {
                    let first = stack.len() - count;
                    stack[first] = function(&stack[first..]);
                    stack.truncate(first + 1);
                }
            }
        }
        stack[0]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn operators_bind_as_in_xl() {
        for (text, expected) in [
            ("1 + 2*3 - 4/8", 6.5),
            ("10 - 3 - 2", 5.0),
            ("-2**2", 4.0),
            ("2**3**2", 512.0),
            ("2**-1", 0.5),
            ("7 % 4 == 3 && !(1 > 2)", 1.0),
            ("0 || 2 <= 1", 0.0),
            ("0 ? 1 : 0 ? 2 : 3", 3.0),
            ("Math.max(1, .5e1) + clamp(9, 0, 1) + 0.5f", 6.5),
            ("cos(180 * DEG) + sin(PI / 2)", 0.0),
            ("curve(0.75, 0, 10, 20)", 15.0),
        ] {
            let value = Formula::parse(text).unwrap().evaluate(&[]);
            assert_eq!(value, expected, "{text}");
        }
    }

    #[test]
    fn inputs_are_those_mentioned() {
        let formula = Formula::parse("p * p + number('dbh cm') * (sp != 'oak') + größe").unwrap();
        let expected = [
            Input::Variable(Variable::Position),
            Input::Column("dbh cm".into()),
            Input::ColumnIs("sp".into(), "oak".into()),
            Input::Column("größe".into()),
        ];
        assert_eq!(formula.inputs(), expected);
        assert_eq!(formula.evaluate(&[3.0, 5.0, 0.0, 1.0]), 15.0);
    }

    #[test]
    fn errors_say_what_to_write() {
        let deep = "(".repeat(100_000);
        for (text, expected) in [
            ("", "ends"),
            ("1 +", "ends"),
            ("(1", "`)`"),
            ("slope = 3", "=="),
            ("p^2", "**"),
            ("sqr(p)", "sqrt"),
            ("pow(p)", "2 arguments"),
            ("0,5", "point"),
            ("1.2.3", "no number"),
            ("sp == 'oak", "quote"),
            (&deep, "deep"),
        ] {
            let message = Formula::parse(text).unwrap_err().to_string();
            assert!(message.contains(expected), "{message}");
        }
    }
}
