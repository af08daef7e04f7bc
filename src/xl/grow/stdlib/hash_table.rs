//! The hash table behind maps and sets. It is stored in its object's fields, so that the garbage
//! collector sees the nodes in it. Its buckets are laid out as in Java, so that the iteration order
//! is the same.

use super::objects::{compare_by, equal, hash, merge_sort};
use super::prelude::*;
use crate::xl::declare::{Attribute, Declaration};

pub(super) const FIELDS: &[Attribute] = &[
    hidden("$items"),
    hidden("$size"),
    hidden("$added"),
    hidden("$comparator"),
];
const SIZE: usize = 1;
/// How many entries have ever been added.
const ADDED: usize = 2;
pub(super) const COMPARATOR: usize = 3;

pub(super) const ENTRY: Declaration = record(
    "Entry",
    &[
        hidden("$key"),
        hidden("$value"),
        hidden("$hash"),
        hidden("$rank"),
    ],
);
pub(super) const KEY: usize = 0;
pub(super) const VALUE: usize = 1;
const HASH: usize = 2;
/// The entry's position in insertion order.
const INSERTION_INDEX: usize = 3;

const INITIAL_CAPACITY: usize = 16;

/// A map or a set.
#[derive(Clone, Copy)]
pub(super) struct JavaHashTable<'v>(pub &'v Value);

impl JavaHashTable<'_> {
    pub fn len(self) -> usize {
        get(self.0, SIZE).int() as usize
    }

    pub fn clear(self) -> Result<Value> {
        items(self.0).borrow_mut().fill(Value::Null);
        set(self.0, SIZE, Value::Int(0))
    }

    /// The bucket for a hash code, made on first use.
    fn bucket(self, code: i32) -> Items {
        let buckets = items(self.0);
        let mut buckets = buckets.borrow_mut();
        if buckets.is_empty() {
            buckets.resize(INITIAL_CAPACITY, Value::Null);
        }
        let spread = code as u32 ^ (code as u32 >> 16);
        let index = spread as usize % buckets.len();
        if let Value::Array(bucket) = &buckets[index] {
            return bucket.clone();
        }
        let bucket = Items::default();
        buckets[index] = Value::Array(bucket.clone());
        bucket
    }

    /// A key's hash code. A sorted table compares keys by order alone, so such keys all hash to 0.
    fn hash_code(self, run: &mut Run<'_, '_>, key: &Value) -> Result<i32> {
        if self.matches_by_order(key) {
            return Ok(0);
        }
        hash(run, key)
    }

    fn matches_by_order(self, key: &Value) -> bool {
        let is_plain = key.number().is_some() || key.text().is_some();
        self.is_sorted() && !(is_plain && get(self.0, COMPARATOR).is_null())
    }

    fn is_sorted(self) -> bool {
        library_name(self.0).starts_with("Tree")
    }

    pub fn find(self, run: &mut Run<'_, '_>, key: &Value) -> Result<Option<Value>> {
        let code = self.hash_code(run, key)?;
        // Copy the bucket, since the scene's `equals` may change the table.
        let candidates = self.bucket(code).borrow().clone();
        for entry in candidates {
            let other = get(&entry, KEY);
            let is_match = if self.matches_by_order(key) {
                compare_by(run, &get(self.0, COMPARATOR), [key, &other])?.is_eq()
            } else {
                get(&entry, HASH).int() == code && equal(run, key, &other)?
            };
            if is_match {
                return Ok(Some(entry));
            }
        }
        Ok(None)
    }

    /// Returns the key's previous value, if it had one.
    pub fn put(self, run: &mut Run<'_, '_>, key: &Value, value: &Value) -> Result<Option<Value>> {
        if let Some(entry) = self.find(run, key)? {
            let old = get(&entry, VALUE);
            set(&entry, VALUE, value.clone())?;
            return Ok(Some(old));
        }
        // An entry takes as much memory as this many array elements.
        const ELEMENTS_PER_ENTRY: usize = 16;
        run.check_length((self.len() + 1) * ELEMENTS_PER_ENTRY)?;
        let code = self.hash_code(run, key)?;
        let insertion_index = get(self.0, ADDED).long();
        let fields = [
            key.clone(),
            value.clone(),
            Value::Int(code),
            Value::Long(insertion_index),
        ];
        let entry = run.make(ENTRY.name, &fields)?;
        self.bucket(code).borrow_mut().push(entry);
        set(self.0, ADDED, Value::Long(insertion_index + 1))?;
        set(self.0, SIZE, (self.len() + 1).value())?;
        self.grow_if_full();
        Ok(None)
    }

    fn grow_if_full(self) {
        let capacity = items(self.0).borrow().len();
        if self.len() * 4 > capacity * 3 {
            let entries = self.in_bucket_order();
            items(self.0).replace(vec![Value::Null; capacity * 2]);
            for entry in entries {
                self.bucket(get(&entry, HASH).int())
                    .borrow_mut()
                    .push(entry);
            }
        }
    }

    /// Returns the key's value, if it had one.
    pub fn remove(self, run: &mut Run<'_, '_>, key: &Value) -> Result<Option<Value>> {
        let Some(entry) = self.find(run, key)? else {
            return Ok(None);
        };
        let bucket = self.bucket(get(&entry, HASH).int());
        bucket.borrow_mut().retain(|other| !other.xl_eq(&entry));
        set(self.0, SIZE, self.len().saturating_sub(1).value())?;
        Ok(Some(get(&entry, VALUE)))
    }

    fn in_bucket_order(self) -> Vec<Value> {
        let mut entries = Vec::new();
        for bucket in items(self.0).borrow().iter() {
            if let Value::Array(bucket) = bucket {
                entries.extend_from_slice(&bucket.borrow());
            }
        }
        entries
    }

    /// The entries in the iteration order of the table's class: sorted, insertion or bucket order.
    pub fn entries(self, run: &mut Run<'_, '_>) -> Result<Vec<Value>> {
        let mut entries = self.in_bucket_order();
        if self.is_sorted() {
            let comparator = get(self.0, COMPARATOR);
            return merge_sort(entries, &mut |a, b| {
                compare_by(run, &comparator, [&get(a, KEY), &get(b, KEY)])
            });
        }
        if library_name(self.0).starts_with("Linked") {
            entries.sort_by_key(|entry| get(entry, INSERTION_INDEX).long());
        }
        Ok(entries)
    }

    /// The `KEY` or the `VALUE` of each entry.
    pub fn column(self, run: &mut Run<'_, '_>, field_index: usize) -> Result<Vec<Value>> {
        let entries = self.entries(run)?;
        Ok(entries
            .iter()
            .map(|entry| get(entry, field_index))
            .collect())
    }
}
