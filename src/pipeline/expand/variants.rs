//! `@Variants`: a random module is expanded in a few versions, which are independent of where they
//! are placed.

use super::Expander;
use super::fingerprint::Fingerprint;
use super::key_path::KeyLabel;
use super::scope::ExpansionScope;
use super::share::Substructure;
use super::sharing_report::Dependency;
use super::state::ExpanderState;
use super::turtle::{InputMask, Turtle};
use crate::base::error::Result;
use crate::base::random::Key;
use crate::nodes::Variable;
use crate::xl::value::Value;

/// The variables that a variant does not inherit, since each copy would have a different value.
const NOT_INHERITED: [Variable; 6] = [
    Variable::InStand,
    Variable::Terrain,
    Variable::SweepPath,
    Variable::ParentRadius,
    Variable::Growth,
    Variable::Dense,
];

impl Expander<'_, '_> {
    /// The random key of the variant to place here, if the substructure is a module with
    /// `@Variants`.
    ///
    /// Only integer arguments enter the key. So a variant keeps its random numbers as its age or
    /// size changes, while the levels of a recursion are independent of one another.
    pub(super) fn variant(&mut self, substructure: Substructure<'_>) -> Result<Option<Key>> {
        let Some(node) = substructure.node() else {
            return Ok(None);
        };
        let class = self.machine.graph().class(node);
        let traits = self.state.traits(class);
        if !traits.has_variants {
            return Ok(None);
        }
        let Some(count) = self.machine.variants(node)? else {
            return Ok(None);
        };
        let graph = self.machine.graph();
        let mut fingerprint = Fingerprint::default();
        if count > 1 {
            self.state
                .add_dependency(Dependency::variant(graph.span(node)));
            fingerprint.add(self.state.key_path.key().stream().below(count as usize) as u64);
        }
        for &parameter in &self.machine.program().class(class).parameters {
            match &graph.fields(node)[parameter] {
                Value::Int(number) => fingerprint.add(*number as u64),
                Value::Long(number) => fingerprint.add(*number as u64),
                _ => {}
            }
        }
        Ok(Some(
            self.state.seed.child(traits.tag).child(fingerprint.word()),
        ))
    }
}

impl ExpanderState {
    pub(super) fn enter_variant(&mut self, key: Key) {
        self.key_path.enter(KeyLabel::Root(key));
        let initial = Variable::initial();
        for variable in NOT_INHERITED {
            self.turtle.set(variable, initial[variable as usize]);
        }
    }

    /// A variant has its own world transform, attitude and random key, so its reads of those are
    /// not dependencies of its copies.
    pub(super) fn leave_variant(&mut self, scope: &mut ExpansionScope, exit: &mut Turtle) {
        self.key_path.leave();
        let internal = InputMask::WORLD
            .union(InputMask::ATTITUDE)
            .union(InputMask::RANDOM_KEY);
        scope.read_set = scope.read_set.without(internal);
        scope.dependency = scope
            .dependency
            .filter(|dependency| scope.read_set.intersects(dependency.input));
        for variable in NOT_INHERITED {
            exit.write_set = exit.write_set.without(InputMask::of(variable));
        }
    }
}
