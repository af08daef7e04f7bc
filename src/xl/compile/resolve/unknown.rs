//! The errors for names that mean nothing, each with the nearest name that does.

use super::symbols::fault;
use crate::base::error::{Error, nearest};
use crate::xl::compile::Compiler;
use crate::xl::compile::lower::aggregate;
use crate::xl::syntax::ast::Name;
use crate::xl::value::ClassId;

impl<'a> Compiler<'a> {
    pub(crate) fn no_type(&self, from: ClassId, name: &Name) -> Error {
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
        unknown(
            name,
            format!("there is no type `{}`", name.text),
            candidates,
            advice,
        )
    }

    pub(crate) fn no_field(&self, class: ClassId, name: &Name) -> Error {
        let mut names = self.field_names(class);
        names.sort_unstable();
        let owner = &self.class(class).name;
        let advice = match names[..] {
            [] => format!("`{owner}` has no fields"),
            _ => format!("it has {}", names.join(", ")),
        };
        let noun = if self.is_written(class) {
            "field"
        } else {
            "attribute"
        };
        unknown(
            name,
            format!("`{owner}` has no {noun} `{}`", name.text),
            names,
            advice,
        )
    }

    pub(crate) fn no_variable(&self, first: &Name, last: &Name) -> Error {
        let is_package =
            ["java", "javax", "de", "org", "com", "net"].contains(&first.text.as_str());
        if is_package && first.span != last.span {
            let message = format!("Boscage's library has no `{}`", last.text);
            return fault(
                first.span.to(last.span),
                message,
                "write what is needed of it in XL",
            );
        }
        let class = self.frame.class;
        let targets = self
            .frame
            .withs
            .iter()
            .filter_map(|target| target.ty.as_class());
        let scopes = self
            .enclosing(class)
            .chain(self.surrounding(class))
            .chain(targets);
        let fields = scopes
            .chain(self.imported.iter().copied())
            .flat_map(|scope| self.field_names(scope));
        let mut names: Vec<&str> = self
            .frame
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
        unknown(
            first,
            format!("there is nothing named `{}` here", first.text),
            names,
            advice,
        )
    }

    /// On a right side, a type or a label is likelier meant than a constant that is as near.
    pub(crate) fn no_node(&self, name: &Name) -> Error {
        let error = self.no_variable(name, name);
        let mut names = self.class_names(self.frame.class);
        names.extend(self.frame.locals.visible().map(|local| local.0));
        match suggestion(name, names) {
            Some(hint) => error.hint(hint),
            None => error,
        }
    }

    pub(crate) fn no_function(&self, name: &Name) -> Error {
        let (class, text) = (self.frame.class, &name.text);
        if self.find_class(class, text).is_some() {
            return fault(
                name.span,
                format!("`{text}` is a type, not a method"),
                format!("write `new {text}(…)`"),
            );
        }
        let targets: Vec<_> = self
            .frame
            .withs
            .iter()
            .filter_map(|target| target.ty.as_class())
            .collect();
        let scopes = self.enclosing(class).chain(self.surrounding(class));
        let scopes = scopes.chain(targets.iter().chain(&self.imported).copied());
        let mut names: Vec<&str> = scopes.flat_map(|scope| self.method_names(scope)).collect();
        names.extend(aggregate::FOLDS.map(|row| row.0));
        names.extend(self.class_in_other_case(name));
        if text.starts_with(char::is_uppercase) {
            names.extend(self.class_names(class));
            let advice = format!(
                "declare it, as in `module {text}(float x);`. `boscage doc` lists the built-in types"
            );
            return unknown(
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
        unknown(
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
        let scopes = self.enclosing(from).chain(self.surrounding(from));
        let written = scopes.flat_map(|scope| self.scope(scope).nested.keys().copied());
        written.chain(self.predefined.keys().copied()).collect()
    }

    fn class_in_other_case(&self, name: &Name) -> Option<&str> {
        let names = self.class_names(self.frame.class).into_iter();
        names
            .filter(|class| class.eq_ignore_ascii_case(&name.text))
            .min()
    }
}

/// An error that suggests the nearest of the candidates, or else gives the advice.
pub(crate) fn unknown<'n>(
    name: &Name,
    message: String,
    candidates: impl IntoIterator<Item = &'n str>,
    advice: String,
) -> Error {
    fault(
        name.span,
        message,
        suggestion(name, candidates).unwrap_or(advice),
    )
}

fn suggestion<'n>(name: &Name, candidates: impl IntoIterator<Item = &'n str>) -> Option<String> {
    // Any letter is one slip away from any other.
    let is_letter = name.text.chars().count() == 1;
    let others = candidates.into_iter().filter(|&other| {
        other != name.text && (!is_letter || other.eq_ignore_ascii_case(&name.text))
    });
    nearest(&name.text, others).map(|near| format!("did you mean `{near}`?"))
}
