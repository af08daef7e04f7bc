//! The grammar of operators, from assignment down to the prefixes.

use super::ast::{BinaryOp, Expr, ExprKind, Parameter, UnaryOp};
use super::lexer::TokenKind;
use super::literals;
use super::parser::{Parsed, Parser, is_primitive};

/// Longest first. Some only end an expression, and are here so that no part of them is taken.
const OPERATORS: &[&str] = &[
    ":>>>=", "==>>", ":>>=", ":<<=", ":**=", ">>>=", "==>", "::>", "<=>", "=>*", ">>>", "<<=",
    ">>=", "**=", ":+=", ":-=", ":*=", ":/=", ":%=", ":&=", ":|=", ":^=", "=>", "::", ":=", "==",
    "!=", "<=", ">=", "&&", "||", "<<", ">>", "**", "++", "--", "+=", "-=", "*=", "/=", "%=", "&=",
    "|=", "^=", "*)", "->", "=", "<", ">", "+", "-", "*", "/", "%", "&", "|", "^", "!", "~", "?",
    ":",
];

/// How tightly `instanceof` and the comparisons bind.
const RELATIONAL: u8 = 7;

/// An operator, and how tightly it binds.
fn binary(symbol: &str) -> Option<(BinaryOp, u8)> {
    Some(match symbol {
        "||" => (BinaryOp::Or, 1),
        "&&" => (BinaryOp::And, 2),
        "|" => (BinaryOp::BitOr, 3),
        "^" => (BinaryOp::BitXor, 4),
        "&" => (BinaryOp::BitAnd, 5),
        "==" => (BinaryOp::Equal, 6),
        "!=" => (BinaryOp::NotEqual, 6),
        "<" => (BinaryOp::Less, RELATIONAL),
        "<=" => (BinaryOp::LessOrEqual, RELATIONAL),
        ">" => (BinaryOp::Greater, RELATIONAL),
        ">=" => (BinaryOp::GreaterOrEqual, RELATIONAL),
        "<=>" => (BinaryOp::Compare, RELATIONAL),
        "in" => (BinaryOp::In, RELATIONAL),
        "<<" => (BinaryOp::ShiftLeft, 8),
        ">>" => (BinaryOp::ShiftRight, 8),
        ">>>" => (BinaryOp::ShiftRightUnsigned, 8),
        "+" => (BinaryOp::Add, 9),
        "-" => (BinaryOp::Subtract, 9),
        "*" => (BinaryOp::Multiply, 10),
        "/" => (BinaryOp::Divide, 10),
        "%" => (BinaryOp::Remainder, 10),
        "**" => (BinaryOp::Power, 11),
        _ => return None,
    })
}

/// The operation of an assignment operator, and whether it is deferred.
fn assignment(symbol: &str) -> Option<(Option<BinaryOp>, bool)> {
    if binary(symbol).is_some() {
        return None;
    }
    let operation = symbol.strip_suffix('=')?;
    let deferred = operation.starts_with(':');
    let operation = binary(operation.trim_start_matches(':'));
    Some((operation.map(|(op, _)| op), deferred))
}

