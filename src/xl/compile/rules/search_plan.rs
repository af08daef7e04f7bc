//! The search planner, which orders the matching of a pattern's nodes. It starts from prebound
//! nodes and follows edges wherever it can, so that scanning a class's extent is the last resort.

use rustc_hash::FxHashSet;

use super::pattern::{
    ClosurePattern, MatchMode, PathPattern, PatternGraph, PatternLink, PatternNode,
};
use crate::base::error::Span;
use crate::base::job::with_stack;
use crate::xl::compile::Compiler;
use crate::xl::compile::program::ir::{
    Direction, Expr, ExtentScan, FollowEdge, Relation, RelationKind, SearchStep, Slot, Stmt,
    TransitiveClosure, TypeTest,
};
use crate::xl::compile::program::types::Type;
use crate::xl::graph::{EdgeBits, EdgeDirection};
use crate::xl::value::ClassId;

/// The maximum number of edges between a scanned pattern node and a rarer one from which the search
/// may start instead.
const MAX_ALTERNATIVE_START_EDGES: usize = 8;

struct SearchPlanner<'p> {
    nodes: Vec<PatternNode>,
    /// The links that are still to be followed.
    links: Vec<PatternLink>,
    /// The pattern nodes that the steps so far have matched.
    bound: Vec<usize>,
    is_bound: Vec<bool>,
    /// Pairs of pattern nodes that may match the same graph node, through a path of length zero.
    foldable: FxHashSet<[usize; 2]>,
    is_noninjective: bool,
    replaced: &'p [Slot],
    steps: Vec<SearchStep>,
}

