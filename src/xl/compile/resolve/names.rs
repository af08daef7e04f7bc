//! Name resolution: looks up classes, types, fields and methods. A scene's names shadow the
//! library's, which shadow the built-in ones.

use super::symbols::{FieldSymbol, MethodId, Progress, error_at};
use crate::base::error::Result;
use crate::base::job::with_stack;
use crate::xl::compile::program::types::{BaseType, Type};
use crate::xl::compile::{Compiler, Usage};
use crate::xl::syntax::ast::{self, Name};
use crate::xl::value::ClassId;

impl<'a> Compiler<'a> {
    /// `class`, then its enclosing classes, then its file.
    pub(crate) fn enclosing(&self, class: ClassId) -> impl Iterator<Item = ClassId> + use<'_, 'a> {
        std::iter::successors(Some(class), |&class| self.scope(class).outer)
    }

    /// The files and imported classes whose static members are visible in `class`, in lookup order.
    pub(crate) fn static_scopes(&self, class: ClassId) -> Vec<ClassId> {
        let unit = self.enclosing(class).last().unwrap_or(class);
        let (mut scopes, mut predefined): (Vec<_>, Vec<_>) =
            (self.scope(unit).imports.iter()).partition(|&&class| self.is_xl_defined(class));
        if !self.scope(unit).is_library {
            scopes.extend(&self.scene_units);
        }
        scopes.extend(&self.library_units);
        predefined.retain(|class| !self.imported.contains(class));
        scopes.append(&mut predefined);
        scopes
    }

    /// Whether a class or file is written in XL.
    pub(crate) fn is_xl_defined(&self, class: ClassId) -> bool {
        self.scope(class).outer.is_some() || self.scope(class).unit.is_some()
    }

    pub(super) fn unit_named(&self, name: &str) -> Option<ClassId> {
        let is_named =
            |unit: &ClassId| self.scope(*unit).unit.is_some_and(|unit| unit.name == name);
        self.scene_units.iter().copied().find(is_named)
    }

    pub(super) fn nested_class(&self, class: ClassId, name: &str) -> Option<ClassId> {
        let mut supertypes = self.class(class).supertypes.iter();
        supertypes.find_map(|&class| self.scope(class).nested.get(name).copied())
    }

    pub(crate) fn find_class(&self, from: ClassId, name: &str) -> Option<ClassId> {
        let mut scopes = self.enclosing(from).chain(self.static_scopes(from));
        let xl_defined = scopes.find_map(|scope| self.nested_class(scope, name));
        xl_defined
            .or_else(|| self.predefined.get(name).copied())
            .or_else(|| self.unit_named(name))
    }

    /// The library or built-in class that a scene's class of this name shadows.
    pub(super) fn shadowed_class(&self, name: &str) -> Option<ClassId> {
        let mut units = self.library_units.iter();
        let xl_defined = units.find_map(|&unit| self.nested_class(unit, name));
        xl_defined.or_else(|| self.predefined.get(name).copied())
    }

    /// The class `name` in a package whose last part is `package`.
    pub(crate) fn class_in_package(&self, package: &str, name: &str) -> Option<ClassId> {
        let qualified = self.predefined.get(format!("{package}.{name}").as_str());
        let predefined = qualified.or(self.predefined.get(name)).copied();
        predefined.or_else(|| self.unit_named(name))
    }

    /// Ensures that a class's members are declared, or queued if a declaration is in progress.
    pub(crate) fn use_class(&mut self, class: ClassId) -> ClassId {
        if self.scope(class).progress == Progress::Pending {
            self.incomplete.push(class);
            self.complete_classes();
        }
        class
    }

    pub(crate) fn resolve_class_path(&mut self, from: ClassId, path: &[Name]) -> Option<ClassId> {
        let mut class = self.find_class(from, &path.first()?.text);
        for pair in path.windows(2) {
            class = match class {
                Some(outer) => Some(self.member_class(outer, &pair[1].text)?),
                None => self.class_in_package(&pair[0].text, &pair[1].text),
            };
        }
        Some(self.use_class(class?))
    }

    /// `Outer.name`
    pub(crate) fn member_class(&self, outer: ClassId, name: &str) -> Option<ClassId> {
        let qualified = format!("{}.{name}", self.class(outer).name);
        let nested = self.nested_class(outer, name);
        nested
            .or(self.predefined.get(qualified.as_str()).copied())
            .or_else(|| {
                let predefined = self.predefined.get(name).copied();
                predefined.filter(|_| !self.is_xl_defined(outer))
            })
    }

    pub(crate) fn resolve_type(&mut self, from: ClassId, syntax: &ast::Type) -> Result<Type> {
        self.checkpoint()?;
        let ast::TypeKind {
            path,
            arguments,
            dimensions,
        } = &syntax.kind;
        if let [name] = &path[..] {
            if let Some(ty) = Type::keyword(&name.text) {
                return Ok(ty.array(*dimensions));
            }
            if self.is_type_parameter(from, &name.text) {
                return Ok(Type::class(self.well_known.object).array(*dimensions));
            }
        }
        let Some(class) = self.resolve_class_path(from, path) else {
            return Err(self.unresolved_type(from, &path[path.len() - 1]));
        };
        let arguments = arguments
            .iter()
            .map(|ty| with_stack(|| self.resolve_type(from, ty)));
        let arguments = arguments.collect::<Result<_>>()?;
        Ok(self.parameterized_type(class, arguments).array(*dimensions))
    }

    /// Resolves a type. On an error, reports it and returns `Type::UNKNOWN`.
    pub(crate) fn declared_type(&mut self, from: ClassId, syntax: &ast::Type) -> Type {
        let ty = self.resolve_type(from, syntax);
        self.recover(ty).unwrap_or(Type::UNKNOWN)
    }

    pub(crate) fn variable_type(&mut self, from: ClassId, syntax: &ast::Type) -> Type {
        let ty = self.declared_type(from, syntax);
        if ty.base != BaseType::Void {
            return ty;
        }
        self.report(error_at(
            syntax.span,
            "a variable cannot be `void`",
            "give it a type such as `float`",
        ));
        Type::UNKNOWN
    }

    fn is_type_parameter(&self, from: ClassId, name: &str) -> bool {
        let classes = self
            .enclosing(from)
            .filter_map(|class| self.scope(class).syntax);
        let names = classes.flat_map(|syntax| &syntax.type_parameters);
        names
            .chain(self.current.type_parameters)
            .any(|parameter| parameter.text == name)
    }

    /// A field that a class declares or inherits.
    pub(crate) fn field(&self, class: ClassId, name: &str) -> Option<FieldSymbol> {
        let mut supertypes = self.class(class).supertypes.iter();
        supertypes.find_map(|&class| self.scope(class).fields.get(name).copied())
    }

    /// The methods called `name` that a class declares or inherits, the nearest first.
    pub(crate) fn methods_named(&self, class: ClassId, name: &str) -> Vec<MethodId> {
        let supertypes = self.class(class).supertypes.iter();
        let overloads = supertypes.filter_map(|&class| self.scope(class).methods.get(name));
        overloads.flatten().copied().collect()
    }

    /// The usage of a class. `GuiOnly` and `Forbidden` are inherited from the nearest supertype
    /// that has one of them.
    pub(crate) fn usage(&self, class: ClassId) -> Usage {
        let usages = self
            .class(class)
            .supertypes
            .iter()
            .map(|&class| self.scope(class).usage);
        let mut special = usages.filter(|usage| matches!(usage, Usage::GuiOnly | Usage::Forbidden));
        special.next().unwrap_or(self.scope(class).usage)
    }
}
