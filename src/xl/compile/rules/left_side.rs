//! Lowers the two uses of a pattern: the left side of a rule, and a query.

use super::pattern::{MatchMode, PathPattern, PatternGraph, PatternNode};
use crate::base::error::{Result, Span};
use crate::xl::compile::program::ir::{Arrow, Direction, Expr, SearchStep, Slot};
use crate::xl::compile::program::types::Type;
use crate::xl::compile::resolve::function_state::TypedExpr;
use crate::xl::compile::resolve::symbols::error_at;
use crate::xl::compile::{Compiler, Effect};
use crate::xl::syntax::ast;
use crate::xl::value::ClassId;

/// A compiled left side.
pub(crate) struct LeftSide {
    pub steps: Vec<SearchStep>,
    pub replaced: Vec<Slot>,
    pub ends: Option<[Slot; 2]>,
    pub edges: Vec<(Slot, Slot, Expr)>,
    /// Whether the pattern is a single node of a given class, with or without conditions.
    pub is_single_node: bool,
    pub required_classes: Vec<(ClassId, Span)>,
    pub anchor: Option<ClassId>,
}

impl<'a> Compiler<'a> {
    pub(super) fn left_side(
        &mut self,
        items: &'a [ast::Pattern],
        arrow: Arrow,
    ) -> Result<LeftSide> {
        let mut pattern = self.pattern(items)?;
        self.keep_computed_masks(&mut pattern);
        let is_replaced =
            |node: &&PatternNode| !node.is_context && !node.is_anonymous && arrow != Arrow::Execute;
        let replaced: Vec<Slot> = pattern
            .nodes
            .iter()
            .filter(is_replaced)
            .map(|node| node.variable.slot)
            .collect();
        let mut main_chain = pattern
            .main_chain
            .iter()
            .map(|&node| &pattern.nodes[node])
            .filter(is_replaced);
        let first = main_chain
            .next()
            .map(|node| node.variable.slot)
            .or(replaced.first().copied());
        let ends = first.map(|first| {
            [
                first,
                main_chain
                    .next_back()
                    .map_or(first, |node| node.variable.slot),
            ]
        });
        let is_required = |node: &&PatternNode| {
            !node.is_prebound
                && !node.is_anonymous
                && pattern.parts[node.part].mode != MatchMode::Optional
        };
        let required_classes = pattern
            .nodes
            .iter()
            .filter(is_required)
            .map(|node| (node.class, node.span))
            .collect();
        let is_single_node = matches!(&pattern.nodes[..], [node] if is_required(&node) && node.class != self.well_known.node)
            && pattern.links.is_empty()
            && pattern.parts.iter().all(|part| part.mode == MatchMode::All);
        let edges = matched_edges(&pattern, &replaced);
        let steps = self.plan_search(pattern, None, &replaced);
        let anchor = match steps.first() {
            Some(SearchStep::ExtentScan(extent)) => Some(extent.class),
            _ => None,
        };
        Ok(LeftSide {
            steps,
            replaced,
            ends,
            edges,
            is_single_node: is_single_node && anchor.is_some(),
            required_classes,
            anchor,
        })
    }

    /// Makes the search store each edge mask that it computes, so that the rule can remove just the
    /// edge types that it matched.
    fn keep_computed_masks(&mut self, pattern: &mut PatternGraph) {
        for link in &mut pattern.links {
            if let PathPattern::Edge(mask, _) = &mut link.path
                && !matches!(mask, Expr::Constant(_) | Expr::Local(_) | Expr::Global(..))
            {
                let slot = self.current.temporary(Type::INT).slot;
                *mask = Expr::store(slot, std::mem::replace(mask, Expr::int(0)));
            }
        }
    }

    /// Lowers a query, `(* … *)`, to a generator of its last node.
    pub(crate) fn query(&mut self, items: &'a [ast::Pattern], span: Span) -> Result<TypedExpr> {
        self.current.summary.note(Effect::QueriesGraph, span);
        let pattern = self.pattern(items)?;
        let last = pattern
            .main_chain
            .iter()
            .rev()
            .map(|&node| &pattern.nodes[node]);
        let last = last
            .clone()
            .find(|node| !node.is_context)
            .or(last.clone().next());
        let last = last
            .ok_or_else(|| {
                error_at(
                    span,
                    "this query has no node",
                    "name a type, as in `(* F *)`",
                )
            })?
            .variable;
        let steps = self.plan_search(pattern, None, &[]);
        self.current.generators.extend(steps);
        Ok(last.read())
    }
}

/// The edges that a rule removes: those that it matches between two nodes that are not context.
fn matched_edges(pattern: &PatternGraph, replaced: &[Slot]) -> Vec<(Slot, Slot, Expr)> {
    let mut edges = Vec::new();
    for link in pattern.links.iter().filter(|link| !link.is_context) {
        let [a, b] = link.ends.map(|node| pattern.nodes[node].variable.slot);
        let PathPattern::Edge(mask, direction) = &link.path else {
            continue;
        };
        if !replaced.contains(&a) || !replaced.contains(&b) {
            continue;
        }
        let mask = || match mask {
            Expr::Constant(mask) => Expr::Constant(mask.clone()),
            Expr::Local(slot) | Expr::SetLocal(slot, _) => Expr::Local(*slot),
            Expr::Global(global, span) => Expr::Global(*global, *span),
            _ => unreachable!("`keep_computed_masks` has stored every other mask"),
        };
        edges.extend((*direction != Direction::Backward).then(|| (a, b, mask())));
        edges.extend((*direction != Direction::Forward).then(|| (b, a, mask())));
    }
    edges
}
