//! Lowers a left side or a query to a pattern graph: pattern nodes, and the links between them.

use crate::base::error::{Result, Span};
use crate::base::job::with_stack;
use crate::xl::compile::Compiler;
use crate::xl::compile::program::ir::{Direction, Expr, RelationKind, SearchStep, Slot, Stmt};
use crate::xl::compile::program::types::Type;
use crate::xl::compile::resolve::function_state::LocalVariable;
use crate::xl::compile::resolve::symbols::error_at;
use crate::xl::graph::EdgeBits;
use crate::xl::syntax::ast::{self, ExprKind, MaxRepeats, PatternKind};
use crate::xl::value::ClassId;

/// The maximum total of a pattern's nodes, links and parts. Search planning is superlinear in this
/// size.
const MAX_PATTERN_SIZE: usize = 1_000;

/// One node of a pattern.
pub(crate) struct PatternNode {
    pub variable: LocalVariable,
    pub class: ClassId,
    /// Whether the graph node is known at the start of its part, and so needs no search.
    pub is_prebound: bool,
    pub is_context: bool,
    /// Whether the node is implicit: it only joins two links, or ends a path.
    pub is_anonymous: bool,
    /// The steps that bind and compare the node's fields.
    pub steps: Vec<SearchStep>,
    pub part: usize,
    pub span: Span,
}

pub(crate) struct PatternLink {
    /// Indices of the two pattern nodes, in source order.
    pub ends: [usize; 2],
    pub path: PathPattern,
    pub is_context: bool,
    pub part: usize,
    pub span: Span,
}

pub(crate) enum PathPattern {
    Identity,
    Edge(Expr, Direction),
    Closure(Box<ClosurePattern>),
    /// A built-in relation, which is directed. The last field, here and in `Method`, is the index
    /// in `PatternLink::ends` of the source node.
    Relation(RelationKind, Vec<(ClassId, Slot)>, usize),
    /// A method used as a relation: steps from the node in the first slot to the node in the
    /// second.
    Method(Vec<SearchStep>, [Slot; 2], usize),
    /// A call of a boolean method on the nodes in the two slots.
    Predicate(Expr, [Slot; 2]),
}

pub(crate) struct ClosurePattern {
    /// One repetition, which starts at this pattern's first node.
    pub path: PatternGraph,
    /// The index in `path` of the node at which one repetition ends.
    pub last: usize,
    pub min: Expr,
    pub max: Option<Expr>,
    pub is_reversed: bool,
    pub until: Option<PatternGraph>,
}

/// A section of a pattern. The parts are matched one after another, in source order.
#[derive(Default)]
pub(crate) struct PatternPart {
    /// The steps that compute the part's prebound nodes.
    pub setup: Vec<SearchStep>,
    /// The conditions and code that run once all of the part's nodes are matched.
    pub checks: Vec<SearchStep>,
    pub mode: MatchMode,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum MatchMode {
    #[default]
    All,
    First,
    Optional,
}

#[derive(Default)]
pub(crate) struct PatternGraph {
    pub nodes: Vec<PatternNode>,
    pub links: Vec<PatternLink>,
    pub parts: Vec<PatternPart>,
    /// Whether two pattern nodes may match the same graph node.
    pub is_noninjective: bool,
    /// The nodes outside branch brackets, in source order.
    pub main_chain: Vec<usize>,
    previous: Option<usize>,
    pending_path: Option<(PathPattern, Span)>,
    is_branch_start: bool,
    bracket_depth: u32,
    context_depth: u32,
}

impl PatternGraph {
    fn new() -> Self {
        PatternGraph {
            parts: vec![PatternPart::default()],
            ..PatternGraph::default()
        }
    }

    pub fn part(&mut self) -> &mut PatternPart {
        let last = self.parts.len() - 1;
        &mut self.parts[last]
    }

