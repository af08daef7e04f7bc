//! Enters the modules and classes of the scene's and the library's files into the symbol tables:
//! first their names, then their supertypes and members.

use super::lint::AnnotationTarget;
use super::symbols::{
    CallTarget, FieldSymbol, FunctionSource, MethodSymbol, ParameterSymbol, Progress, error_at,
};
use crate::base::error::{Error, Result};
use crate::base::job::with_stack;
use crate::xl::compile::program::ir::Callee;
use crate::xl::compile::program::types::{BaseType, Type};
use crate::xl::compile::{CompileInput, Compiler, Usage};
use crate::xl::syntax::ast::{self, ClassKind, MemberKind};
use crate::xl::value::ClassId;

/// A module's constructor receives the set of omitted arguments as the bits of a `long`.
const MAX_DEFAULTED_PARAMETERS: usize = 64;
const MAX_FIELDS: usize = 10_000;
const MAX_SUPERTYPES: usize = 1_000;

impl<'a> Compiler<'a> {
    pub(crate) fn declare_units(&mut self, input: &CompileInput<'a>) {
        for unit in input.library {
            let class = self.add_class(format!("file {}", unit.name), None);
            self.scope_mut(class).is_library = true;
            self.library_units.push(class);
            self.enter_unit(class, unit);
        }
        let first = self.classes.len();
        for unit in input.units {
            let class = self.add_class(format!("file {}", unit.name), None);
            self.scene_units.push(class);
            self.enter_unit(class, unit);
        }
        for unit in self.scene_units.clone() {
            self.resolve_imports(unit);
        }
        let classes = (first..self.classes.len()).map(|index| ClassId(index as u32));
        self.incomplete
            .extend(classes.rev().chain(self.library_units.clone()));
        self.complete_classes();
        self.declare_implicit_run();
        for (name, value) in input.overrides {
            let outcome = self.apply_override(name, value);
            self.recover(outcome);
        }
    }

    fn enter_unit(&mut self, class: ClassId, unit: &'a ast::Unit) {
        self.scope_mut(class).unit = Some(unit);
        self.enter_member_classes(class, &unit.members);
    }

    pub(crate) fn enter_member_classes(&mut self, class: ClassId, members: &'a [ast::Member]) {
        let scope = self.scope_mut(class);
        (scope.members, scope.progress) = (members, Progress::Pending);
        for member in members {
            if let MemberKind::Class(nested) = &member.kind {
                if self
                    .scope(class)
                    .nested
                    .contains_key(nested.name.text.as_str())
                {
                    self.report(duplicate_declaration(&nested.name));
                }
                with_stack(|| self.enter_class(class, nested));
            }
        }
    }

    pub(crate) fn enter_class(&mut self, outer: ClassId, syntax: &'a ast::Class) -> ClassId {
        let class = self.add_class(&syntax.name.text, Some(outer));
        self.class_mut(class).span = Some(syntax.name.span);
        self.class_mut(class).is_library = self.library_units.contains(&outer);
        self.scope_mut(outer)
            .nested
            .insert(&syntax.name.text, class);
        let scope = self.scope_mut(class);
        scope.syntax = Some(syntax);
        if syntax.modifiers.is_abstract || syntax.kind == ClassKind::Interface {
            scope.usage = Usage::Abstract;
        }
        self.enter_member_classes(class, &syntax.members);
        class
    }

    fn resolve_imports(&mut self, unit: ClassId) {
        for import in self
            .scope(unit)
            .unit
            .into_iter()
            .flat_map(|unit| &unit.imports)
        {
            let class_path_len =
                import.path.len() - usize::from(import.is_static && !import.wildcard);
            let Some(name) = import.path[..class_path_len].last() else {
                continue;
            };
            let package = class_path_len
                .checked_sub(2)
                .map(|index| &import.path[index].text);
            let qualified = package.map(|package| format!("{package}.{}", name.text));
            let qualified_class =
                qualified.and_then(|name| self.predefined.get(name.as_str()).copied());
            if import.is_static || import.wildcard {
                let class = self.unit_named(&name.text).or(qualified_class);
                let class = class.or_else(|| self.find_class(unit, &name.text));
                self.scope_mut(unit).imports.extend(class);
            } else if let Some(class) = qualified_class {
                self.scope_mut(unit)
                    .nested
                    .entry(&name.text)
                    .or_insert(class);
            }
        }
    }

    /// Declares the supertypes and members of each class in `incomplete`.
    pub(super) fn complete_classes(&mut self) {
        if std::mem::replace(&mut self.is_declaring, true) {
            return;
        }
        while let Some(class) = self.incomplete.pop()
            && self.checkpoint().is_ok()
        {
            self.complete(class);
        }
        self.is_declaring = false;
    }

