//! The table behind maps and sets. It lives in its object's fields, so that the nodes in it are
//! seen to be held, and its buckets are laid out as Java's, so that a loop has the same order.

use super::objects::{compare_by, equal, hash, sorted};
use super::table::*;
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
/// The entry's place in the order of adding.
const RANK: usize = 3;

const FIRST_CAPACITY: usize = 16;

/// A map or a set.
#[derive(Clone, Copy)]
pub(super) struct Table<'v>(pub &'v Value);

impl Table<'_> {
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
            buckets.resize(FIRST_CAPACITY, Value::Null);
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

    /// A sorted table tells keys apart by their order alone, and so keeps objects in one bucket.
    fn code(self, run: &mut Run<'_, '_>, key: &Value) -> Result<i32> {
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
        let code = self.code(run, key)?;
        // A copy, since the scene's `equals` may change the table.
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

    /// Gives the value that the key had, if it was there.
    pub fn put(self, run: &mut Run<'_, '_>, key: &Value, value: &Value) -> Result<Option<Value>> {
        if let Some(entry) = self.find(run, key)? {
            let old = get(&entry, VALUE);
            set(&entry, VALUE, value.clone())?;
            return Ok(Some(old));
        }
        // An entry takes the memory of this many elements of an array.
        const WEIGHT: usize = 16;
        run.check_length((self.len() + 1) * WEIGHT)?;
        let code = self.code(run, key)?;
        let rank = get(self.0, ADDED).long();
        let fields = [
            key.clone(),
            value.clone(),
            Value::Int(code),
            Value::Long(rank),
        ];
        let entry = run.make(ENTRY.name, &fields)?;
        self.bucket(code).borrow_mut().push(entry);
        set(self.0, ADDED, Value::Long(rank + 1))?;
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

    /// Gives the value that the key had, if it was there.
    pub fn remove(self, run: &mut Run<'_, '_>, key: &Value) -> Result<Option<Value>> {
        let Some(entry) = self.find(run, key)? else {
            return Ok(None);
        };
        let bucket = self.bucket(get(&entry, HASH).int());
        bucket.borrow_mut().retain(|other| !other.same(&entry));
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

    /// In the order that the table's class promises.
    pub fn entries(self, run: &mut Run<'_, '_>) -> Result<Vec<Value>> {
        let mut entries = self.in_bucket_order();
        if self.is_sorted() {
            let comparator = get(self.0, COMPARATOR);
            return sorted(entries, &mut |a, b| {
                compare_by(run, &comparator, [&get(a, KEY), &get(b, KEY)])
            });
        }
        if library_name(self.0).starts_with("Linked") {
            entries.sort_by_key(|entry| get(entry, RANK).long());
        }
        Ok(entries)
    }

    /// The `KEY` or the `VALUE` of each entry.
    pub fn column(self, run: &mut Run<'_, '_>, part: usize) -> Result<Vec<Value>> {
        let entries = self.entries(run)?;
        Ok(entries.iter().map(|entry| get(entry, part)).collect())
    }
}
