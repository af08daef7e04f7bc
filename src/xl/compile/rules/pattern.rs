//! Reads a left side or a query into terms, which stand for nodes, and the links between them.

use crate::base::error::{Result, Span};
use crate::base::job::with_stack;
use crate::xl::compile::Compiler;
use crate::xl::compile::program::code::{Direction, Expr, Kinship, Slot, Step, Stmt};
use crate::xl::compile::program::types::Type;
use crate::xl::compile::resolve::frame::Variable;
use crate::xl::compile::resolve::symbols::fault;
use crate::xl::graph::EdgeBits;
use crate::xl::syntax::ast::{self, Bound, ExprKind, PatternKind};
use crate::xl::value::ClassId;

/// Planning a search takes time that grows faster than this count of nodes, edges and parts.
const MOST_PIECES: usize = 1_000;

/// One node of a pattern.
pub(crate) struct Term {
    pub variable: Variable,
    pub class: ClassId,
    /// Whether its node is known at the start of its part, and need not be searched for.
    pub is_given: bool,
    pub is_context: bool,
    /// Whether it only joins two links, or ends a path.
    pub is_anonymous: bool,
    /// What binds and compares its fields.
    pub steps: Vec<Step>,
    pub part: usize,
    pub span: Span,
}

pub(crate) struct Link {
    /// Terms, in the order of the text.
    pub ends: [usize; 2],
    pub path: Path,
    pub is_context: bool,
    pub part: usize,
    pub span: Span,
}

pub(crate) enum Path {
    Same,
    Edge(Expr, Direction),
    Closure(Box<Repeated>),
    /// This and the next lead from the end with the given index to the other.
    Relation(Kinship, Vec<(ClassId, Slot)>, usize),
    /// A method, as steps from the node in the first slot to that in the second.
    Method(Vec<Step>, [Slot; 2], usize),
    /// A boolean method of the nodes in the two slots.
    Test(Expr, [Slot; 2]),
}

pub(crate) struct Repeated {
    /// Its first term is where one repetition starts.
    pub path: Pattern,
    pub last: usize,
    pub min: Expr,
    pub max: Option<Expr>,
    pub is_reversed: bool,
    pub until: Option<Pattern>,
}

/// A stretch of a pattern that is matched before any later one.
#[derive(Default)]
pub(crate) struct Part {
    /// What computes its given nodes.
    pub setup: Vec<Step>,
    pub checks: Vec<Step>,
    pub matches: Matches,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Matches {
    #[default]
    All,
    First,
    Optional,
}

#[derive(Default)]
pub(crate) struct Pattern {
    pub terms: Vec<Term>,
    pub links: Vec<Link>,
    pub parts: Vec<Part>,
    pub is_noninjective: bool,
    /// The terms outside brackets, in the order of the text.
    pub trunk: Vec<usize>,
    previous: Option<usize>,
    waiting: Option<(Path, Span)>,
    is_branch_start: bool,
    brackets: u32,
    contexts: u32,
}

impl Pattern {
    fn new() -> Self {
        Pattern {
            parts: vec![Part::default()],
            ..Pattern::default()
        }
    }

    pub fn part(&mut self) -> &mut Part {
        let last = self.parts.len() - 1;
        &mut self.parts[last]
    }

    pub fn add(&mut self, variable: Variable, class: ClassId, span: Span) -> usize {
        let (is_context, part) = (self.contexts > 0, self.parts.len() - 1);
        self.terms.push(Term {
            variable,
            class,
            is_given: false,
            is_context,
            is_anonymous: false,
            steps: Vec::new(),
            part,
            span,
        });
        self.terms.len() - 1
    }

    /// Makes a term the next of the chain.
    fn visit(&mut self, term: usize, span: Span) {
        let plain = if self.is_branch_start {
            EdgeBits::BRANCH
        } else {
            EdgeBits::SUCCESSOR
        };
        let implied = (
            Path::Edge(Expr::int(plain.0 as i32), Direction::Forward),
            span,
        );
        let (path, span) = self.waiting.take().unwrap_or(implied);
        if let Some(previous) = self.previous.replace(term) {
            let (is_context, part) = (self.contexts > 0, self.parts.len() - 1);
            self.links.push(Link {
                ends: [previous, term],
                path,
                is_context,
                part,
                span,
            });
        }
        self.is_branch_start = false;
        if self.brackets == 0 {
            self.trunk.push(term);
        }
    }
}

impl<'a> Compiler<'a> {
    pub(crate) fn pattern(&mut self, items: &'a [ast::Pattern]) -> Result<Pattern> {
        let mut pattern = Pattern::new();
        self.read_items(&mut pattern, items)?;
        self.close(&mut pattern);
        Ok(pattern)
    }

    /// A pattern that starts from a given node, its first term.
    fn path(&mut self, items: &'a [ast::Pattern], span: Span) -> Result<Pattern> {
        let mut pattern = Pattern::new();
        self.anonymous_term(&mut pattern, span);
        pattern.waiting = Some((Path::Same, span));
        self.scoped(|this| this.read_items(&mut pattern, items))?;
        self.close(&mut pattern);
        Ok(pattern)
    }

