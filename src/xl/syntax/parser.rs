//! The core of the recursive-descent parser: the token cursor, error reporting and error recovery.
//! The grammar is in the sibling modules.

use std::sync::LazyLock;

use rustc_hash::FxHashSet;

use super::ast::{Name, Spanned};
use super::lexer::{self, MAX_ERRORS, Token, TokenKind};
use crate::base::error::{Diagnostic, Error, Result, SourceId, Span};
use crate::base::job::{Job, with_stack};
use crate::base::limits::Limit;

/// Signals that an error has been recorded and the current construct abandoned.
pub(super) struct ErrorReported;

pub(super) type ParseResult<T> = std::result::Result<T, ErrorReported>;

pub(super) struct Parser<'a> {
    text: &'a str,
    source: SourceId,
    job: &'a Job,
    tokens: Vec<Token>,
    /// The index of the next token.
    pub(super) pos: usize,
    depth: u64,
    errors: Vec<Diagnostic>,
    /// Set when error recovery has been abandoned, so that no more errors are recorded.
    aborted: bool,
}

impl<'a> Parser<'a> {
    pub fn run<T>(
        text: &'a str,
        source: SourceId,
        job: &'a Job,
        grammar: impl FnOnce(&mut Self) -> ParseResult<T>,
    ) -> Result<T> {
        if u32::try_from(text.len()).is_err() {
            return Err(Error::new("a source file must be under 4 GB").hint("split it"));
        }
        let mut parser = Parser {
            text,
            source,
            job,
            tokens: lexer::tokenize(text, source).map_err(Error::from_diagnostics)?,
            pos: 0,
            depth: 0,
            errors: Vec::new(),
            aborted: false,
        };
        match grammar(&mut parser) {
            Ok(tree) if parser.errors.is_empty() => Ok(tree),
            _ => job
                .checkpoint()
                .and(Err(Error::from_diagnostics(parser.errors))),
        }
    }

    // Lookahead

    fn token(&self, index: usize) -> &Token {
        &self.tokens[index.min(self.tokens.len() - 1)]
    }

    pub fn kind(&self, index: usize) -> TokenKind {
        self.token(index).kind
    }

