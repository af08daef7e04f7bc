//! Leads the turtle through the graph, depth first, and lets each node act.

use smallvec::SmallVec;

use super::Expander;
use super::places::Label;
use super::share::Part;
use super::stage::AtNode;
use super::state::{Kind, Purpose};
use crate::base::error::{Diagnostic, Error, Result};
use crate::base::limits::Limit;
use crate::nodes::{Behaviour, keeps_detail};
use crate::xl::graph::{EdgeBits, HOLDER, Heading};
use crate::xl::value::{NodeId, Value};

/// Work that waits at a fork. `path` counts the nodes from the start of the walk.
#[derive(Clone, Copy)]
pub(super) enum Step {
    Branch {
        node: NodeId,
        path: usize,
    },
    /// The fork is done with, and its axis goes on, if it has a successor.
    Onward {
        node: Option<NodeId>,
        path: usize,
    },
}

impl Expander<'_, '_> {
    /// Visits all that is drawn from `start` on, and leaves the turtle at the end of its axis.
    pub(super) fn walk(&mut self, start: NodeId) -> Result<()> {
        let floor = self.state.steps.len();
        let mut next = Some((start, 0));
        loop {
            while let Some((node, path)) = next {
                if path > self.machine.graph().id_bound() {
                    return Err(self.circle(node));
                }
                self.visit(node)?;
                next = self
                    .fork(node, path + 1, floor)
                    .map(|node| (node, path + 1));
            }
            if self.state.steps.len() == floor {
                return Ok(());
            }
            next = self.resume();
        }
    }

    /// The node to which the turtle goes straight on; or else queues all of `node`'s children.
    fn fork(&mut self, node: NodeId, path: usize, floor: usize) -> Option<NodeId> {
        let state = &mut *self.state;
        let mut children = self.machine.graph().drawn_neighbours(node, Heading::Out);
        let (first_bits, first) = children.next()?;
        // Inside a branch nothing needs the turtle back, so a last branch is as good as a successor.
        let in_branch = state.steps.len() > floor;
        if children.clone().next().is_none()
            && (in_branch || first_bits.intersects(EdgeBits::SUCCESSOR))
        {
            return Some(first);
        }
        let base = state.steps.len();
        let mut last = (first_bits, first);
        for child in children {
            state.steps.push(Step::Branch { node: last.1, path });
            last = child;
        }
        let successor = last.0.intersects(EdgeBits::SUCCESSOR).then_some(last.1);
        if successor.is_none() {
            state.steps.push(Step::Branch { node: last.1, path });
        }
        state.steps.push(Step::Onward {
            node: successor,
            path,
        });
        state.steps[base..].reverse();
        state.forks.push(state.turtle.clone());
        None
    }

    /// Goes back to the latest fork.
    fn resume(&mut self) -> Option<(NodeId, usize)> {
        let state = &mut *self.state;
        match state.steps.pop()? {
            Step::Branch { node, path } => {
                state.turtle.clone_from(state.forks.last()?);
                Some((node, path))
            }
            Step::Onward { node, path } => {
                state.turtle = state.forks.pop()?;
                Some((node?, path))
            }
        }
    }

    fn visit(&mut self, node: NodeId) -> Result<()> {
        let graph = self.machine.graph();
        let outcome = if let Some(target) = graph.reference(node) {
            self.share(Part::Subtrees(&[target]))
        } else if let Some(body) = graph.group(node) {
            self.share(Part::Stretch(body))
        } else if graph.class(node) == HOLDER {
            return Ok(());
        } else {
            self.expand_node(node)
        };
        outcome
            .and_then(|()| self.keep_time())
            .map_err(|error| error.at(self.machine.graph().span(node)))
    }

    fn expand_node(&mut self, node: NodeId) -> Result<()> {
        let class = self.machine.graph().class(node);
        let kind = self.state.kind(class);
        self.state.scope.census.add(class, 1);
        self.enter(node, kind)?;
        let origin = self.state.turtle.frame;
        let drawn_before = self.state.scope.instances.len();
        let owner = self.owner(node);
        self.list(node, origin);
        if kind.is_module {
            self.offer_lead(node, origin);
        }
        match kind.library {
            _ if !kind.instantiates => {}
            Some(module) => self.call_library(node, module)?,
            None => self.share(Part::Rule(node))?,
        }
        self.act(node, kind)?;
        if self.state.scope.instances.len() > drawn_before {
            self.state.scope.name.get_or_insert(class);
            if let Some(owner) = owner {
                self.state.scope.claim(drawn_before, owner);
            }
            self.offer_lead(node, origin);
        }
        Ok(())
    }

    /// What a node has in common with the others that its place in the text made.
    pub(super) fn tag(&self, node: NodeId) -> u64 {
        let graph = self.machine.graph();
        let kind = self.state.kind(graph.class(node));
        kind.tag.wrapping_add(graph.site_rank(node).into())
    }

