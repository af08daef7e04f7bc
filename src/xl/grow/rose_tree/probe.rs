//! Probing: finds a symbol's production by running one step on a graph that holds only that symbol.
//!
//! Two marker nodes stand for whatever follows the symbol, one on a branch and one as its
//! successor. If they end up last, in that order, the step acts on the symbol as string rewriting
//! would.

use super::symbols::{Alphabet, SymbolId};
use super::{FactorizeFailure, TreeToken};
use crate::base::error::Error;
use crate::xl::compile::EntryPoint;
use crate::xl::compile::ir::Rule;
use crate::xl::graph::{EdgeBits, Graph, HOLDER, OriginId};
use crate::xl::grow::eval::instantiate::PurityMonitor;
use crate::xl::grow::{Machine, Run};

const BRANCH: SymbolId = SymbolId(Alphabet::FIRST_MARKER);
const SUCCESSOR: SymbolId = SymbolId(Alphabet::FIRST_MARKER + 1);
const MARKER_TOKENS: [TreeToken<SymbolId>; 4] = [
    TreeToken::Open(EdgeBits::BRANCH),
    TreeToken::Node(BRANCH),
    TreeToken::Close,
    TreeToken::Node(SUCCESSOR),
];

/// A symbol's production: the string that replaces it in one step.
pub(super) struct SymbolProduction {
    pub tokens: Vec<TreeToken<SymbolId>>,
    /// Whether the production is valid only where nothing follows the symbol, because the step
    /// prunes or moves what follows.
    pub must_be_last: bool,
}

impl Machine<'_> {
    pub(super) fn probe(
        &mut self,
        method: &EntryPoint,
        alphabet: &mut Alphabet,
        symbol: SymbolId,
    ) -> Result<SymbolProduction, FactorizeFailure> {
        let graph = Graph::new(self.program.origins.clone());
        let (graph, extent_class_cache) = (
            std::mem::replace(&mut self.graph, graph),
            std::mem::take(&mut self.extent_class_cache),
        );
        let production = self.step_in_isolation(method, alphabet, symbol);
        (self.graph, self.extent_class_cache, self.queue) =
            (graph, extent_class_cache, Default::default());
        production
    }

    fn step_in_isolation(
        &mut self,
        method: &EntryPoint,
        alphabet: &mut Alphabet,
        id: SymbolId,
    ) -> Result<SymbolProduction, FactorizeFailure> {
        let (graph, symbol) = (&mut self.graph, alphabet.get(id));
        let (node, span) = (symbol.add_to(graph), symbol.span);
        let markers = [EdgeBits::BRANCH, EdgeBits::SUCCESSOR].map(|bits| {
            let marker = graph.add(HOLDER, &[], OriginId::default());
            graph.attach(node, marker, bits);
            marker
        });
        graph.attach(graph.root(), node, EdgeBits::SUCCESSOR);
        graph.make_pending_live();
        // Suspend garbage collection, so that the markers' ids are not reused.
        graph.begin_query();
        let mut run = Run::new(self);
        run.monitor = Some(PurityMonitor::with_inputs(symbol.fields.to_vec()));
        let outcome = run
            .call_function(method.function, &[])
            .and_then(|_| run.derive_now());
        let monitor = run.monitor.take().unwrap_or_default();
        let impurity = monitor
            .impurity
            .map(|(span, effect)| (span, effect.describe()));
        monitor.obstacle.or(impurity).map_or(Ok(()), Err)?;
        outcome?;
        let mut tokens = alphabet.flatten_graph(self, &markers)?;
        let must_be_last = !tokens.ends_with(&MARKER_TOKENS);
        remove_markers(&mut tokens);
        if has_leading_edge(&tokens) {
            return Err((
                span,
                "makes a node that is replaced by an edge of the model's own",
            )
                .into());
        }
        Ok(SymbolProduction {
            tokens,
            must_be_last,
        })
    }
}

/// Removes the markers, and any brackets that this leaves empty.
fn remove_markers(tokens: &mut Vec<TreeToken<SymbolId>>) {
    for token in std::mem::take(tokens) {
        match (tokens.last(), token) {
            (_, TreeToken::Node(BRANCH | SUCCESSOR)) => {}
            (Some(TreeToken::Open(_)), TreeToken::Close) => drop(tokens.pop()),
            _ => tokens.push(token),
        }
    }
}

/// Whether the string would attach an edge other than a branch to the node before it.
fn has_leading_edge(tokens: &[TreeToken<SymbolId>]) -> bool {
    let mut depth = 0;
    for token in tokens {
        match *token {
            TreeToken::Node(_) if depth == 0 => break,
            TreeToken::Open(bits) if depth == 0 && bits != EdgeBits::BRANCH => return true,
            TreeToken::Open(_) => depth += 1,
            TreeToken::Close => depth -= 1,
            TreeToken::Node(_) => {}
        }
    }
    false
}

impl Run<'_, '_> {
    /// Aborts a probe once it is known to have failed, before it can change an array or an object
    /// that the real steps will see.
    #[inline]
    pub(crate) fn check_probe(&mut self) -> Result<(), Error> {
        let has_failed = |monitor: &PurityMonitor| {
            monitor.since.is_none() && (monitor.impurity.is_some() || monitor.obstacle.is_some())
        };
        if !self.monitor.as_ref().is_some_and(has_failed) {
            return Ok(());
        }
        self.thrown = None;
        Err(Error::new("the trial of this step is given up"))
    }

    /// Aborts the current probe, if any, for a reason that the compiler could not detect.
    pub(crate) fn block_probe(&mut self, reason: &'static str) -> Result<(), Error> {
        if let Some(monitor) = self
            .monitor
            .as_mut()
            .filter(|monitor| monitor.since.is_none())
        {
            monitor.obstacle.get_or_insert((self.span, reason));
        }
        self.check_probe()
    }

    /// Whether a probe must skip this rule, because the compiler found that the rule cannot be
    /// applied to a node in isolation. If the rule might have matched, the probe fails.
    pub(crate) fn is_probe_blocked(&mut self, rule: &Rule) -> bool {
        let is_probe = self
            .monitor
            .as_ref()
            .is_some_and(|monitor| monitor.since.is_none());
        let Some((anchor, obstacle)) = self.program.rule_obstacles[rule.index].filter(|_| is_probe)
        else {
            return false;
        };
        let classes = anchor.map(|class| self.extent_classes(class));
        if classes.is_none_or(|classes| self.count_nodes(&classes) > 0)
            && let Some(monitor) = &mut self.monitor
        {
            monitor.obstacle.get_or_insert(obstacle);
        }
        true
    }
}
