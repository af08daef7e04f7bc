//! Evaluates number, string and character literals by Java's rules.

use super::ast::ExprKind;
use crate::base::error::Diagnostic;

type LiteralResult = Result<ExprKind, Diagnostic>;

pub(super) fn number(lexeme: &str) -> LiteralResult {
    let text = lexeme.replace('_', "").to_ascii_lowercase();
    let is_hex = text.starts_with("0x");
    if !is_hex && (text.contains(['.', 'e']) || text.ends_with(['f', 'd'])) {
        return floating_point(&text);
    }
    let is_long = text.ends_with('l');
    let text = text.strip_suffix('l').unwrap_or(&text);
    let (radix, digits) = match text.as_bytes() {
        [b'0', b'x', ..] => (16, &text[2..]),
        [b'0', b'b', ..] => (2, &text[2..]),
        [b'0', b'0'..=b'9', ..] => (8, &text[1..]),
        _ => (10, text),
    };
    if digits.is_empty() || !digits.chars().all(|c| c.is_digit(radix)) {
        return Err(match radix {
            8 => malformed().hint("a leading 0 makes a number octal, so leave it out"),
            _ => malformed(),
        });
    }
    let bits = u64::from_str_radix(digits, radix).ok();
    // A decimal literal must fit the signed range; other radixes give a two's-complement pattern.
    let value = match (is_long, radix) {
        (true, 10) => bits.and_then(|bits| bits.try_into().ok().map(ExprKind::Long)),
        (true, _) => bits.map(|bits| ExprKind::Long(bits as i64)),
        (false, 10) => bits.and_then(|bits| bits.try_into().ok().map(ExprKind::Int)),
        (false, _) => bits
            .and_then(|bits| u32::try_from(bits).ok())
            .map(|bits| ExprKind::Int(bits as i32)),
    };
    value.ok_or_else(|| {
        let (name, hint) = if is_long {
            ("a long", "write it as a double, such as 1e20")
        } else {
            (
                "an int",
                "end it with L for a long, or with .0 for a double",
            )
        };
        Diagnostic::new(format!("this number is too large for {name}")).hint(hint)
    })
}

/// The two literals that are in range only after a minus sign.
pub(super) fn most_negative(lexeme: &str) -> Option<ExprKind> {
    match lexeme {
        "2147483648" => Some(ExprKind::Int(i32::MIN)),
        "9223372036854775808L" | "9223372036854775808l" => Some(ExprKind::Long(i64::MIN)),
        _ => None,
    }
}

fn floating_point(text: &str) -> LiteralResult {
    let too_large = |name: &str, max: &str| {
        Diagnostic::new(format!("this number is too large for a {name}"))
            .hint(format!("the largest is about {max}"))
    };
    if let Some(digits) = text.strip_suffix('f') {
        let value: f32 = digits.parse().map_err(|_| malformed())?;
        let finite = value.is_finite().then_some(ExprKind::Float(value));
        return finite.ok_or_else(|| too_large("float", "3.4e38"));
    }
    let digits = text.strip_suffix('d').unwrap_or(text);
    let value: f64 = digits.parse().map_err(|_| malformed())?;
    let finite = value.is_finite().then_some(ExprKind::Double(value));
    finite.ok_or_else(|| too_large("double", "1.8e308"))
}

fn malformed() -> Diagnostic {
    Diagnostic::new("this is not a number")
        .hint("write numbers as 12, 0.5, 1e-3 or 0xff8000, without a unit; multiply with *")
}

pub(super) fn text(lexeme: &str) -> LiteralResult {
    Ok(ExprKind::Text(String::from_utf16_lossy(&unquote(lexeme)?)))
}

pub(super) fn character(lexeme: &str) -> LiteralResult {
    match unquote(lexeme)?[..] {
        [unit] => Ok(ExprKind::Char(unit)),
        _ => Err(Diagnostic::new("single quotes hold exactly one character")
            .hint("write text between double quotes: \"like this\"")),
    }
}

/// The UTF-16 code units between the quotes, with escape sequences decoded.
fn unquote(lexeme: &str) -> Result<Vec<u16>, Diagnostic> {
    let mut rest = &lexeme[1..lexeme.len() - 1];
    let mut units = Vec::new();
    while let Some((plain, escaped)) = rest.split_once('\\') {
        units.extend(plain.encode_utf16());
        let (unit, length) = escape(escaped).ok_or_else(|| {
            Diagnostic::new("this text has an unknown escape after a backslash")
                .hint("write \\\\ for a backslash, or separate folders with /")
        })?;
        units.push(unit);
        rest = &escaped[length..];
    }
    units.extend(rest.encode_utf16());
    Ok(units)
}

/// Decodes the escape sequence after a backslash. Returns its code unit and its length in bytes.
fn escape(text: &str) -> Option<(u16, usize)> {
    let simple = match *text.as_bytes().first()? {
        b'n' => b'\n',
        b't' => b'\t',
        b'r' => b'\r',
        b'b' => 8,
        b'f' => 12,
        byte @ (b'\\' | b'"' | b'\'') => byte,
        b'u' => return Some((u16::from_str_radix(text.get(1..5)?, 16).ok()?, 5)),
        first @ b'0'..=b'7' => {
            let max_digits = if first <= b'3' { 3 } else { 2 };
            let digits = text.bytes().take(max_digits);
            let length = digits.take_while(|c| matches!(c, b'0'..=b'7')).count();
            return Some((u16::from_str_radix(&text[..length], 8).ok()?, length));
        }
        _ => return None,
    };
    Some((simple.into(), 1))
}
