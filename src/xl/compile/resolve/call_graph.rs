//! The call graph, and the propagation of side effects through it from callees to callers.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::xl::compile::program::ObstacleSite;
use crate::xl::compile::program::effects::EffectSummary;
use crate::xl::compile::program::ir::{FunctionId, Selector};
use crate::xl::compile::{Compiler, Effect};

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
