//! Type-checks and lowers unary and binary operators, with constant folding and operator
//! overloading.

use super::convert::converted;
use super::overload::TypedArgument;
use crate::base::error::{Error, Result, Span};
use crate::xl::compile::program::arithmetic;
use crate::xl::compile::program::ir::{Aggregate, BinaryOp, Expr, Fold, Stmt};
use crate::xl::compile::program::types::Type;
use crate::xl::compile::resolve::function_state::TypedExpr;
use crate::xl::compile::resolve::symbols::error_at;
use crate::xl::compile::{Compiler, Primitive};
use crate::xl::syntax::ast::{self, UnaryOp};
use crate::xl::value::Value;

impl<'a> Compiler<'a> {
    pub(super) fn unary(
        &mut self,
        op: UnaryOp,
        operand: &'a ast::Expr,
        span: Span,
    ) -> Result<TypedExpr> {
        let (symbol, binary, constant) = match op {
            UnaryOp::Plus => ("+", BinaryOp::Multiply, 1),
            UnaryOp::Negate => ("-", BinaryOp::Multiply, -1),
            UnaryOp::Complement => ("~", BinaryOp::BitXor, -1),
            UnaryOp::Not => {
                let value = self.expr_as(operand, Type::BOOLEAN)?;
                return Ok(TypedExpr::new(not(value), Type::BOOLEAN));
            }
            _ => return self.increment(op, operand, span),
        };
        let value = self.expr(operand)?;
        let ty = value.ty;
        if self.numeric_type(ty).is_some() {
            return self.apply_binary(
                binary,
                value,
                TypedExpr::new(Expr::int(constant), Type::INT),
                span,
            );
        }
        let overloaded =
            self.call_operator_overload(symbol, vec![TypedArgument::of(value, span)], span)?;
        overloaded.ok_or_else(|| self.unsupported_operator(symbol, &[ty], span))
    }

