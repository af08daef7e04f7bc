//! Evaluates expressions.

use crate::base::error::{Error, Result, Span};
use crate::base::job::with_stack;
use crate::base::limits::Limit;
use crate::xl::compile::arithmetic;
use crate::xl::compile::code::{BinaryOp, Column, Expr, GlobalId, Test};
use crate::xl::compile::{Effect, Primitive};
use crate::xl::grow::{Here, Run};
use crate::xl::value::Value;

impl Run<'_, '_> {
    #[inline(always)]
    pub(crate) fn eval(&mut self, expr: &Expr) -> Result<Value> {
        match expr {
            Expr::Constant(value) => Ok(value.clone()),
            Expr::Local(slot) => Ok(self.local(*slot).clone()),
            _ => self.eval_compound(expr),
        }
    }

    #[inline]
    pub(crate) fn test(&mut self, condition: &Expr) -> Result<bool> {
        Ok(self.eval(condition)?.is_true())
    }

    fn eval_compound(&mut self, expr: &Expr) -> Result<Value> {
        match expr {
            Expr::Binary(op, within, sides, span) => {
                let (a, b) = (self.eval(&sides[0])?, self.eval(&sides[1])?);
                self.operate(*op, *within, [&a, &b], *span)
            }
            Expr::Field(owner, index, span) => {
                let owner = self.eval(owner)?;
                self.field(&owner, *index)
                    .ok_or_else(|| self.null_error(*span))
            }
            Expr::SetLocal(slot, value) => {
                let value = self.eval(value)?;
                self.set_local(*slot, value.clone());
                Ok(value)
            }
            Expr::Convert(to, value) => Ok(to.cast(&self.eval(value)?)),
            Expr::Not(value) => Ok(Value::Bool(!self.test(value)?)),
            Expr::And(sides) => Ok(Value::Bool(self.test(&sides[0])? && self.test(&sides[1])?)),
            Expr::Or(sides) => Ok(Value::Bool(self.test(&sides[0])? || self.test(&sides[1])?)),
            Expr::Conditional(parts) => {
                let chosen = if self.test(&parts[0])? {
                    &parts[1]
                } else {
                    &parts[2]
                };
                self.eval(chosen)
            }
            Expr::Is(value, test) => {
                let value = self.eval(value)?;
                Ok(Value::Bool(self.passes(&value, *test)))
            }
            Expr::Global(global, span) => self.global(*global, *span),
            Expr::Element(parts, span) => self.element(parts, *span),
            Expr::Set(assignment) => self.assign(assignment),
            Expr::Call(call) => self.call(call),
            Expr::New(new) => self.construct(new),
            // The compiler lets nothing jump out of an expression.
            Expr::Sequence(statements, value) => {
                self.block(statements)?;
                self.eval(value)
            }
            _ => self.eval_rare(expr),
        }
    }

    #[inline(never)]
    fn eval_rare(&mut self, expr: &Expr) -> Result<Value> {
        match expr {
            Expr::Length(array, span) => match self.eval(array)? {
                Value::Array(items) => Ok(Value::Int(items.borrow().len() as i32)),
                _ => Err(self.null_error(*span)),
            },
            Expr::Defer(assignment, combine) => self.defer(assignment, *combine),
            Expr::DeferCall(call) => self.defer_call(call),
            Expr::Same(sides) => {
                let first = self.eval(&sides[0])?;
                Ok(Value::Bool(
                    first.same(&self.eval_keeping(&first, &sides[1])?),
                ))
            }
            Expr::Letter(code) => {
                let letter = char::from_u32(self.eval(code)?.int() as u32);
                Ok(letter
                    .unwrap_or(char::REPLACEMENT_CHARACTER)
                    .to_string()
                    .into())
            }
            Expr::Concatenate(parts, span) => {
                self.concatenate(parts).map_err(|error| error.at(*span))
            }
            Expr::Cast(value, test, span) => self.cast(value, *test, *span),
            Expr::Array(items) => Ok(Value::array(self.arguments(items)?.into_vec())),
            Expr::NewArray(lengths, zero, span) => self
                .new_array(lengths, zero)
                .map_err(|error| error.at(*span)),
            Expr::Aggregate(aggregate) => self.aggregate(aggregate),
            Expr::Here(asked) => self.here(asked.0, asked.1),
            Expr::Column(column, title, span) => {
                let title = self.eval(title)?;
                let title = title.text().ok_or_else(|| self.null_error(*span))?;
                match column {
                    Column::Number => Ok(Value::Double(
                        self.here(Here::Number(title), *span)?.double(),
                    )),
                    Column::NumberOr(fallback) => match self.here(Here::NumberOr(title), *span)? {
                        Value::Null => self.eval(fallback),
                        number => Ok(number),
                    },
                    Column::Text => self.here(Here::Text(title), *span),
                }
            }
            Expr::Root => Ok(Value::Node(self.graph.root())),
            Expr::Refuse(error) => {
                self.thrown = None;
                Err(error.clone())
            }
            Expr::Deep(inner) => with_stack(|| self.eval(&inner.0)),
            _ => self.eval(expr),
        }
    }

    #[inline]
    pub(super) fn operate(
        &mut self,
        op: BinaryOp,
        within: Primitive,
        [a, b]: [&Value; 2],
        span: Span,
    ) -> Result<Value> {
        arithmetic::binary(op, within, a, b).ok_or_else(|| self.division_error(span))
    }

