//! The derivation as a tree in which equal subtrees are merged, built level by level.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::probe::Production;
use super::symbols::{SymbolId, Symbols};
use super::{Setback, Token};
use crate::base::limits::Limit;
use crate::xl::compile::Entry;
use crate::xl::graph::EdgeBits;
use crate::xl::grow::Machine;

/// From this many symbols on, each must stand for several nodes to be worth keeping.
const MANY_SYMBOLS: usize = 50_000;
const LEAST_REPETITION: f64 = 8.0;

#[derive(Clone, Copy, Debug)]
pub(super) enum Part {
    /// A node of the result.
    Leaf(SymbolId),
    Stretch(u32),
}

/// What one symbol becomes in so many steps.
#[derive(Default)]
pub(super) struct Stretch {
    pub tokens: Range<usize>,
    /// How many tokens of other stretches stand for it.
    pub uses: u32,
    /// How many nodes it stands for, or `u64::MAX`.
    pub nodes: u64,
    /// Whether it holds only where nothing follows it.
    needs_tip: bool,
    /// Whether it starts with a node, and not with a bracket or with nothing.
    has_head: bool,
    /// The node that it is, if it is no more.
    pub only: Option<SymbolId>,
}

/// A stretch comes before those that it is made of. The first is the whole result.
pub(super) struct RoseTree {
    pub symbols: Symbols,
    pub stretches: Vec<Stretch>,
    pub tokens: Vec<Token<Part>>,
    /// By symbol, once they are needed.
    productions: Vec<Option<Production>>,
    /// Each stretch's symbol, but for the first's.
    heads: Vec<SymbolId>,
}

/// The stretches of one level, each with how often it occurs in the whole derivation.
type Level = FxHashMap<u32, (u32, f64)>;

impl RoseTree {
    pub fn derive(
        machine: &mut Machine<'_>,
        method: &Entry,
        symbols: Symbols,
        axiom: &[Token<SymbolId>],
        steps: u64,
    ) -> Result<RoseTree, Setback> {
        let mut tree = RoseTree {
            symbols,
            stretches: vec![Stretch::default()],
            tokens: Vec::new(),
            productions: Vec::new(),
            heads: Vec::new(),
        };
        let mut next = Level::default();
        tree.spell(machine, method, (0, 1.0), axiom, Some(&mut next))?;
        let mut rewritten = 0.0;
        for left in (0..steps).rev() {
            let mut level: Vec<(u32, f64)> = std::mem::take(&mut next).into_values().collect();
            level.sort_by_key(|&(stretch, _)| stretch);
            for (stretch, occurrences) in level {
                let symbol = tree.heads[stretch as usize - 1].0 as usize;
                let Some(Production { tokens, needs_tip }) = &tree.productions[symbol] else {
                    continue;
                };
                let tokens = tokens.clone();
                tree.stretches[stretch as usize].needs_tip = *needs_tip;
                tree.spell(
                    machine,
                    method,
                    (stretch, occurrences),
                    &tokens,
                    (left > 0).then_some(&mut next),
                )?;
                rewritten += occurrences * tokens.len() as f64;
                let symbols = tree.symbols.len();
                if symbols > MANY_SYMBOLS && rewritten < symbols as f64 * LEAST_REPETITION {
                    return Err((
                        method.span,
                        "makes nodes that nearly all differ in their parameters",
                    )
                        .into());
                }
            }
            machine.job().progress("growing", steps - left - 1, steps);
        }
        for stretch in (0..tree.stretches.len()).rev() {
            tree.summarize(stretch)?;
        }
        Ok(tree)
    }

