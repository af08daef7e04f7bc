//! The last phase: emits warnings, propagates effects and assembles the `Program`.

use rustc_hash::FxHashSet;

use crate::base::error::Result;
use crate::xl::compile::program::ir::{FunctionId, GlobalId};
use crate::xl::compile::program::types::{BaseType, Type};
use crate::xl::compile::program::{Global, StaticInit};
use crate::xl::compile::resolve::call_graph::{CallGraphNode, FollowInto};
use crate::xl::compile::resolve::symbols::{Progress, Storage};
use crate::xl::compile::{Compiler, Effect, Program};
use crate::xl::graph::EdgeBits;
use crate::xl::value::{ClassId, Value};

impl<'a> Compiler<'a> {
    pub(crate) fn finish(mut self) -> Result<Program> {
        let (constants, entry_points) = (self.constants(), self.entry_points());
        self.abort_if_errors()?;
        self.warn_of_gui_calls();
        self.warn_of_absent_nodes();
        self.warn_of_uncalled_rules(&entry_points);
        self.warnings
            .drain(..)
            .for_each(|warning| self.job.warn(warning));
        self.find_graph_effects();
        let mut selectors = vec![Default::default(); self.selectors.len()];
        for ((name, parameters), selector) in &self.selectors {
            selectors[selector.0 as usize] = ((*name).to_owned(), parameters.len());
        }
        let obstacles = self.obstacles(FollowInto::Calls, |_| true);
        let rule_obstacles = self.rules.iter().enumerate().map(|(index, rule)| {
            let effect = obstacles.get(&CallGraphNode::Rule(index)).copied();
            Some((rule.anchor, effect.or(rule.context_obstacle)?))
        });
        Ok(Program {
            rule_obstacles: rule_obstacles.collect(),
            node_reference_fields: self.node_reference_fields(),
            multiply_edge: self.component_edge("multiply", EdgeBits::MULTIPLY),
            child_edge: self.component_edge("child", EdgeBits::CHILD),
            globals: self.program_globals(),
            static_inits: self.all_static_inits(),
            functions: self
                .functions
                .into_iter()
                .map(|function| function.code)
                .collect(),
            classes: self.classes,
            predefined: self.predefined,
            well_known: self.well_known,
            origins: self.origins.into(),
            selectors,
            entry_points,
            constants,
        })
    }

    fn find_graph_effects(&mut self) {
        let reads_graph = |effect| matches!(effect, Effect::QueriesGraph | Effect::Identity);
        let obstacles = self.obstacles(FollowInto::Instantiations, reads_graph);
        for class in &mut self.classes {
            let rule = class.instantiation.map(CallGraphNode::Function);
            class.graph_effect = rule.and_then(|rule| obstacles.get(&rule).copied());
            class.calls_get_first = class
                .instantiation
                .is_some_and(|rule| self.functions[rule.0 as usize].summary.calls_get_first);
        }
    }

    fn program_globals(&self) -> Vec<Global> {
        let rules = self.classes.iter().filter_map(|class| class.instantiation);
        let summaries = self.reachable(rules, FollowInto::Rules);
        let volatile: FxHashSet<_> = summaries
            .iter()
            .flat_map(|summary| &summary.written)
            .collect();
        let globals = self.globals.iter().zip(0..).map(|(symbol, id)| Global {
            default_value: symbol.ty.default_value(),
            initializer: symbol
                .initializer
                .filter(|&function| self.is_compiled(function)),
            is_volatile: volatile.contains(&GlobalId(id)),
            is_gc_root: symbol.modifiers.is_some_and(|it| !it.is_static)
                && self.is_node_reference(symbol.ty),
        });
        globals.collect()
    }

    fn is_compiled(&self, function: FunctionId) -> bool {
        self.functions[function.0 as usize].progress == Progress::Done
    }

    /// The initialization order: the library's variables, the scene's fields and initializer blocks
    /// in declaration order, and then any of the scene's variables that are left.
    fn all_static_inits(&self) -> Vec<StaticInit> {
        let ids = (0..self.globals.len() as u32).map(GlobalId);
        let (library, own): (Vec<_>, Vec<_>) =
            ids.partition(|&id| self.scope(self.global(id).owner).is_library);
        let library = library.into_iter().map(StaticInit::Global);
        library
            .chain(self.static_inits.iter().copied())
            .chain(own.into_iter().map(StaticInit::Global))
            .collect()
    }

    fn is_node_reference(&self, ty: Type) -> bool {
        matches!(ty.base, BaseType::Class(class, _) if self.class(class).is_node)
    }

    fn node_reference_fields(&self) -> Vec<(ClassId, Vec<usize>)> {
        let classes = (0..self.classes.len() as u32).map(ClassId);
        let holders = classes
            .filter(|&class| self.class(class).is_node && self.is_xl_defined(class))
            .map(|class| {
                let supertypes = self.class(class).supertypes.iter();
                let fields = supertypes.flat_map(|&class| self.scope(class).fields.values());
                let fields = fields.filter(|field| self.is_node_reference(field.ty));
                (
                    class,
                    fields
                        .filter_map(|field| Some(field.index()? as usize))
                        .collect::<Vec<_>>(),
                )
            });
        holders.filter(|(_, fields)| !fields.is_empty()).collect()
    }

    /// The mask of a predefined edge type, plus the scene's own edge type of the same name, if it
    /// declares one.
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
