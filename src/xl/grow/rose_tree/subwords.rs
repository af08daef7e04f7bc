//! The derivation tree, with equal subtrees merged into a DAG of subwords. It is built breadth
//! first, one level per step.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::probe::SymbolProduction;
use super::symbols::{Alphabet, SymbolId};
use super::{FactorizeFailure, TreeToken};
use crate::base::limits::Limit;
use crate::xl::compile::EntryPoint;
use crate::xl::graph::EdgeBits;
use crate::xl::grow::Machine;

/// Beyond this many symbols, the attempt is abandoned unless the derivation has produced at least
/// [`MIN_REPETITION`] tokens per symbol.
const REPETITION_CHECK_THRESHOLD: usize = 50_000;
const MIN_REPETITION: f64 = 8.0;

#[derive(Clone, Copy, Debug)]
pub(super) enum RoseChild {
    /// A symbol that is not rewritten further, and so is a node of the result.
    Leaf(SymbolId),
    Subword(u32),
}

/// The string that one symbol derives in a given number of steps.
#[derive(Default)]
pub(super) struct Subword {
    pub tokens: Range<usize>,
    /// The number of tokens in other subwords that refer to this one.
    pub use_count: u32,
    /// The number of nodes in the fully expanded subword, saturating at `u64::MAX`.
    pub node_count: u64,
    /// Whether the subword is valid only where nothing follows it.
    must_be_last: bool,
    /// False if the subword starts with a bracket or is empty.
    starts_with_node: bool,
    /// The symbol, if the subword consists of exactly one node.
    pub single_symbol: Option<SymbolId>,
}

/// The subwords in topological order, parents before children. The first is the whole result.
pub(super) struct RoseTree {
    pub alphabet: Alphabet,
    pub subwords: Vec<Subword>,
    pub tokens: Vec<TreeToken<RoseChild>>,
    /// Each symbol's production, indexed by symbol and probed on first use.
    productions: Vec<Option<SymbolProduction>>,
    /// The symbol that each subword is derived from. Subword 0 has none, so the symbol of subword
    /// `i` is at index `i - 1`.
    predecessors: Vec<SymbolId>,
}

/// One level's subwords by symbol: the index of each, and how often it occurs in the full
/// derivation.
type SubwordLevel = FxHashMap<u32, (u32, f64)>;

impl RoseTree {
    pub fn derive(
        machine: &mut Machine<'_>,
        method: &EntryPoint,
        alphabet: Alphabet,
        axiom: &[TreeToken<SymbolId>],
        steps: u64,
    ) -> Result<RoseTree, FactorizeFailure> {
        let mut tree = RoseTree {
            alphabet,
            subwords: vec![Subword::default()],
            tokens: Vec::new(),
            productions: Vec::new(),
            predecessors: Vec::new(),
        };
        let mut next = SubwordLevel::default();
        tree.push_tokens(machine, method, (0, 1.0), axiom, Some(&mut next))?;
        let mut rewritten = 0.0;
        for steps_left in (0..steps).rev() {
            let mut level: Vec<(u32, f64)> = std::mem::take(&mut next).into_values().collect();
            level.sort_by_key(|&(subword, _)| subword);
            for (subword, occurrences) in level {
                let symbol = tree.predecessors[subword as usize - 1].0 as usize;
                let Some(SymbolProduction {
                    tokens,
                    must_be_last,
                }) = &tree.productions[symbol]
                else {
                    continue;
                };
                let tokens = tokens.clone();
                tree.subwords[subword as usize].must_be_last = *must_be_last;
                tree.push_tokens(
                    machine,
                    method,
                    (subword, occurrences),
                    &tokens,
                    (steps_left > 0).then_some(&mut next),
                )?;
                rewritten += occurrences * tokens.len() as f64;
                let symbol_count = tree.alphabet.len();
                if symbol_count > REPETITION_CHECK_THRESHOLD
                    && rewritten < symbol_count as f64 * MIN_REPETITION
                {
                    return Err((
                        method.span,
                        "makes nodes that nearly all differ in their parameters",
                    )
                        .into());
                }
            }
            machine
                .job()
                .progress("growing", steps - steps_left - 1, steps);
        }
        for subword in (0..tree.subwords.len()).rev() {
            tree.summarize(subword)?;
        }
        Ok(tree)
    }

