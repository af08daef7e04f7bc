//! Enters the fields and methods that are written in XL into the symbol tables.

use rustc_hash::FxHashSet;

use super::declare_scene::duplicate_declaration;
use super::lint::AnnotationTarget;
use super::symbols::{CallTarget, FunctionSource, MethodSymbol, ParameterSymbol, error_at};
use crate::xl::compile::Compiler;
use crate::xl::compile::program::StaticInit;
use crate::xl::compile::program::ir::{Callee, Selector};
use crate::xl::compile::program::types::Type;
use crate::xl::syntax::ast::{self, ClassKind, MemberKind};
use crate::xl::value::ClassId;

impl<'a> Compiler<'a> {
    pub(super) fn declare_scene_member(&mut self, class: ClassId, member: &'a ast::Member) {
        let is_file = self.scope(class).unit.is_some();
        match &member.kind {
            MemberKind::Field(variables) => {
                self.check_annotations(&variables.modifiers, AnnotationTarget::Field);
                for declarator in &variables.declarators {
                    self.declare_field(class, &variables.modifiers, declarator);
                }
            }
            MemberKind::Method(method) => self.declare_method(class, method),
            MemberKind::Initializer { is_static, body } if *is_static || is_file => {
                let function = self.add_function(class, FunctionSource::Block(body));
                self.worklist.push(function);
                self.static_inits.push(StaticInit::Block(function));
            }
            _ => {}
        }
    }

    fn declare_field(
        &mut self,
        class: ClassId,
        modifiers: &'a ast::Modifiers,
        declarator: &'a ast::Declarator,
    ) {
        let name = &declarator.name;
        if self.scope(class).fields.contains_key(name.text.as_str()) {
            return self.report(duplicate_declaration(name));
        }
        let ty = self.variable_type(class, &declarator.ty);
        if !self.is_static_field(class, modifiers) {
            self.add_field(class, &name.text, ty);
            return;
        }
        let global = self.add_global(class, &name.text, ty);
        let value = declarator.value.as_ref();
        let initializer =
            value.map(|value| self.add_function(class, FunctionSource::Global(global, value)));
        let is_final = modifiers.is_final || self.is_xl_interface(class);
        let symbol = &mut self.globals[global.0 as usize];
        symbol.is_final = is_final && value.is_some();
        (symbol.modifiers, symbol.initializer) = (Some(modifiers), initializer);
        if !self.scope(class).is_library {
            self.static_inits.push(StaticInit::Global(global));
        }
    }

    pub(crate) fn is_static_field(&self, class: ClassId, modifiers: &ast::Modifiers) -> bool {
        modifiers.is_static || self.scope(class).unit.is_some() || self.is_xl_interface(class)
    }

    fn is_xl_interface(&self, class: ClassId) -> bool {
        let syntax = self.scope(class).syntax;
        syntax.is_some_and(|syntax| syntax.kind == ClassKind::Interface)
    }

    fn declare_method(&mut self, class: ClassId, syntax: &'a ast::Method) {
        let name = syntax.name.text.as_str();
        let own = self.scope(class).syntax;
        if syntax.returns.is_none() && own.is_none_or(|own| own.name.text != name) {
            return self.report(error_at(
                syntax.name.span,
                format!("`{name}` has no return type"),
                format!("write `void {name}(…)`; only a constructor has none, and it has its class's name"),
            ));
        }
        let target = if self.scope(class).unit.is_some() && syntax.parameters.is_empty() {
            AnnotationTarget::Step
        } else {
            AnnotationTarget::OtherMethod
        };
        self.check_annotations(&syntax.modifiers, target);
        let mut names = FxHashSet::default();
        for ast::Parameter { name, .. } in &syntax.parameters {
            if !names.insert(&name.text) {
                self.report(duplicate_declaration(name));
            }
        }
        // The method's type parameters must be in scope while its signature is resolved.
        let outer = std::mem::replace(&mut self.current.type_parameters, &syntax.type_parameters);
        let parameters = syntax.parameters.iter();
        let parameters = parameters
            .map(|it| ParameterSymbol::new(&it.name.text, self.variable_type(class, &it.ty)));
        let parameters: Vec<_> = parameters.collect();
        let returns = syntax
            .returns
            .as_ref()
            .map(|ty| self.declared_type(class, ty));
        self.current.type_parameters = outer;
        let callee = match syntax.body {
            Some(_) => Callee::Function(
                self.add_function(class, FunctionSource::Method(self.next_method(), syntax)),
            ),
            None => Callee::Abstract,
        };
        let mut method = MethodSymbol {
            is_variadic: syntax.parameters.last().is_some_and(|last| last.variadic),
            is_generator: syntax.generator,
            is_static: syntax.modifiers.is_static || self.scope(class).unit.is_some(),
            ..MethodSymbol::new(class, parameters, CallTarget::Call(callee))
        };
        let Some(returns) = returns else {
            self.add_constructor(method);
            return;
        };
        method.returns = returns;
        let types = |method: &MethodSymbol<'_>| {
            method.parameters.iter().map(|it| it.ty).collect::<Vec<_>>()
        };
        let mut overloads = self.scope(class).methods.get(name).into_iter().flatten();
        if overloads.any(|&other| types(self.method(other)) == types(&method)) {
            self.report(duplicate_declaration(&syntax.name));
        }
        if !method.is_static {
            let inherited = self.generic_selector(name, &method);
            method.selector = inherited.or_else(|| Some(self.selector(name, &method.parameters)));
        }
        self.add_method(name, method);
    }

    /// If `method` overrides a method of a generic superclass, returns that method's selector.
    /// After erasure, the overridden method takes `Object` wherever it names a type parameter.
    fn generic_selector(&self, name: &str, method: &MethodSymbol<'_>) -> Option<Selector> {
        let object = Type::class(self.well_known.object);
        let is_overridden = |base: &&MethodSymbol<'_>| {
            let syntax = self.scope(base.class).syntax;
            let mut pairs = base.parameters.iter().zip(&method.parameters);
            base.class != method.class
                && syntax.is_some_and(|syntax| !syntax.type_parameters.is_empty())
                && base.parameters.len() == method.parameters.len()
                && pairs.all(|(a, b)| a.ty == b.ty || (a.ty == object && b.ty.is_reference()))
        };
        let named = self.methods_named(method.class, name).into_iter();
        named
            .map(|id| self.method(id))
            .find(is_overridden)?
            .selector
    }
}
