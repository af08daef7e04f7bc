//! Lowers statements.

use crate::xl::compile::Compiler;

use super::expression::UNCHECKED_LEVELS;
use crate::base::error::{Result, Span};
use crate::base::job::with_stack;
use crate::xl::compile::program::code::{Deep, Expr, Stmt, Try};
use crate::xl::compile::program::types::Type;
use crate::xl::compile::resolve::frame::{Construct, Flow};
use crate::xl::compile::resolve::symbols::fault;
use crate::xl::syntax::ast::{self, StmtKind};

impl<'a> Compiler<'a> {
    /// Reports a faulty statement, and goes on.
    pub(crate) fn statement(&mut self, syntax: &'a ast::Stmt) -> Stmt {
        self.nested_statement(|this| this.bare_statement(syntax))
    }

    pub(crate) fn nested_statement(
        &mut self,
        compile: impl FnOnce(&mut Self) -> Result<Stmt>,
    ) -> Stmt {
        if self.proceed().is_err() {
            return Stmt::Nothing;
        }
        self.frame.depth += 1;
        let result = with_stack(|| compile(self));
        self.frame.depth -= 1;
        let statement = self.recover(result).unwrap_or_default();
        if (self.frame.depth + 1).is_multiple_of(UNCHECKED_LEVELS) {
            return Stmt::Deep(Deep(Box::new(statement)));
        }
        statement
    }

    /// Statements whose variables stay in scope.
    pub(crate) fn statements(&mut self, syntax: &'a [ast::Stmt]) -> Vec<Stmt> {
        syntax
            .iter()
            .map(|statement| self.statement(statement))
            .collect()
    }

    pub(crate) fn block(&mut self, syntax: &'a ast::Block) -> Stmt {
        self.scoped(|this| sequence(this.statements(&syntax.statements)))
    }

