//! `if`, loops and `switch`, which statements and right sides have in common.

use super::member::Meaning;
use crate::base::error::{Result, Span};
use crate::xl::compile::Compiler;
use crate::xl::compile::program::code::{Expr, Loop, Stmt, Switch};
use crate::xl::compile::program::types::Type;
use crate::xl::compile::resolve::frame::{Construct, Typed};
use crate::xl::compile::resolve::symbols::fault;
use crate::xl::syntax::ast::{self, ExprKind, Name};
use crate::xl::value::Value;

impl<'a> Compiler<'a> {
    pub(crate) fn branch<T>(
        &mut self,
        condition: &'a ast::Expr,
        branches: [T; 2],
        compile: impl Fn(&mut Self, T) -> Stmt,
    ) -> Stmt {
        let condition = self.condition(condition);
        let before = self.frame.flow.clone();
        let [then, otherwise] = branches;
        let then = self.scoped(|this| compile(this, then));
        let after = std::mem::replace(&mut self.frame.flow, before);
        let otherwise = self.scoped(|this| compile(this, otherwise));
        match condition.constant() {
            Some(Value::Bool(true)) => {
                self.frame.flow.unset = after.unset;
                self.frame.flow.is_reachable |= after.is_reachable;
            }
            Some(Value::Bool(false)) => self.frame.flow.is_reachable |= after.is_reachable,
            _ => self.frame.flow.merge(&after),
        }
        Stmt::If(condition, Box::new([then, otherwise]))
    }

    pub(crate) fn repeat(
        &mut self,
        header: &'a ast::Loop,
        span: Span,
        body: impl FnOnce(&mut Self) -> Stmt,
    ) -> Stmt {
        let label = self.frame.enter(Construct::Loop);
        let mut repeated = Loop {
            label,
            before: None,
            body: Stmt::Nothing,
            update: Vec::new(),
            after: None,
            span,
        };
        self.scoped(|this| {
            let mut statements = Vec::new();
            let (condition, update) = match header {
                ast::Loop::Each { variable, values } => {
                    return this.each(variable.as_ref(), values, repeated, body);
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
                    let is_reachable = this.frame.flow.is_reachable;
                    repeated.body = this.scoped(body);
                    repeated.after = Some(this.condition(condition));
                    this.frame.flow.is_reachable =
                        is_reachable && !is_endless(repeated.after.as_ref());
                    this.frame.leave();
                    return Stmt::Loop(Box::new(repeated));
                }
            };
            repeated.before = condition.map(|condition| this.condition(condition));
            let after = this.frame.flow.clone();
            repeated.body = this.scoped(body);
            repeated.update = update
                .iter()
                .map(|it| this.nested_statement(|this| this.effect_of(it)))
                .collect();
            this.frame.flow = after;
            if is_endless(repeated.before.as_ref()) {
                this.frame.stop();
            }
            this.frame.leave();
            statements.push(Stmt::Loop(Box::new(repeated)));
            super::statement::sequence(statements)
        })
    }

    fn each(
        &mut self,
        variable: Option<&'a ast::Parameter>,
        values: &'a ast::Expr,
        header: Loop,
        body: impl FnOnce(&mut Self) -> Stmt,
    ) -> Stmt {
        let ty = variable.map(|variable| self.variable_type(self.frame.class, &variable.ty));
        let search = self.generating(|this| {
            let mut value = this.expr(values)?;
            let is_element = ty.is_some_and(|ty| this.type_cost(value.ty, ty).is_some());
            if this.frame.generators.is_empty()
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
            .map(|(it, ty)| self.frame.declare(&it.name.text, ty));
        let after = self.frame.flow.clone();
        // Without its query's labels, the body would only give misleading errors.
        let body = if search.is_some() || variable.is_some() {
            body(self)
        } else {
            Stmt::Nothing
        };
        self.frame.flow = after;
        self.frame.leave();
        let (value, steps) = search.unwrap_or_default();
        let first = match variable {
            Some(variable) => variable.store(value),
            None => Stmt::Expr(value),
        };
        Stmt::Each(
            header.label,
            steps,
            Box::new(Stmt::Block(vec![first, body])),
        )
    }

    pub(crate) fn switch<T>(
        &mut self,
        value: &'a ast::Expr,
        syntax: &'a [ast::Case<T>],
        compile: impl Fn(&mut Self, &'a [T]) -> Vec<Stmt>,
    ) -> Result<Stmt> {
        let value = self.single(value.span, |this| this.expr(value))?;
        let label = self.frame.enter(Construct::Switch);
        let before = self.frame.stop();
        let (mut cases, mut default, mut body) = (Vec::new(), None, Vec::new());
        self.scoped(|this| {
            for case in syntax {
                this.frame.flow.merge(&before);
                if let Some(constant) = &case.value {
                    let constant = this.case(constant, value.ty);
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
            self.frame.flow.merge(&before);
        }
        self.frame.leave();
        let default = default.unwrap_or(body.len());
        Ok(Stmt::Switch(Box::new(Switch {
            label,
            value: value.expr,
            cases,
            default,
            body,
        })))
    }

    pub(crate) fn case(&mut self, syntax: &'a ast::Expr, ty: Type) -> Result<Expr> {
        let enumeration = ty
            .as_class()
            .filter(|&class| self.is_subclass(class, self.known.enumeration));
        if let (Some(class), ExprKind::Name(text)) = (enumeration, &syntax.kind) {
            let constant = self.member(
                Meaning::Class(class),
                &Name {
                    text: text.clone(),
                    span: syntax.span,
                },
            )?;
            return self
                .value_of(constant, syntax.span)
                .map(|constant: Typed| constant.expr);
        }
        self.single_as(syntax, ty)
    }

    pub(crate) fn break_out(&mut self, name: Option<&Name>, span: Span) -> Result<Stmt> {
        let index = self.exit(
            name,
            &[Construct::Loop, Construct::Switch, Construct::Rule],
            span,
        )?;
        let paths = self.frame.stop();
        let exit = &mut self.frame.exits[index];
        exit.broken.merge(&paths);
        Ok(Stmt::Break(exit.label))
    }

    pub(crate) fn go_on(&mut self, name: Option<&Name>, span: Span) -> Result<Stmt> {
        let index = self.exit(name, &[Construct::Loop], span)?;
        if self.frame.exits[index].construct != Construct::Loop {
            return Err(fault(
                span,
                "only a loop can be continued",
                "put the label directly before `for`, `while` or `do`",
            ));
        }
        self.frame.stop();
        Ok(Stmt::Continue(self.frame.exits[index].label))
    }

    fn exit(&mut self, name: Option<&Name>, kinds: &[Construct], span: Span) -> Result<usize> {
        let exits = &self.frame.exits;
        let index = exits.iter().rposition(|exit| match name {
            Some(name) => exit.name == Some(&name.text),
            None => kinds.contains(&exit.construct),
        });
        let index = index.ok_or_else(|| {
            fault(
                span,
                "there is no such loop around this",
                "remove it, or check the label",
            )
        })?;
        if exits[index + 1..]
            .iter()
            .any(|exit| exit.construct == Construct::Rule)
        {
            self.frame.break_isolation(span, "leaves a loop around it");
        }
        Ok(index)
    }
}

fn is_endless(condition: Option<&Expr>) -> bool {
    condition.is_none_or(|condition| condition.constant().is_some_and(Value::is_true))
}
