//! Numeric attributes, which take a number, a curve or a formula.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::declaration::{Field, Spelling, finite, magnitude};
use super::formula::{Formula, Input, VARIABLES};
use super::geometry::spline::monotone;
use super::tree_row::{TreeRow, column_input};
use crate::base::error::{Diagnostic, Error, Result, nearest};
use crate::nodes::{Stage, Variable};
use crate::xl::declare::{Kind, Method};
use crate::xl::value::Value;

/// The kind of attribute that takes a number, a curve or a formula.
pub(crate) struct Numeric;

impl Field for Numeric {
    const KIND: Kind = Kind::Flexible;
    const CHECK: Option<fn(&Value) -> Result<()>> = Some(check);
    const IS_CURVE: bool = true;
    type Read<'a> = Setting<'a>;

    #[inline]
    fn read<'a>(value: &'a Value, name: &'static str) -> Setting<'a> {
        let rule = Rule {
            name,
            is_signed: true,
        };
        Setting { value, rule }
    }
}

/// A [`Numeric`] that is a size or a count, and so cannot be negative.
pub(crate) struct Magnitude;

impl Field for Magnitude {
    const KIND: Kind = Numeric::KIND;
    const CHECK: Option<fn(&Value) -> Result<()>> = Numeric::CHECK;
    const IS_CURVE: bool = true;
    type Read<'a> = Setting<'a>;

    #[inline]
    fn read<'a>(value: &'a Value, name: &'static str) -> Setting<'a> {
        let rule = Rule {
            name,
            is_signed: false,
        };
        Setting { value, rule }
    }
}

/// The values that an attribute takes.
#[derive(Clone, Copy)]
struct Rule {
    name: &'static str,
    is_signed: bool,
}

impl Rule {
    #[inline]
    fn admit(self, number: f64) -> Result<f64> {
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

/// A numeric attribute as the scene gave it.
#[derive(Clone, Copy)]
pub(crate) struct Setting<'a> {
    value: &'a Value,
    rule: Rule,
}

#[derive(Default)]
struct Formulas(FxHashMap<String, Arc<Formula>>);

impl Setting<'_> {
    pub fn is_set(self) -> bool {
        !matches!(self.value, Value::Null)
    }

    /// Its one finite value for this node. `i`, `n`, `p` and `rnd`, and the place along a curve,
    /// are those of the copy that the node belongs to.
    #[inline]
    pub fn value(self, stage: &mut dyn Stage) -> Result<f64> {
        if let Some(number) = self.value.number() {
            return self.rule.admit(number);
        }
        self.series(stage)?.evaluate(|input| read(input, stage))
    }

    pub fn value_if_set(self, stage: &mut dyn Stage) -> Result<Option<f64>> {
        self.is_set().then(|| self.value(stage)).transpose()
    }

    /// Its value, or `default` if it is unset.
    pub fn value_or(self, default: f64, stage: &mut dyn Stage) -> Result<f64> {
        Ok(self.value_if_set(stage)?.unwrap_or(default))
    }

    /// Like [`Setting::series`], with `default` if it is unset.
    pub fn series_or(self, default: f64, stage: &mut dyn Stage) -> Result<Series> {
        if self.is_set() {
            return self.series(stage);
        }
        Ok(Series {
            quantity: Quantity::Constant(default),
            rule: self.rule,
        })
    }

    /// Its values at `p` = 0 and 1, as a stretch within 0 to 1. A single number is where a stretch
    /// from 0 ends.
    pub fn stretch(self, stage: &mut dyn Stage) -> Result<[f64; 2]> {
        let series = self.series(stage)?;
        let is_single = !series
            .quantity
            .inputs()
            .contains(&Input::Variable(Variable::Position));
        let first = if is_single {
            0.0
        } else {
            series.along(0.0, stage)?
        };
        Ok([first, series.along(1.0, stage)?].map(|end| end.clamp(0.0, 1.0)))
    }

    /// Its value rounded to a count.
    pub fn count(self, stage: &mut dyn Stage) -> Result<u64> {
        Ok(self.value(stage)?.round() as u64)
    }

    /// Its values along this node's own copies, or along its length.
    pub fn series(self, stage: &mut dyn Stage) -> Result<Series> {
        Ok(Series {
            quantity: self.quantity(stage)?,
            rule: self.rule,
        })
    }

