//! Searches that go any distance through the graph: closures and relations. Each keeps its own
//! stack, and visits a node once even where paths meet or form cycles.

use rustc_hash::FxHashSet;

use super::search::{Visit, proceed};
use crate::base::error::Result;
use crate::xl::compile::Effect;
use crate::xl::compile::code::{Closure, Direction, Kinship, Relation, Step};
use crate::xl::graph::{Graph, Heading};
use crate::xl::grow::Run;
use crate::xl::grow::eval::pending::Nodes;
use crate::xl::grow::eval::run::Flow;
use crate::xl::value::{ClassId, NodeId, Value};

/// A depth-first walk along the edges that the turtle follows, without its start.
struct Walk {
    heading: Heading,
    start: NodeId,
    open: Vec<NodeId>,
    seen: FxHashSet<NodeId>,
}

impl Walk {
    fn new(graph: &Graph, start: NodeId, heading: Heading) -> Self {
        let mut walk = Walk {
            heading,
            start,
            open: Vec::new(),
            seen: FxHashSet::default(),
        };
        walk.descend(graph, start);
        walk
    }

    fn descend(&mut self, graph: &Graph, node: NodeId) {
        let first = self.open.len();
        let edges = graph.drawn_neighbours(node, self.heading);
        self.open.extend(edges.map(|(_, node)| node));
        self.open[first..].reverse();
    }

    fn next(&mut self, graph: &Graph) -> Option<NodeId> {
        loop {
            let node = self.open.pop()?;
            if node != self.start
                && (!is_junction(graph, node, self.heading) || self.seen.insert(node))
            {
                return Some(node);
            }
        }
    }
}

/// Whether a walk with this heading can come to a node by more than one edge.
#[inline]
fn is_junction(graph: &Graph, node: NodeId, heading: Heading) -> bool {
    graph.neighbours(node, heading.reversed()).nth(1).is_some()
}

impl<'m, 'a> Run<'m, 'a> {
    pub(super) fn closure(
        &mut self,
        closure: &Closure,
        rest: &[Step],
        visit: Visit<'_, 'm, 'a>,
    ) -> Result<Flow> {
        self.note(Effect::Queries, closure.span);
        let Some(start) = self.node_in(closure.from) else {
            return Ok(Flow::Next);
        };
        let min = self.eval(&closure.min)?.int();
        let max = closure
            .max
            .as_ref()
            .map(|max| self.eval(max))
            .transpose()?
            .map(|max| max.int());
        // Along one kind of edge, only the start and junctions can be reached twice.
        let heading = match &closure.path[..] {
            _ if min > 1 || max.is_some() => None,
            [Step::Follow(edge)] if edge.direction == Direction::Forward => Some(Heading::Out),
            [Step::Follow(edge)] if edge.direction == Direction::Backward => Some(Heading::In),
            _ => None,
        };
        let (mut seen, mut given) = (FxHashSet::default(), FxHashSet::default());
        let mut open = vec![(start, 0)];
        while let Some((node, count)) = open.pop() {
            self.tick()?;
            let may_recur = node == start
                || heading.is_none_or(|heading| is_junction(&self.graph, node, heading));
            if may_recur && !seen.insert((node, if max.is_some() { count } else { count.min(min) }))
            {
                continue;
            }
            let mut is_result = count >= min;
            let is_back = heading.is_some() && node == start && count > 0;
            let mut is_end = is_back || max.is_some_and(|max| count >= max);
            if let Some((slot, until)) = closure.until.as_ref().filter(|_| is_result) {
                self.set_local(*slot, Value::Node(node));
                is_result = self.has_result(until)?;
                is_end |= is_result;
            }
            if !is_end {
                let onward = self.repetition(closure, node)?;
                open.extend(
                    onward
                        .into_iter()
                        .rev()
                        .map(|node| (node, count.saturating_add(1))),
                );
            }
            // With an upper bound, paths of several lengths may lead to one node.
            if is_result && (max.is_none() || given.insert(node)) {
                proceed!(self.offer(closure.to, Value::Node(node), rest, visit));
            }
        }
        Ok(Flow::Next)
    }

