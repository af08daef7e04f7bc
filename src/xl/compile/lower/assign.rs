//! Lowers assignments: simple, compound and deferred.

use super::convert::check_attribute;
use super::member::{Resolution, field_resolution};
use super::operator::{operator_types, symbol};
use super::overload::TypedArgument;
use crate::base::error::{Error, Result, Span};
use crate::xl::compile::program::ir::{Assignment, BinaryOp, Expr, Lvalue, Stmt};
use crate::xl::compile::program::types::Type;
use crate::xl::compile::resolve::declare_library::accessor;
use crate::xl::compile::resolve::function_state::{LocalVariable, TypedExpr};
use crate::xl::compile::resolve::symbols::{FieldSymbol, already_reported, error_at};
use crate::xl::compile::{Compiler, Effect, Primitive};
use crate::xl::syntax::ast::{self, ExprKind, UnaryOp};

impl<'a> Compiler<'a> {
    pub(super) fn assign(
        &mut self,
        op: Option<BinaryOp>,
        sides: [&'a ast::Expr; 2],
        span: Span,
    ) -> Result<TypedExpr> {
        let target = self.assignment_target(sides[0])?;
        let Some(op) = op else {
            return self.assign_to(target, sides[1], span);
        };
        let mut before = Vec::new();
        let [read, write] = self.duplicate_lvalue(target, &mut before, sides[0].span)?;
        let old = self.value_of(read, sides[0].span)?;
        let operand = self.expr(sides[1])?;
        let ty = old.ty;
        let new = if self.unboxed(ty).is_some() || ty == self.string_type() {
            self.apply_binary(op, old, operand, span)?
        } else {
            let (old, operand) = (
                self.store_in_temporary(old, &mut before),
                self.store_in_temporary(operand, &mut before),
            );
            let operands = [old, operand].map(|operand| TypedArgument::of(operand.read(), span));
            if let Some(overloaded) =
                self.call_operator_overload(&format!("{}=", symbol(op)), operands.into(), span)?
            {
                return Ok(TypedExpr::new(
                    Expr::sequence(before, overloaded.expr),
                    overloaded.ty,
                ));
            }
            self.apply_binary(op, old.read(), operand.read(), span)?
        };
        let new = self.cast(new, ty, span)?;
        let stored = self.store(write, new, span)?;
        Ok(TypedExpr::new(
            Expr::sequence(before, stored.expr),
            stored.ty,
        ))
    }

    pub(super) fn assign_to(
        &mut self,
        target: Resolution,
        value: &'a ast::Expr,
        span: Span,
    ) -> Result<TypedExpr> {
        let value = match self.accepted_type(&target) {
            Some(ty) => TypedExpr::new(self.expr_as(value, ty)?, ty),
            None => self.expr(value)?,
        };
        self.store(target, value, span)
    }

    pub(super) fn increment(
        &mut self,
        op: UnaryOp,
        operand: &'a ast::Expr,
        span: Span,
    ) -> Result<TypedExpr> {
        let target = self.assignment_target(operand)?;
        let mut before = Vec::new();
        let [read, write] = self.duplicate_lvalue(target, &mut before, operand.span)?;
        let mut old = self.value_of(read, operand.span)?;
        let ty = old.ty;
        if self.numeric_type(ty).is_none() {
            return Err(self.type_mismatch(ty, Type::INT, operand.span));
        }
        let mut result = None;
        if matches!(op, UnaryOp::PostIncrement | UnaryOp::PostDecrement) {
            let temporary = self.store_in_temporary(old, &mut before);
            (old, result) = (temporary.read(), Some(temporary.read().expr));
        }
        let step = if matches!(op, UnaryOp::PreIncrement | UnaryOp::PostIncrement) {
            1
        } else {
            -1
        };
        let new = self.apply_binary(
            BinaryOp::Add,
            old,
            TypedExpr::new(Expr::int(step), Type::INT),
            span,
        )?;
        let new = self.cast(new, ty, span)?;
        let mut value = self.store(write, new, span)?.expr;
        if let Some(result) = result {
            before.push(Stmt::Expr(std::mem::replace(&mut value, result)));
        }
        Ok(TypedExpr::new(Expr::sequence(before, value), ty))
    }

    /// `:=`, `:+=` and the like.
    pub(super) fn deferred_assign(
        &mut self,
        op: Option<BinaryOp>,
        sides: [&'a ast::Expr; 2],
        span: Span,
    ) -> Result<TypedExpr> {
        let target = self.assignment_target(sides[0])?;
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
                let (ty, operand_span) = (Type::primitive(number), sides[1].span);
                // The operand is queued in the field's type; a cast would truncate `:*= 1.5` to 1.
                let value = match value.ty.as_primitive() {
                    Some(Primitive::Float | Primitive::Double) if number.is_integral() => {
                        TypedExpr::new(self.convert(value, ty, operand_span)?, ty)
                    }
                    _ => self.cast(value, ty, operand_span)?,
                };
                self.store(target, value, span)?
            }
            _ => self.assign_to(target, sides[1], span)?,
        };
        // The combined value is stored without a conversion. So `:**=` is refused on an integer
        // field, since `**` gives a floating-point result.
        let combine = op.zip(number).and_then(|(op, number)| {
            let (operand_type, _) = operator_types(op, number, number)?;
            (operand_type.is_integral() == number.is_integral()).then_some((op, operand_type))
        });
        let expr = match stored.expr {
            Expr::Set(assignment) if op.is_some() == combine.is_some() => {
                Expr::Defer(assignment, combine)
            }
            Expr::Call(call) if op.is_none() => Expr::DeferCall(call),
            _ => {
                return Err(error_at(
                    span,
                    "this assignment cannot be deferred",
                    "defer only changes to fields, as in `x[age] :+= 1`",
                ));
            }
        };
        Ok(TypedExpr::new(expr, Type::VOID))
    }

