//! The lexer. Each punctuation character is a token of its own, because the meaning of `-->` or
//! `>>` depends on whether it stands in a pattern, a type or an expression.

use crate::base::error::{Diagnostic, SourceId, Span};

/// The maximum number of errors reported for one file. Further ones mostly cascade from the first.
pub(super) const MAX_ERRORS: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum TokenKind {
    /// A name or a keyword.
    Word,
    Number,
    Str,
    Char,
    Punct(u8),
    Eof,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token {
    pub kind: TokenKind,
    pub start: u32,
    pub end: u32,
    /// For an opening bracket, the index of the token that closes it.
    pub closing_bracket: Option<u32>,
}

/// Splits `text` into tokens, the last of which is `Eof`.
pub(super) fn tokenize(text: &str, source: SourceId) -> Result<Vec<Token>, Vec<Diagnostic>> {
    let mut lexer = Lexer {
        text,
        source,
        pos: 0,
        errors: Vec::new(),
    };
    let mut tokens = Vec::new();
    while let Some(first) = lexer.peek()
        && lexer.errors.len() < MAX_ERRORS
    {
        let start = lexer.pos;
        if let Some(kind) = lexer.next_token(first) {
            tokens.push(token(kind, start, lexer.pos));
        }
    }
    if !lexer.errors.is_empty() {
        return Err(lexer.errors);
    }
    let end = tokens.last().map_or(0, |last| last.end as usize);
    tokens.push(token(TokenKind::Eof, end, end));
    pair_brackets(&mut tokens);
    Ok(tokens)
}

fn token(kind: TokenKind, start: usize, end: usize) -> Token {
    Token {
        kind,
        start: start as u32,
        end: end as u32,
        closing_bracket: None,
    }
}

/// Matches opening with closing brackets. A closer may skip a few unclosed openers, so that one
/// missing bracket leaves the others matched.
fn pair_brackets(tokens: &mut [Token]) {
    const MAX_SEARCH_DEPTH: usize = 4;
    let mut open: Vec<(u8, usize)> = Vec::new();
    for index in 0..tokens.len() {
        match tokens[index].kind {
            TokenKind::Punct(b'(') => open.push((b')', index)),
            TokenKind::Punct(b'[') => open.push((b']', index)),
            TokenKind::Punct(b'{') => open.push((b'}', index)),
            TokenKind::Punct(closer @ (b')' | b']' | b'}')) => {
                let mut nearest = open.iter().enumerate().rev().take(MAX_SEARCH_DEPTH);
                if let Some((depth, &(_, opener))) = nearest.find(|(_, open)| open.0 == closer) {
                    tokens[opener].closing_bracket = Some(index as u32);
                    open.truncate(depth);
                }
            }
            _ => {}
        }
    }
}

struct Lexer<'a> {
    text: &'a str,
    source: SourceId,
    pos: usize,
    errors: Vec<Diagnostic>,
}

