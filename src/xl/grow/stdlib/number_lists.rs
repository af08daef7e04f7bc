//! GroIMP's lists of primitive values, such as `FloatList`. They grow when set past their end.

use super::collections::{add, position};
use super::lists::{insert, remove_at, remove_last};
use super::objects::sort;
use super::prelude::*;
use super::strings::joined;

macro_rules! number_list {
    ($name:literal, $ty:literal, $zero:expr) => {
        class(
            &record(
                $name,
                &[field("elements", concat!($ty, "[]"), Literal::Unset)],
            ),
            Usage::Plain,
            &[
                mutating(concat!($name, "()"), clear),
                mutating(concat!($name, "(int)"), clear),
                mutating(concat!($name, "(", $ty, "[])"), |run, a| {
                    clear(run, a)?;
                    extend(run, a)
                }),
                pure("int size()", |_, a| ok(items(&a[0]).borrow().len())),
                pure("boolean isEmpty()", |_, a| {
                    ok(items(&a[0]).borrow().is_empty())
                }),
                pure(concat!($ty, " get(int)"), |run, a| {
                    let index = run.index_argument(&a[1], i32::MAX as usize)?;
                    Ok(items(&a[0]).borrow().get(index).cloned().unwrap_or($zero))
                }),
                mutating(concat!("void set(int, ", $ty, ")"), |run, a| {
                    let index = run.index_argument(&a[1], i32::MAX as usize)?;
                    let length = items(&a[0]).borrow().len().max(index + 1);
                    resize(run, &a[0], length, $zero)?;
                    items(&a[0]).borrow_mut()[index] = a[2].clone();
                    ok(())
                }),
                mutating("void setSize(int)", |run, a| {
                    resize(run, &a[0], a[1].int().max(0) as usize, $zero)
                }),
                mutating(concat!($name, " add(", $ty, ")"), push),
                mutating(concat!($name, " push(", $ty, ")"), push),
                mutating(concat!($name, " push(", $ty, ", ", $ty, ")"), push),
                mutating(
                    concat!($name, " push(", $ty, ", ", $ty, ", ", $ty, ")"),
                    push,
                ),
                mutating(concat!("void add(int, ", $ty, ")"), insert),
                mutating(concat!("void addAll(", $name, ")"), extend),
                mutating(concat!("void addAll(", $ty, "[])"), extend),
                mutating(concat!($ty, " removeAt(int)"), remove_at),
                mutating(concat!($ty, " pop()"), remove_last),
                mutating("void clear()", clear),
                mutating("void sort()", |run, a| {
                    sort(run, &items(&a[0]), &Value::Null)
                }),
                pure(concat!("boolean contains(", $ty, ")"), |run, a| {
                    ok(position(run, &a[0], &a[1])?.is_some())
                }),
                pure(concat!("int indexOf(", $ty, ")"), |run, a| {
                    ok(position(run, &a[0], &a[1])?)
                }),
                pure(concat!($ty, "[] toArray()"), copy),
                pure(concat!($ty, "* values()"), copy),
                pure(concat!($name, " clone()"), |run, a| {
                    let elements = copy(run, a)?;
                    run.make($name, &[elements])
                }),
                pure("String toString()", describe),
            ],
        )
    };
}

pub(super) const CLASSES: &[NativeClass] = &[
    number_list!("FloatList", "float", Value::Float(0.0)),
    number_list!("DoubleList", "double", Value::Double(0.0)),
    number_list!("IntList", "int", Value::Int(0)),
    number_list!("LongList", "long", Value::Long(0)),
    number_list!("BooleanList", "boolean", Value::Bool(false)),
];

fn clear(_: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    set(&arguments[0], 0, Value::array(Vec::new()))
}

fn resize(run: &Run<'_, '_>, list: &Value, length: usize, zero: Value) -> Result<Value> {
    let list = items(list);
    let more = length.saturating_sub(list.borrow().len());
    run.reserve_more(&list, more)?;
    list.borrow_mut().resize(length, zero);
    ok(())
}

fn push(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    for value in &arguments[1..] {
        add(run, &arguments[0], value)?;
    }
    ok(&arguments[0])
}

/// Appends an array or another list.
fn extend(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let more = match &arguments[1] {
        list @ Value::Object(_) => items(list),
        array => run.array_argument(array)?,
    };
    let more = run.copy_of(&more.borrow())?;
    let list = items(&arguments[0]);
    run.reserve_more(&list, more.len())?;
    list.borrow_mut().extend(more);
    ok(())
}

fn copy(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    ok(run.copy_of(&items(&arguments[0]).borrow())?)
}

fn describe(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let values = run.copy_of(&items(&arguments[0]).borrow())?;
    ok(format!("[{}]", joined(run, &values, ", ")?))
}
