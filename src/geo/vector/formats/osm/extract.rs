//! The nodes, ways and multipolygons of an OpenStreetMap extract.

use glam::DVec2;
use rustc_hash::FxHashMap;

use crate::base::error::Result;
use crate::base::job::Job;
use crate::base::limits::Limit;

#[derive(Default)]
pub(super) struct Extract {
    /// The tagged nodes, all ways, and the multipolygons.
    pub elements: Vec<OsmElement>,
    /// Every node's position, sorted by id once the extract is finished.
    positions: Vec<(i64, DVec2)>,
    /// Each way's index in `elements`.
    ways: FxHashMap<i64, usize>,
    /// The keys and values of tags, each stored once.
    words: Vec<String>,
    word_indices: FxHashMap<String, u32>,
}

pub(super) struct OsmElement {
    pub id: i64,
    /// Indices into the extract's words.
    pub tags: Vec<(u32, u32)>,
    pub shape: Shape,
}

pub(super) enum Shape {
    Node(DVec2),
    /// The ids of its nodes.
    Way(Vec<i64>),
    /// The ids of the ways that make up its rings.
    Multipolygon(Vec<i64>),
}

impl Extract {
    pub fn add_position(&mut self, id: i64, position: DVec2, job: &Job) -> Result<()> {
        self.positions.push((id, position));
        job.limits.check(Limit::Array, self.positions.len() as u64)
    }

    /// Adds an element. A relation is kept only if it is a multipolygon.
    pub fn add<'a>(
        &mut self,
        id: i64,
        shape: Shape,
        tags: impl Iterator<Item = (&'a str, &'a str)>,
        job: &Job,
    ) -> Result<()> {
        let tags = tags
            .map(|(key, value)| (self.intern(key), self.intern(value)))
            .collect();
        let element = OsmElement { id, tags, shape };
        let is_kept = match element.shape {
            Shape::Node(position) => {
                self.add_position(id, position, job)?;
                !element.tags.is_empty()
            }
            Shape::Way(_) => self
                .ways
                .insert(id, self.elements.len())
                .is_none_or(|earlier| {
                    // Overpass may list a way twice, the second time without its tags.
                    self.ways.insert(id, earlier);
                    self.elements[earlier].tags.is_empty()
                }),
            Shape::Multipolygon(_) => self.has_tag(&element, "type=multipolygon"),
        };
        self.elements.extend(is_kept.then_some(element));
        job.limits.check(Limit::Array, self.elements.len() as u64)
    }

    pub fn finish(mut self) -> Extract {
        self.positions.sort_by_key(|entry| entry.0);
        self
    }

    fn intern(&mut self, word: &str) -> u32 {
        if let Some(&index) = self.word_indices.get(word) {
            return index;
        }
        self.word_indices
            .insert(word.to_owned(), self.words.len() as u32);
        self.words.push(word.to_owned());
        self.words.len() as u32 - 1
    }

    pub fn tags<'a>(&'a self, element: &'a OsmElement) -> impl Iterator<Item = (&'a str, &'a str)> {
        let word = |index: u32| self.words[index as usize].as_str();
        element
            .tags
            .iter()
            .map(move |&(key, value)| (word(key), word(value)))
    }

    /// `tag` is "key=value", or "key=*" for any value but "no".
    pub fn has_tag(&self, element: &OsmElement, tag: &str) -> bool {
        let (wanted_key, wanted_value) = tag.split_once('=').unwrap_or((tag, "*"));
        self.tags(element).any(|(key, value)| {
            key == wanted_key && (value == wanted_value || (wanted_value == "*" && value != "no"))
        })
    }

    pub fn position(&self, node: i64) -> Option<DVec2> {
        let index = self
            .positions
            .binary_search_by_key(&node, |entry| entry.0)
            .ok()?;
        Some(self.positions[index].1)
    }

    /// Joins `ways` end to end into rings of nodes. Also returns whether every way was found and
    /// every ring closed.
    pub fn rings(&self, ways: &[i64], job: &Job) -> Result<(Vec<Vec<i64>>, bool)> {
        let nodes_of = |id: &i64| match &self.elements[*self.ways.get(id)?].shape {
            Shape::Way(nodes) if !nodes.is_empty() => Some(nodes.as_slice()),
            _ => None,
        };
        let mut unused: Vec<Option<&[i64]>> = ways.iter().map(nodes_of).collect();
        let mut is_whole = unused.iter().all(Option::is_some);
        job.limits.check(
            Limit::Array,
            unused
                .iter()
                .flatten()
                .map(|nodes| nodes.len() as u64)
                .sum(),
        )?;
        let mut by_end = FxHashMap::<i64, Vec<usize>>::default();
        for (index, nodes) in unused.iter().enumerate() {
            for &end in nodes
                .iter()
                .flat_map(|nodes| [&nodes[0], &nodes[nodes.len() - 1]])
            {
                by_end.entry(end).or_default().push(index);
            }
        }
        let mut rings = Vec::new();
        for first in 0..unused.len() {
            job.checkpoint()?;
            let Some(mut ring) = unused[first].take().map(<[i64]>::to_vec) else {
                continue;
            };
            // A ring that the extract's edge has cut grows at both ends.
            for _ in 0..2 {
                while let [start, .., end] = ring[..]
                    && start != end
                    && let Some(next) = by_end.get_mut(&end).and_then(|ways| {
                        std::iter::from_fn(|| ways.pop()).find_map(|index| unused[index].take())
                    })
                {
                    match next[0] == end {
                        true => ring.extend(&next[1..]),
                        false => ring.extend(next.iter().rev().skip(1)),
                    }
                }
                ring.reverse();
            }
            is_whole &= ring.first() == ring.last();
            rings.push(ring);
        }
        Ok((rings, is_whole))
    }
}
