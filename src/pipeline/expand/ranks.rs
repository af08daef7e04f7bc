//! Numbers the graph's own nodes for their random keys, where the walk does not visit them.

use std::collections::hash_map::Entry;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::Expander;
use super::share::Part;
use crate::base::job::with_stack;
use crate::xl::graph::{HOLDER, Heading};
use crate::xl::value::NodeId;

/// Tags, each with how many ranked nodes have it.
type Tally = Rc<[(u64, u64)]>;

/// That of all that is drawn from each of these nodes on.
pub(super) type Tallies = FxHashMap<NodeId, Tally>;

impl Expander<'_, '_> {
    /// Numbers the nodes with each tag, in the order in which they are drawn.
    pub(super) fn ranks(&self) -> FxHashMap<NodeId, u64> {
        let graph = self.machine.graph();
        let (mut ranks, mut counts) = (FxHashMap::default(), FxHashMap::default());
        let mut open = vec![graph.root()];
        while let Some(node) = open.pop() {
            let Entry::Vacant(rank) = ranks.entry(node) else {
                continue;
            };
            let count = counts.entry(self.tag(node)).or_default();
            *count = *rank.insert(*count) + 1;
            let first = open.len();
            let children = graph.drawn_neighbours(node, Heading::Out);
            open.extend(children.map(|(_, child)| child));
            open[first..].reverse();
        }
        ranks
    }

    /// Counts the nodes of a part that was found expanded already.
    pub(super) fn skip_ranks(&mut self, part: Part<'_>) {
        if let Part::Stretch(start) | Part::Subtrees(&[start]) = part
            && self.state.places.is_at_root()
        {
            for &(tag, count) in self.tally(start).iter() {
                self.state.places.skip(tag, count);
            }
        }
    }

    fn tally(&mut self, start: NodeId) -> Tally {
        if let Some(known) = self.state.tallies.get(&start) {
            return known.clone();
        }
        let mut counts = FxHashMap::<u64, u64>::default();
        let mut add = |(tag, count): (u64, u64)| {
            let sum = counts.entry(tag).or_default();
            *sum = sum.wrapping_add(count);
        };
        let mut open = vec![start];
        while let Some(node) = open.pop() {
            let graph = self.machine.graph();
            let children = graph.drawn_neighbours(node, Heading::Out);
            open.extend(children.map(|(_, child)| child));
            if let Some(inner) = graph.reference(node).or(graph.group(node)) {
                with_stack(|| self.tally(inner))
                    .iter()
                    .copied()
                    .for_each(&mut add);
            } else if graph.class(node) != HOLDER && self.state.kind(graph.class(node)).is_ranked()
            {
                add((self.tag(node), 1));
            }
        }
        let tally: Tally = counts.into_iter().collect();
        self.state.tallies.insert(start, tally.clone());
        tally
    }
}
