//! Lints: misplaced annotations, rules that can never match, dropped nodes and other likely
//! mistakes.

use rustc_hash::FxHashSet;

use super::call_graph::FollowInto;
use super::symbols::{CallTarget, FunctionSource, MethodId, error_at};
use crate::base::error::{Span, nearest};
use crate::base::job::with_stack;
use crate::xl::compile::program::ir::{Callee, FunctionId};
use crate::xl::compile::{Compiler, EntryPoint, Usage};
use crate::xl::syntax::ast::{self, Action, ExprKind, NodeTest, PatternKind, ProductionKind};
use crate::xl::value::ClassId;

/// The kind of declaration that an annotation is attached to.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum AnnotationTarget {
    Class,
    Field,
    /// A method without parameters, outside any class.
    Step,
    OtherMethod,
}

const ANNOTATIONS: [&str; 3] = ["Steps", "Variants", "Range"];

impl<'a> Compiler<'a> {
    /// Java's and GroIMP's annotations are ignored, but a misspelt or misplaced Boscage annotation
    /// is an error.
    pub(super) fn check_annotations(
        &mut self,
        modifiers: &ast::Modifiers,
        target: AnnotationTarget,
    ) {
        for ast::Annotation { name, .. } in &modifiers.annotations {
            let Some(near) = nearest(&name.text, ANNOTATIONS) else {
                continue;
            };
            if near != name.text {
                let message = format!("there is no annotation `{}`", name.text);
                self.report(error_at(
                    name.span,
                    message,
                    format!("did you mean `{near}`?"),
                ));
                continue;
            }
            let hint = match near {
                "Steps" if target != AnnotationTarget::Step => {
                    "put it before the step method: `@Steps(12) public void run() [ … ]`"
                }
                "Variants" if target != AnnotationTarget::Class => {
                    "put it before a module: `@Variants(5) module Bush ==> …;`"
                }
                _ => continue,
            };
            self.report(error_at(
                name.span,
                format!("`@{near}` means nothing here"),
                hint,
            ));
        }
    }

