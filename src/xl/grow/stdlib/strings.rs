//! `java.lang.String`. Indices count UTF-16 code units, as in Java.

use regex_lite::Regex;

use super::numbers::character;
use super::prelude::*;

pub(super) const CLASSES: &[NativeClass] = &[NativeClass {
    declaration: &named("String"),
    implements: &["Comparable"],
    usage: Usage::Plain,
    members: STRING,
}];

const STRING: &[Native] = &[
    pure("static String valueOf(Object)", |run, a| {
        ok(run.display(&a[0])?)
    }),
    pure("static String valueOf(int)", |_, a| {
        ok(a[0].int().to_string())
    }),
    pure("static String valueOf(char)", |_, a| {
        ok(character(&a[0]).to_string())
    }),
    pure("static String valueOf(char[])", |run, a| {
        let characters = run.array_argument(&a[0])?;
        ok(characters
            .borrow()
            .iter()
            .map(character)
            .collect::<String>())
    }),
    pure("static String join(String, Object...)", join),
    pure("int length()", |_, a| ok(utf16_len(receiver(a)))),
    pure("boolean isEmpty()", |_, a| ok(receiver(a).is_empty())),
    pure("char charAt(int)", char_at),
    pure("char[] toCharArray()", |run, a| {
        run.reserve_array(receiver(a).len())?;
        let units = receiver(a).encode_utf16();
        ok(Vec::from_iter(units.map(|unit| Value::Int(unit.into()))))
    }),
    pure("String substring(int)", substring),
    pure("String substring(int, int)", substring),
    pure("String trim()", |_, a| {
        ok(receiver(a).trim_matches(|c| c <= ' '))
    }),
    pure(
        "String toLowerCase()",
        |_, a| ok(receiver(a).to_lowercase()),
    ),
    pure(
        "String toUpperCase()",
        |_, a| ok(receiver(a).to_uppercase()),
    ),
    pure("String concat(String)", |run, a| {
        let more = run.text_argument(&a[1])?;
        run.check_length(receiver(a).len() + more.len())?;
        ok([receiver(a), more].concat())
    }),
    pure("String repeat(int)", |run, a| {
        let count = a[1].int().max(0) as usize;
        let length = receiver(a).len().saturating_mul(count);
        run.check_length(length)?;
        run.job().reserve(length as u64)?;
        ok(receiver(a).repeat(count))
    }),
    pure("boolean equalsIgnoreCase(String)", |_, a| {
        ok(a[1].text().map(str::to_lowercase) == Some(receiver(a).to_lowercase()))
    }),
    pure("int compareTo(String)", compare),
    pure("boolean contains(String)", |run, a| {
        ok(receiver(a).contains(run.text_argument(&a[1])?))
    }),
    pure("boolean startsWith(String)", |run, a| {
        ok(receiver(a).starts_with(run.text_argument(&a[1])?))
    }),
    pure("boolean endsWith(String)", |run, a| {
        ok(receiver(a).ends_with(run.text_argument(&a[1])?))
    }),
    pure("int indexOf(String)", index_of),
    pure("int indexOf(int)", index_of),
    pure("int indexOf(String, int)", index_of),
    pure("int indexOf(int, int)", index_of),
    pure("int lastIndexOf(String)", last_index_of),
    pure("int lastIndexOf(int)", last_index_of),
    pure("String replace(String, String)", replace),
    pure("String replace(char, char)", replace),
    pure("String replaceAll(String, String)", |run, a| {
        replace_matches(run, a, usize::MAX)
    }),
    pure("String replaceFirst(String, String)", |run, a| {
        replace_matches(run, a, 1)
    }),
    pure("boolean matches(String)", |run, a| {
        let whole = format!("^(?:{})$", run.text_argument(&a[1])?);
        ok(compile_regex(run, &whole.into())?.is_match(receiver(a)))
    }),
    pure("String[] split(String)", split),
    pure("String[] split(String, int)", split),
];

/// The string that a method is called on.
fn receiver(arguments: &[Value]) -> &str {
    arguments[0].text().unwrap_or_default()
}

pub(super) fn utf16_len(text: &str) -> usize {
    if text.is_ascii() {
        text.len()
    } else {
        text.encode_utf16().count()
    }
}

/// The byte offset of the UTF-16 code unit at `position`.
fn byte_offset(text: &str, position: usize) -> usize {
    let mut units = 0;
    let found = text.char_indices().find(|(_, c)| {
        let is_reached = units >= position;
        units += c.len_utf16();
        is_reached
    });
    found.map_or(text.len(), |(offset, _)| offset)
}

/// A `String` or `char` argument, as a string.
fn string_or_char(run: &mut Run<'_, '_>, value: &Value) -> Result<String> {
    match value {
        Value::Int(_) => Ok(character(value).to_string()),
        _ => run.text_argument(value).map(str::to_owned),
    }
}

