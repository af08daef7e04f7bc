//! The grammar of operators, from assignment down to the prefix operators. Binary operators are
//! parsed by precedence climbing.

use super::ast::{BinaryOp, Expr, ExprKind, Parameter, UnaryOp};
use super::lexer::TokenKind;
use super::literals;
use super::parser::{ParseResult, Parser, is_primitive};

/// The operator symbols, longest first for maximal munch. Some, such as `==>`, only end an
/// expression: they are listed so that a prefix of one is not read as an operator.
const OPERATORS: &[&str] = &[
    ":>>>=", "==>>", ":>>=", ":<<=", ":**=", ">>>=", "==>", "::>", "<=>", "=>*", ">>>", "<<=",
    ">>=", "**=", ":+=", ":-=", ":*=", ":/=", ":%=", ":&=", ":|=", ":^=", "=>", "::", ":=", "==",
    "!=", "<=", ">=", "&&", "||", "<<", ">>", "**", "++", "--", "+=", "-=", "*=", "/=", "%=", "&=",
    "|=", "^=", "*)", "->", "=", "<", ">", "+", "-", "*", "/", "%", "&", "|", "^", "!", "~", "?",
    ":",
];

/// The precedence of `instanceof` and the comparisons.
const RELATIONAL: u8 = 7;

/// The binary operator for `symbol`, and its precedence. Higher binds tighter.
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
        let TokenKind::Punct(first) = self.kind(index) else {
            return None;
        };
        // Fast path for the commonest punctuation, which starts no operator.
        if matches!(
            first,
            b',' | b';' | b'.' | b'(' | b')' | b'[' | b']' | b'{' | b'}'
        ) {
            return None;
        }
        let mut operators = OPERATORS.iter().copied();
        operators.find(|symbol| symbol.as_bytes()[0] == first && self.matches_at(index, symbol))
    }

    /// Consumes `symbol` unless it is only a prefix of a longer operator.
    pub(super) fn eat_operator(&mut self, symbol: &str) -> bool {
        self.operator_at(self.pos) == Some(symbol) && self.eat(symbol)
    }

    pub(super) fn expression(&mut self) -> ParseResult<Expr> {
        self.nested(|parser| parser.assignment(Self::range))
    }

    /// An expression that ends at a `:`, which is therefore not read as the range operator.
    pub(super) fn expression_before_colon(&mut self) -> ParseResult<Expr> {
        self.nested(|parser| parser.assignment(Self::conditional))
    }

    fn assignment(&mut self, operand: fn(&mut Self) -> ParseResult<Expr>) -> ParseResult<Expr> {
        if self.at_lambda() {
            return self.lambda();
        }
        let start = self.pos;
        let target = operand(self)?;
        let symbol = self.operator_at(self.pos).unwrap_or_default();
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

    pub(super) fn at_lambda(&self) -> bool {
        self.after_type(self.pos).is_some_and(|next| {
            let has_parameter = self.is_name(next);
            (has_parameter || self.at("void"))
                && self.matches_at(next + usize::from(has_parameter), "=>")
        })
    }

    fn lambda(&mut self) -> ParseResult<Expr> {
        let start = self.pos;
        let ty = self.ty()?;
        let parameter = self.is_name(self.pos).then(|| Parameter {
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

    fn range(&mut self) -> ParseResult<Expr> {
        let start = self.pos;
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

    fn conditional(&mut self) -> ParseResult<Expr> {
        let start = self.pos;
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

    fn guarded(&mut self) -> ParseResult<Expr> {
        let start = self.pos;
        let mut value = self.binary(0)?;
        while self.eat_operator("::") {
            self.increase_depth()?;
            let kind = ExprKind::Guard {
                value: Box::new(value),
                condition: Box::new(self.binary(0)?),
            };
            value = self.spanned(start, kind);
        }
        Ok(value)
    }

    /// Parses operands joined by operators whose precedence is above `min_precedence`.
    fn binary(&mut self, min_precedence: u8) -> ParseResult<Expr> {
        let start = self.pos;
        let mut left = self.unary()?;
        loop {
            let symbol = self.operator_at(self.pos).unwrap_or(self.lexeme(self.pos));
            let kind = if RELATIONAL > min_precedence && self.eat("instanceof") {
                ExprKind::InstanceOf {
                    operand: Box::new(left),
                    ty: self.ty()?,
                }
            } else if let Some((op, precedence)) =
                binary(symbol).filter(|found| found.1 > min_precedence)
            {
                self.eat(symbol);
                let is_right_associative = op == BinaryOp::Power;
                let right = self
                    .nested(|parser| parser.binary(precedence - u8::from(is_right_associative)))?;
                ExprKind::Binary {
                    op,
                    left: Box::new(left),
                    right: Box::new(right),
                }
            } else {
                return Ok(left);
            };
            self.increase_depth()?;
            left = self.spanned(start, kind);
        }
    }

    fn unary(&mut self) -> ParseResult<Expr> {
        let start = self.pos;
        let symbol = self.operator_at(start).unwrap_or_default();
        let op = match symbol {
            "+" => UnaryOp::Plus,
            "-" => UnaryOp::Negate,
            "!" => UnaryOp::Not,
            "~" => UnaryOp::Complement,
            "++" => UnaryOp::PreIncrement,
            "--" => UnaryOp::PreDecrement,
            _ if self.at_cast() => return self.cast(),
            _ => return self.postfix(),
        };
        self.eat(symbol);
        if op == UnaryOp::Negate
            && let Some(number) = literals::most_negative(self.lexeme(self.pos))
        {
            self.pos += 1;
            return Ok(self.spanned(start, number));
        }
        let operand = Box::new(self.nested(Self::unary)?);
        Ok(self.spanned(start, ExprKind::Unary { op, operand }))
    }

    fn at_cast(&self) -> bool {
        let closer = self.at("(").then(|| self.after_type(self.pos + 1));
        let Some(closer) = closer
            .flatten()
            .filter(|&index| self.matches_at(index, ")"))
        else {
            return false;
        };
        is_primitive(self.lexeme(self.pos + 1))
            || match self.kind(closer + 1) {
                TokenKind::Word => !matches!(self.lexeme(closer + 1), "instanceof" | "in"),
                TokenKind::Number | TokenKind::Str | TokenKind::Char => true,
                TokenKind::Punct(_) if self.matches_at(closer + 1, "!=") => false,
                TokenKind::Punct(byte) => matches!(byte, b'(' | b'!' | b'~'),
                TokenKind::Eof => false,
            }
    }

    fn cast(&mut self) -> ParseResult<Expr> {
        let start = self.pos;
        self.pos += 1;
        let ty = self.ty()?;
        self.expect_closer(start, ")")?;
        let operand = Box::new(self.nested(Self::unary)?);
        Ok(self.spanned(start, ExprKind::Cast { ty, operand }))
    }
}
