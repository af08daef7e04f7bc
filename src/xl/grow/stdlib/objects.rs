//! `Object` and `Class`, and the equality, hashing, ordering and sorting of any values.

use std::cmp::Ordering;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::prelude::*;
use crate::xl::value::{ClassId, Object};

pub(super) const CLASSES: &[NativeClass] = &[
    class(
        &named("Object"),
        Usage::Plain,
        &[
            pure("String toString()", describe),
            pure("Object clone()", shallow_copy),
            pure("boolean equals(Object)", |_, a| ok(a[0].xl_eq(&a[1]))),
            Native::new("int hashCode()", Effect::Identity, |run, a| {
                ok(default_hash(run, &a[0]))
            }),
            pure("Class getClass()", |run, a| {
                let class = run.class_of(&a[0]).or(run.program().class_named("Object"));
                ok(class.map(|class| Value::Int(class.0 as i32)))
            }),
        ],
    ),
    class(
        &named("Class"),
        Usage::Abstract,
        &[
            pure("String getName()", class_name),
            pure("String getSimpleName()", class_name),
            pure("String toString()", class_name),
            pure("boolean isInstance(Object)", |run, a| {
                let both = run.class_of(&a[1]).zip(class_id(run, &a[0]));
                ok(both.is_some_and(|(class, of)| run.program().is_subtype(class, of)))
            }),
        ],
    ),
    class(
        &named("Comparable"),
        Usage::Abstract,
        &[pure("int compareTo(E)", |run, a| {
            ok(compare_primitives(run, &a[0], &a[1])? as i32)
        })],
    ),
    class(
        &named("Comparator"),
        Usage::Abstract,
        &[pure("int compare(E, E)", |run, a| {
            ok(compare(run, &a[1], &a[2])? as i32)
        })],
    ),
    class(&named("Serializable"), Usage::Abstract, &[]),
    class(&named("Cloneable"), Usage::Abstract, &[]),
    class(&named("Runnable"), Usage::Abstract, &[]),
];

fn class_id(run: &Run<'_, '_>, class: &Value) -> Option<ClassId> {
    let number = u32::try_from(class.int()).ok()?;
    ((number as usize) < run.program().class_count()).then_some(ClassId(number))
}

fn class_name(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let class = class_id(run, &arguments[0]);
    ok(class.map_or("", |class| &run.program().class(class).name))
}

/// The default `toString`: the class's name. Java adds an address, which would differ from run to
/// run.
fn describe(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    match (&arguments[0], run.class_of(&arguments[0])) {
        (Value::Object(_) | Value::Node(_), Some(class)) => {
            ok(run.program().class(class).name.as_str())
        }
        (plain, _) => ok(run.display(plain)?),
    }
}

fn shallow_copy(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    match &arguments[0] {
        Value::Array(items) => ok(run.copy_of(&items.borrow())?),
        Value::Object(object) => Ok(Value::Object(Rc::new(Object {
            class: object.class,
            built_in: object.built_in,
            fields: object.fields.clone(),
        }))),
        Value::Node(_) => {
            Err(run.throw("CloneNotSupportedException", "copy a node with cloneNode"))
        }
        plain => ok(plain),
    }
}

fn has_methods(value: &Value) -> bool {
    matches!(value, Value::Object(_) | Value::Node(_))
}

/// Whether a value is an instance of the library class `name` or of a subclass.
pub(super) fn is_a(run: &Run<'_, '_>, value: &Value, name: &str) -> bool {
    let wanted = run.program().predefined.get(name).copied();
    let both = run.class_of(value).zip(wanted);
    both.is_some_and(|(class, wanted)| run.program().is_subtype(class, wanted))
}

/// The order-independent hash code of a set of values.
pub(super) fn hash_unordered(run: &mut Run<'_, '_>, values: &[Value]) -> Result<i32> {
    let add = |sum: i32, value| Ok(sum.wrapping_add(hash(run, value)?));
    values.iter().try_fold(0, add)
}

/// Tests equality with the first value's `equals` method.
pub(super) fn equal(run: &mut Run<'_, '_>, a: &Value, b: &Value) -> Result<bool> {
    if a.xl_eq(b) || !has_methods(a) {
        return Ok(a.xl_eq(b));
    }
    let answer = run.call_method(a, "equals", std::slice::from_ref(b))?;
    Ok(answer.is_some_and(|answer| answer.is_true()))
}

/// Hashes a value with its `hashCode` method.
pub(super) fn hash(run: &mut Run<'_, '_>, value: &Value) -> Result<i32> {
    if has_methods(value)
        && let Some(code) = run.call_method(value, "hashCode", &[])?
    {
        return Ok(code.int());
    }
    Ok(default_hash(run, value))
}

