//! A scene's top-level constants: their `--set` overrides, and their values and ranges for the
//! viewer's sliders.

use crate::base::error::{Error, Result, nearest};
use crate::xl::compile::program::ir::GlobalId;
use crate::xl::compile::program::types::Type;
use crate::xl::compile::resolve::declare_scene::annotation;
use crate::xl::compile::resolve::function_state::FunctionState;
use crate::xl::compile::resolve::symbols::{FunctionSource, error_at};
use crate::xl::compile::{Compiler, Constant};
use crate::xl::syntax::ast;
use crate::xl::value::{ClassId, Value};

impl<'a> Compiler<'a> {
    /// The top-level constants of the scene's files.
    pub(super) fn scene_constants(&self) -> impl Iterator<Item = GlobalId> {
        let ids = (0..self.globals.len() as u32).map(GlobalId);
        ids.filter(|&id| {
            self.global(id).is_final && self.scene_units.contains(&self.global(id).owner)
        })
    }

    pub(crate) fn apply_override(&mut self, name: &str, value: &'a ast::Expr) -> Result<()> {
        let constants: Vec<_> = self.scene_constants().collect();
        let mut found = false;
        for &global in &constants {
            if let Some(function) = self.global(global).initializer
                && self.global(global).name == name
            {
                self.functions[function.0 as usize].source = FunctionSource::Global(global, value);
                found = true;
            }
        }
        if found {
            return Ok(());
        }
        let names: Vec<&str> = constants
            .iter()
            .map(|&global| self.global(global).name)
            .collect();
        let hint = match nearest(name, names.iter().copied()) {
            Some(near) => format!("did you mean --set {near}=…?"),
            None if names.is_empty() => {
                format!("declare it at the top of the scene: const float {name} = …;")
            }
            None => format!("its constants are {}", names.join(", ")),
        };
        Err(Error::new(format!(
            "the scene has no top-level constant `{name}` to set"
        ))
        .hint(hint))
    }

    pub(crate) fn constants(&mut self) -> Vec<Constant> {
        let ids: Vec<GlobalId> = self.scene_constants().collect();
        let describe = |id| {
            let range = self
                .global(id)
                .modifiers
                .and_then(|modifiers| annotation(modifiers, "Range"));
            let range = range
                .map(|range| self.range_of(self.global(id).owner, range))
                .transpose();
            let range = self.recover(range).flatten();
            let symbol = self.global(id);
            let (name, type_name) = (symbol.name.to_owned(), self.type_name(symbol.ty));
            Constant {
                name,
                type_name,
                value: symbol.literal.clone(),
                range,
            }
        };
        ids.into_iter().map(describe).collect()
    }

    fn range_of(&mut self, owner: ClassId, range: &'a ast::Annotation) -> Result<(f64, f64)> {
        let misuse = || {
            error_at(
                range.span,
                "`@Range` takes the least and the greatest value",
                "write `@Range(0, 1)`",
            )
        };
        let [first, second] = &range.arguments[..] else {
            return Err(misuse());
        };
        let is_swapped = first.name.as_ref().is_some_and(|name| name.text == "max");
        let (min, max) = if is_swapped {
            (second, first)
        } else {
            (first, second)
        };
        let mut bound = |it: &'a ast::Argument| {
            Ok::<_, Error>(
                self.evaluate_constant(owner, &it.value, Type::DOUBLE)?
                    .double(),
            )
        };
        Some((bound(min)?, bound(max)?))
            .filter(|(min, max)| min <= max)
            .ok_or_else(misuse)
    }

    pub(crate) fn evaluate_constant(
        &mut self,
        owner: ClassId,
        syntax: &'a ast::Expr,
        ty: Type,
    ) -> Result<Value> {
        self.current = FunctionState::new(owner);
        let value = self.single_valued_as(syntax, ty)?.constant().cloned();
        value.ok_or_else(|| {
            error_at(
                syntax.span,
                "this must be a constant",
                "use only numbers, constants and operators",
            )
        })
    }
}
