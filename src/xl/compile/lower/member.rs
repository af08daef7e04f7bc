//! Name resolution in expressions: variables, fields, properties and elements, and the code that
//! reads them.

use super::overload::TypedArgument;
use crate::base::error::{Result, Span};
use crate::base::job::with_stack;
use crate::xl::compile::Compiler;
use crate::xl::compile::program::ir::{Expr, GlobalId};
use crate::xl::compile::program::types::Type;
use crate::xl::compile::resolve::declare_library::accessor;
use crate::xl::compile::resolve::function_state::{LocalVariable, TypedExpr};
use crate::xl::compile::resolve::symbols::{
    FieldSymbol, Progress, Storage, already_reported, error_at,
};
use crate::xl::declare::{AttributeKind, Literal};
use crate::xl::syntax::ast::{self, ExprKind, Name};
use crate::xl::value::ClassId;

/// The field in which an anonymous class keeps its enclosing instance.
pub(super) const OUTER: &str = "$outer";

/// What a name or a member access resolves to.
pub(crate) enum Resolution {
    Value(TypedExpr),
    Local(LocalVariable, String),
    Global(GlobalId),
    Field(Expr, FieldSymbol),
    Element(TypedExpr, Expr),
    /// A property, accessed through its getter and setter.
    Property(TypedExpr, String),
    Class(ClassId),
    Here,
    /// The first and last parts of a dotted name that resolves to nothing so far. It may still be
    /// the package prefix of a class name.
    Unresolved(Name, Name),
}

impl<'a> Compiler<'a> {
    pub(crate) fn resolve_expr(&mut self, syntax: &'a ast::Expr) -> Result<Resolution> {
        match &syntax.kind {
            ExprKind::Name(text) => self.resolve_name(&Name {
                text: text.clone(),
                span: syntax.span,
            }),
            ExprKind::Field { target, name } => {
                let owner = self.qualifier(target)?;
                self.resolve_member(owner, name)
            }
            ExprKind::Index { target, index } => {
                let target = self.expr(target)?;
                self.index(target, index, syntax.span)
            }
            _ => Ok(Resolution::Value(self.expr(syntax)?)),
        }
    }

    /// Resolves the expression before a dot, which may be a value, a class, `here` or a package.
    pub(crate) fn qualifier(&mut self, syntax: &'a ast::Expr) -> Result<Resolution> {
        let mut other = None;
        let value = self.nested(|this| match with_stack(|| this.resolve_expr(syntax))? {
            resolution @ (Resolution::Class(_) | Resolution::Here | Resolution::Unresolved(..)) => {
                other = Some(resolution);
                Ok(TypedExpr::new(Expr::default(), Type::NULL))
            }
            resolution => this.value_of(resolution, syntax.span),
        })?;
        Ok(other.unwrap_or(Resolution::Value(value)))
    }

    pub(crate) fn resolve_name(&mut self, name: &Name) -> Result<Resolution> {
        if let Some(variable) = self.resolve_variable(name)? {
            return Ok(variable);
        }
        Ok(match self.find_class(self.current.class, &name.text) {
            Some(class) => Resolution::Class(self.use_class(class)),
            None if name.text == "here" => Resolution::Here,
            None => Resolution::Unresolved(name.clone(), name.clone()),
        })
    }

