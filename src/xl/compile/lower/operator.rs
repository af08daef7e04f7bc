//! Unary and binary operators, on numbers and as the library or a scene overloads them.

use super::convert::converted;
use super::overload::Argument;
use crate::base::error::{Error, Result, Span};
use crate::xl::compile::program::arithmetic;
use crate::xl::compile::program::code::{Aggregate, BinaryOp, Expr, Fold, Stmt};
use crate::xl::compile::program::types::Type;
use crate::xl::compile::resolve::frame::Typed;
use crate::xl::compile::resolve::symbols::fault;
use crate::xl::compile::{Compiler, Primitive};
use crate::xl::syntax::ast::{self, UnaryOp};
use crate::xl::value::Value;

impl<'a> Compiler<'a> {
    pub(super) fn unary(
        &mut self,
        op: UnaryOp,
        operand: &'a ast::Expr,
        span: Span,
    ) -> Result<Typed> {
        let (symbol, binary, constant) = match op {
            UnaryOp::Plus => ("+", BinaryOp::Multiply, 1),
            UnaryOp::Negate => ("-", BinaryOp::Multiply, -1),
            UnaryOp::Complement => ("~", BinaryOp::BitXor, -1),
            UnaryOp::Not => {
                let value = self.expr_as(operand, Type::BOOLEAN)?;
                return Ok(Typed::new(not(value), Type::BOOLEAN));
            }
            _ => return self.increment(op, operand, span),
        };
        let value = self.expr(operand)?;
        let ty = value.ty;
        if self.number_type(ty).is_some() {
            return self.operate(
                binary,
                value,
                Typed::new(Expr::int(constant), Type::INT),
                span,
            );
        }
        let overloaded = self.overloaded(symbol, vec![Argument::of(value, span)], span)?;
        overloaded.ok_or_else(|| self.no_operator(symbol, &[ty], span))
    }

