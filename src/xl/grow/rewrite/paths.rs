//! Path patterns: transitive closures, and relations such as `-ancestor->`. Each search uses an
//! explicit stack, and visits a node once even where paths merge or form cycles.

use rustc_hash::FxHashSet;

use super::search::{Visit, proceed};
use crate::base::error::Result;
use crate::xl::compile::Effect;
use crate::xl::compile::ir::{Direction, Relation, RelationKind, SearchStep, TransitiveClosure};
use crate::xl::graph::{EdgeDirection, Graph};
use crate::xl::grow::Run;
use crate::xl::grow::eval::pending::NodeList;
use crate::xl::grow::eval::run::Flow;
use crate::xl::value::{ClassId, NodeId, Value};

/// A depth-first traversal along successor and branch edges. It does not yield its start node.
struct DepthFirstWalk {
    direction: EdgeDirection,
    start: NodeId,
    stack: Vec<NodeId>,
    seen: FxHashSet<NodeId>,
}

impl DepthFirstWalk {
    fn new(graph: &Graph, start: NodeId, direction: EdgeDirection) -> Self {
        let mut walk = DepthFirstWalk {
            direction,
            start,
            stack: Vec::new(),
            seen: FxHashSet::default(),
        };
        walk.descend(graph, start);
        walk
    }

    fn descend(&mut self, graph: &Graph, node: NodeId) {
        let first = self.stack.len();
        let edges = graph.drawn_neighbours(node, self.direction);
        self.stack.extend(edges.map(|(_, node)| node));
        self.stack[first..].reverse();
    }

    fn next(&mut self, graph: &Graph) -> Option<NodeId> {
        loop {
            let node = self.stack.pop()?;
            if node != self.start
                && (!is_junction(graph, node, self.direction) || self.seen.insert(node))
            {
                return Some(node);
            }
        }
    }
}

/// Whether a traversal in this direction can reach the node by more than one edge.
#[inline]
fn is_junction(graph: &Graph, node: NodeId, direction: EdgeDirection) -> bool {
    graph
        .neighbours(node, direction.reversed())
        .nth(1)
        .is_some()
}

impl<'m, 'a> Run<'m, 'a> {
    pub(super) fn closure(
        &mut self,
        closure: &TransitiveClosure,
        rest: &[SearchStep],
        visit: Visit<'_, 'm, 'a>,
    ) -> Result<Flow> {
        self.record_effect(Effect::QueriesGraph, closure.span);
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
        // If the path is one directed edge, only the start and junctions can be reached twice.
        let direction = match &closure.path[..] {
            _ if min > 1 || max.is_some() => None,
            [SearchStep::FollowEdge(edge)] if edge.direction == Direction::Forward => {
                Some(EdgeDirection::Out)
            }
            [SearchStep::FollowEdge(edge)] if edge.direction == Direction::Backward => {
                Some(EdgeDirection::In)
            }
            _ => None,
        };
        let (mut seen, mut yielded) = (FxHashSet::default(), FxHashSet::default());
        let mut stack = vec![(start, 0)];
        while let Some((node, count)) = stack.pop() {
            self.tick()?;
            let may_revisit = node == start
                || direction.is_none_or(|direction| is_junction(&self.graph, node, direction));
            if may_revisit
                && !seen.insert((node, if max.is_some() { count } else { count.min(min) }))
            {
                continue;
            }
            let mut is_result = count >= min;
            let is_back_at_start = direction.is_some() && node == start && count > 0;
            let mut is_end = is_back_at_start || max.is_some_and(|max| count >= max);
            if let Some((slot, until)) = closure.until.as_ref().filter(|_| is_result) {
                self.set_local(*slot, Value::Node(node));
                is_result = self.has_result(until)?;
                is_end |= is_result;
            }
            if !is_end {
                let next_nodes = self.follow_once(closure, node)?;
                stack.extend(
                    next_nodes
                        .into_iter()
                        .rev()
                        .map(|node| (node, count.saturating_add(1))),
                );
            }
            // With an upper bound, paths of several lengths may lead to one node.
            if is_result && (max.is_none() || yielded.insert(node)) {
                proceed!(self.bind_and_continue(closure.to, Value::Node(node), rest, visit));
            }
        }
        Ok(Flow::Next)
    }