fn char_at(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let text = receiver(arguments);
    let index = run.index_argument(&arguments[1], utf16_len(text))?;
    let unit = match text.get(..=index) {
        Some(start) if start.is_ascii() => start.as_bytes()[index].into(),
        _ => text.encode_utf16().nth(index).unwrap_or_default(),
    };
    ok(i32::from(unit))
}

fn substring(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let text = receiver(arguments);
    let end = match arguments.get(2) {
        Some(end) => run.index_argument(end, utf16_len(text) + 1)?,
        None => utf16_len(text),
    };
    let start = run.index_argument(&arguments[1], end + 1)?;
    ok(&text[byte_offset(text, start)..byte_offset(text, end)])
}

fn compare(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let (a, b) = (receiver(arguments), run.text_argument(&arguments[1])?);
    match a.encode_utf16().zip(b.encode_utf16()).find(|(a, b)| a != b) {
        Some((a, b)) => ok(i32::from(a) - i32::from(b)),
        None => ok(utf16_len(a) as i32 - utf16_len(b) as i32),
    }
}

fn index_of(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let text = receiver(arguments);
    let from = arguments.get(2).map_or(0, |from| from.int().max(0));
    let from = byte_offset(text, from as usize);
    let found = text[from..].find(&string_or_char(run, &arguments[1])?);
    ok(found.map(|at| utf16_len(&text[..from + at])))
}

fn last_index_of(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let text = receiver(arguments);
    let found = text.rfind(&string_or_char(run, &arguments[1])?);
    ok(found.map(|at| utf16_len(&text[..at])))
}

fn replace(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let text = receiver(arguments);
    let (old, new) = (
        string_or_char(run, &arguments[1])?,
        string_or_char(run, &arguments[2])?,
    );
    let count = text.matches(&old).count();
    let kept = text.len() - count * old.len();
    run.check_length(kept.saturating_add(count.saturating_mul(new.len())))?;
    ok(text.replace(&old, &new))
}

fn compile_regex(run: &mut Run<'_, '_>, source: &Value) -> Result<Regex> {
    let source = run.text_argument(source)?;
    Regex::new(source).map_err(|cause| {
        let message = format!("cannot use the regular expression \"{source}\": {cause}");
        run.throw("IllegalArgumentException", message)
    })
}

fn replace_matches(run: &mut Run<'_, '_>, arguments: &[Value], max_count: usize) -> Result<Value> {
    let text = receiver(arguments);
    let template = run.text_argument(&arguments[2])?;
    let mut result = String::new();
    let mut copied = 0;
    for groups in compile_regex(run, &arguments[1])?
        .captures_iter(text)
        .take(max_count)
    {
        let Some(found) = groups.get(0) else { continue };
        result.push_str(&text[copied..found.start()]);
        copied = found.end();
        let mut template = template.chars();
        while let Some(next) = template.next() {
            match next {
                '\\' => result.extend(template.next()),
                '$' => {
                    let number = template.next().and_then(|digit| digit.to_digit(10));
                    let group = number.and_then(|number| groups.get(number as usize));
                    result.push_str(group.map_or("", |group| group.as_str()));
                }
                _ => result.push(next),
            }
            run.check_length(result.len())?;
        }
        run.job().checkpoint()?;
    }
    ok(result + &text[copied..])
}

fn split(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let text = receiver(arguments);
    let limit = arguments.get(2).map_or(0, Value::int);
    let mut parts = Vec::new();
    let mut start = 0;
    for separator in compile_regex(run, &arguments[1])?.find_iter(text) {
        if parts.len() as i64 + 1 == i64::from(limit) {
            break;
        }
        if separator.end() > 0 {
            parts.push(&text[start..separator.start()]);
            start = separator.end();
        }
        run.job().checkpoint()?;
    }
    parts.push(&text[start..]);
    while limit == 0 && start > 0 && parts.last() == Some(&"") {
        parts.pop();
    }
    run.string_array(parts.into_iter())
}

/// Converts `values` to strings, and joins them with `separator`.
pub(super) fn joined(run: &mut Run<'_, '_>, values: &[Value], separator: &str) -> Result<String> {
    let mut text = String::new();
    for (index, value) in values.iter().enumerate() {
        run.tick()?;
        if index > 0 {
            text.push_str(separator);
        }
        text.push_str(&run.display(value)?);
        run.check_length(text.len())?;
    }
    Ok(text)
}

fn join(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let separator = run.text_argument(&arguments[0])?;
    let mut values = run.elements_argument(&arguments[1])?;
    if let [list @ Value::Object(_)] = &values[..] {
        values = super::collections::elements(run, list)?;
    }
    ok(joined(run, &values, separator)?)
}
