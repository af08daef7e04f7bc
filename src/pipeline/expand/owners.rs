//! Tells whose each instance of the root prototype is, so that light can be credited to it.

use super::Expander;
use super::listing::Listing;
use super::scope::{Outcome, Scope};
use crate::xl::value::NodeId;

/// The owner of an instance that has none.
pub(crate) const UNOWNED: u32 = u32::MAX;

impl Expander<'_, '_> {
    /// The number under which a node that is about to be listed owns what it draws, if it does.
    pub(super) fn owner(&mut self, node: NodeId) -> Option<u32> {
        match self.state.options.listing {
            Listing::GraphNodes => (self.state.depth == 0).then_some(node.0),
            Listing::Organs(wanted)
                if self
                    .machine
                    .program()
                    .is_subtype(self.machine.graph().class(node), wanted) =>
            {
                self.state.scope.organs += 1;
                Some(self.state.scope.organs - 1)
            }
            _ => None,
        }
    }
}

impl Scope {
    /// Gives `owner` the instances from `first` on, save those that an organ inside it has.
    pub(super) fn claim(&mut self, first: usize, owner: u32) {
        self.owners.resize(self.instances.len(), UNOWNED);
        for claimed in self.owners[first..]
            .iter_mut()
            .filter(|claimed| **claimed == UNOWNED)
        {
            *claimed = owner;
        }
    }

    /// Takes over the organs of an outcome whose instances have just been added.
    pub(super) fn adopt_organs(&mut self, outcome: &Outcome) {
        if outcome.organs == 0 {
            return;
        }
        self.owners
            .resize(self.instances.len() - outcome.instances.len(), UNOWNED);
        let first = self.organs;
        self.owners.extend(
            outcome
                .owners
                .iter()
                .map(|&owner| owner.saturating_add(first)),
        );
        self.organs = first.saturating_add(outcome.organs);
    }
}
