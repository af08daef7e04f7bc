//! Lowers rules and their right sides.

use crate::base::error::{Result, Span};
use crate::xl::compile::lower::statement::sequence;
use crate::xl::compile::program::ir::{
    Arrow, Direction, Expr, Produce, Rule, Slot, StackCheck, Stmt,
};
use crate::xl::compile::program::types::Type;
use crate::xl::compile::resolve::function_state::{BreakableKind, RuleState, TypedExpr};
use crate::xl::compile::resolve::symbols::{RuleSymbol, error_at};
use crate::xl::compile::{Compiler, Effect, Usage};
use crate::xl::graph::EdgeBits;
use crate::xl::syntax::ast::{self, Action, EdgeKind, ExprKind, ProductionKind, StmtKind};

impl<'a> Compiler<'a> {
    /// `[ … ]`
    pub(crate) fn rule_block(&mut self, items: &'a [ast::Stmt]) -> Stmt {
        let mut statements = Vec::new();
        for item in items {
            match &item.kind {
                StmtKind::Block(code) => statements.extend(self.statements(&code.statements)),
                _ => statements.push(self.statement(item)),
            }
        }
        self.warn_of_shadowed_rules(items.iter().map_while(|item| match &item.kind {
            StmtKind::Rule(rule) => Some(&**rule),
            _ => None,
        }));
        sequence(statements)
    }

    pub(crate) fn rule(&mut self, syntax: &'a ast::Rule) -> Result<Stmt> {
        let index = self.rules.len();
        self.rules.push(RuleSymbol {
            is_library: self.scope(self.current.class).is_library,
            ..RuleSymbol::default()
        });
        self.current
            .note_context_dependence(syntax.span, "has a rule inside it");
        self.current.summary.note(Effect::Rewrites, syntax.span);
        self.current.summary.rules.push(index);
        let state = RuleState {
            first_slot: Slot(self.current.slots),
            context_obstacle: None,
        };
        let outer_rule = self.current.rule.replace(state);
        let outer_summary = std::mem::take(&mut self.current.summary);
        let flow = self.current.flow.clone();
        let rule = self.scoped(|this| this.rule_inner(syntax, index));
        self.current.flow = flow;
        let state = std::mem::replace(&mut self.current.rule, outer_rule);
        let symbol = &mut self.rules[index];
        symbol.summary = std::mem::replace(&mut self.current.summary, outer_summary);
        symbol.context_obstacle = state.and_then(|state| state.context_obstacle);
        Ok(Stmt::Rule(Box::new(rule?)))
    }

    fn rule_inner(&mut self, syntax: &'a ast::Rule, index: usize) -> Result<Rule> {
        let arrow = match syntax.action {
            Action::Replace(_) => Arrow::Replace,
            Action::Rewrite(_) => Arrow::Rewrite,
            Action::Execute(_) => Arrow::Execute,
        };
        let left = self.left_side(&syntax.left, arrow)?;
        if self.current.this.is_some() {
            self.current
                .note_context_dependence(syntax.span, "is part of a method of an object");
        }
        if !left.is_single_node {
            self.current
                .note_context_dependence(syntax.span, "does not rewrite one node on its own");
        }
        (self.rules[index].required_classes, self.rules[index].anchor) =
            (left.required_classes, left.anchor);
        let label = self.current.enter_breakable(BreakableKind::Rule);
        let body = match &syntax.action {
            Action::Replace(right) | Action::Rewrite(right) => self.right_side(right),
            Action::Execute(statement) => vec![self.statement(statement)],
        };
        self.current.leave_breakable();
        let (steps, replaced, ends, edges) = (left.steps, left.replaced, left.ends, left.edges);
        Ok(Rule {
            index,
            steps,
            arrow,
            replaced,
            ends,
            edges,
            label,
            body,
            span: syntax.span,
        })
    }

    pub(crate) fn right_side(&mut self, items: &'a [ast::Production]) -> Vec<Stmt> {
        let outer = self.current.produced_counts.replace(Default::default());
        let statements = self.productions(items);
        self.current.produced_counts = outer;
        statements
    }

    /// `makeGraph ==> …;`, or `==> …;` in the code of a right side.
    pub(crate) fn produce(
        &mut self,
        producer: Option<&ast::Expr>,
        right: &'a [ast::Production],
        span: Span,
    ) -> Result<Stmt> {
        let name = producer.map(|producer| match &producer.kind {
            ExprKind::Name(name) => name.as_str(),
            ExprKind::Call { name, .. } => &name.text,
            _ => "",
        });
        match name {
            Some("makeGraph") => Ok(Stmt::MakeGraph(self.right_side(right))),
            None if self.current.produced_counts.is_some() => {
                Ok(Stmt::Block(self.productions(right)))
            }
            _ => Err(error_at(
                span,
                "a rule cannot stand among statements",
                "put it in a rule block `[ … ]`, or build loose nodes with `makeGraph ==> …;`",
            )),
        }
    }

    fn productions(&mut self, items: &'a [ast::Production]) -> Vec<Stmt> {
        let mut statements = Vec::new();
        let mut rest = items;
        while let Some(item) = rest.split_off_first() {
            statements.push(self.nested_statement(|this| this.production(item, &mut rest)));
        }
        statements
    }

