//! `java.util.Collection`, the sets, and iterators.

use super::hash_table::{self, COMPARATOR, JavaHashTable, KEY};
use super::objects::{equal, hash_unordered, is_a};
use super::prelude::*;
use super::strings::joined;
use crate::xl::declare::Declaration;

pub(super) const COLLECTION: Declaration = record("Collection", hash_table::FIELDS);
const SET: Declaration = extending("Set", &COLLECTION);
const ITERATOR: Declaration = record(
    "Iterator",
    &[
        hidden("$elements"),
        hidden("$next"),
        hidden("$owner"),
        hidden("$removed"),
        hidden("$removedAt"),
    ],
);
const NEXT: usize = 1;
const OWNER: usize = 2;
const REMOVED: usize = 3;
/// The value of `$next` at the last removal.
const REMOVED_AT: usize = 4;

/// A class of lists or sets, with the usual constructors.
macro_rules! collection {
    ($name:literal, $base:expr) => {
        class(
            &extending($name, &$base),
            Usage::Plain,
            &[
                mutating(concat!($name, "()"), nothing),
                mutating(concat!($name, "(int)"), nothing),
                mutating(concat!($name, "(Collection)"), add_all),
                pure(concat!($name, " clone()"), |run, a| {
                    let copy = run.make($name, &[])?;
                    set(
                        &copy,
                        hash_table::COMPARATOR,
                        get(&a[0], hash_table::COMPARATOR),
                    )?;
                    add_all(run, &[copy.clone(), a[0].clone()])?;
                    Ok(copy)
                }),
            ],
        )
    };
}
pub(super) use collection;

pub(super) const CLASSES: &[NativeClass] = &[
    class(
        &named("Iterable"),
        Usage::Abstract,
        &[
            pure("E* values()", values),
            pure("Iterator<E> iterator()", iterator),
        ],
    ),
    NativeClass {
        implements: &["Iterable"],
        ..class(&COLLECTION, Usage::Abstract, MEMBERS)
    },
    class(
        &SET,
        Usage::Abstract,
        &[
            pure("boolean equals(Object)", |run, a| {
                let is_alike = is_a(run, &a[1], SET.name) && size(&a[0]) == size(&a[1]);
                ok(is_alike && contains_all(run, &a[0], &a[1])?)
            }),
            pure("int hashCode()", |run, a| {
                let values = elements(run, &a[0])?;
                ok(hash_unordered(run, &values)?)
            }),
        ],
    ),
    class(&extending("EntryView", &SET), Usage::Plain, &[]),
    collection!("HashSet", SET),
    collection!("LinkedHashSet", SET),
    collection!("TreeSet", SET),
    class(
        &extending("TreeSet", &SET),
        Usage::Plain,
        &[
            mutating("TreeSet(Comparator)", |_, a| {
                set(&a[0], COMPARATOR, a[1].clone())
            }),
            pure("E first()", |run, a| {
                let first = elements(run, &a[0])?.into_iter().next();
                require_element(run, first)
            }),
            pure("E last()", |run, a| {
                let last = elements(run, &a[0])?.pop();
                require_element(run, last)
            }),
        ],
    ),
    class(
        &ITERATOR,
        Usage::Plain,
        &[
            pure("boolean hasNext()", |_, a| {
                ok((get(&a[0], NEXT).int() as usize) < items(&a[0]).borrow().len())
            }),
            mutating("E next()", next),
            Native::new("void remove()", Effect::Writes, remove_current),
        ],
    ),
];

const MEMBERS: &[Native] = &[
    pure("int size()", |_, a| ok(size(&a[0]))),
    pure("boolean isEmpty()", |_, a| ok(size(&a[0]) == 0)),
    pure("boolean contains(Object)", |run, a| {
        ok(contains(run, &a[0], &a[1])?)
    }),
    pure("boolean containsAll(Collection)", |run, a| {
        ok(contains_all(run, &a[0], &a[1])?)
    }),
    mutating("boolean add(E)", |run, a| ok(add(run, &a[0], &a[1])?)),
    mutating("boolean addAll(Collection)", add_all),
    mutating("boolean remove(Object)", |run, a| {
        ok(remove(run, &a[0], &a[1])?)
    }),
    mutating("boolean removeAll(Collection)", |run, a| {
        retain(run, &a[0], |run, value| Ok(!contains(run, &a[1], value)?))
    }),
    mutating("boolean retainAll(Collection)", |run, a| {
        retain(run, &a[0], |run, value| contains(run, &a[1], value))
    }),
    mutating("void clear()", |_, a| clear(&a[0])),
    pure("E* values()", values),
    pure("Iterator<E> iterator()", iterator),
    pure("Object[] toArray()", values),
    pure("Object toArray(Object)", values),
    pure("String toString()", |run, a| {
        let values = elements(run, &a[0])?;
        ok(format!("[{}]", joined(run, &values, ", ")?))
    }),
];

fn as_set(collection: &Value) -> Option<JavaHashTable<'_>> {
    let is_set = library_name(collection).ends_with("Set");
    is_set.then_some(JavaHashTable(collection))
}

