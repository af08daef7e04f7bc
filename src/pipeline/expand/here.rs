//! XL's `here`: what an instantiation rule can ask about the copy that it is expanding.

use super::state::ExpanderState;
use crate::base::error::{Diagnostic, Result, Span};
use crate::base::random::Key;
use crate::geo::Attributes;
use crate::nodes::{TreeRow, Variable, season_name};
use crate::xl::grow::{Here, InstantiationContext, TreeListCells, missing_column};
use crate::xl::value::Value;

/// The members of `here` that are plain variables.
pub(super) const VARIABLES: [(Here<'static>, Variable); 14] = [
    (Here::Index, Variable::Index),
    (Here::Count, Variable::Count),
    (Here::Position, Variable::Position),
    (Here::X, Variable::X),
    (Here::Y, Variable::Y),
    (Here::Height, Variable::Height),
    (Here::Slope, Variable::Slope),
    (Here::Aspect, Variable::Aspect),
    (Here::Cover, Variable::Cover),
    (Here::N1, Variable::N1),
    (Here::N2, Variable::N2),
    (Here::N3, Variable::N3),
    (Here::Season, Variable::Season),
    (Here::Length, Variable::Length),
];

/// A variable's value, in the type that XL gives it.
pub(super) fn typed(variable: Variable, number: f64) -> Value {
    match variable {
        Variable::Index | Variable::Count | Variable::Cover => Value::Int(number as i32),
        Variable::Season => season_name(number).into(),
        _ => Value::Double(number),
    }
}

pub(super) struct CopyContext<'s> {
    state: &'s mut ExpanderState,
    /// The span of the code that created the node.
    span: Span,
}

impl<'s> CopyContext<'s> {
    pub fn new(state: &'s mut ExpanderState, span: Span) -> Self {
        CopyContext { state, span }
    }

    fn variable(&mut self, variable: Variable) -> Value {
        let number = match (variable, self.state.read(variable, self.span)) {
            // No `Arrange` has set the copy's position.
            (Variable::X, x) if x.is_nan() => self.state.read_world(self.span).translation.x,
            (Variable::Y, y) if y.is_nan() => self.state.read_world(self.span).translation.y,
            (_, number) => number,
        };
        typed(variable, number)
    }

    fn column(&mut self, query: Here<'_>) -> Result<Value> {
        match TreeRow::find(|variable| self.state.read(variable, self.span)) {
            Some(tree) => tree.list(&mut self.state.cache).cell(tree.row, query),
            None => missing_column(query),
        }
    }
}

impl TreeListCells for Attributes {
    fn cell(&self, row: usize, query: Here<'_>) -> Result<Value> {
        Ok(match query {
            Here::Number(column) => Value::Double(self.number(row, column)?),
            Here::NumberOr(column) if self.has_column(column)? => {
                let number = self.optional_number(row, column)?;
                number.map_or(Value::Null, Value::Double)
            }
            Here::Text(column) => self.text(row, column)?.as_ref().into(),
            _ => Value::Null,
        })
    }

    fn take_warnings(&self) -> Vec<Diagnostic> {
        self.take_warnings()
    }
}

impl InstantiationContext for CopyContext<'_> {
    fn key(&mut self, span: Span) -> Key {
        // Distinct from the key that the node's built-in base type may use.
        const RULE: u64 = u64::MAX - 1;
        self.state.read_key(span).child(RULE)
    }

    fn here(&mut self, query: Here<'_>) -> Result<Value> {
        match query {
            Here::Random => Ok(Value::Double(self.state.read_rnd(self.span))),
            Here::Number(_) | Here::NumberOr(_) | Here::Text(_) => self.column(query),
            _ => {
                let known = VARIABLES.iter().find(|(member, _)| *member == query);
                Ok(known
                    .map(|&(_, variable)| self.variable(variable))
                    .unwrap_or_default())
            }
        }
    }
}