    fn production(
        &mut self,
        item: &'a ast::Production,
        rest: &mut &'a [ast::Production],
    ) -> Result<Stmt> {
        let span = item.span;
        Ok(match &item.kind {
            ProductionKind::Separator => Stmt::Produce(Produce::Separator),
            ProductionKind::Node { label, value } => {
                self.produced_node(label.as_ref(), value, rest)?
            }
            ProductionKind::Root => {
                self.current
                    .note_context_dependence(span, "attaches nodes to the root");
                Stmt::Produce(Produce::Root(span))
            }
            ProductionKind::Edge(edge) => {
                if matches!(edge.kind, EdgeKind::Any) || edge.direction == Direction::Either {
                    let hint = "write `>`, `+>` or `-name->`";
                    return Err(error_at(
                        span,
                        "an edge on a right side needs a type and a direction",
                        hint,
                    ));
                }
                Stmt::Produce(Produce::Edge(self.edge_mask(&edge.kind)?, edge.direction))
            }
            ProductionKind::Branch(items) => {
                Stmt::Produce(Produce::Branch(self.productions(items)))
            }
            ProductionKind::Code(code) => sequence(self.statements(&code.statements)),
            ProductionKind::If {
                condition,
                then,
                otherwise,
            } => self.lower_if(condition, [then, otherwise], |this, items| {
                sequence(this.productions(items))
            }),
            ProductionKind::Loop { header, body } => {
                self.lower_loop(header, span, |this| sequence(this.productions(body)))
            }
            ProductionKind::Switch { value, cases } => {
                self.lower_switch(value, cases, Self::productions)?
            }
            ProductionKind::Break => self.lower_break(None, span)?,
            ProductionKind::Continue => self.lower_continue(None, span)?,
            ProductionKind::Cut => Stmt::Produce(Produce::Cut),
        })
    }

    pub(super) fn edge_mask(&mut self, kind: &'a EdgeKind) -> Result<Expr> {
        let bits = match kind {
            EdgeKind::Successor => EdgeBits::SUCCESSOR,
            EdgeKind::Branch => EdgeBits::BRANCH,
            EdgeKind::Refinement => EdgeBits::REFINEMENT,
            EdgeKind::Any => EdgeBits::ANY,
            EdgeKind::Named(mask) => return self.single_valued_as(mask, Type::INT),
        };
        Ok(Expr::int(bits.0 as i32))
    }

    /// After an array or a list, `[i]` is an index rather than a branch. Applies each such index to
    /// `value`, and removes it from `rest`.
    fn indexed(
        &mut self,
        mut value: TypedExpr,
        rest: &mut &'a [ast::Production],
    ) -> Result<TypedExpr> {
        while let Some(next) = rest.first()
            && let ProductionKind::Branch(items) = &next.kind
            && let [item] = &items[..]
            && let ProductionKind::Node {
                label: None,
                value: index,
            } = &item.kind
            && (value.ty.dimensions > 0
                || value.ty.as_class().is_some_and(|class| {
                    !self.class(class).is_node && !self.methods_named(class, "get").is_empty()
                }))
        {
            *rest = &rest[1..];
            let element = self.index(value, index, next.span)?;
            value = self.value_of(element, next.span)?;
            // The nesting limit does not bound a chain of indices, so check the stack at each.
            value.expr = Expr::StackCheck(StackCheck(Box::new(value.expr)));
        }
        Ok(value)
    }

    fn produced_node(
        &mut self,
        label: Option<&'a ast::Name>,
        syntax: &'a ast::Expr,
        rest: &mut &'a [ast::Production],
    ) -> Result<Stmt> {
        let span = syntax.span;
        self.current.produced_span = Some(span);
        let lowered = self.collect_generators(|this| {
            let value = this.scoped(|this| this.node_expression(syntax))?;
            this.indexed(value, rest)
        });
        let ty = lowered
            .as_ref()
            .map_or(Type::UNKNOWN, |(value, _)| value.ty);
        let variable = label.map(|label| self.current.declare(&label.text, ty));
        let (value, steps) = lowered?;
        if ty == Type::VOID {
            self.warn_of_void_production(syntax);
        }
        let is_gui_only = ty.is_stub()
            || ty
                .as_class()
                .is_some_and(|class| self.usage(class) == Usage::GuiOnly);
        let node = Type::class(self.well_known.node);
        let statement = if ty == Type::VOID || (is_gui_only && !self.is_node_type(ty)) {
            Stmt::Expr(
                variable
                    .into_iter()
                    .fold(value.expr, |value, it| Expr::store(it.slot, value)),
            )
        } else if self.conversion_cost(&value, node).is_some() {
            let value = self.coerce(value, node, span);
            let value = variable
                .into_iter()
                .fold(value, |value, it| Expr::store(it.slot, value));
            Stmt::Produce(Produce::Node(value, span))
        } else {
            let message = format!(
                "a right side lists nodes, but this is `{}`",
                self.type_name(ty)
            );
            return Err(error_at(
                span,
                message,
                "put code in braces, as in `{ x = 1; }`",
            ));
        };
        Ok(self.for_each(steps, statement))
    }
}
