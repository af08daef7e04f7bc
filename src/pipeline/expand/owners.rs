//! Tracks which organ or graph node owns each instance of the root prototype, so that the light
//! model can credit absorbed light to it.

use super::Expander;
use super::listing::ListingMode;
use super::scope::{ExpandedSubstructure, ExpansionScope};
use crate::xl::value::NodeId;

/// The owner id of an instance that no organ or graph node owns.
pub(crate) const UNOWNED: u32 = u32::MAX;

impl Expander<'_, '_> {
    /// The owner id for a node that is about to be listed; `None` if the node is not an owner.
    pub(super) fn owner(&mut self, node: NodeId) -> Option<u32> {
        match self.state.options.listing {
            ListingMode::GraphNodes => (self.state.depth == 0).then_some(node.0),
            ListingMode::Organs(wanted)
                if self
                    .machine
                    .program()
                    .is_subtype(self.machine.graph().class(node), wanted) =>
            {
                self.state.scope.organ_count += 1;
                Some(self.state.scope.organ_count - 1)
            }
            _ => None,
        }
    }
}

impl ExpansionScope {
    /// Assigns the instances from index `first` on to `owner`, except those of nested organs.
    pub(super) fn claim(&mut self, first: usize, owner: u32) {
        self.owners.resize(self.instances.len(), UNOWNED);
        for claimed in self.owners[first..]
            .iter_mut()
            .filter(|claimed| **claimed == UNOWNED)
        {
            *claimed = owner;
        }
    }

    /// Takes over and renumbers the organs of a substructure whose instances have just been added.
    pub(super) fn adopt_organs(&mut self, expanded: &ExpandedSubstructure) {
        if expanded.organ_count == 0 {
            return;
        }
        self.owners
            .resize(self.instances.len() - expanded.instances.len(), UNOWNED);
        let first = self.organ_count;
        self.owners.extend(
            expanded
                .owners
                .iter()
                .map(|&owner| owner.saturating_add(first)),
        );
        self.organ_count = first.saturating_add(expanded.organ_count);
    }
}
