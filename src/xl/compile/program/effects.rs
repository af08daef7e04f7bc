//! The side effects that a function or rule may have.

use super::ir::{FunctionId, GlobalId, Selector};
use crate::base::error::Span;
use crate::xl::value::ClassId;

/// The effect of a library function, or of one expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Effect {
    /// Depends only on its arguments, and changes none of them.
    Pure,
    /// Changes its first argument, which for a method is the receiver, and nothing else.
    Mutates,
    /// Draws random numbers.
    Random,
    /// Prints.
    Prints,
    /// Reads the graph's nodes or edges.
    QueriesGraph,
    /// Asks where a node is, or how much light it gets.
    QueriesScene,
    /// Depends on a node's identity, and not only on its fields.
    Identity,
    /// Changes a variable or an object that outlives the call.
    Writes,
    /// Reads a variable that may change.
    Reads,
    /// Queues or applies changes to the graph.
    Rewrites,
    /// Only drives GroIMP's GUI. It does nothing here, and one warning lists all such calls.
    GuiOnly,
    /// Would reach outside the scene: files, processes, connections. A call fails.
    Forbidden,
}

impl Effect {
    /// The effect as a verb phrase, such as "prints", for messages that say why code cannot be
    /// shared.
    pub fn describe(self) -> &'static str {
        match self {
            Effect::Pure | Effect::GuiOnly => "has no effect",
            Effect::Mutates | Effect::Writes => "changes a variable or object outside itself",
            Effect::Random => "draws a random number",
            Effect::Prints => "prints",
            Effect::QueriesGraph => "looks at other nodes of the graph",
            Effect::QueriesScene => "asks about a position or the light",
            Effect::Identity => "depends on which node it is",
            Effect::Reads => "reads a variable that changes",
            Effect::Rewrites => "changes the graph",
            Effect::Forbidden => "reaches outside the scene",
        }
    }
}

/// The direct effects and calls of one function or rule, without those of its callees.
#[derive(Debug, Default)]
pub(crate) struct EffectSummary {
    /// Each effect, with the span of its first occurrence.
    pub effects: Vec<(Effect, Span)>,
    pub calls: Vec<FunctionId>,
    pub virtual_calls: Vec<Selector>,
    /// The global variables that are assigned, or whose objects are mutated.
    pub written: Vec<GlobalId>,
    pub instantiated: Vec<ClassId>,
    pub calls_get_first: bool,
    /// The indices of the rules nested in this code. Each rule has a summary of its own.
    pub rules: Vec<usize>,
}

impl EffectSummary {
    pub fn note(&mut self, effect: Effect, span: Span) {
        if self.effects.iter().all(|&(noted, _)| noted != effect) {
            self.effects.push((effect, span));
        }
    }
}
