//! Declares the modules and classes of a scene's files and of the library's.

use super::lint::Annotated;
use super::symbols::{Field, Method, Parameter, Progress, Source, Target, fault};
use crate::base::error::{Error, Result};
use crate::base::job::with_stack;
use crate::xl::compile::program::code::Callee;
use crate::xl::compile::program::types::{Base, Type};
use crate::xl::compile::{Compiler, Sources, Usage};
use crate::xl::syntax::ast::{self, ClassKind, MemberKind};
use crate::xl::value::ClassId;

/// A `long` tells a module's constructor which arguments were left out.
const MOST_PARAMETERS: usize = 64;
const MOST_FIELDS: usize = 10_000;
const MOST_SUPERTYPES: usize = 1_000;

impl<'a> Compiler<'a> {
    pub(crate) fn declare_units(&mut self, sources: &Sources<'a>) {
        for unit in sources.library {
            let class = self.add_class(format!("file {}", unit.name), None);
            self.scope_mut(class).is_library = true;
            self.library_units.push(class);
            self.name_unit(class, unit);
        }
        let first = self.classes.len();
        for unit in sources.units {
            let class = self.add_class(format!("file {}", unit.name), None);
            self.scene_units.push(class);
            self.name_unit(class, unit);
        }
        for unit in self.scene_units.clone() {
            self.resolve_imports(unit);
        }
        let classes = (first..self.classes.len()).map(|index| ClassId(index as u32));
        self.incomplete
            .extend(classes.rev().chain(self.library_units.clone()));
        self.complete_classes();
        self.declare_loose_rules();
        for (name, value) in sources.overrides {
            let outcome = self.apply_override(name, value);
            self.recover(outcome);
        }
    }

    fn name_unit(&mut self, class: ClassId, unit: &'a ast::Unit) {
        self.scope_mut(class).unit = Some(unit);
        self.name_members(class, &unit.members);
    }

    pub(crate) fn name_members(&mut self, class: ClassId, members: &'a [ast::Member]) {
        let scope = self.scope_mut(class);
        (scope.members, scope.progress) = (members, Progress::Waiting);
        for member in members {
            if let MemberKind::Class(nested) = &member.kind {
                if self
                    .scope(class)
                    .nested
                    .contains_key(nested.name.text.as_str())
                {
                    self.report(duplicate(&nested.name));
                }
                with_stack(|| self.name_class(class, nested));
            }
        }
    }

    pub(crate) fn name_class(&mut self, outer: ClassId, syntax: &'a ast::Class) -> ClassId {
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
        self.name_members(class, &syntax.members);
        class
    }

    fn resolve_imports(&mut self, unit: ClassId) {
        for import in self
            .scope(unit)
            .unit
            .into_iter()
            .flat_map(|unit| &unit.imports)
        {
            let named = import.path.len() - usize::from(import.is_static && !import.wildcard);
            let Some(name) = import.path[..named].last() else {
                continue;
            };
            let package = named.checked_sub(2).map(|index| &import.path[index].text);
            let qualified = package.map(|package| format!("{package}.{}", name.text));
            let special = qualified.and_then(|name| self.predefined.get(name.as_str()).copied());
            if import.is_static || import.wildcard {
                let class = self.unit_named(&name.text).or(special);
                let class = class.or_else(|| self.find_class(unit, &name.text));
                self.scope_mut(unit).imports.extend(class);
            } else if let Some(class) = special {
                self.scope_mut(unit)
                    .nested
                    .entry(&name.text)
                    .or_insert(class);
            }
        }
    }

    /// Declares the members of the classes that have been named.
    pub(super) fn complete_classes(&mut self) {
        if std::mem::replace(&mut self.is_declaring, true) {
            return;
        }
        while let Some(class) = self.incomplete.pop()
            && self.proceed().is_ok()
        {
            self.complete(class);
        }
        self.is_declaring = false;
    }

    fn complete(&mut self, class: ClassId) {
        if self.scope(class).progress != Progress::Waiting {
            return;
        }
        self.scope_mut(class).progress = Progress::Started;
        if let Some(syntax) = self.scope(class).syntax {
            with_stack(|| self.declare_header(class, syntax));
        }
        for member in self.scope(class).members {
            if self.proceed().is_err() {
                break;
            }
            self.declare_scene_member(class, member);
        }
        if let Some(syntax) = self.scope(class).syntax {
            self.declare_implicit_constructor(class, syntax);
            self.check_annotations(&syntax.modifiers, Annotated::Class);
            self.check_bodies(class, &syntax.name);
        }
        let record = self.class(class);
        if let Some(span) = record.span
            && record.defaults.len() > MOST_FIELDS
        {
            let message = format!("`{}` has more than {MOST_FIELDS} fields", record.name);
            self.report(fault(span, message, "keep the values in an array"));
        }
        self.scope_mut(class).progress = Progress::Done;
    }

