//! `String.format` and `DecimalFormat`, always with a decimal point whatever the locale.

use super::numbers::character;
use super::prelude::*;
use crate::xl::declare::Declaration;

const DECIMAL_FORMAT: Declaration = record("DecimalFormat", &[hidden("$pattern")]);

pub(super) const CLASSES: &[NativeClass] = &[
    class(
        &named("String"),
        Usage::Plain,
        &[
            pure("static String format(String, Object...)", format),
            pure(
                "static String format(Locale, String, Object...)",
                |run, a| format(run, &a[1..]),
            ),
        ],
    ),
    class(
        &named("Locale"),
        Usage::Plain,
        &[
            pure("static Locale US", nothing),
            pure("static Locale ENGLISH", nothing),
            pure("static Locale ROOT", nothing),
        ],
    ),
    class(
        &DECIMAL_FORMAT,
        Usage::Plain,
        &[
            mutating("DecimalFormat(String)", |_, a| set(&a[0], 0, a[1].clone())),
            pure("String format(double)", |run, a| {
                let pattern = get(&a[0], 0);
                ok(decimal_format(run.text_argument(&pattern)?, a[1].double()))
            }),
        ],
    ),
];

/// A format specifier: the text after a `%`, such as `-8.2f`.
#[derive(Debug, Default)]
struct FormatSpecifier<'a> {
    /// The argument index, from 1, as in `%2$d`.
    position: Option<usize>,
    flags: &'a str,
    width: usize,
    precision: Option<usize>,
    letter: char,
}

impl<'a> FormatSpecifier<'a> {
    /// Parses a specifier from the start of `rest`, and advances `rest` past it.
    fn parse(rest: &mut &'a str) -> Option<Self> {
        let mut specifier = FormatSpecifier::default();
        let mut ahead = *rest;
        let position = take_while(&mut ahead, "0123456789");
        if let Some(after) = ahead.strip_prefix('$') {
            specifier.position = Some(position.parse().ok()?);
            *rest = after;
        }
        specifier.flags = take_while(rest, "-+ 0,");
        specifier.width = take_while(rest, "0123456789").parse().unwrap_or(0);
        if let Some(after) = rest.strip_prefix('.') {
            *rest = after;
            specifier.precision = Some(take_while(rest, "0123456789").parse().ok()?);
        }
        specifier.letter = rest.chars().next()?;
        *rest = &rest[specifier.letter.len_utf8()..];
        Some(specifier)
    }

    /// Formats a number. `None` if the conversion letter does not fit the value's type.
    fn number(&self, value: &Value) -> Option<String> {
        let is_integer = matches!(value, Value::Int(_) | Value::Long(_));
        let number = value.number()?;
        let precision = self.precision.unwrap_or(6);
        let digits = match (self.letter.to_ascii_lowercase(), value) {
            ('x', Value::Int(bits)) => return Some(self.signed("", &format!("{bits:x}"))),
            ('x', Value::Long(bits)) => return Some(self.signed("", &format!("{bits:x}"))),
            ('d', _) if is_integer => value.long().unsigned_abs().to_string(),
            ('f' | 'e' | 'g', _) if number.is_nan() => return Some("NaN".into()),
            ('f' | 'e' | 'g', _) if number.is_infinite() => "Infinity".into(),
            ('f', _) => DecimalDigits::of(number).fixed(precision),
            ('e', _) => DecimalDigits::of(number).scientific(precision),
            ('g', _) => DecimalDigits::of(number).general(precision.max(1)),
            _ => return None,
        };
        let sign = match ["+", " "].into_iter().find(|s| self.flags.contains(s)) {
            _ if number.is_sign_negative() => "-",
            sign => sign.unwrap_or(""),
        };
        Some(match self.flags.contains(',') {
            true => self.signed(sign, &grouped(&digits)),
            false => self.signed(sign, &digits),
        })
    }

