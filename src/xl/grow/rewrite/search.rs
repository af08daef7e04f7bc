//! Runs a search: generators, and the matching of patterns, by backtracking.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::base::error::{Result, Span};
use crate::base::job::with_stack;
use crate::xl::compile::code::{Direction, Expr, Extent, Follow, Slot, Step};
use crate::xl::compile::{Effect, Program, mode};
use crate::xl::graph::{EdgeBits, Heading, flag};
use crate::xl::grow::Run;
use crate::xl::grow::eval::pending::Nodes;
use crate::xl::grow::eval::run::Flow;
use crate::xl::value::{ClassId, NodeId, Value};

/// What is done with each result.
pub(crate) type Visit<'v, 'm, 'a> = &'v mut dyn FnMut(&mut Run<'m, 'a>) -> Result<Flow>;

/// Gives up the flow of a function unless it is to go on.
macro_rules! proceed {
    ($flow:expr) => {
        match $flow? {
            Flow::Next => {}
            flow => return Ok(flow),
        }
    };
}
pub(crate) use proceed;

impl<'m, 'a> Run<'m, 'a> {
    pub(crate) fn search(&mut self, mut steps: &[Step], visit: Visit<'_, 'm, 'a>) -> Result<Flow> {
        while let Some((step, rest)) = steps.split_first() {
            let goes_on = match step {
                Step::Do(statement) => self.execute(statement)? == Flow::Next,
                Step::Filter(condition) => self.test(condition)?,
                Step::Unreplaced(slot) => !self.is_excluded(*slot),
                Step::Distinct(slot, others) => {
                    let node = self.node_in(*slot);
                    !self.is_injective || others.iter().all(|&other| self.node_in(other) != node)
                }
                Step::First(inner) => with_stack(|| self.has_result(inner))?,
                _ if rest.len() < 4 => return self.branch(step, rest, visit),
                _ => return with_stack(|| self.branch(step, rest, visit)),
            };
            if !goes_on {
                return Ok(Flow::Next);
            }
            steps = rest;
        }
        visit(self)
    }

    /// Leaves the first result, if there is one, in the variables.
    pub(super) fn has_result(&mut self, steps: &[Step]) -> Result<bool> {
        Ok(self.search(steps, &mut |_| Ok(Flow::Stop))? == Flow::Stop)
    }

    #[inline]
    pub(super) fn is_excluded(&self, slot: Slot) -> bool {
        self.mode & mode::EXCLUDE_DELETED != 0
            && self
                .node_in(slot)
                .is_some_and(|node| self.graph.has(node, flag::DELETED))
    }

    /// Runs a step that may have several results.
    fn branch(&mut self, step: &Step, rest: &[Step], visit: Visit<'_, 'm, 'a>) -> Result<Flow> {
        match step {
            Step::Range(slot, bounds, span) => self.range(*slot, bounds, *span, rest, visit),
            Step::Elements(slot, array, span) => self.elements(*slot, array, *span, rest, visit),
            Step::Apply(passes, span) => {
                for _ in 0..self.eval(passes)?.long() {
                    self.derive_at(*span)?;
                    proceed!(self.search(rest, visit));
                }
                self.derive_at(*span).map(|()| Flow::Next)
            }
            Step::Optional(inner, slots) => {
                let mut is_found = false;
                proceed!(with_stack(|| self.search(inner, &mut |run| {
                    is_found = true;
                    with_stack(|| run.search(rest, visit))
                })));
                if is_found {
                    return Ok(Flow::Next);
                }
                slots
                    .iter()
                    .for_each(|&slot| self.set_local(slot, Value::Null));
                self.search(rest, visit)
            }
            _ => {
                self.graph.begin_reading();
                let flow = match step {
                    Step::Extent(extent) => self.extent(extent, rest, visit),
                    Step::Follow(follow) => self.follow(follow, rest, visit),
                    Step::Closure(closure) => with_stack(|| self.closure(closure, rest, visit)),
                    Step::Relation(relation) => self.relation(relation, rest, visit),
                    _ => Ok(Flow::Next),
                };
                self.graph.end_reading();
                flow
            }
        }
    }

    /// Goes on with one result of a step.
    #[inline]
    pub(crate) fn offer(
        &mut self,
        slot: Slot,
        value: Value,
        rest: &[Step],
        visit: Visit<'_, 'm, 'a>,
    ) -> Result<Flow> {
        self.tick()?;
        self.set_local(slot, value);
        self.search(rest, visit)
    }

    fn range(
        &mut self,
        slot: Slot,
        bounds: &[Expr; 2],
        span: Span,
        rest: &[Step],
        visit: Visit<'_, 'm, 'a>,
    ) -> Result<Flow> {
        let (first, last) = (self.eval(&bounds[0])?, self.eval(&bounds[1])?);
        for number in first.long()..=last.long() {
            let value = if let Value::Long(_) = first {
                Value::Long(number)
            } else {
                Value::Int(number as i32)
            };
            proceed!(
                self.offer(slot, value, rest, visit)
                    .map_err(|error| error.at(span))
            );
        }
        Ok(Flow::Next)
    }

    fn elements(
        &mut self,
        slot: Slot,
        array: &Expr,
        span: Span,
        rest: &[Step],
        visit: Visit<'_, 'm, 'a>,
    ) -> Result<Flow> {
        let array = self.eval(array)?;
        let Value::Array(items) = &array else {
            return Err(self.null_error(span));
        };
        // On the stack, its nodes are safe from being collected.
        self.stack.push(array.clone());
        let (mut flow, length) = (Ok(Flow::Next), items.borrow().len());
        for index in 0..length {
            let Some(item) = items.borrow().get(index).cloned() else {
                break;
            };
            flow = self.offer(slot, item, rest, visit);
            if !matches!(flow, Ok(Flow::Next)) {
                break;
            }
        }
        self.stack.pop();
        flow
    }

