//! The producer, which builds a rule's right-hand side. Edges between new nodes are added at once;
//! an edge that touches any other node is queued for the derivation.

use crate::base::error::{Error, Result, Span};
use crate::xl::compile::ir::{Direction, Expr, Produce, Stmt};
use crate::xl::graph::{EdgeBits, EdgeDirection, HOLDER, OriginId, QueuedEdge, REFERENCE};
use crate::xl::grow::Run;
use crate::xl::grow::eval::pending::Producer;
use crate::xl::grow::eval::run::Flow;
use crate::xl::value::{NodeId, Value};

impl Run<'_, '_> {
    #[inline]
    pub(crate) fn produce(&mut self, step: &Produce) -> Result<Flow> {
        match step {
            Produce::Node(node, span) => self.produce_node(node, *span)?,
            Produce::Edge(mask, direction) => {
                let bits = EdgeBits(self.eval(mask)?.int() as u32);
                self.ensure_previous();
                self.producer.edge = Some((bits, *direction));
            }
            Produce::Branch(body) => return self.produce_branch(body),
            Produce::Separator => self.separate(None),
            Produce::Root(span) => {
                self.check_can_rewrite(*span)?;
                let root = self.graph.root();
                if self.producer.edge.is_some() {
                    self.append_node(root);
                }
                self.separate(Some(root));
            }
            Produce::Cut => self.producer.is_cut = true,
        }
        Ok(Flow::Next)
    }

    /// Ends the current connected part of the right-hand side. The next node attaches to `start`,
    /// if given.
    fn separate(&mut self, start: Option<NodeId>) {
        let producer = &mut self.producer;
        (producer.previous, producer.edge, producer.is_branch_start) = (start, None, false);
        producer.is_separated |= producer.bracket_depth == 0;
    }

    #[inline(never)]
    fn produce_branch(&mut self, body: &[Stmt]) -> Result<Flow> {
        self.ensure_previous();
        let producer = &mut self.producer;
        let outer = (
            producer.previous,
            producer.edge.take(),
            producer.is_branch_start,
        );
        (producer.is_branch_start, producer.bracket_depth) = (true, producer.bracket_depth + 1);
        let flow = self.execute_block(body);
        let producer = &mut self.producer;
        (producer.previous, producer.edge, producer.is_branch_start) = outer;
        producer.bracket_depth -= 1;
        flow
    }

    /// Starts the right-hand side with a dummy node if it has no node yet.
    #[inline]
    fn ensure_previous(&mut self) {
        if self.producer.first.is_none() && !self.producer.is_separated {
            self.add_dummy();
        }
    }

    pub(super) fn add_dummy(&mut self) {
        let dummy = Some(self.graph.add(HOLDER, &[], OriginId::default()));
        let producer = &mut self.producer;
        (producer.dummy, producer.previous) = (dummy, dummy);
        (producer.first, producer.last) = (dummy, dummy);
    }

    #[inline(never)]
    fn produce_node(&mut self, node: &Expr, span: Span) -> Result<()> {
        let Some(mut node) = self.eval(node)?.node() else {
            return Ok(());
        };
        let is_fresh = self.graph.is_fresh(node, self.producer.since);
        if self.context.is_some() {
            if !is_fresh || self.is_subtree_reference(node) {
                self.check_node_limit().map_err(|error| error.at(span))?;
                let origin = self.graph.origin(node);
                node = self.graph.add(REFERENCE, &[Value::Node(node)], origin);
            }
        } else if !is_fresh {
            self.check_queue_size(span)?;
            self.producer.kept.push(node);
            self.graph.ensure_pending(node);
        }
        self.append_node(node);
        Ok(())
    }

    /// Whether a new node in an instantiation rule stands for its whole subtree. It does if it has
    /// edges already, unless it is mentioned only to be given another edge.
    fn is_subtree_reference(&self, node: NodeId) -> bool {
        let producer = &self.producer;
        let is_used = self.graph.has_edges(node, EdgeDirection::In)
            || self.graph.has_edges(node, EdgeDirection::Out);
        is_used && producer.previous.is_some() && producer.edge.is_none()
    }

    /// Appends a node to the current chain.
    #[inline]
    fn append_node(&mut self, node: NodeId) {
        let producer = &mut self.producer;
        let is_branch_start = std::mem::take(&mut producer.is_branch_start);
        let default_bits = if is_branch_start {
            EdgeBits::BRANCH
        } else {
            EdgeBits::SUCCESSOR
        };
        let (bits, direction) = producer
            .edge
            .take()
            .unwrap_or((default_bits, Direction::Forward));
        if producer.bracket_depth == 0 && !producer.is_separated {
            producer.first.get_or_insert(node);
            producer.last = Some(node);
        }
        if let Some(previous) = producer.previous.replace(node) {
            if direction != Direction::Backward {
                self.add_edge(previous, node, bits);
            }
            if direction != Direction::Forward {
                self.add_edge(node, previous, bits);
            }
        }
    }

    #[inline]
    fn add_edge(&mut self, from: NodeId, to: NodeId, bits: EdgeBits) {
        let (graph, producer) = (&mut self.machine.graph, &mut self.producer);
        let is_new = |node| graph.is_fresh(node, producer.since) && Some(node) != producer.dummy;
        if !is_new(from) || !is_new(to) {
            producer.queued_edges.push(QueuedEdge { from, to, bits });
        } else if from == to
            || graph.has_edges(to, EdgeDirection::In)
            || graph.has_edges(to, EdgeDirection::Out)
        {
            graph.connect(from, to, bits);
        } else {
            graph.attach(from, to, bits);
        }
    }

    /// Runs `makeGraph ==> …;`, which builds a subgraph without replacing a match.
    #[inline(never)]
    pub(crate) fn make_graph(&mut self, body: &[Stmt]) -> Result<Flow> {
        // In an instantiation rule, `makeGraph` may build on any node that the rule has created.
        let since = self
            .monitor
            .as_ref()
            .and_then(|monitor| monitor.since)
            .unwrap_or(self.graph.next_serial());
        let inner = Producer {
            is_separated: true,
            ..Producer::new(since)
        };
        let outer = std::mem::replace(&mut self.producer, inner);
        let flow = self.execute_block(body);
        for edge in std::mem::replace(&mut self.producer, outer).queued_edges {
            self.link(edge.from, edge.to, edge.bits);
        }
        flow
    }

    /// Fails in an instantiation rule, which must leave the graph as it is.
    pub(crate) fn check_can_rewrite(&self, span: Span) -> Result<()> {
        if self.context.is_none() {
            return Ok(());
        }
        Err(Error::new("an instantiation rule cannot change the graph")
            .at(span)
            .hint("do this in `init` or in a step method"))
    }
}
