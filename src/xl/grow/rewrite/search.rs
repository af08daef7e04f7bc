//! Pattern matching and generator expressions, by backtracking search.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::base::error::{Result, Span};
use crate::base::job::with_stack;
use crate::xl::compile::ir::{Direction, Expr, ExtentScan, FollowEdge, SearchStep, Slot};
use crate::xl::compile::{Effect, Program, mode};
use crate::xl::graph::{EdgeBits, EdgeDirection, flag};
use crate::xl::grow::Run;
use crate::xl::grow::eval::pending::NodeList;
use crate::xl::grow::eval::run::Flow;
use crate::xl::value::{ClassId, NodeId, Value};

/// The callback that runs for each result of a search.
pub(crate) type Visit<'v, 'm, 'a> = &'v mut dyn FnMut(&mut Run<'m, 'a>) -> Result<Flow>;

/// Like `?` for a [`Flow`]: returns from the enclosing function unless the flow is `Flow::Next`.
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
    /// Runs `steps` with backtracking, and calls `visit` for each result.
    pub(crate) fn search(
        &mut self,
        mut steps: &[SearchStep],
        visit: Visit<'_, 'm, 'a>,
    ) -> Result<Flow> {
        while let Some((step, rest)) = steps.split_first() {
            let succeeded = match step {
                SearchStep::Do(statement) => self.execute(statement)? == Flow::Next,
                SearchStep::Filter(condition) => self.eval_condition(condition)?,
                SearchStep::Unreplaced(slot) => !self.is_excluded(*slot),
                SearchStep::Distinct(slot, others) => {
                    let node = self.node_in(*slot);
                    !self.is_injective || others.iter().all(|&other| self.node_in(other) != node)
                }
                SearchStep::First(inner) => with_stack(|| self.has_result(inner))?,
                _ if rest.len() < 4 => return self.choice_point(step, rest, visit),
                _ => return with_stack(|| self.choice_point(step, rest, visit)),
            };
            if !succeeded {
                return Ok(Flow::Next);
            }
            steps = rest;
        }
        visit(self)
    }

    /// Whether the search has a result. The first result stays bound in the variables.
    pub(super) fn has_result(&mut self, steps: &[SearchStep]) -> Result<bool> {
        Ok(self.search(steps, &mut |_| Ok(Flow::Stop))? == Flow::Stop)
    }

    /// Whether the node in `slot` may not match, because an earlier match in this derivation
    /// replaces it.
    #[inline]
    pub(super) fn is_excluded(&self, slot: Slot) -> bool {
        self.mode & mode::EXCLUDE_DELETED != 0
            && self
                .node_in(slot)
                .is_some_and(|node| self.graph.has_any_flag(node, flag::DELETED))
    }

    /// Runs a step that may have several results.
    fn choice_point(
        &mut self,
        step: &SearchStep,
        rest: &[SearchStep],
        visit: Visit<'_, 'm, 'a>,
    ) -> Result<Flow> {
        match step {
            SearchStep::Range(slot, bounds, span) => self.range(*slot, bounds, *span, rest, visit),
            SearchStep::Elements(slot, array, span) => {
                self.elements(*slot, array, *span, rest, visit)
            }
            SearchStep::Apply(passes, span) => {
                for _ in 0..self.eval(passes)?.long() {
                    self.derive_at(*span)?;
                    proceed!(self.search(rest, visit));
                }
                self.derive_at(*span).map(|()| Flow::Next)
            }
            SearchStep::Optional(inner, slots) => {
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
                self.graph.begin_query();
                let flow = match step {
                    SearchStep::ExtentScan(extent) => self.scan_extent(extent, rest, visit),
                    SearchStep::FollowEdge(follow) => self.follow(follow, rest, visit),
                    SearchStep::Closure(closure) => {
                        with_stack(|| self.closure(closure, rest, visit))
                    }
                    SearchStep::Relation(relation) => self.relation(relation, rest, visit),
                    _ => Ok(Flow::Next),
                };
                self.graph.end_query();
                flow
            }
        }
    }

    /// Binds one result of a step to `slot`, and runs the remaining steps.
    #[inline]
    pub(crate) fn bind_and_continue(
        &mut self,
        slot: Slot,
        value: Value,
        rest: &[SearchStep],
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
        rest: &[SearchStep],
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
                self.bind_and_continue(slot, value, rest, visit)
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
        rest: &[SearchStep],
        visit: Visit<'_, 'm, 'a>,
    ) -> Result<Flow> {
        let array = self.eval(array)?;
        let Value::Array(items) = &array else {
            return Err(self.null_error(span));
        };
        // Root the array on the stack, so that its nodes are not garbage-collected.
        self.stack.push(array.clone());
        let (mut flow, length) = (Ok(Flow::Next), items.borrow().len());
        for index in 0..length {
            let Some(item) = items.borrow().get(index).cloned() else {
                break;
            };
            flow = self.bind_and_continue(slot, item, rest, visit);
            if !matches!(flow, Ok(Flow::Next)) {
                break;
            }
        }
        self.stack.pop();
        flow
    }

    fn scan_extent(
        &mut self,
        extent: &ExtentScan,
        rest: &[SearchStep],
        visit: Visit<'_, 'm, 'a>,
    ) -> Result<Flow> {
        self.record_effect(Effect::QueriesGraph, extent.span);
        let classes = self.extent_classes(extent.class);
        if let Some(nodes) = self.candidates_from_rare_class(extent, &classes) {
            for node in nodes {
                proceed!(self.bind_and_continue(extent.slot, Value::Node(node), rest, visit));
            }
            return Ok(Flow::Next);
        }
        let lengths: SmallVec<[usize; 8]> = classes
            .iter()
            .map(|&class| self.graph.extent(class).len())
            .collect();
        for (&class, length) in classes.iter().zip(lengths) {
            for index in (0..length).rev() {
                let node = self.graph.extent(class)[index];
                if self.graph.is_live(node) {
                    proceed!(self.bind_and_continue(extent.slot, Value::Node(node), rest, visit));
                }
            }
        }
        Ok(Flow::Next)
    }

    /// The extent's candidate nodes in match order, found by following edges from a much rarer
    /// class in the pattern. `None` if no class is rare enough.
    fn candidates_from_rare_class(
        &mut self,
        extent: &ExtentScan,
        classes: &[ClassId],
    ) -> Option<Vec<NodeId>> {
        const MIN_RARITY_RATIO: usize = 8;
        let routes = extent.alternative_starts.iter().map(|(class, route)| {
            let rare_classes = self.extent_classes(*class);
            (self.count_nodes(&rare_classes), rare_classes, route)
        });
        let (count, rare_classes, route) = routes.min_by_key(|route| route.0)?;
        if (count + 1) * MIN_RARITY_RATIO > self.count_nodes(classes) {
            return None;
        }
        let graph = &self.graph;
        let mut nodes: Vec<NodeId> = rare_classes
            .iter()
            .flat_map(|&class| graph.extent(class))
            .copied()
            .collect();
        nodes.retain(|&node| graph.is_live(node));
        for &(direction, mask) in route {
            let edges = nodes
                .iter()
                .flat_map(|&node| graph.neighbours(node, direction));
            nodes = edges
                .filter(|(bits, _)| bits.intersects(mask))
                .map(|(_, node)| node)
                .collect();
            nodes.sort_unstable();
            nodes.dedup();
        }
        let rank = |node| classes.iter().position(|&class| class == graph.class(node));
        nodes.retain(|&node| graph.is_live(node) && rank(node).is_some());
        nodes.sort_by_cached_key(|&node| (rank(node), graph.match_order(node)));
        Some(nodes)
    }

    pub(crate) fn count_nodes(&self, classes: &[ClassId]) -> usize {
        classes
            .iter()
            .map(|&class| self.graph.extent_size(class))
            .sum()
    }

    /// The classes in the graph that are `of` or extend it, in match order: each class before its
    /// subclasses, and siblings in order of first appearance.
    pub(crate) fn extent_classes(&mut self, of: ClassId) -> Rc<[ClassId]> {
        let (program, classes) = (self.program, self.graph.classes());
        if let Some((_, cached_classes)) = self
            .extent_class_cache
            .get(&of)
            .filter(|cached| cached.0 == classes.len())
        {
            return cached_classes.clone();
        }
        let mut matching: Vec<ClassId> = classes
            .iter()
            .copied()
            .filter(|&class| program.is_subtype(class, of))
            .collect();
        if matching.len() > 1 {
            sort_by_first_appearance(&mut matching, classes, program);
        }
        let entry = (classes.len(), Rc::from(matching));
        self.extent_class_cache
            .entry(of)
            .insert_entry(entry)
            .get()
            .1
            .clone()
    }

    fn follow(
        &mut self,
        follow: &FollowEdge,
        rest: &[SearchStep],
        visit: Visit<'_, 'm, 'a>,
    ) -> Result<Flow> {
        self.record_effect(Effect::QueriesGraph, follow.span);
        for node in self.neighbours(follow)? {
            proceed!(self.bind_and_continue(follow.to, Value::Node(node), rest, visit));
        }
        Ok(Flow::Next)
    }

    #[inline]
    pub(crate) fn neighbours(&mut self, follow: &FollowEdge) -> Result<NodeList> {
        let mask = EdgeBits(self.eval(&follow.mask)?.int() as u32);
        let Some(from) = self.node_in(follow.from) else {
            return Ok(NodeList::new());
        };
        let graph = &self.graph;
        let along = |direction| {
            graph
                .neighbours(from, direction)
                .filter(|(bits, _)| bits.intersects(mask))
                .map(|(_, node)| node)
        };
        let leads_to = |a, b| graph.bits_between(a, b).intersects(mask);
        Ok(match follow.direction {
            Direction::Forward => along(EdgeDirection::Out).collect(),
            Direction::Backward => along(EdgeDirection::In).collect(),
            Direction::Either => along(EdgeDirection::Out)
                .chain(along(EdgeDirection::In).filter(|&node| !leads_to(from, node)))
                .collect(),
            Direction::Both => along(EdgeDirection::Out)
                .filter(|&node| leads_to(node, from))
                .collect(),
        })
    }
}

/// Sorts classes by the first appearance of each of their superclasses, most general first.
fn sort_by_first_appearance(classes: &mut [ClassId], class_order: &[ClassId], program: &Program) {
    let mut first_appearance = FxHashMap::default();
    for (index, &class) in class_order.iter().enumerate() {
        for supertype in &program.class(class).supertypes {
            first_appearance.entry(supertype).or_insert(index);
        }
    }
    classes.sort_by_cached_key(|&class| {
        let superclasses = std::iter::successors(Some(class), |&class| program.class(class).base);
        let mut key: Vec<_> = superclasses.map(|base| first_appearance[&base]).collect();
        key.reverse();
        key
    });
}