    fn assignment_target(&mut self, syntax: &'a ast::Expr) -> Result<Resolution> {
        if let ExprKind::Name(name) = &syntax.kind
            && self.current.local(name).is_none()
            && let Some((owner, field)) = self.with_target_field(name)
        {
            return Ok(field_resolution(owner.read().expr, field));
        }
        self.resolve_expr(syntax)
    }

    /// The type to which an assigned value must be converted. `None` for a property, and for a
    /// target that is not assignable.
    fn accepted_type(&self, target: &Resolution) -> Option<Type> {
        match target {
            Resolution::Local(variable, _) => Some(variable.ty),
            Resolution::Global(global) => Some(self.global(*global).ty),
            Resolution::Field(_, field) => Some(field.accepts()),
            Resolution::Element(array, _) => array.ty.element(),
            _ => None,
        }
    }

    /// Returns the same lvalue twice, for the read and the write of a compound assignment. Its
    /// subexpressions are evaluated only once.
    fn duplicate_lvalue(
        &mut self,
        target: Resolution,
        before: &mut Vec<Stmt>,
        span: Span,
    ) -> Result<[Resolution; 2]> {
        if let Resolution::Field(owner, _) | Resolution::Element(TypedExpr { expr: owner, .. }, _) =
            &target
        {
            self.note_mutation(owner, span);
        }
        let mut to_variable = |this: &mut Self, expr, ty| match expr {
            Expr::Local(slot) => LocalVariable { slot, ty },
            expr => this.store_in_temporary(TypedExpr::new(expr, ty), before),
        };
        Ok(match target {
            Resolution::Local(variable, name) => {
                [name.clone(), name].map(|name| Resolution::Local(variable, name))
            }
            Resolution::Global(global) => [global; 2].map(Resolution::Global),
            Resolution::Field(owner, field) => [to_variable(self, owner, Type::NULL); 2]
                .map(|owner| Resolution::Field(owner.read().expr, field)),
            Resolution::Element(array, index) => {
                let parts = (
                    to_variable(self, array.expr, array.ty),
                    to_variable(self, index, Type::INT),
                );
                [parts; 2]
                    .map(|(array, index)| Resolution::Element(array.read(), index.read().expr))
            }
            Resolution::Property(owner, name) => [to_variable(self, owner.expr, owner.ty); 2]
                .map(|owner| Resolution::Property(owner.read(), name.clone())),
            other => return Err(self.not_assignable(other, span)),
        })
    }

    /// Stores `value` in `target`. The value must already have the target's type, unless the target
    /// is a property, whose setter converts it.
    pub(crate) fn store(
        &mut self,
        target: Resolution,
        value: TypedExpr,
        span: Span,
    ) -> Result<TypedExpr> {
        let lvalue = match target {
            Resolution::Local(variable, _) => {
                self.note_assigned(variable, span);
                return Ok(TypedExpr::new(
                    Expr::store(variable.slot, value.expr),
                    variable.ty,
                ));
            }
            Resolution::Global(global) if self.global(global).is_final => {
                let message = format!("`{}` is a constant", self.global(global).name);
                return Err(error_at(
                    span,
                    message,
                    "to change it, declare it without `const` or `final`",
                ));
            }
            Resolution::Global(global) => {
                self.current.summary.note(Effect::Writes, span);
                self.current.summary.written.push(global);
                Lvalue::Global(global)
            }
            Resolution::Field(owner, field) => {
                return self.set_field(owner, field, value.expr, span);
            }
            Resolution::Element(array, index) => {
                self.note_mutation(&array.expr, span);
                Lvalue::Element(array.expr, index)
            }
            Resolution::Property(owner, name) => {
                return self.call_instance(
                    owner,
                    &accessor("set", &name),
                    vec![TypedArgument::of(value, span)],
                    span,
                );
            }
            other => return Err(self.not_assignable(other, span)),
        };
        let assignment = Assignment {
            lvalue,
            value: value.expr,
            span,
        };
        Ok(TypedExpr::new(Expr::Set(Box::new(assignment)), value.ty))
    }

    pub(super) fn set_field(
        &mut self,
        owner: Expr,
        field: FieldSymbol,
        value: Expr,
        span: Span,
    ) -> Result<TypedExpr> {
        if let Some(attribute) = field.attribute {
            check_attribute(attribute, &value, span)?;
        }
        self.note_mutation(&owner, span);
        let lvalue = Lvalue::Field(owner, field.index().ok_or_else(already_reported)?);
        Ok(TypedExpr::new(
            Expr::Set(Box::new(Assignment {
                lvalue,
                value,
                span,
            })),
            field.ty,
        ))
    }

    /// Records a mutation of an object reached from a global variable as a write to that variable.
    pub(super) fn note_mutation(&mut self, mut changed: &Expr, span: Span) {
        loop {
            changed = match changed {
                Expr::Field(owner, ..) | Expr::Cast(owner, ..) => owner,
                Expr::Element(parts, _) => &parts[0],
                Expr::StackCheck(inner) => &inner.0,
                Expr::Global(global, _) => {
                    self.current.summary.written.push(*global);
                    return self.current.summary.note(Effect::Writes, span);
                }
                _ => return,
            };
        }
    }

    fn not_assignable(&mut self, target: Resolution, span: Span) -> Error {
        match self.value_of(target, span) {
            Err(error) => error,
            Ok(_) => error_at(
                span,
                "nothing can be assigned to this",
                "assign to a variable, a field or an element",
            ),
        }
    }
}