    fn resolve_variable(&mut self, name: &Name) -> Result<Option<Resolution>> {
        let text = name.text.as_str();
        if let Some(variable) = self.current.local(text) {
            return Ok(Some(Resolution::Local(variable, name.text.clone())));
        }
        if let Some(target) = self.current.with_targets.last().filter(|_| text == "$") {
            return Ok(Some(Resolution::Value(target.read())));
        }
        // Inside `x.( … )`, a built-in's many attributes must not shadow the scene's names.
        let target_field = self.with_target_field(text);
        if let Some((target, field)) = target_field.filter(|(_, field)| field.attribute.is_none()) {
            return Ok(Some(field_resolution(target.read().expr, field)));
        }
        let mut needs_instance = false;
        for (class, instance) in self.enclosing_instances() {
            match (self.field(class, text), instance) {
                (Some(field), Some(instance)) => {
                    return Ok(Some(field_resolution(instance, field)));
                }
                (Some(field), None) if field.index().is_some() => needs_instance = true,
                (Some(field), None) => return Ok(Some(field_resolution(Expr::default(), field))),
                (None, _) => {}
            }
        }
        let scopes = self.static_scopes(self.current.class);
        if let Some(global) = self.static_field(&scopes, text) {
            return Ok(Some(Resolution::Global(global)));
        }
        if let Some((target, field)) = target_field {
            return Ok(Some(field_resolution(target.read().expr, field)));
        }
        if let Some(global) = self.static_field(&self.imported, text) {
            return Ok(Some(Resolution::Global(global)));
        }
        if needs_instance {
            let message =
                format!("the field `{text}` belongs to an instance, and there is none here");
            return Err(error_at(
                name.span,
                message,
                "use a parameter or a constant",
            ));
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

    pub(super) fn with_target_field(&self, name: &str) -> Option<(LocalVariable, FieldSymbol)> {
        let mut targets = self.current.with_targets.iter().rev();
        targets.find_map(|&target| Some((target, self.field(target.ty.as_class()?, name)?)))
    }

    /// The enclosing classes, innermost first, each with an expression for its instance, if any.
    pub(crate) fn enclosing_instances(&self) -> Vec<(ClassId, Option<Expr>)> {
        let mut path = self.current.this.map(|_| Vec::new());
        let mut instances = Vec::new();
        for class in self.enclosing(self.current.class) {
            let outward = |inner, &index| Expr::Field(Box::new(inner), index, Span::default());
            let instance = self.current.this.zip(path.as_ref());
            instances.push((
                class,
                instance.map(|(this, path)| path.iter().fold(this.read().expr, outward)),
            ));
            let link = self
                .scope(class)
                .fields
                .get(OUTER)
                .and_then(FieldSymbol::index);
            path = path
                .zip(link)
                .map(|(path, link)| [path, vec![link]].concat());
        }
        instances
    }

    /// `owner.name`
    pub(crate) fn resolve_member(&mut self, owner: Resolution, name: &Name) -> Result<Resolution> {
        match owner {
            Resolution::Class(class) => self.static_member(class, name),
            Resolution::Here => self.here(name).map(Resolution::Value),
            Resolution::Unresolved(first, package) => {
                Ok(match self.class_in_package(&package.text, &name.text) {
                    Some(class) => Resolution::Class(class),
                    None => Resolution::Unresolved(first, name.clone()),
                })
            }
            owner => {
                let owner = self.value_of(owner, name.span)?;
                self.instance_member(owner, name)
            }
        }
    }

    fn static_member(&mut self, class: ClassId, name: &Name) -> Result<Resolution> {
        if let Some(global) = self.static_field(&[class], &name.text) {
            return Ok(Resolution::Global(global));
        }
        if let Some(nested) = self.member_class(class, &name.text) {
            return Ok(Resolution::Class(self.use_class(nested)));
        }
        if let Some(stub) = self.stub_member(class, name) {
            return Ok(Resolution::Value(stub));
        }
        if self.field(class, &name.text).is_none() {
            return Err(self.unresolved_field(class, name));
        }
        let owner = &self.class(class).name;
        let hint = format!("name the instance, as in `(* {owner} *).{}`", name.text);
        Err(error_at(
            name.span,
            format!("each `{owner}` has its own `{}`", name.text),
            hint,
        ))
    }

    fn instance_member(&mut self, owner: TypedExpr, name: &Name) -> Result<Resolution> {
        if owner.ty.dimensions > 0 && name.text == "length" {
            return Ok(Resolution::Value(TypedExpr::new(
                Expr::Length(Box::new(owner.expr), name.span),
                Type::INT,
            )));
        }
        if owner.ty.is_stub() {
            return Ok(Resolution::Value(owner));
        }
        let Some(class) = owner.ty.as_class() else {
            let message = format!(
                "a value of type `{}` has no field `{}`",
                self.type_name(owner.ty),
                name.text
            );
            return Err(error_at(
                name.span,
                message,
                "only nodes and objects have fields, and arrays a `length`",
            ));
        };
        if let Some(field) = self.field(class, &name.text) {
            return Ok(field_resolution(owner.expr, field));
        }
        if self.getter(class, &name.text).is_some() {
            return Ok(Resolution::Property(owner, name.text.clone()));
        }
        let stub = self.stub_member(class, name);
        stub.map(Resolution::Value)
            .ok_or_else(|| self.unresolved_field(class, name))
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
        target: TypedExpr,
        index: &'a ast::Expr,
        span: Span,
    ) -> Result<Resolution> {
        if target.ty.dimensions > 0 {
            return Ok(Resolution::Element(target, self.expr_as(index, Type::INT)?));
        }
        let Some(class) = target.ty.as_class() else {
            let message = format!(
                "a value of type `{}` has no elements or fields",
                self.type_name(target.ty)
            );
            return Err(error_at(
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
                Resolution::Class(owner) if !self.methods_named(owner, &name.text).is_empty() => {
                    let arguments = vec![TypedArgument::of(target, span)];
                    self.call_static(owner, name, arguments, span)
                        .map(Resolution::Value)
                }
                _ => self.instance_member(target, name),
            },
            _ => {
                let index = TypedArgument::of(self.expr(index)?, index.span);
                self.call_instance(target, "get", vec![index], span)
                    .map(Resolution::Value)
            }
        }
    }

    pub(crate) fn value_of(&mut self, resolution: Resolution, span: Span) -> Result<TypedExpr> {
        match resolution {
            Resolution::Value(value) => Ok(value),
            Resolution::Local(variable, name) => self.read_local(variable, &name, span),
            Resolution::Global(global) => Ok(self.read_global(global, span)),
            Resolution::Field(owner, field) => Ok(read_field(owner, field, span)),
            Resolution::Element(array, index) => {
                let element = array.ty.element().ok_or_else(already_reported)?;
                Ok(TypedExpr::new(
                    Expr::Element(Box::new([array.expr, index]), span),
                    element,
                ))
            }
            Resolution::Property(owner, name) => {
                let getter = owner
                    .ty
                    .as_class()
                    .and_then(|class| self.getter(class, &name));
                self.call_instance(
                    owner,
                    &getter.ok_or_else(already_reported)?,
                    Vec::new(),
                    span,
                )
            }
            Resolution::Class(class) => {
                let name = &self.class(class).name;
                let hint = format!(
                    "write `new {name}(…)` to make one, or `(* {name} *)` for those in the graph"
                );
                Err(error_at(
                    span,
                    format!("`{name}` is a type, not a value"),
                    hint,
                ))
            }
            Resolution::Here => Err(error_at(
                span,
                "`here` is not a value by itself",
                "ask for a part of it, such as `here.i`",
            )),
            Resolution::Unresolved(first, last) => Err(self.unresolved_variable(&first, &last)),
        }
    }

    fn read_global(&mut self, global: GlobalId, span: Span) -> TypedExpr {
        let symbol = self.global(global);
        let ty = symbol.ty;
        if let Some(initializer) = symbol.initializer {
            if symbol.is_final && (!ty.is_reference() || ty == self.string_type()) {
                if self.functions[initializer.0 as usize].progress == Progress::Started {
                    let message = format!("the value of `{}` depends on itself", symbol.name);
                    self.report(error_at(span, message, "compute it from other constants"));
                }

                self.compile_function(initializer);
            }
            self.worklist.push(initializer);
        }
        let constant = self.global(global).constant.clone();
        TypedExpr::new(
            constant.map_or(Expr::Global(global, span), Expr::Constant),
            ty,
        )
    }
}

pub(super) fn field_resolution(owner: Expr, field: FieldSymbol) -> Resolution {
    match field.storage {
        Storage::Global(global) => Resolution::Global(global),
        Storage::Instance(_) => Resolution::Field(owner, field),
    }
}

pub(crate) fn read_field(owner: Expr, field: FieldSymbol, span: Span) -> TypedExpr {
    let expr = Expr::Field(Box::new(owner), field.index().unwrap_or(0), span);
    let needs_conversion = (field.attribute)
        .is_some_and(|it| it.kind == AttributeKind::Flexible || it.default == Literal::Unset);
    TypedExpr::new(
        if needs_conversion {
            convert_to_static_type(expr, field.ty)
        } else {
            expr
        },
        field.ty,
    )
}

/// Converts a primitive value whose run-time type may differ from its static type `ty`.
pub(super) fn convert_to_static_type(expr: Expr, ty: Type) -> Expr {
    match ty.as_primitive() {
        Some(primitive) => Expr::Convert(primitive, Box::new(expr)),
        None => expr,
    }
}

impl Resolution {
    pub(crate) fn is_variable(&self) -> bool {
        matches!(
            self,
            Resolution::Local(..) | Resolution::Global(_) | Resolution::Field(..)
        )
    }
}
