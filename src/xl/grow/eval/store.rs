//! Stores values in variables, fields and elements, at once or at the next derivation.

use super::call::Arguments;
use crate::base::error::{Result, Span};
use crate::xl::compile::Primitive;
use crate::xl::compile::code::{Assignment, BinaryOp, Call, Callee, Dispatch, GlobalId, Place};
use crate::xl::grow::Run;
use crate::xl::value::Value;

/// A place whose owner has been evaluated.
pub(crate) enum Address {
    Global(GlobalId),
    Field(Value, u32),
    Element(Value, i32),
}

impl Address {
    fn owner(&self) -> &Value {
        match self {
            Address::Global(_) => &Value::Null,
            Address::Field(owner, _) | Address::Element(owner, _) => owner,
        }
    }
}

/// What waits for the next derivation.
pub(crate) enum Deferred {
    Store(Address, Value, Option<(BinaryOp, Primitive)>, Span),
    Call(Callee, Dispatch, Box<Arguments>, Span),
}

impl Run<'_, '_> {
    #[inline(never)]
    pub(crate) fn assign(&mut self, assignment: &Assignment) -> Result<Value> {
        let address = self.address(&assignment.place)?;
        let value = self.eval_keeping(address.owner(), &assignment.value)?;
        self.store(&address, value.clone(), assignment.span)?;
        Ok(value)
    }

    pub(super) fn defer(
        &mut self,
        assignment: &Assignment,
        combine: Option<(BinaryOp, Primitive)>,
    ) -> Result<Value> {
        let (address, span) = (self.address(&assignment.place)?, assignment.span);
        if let Address::Field(Value::Null, _) | Address::Element(Value::Null, _) = address {
            return Err(self.null_error(span));
        }
        let value = self.eval_keeping(address.owner(), &assignment.value)?;
        self.enqueue(Deferred::Store(address, value, combine, span), span)
    }

    pub(super) fn defer_call(&mut self, call: &Call) -> Result<Value> {
        let arguments = Box::new(self.arguments(&call.arguments)?);
        self.enqueue(
            Deferred::Call(call.callee.clone(), call.dispatch, arguments, call.span),
            call.span,
        )
    }

    fn enqueue(&mut self, deferred: Deferred, span: Span) -> Result<Value> {
        self.check_growing(span)?;
        self.check_queue(span)?;
        self.queue.deferred.push(deferred);
        Ok(Value::Null)
    }

    pub(crate) fn complete(&mut self, deferred: Deferred) -> Result<()> {
        match deferred {
            Deferred::Call(callee, dispatch, arguments, span) => self
                .call_with(&callee, dispatch, &arguments, span)
                .map(drop),
            Deferred::Store(address, value, None, span) => self.store(&address, value, span),
            Deferred::Store(address, operand, Some((op, within)), span) => {
                let old = match &address {
                    Address::Global(global) => Some(self.globals[global.0 as usize].clone()),
                    Address::Field(owner, index) => self.field(owner, *index),
                    Address::Element(Value::Array(items), index) => {
                        items.borrow().get(*index as usize).cloned()
                    }
                    Address::Element(..) => None,
                };
                let new = self.operate(op, within, [&old.unwrap_or_default(), &operand], span)?;
                self.store(&address, new, span)
            }
        }
    }

    #[inline]
    fn address(&mut self, place: &Place) -> Result<Address> {
        Ok(match place {
            Place::Global(global) => Address::Global(*global),
            Place::Field(owner, index) => Address::Field(self.eval(owner)?, *index),
            Place::Element(array, index) => {
                let array = self.eval(array)?;
                let index = self.eval_keeping(&array, index)?.int();
                Address::Element(array, index)
            }
        })
    }

    #[inline]
    fn store(&mut self, address: &Address, value: Value, span: Span) -> Result<()> {
        let stored = match address {
            Address::Global(global) => {
                self.initialize(*global)?;
                self.note_lasting_change(span);
                self.check_probe()?;
                self.globals[global.0 as usize] = value;
                return Ok(());
            }
            Address::Field(Value::Node(node), index) => {
                self.note_field_change(*node, *index as usize, span);
                self.graph
                    .fields_mut(*node)
                    .get_mut(*index as usize)
                    .map(|field| *field = value)
            }
            Address::Field(owner @ Value::Object(object), index) => {
                self.note_mutation(owner, span);
                self.check_probe()?;
                let mut fields = object.fields.borrow_mut();
                fields.get_mut(*index as usize).map(|field| *field = value)
            }
            Address::Element(array @ Value::Array(items), index) => {
                self.note_mutation(array, span);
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
