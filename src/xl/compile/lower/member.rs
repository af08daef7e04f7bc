//! Names, fields and elements: what they stand for, and how they are read.

use super::overload::Argument;
use crate::base::error::{Result, Span};
use crate::base::job::with_stack;
use crate::xl::compile::Compiler;
use crate::xl::compile::program::code::{Expr, GlobalId};
use crate::xl::compile::program::types::Type;
use crate::xl::compile::resolve::declare_library::accessor;
use crate::xl::compile::resolve::frame::{Typed, Variable};
use crate::xl::compile::resolve::symbols::{Field, Progress, Storage, fault, reported};
use crate::xl::declare::{Kind, Literal};
use crate::xl::syntax::ast::{self, ExprKind, Name};
use crate::xl::value::ClassId;

/// The field in which an anonymous class keeps the `this` of the code that made it.
pub(super) const OUTER: &str = "$outer";

/// What a name, or a chain of them, stands for.
pub(crate) enum Meaning {
    Value(Typed),
    Local(Variable, String),
    Global(GlobalId),
    Field(Expr, Field),
    Element(Typed, Expr),
    /// A getter and a setter.
    Property(Typed, String),
    Class(ClassId),
    Here,
    /// Names that can only be the start of a package: the first and the last.
    Unknown(Name, Name),
}

impl<'a> Compiler<'a> {
    pub(crate) fn meaning(&mut self, syntax: &'a ast::Expr) -> Result<Meaning> {
        match &syntax.kind {
            ExprKind::Name(text) => self.name(&Name {
                text: text.clone(),
                span: syntax.span,
            }),
            ExprKind::Field { target, name } => {
                let owner = self.qualifier(target)?;
                self.member(owner, name)
            }
            ExprKind::Index { target, index } => {
                let target = self.expr(target)?;
                self.index(target, index, syntax.span)
            }
            _ => Ok(Meaning::Value(self.expr(syntax)?)),
        }
    }

    /// What stands before a dot.
    pub(crate) fn qualifier(&mut self, syntax: &'a ast::Expr) -> Result<Meaning> {
        let mut other = None;
        let value = self.nested(|this| match with_stack(|| this.meaning(syntax))? {
            meaning @ (Meaning::Class(_) | Meaning::Here | Meaning::Unknown(..)) => {
                other = Some(meaning);
                Ok(Typed::new(Expr::default(), Type::NULL))
            }
            meaning => this.value_of(meaning, syntax.span),
        })?;
        Ok(other.unwrap_or(Meaning::Value(value)))
    }

    pub(crate) fn name(&mut self, name: &Name) -> Result<Meaning> {
        if let Some(variable) = self.variable(name)? {
            return Ok(variable);
        }
        Ok(match self.find_class(self.frame.class, &name.text) {
            Some(class) => Meaning::Class(self.use_class(class)),
            None if name.text == "here" => Meaning::Here,
            None => Meaning::Unknown(name.clone(), name.clone()),
        })
    }

    fn variable(&mut self, name: &Name) -> Result<Option<Meaning>> {
        let text = name.text.as_str();
        if let Some(variable) = self.frame.local(text) {
            return Ok(Some(Meaning::Local(variable, name.text.clone())));
        }
        if let Some(target) = self.frame.withs.last().filter(|_| text == "$") {
            return Ok(Some(Meaning::Value(target.read())));
        }
        // Inside `x.( … )`, a built-in's many attributes must not hide the scene's names.
        let of_target = self.field_of_target(text);
        if let Some((target, field)) = of_target.filter(|(_, field)| field.attribute.is_none()) {
            return Ok(Some(field_meaning(target.read().expr, field)));
        }
        let mut needs_instance = false;
        for (class, instance) in self.instances() {
            match (self.field(class, text), instance) {
                (Some(field), Some(instance)) => return Ok(Some(field_meaning(instance, field))),
                (Some(field), None) if field.index().is_some() => needs_instance = true,
                (Some(field), None) => return Ok(Some(field_meaning(Expr::default(), field))),
                (None, _) => {}
            }
        }
        let scopes = self.surrounding(self.frame.class);
        if let Some(global) = self.static_field(&scopes, text) {
            return Ok(Some(Meaning::Global(global)));
        }
        if let Some((target, field)) = of_target {
            return Ok(Some(field_meaning(target.read().expr, field)));
        }
        if let Some(global) = self.static_field(&self.imported, text) {
            return Ok(Some(Meaning::Global(global)));
        }
        if needs_instance {
            let message =
                format!("the field `{text}` belongs to an instance, and there is none here");
            return Err(fault(name.span, message, "use a parameter or a constant"));
        }
        Ok(None)
    }

