//! Numeric attributes, which take a number, a curve or a formula.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::declaration::{FieldType, finite, magnitude};
use super::formula::{Formula, Input, VARIABLES};
use super::geometry::spline::interpolate;
use super::geometry::spline::monotone_cubic;
use super::tree_row::{TreeRow, column_input};
use crate::base::error::{Diagnostic, Error, Result, nearest};
use crate::nodes::{Stage, Variable};
use crate::xl::declare::AttributeKind;
use crate::xl::value::Value;

/// The attribute type that takes a number, a curve or a formula.
pub(crate) struct Numeric;

impl FieldType for Numeric {
    const KIND: AttributeKind = AttributeKind::Flexible;
    const CHECK: Option<fn(&Value) -> Result<()>> = Some(check);
    const IS_CURVE: bool = true;
    type Read<'a> = NumericAttribute<'a>;

    #[inline]
    fn read<'a>(value: &'a Value, name: &'static str) -> NumericAttribute<'a> {
        let constraint = ValueConstraint {
            name,
            is_signed: true,
        };
        NumericAttribute { value, constraint }
    }
}

/// A [`Numeric`] that is a size or a count, and so cannot be negative.
pub(crate) struct Magnitude;

impl FieldType for Magnitude {
    const KIND: AttributeKind = Numeric::KIND;
    const CHECK: Option<fn(&Value) -> Result<()>> = Numeric::CHECK;
    const IS_CURVE: bool = true;
    type Read<'a> = NumericAttribute<'a>;

    #[inline]
    fn read<'a>(value: &'a Value, name: &'static str) -> NumericAttribute<'a> {
        let constraint = ValueConstraint {
            name,
            is_signed: false,
        };
        NumericAttribute { value, constraint }
    }
}

/// The values that an attribute accepts, with the attribute's name for error messages.
#[derive(Clone, Copy)]
struct ValueConstraint {
    name: &'static str,
    is_signed: bool,
}

impl ValueConstraint {
    #[inline]
    fn check(self, number: f64) -> Result<f64> {
        if self.is_signed {
            finite(number, self.name)
        } else {
            magnitude(number, self.name)
        }
    }
}

fn check(value: &Value) -> Result<()> {
    match value {
        Value::Text(text) => Formula::parse(text).map(drop),
        Value::Array(_) => curve(value).map(drop),
        _ => Ok(()),
    }
}

fn curve(value: &Value) -> Result<Vec<f64>> {
    let points = value.numbers().filter(|points| !points.is_empty());
    points.ok_or_else(|| {
        Error::new("a curve needs at least one number")
            .hint("write a number, a curve such as {1, 0.5}, or a formula such as \"1 - p\"")
    })
}

/// A numeric attribute's value as the scene gave it, not yet parsed.
#[derive(Clone, Copy)]
pub(crate) struct NumericAttribute<'a> {
    value: &'a Value,
    constraint: ValueConstraint,
}

/// Cache of parsed formulas, by their text.
#[derive(Default)]
struct FormulaCache(FxHashMap<String, Arc<Formula>>);

