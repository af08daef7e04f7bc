//! `@Variants`: a random module comes in a few versions, which know nothing of where they stand.

use super::Expander;
use super::blame::Cause;
use super::fingerprint::Fingerprint;
use super::places::Label;
use super::scope::Scope;
use super::share::Part;
use super::state::State;
use super::turtle::{Inputs, Turtle};
use crate::base::error::Result;
use crate::base::random::Key;
use crate::nodes::Variable;
use crate::xl::value::Value;

/// What a variant does not inherit, since each of its copies would have another value.
const UNKNOWN_TO_VARIANTS: [Variable; 5] = [
    Variable::Terrain,
    Variable::Trail,
    Variable::Bearer,
    Variable::Growth,
    Variable::Dense,
];

impl Expander<'_, '_> {
    /// The key of the variant that stands here, if the part is a module with `@Variants`.
    ///
    /// Fractional arguments have no say in it, so that a variant keeps its looks as its age or size
    /// changes; other arguments do, so that a recursion's levels are independent of one another.
    pub(super) fn variant(&mut self, part: Part<'_>) -> Result<Option<Key>> {
        let Some(node) = part.node() else {
            return Ok(None);
        };
        let class = self.machine.graph().class(node);
        let kind = self.state.kind(class);
        if !kind.has_variants {
            return Ok(None);
        }
        let Some(count) = self.machine.variants(node)? else {
            return Ok(None);
        };
        let graph = self.machine.graph();
        let mut print = Fingerprint::default();
        if count > 1 {
            self.state.depend(Cause::variant(graph.span(node)));
            print.add(self.state.places.key().stream().below(count as usize) as u64);
        }
        for &parameter in &self.machine.program().class(class).parameters {
            match &graph.fields(node)[parameter] {
                Value::Int(number) => print.add(*number as u64),
                Value::Long(number) => print.add(*number as u64),
                _ => {}
            }
        }
        Ok(Some(self.state.seed.child(kind.tag).child(print.word())))
    }
}

impl State {
    pub(super) fn enter_variant(&mut self, key: Key) {
        self.places.enter(Label::Root(key));
        let initial = Variable::initial();
        for variable in UNKNOWN_TO_VARIANTS {
            self.turtle.set(variable, initial[variable as usize]);
        }
    }

    /// What a variant read of its place was its own, and so is no dependence of its copies.
    pub(super) fn leave_variant(&mut self, scope: &mut Scope, exit: &mut Turtle) {
        self.places.leave();
        let own = Inputs::WORLD.with(Inputs::ATTITUDE).with(Inputs::PLACE);
        scope.read = scope.read.without(own);
        scope.cause = scope.cause.filter(|cause| scope.read.meets(cause.input));
        for variable in UNKNOWN_TO_VARIANTS {
            exit.own = exit.own.without(Inputs::of(variable));
        }
    }
}
