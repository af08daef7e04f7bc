//! Lowers statements.

use crate::xl::compile::Compiler;

use super::expression::STACK_CHECK_INTERVAL;
use crate::base::error::{Result, Span};
use crate::base::job::with_stack;
use crate::xl::compile::program::ir::{Expr, StackCheck, Stmt, Try};
use crate::xl::compile::program::types::Type;
use crate::xl::compile::resolve::function_state::{BreakableKind, FlowState};
use crate::xl::compile::resolve::symbols::error_at;
use crate::xl::syntax::ast::{self, StmtKind};

impl<'a> Compiler<'a> {
    /// Lowers a statement. On an error, reports it and returns an empty statement.
    pub(crate) fn statement(&mut self, syntax: &'a ast::Stmt) -> Stmt {
        self.nested_statement(|this| this.statement_inner(syntax))
    }

    /// Like `nested`, for a statement. On an error, reports it and returns an empty statement.
    pub(crate) fn nested_statement(
        &mut self,
        compile: impl FnOnce(&mut Self) -> Result<Stmt>,
    ) -> Stmt {
        if self.checkpoint().is_err() {
            return Stmt::Empty;
        }
        self.current.depth += 1;
        let result = with_stack(|| compile(self));
        self.current.depth -= 1;
        let statement = self.recover(result).unwrap_or_default();
        if (self.current.depth + 1).is_multiple_of(STACK_CHECK_INTERVAL) {
            return Stmt::StackCheck(StackCheck(Box::new(statement)));
        }
        statement
    }

    /// Lowers statements without opening a scope, so their variables stay visible afterwards.
    pub(crate) fn statements(&mut self, syntax: &'a [ast::Stmt]) -> Vec<Stmt> {
        syntax
            .iter()
            .map(|statement| self.statement(statement))
            .collect()
    }

    pub(crate) fn block(&mut self, syntax: &'a ast::Block) -> Stmt {
        self.scoped(|this| sequence(this.statements(&syntax.statements)))
    }

    fn statement_inner(&mut self, syntax: &'a ast::Stmt) -> Result<Stmt> {
        let span = syntax.span;
        Ok(match &syntax.kind {
            StmtKind::Empty => Stmt::Empty,
            StmtKind::Block(block) => self.block(block),
            StmtKind::Variables(variables) => sequence(
                variables
                    .declarators
                    .iter()
                    .map(|it| self.local_variable(it))
                    .collect(),
            ),
            StmtKind::Class(class) => {
                let class = self.enter_class(self.current.class, class);
                self.use_class(class);
                Stmt::Empty
            }
            StmtKind::Expr(expr) => {
                self.warn_of_dropped_node(expr);
                self.expression_statement(expr)?
            }
            StmtKind::If {
                condition,
                then,
                otherwise,
            } => {
                let branches = [Some(&**then), otherwise.as_deref()];
                self.lower_if(condition, branches, |this, it| {
                    it.map_or(Stmt::Empty, |it| this.statement(it))
                })
            }
            StmtKind::Loop { header, body } => {
                self.lower_loop(header, span, |this| this.statement(body))
            }
            StmtKind::Switch { value, cases } => {
                self.lower_switch(value, cases, Self::statements)?
            }
            StmtKind::Labelled { label, body } => self.labelled(label, body),
            StmtKind::Break(name) => self.lower_break(name.as_ref(), span)?,
            StmtKind::Continue(name) => self.lower_continue(name.as_ref(), span)?,
            StmtKind::Return(_) if self.current.is_in_pattern => {
                return Err(error_at(
                    span,
                    "code inside a pattern cannot return",
                    "move it to the right side, or to the body of a loop over the query",
                ));
            }
            StmtKind::Return(value) => {
                self.current
                    .note_context_dependence(span, "leaves its method");
                let value = self.return_value(value.as_ref(), span);
                self.current.mark_unreachable();
                Stmt::Return(value?)
            }
            StmtKind::Yield(value) => self.yield_values(value.as_ref(), span)?,
            StmtKind::Throw(value) => {
                let value = self.single_valued_as(value, Type::class(self.well_known.throwable));
                self.current.mark_unreachable();
                Stmt::Throw(value?, span)
            }
            // As in Java, assertions are checked by the compiler and not run.
            StmtKind::Assert(condition) => {
                self.condition(condition);
                Stmt::Empty
            }
            StmtKind::Try {
                body,
                catches,
                finally,
            } => self.lower_try(body, catches, finally.as_ref(), span),
            StmtKind::With { target, body } => {
                let mut statements = Vec::new();
                let target = self.single_valued(target.span, |this| this.expr(target))?;
                let target = self.store_in_temporary(target, &mut statements);
                self.current.with_targets.push(target);
                statements.push(self.statement(body));
                self.current.with_targets.pop();
                Stmt::Block(statements)
            }
            StmtKind::Rules(items) => self.scoped(|this| this.rule_block(items)),
            StmtKind::Rule(rule) => self.rule(rule)?,
            StmtKind::Produce { producer, right } => {
                self.produce(producer.as_ref(), right, span)?
            }
        })
    }

