//! Assignment to globals, fields and array elements: immediate, or deferred (`:=`) to the next
//! derivation.

use super::call::ArgumentValues;
use crate::base::error::{Result, Span};
use crate::xl::compile::Primitive;
use crate::xl::compile::ir::{Assignment, BinaryOp, Call, Callee, Dispatch, GlobalId, Lvalue};
use crate::xl::grow::Run;
use crate::xl::value::Value;

/// The left side of an assignment, with its object and index evaluated.
pub(crate) enum StoreTarget {
    Global(GlobalId),
    Field(Value, u32),
    Element(Value, i32),
}

impl StoreTarget {
    fn owner(&self) -> &Value {
        match self {
            StoreTarget::Global(_) => &Value::Null,
            StoreTarget::Field(owner, _) | StoreTarget::Element(owner, _) => owner,
        }
    }
}

/// An assignment or a call that is deferred to the next derivation.
pub(crate) enum Deferred {
    Store(StoreTarget, Value, Option<(BinaryOp, Primitive)>, Span),
    Call(Callee, Dispatch, Box<ArgumentValues>, Span),
}

impl Run<'_, '_> {
    #[inline(never)]
    pub(crate) fn assign(&mut self, assignment: &Assignment) -> Result<Value> {
        let target = self.resolve_lvalue(&assignment.lvalue)?;
        let value = self.eval_with_root(target.owner(), &assignment.value)?;
        self.store(&target, value.clone(), assignment.span)?;
        Ok(value)
    }

    pub(super) fn defer(
        &mut self,
        assignment: &Assignment,
        combine: Option<(BinaryOp, Primitive)>,
    ) -> Result<Value> {
        let (target, span) = (self.resolve_lvalue(&assignment.lvalue)?, assignment.span);
        if let StoreTarget::Field(Value::Null, _) | StoreTarget::Element(Value::Null, _) = target {
            return Err(self.null_error(span));
        }
        let value = self.eval_with_root(target.owner(), &assignment.value)?;
        self.enqueue(Deferred::Store(target, value, combine, span), span)
    }

    pub(super) fn defer_call(&mut self, call: &Call) -> Result<Value> {
        let arguments = Box::new(self.arguments(&call.arguments)?);
        self.enqueue(
            Deferred::Call(call.callee.clone(), call.dispatch, arguments, call.span),
            call.span,
        )
    }

    fn enqueue(&mut self, deferred: Deferred, span: Span) -> Result<Value> {
        self.check_can_rewrite(span)?;
        self.check_queue_size(span)?;
        self.queue.deferred.push(deferred);
        Ok(Value::Null)
    }

    pub(crate) fn apply_deferred(&mut self, deferred: Deferred) -> Result<()> {
        match deferred {
            Deferred::Call(callee, dispatch, arguments, span) => self
                .call_with(&callee, dispatch, &arguments, span)
                .map(drop),
            Deferred::Store(target, value, None, span) => self.store(&target, value, span),
            Deferred::Store(target, operand, Some((op, operand_type)), span) => {
                let old = match &target {
                    StoreTarget::Global(global) => Some(self.globals[global.0 as usize].clone()),
                    StoreTarget::Field(owner, index) => self.field(owner, *index),
                    StoreTarget::Element(Value::Array(items), index) => {
                        items.borrow().get(*index as usize).cloned()
                    }
                    StoreTarget::Element(..) => None,
                };
                let new =
                    self.binary_op(op, operand_type, [&old.unwrap_or_default(), &operand], span)?;
                self.store(&target, new, span)
            }
        }
    }

    #[inline]
    fn resolve_lvalue(&mut self, lvalue: &Lvalue) -> Result<StoreTarget> {
        Ok(match lvalue {
            Lvalue::Global(global) => StoreTarget::Global(*global),
            Lvalue::Field(owner, index) => StoreTarget::Field(self.eval(owner)?, *index),
            Lvalue::Element(array, index) => {
                let array = self.eval(array)?;
                let index = self.eval_with_root(&array, index)?.int();
                StoreTarget::Element(array, index)
            }
        })
    }

    #[inline]
    fn store(&mut self, target: &StoreTarget, value: Value, span: Span) -> Result<()> {
        let stored = match target {
            StoreTarget::Global(global) => {
                self.initialize_global(*global)?;
                self.record_escaping_write(span);
                self.check_probe()?;
                self.globals[global.0 as usize] = value;
                return Ok(());
            }
            StoreTarget::Field(Value::Node(node), index) => {
                self.record_field_write(*node, *index as usize, span);
                self.graph
                    .fields_mut(*node)
                    .get_mut(*index as usize)
                    .map(|field| *field = value)
            }
            StoreTarget::Field(owner @ Value::Object(object), index) => {
                self.record_mutation(owner, span);
                self.check_probe()?;
                let mut fields = object.fields.borrow_mut();
                fields.get_mut(*index as usize).map(|field| *field = value)
            }
            StoreTarget::Element(array @ Value::Array(items), index) => {
                self.record_mutation(array, span);
                self.check_probe()?;
                let mut items = items.borrow_mut();
                let length = items.len();
                let item = items.get_mut(*index as usize).map(|item| *item = value);
                return item.ok_or_else(|| self.index_error(*index, length, span));
            }
            _ => None,
        };
        stored.ok_or_else(|| self.null_error(span))
    }
}
