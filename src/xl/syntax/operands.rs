//! The grammar of primary and postfix expressions: literals, names, calls and `new`, with the
//! selectors after them.

use super::ast::{Argument, Expr, ExprKind, StmtKind, UnaryOp};
use super::lexer::TokenKind;
use super::literals;
use super::parser::{ErrorReported, ParseResult, Parser};
use crate::base::error::Diagnostic;

impl Parser<'_> {
    pub(super) fn postfix(&mut self) -> ParseResult<Expr> {
        let start = self.pos;
        let mut value = self.primary()?;
        loop {
            let kind = if self.at(".") {
                self.selector(value)?
            } else if self.at("[") {
                self.index(value)?
            } else if let Some(op) = self.eat_postfix_operator() {
                let operand = Box::new(value);
                ExprKind::Unary { op, operand }
            } else {
                return Ok(value);
            };
            self.increase_depth()?;
            value = self.spanned(start, kind);
        }
    }

    /// A primary expression and its `.` selectors, for use among nodes and edges, where `[` opens a
    /// branch and `--` is an edge.
    pub(super) fn chain(&mut self) -> ParseResult<Expr> {
        self.nested(|parser| {
            let start = parser.pos;
            let mut value = parser.primary()?;
            while parser.at(".") {
                parser.increase_depth()?;
                let kind = parser.selector(value)?;
                value = parser.spanned(start, kind);
            }
            Ok(value)
        })
    }

    fn eat_postfix_operator(&mut self) -> Option<UnaryOp> {
        if self.eat("++") {
            Some(UnaryOp::PostIncrement)
        } else {
            self.eat("--").then_some(UnaryOp::PostDecrement)
        }
    }

    /// `.field`, `.method(…)` or `.( … )`
    fn selector(&mut self, target: Expr) -> ParseResult<ExprKind> {
        self.pos += 1;
        let target = Box::new(target);
        if self.at("(") {
            let body = self.list(["(", ")"], Self::expression)?;
            return Ok(ExprKind::With { target, body });
        }
        if self.at("<") {
            self.type_arguments()?;
        }
        // `Outer.this` is left for the compiler, as a field of that name.
        let name = if self.at("this") {
            self.word()
        } else {
            self.name()?
        };
        if !self.at_arguments() {
            return Ok(ExprKind::Field { target, name });
        }
        Ok(ExprKind::Call {
            target: Some(target),
            name,
            arguments: self.arguments()?,
        })
    }

    fn index(&mut self, target: Expr) -> ParseResult<ExprKind> {
        let opener = self.pos;
        self.pos += 1;
        let target = Box::new(target);
        let kind = if self.eat(":") {
            ExprKind::Elements(target)
        } else {
            let index = Box::new(self.expression()?);
            ExprKind::Index { target, index }
        };
        self.expect_closer(opener, "]")?;
        Ok(kind)
    }

    fn at_arguments(&self) -> bool {
        self.at("(") && !self.at("(*")
    }

    pub(super) fn arguments(&mut self) -> ParseResult<Vec<Argument>> {
        self.list(["(", ")"], |parser| {
            let is_named =
                parser.is_name(parser.pos) && parser.operator_at(parser.pos + 1) == Some("=");
            let name = is_named.then(|| parser.word());
            parser.pos += usize::from(is_named);
            let value = parser.expression()?;
            Ok(Argument { name, value })
        })
    }

    fn primary(&mut self) -> ParseResult<Expr> {
        let start = self.pos;
        let kind = match self.kind(start) {
            TokenKind::Number => self.literal(literals::number)?,
            TokenKind::Str => self.literal(literals::text)?,
            TokenKind::Char => self.literal(literals::character)?,
            TokenKind::Word => self.word_operand()?,
            TokenKind::Punct(b'(') if self.at("(*") => ExprKind::Query(self.query()?),
            TokenKind::Punct(b'(') => return self.parenthesised(),
            TokenKind::Punct(b'{') => ExprKind::Array {
                ty: None,
                items: self.list(["{", "}"], Self::expression)?,
            },
            TokenKind::Punct(b'`') => {
                self.pos += 1;
                let value = self.expression()?;
                self.expect("`", "an expression in backquotes ends with one too")?;
                return Ok(value);
            }
            TokenKind::Punct(b'[') => {
                return Err(self.expected("a value", "an array is written {1, 2, 3}"));
            }
            _ => return Err(self.expected_value()),
        };
        Ok(self.spanned(start, kind))
    }

    fn expected_value(&mut self) -> ErrorReported {
        self.expected("a value", "write a number, a name or a call here")
    }

    fn literal(&mut self, read: fn(&str) -> Result<ExprKind, Diagnostic>) -> ParseResult<ExprKind> {
        let value = read(self.lexeme(self.pos)).map_err(|error| self.fail(error))?;
        self.pos += 1;
        Ok(value)
    }

    fn word_operand(&mut self) -> ParseResult<ExprKind> {
        let after_type = self.after_type(self.pos);
        if after_type
            .is_some_and(|dot| self.matches_at(dot, ".") && self.matches_at(dot + 1, "class"))
        {
            let ty = self.ty()?;
            self.pos += 2;
            return Ok(ExprKind::ClassOf(ty));
        }
        if self.is_name(self.pos) {
            let name = self.word();
            if !self.at_arguments() {
                return Ok(ExprKind::Name(name.text));
            }
            return Ok(ExprKind::Call {
                target: None,
                name,
                arguments: self.arguments()?,
            });
        }
        let kind = match self.lexeme(self.pos) {
            "new" => return self.creation(),
            word @ ("this" | "super") if self.matches_at(self.pos + 1, "(") => {
                self.pos += 1;
                return Ok(ExprKind::ConstructorCall {
                    is_super: word == "super",
                    arguments: self.arguments()?,
                });
            }
            "this" => ExprKind::This,
            "super" => ExprKind::Super,
            "null" => ExprKind::Null,
            "true" => ExprKind::Bool(true),
            "false" => ExprKind::Bool(false),
            _ => return Err(self.expected_value()),
        };
        self.pos += 1;
        Ok(kind)
    }

    fn creation(&mut self) -> ParseResult<ExprKind> {
        self.pos += 1;
        let mut ty = self.element_type()?;
        if !self.at("[") {
            let arguments = self.arguments()?;
            let body = self.at("{").then(|| self.class_body()).transpose()?;
            return Ok(ExprKind::New {
                ty,
                arguments,
                body,
            });
        }
        let mut lengths = Vec::new();
        while self.at("[") && !self.matches_at(self.pos + 1, "]") {
            let opener = self.pos;
            self.pos += 1;
            lengths.push(self.expression()?);
            self.expect_closer(opener, "]")?;
            ty.kind.dimensions = ty.kind.dimensions.saturating_add(1);
        }
        self.dimensions(&mut ty);
        if !lengths.is_empty() {
            return Ok(ExprKind::NewArray { ty, lengths });
        }
        Ok(ExprKind::Array {
            ty: Some(ty),
            items: self.list(["{", "}"], Self::expression)?,
        })
    }

    /// `(value)` or `(float x = first, second, value)`
    pub(super) fn parenthesised(&mut self) -> ParseResult<Expr> {
        let start = self.pos;
        self.expect("(", "this belongs in parentheses")?;
        let mut before = Vec::new();
        loop {
            let first = self.pos;
            let kind = if self.at_sequence_variable() {
                let variables = self.one_variable()?;
                self.expect(",", "the value of the whole follows the declarations")?;
                StmtKind::Variables(variables)
            } else {
                let value = self.expression()?;
                if !self.eat(",") {
                    self.expect_closer(start, ")")?;
                    if before.is_empty() {
                        return Ok(value);
                    }
                    let value = Box::new(value);
                    return Ok(self.spanned(start, ExprKind::Sequence { before, value }));
                }
                StmtKind::Expr(value)
            };
            before.push(self.spanned(first, kind));
        }
    }

    fn at_sequence_variable(&self) -> bool {
        let name = self.after_type(self.pos).filter(|&name| self.is_name(name));
        self.at("final") || name.is_some_and(|name| self.operator_at(name + 1) == Some("="))
    }
}
