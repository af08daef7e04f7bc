//! `String`. Positions in it count UTF-16 units, as in Java.

use regex_lite::Regex;

use super::numbers::character;
use super::table::*;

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
    pure("int length()", |_, a| ok(length(own(a)))),
    pure("boolean isEmpty()", |_, a| ok(own(a).is_empty())),
    pure("char charAt(int)", char_at),
    pure("char[] toCharArray()", |run, a| {
        run.reserve_array(own(a).len())?;
        let units = own(a).encode_utf16();
        ok(Vec::from_iter(units.map(|unit| Value::Int(unit.into()))))
    }),
    pure("String substring(int)", substring),
    pure("String substring(int, int)", substring),
    pure(
        "String trim()",
        |_, a| ok(own(a).trim_matches(|c| c <= ' ')),
    ),
    pure("String toLowerCase()", |_, a| ok(own(a).to_lowercase())),
    pure("String toUpperCase()", |_, a| ok(own(a).to_uppercase())),
    pure("String concat(String)", |run, a| {
        let more = run.text_argument(&a[1])?;
        run.check_length(own(a).len() + more.len())?;
        ok([own(a), more].concat())
    }),
    pure("String repeat(int)", |run, a| {
        let count = a[1].int().max(0) as usize;
        let length = own(a).len().saturating_mul(count);
        run.check_length(length)?;
        run.job().reserve(length as u64)?;
        ok(own(a).repeat(count))
    }),
    pure("boolean equalsIgnoreCase(String)", |_, a| {
        ok(a[1].text().map(str::to_lowercase) == Some(own(a).to_lowercase()))
    }),
    pure("int compareTo(String)", compare),
    pure("boolean contains(String)", |run, a| {
        ok(own(a).contains(run.text_argument(&a[1])?))
    }),
    pure("boolean startsWith(String)", |run, a| {
        ok(own(a).starts_with(run.text_argument(&a[1])?))
    }),
    pure("boolean endsWith(String)", |run, a| {
        ok(own(a).ends_with(run.text_argument(&a[1])?))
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
        ok(pattern(run, &whole.into())?.is_match(own(a)))
    }),
    pure("String[] split(String)", split),
    pure("String[] split(String, int)", split),
];

/// The receiver.
fn own(arguments: &[Value]) -> &str {
    arguments[0].text().unwrap_or_default()
}

fn length(text: &str) -> usize {
    if text.is_ascii() {
        text.len()
    } else {
        text.encode_utf16().count()
    }
}

/// Where the unit at `position` starts, in bytes.
fn offset(text: &str, position: usize) -> usize {
    let mut units = 0;
    let found = text.char_indices().find(|(_, c)| {
        let is_reached = units >= position;
        units += c.len_utf16();
        is_reached
    });
    found.map_or(text.len(), |(offset, _)| offset)
}

/// A string, or a character as one.
fn piece(run: &mut Run<'_, '_>, value: &Value) -> Result<String> {
    match value {
        Value::Int(_) => Ok(character(value).to_string()),
        _ => run.text_argument(value).map(str::to_owned),
    }
}

fn char_at(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let text = own(arguments);
    let index = run.index_argument(&arguments[1], length(text))?;
    let unit = match text.get(..=index) {
        Some(start) if start.is_ascii() => start.as_bytes()[index].into(),
        _ => text.encode_utf16().nth(index).unwrap_or_default(),
    };
    ok(i32::from(unit))
}

fn substring(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let text = own(arguments);
    let end = match arguments.get(2) {
        Some(end) => run.index_argument(end, length(text) + 1)?,
        None => length(text),
    };
    let start = run.index_argument(&arguments[1], end + 1)?;
    ok(&text[offset(text, start)..offset(text, end)])
}

fn compare(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let (a, b) = (own(arguments), run.text_argument(&arguments[1])?);
    match a.encode_utf16().zip(b.encode_utf16()).find(|(a, b)| a != b) {
        Some((a, b)) => ok(i32::from(a) - i32::from(b)),
        None => ok(length(a) as i32 - length(b) as i32),
    }
}

fn index_of(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let text = own(arguments);
    let from = arguments.get(2).map_or(0, |from| from.int().max(0));
    let from = offset(text, from as usize);
    let found = text[from..].find(&piece(run, &arguments[1])?);
    ok(found.map(|at| length(&text[..from + at])))
}

fn last_index_of(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let text = own(arguments);
    let found = text.rfind(&piece(run, &arguments[1])?);
    ok(found.map(|at| length(&text[..at])))
}

fn replace(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let text = own(arguments);
    let (old, new) = (piece(run, &arguments[1])?, piece(run, &arguments[2])?);
    let count = text.matches(&old).count();
    let kept = text.len() - count * old.len();
    run.check_length(kept.saturating_add(count.saturating_mul(new.len())))?;
    ok(text.replace(&old, &new))
}

fn pattern(run: &mut Run<'_, '_>, source: &Value) -> Result<Regex> {
    let source = run.text_argument(source)?;
    Regex::new(source).map_err(|cause| {
        let message = format!("cannot use the regular expression \"{source}\": {cause}");
        run.throw("IllegalArgumentException", message)
    })
}

fn replace_matches(run: &mut Run<'_, '_>, arguments: &[Value], most: usize) -> Result<Value> {
    let text = own(arguments);
    let template = run.text_argument(&arguments[2])?;
    let mut result = String::new();
    let mut copied = 0;
    for groups in pattern(run, &arguments[1])?.captures_iter(text).take(most) {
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
    let text = own(arguments);
    let limit = arguments.get(2).map_or(0, Value::int);
    let mut parts = Vec::new();
    let mut start = 0;
    for separator in pattern(run, &arguments[1])?.find_iter(text) {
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
    run.texts(parts.into_iter())
}

/// The texts of `values`, with `separator` between them.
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
