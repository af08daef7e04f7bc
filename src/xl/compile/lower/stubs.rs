//! Stubs for the library calls that do not run here: those that drive GroIMP's GUI, and those that
//! are forbidden.

use super::overload::TypedArgument;
use crate::base::error::Span;
use crate::xl::compile::program::ir::{Expr, Stmt};
use crate::xl::compile::program::types::Type;
use crate::xl::compile::resolve::function_state::TypedExpr;
use crate::xl::compile::resolve::symbols::{MethodId, error_at};
use crate::xl::compile::{Compiler, Effect, Usage};
use crate::xl::syntax::ast::Name;
use crate::xl::value::ClassId;

impl<'a> Compiler<'a> {
    /// The stub for a member of a GUI-only class, which does nothing, or of a forbidden class,
    /// which fails. `None` for any other class.
    pub(super) fn stub_member(&mut self, class: ClassId, name: &Name) -> Option<TypedExpr> {
        match self.usage(class) {
            Usage::GuiOnly => {
                self.note_gui_call(self.class(class).name.clone(), name.span);
                Some(TypedExpr::new(Expr::default(), Type::GUI_STUB))
            }
            Usage::Forbidden => {
                Some(self.forbidden_use(&self.class(class).name.clone(), name.span))
            }
            _ => None,
        }
    }

    /// The `x` of the innermost `x.( … )`, if it is a GUI-only object.
    pub(super) fn gui_target(&self) -> Option<TypedExpr> {
        let target = self.current.with_targets.last()?;
        let usage = target.ty.as_class().map(|class| self.usage(class));
        (target.ty == Type::GUI_STUB || usage == Some(Usage::GuiOnly)).then(|| target.read())
    }

    /// A stubbed call still evaluates its arguments, which may draw random numbers.
    pub(super) fn stub_call(
        &mut self,
        receiver: TypedExpr,
        arguments: Vec<TypedArgument<'a>>,
    ) -> TypedExpr {
        let statements = arguments
            .into_iter()
            .map(|it| self.for_each(it.steps, Stmt::Expr(it.value.expr)));
        let statements = [Stmt::Expr(receiver.expr)].into_iter().chain(statements);
        TypedExpr::new(
            Expr::sequence(statements.collect(), Expr::default()),
            receiver.ty,
        )
    }

    pub(super) fn note_gui_call(&mut self, name: String, span: Span) {
        if self.gui_calls.iter().all(|(noted, _)| *noted != name) {
            self.gui_calls.push((name, span));
        }
    }

    pub(super) fn warn_of_gui_calls(&mut self) {
        self.gui_calls.sort_by_key(|&(_, span)| span);
        let Some(&(_, span)) = self.gui_calls.first() else {
            return;
        };
        let names: Vec<&str> = self
            .gui_calls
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

    /// Lowers a forbidden operation to a warning and a run-time error. It is not a compile error,
    /// because models often have file output that a flag turns off.
    pub(super) fn forbidden_use(&mut self, name: &str, span: Span) -> TypedExpr {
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
        let error = error_at(span, format!("`{name}` is not allowed: {RULE}"), HINT);
        TypedExpr::new(Expr::Abort(error), Type::FORBIDDEN)
    }
}
