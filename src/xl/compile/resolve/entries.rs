//! The methods that can be run as steps, among them the `run` that rules outside any method imply.

use super::declare_scene::annotation;
use super::symbols::{Method, Source, Target, fault};
use crate::base::error::{Result, Span};
use crate::xl::compile::program::Entry;
use crate::xl::compile::program::code::{Callee, FunctionId};
use crate::xl::compile::program::effects::{Reach, Runnable};
use crate::xl::compile::program::types::Type;
use crate::xl::compile::{Compiler, Effect};
use crate::xl::syntax::ast::{self, MemberKind, Visibility};
use crate::xl::value::ClassId;

impl<'a> Compiler<'a> {
    /// The rules outside any method, in all of the scene's files.
    pub(crate) fn loose_rules(&self) -> Vec<(ClassId, &'a ast::Rule)> {
        let mut rules = Vec::new();
        for &unit in &self.scene_units {
            for member in self.scope(unit).members {
                if let MemberKind::Rule(rule) = &member.kind {
                    rules.push((unit, &**rule));
                }
            }
        }
        rules
    }

    /// The function of the scene's `run()`.
    pub(crate) fn run_function(&self) -> Option<FunctionId> {
        let named = self
            .scene_units
            .iter()
            .filter_map(|&unit| self.scope(unit).methods.get("run"));
        let method = named
            .flatten()
            .find(|&&id| self.method(id).parameters.is_empty())?;
        match self.method(*method).target {
            Target::Call(Callee::Function(function)) => Some(function),
            _ => None,
        }
    }

    pub(super) fn declare_loose_rules(&mut self) {
        if self.loose_rules().is_empty() || self.run_function().is_some() {
            return;
        }
        let main = self.scene_units[0];
        let target = Target::Call(Callee::Function(
            self.add_function(main, Source::LooseRules),
        ));
        self.add_method(
            "run",
            Method {
                is_static: true,
                ..Method::new(main, Vec::new(), target)
            },
        );
    }

    pub(crate) fn entries(&mut self) -> Vec<Entry> {
        let obstacles = self.obstacles(Reach::Calls, |effect| effect != Effect::Rewrites);
        let mut entries = Vec::new();
        for unit in self.scene_units.clone() {
            for (name, function) in self.parameterless_methods(unit) {
                let obstacle = obstacles.get(&Runnable::Function(function)).copied();
                entries.push(Entry {
                    obstacle,
                    ..self.entry(unit, name, function)
                });
            }
        }
        entries
    }

    /// In the order of the text.
    fn parameterless_methods(&self, unit: ClassId) -> Vec<(String, FunctionId)> {
        let mut functions = Vec::new();
        for (name, overloads) in &self.scope(unit).methods {
            for method in overloads.iter().map(|&id| self.method(id)) {
                if let Target::Call(Callee::Function(function)) = method.target
                    && method.parameters.is_empty()
                {
                    functions.push((name.to_string(), function));
                }
            }
        }
        functions.sort_by_key(|(_, function)| function.0);
        functions
    }

    fn entry(&mut self, unit: ClassId, name: String, function: FunctionId) -> Entry {
        let mut entry = Entry {
            name,
            function,
            is_button: true,
            steps: None,
            obstacle: None,
            span: Span::default(),
        };
        if let Source::Method(id, syntax) = self.functions[function.0 as usize].source {
            entry.span = syntax.name.span;
            entry.is_button = syntax.modifiers.visibility == Visibility::Public
                && !syntax.modifiers.is_static
                && self.method(id).returns == Type::VOID
                && unit == self.scene_units[0];
            if let Some(steps) = annotation(&syntax.modifiers, "Steps") {
                let count = self.step_count(unit, steps);
                entry.steps = self.recover(count);
            }
        } else if let Some((_, rule)) = self.loose_rules().first() {
            entry.span = rule.span;
        }
        entry
    }

    fn step_count(&mut self, unit: ClassId, steps: &'a ast::Annotation) -> Result<u64> {
        let misuse = || {
            fault(
                steps.span,
                "`@Steps` takes one count, of 0 or more",
                "write `@Steps(12)`",
            )
        };
        let [count] = &steps.arguments[..] else {
            return Err(misuse());
        };
        let count = self.constant(unit, &count.value, Type::LONG)?;
        u64::try_from(count.long()).map_err(|_| misuse())
    }
}
