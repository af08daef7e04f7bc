//! Errors for unresolved names, each with a "did you mean" suggestion.

use super::symbols::error_at;
use crate::base::error::{Error, nearest};
use crate::xl::compile::Compiler;
use crate::xl::compile::program::ir::Fold;
use crate::xl::syntax::ast::Name;
use crate::xl::value::ClassId;

impl<'a> Compiler<'a> {
    pub(crate) fn unresolved_type(&self, from: ClassId, name: &Name) -> Error {
        let keywords = crate::xl::compile::Primitive::ALL.map(|row| row.1);
        let candidates = self.class_names(from).into_iter().chain(keywords);
        let advice = if name.text.starts_with(char::is_lowercase) {
            "write a type such as `float`, `int` or `String`".to_owned()
        } else {
            format!(
                "declare it, as in `module {};`. `boscage doc` lists the built-in types",
                name.text
            )
        };
        unresolved_name(
            name,
            format!("there is no type `{}`", name.text),
            candidates,
            advice,
        )
    }

    pub(crate) fn unresolved_field(&self, class: ClassId, name: &Name) -> Error {
        let mut names = self.field_names(class);
        names.sort_unstable();
        let owner = &self.class(class).name;
        let advice = match names[..] {
            [] => format!("`{owner}` has no fields"),
            _ => format!("it has {}", names.join(", ")),
        };
        let noun = if self.is_xl_defined(class) {
            "field"
        } else {
            "attribute"
        };
        unresolved_name(
            name,
            format!("`{owner}` has no {noun} `{}`", name.text),
            names,
            advice,
        )
    }

    pub(crate) fn unresolved_variable(&self, first: &Name, last: &Name) -> Error {
        let is_package =
            ["java", "javax", "de", "org", "com", "net"].contains(&first.text.as_str());
        if is_package && first.span != last.span {
            let message = format!("Boscage's library has no `{}`", last.text);
            return error_at(
                first.span.to(last.span),
                message,
                "write what is needed of it in XL",
            );
        }
        let class = self.current.class;
        let targets = self
            .current
            .with_targets
            .iter()
            .filter_map(|target| target.ty.as_class());
        let scopes = self
            .enclosing(class)
            .chain(self.static_scopes(class))
            .chain(targets);
        let fields = scopes
            .chain(self.imported.iter().copied())
            .flat_map(|scope| self.field_names(scope));
        let mut names: Vec<&str> = self
            .current
            .locals
            .visible()
            .map(|local| local.0)
            .chain(fields)
            .collect();
        names.push("here");
        names.extend(self.class_in_other_case(first));
        let mut advice = format!(
            "declare it first, as in `float {} = 1;`, or put text in double quotes",
            first.text
        );
        if first.text.starts_with(char::is_uppercase) {
            names.extend(self.class_names(class));
            advice = format!(
                "declare it, as in `module {0};` or `const float {0} = 1;`",
                first.text
            );
        }
        unresolved_name(
            first,
            format!("there is nothing named `{}` here", first.text),
            names,
            advice,
        )
    }

    /// The error for an unresolved name on a right side. It suggests a type or a label in
    /// preference to a constant with an equally similar name.
    pub(crate) fn unresolved_node(&self, name: &Name) -> Error {
        let error = self.unresolved_variable(name, name);
        let mut names = self.class_names(self.current.class);
        names.extend(self.current.locals.visible().map(|local| local.0));
        match suggestion(name, names) {
            Some(hint) => error.hint(hint),
            None => error,
        }
    }

    pub(crate) fn unresolved_function(&self, name: &Name) -> Error {
        let (class, text) = (self.current.class, &name.text);
        if self.find_class(class, text).is_some() {
            return error_at(
                name.span,
                format!("`{text}` is a type, not a method"),
                format!("write `new {text}(…)`"),
            );
        }
        let targets: Vec<_> = self
            .current
            .with_targets
            .iter()
            .filter_map(|target| target.ty.as_class())
            .collect();
        let scopes = self.enclosing(class).chain(self.static_scopes(class));
        let scopes = scopes.chain(targets.iter().chain(&self.imported).copied());
        let mut names: Vec<&str> = scopes.flat_map(|scope| self.method_names(scope)).collect();
        names.extend(Fold::NAMES.map(|row| row.0));
        names.extend(self.class_in_other_case(name));
        if text.starts_with(char::is_uppercase) {
            names.extend(self.class_names(class));
            let advice = format!(
                "declare it, as in `module {text}(float x);`. `boscage doc` lists the built-in types"
            );
            return unresolved_name(
                name,
                format!("there is no module or method `{text}`"),
                names,
                advice,
            );
        }
        let message = match targets.last() {
            Some(&target) => format!("`{}` has no method `{text}`", self.class(target).name),
            None => format!("there is no method `{text}`"),
        };
        unresolved_name(
            name,
            message,
            names,
            "declare it; it is not part of Boscage's library".to_owned(),
        )
    }

    fn field_names(&self, class: ClassId) -> Vec<&'a str> {
        let supertypes = self.class(class).supertypes.iter();
        let names = supertypes.flat_map(|&class| self.scope(class).fields.keys().copied());
        names.filter(|name| !name.starts_with('$')).collect()
    }

    pub(crate) fn method_names(&self, class: ClassId) -> impl Iterator<Item = &str> {
        let supertypes = self.class(class).supertypes.iter();
        supertypes.flat_map(|&class| self.scope(class).methods.keys().map(|name| &**name))
    }

    fn class_names(&self, from: ClassId) -> Vec<&str> {
        let scopes = self.enclosing(from).chain(self.static_scopes(from));
        let xl_defined = scopes.flat_map(|scope| self.scope(scope).nested.keys().copied());
        xl_defined.chain(self.predefined.keys().copied()).collect()
    }

    fn class_in_other_case(&self, name: &Name) -> Option<&str> {
        let names = self.class_names(self.current.class).into_iter();
        names
            .filter(|class| class.eq_ignore_ascii_case(&name.text))
            .min()
    }
}

/// An error whose hint suggests the most similar candidate, or else gives `advice`.
pub(crate) fn unresolved_name<'n>(
    name: &Name,
    message: String,
    candidates: impl IntoIterator<Item = &'n str>,
    advice: String,
) -> Error {
    error_at(
        name.span,
        message,
        suggestion(name, candidates).unwrap_or(advice),
    )
}

fn suggestion<'n>(name: &Name, candidates: impl IntoIterator<Item = &'n str>) -> Option<String> {
    // Every one-letter name is one edit from every other, so suggest only a change of case.
    let is_letter = name.text.chars().count() == 1;
    let others = candidates.into_iter().filter(|&other| {
        other != name.text && (!is_letter || other.eq_ignore_ascii_case(&name.text))
    });
    nearest(&name.text, others).map(|near| format!("did you mean `{near}`?"))
}