    fn static_field(&self, scopes: &[ClassId], name: &str) -> Option<GlobalId> {
        scopes
            .iter()
            .find_map(|&class| match self.field(class, name)?.storage {
                Storage::Global(global) => Some(global),
                Storage::Instance(_) => None,
            })
    }

    pub(super) fn field_of_target(&self, name: &str) -> Option<(Variable, Field)> {
        let mut targets = self.frame.withs.iter().rev();
        targets.find_map(|&target| Some((target, self.field(target.ty.as_class()?, name)?)))
    }

    /// The classes around here, each with its instance if there is one.
    pub(crate) fn instances(&self) -> Vec<(ClassId, Option<Expr>)> {
        let mut path = self.frame.this.map(|_| Vec::new());
        let mut instances = Vec::new();
        for class in self.enclosing(self.frame.class) {
            let outward = |inner, &index| Expr::Field(Box::new(inner), index, Span::default());
            let instance = self.frame.this.zip(path.as_ref());
            instances.push((
                class,
                instance.map(|(this, path)| path.iter().fold(this.read().expr, outward)),
            ));
            let link = self.scope(class).fields.get(OUTER).and_then(Field::index);
            path = path
                .zip(link)
                .map(|(path, link)| [path, vec![link]].concat());
        }
        instances
    }

    /// `owner.name`
    pub(crate) fn member(&mut self, owner: Meaning, name: &Name) -> Result<Meaning> {
        match owner {
            Meaning::Class(class) => self.static_member(class, name),
            Meaning::Here => self.here(name).map(Meaning::Value),
            Meaning::Unknown(first, package) => {
                Ok(match self.class_in_package(&package.text, &name.text) {
                    Some(class) => Meaning::Class(class),
                    None => Meaning::Unknown(first, name.clone()),
                })
            }
            owner => {
                let owner = self.value_of(owner, name.span)?;
                self.instance_member(owner, name)
            }
        }
    }

    fn static_member(&mut self, class: ClassId, name: &Name) -> Result<Meaning> {
        if let Some(global) = self.static_field(&[class], &name.text) {
            return Ok(Meaning::Global(global));
        }
        if let Some(nested) = self.member_class(class, &name.text) {
            return Ok(Meaning::Class(self.use_class(nested)));
        }
        if let Some(inert) = self.special_member(class, name) {
            return Ok(Meaning::Value(inert));
        }
        if self.field(class, &name.text).is_none() {
            return Err(self.no_field(class, name));
        }
        let owner = &self.class(class).name;
        let hint = format!("name the instance, as in `(* {owner} *).{}`", name.text);
        Err(fault(
            name.span,
            format!("each `{owner}` has its own `{}`", name.text),
            hint,
        ))
    }

    fn instance_member(&mut self, owner: Typed, name: &Name) -> Result<Meaning> {
        if owner.ty.dimensions > 0 && name.text == "length" {
            return Ok(Meaning::Value(Typed::new(
                Expr::Length(Box::new(owner.expr), name.span),
                Type::INT,
            )));
        }
        if owner.ty.is_inert() {
            return Ok(Meaning::Value(owner));
        }
        let Some(class) = owner.ty.as_class() else {
            let message = format!(
                "a value of type `{}` has no field `{}`",
                self.type_name(owner.ty),
                name.text
            );
            return Err(fault(
                name.span,
                message,
                "only nodes and objects have fields, and arrays a `length`",
            ));
        };
        if let Some(field) = self.field(class, &name.text) {
            return Ok(field_meaning(owner.expr, field));
        }
        if self.getter(class, &name.text).is_some() {
            return Ok(Meaning::Property(owner, name.text.clone()));
        }
        let inert = self.special_member(class, name);
        inert
            .map(Meaning::Value)
            .ok_or_else(|| self.no_field(class, name))
    }

    fn getter(&self, class: ClassId, field: &str) -> Option<String> {
        let size = (field == "size").then(|| field.to_owned());
        let mut names = ["get", "is"]
            .map(|verb| accessor(verb, field))
            .into_iter()
            .chain(size);
        names.find(|name| {
            let methods = self.methods_named(class, name);
            methods
                .iter()
                .any(|&id| self.method(id).parameters.is_empty())
        })
    }