    /// Stores a subword's tokens. If there is a next level, each symbol that a step rewrites
    /// becomes a subword of that level.
    fn push_tokens(
        &mut self,
        machine: &mut Machine<'_>,
        method: &EntryPoint,
        (subword, occurrences): (u32, f64),
        tokens: &[TreeToken<SymbolId>],
        mut next: Option<&mut SubwordLevel>,
    ) -> Result<(), FactorizeFailure> {
        let first = self.tokens.len();
        machine
            .job()
            .limits
            .check(Limit::Nodes, (first + tokens.len()) as u64 / 2)?;
        for &token in tokens {
            machine.tick()?;
            let token = match (token, &mut next) {
                (TreeToken::Node(symbol), Some(next))
                    if self.is_rewritten(machine, method, symbol)? =>
                {
                    let (inner, count) = next.entry(symbol.0).or_insert_with(|| {
                        self.subwords.push(Subword::default());
                        self.predecessors.push(symbol);
                        (self.predecessors.len() as u32, 0.0)
                    });
                    *count += occurrences;
                    self.subwords[*inner as usize].use_count += 1;
                    TreeToken::Node(RoseChild::Subword(*inner))
                }
                (TreeToken::Node(symbol), _) => TreeToken::Node(RoseChild::Leaf(symbol)),
                (TreeToken::Open(bits), _) => TreeToken::Open(bits),
                (TreeToken::Close, _) => TreeToken::Close,
            };
            self.tokens.push(token);
        }
        self.subwords[subword as usize].tokens = first..self.tokens.len();
        Ok(())
    }

    /// Whether a step changes a symbol. Probes the symbol on first use.
    fn is_rewritten(
        &mut self,
        machine: &mut Machine<'_>,
        method: &EntryPoint,
        symbol: SymbolId,
    ) -> Result<bool, FactorizeFailure> {
        self.productions.resize_with(self.alphabet.len(), || None);
        let production = match &mut self.productions[symbol.0 as usize] {
            Some(production) => production,
            unknown => unknown.insert(machine.probe(method, &mut self.alphabet, symbol)?),
        };
        Ok(production.must_be_last || production.tokens != [TreeToken::Node(symbol)])
    }

    /// Computes a subword's properties from its children, and checks that each child is valid in
    /// its position.
    fn summarize(&mut self, index: usize) -> Result<(), FactorizeFailure> {
        let tokens = &self.tokens[self.subwords[index].tokens.clone()];
        let (mut node_count, mut must_be_last) = (0_u64, self.subwords[index].must_be_last);
        for (position, token) in tokens.iter().enumerate() {
            let TreeToken::Node(child) = *token else {
                continue;
            };
            let RoseChild::Subword(inner) = child else {
                node_count = node_count.saturating_add(1);
                continue;
            };
            let subword = &self.subwords[inner as usize];
            node_count = node_count.saturating_add(subword.node_count);
            must_be_last |= subword.must_be_last && position + 1 == tokens.len();
            if let Some(reason) = placement_obstacle(subword, tokens, position) {
                return Err((
                    self.alphabet
                        .get(self.predecessors[inner as usize - 1])
                        .span,
                    reason,
                )
                    .into());
            }
        }
        let first = match tokens.first() {
            Some(&TreeToken::Node(RoseChild::Leaf(symbol))) => (true, Some(symbol)),
            Some(&TreeToken::Node(RoseChild::Subword(inner))) => (
                self.subwords[inner as usize].starts_with_node,
                self.subwords[inner as usize].single_symbol,
            ),
            _ => (false, None),
        };
        let subword = &mut self.subwords[index];
        (subword.node_count, subword.must_be_last) = (node_count, must_be_last);
        (subword.starts_with_node, subword.single_symbol) =
            (first.0, first.1.filter(|_| tokens.len() == 1));
        Ok(())
    }
}

/// Why a subword is not valid at `position` in `tokens`, if it is not.
fn placement_obstacle(
    subword: &Subword,
    tokens: &[TreeToken<RoseChild>],
    position: usize,
) -> Option<&'static str> {
    let is_user_edge = |token: &TreeToken<RoseChild>| matches!(token, TreeToken::Open(bits) if *bits != EdgeBits::BRANCH);
    let after = &tokens[position + 1..];
    if subword.must_be_last
        && after
            .first()
            .is_some_and(|token| !matches!(token, TreeToken::Close))
    {
        return Some("makes a node whose rule prunes or reorders what follows it");
    }
    if !subword.starts_with_node && tokens[..position].last().is_some_and(is_user_edge) {
        return Some("makes a node behind an edge of the model's own, which a rule then removes");
    }
    let mut depth = 0;
    for token in after.iter().take_while(|_| subword.single_symbol.is_none()) {
        match token {
            TreeToken::Node(_) | TreeToken::Close if depth == 0 => break,
            _ if depth == 0 && is_user_edge(token) => {
                return Some(
                    "makes a node with edges of the model's own, which a rule then replaces",
                );
            }
            TreeToken::Open(_) => depth += 1,
            TreeToken::Close => depth -= 1,
            TreeToken::Node(_) => {}
        }
    }
    None
}
