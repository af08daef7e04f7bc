//! Lowers the node expressions of a right side, in which a type name constructs a node.

use crate::base::error::{Result, Span};
use crate::xl::compile::Compiler;
use crate::xl::compile::lower::member::Resolution;
use crate::xl::compile::lower::overload::MissingArguments;
use crate::xl::compile::resolve::function_state::TypedExpr;
use crate::xl::syntax::ast::{self, ExprKind, Name};
use crate::xl::value::ClassId;

impl<'a> Compiler<'a> {
    /// Lowers a node expression. A type at the head of the expression stands for a new node.
    pub(crate) fn node_expression(&mut self, syntax: &'a ast::Expr) -> Result<TypedExpr> {
        self.nested(|this| this.node_expression_inner(syntax))
    }

    fn node_expression_inner(&mut self, syntax: &'a ast::Expr) -> Result<TypedExpr> {
        let span = syntax.span;
        match &syntax.kind {
            ExprKind::With { target, body } => {
                let target = self.node_expression(target)?;
                Ok(self.lower_with(target, body))
            }
            ExprKind::Name(text) => {
                let name = Name {
                    text: text.clone(),
                    span,
                };
                let class = self.node_class(&name);
                match (self.resolve_name(&name)?, class) {
                    (Resolution::Unresolved(..), _) if self.is_method(text) => {
                        self.call_without_arguments(&name)
                    }
                    (resolution @ Resolution::Local(..), _) | (resolution, None) => {
                        self.node_from_resolution(resolution, span)
                    }
                    (_, Some(class)) => self.construct(class, &[], MissingArguments::Reject, span),
                }
            }
            ExprKind::Field { .. } => {
                let resolution = self.resolve_expr(syntax)?;
                self.node_from_resolution(resolution, span)
            }
            ExprKind::Call {
                target: None,
                name,
                arguments,
            } => match self.node_class(name) {
                Some(class) => self.construct(class, arguments, MissingArguments::Reject, span),
                None => self.call_by_name(name, arguments, span),
            },
            ExprKind::Call {
                target: Some(target),
                name,
                arguments,
            } => {
                let owner = match target.kind {
                    ExprKind::Call { .. } | ExprKind::With { .. } => {
                        Resolution::Value(self.node_expression(target)?)
                    }
                    _ => self.qualifier(target)?,
                };
                let class = match &owner {
                    Resolution::Class(outer) => self.member_class(*outer, &name.text),
                    Resolution::Unresolved(_, package) => {
                        self.class_in_package(&package.text, &name.text)
                    }
                    _ => None,
                };
                match class.map(|class| self.use_class(class)) {
                    Some(class) => self.construct(class, arguments, MissingArguments::Reject, span),
                    None => self.call_member(owner, name, arguments, span),
                }
            }
            _ => self.expr(syntax),
        }
    }

    fn node_from_resolution(&mut self, resolution: Resolution, span: Span) -> Result<TypedExpr> {
        match resolution {
            Resolution::Class(class) => self.construct(class, &[], MissingArguments::Reject, span),
            Resolution::Unresolved(first, last) if first.span == last.span => {
                Err(self.unresolved_node(&first))
            }
            resolution => self.value_of(resolution, span),
        }
    }

    /// The class that a name on a right side constructs, unless a method of the scene shadows it.
    pub(crate) fn node_class(&mut self, name: &Name) -> Option<ClassId> {
        let class = self.find_class(self.current.class, &name.text)?;
        let is_own = |class| self.is_xl_defined(class) && !self.scope(class).is_library;
        let mut methods = self
            .overloads(&name.text)
            .into_iter()
            .flat_map(|(methods, _)| methods);
        if self.scope(class).unit.is_some()
            || (!is_own(class) && methods.any(|id| is_own(self.method(id).class)))
        {
            return None;
        }
        Some(self.use_class(class))
    }

    pub(crate) fn is_method(&self, name: &str) -> bool {
        !self.overloads(name).is_empty()
    }

    /// On a right side, a method's parentheses may be left out.
    fn call_without_arguments(&mut self, name: &Name) -> Result<TypedExpr> {
        let (methods, receiver) = self.overloads(&name.text).swap_remove(0);
        let overload = self.resolve_overload(&methods, None, &[]);
        let overload = overload
            .ok_or_else(|| self.no_applicable_overload(&methods, &[], (&name.text, name.span)))?;
        self.invoke(overload, receiver, Vec::new(), (&name.text, name.span))
    }
}
