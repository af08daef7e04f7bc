//! Warnings: rules that can never match, and calls that do nothing here.

use rustc_hash::FxHashSet;

use super::symbols::{MethodId, Source, Target, fault};
use crate::base::error::{Span, nearest};
use crate::base::job::with_stack;
use crate::xl::compile::program::code::{Callee, FunctionId};
use crate::xl::compile::program::effects::Reach;
use crate::xl::compile::{Compiler, Entry, Usage};
use crate::xl::syntax::ast::{self, Action, ExprKind, NodeTest, PatternKind, ProductionKind};
use crate::xl::value::ClassId;

/// What an annotation can stand before.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Annotated {
    Class,
    Field,
    /// A method without parameters, outside any class.
    Step,
    OtherMethod,
}

const ANNOTATIONS: [&str; 3] = ["Steps", "Variants", "Range"];

impl<'a> Compiler<'a> {
    /// Java's and GroIMP's annotations are ignored, but a near miss of one of ours is a mistake.
    pub(super) fn check_annotations(&mut self, modifiers: &ast::Modifiers, place: Annotated) {
        for ast::Annotation { name, .. } in &modifiers.annotations {
            let Some(near) = nearest(&name.text, ANNOTATIONS) else {
                continue;
            };
            if near != name.text {
                let message = format!("there is no annotation `{}`", name.text);
                self.report(fault(name.span, message, format!("did you mean `{near}`?")));
                continue;
            }
            let hint = match near {
                "Steps" if place != Annotated::Step => {
                    "put it before the step method: `@Steps(12) public void run() [ … ]`"
                }
                "Variants" if place != Annotated::Class => {
                    "put it before a module: `@Variants(5) module Bush ==> …;`"
                }
                _ => continue,
            };
            self.report(fault(
                name.span,
                format!("`@{near}` means nothing here"),
                hint,
            ));
        }
    }

    /// Reports the methods that a class must have a body for, and lacks.
    pub(super) fn check_bodies(&mut self, class: ClassId, name: &ast::Name) {
        if self.scope(class).usage == Usage::Abstract {
            return;
        }
        let supertypes = &self.class(class).supertypes;
        let declared = supertypes
            .iter()
            .flat_map(|&class| &self.scope(class).methods);
        let is_abstract =
            |&id: &MethodId| matches!(self.method(id).target, Target::Call(Callee::Abstract));
        let is_missing = |method: &str| {
            let all = self.methods_named(class, method);
            all.iter().all(is_abstract)
        };
        let missing = declared
            .map(|(method, _)| method)
            .filter(|method| is_missing(method))
            .min();
        if let Some(method) = missing {
            let message = format!("`{}` has no body for `{method}`", name.text);
            // Only a warning, since published GroIMP models have such types. A call of it fails.
            let hint = "write the method, or declare the type `abstract`";
            self.warn(name.span, message, hint);
        }
    }

    /// Warns of a method with rules that looks meant as the step, and is not.
    pub(crate) fn warn_of_idle_rules(&mut self, entries: &[Entry]) {
        let is_step =
            |entry: &Entry| entry.name == "run" || (entry.is_button && entry.name != "init");
        let is_implied = |entry: &Entry| {
            matches!(
                self.functions[entry.function.0 as usize].source,
                Source::LooseRules
            )
        };
        let has_implied_step = entries.iter().any(is_implied);
        if !has_implied_step && entries.iter().any(is_step) {
            return;
        }
        let Some(name) = self.uncalled_method_with_rules() else {
            return;
        };
        let (problem, hint) = if has_implied_step {
            (
                "the step is `run`, to which the rules outside any method belong",
                "rename it `run`, or move those rules into `protected void init() [ … ]`",
            )
        } else {
            (
                "the scene has no step method",
                "declare it as `public void run()`",
            )
        };
        self.warn(
            name.span,
            format!("nothing calls `{}`, and {problem}", name.text),
            hint,
        );
    }