    /// The nodes that one repetition of a closure's path leads to.
    #[inline]
    fn repetition(&mut self, closure: &Closure, from: NodeId) -> Result<Nodes> {
        self.set_local(closure.ends[0], Value::Node(from));
        if let [Step::Follow(edge)] = &closure.path[..] {
            return self.neighbours(edge);
        }
        let mut nodes = Nodes::new();
        self.search(&closure.path, &mut |run| {
            nodes.extend(run.node_in(closure.ends[1]));
            Ok(Flow::Next)
        })?;
        Ok(nodes)
    }

    pub(super) fn relation(
        &mut self,
        relation: &Relation,
        rest: &[Step],
        visit: Visit<'_, 'm, 'a>,
    ) -> Result<Flow> {
        self.note(Effect::Queries, relation.span);
        let Some(start) = self.node_in(relation.from) else {
            return Ok(Flow::Next);
        };
        let (heading, goes_past) = match relation.kind {
            Kinship::Ancestor => (Heading::In, false),
            Kinship::Ancestors => (Heading::In, true),
            Kinship::NearestDescendants => (Heading::Out, false),
            Kinship::Descendants => (Heading::Out, true),
            Kinship::Basipetal | Kinship::Acropetal => {
                return self.traverse(relation, start, rest, visit);
            }
        };
        let mut walk = Walk::new(&self.graph, start, heading);
        while let Some(node) = walk.next(&self.graph) {
            self.tick()?;
            let is_result = self.is_a(node, relation.class);
            if goes_past || !is_result {
                walk.descend(&self.graph, node);
            }
            if is_result {
                proceed!(self.offer(relation.to, Value::Node(node), rest, visit));
            }
        }
        Ok(Flow::Next)
    }

    #[inline]
    fn is_a(&self, node: NodeId, class: ClassId) -> bool {
        self.program.is_subtype(self.graph.class(node), class)
    }

    /// Visits the tree that the nodes of one class form, giving each its children in that tree.
    fn traverse(
        &mut self,
        relation: &Relation,
        start: NodeId,
        rest: &[Step],
        visit: Visit<'_, 'm, 'a>,
    ) -> Result<Flow> {
        let class = relation.children[0].0;
        let mut seen = FxHashSet::default();
        // A node comes up twice: to be opened, and then with its lists.
        let mut open: Vec<(NodeId, Option<Vec<Vec<Value>>>)> = vec![(start, None)];
        while let Some((node, lists)) = open.pop() {
            if let Some(lists) = lists {
                for (&(_, slot), list) in relation.children.iter().zip(lists) {
                    self.set_local(slot, Value::array(list));
                }
                proceed!(self.offer(relation.to, Value::Node(node), rest, visit));
                continue;
            }
            if !seen.insert(node) {
                continue;
            }
            let lists = self.nearest(relation, node);
            let children: Vec<_> = lists[0]
                .iter()
                .rev()
                .filter_map(Value::node)
                .map(|child| (child, None))
                .collect();
            let own = self.is_a(node, class).then_some((node, Some(lists)));
            if relation.kind == Kinship::Basipetal {
                open.extend(own.into_iter().chain(children));
            } else {
                open.extend(children.into_iter().chain(own));
            }
        }
        Ok(Flow::Next)
    }

    /// A node's descendants of each of a traversal's classes, up to those of its first class.
    fn nearest(&self, relation: &Relation, node: NodeId) -> Vec<Vec<Value>> {
        let mut lists = vec![Vec::new(); relation.children.len()];
        let mut walk = Walk::new(&self.graph, node, Heading::Out);
        while let Some(node) = walk.next(&self.graph) {
            let list = relation
                .children
                .iter()
                .position(|&(class, _)| self.is_a(node, class));
            if let Some(list) = list {
                lists[list].push(Value::Node(node));
            }
            if list != Some(0) {
                walk.descend(&self.graph, node);
            }
        }
        lists
    }
}
