//! Aggregate functions (`sum`, `count`, `selectWhere` and so on): folds over a generator's values.

use super::run::Flow;
use crate::base::error::Result;
use crate::base::limits::Limit;
use crate::xl::compile::Primitive;
use crate::xl::compile::arithmetic;
use crate::xl::compile::ir::{Aggregate, BinaryOp, Fold};
use crate::xl::grow::Run;
use crate::xl::value::Value;

struct FoldState {
    /// The stack index of the accumulator. The stack is a GC root, so the accumulator's nodes
    /// survive if the generator calls `derive()`.
    result: usize,
    count: i64,
    /// The best key so far, or the sum of the weights.
    score: f64,
}

impl Run<'_, '_> {
    pub(super) fn aggregate(&mut self, aggregate: &Aggregate) -> Result<Value> {
        let mut state = FoldState {
            result: self.stack.len(),
            count: 0,
            score: 0.0,
        };
        self.stack.push(match aggregate.fold {
            Fold::Array => Value::array(Vec::new()),
            _ => aggregate.initial.clone(),
        });
        let outcome = self.search(&aggregate.steps, &mut |run| {
            run.accumulate(aggregate, &mut state)
        });
        let result = std::mem::take(&mut self.stack[state.result]);
        self.stack.truncate(state.result);
        outcome.map_err(|error| error.at(aggregate.span))?;
        Ok(match aggregate.fold {
            Fold::Count => Value::Long(state.count),
            Fold::Mean => {
                let count = Value::Long(state.count);
                let mean =
                    arithmetic::binary(BinaryOp::Divide, aggregate.operand_type, &result, &count);
                mean.unwrap_or(result)
            }
            _ => result,
        })
    }

    #[inline]
    fn accumulate(&mut self, aggregate: &Aggregate, state: &mut FoldState) -> Result<Flow> {
        let value = self.eval(&aggregate.value)?;
        let criterion = match &aggregate.criterion {
            Some(criterion) => Some(self.eval_with_root(&value, criterion)?),
            None => None,
        };
        let accumulated = &self.stack[state.result];
        let combine = |op, operand_type: Primitive| {
            arithmetic::binary(op, operand_type, &value, accumulated).unwrap_or_default()
        };
        state.count += 1;
        let (result, flow) = match aggregate.fold {
            Fold::Sum | Fold::Mean => (combine(BinaryOp::Add, aggregate.operand_type), Flow::Next),
            Fold::Product => (
                combine(BinaryOp::Multiply, aggregate.operand_type),
                Flow::Next,
            ),
            Fold::Min if combine(BinaryOp::Less, aggregate.operand_type).is_true() => {
                (value, Flow::Next)
            }
            Fold::Max if combine(BinaryOp::Greater, aggregate.operand_type).is_true() => {
                (value, Flow::Next)
            }
            Fold::First => (value, Flow::Stop),
            Fold::Last => (value, Flow::Next),
            Fold::Empty => (Value::Bool(false), Flow::Stop),
            Fold::Exist if value.is_true() => (value, Flow::Stop),
            Fold::ForAll if !value.is_true() => (value, Flow::Stop),
            Fold::SelectWhere if criterion.as_ref().is_some_and(Value::is_true) => {
                (value, Flow::Stop)
            }
            Fold::Array => {
                self.job.limits.check(Limit::Array, state.count as u64)?;
                if let Value::Array(items) = accumulated {
                    items.borrow_mut().push(value);
                }
                return Ok(Flow::Next);
            }
            Fold::SelectRandomly | Fold::SelectWhereMin | Fold::SelectWhereMax
                if self.selects_new_value(aggregate, state, criterion.as_ref()) =>
            {
                (value, Flow::Next)
            }
            _ => return Ok(Flow::Next),
        };
        self.stack[state.result] = result;
        Ok(flow)
    }

    /// Whether a `select…` aggregate replaces its current choice with the newest value. Random
    /// selection is reservoir sampling.
    fn selects_new_value(
        &mut self,
        aggregate: &Aggregate,
        state: &mut FoldState,
        criterion: Option<&Value>,
    ) -> bool {
        self.span = aggregate.span;
        let Some(number) = criterion.map(Value::double) else {
            return self
                .random()
                .next_int_below(state.count.min(i32::MAX.into()) as i32)
                == 0;
        };
        if aggregate.fold == Fold::SelectRandomly {
            state.score += number;
            return self.random().next_double() * state.score < number;
        }
        let key = if aggregate.fold == Fold::SelectWhereMin {
            -number
        } else {
            number
        };
        let is_better = state.count == 1 || key > state.score || state.score.is_nan();
        if is_better {
            state.score = key;
        }
        is_better
    }
}