    fn uncalled_method_with_rules(&self) -> Option<&'a ast::Name> {
        let summaries = self.functions.iter().map(|function| &function.summary);
        let summaries = summaries.chain(self.rules.iter().map(|rule| &rule.summary));
        let called: FxHashSet<_> = summaries.flat_map(|summary| &summary.calls).collect();
        let mut functions = (0..).map(FunctionId).zip(&self.functions);
        functions.find_map(|(id, function)| {
            let Source::Method(_, syntax) = function.source else {
                return None;
            };
            let is_idle = function.owner == self.scene_units[0]
                && !function.summary.rules.is_empty()
                && !called.contains(&id)
                && !matches!(syntax.name.text.as_str(), "init" | "interpret");
            is_idle.then_some(&syntax.name)
        })
    }

    /// `F(1);` as a statement, most often in braces that were meant as a right side's parentheses.
    pub(crate) fn warn_of_dropped_node(&mut self, statement: &ast::Expr) {
        if let Some(name) = self.made_node(statement)
            && !self.is_method(&name.text)
        {
            let message = format!("this `{}` is made and then dropped", name.text);
            let hint = "braces hold code; on a right side, nodes are grouped with ( ), as in `for (1:3) (F(1))`";
            self.warn(statement.span, message, hint);
        }
    }

    /// `Sphere(1).setShader(RED)` on a right side, given that it has no value.
    pub(crate) fn warn_of_lost_product(&mut self, product: &ast::Expr) {
        if let ExprKind::Call {
            target: Some(target),
            name: method,
            ..
        } = &product.kind
            && let Some(name) = self.made_node(target)
        {
            let message = format!(
                "`{}` gives no value, so this `{}` is left out",
                method.text, name.text
            );
            self.warn(
                method.span,
                message,
                format!("write `{}(…).({}(…))`", name.text, method.text),
            );
        }
    }

    /// The type in `T(…)` or `T(…).( … )`, if it is one of nodes.
    fn made_node<'s>(&mut self, mut syntax: &'s ast::Expr) -> Option<&'s ast::Name> {
        while let ExprKind::With { target, .. } = &syntax.kind {
            syntax = target;
        }
        let ExprKind::Call {
            target: None, name, ..
        } = &syntax.kind
        else {
            return None;
        };
        let class = self.node_class(name)?;
        self.class(class).is_node.then_some(name)
    }

    /// `1 / 2`
    pub(crate) fn warn_of_lost_fraction(&mut self, sides: [&ast::Expr; 2], span: Span) {
        if let (ExprKind::Int(a @ 1..), ExprKind::Int(b)) = (&sides[0].kind, &sides[1].kind)
            && a < b
        {
            self.warn(
                span,
                format!("`{a} / {b}` is 0, since both are whole numbers"),
                format!("write `{a}.0 / {b}`"),
            );
        }
    }

    /// Warns of each rule that needs a type of node that never enters the graph.
    pub(crate) fn warn_of_absent_nodes(&mut self) {
        let is_growth = |source| {
            matches!(
                source,
                Source::Method(..) | Source::LooseRules | Source::Global(..) | Source::Block(_)
            )
        };
        let functions = (0..).map(FunctionId).zip(&self.functions);
        let scene =
            functions.filter(|(_, it)| !self.scope(it.owner).is_library && is_growth(it.source));
        let scene: Vec<FunctionId> = scene.map(|(id, _)| id).collect();
        let [mut grown, drawn] = [Reach::Rules, Reach::Instantiations].map(|reach| {
            let summaries = self.reachable(scene.iter().copied(), reach);
            let made = summaries.iter().flat_map(|summary| &summary.made);
            made.flat_map(|&class| self.class(class).supertypes.iter().copied())
                .collect::<FxHashSet<ClassId>>()
        });
        grown.extend([self.known.axiom, self.known.node]);
        let rules = self.rules.iter().filter(|rule| !rule.is_library);
        let absent =
            rules.filter_map(|rule| rule.needs.iter().find(|(class, _)| !grown.contains(class)));
        for (class, span) in absent.copied().collect::<Vec<_>>() {
            let name = &self.class(class).name;
            let (cause, hint) = if drawn.contains(&class) {
                (
                    format!(
                        "only instantiation rules make `{name}`, and their nodes never enter the graph"
                    ),
                    format!("make `{name}` in a generative rule"),
                )
            } else {
                (
                    format!("nothing makes any `{name}`"),
                    format!("put `{name}` on a right side, as in `Axiom ==> {name};`"),
                )
            };
            self.warn(span, format!("this rule can never match: {cause}"), hint);
        }
    }

    /// Warns of each of some consecutive rules whose nodes an earlier one always replaces.
    pub(crate) fn warn_of_shadowed(&mut self, rules: impl Iterator<Item = &'a ast::Rule>) {
        let mut taken = FxHashSet::default();
        for rule in rules {
            let (Action::Replace(right) | Action::Rewrite(right)) = &rule.action else {
                continue;
            };
            let Some(PatternKind::Node {
                label,
                test:
                    NodeTest::Named {
                        path,
                        arguments,
                        guard,
                    },
            }) = rule.left.first().map(|it| &it.kind)
            else {
                continue;
            };
            let Some(class) = self.class_at(self.frame.class, path) else {
                continue;
            };
            let mut supertypes = self.class(class).supertypes.iter();
            if let Some(&earlier) = supertypes.find(|&supertype| taken.contains(supertype)) {
                let message = format!(
                    "this rule can never match: an earlier rule replaces every `{}`",
                    self.class(earlier).name
                );
                let hint =
                    "the first rule wins, so put this one first, or give the other a condition";
                self.warn(rule.left[0].span, message, hint);
            }
            let mut names = FxHashSet::default();
            let binds_all =
                arguments
                    .iter()
                    .flatten()
                    .flatten()
                    .all(|argument| match &argument.kind {
                        ExprKind::Name(text) => {
                            let meaning = self.name(&ast::Name {
                                text: text.clone(),
                                span: argument.span,
                            });
                            names.insert(text)
                                && meaning.is_ok_and(|meaning| !meaning.is_variable())
                        }
                        _ => false,
                    });
            if rule.left.len() == 1
                && label.is_none()
                && guard.is_empty()
                && binds_all
                && right.iter().all(is_certain)
            {
                taken.insert(class);
            }
        }
    }
}

/// Whether part of a right side surely does not `break` out of its rule.
fn is_certain(item: &ast::Production) -> bool {
    match &item.kind {
        ProductionKind::Break | ProductionKind::Code(_) => false,
        ProductionKind::Branch(items) => with_stack(|| items.iter().all(is_certain)),
        ProductionKind::If {
            then, otherwise, ..
        } => with_stack(|| then.iter().chain(otherwise).all(is_certain)),
        _ => true,
    }
}
