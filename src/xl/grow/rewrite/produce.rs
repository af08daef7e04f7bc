//! Builds a right side. New nodes are joined to one another at once; an edge that touches any
//! other node waits for the derivation.

use crate::base::error::{Error, Result, Span};
use crate::xl::compile::code::{Direction, Expr, Produce, Stmt};
use crate::xl::graph::{EdgeBits, HOLDER, Heading, Link, OriginId, REFERENCE};
use crate::xl::grow::Run;
use crate::xl::grow::eval::pending::Production;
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
                self.production.edge = Some((bits, *direction));
            }
            Produce::Branch(body) => return self.produce_branch(body),
            Produce::Separator => self.separate(None),
            Produce::Root(span) => {
                self.check_growing(*span)?;
                let root = self.graph.root();
                if self.production.edge.is_some() {
                    self.join(root);
                }
                self.separate(Some(root));
            }
            Produce::Cut => self.production.is_cut = true,
        }
        Ok(Flow::Next)
    }

    fn separate(&mut self, start: Option<NodeId>) {
        let production = &mut self.production;
        (
            production.previous,
            production.edge,
            production.is_branch_start,
        ) = (start, None, false);
        production.is_separated |= production.brackets == 0;
    }

    #[inline(never)]
    fn produce_branch(&mut self, body: &[Stmt]) -> Result<Flow> {
        self.ensure_previous();
        let production = &mut self.production;
        let outer = (
            production.previous,
            production.edge.take(),
            production.is_branch_start,
        );
        (production.is_branch_start, production.brackets) = (true, production.brackets + 1);
        let flow = self.block(body);
        let production = &mut self.production;
        (
            production.previous,
            production.edge,
            production.is_branch_start,
        ) = outer;
        production.brackets -= 1;
        flow
    }

    /// Gives a right side that has no node yet a ghost to start from.
    #[inline]
    fn ensure_previous(&mut self) {
        if self.production.first.is_none() && !self.production.is_separated {
            self.add_ghost();
        }
    }

    pub(super) fn add_ghost(&mut self) {
        let ghost = Some(self.graph.add(HOLDER, &[], OriginId::default()));
        let production = &mut self.production;
        (production.ghost, production.previous) = (ghost, ghost);
        (production.first, production.last) = (ghost, ghost);
    }

    #[inline(never)]
    fn produce_node(&mut self, node: &Expr, span: Span) -> Result<()> {
        let Some(mut node) = self.eval(node)?.node() else {
            return Ok(());
        };
        let is_fresh = self.graph.is_fresh(node, self.production.since);
        if self.surroundings.is_some() {
            if !is_fresh || self.is_drawn_whole(node) {
                self.check_room().map_err(|error| error.at(span))?;
                let origin = self.graph.origin(node);
                node = self.graph.add(REFERENCE, &[Value::Node(node)], origin);
            }
        } else if !is_fresh {
            self.check_queue(span)?;
            self.production.kept.push(node);
            self.graph.recall(node);
        }
        self.join(node);
        Ok(())
    }

    /// In an instantiation rule, a node that has been built on already is drawn with all that is
    /// behind it, unless it is only named to give it another edge.
    fn is_drawn_whole(&self, node: NodeId) -> bool {
        let production = &self.production;
        let is_used =
            self.graph.has_edges(node, Heading::In) || self.graph.has_edges(node, Heading::Out);
        is_used && production.previous.is_some() && production.edge.is_none()
    }

    /// Makes a node the next of the chain.
    #[inline]
    fn join(&mut self, node: NodeId) {
        let production = &mut self.production;
        let is_branch_start = std::mem::take(&mut production.is_branch_start);
        let plain = if is_branch_start {
            EdgeBits::BRANCH
        } else {
            EdgeBits::SUCCESSOR
        };
        let (bits, direction) = production
            .edge
            .take()
            .unwrap_or((plain, Direction::Forward));
        if production.brackets == 0 && !production.is_separated {
            production.first.get_or_insert(node);
            production.last = Some(node);
        }
        if let Some(previous) = production.previous.replace(node) {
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
        let (graph, production) = (&mut self.machine.graph, &mut self.production);
        let is_new =
            |node| graph.is_fresh(node, production.since) && Some(node) != production.ghost;
        if !is_new(from) || !is_new(to) {
            production.links.push(Link { from, to, bits });
        } else if from == to
            || graph.has_edges(to, Heading::In)
            || graph.has_edges(to, Heading::Out)
        {
            graph.connect(from, to, bits);
        } else {
            graph.attach(from, to, bits);
        }
    }

    /// `makeGraph ==> …;`
    #[inline(never)]
    pub(crate) fn make_graph(&mut self, body: &[Stmt]) -> Result<Flow> {
        // In an instantiation rule, it may build on whatever that rule has made.
        let since = self
            .watch
            .as_ref()
            .and_then(|watch| watch.since)
            .unwrap_or(self.graph.next_serial());
        let inner = Production {
            is_separated: true,
            ..Production::new(since)
        };
        let outer = std::mem::replace(&mut self.production, inner);
        let flow = self.block(body);
        for link in std::mem::replace(&mut self.production, outer).links {
            self.link(link.from, link.to, link.bits);
        }
        flow
    }

    /// Fails in an instantiation rule, which must leave the graph as it is.
    pub(crate) fn check_growing(&self, span: Span) -> Result<()> {
        if self.surroundings.is_none() {
            return Ok(());
        }
        Err(Error::new("an instantiation rule cannot change the graph")
            .at(span)
            .hint("do this in `init` or in a step method"))
    }
}
