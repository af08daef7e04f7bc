//! Random keys for the places on the way from the root to the node being expanded.
//!
//! A node is told from its siblings by its type, by its rank among the places in its rule that make
//! that type, and only then by how many such nodes came before it. So adding, removing or changing
//! one plant leaves the others' random numbers alone.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::base::random::Key;

/// What tells a place from its siblings.
#[derive(Clone, Copy)]
pub(super) enum Label {
    /// A node. Unless ranked, siblings with the same tag are numbered as they ask for a key.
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

pub(super) struct Places {
    path: Vec<Place>,
    /// How many of the graph's own nodes with each tag have been ranked. A map, unlike a
    /// place's `children`, since a script may write a scene with a tag for each of its plants.
    ranked: FxHashMap<u64, u64>,
    is_asked: bool,
}

impl Places {
    pub fn new(root: Key) -> Self {
        let mut places = Places {
            path: Vec::new(),
            ranked: FxHashMap::default(),
            is_asked: false,
        };
        places.enter(Label::Root(root));
        places
    }

    /// Goes back to the root, as if only so many `earlier` nodes with a tag had been entered yet.
    pub fn restart(&mut self, tag: u64, earlier: u64) {
        self.path.truncate(1);
        self.ranked.insert(tag, earlier);
        self.is_asked = false;
    }

    /// Whether a node has asked for a key since the last restart.
    pub fn is_asked(&self) -> bool {
        self.is_asked
    }

    /// Whether the next node is one of the graph's own, outside any rule or component.
    pub fn is_at_root(&self) -> bool {
        self.path.len() == 1
    }

    /// Enters one of the graph's own nodes, which takes its number whether it will ask for a key
    /// or not. So the number follows from the graph alone, as a [`super::Survey`] needs.
    pub fn enter_ranked(&mut self, tag: u64) {
        let key = self.key_at(0).child(tag).child(self.skip(tag, 1));
        self.path.push(Place {
            label: Label::Node { tag },
            key: Some(key),
            children: SmallVec::new(),
        });
    }

    /// Counts so many of the graph's own nodes, and returns the number of the first.
    pub fn skip(&mut self, tag: u64, count: u64) -> u64 {
        let ranked = self.ranked.entry(tag).or_default();
        std::mem::replace(ranked, ranked.wrapping_add(count))
    }

    pub fn enter(&mut self, label: Label) {
        let key = match label {
            Label::Root(key) => Some(key),
            Label::Node { .. } | Label::Copy { .. } => None,
        };
        self.path.push(Place {
            label,
            key,
            children: SmallVec::new(),
        });
    }

    pub fn leave(&mut self) {
        self.path.pop();
    }

    /// The key of the innermost place.
    pub fn key(&mut self) -> Key {
        self.key_at(self.path.len() - 1)
    }

    /// The key of the innermost copy, or else of the innermost root.
    pub fn copy_key(&mut self) -> Key {
        let copy = self
            .path
            .iter()
            .rposition(|place| !matches!(place.label, Label::Node { .. }));
        self.key_at(copy.unwrap_or(0))
    }

    fn key_at(&mut self, depth: usize) -> Key {
        self.is_asked |= depth > 0;
        let known = self.path[..=depth]
            .iter()
            .enumerate()
            .rev()
            .find_map(|(at, place)| Some((at, place.key?)));
        let (known_depth, mut key) = known.expect("the root has a key");
        for at in known_depth + 1..=depth {
            key = match self.path[at].label {
                Label::Node { tag } => key.child(tag).child(self.path[at - 1].number_child(tag)),
                Label::Copy { index } => key.child(index),
                Label::Root(key) => key,
            };
            self.path[at].key = Some(key);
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