fn size(collection: &Value) -> usize {
    as_set(collection).map_or_else(|| items(collection).borrow().len(), JavaHashTable::len)
}

/// A copy of the elements, in order.
pub(super) fn elements(run: &mut Run<'_, '_>, collection: &Value) -> Result<Vec<Value>> {
    match as_set(collection) {
        _ if collection.is_null() => Err(run.null_argument("a collection")),
        Some(set) => set.column(run, KEY),
        None => run.copy_of(&items(collection).borrow()),
    }
}

fn values(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    ok(elements(run, &arguments[0])?)
}

/// Unwraps an element, or throws `NoSuchElementException`.
pub(super) fn require_element(run: &mut Run<'_, '_>, element: Option<Value>) -> Result<Value> {
    element.ok_or_else(|| run.throw("NoSuchElementException", "there is no element to give"))
}

pub(super) fn position(
    run: &mut Run<'_, '_>,
    list: &Value,
    target: &Value,
) -> Result<Option<usize>> {
    let list = items(list);
    // The scene's `equals` may change the list, so no borrow is held across that call.
    let element = |index: usize| list.borrow().get(index).cloned();
    let mut index = 0;
    while let Some(value) = element(index) {
        if equal(run, target, &value)? {
            return Ok(Some(index));
        }
        index += 1;
    }
    Ok(None)
}

fn contains(run: &mut Run<'_, '_>, collection: &Value, value: &Value) -> Result<bool> {
    Ok(match as_set(collection) {
        Some(set) => set.find(run, value)?.is_some(),
        None => position(run, collection, value)?.is_some(),
    })
}

fn contains_all(run: &mut Run<'_, '_>, collection: &Value, others: &Value) -> Result<bool> {
    for value in elements(run, others)? {
        run.job().checkpoint()?;
        if !contains(run, collection, &value)? {
            return Ok(false);
        }
    }
    Ok(true)
}

pub(super) fn add(run: &mut Run<'_, '_>, collection: &Value, value: &Value) -> Result<bool> {
    if let Some(set) = as_set(collection) {
        return Ok(set.put(run, value, &Value::Null)?.is_none());
    }
    let list = items(collection);
    run.reserve_more(&list, 1)?;
    list.borrow_mut().push(value.clone());
    Ok(true)
}

pub(super) fn add_all(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let mut changed = false;
    for value in elements(run, &arguments[1])? {
        run.tick()?;
        changed |= add(run, &arguments[0], &value)?;
    }
    ok(changed)
}

fn remove(run: &mut Run<'_, '_>, collection: &Value, value: &Value) -> Result<bool> {
    if let Some(set) = as_set(collection) {
        return Ok(set.remove(run, value)?.is_some());
    }
    let index = position(run, collection, value)?;
    Ok(index
        .and_then(|index| remove_index(collection, index))
        .is_some())
}

/// Removes a list's element, if it has one at `index`.
pub(super) fn remove_index(list: &Value, index: usize) -> Option<Value> {
    let list = items(list);
    let mut list = list.borrow_mut();
    (index < list.len()).then(|| list.remove(index))
}

fn clear(collection: &Value) -> Result<Value> {
    match as_set(collection) {
        Some(set) => set.clear(),
        None => set(collection, 0, Value::Null),
    }
}

/// Keeps only the elements that satisfy `predicate`. Returns whether any were removed.
fn retain(
    run: &mut Run<'_, '_>,
    collection: &Value,
    predicate: impl Fn(&mut Run<'_, '_>, &Value) -> Result<bool>,
) -> Result<Value> {
    let before = size(collection);
    let mut kept = Vec::new();
    for value in elements(run, collection)? {
        run.job().checkpoint()?;
        if predicate(run, &value)? {
            kept.push(value);
        }
    }
    clear(collection)?;
    for value in &kept {
        add(run, collection, value)?;
    }
    ok(kept.len() != before)
}

fn iterator(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let fields = [values(run, arguments)?, Value::Int(0), arguments[0].clone()];
    run.make(ITERATOR.name, &fields)
}

fn next(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let index = get(&arguments[0], NEXT).int() as usize;
    let element = items(&arguments[0]).borrow().get(index).cloned();
    set(&arguments[0], NEXT, (index + 1).value())?;
    require_element(run, element)
}

fn remove_current(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let iterator = &arguments[0];
    let next = get(iterator, NEXT).int();
    if next == get(iterator, REMOVED_AT).int() {
        return Err(run.throw(
            "IllegalStateException",
            "each remove() must follow a next()",
        ));
    }
    set(iterator, REMOVED_AT, Value::Int(next))?;
    let index = next as usize - 1;
    let element = items(iterator).borrow().get(index).cloned();
    let element = require_element(run, element)?;
    let owner = get(iterator, OWNER);
    let removed = get(iterator, REMOVED).int() as usize;
    match as_set(&owner) {
        Some(set) => set.remove(run, &element)?,
        None => remove_index(&owner, index.wrapping_sub(removed)),
    };
    set(iterator, REMOVED, (removed + 1).value())
}
