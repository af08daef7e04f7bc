//! Assignments: plain, compound and deferred.

use super::convert::check_attribute;
use super::member::{Meaning, field_meaning};
use super::operator::{symbol, typing};
use super::overload::Argument;
use crate::base::error::{Error, Result, Span};
use crate::xl::compile::program::code::{Assignment, BinaryOp, Expr, Place, Stmt};
use crate::xl::compile::program::types::Type;
use crate::xl::compile::resolve::declare_library::accessor;
use crate::xl::compile::resolve::frame::{Typed, Variable};
use crate::xl::compile::resolve::symbols::{Field, fault, reported};
use crate::xl::compile::{Compiler, Effect, Primitive};
use crate::xl::syntax::ast::{self, ExprKind, UnaryOp};

impl<'a> Compiler<'a> {
    pub(super) fn assign(
        &mut self,
        op: Option<BinaryOp>,
        sides: [&'a ast::Expr; 2],
        span: Span,
    ) -> Result<Typed> {
        let target = self.target(sides[0])?;
        let Some(op) = op else {
            return self.assign_to(target, sides[1], span);
        };
        let mut before = Vec::new();
        let [read, write] = self.twice(target, &mut before, sides[0].span)?;
        let old = self.value_of(read, sides[0].span)?;
        let operand = self.expr(sides[1])?;
        let ty = old.ty;
        let new = if self.unboxed(ty).is_some() || ty == self.string_type() {
            self.operate(op, old, operand, span)?
        } else {
            let (old, operand) = (self.keep(old, &mut before), self.keep(operand, &mut before));
            let operands = [old, operand].map(|operand| Argument::of(operand.read(), span));
            if let Some(done) =
                self.overloaded(&format!("{}=", symbol(op)), operands.into(), span)?
            {
                return Ok(Typed::new(Expr::after(before, done.expr), done.ty));
            }
            self.operate(op, old.read(), operand.read(), span)?
        };
        let new = self.cast(new, ty, span)?;
        let stored = self.store(write, new, span)?;
        Ok(Typed::new(Expr::after(before, stored.expr), stored.ty))
    }

    pub(super) fn assign_to(
        &mut self,
        target: Meaning,
        value: &'a ast::Expr,
        span: Span,
    ) -> Result<Typed> {
        let value = match self.accepted_type(&target) {
            Some(ty) => Typed::new(self.expr_as(value, ty)?, ty),
            None => self.expr(value)?,
        };
        self.store(target, value, span)
    }

    pub(super) fn increment(
        &mut self,
        op: UnaryOp,
        operand: &'a ast::Expr,
        span: Span,
    ) -> Result<Typed> {
        let target = self.target(operand)?;
        let mut before = Vec::new();
        let [read, write] = self.twice(target, &mut before, operand.span)?;
        let mut old = self.value_of(read, operand.span)?;
        let ty = old.ty;
        if self.number_type(ty).is_none() {
            return Err(self.mismatch(ty, Type::INT, operand.span));
        }
        let mut result = None;
        if matches!(op, UnaryOp::PostIncrement | UnaryOp::PostDecrement) {
            let kept = self.keep(old, &mut before);
            (old, result) = (kept.read(), Some(kept.read().expr));
        }
        let step = if matches!(op, UnaryOp::PreIncrement | UnaryOp::PostIncrement) {
            1
        } else {
            -1
        };
        let new = self.operate(
            BinaryOp::Add,
            old,
            Typed::new(Expr::int(step), Type::INT),
            span,
        )?;
        let new = self.cast(new, ty, span)?;
        let mut value = self.store(write, new, span)?.expr;
        if let Some(result) = result {
            before.push(Stmt::Expr(std::mem::replace(&mut value, result)));
        }
        Ok(Typed::new(Expr::after(before, value), ty))
    }

    /// `:=`, `:+=` and the like.
    pub(super) fn defer(
        &mut self,
        op: Option<BinaryOp>,
        sides: [&'a ast::Expr; 2],
        span: Span,
    ) -> Result<Typed> {
        let target = self.target(sides[0])?;
        let number = self.accepted_type(&target).map(|ty| {
            if ty == Type::FLEXIBLE {
                Type::FLOAT
            } else {
                ty
            }
        });
        let number = number.and_then(|ty| ty.as_primitive());
        let stored = match (op, number) {
            (Some(_), Some(number)) => {
                let value = self.expr(sides[1])?;
                let (ty, at) = (Type::primitive(number), sides[1].span);
                // The operand is queued in the field's type, which would cut `:*= 1.5` to 1.
                let value = match value.ty.as_primitive() {
                    Some(Primitive::Float | Primitive::Double) if number.is_whole() => {
                        Typed::new(self.convert(value, ty, at)?, ty)
                    }
                    _ => self.cast(value, ty, at)?,
                };
                self.store(target, value, span)?
            }
            _ => self.assign_to(target, sides[1], span)?,
        };
        // The result is stored as it is, and a power of whole numbers is not whole.
        let combine = op.zip(number).and_then(|(op, number)| {
            let (within, _) = typing(op, number, number)?;
            (within.is_whole() == number.is_whole()).then_some((op, within))
        });
        let expr = match stored.expr {
            Expr::Set(assignment) if op.is_some() == combine.is_some() => {
                Expr::Defer(assignment, combine)
            }
            Expr::Call(call) if op.is_none() => Expr::DeferCall(call),
            _ => {
                return Err(fault(
                    span,
                    "this assignment cannot be deferred",
                    "defer only changes to fields, as in `x[age] :+= 1`",
                ));
            }
        };
        Ok(Typed::new(expr, Type::VOID))
    }

    fn target(&mut self, syntax: &'a ast::Expr) -> Result<Meaning> {
        if let ExprKind::Name(name) = &syntax.kind
            && self.frame.local(name).is_none()
            && let Some((owner, field)) = self.field_of_target(name)
        {
            return Ok(field_meaning(owner.read().expr, field));
        }
        self.meaning(syntax)
    }

    fn accepted_type(&self, target: &Meaning) -> Option<Type> {
        match target {
            Meaning::Local(variable, _) => Some(variable.ty),
            Meaning::Global(global) => Some(self.global(*global).ty),
            Meaning::Field(_, field) => Some(field.accepts()),
            Meaning::Element(array, _) => array.ty.element(),
            _ => None,
        }
    }

    /// The same place for reading and for writing, with its parts evaluated only once.
    fn twice(
        &mut self,
        target: Meaning,
        before: &mut Vec<Stmt>,
        span: Span,
    ) -> Result<[Meaning; 2]> {
        if let Meaning::Field(owner, _) | Meaning::Element(Typed { expr: owner, .. }, _) = &target {
            self.note_mutation(owner, span);
        }
        let mut keep = |this: &mut Self, expr, ty| match expr {
            Expr::Local(slot) => Variable { slot, ty },
            expr => this.keep(Typed::new(expr, ty), before),
        };
        Ok(match target {
            Meaning::Local(variable, name) => {
                [name.clone(), name].map(|name| Meaning::Local(variable, name))
            }
            Meaning::Global(global) => [global; 2].map(Meaning::Global),
            Meaning::Field(owner, field) => [keep(self, owner, Type::NULL); 2]
                .map(|owner| Meaning::Field(owner.read().expr, field)),
            Meaning::Element(array, index) => {
                let parts = (
                    keep(self, array.expr, array.ty),
                    keep(self, index, Type::INT),
                );
                [parts; 2].map(|(array, index)| Meaning::Element(array.read(), index.read().expr))
            }
            Meaning::Property(owner, name) => [keep(self, owner.expr, owner.ty); 2]
                .map(|owner| Meaning::Property(owner.read(), name.clone())),
            other => return Err(self.not_assignable(other, span)),
        })
    }

    /// Stores a value that has the right type already, unless a setter takes it.
    pub(crate) fn store(&mut self, target: Meaning, value: Typed, span: Span) -> Result<Typed> {
        let place = match target {
            Meaning::Local(variable, _) => {
                self.note_set(variable, span);
                return Ok(Typed::new(
                    Expr::store(variable.slot, value.expr),
                    variable.ty,
                ));
            }
            Meaning::Global(global) if self.global(global).is_final => {
                let message = format!("`{}` is a constant", self.global(global).name);
                return Err(fault(
                    span,
                    message,
                    "to change it, declare it without `const` or `final`",
                ));
            }
            Meaning::Global(global) => {
                self.frame.summary.note(Effect::Writes, span);
                self.frame.summary.written.push(global);
                Place::Global(global)
            }
            Meaning::Field(owner, field) => return self.set_field(owner, field, value.expr, span),
            Meaning::Element(array, index) => {
                self.note_mutation(&array.expr, span);
                Place::Element(array.expr, index)
            }
            Meaning::Property(owner, name) => {
                return self.call_on(
                    owner,
                    &accessor("set", &name),
                    vec![Argument::of(value, span)],
                    span,
                );
            }
            other => return Err(self.not_assignable(other, span)),
        };
        let assignment = Assignment {
            place,
            value: value.expr,
            span,
        };
        Ok(Typed::new(Expr::Set(Box::new(assignment)), value.ty))
    }

    pub(super) fn set_field(
        &mut self,
        owner: Expr,
        field: Field,
        value: Expr,
        span: Span,
    ) -> Result<Typed> {
        if let Some(attribute) = field.attribute {
            check_attribute(attribute, &value, span)?;
        }
        self.note_mutation(&owner, span);
        let place = Place::Field(owner, field.index().ok_or_else(reported)?);
        Ok(Typed::new(
            Expr::Set(Box::new(Assignment { place, value, span })),
            field.ty,
        ))
    }

    /// Changing what a global variable holds counts as changing the variable.
    pub(super) fn note_mutation(&mut self, mut changed: &Expr, span: Span) {
        loop {
            changed = match changed {
                Expr::Field(owner, ..) | Expr::Cast(owner, ..) => owner,
                Expr::Element(parts, _) => &parts[0],
                Expr::Deep(inner) => &inner.0,
                Expr::Global(global, _) => {
                    self.frame.summary.written.push(*global);
                    return self.frame.summary.note(Effect::Writes, span);
                }
                _ => return,
            };
        }
    }

    fn not_assignable(&mut self, target: Meaning, span: Span) -> Error {
        match self.value_of(target, span) {
            Err(error) => error,
            Ok(_) => fault(
                span,
                "nothing can be assigned to this",
                "assign to a variable, a field or an element",
            ),
        }
    }
}