    pub fn add(&mut self, variable: LocalVariable, class: ClassId, span: Span) -> usize {
        let (is_context, part) = (self.context_depth > 0, self.parts.len() - 1);
        self.nodes.push(PatternNode {
            variable,
            class,
            is_prebound: false,
            is_context,
            is_anonymous: false,
            steps: Vec::new(),
            part,
            span,
        });
        self.nodes.len() - 1
    }

    /// Appends a node to the current chain, linked by the pending path or else by the implied edge.
    fn append_to_chain(&mut self, node: usize, span: Span) {
        let implied_mask = if self.is_branch_start {
            EdgeBits::BRANCH
        } else {
            EdgeBits::SUCCESSOR
        };
        let implied = (
            PathPattern::Edge(Expr::int(implied_mask.0 as i32), Direction::Forward),
            span,
        );
        let (path, span) = self.pending_path.take().unwrap_or(implied);
        if let Some(previous) = self.previous.replace(node) {
            let (is_context, part) = (self.context_depth > 0, self.parts.len() - 1);
            self.links.push(PatternLink {
                ends: [previous, node],
                path,
                is_context,
                part,
                span,
            });
        }
        self.is_branch_start = false;
        if self.bracket_depth == 0 {
            self.main_chain.push(node);
        }
    }
}

impl<'a> Compiler<'a> {
    pub(crate) fn pattern(&mut self, items: &'a [ast::Pattern]) -> Result<PatternGraph> {
        let mut pattern = PatternGraph::new();
        self.lower_pattern_items(&mut pattern, items)?;
        self.finish_link(&mut pattern);
        Ok(pattern)
    }

    /// Lowers a pattern whose first node is bound by the caller, such as a closure's path.
    fn subpath_pattern(&mut self, items: &'a [ast::Pattern], span: Span) -> Result<PatternGraph> {
        let mut pattern = PatternGraph::new();
        self.anonymous_node(&mut pattern, span);
        pattern.pending_path = Some((PathPattern::Identity, span));
        self.scoped(|this| this.lower_pattern_items(&mut pattern, items))?;
        self.finish_link(&mut pattern);
        Ok(pattern)
    }

    /// If the chain ends in a dangling link, appends an anonymous node as its other end.
    fn finish_link(&mut self, pattern: &mut PatternGraph) {
        match pattern.pending_path {
            Some((PathPattern::Identity, _)) => pattern.pending_path = None,
            Some((_, span)) => self.anonymous_node(pattern, span),
            None => {}
        }
    }

    fn anonymous_node(&mut self, pattern: &mut PatternGraph, span: Span) {
        let variable = self.current.temporary(Type::class(self.well_known.node));
        let node = pattern.add(variable, self.well_known.node, span);
        pattern.nodes[node].is_anonymous = true;
        pattern.append_to_chain(node, span);
    }

    fn lower_pattern_items(
        &mut self,
        pattern: &mut PatternGraph,
        items: &'a [ast::Pattern],
    ) -> Result<()> {
        for (index, item) in items.iter().enumerate() {
            with_stack(|| self.lower_pattern_item(pattern, item))?;
            if pattern.nodes.len() + pattern.links.len() + pattern.parts.len() > MAX_PATTERN_SIZE {
                let message =
                    format!("this pattern has more than {MAX_PATTERN_SIZE} nodes, edges and parts");
                return Err(error_at(
                    item.span,
                    message,
                    "match a long chain with a repeated path, such as `(>)*`",
                ));
            }
            // If `(<)+ : (s:Stem)` ends a chain, the node that stops the closure is also its end.
            let next = items.get(index + 1).map(|next| &next.kind);
            if let PatternKind::Closure {
                until: Some(until), ..
            } = &item.kind
                && let [end] = &until[..]
                && matches!(end.kind, PatternKind::Node { .. })
                && matches!(next, None | Some(PatternKind::Separator))
            {
                self.lower_pattern_item(pattern, end)?;
            }
        }
        Ok(())
    }