impl NumericAttribute<'_> {
    pub fn is_set(self) -> bool {
        !matches!(self.value, Value::Null)
    }

    /// The attribute's single, finite value for this node. `i`, `n`, `p` and `rnd`, and the
    /// position along a curve, come from the enclosing copy.
    #[inline]
    pub fn value(self, stage: &mut dyn Stage) -> Result<f64> {
        if let Some(number) = self.value.number() {
            return self.constraint.check(number);
        }
        self.sampler(stage)?.evaluate(|input| read(input, stage))
    }

    pub fn value_if_set(self, stage: &mut dyn Stage) -> Result<Option<f64>> {
        self.is_set().then(|| self.value(stage)).transpose()
    }

    /// The attribute's value, or `default` if it is unset.
    pub fn value_or(self, default: f64, stage: &mut dyn Stage) -> Result<f64> {
        Ok(self.value_if_set(stage)?.unwrap_or(default))
    }

    /// Like [`NumericAttribute::sampler`], with the constant `default` if the attribute is unset.
    pub fn sampler_or(self, default: f64, stage: &mut dyn Stage) -> Result<AttributeSampler> {
        if self.is_set() {
            return self.sampler(stage);
        }
        Ok(AttributeSampler {
            quantity: Quantity::Constant(default),
            constraint: self.constraint,
        })
    }

    /// The values at `p` = 0 and `p` = 1, as an interval clamped to 0 to 1. A value that does not
    /// depend on `p` gives the interval from 0 to that value.
    pub fn interval(self, stage: &mut dyn Stage) -> Result<[f64; 2]> {
        let sampler = self.sampler(stage)?;
        let is_single = !sampler
            .quantity
            .inputs()
            .contains(&Input::Variable(Variable::Position));
        let first = if is_single {
            0.0
        } else {
            sampler.along(0.0, stage)?
        };
        Ok([first, sampler.along(1.0, stage)?].map(|end| end.clamp(0.0, 1.0)))
    }

    /// The attribute's value, rounded to a count.
    pub fn count(self, stage: &mut dyn Stage) -> Result<u64> {
        Ok(self.value(stage)?.round() as u64)
    }

    /// A sampler for the attribute's values over this node's own copies, or along its length.
    pub fn sampler(self, stage: &mut dyn Stage) -> Result<AttributeSampler> {
        Ok(AttributeSampler {
            quantity: self.quantity(stage)?,
            constraint: self.constraint,
        })
    }

    /// The parsed attribute, for a node that supplies the variables itself.
    pub fn quantity(self, stage: &mut dyn Stage) -> Result<Quantity> {
        match self.value {
            Value::Null => Err(Error::new(format!("`{}` is null", self.constraint.name))
                .hint("give a number, a curve or a formula")),
            Value::Text(text) => {
                let FormulaCache(formulas) = stage.cache().of();
                if let Some(formula) = formulas.get(text.as_str()) {
                    return Ok(Quantity::Formula(formula.clone()));
                }
                let formula = Arc::new(Formula::parse(text)?);
                formulas.insert(text.to_string(), formula.clone());
                Ok(Quantity::Formula(formula))
            }
            value => match value.number() {
                Some(number) => self.constraint.check(number).map(Quantity::Constant),
                None => {
                    let points = curve(value)?.into_iter();
                    let points = points.map(|point| self.constraint.check(point));
                    points.collect::<Result<_>>().map(Quantity::Curve)
                }
            },
        }
    }
}

/// A parsed numeric attribute.
#[derive(Clone, Debug)]
pub(crate) enum Quantity {
    Constant(f64),
    /// At least one value, evenly spaced over `p` and joined by straight lines.
    Curve(Vec<f64>),
    Formula(Arc<Formula>),
}

impl Quantity {
    /// The inputs that the value depends on.
    pub fn inputs(&self) -> &[Input] {
        match self {
            Quantity::Constant(_) => &[],
            Quantity::Curve(_) => &[Input::Variable(Variable::Position)],
            Quantity::Formula(formula) => formula.inputs(),
        }
    }

    /// The value, which may be NaN. `supply` is called once for each input.
    #[inline]
    pub fn evaluate(&self, mut supply: impl FnMut(&Input) -> Result<f64>) -> Result<f64> {
        match self {
            Quantity::Constant(number) => Ok(*number),
            Quantity::Curve(points) => Ok(interpolate(points, supply(&self.inputs()[0])?)),
            Quantity::Formula(formula) => {
                let mut values = SmallVec::<[f64; 8]>::new();
                for input in formula.inputs() {
                    values.push(supply(input)?);
                }
                Ok(formula.evaluate(&values))
            }
        }
    }
}

/// The index and relative position of one of a component's copies: its `i`, `n` and `p`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rank {
    pub index: u64,
    pub count: u64,
    /// `p`, from 0 to 1.
    pub position: f64,
}

impl Rank {
    /// `count` evenly spaced ranks, from `p` = 0 to `p` = 1. A single rank has `p` = 0.
    pub fn all(count: u64) -> impl Iterator<Item = Rank> {
        (0..count).map(move |index| Rank {
            index,
            count,
            position: index as f64 / (count - 1).max(1) as f64,
        })
    }

