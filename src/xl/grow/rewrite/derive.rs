//! Applies rules: each match queues its changes, and a derivation makes them all at once.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::base::error::{Result, Span};
use crate::base::limits::Limit;
use crate::xl::compile::code::{Arrow, Rule};
use crate::xl::compile::mode;
use crate::xl::graph::{Changes, EdgeBits, Heading, Holders, Link, Move, flag};
use crate::xl::grow::eval::execute::leave;
use crate::xl::grow::eval::pending::Nodes;
use crate::xl::grow::eval::pending::Production;
use crate::xl::grow::eval::pending::Queue;
use crate::xl::grow::eval::run::Flow;
use crate::xl::grow::{Machine, Run};
use crate::xl::value::{NodeId, Value};

impl Machine<'_> {
    /// Applies the queued changes.
    pub fn derive(&mut self) -> Result<()> {
        Run::new(self).derive_now()
    }

    /// Fails if changes that make no node have piled up without end.
    pub(crate) fn check_queue(&self, span: Span) -> Result<()> {
        let Queue {
            changes,
            deferred,
            candidates,
            ..
        } = &self.queue;
        let waiting = changes.added_edges.len()
            + changes.removed_edges.len()
            + changes.removed_nodes.len()
            + deferred.len()
            + candidates.len();
        self.job
            .limits
            .check(Limit::Array, waiting as u64)
            .map_err(|error| error.at(span))
    }
}

impl Run<'_, '_> {
    #[inline(never)]
    pub(crate) fn rule(&mut self, rule: &Rule) -> Result<Flow> {
        self.tick().map_err(|error| error.at(rule.span))?;
        if self.is_probe_blocked(rule) {
            return Ok(Flow::Next);
        }
        let flow = if rule.arrow == Arrow::Execute {
            self.search(&rule.steps, &mut |run| {
                Ok(leave(run.block(&rule.body)?, rule.label))
            })
        } else {
            self.check_growing(rule.span)?;
            self.search(&rule.steps, &mut |run| run.fire(rule))
        };
        let flow = flow.map_err(|error| error.at(rule.span))?;
        Ok(if flow == Flow::Stop { Flow::Next } else { flow })
    }

    #[inline]
    fn fire(&mut self, rule: &Rule) -> Result<Flow> {
        if self.mode & mode::MASK == mode::SEQUENTIAL && self.queue.has_fired {
            return Ok(Flow::Stop);
        }
        if rule.replaced.iter().any(|&slot| self.is_excluded(slot)) {
            return Ok(Flow::Next);
        }
        // The right side may assign to the labels.
        let ends = rule
            .ends
            .and_then(|[first, last]| Some([self.node_in(first)?, self.node_in(last)?]));
        let matched: Nodes = rule
            .replaced
            .iter()
            .filter_map(|&slot| self.node_in(slot))
            .collect();
        let inner = Production::new(self.graph.next_serial());
        let outer = std::mem::replace(&mut self.production, inner);
        let flow = self.block(&rule.body).and_then(|flow| {
            if flow != Flow::Break(rule.label) {
                self.commit(rule, matched, ends.filter(|_| rule.arrow == Arrow::Replace))?;
            }
            Ok(leave(flow, rule.label))
        });
        self.production = outer;
        flow
    }

    /// Queues what the right side that has just run does to its match.
    #[inline]
    fn commit(&mut self, rule: &Rule, matched: Nodes, ends: Option<[NodeId; 2]>) -> Result<()> {
        self.queue.has_fired = true;
        if ends.is_some() && self.production.first.is_none() {
            self.add_ghost();
        }
        let (machine, made) = (&mut *self.machine, &mut self.production);
        if let (&[old], Some(_), Some(first), Some(last)) =
            (&matched[..], ends, made.first, made.last)
            && machine.mode == mode::DEFAULT
            && made.kept.is_empty()
            && !made.is_cut
        {
            machine.graph.raise(old, flag::DELETED);
            let changes = &mut machine.queue.changes;
            changes.replacements.push([old, first, last]);
            changes.added_edges.append(&mut made.links);
            changes.dissolved.extend(made.ghost);
            return Ok(());
        }
        self.commit_any(rule, matched, ends)
    }