    #[cold]
    fn division_error(&mut self, span: Span) -> Error {
        let error = self.throw("ArithmeticException", "a whole number is divided by zero");
        error.at(span).hint("test the divisor first")
    }

    #[inline]
    pub(crate) fn field(&self, owner: &Value, index: u32) -> Option<Value> {
        match owner {
            Value::Node(node) => self.graph.fields(*node).get(index as usize).cloned(),
            Value::Object(object) => object.fields.borrow().get(index as usize).cloned(),
            _ => None,
        }
    }

    #[inline]
    fn global(&mut self, global: GlobalId, span: Span) -> Result<Value> {
        let index = global.0 as usize;
        if !self.is_initialized[index] {
            self.initialize(global)?;
        }
        let value = self.globals[index].clone();
        if self.program.globals[index].is_volatile
            || (self.lasting.is_disturbed && value.address().is_some())
        {
            self.note(Effect::Reads, span);
        }
        Ok(value)
    }

    /// Runs a global's initializer, unless that has been done.
    pub(crate) fn initialize(&mut self, global: GlobalId) -> Result<()> {
        let index = global.0 as usize;
        if !std::mem::replace(&mut self.is_initialized[index], true)
            && let Some(function) = self.program.globals[index].initializer
        {
            self.globals[index] = self.call_function(function, &[])?;
            self.lasting.forget();
        }
        Ok(())
    }

    #[inline(never)]
    fn element(&mut self, parts: &[Expr; 2], span: Span) -> Result<Value> {
        let array = self.eval(&parts[0])?;
        let index = self.eval_keeping(&array, &parts[1])?.int();
        let Value::Array(items) = &array else {
            return Err(self.null_error(span));
        };
        let items = items.borrow();
        let item = items.get(index as usize).cloned();
        item.ok_or_else(|| self.index_error(index, items.len(), span))
    }

    #[cold]
    pub(super) fn index_error(&mut self, index: i32, length: usize, span: Span) -> Error {
        let message = format!("index {index} is outside an array of length {length}");
        let error = self.throw("ArrayIndexOutOfBoundsException", message);
        error
            .at(span)
            .hint("indices run from 0 to one less than the length")
    }

    #[inline]
    fn passes(&self, value: &Value, test: Test) -> bool {
        match (test, self.class_of(value)) {
            (Test::Class(of), Some(class)) => self.program.is_subtype(class, of),
            (Test::Class(of), None) => of == self.program.known.object && !value.is_null(),
            (Test::Array, _) => matches!(value, Value::Array(_)),
            (Test::Number, _) => value.number().is_some(),
        }
    }

    fn cast(&mut self, value: &Expr, test: Test, span: Span) -> Result<Value> {
        let value = self.eval(value)?;
        let program = self.program;
        // Classes, and the small whole numbers, are held as plain ints.
        let is_held_as_int =
            |of| of == program.known.class || program.known.boxes[1..4].contains(&of);
        let is_int =
            matches!((&value, test), (Value::Int(_), Test::Class(of)) if is_held_as_int(of));
        if value.is_null() || is_int || self.passes(&value, test) {
            return Ok(value);
        }
        let found = self
            .class_of(&value)
            .map_or("array", |class| &program.class(class).name);
        let wanted = match test {
            Test::Class(class) => &program.class(class).name,
            Test::Array => "array",
            Test::Number => "number",
        };
        let error = self.throw(
            "ClassCastException",
            format!("expected `{wanted}`, but this is `{found}`"),
        );
        Err(error.at(span).hint("test it with `instanceof` first"))
    }

    fn concatenate(&mut self, parts: &[Expr]) -> Result<Value> {
        let mut text = String::new();
        for part in parts {
            let part = self.eval(part)?;
            let part = self.display(&part)?;
            self.job
                .limits
                .check(Limit::Array, (text.len() + part.len()) as u64)?;
            self.job.reserve(part.len() as u64)?;
            text += &part;
        }
        Ok(text.into())
    }

    fn new_array(&mut self, lengths: &[Expr], zero: &Value) -> Result<Value> {
        let (mut total, mut bytes): (u64, u64) = (1, 0);
        let mut sizes = Vec::new();
        for length in lengths {
            let length = self.eval(length)?.int();
            let Ok(size) = usize::try_from(length) else {
                let error = self.throw(
                    "NegativeArraySizeException",
                    format!("an array cannot have length {length}"),
                );
                return Err(error.hint("give a length of 0 or more"));
            };
            let arrays = total;
            total = total.saturating_mul(size as u64);
            self.job.limits.check(Limit::Array, total)?;
            bytes = bytes.saturating_add(Value::bytes_of(total, arrays));
            sizes.push(size);
        }
        self.job.reserve(bytes)?;
        Ok(filled(&sizes, zero))
    }

    fn here(&mut self, what: Here<'_>, span: Span) -> Result<Value> {
        match &mut self.surroundings {
            Some(around) => around.here(what).map_err(|error| error.at(span)),
            None => Err(Error::new("`here` is known only while a copy is being drawn")
                .at(span)
                .hint("use it in an instantiation rule, `module A ==> …;`; a generative rule can loop over `Arrange(…).sites()`")),
        }
    }
}

fn filled(sizes: &[usize], zero: &Value) -> Value {
    match sizes.split_first() {
        Some((&size, inner)) => {
            with_stack(|| Value::array((0..size).map(|_| filled(inner, zero)).collect()))
        }
        None => zero.clone(),
    }
}
