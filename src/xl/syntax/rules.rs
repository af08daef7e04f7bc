//! The grammar of rules and their right sides.

use super::ast::{
    Action, MemberKind, Name, NodeTest, PatternKind, Production, ProductionKind, Rule, Spanned,
    StmtKind, Unit,
};
use super::lexer::TokenKind;
use super::parser::{Failed, Parsed, Parser, is_primitive};
use crate::base::error::Diagnostic;

const ARROWS: [&str; 2] = ["==>", "::>"];

impl Parser<'_> {
    /// The index of the arrow, if a rule starts here.
    pub(super) fn arrow_ahead(&self) -> Option<usize> {
        // No left side is longer, and a bound keeps faulty text from being scanned over and over.
        const MOST_TOKENS: usize = 2000;
        let mut open = 0_usize;
        for index in self.at..self.at + MOST_TOKENS {
            if ARROWS.iter().any(|arrow| self.spells(index, arrow)) {
                return (open == 0).then_some(index);
            }
            match self.kind(index) {
                TokenKind::Mark(b'[') if self.spells(index + 1, "]") => return None,
                TokenKind::Mark(b'{') if open == 0 && !self.counts_repeats(index) => return None,
                TokenKind::Mark(b'(' | b'[' | b'{') => open += 1,
                TokenKind::Mark(b')' | b']' | b'}') => open = open.checked_sub(1)?,
                TokenKind::Mark(b'=') if open == 0 => return None,
                TokenKind::Mark(b';') | TokenKind::End => return None,
                _ => {}
            }
        }
        None
    }

    pub(super) fn sees_rule(&self) -> bool {
        self.arrow_ahead().is_some()
    }

    /// `[ … ]`
    pub(super) fn rules(&mut self) -> Parsed<StmtKind> {
        let opener = self.at;
        self.at += 1;
        let rules = self.each(Self::at_closer, |parser| {
            let start = parser.at;
            if parser.sees("{") || (parser.sees("[") && !parser.sees_rule()) {
                return parser.statement();
            }
            let rule = StmtKind::Rule(Box::new(parser.rule()?));
            Ok(parser.spanned(start, rule))
        })?;
        self.close(opener, "]")?;
        Ok(StmtKind::Rules(rules))
    }

    pub(super) fn rule(&mut self) -> Parsed<Rule> {
        let start = self.at;
        let left = self.patterns()?;
        let action = if self.eat("==>>") {
            Action::Rewrite(self.right_side()?)
        } else if self.eat("==>") {
            Action::Replace(self.right_side()?)
        } else if self.eat("::>") {
            Action::Execute(Box::new(self.statement()?))
        } else {
            let hint = if self.sees_any(&["=>", "->"]) {
                "the arrow of a rule is ==>"
            } else {
                "a rule is written `A ==> B;`, and other code among rules goes in { }"
            };
            return Err(self.expected("`==>`, `==>>` or `::>`", hint));
        };
        let span = self.since(start);
        Ok(Rule { left, action, span })
    }

    /// A whole text that is a right side, as a file with that rule for `Axiom`.
    pub(super) fn axiom(&mut self) -> Parsed<Unit> {
        let right = self.productions()?;
        self.eat(";");
        self.expect_end("give only the right side of a rule, such as 'F(1) Sphere(0.2)'")?;
        let span = self.since(0);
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
    pub(super) fn right_side(&mut self) -> Parsed<Vec<Production>> {
        let start = self.at;
        let right = self.productions()?;
        if self.sees_any(&ARROWS) {
            // The left side of the next rule has been read as the end of this one.
            let next_rule = (start..self.at).rfind(|&index| self.starts_line(index));
            self.missing_semicolon(next_rule.unwrap_or(self.at));
            return Err(Failed);
        }
        self.semicolon()?;
        Ok(right)
    }

    fn productions(&mut self) -> Parsed<Vec<Production>> {
        let mut items = Vec::new();
        while !self.at_productions_end() {
            items.push(self.production()?);
        }
        Ok(items)
    }

    fn at_productions_end(&self) -> bool {
        let starts_declaration = self.starts_line(self.at)
            && (self.sees_modifier() || self.sees_class() || self.sees("void"));
        self.at_case_end() || self.sees(";") || self.sees_any(&ARROWS) || starts_declaration
    }

    fn production(&mut self) -> Parsed<Production> {
        let start = self.at;
        let kind = self.nested(Self::production_kind)?;
        Ok(self.spanned(start, kind))
    }

    fn production_kind(&mut self) -> Parsed<ProductionKind> {
        if let Some(edge) = self.edge()? {
            return Ok(ProductionKind::Edge(edge));
        }
        let simple = match self.written(self.at) {
            "," => ProductionKind::Separator,
            "^" => ProductionKind::Root,
            "break" => ProductionKind::Break,
            "continue" => ProductionKind::Continue,
            "cut" if !matches!(self.written(self.at + 1), "(" | ":" | ".") => ProductionKind::Cut,
            "[" if self.sees_calculation() => return self.calculated_index(),
            "[" => return self.bracketed("]").map(ProductionKind::Branch),
            "{" => return self.block().map(ProductionKind::Code),
            "if" | "for" | "while" | "do" | "switch" => return self.control(),
            _ => return self.produced_node(),
        };
        self.at += 1;
        Ok(simple)
    }

    /// Whether the bracket here holds arithmetic, as in `grown[i % 5]`, and so cannot be a branch.
    fn sees_calculation(&self) -> bool {
        let end = self.partner(self.at).unwrap_or(self.at);
        let mut index = self.at + 1;
        let mut is_calculation = self.spells(index, "(") && is_primitive(self.written(index + 1));
        while index < end {
            match self.written(index) {
                "+" | "-" | "*" | "/" | "%" => is_calculation = true,
                "<" | ">" => return false,
                "(" | "[" | "{" => index = self.partner(index).unwrap_or(end),
                _ => {}
            }
            index += 1;
        }
        let follows_array =
            |index| self.spells(index, "]") || self.written(index).starts_with(char::is_lowercase);
        is_calculation && self.at.checked_sub(1).is_some_and(follows_array)
    }

    /// The compiler tells an index from a branch by what stands before it.
    fn calculated_index(&mut self) -> Parsed<ProductionKind> {
        let opener = self.at;
        self.at += 1;
        let node = ProductionKind::Node {
            label: None,
            value: self.expression()?,
        };
        let node = self.spanned(opener + 1, node);
        self.close(opener, "]")?;
        Ok(ProductionKind::Branch(vec![node]))
    }

    fn produced_node(&mut self) -> Parsed<ProductionKind> {
        let label = self.label();
        let starts_node = self.is_name(self.at)
            || self.sees_any(&["(", "`", "new", "this", "super", "null"])
            || matches!(self.kind(self.at), TokenKind::Number | TokenKind::Text);
        if !starts_node {
            let hint = match self.written(self.at) {
                "else" => "write `if (condition) ( … ) else ( … )`, with no `;` between",
                "-" if self.sees("->") => {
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

    fn bracketed(&mut self, closer: &str) -> Parsed<Vec<Production>> {
        let opener = self.at;
        self.at += 1;
        let items = self.productions()?;
        let is_closed_later = self.partner(opener).is_some() && self.spells(self.at + 1, closer);
        if self.sees(";") && is_closed_later {
            let fault = Diagnostic::new("a `;` cannot stand inside a right side's brackets");
            return Err(self.fail(fault.hint("remove it; one `;` ends the whole rule")));
        }
        if self.sees(";") || self.sees_any(&ARROWS) {
            let bracket = self.written(opener);
            let fault = Diagnostic::new(format!("this `{bracket}` is not closed within its rule"));
            let hint = format!("add the missing `{closer}` before the rule's `;`");
            return Err(self.fail(fault.at(self.span(opener)).hint(hint)));
        }
        self.close(opener, closer)?;
        Ok(items)
    }

    /// What an `if` or a loop governs: `( … )`, or one item.
    fn governed(&mut self) -> Parsed<Vec<Production>> {
        if self.sees("(") {
            self.bracketed(")")
        } else {
            Ok(vec![self.production()?])
        }
    }

    fn control(&mut self) -> Parsed<ProductionKind> {
        Ok(match self.written(self.at) {
            "if" => ProductionKind::If {
                condition: self.keyword_and_value()?,
                then: self.governed()?,
                otherwise: match self.eat("else") {
                    true => self.governed()?,
                    false => Vec::new(),
                },
            },
            "switch" => ProductionKind::Switch {
                value: self.keyword_and_value()?,
                cases: self.cases(["(", ")"], Self::productions)?,
            },
            "do" => {
                self.at += 1;
                ProductionKind::Loop {
                    body: self.governed()?,
                    header: self.do_condition()?,
                }
            }
            _ => ProductionKind::Loop {
                header: self.loop_header()?,
                body: self.governed()?,
            },
        })
    }
}
