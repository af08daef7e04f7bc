//! Rule application and parallel derivation: each match queues its changes, and a derivation
//! applies them all at once.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::base::error::{Result, Span};
use crate::base::limits::Limit;
use crate::xl::compile::ir::{Arrow, Rule};
use crate::xl::compile::mode;
use crate::xl::graph::{
    Changes, EdgeBits, EdgeDirection, EdgeTransfer, FieldRoots, QueuedEdge, flag,
};
use crate::xl::grow::eval::execute::catch_break;
use crate::xl::grow::eval::pending::DerivationQueue;
use crate::xl::grow::eval::pending::NodeList;
use crate::xl::grow::eval::pending::Producer;
use crate::xl::grow::eval::run::Flow;
use crate::xl::grow::{Machine, Run};
use crate::xl::value::{NodeId, Value};

impl Machine<'_> {
    /// Applies the queued changes.
    pub fn derive(&mut self) -> Result<()> {
        Run::new(self).derive_now()
    }

    /// Fails if the queue is too long. The node limit does not bound changes that create no node.
    pub(crate) fn check_queue_size(&self, span: Span) -> Result<()> {
        let DerivationQueue {
            changes,
            deferred,
            candidates,
            ..
        } = &self.queue;
        let queued = changes.added_edges.len()
            + changes.removed_edges.len()
            + changes.removed_nodes.len()
            + deferred.len()
            + candidates.len();
        self.job
            .limits
            .check(Limit::Array, queued as u64)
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
                Ok(catch_break(run.execute_block(&rule.body)?, rule.label))
            })
        } else {
            self.check_can_rewrite(rule.span)?;
            self.search(&rule.steps, &mut |run| run.fire(rule))
        };
        let flow = flow.map_err(|error| error.at(rule.span))?;
        Ok(if flow == Flow::Stop { Flow::Next } else { flow })
    }

    /// Applies a rule to the match that is bound in the local variables.
    #[inline]
    fn fire(&mut self, rule: &Rule) -> Result<Flow> {
        if self.mode & mode::MASK == mode::SEQUENTIAL && self.queue.has_fired {
            return Ok(Flow::Stop);
        }
        if rule.replaced.iter().any(|&slot| self.is_excluded(slot)) {
            return Ok(Flow::Next);
        }
        // Read the matched nodes first: the right-hand side may assign to their labels.
        let ends = rule
            .ends
            .and_then(|[first, last]| Some([self.node_in(first)?, self.node_in(last)?]));
        let matched: NodeList = rule
            .replaced
            .iter()
            .filter_map(|&slot| self.node_in(slot))
            .collect();
        let inner = Producer::new(self.graph.next_serial());
        let outer = std::mem::replace(&mut self.producer, inner);
        let flow = self.execute_block(&rule.body).and_then(|flow| {
            if flow != Flow::Break(rule.label) {
                self.commit(rule, matched, ends.filter(|_| rule.arrow == Arrow::Replace))?;
            }
            Ok(catch_break(flow, rule.label))
        });
        self.producer = outer;
        flow
    }

    /// Queues the changes that replace a match with the right-hand side that has just run.
    #[inline]
    fn commit(&mut self, rule: &Rule, matched: NodeList, ends: Option<[NodeId; 2]>) -> Result<()> {
        self.queue.has_fired = true;
        if ends.is_some() && self.producer.first.is_none() {
            self.add_dummy();
        }
        let (machine, producer) = (&mut *self.machine, &mut self.producer);
        if let (&[old], Some(_), Some(first), Some(last)) =
            (&matched[..], ends, producer.first, producer.last)
            && machine.mode == mode::DEFAULT
            && producer.kept.is_empty()
            && !producer.is_cut
        {
            machine.graph.set_flags(old, flag::DELETED);
            let changes = &mut machine.queue.changes;
            changes.replacements.push([old, first, last]);
            changes.added_edges.append(&mut producer.queued_edges);
            changes.spliced_out.extend(producer.dummy);
            return Ok(());
        }
        self.commit_general(rule, matched, ends)
    }

    /// The slow path of [`Self::commit`], for everything but the plain replacement of one node in
    /// the default mode.
    #[inline(never)]
    fn commit_general(
        &mut self,
        rule: &Rule,
        matched: NodeList,
        ends: Option<[NodeId; 2]>,
    ) -> Result<()> {
        self.check_queue_size(rule.span)?;
        let producer = std::mem::take(&mut self.producer);
        let is_interpretive = self.mode & mode::INTERPRETIVE != 0;
        let mut changes = Changes {
            added_edges: producer.queued_edges,
            ..Changes::default()
        };
        changes.spliced_out.extend(producer.dummy);
        let mut transfer = |direction: EdgeDirection, old, new: Option<NodeId>| {
            changes.transfers[direction as usize].extend(
                new.filter(|&new| new != old)
                    .map(|new| EdgeTransfer { old, new }),
            );
        };
        if let Some([first, last]) = ends {
            transfer(EdgeDirection::In, first, producer.first);
            transfer(
                EdgeDirection::Out,
                last,
                producer
                    .last
                    .filter(|_| !producer.is_cut && !is_interpretive),
            );
        }
        if is_interpretive {
            let before = producer
                .last
                .zip(ends)
                .filter(|(from, _)| !producer.kept.contains(from));
            let bits = EdgeBits::SUCCESSOR;
            changes
                .added_edges
                .extend(before.map(|(from, [to, _])| QueuedEdge { from, to, bits }));
            self.mark_interpretation(&matched, producer.since);
        } else {
            self.remove_matched(rule, &matched, &producer.kept, &mut changes)?;
            let kept_end = ends
                .map(|[_, last]| last)
                .filter(|last| producer.is_cut && producer.kept.contains(last));
            if let Some(from) = kept_end {
                changes
                    .removed_edges
                    .extend(
                        self.graph
                            .edges(from)
                            .map(|(bits, to)| QueuedEdge { from, to, bits }),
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
                .for_each(|&node| self.graph.set_flags(node, flag::DELETED));
            self.queue.changes.merge(changes);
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
                .extend(ends.map(|(from, to)| QueuedEdge { from, to, bits }));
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
            graph.set_flags(node, flag::DELETED);
            queue.interpreted.push(node);
        }
        for node in graph.created_since(since) {
            graph.set_flags(node, flag::INTERPRETIVE);
            queue.interpretive.push(node);
        }
    }

    pub(crate) fn derive_at(&mut self, span: Span) -> Result<()> {
        self.check_can_rewrite(span)?;
        self.derive_now().map_err(|error| error.at(span))
    }

    pub(crate) fn derive_now(&mut self) -> Result<()> {
        self.tick()?;
        for deferred in std::mem::take(&mut self.queue.deferred) {
            self.apply_deferred(deferred)?;
        }
        self.choose_candidates();
        let machine = &mut *self.machine;
        machine.queue.has_fired = false;
        for node in machine.queue.interpreted.drain(..) {
            machine.graph.clear_flags(node, flag::DELETED);
        }
        let changes = std::mem::take(&mut machine.queue.changes);
        if !changes.is_empty() {
            machine.layout_revision += 1;
        } else if !machine.graph.needs_liveness_update() {
            return Ok(());
        }
        let root_globals = machine
            .program
            .globals
            .iter()
            .zip(&machine.globals)
            .filter(|(global, _)| global.is_gc_root);
        let values: Vec<Value> = root_globals.map(|(_, value)| value.clone()).collect();
        machine.graph.apply(
            changes,
            &FieldRoots {
                fields: &machine.program.node_reference_fields,
                values,
            },
        );
        if machine.graph.should_collect()
            && machine.queue.deferred.is_empty()
            && self.producer.previous.is_none()
        {
            machine
                .graph
                .collect_garbage(&[&machine.globals, &machine.stack]);
        }
        Ok(())
    }

    /// Chooses among the candidates by reservoir sampling: a single one in sequential mode, or one
    /// per node in parallel mode.
    fn choose_candidates(&mut self) {
        let candidates = std::mem::take(&mut self.queue.candidates);
        let is_parallel = self.mode & mode::MASK != mode::SEQUENTIAL_NON_DETERMINISTIC;
        let mut reservoirs: FxHashMap<Option<NodeId>, (i32, usize)> = FxHashMap::default();
        for (index, (nodes, _)) in candidates.iter().enumerate() {
            let (count, winner) = reservoirs
                .entry(nodes.first().copied().filter(|_| is_parallel))
                .or_default();
            *count += 1;
            if *count == 1 || self.random.next_int_below(*count) == 0 {
                *winner = index;
            }
        }
        let winners: FxHashSet<usize> =
            reservoirs.into_values().map(|(_, winner)| winner).collect();
        let mut taken = FxHashSet::default();
        for (index, (nodes, changes)) in candidates.into_iter().enumerate() {
            let has_won = winners.contains(&index) || (is_parallel && nodes.is_empty());
            if has_won && nodes.iter().all(|node| !taken.contains(node)) {
                taken.extend(nodes);
                self.queue.changes.merge(changes);
            }
        }
    }

    /// Queues the removal of the nodes that interpretive rules have created.
    pub(crate) fn remove_interpretation(&mut self) {
        let Machine { graph, queue, .. } = &mut *self.machine;
        for node in queue.interpretive.drain(..) {
            if graph.has_any_flag(node, flag::INTERPRETIVE) && graph.is_live(node) {
                graph.clear_flags(node, flag::INTERPRETIVE);
                queue.changes.spliced_out.push(node);
            }
        }
    }
}
