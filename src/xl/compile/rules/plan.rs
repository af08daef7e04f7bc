//! Orders the search for a pattern: from the nodes that are given if there are any, and along
//! edges wherever it can, so that a class's whole extent is only the last resort.

use rustc_hash::FxHashSet;

use super::pattern::{Link, Matches, Path, Pattern, Repeated, Term};
use crate::base::error::Span;
use crate::base::job::with_stack;
use crate::xl::compile::Compiler;
use crate::xl::compile::program::code::{
    Closure, Direction, Expr, Extent, Follow, Kinship, Relation, Slot, Step, Stmt, Test,
};
use crate::xl::compile::program::types::Type;
use crate::xl::graph::{EdgeBits, Heading};
use crate::xl::value::ClassId;

/// The most edges between a pattern's first node and a rarer one from which it can be found.
const LONGEST_SHORTCUT: usize = 8;

struct Plan<'p> {
    terms: Vec<Term>,
    /// Those still to be followed.
    links: Vec<Link>,
    /// The terms that the steps so far have matched.
    bound: Vec<usize>,
    is_bound: Vec<bool>,
    /// Pairs of terms that a path of no length may make one node.
    foldable: FxHashSet<[usize; 2]>,
    is_noninjective: bool,
    replaced: &'p [Slot],
    steps: Vec<Step>,
}