    /// Takes the turtle to a node's origin. [`Self::act`] must follow.
    pub(super) fn enter(&mut self, node: NodeId, kind: Kind) -> Result<()> {
        let tag = self.tag(node);
        let places = &mut self.state.places;
        if kind.is_ranked() && places.is_at_root() {
            places.enter_ranked(tag);
        } else {
            places.enter(Label::Node { tag });
        }
        match kind.built_in.and_then(|built_in| built_in.enter) {
            Some(enter) => self.behave(node, enter).map(drop),
            None => Ok(()),
        }
    }

    /// Lets a node draw and place, and takes the turtle to where its children attach.
    pub(super) fn act(&mut self, node: NodeId, kind: Kind) -> Result<()> {
        let outcome = match kind.built_in.and_then(|built_in| built_in.act) {
            Some(act) if self.is_component(node, kind) => self.share(Part::Component(node, act)),
            Some(act) => self.behave(node, act).map(drop),
            None => {
                self.warn_of_dropped(node, EdgeBits::default());
                Ok(())
            }
        };
        self.state.places.leave();
        outcome
    }

    /// Whether a built-in's acting is a part of its own.
    pub(super) fn is_component(&self, node: NodeId, kind: Kind) -> bool {
        let program = self.machine.program();
        let placing = program.multiply_edge() | program.child_edge();
        let mut edges = self.machine.graph().edges(node);
        matches!(self.state.purpose, Purpose::Scene)
            && (kind.has_variants
                || edges.any(|(bits, _)| bits.intersects(placing))
                || self.keeps_detail(node, kind))
    }

    /// Whether a node has `useLod(false)`.
    pub(super) fn keeps_detail(&self, node: NodeId, kind: Kind) -> bool {
        kind.has_lod && keeps_detail(self.machine.graph().fields(node))
    }

    /// Warns of a `multiply` or `child` edge that is not among those that the node has `followed`.
    /// Edges that a scene declares under these names may mean anything, and are left alone.
    pub(super) fn warn_of_dropped(&self, node: NodeId, followed: EdgeBits) {
        let graph = self.machine.graph();
        let unfollowed = (EdgeBits::MULTIPLY | EdgeBits::CHILD).without(followed);
        let Some((bits, _)) = graph
            .edges(node)
            .find(|(bits, _)| bits.intersects(unfollowed))
        else {
            return;
        };
        let class = graph.class(node);
        if self.state.kind(class).follows_edges
            || bits.intersects(EdgeBits::DRAWN)
            || !matches!(self.state.purpose, Purpose::Scene)
        {
            return;
        }
        let edge = if bits.without(followed).intersects(EdgeBits::MULTIPLY) {
            "multiply"
        } else {
            "child"
        };
        let name = &self.machine.program().class(class).name;
        let message =
            format!("{name} places nothing, so what is behind its -{edge}-> is not drawn");
        let hint = format!(
            "remove the arrow, so that the nodes follow one another; a module draws them with getFirst({edge})"
        );
        let warning = Diagnostic::new(message).hint(hint);
        self.machine.job().warn(warning.at(graph.span(node)));
    }

    /// Runs a built-in's behaviour, and returns the kinds of edge that it looked along.
    pub(super) fn behave(&mut self, node: NodeId, behaviour: Behaviour) -> Result<EdgeBits> {
        // A copy, since placing runs instantiation rules, and those add nodes to the graph.
        let fields: SmallVec<[Value; 10]> =
            self.machine.graph().fields(node).iter().cloned().collect();
        let mut stage = AtNode::new(self, node);
        behaviour(&fields, &mut stage)?;
        let followed = stage.followed();
        if !self.state.turtle.frame.is_finite() {
            return Err(Error::new(
                "this moves, turns or scales by an amount that is infinite or not a number",
            )
            .hint("look for a division by zero, or the root or logarithm of a negative number"));
        }
        self.machine
            .job()
            .limits
            .check(Limit::Triangles, self.state.builder.stored_triangles())?;
        Ok(followed)
    }

    /// Counts a copy or a rule that drew nothing. No other limit would end a runaway of those.
    pub(super) fn count_blank(&mut self) -> Result<()> {
        self.state.blanks += 1;
        let limits = &self.machine.job().limits;
        limits.check(Limit::Placements, self.state.blanks)
    }

    /// Now and then, shows progress and looks whether the job should stop.
    pub(super) fn keep_time(&mut self) -> Result<()> {
        const INTERVAL: u64 = 256;
        self.state.visits += 1;
        if !self.state.visits.is_multiple_of(INTERVAL) {
            return Ok(());
        }
        if self.state.stands == 0 {
            self.machine
                .job()
                .progress("expanding", self.state.visits, 0);
        }
        self.machine.job().checkpoint()
    }

    #[cold]
    pub(super) fn circle(&self, node: NodeId) -> Error {
        Error::new("this node lies on a circle of successor or branch edges, so drawing it would never end")
            .at(self.machine.graph().span(node))
            .hint("close the circle with an edge of the model's own, such as -EDGE_0->, which is not drawn")
    }
}
