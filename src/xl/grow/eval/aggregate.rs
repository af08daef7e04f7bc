//! Folds a generator's values into one.

use super::run::Flow;
use crate::base::error::Result;
use crate::base::limits::Limit;
use crate::xl::compile::Primitive;
use crate::xl::compile::arithmetic;
use crate::xl::compile::code::{Aggregate, BinaryOp, Fold};
use crate::xl::grow::Run;
use crate::xl::value::Value;

struct Tally {
    /// The place on the stack of the result so far. There its nodes are safe from being collected,
    /// if the generator calls `derive()`.
    result: usize,
    count: i64,
    /// The best key so far, or the sum of the weights.
    score: f64,
}

impl Run<'_, '_> {
    pub(super) fn aggregate(&mut self, aggregate: &Aggregate) -> Result<Value> {
        let mut tally = Tally {
            result: self.stack.len(),
            count: 0,
            score: 0.0,
        };
        self.stack.push(match aggregate.fold {
            Fold::Array => Value::array(Vec::new()),
            _ => aggregate.initial.clone(),
        });
        let outcome = self.search(&aggregate.steps, &mut |run| run.add(aggregate, &mut tally));
        let result = std::mem::take(&mut self.stack[tally.result]);
        self.stack.truncate(tally.result);
        outcome.map_err(|error| error.at(aggregate.span))?;
        Ok(match aggregate.fold {
            Fold::Count => Value::Long(tally.count),
            Fold::Mean => {
                let count = Value::Long(tally.count);
                let mean = arithmetic::binary(BinaryOp::Divide, aggregate.within, &result, &count);
                mean.unwrap_or(result)
            }
            _ => result,
        })
    }

    #[inline]
    fn add(&mut self, aggregate: &Aggregate, tally: &mut Tally) -> Result<Flow> {
        let value = self.eval(&aggregate.value)?;
        let criterion = match &aggregate.criterion {
            Some(criterion) => Some(self.eval_keeping(&value, criterion)?),
            None => None,
        };
        let so_far = &self.stack[tally.result];
        let combine = |op, within: Primitive| {
            arithmetic::binary(op, within, &value, so_far).unwrap_or_default()
        };
        tally.count += 1;
        let (result, flow) = match aggregate.fold {
            Fold::Sum | Fold::Mean => (combine(BinaryOp::Add, aggregate.within), Flow::Next),
            Fold::Product => (combine(BinaryOp::Multiply, aggregate.within), Flow::Next),
            Fold::Min if combine(BinaryOp::Less, aggregate.within).is_true() => (value, Flow::Next),
            Fold::Max if combine(BinaryOp::Greater, aggregate.within).is_true() => {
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
                self.job.limits.check(Limit::Array, tally.count as u64)?;
                if let Value::Array(items) = so_far {
                    items.borrow_mut().push(value);
                }
                return Ok(Flow::Next);
            }
            Fold::SelectRandomly | Fold::SelectWhereMin | Fold::SelectWhereMax
                if self.prefers(aggregate, tally, criterion.as_ref()) =>
            {
                (value, Flow::Next)
            }
            _ => return Ok(Flow::Next),
        };
        self.stack[tally.result] = result;
        Ok(flow)
    }

    /// Whether a selection takes the newest value in place of the one that it has.
    fn prefers(
        &mut self,
        aggregate: &Aggregate,
        tally: &mut Tally,
        criterion: Option<&Value>,
    ) -> bool {
        self.span = aggregate.span;
        let Some(number) = criterion.map(Value::double) else {
            return self.random().below(tally.count.min(i32::MAX.into()) as i32) == 0;
        };
        if aggregate.fold == Fold::SelectRandomly {
            tally.score += number;
            return self.random().double() * tally.score < number;
        }
        let key = if aggregate.fold == Fold::SelectWhereMin {
            -number
        } else {
            number
        };
        let is_better = tally.count == 1 || key > tally.score || tally.score.is_nan();
        if is_better {
            tally.score = key;
        }
        is_better
    }
}
