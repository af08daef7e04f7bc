//! `java.util.Arrays` and `System.arraycopy`.

use std::ops::Range;

use super::objects::{equal, sort};
use super::prelude::*;
use super::strings::joined;

/// `copyOf` and `copyOfRange` for one array type. `$zero` pads a copy that is longer than the
/// original.
macro_rules! copying {
    ($ty:literal, $zero:expr) => {
        class(
            &named("Arrays"),
            Usage::Plain,
            &[
                pure(
                    concat!("static ", $ty, " copyOf(", $ty, ", int)"),
                    |run, a| copy(run, &a[0], 0..a[1].int(), $zero),
                ),
                pure(
                    concat!("static ", $ty, " copyOfRange(", $ty, ", int, int)"),
                    |run, a| copy(run, &a[0], a[1].int()..a[2].int(), $zero),
                ),
            ],
        )
    };
}

pub(super) const CLASSES: &[NativeClass] = &[
    class(
        &named("Arrays"),
        Usage::Plain,
        &[
            pure("static List asList(Object...)", |run, a| {
                let values = run.elements_argument(&a[0])?;
                run.make("ArrayList", &[Value::array(values)])
            }),
            pure("static String toString(Object)", array_to_string),
            pure("static boolean equals(Object, Object)", |run, a| {
                let first = run.elements_argument(&a[0])?;
                let second = run.elements_argument(&a[1])?;
                ok(all_equal(run, &first, &second)?)
            }),
            mutating("static void fill(Object, Object)", |run, a| {
                for element in run.array_argument(&a[0])?.borrow_mut().iter_mut() {
                    *element = cast_like(element, &a[1]);
                }
                ok(())
            }),
            mutating("static void sort(Object)", sort_array),
            mutating("static void sort(Object, Comparator)", sort_array),
        ],
    ),
    copying!("boolean[]", Value::Bool(false)),
    copying!("int[]", Value::Int(0)),
    copying!("long[]", Value::Long(0)),
    copying!("float[]", Value::Float(0.0)),
    copying!("double[]", Value::Double(0.0)),
    copying!("String[]", Value::Null),
    copying!("Object", Value::Null),
    class(
        &named("System"),
        Usage::Plain,
        &[Native::new(
            "static void arraycopy(Object, int, Object, int, int)",
            Effect::Writes,
            arraycopy,
        )],
    ),
];

pub(super) fn all_equal(run: &mut Run<'_, '_>, first: &[Value], second: &[Value]) -> Result<bool> {
    for (a, b) in first.iter().zip(second) {
        if !equal(run, a, b)? {
            return Ok(false);
        }
    }
    Ok(first.len() == second.len())
}

fn array_to_string(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    if arguments[0].is_null() {
        return ok("null");
    }
    let values = run.elements_argument(&arguments[0])?;
    ok(format!("[{}]", joined(run, &values, ", ")?))
}

fn sort_array(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let values = run.array_argument(&arguments[0])?;
    sort(run, &values, arguments.get(1).unwrap_or(&Value::Null))
}

fn copy(run: &mut Run<'_, '_>, array: &Value, range: Range<i32>, zero: Value) -> Result<Value> {
    let values = run.array_argument(array)?;
    let values = values.borrow();
    let start = run.index_argument(&Value::Int(range.start), values.len() + 1)?;
    if range.end < range.start {
        return Err(run.throw("IllegalArgumentException", "the copy has a negative length"));
    }
    run.reserve_array(range.len())?;
    let padded = values[start..].iter().chain(std::iter::repeat(&zero));
    ok(Vec::from_iter(padded.take(range.len()).cloned()))
}

fn arraycopy(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let source = run.array_argument(&arguments[0])?;
    let target = run.array_argument(&arguments[2])?;
    let (source_length, target_length) = (source.borrow().len(), target.borrow().len());
    let from = run.index_argument(&arguments[1], source_length + 1)?;
    let to = run.index_argument(&arguments[3], target_length + 1)?;
    let max_count = (source_length - from).min(target_length - to);
    let count = run.index_argument(&arguments[4], max_count + 1)?;
    let moved = run.copy_of(&source.borrow()[from..from + count])?;
    for (element, value) in target.borrow_mut()[to..].iter_mut().zip(&moved) {
        *element = cast_like(element, value);
    }
    ok(())
}