    fn complete(&mut self, class: ClassId) {
        if self.scope(class).progress != Progress::Pending {
            return;
        }
        self.scope_mut(class).progress = Progress::Started;
        if let Some(syntax) = self.scope(class).syntax {
            with_stack(|| self.declare_header(class, syntax));
        }
        for member in self.scope(class).members {
            if self.checkpoint().is_err() {
                break;
            }
            self.declare_scene_member(class, member);
        }
        if let Some(syntax) = self.scope(class).syntax {
            self.declare_implicit_constructor(class, syntax);
            self.check_annotations(&syntax.modifiers, AnnotationTarget::Class);
            self.check_abstract_methods(class, &syntax.name);
        }
        let record = self.class(class);
        if let Some(span) = record.span
            && record.defaults.len() > MAX_FIELDS
        {
            let message = format!("`{}` has more than {MAX_FIELDS} fields", record.name);
            self.report(error_at(span, message, "keep the values in an array"));
        }
        self.scope_mut(class).progress = Progress::Done;
    }

    fn declare_header(&mut self, class: ClassId, syntax: &'a ast::Class) {
        let default = match syntax.kind {
            ClassKind::Module => self.well_known.node,
            ClassKind::Enum => self.well_known.enumeration,
            ClassKind::Class | ClassKind::Interface => self.well_known.object,
        };
        let base = syntax
            .base
            .as_ref()
            .and_then(|base| self.supertype(class, &base.ty));
        self.inherit(class, base.and_then(Type::as_class).unwrap_or(default));
        if let Some(base_syntax) = &syntax.base
            && syntax.kind == ClassKind::Module
            && !self.class(class).is_node
        {
            let hint = "extend a shape, a turtle command or another module; or declare a `class`";
            self.report(error_at(
                base_syntax.ty.span,
                "a module can only extend a node type",
                hint,
            ));
        }
        let interfaces = syntax
            .interfaces
            .iter()
            .filter_map(|ty| self.supertype(class, ty));
        let interfaces: Vec<Type> = interfaces.collect();
        for ty in base.into_iter().chain(interfaces) {
            if let BaseType::Class(supertype, arguments) = ty.base {
                self.implement(class, supertype);
                if arguments.0 != 0 {
                    self.scope_mut(class).inherited_arguments = arguments;
                }
            }
        }
        self.declare_parameters(class, syntax);
        for (ordinal, (name, _)) in syntax.constants.iter().enumerate() {
            if self.scope(class).fields.contains_key(name.text.as_str()) {
                self.report(duplicate_declaration(name));
            }
            let global = self.add_global(class, &name.text, Type::class(class));
            let function = self.add_function(class, FunctionSource::EnumConstant(ordinal));
            self.globals[global.0 as usize].initializer = Some(function);
        }
        if let Some(right) = &syntax.instantiation {
            let function = self.add_function(class, FunctionSource::Instantiation(right));
            let record = self.class_mut(class);
            (record.instantiation, record.instantiates) = (Some(function), true);
        }
        if let Some(annotation) = annotation(&syntax.modifiers, "Variants") {
            let function = self.add_function(class, FunctionSource::Variants(annotation));
            let record = self.class_mut(class);
            (record.variants, record.has_variants) = (Some(function), true);
        }
    }

    fn supertype(&mut self, class: ClassId, type_syntax: &ast::Type) -> Option<Type> {
        // In `module Sphere extends Sphere`, the supertype is the predefined class.
        let outer = self.scope(class).outer.unwrap_or(class);
        let mut ty = self.declared_type(outer, type_syntax);
        if ty.as_class() == Some(class) {
            let shadowed = self.shadowed_class(&self.class(class).name);
            ty = shadowed.map_or(ty, Type::class);
        }
        if ty.is_unknown() {
            return None;
        }
        let name = self.type_name(ty);
        let Some(base) = ty
            .as_class()
            .filter(|&base| self.scope(base).unit.is_none())
        else {
            self.report(error_at(
                type_syntax.span,
                format!("`{name}` cannot be extended"),
                "name a module or a class",
            ));
            return None;
        };
        self.complete(base);
        let message = if self.scope(base).progress != Progress::Done {
            format!("`{name}` extends itself")
        } else if self.class(base).supertypes.len() > MAX_SUPERTYPES {
            format!("`{name}` has more than {MAX_SUPERTYPES} supertypes")
        } else {
            return Some(ty);
        };
        self.report(error_at(type_syntax.span, message, "extend another type"));
        None
    }

