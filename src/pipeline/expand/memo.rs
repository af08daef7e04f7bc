//! The memo table for structural factorization: the substructures expanded so far, keyed by their
//! fingerprint and by the values of the inputs that they actually read.

use std::rc::Rc;

use glam::DMat3;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::fingerprint::Fingerprint;
use super::scope::ExpandedSubstructure;
use super::turtle::{InputMask, Turtle, attitude};

/// The inputs that a substructure would see if it were expanded now.
#[derive(Clone, Copy)]
pub(super) struct MemoContext<'a> {
    pub turtle: &'a Turtle,
    /// From the space in which the turtle moves to world space.
    pub scope_to_world: &'a DMat3,
}

#[derive(Default)]
pub(super) struct Memo {
    structures: FxHashMap<Fingerprint, StructureStats>,
    entries: FxHashMap<Fingerprint, Rc<ExpandedSubstructure>>,
}

/// Statistics over all expansions of one *structure*: the substructures with one fingerprint.
#[derive(Default)]
struct StructureStats {
    /// The distinct read sets of those expansions. There may be several, since one input's value
    /// may decide which others are read.
    read_sets: SmallVec<[InputMask; 2]>,
    expansions: u64,
    reuses: u64,
}

impl Memo {
    pub fn find(
        &mut self,
        structure: Fingerprint,
        context: MemoContext<'_>,
    ) -> Option<Rc<ExpandedSubstructure>> {
        let stats = self.structures.get_mut(&structure)?;
        let expanded = stats
            .read_sets
            .iter()
            .find_map(|&read_set| self.entries.get(&key(structure, read_set, context)))?;
        stats.reuses += 1;
        Some(expanded.clone())
    }

    /// Records an expansion, and returns whether the same structure had been expanded before.
    pub fn record(
        &mut self,
        structure: Fingerprint,
        context: MemoContext<'_>,
        expanded: &Rc<ExpandedSubstructure>,
    ) -> bool {
        /// After this many expansions of a structure, tiny results are stored only while there is
        /// at least one reuse for every eight expansions.
        const TRIAL_EXPANSIONS: u64 = 8192;
        let stats = self.structures.entry(structure).or_default();
        stats.expansions += 1;
        let futile = expanded.is_tiny && stats.expansions > TRIAL_EXPANSIONS.max(stats.reuses * 8);
        if !futile && !expanded.read_set.intersects(InputMask::UNSHAREABLE) {
            if !stats.read_sets.contains(&expanded.read_set) {
                stats.read_sets.push(expanded.read_set);
            }
            self.entries
                .insert(key(structure, expanded.read_set, context), expanded.clone());
        }
        stats.expansions > 1
    }
}

/// The memo key: a structure's fingerprint, hashed with the current values of the inputs in
/// `read_set`.
fn key(structure: Fingerprint, read_set: InputMask, context: MemoContext<'_>) -> Fingerprint {
    let mut key = structure;
    key.add(read_set.bits());
    for index in read_set.variables() {
        key.add(context.turtle.variables[index].to_bits());
    }
    if read_set.intersects(InputMask::ATTITUDE) {
        for entry in
            attitude(*context.scope_to_world * context.turtle.frame.matrix3).to_cols_array()
        {
            key.add(entry.to_bits());
        }
    }
    key
}
