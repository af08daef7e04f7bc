//! The aggregates, such as `count` and `sum`, which fold a generator's values into one.

use super::overload::Argument;
use crate::base::error::{Result, Span};
use crate::xl::compile::program::code::{Aggregate, Expr, Fold, Step};
use crate::xl::compile::program::types::Type;
use crate::xl::compile::resolve::frame::Typed;
use crate::xl::compile::resolve::symbols::{fault, reported};
use crate::xl::compile::{Compiler, Effect, Primitive};
use crate::xl::syntax::ast::Name;
use crate::xl::value::Value;

pub(crate) const FOLDS: [(&str, Fold); 16] = [
    ("count", Fold::Count),
    ("sum", Fold::Sum),
    ("prod", Fold::Product),
    ("mean", Fold::Mean),
    ("min", Fold::Min),
    ("max", Fold::Max),
    ("first", Fold::First),
    ("last", Fold::Last),
    ("empty", Fold::Empty),
    ("exist", Fold::Exist),
    ("forall", Fold::ForAll),
    ("array", Fold::Array),
    ("selectRandomly", Fold::SelectRandomly),
    ("selectWhere", Fold::SelectWhere),
    ("selectWhereMin", Fold::SelectWhereMin),
    ("selectWhereMax", Fold::SelectWhereMax),
];

pub(crate) fn named(name: &str) -> Option<Fold> {
    FOLDS.iter().find(|row| row.0 == name).map(|row| row.1)
}

pub(crate) fn fold(
    fold: Fold,
    within: Primitive,
    values: (Vec<Step>, Expr),
    initial: Value,
    span: Span,
) -> Expr {
    let (steps, value) = values;
    Expr::Aggregate(Box::new(Aggregate {
        fold,
        within,
        steps,
        value,
        criterion: None,
        initial,
        span,
    }))
}

fn is_arithmetic(fold: Fold) -> bool {
    matches!(
        fold,
        Fold::Sum | Fold::Product | Fold::Mean | Fold::Min | Fold::Max
    )
}

impl<'a> Compiler<'a> {
    /// Whether a call is better taken as an aggregate than as the library's function of that name.
    pub(super) fn suits_aggregate(&self, name: &Name, arguments: &[Argument<'_>]) -> bool {
        let [values] = arguments else { return false };
        let is_plain = named(&name.text).is_some_and(|fold| !is_arithmetic(fold));
        !values.steps.is_empty() && (is_plain || self.number_type(values.value.ty).is_some())
    }

    /// Makes an array or a list generate its elements.
    pub(super) fn spread(&mut self, argument: Argument<'a>) -> Result<Argument<'a>> {
        let ty = argument.value.ty;
        if !argument.steps.is_empty() || (ty.dimensions == 0 && !self.generates_values(ty)) {
            return Ok(argument);
        }
        let (value, steps) =
            self.generating(|this| this.elements(argument.value, argument.span))?;
        Ok(Argument {
            value,
            steps,
            ..argument
        })
    }

    pub(crate) fn aggregate(
        &mut self,
        name: &Name,
        arguments: Vec<Argument<'a>>,
        span: Span,
    ) -> Result<Typed> {
        let fold = named(&name.text).ok_or_else(reported)?;
        let (counts, usage) = match fold {
            Fold::SelectWhere => (2..=2, "(values, condition)"),
            Fold::SelectWhereMin | Fold::SelectWhereMax => (2..=2, "(values, key)"),
            Fold::SelectRandomly => (1..=2, "(values)"),
            _ => (1..=1, "(values)"),
        };
        if !counts.contains(&arguments.len()) {
            let hint = format!(
                "write `{}{usage}`, where the values come from a query, a range, an array or a list",
                name.text
            );
            return Err(fault(
                span,
                format!("`{}` does not take these arguments", name.text),
                hint,
            ));
        }
        let mut arguments = arguments.into_iter();
        let mut values = self.spread(arguments.next().ok_or_else(reported)?)?;
        let criterion = arguments.next().map(|criterion| {
            values.steps.extend(criterion.steps);
            let ty = if fold == Fold::SelectWhere {
                Type::BOOLEAN
            } else {
                Type::DOUBLE
            };
            self.convert(criterion.value, ty, criterion.span)
        });
        if fold == Fold::SelectRandomly {
            self.frame.summary.note(Effect::Random, span);
        }
        let (taken, ty, initial) = self.fold_typing(fold, values.value.ty, values.span)?;
        let aggregate = Aggregate {
            fold,
            within: taken.as_primitive().unwrap_or(Primitive::Int),
            steps: values.steps,
            value: if values.value.ty == taken {
                values.value.expr
            } else {
                self.convert(values.value, taken, values.span)?
            },
            criterion: criterion.transpose()?,
            initial,
            span,
        };
        Ok(Typed::new(Expr::Aggregate(Box::new(aggregate)), ty))
    }

    /// The type of the values that a fold takes, that of its result, and its result for no values.
    fn fold_typing(&self, fold: Fold, element: Type, span: Span) -> Result<(Type, Type, Value)> {
        let nothing = match element.as_primitive() {
            Some(real @ (Primitive::Float | Primitive::Double)) => {
                real.cast(&Value::Double(f64::NAN))
            }
            _ => element.zero(),
        };
        if is_arithmetic(fold) {
            let number = self
                .number_type(element)
                .ok_or_else(|| self.mismatch(element, Type::FLOAT, span))?;
            let within = number.promoted(number);
            let initial = match fold {
                Fold::Product => 1.0,
                Fold::Min => f64::INFINITY,
                Fold::Max => f64::NEG_INFINITY,
                _ => 0.0,
            };
            let ty = Type::primitive(within);
            return Ok((ty, ty, within.cast(&Value::Double(initial))));
        }
        Ok(match fold {
            Fold::Count => (element, Type::LONG, Value::Long(0)),
            Fold::Empty => (element, Type::BOOLEAN, Value::Bool(true)),
            Fold::Exist | Fold::ForAll => (
                Type::BOOLEAN,
                Type::BOOLEAN,
                Value::Bool(fold == Fold::ForAll),
            ),
            Fold::Array => (element, element.array(1), Value::Null),
            _ => (element, element, nothing),
        })
    }
}
