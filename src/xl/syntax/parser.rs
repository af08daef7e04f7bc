//! The parser's place among the tokens, its faults, and how it carries on after one.
//! The grammar is in the files beside this one.

use std::sync::LazyLock;

use rustc_hash::FxHashSet;

use super::ast::{Name, Spanned};
use super::lexer::{self, MOST_FAULTS, Token, TokenKind};
use crate::base::error::{Diagnostic, Error, Result, SourceId, Span};
use crate::base::job::{Job, with_stack};
use crate::base::limits::Limit;

/// Says that a fault has been recorded, and the piece being parsed given up.
pub(super) struct Failed;

pub(super) type Parsed<T> = std::result::Result<T, Failed>;

pub(super) struct Parser<'a> {
    text: &'a str,
    source: SourceId,
    job: &'a Job,
    tokens: Vec<Token>,
    /// The index of the next token.
    pub(super) at: usize,
    depth: u64,
    faults: Vec<Diagnostic>,
    /// Set when it is no use to look for more faults.
    given_up: bool,
}

impl<'a> Parser<'a> {
    pub fn run<T>(
        text: &'a str,
        source: SourceId,
        job: &'a Job,
        grammar: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Result<T> {
        if u32::try_from(text.len()).is_err() {
            return Err(Error::new("a source file must be under 4 GB").hint("split it"));
        }
        let mut parser = Parser {
            text,
            source,
            job,
            tokens: lexer::tokens(text, source).map_err(Error::of)?,
            at: 0,
            depth: 0,
            faults: Vec::new(),
            given_up: false,
        };
        match grammar(&mut parser) {
            Ok(tree) if parser.faults.is_empty() => Ok(tree),
            _ => job.checkpoint().and(Err(Error::of(parser.faults))),
        }
    }

    // Looking at tokens

    fn token(&self, index: usize) -> &Token {
        &self.tokens[index.min(self.tokens.len() - 1)]
    }

    pub fn kind(&self, index: usize) -> TokenKind {
        self.token(index).kind
    }

    pub fn written(&self, index: usize) -> &'a str {
        let token = self.token(index);
        &self.text[token.start as usize..token.end as usize]
    }

    /// The index of the bracket that closes the one at `index`.
    pub fn partner(&self, index: usize) -> Option<usize> {
        self.token(index).partner.map(|partner| partner as usize)
    }

    /// Whether nothing stands between the token at `index` and the one before it.
    pub fn is_joined(&self, index: usize) -> bool {
        index > 0 && self.token(index - 1).end == self.token(index).start
    }

    pub fn starts_line(&self, index: usize) -> bool {
        let previous = index.checked_sub(1).map(|index| self.token(index).end);
        previous.is_none_or(|end| {
            self.text[end as usize..self.token(index).start as usize].contains(['\n', '\r'])
        })
    }

    /// Whether a keyword, or a run of marks with no gap, starts at `index`.
    pub fn spells(&self, index: usize, symbol: &str) -> bool {
        if self.kind(index) == TokenKind::Word {
            return self.written(index) == symbol;
        }
        symbol.bytes().enumerate().all(|(offset, mark)| {
            self.kind(index + offset) == TokenKind::Mark(mark)
                && (offset == 0 || self.is_joined(index + offset))
        })
    }

    pub fn is_name(&self, index: usize) -> bool {
        self.kind(index) == TokenKind::Word && !is_keyword(self.written(index))
    }

    pub fn sees(&self, symbol: &str) -> bool {
        self.spells(self.at, symbol)
    }

    pub fn sees_any(&self, symbols: &[&str]) -> bool {
        symbols.iter().any(|symbol| self.sees(symbol))
    }

    pub fn at_end(&self) -> bool {
        self.kind(self.at) == TokenKind::End
    }

    /// At the end of the text, or of whatever brackets are open.
    pub fn at_closer(&self) -> bool {
        matches!(
            self.kind(self.at),
            TokenKind::End | TokenKind::Mark(b')' | b']' | b'}')
        )
    }

    pub fn span(&self, index: usize) -> Span {
        let token = self.token(index);
        Span {
            source: self.source,
            start: token.start,
            end: token.end,
        }
    }

