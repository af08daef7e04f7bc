//! Random keys for the nodes and copies on the path from the root to the node being expanded.
//!
//! A node's key depends on its *tag* (its type, and its allocation site among those for that type
//! in one rule), and on its *rank* (how many siblings with the same tag came before it). So adding,
//! removing or changing one plant leaves the others' random numbers alone.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::base::random::Key;

/// What distinguishes an entry of the path from its siblings.
#[derive(Clone, Copy)]
pub(super) enum KeyLabel {
    /// A node. Siblings with the same tag are numbered in the order in which they request a key,
    /// unless [`KeyPath::enter_ranked`] has numbered them.
    Node { tag: u64 },
    /// A component's copy.
    Copy { index: u64 },
    /// An entry whose key is independent of its parent's.
    Root(Key),
}

struct KeyPathEntry {
    label: KeyLabel,
    /// Computed on demand.
    key: Option<Key>,
    /// For each tag, the number given to the latest child that requested a key.
    children: SmallVec<[(u64, u64); 1]>,
}

pub(super) struct KeyPath {
    path: Vec<KeyPathEntry>,
    /// For each tag, how many graph nodes have been ranked. Unlike an entry's `children` this is a
    /// map, since a generated scene may have one tag for each of its plants.
    ranked: FxHashMap<u64, u64>,
    key_requested: bool,
}

impl KeyPath {
    pub fn new(root: Key) -> Self {
        let mut key_path = KeyPath {
            path: Vec::new(),
            ranked: FxHashMap::default(),
            key_requested: false,
        };
        key_path.enter(KeyLabel::Root(root));
        key_path
    }

    /// Returns to the root, as if exactly `earlier` nodes with this `tag` had been entered so far.
    pub fn restart(&mut self, tag: u64, earlier: u64) {
        self.path.truncate(1);
        self.ranked.insert(tag, earlier);
        self.key_requested = false;
    }

    /// Whether a node has requested a key since the last restart.
    pub fn key_requested(&self) -> bool {
        self.key_requested
    }

    /// Whether the next node belongs to the graph itself, outside any rule or component.
    pub fn is_at_root(&self) -> bool {
        self.path.len() == 1
    }

    /// Enters a node of the graph itself, which takes a rank whether or not it will request a key.
    /// The rank thus depends on the graph alone, as [`super::TurtleLocator`] requires.
    pub fn enter_ranked(&mut self, tag: u64) {
        let key = self.key_at(0).child(tag).child(self.skip(tag, 1));
        self.path.push(KeyPathEntry {
            label: KeyLabel::Node { tag },
            key: Some(key),
            children: SmallVec::new(),
        });
    }

    /// Reserves ranks for `count` graph nodes with this `tag`, and returns the first of them.
    pub fn skip(&mut self, tag: u64, count: u64) -> u64 {
        let ranked = self.ranked.entry(tag).or_default();
        std::mem::replace(ranked, ranked.wrapping_add(count))
    }

    pub fn enter(&mut self, label: KeyLabel) {
        let key = match label {
            KeyLabel::Root(key) => Some(key),
            KeyLabel::Node { .. } | KeyLabel::Copy { .. } => None,
        };
        self.path.push(KeyPathEntry {
            label,
            key,
            children: SmallVec::new(),
        });
    }

    pub fn leave(&mut self) {
        self.path.pop();
    }

    /// The key of the innermost entry.
    pub fn key(&mut self) -> Key {
        self.key_at(self.path.len() - 1)
    }

    /// The key of the innermost copy, or else of the innermost root.
    pub fn copy_key(&mut self) -> Key {
        let copy = self
            .path
            .iter()
            .rposition(|entry| !matches!(entry.label, KeyLabel::Node { .. }));
        self.key_at(copy.unwrap_or(0))
    }

    fn key_at(&mut self, depth: usize) -> Key {
        self.key_requested |= depth > 0;
        let known = self.path[..=depth]
            .iter()
            .enumerate()
            .rev()
            .find_map(|(at, entry)| Some((at, entry.key?)));
        let (known_depth, mut key) = known.expect("the root has a key");
        for at in known_depth + 1..=depth {
            key = match self.path[at].label {
                KeyLabel::Node { tag } => key.child(tag).child(self.path[at - 1].number_child(tag)),
                KeyLabel::Copy { index } => key.child(index),
                KeyLabel::Root(key) => key,
            };
            self.path[at].key = Some(key);
        }
        key
    }
}

impl KeyPathEntry {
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