    fn extent(&mut self, extent: &Extent, rest: &[Step], visit: Visit<'_, 'm, 'a>) -> Result<Flow> {
        self.note(Effect::Queries, extent.span);
        let family = self.family(extent.class);
        if let Some(nodes) = self.by_shortcut(extent, &family) {
            for node in nodes {
                proceed!(self.offer(extent.slot, Value::Node(node), rest, visit));
            }
            return Ok(Flow::Next);
        }
        let lengths: SmallVec<[usize; 8]> = family
            .iter()
            .map(|&class| self.graph.extent(class).len())
            .collect();
        for (&class, length) in family.iter().zip(lengths) {
            for index in (0..length).rev() {
                let node = self.graph.extent(class)[index];
                if self.graph.is_live(node) {
                    proceed!(self.offer(extent.slot, Value::Node(node), rest, visit));
                }
            }
        }
        Ok(Flow::Next)
    }

    /// The nodes of an extent that may match, in order, if a much rarer class leads to them.
    fn by_shortcut(&mut self, extent: &Extent, family: &[ClassId]) -> Option<Vec<NodeId>> {
        const WORTHWHILE: usize = 8;
        let routes = extent.shortcuts.iter().map(|(class, route)| {
            let rivals = self.family(*class);
            (self.population(&rivals), rivals, route)
        });
        let (count, rivals, route) = routes.min_by_key(|route| route.0)?;
        if (count + 1) * WORTHWHILE > self.population(family) {
            return None;
        }
        let graph = &self.graph;
        let mut nodes: Vec<NodeId> = rivals
            .iter()
            .flat_map(|&class| graph.extent(class))
            .copied()
            .collect();
        nodes.retain(|&node| graph.is_live(node));
        for &(heading, mask) in route {
            let edges = nodes
                .iter()
                .flat_map(|&node| graph.neighbours(node, heading));
            nodes = edges
                .filter(|(bits, _)| bits.intersects(mask))
                .map(|(_, node)| node)
                .collect();
            nodes.sort_unstable();
            nodes.dedup();
        }
        let rank = |node| family.iter().position(|&class| class == graph.class(node));
        nodes.retain(|&node| graph.is_live(node) && rank(node).is_some());
        nodes.sort_by_cached_key(|&node| (rank(node), graph.match_order(node)));
        Some(nodes)
    }

    pub(crate) fn population(&self, family: &[ClassId]) -> usize {
        family
            .iter()
            .map(|&class| self.graph.population(class))
            .sum()
    }

    /// The classes in the graph that are or extend one: each before its subclasses, and those in
    /// the order in which they came.
    pub(crate) fn family(&mut self, of: ClassId) -> Rc<[ClassId]> {
        let (program, classes) = (self.program, self.graph.classes());
        if let Some((_, family)) = self
            .families
            .get(&of)
            .filter(|cached| cached.0 == classes.len())
        {
            return family.clone();
        }
        let mut family: Vec<ClassId> = classes
            .iter()
            .copied()
            .filter(|&class| program.is_subtype(class, of))
            .collect();
        if family.len() > 1 {
            sort_by_arrival(&mut family, classes, program);
        }
        let entry = (classes.len(), Rc::from(family));
        self.families.entry(of).insert_entry(entry).get().1.clone()
    }

    fn follow(&mut self, follow: &Follow, rest: &[Step], visit: Visit<'_, 'm, 'a>) -> Result<Flow> {
        self.note(Effect::Queries, follow.span);
        for node in self.neighbours(follow)? {
            proceed!(self.offer(follow.to, Value::Node(node), rest, visit));
        }
        Ok(Flow::Next)
    }

    #[inline]
    pub(crate) fn neighbours(&mut self, follow: &Follow) -> Result<Nodes> {
        let mask = EdgeBits(self.eval(&follow.mask)?.int() as u32);
        let Some(from) = self.node_in(follow.from) else {
            return Ok(Nodes::new());
        };
        let graph = &self.graph;
        let along = |heading| {
            graph
                .neighbours(from, heading)
                .filter(|(bits, _)| bits.intersects(mask))
                .map(|(_, node)| node)
        };
        let leads_to = |a, b| graph.bits_between(a, b).intersects(mask);
        Ok(match follow.direction {
            Direction::Forward => along(Heading::Out).collect(),
            Direction::Backward => along(Heading::In).collect(),
            Direction::Either => along(Heading::Out)
                .chain(along(Heading::In).filter(|&node| !leads_to(from, node)))
                .collect(),
            Direction::Both => along(Heading::Out)
                .filter(|&node| leads_to(node, from))
                .collect(),
        })
    }
}

/// Sorts classes by when the first node of each of their bases came, from the most general on.
fn sort_by_arrival(family: &mut [ClassId], arrived: &[ClassId], program: &Program) {
    let mut arrivals = FxHashMap::default();
    for (index, &class) in arrived.iter().enumerate() {
        for supertype in &program.class(class).supertypes {
            arrivals.entry(supertype).or_insert(index);
        }
    }
    family.sort_by_cached_key(|&class| {
        let lineage = std::iter::successors(Some(class), |&class| program.class(class).base);
        let mut key: Vec<_> = lineage.map(|base| arrivals[&base]).collect();
        key.reverse();
        key
    });
}
