//! The methods that can be run as steps, among them the `run` that rules outside any method imply.

use super::code::{Callee, FunctionId};
use super::declare_scene::annotation;
use super::program::{Entry, Obstacle};
use super::symbols::{Method, Source, Target, fault};
use super::types::Type;
use super::{Compiler, Effect};
use crate::syntax::ast::{self, MemberKind, Visibility};
use crate::value::ClassId;

impl<'a> Compiler<'a> {
    /// The rules outside any method, in all of the scene's files.
    pub(super) fn loose_rules(&self) -> Vec<(ClassId, &'a ast::Rule)> {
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
    pub(super) fn run_function(&self) -> Option<FunctionId> {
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

    pub(super) fn entries(&mut self) -> Vec<Entry> {
        let mut entries = Vec::new();
        for unit in self.scene_units.clone() {
            let methods = self.scope(unit).methods.iter();
            let mut functions: Vec<(String, FunctionId)> = methods
                .flat_map(|(name, ids)| ids.iter().map(move |&id| (name, id)))
                .filter(|&(_, id)| self.method(id).parameters.is_empty())
                .filter_map(|(name, id)| match self.method(id).target {
                    Target::Call(Callee::Function(function)) => Some((name.clone(), function)),
                    _ => None,
                })
                .collect();
            functions.sort_by_key(|(_, function)| function.0);
            entries.extend(
                functions
                    .into_iter()
                    .map(|(name, function)| self.entry(unit, name, function)),
            );
        }
        entries
    }

    fn entry(&mut self, unit: ClassId, name: String, function: FunctionId) -> Entry {
        let obstacle = self.step_obstacle(function);
        let Source::Method(id, syntax) = self.functions[function.0 as usize].source else {
            let span = self
                .loose_rules()
                .first()
                .map(|(_, rule)| rule.span)
                .unwrap_or_default();
            return Entry {
                name,
                function,
                is_button: true,
                steps: None,
                obstacle,
                span,
            };
        };
        let steps = annotation(&syntax.modifiers, "Steps").map(|steps| {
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
            u64::try_from(self.constant(unit, &count.value, Type::LONG)?.long())
                .map_err(|_| misuse())
        });
        let is_button = syntax.modifiers.visibility == Visibility::Public
            && !syntax.modifiers.is_static
            && self.method(id).returns == Type::VOID
            && unit == self.scene_units[0];
        let steps = self.recover(steps.transpose()).flatten();
        Entry {
            name,
            function,
            is_button,
            steps,
            obstacle,
            span: syntax.name.span,
        }
    }

    fn step_obstacle(&self, function: FunctionId) -> Option<Obstacle> {
        self.obstacle(self.summary(function), &[Effect::Rewrites])
    }
}