    #[inline(never)]
    fn commit_any(&mut self, rule: &Rule, matched: Nodes, ends: Option<[NodeId; 2]>) -> Result<()> {
        self.check_queue(rule.span)?;
        let made = std::mem::take(&mut self.production);
        let is_interpretive = self.mode & mode::INTERPRETIVE != 0;
        let mut changes = Changes {
            added_edges: made.links,
            ..Changes::default()
        };
        changes.dissolved.extend(made.ghost);
        let mut hand_on = |heading: Heading, old, new: Option<NodeId>| {
            changes.moves[heading as usize]
                .extend(new.filter(|&new| new != old).map(|new| Move { old, new }));
        };
        if let Some([first, last]) = ends {
            hand_on(Heading::In, first, made.first);
            hand_on(
                Heading::Out,
                last,
                made.last.filter(|_| !made.is_cut && !is_interpretive),
            );
        }
        if is_interpretive {
            let before = made
                .last
                .zip(ends)
                .filter(|(from, _)| !made.kept.contains(from));
            let bits = EdgeBits::SUCCESSOR;
            changes
                .added_edges
                .extend(before.map(|(from, [to, _])| Link { from, to, bits }));
            self.mark_interpretation(&matched, made.since);
        } else {
            self.remove_matched(rule, &matched, &made.kept, &mut changes)?;
            let kept_end = ends
                .map(|[_, last]| last)
                .filter(|last| made.is_cut && made.kept.contains(last));
            if let Some(from) = kept_end {
                changes
                    .removed_edges
                    .extend(
                        self.graph
                            .edges(from)
                            .map(|(bits, to)| Link { from, to, bits }),
                    );
            }
        }
        if matches!(
            self.mode & mode::MASK,
            mode::PARALLEL_NON_DETERMINISTIC | mode::SEQUENTIAL_NON_DETERMINISTIC
        ) {
            self.queue.candidates.push((matched, changes));
        } else {
            changes
                .removed_nodes
                .iter()
                .for_each(|&node| self.graph.raise(node, flag::DELETED));
            self.queue.changes.absorb(changes);
        }
        Ok(())
    }

    fn remove_matched(
        &mut self,
        rule: &Rule,
        matched: &[NodeId],
        kept: &[NodeId],
        changes: &mut Changes,
    ) -> Result<()> {
        for (from, to, mask) in &rule.edges {
            let bits = EdgeBits(self.eval(mask)?.int() as u32);
            let ends = self.node_in(*from).zip(self.node_in(*to));
            changes
                .removed_edges
                .extend(ends.map(|(from, to)| Link { from, to, bits }));
        }
        let root = self.graph.root();
        changes.removed_nodes.extend(
            matched
                .iter()
                .filter(|&&node| node != root && !kept.contains(&node)),
        );
        Ok(())
    }

    fn mark_interpretation(&mut self, matched: &[NodeId], since: u32) {
        let Machine { graph, queue, .. } = &mut *self.machine;
        for &node in matched {
            graph.raise(node, flag::DELETED);
            queue.interpreted.push(node);
        }
        for node in graph.made_since(since) {
            graph.raise(node, flag::INTERPRETIVE);
            queue.interpretive.push(node);
        }
    }

    pub(crate) fn derive_at(&mut self, span: Span) -> Result<()> {
        self.check_growing(span)?;
        self.derive_now().map_err(|error| error.at(span))
    }

    pub(crate) fn derive_now(&mut self) -> Result<()> {
        self.tick()?;
        for deferred in std::mem::take(&mut self.queue.deferred) {
            self.complete(deferred)?;
        }
        self.choose_candidates();
        let machine = &mut *self.machine;
        machine.queue.has_fired = false;
        for node in machine.queue.interpreted.drain(..) {
            machine.graph.lower(node, flag::DELETED);
        }
        let changes = std::mem::take(&mut machine.queue.changes);
        if !changes.is_empty() {
            machine.layout_revision += 1;
        } else if !machine.graph.is_unsettled() {
            return Ok(());
        }
        let held = machine
            .program
            .globals
            .iter()
            .zip(&machine.globals)
            .filter(|(global, _)| global.holds_nodes);
        let values: Vec<Value> = held.map(|(_, value)| value.clone()).collect();
        machine.graph.apply(
            changes,
            &Holders {
                fields: &machine.program.holding_fields,
                values,
            },
        );
        if machine.graph.wants_collection()
            && machine.queue.deferred.is_empty()
            && self.production.previous.is_none()
        {
            machine.graph.collect(&[&machine.globals, &machine.stack]);
        }
        Ok(())
    }

    /// Picks one of all the candidates, or in parallel mode one of those for each node.
    fn choose_candidates(&mut self) {
        let candidates = std::mem::take(&mut self.queue.candidates);
        let is_parallel = self.mode & mode::MASK != mode::SEQUENTIAL_NON_DETERMINISTIC;
        let mut contests: FxHashMap<Option<NodeId>, (i32, usize)> = FxHashMap::default();
        for (index, (nodes, _)) in candidates.iter().enumerate() {
            let (count, winner) = contests
                .entry(nodes.first().copied().filter(|_| is_parallel))
                .or_default();
            *count += 1;
            if *count == 1 || self.random.below(*count) == 0 {
                *winner = index;
            }
        }
        let winners: FxHashSet<usize> = contests.into_values().map(|(_, winner)| winner).collect();
        let mut taken = FxHashSet::default();
        for (index, (nodes, changes)) in candidates.into_iter().enumerate() {
            let has_won = winners.contains(&index) || (is_parallel && nodes.is_empty());
            if has_won && nodes.iter().all(|node| !taken.contains(node)) {
                taken.extend(nodes);
                self.queue.changes.absorb(changes);
            }
        }
    }

    /// Queues the removal of what interpretive rules have made.
    pub(crate) fn remove_interpretation(&mut self) {
        let Machine { graph, queue, .. } = &mut *self.machine;
        for node in queue.interpretive.drain(..) {
            if graph.has(node, flag::INTERPRETIVE) && graph.is_live(node) {
                graph.lower(node, flag::INTERPRETIVE);
                queue.changes.dissolved.push(node);
            }
        }
    }
}