impl Compiler<'_> {
    /// The search for a pattern, whose term `start` is matched already.
    pub(super) fn plan(
        &mut self,
        pattern: Pattern,
        start: Option<usize>,
        replaced: &[Slot],
    ) -> Vec<Step> {
        let Pattern {
            terms,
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
        let is_bound = vec![false; terms.len()];
        let mut plan = Plan {
            terms,
            links,
            bound: Vec::new(),
            is_bound,
            foldable,
            is_noninjective,
            replaced,
            steps: Vec::new(),
        };
        if let Some(start) = start {
            self.test_class(&mut plan, start);
            self.bind(&mut plan, start);
        }
        for (index, part) in parts.into_iter().enumerate() {
            let first_step = plan.steps.len();
            let members: Vec<usize> = (0..plan.terms.len())
                .filter(|&term| plan.terms[term].part == index)
                .collect();
            let slots = members.iter().flat_map(|&term| bound_by(&plan.terms[term]));
            let slots = slots.collect();
            plan.steps.extend(part.setup);
            for &term in &members {
                if plan.terms[term].is_given {
                    self.bind(&mut plan, term);
                }
            }
            self.match_part(&mut plan, index, &members);
            plan.steps.extend(part.checks);
            let step = match part.matches {
                Matches::All => continue,
                Matches::First => Step::First(plan.steps.split_off(first_step)),
                Matches::Optional => Step::Optional(plan.steps.split_off(first_step), slots),
            };
            plan.steps.push(step);
        }
        plan.steps
    }

    fn match_part(&mut self, plan: &mut Plan<'_>, part: usize, members: &[usize]) {
        loop {
            while let Some((index, from)) = next_link(plan, part) {
                let link = plan.links.remove(index);
                self.follow(plan, link, from);
            }
            let mut free = members.iter().copied().filter(|&term| !plan.is_bound[term]);
            let is_source = |&term: &usize| {
                plan.links.iter().all(|link| {
                    link.ends
                        .iter()
                        .position(|&end| end == term)
                        .is_none_or(|end| {
                            leads_from(&link.path, end) || !leads_from(&link.path, 1 - end)
                        })
                })
            };
            let typed = free
                .clone()
                .filter(|&term| plan.terms[term].class != self.known.node)
                .find(is_source);
            let Some(term) = typed.or(free.clone().find(is_source)).or(free.next()) else {
                return;
            };
            let Term {
                variable,
                class,
                span,
                ..
            } = plan.terms[term];
            let shortcuts = shortcuts(plan, term, part, self.known.node);
            plan.steps.push(Step::Extent(Extent {
                slot: variable.slot,
                class,
                shortcuts,
                span,
            }));
            self.bind(plan, term);
        }
    }

    fn test_class(&self, plan: &mut Plan<'_>, term: usize) {
        let Term {
            variable, class, ..
        } = plan.terms[term];
        if class != self.known.node {
            plan.steps.push(Step::Filter(Expr::Is(
                Box::new(Expr::Local(variable.slot)),
                Test::Class(class),
            )));
        }
    }

    fn bind(&self, plan: &mut Plan<'_>, index: usize) {
        let term = &plan.terms[index];
        let may_equal = |&&other: &&usize| {
            let rival = &plan.terms[other];
            let are_both_given = rival.is_given && term.is_given;
            !rival.is_anonymous
                && !are_both_given
                && self.may_overlap(Type::class(term.class), Type::class(rival.class))
                && !plan.foldable.contains(&[index, other])
                && !plan.foldable.contains(&[other, index])
        };
        if !term.is_anonymous && !plan.is_noninjective {
            let rivals = plan.bound.iter().rev().filter(may_equal);
            let rivals: Vec<Slot> = rivals
                .map(|&other| plan.terms[other].variable.slot)
                .collect();
            if !rivals.is_empty() {
                plan.steps.push(Step::Distinct(term.variable.slot, rivals));
            }
        }
        if plan.replaced.contains(&term.variable.slot) {
            plan.steps.push(Step::Unreplaced(term.variable.slot));
        }
        plan.steps.append(&mut plan.terms[index].steps);
        plan.bound.push(index);
        plan.is_bound[index] = true;
    }

    /// Follows a link from its end with the index `start`.
    fn follow(&mut self, plan: &mut Plan<'_>, link: Link, start: usize) {
        let target = link.ends[1 - start];
        let (from, span) = (plan.terms[link.ends[start]].variable.slot, link.span);
        let Term {
            variable, class, ..
        } = plan.terms[target];
        let is_check = plan.is_bound[target];
        let to = if is_check {
            self.frame.temporary(variable.ty).slot
        } else {
            variable.slot
        };
        let copy = |to, from| Step::Do(Stmt::Expr(Expr::store(to, Expr::Local(from))));
        let mut steps = match link.path {
            Path::Same => vec![copy(to, from)],
            Path::Edge(mask, direction) => {
                let direction = if start == 0 {
                    direction
                } else {
                    reversed(direction)
                };
                vec![Step::Follow(Follow {
                    from,
                    to,
                    mask,
                    direction,
                    span,
                })]
            }
            Path::Closure(repeated) => vec![with_stack(|| {
                self.closure(*repeated, [from, to], start, span)
            })],
            Path::Relation(kind, children, natural) => {
                let kind = if natural == start {
                    kind
                } else {
                    Kinship::Ancestors
                };
                vec![Step::Relation(Box::new(Relation {
                    kind,
                    from,
                    to,
                    class,
                    children,
                    span,
                }))]
            }
            Path::Method(mut steps, [source, result], _) => {
                steps.insert(0, copy(source, from));
                let exists = Expr::Is(Box::new(Expr::Local(result)), Test::Class(self.known.node));
                steps.extend([Step::Filter(exists), copy(to, result)]);
                steps
            }
            Path::Test(test, slots) => {
                let ends = link.ends.map(|term| plan.terms[term].variable.slot);
                plan.steps.extend([
                    copy(slots[0], ends[0]),
                    copy(slots[1], ends[1]),
                    Step::Filter(test),
                ]);
                return;
            }
        };
        if is_check {
            steps.push(Step::Filter(Expr::Same(Box::new([
                Expr::Local(to),
                Expr::Local(variable.slot),
            ]))));
            return plan.steps.push(Step::First(steps));
        }
        plan.steps.extend(steps);
        self.test_class(plan, target);
        self.bind(plan, target);
    }

    fn closure(
        &mut self,
        repeated: Repeated,
        [from, to]: [Slot; 2],
        start: usize,
        span: Span,
    ) -> Step {
        let Repeated {
            path,
            last,
            min,
            max,
            is_reversed,
            until,
        } = repeated;
        let terms = if (start == 1) == is_reversed {
            [0, last]
        } else {
            [last, 0]
        };
        let ends = terms.map(|term| path.terms[term].variable.slot);
        let path = self.plan(path, Some(terms[0]), &[]);
        let until =
            until.map(|until| (until.terms[0].variable.slot, self.plan(until, Some(0), &[])));
        Step::Closure(Box::new(Closure {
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

/// A term's own variable, and those of its positions.
fn bound_by(term: &Term) -> impl Iterator<Item = Slot> {
    let positions = term.steps.iter().filter_map(|step| match step {
        Step::Do(Stmt::Expr(Expr::SetLocal(slot, _))) => Some(*slot),
        _ => None,
    });
    positions.chain([term.variable.slot])
}

fn may_fold(path: &Path) -> bool {
    match path {
        Path::Same | Path::Relation(Kinship::Basipetal | Kinship::Acropetal, ..) => true,
        Path::Closure(repeated) => repeated.min.constant().is_none_or(|min| min.int() == 0),
        _ => false,
    }
}

/// Whether a path can be followed from its end with this index.
fn leads_from(path: &Path, end: usize) -> bool {
    match path {
        Path::Same | Path::Edge(..) | Path::Relation(Kinship::Descendants, ..) => true,
        Path::Closure(repeated) => {
            // A count or a condition may use what the first end binds.
            let mut counts = repeated.max.iter().chain([&repeated.min]);
            let is_fixed = counts.all(|it| it.constant().is_some()) && repeated.until.is_none();
            end == 0 || (is_fixed && repeated.path.parts.len() == 1)
        }
        Path::Relation(.., natural) | Path::Method(.., natural) => end == *natural,
        Path::Test(..) => false,
    }
}

/// The next link to follow, and the index of the end to start from.
fn next_link(plan: &Plan<'_>, part: usize) -> Option<(usize, usize)> {
    plan.links.iter().enumerate().find_map(|(index, link)| {
        // An edge that is written in a later part may serve this one.
        let is_plain = matches!(link.path, Path::Edge(Expr::Constant(_), _));
        let joins_earlier = link.ends.iter().all(|&term| plan.terms[term].part <= part);
        if link.part > part && !(is_plain && joins_earlier) {
            return None;
        }
        let is_bound = link.ends.map(|term| plan.is_bound[term]);
        let start = (0..2).find(|&end| is_bound[end] && leads_from(&link.path, end));
        Some((index, start.or((is_bound == [true; 2]).then_some(0))?))
    })
}

fn shortcuts(
    plan: &Plan<'_>,
    start: usize,
    part: usize,
    any: ClassId,
) -> Vec<(ClassId, Vec<(Heading, EdgeBits)>)> {
    let mut found = vec![(start, Vec::new())];
    let mut next = 0;
    while let Some((term, route)) = found.get(next).cloned() {
        next += 1;
        for link in plan
            .links
            .iter()
            .filter(|link| link.part == part && route.len() < LONGEST_SHORTCUT)
        {
            let Some(end) = link.ends.iter().position(|&end| end == term) else {
                continue;
            };
            let Path::Edge(Expr::Constant(mask), direction) = &link.path else {
                continue;
            };
            let heading = match if end == 1 {
                *direction
            } else {
                reversed(*direction)
            } {
                Direction::Forward => Heading::Out,
                Direction::Backward => Heading::In,
                _ => continue,
            };
            let other = link.ends[1 - end];
            if found.iter().all(|&(seen, _)| seen != other) {
                found.push((
                    other,
                    [&[(heading, EdgeBits(mask.int() as u32))], &route[..]].concat(),
                ));
            }
        }
    }
    let routes = found
        .into_iter()
        .map(|(term, route)| (plan.terms[term].class, route));
    routes
        .filter(|&(class, _)| class != any && class != plan.terms[start].class)
        .collect()
}

fn reversed(direction: Direction) -> Direction {
    match direction {
        Direction::Forward => Direction::Backward,
        Direction::Backward => Direction::Forward,
        both => both,
    }
}
