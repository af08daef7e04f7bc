//! Rules and their right sides.

use crate::base::error::{Result, Span};
use crate::xl::compile::lower::statement::sequence;
use crate::xl::compile::program::code::{Arrow, Deep, Direction, Expr, Produce, Rule, Slot, Stmt};
use crate::xl::compile::program::types::Type;
use crate::xl::compile::resolve::frame::{Construct, RuleFrame, Typed};
use crate::xl::compile::resolve::symbols::{RuleSymbol, fault};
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
        self.warn_of_shadowed(items.iter().map_while(|item| match &item.kind {
            StmtKind::Rule(rule) => Some(&**rule),
            _ => None,
        }));
        sequence(statements)
    }

    pub(crate) fn rule(&mut self, syntax: &'a ast::Rule) -> Result<Stmt> {
        let index = self.rules.len();
        self.rules.push(RuleSymbol {
            is_library: self.scope(self.frame.class).is_library,
            ..RuleSymbol::default()
        });
        self.frame
            .break_isolation(syntax.span, "has a rule inside it");
        self.frame.summary.note(Effect::Rewrites, syntax.span);
        self.frame.summary.rules.push(index);
        let frame = RuleFrame {
            first_slot: Slot(self.frame.slots),
            context: None,
        };
        let outer_rule = self.frame.rule.replace(frame);
        let outer_summary = std::mem::take(&mut self.frame.summary);
        let flow = self.frame.flow.clone();
        let rule = self.scoped(|this| this.bare_rule(syntax, index));
        self.frame.flow = flow;
        let frame = std::mem::replace(&mut self.frame.rule, outer_rule);
        let symbol = &mut self.rules[index];
        symbol.summary = std::mem::replace(&mut self.frame.summary, outer_summary);
        symbol.context = frame.and_then(|frame| frame.context);
        Ok(Stmt::Rule(Box::new(rule?)))
    }

    fn bare_rule(&mut self, syntax: &'a ast::Rule, index: usize) -> Result<Rule> {
        let arrow = match syntax.action {
            Action::Replace(_) => Arrow::Replace,
            Action::Rewrite(_) => Arrow::Rewrite,
            Action::Execute(_) => Arrow::Execute,
        };
        let left = self.left_side(&syntax.left, arrow)?;
        if self.frame.this.is_some() {
            self.frame
                .break_isolation(syntax.span, "is part of a method of an object");
        }
        if !left.is_single {
            self.frame
                .break_isolation(syntax.span, "does not rewrite one node on its own");
        }
        (self.rules[index].needs, self.rules[index].anchor) = (left.needs, left.anchor);
        let label = self.frame.enter(Construct::Rule);
        let body = match &syntax.action {
            Action::Replace(right) | Action::Rewrite(right) => self.right_side(right),
            Action::Execute(statement) => vec![self.statement(statement)],
        };
        self.frame.leave();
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
        let outer = self.frame.produced.replace(Default::default());
        let statements = self.productions(items);
        self.frame.produced = outer;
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
            None if self.frame.produced.is_some() => Ok(Stmt::Block(self.productions(right))),
            _ => Err(fault(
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
                self.frame
                    .break_isolation(span, "attaches nodes to the root");
                Stmt::Produce(Produce::Root(span))
            }
            ProductionKind::Edge(edge) => {
                if matches!(edge.kind, EdgeKind::Any) || edge.direction == Direction::Either {
                    let hint = "write `>`, `+>` or `-name->`";
                    return Err(fault(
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
            } => self.branch(condition, [then, otherwise], |this, items| {
                sequence(this.productions(items))
            }),
            ProductionKind::Loop { header, body } => {
                self.repeat(header, span, |this| sequence(this.productions(body)))
            }
            ProductionKind::Switch { value, cases } => {
                self.switch(value, cases, Self::productions)?
            }
            ProductionKind::Break => self.break_out(None, span)?,
            ProductionKind::Continue => self.go_on(None, span)?,
            ProductionKind::Cut => Stmt::Produce(Produce::Cut),
        })
    }

    pub(super) fn edge_mask(&mut self, kind: &'a EdgeKind) -> Result<Expr> {
        let bits = match kind {
            EdgeKind::Successor => EdgeBits::SUCCESSOR,
            EdgeKind::Branch => EdgeBits::BRANCH,
            EdgeKind::Refinement => EdgeBits::REFINEMENT,
            EdgeKind::Any => EdgeBits::ANY,
            EdgeKind::Named(mask) => return self.single_as(mask, Type::INT),
        };
        Ok(Expr::int(bits.0 as i32))
    }

    /// After an array or a list, `[i]` is not a branch but picks an element.
    fn indexed(&mut self, mut value: Typed, rest: &mut &'a [ast::Production]) -> Result<Typed> {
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
            // No limit on nesting bounds a chain of these.
            value.expr = Expr::Deep(Deep(Box::new(value.expr)));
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
        self.frame.product = Some(span);
        let product = self.generating(|this| {
            let value = this.scoped(|this| this.product(syntax))?;
            this.indexed(value, rest)
        });
        let ty = product
            .as_ref()
            .map_or(Type::UNKNOWN, |(value, _)| value.ty);
        let variable = label.map(|label| self.frame.declare(&label.text, ty));
        let (value, steps) = product?;
        if ty == Type::VOID {
            self.warn_of_lost_product(syntax);
        }
        let is_window = ty.is_inert()
            || ty
                .as_class()
                .is_some_and(|class| self.usage(class) == Usage::Window);
        let node = Type::class(self.known.node);
        let statement = if ty == Type::VOID || (is_window && !self.is_node_type(ty)) {
            Stmt::Expr(
                variable
                    .into_iter()
                    .fold(value.expr, |value, it| Expr::store(it.slot, value)),
            )
        } else if self.cost(&value, node).is_some() {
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
            return Err(fault(
                span,
                message,
                "put code in braces, as in `{ x = 1; }`",
            ));
        };
        Ok(self.for_each(steps, statement))
    }
}
