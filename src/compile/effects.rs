//! What a piece of code may do besides computing its value.

use rustc_hash::FxHashSet;

use super::Compiler;
use super::code::{Callee, FunctionId, GlobalId, Selector};
use super::program::Obstacle;
use crate::error::Span;
use crate::value::ClassId;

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
    Queries,
    /// Asks where a node is, or how much light it gets.
    Senses,
    /// Depends on which node it is given, and not only on that node's fields.
    Identity,
    /// Changes a variable or an object that outlives it.
    Writes,
    /// Reads a variable that changes.
    Reads,
    /// Queues or applies changes to the graph.
    Rewrites,
    /// Only drives GroIMP's windows. It does nothing here, and one warning lists all such calls.
    Window,
    /// Would reach outside the scene: files, processes, connections. A call fails.
    Forbidden,
}

impl Effect {
    /// Why code with this effect cannot be shared, to follow "it".
    pub fn describe(self) -> &'static str {
        match self {
            Effect::Pure | Effect::Window => "has no effect",
            Effect::Mutates | Effect::Writes => "changes a variable or object outside itself",
            Effect::Random => "draws a random number",
            Effect::Prints => "prints",
            Effect::Queries => "looks at other nodes of the graph",
            Effect::Senses => "asks about a position or the light",
            Effect::Identity => "depends on which node it is",
            Effect::Reads => "reads a variable that changes",
            Effect::Rewrites => "changes the graph",
            Effect::Forbidden => "reaches outside the scene",
        }
    }
}

/// What one function, or one rule, does itself.
#[derive(Debug, Default)]
pub(super) struct Summary {
    /// Each with the first place that has it.
    pub effects: Vec<(Effect, Span)>,
    pub calls: Vec<FunctionId>,
    pub virtual_calls: Vec<Selector>,
    pub written: Vec<GlobalId>,
    pub made: Vec<ClassId>,
    pub calls_get_first: bool,
    /// The indices of the rules in it, which have summaries of their own.
    pub rules: Vec<usize>,
}

impl Summary {
    pub fn note(&mut self, effect: Effect, span: Span) {
        if self.effects.iter().all(|&(noted, _)| noted != effect) {
            self.effects.push((effect, span));
        }
    }
}

/// How far a search for effects goes beyond calls.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reach {
    Calls,
    /// Also into the rules that are run.
    Rules,
    /// Also into the instantiation rules of the nodes that are made.
    Instantiations,
}

impl Compiler<'_> {
    /// The summaries of `start` and of all that it may run.
    pub(super) fn reachable<'s>(
        &'s self,
        start: impl IntoIterator<Item = &'s Summary>,
        reach: Reach,
    ) -> Vec<&'s Summary> {
        let mut found: Vec<&Summary> = start.into_iter().collect();
        let mut seen = FxHashSet::default();
        let mut next = 0;
        while let Some(&summary) = found.get(next) {
            next += 1;
            let mut callees = summary.calls.clone();
            for &selector in &summary.virtual_calls {
                callees.extend(self.implementations(selector));
            }
            if reach == Reach::Instantiations {
                let made = summary.made.iter();
                callees.extend(made.filter_map(|&class| self.class(class).instantiation));
            }
            if reach != Reach::Calls {
                found.extend(summary.rules.iter().map(|&rule| &self.rules[rule].summary));
            }
            callees.retain(|&function| seen.insert(function));
            found.extend(callees.into_iter().map(|function| self.summary(function)));
        }
        found
    }

    pub(super) fn summary(&self, function: FunctionId) -> &Summary {
        &self.functions[function.0 as usize].summary
    }

    /// The scene's functions that a virtual call may run.
    pub(super) fn implementations(&self, selector: Selector) -> impl Iterator<Item = FunctionId> {
        let callees = self.overriders.get(&selector).into_iter().flatten();
        callees.filter_map(|callee| match callee {
            Callee::Function(function) => Some(*function),
            _ => None,
        })
    }

    /// The first effect of `start`, or of what it calls, that is not one of `allowed`.
    pub(super) fn obstacle(&self, start: &Summary, allowed: &[Effect]) -> Option<Obstacle> {
        let summaries = self.reachable([start], Reach::Calls);
        let mut effects = summaries.iter().flat_map(|summary| &summary.effects);
        let &(effect, span) = effects.find(|(effect, _)| !allowed.contains(effect))?;
        Some((span, effect.describe()))
    }
}
