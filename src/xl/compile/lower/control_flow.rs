//! Lowers control flow: `if`, loops and `switch`, for both statements and right sides.

use super::member::Resolution;
use crate::base::error::{Result, Span};
use crate::xl::compile::Compiler;
use crate::xl::compile::program::ir::{Expr, Loop, Stmt, Switch};
use crate::xl::compile::program::types::Type;
use crate::xl::compile::resolve::function_state::{BreakableKind, TypedExpr};
use crate::xl::compile::resolve::symbols::error_at;
use crate::xl::syntax::ast::{self, ExprKind, Name};
use crate::xl::value::Value;

impl<'a> Compiler<'a> {
    pub(crate) fn lower_if<T>(
        &mut self,
        condition: &'a ast::Expr,
        branches: [T; 2],
        compile: impl Fn(&mut Self, T) -> Stmt,
    ) -> Stmt {
        let condition = self.condition(condition);
        let before = self.current.flow.clone();
        let [then, otherwise] = branches;
        let then = self.scoped(|this| compile(this, then));
        let after = std::mem::replace(&mut self.current.flow, before);
        let otherwise = self.scoped(|this| compile(this, otherwise));
        match condition.constant() {
            Some(Value::Bool(true)) => {
                self.current.flow.unassigned = after.unassigned;
                self.current.flow.is_reachable |= after.is_reachable;
            }
            Some(Value::Bool(false)) => self.current.flow.is_reachable |= after.is_reachable,
            _ => self.current.flow.merge(&after),
        }
        Stmt::If(condition, Box::new([then, otherwise]))
    }

    pub(crate) fn lower_loop(
        &mut self,
        header: &'a ast::Loop,
        span: Span,
        body: impl FnOnce(&mut Self) -> Stmt,
    ) -> Stmt {
        let label = self.current.enter_breakable(BreakableKind::Loop);
        let mut lowered = Loop {
            label,
            pre_test: None,
            body: Stmt::Empty,
            update: Vec::new(),
            post_test: None,
            span,
        };
        self.scoped(|this| {
            let mut statements = Vec::new();
            let (condition, update) = match header {
                ast::Loop::Each { variable, values } => {
                    return this.lower_for_each(variable.as_ref(), values, lowered, body);
                }
                ast::Loop::While(condition) => (Some(condition), &[][..]),
                ast::Loop::For {
                    init,
                    condition,
                    update,
                } => {
                    statements = this.statements(init);
                    (condition.as_ref(), &update[..])
                }
                ast::Loop::DoWhile(condition) => {
                    let is_reachable = this.current.flow.is_reachable;
                    lowered.body = this.scoped(body);
                    lowered.post_test = Some(this.condition(condition));
                    this.current.flow.is_reachable =
                        is_reachable && !is_always_true(lowered.post_test.as_ref());
                    this.current.leave_breakable();
                    return Stmt::Loop(Box::new(lowered));
                }
            };
            lowered.pre_test = condition.map(|condition| this.condition(condition));
            let after = this.current.flow.clone();
            lowered.body = this.scoped(body);
            lowered.update = update
                .iter()
                .map(|it| this.nested_statement(|this| this.expression_statement(it)))
                .collect();
            this.current.flow = after;
            if is_always_true(lowered.pre_test.as_ref()) {
                this.current.mark_unreachable();
            }
            this.current.leave_breakable();
            statements.push(Stmt::Loop(Box::new(lowered)));
            super::statement::sequence(statements)
        })
    }

    fn lower_for_each(
        &mut self,
        variable: Option<&'a ast::Parameter>,
        values: &'a ast::Expr,
        header: Loop,
        body: impl FnOnce(&mut Self) -> Stmt,
    ) -> Stmt {
        let ty = variable.map(|variable| self.variable_type(self.current.class, &variable.ty));
        let search = self.collect_generators(|this| {
            let mut value = this.expr(values)?;
            let is_element = ty.is_some_and(|ty| this.type_cost(value.ty, ty).is_some());
            if this.current.generators.is_empty()
                || (value.ty.dimensions > 0 && ty.is_some() && !is_element)
            {
                value = this.elements(value, values.span)?;
            }
            match ty {
                Some(ty) => this.convert(value, ty, values.span),
                None => Ok(value.expr),
            }
        });
        let search = self.recover(search);
        let variable = variable
            .zip(ty)
            .map(|(it, ty)| self.current.declare(&it.name.text, ty));
        let after = self.current.flow.clone();
        // A failed query declared no labels, so the body would only give misleading errors.
        let body = if search.is_some() || variable.is_some() {
            body(self)
        } else {
            Stmt::Empty
        };
        self.current.flow = after;
        self.current.leave_breakable();
        let (value, steps) = search.unwrap_or_default();
        let first = match variable {
            Some(variable) => variable.store(value),
            None => Stmt::Expr(value),
        };
        Stmt::ForEach(
            header.label,
            steps,
            Box::new(Stmt::Block(vec![first, body])),
        )
    }

