//! The boxed primitive classes, such as `Integer`, `Boolean` and `Character`. Their instances are
//! stored unboxed.

use std::str::FromStr;

use super::objects::compare_primitives;
use super::prelude::*;
use crate::xl::declare::Declaration;

const NUMBER: Declaration = named("Number");

/// The boxed class for the numeric type `$ty`, with the members that all such classes have.
macro_rules! boxed {
    ($name:literal, $ty:literal, $parser:literal, $parse:expr, [$($more:expr),* $(,)?]) => {
        NativeClass {
            declaration: &extending($name, &NUMBER),
            implements: &["Comparable"],
            usage: Usage::Plain,
            members: &[
                pure(concat!("static ", $name, " valueOf(", $ty, ")"), |_, a| ok(&a[0])),
                pure(concat!("static ", $name, " valueOf(String)"), $parse),
                pure(concat!("static ", $ty, " ", $parser, "(String)"), $parse),
                pure(concat!("static String toString(", $ty, ")"), to_text),
                pure(concat!("static int compare(", $ty, ", ", $ty, ")"), compare),
                pure(concat!("int compareTo(", $name, ")"), compare),
                $($more),*
            ],
        }
    };
}

pub(super) const CLASSES: &[NativeClass] = &[
    class(
        &NUMBER,
        Usage::Abstract,
        &[
            pure("int intValue()", |_, a| ok(a[0].int())),
            pure("long longValue()", |_, a| ok(a[0].long())),
            pure("float floatValue()", |_, a| ok(a[0].float())),
            pure("double doubleValue()", |_, a| ok(a[0].double())),
        ],
    ),
    boxed!(
        "Integer",
        "int",
        "parseInt",
        parse_integer::<i32>,
        [
            pure("static int MAX_VALUE", |_, _| ok(i32::MAX)),
            pure("static int MIN_VALUE", |_, _| ok(i32::MIN)),
            pure("static int parseInt(String, int)", parse_integer_radix),
            pure("static int signum(int)", |_, a| ok(a[0].int().signum())),
            pure("static int bitCount(int)", |_, a| ok(
                a[0].int().count_ones() as i32
            )),
            pure("static String toHexString(int)", |_, a| ok(format!(
                "{:x}",
                a[0].int()
            ))),
            pure("static String toBinaryString(int)", |_, a| ok(format!(
                "{:b}",
                a[0].int()
            ))),
        ]
    ),
    boxed!(
        "Long",
        "long",
        "parseLong",
        parse_integer::<i64>,
        [
            pure("static long MAX_VALUE", |_, _| ok(i64::MAX)),
            pure("static long MIN_VALUE", |_, _| ok(i64::MIN)),
        ]
    ),
    boxed!(
        "Float",
        "float",
        "parseFloat",
        parse_float::<f32>,
        [
            pure("static float MAX_VALUE", |_, _| ok(f32::MAX)),
            pure("static float MIN_VALUE", |_, _| ok(f32::from_bits(1))),
            pure("static float POSITIVE_INFINITY", |_, _| ok(f32::INFINITY)),
            pure("static float NEGATIVE_INFINITY", |_, _| ok(
                f32::NEG_INFINITY
            )),
            pure("static float NaN", |_, _| ok(f32::NAN)),
            pure("static boolean isNaN(float)", is_nan),
            pure("static boolean isInfinite(float)", is_infinite),
            pure("boolean isNaN()", is_nan),
        ]
    ),
    boxed!(
        "Double",
        "double",
        "parseDouble",
        parse_float::<f64>,
        [
            pure("static double MAX_VALUE", |_, _| ok(f64::MAX)),
            pure("static double MIN_VALUE", |_, _| ok(f64::from_bits(1))),
            pure("static double POSITIVE_INFINITY", |_, _| ok(f64::INFINITY)),
            pure("static double NEGATIVE_INFINITY", |_, _| ok(
                f64::NEG_INFINITY
            )),
            pure("static double NaN", |_, _| ok(f64::NAN)),
            pure("static boolean isNaN(double)", is_nan),
            pure("static boolean isInfinite(double)", is_infinite),
            pure("static boolean isFinite(double)", |_, a| ok(a[0]
                .double()
                .is_finite())),
            pure("boolean isNaN()", is_nan),
        ]
    ),
    class(&named("Boolean"), Usage::Plain, BOOLEAN),
    class(&named("Character"), Usage::Plain, CHARACTER),
];