    /// From the token at `start` to the last one taken.
    pub fn since(&self, start: usize) -> Span {
        self.span(start).to(self.span(self.at.saturating_sub(1)))
    }

    pub fn spanned<K: Default>(&self, start: usize, kind: K) -> Spanned<K> {
        let span = self.since(start);
        Spanned { kind, span }
    }

    // Taking tokens

    pub fn eat(&mut self, symbol: &str) -> bool {
        let seen = self.sees(symbol);
        if seen {
            let is_word = self.kind(self.at) == TokenKind::Word;
            self.at += if is_word { 1 } else { symbol.len() };
        }
        seen
    }

    pub fn expect(&mut self, symbol: &str, hint: &str) -> Parsed<()> {
        if self.eat(symbol) {
            return Ok(());
        }
        Err(self.expected(&format!("`{symbol}`"), hint))
    }

    pub fn expect_end(&mut self, hint: &str) -> Parsed<()> {
        if self.at_end() {
            return Ok(());
        }
        Err(self.expected("nothing more", hint))
    }

    /// Takes the `closer` of the bracket that is the token at `opener`.
    pub fn close(&mut self, opener: usize, closer: &str) -> Parsed<()> {
        if self.eat(closer) {
            return Ok(());
        }
        let bracket = self.written(opener);
        if self.partner(opener).is_none() || self.at_end() {
            let fault = Diagnostic::new(format!("this `{bracket}` is never closed"));
            let hint = format!("add the missing `{closer}`");
            return Err(self.fail(fault.at(self.span(opener)).hint(hint)));
        }
        let hint = if self.at_closer() {
            format!("remove it, or first close the `{bracket}` that is still open")
        } else if self.sees_any(&["and", "or"]) {
            "write && for and, and || for or".to_owned()
        } else {
            format!("add `{closer}`, or the comma or operator that is missing before this")
        };
        Err(self.expected(&format!("`{closer}`"), &hint))
    }

    /// Takes a `;`. One that is missing at the end of a line is reported, and parsing goes on.
    pub fn semicolon(&mut self) -> Parsed<()> {
        if self.eat(";") {
            return Ok(());
        }
        if self.starts_line(self.at) || self.at_end() || self.sees_any(&["}", "]"]) {
            self.missing_semicolon(self.at);
            return Ok(());
        }
        let hint = if self.sees(")") {
            "remove it, or add the `(` that it closes"
        } else {
            "add `;`, or the operator that is missing before this"
        };
        Err(self.expected("`;`", hint))
    }

    pub fn missing_semicolon(&mut self, before: usize) {
        let place = self.span(before.saturating_sub(1));
        let fault = Diagnostic::new("a `;` is missing after this").at(place);
        self.fail(fault.hint("end each rule, declaration and statement with `;`"));
    }

    /// Takes the next token as a name, whatever it is.
    pub fn word(&mut self) -> Name {
        self.at += 1;
        Name {
            text: self.written(self.at - 1).to_owned(),
            span: self.span(self.at - 1),
        }
    }

    pub fn name(&mut self) -> Parsed<Name> {
        if self.is_name(self.at) {
            return Ok(self.word());
        }
        let hint = match self.kind(self.at) {
            TokenKind::Word => "that word is reserved, so choose another",
            _ => "a name starts with a letter and has only letters, digits and _",
        };
        Err(self.expected("a name", hint))
    }

    /// Takes the `x:` of a labelled node or statement.
    pub fn label(&mut self) -> Option<Name> {
        let is_label = self.is_name(self.at) && self.operator_at(self.at + 1) == Some(":");
        is_label.then(|| {
            let label = self.word();
            self.at += 1;
            label
        })
    }

    /// Parses `opener item, item closer`.
    pub fn list<T>(
        &mut self,
        [opener, closer]: [&str; 2],
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let start = self.at;
        self.expect(opener, &format!("a list in {opener} {closer} belongs here"))?;
        let mut items = Vec::new();
        while !self.at_closer() {
            items.push(item(self)?);
            if !self.eat(",") {
                break;
            }
        }
        self.close(start, closer)?;
        Ok(items)
    }

