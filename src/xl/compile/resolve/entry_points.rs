//! Entry points: the methods that can be run as steps, including the implicit `run` of a scene with
//! top-level rules.

use super::call_graph::{CallGraphNode, FollowInto};
use super::declare_scene::annotation;
use super::symbols::{CallTarget, FunctionSource, MethodSymbol, error_at};
use crate::base::error::{Result, Span};
use crate::xl::compile::program::EntryPoint;
use crate::xl::compile::program::ir::{Callee, FunctionId};
use crate::xl::compile::program::types::Type;
use crate::xl::compile::{Compiler, Effect};
use crate::xl::syntax::ast::{self, MemberKind, Visibility};
use crate::xl::value::ClassId;

impl<'a> Compiler<'a> {
    /// The rules outside any method, in all of the scene's files.
    pub(crate) fn top_level_rule_syntax(&self) -> Vec<(ClassId, &'a ast::Rule)> {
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
            CallTarget::Call(Callee::Function(function)) => Some(function),
            _ => None,
        }
    }

    pub(super) fn declare_implicit_run(&mut self) {
        if self.top_level_rule_syntax().is_empty() || self.run_function().is_some() {
            return;
        }
        let main = self.scene_units[0];
        let target = CallTarget::Call(Callee::Function(
            self.add_function(main, FunctionSource::TopLevelRules),
        ));
        self.add_method(
            "run",
            MethodSymbol {
                is_static: true,
                ..MethodSymbol::new(main, Vec::new(), target)
            },
        );
    }

    pub(crate) fn entry_points(&mut self) -> Vec<EntryPoint> {
        let obstacles = self.obstacles(FollowInto::Calls, |effect| effect != Effect::Rewrites);
        let mut entries = Vec::new();
        for unit in self.scene_units.clone() {
            for (name, function) in self.parameterless_methods(unit) {
                let obstacle = obstacles.get(&CallGraphNode::Function(function)).copied();
                entries.push(EntryPoint {
                    obstacle,
                    ..self.entry_point(unit, name, function)
                });
            }
        }
        entries
    }

    /// A file's methods without parameters, in source order.
    fn parameterless_methods(&self, unit: ClassId) -> Vec<(String, FunctionId)> {
        let mut functions = Vec::new();
        for (name, overloads) in &self.scope(unit).methods {
            for method in overloads.iter().map(|&id| self.method(id)) {
                if let CallTarget::Call(Callee::Function(function)) = method.target
                    && method.parameters.is_empty()
                {
                    functions.push((name.to_string(), function));
                }
            }
        }
        functions.sort_by_key(|(_, function)| function.0);
        functions
    }

    fn entry_point(&mut self, unit: ClassId, name: String, function: FunctionId) -> EntryPoint {
        let mut entry = EntryPoint {
            name,
            function,
            is_button: true,
            steps: None,
            obstacle: None,
            span: Span::default(),
        };
        if let FunctionSource::Method(id, syntax) = self.functions[function.0 as usize].source {
            entry.span = syntax.name.span;
            entry.is_button = syntax.modifiers.visibility == Visibility::Public
                && !syntax.modifiers.is_static
                && self.method(id).returns == Type::VOID
                && unit == self.scene_units[0];
            if let Some(steps) = annotation(&syntax.modifiers, "Steps") {
                let count = self.step_count(unit, steps);
                entry.steps = self.recover(count);
            }
        } else if let Some((_, rule)) = self.top_level_rule_syntax().first() {
            entry.span = rule.span;
        }
        entry
    }

    fn step_count(&mut self, unit: ClassId, steps: &'a ast::Annotation) -> Result<u64> {
        let misuse = || {
            error_at(
                steps.span,
                "`@Steps` takes one count, of 0 or more",
                "write `@Steps(12)`",
            )
        };
        let [count] = &steps.arguments[..] else {
            return Err(misuse());
        };
        let count = self.evaluate_constant(unit, &count.value, Type::LONG)?;
        u64::try_from(count.long()).map_err(|_| misuse())
    }
}
