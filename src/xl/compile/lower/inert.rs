//! The library that does not run here: what drives GroIMP's windows, and what is forbidden.

use super::overload::Argument;
use crate::base::error::Span;
use crate::xl::compile::program::code::{Expr, Stmt};
use crate::xl::compile::program::types::Type;
use crate::xl::compile::resolve::frame::Typed;
use crate::xl::compile::resolve::symbols::{MethodId, fault};
use crate::xl::compile::{Compiler, Effect, Usage};
use crate::xl::syntax::ast::Name;
use crate::xl::value::ClassId;

impl<'a> Compiler<'a> {
    /// Any member of a window-only class does nothing, and any of a forbidden one fails.
    pub(super) fn special_member(&mut self, class: ClassId, name: &Name) -> Option<Typed> {
        match self.usage(class) {
            Usage::Window => {
                self.note_window(self.class(class).name.clone(), name.span);
                Some(Typed::new(Expr::default(), Type::INERT))
            }
            Usage::Forbidden => Some(self.refusal(&self.class(class).name.clone(), name.span)),
            _ => None,
        }
    }

    /// The `x` of the nearest `x.( … )`, if it only drives GroIMP's windows.
    pub(super) fn window_target(&self) -> Option<Typed> {
        let target = self.frame.withs.last()?;
        let usage = target.ty.as_class().map(|class| self.usage(class));
        (target.ty == Type::INERT || usage == Some(Usage::Window)).then(|| target.read())
    }

    /// A window-only call still evaluates its arguments, which may draw random numbers.
    pub(super) fn inert(&mut self, receiver: Typed, arguments: Vec<Argument<'a>>) -> Typed {
        let statements = arguments
            .into_iter()
            .map(|it| self.for_each(it.steps, Stmt::Expr(it.value.expr)));
        let statements = [Stmt::Expr(receiver.expr)].into_iter().chain(statements);
        Typed::new(
            Expr::after(statements.collect(), Expr::default()),
            receiver.ty,
        )
    }

    pub(super) fn note_window(&mut self, name: String, span: Span) {
        if self.window_calls.iter().all(|(noted, _)| *noted != name) {
            self.window_calls.push((name, span));
        }
    }

    pub(super) fn warn_of_windows(&mut self) {
        self.window_calls.sort_by_key(|&(_, span)| span);
        let Some(&(_, span)) = self.window_calls.first() else {
            return;
        };
        let names: Vec<&str> = self
            .window_calls
            .iter()
            .map(|(name, _)| name.as_str())
            .collect();
        let message = format!(
            "these only drive GroIMP's windows, and do nothing here: {}",
            names.join(", ")
        );
        self.warn(
            span,
            message,
            "print values with println, or export them as CSV",
        );
    }

    pub(super) fn is_forbidden(&self, method: MethodId) -> bool {
        let method = self.method(method);
        method.effect == Effect::Forbidden || self.scope(method.class).usage == Usage::Forbidden
    }

    /// Models keep their file output behind switches, so it is a fault only if it runs.
    pub(super) fn refusal(&mut self, name: &str, span: Span) -> Typed {
        const RULE: &str = "a scene cannot write files, start processes or open connections";
        const HINT: &str = "remove it; print results with println, or export them as CSV";
        if self
            .warnings
            .iter()
            .all(|warning| !warning.message.ends_with(RULE))
        {
            let message = format!("the model stops if it gets to `{name}`: {RULE}");
            self.warn(span, message, HINT);
        }
        let error = fault(span, format!("`{name}` is not allowed: {RULE}"), HINT);
        Typed::new(Expr::Refuse(error), Type::REFUSED)
    }
}
