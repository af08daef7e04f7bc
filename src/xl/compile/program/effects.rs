//! What a piece of code may do besides computing its value.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Obstacle;
use super::code::{FunctionId, GlobalId, Selector};
use crate::base::error::Span;
use crate::xl::compile::Compiler;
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
pub(crate) struct Summary {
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
pub(crate) enum Reach {
    Calls,
    /// Also into the rules that are run.
    Rules,
    /// Also into the instantiation rules of the nodes that are made.
    Instantiations,
}

/// Something that may be run.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Runnable {
    Function(FunctionId),
    /// Any of the methods that have this selector.
    Virtual(Selector),
    Rule(usize),
}

impl Compiler<'_> {
    /// The summaries of the functions in `start` and of all that they may run.
    pub(crate) fn reachable(
        &self,
        start: impl IntoIterator<Item = FunctionId>,
        reach: Reach,
    ) -> Vec<&Summary> {
        let mut open: Vec<_> = start.into_iter().map(Runnable::Function).collect();
        let mut seen = FxHashSet::default();
        let mut found = Vec::new();
        while let Some(runnable) = open.pop() {
            if seen.insert(runnable) {
                found.extend(self.summary(runnable));
                open.extend(self.run_by(runnable, reach));
            }
        }
        found
    }

    /// For all that has an effect that `counts`, or may run something that has: the nearest one.
    pub(crate) fn obstacles(
        &self,
        reach: Reach,
        counts: impl Fn(Effect) -> bool,
    ) -> FxHashMap<Runnable, Obstacle> {
        let functions =
            (0..self.functions.len() as u32).map(|id| Runnable::Function(FunctionId(id)));
        let selectors = self.called_selectors.iter().copied().map(Runnable::Virtual);
        let rules = (0..self.rules.len()).map(Runnable::Rule);
        let mut runners: FxHashMap<Runnable, Vec<Runnable>> = FxHashMap::default();
        let mut open = VecDeque::new();
        for runnable in functions.chain(selectors).chain(rules) {
            for inner in self.run_by(runnable, reach) {
                runners.entry(inner).or_default().push(runnable);
            }
            let mut effects = self
                .summary(runnable)
                .into_iter()
                .flat_map(|summary| &summary.effects);
            if let Some(&(effect, span)) = effects.find(|&&(effect, _)| counts(effect)) {
                open.push_back((runnable, (span, effect.describe())));
            }
        }
        let mut obstacles = FxHashMap::default();
        while let Some((runnable, obstacle)) = open.pop_front() {
            if let Entry::Vacant(entry) = obstacles.entry(runnable) {
                entry.insert(obstacle);
                let runners = runners.get(&runnable).into_iter().flatten();
                open.extend(runners.map(|&runner| (runner, obstacle)));
            }
        }
        obstacles
    }

    fn summary(&self, runnable: Runnable) -> Option<&Summary> {
        match runnable {
            Runnable::Function(function) => Some(&self.functions[function.0 as usize].summary),
            Runnable::Rule(rule) => Some(&self.rules[rule].summary),
            Runnable::Virtual(_) => None,
        }
    }

    /// What something may run directly.
    fn run_by(&self, runnable: Runnable, reach: Reach) -> Vec<Runnable> {
        let mut inner = Vec::new();
        if let Runnable::Virtual(selector) = runnable {
            inner.extend(self.implementations(selector).map(Runnable::Function));
        }
        let Some(summary) = self.summary(runnable) else {
            return inner;
        };
        inner.extend(summary.calls.iter().copied().map(Runnable::Function));
        inner.extend(summary.virtual_calls.iter().copied().map(Runnable::Virtual));
        if reach != Reach::Calls {
            inner.extend(summary.rules.iter().copied().map(Runnable::Rule));
        }
        if reach == Reach::Instantiations {
            let made = summary.made.iter();
            let rules = made.filter_map(|&class| self.class(class).instantiation);
            inner.extend(rules.map(Runnable::Function));
        }
        inner
    }

    /// The scene's functions that a virtual call may run.
    pub(crate) fn implementations(&self, selector: Selector) -> impl Iterator<Item = FunctionId> {
        self.overriders
            .get(&selector)
            .into_iter()
            .flatten()
            .copied()
    }
}