    // Faults

    pub fn fail(&mut self, fault: Diagnostic) -> Failed {
        let fault = fault.at(self.span(self.at));
        if !self.given_up && self.faults.iter().all(|known| known.span != fault.span) {
            self.faults.push(fault);
        }
        self.given_up |= self.faults.len() >= MOST_FAULTS || self.at_end();
        Failed
    }

    /// Gives up if the job must stop.
    pub fn checkpoint(&mut self) -> Parsed<()> {
        self.job.checkpoint().map_err(|stop| {
            self.faults.extend_from_slice(stop.diagnostics());
            self.given_up = true;
            Failed
        })
    }

    pub fn expected(&mut self, what: &str, hint: &str) -> Failed {
        const LONGEST_QUOTE: usize = 30;
        let operator = self.operator_at(self.at);
        let written = operator.unwrap_or(self.written(self.at));
        let found = match self.kind(self.at) {
            TokenKind::End => "the end of the text".into(),
            _ if written.len() > LONGEST_QUOTE => "this".into(),
            _ => format!("`{written}`"),
        };
        let last = self.at + operator.map_or(0, |operator| operator.len() - 1);
        let place = self.span(self.at).to(self.span(last));
        let fault = Diagnostic::new(format!("expected {what}, but found {found}"));
        self.fail(fault.at(place).hint(hint))
    }

    /// Parses one level further in, within the limit on nesting.
    pub fn nested<T>(&mut self, level: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let outer = self.depth;
        let parsed = self.deepen().and_then(|()| with_stack(|| level(self)));
        self.depth = outer;
        parsed
    }

    /// Counts a link of a chain such as `a + b + c`, until the enclosing `nested` returns.
    pub fn deepen(&mut self) -> Parsed<()> {
        self.depth += 1;
        if let Err(refusal) = self.job.limits.check(Limit::Nesting, self.depth) {
            for fault in refusal.diagnostics() {
                self.fail(fault.clone());
            }
            self.given_up = true;
            return Err(Failed);
        }
        Ok(())
    }

    /// Parses items until `at_last` holds. After a faulty one, it goes on with the next.
    pub fn each<T>(
        &mut self,
        at_last: impl Fn(&Self) -> bool,
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        while !at_last(self) {
            let start = self.at;
            if self.eat(";") {
                continue;
            }
            match item(self) {
                Ok(parsed) => items.push(parsed),
                Err(failed) if self.given_up => return Err(failed),
                Err(Failed) => self.skip_item(start),
            }
        }
        Ok(items)
    }

    /// Moves past the item that began at `start` and failed at the present token.
    fn skip_item(&mut self, start: usize) {
        let fault = self.at;
        self.at = start;
        while !self.at_end() {
            let first = self.at;
            let is_stray = first == start || self.sees(")");
            if self.at_closer() && first >= fault && !is_stray {
                return;
            }
            self.at = self.partner(first).unwrap_or(first) + 1;
            let ends_body = match self.kind(first) {
                TokenKind::Mark(b';') => true,
                TokenKind::Mark(b'{' | b'[') => {
                    let next = self.written(self.at);
                    let goes_on = matches!(next, "else" | "catch" | "finally" | "for" | "if");
                    is_keyword(next) && !goes_on
                }
                _ => false,
            };
            if ends_body && self.at > fault {
                return;
            }
        }
    }
}

pub(super) fn is_primitive(word: &str) -> bool {
    matches!(
        word,
        "boolean" | "byte" | "short" | "char" | "int" | "long" | "float" | "double" | "void"
    )
}

/// `module`, `global`, `enum`, `in`, `yield`, `with` and `cut` are special only in their places.
fn is_keyword(word: &str) -> bool {
    const KEYWORDS: &str = "abstract assert break case catch class const continue default do else \
        extends false final finally for if implements import instanceof interface new null package \
        private protected public return static super switch synchronized this throw throws true \
        try while";
    static SET: LazyLock<FxHashSet<&str>> = LazyLock::new(|| KEYWORDS.split(' ').collect());
    is_primitive(word) || SET.contains(word)
}
