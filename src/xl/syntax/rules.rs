//! The grammar of rules and their right sides.

use super::ast::{
    Action, MemberKind, Name, NodeTest, PatternKind, Production, ProductionKind, Rule, Spanned,
    StmtKind, Unit,
};
use super::lexer::TokenKind;
use super::parser::{ErrorReported, ParseResult, Parser, is_primitive};
use crate::base::error::Diagnostic;

const ARROWS: [&str; 2] = ["==>", "::>"];

impl Parser<'_> {
    /// The index of the arrow, if a rule starts here.
    pub(super) fn arrow_ahead(&self) -> Option<usize> {
        // No real left side is longer, and the bound keeps invalid text from being rescanned often.
        const MAX_LOOKAHEAD: usize = 2000;
        let mut open = 0_usize;
        for index in self.pos..self.pos + MAX_LOOKAHEAD {
            if ARROWS.iter().any(|arrow| self.matches_at(index, arrow)) {
                return (open == 0).then_some(index);
            }
            match self.kind(index) {
                TokenKind::Punct(b'[') if self.matches_at(index + 1, "]") => return None,
                TokenKind::Punct(b'{') if open == 0 && !self.is_brace_quantifier(index) => {
                    return None;
                }
                TokenKind::Punct(b'(' | b'[' | b'{') => open += 1,
                TokenKind::Punct(b')' | b']' | b'}') => open = open.checked_sub(1)?,
                TokenKind::Punct(b'=') if open == 0 => return None,
                TokenKind::Punct(b';') | TokenKind::Eof => return None,
                _ => {}
            }
        }
        None
    }

    pub(super) fn at_rule(&self) -> bool {
        self.arrow_ahead().is_some()
    }

    /// `[ … ]`
    pub(super) fn rules(&mut self) -> ParseResult<StmtKind> {
        let opener = self.pos;
        self.pos += 1;
        let rules = self.items_with_recovery(Self::at_closer, |parser| {
            let start = parser.pos;
            if parser.at("{") || (parser.at("[") && !parser.at_rule()) {
                return parser.statement();
            }
            let rule = StmtKind::Rule(Box::new(parser.rule()?));
            Ok(parser.spanned(start, rule))
        })?;
        self.expect_closer(opener, "]")?;
        Ok(StmtKind::Rules(rules))
    }

    pub(super) fn rule(&mut self) -> ParseResult<Rule> {
        let start = self.pos;
        let left = self.patterns()?;
        let action = if self.eat("==>>") {
            Action::Rewrite(self.right_side()?)
        } else if self.eat("==>") {
            Action::Replace(self.right_side()?)
        } else if self.eat("::>") {
            Action::Execute(Box::new(self.statement()?))
        } else {
            let hint = if self.at_any(&["=>", "->"]) {
                "the arrow of a rule is ==>"
            } else {
                "a rule is written `A ==> B;`, and other code among rules goes in { }"
            };
            return Err(self.expected("`==>`, `==>>` or `::>`", hint));
        };
        let span = self.span_since(start);
        Ok(Rule { left, action, span })
    }

    /// Parses the whole text as a right side, and wraps it in a unit with one rule for `Axiom`.
    pub(super) fn axiom(&mut self) -> ParseResult<Unit> {
        let right = self.productions()?;
        self.eat(";");
        self.expect_end("give only the right side of a rule, such as 'F(1) Sphere(0.2)'")?;
        let span = self.span_since(0);
        let axiom = PatternKind::Node {
            label: None,
            test: NodeTest::Named {
                path: vec![Name {
                    text: "Axiom".into(),
                    span,
                }],
                arguments: None,
                guard: Vec::new(),
            },
        };
        let rule = Rule {
            left: vec![Spanned { kind: axiom, span }],
            action: Action::Replace(right),
            span,
        };
        Ok(Unit {
            members: vec![self.spanned(0, MemberKind::Rule(Box::new(rule)))],
            span,
            ..Unit::default()
        })
    }

    /// The productions after an arrow, and their `;`.
    pub(super) fn right_side(&mut self) -> ParseResult<Vec<Production>> {
        let start = self.pos;
        let right = self.productions()?;
        if self.at_any(&ARROWS) {
            // A `;` is missing, so the next rule's left side was read as the end of this rule.
            let next_rule = (start..self.pos).rfind(|&index| self.starts_line(index));
            self.missing_semicolon(next_rule.unwrap_or(self.pos));
            return Err(ErrorReported);
        }
        self.semicolon()?;
        Ok(right)
    }

    fn productions(&mut self) -> ParseResult<Vec<Production>> {
        let mut items = Vec::new();
        while !self.at_productions_end() {
            items.push(self.production()?);
        }
        Ok(items)
    }

    fn at_productions_end(&self) -> bool {
        let starts_declaration = self.starts_line(self.pos)
            && (self.at_modifier() || self.at_class() || self.at("void"));
        self.at_case_end() || self.at(";") || self.at_any(&ARROWS) || starts_declaration
    }

    fn production(&mut self) -> ParseResult<Production> {
        let start = self.pos;
        let kind = self.nested(Self::production_kind)?;
        Ok(self.spanned(start, kind))
    }

    fn production_kind(&mut self) -> ParseResult<ProductionKind> {
        if let Some(edge) = self.edge()? {
            return Ok(ProductionKind::Edge(edge));
        }
        let simple = match self.lexeme(self.pos) {
            "," => ProductionKind::Separator,
            "^" => ProductionKind::Root,
            "break" => ProductionKind::Break,
            "continue" => ProductionKind::Continue,
            "cut" if !matches!(self.lexeme(self.pos + 1), "(" | ":" | ".") => ProductionKind::Cut,
            "[" if self.at_index_expression() => return self.index_expression(),
            "[" => return self.bracketed("]").map(ProductionKind::Branch),
            "{" => return self.block().map(ProductionKind::Code),
            "if" | "for" | "while" | "do" | "switch" => return self.control_flow(),
            _ => return self.produced_node(),
        };
        self.pos += 1;
        Ok(simple)
    }

    /// Whether the next `[` holds arithmetic, as in `grown[i % 5]`, and so cannot be a branch.
    fn at_index_expression(&self) -> bool {
        let end = self.closing_bracket(self.pos).unwrap_or(self.pos);
        let mut index = self.pos + 1;
        let mut is_arithmetic = self.matches_at(index, "(") && is_primitive(self.lexeme(index + 1));
        while index < end {
            match self.lexeme(index) {
                "+" | "-" | "*" | "/" | "%" => is_arithmetic = true,
                "<" | ">" => return false,
                "(" | "[" | "{" => index = self.closing_bracket(index).unwrap_or(end),
                _ => {}
            }
            index += 1;
        }
        let follows_array = |index| {
            self.matches_at(index, "]") || self.lexeme(index).starts_with(char::is_lowercase)
        };
        is_arithmetic && self.pos.checked_sub(1).is_some_and(follows_array)
    }

    /// Parses `[index]` as a branch of one node. The compiler tells an index from a real branch by
    /// the type of the preceding value.
    fn index_expression(&mut self) -> ParseResult<ProductionKind> {
        let opener = self.pos;
        self.pos += 1;
        let node = ProductionKind::Node {
            label: None,
            value: self.expression()?,
        };
        let node = self.spanned(opener + 1, node);
        self.expect_closer(opener, "]")?;
        Ok(ProductionKind::Branch(vec![node]))
    }

    fn produced_node(&mut self) -> ParseResult<ProductionKind> {
        let label = self.label();
        let starts_node = self.is_name(self.pos)
            || self.at_any(&["(", "`", "new", "this", "super", "null"])
            || matches!(self.kind(self.pos), TokenKind::Number | TokenKind::Str);
        if !starts_node {
            let hint = match self.lexeme(self.pos) {
                "else" => "write `if (condition) ( … ) else ( … )`, with no `;` between",
                "-" if self.at("->") => {
                    "a blank joins two nodes; a component's edge is `-multiply->`"
                }
                "+" | "-" => "to turn, write RU(angle); calculations go inside a node's ( )",
                _ => "write nodes such as F(1) here, and put other code in { }",
            };
            return Err(self.expected("a node", hint));
        }
        let value = self.chain()?;
        Ok(ProductionKind::Node { label, value })
    }

    fn bracketed(&mut self, closer: &str) -> ParseResult<Vec<Production>> {
        let opener = self.pos;
        self.pos += 1;
        let items = self.productions()?;
        let is_closed_later =
            self.closing_bracket(opener).is_some() && self.matches_at(self.pos + 1, closer);
        if self.at(";") && is_closed_later {
            let error = Diagnostic::new("a `;` cannot stand inside a right side's brackets");
            return Err(self.fail(error.hint("remove it; one `;` ends the whole rule")));
        }
        if self.at(";") || self.at_any(&ARROWS) {
            let bracket = self.lexeme(opener);
            let error = Diagnostic::new(format!("this `{bracket}` is not closed within its rule"));
            let hint = format!("add the missing `{closer}` before the rule's `;`");
            return Err(self.fail(error.at(self.span(opener)).hint(hint)));
        }
        self.expect_closer(opener, closer)?;
        Ok(items)
    }

    /// The body of an `if` or a loop on a right side: `( … )`, or one item.
    fn control_body(&mut self) -> ParseResult<Vec<Production>> {
        if self.at("(") {
            self.bracketed(")")
        } else {
            Ok(vec![self.production()?])
        }
    }

    fn control_flow(&mut self) -> ParseResult<ProductionKind> {
        Ok(match self.lexeme(self.pos) {
            "if" => ProductionKind::If {
                condition: self.keyword_and_value()?,
                then: self.control_body()?,
                otherwise: match self.eat("else") {
                    true => self.control_body()?,
                    false => Vec::new(),
                },
            },
            "switch" => ProductionKind::Switch {
                value: self.keyword_and_value()?,
                cases: self.cases(["(", ")"], Self::productions)?,
            },
            "do" => {
                self.pos += 1;
                ProductionKind::Loop {
                    body: self.control_body()?,
                    header: self.do_condition()?,
                }
            }
            _ => ProductionKind::Loop {
                header: self.loop_header()?,
                body: self.control_body()?,
            },
        })
    }
}
