//! Warnings: rules that can never match, and calls that do nothing here.

use rustc_hash::FxHashSet;

use super::code::Callee;
use super::effects::{Reach, Summary};
use super::symbols::{MethodId, Source, Target, fault};
use super::{Compiler, Usage};
use crate::error::{Diagnostic, nearest};
use crate::job::with_stack;
use crate::syntax::ast::{self, Action, ExprKind, NodeTest, PatternKind, ProductionKind};
use crate::value::ClassId;

const ANNOTATIONS: [&str; 3] = ["Steps", "Variants", "Range"];

impl<'a> Compiler<'a> {
    /// Java's and GroIMP's annotations are ignored, but a near miss of one of ours is a mistake.
    pub(super) fn check_annotations(&mut self, modifiers: &ast::Modifiers) {
        for ast::Annotation { name, .. } in &modifiers.annotations {
            if let Some(near) = nearest(&name.text, ANNOTATIONS).filter(|&near| near != name.text) {
                let message = format!("there is no annotation `{}`", name.text);
                self.report(fault(name.span, message, format!("did you mean `{near}`?")));
            }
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
            self.job
                .warn(Diagnostic::new(message).at(name.span).hint(hint));
        }
    }

    /// Warns of each rule that needs a type of node that never enters the graph.
    pub(super) fn warn_of_absent_nodes(&self) {
        let is_growth = |source| {
            matches!(
                source,
                Source::Method(..) | Source::LooseRules | Source::Global(..) | Source::Block(_)
            )
        };
        let scene = self
            .functions
            .iter()
            .filter(|it| !self.scope(it.owner).is_library && is_growth(it.source));
        let scene: Vec<&Summary> = scene.map(|function| &function.summary).collect();
        let [mut grown, drawn] = [Reach::Rules, Reach::Instantiations].map(|reach| {
            let summaries = self.reachable(scene.iter().copied(), reach);
            let made = summaries.iter().flat_map(|summary| &summary.made);
            made.flat_map(|&class| self.class(class).supertypes.iter().copied())
                .collect::<FxHashSet<ClassId>>()
        });
        grown.extend([self.known.axiom, self.known.node]);
        for rule in self.rules.iter().filter(|rule| !rule.is_library) {
            let Some(&(class, span)) = rule.needs.iter().find(|(class, _)| !grown.contains(class))
            else {
                continue;
            };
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
            self.job.warn(
                Diagnostic::new(format!("this rule can never match: {cause}"))
                    .at(span)
                    .hint(hint),
            );
        }
    }

    /// Warns of each of some consecutive rules whose nodes an earlier one always replaces.
    pub(super) fn warn_of_shadowed(&mut self, rules: impl Iterator<Item = &'a ast::Rule>) {
        let mut taken: Vec<ClassId> = Vec::new();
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
            if let Some(&earlier) = taken
                .iter()
                .find(|&&earlier| self.is_subclass(class, earlier))
            {
                let message = format!(
                    "this rule can never match: an earlier rule replaces every `{}`",
                    self.class(earlier).name
                );
                let hint =
                    "the first rule wins, so put this one first, or give the other a condition";
                self.warnings
                    .push(Diagnostic::new(message).at(rule.left[0].span).hint(hint));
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
                taken.push(class);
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