    fn signed(&self, sign: &str, digits: &str) -> String {
        let width = if self.flags.contains('0') {
            self.width
        } else {
            0
        };
        let zeros = "0".repeat(width.saturating_sub(sign.len() + digits.len()));
        [sign, &zeros, digits].concat()
    }

    fn text(&self, run: &mut Run<'_, '_>, value: &Value) -> Result<Option<String>> {
        let text = match self.letter.to_ascii_lowercase() {
            'b' => Some((!value.is_null() && !value.xl_eq(&Value::Bool(false))).to_string()),
            letter if letter == 's' || value.is_null() => {
                let max_chars = self.precision.unwrap_or(usize::MAX);
                Some(run.display(value)?.chars().take(max_chars).collect())
            }
            'c' => Some(character(value).to_string()),
            _ => self.number(value),
        };
        Ok(text.map(|text| self.padded(text)))
    }

    fn padded(&self, mut text: String) -> String {
        if self.letter.is_ascii_uppercase() {
            text = text.to_uppercase();
        }
        let padding = " ".repeat(self.width.saturating_sub(text.chars().count()));
        if self.flags.contains('-') {
            text + &padding
        } else {
            padding + &text
        }
    }
}

fn take_while<'a>(rest: &mut &'a str, allowed: &str) -> &'a str {
    let length = rest.find(|c| !allowed.contains(c)).unwrap_or(rest.len());
    let taken;
    (taken, *rest) = rest.split_at(length);
    taken
}

/// `String.format`: the template, then the array of values.
pub(super) fn format(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let template = run.text_argument(&arguments[0])?;
    let values = run.elements_argument(&arguments[1])?;
    let mut unused = values.iter();
    let mut result = String::new();
    let mut rest = template;
    let mismatch = |run: &mut Run<'_, '_>| {
        let message = format!("the format \"{template}\" does not fit its values");
        run.throw("IllegalArgumentException", message)
    };
    while let Some((plain, after)) = rest.split_once('%') {
        result.push_str(plain);
        rest = after;
        let specifier = FormatSpecifier::parse(&mut rest).ok_or_else(|| mismatch(run))?;
        let min_length = specifier.width.max(specifier.precision.unwrap_or(0));
        run.check_length(result.len().saturating_add(min_length))?;
        run.job().reserve(min_length as u64)?;
        match specifier.letter {
            '%' => result.push('%'),
            'n' => result.push('\n'),
            _ => {
                let value = match specifier.position {
                    Some(position) => values.get(position.wrapping_sub(1)),
                    None => unused.next(),
                };
                let value = value.ok_or_else(|| mismatch(run))?;
                let text = specifier.text(run, value)?;
                result.push_str(&text.ok_or_else(|| mismatch(run))?);
            }
        }
    }
    ok(result + rest)
}

/// A magnitude as its shortest decimal digits. Java rounds these digits half up, whereas C and Rust
/// round the exact binary value: in Java 0.15 gives 0.2, not 0.1.
struct DecimalDigits {
    digits: Vec<u8>,
    /// The power of ten of the first digit.
    exponent: i64,
}

impl DecimalDigits {
    fn of(number: f64) -> Self {
        let text = format!("{:e}", number.abs());
        let (digits, exponent) = text.split_once('e').unwrap_or((&text, "0"));
        DecimalDigits {
            digits: digits.bytes().filter(u8::is_ascii_digit).collect(),
            exponent: exponent.parse().unwrap_or(0),
        }
    }

    /// Rounds half up, so that the last digit kept is that of ten to the power `last`.
    fn round(&mut self, last: i64) {
        let rounds_up = self.digit(last - 1) >= '5';
        let kept = (self.exponent - last + 1).max(0);
        self.digits.truncate(kept as usize);
        if rounds_up {
            while self.digits.pop_if(|digit| *digit == b'9').is_some() {}
            match self.digits.last_mut() {
                Some(digit) => *digit += 1,
                None => (self.digits, self.exponent) = (vec![b'1'], self.exponent + 1),
            }
        }
    }

