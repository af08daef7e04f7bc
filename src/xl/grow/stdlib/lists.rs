//! Lists, queues and stacks, which all share one implementation, and `java.util.Collections`.

use std::cmp::Ordering;

use super::arrays::all_equal;
use super::collections::{
    COLLECTION, add, add_all, collection, elements, position, remove_index, require_element,
};
use super::hash_table;
use super::objects::{combine_hash, compare_by, hash, is_a, sort};
use super::prelude::*;
use super::random::draw;
use crate::xl::declare::Declaration;
use crate::xl::grow::JavaRandom;

const QUEUE: Declaration = extending("Queue", &COLLECTION);
const DEQUE: Declaration = extending("Deque", &QUEUE);
const LIST: Declaration = extending("List", &DEQUE);

pub(super) const CLASSES: &[NativeClass] = &[
    class(
        &QUEUE,
        Usage::Abstract,
        &[
            mutating("boolean offer(E)", append),
            mutating("E poll()", |_, a| ok(remove_index(&a[0], 0))),
            mutating("E remove()", remove_first),
            pure("E peek()", |_, a| ok(first(&a[0]))),
        ],
    ),
    class(&DEQUE, Usage::Abstract, DEQUE_MEMBERS),
    class(&LIST, Usage::Abstract, LIST_MEMBERS),
    collection!("ArrayList", LIST),
    collection!("LinkedList", LIST),
    collection!("ArrayDeque", LIST),
    collection!("Vector", LIST),
    collection!("Stack", LIST),
    collection!("ObjectList", LIST),
    class(&extending("Stack", &LIST), Usage::Plain, STACK),
    class(&extending("ObjectList", &LIST), Usage::Plain, STACK),
    class(&named("Collections"), Usage::Plain, COLLECTIONS),
];

const DEQUE_MEMBERS: &[Native] = &[
    mutating("void addFirst(E)", prepend),
    mutating("void push(E)", prepend),
    mutating("void addLast(E)", append),
    mutating("E removeFirst()", remove_first),
    mutating("E pop()", remove_first),
    mutating("E removeLast()", remove_last),
    mutating("E pollFirst()", |_, a| ok(remove_index(&a[0], 0))),
    mutating("E pollLast()", |_, a| ok(items(&a[0]).borrow_mut().pop())),
    pure("E getFirst()", |run, a| require_element(run, first(&a[0]))),
    pure("E getLast()", |run, a| require_element(run, last(&a[0]))),
    pure("E peekFirst()", |_, a| ok(first(&a[0]))),
    pure("E peekLast()", |_, a| ok(last(&a[0]))),
];

/// A stack's top is its last element, whereas a deque's is its first.
const STACK: &[Native] = &[
    mutating("void push(E)", append),
    mutating("E pop()", remove_last),
    pure("E peek()", |run, a| require_element(run, last(&a[0]))),
    pure("boolean empty()", |_, a| ok(last(&a[0]).is_none())),
];

const LIST_MEMBERS: &[Native] = &[
    pure("E get(int)", element),
    mutating("E set(int, E)", replace),
    mutating("void add(int, E)", insert),
    mutating("E remove(int)", remove_at),
    pure("int indexOf(Object)", |run, a| {
        ok(position(run, &a[0], &a[1])?)
    }),
    pure("List<E> subList(int, int)", sub_list),
    mutating("void sort(Comparator)", sort_list),
    pure("boolean equals(Object)", |run, a| {
        if !is_a(run, &a[1], LIST.name) {
            return ok(false);
        }
        let (own, other) = (elements(run, &a[0])?, elements(run, &a[1])?);
        ok(all_equal(run, &own, &other)?)
    }),
    pure("int hashCode()", |run, a| {
        let mut code = 1;
        for value in elements(run, &a[0])? {
            code = combine_hash(code, hash(run, &value)?);
        }
        ok(code)
    }),
    // The older names that `Vector` has.
    pure("E elementAt(int)", element),
    mutating("void addElement(E)", append),
    pure("E firstElement()", |run, a| {
        require_element(run, first(&a[0]))
    }),
    pure("E lastElement()", |run, a| {
        require_element(run, last(&a[0]))
    }),
];