    fn lower_pattern_item(
        &mut self,
        pattern: &mut PatternGraph,
        item: &'a ast::Pattern,
    ) -> Result<()> {
        let span = item.span;
        match &item.kind {
            PatternKind::Separator => {
                self.finish_link(pattern);
                pattern.previous = None;
                let mode = pattern.part().mode;
                if mode == MatchMode::All {
                    pattern.parts.push(PatternPart::default());
                }
            }
            PatternKind::Node { label, test } => {
                let node = self.lower_pattern_node(pattern, test, label.as_ref(), span)?;
                pattern.append_to_chain(node, span);
            }
            PatternKind::Edge(edge) => {
                let path = self.lower_pattern_edge(edge, span)?;
                self.begin_link(pattern, path, span);
            }
            PatternKind::Closure {
                path,
                min,
                max,
                reversed,
                until,
            } => {
                let max = match max {
                    MaxRepeats::Unbounded => None,
                    MaxRepeats::Exact => Some(self.single_valued_as(min, Type::INT)?),
                    MaxRepeats::At(max) => Some(self.single_valued_as(max, Type::INT)?),
                };
                let min = self.single_valued_as(min, Type::INT)?;
                let path = self.subpath_pattern(path, span)?;
                let until = until
                    .as_ref()
                    .map(|until| self.subpath_pattern(until, span))
                    .transpose()?;
                let closure = ClosurePattern {
                    last: path.previous.unwrap_or(0),
                    path,
                    min,
                    max,
                    is_reversed: *reversed,
                    until,
                };
                self.begin_link(pattern, PathPattern::Closure(Box::new(closure)), span);
            }
            PatternKind::Branch(items) => {
                self.finish_link(pattern);
                let branch_parent = pattern.previous;
                (pattern.is_branch_start, pattern.bracket_depth) =
                    (true, pattern.bracket_depth + 1);
                self.lower_pattern_items(pattern, items)?;
                self.finish_link(pattern);
                (
                    pattern.is_branch_start,
                    pattern.bracket_depth,
                    pattern.previous,
                ) = (false, pattern.bracket_depth - 1, branch_parent);
            }
            PatternKind::Context(items) => {
                pattern.context_depth += 1;
                self.lower_pattern_items(pattern, items)?;
                pattern.context_depth -= 1;
            }
            PatternKind::Condition(condition) => match &condition.kind {
                ExprKind::Call { name, .. } if name.text == "noninjective" => {
                    pattern.is_noninjective = true
                }
                _ => self.lower_pattern_condition(pattern, condition),
            },
            PatternKind::Code(code) => {
                // `break` and `continue` cannot jump out of a search, so hide the outer targets.
                let break_targets = std::mem::take(&mut self.current.break_targets);
                let was_in_pattern = std::mem::replace(&mut self.current.is_in_pattern, true);
                let statements = Stmt::Block(self.statements(&code.statements));
                (self.current.break_targets, self.current.is_in_pattern) =
                    (break_targets, was_in_pattern);
                pattern.part().checks.push(SearchStep::Do(statements));
            }
            PatternKind::First(items) | PatternKind::Optional(items) => {
                let is_first = matches!(item.kind, PatternKind::First(_));
                let mode = if is_first {
                    MatchMode::First
                } else {
                    MatchMode::Optional
                };
                pattern.parts.push(PatternPart {
                    mode,
                    ..PatternPart::default()
                });
                self.lower_pattern_items(pattern, items)?;
                pattern.parts.push(PatternPart::default());
            }
        }
        Ok(())
    }

    pub(super) fn lower_pattern_condition(
        &mut self,
        pattern: &mut PatternGraph,
        condition: &'a ast::Expr,
    ) {
        let compiled = self.collect_generators(|this| this.expr_as(condition, Type::BOOLEAN));
        if let Some((condition, steps)) = self.recover(compiled) {
            pattern
                .part()
                .checks
                .extend(steps.into_iter().chain([SearchStep::Filter(condition)]));
        }
    }

    fn begin_link(&mut self, pattern: &mut PatternGraph, path: PathPattern, span: Span) {
        self.finish_link(pattern);
        if pattern.previous.is_none() {
            self.anonymous_node(pattern, span);
        }
        pattern.pending_path = Some((path, span));
    }
}