const BOOLEAN: &[Native] = &[
    pure("static Boolean TRUE", |_, _| ok(true)),
    pure("static Boolean FALSE", |_, _| ok(false)),
    pure("static Boolean valueOf(boolean)", |_, a| ok(&a[0])),
    pure("static Boolean valueOf(String)", parse_boolean),
    pure("static boolean parseBoolean(String)", parse_boolean),
    pure("static String toString(boolean)", to_text),
    pure("boolean booleanValue()", |_, a| ok(&a[0])),
];

const CHARACTER: &[Native] = &[
    pure("static Character valueOf(char)", |_, a| ok(&a[0])),
    pure("char charValue()", |_, a| ok(&a[0])),
    pure("static String toString(char)", |_, a| {
        ok(character(&a[0]).to_string())
    }),
    pure("static boolean isDigit(char)", |_, a| {
        ok(character(&a[0]).is_ascii_digit())
    }),
    pure("static boolean isLetter(char)", |_, a| {
        ok(character(&a[0]).is_alphabetic())
    }),
    pure("static boolean isWhitespace(char)", |_, a| {
        ok(character(&a[0]).is_whitespace())
    }),
    pure("static boolean isUpperCase(char)", |_, a| {
        ok(character(&a[0]).is_uppercase())
    }),
    pure("static boolean isLowerCase(char)", |_, a| {
        ok(character(&a[0]).is_lowercase())
    }),
    pure("static int getNumericValue(char)", |_, a| {
        ok(character(&a[0]).to_digit(36).map(|digit| digit as usize))
    }),
];

/// A `char`, which is held as an int.
pub(super) fn character(value: &Value) -> char {
    char::from_u32(value.int() as u32).unwrap_or(char::REPLACEMENT_CHARACTER)
}

fn to_text(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    ok(run.display(&arguments[0])?)
}

fn compare(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    ok(compare_primitives(run, &arguments[0], &arguments[1])? as i32)
}

fn is_nan(_: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    ok(arguments[0].double().is_nan())
}

fn is_infinite(_: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    ok(arguments[0].double().is_infinite())
}

fn parse_boolean(_: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let text = arguments[0].text().unwrap_or_default();
    ok(text.eq_ignore_ascii_case("true"))
}

fn parsed(run: &mut Run<'_, '_>, text: &str, number: Option<impl IntoValue>) -> Result<Value> {
    number.map(IntoValue::value).ok_or_else(|| {
        let message = format!("\"{text}\" is not a number of this type");
        run.throw("NumberFormatException", message)
    })
}

pub(super) fn parse_integer<T: FromStr + IntoValue>(
    run: &mut Run<'_, '_>,
    arguments: &[Value],
) -> Result<Value> {
    let text = arguments[0].text().unwrap_or("null");
    parsed(run, text, text.parse::<T>().ok())
}

fn parse_integer_radix(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let text = arguments[0].text().unwrap_or("null");
    let number = match arguments[1].int() {
        radix @ 2..=36 => i32::from_str_radix(text, radix as u32).ok(),
        _ => None,
    };
    parsed(run, text, number)
}

pub(super) fn parse_float<T: FromStr + IntoValue>(
    run: &mut Run<'_, '_>,
    arguments: &[Value],
) -> Result<Value> {
    let text = run.text_argument(&arguments[0])?.trim();
    let digits = text.strip_suffix(['f', 'F', 'd', 'D']).unwrap_or(text);
    parsed(run, text, digits.parse::<T>().ok())
}