const COLLECTIONS: &[Native] = &[
    mutating("static void sort(List)", sort_list),
    mutating("static void sort(List, Comparator)", sort_list),
    mutating("static void reverse(List)", |_, a| {
        items(&a[0]).borrow_mut().reverse();
        ok(())
    }),
    mutating("static void swap(List, int, int)", |run, a| {
        let list = items(&a[0]);
        let length = list.borrow().len();
        let i = run.index_argument(&a[1], length)?;
        let j = run.index_argument(&a[2], length)?;
        list.borrow_mut().swap(i, j);
        ok(())
    }),
    Native::new("static void shuffle(List)", Effect::Writes, |run, a| {
        shuffle(&a[0], run.random());
        ok(())
    }),
    Native::new(
        "static void shuffle(List, Random)",
        Effect::Writes,
        |_, a| draw(&a[1], |generator| shuffle(&a[0], generator)),
    ),
    pure("static Object max(Collection)", max_element),
    pure("static Object max(Collection, Comparator)", max_element),
    pure("static Object min(Collection)", min_element),
    pure("static Object min(Collection, Comparator)", min_element),
];

fn first(list: &Value) -> Option<Value> {
    items(list).borrow().first().cloned()
}

fn last(list: &Value) -> Option<Value> {
    items(list).borrow().last().cloned()
}

fn append(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    ok(add(run, &arguments[0], &arguments[1])?)
}

fn prepend(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let (list, value) = (arguments[0].clone(), arguments[1].clone());
    insert(run, &[list, Value::Int(0), value])
}

fn remove_first(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    require_element(run, remove_index(&arguments[0], 0))
}

pub(super) fn remove_last(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let last = items(&arguments[0]).borrow_mut().pop();
    require_element(run, last)
}

fn element(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let list = items(&arguments[0]);
    let list = list.borrow();
    ok(&list[run.index_argument(&arguments[1], list.len())?])
}

fn replace(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let list = items(&arguments[0]);
    let index = run.index_argument(&arguments[1], list.borrow().len())?;
    let slot = &mut list.borrow_mut()[index];
    Ok(std::mem::replace(slot, arguments[2].clone()))
}

pub(super) fn insert(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let list = items(&arguments[0]);
    let length = list.borrow().len() + 1;
    run.reserve_more(&list, 1)?;
    let index = run.index_argument(&arguments[1], length)?;
    list.borrow_mut().insert(index, arguments[2].clone());
    ok(())
}

pub(super) fn remove_at(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let length = items(&arguments[0]).borrow().len();
    let index = run.index_argument(&arguments[1], length)?;
    ok(remove_index(&arguments[0], index))
}

fn sub_list(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let list = items(&arguments[0]);
    let end = run.index_argument(&arguments[2], list.borrow().len() + 1)?;
    let start = run.index_argument(&arguments[1], end + 1)?;
    let part = run.copy_of(&list.borrow()[start..end])?;
    run.make("ArrayList", &[Value::array(part)])
}

fn sort_list(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let comparator = arguments.get(1).unwrap_or(&Value::Null);
    sort(run, &items(&arguments[0]), comparator)
}

/// The Fisher–Yates shuffle, from the end as Java specifies, so that a seed gives the same order.
fn shuffle(list: &Value, generator: &mut JavaRandom) {
    let list = items(list);
    let mut list = list.borrow_mut();
    for count in (2..=list.len()).rev() {
        list.swap(count - 1, generator.next_int_below(count as i32) as usize);
    }
}

fn max_element(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    extreme(run, arguments, Ordering::Greater)
}

fn min_element(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    extreme(run, arguments, Ordering::Less)
}

fn extreme(run: &mut Run<'_, '_>, arguments: &[Value], better: Ordering) -> Result<Value> {
    let comparator = arguments.get(1).unwrap_or(&Value::Null);
    let mut values = elements(run, &arguments[0])?.into_iter();
    let mut best = require_element(run, values.next())?;
    for value in values {
        if compare_by(run, comparator, [&value, &best])? == better {
            best = value;
        }
    }
    Ok(best)
}
