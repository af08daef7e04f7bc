//! The grammar of statements, and of the loop headers and `switch` that right sides also use.

use super::ast::{Block, Case, Catch, Expr, Loop, Name, Stmt, StmtKind};
use super::lexer::TokenKind;
use super::parser::{ParseResult, Parser};
use crate::base::error::Diagnostic;

impl Parser<'_> {
    pub(super) fn block(&mut self) -> ParseResult<Block> {
        let start = self.pos;
        self.expect("{", "the statements go between { and }")?;
        let statements = self.items_with_recovery(Self::at_closer, Self::statement)?;
        self.expect_closer(start, "}")?;
        Ok(Block { statements })
    }

    pub(super) fn statement(&mut self) -> ParseResult<Stmt> {
        let start = self.pos;
        let kind = self.nested(Self::statement_kind)?;
        Ok(self.spanned(start, kind))
    }

    fn body(&mut self) -> ParseResult<Box<Stmt>> {
        self.statement().map(Box::new)
    }

    fn statement_kind(&mut self) -> ParseResult<StmtKind> {
        if let Some(label) = self.label() {
            let body = self.body()?;
            return Ok(StmtKind::Labelled { label, body });
        }
        match self.lexeme(self.pos) {
            ";" => self.semicolon().map(|()| StmtKind::Empty),
            "{" => self.block().map(StmtKind::Block),
            "[" => self.rules(),
            "if" => self.if_statement(),
            "for" | "while" => Ok(StmtKind::Loop {
                header: self.loop_header()?,
                body: self.body()?,
            }),
            "do" => {
                self.pos += 1;
                let body = self.body()?;
                let header = self.do_condition()?;
                self.semicolon()?;
                Ok(StmtKind::Loop { header, body })
            }
            "switch" => Ok(StmtKind::Switch {
                value: self.keyword_and_value()?,
                cases: self.cases(["{", "}"], |parser| {
                    parser.items_with_recovery(Self::at_case_end, Self::statement)
                })?,
            }),
            "try" => self.try_statement(),
            "synchronized" => {
                self.keyword_and_value()?;
                self.block().map(StmtKind::Block)
            }
            "with" if self.at_with() => Ok(StmtKind::With {
                target: self.keyword_and_value()?,
                body: self.body()?,
            }),
            "else" => Err(self.expected("a statement", "no `if` comes directly before this")),
            _ => self.simple_statement(),
        }
    }

    /// A statement that ends with `;`, or a local class.
    fn simple_statement(&mut self) -> ParseResult<StmtKind> {
        let kind = if self.eat("break") {
            StmtKind::Break(self.jump_label())
        } else if self.eat("continue") {
            StmtKind::Continue(self.jump_label())
        } else if self.eat("return") {
            StmtKind::Return(self.optional_value()?)
        } else if self.at_yield() && self.eat("yield") {
            StmtKind::Yield(self.optional_value()?)
        } else if self.eat("throw") {
            StmtKind::Throw(self.expression()?)
        } else if self.eat("assert") {
            let condition = self.expression_before_colon()?;
            if self.eat(":") {
                self.expression()?;
            }
            StmtKind::Assert(condition)
        } else if self.at_modifier() || self.at_class() {
            let modifiers = self.modifiers()?;
            if self.at_class() {
                return Ok(StmtKind::Class(Box::new(self.class(modifiers)?)));
            }
            let ty = self.ty()?;
            StmtKind::Variables(self.variables(modifiers, &ty)?)
        } else if self.at_rule() {
            return self.produce();
        } else {
            self.declaration_or_expression()?
        };
        self.semicolon()?;
        Ok(kind)
    }

    fn declaration_or_expression(&mut self) -> ParseResult<StmtKind> {
        if !self.at_modifier() && !self.starts_declaration(self.pos) {
            return self.expression().map(StmtKind::Expr);
        }
        let modifiers = self.modifiers()?;
        let ty = self.ty()?;
        self.variables(modifiers, &ty).map(StmtKind::Variables)
    }

    /// `makeGraph ==> …;`
    fn produce(&mut self) -> ParseResult<StmtKind> {
        let start = self.pos;
        let arrow = self.arrow_ahead().unwrap_or(start);
        let is_plain_call =
            self.is_name(start) && self.closing_bracket(start + 1) == Some(start + 2);
        let length = if is_plain_call { 3 } else { 1 };
        if self.operator_at(arrow) != Some("==>") || arrow > start + length {
            let error = Diagnostic::new("this rule stands among ordinary statements")
                .hint("put rules between [ and ], as in `public void run() [ A ==> B; ]`");
            return Err(self.fail(error));
        }
        let producer = (arrow > start).then(|| self.chain()).transpose()?;
        self.expect("==>", "write `makeGraph ==> …;`")?;
        let right = self.right_side()?;
        Ok(StmtKind::Produce { producer, right })
    }

    fn at_with(&self) -> bool {
        let closer = self.closing_bracket(self.pos + 1);
        closer.is_some_and(|closer| self.matches_at(closer + 1, "{"))
    }

    /// Whether `yield` is the keyword here. A crop model may well have a variable named `yield`.
    fn at_yield(&self) -> bool {
        let next = self.pos + 1;
        let is_variable = self.operator_at(next).is_some_and(|symbol| {
            symbol.ends_with('=') || (symbol.len() == 2 && self.matches_at(next + 2, ";"))
        });
        let selects = matches!(self.kind(next), TokenKind::Punct(b'.' | b'['));
        self.at("yield") && !is_variable && !selects
    }

    fn jump_label(&mut self) -> Option<Name> {
        (self.is_name(self.pos) && !self.starts_line(self.pos)).then(|| self.word())
    }

    fn optional_value(&mut self) -> ParseResult<Option<Expr>> {
        let is_absent = self.at(";") || self.at_closer();
        (!is_absent).then(|| self.expression()).transpose()
    }

    /// `if (value)`, `while (value)` and the like.
    pub(super) fn keyword_and_value(&mut self) -> ParseResult<Expr> {
        self.pos += 1;
        self.parenthesised()
    }

    fn if_statement(&mut self) -> ParseResult<StmtKind> {
        Ok(StmtKind::If {
            condition: self.keyword_and_value()?,
            then: self.body()?,
            otherwise: self.eat("else").then(|| self.body()).transpose()?,
        })
    }

    pub(super) fn do_condition(&mut self) -> ParseResult<Box<Loop>> {
        self.expect("while", "a `do` loop ends with `while (condition)`")?;
        Ok(Box::new(Loop::DoWhile(self.parenthesised()?)))
    }

    /// `while (…)` or `for (…)`
    pub(super) fn loop_header(&mut self) -> ParseResult<Box<Loop>> {
        if self.at("while") {
            return Ok(Box::new(Loop::While(self.keyword_and_value()?)));
        }
        self.pos += 1;
        let opener = self.pos;
        if self.at("(*") {
            let hint = "the query needs parentheses of its own: for ((* n:Leaf *))";
            return Err(self.fail(Diagnostic::new("this loop has no parentheses").hint(hint)));
        }
        self.expect("(", "write a loop as `for (int i : 1:n)`")?;
        let header = if self.has_semicolon(opener) {
            self.basic_for()?
        } else {
            let has_variable = self.at_modifier() || self.starts_declaration(self.pos);
            let variable = has_variable.then(|| self.parameter()).transpose()?;
            let hint = "write `for (int i : 1:n)` or `for (int i = 0; i < n; i++)`";
            if has_variable {
                self.expect(":", hint)?;
            }
            let values = self.expression()?;
            if !self.at_closer() && self.closing_bracket(opener).is_some() {
                return Err(self.expected("`)`", hint));
            }
            Loop::Each { variable, values }
        };
        self.expect_closer(opener, ")")?;
        Ok(Box::new(header))
    }

    /// Whether a `;` stands directly inside the brackets that open at `opener`.
    fn has_semicolon(&self, opener: usize) -> bool {
        let mut index = opener + 1;
        loop {
            match self.kind(index) {
                TokenKind::Punct(b';') => return true,
                TokenKind::Punct(b')') | TokenKind::Eof => return false,
                _ => index = self.closing_bracket(index).unwrap_or(index) + 1,
            }
        }
    }

    fn basic_for(&mut self) -> ParseResult<Loop> {
        const HINT: &str = "write a loop as `for (int i = 0; i < n; i++)`";
        let mut init = Vec::new();
        while !self.at(";") && (init.is_empty() || self.eat(",")) {
            let start = self.pos;
            let kind = self.declaration_or_expression()?;
            init.push(self.spanned(start, kind));
        }
        self.expect(";", HINT)?;
        let condition = self.optional_value()?;
        self.expect(";", HINT)?;
        let mut update = Vec::new();
        while !self.at(")") && (update.is_empty() || self.eat(",")) {
            update.push(self.expression()?);
        }
        Ok(Loop::For {
            init,
            condition,
            update,
        })
    }

    pub(super) fn at_case_end(&self) -> bool {
        self.at_closer() || self.at_any(&["case", "default"])
    }

    pub(super) fn cases<T>(
        &mut self,
        [opener, closer]: [&str; 2],
        body: fn(&mut Self) -> ParseResult<Vec<T>>,
    ) -> ParseResult<Vec<Case<T>>> {
        let first = self.pos;
        self.expect(
            opener,
            &format!("the cases go between {opener} and {closer}"),
        )?;
        let mut cases = Vec::new();
        while !self.at_closer() {
            let value = if self.eat("default") {
                None
            } else {
                self.expect("case", "each part starts with `case 1:` or `default:`")?;
                Some(self.expression_before_colon()?)
            };
            self.expect(":", "write `case 1:` or `default:`")?;
            let body = body(self)?;
            cases.push(Case { value, body });
        }
        self.expect_closer(first, closer)?;
        Ok(cases)
    }

    fn try_statement(&mut self) -> ParseResult<StmtKind> {
        self.pos += 1;
        let opener = self.pos;
        let mut resources = Vec::new();
        if self.eat("(") {
            while !self.at_closer() {
                let start = self.pos;
                let kind = StmtKind::Variables(self.one_variable()?);
                resources.push(self.spanned(start, kind));
                self.eat(";");
            }
            self.expect_closer(opener, ")")?;
        }
        let mut body = self.block()?;
        body.statements.splice(..0, resources);
        let mut catches = Vec::new();
        while self.eat("catch") {
            catches.push(self.catch()?);
        }
        let finally = self.eat("finally").then(|| self.block()).transpose()?;
        Ok(StmtKind::Try {
            body,
            catches,
            finally,
        })
    }

    fn catch(&mut self) -> ParseResult<Catch> {
        let opener = self.pos;
        self.expect("(", "write `catch (Exception e) { … }`")?;
        self.modifiers()?;
        let mut types = vec![self.ty()?];
        while self.eat("|") {
            types.push(self.ty()?);
        }
        let name = self.name()?;
        self.expect_closer(opener, ")")?;
        let body = self.block()?;
        Ok(Catch { types, name, body })
    }
}