    pub fn variables(self) -> [(Variable, f64); 3] {
        [
            (Variable::Index, self.index as f64),
            (Variable::Count, self.count as f64),
            (Variable::Position, self.position),
        ]
    }
}

/// Evaluates a numeric attribute for each of a component's own copies, or along its length.
pub(crate) struct AttributeSampler {
    quantity: Quantity,
    constraint: ValueConstraint,
}

impl AttributeSampler {
    /// The finite value, for a node that supplies the variables itself.
    #[inline]
    pub fn evaluate(&self, supply: impl FnMut(&Input) -> Result<f64>) -> Result<f64> {
        self.constraint.check(self.quantity.evaluate(supply)?)
    }

    /// The finite value for one copy. Variables other than `i`, `n`, `p` and `rnd` are inherited.
    pub fn at(&self, rank: Rank, stage: &mut dyn Stage) -> Result<f64> {
        self.evaluate(|input| match input {
            Input::Variable(Variable::Index) => Ok(rank.index as f64),
            Input::Variable(Variable::Count) => Ok(rank.count as f64),
            Input::Variable(Variable::Position) => Ok(rank.position),
            Input::Rnd => Ok(stage.rnd_of(rank.index)),
            inherited => read(inherited, stage),
        })
    }

    /// The finite value at `p` along a stem or blade. A curve is interpolated smoothly here, by a
    /// monotone cubic. `i`, `n` and `rnd` come from the enclosing copy.
    #[inline]
    pub fn along(&self, p: f64, stage: &mut dyn Stage) -> Result<f64> {
        match &self.quantity {
            Quantity::Constant(number) => Ok(*number),
            Quantity::Curve(points) => self.constraint.check(monotone_cubic(points, p)),
            Quantity::Formula(_) => self.evaluate(|input| match input {
                Input::Variable(Variable::Position) => Ok(p),
                inherited => read(inherited, stage),
            }),
        }
    }
}

/// The error for a formula that reads the unknown `name` in a copy that no tree list placed.
fn unknown_variable(name: &str) -> Error {
    let names = VARIABLES.iter().map(|(known, _)| *known);
    let hint = match nearest(name, names.clone()) {
        Some(known) if name.len() > 2 => format!("did you mean `{known}`?"),
        _ => format!(
            "a formula knows {}; join a constant to it as in \"p * \" + {name}",
            names.collect::<Vec<_>>().join(", ")
        ),
    };
    let message = format!("`{name}` is no variable, and no tree list placed this copy");
    Error::new(message).hint(hint)
}

/// Warns if the formula variable `h` (ground height) shadows a tree list's column `h`, a common
/// header for tree height. `list` is the value of [`Variable::TreeList`].
pub(crate) fn warn_of_shadowed_column(list: f64, stage: &mut dyn Stage) -> Result<()> {
    let tree = TreeRow::find(|variable| {
        if variable == Variable::TreeList {
            list
        } else {
            0.0
        }
    });
    if let Some(tree) = tree
        && tree.list(stage.cache()).has_column("h")?
    {
        stage.warn(
            Diagnostic::new("`h` is the height of the ground, and not the tree list's column")
                .hint("write number('h') for the column, or rename it"),
        );
    }
    Ok(())
}

/// The value of a formula's input for the current copy.
pub(crate) fn read(input: &Input, stage: &mut dyn Stage) -> Result<f64> {
    match input {
        Input::Variable(variable @ (Variable::X | Variable::Y)) => {
            let placed = stage.get(*variable);
            if !placed.is_nan() {
                return Ok(placed);
            }
            let axis = usize::from(*variable == Variable::Y);
            Ok(stage.world().translation[axis])
        }
        Input::Variable(Variable::Height) => {
            warn_of_shadowed_column(stage.get(Variable::TreeList), stage)?;
            Ok(stage.get(Variable::Height))
        }
        Input::Variable(variable) => Ok(stage.get(*variable)),
        Input::Rnd => Ok(stage.rnd()),
        Input::Column(column) | Input::ColumnIs(column, _) => {
            let tree = TreeRow::find(|variable| stage.get(variable));
            let tree = tree.ok_or_else(|| unknown_variable(column))?;
            column_input(input, tree.list(stage.cache()), tree.row)
        }
    }
}
