//! `java.util.Map` and its classes. `keySet()` and `values()` return copies, not views as in Java.

use super::arrays::all_equal;
use super::collections::{add, require_element};
use super::hash_table::{self, COMPARATOR, ENTRY, JavaHashTable, KEY, VALUE};
use super::objects::{equal, hash, hash_unordered, is_a};
use super::prelude::*;
use super::strings::joined;
use crate::xl::declare::Declaration;

const MAP: Declaration = record("Map", hash_table::FIELDS);

macro_rules! map {
    ($name:literal $(, $more:expr)* $(,)?) => {
        class(
            &extending($name, &MAP),
            Usage::Plain,
            &[
                mutating(concat!($name, "()"), nothing),
                mutating(concat!($name, "(int)"), nothing),
                mutating(concat!($name, "(Map)"), put_all),
                pure(concat!($name, " clone()"), |run, a| {
                    let copy = run.make($name, &[])?;
                    set(&copy, COMPARATOR, get(&a[0], COMPARATOR))?;
                    put_all(run, &[copy.clone(), a[0].clone()])?;
                    Ok(copy)
                }),
                $($more),*
            ],
        )
    };
}

pub(super) const CLASSES: &[NativeClass] = &[
    class(&MAP, Usage::Abstract, MEMBERS),
    map!("HashMap"),
    map!("Hashtable"),
    map!("LinkedHashMap"),
    map!(
        "TreeMap",
        mutating("TreeMap(Comparator)", |_, a| {
            set(&a[0], COMPARATOR, a[1].clone())
        }),
        pure("K firstKey()", |run, a| {
            let first = JavaHashTable(&a[0]).column(run, KEY)?.into_iter().next();
            require_element(run, first)
        }),
        pure("K lastKey()", |run, a| {
            let last = JavaHashTable(&a[0]).column(run, KEY)?.pop();
            require_element(run, last)
        }),
    ),
    class(
        &ENTRY,
        Usage::Plain,
        &[
            pure("K getKey()", |_, a| Ok(get(&a[0], KEY))),
            pure("V getValue()", |_, a| Ok(get(&a[0], VALUE))),
            Native::new("void setValue(V)", Effect::Writes, |_, a| {
                set(&a[0], VALUE, a[1].clone())
            }),
            pure("String toString()", |run, a| {
                ok(joined(run, &pair(&a[0]), "=")?)
            }),
            pure("boolean equals(Object)", |run, a| {
                ok(is_a(run, &a[1], ENTRY.name) && all_equal(run, &pair(&a[0]), &pair(&a[1]))?)
            }),
            pure("int hashCode()", |run, a| {
                let [key, value] = pair(&a[0]);
                ok(hash(run, &key)? ^ hash(run, &value)?)
            }),
        ],
    ),
];

const MEMBERS: &[Native] = &[
    pure("int size()", |_, a| ok(JavaHashTable(&a[0]).len())),
    pure("boolean isEmpty()", |_, a| {
        ok(JavaHashTable(&a[0]).len() == 0)
    }),
    pure("V get(K)", look_up),
    pure("V getOrDefault(K, V)", look_up),
    pure("boolean containsKey(K)", |run, a| {
        ok(JavaHashTable(&a[0]).find(run, &a[1])?.is_some())
    }),
    pure("boolean containsValue(V)", |run, a| {
        for value in JavaHashTable(&a[0]).column(run, VALUE)? {
            if equal(run, &a[1], &value)? {
                return ok(true);
            }
        }
        ok(false)
    }),
    mutating("V put(K, V)", |run, a| {
        ok(JavaHashTable(&a[0]).put(run, &a[1], &a[2])?)
    }),
    mutating("void putAll(Map)", put_all),
    mutating("V remove(K)", |run, a| {
        ok(JavaHashTable(&a[0]).remove(run, &a[1])?)
    }),
    mutating("void clear()", |_, a| JavaHashTable(&a[0]).clear()),
    pure("Set<K> keySet()", |run, a| {
        let keys = JavaHashTable(&a[0]).column(run, KEY)?;
        ordered_set(run, &keys)
    }),
    pure("Set<Entry<K, V>> entrySet()", |run, a| {
        // The entries are already distinct, so a list-backed view avoids hashing them.
        let entries = JavaHashTable(&a[0]).entries(run)?;
        run.make("EntryView", &[Value::array(entries)])
    }),
    pure("Collection<V> values()", |run, a| {
        let values = JavaHashTable(&a[0]).column(run, VALUE)?;
        run.make("ArrayList", &[Value::array(values)])
    }),
    pure("String toString()", |run, a| {
        let entries = JavaHashTable(&a[0]).entries(run)?;
        ok(format!("{{{}}}", joined(run, &entries, ", ")?))
    }),
    pure("boolean equals(Object)", equals),
    pure("int hashCode()", |run, a| {
        let entries = JavaHashTable(&a[0]).entries(run)?;
        ok(hash_unordered(run, &entries)?)
    }),
];

fn pair(entry: &Value) -> [Value; 2] {
    [get(entry, KEY), get(entry, VALUE)]
}

fn equals(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let (own, other) = (JavaHashTable(&arguments[0]), JavaHashTable(&arguments[1]));
    if !is_a(run, other.0, MAP.name) || own.len() != other.len() {
        return ok(false);
    }
    for entry in own.entries(run)? {
        run.tick()?;
        let [key, value] = pair(&entry);
        match other.find(run, &key)? {
            Some(found) if equal(run, &value, &get(&found, VALUE))? => {}
            _ => return ok(false),
        }
    }
    ok(true)
}

fn look_up(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let entry = JavaHashTable(&arguments[0]).find(run, &arguments[1])?;
    let value = entry.map(|entry| get(&entry, VALUE));
    ok(value.or_else(|| arguments.get(2).cloned()))
}

fn put_all(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    for entry in JavaHashTable(&arguments[1]).entries(run)? {
        run.tick()?;
        JavaHashTable(&arguments[0]).put(run, &get(&entry, KEY), &get(&entry, VALUE))?;
    }
    ok(())
}

fn ordered_set(run: &mut Run<'_, '_>, values: &[Value]) -> Result<Value> {
    let set = run.make("LinkedHashSet", &[])?;
    for value in values {
        run.tick()?;
        add(run, &set, value)?;
    }
    Ok(set)
}