    pub(crate) fn lower_switch<T>(
        &mut self,
        value: &'a ast::Expr,
        syntax: &'a [ast::Case<T>],
        compile: impl Fn(&mut Self, &'a [T]) -> Vec<Stmt>,
    ) -> Result<Stmt> {
        let value = self.single_valued(value.span, |this| this.expr(value))?;
        let label = self.current.enter_breakable(BreakableKind::Switch);
        let before = self.current.mark_unreachable();
        let (mut cases, mut default, mut body) = (Vec::new(), None, Vec::new());
        self.scoped(|this| {
            for case in syntax {
                this.current.flow.merge(&before);
                if let Some(constant) = &case.value {
                    let constant = this.case_constant(constant, value.ty);
                    cases.extend(
                        this.recover(constant)
                            .map(|constant| (constant, body.len())),
                    );
                } else {
                    default = Some(body.len());
                }
                body.extend(compile(this, &case.body));
            }
        });
        if default.is_none() {
            self.current.flow.merge(&before);
        }
        self.current.leave_breakable();
        let default = default.unwrap_or(body.len());
        Ok(Stmt::Switch(Box::new(Switch {
            label,
            value: value.expr,
            cases,
            default,
            body,
        })))
    }

    pub(crate) fn case_constant(&mut self, syntax: &'a ast::Expr, ty: Type) -> Result<Expr> {
        let enumeration = ty
            .as_class()
            .filter(|&class| self.is_subclass(class, self.well_known.enumeration));
        if let (Some(class), ExprKind::Name(text)) = (enumeration, &syntax.kind) {
            let constant = self.resolve_member(
                Resolution::Class(class),
                &Name {
                    text: text.clone(),
                    span: syntax.span,
                },
            )?;
            return self
                .value_of(constant, syntax.span)
                .map(|constant: TypedExpr| constant.expr);
        }
        self.single_valued_as(syntax, ty)
    }

    pub(crate) fn lower_break(&mut self, name: Option<&Name>, span: Span) -> Result<Stmt> {
        let index = self.find_break_target(
            name,
            &[
                BreakableKind::Loop,
                BreakableKind::Switch,
                BreakableKind::Rule,
            ],
            span,
        )?;
        let flow = self.current.mark_unreachable();
        let target = &mut self.current.break_targets[index];
        target.break_flow.merge(&flow);
        Ok(Stmt::Break(target.label))
    }

    pub(crate) fn lower_continue(&mut self, name: Option<&Name>, span: Span) -> Result<Stmt> {
        let index = self.find_break_target(name, &[BreakableKind::Loop], span)?;
        if self.current.break_targets[index].kind != BreakableKind::Loop {
            return Err(error_at(
                span,
                "only a loop can be continued",
                "put the label directly before `for`, `while` or `do`",
            ));
        }
        self.current.mark_unreachable();
        Ok(Stmt::Continue(self.current.break_targets[index].label))
    }

    fn find_break_target(
        &mut self,
        name: Option<&Name>,
        kinds: &[BreakableKind],
        span: Span,
    ) -> Result<usize> {
        let targets = &self.current.break_targets;
        let index = targets.iter().rposition(|target| match name {
            Some(name) => target.name == Some(&name.text),
            None => kinds.contains(&target.kind),
        });
        let index = index.ok_or_else(|| {
            error_at(
                span,
                "there is no such loop around this",
                "remove it, or check the label",
            )
        })?;
        if targets[index + 1..]
            .iter()
            .any(|target| target.kind == BreakableKind::Rule)
        {
            self.current
                .note_context_dependence(span, "leaves a loop around it");
        }
        Ok(index)
    }
}

fn is_always_true(condition: Option<&Expr>) -> bool {
    condition.is_none_or(|condition| condition.constant().is_some_and(Value::is_true))
}