/// The identity hash codes of arrays and objects, numbered in order of first use. Holding each
/// value keeps its address from being reused.
#[derive(Default)]
struct IdentityHashes(FxHashMap<usize, (Value, i32)>);

/// The default `hashCode`. It follows Java's specification, since hash codes decide a `HashMap`'s
/// iteration order. Nodes, arrays and objects get deterministic identity hashes.
fn default_hash(run: &mut Run<'_, '_>, value: &Value) -> i32 {
    let fold = |bits: u64| (bits ^ (bits >> 32)) as i32;
    match value {
        Value::Null => 0,
        Value::Bool(true) => 1231,
        Value::Bool(false) => 1237,
        Value::Int(number) => *number,
        Value::Long(number) => fold(*number as u64),
        Value::Float(number) => number.to_bits() as i32,
        Value::Double(number) => fold(number.to_bits()),
        Value::Text(text) => text
            .encode_utf16()
            .fold(0, |code, unit| combine_hash(code, unit.into())),
        Value::Node(node) => run.graph().serial(*node) as i32,
        Value::Array(_) | Value::Object(_) => {
            let known = &mut run.library_state::<IdentityHashes>().0;
            let next = known.len() as i32;
            let entry = known.entry(value.address().unwrap_or_default());
            entry.or_insert_with(|| (value.clone(), next)).1
        }
    }
}

/// Extends the hash code of a sequence with that of its next element.
pub(super) fn combine_hash(code: i32, next: i32) -> i32 {
    code.wrapping_mul(31).wrapping_add(next)
}

/// Compares with the first value's `compareTo` method.
pub(super) fn compare(run: &mut Run<'_, '_>, a: &Value, b: &Value) -> Result<Ordering> {
    if has_methods(a)
        && let Some(sign) = run.call_method(a, "compareTo", std::slice::from_ref(b))?
    {
        return Ok(sign.int().cmp(&0));
    }
    compare_primitives(run, a, b)
}

pub(super) fn compare_primitives(run: &mut Run<'_, '_>, a: &Value, b: &Value) -> Result<Ordering> {
    match (a, b, a.number().zip(b.number())) {
        (Value::Text(a), Value::Text(b), _) => Ok(a.cmp(b)),
        (Value::Bool(a), Value::Bool(b), _) => Ok(a.cmp(b)),
        (Value::Long(a), Value::Long(b), _) => Ok(a.cmp(b)),
        // Java puts every NaN last, whatever its sign.
        (.., Some((a, b))) if a.is_nan() || b.is_nan() => Ok(a.is_nan().cmp(&b.is_nan())),
        (.., Some((a, b))) => Ok(a.total_cmp(&b)),
        _ => Err(run.throw(
            "ClassCastException",
            "these values have no order: give their class a compareTo, or pass a Comparator",
        )),
    }
}

/// Compares with a `Comparator`, or by natural order if the comparator is null.
pub(super) fn compare_by(
    run: &mut Run<'_, '_>,
    comparator: &Value,
    [a, b]: [&Value; 2],
) -> Result<Ordering> {
    run.tick()?;
    if comparator.is_null() {
        return compare(run, a, b);
    }
    let sign = run.call_method(comparator, "compare", &[a.clone(), b.clone()])?;
    Ok(sign.unwrap_or_default().int().cmp(&0))
}

/// A stable merge sort. The standard library's sort can neither propagate a scene's error nor
/// tolerate an inconsistent comparator.
pub(super) fn merge_sort<T>(
    mut values: Vec<T>,
    order: &mut impl FnMut(&T, &T) -> Result<Ordering>,
) -> Result<Vec<T>> {
    let length = values.len();
    if length < 2 {
        return Ok(values);
    }
    let second_half = values.split_off(length / 2);
    let mut left = merge_sort(values, order)?.into_iter().peekable();
    let mut right = merge_sort(second_half, order)?.into_iter().peekable();
    let mut merged = Vec::with_capacity(length);
    while let (Some(a), Some(b)) = (left.peek(), right.peek()) {
        let lesser = if order(a, b)?.is_gt() {
            &mut right
        } else {
            &mut left
        };
        merged.extend(lesser.next());
    }
    merged.extend(left.chain(right));
    Ok(merged)
}

/// Sorts an array or a list in place.
pub(super) fn sort(run: &mut Run<'_, '_>, items: &Items, comparator: &Value) -> Result<Value> {
    let values = run.copy_of(&items.borrow())?;
    // The merge sort needs scratch memory of 1.5 times the input's size.
    run.job()
        .reserve(Value::estimated_bytes(values.len() as u64 * 3 / 2, 0))?;
    let values = merge_sort(values, &mut |a, b| compare_by(run, comparator, [a, b]))?;
    // A comparator may have changed the length of a list.
    let slots = &mut *items.borrow_mut();
    for (slot, value) in slots.iter_mut().zip(values) {
        *slot = value;
    }
    ok(())
}
