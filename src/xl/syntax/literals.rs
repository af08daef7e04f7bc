//! The values of number, string and character tokens, by Java's rules.

use super::ast::ExprKind;
use crate::base::error::Diagnostic;

type Literal = Result<ExprKind, Diagnostic>;

pub(super) fn number(written: &str) -> Literal {
    let text = written.replace('_', "").to_ascii_lowercase();
    let is_hex = text.starts_with("0x");
    if !is_hex && (text.contains(['.', 'e']) || text.ends_with(['f', 'd'])) {
        return real(&text);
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
    // Only decimal numbers are signed; the others spell out the bits.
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

/// The two numbers that are in range only after a minus sign.
pub(super) fn most_negative(written: &str) -> Option<ExprKind> {
    match written {
        "2147483648" => Some(ExprKind::Int(i32::MIN)),
        "9223372036854775808L" | "9223372036854775808l" => Some(ExprKind::Long(i64::MIN)),
        _ => None,
    }
}

fn real(text: &str) -> Literal {
    let too_large = |name: &str, most: &str| {
        Diagnostic::new(format!("this number is too large for a {name}"))
            .hint(format!("the largest is about {most}"))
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

pub(super) fn text(written: &str) -> Literal {
    Ok(ExprKind::Text(String::from_utf16_lossy(&unquote(written)?)))
}

pub(super) fn character(written: &str) -> Literal {
    match unquote(written)?[..] {
        [unit] => Ok(ExprKind::Char(unit)),
        _ => Err(Diagnostic::new("single quotes hold exactly one character")
            .hint("write text between double quotes: \"like this\"")),
    }
}

/// The UTF-16 units between the quotes, with escapes resolved.
fn unquote(written: &str) -> Result<Vec<u16>, Diagnostic> {
    let mut rest = &written[1..written.len() - 1];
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

/// What the text after a backslash stands for, and how many bytes of it say so.
fn escape(text: &str) -> Option<(u16, usize)> {
    let simple = match *text.as_bytes().first()? {
        b'n' => b'\n',
        b't' => b'\t',
        b'r' => b'\r',
        b'b' => 8,
        b'f' => 12,
        mark @ (b'\\' | b'"' | b'\'') => mark,
        b'u' => return Some((u16::from_str_radix(text.get(1..5)?, 16).ok()?, 5)),
        first @ b'0'..=b'7' => {
            let longest = if first <= b'3' { 3 } else { 2 };
            let digits = text.bytes().take(longest);
            let length = digits.take_while(|c| matches!(c, b'0'..=b'7')).count();
            return Some((u16::from_str_radix(&text[..length], 8).ok()?, length));
        }
        _ => return None,
    };
    Some((simple.into(), 1))
}