    pub(crate) fn binary(
        &mut self,
        op: BinaryOp,
        operands: [&'a ast::Expr; 2],
        span: Span,
    ) -> Result<TypedExpr> {
        match op {
            BinaryOp::And | BinaryOp::Or => self.logical(op, operands),
            BinaryOp::In => self.membership(operands, span),
            _ => {
                if op == BinaryOp::Divide {
                    self.warn_of_integer_division(operands, span);
                }
                let (left, right) = (self.expr(operands[0])?, self.expr(operands[1])?);
                self.apply_binary(op, left, right, span)
            }
        }
    }

    fn logical(&mut self, op: BinaryOp, operands: [&'a ast::Expr; 2]) -> Result<TypedExpr> {
        let left = self.expr_as(operands[0], Type::BOOLEAN)?;
        let right = self.expr_as(operands[1], Type::BOOLEAN)?;
        let expr = match (left.constant().map(Value::is_true), op) {
            (Some(true), BinaryOp::And) | (Some(false), BinaryOp::Or) => right,
            (Some(_), _) => left,
            (None, BinaryOp::And) => Expr::And(Box::new([left, right])),
            (None, _) => Expr::Or(Box::new([left, right])),
        };
        Ok(TypedExpr::new(expr, Type::BOOLEAN))
    }

    /// `x in values`
    fn membership(&mut self, operands: [&'a ast::Expr; 2], span: Span) -> Result<TypedExpr> {
        let needle = self.expr(operands[0])?;
        let mut values = self.argument(operands[1])?;
        if values.steps.is_empty() && values.value.ty.dimensions == 0 {
            return self.call_instance(
                values.value,
                "contains",
                vec![TypedArgument::of(needle, span)],
                span,
            );
        }
        let mut before = Vec::new();
        let needle = self.store_in_temporary(needle, &mut before);
        values = self.spread(values)?;
        let aggregate = Aggregate {
            fold: Fold::Exist,
            operand_type: Primitive::Boolean,
            steps: values.steps,
            value: self
                .apply_binary(BinaryOp::Equal, needle.read(), values.value, span)?
                .expr,
            criterion: None,
            initial: Value::Bool(false),
            span,
        };
        Ok(TypedExpr::new(
            Expr::sequence(before, Expr::Aggregate(Box::new(aggregate))),
            Type::BOOLEAN,
        ))
    }

    pub(crate) fn apply_binary(
        &mut self,
        op: BinaryOp,
        left: TypedExpr,
        right: TypedExpr,
        span: Span,
    ) -> Result<TypedExpr> {
        let types = [left.ty, right.ty];
        if types.contains(&Type::FORBIDDEN) {
            return Ok(TypedExpr::new(
                Expr::sequence(vec![Stmt::Expr(left.expr)], right.expr),
                Type::FORBIDDEN,
            ));
        }
        let has_values = !types.contains(&Type::VOID);
        if op == BinaryOp::Add && types.contains(&self.string_type()) && has_values {
            return Ok(self.concatenate([left, right], span));
        }
        if let (Some(a), Some(b)) = (self.unboxed(left.ty), self.unboxed(right.ty)) {
            let typing = operator_types(op, a, b)
                .ok_or_else(|| self.unsupported_operator(symbol(op), &types, span))?;
            return Ok(TypedExpr::new(
                arithmetic(op, typing.0, [left.expr, right.expr], span),
                typing.1,
            ));
        }
        if matches!(op, BinaryOp::Equal | BinaryOp::NotEqual) && has_values {
            if !self.may_overlap(left.ty, right.ty)
                && !types.iter().all(|&ty| self.is_node_type(ty))
            {
                return Err(self.unsupported_operator(symbol(op), &types, span));
            }
            let same = match (left.expr.constant(), right.expr.constant()) {
                (Some(a), Some(b)) => Expr::Constant(Value::Bool(a.xl_eq(b))),
                _ => Expr::XlEq(Box::new([left.expr, right.expr])),
            };
            return Ok(TypedExpr::new(
                if op == BinaryOp::Equal {
                    same
                } else {
                    not(same)
                },
                Type::BOOLEAN,
            ));
        }
        let arguments = vec![
            TypedArgument::of(left, span),
            TypedArgument::of(right, span),
        ];
        let overloaded = self.call_operator_overload(symbol(op), arguments, span)?;
        overloaded.ok_or_else(|| self.unsupported_operator(symbol(op), &types, span))
    }

    fn concatenate(&mut self, operands: [TypedExpr; 2], span: Span) -> TypedExpr {
        let mut parts = Vec::new();
        for operand in operands {
            if operand
                .ty
                .as_class()
                .is_some_and(|class| self.is_xl_defined(class))
            {
                self.note_virtual_calls_named("toString");
            }
            match operand.expr {
                Expr::Concatenate(more, _) => parts.extend(more),
                expr if operand.ty == Type::CHAR => parts.push(Expr::CharToString(Box::new(expr))),
                expr => parts.push(expr),
            }
        }
        // Bounded, since a chain of constants that each double a string would exhaust memory.
        const MAX_FOLDED_LEN: usize = 1 << 12;
        let texts = parts.iter().map(|part| {
            part.constant()?
                .text()
                .filter(|text| text.len() < MAX_FOLDED_LEN)
        });
        let expr = match texts.collect::<Option<String>>() {
            Some(text) => Expr::Constant(text.into()),
            None => Expr::Concatenate(parts, span),
        };
        TypedExpr::new(expr, self.string_type())
    }

    /// Calls a method such as `operator+`, if there is one for these operands.
    pub(super) fn call_operator_overload(
        &mut self,
        symbol: &str,
        mut operands: Vec<TypedArgument<'a>>,
        span: Span,
    ) -> Result<Option<TypedExpr>> {
        // An `Object` operand must not downcast to whichever class happens to have the operator.
        let object = Type::class(self.well_known.object);
        if operands.iter().any(|operand| operand.value.ty == object) {
            return Ok(None);
        }
        let name = format!("operator{symbol}");
        let classes = operands
            .iter()
            .filter_map(|operand| operand.value.ty.as_class());
        let class = self.current.class;
        let scopes = self
            .enclosing(class)
            .chain(self.static_scopes(class))
            .chain(classes);
        let scopes = scopes.chain(self.imported.iter().copied());
        let mut methods: Vec<_> = scopes
            .flat_map(|scope| self.methods_named(scope, &name))
            .collect();
        methods.retain(|&id| self.method(id).is_static);
        if let Some(overload) = self.resolve_overload(&methods, None, &operands) {
            return self
                .invoke(overload, None, operands, (&name, span))
                .map(Some);
        }
        let receiver = operands.remove(0).value;
        let methods = receiver
            .ty
            .as_class()
            .map(|class| self.methods_named(class, &name));
        let overload =
            self.resolve_overload(&methods.unwrap_or_default(), Some(receiver.ty), &operands);
        overload
            .map(|overload| self.invoke(overload, Some(receiver), operands, (&name, span)))
            .transpose()
    }

    fn unsupported_operator(&self, symbol: &str, types: &[Type], span: Span) -> Error {
        if types.contains(&Type::GUI_STUB) {
            return self.type_mismatch(Type::GUI_STUB, Type::FLOAT, span);
        }
        let names: Vec<String> = types
            .iter()
            .map(|&ty| format!("`{}`", self.type_name(ty)))
            .collect();
        let hint = match symbol {
            "^" => "for a power, write `**`",
            "&" | "|" | "<<" | ">>" | ">>>" => "give it whole numbers",
            "==" | "!=" => "compare values of one type",
            _ => "give it numbers; a cast such as `(float) x` may help",
        };
        error_at(
            span,
            format!("`{symbol}` does not apply to {}", names.join(" and ")),
            hint,
        )
    }
}

/// The operand type and the result type of a binary operator on primitives, if it applies to them.
pub(super) fn operator_types(
    op: BinaryOp,
    a: Primitive,
    b: Primitive,
) -> Option<(Primitive, Type)> {
    use BinaryOp::*;
    if !a.is_numeric() || !b.is_numeric() {
        let applies = a == b && matches!(op, BitAnd | BitOr | BitXor | Equal | NotEqual);
        return applies.then_some((Primitive::Boolean, Type::BOOLEAN));
    }
    let wide = a.promoted(b);
    let operand_type = match op {
        Less | LessOrEqual | Greater | GreaterOrEqual | Equal | NotEqual => {
            return Some((wide, Type::BOOLEAN));
        }
        Compare => return Some((wide, Type::INT)),
        ShiftLeft | ShiftRight | ShiftRightUnsigned | BitAnd | BitOr | BitXor
            if !wide.is_integral() =>
        {
            return None;
        }
        ShiftLeft | ShiftRight | ShiftRightUnsigned => a.promoted(a),
        Power => wide.max(Primitive::Float),
        _ => wide,
    };
    Some((operand_type, Type::primitive(operand_type)))
}

fn arithmetic(op: BinaryOp, operand_type: Primitive, operands: [Expr; 2], span: Span) -> Expr {
    let constants = operands[0].constant().zip(operands[1].constant());
    if let Some(value) = constants.and_then(|(a, b)| arithmetic::binary(op, operand_type, a, b)) {
        return Expr::Constant(value);
    }
    let operands = operands.map(|operand| {
        if operand.constant().is_some() {
            converted(operand_type, operand)
        } else {
            operand
        }
    });
    Expr::Binary(op, operand_type, Box::new(operands), span)
}

fn not(expr: Expr) -> Expr {
    match expr.constant() {
        Some(value) => Expr::Constant(Value::Bool(!value.is_true())),
        None => Expr::Not(Box::new(expr)),
    }
}

pub(crate) fn symbol(op: BinaryOp) -> &'static str {
    match op {
        BinaryOp::Power => "**",
        BinaryOp::Multiply => "*",
        BinaryOp::Divide => "/",
        BinaryOp::Remainder => "%",
        BinaryOp::Add => "+",
        BinaryOp::Subtract => "-",
        BinaryOp::ShiftLeft => "<<",
        BinaryOp::ShiftRight => ">>",
        BinaryOp::ShiftRightUnsigned => ">>>",
        BinaryOp::Less => "<",
        BinaryOp::LessOrEqual => "<=",
        BinaryOp::Greater => ">",
        BinaryOp::GreaterOrEqual => ">=",
        BinaryOp::Compare => "<=>",
        BinaryOp::In => "in",
        BinaryOp::Equal => "==",
        BinaryOp::NotEqual => "!=",
        BinaryOp::BitAnd => "&",
        BinaryOp::BitXor => "^",
        BinaryOp::BitOr => "|",
        BinaryOp::And => "&&",
        BinaryOp::Or => "||",
    }
}
