//! `StringBuilder`, `StringTokenizer`, and console output (`print`, `println`, `System.out`).

use std::rc::Rc;

use super::format::format;
use super::numbers::character;
use super::prelude::*;
use super::strings::utf16_len;
use crate::xl::declare::Declaration;

const PRINT_STREAM: Declaration = named("PrintStream");

macro_rules! builder {
    ($name:literal) => {
        class(
            &record($name, &[field("$text", "String", Literal::Text(""))]),
            Usage::Plain,
            &[
                mutating(concat!($name, "()"), nothing),
                mutating(concat!($name, "(int)"), nothing),
                mutating(concat!($name, "(String)"), append),
                mutating(concat!($name, " append(Object)"), append),
                mutating(concat!($name, " append(int)"), append),
                mutating(concat!($name, " append(char)"), |run, a| {
                    append(run, &[a[0].clone(), character(&a[1]).to_string().into()])
                }),
                mutating(concat!($name, " reverse()"), |_, a| {
                    edit(&a[0], |text| *text = text.chars().rev().collect())
                }),
                mutating("void setLength(int)", set_length),
                pure("int length()", |_, a| {
                    ok(get(&a[0], 0).text().map_or(0, utf16_len))
                }),
                pure("String toString()", |_, a| Ok(get(&a[0], 0))),
            ],
        )
    };
}

/// The printing functions, or with an empty `$static` the methods of `System.out`.
macro_rules! printing {
    ($static:literal, $first:literal) => {
        &[
            prints(concat!($static, "void println()"), |run, _| {
                print(run, &"".into(), "\n")
            }),
            prints(concat!($static, "void println(Object)"), |run, a| {
                print(run, &a[$first], "\n")
            }),
            // Without the `int` overloads, a constant such as 65 would narrow to a `char`.
            prints(concat!($static, "void println(int)"), |run, a| {
                print(run, &a[$first], "\n")
            }),
            prints(concat!($static, "void print(int)"), |run, a| {
                print(run, &a[$first], "")
            }),
            prints(concat!($static, "void println(char)"), |run, a| {
                print(run, &character(&a[$first]).to_string().into(), "\n")
            }),
            prints(concat!($static, "void print(Object)"), |run, a| {
                print(run, &a[$first], "")
            }),
            prints(concat!($static, "void print(char)"), |run, a| {
                print(run, &character(&a[$first]).to_string().into(), "")
            }),
            prints(
                concat!($static, "void printf(String, Object...)"),
                |run, a| {
                    let text = format(run, &a[$first..])?;
                    print(run, &text, "")
                },
            ),
        ]
    };
}

const fn prints(signature: &'static str, run: NativeFn) -> Native {
    Native::new(signature, Effect::Prints, run)
}

pub(super) const CLASSES: &[NativeClass] = &[
    builder!("StringBuilder"),
    builder!("StringBuffer"),
    class(
        &record("StringTokenizer", &[hidden("$wordsLastFirst")]),
        Usage::Plain,
        &[
            mutating("StringTokenizer(String)", tokenize),
            mutating("StringTokenizer(String, String)", tokenize),
            pure("int countTokens()", |_, a| ok(items(&a[0]).borrow().len())),
            pure("boolean hasMoreTokens()", |_, a| {
                ok(!items(&a[0]).borrow().is_empty())
            }),
            mutating("String nextToken()", |run, a| {
                let word = items(&a[0]).borrow_mut().pop();
                word.ok_or_else(|| run.throw("NoSuchElementException", "no token is left"))
            }),
        ],
    ),
    functions(printing!("static ", 0)),
    functions(&[
        // The second argument is a colour for GroIMP's console.
        prints("static void println(Object, int)", |run, a| {
            print(run, &a[0], "\n")
        }),
        pure("static PrintStream out", stream),
    ]),
    class(&PRINT_STREAM, Usage::Plain, printing!("", 1)),
    class(
        &PRINT_STREAM,
        Usage::Plain,
        &[pure("void flush()", nothing)],
    ),
    class(
        &named("System"),
        Usage::Plain,
        &[
            pure("static PrintStream out", stream),
            pure("static PrintStream err", stream),
            pure("static String lineSeparator()", |_, _| ok("\n")),
        ],
    ),
];

fn stream(run: &mut Run<'_, '_>, _: &[Value]) -> Result<Value> {
    run.make(PRINT_STREAM.name, &[])
}

fn print(run: &mut Run<'_, '_>, value: &Value, ending: &str) -> Result<Value> {
    let text = run.display(value)? + ending;
    run.job().print(&text);
    ok(())
}

/// Changes a builder's text in place, and returns the builder.
fn edit(builder: &Value, change: impl FnOnce(&mut String)) -> Result<Value> {
    if let Value::Object(object) = builder
        && let Some(Value::Text(text)) = object.fields.borrow_mut().first_mut()
    {
        change(Rc::make_mut(text));
    }
    ok(builder)
}

/// Cuts a builder's text to a number of UTF-16 units, or pads it with NUL characters.
fn set_length(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let length = arguments[1].int().max(0) as usize;
    run.check_length(length)?;
    edit(&arguments[0], |text| {
        let units = text.encode_utf16().chain(std::iter::repeat(0));
        *text = String::from_utf16_lossy(&units.take(length).collect::<Vec<_>>());
    })
}

fn append(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let more = run.display(&arguments[1])?;
    let length = get(&arguments[0], 0).text().map_or(0, str::len);
    run.check_length(length + more.len())?;
    edit(&arguments[0], |text| text.push_str(&more))
}

fn tokenize(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let text = run.text_argument(&arguments[1])?;
    let separators = arguments.get(2).and_then(Value::text);
    let separators = separators.unwrap_or(" \t\n\r\x0c");
    let words = text.rsplit(|c| separators.contains(c));
    let words = run.string_array(words.filter(|word| !word.is_empty()))?;
    set(&arguments[0], 0, words)
}