    fn local_variable(&mut self, syntax: &'a ast::Declarator) -> Stmt {
        let ty = self.variable_type(self.current.class, &syntax.ty);
        let variable = self.current.declare(&syntax.name.text, ty);
        self.current.flow.unassigned.insert(variable.slot);
        let Some(value) = &syntax.value else {
            return variable.store(Expr::Constant(ty.default_value()));
        };
        let value = self.single_valued_as(value, ty);
        self.note_assigned(variable, syntax.name.span);
        variable.store(self.recover(value).unwrap_or_default())
    }

    fn labelled(&mut self, name: &'a ast::Name, body: &'a ast::Stmt) -> Stmt {
        self.current.next_label = Some(&name.text);
        if matches!(body.kind, StmtKind::Loop { .. }) {
            return self.statement(body);
        }
        let label = self.current.enter_breakable(BreakableKind::Block);
        let body = self.statement(body);
        self.current.leave_breakable();
        Stmt::Labelled(label, Box::new(body))
    }

    fn return_value(&mut self, value: Option<&'a ast::Expr>, span: Span) -> Result<Expr> {
        let ty = self.current.returns;
        match (value, self.current.yielded) {
            (None, Some(values)) => Ok(Expr::Local(values)),
            (None, None) if ty == Type::VOID => Ok(Expr::default()),
            (Some(value), None) if ty != Type::VOID => self.single_valued_as(value, ty),
            (None, _) => Err(error_at(
                span,
                "this method must return a value",
                format!("give one of type `{}`", self.type_name(ty)),
            )),
            (Some(_), _) => Err(error_at(
                span,
                "this method returns no value",
                "write `return;`, or give the method a type",
            )),
        }
    }

    pub(super) fn yield_values(
        &mut self,
        value: Option<&'a ast::Expr>,
        span: Span,
    ) -> Result<Stmt> {
        let Some(values) = self.current.yielded else {
            return Err(error_at(
                span,
                "only a generator method can yield",
                "declare it with a star, as in `Node* name()`",
            ));
        };
        self.current.note_context_dependence(span, "yields a value");
        let ty = self.current.returns;
        let (value, steps) = self.collect_generators(|this| match value {
            Some(value) => this.scoped(|this| this.expr_as(value, ty)),
            None => Ok(Expr::default()),
        })?;
        Ok(self.for_each(steps, Stmt::Yield(values, value, span)))
    }

    fn lower_try(
        &mut self,
        body: &'a ast::Block,
        catches: &'a [ast::Catch],
        finally: Option<&'a ast::Block>,
        span: Span,
    ) -> Stmt {
        let (before, rules) = (self.current.flow.clone(), self.current.summary.rules.len());
        let body = self.block(body);
        if self.current.summary.rules.len() > rules {
            // An exception at one match would skip the other matches, so they are not independent.
            self.current
                .summary
                .note(crate::xl::compile::Effect::Writes, span);
        }
        let mut after: FlowState = self.current.mark_unreachable();
        let mut handlers = Vec::new();
        for catch in catches {
            self.current.flow = before.clone();
            let types: Vec<Type> = catch
                .types
                .iter()
                .map(|ty| self.declared_type(self.current.class, ty))
                .collect();
            let ty = types.iter().copied().reduce(|a, b| self.common_type(a, b));
            handlers.push(self.scoped(|this| {
                let caught = this
                    .current
                    .declare(&catch.name.text, ty.unwrap_or(Type::UNKNOWN));
                (
                    types.iter().filter_map(|ty| ty.as_class()).collect(),
                    caught.slot,
                    this.block(&catch.body),
                )
            }));
            after.merge(&self.current.flow);
        }
        self.current.flow = before;
        let finally = finally.map_or(Stmt::Empty, |block| self.block(block));
        let flow = &mut self.current.flow;
        flow.unassigned
            .retain(|slot| after.unassigned.contains(slot));
        flow.is_reachable &= after.is_reachable;
        Stmt::Try(Box::new(Try {
            body,
            catches: handlers,
            finally,
        }))
    }
}

/// Combines statements into one, without a block around a single statement.
pub(crate) fn sequence(mut statements: Vec<Stmt>) -> Stmt {
    if statements.len() == 1 {
        statements.remove(0)
    } else {
        Stmt::Block(statements)
    }
}
