//! Turtle interpretation: walks the graph depth first and lets each node act.

use smallvec::SmallVec;

use super::Expander;
use super::key_path::KeyLabel;
use super::share::Substructure;
use super::stage::NodeStage;
use super::state::{ClassTraits, WalkMode};
use crate::base::error::{Diagnostic, Error, Result};
use crate::base::limits::Limit;
use crate::nodes::{Behaviour, keeps_detail};
use crate::xl::graph::{EdgeBits, EdgeDirection, HOLDER};
use crate::xl::value::{NodeId, Value};

/// A visit that is deferred at a fork. `path_length` counts the nodes from the start of the walk,
/// to detect cycles.
#[derive(Clone, Copy)]
pub(super) enum PendingVisit {
    Branch {
        node: NodeId,
        path_length: usize,
    },
    /// The fork's branches are done, and the axis continues if the fork has a successor.
    Successor {
        node: Option<NodeId>,
        path_length: usize,
    },
}

impl Expander<'_, '_> {
    /// Visits the subtree that is drawn from `start`, and leaves the turtle at the end of its axis.
    pub(super) fn walk(&mut self, start: NodeId) -> Result<()> {
        let stack_base = self.state.pending_visits.len();
        let mut next = Some((start, 0));
        loop {
            while let Some((node, path_length)) = next {
                if path_length > self.machine.graph().id_bound() {
                    return Err(self.cycle_error(node));
                }
                self.visit(node)?;
                next = self
                    .fork(node, path_length + 1, stack_base)
                    .map(|node| (node, path_length + 1));
            }
            if self.state.pending_visits.len() == stack_base {
                return Ok(());
            }
            next = self.resume();
        }
    }

    /// Returns `node`'s only child if the turtle need not be saved for it. Otherwise queues all the
    /// children and returns `None`.
    fn fork(&mut self, node: NodeId, path_length: usize, stack_base: usize) -> Option<NodeId> {
        let state = &mut *self.state;
        let mut children = self
            .machine
            .graph()
            .drawn_neighbours(node, EdgeDirection::Out);
        let (first_bits, first) = children.next()?;
        // Inside a branch the turtle need not be restored, so a lone branch acts as a successor.
        let in_branch = state.pending_visits.len() > stack_base;
        if children.clone().next().is_none()
            && (in_branch || first_bits.intersects(EdgeBits::SUCCESSOR))
        {
            return Some(first);
        }
        let base = state.pending_visits.len();
        let mut last = (first_bits, first);
        for child in children {
            state.pending_visits.push(PendingVisit::Branch {
                node: last.1,
                path_length,
            });
            last = child;
        }
        let successor = last.0.intersects(EdgeBits::SUCCESSOR).then_some(last.1);
        if successor.is_none() {
            state.pending_visits.push(PendingVisit::Branch {
                node: last.1,
                path_length,
            });
        }
        state.pending_visits.push(PendingVisit::Successor {
            node: successor,
            path_length,
        });
        state.pending_visits[base..].reverse();
        state.forks.push(state.turtle.clone());
        None
    }

    /// Restores the turtle of the latest fork, and returns the next node to visit with its path
    /// length.
    fn resume(&mut self) -> Option<(NodeId, usize)> {
        if !self.state.idle.is_empty() {
            self.abandon_idle_in_branch();
        }
        let state = &mut *self.state;
        match state.pending_visits.pop()? {
            PendingVisit::Branch { node, path_length } => {
                state.turtle.clone_from(state.forks.last()?);
                Some((node, path_length))
            }
            PendingVisit::Successor { node, path_length } => {
                state.turtle = state.forks.pop()?;
                Some((node?, path_length))
            }
        }
    }

    fn visit(&mut self, node: NodeId) -> Result<()> {
        let graph = self.machine.graph();
        let result = if let Some(target) = graph.reference(node) {
            self.state.idle.clear();
            self.expand_substructure(Substructure::Subtrees(&[target]))
        } else if let Some(body) = graph.group(node) {
            self.state.idle.clear();
            self.expand_substructure(Substructure::RoseTreeBody(body))
        } else if graph.class(node) == HOLDER {
            return Ok(());
        } else {
            self.expand_node(node)
        };
        result
            .and_then(|()| self.poll_job())
            .map_err(|error| error.at(self.machine.graph().span(node)))
    }

    fn expand_node(&mut self, node: NodeId) -> Result<()> {
        let class = self.machine.graph().class(node);
        let traits = self.state.traits(class);
        self.state.scope.node_counts.add(class, 1);
        self.enter(node, traits)?;
        let origin = self.state.turtle.frame;
        let drawn_before = self.state.scope.instances.len();
        let owner = self.owner(node);
        self.list(node, origin);
        if traits.is_module {
            self.offer_representative(node, origin);
        }
        if traits.is_module || traits.has_lod {
            // It may draw nothing this time, and still be what an idle node was meant for.
            self.state.idle.clear();
        }
        match traits.library {
            _ if !traits.instantiates => {}
            Some(module) => self.call_library(node, module)?,
            None => self.expand_substructure(Substructure::Rule(node))?,
        }
        self.act(node, traits)?;
        let has_drawn = self.state.scope.instances.len() > drawn_before;
        self.note_effect(node, traits, origin, has_drawn);
        if has_drawn {
            self.state.scope.naming_class.get_or_insert(class);
            if let Some(owner) = owner {
                self.state.scope.claim(drawn_before, owner);
            }
            self.offer_representative(node, origin);
        }
        Ok(())
    }

