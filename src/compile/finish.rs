//! Gathers what has been compiled into a `Program`.

use rustc_hash::FxHashSet;

use super::body::MOST_ERRORS;
use super::code::{Callee, FunctionId, GlobalId};
use super::declare_scene::annotation;
use super::effects::Reach;
use super::frame::Frame;
use super::program::{Entry, Global, Obstacle, Setup};
use super::symbols::{Progress, Source, Storage, Target, fault};
use super::types::{Base, Type};
use super::{Compiler, Constant, Effect, Program};
use crate::error::{Error, Result};
use crate::graph::EdgeBits;
use crate::syntax::ast::{self, Visibility};
use crate::value::{ClassId, Value};

impl<'a> Compiler<'a> {
    pub(super) fn finish(mut self) -> Result<Program> {
        let (constants, entries) = (self.constants(), self.entries());
        if !self.errors.is_empty() {
            self.errors
                .sort_by_key(|error| error.span.map(|span| (span.source, span.start)));
            self.errors.dedup();
            self.errors.truncate(MOST_ERRORS);
            return Err(self.errors.into());
        }
        self.warn_of_windows();
        self.warn_of_absent_nodes();
        self.warnings
            .drain(..)
            .for_each(|warning| self.job.warn(warning));
        self.find_graph_effects();
        let mut selectors = vec![Default::default(); self.selectors.len()];
        for ((name, parameters), selector) in &self.selectors {
            selectors[selector.0 as usize] = ((*name).to_owned(), parameters.len());
        }
        let rule_obstacles = self.rules.iter().map(|rule| {
            let obstacle = self.obstacle(&rule.summary, &[]).or(rule.context)?;
            Some((rule.anchor, obstacle))
        });
        Ok(Program {
            rule_obstacles: rule_obstacles.collect(),
            holding_fields: self.holding_fields(),
            multiply_edge: self.component_edge("multiply", EdgeBits::MULTIPLY),
            child_edge: self.component_edge("child", EdgeBits::CHILD),
            globals: self.program_globals(),
            setup: self.whole_setup(),
            functions: self
                .functions
                .into_iter()
                .map(|function| function.code)
                .collect(),
            classes: self.classes,
            predefined: self.predefined,
            known: self.known,
            origins: self.origins.into(),
            selectors,
            entries,
            constants,
        })
    }

    /// The top-level constants of the scene's files.
    pub(super) fn scene_constants(&self) -> impl Iterator<Item = GlobalId> {
        let ids = (0..self.globals.len() as u32).map(GlobalId);
        ids.filter(|&id| {
            self.global(id).is_final && self.scene_units.contains(&self.global(id).owner)
        })
    }

    fn constants(&mut self) -> Vec<Constant> {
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
            fault(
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
            Ok::<_, Error>(self.constant(owner, &it.value, Type::DOUBLE)?.double())
        };
        Some((bound(min)?, bound(max)?))
            .filter(|(min, max)| min <= max)
            .ok_or_else(misuse)
    }

    fn constant(&mut self, owner: ClassId, syntax: &'a ast::Expr, ty: Type) -> Result<Value> {
        self.frame = Frame::new(owner);
        let value = self.single_as(syntax, ty)?.constant().cloned();
        value.ok_or_else(|| {
            fault(
                syntax.span,
                "this must be a constant",
                "use only numbers, constants and operators",
            )
        })
    }

    fn entries(&mut self) -> Vec<Entry> {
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

    fn find_graph_effects(&mut self) {
        for index in 0..self.classes.len() {
            let summary = self.classes[index]
                .instantiation
                .map(|function| self.summary(function));
            let calls_get_first = summary.is_some_and(|summary| summary.calls_get_first);
            let summaries = self.reachable(summary, Reach::Instantiations);
            let mut effects = summaries.iter().flat_map(|summary| &summary.effects);
            let looks =
                effects.find(|(effect, _)| matches!(effect, Effect::Queries | Effect::Identity));
            self.classes[index].graph_effect =
                looks.map(|&(effect, span)| (span, effect.describe()));
            self.classes[index].calls_get_first = calls_get_first;
        }
    }

    fn program_globals(&self) -> Vec<Global> {
        let rules = self.classes.iter().filter_map(|class| class.instantiation);
        let summaries = self.reachable(rules.map(|function| self.summary(function)), Reach::Rules);
        let volatile: FxHashSet<_> = summaries
            .iter()
            .flat_map(|summary| &summary.written)
            .collect();
        let globals = self.globals.iter().zip(0..).map(|(symbol, id)| Global {
            zero: symbol.ty.zero(),
            initializer: symbol
                .initializer
                .filter(|&function| self.is_compiled(function)),
            is_volatile: volatile.contains(&GlobalId(id)),
            holds_nodes: symbol.modifiers.is_some_and(|it| !it.is_static)
                && self.holds_nodes(symbol.ty),
        });
        globals.collect()
    }

    fn is_compiled(&self, function: FunctionId) -> bool {
        self.functions[function.0 as usize].progress == Progress::Done
    }

    /// The library's variables that are used, then the scene's own.
    fn whole_setup(&self) -> Vec<Setup> {
        let ids = (0..self.globals.len() as u32).map(GlobalId);
        let (library, own): (Vec<_>, Vec<_>) =
            ids.partition(|&id| self.scope(self.global(id).owner).is_library);
        let library = library.into_iter().map(Setup::Global);
        library
            .chain(self.setup.iter().copied())
            .chain(own.into_iter().map(Setup::Global))
            .collect()
    }

    fn holds_nodes(&self, ty: Type) -> bool {
        matches!(ty.base, Base::Class(class, _) if self.class(class).is_node)
    }

    fn holding_fields(&self) -> Vec<(ClassId, Vec<usize>)> {
        let classes = (0..self.classes.len() as u32).map(ClassId);
        let holders = classes
            .filter(|&class| self.class(class).is_node && self.is_written(class))
            .map(|class| {
                let supertypes = self.class(class).supertypes.iter();
                let fields = supertypes.flat_map(|&class| self.scope(class).fields.values());
                let fields = fields.filter(|field| self.holds_nodes(field.ty));
                (
                    class,
                    fields
                        .filter_map(|field| Some(field.index()? as usize))
                        .collect::<Vec<_>>(),
                )
            });
        holders.filter(|(_, fields)| !fields.is_empty()).collect()
    }

    /// A predefined edge, together with the scene's own edge of that name.
    fn component_edge(&self, name: &str, predefined: EdgeBits) -> EdgeBits {
        let own = self
            .scene_units
            .iter()
            .find_map(|&unit| match self.field(unit, name)?.storage {
                Storage::Global(global) => self.global(global).literal.as_ref(),
                Storage::Instance(_) => None,
            });
        match own {
            Some(&Value::Int(bits))
                if bits.trailing_zeros() >= EdgeBits::user(0).0.trailing_zeros() =>
            {
                predefined | EdgeBits(bits as u32)
            }
            _ => predefined,
        }
    }
}
