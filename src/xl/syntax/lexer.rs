//! Cuts text into tokens. Punctuation stays in single characters, because what `-->` or `>>` means
//! depends on whether it stands in a pattern, a type or an expression.

use crate::base::error::{Diagnostic, SourceId, Span};

/// More faults than this in one file are mostly echoes of the first.
pub(super) const MOST_FAULTS: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum TokenKind {
    /// A name or a keyword.
    Word,
    Number,
    Text,
    Char,
    Mark(u8),
    End,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token {
    pub kind: TokenKind,
    pub start: u32,
    pub end: u32,
    /// For an opening bracket, the index of the token that closes it.
    pub partner: Option<u32>,
}

/// The tokens of `text`, the last being `End`.
pub(super) fn tokens(text: &str, source: SourceId) -> Result<Vec<Token>, Vec<Diagnostic>> {
    let mut lexer = Lexer {
        text,
        source,
        at: 0,
        faults: Vec::new(),
    };
    let mut tokens = Vec::new();
    while let Some(first) = lexer.peek()
        && lexer.faults.len() < MOST_FAULTS
    {
        let start = lexer.at;
        if let Some(kind) = lexer.token(first) {
            tokens.push(token(kind, start, lexer.at));
        }
    }
    if !lexer.faults.is_empty() {
        return Err(lexer.faults);
    }
    let end = tokens.last().map_or(0, |last| last.end as usize);
    tokens.push(token(TokenKind::End, end, end));
    pair_brackets(&mut tokens);
    Ok(tokens)
}

fn token(kind: TokenKind, start: usize, end: usize) -> Token {
    Token {
        kind,
        start: start as u32,
        end: end as u32,
        partner: None,
    }
}

/// Pairs what can be paired, so that one missing bracket leaves the others matched.
fn pair_brackets(tokens: &mut [Token]) {
    const UNCLOSED_TO_PASS: usize = 4;
    let mut open: Vec<(u8, usize)> = Vec::new();
    for index in 0..tokens.len() {
        match tokens[index].kind {
            TokenKind::Mark(b'(') => open.push((b')', index)),
            TokenKind::Mark(b'[') => open.push((b']', index)),
            TokenKind::Mark(b'{') => open.push((b'}', index)),
            TokenKind::Mark(mark @ (b')' | b']' | b'}')) => {
                let mut nearest = open.iter().enumerate().rev().take(UNCLOSED_TO_PASS);
                if let Some((depth, &(_, opener))) = nearest.find(|(_, open)| open.0 == mark) {
                    tokens[opener].partner = Some(index as u32);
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
    at: usize,
    faults: Vec<Diagnostic>,
}

impl<'a> Lexer<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn peek(&self) -> Option<char> {
        self.rest().chars().next()
    }

    fn skip_while(&mut self, keep: impl Fn(char) -> bool) {
        let rest = self.rest();
        self.at += rest.find(|c| !keep(c)).unwrap_or(rest.len());
    }

    fn fault(&mut self, start: usize, message: impl Into<String>, hint: impl Into<String>) {
        let span = Span {
            source: self.source,
            start: start as u32,
            end: self.at as u32,
        };
        self.faults
            .push(Diagnostic::new(message).at(span).hint(hint));
    }

    /// Reads one token, or passes over a blank, a comment or a fault.
    fn token(&mut self, first: char) -> Option<TokenKind> {
        let rest = self.rest();
        let fraction = first == '.' && rest[1..].starts_with(|c: char| c.is_ascii_digit());
        if is_blank(first) {
            self.skip_while(is_blank);
        } else if rest.starts_with("//") {
            self.skip_while(|c| !is_line_end(c));
        } else if rest.starts_with("/*") {
            self.block_comment();
        } else if first.is_ascii_digit() || fraction {
            self.number();
            return Some(TokenKind::Number);
        } else if starts_word(first) {
            self.skip_while(|c| starts_word(c) || c.is_ascii_digit());
            return Some(TokenKind::Word);
        } else if first == '"' {
            self.quoted('"');
            return Some(TokenKind::Text);
        } else if first == '\'' {
            self.quoted('\'');
            return Some(TokenKind::Char);
        } else if first.is_ascii_punctuation() && !matches!(first, '#' | '\\') {
            self.at += 1;
            return Some(TokenKind::Mark(first as u8));
        } else {
            self.stray(first);
        }
        None
    }

    fn block_comment(&mut self) {
        let start = self.at;
        self.at += 2;
        match self.rest().find("*/") {
            Some(length) => self.at += length + 2,
            None => {
                self.fault(start, "this comment never ends", "close it with */");
                self.at = self.text.len();
            }
        }
    }

    /// Takes all that could belong to a number; `literals` judges it.
    fn number(&mut self) {
        let is_digit = |c: char| c.is_ascii_alphanumeric() || c == '_';
        let is_hex = self.rest().starts_with("0x") || self.rest().starts_with("0X");
        self.skip_while(is_digit);
        if self.peek() == Some('.') && !is_hex {
            self.at += 1;
            self.skip_while(is_digit);
        }
        let in_exponent = self.text[..self.at].ends_with(['e', 'E']) && !is_hex;
        if in_exponent && self.rest().starts_with(['+', '-']) {
            self.at += 1;
            self.skip_while(is_digit);
        }
    }

    fn quoted(&mut self, quote: char) {
        let start = self.at;
        self.at += 1;
        let mut escaped = false;
        while let Some(next) = self.peek().filter(|&c| !is_line_end(c)) {
            self.at += next.len_utf8();
            if next == quote && !escaped {
                return;
            }
            escaped = next == '\\' && !escaped;
        }
        let hint = if self.text[start..self.at].contains(is_curly_quote) {
            format!("close it with the straight quote {quote}, not a typographic one")
        } else {
            format!("close it with {quote} on the same line")
        };
        self.fault(start, "this text never ends", hint);
    }

    /// A character that XL does not have, most often pasted from a paper.
    fn stray(&mut self, first: char) {
        let start = self.at;
        self.at += first.len_utf8();
        if is_curly_quote(first) {
            let line = self.rest().chars().take_while(|&c| !is_line_end(c));
            let mut ends = line.scan(0, |end, c| {
                *end += c.len_utf8();
                Some((*end, c))
            });
            let closing = ends.find(|&(_, c)| is_curly_quote(c) || c == '"');
            self.at += closing.map_or(0, |(end, _)| end);
            let hint = "write text between straight quotes: \"like this\"";
            return self.fault(start, "these are typographic quotes", hint);
        }
        if first.is_control() {
            let message = format!("control character U+{:04X} in the text", u32::from(first));
            self.fault(
                start,
                message,
                "a scene is plain text; is this the right file?",
            );
            self.at = self.text.len();
            return;
        }
        let hint = match plain_spelling(first) {
            Some(plain) => format!("write {plain} instead"),
            None if first == '#' => {
                self.skip_while(|c| !is_line_end(c));
                "start a comment with //, and put a colour in quotes: \"#336622\"".into()
            }
            None if first == '°' => "angles are in degrees already, so leave it out".into(),
            None => "remove it, or put it in a comment or between quotes".into(),
        };
        self.fault(start, format!("`{first}` is not part of XL"), hint);
    }
}

/// Also the invisible characters that editors leave behind, and the end mark of DOS files.
fn is_blank(c: char) -> bool {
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

fn plain_spelling(c: char) -> Option<&'static str> {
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
