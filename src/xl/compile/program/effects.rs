//! Effect analysis: the side effects of each function and rule, and their propagation through the
//! call graph.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;

use rustc_hash::{FxHashMap, FxHashSet};

use super::ObstacleSite;
use super::ir::{FunctionId, GlobalId, Selector};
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
    /// Why code with this effect cannot be shared, as a phrase that follows "it".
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
    pub written: Vec<GlobalId>,
    pub instantiated: Vec<ClassId>,
    pub calls_get_first: bool,
    /// The indices of the rules inside, which have summaries of their own.
    pub rules: Vec<usize>,
}

impl EffectSummary {
    pub fn note(&mut self, effect: Effect, span: Span) {
        if self.effects.iter().all(|&(noted, _)| noted != effect) {
            self.effects.push((effect, span));
        }
    }
}

/// Which edges of the call graph a traversal follows.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum FollowInto {
    Calls,
    /// Calls, and the rules that the code runs.
    Rules,
    /// Calls, rules, and the instantiation rules of the nodes that the code creates.
    Instantiations,
}

/// A node of the call graph.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum CallGraphNode {
    Function(FunctionId),
    /// Any of the methods that have this selector.
    Virtual(Selector),
    Rule(usize),
}

impl Compiler<'_> {
    /// The summaries of the functions in `start`, and of everything reachable from them.
    pub(crate) fn reachable(
        &self,
        start: impl IntoIterator<Item = FunctionId>,
        follow: FollowInto,
    ) -> Vec<&EffectSummary> {
        let mut worklist: Vec<_> = start.into_iter().map(CallGraphNode::Function).collect();
        let mut seen = FxHashSet::default();
        let mut found = Vec::new();
        while let Some(node) = worklist.pop() {
            if seen.insert(node) {
                found.extend(self.summary(node));
                worklist.extend(self.callees(node, follow));
            }
        }
        found
    }

    /// Propagates the effects that satisfy `is_obstacle` from callees to callers, breadth first.
    /// Maps each affected call-graph node to its nearest such effect.
    pub(crate) fn obstacles(
        &self,
        follow: FollowInto,
        is_obstacle: impl Fn(Effect) -> bool,
    ) -> FxHashMap<CallGraphNode, ObstacleSite> {
        let functions =
            (0..self.functions.len() as u32).map(|id| CallGraphNode::Function(FunctionId(id)));
        let selectors = self
            .called_selectors
            .iter()
            .copied()
            .map(CallGraphNode::Virtual);
        let rules = (0..self.rules.len()).map(CallGraphNode::Rule);
        let mut callers: FxHashMap<CallGraphNode, Vec<CallGraphNode>> = FxHashMap::default();
        let mut worklist = VecDeque::new();
        for node in functions.chain(selectors).chain(rules) {
            for callee in self.callees(node, follow) {
                callers.entry(callee).or_default().push(node);
            }
            let mut effects = self
                .summary(node)
                .into_iter()
                .flat_map(|summary| &summary.effects);
            if let Some(&(effect, span)) = effects.find(|&&(effect, _)| is_obstacle(effect)) {
                worklist.push_back((node, (span, effect.describe())));
            }
        }
        let mut obstacles = FxHashMap::default();
        while let Some((node, obstacle)) = worklist.pop_front() {
            if let Entry::Vacant(entry) = obstacles.entry(node) {
                entry.insert(obstacle);
                let callers = callers.get(&node).into_iter().flatten();
                worklist.extend(callers.map(|&caller| (caller, obstacle)));
            }
        }
        obstacles
    }

    fn summary(&self, node: CallGraphNode) -> Option<&EffectSummary> {
        match node {
            CallGraphNode::Function(function) => Some(&self.functions[function.0 as usize].summary),
            CallGraphNode::Rule(rule) => Some(&self.rules[rule].summary),
            CallGraphNode::Virtual(_) => None,
        }
    }

    /// The direct successors of `node` in the call graph.
    fn callees(&self, node: CallGraphNode, follow: FollowInto) -> Vec<CallGraphNode> {
        let mut callees = Vec::new();
        if let CallGraphNode::Virtual(selector) = node {
            callees.extend(self.implementations(selector).map(CallGraphNode::Function));
        }
        let Some(summary) = self.summary(node) else {
            return callees;
        };
        callees.extend(summary.calls.iter().copied().map(CallGraphNode::Function));
        callees.extend(
            summary
                .virtual_calls
                .iter()
                .copied()
                .map(CallGraphNode::Virtual),
        );
        if follow != FollowInto::Calls {
            callees.extend(summary.rules.iter().copied().map(CallGraphNode::Rule));
        }
        if follow == FollowInto::Instantiations {
            let instantiated = summary.instantiated.iter();
            let rules = instantiated.filter_map(|&class| self.class(class).instantiation);
            callees.extend(rules.map(CallGraphNode::Function));
        }
        callees
    }

    /// The XL functions that a virtual call may dispatch to.
    pub(crate) fn implementations(&self, selector: Selector) -> impl Iterator<Item = FunctionId> {
        self.overriders
            .get(&selector)
            .into_iter()
            .flatten()
            .copied()
    }
}
