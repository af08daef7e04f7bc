//! Ranks graph nodes for their random keys, in the cases where the walk does not visit them.

use std::collections::hash_map::Entry;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::Expander;
use super::share::Substructure;
use crate::base::job::with_stack;
use crate::xl::graph::{EdgeDirection, HOLDER};
use crate::xl::value::NodeId;

/// Pairs of a tag and the number of ranked nodes that have it.
type TagCounts = Rc<[(u64, u64)]>;

/// The tag counts of the subtrees examined so far, keyed by their roots.
pub(super) type TagCountCache = FxHashMap<NodeId, TagCounts>;

impl Expander<'_, '_> {
    /// Each node's rank among the nodes with its tag, in drawing order.
    pub(super) fn ranks(&self) -> FxHashMap<NodeId, u64> {
        let graph = self.machine.graph();
        let (mut ranks, mut counts) = (FxHashMap::default(), FxHashMap::default());
        let mut stack = vec![graph.root()];
        while let Some(node) = stack.pop() {
            let Entry::Vacant(rank) = ranks.entry(node) else {
                continue;
            };
            let count = counts.entry(self.tag(node)).or_default();
            *count = *rank.insert(*count) + 1;
            let first = stack.len();
            let children = graph.drawn_neighbours(node, EdgeDirection::Out);
            stack.extend(children.map(|(_, child)| child));
            stack[first..].reverse();
        }
        ranks
    }

    /// Advances the ranks past the nodes of a substructure that was found in the memo table.
    pub(super) fn skip_ranks(&mut self, substructure: Substructure<'_>) {
        if let Substructure::RoseTreeBody(start) | Substructure::Subtrees(&[start]) = substructure
            && self.state.key_path.is_at_root()
        {
            for &(tag, count) in self.tag_counts(start).iter() {
                self.state.key_path.skip(tag, count);
            }
        }
    }

    fn tag_counts(&mut self, start: NodeId) -> TagCounts {
        if let Some(known) = self.state.tag_counts.get(&start) {
            return known.clone();
        }
        let mut counts = FxHashMap::<u64, u64>::default();
        let mut add = |(tag, count): (u64, u64)| {
            let sum = counts.entry(tag).or_default();
            *sum = sum.wrapping_add(count);
        };
        let mut stack = vec![start];
        while let Some(node) = stack.pop() {
            let graph = self.machine.graph();
            let children = graph.drawn_neighbours(node, EdgeDirection::Out);
            stack.extend(children.map(|(_, child)| child));
            if let Some(inner) = graph.reference(node).or(graph.group(node)) {
                with_stack(|| self.tag_counts(inner))
                    .iter()
                    .copied()
                    .for_each(&mut add);
            } else if graph.class(node) != HOLDER
                && self.state.traits(graph.class(node)).is_ranked()
            {
                add((self.tag(node), 1));
            }
        }
        let tag_counts: TagCounts = counts.into_iter().collect();
        self.state.tag_counts.insert(start, tag_counts.clone());
        tag_counts
    }
}
