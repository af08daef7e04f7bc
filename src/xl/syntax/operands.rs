//! The grammar of operands: literals, names, calls and `new`, with the selectors after them.

use super::ast::{Argument, Expr, ExprKind, StmtKind, UnaryOp};
use super::lexer::TokenKind;
use super::literals;
use super::parser::{Failed, Parsed, Parser};
use crate::base::error::Diagnostic;

impl Parser<'_> {
    pub(super) fn postfix(&mut self) -> Parsed<Expr> {
        let start = self.at;
        let mut value = self.primary()?;
        loop {
            let kind = if self.sees(".") {
                self.selector(value)?
            } else if self.sees("[") {
                self.index(value)?
            } else if let Some(op) = self.step_after() {
                let operand = Box::new(value);
                ExprKind::Unary { op, operand }
            } else {
                return Ok(value);
            };
            self.deepen()?;
            value = self.spanned(start, kind);
        }
    }

    /// An operand among nodes and edges, where `[` opens a branch and `--` is an edge.
    pub(super) fn chain(&mut self) -> Parsed<Expr> {
        self.nested(|parser| {
            let start = parser.at;
            let mut value = parser.primary()?;
            while parser.sees(".") {
                parser.deepen()?;
                let kind = parser.selector(value)?;
                value = parser.spanned(start, kind);
            }
            Ok(value)
        })
    }

    fn step_after(&mut self) -> Option<UnaryOp> {
        if self.eat("++") {
            Some(UnaryOp::PostIncrement)
        } else {
            self.eat("--").then_some(UnaryOp::PostDecrement)
        }
    }

    /// `.field`, `.method(…)` or `.( … )`
    fn selector(&mut self, target: Expr) -> Parsed<ExprKind> {
        self.at += 1;
        let target = Box::new(target);
        if self.sees("(") {
            let body = self.list(["(", ")"], Self::expression)?;
            return Ok(ExprKind::With { target, body });
        }
        if self.sees("<") {
            self.type_arguments()?;
        }
        // `Outer.this` is left for the compiler, as a field of that name.
        let name = if self.sees("this") {
            self.word()
        } else {
            self.name()?
        };
        if !self.sees_arguments() {
            return Ok(ExprKind::Field { target, name });
        }
        Ok(ExprKind::Call {
            target: Some(target),
            name,
            arguments: self.arguments()?,
        })
    }

    fn index(&mut self, target: Expr) -> Parsed<ExprKind> {
        let opener = self.at;
        self.at += 1;
        let target = Box::new(target);
        let kind = if self.eat(":") {
            ExprKind::Elements(target)
        } else {
            let index = Box::new(self.expression()?);
            ExprKind::Index { target, index }
        };
        self.close(opener, "]")?;
        Ok(kind)
    }

    fn sees_arguments(&self) -> bool {
        self.sees("(") && !self.sees("(*")
    }

    pub(super) fn arguments(&mut self) -> Parsed<Vec<Argument>> {
        self.list(["(", ")"], |parser| {
            let is_named =
                parser.is_name(parser.at) && parser.operator_at(parser.at + 1) == Some("=");
            let name = is_named.then(|| parser.word());
            parser.at += usize::from(is_named);
            let value = parser.expression()?;
            Ok(Argument { name, value })
        })
    }

    fn primary(&mut self) -> Parsed<Expr> {
        let start = self.at;
        let kind = match self.kind(start) {
            TokenKind::Number => self.literal(literals::number)?,
            TokenKind::Text => self.literal(literals::text)?,
            TokenKind::Char => self.literal(literals::character)?,
            TokenKind::Word => self.word_operand()?,
            TokenKind::Mark(b'(') if self.sees("(*") => ExprKind::Query(self.query()?),
            TokenKind::Mark(b'(') => return self.parenthesised(),
            TokenKind::Mark(b'{') => ExprKind::Array {
                ty: None,
                items: self.list(["{", "}"], Self::expression)?,
            },
            TokenKind::Mark(b'`') => {
                self.at += 1;
                let value = self.expression()?;
                self.expect("`", "an expression in backquotes ends with one too")?;
                return Ok(value);
            }
            TokenKind::Mark(b'[') => {
                return Err(self.expected("a value", "an array is written {1, 2, 3}"));
            }
            _ => return Err(self.no_value()),
        };
        Ok(self.spanned(start, kind))
    }

    fn no_value(&mut self) -> Failed {
        self.expected("a value", "write a number, a name or a call here")
    }

    fn literal(&mut self, read: fn(&str) -> Result<ExprKind, Diagnostic>) -> Parsed<ExprKind> {
        let value = read(self.written(self.at)).map_err(|fault| self.fail(fault))?;
        self.at += 1;
        Ok(value)
    }

    fn word_operand(&mut self) -> Parsed<ExprKind> {
        let after_type = self.after_type(self.at);
        if after_type.is_some_and(|dot| self.spells(dot, ".") && self.spells(dot + 1, "class")) {
            let ty = self.ty()?;
            self.at += 2;
            return Ok(ExprKind::ClassOf(ty));
        }
        if self.is_name(self.at) {
            let name = self.word();
            if !self.sees_arguments() {
                return Ok(ExprKind::Name(name.text));
            }
            return Ok(ExprKind::Call {
                target: None,
                name,
                arguments: self.arguments()?,
            });
        }
        let kind = match self.written(self.at) {
            "new" => return self.creation(),
            word @ ("this" | "super") if self.spells(self.at + 1, "(") => {
                self.at += 1;
                return Ok(ExprKind::Construct {
                    of_base: word == "super",
                    arguments: self.arguments()?,
                });
            }
            "this" => ExprKind::This,
            "super" => ExprKind::Super,
            "null" => ExprKind::Null,
            "true" => ExprKind::Bool(true),
            "false" => ExprKind::Bool(false),
            _ => return Err(self.no_value()),
        };
        self.at += 1;
        Ok(kind)
    }

    fn creation(&mut self) -> Parsed<ExprKind> {
        self.at += 1;
        let mut ty = self.element_type()?;
        if !self.sees("[") {
            let arguments = self.arguments()?;
            let body = self.sees("{").then(|| self.class_body()).transpose()?;
            return Ok(ExprKind::New {
                ty,
                arguments,
                body,
            });
        }
        let mut lengths = Vec::new();
        while self.sees("[") && !self.spells(self.at + 1, "]") {
            let opener = self.at;
            self.at += 1;
            lengths.push(self.expression()?);
            self.close(opener, "]")?;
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
    pub(super) fn parenthesised(&mut self) -> Parsed<Expr> {
        let start = self.at;
        self.expect("(", "this belongs in parentheses")?;
        let mut before = Vec::new();
        loop {
            let first = self.at;
            let kind = if self.sees_sequence_variable() {
                let variables = self.one_variable()?;
                self.expect(",", "the value of the whole follows the declarations")?;
                StmtKind::Variables(variables)
            } else {
                let value = self.expression()?;
                if !self.eat(",") {
                    self.close(start, ")")?;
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

    fn sees_sequence_variable(&self) -> bool {
        let name = self.after_type(self.at).filter(|&name| self.is_name(name));
        self.sees("final") || name.is_some_and(|name| self.operator_at(name + 1) == Some("="))
    }
}