    pub fn lexeme(&self, index: usize) -> &'a str {
        let token = self.token(index);
        &self.text[token.start as usize..token.end as usize]
    }

    /// The index of the bracket that closes the one at `index`.
    pub fn closing_bracket(&self, index: usize) -> Option<usize> {
        self.token(index)
            .closing_bracket
            .map(|closer| closer as usize)
    }

    /// Whether the token at `index` follows the previous token with no gap.
    pub fn is_joint(&self, index: usize) -> bool {
        index > 0 && self.token(index - 1).end == self.token(index).start
    }

    pub fn starts_line(&self, index: usize) -> bool {
        let previous = index.checked_sub(1).map(|index| self.token(index).end);
        previous.is_none_or(|end| {
            self.text[end as usize..self.token(index).start as usize].contains(['\n', '\r'])
        })
    }

    /// Whether `symbol` starts at `index`, as one word or as a run of punctuation with no gaps.
    pub fn matches_at(&self, index: usize, symbol: &str) -> bool {
        if self.kind(index) == TokenKind::Word {
            return self.lexeme(index) == symbol;
        }
        symbol.bytes().enumerate().all(|(offset, byte)| {
            self.kind(index + offset) == TokenKind::Punct(byte)
                && (offset == 0 || self.is_joint(index + offset))
        })
    }

    pub fn is_name(&self, index: usize) -> bool {
        self.kind(index) == TokenKind::Word && !is_keyword(self.lexeme(index))
    }

    pub fn at(&self, symbol: &str) -> bool {
        self.matches_at(self.pos, symbol)
    }

    pub fn at_any(&self, symbols: &[&str]) -> bool {
        symbols.iter().any(|symbol| self.at(symbol))
    }

    pub fn at_end(&self) -> bool {
        self.kind(self.pos) == TokenKind::Eof
    }

    /// Whether the next token is a closing bracket or the end of the text.
    pub fn at_closer(&self) -> bool {
        matches!(
            self.kind(self.pos),
            TokenKind::Eof | TokenKind::Punct(b')' | b']' | b'}')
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

    /// The span from the token at `start` to the last token consumed.
    pub fn span_since(&self, start: usize) -> Span {
        self.span(start).to(self.span(self.pos.saturating_sub(1)))
    }

    pub fn spanned<K: Default>(&self, start: usize, kind: K) -> Spanned<K> {
        let span = self.span_since(start);
        Spanned { kind, span }
    }

    // Consuming tokens

    pub fn eat(&mut self, symbol: &str) -> bool {
        let seen = self.at(symbol);
        if seen {
            let is_word = self.kind(self.pos) == TokenKind::Word;
            self.pos += if is_word { 1 } else { symbol.len() };
        }
        seen
    }

    pub fn expect(&mut self, symbol: &str, hint: &str) -> ParseResult<()> {
        if self.eat(symbol) {
            return Ok(());
        }
        Err(self.expected(&format!("`{symbol}`"), hint))
    }

    pub fn expect_end(&mut self, hint: &str) -> ParseResult<()> {
        if self.at_end() {
            return Ok(());
        }
        Err(self.expected("nothing more", hint))
    }

    /// Consumes `closer`, which closes the bracket at token index `opener`.
    pub fn expect_closer(&mut self, opener: usize, closer: &str) -> ParseResult<()> {
        if self.eat(closer) {
            return Ok(());
        }
        let bracket = self.lexeme(opener);
        if self.closing_bracket(opener).is_none() || self.at_end() {
            let error = Diagnostic::new(format!("this `{bracket}` is never closed"));
            let hint = format!("add the missing `{closer}`");
            return Err(self.fail(error.at(self.span(opener)).hint(hint)));
        }
        let hint = if self.at_closer() {
            format!("remove it, or first close the `{bracket}` that is still open")
        } else if self.at_any(&["and", "or"]) {
            "write && for and, and || for or".to_owned()
        } else {
            format!("add `{closer}`, or the comma or operator that is missing before this")
        };
        Err(self.expected(&format!("`{closer}`"), &hint))
    }

    /// Consumes a `;`. If it is missing at the end of a line, reports that and continues parsing.
    pub fn semicolon(&mut self) -> ParseResult<()> {
        if self.eat(";") {
            return Ok(());
        }
        if self.starts_line(self.pos) || self.at_end() || self.at_any(&["}", "]"]) {
            self.missing_semicolon(self.pos);
            return Ok(());
        }
        let hint = if self.at(")") {
            "remove it, or add the `(` that it closes"
        } else {
            "add `;`, or the operator that is missing before this"
        };
        Err(self.expected("`;`", hint))
    }

    pub fn missing_semicolon(&mut self, before: usize) {
        let span = self.span(before.saturating_sub(1));
        let error = Diagnostic::new("a `;` is missing after this").at(span);
        self.fail(error.hint("end each rule, declaration and statement with `;`"));
    }

    /// Consumes the next token, of any kind, as a name.
    pub fn word(&mut self) -> Name {
        self.pos += 1;
        Name {
            text: self.lexeme(self.pos - 1).to_owned(),
            span: self.span(self.pos - 1),
        }
    }

    pub fn name(&mut self) -> ParseResult<Name> {
        if self.is_name(self.pos) {
            return Ok(self.word());
        }
        let hint = match self.kind(self.pos) {
            TokenKind::Word => "that word is reserved, so choose another",
            _ => "a name starts with a letter and has only letters, digits and _",
        };
        Err(self.expected("a name", hint))
    }

    /// Consumes the `x:` of a labelled node or statement.
    pub fn label(&mut self) -> Option<Name> {
        let is_label = self.is_name(self.pos) && self.operator_at(self.pos + 1) == Some(":");
        is_label.then(|| {
            let label = self.word();
            self.pos += 1;
            label
        })
    }

    /// Parses `opener item, item closer`.
    pub fn list<T>(
        &mut self,
        [opener, closer]: [&str; 2],
        mut item: impl FnMut(&mut Self) -> ParseResult<T>,
    ) -> ParseResult<Vec<T>> {
        let start = self.pos;
        self.expect(opener, &format!("a list in {opener} {closer} belongs here"))?;
        let mut items = Vec::new();
        while !self.at_closer() {
            items.push(item(self)?);
            if !self.eat(",") {
                break;
            }
        }
        self.expect_closer(start, closer)?;
        Ok(items)
    }

    // Errors and recovery

    /// Records an error, by default at the current token. Only the first error at each span is
    /// kept.
    pub fn fail(&mut self, error: Diagnostic) -> ErrorReported {
        let error = error.at(self.span(self.pos));
        if !self.aborted && self.errors.iter().all(|known| known.span != error.span) {
            self.errors.push(error);
        }
        self.aborted |= self.errors.len() >= MAX_ERRORS || self.at_end();
        ErrorReported
    }

    /// Aborts parsing if the job must stop.
    pub fn checkpoint(&mut self) -> ParseResult<()> {
        self.job.checkpoint().map_err(|stop| {
            self.errors.extend_from_slice(stop.diagnostics());
            self.aborted = true;
            ErrorReported
        })
    }

    pub fn expected(&mut self, what: &str, hint: &str) -> ErrorReported {
        const MAX_QUOTE_LEN: usize = 30;
        let operator = self.operator_at(self.pos);
        let lexeme = operator.unwrap_or(self.lexeme(self.pos));
        let found = match self.kind(self.pos) {
            TokenKind::Eof => "the end of the text".into(),
            _ if lexeme.len() > MAX_QUOTE_LEN => "this".into(),
            _ => format!("`{lexeme}`"),
        };
        let last = self.pos + operator.map_or(0, |operator| operator.len() - 1);
        let span = self.span(self.pos).to(self.span(last));
        let error = Diagnostic::new(format!("expected {what}, but found {found}"));
        self.fail(error.at(span).hint(hint))
    }

    /// Parses one nesting level deeper, within the nesting limit.
    pub fn nested<T>(&mut self, level: impl FnOnce(&mut Self) -> ParseResult<T>) -> ParseResult<T> {
        let outer = self.depth;
        let parsed = self
            .increase_depth()
            .and_then(|()| with_stack(|| level(self)));
        self.depth = outer;
        parsed
    }

    /// Counts one link of a chain such as `a + b + c` towards the nesting limit, until the
    /// enclosing `nested` returns.
    pub fn increase_depth(&mut self) -> ParseResult<()> {
        self.depth += 1;
        if let Err(limit_error) = self.job.limits.check(Limit::Nesting, self.depth) {
            for error in limit_error.diagnostics() {
                self.fail(error.clone());
            }
            self.aborted = true;
            return Err(ErrorReported);
        }
        Ok(())
    }

    /// Parses items until `at_last` holds. After a syntax error, resumes at the next item.
    pub fn items_with_recovery<T>(
        &mut self,
        at_last: impl Fn(&Self) -> bool,
        mut item: impl FnMut(&mut Self) -> ParseResult<T>,
    ) -> ParseResult<Vec<T>> {
        let mut items = Vec::new();
        while !at_last(self) {
            let start = self.pos;
            if self.eat(";") {
                continue;
            }
            match item(self) {
                Ok(parsed) => items.push(parsed),
                Err(failed) if self.aborted => return Err(failed),
                Err(ErrorReported) => self.synchronize(start),
            }
        }
        Ok(items)
    }

    /// Panic-mode recovery: skips the item that began at `start` and failed at the current token.
    fn synchronize(&mut self, start: usize) {
        let error_pos = self.pos;
        self.pos = start;
        while !self.at_end() {
            let first = self.pos;
            let is_stray = first == start || self.at(")");
            if self.at_closer() && first >= error_pos && !is_stray {
                return;
            }
            self.pos = self.closing_bracket(first).unwrap_or(first) + 1;
            let ends_body = match self.kind(first) {
                TokenKind::Punct(b';') => true,
                TokenKind::Punct(b'{' | b'[') => {
                    let next = self.lexeme(self.pos);
                    let continues_statement =
                        matches!(next, "else" | "catch" | "finally" | "for" | "if");
                    is_keyword(next) && !continues_statement
                }
                _ => false,
            };
            if ends_body && self.pos > error_pos {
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

/// `module`, `global`, `enum`, `in`, `yield`, `with` and `cut` are contextual keywords, and so are
/// not reserved.
fn is_keyword(word: &str) -> bool {
    const KEYWORDS: &str = "abstract assert break case catch class const continue default do else \
        extends false final finally for if implements import instanceof interface new null package \
        private protected public return static super switch synchronized this throw throws true \
        try while";
    static SET: LazyLock<FxHashSet<&str>> = LazyLock::new(|| KEYWORDS.split(' ').collect());
    is_primitive(word) || SET.contains(word)
}