    /// Warns if a concrete class leaves an abstract method unimplemented.
    pub(super) fn check_abstract_methods(&mut self, class: ClassId, name: &ast::Name) {
        if self.scope(class).usage == Usage::Abstract {
            return;
        }
        let supertypes = &self.class(class).supertypes;
        let declared = supertypes
            .iter()
            .flat_map(|&class| &self.scope(class).methods);
        let is_abstract =
            |&id: &MethodId| matches!(self.method(id).target, CallTarget::Call(Callee::Abstract));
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
            // Only a warning: published GroIMP models have such types. Calling the method fails.
            let hint = "write the method, or declare the type `abstract`";
            self.warn(name.span, message, hint);
        }
    }

    /// Warns of an uncalled method with rules, which was probably meant to be the step method.
    pub(crate) fn warn_of_uncalled_rules(&mut self, entries: &[EntryPoint]) {
        let is_step =
            |entry: &EntryPoint| entry.name == "run" || (entry.is_button && entry.name != "init");
        let is_implicit_run = |entry: &EntryPoint| {
            matches!(
                self.functions[entry.function.0 as usize].source,
                FunctionSource::TopLevelRules
            )
        };
        let has_implicit_run = entries.iter().any(is_implicit_run);
        if !has_implicit_run && entries.iter().any(is_step) {
            return;
        }
        let Some(name) = self.uncalled_method_with_rules() else {
            return;
        };
        let (problem, hint) = if has_implicit_run {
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
            let FunctionSource::Method(_, syntax) = function.source else {
                return None;
            };
            let is_uncalled = function.owner == self.scene_units[0]
                && !function.summary.rules.is_empty()
                && !called.contains(&id)
                && !matches!(syntax.name.text.as_str(), "init" | "interpret");
            is_uncalled.then_some(&syntax.name)
        })
    }

    /// Warns of `F(1);` as a statement, most often in braces that were meant as a right side's
    /// parentheses.
    pub(crate) fn warn_of_dropped_node(&mut self, statement: &ast::Expr) {
        if let Some(name) = self.constructed_node_type(statement)
            && !self.is_method(&name.text)
        {
            let message = format!("this `{}` is made and then dropped", name.text);
            let hint = "braces hold code; on a right side, nodes are grouped with ( ), as in `for (1:3) (F(1))`";
            self.warn(statement.span, message, hint);
        }
    }

    /// Warns of `Sphere(1).setShader(RED)` on a right side, where the void call loses the node. The
    /// caller has checked that `production` is void.
    pub(crate) fn warn_of_void_production(&mut self, production: &ast::Expr) {
        if let ExprKind::Call {
            target: Some(target),
            name: method,
            ..
        } = &production.kind
            && let Some(name) = self.constructed_node_type(target)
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

    /// The name `T` in `T(…)` or `T(…).( … )`, if it is a node type.
    fn constructed_node_type<'s>(&mut self, mut syntax: &'s ast::Expr) -> Option<&'s ast::Name> {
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

    /// Warns of a division of integer literals that truncates to 0, such as `1 / 2`.
    pub(crate) fn warn_of_integer_division(&mut self, sides: [&ast::Expr; 2], span: Span) {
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

    /// Warns of each rule whose pattern needs a node type that never enters the graph.
    pub(crate) fn warn_of_absent_nodes(&mut self) {
        let is_growth = |source| {
            matches!(
                source,
                FunctionSource::Method(..)
                    | FunctionSource::TopLevelRules
                    | FunctionSource::Global(..)
                    | FunctionSource::Block(_)
            )
        };
        let functions = (0..).map(FunctionId).zip(&self.functions);
        let scene =
            functions.filter(|(_, it)| !self.scope(it.owner).is_library && is_growth(it.source));
        let scene: Vec<FunctionId> = scene.map(|(id, _)| id).collect();
        let [mut grown, drawn] = [FollowInto::Rules, FollowInto::Instantiations].map(|follow| {
            let summaries = self.reachable(scene.iter().copied(), follow);
            let instantiated = summaries.iter().flat_map(|summary| &summary.instantiated);
            instantiated
                .flat_map(|&class| self.class(class).supertypes.iter().copied())
                .collect::<FxHashSet<ClassId>>()
        });
        grown.extend([self.well_known.axiom, self.well_known.node]);
        let rules = self.rules.iter().filter(|rule| !rule.is_library);
        let absent = rules.filter_map(|rule| {
            rule.required_classes
                .iter()
                .find(|(class, _)| !grown.contains(class))
        });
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

    /// Warns of each rule that is shadowed: an earlier one of the consecutive `rules` always
    /// replaces its nodes.
    pub(crate) fn warn_of_shadowed_rules(&mut self, rules: impl Iterator<Item = &'a ast::Rule>) {
        let mut always_replaced = FxHashSet::default();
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
            let Some(class) = self.resolve_class_path(self.current.class, path) else {
                continue;
            };
            let mut supertypes = self.class(class).supertypes.iter();
            if let Some(&earlier) =
                supertypes.find(|&supertype| always_replaced.contains(supertype))
            {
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
                            let resolution = self.resolve_name(&ast::Name {
                                text: text.clone(),
                                span: argument.span,
                            });
                            names.insert(text)
                                && resolution.is_ok_and(|resolution| !resolution.is_variable())
                        }
                        _ => false,
                    });
            if rule.left.len() == 1
                && label.is_none()
                && guard.is_empty()
                && binds_all
                && right.iter().all(never_breaks)
            {
                always_replaced.insert(class);
            }
        }
    }
}

/// Whether an item of a right side is certain not to `break` out of its rule.
fn never_breaks(item: &ast::Production) -> bool {
    match &item.kind {
        ProductionKind::Break | ProductionKind::Code(_) => false,
        ProductionKind::Branch(items) => with_stack(|| items.iter().all(never_breaks)),
        ProductionKind::If {
            then, otherwise, ..
        } => with_stack(|| then.iter().chain(otherwise).all(never_breaks)),
        _ => true,
    }
}
