//! Lowers XL's aggregate methods, such as `count` and `sum`, which fold a generator's values into
//! one.

use super::overload::TypedArgument;
use crate::base::error::{Result, Span};
use crate::xl::compile::program::ir::{Aggregate, Expr, Fold, SearchStep};
use crate::xl::compile::program::types::Type;
use crate::xl::compile::resolve::function_state::TypedExpr;
use crate::xl::compile::resolve::symbols::{already_reported, error_at};
use crate::xl::compile::{Compiler, Effect, Primitive};
use crate::xl::syntax::ast::Name;
use crate::xl::value::Value;

/// An aggregate without a criterion. `values` is a generator: its search steps and its value.
pub(crate) fn fold(
    fold: Fold,
    operand_type: Primitive,
    values: (Vec<SearchStep>, Expr),
    initial: Value,
    span: Span,
) -> Expr {
    let (steps, value) = values;
    Expr::Aggregate(Box::new(Aggregate {
        fold,
        operand_type,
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
    /// Whether a call should resolve to the aggregate, rather than to the library function of the
    /// same name.
    pub(super) fn prefers_aggregate(&self, name: &Name, arguments: &[TypedArgument<'_>]) -> bool {
        let [values] = arguments else { return false };
        let takes_any_type = Fold::named(&name.text).is_some_and(|fold| !is_arithmetic(fold));
        !values.steps.is_empty() && (takes_any_type || self.numeric_type(values.value.ty).is_some())
    }

    /// Turns an array or list argument into a generator of its elements.
    pub(super) fn spread(&mut self, argument: TypedArgument<'a>) -> Result<TypedArgument<'a>> {
        let ty = argument.value.ty;
        if !argument.steps.is_empty() || (ty.dimensions == 0 && !self.is_iterable(ty)) {
            return Ok(argument);
        }
        let (value, steps) =
            self.collect_generators(|this| this.elements(argument.value, argument.span))?;
        Ok(TypedArgument {
            value,
            steps,
            ..argument
        })
    }

    pub(crate) fn aggregate(
        &mut self,
        name: &Name,
        arguments: Vec<TypedArgument<'a>>,
        span: Span,
    ) -> Result<TypedExpr> {
        let fold = Fold::named(&name.text).ok_or_else(already_reported)?;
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
            return Err(error_at(
                span,
                format!("`{}` does not take these arguments", name.text),
                hint,
            ));
        }
        let mut arguments = arguments.into_iter();
        let mut values = self.spread(arguments.next().ok_or_else(already_reported)?)?;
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
            self.current.summary.note(Effect::Random, span);
        }
        let (input_type, ty, initial) = self.fold_typing(fold, values.value.ty, values.span)?;
        let aggregate = Aggregate {
            fold,
            operand_type: input_type.as_primitive().unwrap_or(Primitive::Int),
            steps: values.steps,
            value: if values.value.ty == input_type {
                values.value.expr
            } else {
                self.convert(values.value, input_type, values.span)?
            },
            criterion: criterion.transpose()?,
            initial,
            span,
        };
        Ok(TypedExpr::new(Expr::Aggregate(Box::new(aggregate)), ty))
    }

    /// Returns a fold's input type, its result type, and its result for an empty input.
    fn fold_typing(&self, fold: Fold, element: Type, span: Span) -> Result<(Type, Type, Value)> {
        let empty_result = match element.as_primitive() {
            Some(floating @ (Primitive::Float | Primitive::Double)) => {
                floating.cast(&Value::Double(f64::NAN))
            }
            _ => element.default_value(),
        };
        if is_arithmetic(fold) {
            let number = self
                .numeric_type(element)
                .ok_or_else(|| self.type_mismatch(element, Type::FLOAT, span))?;
            let operand_type = number.promoted(number);
            let initial = match fold {
                Fold::Product => 1.0,
                Fold::Min => f64::INFINITY,
                Fold::Max => f64::NEG_INFINITY,
                _ => 0.0,
            };
            let ty = Type::primitive(operand_type);
            return Ok((ty, ty, operand_type.cast(&Value::Double(initial))));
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
            _ => (element, element, empty_result),
        })
    }
}
