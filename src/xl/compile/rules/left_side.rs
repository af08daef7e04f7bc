//! The two uses of a pattern: as the left side of a rule, and as a query.

use super::pattern::{Matches, Path, Pattern, Term};
use crate::base::error::{Result, Span};
use crate::xl::compile::program::code::{Arrow, Direction, Expr, Slot, Step};
use crate::xl::compile::resolve::frame::Typed;
use crate::xl::compile::resolve::symbols::fault;
use crate::xl::compile::{Compiler, Effect};
use crate::xl::syntax::ast;
use crate::xl::value::ClassId;

/// A compiled left side.
pub(crate) struct Left {
    pub steps: Vec<Step>,
    pub replaced: Vec<Slot>,
    pub ends: Option<[Slot; 2]>,
    pub edges: Vec<(Slot, Slot, Expr)>,
    /// Whether it is one node of a class, with perhaps conditions.
    pub is_single: bool,
    pub needs: Vec<(ClassId, Span)>,
    pub anchor: Option<ClassId>,
}

impl<'a> Compiler<'a> {
    pub(super) fn left_side(&mut self, items: &'a [ast::Pattern], arrow: Arrow) -> Result<Left> {
        let pattern = self.pattern(items)?;
        let is_replaced =
            |term: &&Term| !term.is_context && !term.is_anonymous && arrow != Arrow::Execute;
        let replaced: Vec<Slot> = pattern
            .terms
            .iter()
            .filter(is_replaced)
            .map(|term| term.variable.slot)
            .collect();
        let mut trunk = pattern
            .trunk
            .iter()
            .map(|&term| &pattern.terms[term])
            .filter(is_replaced);
        let first = trunk
            .next()
            .map(|term| term.variable.slot)
            .or(replaced.first().copied());
        let ends = first.map(|first| {
            [
                first,
                trunk.next_back().map_or(first, |term| term.variable.slot),
            ]
        });
        let is_sought = |term: &&Term| {
            !term.is_given
                && !term.is_anonymous
                && pattern.parts[term.part].matches != Matches::Optional
        };
        let needs = pattern
            .terms
            .iter()
            .filter(is_sought)
            .map(|term| (term.class, term.span))
            .collect();
        let is_single = matches!(&pattern.terms[..], [term] if is_sought(&term) && term.class != self.known.node)
            && pattern.links.is_empty()
            && pattern
                .parts
                .iter()
                .all(|part| part.matches == Matches::All);
        let edges = matched_edges(&pattern, &replaced);
        let steps = self.plan(pattern, None, &replaced);
        let anchor = match steps.first() {
            Some(Step::Extent(extent)) => Some(extent.class),
            _ => None,
        };
        Ok(Left {
            steps,
            replaced,
            ends,
            edges,
            is_single: is_single && anchor.is_some(),
            needs,
            anchor,
        })
    }

    /// `(* … *)` generates its last node.
    pub(crate) fn query(&mut self, items: &'a [ast::Pattern], span: Span) -> Result<Typed> {
        self.frame.summary.note(Effect::Queries, span);
        let pattern = self.pattern(items)?;
        let last = pattern.trunk.iter().rev().map(|&term| &pattern.terms[term]);
        let last = last
            .clone()
            .find(|term| !term.is_context)
            .or(last.clone().next());
        let last = last
            .ok_or_else(|| {
                fault(
                    span,
                    "this query has no node",
                    "name a type, as in `(* F *)`",
                )
            })?
            .variable;
        let steps = self.plan(pattern, None, &[]);
        self.frame.generators.extend(steps);
        Ok(last.read())
    }
}

/// The edges that a rule removes: those that it matches between two nodes that are not context.
fn matched_edges(pattern: &Pattern, replaced: &[Slot]) -> Vec<(Slot, Slot, Expr)> {
    let mut edges = Vec::new();
    for link in pattern.links.iter().filter(|link| !link.is_context) {
        let [a, b] = link.ends.map(|term| pattern.terms[term].variable.slot);
        let Path::Edge(mask, direction) = &link.path else {
            continue;
        };
        if !replaced.contains(&a) || !replaced.contains(&b) {
            continue;
        }
        let mask = || match mask {
            Expr::Constant(mask) => Expr::Constant(mask.clone()),
            Expr::Local(slot) => Expr::Local(*slot),
            Expr::Global(global, span) => Expr::Global(*global, *span),
            _ => Expr::int(-1),
        };
        edges.extend((*direction != Direction::Backward).then(|| (a, b, mask())));
        edges.extend((*direction != Direction::Forward).then(|| (b, a, mask())));
    }
    edges
}