    /// Its parsed form, for a node that supplies the variables itself.
    pub fn quantity(self, stage: &mut dyn Stage) -> Result<Quantity> {
        match self.value {
            Value::Null => Err(Error::new(format!("`{}` is null", self.rule.name))
                .hint("give a number, a curve or a formula")),
            Value::Text(text) => {
                let Formulas(formulas) = stage.cache().of();
                if let Some(formula) = formulas.get(text.as_str()) {
                    return Ok(Quantity::Formula(formula.clone()));
                }
                let formula = Arc::new(Formula::parse(text)?);
                formulas.insert(text.to_string(), formula.clone());
                Ok(Quantity::Formula(formula))
            }
            value => match value.number() {
                Some(number) => self.rule.admit(number).map(Quantity::Constant),
                None => {
                    let points = curve(value)?.into_iter();
                    let points = points.map(|point| self.rule.admit(point));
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
    /// What it depends on.
    pub fn inputs(&self) -> &[Input] {
        match self {
            Quantity::Constant(_) => &[],
            Quantity::Curve(_) => &[Input::Variable(Variable::Position)],
            Quantity::Formula(formula) => formula.inputs(),
        }
    }

    /// Its value, which may be NaN. `supply` is asked once for each of its inputs.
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

/// The value at `p`, from 0 to 1, of evenly spaced points joined by straight lines.
pub(crate) fn interpolate(points: &[f64], p: f64) -> f64 {
    let last = points.len() - 1;
    let place = p.clamp(0.0, 1.0) * last as f64;
    let before = (place as usize).min(last);
    let (from, to) = (points[before], points[(before + 1).min(last)]);
    from + (to - from) * (place - before as f64)
}

/// One of a component's copies, or a point along its length.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rank {
    pub index: u64,
    pub count: u64,
    /// `p`, from 0 to 1.
    pub position: f64,
}

impl Rank {
    /// `count` ranks from `p` = 0 to `p` = 1. One alone has `p` = 0.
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

/// A numeric attribute that has a value for each of a component's own copies.
pub(crate) struct Series {
    quantity: Quantity,
    rule: Rule,
}

impl Series {
    /// Its finite value, for a node that supplies the variables itself.
    #[inline]
    pub fn evaluate(&self, supply: impl FnMut(&Input) -> Result<f64>) -> Result<f64> {
        self.rule.admit(self.quantity.evaluate(supply)?)
    }

    /// Its finite value for one copy. Variables other than `i`, `n`, `p` and `rnd` are inherited.
    pub fn at(&self, rank: Rank, stage: &mut dyn Stage) -> Result<f64> {
        self.evaluate(|input| match input {
            Input::Variable(Variable::Index) => Ok(rank.index as f64),
            Input::Variable(Variable::Count) => Ok(rank.count as f64),
            Input::Variable(Variable::Position) => Ok(rank.position),
            Input::Rnd => Ok(stage.rnd_of(rank.index)),
            inherited => read(inherited, stage),
        })
    }

    /// Its finite value at `p` along a stem or blade, where a curve is smooth. `i`, `n` and `rnd`
    /// are those of the copy that the node belongs to.
    #[inline]
    pub fn along(&self, p: f64, stage: &mut dyn Stage) -> Result<f64> {
        match &self.quantity {
            Quantity::Constant(number) => Ok(*number),
            Quantity::Curve(points) => self.rule.admit(monotone(points, p)),
            Quantity::Formula(_) => self.evaluate(|input| match input {
                Input::Variable(Variable::Position) => Ok(p),
                inherited => read(inherited, stage),
            }),
        }
    }
}

/// Why a formula cannot read `name` where no tree list placed the copy.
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

/// For a formula that reads `h`, which is also a common header for a tree's height. `list` is the
/// value of [`Variable::TreeList`].
pub(crate) fn warn_of_hidden_column(list: f64, stage: &mut dyn Stage) -> Result<()> {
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

/// The value of a formula's input for the copy at hand.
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
            warn_of_hidden_column(stage.get(Variable::TreeList), stage)?;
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

/// `setName(first, last)`, `setName1(first)` and `setName2(last)` for the field `INDEX`. They have
/// no help of their own, since the manual explains them once for all attributes.
pub(crate) const fn curve_setters<const INDEX: usize>(
    signatures: &'static [Spelling; 3],
) -> [Method; 3] {
    [
        Method {
            signature: signatures[0].as_str(),
            help: "",
            run: |fields, ends| set_ends(&mut fields[INDEX], ends.first(), ends.last()),
        },
        Method {
            signature: signatures[1].as_str(),
            help: "",
            run: |fields, ends| set_ends(&mut fields[INDEX], ends.first(), None),
        },
        Method {
            signature: signatures[2].as_str(),
            help: "",
            run: |fields, ends| set_ends(&mut fields[INDEX], None, ends.last()),
        },
    ]
}

/// Makes `field` a two-point curve. An end that is not given keeps its value, if it had one.
fn set_ends(field: &mut Value, first: Option<&Value>, last: Option<&Value>) -> Result<Value> {
    let old = field.number().map(|number| vec![number]);
    let old = old.or_else(|| field.numbers()).unwrap_or_default();
    let (first, last) = (first.and_then(Value::number), last.and_then(Value::number));
    let ends = [
        first.or(old.first().copied()).or(last),
        last.or(old.last().copied()).or(first),
    ];
    let ends = ends.into_iter().flatten();
    *field = Value::array(ends.map(|end| Value::Float(end as f32)).collect());
    Ok(Value::Null)
}
