//! Warnings for nodes whose effect cannot be seen: a `Season` or `Material` that nothing follows, and
//! a plant that is buried in the terrain.

use glam::DAffine3;

use super::Expander;
use super::state::{ClassTraits, WalkMode};
use crate::base::error::{Diagnostic, Span};
use crate::nodes::{NodeRole, note_standing};
use crate::xl::value::{ClassId, NodeId};

/// A node that sets the appearance of what follows, where nothing has followed yet.
pub(super) struct IdleNode {
    class: ClassId,
    span: Span,
    /// How many forks were open when the turtle reached it.
    forks: usize,
}

impl Expander<'_, '_> {
    /// Keeps track of a node that has acted at `origin`.
    #[inline]
    pub(super) fn note_effect(
        &mut self,
        node: NodeId,
        traits: ClassTraits,
        origin: DAffine3,
        has_drawn: bool,
    ) {
        // Within a plant, an organ that has no size yet draws nothing, but will once it has grown.
        let may_draw = self.state.depth > 0 && traits.role() == NodeRole::Plain;
        if (has_drawn || may_draw) && !traits.is_module {
            let state = &mut *self.state;
            state
                .effective
                .extend(state.idle.drain(..).map(|node| node.span));
        }
        let is_placed_by_hand = has_drawn
            && self.state.stand_depth == 0
            && matches!(
                traits.role(),
                NodeRole::Plain | NodeRole::Scenery | NodeRole::Wrapper
            )
            && (!traits.is_module || traits.library.is_some());
        let is_idle = traits.role() == NodeRole::Appearance && !has_drawn && !traits.is_module;
        if !(is_placed_by_hand || is_idle) || !matches!(self.state.mode, WalkMode::Scene) {
            return;
        }
        let (state, graph) = (&mut *self.state, self.machine.graph());
        let span = graph.span(node);
        if state.is_in_library(span) {
            return;
        }
        match is_idle {
            true => state.idle.push(IdleNode {
                class: graph.class(node),
                span,
                forks: state.forks.len(),
            }),
            false => note_standing(
                state.scope.start * origin,
                traits.role(),
                span,
                &mut state.cache,
            ),
        }
    }

    /// Gives up on the idle nodes within the innermost fork, whose branch has ended.
    pub(super) fn abandon_idle_in_branch(&mut self) {
        let forks = self.state.forks.len();
        self.abandon_idle(self.state.idle.partition_point(|node| node.forks < forks));
    }

    /// Gives up on the idle nodes from the index `first` on, since their turtle has come to its end.
    #[inline]
    pub(super) fn abandon_idle(&mut self, first: usize) {
        let state = &mut *self.state;
        if first < state.idle.len() {
            for node in state.idle.drain(first..) {
                state.abandoned.entry(node.span).or_insert(node.class);
            }
        }
    }

    /// Warns of each place in the text whose nodes never had anything to act on.
    pub(super) fn warn_of_idle(&mut self) {
        self.abandon_idle(0);
        let state = &*self.state;
        let abandoned = state.abandoned.iter();
        for (&span, &class) in abandoned.filter(|(span, _)| !state.effective.contains(span)) {
            let name = &self.machine.program().class(class).name;
            let warning = Diagnostic::new(format!(
                "this {name} has no effect, since nothing is drawn after it"
            ))
            .hint(format!(
                "it acts on what follows, so put it first: {name}(…) Oak"
            ));
            self.machine.job().warn(warning.at(span));
        }
    }
}
