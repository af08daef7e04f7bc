//! The expression evaluator of the tree-walking interpreter.

use crate::base::error::{Error, Result, Span};
use crate::base::job::with_stack;
use crate::base::limits::Limit;
use crate::xl::compile::arithmetic;
use crate::xl::compile::ir::{BinaryOp, ColumnRead, Expr, GlobalId, TypeTest};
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
    pub(crate) fn eval_condition(&mut self, condition: &Expr) -> Result<bool> {
        Ok(self.eval(condition)?.is_true())
    }

    fn eval_compound(&mut self, expr: &Expr) -> Result<Value> {
        match expr {
            Expr::Binary(op, operand_type, operands, span) => {
                let (a, b) = (self.eval(&operands[0])?, self.eval(&operands[1])?);
                self.binary_op(*op, *operand_type, [&a, &b], *span)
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
            Expr::Not(value) => Ok(Value::Bool(!self.eval_condition(value)?)),
            Expr::And(operands) => Ok(Value::Bool(
                self.eval_condition(&operands[0])? && self.eval_condition(&operands[1])?,
            )),
            Expr::Or(operands) => Ok(Value::Bool(
                self.eval_condition(&operands[0])? || self.eval_condition(&operands[1])?,
            )),
            Expr::Conditional(parts) => {
                let chosen = if self.eval_condition(&parts[0])? {
                    &parts[1]
                } else {
                    &parts[2]
                };
                self.eval(chosen)
            }
            Expr::InstanceOf(value, test) => {
                let value = self.eval(value)?;
                Ok(Value::Bool(self.is_instance(&value, *test)))
            }
            Expr::Global(global, span) => self.global(*global, *span),
            Expr::Element(parts, span) => self.element(parts, *span),
            Expr::Set(assignment) => self.assign(assignment),
            Expr::Call(call) => self.call(call),
            Expr::New(new) => self.construct(new),
            // The compiler rejects jumps out of an expression, so the flow can be ignored.
            Expr::Sequence(statements, value) => {
                self.execute_block(statements)?;
                self.eval(value)
            }
            _ => self.eval_cold(expr),
        }
    }

    /// The rarer expressions, kept out of line so that the hot path has a small stack frame.
    #[inline(never)]
    fn eval_cold(&mut self, expr: &Expr) -> Result<Value> {
        match expr {
            Expr::Length(array, span) => match self.eval(array)? {
                Value::Array(items) => Ok(Value::Int(items.borrow().len() as i32)),
                _ => Err(self.null_error(*span)),
            },
            Expr::Defer(assignment, combine) => self.defer(assignment, *combine),
            Expr::DeferCall(call) => self.defer_call(call),
            Expr::XlEq(operands) => {
                let first = self.eval(&operands[0])?;
                Ok(Value::Bool(
                    first.xl_eq(&self.eval_with_root(&first, &operands[1])?),
                ))
            }
            Expr::CharToString(code) => {
                let character = char::from_u32(self.eval(code)?.int() as u32);
                Ok(character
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
            Expr::Here(query_and_span) => self.here(query_and_span.0, query_and_span.1),
            Expr::Column(column, title, span) => {
                let title = self.eval(title)?;
                let title = title.text().ok_or_else(|| self.null_error(*span))?;
                match column {
                    ColumnRead::Number => Ok(Value::Double(
                        self.here(Here::Number(title), *span)?.double(),
                    )),
                    ColumnRead::NumberOr(fallback) => {
                        match self.here(Here::NumberOr(title), *span)? {
                            Value::Null => self.eval(fallback),
                            number => Ok(number),
                        }
                    }
                    ColumnRead::Text => self.here(Here::Text(title), *span),
                }
            }
            Expr::Root => Ok(Value::Node(self.graph.root())),
            Expr::Abort(error) => {
                self.thrown = None;
                Err(error.clone())
            }
            Expr::StackCheck(inner) => with_stack(|| self.eval(&inner.0)),
            _ => self.eval(expr),
        }
    }

    #[inline]
    pub(super) fn binary_op(
        &mut self,
        op: BinaryOp,
        operand_type: Primitive,
        [a, b]: [&Value; 2],
        span: Span,
    ) -> Result<Value> {
        arithmetic::binary(op, operand_type, a, b).ok_or_else(|| self.division_error(span))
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
            self.initialize_global(global)?;
        }
        let value = self.globals[index].clone();
        if self.program.globals[index].is_volatile
            || (self.global_heap.is_mutated && value.address().is_some())
        {
            self.record_effect(Effect::Reads, span);
        }
        Ok(value)
    }

    /// Runs a global's initialiser, unless it has already been started.
    pub(crate) fn initialize_global(&mut self, global: GlobalId) -> Result<()> {
        let index = global.0 as usize;
        if !std::mem::replace(&mut self.is_initialized[index], true)
            && let Some(function) = self.program.globals[index].initializer
        {
            self.globals[index] = self.call_function(function, &[])?;
            self.global_heap.invalidate();
        }
        Ok(())
    }

    #[inline(never)]
    fn element(&mut self, parts: &[Expr; 2], span: Span) -> Result<Value> {
        let array = self.eval(&parts[0])?;
        let index = self.eval_with_root(&array, &parts[1])?.int();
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
    fn is_instance(&self, value: &Value, test: TypeTest) -> bool {
        match (test, self.class_of(value)) {
            (TypeTest::Class(of), Some(class)) => self.program.is_subtype(class, of),
            (TypeTest::Class(of), None) => of == self.program.well_known.object && !value.is_null(),
            (TypeTest::Array, _) => matches!(value, Value::Array(_)),
            (TypeTest::Number, _) => value.number().is_some(),
        }
    }

    fn cast(&mut self, value: &Expr, test: TypeTest, span: Span) -> Result<Value> {
        let value = self.eval(value)?;
        let program = self.program;
        // `Class` values and the boxed integer types narrower than `int` are plain ints too.
        let is_held_as_int =
            |of| of == program.well_known.class || program.well_known.boxes[1..4].contains(&of);
        let is_int =
            matches!((&value, test), (Value::Int(_), TypeTest::Class(of)) if is_held_as_int(of));
        if value.is_null() || is_int || self.is_instance(&value, test) {
            return Ok(value);
        }
        let found = self
            .class_of(&value)
            .map_or("array", |class| &program.class(class).name);
        let wanted = match test {
            TypeTest::Class(class) => &program.class(class).name,
            TypeTest::Array => "array",
            TypeTest::Number => "number",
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
            bytes = bytes.saturating_add(Value::estimated_bytes(total, arrays));
            sizes.push(size);
        }
        self.job.reserve(bytes)?;
        Ok(nested_array(&sizes, zero))
    }

    fn here(&mut self, query: Here<'_>, span: Span) -> Result<Value> {
        match &mut self.context {
            Some(context) => context.here(query).map_err(|error| error.at(span)),
            None => Err(Error::new("`here` is known only while a copy is being drawn")
                .at(span)
                .hint("use it in an instantiation rule, `module A ==> …;`; a generative rule can loop over `Arrange(…).sites()`")),
        }
    }
}

fn nested_array(sizes: &[usize], zero: &Value) -> Value {
    match sizes.split_first() {
        Some((&size, inner)) => {
            with_stack(|| Value::array((0..size).map(|_| nested_array(inner, zero)).collect()))
        }
        None => zero.clone(),
    }
}