    pub(crate) fn index(
        &mut self,
        target: Typed,
        index: &'a ast::Expr,
        span: Span,
    ) -> Result<Meaning> {
        if target.ty.dimensions > 0 {
            return Ok(Meaning::Element(target, self.expr_as(index, Type::INT)?));
        }
        let Some(class) = target.ty.as_class() else {
            let message = format!(
                "a value of type `{}` has no elements or fields",
                self.type_name(target.ty)
            );
            return Err(fault(
                span,
                message,
                "`x[…]` takes an array, a list or a node",
            ));
        };
        let is_list = !self.methods_named(class, "get").is_empty() && !self.class(class).is_node;
        match &index.kind {
            ExprKind::Name(text) if !is_list || self.field(class, text).is_some() => self
                .instance_member(
                    target,
                    &Name {
                        text: text.clone(),
                        span: index.span,
                    },
                ),
            ExprKind::Field {
                target: owner,
                name,
            } if !is_list => match self.qualifier(owner)? {
                Meaning::Class(owner) if !self.methods_named(owner, &name.text).is_empty() => {
                    let arguments = vec![Argument::of(target, span)];
                    self.call_static(owner, name, arguments, span)
                        .map(Meaning::Value)
                }
                _ => self.instance_member(target, name),
            },
            _ => {
                let index = Argument::of(self.expr(index)?, index.span);
                self.call_on(target, "get", vec![index], span)
                    .map(Meaning::Value)
            }
        }
    }

    pub(crate) fn value_of(&mut self, meaning: Meaning, span: Span) -> Result<Typed> {
        match meaning {
            Meaning::Value(value) => Ok(value),
            Meaning::Local(variable, name) => self.read_local(variable, &name, span),
            Meaning::Global(global) => Ok(self.read_global(global, span)),
            Meaning::Field(owner, field) => Ok(read_field(owner, field, span)),
            Meaning::Element(array, index) => {
                let element = array.ty.element().ok_or_else(reported)?;
                Ok(Typed::new(
                    Expr::Element(Box::new([array.expr, index]), span),
                    element,
                ))
            }
            Meaning::Property(owner, name) => {
                let getter = owner
                    .ty
                    .as_class()
                    .and_then(|class| self.getter(class, &name));
                self.call_on(owner, &getter.ok_or_else(reported)?, Vec::new(), span)
            }
            Meaning::Class(class) => {
                let name = &self.class(class).name;
                let hint = format!(
                    "write `new {name}(…)` to make one, or `(* {name} *)` for those in the graph"
                );
                Err(fault(
                    span,
                    format!("`{name}` is a type, not a value"),
                    hint,
                ))
            }
            Meaning::Here => Err(fault(
                span,
                "`here` is not a value by itself",
                "ask for a part of it, such as `here.i`",
            )),
            Meaning::Unknown(first, last) => Err(self.no_variable(&first, &last)),
        }
    }

    fn read_global(&mut self, global: GlobalId, span: Span) -> Typed {
        let symbol = self.global(global);
        let ty = symbol.ty;
        if let Some(initializer) = symbol.initializer {
            if symbol.is_final && (!ty.is_reference() || ty == self.string_type()) {
                if self.functions[initializer.0 as usize].progress == Progress::Started {
                    let message = format!("the value of `{}` depends on itself", symbol.name);
                    self.report(fault(span, message, "compute it from other constants"));
                }

                self.compile_function(initializer);
            }
            self.wanted.push(initializer);
        }
        let constant = self.global(global).constant.clone();
        Typed::new(
            constant.map_or(Expr::Global(global, span), Expr::Constant),
            ty,
        )
    }
}

pub(super) fn field_meaning(owner: Expr, field: Field) -> Meaning {
    match field.storage {
        Storage::Global(global) => Meaning::Global(global),
        Storage::Instance(_) => Meaning::Field(owner, field),
    }
}

pub(crate) fn read_field(owner: Expr, field: Field, span: Span) -> Typed {
    let expr = Expr::Field(Box::new(owner), field.index().unwrap_or(0), span);
    let is_loose = (field.attribute)
        .is_some_and(|it| it.kind == Kind::Flexible || it.default == Literal::Unset);
    Typed::new(
        if is_loose {
            loosely_held(expr, field.ty)
        } else {
            expr
        },
        field.ty,
    )
}

/// A value that may be held as another type than its static one.
pub(super) fn loosely_held(expr: Expr, ty: Type) -> Expr {
    match ty.as_primitive() {
        Some(primitive) => Expr::Convert(primitive, Box::new(expr)),
        None => expr,
    }
}

impl Meaning {
    pub(crate) fn is_variable(&self) -> bool {
        matches!(
            self,
            Meaning::Local(..) | Meaning::Global(_) | Meaning::Field(..)
        )
    }
}