    fn digit(&self, power: i64) -> char {
        let index = usize::try_from(self.exponent - power).ok();
        let digit = index.and_then(|index| self.digits.get(index));
        digit.map_or('0', |&digit| digit.into())
    }

    fn fixed(mut self, decimals: usize) -> String {
        let last = -(decimals as i64);
        self.round(last);
        let mut text = String::new();
        for power in (last..=self.exponent.max(0)).rev() {
            if power == -1 {
                text.push('.');
            }
            text.push(self.digit(power));
        }
        text
    }

    fn scientific(mut self, decimals: usize) -> String {
        self.round(self.exponent - decimals as i64);
        let exponent = std::mem::take(&mut self.exponent);
        format!("{}e{exponent:+03}", self.fixed(decimals))
    }

    fn general(mut self, significant: usize) -> String {
        let after_first = significant as i64 - 1;
        self.round(self.exponent - after_first);
        if (-4..=after_first).contains(&self.exponent) {
            let decimals = after_first - self.exponent;
            self.fixed(decimals as usize)
        } else {
            self.scientific(significant - 1)
        }
    }
}

/// Inserts commas as thousands separators.
fn grouped(digits: &str) -> String {
    let whole = digits.find(|c: char| !c.is_ascii_digit());
    let whole = whole.unwrap_or(digits.len());
    let mut text = String::new();
    for (index, digit) in digits.char_indices() {
        if index > 0 && index < whole && (whole - index).is_multiple_of(3) {
            text.push(',');
        }
        text.push(digit);
    }
    text
}

/// Formats a number by a `DecimalFormat` pattern such as `#,##0.0#`, with any prefix and suffix.
fn decimal_format(pattern: &str, number: f64) -> String {
    const MAX_DECIMALS: usize = 340;
    let (prefix, mut suffix) = pattern.split_at(pattern.find(['#', '0', '.']).unwrap_or(0));
    let whole = take_while(&mut suffix, "#0,");
    let fraction = take_while(&mut suffix, ".#0");
    let number = if suffix.contains('%') {
        number * 100.0
    } else {
        number
    };
    let max_decimals = fraction.len().saturating_sub(1).min(MAX_DECIMALS);
    let text = format!("{:.max_decimals$}", number.abs());
    let (units, decimals) = text.split_once('.').unwrap_or((&text, ""));
    let needed = decimals.trim_end_matches('0').len();
    let shown = needed
        .max(fraction.matches('0').count())
        .min(decimals.len());
    let zeros = whole.matches('0').count().saturating_sub(units.len());
    let mut units = "0".repeat(zeros) + units;
    if whole.contains(',') {
        units = grouped(&units);
    }
    let sign = if number < 0.0 { "-" } else { "" };
    let point = if shown > 0 { "." } else { "" };
    [sign, prefix, &units, point, &decimals[..shown], suffix].concat()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_formatted_as_in_java() {
        for (mut specifier, value, expected) in [
            (".1f", Value::Double(0.15), "0.2"),
            (".0f", Value::Double(2.5), "3"),
            (".2f", Value::Double(0.0049), "0.00"),
            (".2f", Value::Double(0.005), "0.01"),
            (",.1f", Value::Double(-999_999.96), "-1,000,000.0"),
            ("+08.2f", Value::Float(1.5), "+0001.50"),
            (".2e", Value::Double(0.000_999_9), "1.00e-03"),
            (".3g", Value::Double(12.345), "12.3"),
            ("03d", Value::Int(7), "007"),
            ("x", Value::Int(-1), "ffffffff"),
        ] {
            let specifier = FormatSpecifier::parse(&mut specifier).unwrap();
            assert_eq!(specifier.number(&value).unwrap(), expected);
        }
    }

    #[test]
    fn decimal_patterns_set_the_minimum_and_maximum_digits() {
        assert_eq!(decimal_format("#,##0.0#", 1234.5), "1,234.5");
        assert_eq!(decimal_format("00.## m", -3.27159), "-03.27 m");
        assert_eq!(decimal_format("0%", 0.256), "26%");
    }
}