    fn bare_statement(&mut self, syntax: &'a ast::Stmt) -> Result<Stmt> {
        let span = syntax.span;
        Ok(match &syntax.kind {
            StmtKind::Empty => Stmt::Nothing,
            StmtKind::Block(block) => self.block(block),
            StmtKind::Variables(variables) => sequence(
                variables
                    .declarators
                    .iter()
                    .map(|it| self.local_variable(it))
                    .collect(),
            ),
            StmtKind::Class(class) => {
                let class = self.name_class(self.frame.class, class);
                self.use_class(class);
                Stmt::Nothing
            }
            StmtKind::Expr(expr) => {
                self.warn_of_dropped_node(expr);
                self.effect_of(expr)?
            }
            StmtKind::If {
                condition,
                then,
                otherwise,
            } => {
                let branches = [Some(&**then), otherwise.as_deref()];
                self.branch(condition, branches, |this, it| {
                    it.map_or(Stmt::Nothing, |it| this.statement(it))
                })
            }
            StmtKind::Loop { header, body } => {
                self.repeat(header, span, |this| this.statement(body))
            }
            StmtKind::Switch { value, cases } => self.switch(value, cases, Self::statements)?,
            StmtKind::Labelled { label, body } => self.labelled(label, body),
            StmtKind::Break(name) => self.break_out(name.as_ref(), span)?,
            StmtKind::Continue(name) => self.go_on(name.as_ref(), span)?,
            StmtKind::Return(_) if self.frame.is_in_pattern => {
                return Err(fault(
                    span,
                    "code inside a pattern cannot return",
                    "move it to the right side, or to the body of a loop over the query",
                ));
            }
            StmtKind::Return(value) => {
                self.frame.break_isolation(span, "leaves its method");
                let value = self.returned(value.as_ref(), span);
                self.frame.stop();
                Stmt::Return(value?)
            }
            StmtKind::Yield(value) => self.yield_values(value.as_ref(), span)?,
            StmtKind::Throw(value) => {
                let value = self.single_as(value, Type::class(self.known.throwable));
                self.frame.stop();
                Stmt::Throw(value?, span)
            }
            // As in Java, assertions are checked by the compiler and not run.
            StmtKind::Assert(condition) => {
                self.condition(condition);
                Stmt::Nothing
            }
            StmtKind::Try {
                body,
                catches,
                finally,
            } => self.attempt(body, catches, finally.as_ref(), span),
            StmtKind::With { target, body } => {
                let mut statements = Vec::new();
                let target = self.single(target.span, |this| this.expr(target))?;
                let target = self.keep(target, &mut statements);
                self.frame.withs.push(target);
                statements.push(self.statement(body));
                self.frame.withs.pop();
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
        let ty = self.variable_type(self.frame.class, &syntax.ty);
        let variable = self.frame.declare(&syntax.name.text, ty);
        self.frame.flow.unset.insert(variable.slot);
        let Some(value) = &syntax.value else {
            return variable.store(Expr::Constant(ty.zero()));
        };
        let value = self.single_as(value, ty);
        self.note_set(variable, syntax.name.span);
        variable.store(self.recover(value).unwrap_or_default())
    }

    fn labelled(&mut self, name: &'a ast::Name, body: &'a ast::Stmt) -> Stmt {
        self.frame.next_label = Some(&name.text);
        if matches!(body.kind, StmtKind::Loop { .. }) {
            return self.statement(body);
        }
        let label = self.frame.enter(Construct::Block);
        let body = self.statement(body);
        self.frame.leave();
        Stmt::Labelled(label, Box::new(body))
    }

    fn returned(&mut self, value: Option<&'a ast::Expr>, span: Span) -> Result<Expr> {
        let ty = self.frame.returns;
        match (value, self.frame.yielded) {
            (None, Some(values)) => Ok(Expr::Local(values)),
            (None, None) if ty == Type::VOID => Ok(Expr::default()),
            (Some(value), None) if ty != Type::VOID => self.single_as(value, ty),
            (None, _) => Err(fault(
                span,
                "this method must return a value",
                format!("give one of type `{}`", self.type_name(ty)),
            )),
            (Some(_), _) => Err(fault(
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
        let Some(values) = self.frame.yielded else {
            return Err(fault(
                span,
                "only a generator method can yield",
                "declare it with a star, as in `Node* name()`",
            ));
        };
        self.frame.break_isolation(span, "yields a value");
        let ty = self.frame.returns;
        let (value, steps) = self.generating(|this| match value {
            Some(value) => this.scoped(|this| this.expr_as(value, ty)),
            None => Ok(Expr::default()),
        })?;
        Ok(self.for_each(steps, Stmt::Yield(values, value, span)))
    }

    fn attempt(
        &mut self,
        body: &'a ast::Block,
        catches: &'a [ast::Catch],
        finally: Option<&'a ast::Block>,
        span: Span,
    ) -> Stmt {
        let (before, rules) = (self.frame.flow.clone(), self.frame.summary.rules.len());
        let body = self.block(body);
        if self.frame.summary.rules.len() > rules {
            // A fault at one match would skip the others.
            self.frame
                .summary
                .note(crate::xl::compile::Effect::Writes, span);
        }
        let mut after: Flow = self.frame.stop();
        let mut handlers = Vec::new();
        for catch in catches {
            self.frame.flow = before.clone();
            let types: Vec<Type> = catch
                .types
                .iter()
                .map(|ty| self.declared_type(self.frame.class, ty))
                .collect();
            let ty = types.iter().copied().reduce(|a, b| self.common_type(a, b));
            handlers.push(self.scoped(|this| {
                let caught = this
                    .frame
                    .declare(&catch.name.text, ty.unwrap_or(Type::UNKNOWN));
                (
                    types.iter().filter_map(|ty| ty.as_class()).collect(),
                    caught.slot,
                    this.block(&catch.body),
                )
            }));
            after.merge(&self.frame.flow);
        }
        self.frame.flow = before;
        let finally = finally.map_or(Stmt::Nothing, |block| self.block(block));
        let flow = &mut self.frame.flow;
        flow.unset.retain(|slot| after.unset.contains(slot));
        flow.is_reachable &= after.is_reachable;
        Stmt::Try(Box::new(Try {
            body,
            catches: handlers,
            finally,
        }))
    }
}

/// Several statements as one.
pub(crate) fn sequence(mut statements: Vec<Stmt>) -> Stmt {
    if statements.len() == 1 {
        statements.remove(0)
    } else {
        Stmt::Block(statements)
    }
}