    fn declare_parameters(&mut self, class: ClassId, syntax: &'a ast::Class) {
        if syntax.parameters.is_empty() {
            return;
        }
        let mut fields = Vec::new();
        for (position, parameter) in syntax.parameters.iter().enumerate() {
            if parameter.default.is_some() && position >= MAX_DEFAULTED_PARAMETERS {
                let message = format!(
                    "only the first {MAX_DEFAULTED_PARAMETERS} parameters can have defaults"
                );
                self.report(error_at(
                    parameter.name.span,
                    message,
                    "make it a field in the module's body",
                ));
            }
            let field = self.parameter_field(class, parameter);
            let field = self.recover(field);
            fields.push(
                field.unwrap_or_else(|| self.add_field(class, &parameter.name.text, Type::UNKNOWN)),
            );
        }
        let indices = fields.iter().filter_map(FieldSymbol::index);
        self.class_mut(class).parameters = indices.map(|index| index as usize).collect();
        self.class_mut(class).has_own_parameters = true;
        self.scope_mut(class).positional_fields = vec![fields];
    }

    fn parameter_field(
        &mut self,
        class: ClassId,
        parameter: &'a ast::ModuleParameter,
    ) -> Result<FieldSymbol> {
        let name = &parameter.name;
        match &parameter.ty {
            Some(ty) if !parameter.inherited => {
                if self.scope(class).fields.contains_key(name.text.as_str()) {
                    return Err(duplicate_declaration(name));
                }
                let ty = self.variable_type(class, ty);
                Ok(self.add_field(class, &name.text, ty))
            }
            _ => {
                let field = self
                    .field(class, &name.text)
                    .filter(|field| field.index().is_some());
                field.ok_or_else(|| {
                    self.unresolved_field(self.class(class).base.unwrap_or(class), name)
                })
            }
        }
    }

    fn declare_implicit_constructor(&mut self, class: ClassId, syntax: &'a ast::Class) {
        let explicit = &self.scope(class).constructors;
        let is_covered = match syntax.kind {
            ClassKind::Module => {
                syntax.parameters.is_empty()
                    && explicit
                        .iter()
                        .any(|&id| self.method(id).parameters.is_empty())
            }
            _ => !explicit.is_empty(),
        };
        if is_covered {
            return;
        }
        let fields = self
            .scope(class)
            .positional_fields
            .first()
            .cloned()
            .unwrap_or_default();
        let parameters = syntax
            .parameters
            .iter()
            .zip(&fields)
            .map(|(declared, field)| ParameterSymbol {
                has_default: declared.default.is_some(),
                attribute: field.attribute,
                ..ParameterSymbol::new(&declared.name.text, field.ty)
            });
        let parameters: Vec<_> = parameters.collect();
        let callee = if self.only_stores_arguments(class, syntax) {
            Callee::StoreFields(
                fields
                    .iter()
                    .take(parameters.len())
                    .filter_map(FieldSymbol::index)
                    .collect(),
            )
        } else {
            Callee::Function(
                self.add_function(class, FunctionSource::Constructor(self.next_method(), None)),
            )
        };
        self.add_constructor(MethodSymbol::new(
            class,
            parameters,
            CallTarget::Call(callee),
        ));
    }

    /// Whether a class's implicit constructor runs no code, and so can be a `Callee::StoreFields`.
    fn only_stores_arguments(&self, class: ClassId, syntax: &ast::Class) -> bool {
        let has_no_initializer = |member: &ast::Member| match &member.kind {
            MemberKind::Field(fields) => fields.declarators.iter().all(|it| it.value.is_none()),
            kind => !matches!(kind, MemberKind::Initializer { .. }),
        };
        let base = self.class(class).base.unwrap_or(self.well_known.object);
        let only_stores_fields = |&id: &_| {
            matches!(
                self.method(id).target,
                CallTarget::Call(Callee::StoreFields(_))
            )
        };
        syntax.members.iter().all(has_no_initializer)
            && syntax
                .parameters
                .iter()
                .all(|parameter| parameter.default.is_none())
            && syntax
                .base
                .iter()
                .all(|base| base.arguments.is_none() && base.with.is_empty())
            && (self.scope(base).constructors.iter())
                .filter(|&&id| {
                    self.scope(base).syntax.is_some() || self.method(id).parameters.is_empty()
                })
                .all(only_stores_fields)
    }
}

pub(crate) fn annotation<'a>(
    modifiers: &'a ast::Modifiers,
    name: &str,
) -> Option<&'a ast::Annotation> {
    modifiers
        .annotations
        .iter()
        .find(|annotation| annotation.name.text == name)
}

pub(super) fn duplicate_declaration(name: &ast::Name) -> Error {
    error_at(
        name.span,
        format!("`{}` is declared twice", name.text),
        "rename or remove one of them",
    )
}
