//! Random keys for the places on the way from the root to the node being expanded.
//!
//! A node is told from its siblings by its type, by its rank among the places in its rule that make
//! that type, and only then by how many such nodes came before it. So adding, removing or changing
//! one plant leaves the others' random numbers alone.

use smallvec::SmallVec;

use crate::random::Key;

/// What tells a place from its siblings.
#[derive(Clone, Copy)]
pub(super) enum Label {
    /// A node; siblings with the same tag are numbered in the order in which they ask for a key.
    Node { tag: u64 },
    /// A component's copy.
    Copy { index: u64 },
    /// A place whose key owes nothing to its parent.
    Root(Key),
}

struct Place {
    label: Label,
    /// Worked out only if something asks.
    key: Option<Key>,
    /// How many children with each tag have a key.
    children: SmallVec<[(u64, u64); 1]>,
}

pub(super) struct Places(Vec<Place>);

impl Places {
    pub fn new(root: Key) -> Self {
        let mut places = Places(Vec::new());
        places.enter(Label::Root(root));
        places
    }

    /// Goes back to the root, as if only so many `earlier` nodes with a tag had been entered yet.
    pub fn restart(&mut self, tag: u64, earlier: u64) {
        self.0.truncate(1);
        self.0[0].children = earlier
            .checked_sub(1)
            .map(|last| (tag, last))
            .into_iter()
            .collect();
    }

    /// Whether any node under the root has a key.
    pub fn has_keys(&self) -> bool {
        !self.0[0].children.is_empty()
    }

    pub fn enter(&mut self, label: Label) {
        let key = match label {
            Label::Root(key) => Some(key),
            Label::Node { .. } | Label::Copy { .. } => None,
        };
        self.0.push(Place {
            label,
            key,
            children: SmallVec::new(),
        });
    }

    pub fn leave(&mut self) {
        self.0.pop();
    }

    /// The key of the innermost place.
    pub fn key(&mut self) -> Key {
        self.key_at(self.0.len() - 1)
    }

    /// The key of the innermost copy, or else of the innermost root.
    pub fn copy_key(&mut self) -> Key {
        let copy = self
            .0
            .iter()
            .rposition(|place| !matches!(place.label, Label::Node { .. }));
        self.key_at(copy.unwrap_or(0))
    }

    fn key_at(&mut self, depth: usize) -> Key {
        let known = self.0[..=depth]
            .iter()
            .enumerate()
            .rev()
            .find_map(|(at, place)| Some((at, place.key?)));
        let (known_depth, mut key) = known.expect("the root has a key");
        for at in known_depth + 1..=depth {
            key = match self.0[at].label {
                Label::Node { tag } => key.child(tag).child(self.0[at - 1].number_child(tag)),
                Label::Copy { index } => key.child(index),
                Label::Root(key) => key,
            };
            self.0[at].key = Some(key);
        }
        key
    }
}

impl Place {
    fn number_child(&mut self, tag: u64) -> u64 {
        match self.children.iter_mut().find(|(known, _)| *known == tag) {
            Some((_, last)) => {
                *last += 1;
                *last
            }
            None => {
                self.children.push((tag, 0));
                0
            }
        }
    }
}