    fn declare_header(&mut self, class: ClassId, syntax: &'a ast::Class) {
        let default = match syntax.kind {
            ClassKind::Module => self.known.node,
            ClassKind::Enum => self.known.enumeration,
            ClassKind::Class | ClassKind::Interface => self.known.object,
        };
        let base = syntax
            .base
            .as_ref()
            .and_then(|base| self.supertype(class, &base.ty));
        self.inherit(class, base.and_then(Type::as_class).unwrap_or(default));
        if let Some(written) = &syntax.base
            && syntax.kind == ClassKind::Module
            && !self.class(class).is_node
        {
            let hint = "extend a shape, a turtle command or another module; or declare a `class`";
            self.report(fault(
                written.ty.span,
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
            if let Base::Class(supertype, arguments) = ty.base {
                self.implement(class, supertype);
                if arguments.0 != 0 {
                    self.scope_mut(class).inherited_arguments = arguments;
                }
            }
        }
        self.declare_parameters(class, syntax);
        for (ordinal, (name, _)) in syntax.constants.iter().enumerate() {
            if self.scope(class).fields.contains_key(name.text.as_str()) {
                self.report(duplicate(name));
            }
            let global = self.add_global(class, &name.text, Type::class(class));
            let function = self.add_function(class, Source::EnumConstant(ordinal));
            self.globals[global.0 as usize].initializer = Some(function);
        }
        if let Some(right) = &syntax.instantiation {
            let function = self.add_function(class, Source::Instantiation(right));
            let record = self.class_mut(class);
            (record.instantiation, record.instantiates) = (Some(function), true);
        }
        if let Some(annotation) = annotation(&syntax.modifiers, "Variants") {
            let function = self.add_function(class, Source::Variants(annotation));
            let record = self.class_mut(class);
            (record.variants, record.has_variants) = (Some(function), true);
        }
    }

    fn supertype(&mut self, class: ClassId, written: &ast::Type) -> Option<Type> {
        // `module Sphere extends Sphere` means the built-in one.
        let outer = self.scope(class).outer.unwrap_or(class);
        let mut ty = self.declared_type(outer, written);
        if ty.as_class() == Some(class) {
            let hidden = self.hidden_class(&self.class(class).name);
            ty = hidden.map_or(ty, Type::class);
        }
        if ty.is_unknown() {
            return None;
        }
        let name = self.type_name(ty);
        let Some(base) = ty
            .as_class()
            .filter(|&base| self.scope(base).unit.is_none())
        else {
            self.report(fault(
                written.span,
                format!("`{name}` cannot be extended"),
                "name a module or a class",
            ));
            return None;
        };
        self.complete(base);
        let problem = if self.scope(base).progress != Progress::Done {
            format!("`{name}` extends itself")
        } else if self.class(base).supertypes.len() > MOST_SUPERTYPES {
            format!("`{name}` has more than {MOST_SUPERTYPES} supertypes")
        } else {
            return Some(ty);
        };
        self.report(fault(written.span, problem, "extend another type"));
        None
    }

    fn declare_parameters(&mut self, class: ClassId, syntax: &'a ast::Class) {
        if syntax.parameters.is_empty() {
            return;
        }
        let mut fields = Vec::new();
        for (position, parameter) in syntax.parameters.iter().enumerate() {
            if parameter.default.is_some() && position >= MOST_PARAMETERS {
                let message =
                    format!("only the first {MOST_PARAMETERS} parameters can have defaults");
                self.report(fault(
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
        let indices = fields.iter().filter_map(Field::index);
        self.class_mut(class).parameters = indices.map(|index| index as usize).collect();
        self.class_mut(class).has_own_parameters = true;
        self.scope_mut(class).positions = vec![fields];
    }

    fn parameter_field(
        &mut self,
        class: ClassId,
        parameter: &'a ast::ModuleParameter,
    ) -> Result<Field> {
        let name = &parameter.name;
        match &parameter.ty {
            Some(ty) if !parameter.inherited => {
                if self.scope(class).fields.contains_key(name.text.as_str()) {
                    return Err(duplicate(name));
                }
                let ty = self.variable_type(class, ty);
                Ok(self.add_field(class, &name.text, ty))
            }
            _ => {
                let field = self
                    .field(class, &name.text)
                    .filter(|field| field.index().is_some());
                field.ok_or_else(|| self.no_field(self.class(class).base.unwrap_or(class), name))
            }
        }
    }

    fn declare_implicit_constructor(&mut self, class: ClassId, syntax: &'a ast::Class) {
        let written = &self.scope(class).constructors;
        let is_covered = match syntax.kind {
            ClassKind::Module => {
                syntax.parameters.is_empty()
                    && written
                        .iter()
                        .any(|&id| self.method(id).parameters.is_empty())
            }
            _ => !written.is_empty(),
        };
        if is_covered {
            return;
        }
        let fields = self
            .scope(class)
            .positions
            .first()
            .cloned()
            .unwrap_or_default();
        let parameters = syntax
            .parameters
            .iter()
            .zip(&fields)
            .map(|(written, field)| Parameter {
                has_default: written.default.is_some(),
                attribute: field.attribute,
                ..Parameter::new(&written.name.text, field.ty)
            });
        let parameters: Vec<_> = parameters.collect();
        let callee = if self.only_stores_arguments(class, syntax) {
            Callee::Fill(
                fields
                    .iter()
                    .take(parameters.len())
                    .filter_map(Field::index)
                    .collect(),
            )
        } else {
            Callee::Function(
                self.add_function(class, Source::Constructor(self.next_method(), None)),
            )
        };
        self.add_constructor(Method::new(class, parameters, Target::Call(callee)));
    }

    fn only_stores_arguments(&self, class: ClassId, syntax: &ast::Class) -> bool {
        let is_inert = |member: &ast::Member| match &member.kind {
            MemberKind::Field(fields) => fields.declarators.iter().all(|it| it.value.is_none()),
            kind => !matches!(kind, MemberKind::Initializer { .. }),
        };
        let base = self.class(class).base.unwrap_or(self.known.object);
        let fills = |&id: &_| matches!(self.method(id).target, Target::Call(Callee::Fill(_)));
        syntax.members.iter().all(is_inert)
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
                .all(fills)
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

pub(super) fn duplicate(name: &ast::Name) -> Error {
    fault(
        name.span,
        format!("`{}` is declared twice", name.text),
        "rename or remove one of them",
    )
}