    /// Gives a stretch its tokens. With a next level, those that change become its stretches.
    fn spell(
        &mut self,
        machine: &mut Machine<'_>,
        method: &Entry,
        (stretch, occurrences): (u32, f64),
        tokens: &[Token<SymbolId>],
        mut next: Option<&mut Level>,
    ) -> Result<(), Setback> {
        let first = self.tokens.len();
        machine
            .job()
            .limits
            .check(Limit::Nodes, (first + tokens.len()) as u64 / 2)?;
        for &token in tokens {
            machine.tick()?;
            let token = match (token, &mut next) {
                (Token::Node(symbol), Some(next)) if self.changes(machine, method, symbol)? => {
                    let (inner, count) = next.entry(symbol.0).or_insert_with(|| {
                        self.stretches.push(Stretch::default());
                        self.heads.push(symbol);
                        (self.heads.len() as u32, 0.0)
                    });
                    *count += occurrences;
                    self.stretches[*inner as usize].uses += 1;
                    Token::Node(Part::Stretch(*inner))
                }
                (Token::Node(symbol), _) => Token::Node(Part::Leaf(symbol)),
                (Token::Open(bits), _) => Token::Open(bits),
                (Token::Close, _) => Token::Close,
            };
            self.tokens.push(token);
        }
        self.stretches[stretch as usize].tokens = first..self.tokens.len();
        Ok(())
    }

    /// Whether a step does anything to a symbol.
    fn changes(
        &mut self,
        machine: &mut Machine<'_>,
        method: &Entry,
        symbol: SymbolId,
    ) -> Result<bool, Setback> {
        self.productions.resize_with(self.symbols.len(), || None);
        let production = match &mut self.productions[symbol.0 as usize] {
            Some(production) => production,
            unknown => unknown.insert(machine.probe(method, &mut self.symbols, symbol)?),
        };
        Ok(production.needs_tip || production.tokens != [Token::Node(symbol)])
    }

    /// Works out what a stretch is like from its parts, and checks that each fits its place.
    fn summarize(&mut self, index: usize) -> Result<(), Setback> {
        let tokens = &self.tokens[self.stretches[index].tokens.clone()];
        let (mut nodes, mut needs_tip) = (0_u64, self.stretches[index].needs_tip);
        for (place, token) in tokens.iter().enumerate() {
            let Token::Node(part) = *token else { continue };
            let Part::Stretch(inner) = part else {
                nodes = nodes.saturating_add(1);
                continue;
            };
            let stretch = &self.stretches[inner as usize];
            nodes = nodes.saturating_add(stretch.nodes);
            needs_tip |= stretch.needs_tip && place + 1 == tokens.len();
            if let Some(reason) = misfit(stretch, tokens, place) {
                return Err((
                    self.symbols.get(self.heads[inner as usize - 1]).span,
                    reason,
                )
                    .into());
            }
        }
        let first = match tokens.first() {
            Some(&Token::Node(Part::Leaf(symbol))) => (true, Some(symbol)),
            Some(&Token::Node(Part::Stretch(inner))) => (
                self.stretches[inner as usize].has_head,
                self.stretches[inner as usize].only,
            ),
            _ => (false, None),
        };
        let stretch = &mut self.stretches[index];
        (stretch.nodes, stretch.needs_tip) = (nodes, needs_tip);
        (stretch.has_head, stretch.only) = (first.0, first.1.filter(|_| tokens.len() == 1));
        Ok(())
    }
}

/// Why a stretch cannot stand at a place among tokens.
fn misfit(stretch: &Stretch, tokens: &[Token<Part>], place: usize) -> Option<&'static str> {
    let is_own_edge =
        |token: &Token<Part>| matches!(token, Token::Open(bits) if *bits != EdgeBits::BRANCH);
    let after = &tokens[place + 1..];
    if stretch.needs_tip
        && after
            .first()
            .is_some_and(|token| !matches!(token, Token::Close))
    {
        return Some("makes a node whose rule prunes or reorders what follows it");
    }
    if !stretch.has_head && tokens[..place].last().is_some_and(is_own_edge) {
        return Some("makes a node behind an edge of the model's own, which a rule then removes");
    }
    let mut depth = 0;
    for token in after.iter().take_while(|_| stretch.only.is_none()) {
        match token {
            Token::Node(_) | Token::Close if depth == 0 => break,
            _ if depth == 0 && is_own_edge(token) => {
                return Some(
                    "makes a node with edges of the model's own, which a rule then replaces",
                );
            }
            Token::Open(_) => depth += 1,
            Token::Close => depth -= 1,
            Token::Node(_) => {}
        }
    }
    None
}