    /// A node's tag, which is the same for all nodes of its type that one expression created.
    pub(super) fn tag(&self, node: NodeId) -> u64 {
        let graph = self.machine.graph();
        let traits = self.state.traits(graph.class(node));
        traits.tag.wrapping_add(graph.site_rank(node).into())
    }

    /// Takes the turtle to a node's origin. [`Self::act`] must follow.
    pub(super) fn enter(&mut self, node: NodeId, traits: ClassTraits) -> Result<()> {
        let tag = self.tag(node);
        let key_path = &mut self.state.key_path;
        if traits.is_ranked() && key_path.is_at_root() {
            key_path.enter_ranked(tag);
        } else {
            key_path.enter(KeyLabel::Node { tag });
        }
        match traits.built_in.and_then(|built_in| built_in.enter) {
            Some(enter) => self.run_behaviour(node, enter).map(drop),
            None => Ok(()),
        }
    }

    /// Lets a node draw and place, and takes the turtle to where its children attach.
    pub(super) fn act(&mut self, node: NodeId, traits: ClassTraits) -> Result<()> {
        let result = match traits.built_in.and_then(|built_in| built_in.act) {
            Some(act) if self.is_component(node, traits) => {
                self.expand_substructure(Substructure::Component(node, act))
            }
            Some(act) => self.run_behaviour(node, act).map(drop),
            None => {
                self.warn_of_unfollowed_edges(node, EdgeBits::default());
                Ok(())
            }
        };
        self.state.key_path.leave();
        result
    }

    /// Whether a built-in's action is expanded as a substructure of its own.
    pub(super) fn is_component(&self, node: NodeId, traits: ClassTraits) -> bool {
        let program = self.machine.program();
        let placing = program.multiply_edge() | program.child_edge();
        let mut edges = self.machine.graph().edges(node);
        matches!(self.state.mode, WalkMode::Scene)
            && (traits.has_variants
                || edges.any(|(bits, _)| bits.intersects(placing))
                || self.keeps_detail(node, traits))
    }

    /// Whether a node has `useLod(false)`.
    pub(super) fn keeps_detail(&self, node: NodeId, traits: ClassTraits) -> bool {
        traits.has_lod && keeps_detail(self.machine.graph().fields(node))
    }

    /// Warns of a `multiply` or `child` edge that is not among those that the node has `followed`.
    /// Edges that a scene declares under these names may mean anything, and are left alone.
    pub(super) fn warn_of_unfollowed_edges(&self, node: NodeId, followed: EdgeBits) {
        let graph = self.machine.graph();
        let unfollowed = (EdgeBits::MULTIPLY | EdgeBits::CHILD).without(followed);
        let Some((bits, _)) = graph
            .edges(node)
            .find(|(bits, _)| bits.intersects(unfollowed))
        else {
            return;
        };
        let class = graph.class(node);
        if self.state.traits(class).follows_edges
            || bits.intersects(EdgeBits::DRAWN)
            || !matches!(self.state.mode, WalkMode::Scene)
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

    /// Runs a built-in's behaviour, and returns the edge types that it followed.
    pub(super) fn run_behaviour(&mut self, node: NodeId, behaviour: Behaviour) -> Result<EdgeBits> {
        // Copy the fields, since placing runs instantiation rules, which add nodes to the graph.
        let fields: SmallVec<[Value; 10]> =
            self.machine.graph().fields(node).iter().cloned().collect();
        let mut stage = NodeStage::new(self, node);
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

    /// Counts a copy or a rule that drew nothing. No other limit would stop an endless run of them.
    pub(super) fn count_empty_copy(&mut self) -> Result<()> {
        self.state.empty_copies += 1;
        let limits = &self.machine.job().limits;
        limits.check(Limit::Placements, self.state.empty_copies)
    }

    /// Every so many calls, reports progress and checks whether the job should stop.
    pub(super) fn poll_job(&mut self) -> Result<()> {
        const INTERVAL: u64 = 256;
        self.state.visits += 1;
        if !self.state.visits.is_multiple_of(INTERVAL) {
            return Ok(());
        }
        if self.state.stand_depth == 0 {
            self.machine
                .job()
                .progress("expanding", self.state.visits, 0);
        }
        self.machine.job().checkpoint()
    }

    #[cold]
    pub(super) fn cycle_error(&self, node: NodeId) -> Error {
        Error::new("this node lies on a circle of successor or branch edges, so drawing it would never end")
            .at(self.machine.graph().span(node))
            .hint("close the circle with an edge of the model's own, such as -EDGE_0->, which is not drawn")
    }
}
