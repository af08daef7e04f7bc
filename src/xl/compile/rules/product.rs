//! The expressions that stand for nodes on a right side.

use crate::base::error::{Result, Span};
use crate::xl::compile::Compiler;
use crate::xl::compile::lower::member::Meaning;
use crate::xl::compile::lower::overload::Missing;
use crate::xl::compile::resolve::frame::Typed;
use crate::xl::syntax::ast::{self, ExprKind, Name};
use crate::xl::value::ClassId;

impl<'a> Compiler<'a> {
    /// On a right side, the type at the head of an expression stands for a new node.
    pub(crate) fn product(&mut self, syntax: &'a ast::Expr) -> Result<Typed> {
        self.nested(|this| this.bare_product(syntax))
    }

    fn bare_product(&mut self, syntax: &'a ast::Expr) -> Result<Typed> {
        let span = syntax.span;
        match &syntax.kind {
            ExprKind::With { target, body } => {
                let target = self.product(target)?;
                Ok(self.with(target, body))
            }
            ExprKind::Name(text) => {
                let name = Name {
                    text: text.clone(),
                    span,
                };
                let class = self.node_class(&name);
                match (self.name(&name)?, class) {
                    (Meaning::Unknown(..), _) if self.is_method(text) => {
                        self.call_without_arguments(&name)
                    }
                    (meaning @ Meaning::Local(..), _) | (meaning, None) => {
                        self.product_of(meaning, span)
                    }
                    (_, Some(class)) => self.construct(class, &[], Missing::Refused, span),
                }
            }
            ExprKind::Field { .. } => {
                let meaning = self.meaning(syntax)?;
                self.product_of(meaning, span)
            }
            ExprKind::Call {
                target: None,
                name,
                arguments,
            } => match self.node_class(name) {
                Some(class) => self.construct(class, arguments, Missing::Refused, span),
                None => self.call_by_name(name, arguments, span),
            },
            ExprKind::Call {
                target: Some(target),
                name,
                arguments,
            } => {
                let owner = match target.kind {
                    ExprKind::Call { .. } | ExprKind::With { .. } => {
                        Meaning::Value(self.product(target)?)
                    }
                    _ => self.qualifier(target)?,
                };
                let class = match &owner {
                    Meaning::Class(outer) => self.member_class(*outer, &name.text),
                    Meaning::Unknown(_, package) => {
                        self.class_in_package(&package.text, &name.text)
                    }
                    _ => None,
                };
                match class.map(|class| self.use_class(class)) {
                    Some(class) => self.construct(class, arguments, Missing::Refused, span),
                    None => self.call_member(owner, name, arguments, span),
                }
            }
            _ => self.expr(syntax),
        }
    }

    fn product_of(&mut self, meaning: Meaning, span: Span) -> Result<Typed> {
        match meaning {
            Meaning::Class(class) => self.construct(class, &[], Missing::Refused, span),
            Meaning::Unknown(first, last) if first.span == last.span => Err(self.no_node(&first)),
            meaning => self.value_of(meaning, span),
        }
    }

    /// The class that a name on a right side makes, unless a scene's method hides it.
    pub(crate) fn node_class(&mut self, name: &Name) -> Option<ClassId> {
        let class = self.find_class(self.frame.class, &name.text)?;
        let is_own = |class| self.is_written(class) && !self.scope(class).is_library;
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
    fn call_without_arguments(&mut self, name: &Name) -> Result<Typed> {
        let (methods, receiver) = self.overloads(&name.text).swap_remove(0);
        let choice = self.choose(&methods, None, &[]);
        let choice =
            choice.ok_or_else(|| self.no_overload(&methods, &[], (&name.text, name.span)))?;
        self.invoke(choice, receiver, Vec::new(), (&name.text, name.span))
    }
}
