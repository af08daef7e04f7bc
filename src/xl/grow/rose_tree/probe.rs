//! Finds a symbol's production by running one step on a graph that holds only that symbol.
//!
//! Two markers stand for what follows it, one on a branch and one as its successor. If they end
//! up last, in that order, the step treats the symbol as a string rewriting would.

use super::symbols::{SymbolId, Symbols};
use super::{Setback, Token};
use crate::base::error::Error;
use crate::xl::compile::Entry;
use crate::xl::compile::code::Rule;
use crate::xl::graph::{EdgeBits, Graph, HOLDER, OriginId};
use crate::xl::grow::eval::instantiate::Watch;
use crate::xl::grow::{Machine, Run};

const BRANCH: SymbolId = SymbolId(Symbols::MARKERS);
const SUCCESSOR: SymbolId = SymbolId(Symbols::MARKERS + 1);
const FOLLOWERS: [Token<SymbolId>; 4] = [
    Token::Open(EdgeBits::BRANCH),
    Token::Node(BRANCH),
    Token::Close,
    Token::Node(SUCCESSOR),
];

/// What one step makes of a symbol.
pub(super) struct Production {
    pub tokens: Vec<Token<SymbolId>>,
    /// Whether it holds only where nothing follows the symbol: it prunes or moves what does.
    pub needs_tip: bool,
}

impl Machine<'_> {
    pub(super) fn probe(
        &mut self,
        method: &Entry,
        symbols: &mut Symbols,
        symbol: SymbolId,
    ) -> Result<Production, Setback> {
        let graph = Graph::new(self.program.origins.clone());
        let (graph, families) = (
            std::mem::replace(&mut self.graph, graph),
            std::mem::take(&mut self.families),
        );
        let production = self.step_alone(method, symbols, symbol);
        (self.graph, self.families, self.queue) = (graph, families, Default::default());
        production
    }

    fn step_alone(
        &mut self,
        method: &Entry,
        symbols: &mut Symbols,
        id: SymbolId,
    ) -> Result<Production, Setback> {
        let (graph, symbol) = (&mut self.graph, symbols.get(id));
        let (node, span) = (symbol.add_to(graph), symbol.span);
        let markers = [EdgeBits::BRANCH, EdgeBits::SUCCESSOR].map(|bits| {
            let marker = graph.add(HOLDER, &[], OriginId::default());
            graph.attach(node, marker, bits);
            marker
        });
        graph.attach(graph.root(), node, EdgeBits::SUCCESSOR);
        graph.admit_all();
        // So that the markers keep their numbers.
        graph.begin_reading();
        let mut run = Run::new(self);
        run.watch = Some(Watch::of(symbol.fields.to_vec()));
        let outcome = run
            .call_function(method.function, &[])
            .and_then(|_| run.derive_now());
        let watch = run.watch.take().unwrap_or_default();
        let impurity = watch.impure.map(|(span, effect)| (span, effect.describe()));
        watch.blocked.or(impurity).map_or(Ok(()), Err)?;
        outcome?;
        let mut tokens = symbols.read(self, &markers)?;
        let needs_tip = !tokens.ends_with(&FOLLOWERS);
        remove_markers(&mut tokens);
        if has_leading_edge(&tokens) {
            return Err((
                span,
                "makes a node that is replaced by an edge of the model's own",
            )
                .into());
        }
        Ok(Production { tokens, needs_tip })
    }
}

/// Also removes the brackets that this leaves empty.
fn remove_markers(tokens: &mut Vec<Token<SymbolId>>) {
    for token in std::mem::take(tokens) {
        match (tokens.last(), token) {
            (_, Token::Node(BRANCH | SUCCESSOR)) => {}
            (Some(Token::Open(_)), Token::Close) => drop(tokens.pop()),
            _ => tokens.push(token),
        }
    }
}

/// Whether an edge other than a branch would hang on whatever comes before the string.
fn has_leading_edge(tokens: &[Token<SymbolId>]) -> bool {
    let mut depth = 0;
    for token in tokens {
        match *token {
            Token::Node(_) if depth == 0 => break,
            Token::Open(bits) if depth == 0 && bits != EdgeBits::BRANCH => return true,
            Token::Open(_) => depth += 1,
            Token::Close => depth -= 1,
            Token::Node(_) => {}
        }
    }
    false
}

impl Run<'_, '_> {
    /// Ends a step that is tried on one node, once it is known to be of no use. It must not go on
    /// to change an array or an object that the real steps will see.
    #[inline]
    pub(crate) fn check_probe(&mut self) -> Result<(), Error> {
        let is_lost = |watch: &Watch| {
            watch.since.is_none() && (watch.impure.is_some() || watch.blocked.is_some())
        };
        if !self.watch.as_ref().is_some_and(is_lost) {
            return Ok(());
        }
        self.thrown = None;
        Err(Error::new("the trial of this step is given up"))
    }

    /// Ends such a step for a reason that the compiler could not see.
    pub(crate) fn block_probe(&mut self, reason: &'static str) -> Result<(), Error> {
        if let Some(watch) = self.watch.as_mut().filter(|watch| watch.since.is_none()) {
            watch.blocked.get_or_insert((self.span, reason));
        }
        self.check_probe()
    }

    /// Whether a rule must be skipped because a step is being tried on one node, and the compiler
    /// found that the rule needs more. If it might have matched, that ends the attempt.
    pub(crate) fn is_probe_blocked(&mut self, rule: &Rule) -> bool {
        let is_probe = self
            .watch
            .as_ref()
            .is_some_and(|watch| watch.since.is_none());
        let Some((anchor, obstacle)) = self.program.rule_obstacles[rule.index].filter(|_| is_probe)
        else {
            return false;
        };
        let family = anchor.map(|class| self.family(class));
        if family.is_none_or(|family| self.population(&family) > 0)
            && let Some(watch) = &mut self.watch
        {
            watch.blocked.get_or_insert(obstacle);
        }
        true
    }
}