impl Compiler<'_> {
    /// Plans the search steps for a pattern. The node `start`, if given, is already matched.
    pub(super) fn plan_search(
        &mut self,
        pattern: PatternGraph,
        start: Option<usize>,
        replaced: &[Slot],
    ) -> Vec<SearchStep> {
        let PatternGraph {
            nodes,
            links,
            parts,
            is_noninjective,
            ..
        } = pattern;
        let foldable = links
            .iter()
            .filter(|link| may_fold(&link.path))
            .map(|link| link.ends)
            .collect();
        let is_bound = vec![false; nodes.len()];
        let mut planner = SearchPlanner {
            nodes,
            links,
            bound: Vec::new(),
            is_bound,
            foldable,
            is_noninjective,
            replaced,
            steps: Vec::new(),
        };
        if let Some(start) = start {
            self.test_class(&mut planner, start);
            self.bind(&mut planner, start);
        }
        for (index, part) in parts.into_iter().enumerate() {
            let first_step = planner.steps.len();
            let members: Vec<usize> = (0..planner.nodes.len())
                .filter(|&node| planner.nodes[node].part == index)
                .collect();
            let slots = members
                .iter()
                .flat_map(|&node| slots_bound_by(&planner.nodes[node]));
            let slots = slots.collect();
            planner.steps.extend(part.setup);
            for &node in &members {
                if planner.nodes[node].is_prebound {
                    self.bind(&mut planner, node);
                }
            }
            self.match_part(&mut planner, index, &members);
            planner.steps.extend(part.checks);
            let step = match part.mode {
                MatchMode::All => continue,
                MatchMode::First => SearchStep::First(planner.steps.split_off(first_step)),
                MatchMode::Optional => {
                    SearchStep::Optional(planner.steps.split_off(first_step), slots)
                }
            };
            planner.steps.push(step);
        }
        planner.steps
    }

    fn match_part(&mut self, planner: &mut SearchPlanner<'_>, part: usize, members: &[usize]) {
        loop {
            while let Some((index, from)) = next_link(planner, part) {
                let link = planner.links.remove(index);
                self.follow_link(planner, link, from);
            }
            let mut unbound = members
                .iter()
                .copied()
                .filter(|&node| !planner.is_bound[node]);
            let is_source = |&node: &usize| {
                planner.links.iter().all(|link| {
                    link.ends
                        .iter()
                        .position(|&end| end == node)
                        .is_none_or(|end| {
                            can_follow_from(&link.path, end)
                                || !can_follow_from(&link.path, 1 - end)
                        })
                })
            };
            let typed = unbound
                .clone()
                .filter(|&node| planner.nodes[node].class != self.well_known.node)
                .find(is_source);
            let Some(node) = typed.or(unbound.clone().find(is_source)).or(unbound.next()) else {
                return;
            };
            let PatternNode {
                variable,
                class,
                span,
                ..
            } = planner.nodes[node];
            let alternative_starts = alternative_starts(planner, node, part, self.well_known.node);
            planner.steps.push(SearchStep::ExtentScan(ExtentScan {
                slot: variable.slot,
                class,
                alternative_starts,
                span,
            }));
            self.bind(planner, node);
        }
    }

    fn test_class(&self, planner: &mut SearchPlanner<'_>, node: usize) {
        let PatternNode {
            variable, class, ..
        } = planner.nodes[node];
        if class != self.well_known.node {
            planner.steps.push(SearchStep::Filter(Expr::InstanceOf(
                Box::new(Expr::Local(variable.slot)),
                TypeTest::Class(class),
            )));
        }
    }

    /// Marks a pattern node as matched, and emits its checks: injectivity, that no rule has
    /// replaced it, and its arguments.
    fn bind(&self, planner: &mut SearchPlanner<'_>, index: usize) {
        let node = &planner.nodes[index];
        let may_equal = |&&other: &&usize| {
            let other_node = &planner.nodes[other];
            let are_both_prebound = other_node.is_prebound && node.is_prebound;
            !other_node.is_anonymous
                && !are_both_prebound
                && self.may_overlap(Type::class(node.class), Type::class(other_node.class))
                && !planner.foldable.contains(&[index, other])
                && !planner.foldable.contains(&[other, index])
        };
        if !node.is_anonymous && !planner.is_noninjective {
            let distinct_from = planner.bound.iter().rev().filter(may_equal);
            let distinct_from: Vec<Slot> = distinct_from
                .map(|&other| planner.nodes[other].variable.slot)
                .collect();
            if !distinct_from.is_empty() {
                planner
                    .steps
                    .push(SearchStep::Distinct(node.variable.slot, distinct_from));
            }
        }
        if planner.replaced.contains(&node.variable.slot) {
            planner
                .steps
                .push(SearchStep::Unreplaced(node.variable.slot));
        }
        planner.steps.append(&mut planner.nodes[index].steps);
        planner.bound.push(index);
        planner.is_bound[index] = true;
    }

    /// Emits the steps that follow `link` from its end with the index `start`.
    fn follow_link(&mut self, planner: &mut SearchPlanner<'_>, link: PatternLink, start: usize) {
        let target = link.ends[1 - start];
        let (from, span) = (planner.nodes[link.ends[start]].variable.slot, link.span);
        let PatternNode {
            variable, class, ..
        } = planner.nodes[target];
        let is_check = planner.is_bound[target];
        let to = if is_check {
            self.current.temporary(variable.ty).slot
        } else {
            variable.slot
        };
        let copy = |to, from| SearchStep::Do(Stmt::Expr(Expr::store(to, Expr::Local(from))));
        let mut steps = match link.path {
            PathPattern::Identity => vec![copy(to, from)],
            PathPattern::Edge(mask, direction) => {
                let direction = if start == 0 {
                    direction
                } else {
                    reversed(direction)
                };
                vec![SearchStep::FollowEdge(FollowEdge {
                    from,
                    to,
                    mask,
                    direction,
                    span,
                })]
            }
            PathPattern::Closure(closure) => vec![with_stack(|| {
                self.plan_closure(*closure, [from, to], start, span)
            })],
            PathPattern::Relation(kind, children, source_end) => {
                let kind = if source_end == start {
                    kind
                } else {
                    RelationKind::Ancestors
                };
                vec![SearchStep::Relation(Box::new(Relation {
                    kind,
                    from,
                    to,
                    class,
                    children,
                    span,
                }))]
            }
            PathPattern::Method(mut steps, [source, result], _) => {
                steps.insert(0, copy(source, from));
                let exists = Expr::InstanceOf(
                    Box::new(Expr::Local(result)),
                    TypeTest::Class(self.well_known.node),
                );
                steps.extend([SearchStep::Filter(exists), copy(to, result)]);
                steps
            }
            PathPattern::Predicate(test, slots) => {
                let ends = link.ends.map(|node| planner.nodes[node].variable.slot);
                planner.steps.extend([
                    copy(slots[0], ends[0]),
                    copy(slots[1], ends[1]),
                    SearchStep::Filter(test),
                ]);
                return;
            }
        };
        if is_check {
            steps.push(SearchStep::Filter(Expr::XlEq(Box::new([
                Expr::Local(to),
                Expr::Local(variable.slot),
            ]))));
            return planner.steps.push(SearchStep::First(steps));
        }
        planner.steps.extend(steps);
        self.test_class(planner, target);
        self.bind(planner, target);
    }

    fn plan_closure(
        &mut self,
        closure: ClosurePattern,
        [from, to]: [Slot; 2],
        start: usize,
        span: Span,
    ) -> SearchStep {
        let ClosurePattern {
            path,
            last,
            min,
            max,
            is_reversed,
            until,
        } = closure;
        let nodes = if (start == 1) == is_reversed {
            [0, last]
        } else {
            [last, 0]
        };
        let ends = nodes.map(|node| path.nodes[node].variable.slot);
        let path = self.plan_search(path, Some(nodes[0]), &[]);
        let until = until.map(|until| {
            (
                until.nodes[0].variable.slot,
                self.plan_search(until, Some(0), &[]),
            )
        });
        SearchStep::Closure(Box::new(TransitiveClosure {
            from,
            to,
            ends,
            path,
            min,
            max,
            until,
            span,
        }))
    }
}