    /// The nodes that one repetition of a closure's path leads to.
    #[inline]
    fn follow_once(&mut self, closure: &TransitiveClosure, from: NodeId) -> Result<NodeList> {
        self.set_local(closure.ends[0], Value::Node(from));
        if let [SearchStep::FollowEdge(edge)] = &closure.path[..] {
            return self.neighbours(edge);
        }
        let mut nodes = NodeList::new();
        self.search(&closure.path, &mut |run| {
            nodes.extend(run.node_in(closure.ends[1]));
            Ok(Flow::Next)
        })?;
        Ok(nodes)
    }

    pub(super) fn relation(
        &mut self,
        relation: &Relation,
        rest: &[SearchStep],
        visit: Visit<'_, 'm, 'a>,
    ) -> Result<Flow> {
        self.record_effect(Effect::QueriesGraph, relation.span);
        let Some(start) = self.node_in(relation.from) else {
            return Ok(Flow::Next);
        };
        let (direction, continues_past_match) = match relation.kind {
            RelationKind::Ancestor => (EdgeDirection::In, false),
            RelationKind::Ancestors => (EdgeDirection::In, true),
            RelationKind::NearestDescendants => (EdgeDirection::Out, false),
            RelationKind::Descendants => (EdgeDirection::Out, true),
            RelationKind::Basipetal | RelationKind::Acropetal => {
                return self.traverse(relation, start, rest, visit);
            }
        };
        let mut walk = DepthFirstWalk::new(&self.graph, start, direction);
        while let Some(node) = walk.next(&self.graph) {
            self.tick()?;
            let is_result = self.is_a(node, relation.class);
            if continues_past_match || !is_result {
                walk.descend(&self.graph, node);
            }
            if is_result {
                proceed!(self.bind_and_continue(relation.to, Value::Node(node), rest, visit));
            }
        }
        Ok(Flow::Next)
    }

    #[inline]
    fn is_a(&self, node: NodeId, class: ClassId) -> bool {
        self.program.is_subtype(self.graph.class(node), class)
    }

    /// Traverses the tree formed by the nodes of one class, basipetally (post-order) or acropetally
    /// (pre-order), and binds each node's lists of children.
    fn traverse(
        &mut self,
        relation: &Relation,
        start: NodeId,
        rest: &[SearchStep],
        visit: Visit<'_, 'm, 'a>,
    ) -> Result<Flow> {
        let class = relation.children[0].0;
        let mut seen = FxHashSet::default();
        // A node is popped twice: first to be expanded, then with its lists of children to be
        // visited.
        let mut stack: Vec<(NodeId, Option<Vec<Vec<Value>>>)> = vec![(start, None)];
        while let Some((node, lists)) = stack.pop() {
            if let Some(lists) = lists {
                for (&(_, slot), list) in relation.children.iter().zip(lists) {
                    self.set_local(slot, Value::array(list));
                }
                proceed!(self.bind_and_continue(relation.to, Value::Node(node), rest, visit));
                continue;
            }
            if !seen.insert(node) {
                continue;
            }
            let lists = self.nearest_descendants(relation, node);
            let children: Vec<_> = lists[0]
                .iter()
                .rev()
                .filter_map(Value::node)
                .map(|child| (child, None))
                .collect();
            let second_visit = self.is_a(node, class).then_some((node, Some(lists)));
            if relation.kind == RelationKind::Basipetal {
                stack.extend(second_visit.into_iter().chain(children));
            } else {
                stack.extend(children.into_iter().chain(second_visit));
            }
        }
        Ok(Flow::Next)
    }

    /// A node's descendants, in one list for each of the traversal's classes. The search does not
    /// go below a node of the first class.
    fn nearest_descendants(&self, relation: &Relation, node: NodeId) -> Vec<Vec<Value>> {
        let mut lists = vec![Vec::new(); relation.children.len()];
        let mut walk = DepthFirstWalk::new(&self.graph, node, EdgeDirection::Out);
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
