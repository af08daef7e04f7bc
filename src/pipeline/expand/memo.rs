//! The table of substructures expanded so far, keyed by their structure and by the values of those
//! inputs that they turned out to read.

use std::rc::Rc;

use glam::DMat3;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::fingerprint::Fingerprint;
use super::scope::Outcome;
use super::turtle::{Inputs, Turtle, attitude};

/// What a substructure would find if it were expanded now.
#[derive(Clone, Copy)]
pub(super) struct Circumstances<'a> {
    pub turtle: &'a Turtle,
    /// From the frame in which the turtle moves to the scene.
    pub outer_axes: &'a DMat3,
}

#[derive(Default)]
pub(super) struct Memo {
    families: FxHashMap<Fingerprint, Family>,
    outcomes: FxHashMap<Fingerprint, Rc<Outcome>>,
}

/// The expansions of one structure.
#[derive(Default)]
struct Family {
    /// The sets of inputs that they read. One input's value may decide which others are read.
    readings: SmallVec<[Inputs; 2]>,
    expansions: u64,
    reuses: u64,
}

impl Memo {
    pub fn find(&mut self, structure: Fingerprint, now: Circumstances<'_>) -> Option<Rc<Outcome>> {
        let family = self.families.get_mut(&structure)?;
        let outcome = family
            .readings
            .iter()
            .find_map(|&read| self.outcomes.get(&key(structure, read, now)))?;
        family.reuses += 1;
        Some(outcome.clone())
    }

    /// Notes an expansion, and tells whether the same structure had been expanded before.
    pub fn record(
        &mut self,
        structure: Fingerprint,
        now: Circumstances<'_>,
        outcome: &Rc<Outcome>,
    ) -> bool {
        /// After this many expansions, a family of tiny outcomes must earn its memory.
        const TRIAL: u64 = 8192;
        let family = self.families.entry(structure).or_default();
        family.expansions += 1;
        let futile = outcome.is_tiny && family.expansions > TRIAL.max(family.reuses * 8);
        if !futile && !outcome.read.meets(Inputs::UNIQUE) {
            if !family.readings.contains(&outcome.read) {
                family.readings.push(outcome.read);
            }
            self.outcomes
                .insert(key(structure, outcome.read, now), outcome.clone());
        }
        family.expansions > 1
    }
}

fn key(structure: Fingerprint, read: Inputs, now: Circumstances<'_>) -> Fingerprint {
    let mut key = structure;
    key.add(read.bits().into());
    for index in read.variables() {
        key.add(now.turtle.variables[index].to_bits());
    }
    if read.meets(Inputs::ATTITUDE) {
        for entry in attitude(*now.outer_axes * now.turtle.frame.matrix3).to_cols_array() {
            key.add(entry.to_bits());
        }
    }
    key
}