    /// Gives a link at the end of a chain a node to lead to.
    fn close(&mut self, pattern: &mut Pattern) {
        match pattern.waiting {
            Some((Path::Same, _)) => pattern.waiting = None,
            Some((_, span)) => self.anonymous_term(pattern, span),
            None => {}
        }
    }

    fn anonymous_term(&mut self, pattern: &mut Pattern, span: Span) {
        let variable = self.frame.temporary(Type::class(self.known.node));
        let term = pattern.add(variable, self.known.node, span);
        pattern.terms[term].is_anonymous = true;
        pattern.visit(term, span);
    }

    fn read_items(&mut self, pattern: &mut Pattern, items: &'a [ast::Pattern]) -> Result<()> {
        for (index, item) in items.iter().enumerate() {
            with_stack(|| self.read_item(pattern, item))?;
            if pattern.terms.len() + pattern.links.len() + pattern.parts.len() > MOST_PIECES {
                let message =
                    format!("this pattern has more than {MOST_PIECES} nodes, edges and parts");
                return Err(fault(
                    item.span,
                    message,
                    "match a long chain with a repeated path, such as `(>)*`",
                ));
            }
            // In `(<)+ : (s:Stem)` at the end of a chain, the node that stops it is also its end.
            let next = items.get(index + 1).map(|next| &next.kind);
            if let PatternKind::Closure {
                until: Some(until), ..
            } = &item.kind
                && let [end] = &until[..]
                && matches!(end.kind, PatternKind::Node { .. })
                && matches!(next, None | Some(PatternKind::Separator))
            {
                self.read_item(pattern, end)?;
            }
        }
        Ok(())
    }

    fn read_item(&mut self, pattern: &mut Pattern, item: &'a ast::Pattern) -> Result<()> {
        let span = item.span;
        match &item.kind {
            PatternKind::Separator => {
                self.close(pattern);
                pattern.previous = None;
                let matches = pattern.part().matches;
                if matches == Matches::All {
                    pattern.parts.push(Part::default());
                }
            }
            PatternKind::Node { label, test } => {
                let term = self.read_node(pattern, test, label.as_ref(), span)?;
                pattern.visit(term, span);
            }
            PatternKind::Edge(edge) => {
                let path = self.read_edge(edge, span)?;
                self.wait(pattern, path, span);
            }
            PatternKind::Closure {
                path,
                min,
                max,
                reversed,
                until,
            } => {
                let max = match max {
                    Bound::Unbounded => None,
                    Bound::Exact => Some(self.single_as(min, Type::INT)?),
                    Bound::At(max) => Some(self.single_as(max, Type::INT)?),
                };
                let min = self.single_as(min, Type::INT)?;
                let path = self.path(path, span)?;
                let until = until
                    .as_ref()
                    .map(|until| self.path(until, span))
                    .transpose()?;
                let repeated = Repeated {
                    last: path.previous.unwrap_or(0),
                    path,
                    min,
                    max,
                    is_reversed: *reversed,
                    until,
                };
                self.wait(pattern, Path::Closure(Box::new(repeated)), span);
            }
            PatternKind::Branch(items) => {
                self.close(pattern);
                let stem = pattern.previous;
                (pattern.is_branch_start, pattern.brackets) = (true, pattern.brackets + 1);
                self.read_items(pattern, items)?;
                self.close(pattern);
                (pattern.is_branch_start, pattern.brackets, pattern.previous) =
                    (false, pattern.brackets - 1, stem);
            }
            PatternKind::Context(items) => {
                pattern.contexts += 1;
                self.read_items(pattern, items)?;
                pattern.contexts -= 1;
            }
            PatternKind::Condition(condition) => match &condition.kind {
                ExprKind::Call { name, .. } if name.text == "noninjective" => {
                    pattern.is_noninjective = true
                }
                _ => self.read_condition(pattern, condition),
            },
            PatternKind::Code(code) => {
                // A search cannot hand a jump on to the code around it.
                let exits = std::mem::take(&mut self.frame.exits);
                let was_in_pattern = std::mem::replace(&mut self.frame.is_in_pattern, true);
                let statements = Stmt::Block(self.statements(&code.statements));
                (self.frame.exits, self.frame.is_in_pattern) = (exits, was_in_pattern);
                pattern.part().checks.push(Step::Do(statements));
            }
            PatternKind::First(items) | PatternKind::Optional(items) => {
                let is_first = matches!(item.kind, PatternKind::First(_));
                let matches = if is_first {
                    Matches::First
                } else {
                    Matches::Optional
                };
                pattern.parts.push(Part {
                    matches,
                    ..Part::default()
                });
                self.read_items(pattern, items)?;
                pattern.parts.push(Part::default());
            }
        }
        Ok(())
    }

    pub(super) fn read_condition(&mut self, pattern: &mut Pattern, condition: &'a ast::Expr) {
        let compiled = self.generating(|this| this.expr_as(condition, Type::BOOLEAN));
        if let Some((condition, steps)) = self.recover(compiled) {
            pattern
                .part()
                .checks
                .extend(steps.into_iter().chain([Step::Filter(condition)]));
        }
    }

    fn wait(&mut self, pattern: &mut Pattern, path: Path, span: Span) {
        self.close(pattern);
        if pattern.previous.is_none() {
            self.anonymous_term(pattern, span);
        }
        pattern.waiting = Some((path, span));
    }
}
