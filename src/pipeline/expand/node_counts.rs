//! Exact counts of nodes by type.

use smallvec::SmallVec;

use crate::xl::value::ClassId;

/// Counts sorted by class. A count saturates at 2^128 - 1, which means "too many".
#[derive(Clone, Debug, Default)]
pub(super) struct NodeCounts(SmallVec<[(ClassId, u128); 2]>);

impl NodeCounts {
    #[inline]
    pub fn add(&mut self, class: ClassId, count: u128) {
        match self.0.binary_search_by_key(&class, |&(known, _)| known) {
            Ok(at) => self.0[at].1 = self.0[at].1.saturating_add(count),
            Err(at) => self.0.insert(at, (class, count)),
        }
    }

    pub fn merge(&mut self, other: &NodeCounts) {
        for (class, count) in other.iter() {
            self.add(class, count);
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = (ClassId, u128)> {
        self.0.iter().copied()
    }
}