/// The slots that a pattern node binds: its own, and those of its pattern arguments.
fn slots_bound_by(node: &PatternNode) -> impl Iterator<Item = Slot> {
    let argument_slots = node.steps.iter().filter_map(|step| match step {
        SearchStep::Do(Stmt::Expr(Expr::SetLocal(slot, _))) => Some(*slot),
        _ => None,
    });
    argument_slots.chain([node.variable.slot])
}

/// Whether a path may have length zero, so that both its ends match the same graph node.
fn may_fold(path: &PathPattern) -> bool {
    match path {
        PathPattern::Identity
        | PathPattern::Relation(RelationKind::Basipetal | RelationKind::Acropetal, ..) => true,
        PathPattern::Closure(closure) => closure.min.constant().is_none_or(|min| min.int() == 0),
        _ => false,
    }
}

/// Whether a path can be followed from the end with the index `end`.
fn can_follow_from(path: &PathPattern, end: usize) -> bool {
    match path {
        PathPattern::Identity
        | PathPattern::Edge(..)
        | PathPattern::Relation(RelationKind::Descendants, ..) => true,
        PathPattern::Closure(closure) => {
            // A repeat count or a stop condition may use variables that the first end binds.
            let mut counts = closure.max.iter().chain([&closure.min]);
            let is_fixed = counts.all(|it| it.constant().is_some()) && closure.until.is_none();
            end == 0 || (is_fixed && closure.path.parts.len() == 1)
        }
        PathPattern::Relation(.., source_end) | PathPattern::Method(.., source_end) => {
            end == *source_end
        }
        PathPattern::Predicate(..) => false,
    }
}

/// The next link to follow, and the index of the end to start from.
fn next_link(planner: &SearchPlanner<'_>, part: usize) -> Option<(usize, usize)> {
    planner.links.iter().enumerate().find_map(|(index, link)| {
        // A plain edge that is written in a later part may be used to match this part.
        let is_plain = matches!(link.path, PathPattern::Edge(Expr::Constant(_), _));
        let joins_earlier = link
            .ends
            .iter()
            .all(|&node| planner.nodes[node].part <= part);
        if link.part > part && !(is_plain && joins_earlier) {
            return None;
        }
        let is_bound = link.ends.map(|node| planner.is_bound[node]);
        let start = (0..2).find(|&end| is_bound[end] && can_follow_from(&link.path, end));
        Some((index, start.or((is_bound == [true; 2]).then_some(0))?))
    })
}

/// Computes `ExtentScan::alternative_starts` for the pattern node `start`, by a breadth-first
/// search along edges with constant masks.
fn alternative_starts(
    planner: &SearchPlanner<'_>,
    start: usize,
    part: usize,
    node_class: ClassId,
) -> Vec<(ClassId, Vec<(EdgeDirection, EdgeBits)>)> {
    let mut found = vec![(start, Vec::new())];
    let mut next = 0;
    while let Some((node, route)) = found.get(next).cloned() {
        next += 1;
        for link in planner
            .links
            .iter()
            .filter(|link| link.part == part && route.len() < MAX_ALTERNATIVE_START_EDGES)
        {
            let Some(end) = link.ends.iter().position(|&end| end == node) else {
                continue;
            };
            let PathPattern::Edge(Expr::Constant(mask), direction) = &link.path else {
                continue;
            };
            let edge_direction = match if end == 1 {
                *direction
            } else {
                reversed(*direction)
            } {
                Direction::Forward => EdgeDirection::Out,
                Direction::Backward => EdgeDirection::In,
                _ => continue,
            };
            let other = link.ends[1 - end];
            if found.iter().all(|&(seen, _)| seen != other) {
                found.push((
                    other,
                    [&[(edge_direction, EdgeBits(mask.int() as u32))], &route[..]].concat(),
                ));
            }
        }
    }
    let routes = found
        .into_iter()
        .map(|(node, route)| (planner.nodes[node].class, route));
    routes
        .filter(|&(class, _)| class != node_class && class != planner.nodes[start].class)
        .collect()
}

fn reversed(direction: Direction) -> Direction {
    match direction {
        Direction::Forward => Direction::Backward,
        Direction::Backward => Direction::Forward,
        both => both,
    }
}