impl Parser<'_> {
    /// The longest operator that starts at `index`.
    pub(super) fn operator_at(&self, index: usize) -> Option<&'static str> {
        let TokenKind::Mark(first) = self.kind(index) else {
            return None;
        };
        // The commonest marks need no search.
        if matches!(
            first,
            b',' | b';' | b'.' | b'(' | b')' | b'[' | b']' | b'{' | b'}'
        ) {
            return None;
        }
        let mut operators = OPERATORS.iter().copied();
        operators.find(|symbol| symbol.as_bytes()[0] == first && self.spells(index, symbol))
    }

    /// Takes `symbol` unless it is only the start of a longer operator.
    pub(super) fn eat_operator(&mut self, symbol: &str) -> bool {
        self.operator_at(self.at) == Some(symbol) && self.eat(symbol)
    }

    pub(super) fn expression(&mut self) -> Parsed<Expr> {
        self.nested(|parser| parser.assignment(Self::range))
    }

    /// An expression in a place where a `:` ends it.
    pub(super) fn expression_before_colon(&mut self) -> Parsed<Expr> {
        self.nested(|parser| parser.assignment(Self::conditional))
    }

    fn assignment(&mut self, operand: fn(&mut Self) -> Parsed<Expr>) -> Parsed<Expr> {
        if self.sees_lambda() {
            return self.lambda();
        }
        let start = self.at;
        let target = operand(self)?;
        let symbol = self.operator_at(self.at).unwrap_or_default();
        let Some((op, deferred)) = assignment(symbol) else {
            return Ok(target);
        };
        self.eat(symbol);
        let kind = ExprKind::Assign {
            op,
            deferred,
            target: Box::new(target),
            value: Box::new(self.nested(|parser| parser.assignment(operand))?),
        };
        Ok(self.spanned(start, kind))
    }

    pub(super) fn sees_lambda(&self) -> bool {
        self.after_type(self.at).is_some_and(|next| {
            let has_parameter = self.is_name(next);
            (has_parameter || self.sees("void"))
                && self.spells(next + usize::from(has_parameter), "=>")
        })
    }

    fn lambda(&mut self) -> Parsed<Expr> {
        let start = self.at;
        let ty = self.ty()?;
        let parameter = self.is_name(self.at).then(|| Parameter {
            ty,
            name: self.word(),
            variadic: false,
        });
        self.eat("=>");
        let kind = ExprKind::Lambda {
            parameter: parameter.map(Box::new),
            generator: self.eat("*"),
            returns: self.ty()?,
            body: Box::new(self.expression()?),
        };
        Ok(self.spanned(start, kind))
    }

    fn range(&mut self) -> Parsed<Expr> {
        let start = self.at;
        let first = self.conditional()?;
        if !self.eat_operator(":") {
            return Ok(first);
        }
        let kind = ExprKind::Range {
            first: Box::new(first),
            last: Box::new(self.conditional()?),
        };
        Ok(self.spanned(start, kind))
    }

    fn conditional(&mut self) -> Parsed<Expr> {
        let start = self.at;
        let condition = self.guarded()?;
        if !self.eat("?") {
            return Ok(condition);
        }
        let then = self.expression_before_colon()?;
        self.expect(":", "a choice is written `condition ? this : that`")?;
        let kind = ExprKind::Conditional {
            condition: Box::new(condition),
            then: Box::new(then),
            otherwise: Box::new(self.nested(Self::conditional)?),
        };
        Ok(self.spanned(start, kind))
    }

    fn guarded(&mut self) -> Parsed<Expr> {
        let start = self.at;
        let mut value = self.binary(0)?;
        while self.eat_operator("::") {
            self.deepen()?;
            let kind = ExprKind::Guard {
                value: Box::new(value),
                condition: Box::new(self.binary(0)?),
            };
            value = self.spanned(start, kind);
        }
        Ok(value)
    }

    /// Operands joined by operators that bind tighter than `floor`.
    fn binary(&mut self, floor: u8) -> Parsed<Expr> {
        let start = self.at;
        let mut left = self.unary()?;
        loop {
            let symbol = self.operator_at(self.at).unwrap_or(self.written(self.at));
            let kind = if RELATIONAL > floor && self.eat("instanceof") {
                ExprKind::InstanceOf {
                    operand: Box::new(left),
                    ty: self.ty()?,
                }
            } else if let Some((op, power)) = binary(symbol).filter(|found| found.1 > floor) {
                self.eat(symbol);
                let groups_right = op == BinaryOp::Power;
                let right = self.nested(|parser| parser.binary(power - u8::from(groups_right)))?;
                ExprKind::Binary {
                    op,
                    left: Box::new(left),
                    right: Box::new(right),
                }
            } else {
                return Ok(left);
            };
            self.deepen()?;
            left = self.spanned(start, kind);
        }
    }

    fn unary(&mut self) -> Parsed<Expr> {
        let start = self.at;
        let symbol = self.operator_at(start).unwrap_or_default();
        let op = match symbol {
            "+" => UnaryOp::Plus,
            "-" => UnaryOp::Negate,
            "!" => UnaryOp::Not,
            "~" => UnaryOp::Complement,
            "++" => UnaryOp::PreIncrement,
            "--" => UnaryOp::PreDecrement,
            _ if self.sees_cast() => return self.cast(),
            _ => return self.postfix(),
        };
        self.eat(symbol);
        if op == UnaryOp::Negate
            && let Some(number) = literals::most_negative(self.written(self.at))
        {
            self.at += 1;
            return Ok(self.spanned(start, number));
        }
        let operand = Box::new(self.nested(Self::unary)?);
        Ok(self.spanned(start, ExprKind::Unary { op, operand }))
    }

    fn sees_cast(&self) -> bool {
        let closer = self.sees("(").then(|| self.after_type(self.at + 1));
        let Some(closer) = closer.flatten().filter(|&index| self.spells(index, ")")) else {
            return false;
        };
        is_primitive(self.written(self.at + 1))
            || match self.kind(closer + 1) {
                TokenKind::Word => !matches!(self.written(closer + 1), "instanceof" | "in"),
                TokenKind::Number | TokenKind::Text | TokenKind::Char => true,
                TokenKind::Mark(_) if self.spells(closer + 1, "!=") => false,
                TokenKind::Mark(mark) => matches!(mark, b'(' | b'!' | b'~'),
                TokenKind::End => false,
            }
    }

    fn cast(&mut self) -> Parsed<Expr> {
        let start = self.at;
        self.at += 1;
        let ty = self.ty()?;
        self.close(start, ")")?;
        let operand = Box::new(self.nested(Self::unary)?);
        Ok(self.spanned(start, ExprKind::Cast { ty, operand }))
    }
}