    pub(crate) fn binary(
        &mut self,
        op: BinaryOp,
        sides: [&'a ast::Expr; 2],
        span: Span,
    ) -> Result<Typed> {
        match op {
            BinaryOp::And | BinaryOp::Or => self.logical(op, sides),
            BinaryOp::In => self.membership(sides, span),
            _ => {
                if op == BinaryOp::Divide {
                    self.warn_of_lost_fraction(sides, span);
                }
                let (left, right) = (self.expr(sides[0])?, self.expr(sides[1])?);
                self.operate(op, left, right, span)
            }
        }
    }

    fn logical(&mut self, op: BinaryOp, sides: [&'a ast::Expr; 2]) -> Result<Typed> {
        let left = self.expr_as(sides[0], Type::BOOLEAN)?;
        let right = self.expr_as(sides[1], Type::BOOLEAN)?;
        let expr = match (left.constant().map(Value::is_true), op) {
            (Some(true), BinaryOp::And) | (Some(false), BinaryOp::Or) => right,
            (Some(_), _) => left,
            (None, BinaryOp::And) => Expr::And(Box::new([left, right])),
            (None, _) => Expr::Or(Box::new([left, right])),
        };
        Ok(Typed::new(expr, Type::BOOLEAN))
    }

    /// `x in values`
    fn membership(&mut self, sides: [&'a ast::Expr; 2], span: Span) -> Result<Typed> {
        let sought = self.expr(sides[0])?;
        let mut values = self.argument(sides[1])?;
        if values.steps.is_empty() && values.value.ty.dimensions == 0 {
            return self.call_on(
                values.value,
                "contains",
                vec![Argument::of(sought, span)],
                span,
            );
        }
        let mut before = Vec::new();
        let sought = self.keep(sought, &mut before);
        values = self.spread(values)?;
        let aggregate = Aggregate {
            fold: Fold::Exist,
            within: Primitive::Boolean,
            steps: values.steps,
            value: self
                .operate(BinaryOp::Equal, sought.read(), values.value, span)?
                .expr,
            criterion: None,
            initial: Value::Bool(false),
            span,
        };
        Ok(Typed::new(
            Expr::after(before, Expr::Aggregate(Box::new(aggregate))),
            Type::BOOLEAN,
        ))
    }

    pub(crate) fn operate(
        &mut self,
        op: BinaryOp,
        left: Typed,
        right: Typed,
        span: Span,
    ) -> Result<Typed> {
        let types = [left.ty, right.ty];
        if types.contains(&Type::REFUSED) {
            return Ok(Typed::new(
                Expr::after(vec![Stmt::Expr(left.expr)], right.expr),
                Type::REFUSED,
            ));
        }
        let has_values = !types.contains(&Type::VOID);
        if op == BinaryOp::Add && types.contains(&self.string_type()) && has_values {
            return Ok(self.concatenate([left, right], span));
        }
        if let (Some(a), Some(b)) = (self.unboxed(left.ty), self.unboxed(right.ty)) {
            let typing =
                typing(op, a, b).ok_or_else(|| self.no_operator(symbol(op), &types, span))?;
            return Ok(Typed::new(
                arithmetic(op, typing.0, [left.expr, right.expr], span),
                typing.1,
            ));
        }
        if matches!(op, BinaryOp::Equal | BinaryOp::NotEqual) && has_values {
            if !self.may_overlap(left.ty, right.ty)
                && !types.iter().all(|&ty| self.is_node_type(ty))
            {
                return Err(self.no_operator(symbol(op), &types, span));
            }
            let same = match (left.expr.constant(), right.expr.constant()) {
                (Some(a), Some(b)) => Expr::Constant(Value::Bool(a.same(b))),
                _ => Expr::Same(Box::new([left.expr, right.expr])),
            };
            return Ok(Typed::new(
                if op == BinaryOp::Equal {
                    same
                } else {
                    not(same)
                },
                Type::BOOLEAN,
            ));
        }
        let arguments = vec![Argument::of(left, span), Argument::of(right, span)];
        let overloaded = self.overloaded(symbol(op), arguments, span)?;
        overloaded.ok_or_else(|| self.no_operator(symbol(op), &types, span))
    }

    fn concatenate(&mut self, sides: [Typed; 2], span: Span) -> Typed {
        let mut parts = Vec::new();
        for side in sides {
            if side
                .ty
                .as_class()
                .is_some_and(|class| self.is_written(class))
            {
                self.note_virtual_calls_named("toString");
            }
            match side.expr {
                Expr::Concatenate(more, _) => parts.extend(more),
                expr if side.ty == Type::CHAR => parts.push(Expr::Letter(Box::new(expr))),
                expr => parts.push(expr),
            }
        }
        // Bounded, since constants that double one another would otherwise fill the memory.
        const LONGEST_FOLDED: usize = 1 << 12;
        let texts = parts.iter().map(|part| {
            part.constant()?
                .text()
                .filter(|text| text.len() < LONGEST_FOLDED)
        });
        let expr = match texts.collect::<Option<String>>() {
            Some(text) => Expr::Constant(text.into()),
            None => Expr::Concatenate(parts, span),
        };
        Typed::new(expr, self.string_type())
    }

    /// Calls a method such as `operator+`, if there is one for these operands.
    pub(super) fn overloaded(
        &mut self,
        symbol: &str,
        mut operands: Vec<Argument<'a>>,
        span: Span,
    ) -> Result<Option<Typed>> {
        // An `Object` must not pass for whichever class happens to have the operator.
        let object = Type::class(self.known.object);
        if operands.iter().any(|operand| operand.value.ty == object) {
            return Ok(None);
        }
        let name = format!("operator{symbol}");
        let classes = operands
            .iter()
            .filter_map(|operand| operand.value.ty.as_class());
        let class = self.frame.class;
        let scopes = self
            .enclosing(class)
            .chain(self.surrounding(class))
            .chain(classes);
        let scopes = scopes.chain(self.imported.iter().copied());
        let mut methods: Vec<_> = scopes
            .flat_map(|scope| self.methods_named(scope, &name))
            .collect();
        methods.retain(|&id| self.method(id).is_static);
        if let Some(choice) = self.choose(&methods, None, &operands) {
            return self.invoke(choice, None, operands, (&name, span)).map(Some);
        }
        let receiver = operands.remove(0).value;
        let methods = receiver
            .ty
            .as_class()
            .map(|class| self.methods_named(class, &name));
        let choice = self.choose(&methods.unwrap_or_default(), Some(receiver.ty), &operands);
        choice
            .map(|choice| self.invoke(choice, Some(receiver), operands, (&name, span)))
            .transpose()
    }

    fn no_operator(&self, symbol: &str, types: &[Type], span: Span) -> Error {
        if types.contains(&Type::INERT) {
            return self.mismatch(Type::INERT, Type::FLOAT, span);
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
        fault(
            span,
            format!("`{symbol}` does not apply to {}", names.join(" and ")),
            hint,
        )
    }
}

/// The type in which an operator works, and that of its result.
pub(super) fn typing(op: BinaryOp, a: Primitive, b: Primitive) -> Option<(Primitive, Type)> {
    use BinaryOp::*;
    if !a.is_number() || !b.is_number() {
        let applies = a == b && matches!(op, BitAnd | BitOr | BitXor | Equal | NotEqual);
        return applies.then_some((Primitive::Boolean, Type::BOOLEAN));
    }
    let wide = a.promoted(b);
    let within = match op {
        Less | LessOrEqual | Greater | GreaterOrEqual | Equal | NotEqual => {
            return Some((wide, Type::BOOLEAN));
        }
        Compare => return Some((wide, Type::INT)),
        ShiftLeft | ShiftRight | ShiftRightUnsigned | BitAnd | BitOr | BitXor
            if !wide.is_whole() =>
        {
            return None;
        }
        ShiftLeft | ShiftRight | ShiftRightUnsigned => a.promoted(a),
        Power => wide.max(Primitive::Float),
        _ => wide,
    };
    Some((within, Type::primitive(within)))
}

fn arithmetic(op: BinaryOp, within: Primitive, sides: [Expr; 2], span: Span) -> Expr {
    let constants = sides[0].constant().zip(sides[1].constant());
    if let Some(value) = constants.and_then(|(a, b)| arithmetic::binary(op, within, a, b)) {
        return Expr::Constant(value);
    }
    let sides = sides.map(|side| {
        if side.constant().is_some() {
            converted(within, side)
        } else {
            side
        }
    });
    Expr::Binary(op, within, Box::new(sides), span)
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