impl<'a> Lexer<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.pos..]
    }

    fn peek(&self) -> Option<char> {
        self.rest().chars().next()
    }

    fn skip_while(&mut self, keep: impl Fn(char) -> bool) {
        let rest = self.rest();
        self.pos += rest.find(|c| !keep(c)).unwrap_or(rest.len());
    }

    fn error(&mut self, start: usize, message: impl Into<String>, hint: impl Into<String>) {
        let span = Span {
            source: self.source,
            start: start as u32,
            end: self.pos as u32,
        };
        self.errors
            .push(Diagnostic::new(message).at(span).hint(hint));
    }

    /// Reads one token. Returns `None` after skipping whitespace, a comment or an invalid
    /// character.
    fn next_token(&mut self, first: char) -> Option<TokenKind> {
        let rest = self.rest();
        let starts_fraction = first == '.' && rest[1..].starts_with(|c: char| c.is_ascii_digit());
        if is_whitespace(first) {
            self.skip_while(is_whitespace);
        } else if rest.starts_with("//") {
            self.skip_while(|c| !is_line_end(c));
        } else if rest.starts_with("/*") {
            self.block_comment();
        } else if first.is_ascii_digit() || starts_fraction {
            self.number();
            return Some(TokenKind::Number);
        } else if starts_word(first) {
            self.skip_while(|c| starts_word(c) || c.is_ascii_digit());
            return Some(TokenKind::Word);
        } else if first == '"' {
            self.quoted('"');
            return Some(TokenKind::Str);
        } else if first == '\'' {
            self.quoted('\'');
            return Some(TokenKind::Char);
        } else if first.is_ascii_punctuation() && !matches!(first, '#' | '\\') {
            self.pos += 1;
            return Some(TokenKind::Punct(first as u8));
        } else {
            self.unexpected_char(first);
        }
        None
    }

    fn block_comment(&mut self) {
        let start = self.pos;
        self.pos += 2;
        match self.rest().find("*/") {
            Some(length) => self.pos += length + 2,
            None => {
                self.error(start, "this comment never ends", "close it with */");
                self.pos = self.text.len();
            }
        }
    }

    /// Consumes every character that could belong to a number; `literals` validates it later.
    fn number(&mut self) {
        let is_digit = |c: char| c.is_ascii_alphanumeric() || c == '_';
        let is_hex = self.rest().starts_with("0x") || self.rest().starts_with("0X");
        self.skip_while(is_digit);
        if self.peek() == Some('.') && !is_hex {
            self.pos += 1;
            self.skip_while(is_digit);
        }
        let in_exponent = self.text[..self.pos].ends_with(['e', 'E']) && !is_hex;
        if in_exponent && self.rest().starts_with(['+', '-']) {
            self.pos += 1;
            self.skip_while(is_digit);
        }
    }

    fn quoted(&mut self, quote: char) {
        let start = self.pos;
        self.pos += 1;
        let mut escaped = false;
        while let Some(next) = self.peek().filter(|&c| !is_line_end(c)) {
            self.pos += next.len_utf8();
            if next == quote && !escaped {
                return;
            }
            escaped = next == '\\' && !escaped;
        }
        let hint = if self.text[start..self.pos].contains(is_curly_quote) {
            format!("close it with the straight quote {quote}, not a typographic one")
        } else {
            format!("close it with {quote} on the same line")
        };
        self.error(start, "this text never ends", hint);
    }

    /// Reports a character that is not part of XL, most often one pasted from a paper.
    fn unexpected_char(&mut self, first: char) {
        let start = self.pos;
        self.pos += first.len_utf8();
        if is_curly_quote(first) {
            let line = self.rest().chars().take_while(|&c| !is_line_end(c));
            let mut ends = line.scan(0, |end, c| {
                *end += c.len_utf8();
                Some((*end, c))
            });
            let closing = ends.find(|&(_, c)| is_curly_quote(c) || c == '"');
            self.pos += closing.map_or(0, |(end, _)| end);
            let hint = "write text between straight quotes: \"like this\"";
            return self.error(start, "these are typographic quotes", hint);
        }
        if first.is_control() {
            let message = format!("control character U+{:04X} in the text", u32::from(first));
            self.error(
                start,
                message,
                "a scene is plain text; is this the right file?",
            );
            self.pos = self.text.len();
            return;
        }
        let hint = match ascii_replacement(first) {
            Some(plain) => format!("write {plain} instead"),
            None if first == '#' => {
                self.skip_while(|c| !is_line_end(c));
                "start a comment with //, and put a colour in quotes: \"#336622\"".into()
            }
            None if first == '°' => "angles are in degrees already, so leave it out".into(),
            None => "remove it, or put it in a comment or between quotes".into(),
        };
        self.error(start, format!("`{first}` is not part of XL"), hint);
    }
}

/// Includes the invisible characters that editors leave behind, and the DOS end-of-file mark.
fn is_whitespace(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')
}

fn is_line_end(c: char) -> bool {
    matches!(c, '\n' | '\r')
}

fn starts_word(c: char) -> bool {
    c.is_alphabetic() || matches!(c, '_' | '$')
}

fn is_curly_quote(c: char) -> bool {
    matches!(c, '“' | '”' | '„' | '‘' | '’' | '‚' | '«' | '»' | '″')
}

fn ascii_replacement(c: char) -> Option<&'static str> {
    Some(match c {
        '⇒' | '⟹' | '⇨' => "==>",
        '→' | '⟶' | '➔' => "==> for a rule, or -name-> for an edge,",
        '←' | '⟵' => "<-name-",
        '−' | '–' | '—' | '‐' | '‑' => "the plain minus sign -",
        '×' | '·' | '∗' | '⋅' => "*",
        '÷' | '⁄' => "/",
        '≤' => "<=",
        '≥' => ">=",
        '≠' => "!=",
        '²' => "** 2",
        '³' => "** 3",
        '…' => "the items that it stands for",
        '；' => ";",
        '，' => ",",
        '（' => "(",
        '）' => ")",
        _ => return None,
    })
}
