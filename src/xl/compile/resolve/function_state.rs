//! The state of the function being lowered: local variables, definite assignment, reachability and
//! break targets.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::symbols::{already_reported, error_at};
use crate::base::error::{Result, Span};
use crate::xl::compile::program::ObstacleSite;
use crate::xl::compile::program::effects::EffectSummary;
use crate::xl::compile::program::ir::{Expr, JumpLabel, SearchStep, Slot, Stmt};
use crate::xl::compile::program::types::Type;
use crate::xl::compile::{Compiler, Effect};
use crate::xl::syntax::ast;
use crate::xl::value::ClassId;

/// An expression with its static type.
#[derive(Debug)]
pub(crate) struct TypedExpr {
    pub expr: Expr,
    pub ty: Type,
}

impl TypedExpr {
    pub fn new(expr: Expr, ty: Type) -> Self {
        TypedExpr { expr, ty }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct LocalVariable {
    pub slot: Slot,
    pub ty: Type,
}

impl LocalVariable {
    pub fn read(self) -> TypedExpr {
        TypedExpr::new(Expr::Local(self.slot), self.ty)
    }

    pub fn store(self, value: Expr) -> Stmt {
        Stmt::Expr(Expr::store(self.slot, value))
    }
}

/// The variables in scope, in the order of their declaration.
#[derive(Default)]
pub(crate) struct Locals<'a> {
    /// Each name, with the variable that it shadows.
    declared: Vec<(&'a str, Option<LocalVariable>)>,
    visible: FxHashMap<&'a str, LocalVariable>,
}

impl<'a> Locals<'a> {
    pub fn push(&mut self, name: &'a str, variable: LocalVariable) {
        self.declared
            .push((name, self.visible.insert(name, variable)));
    }

    pub fn len(&self) -> usize {
        self.declared.len()
    }

    /// Ends the scope of all variables but the first `len`.
    pub fn truncate(&mut self, len: usize) {
        for (name, shadowed) in self.declared.drain(len..).rev() {
            match shadowed {
                Some(variable) => self.visible.insert(name, variable),
                None => self.visible.remove(name),
            };
        }
    }

    /// Each visible name once, with its innermost variable.
    pub fn visible(&self) -> impl Iterator<Item = (&'a str, LocalVariable)> {
        let firsts = self
            .declared
            .iter()
            .filter(|(_, shadowed)| shadowed.is_none());
        firsts.map(|&(name, _)| (name, self.visible[name]))
    }
}

/// Definite assignment and reachability at one point of a function, merged over all the
/// control-flow paths that lead there.
#[derive(Clone, Debug, Default)]
pub(crate) struct FlowState {
    /// The variables that are not definitely assigned.
    pub unassigned: BTreeSet<Slot>,
    pub is_reachable: bool,
}

impl FlowState {
    /// Joins the control-flow paths of `other` with these.
    pub fn merge(&mut self, other: &FlowState) {
        self.is_reachable |= other.is_reachable;
        self.unassigned.extend(&other.unassigned);
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BreakableKind {
    Loop,
    Switch,
    Block,
    Rule,
}

/// A statement that `break` can leave.
pub(crate) struct BreakTarget<'a> {
    pub label: JumpLabel,
    pub name: Option<&'a str>,
    pub kind: BreakableKind,
    /// The merged flow state of all the `break`s that target this statement.
    pub break_flow: FlowState,
}

/// The rule that is being compiled.
pub(crate) struct RuleState {
    /// The rule's first slot. Lower slots belong to the code around the rule.
    pub first_slot: Slot,
    /// Why the rule is not context-free.
    pub context_obstacle: Option<ObstacleSite>,
}

pub(crate) struct FunctionState<'a> {
    pub class: ClassId,
    /// The receiver. `None` in static code, and in the arguments of a superclass constructor.
    pub this: Option<LocalVariable>,
    pub type_parameters: &'a [ast::Name],
    pub locals: Locals<'a>,
    pub slots: u32,
    pub labels: u32,
    pub flow: FlowState,
    pub break_targets: Vec<BreakTarget<'a>>,
    /// Whether this is code between the nodes of a pattern.
    pub is_in_pattern: bool,
    /// The label written before the statement that is about to be lowered.
    pub next_label: Option<&'a str>,
    /// The search steps of the generators found so far in the current expression. The consumer of
    /// the expression's values runs them.
    pub generators: Vec<SearchStep>,
    /// The targets of the enclosing `x.( … )` expressions, innermost last.
    pub with_targets: Vec<LocalVariable>,
    pub returns: Type,
    /// In a generator method, the slot of the array that collects the yielded values.
    pub yielded: Option<Slot>,
    pub summary: EffectSummary,
    pub rule: Option<RuleState>,
    /// The number of allocation sites so far for each class in the current right side. `None`
    /// outside a right side.
    pub produced_counts: Option<FxHashMap<ClassId, u32>>,
    /// The span of the right side's node expression that is being lowered.
    pub produced_span: Option<Span>,
    /// The nesting depth of statements and expressions.
    pub depth: u32,
}

impl<'a> FunctionState<'a> {
    pub fn new(class: ClassId) -> Self {
        FunctionState {
            class,
            this: None,
            type_parameters: &[],
            locals: Locals::default(),
            slots: 0,
            labels: 0,
            flow: FlowState {
                unassigned: BTreeSet::new(),
                is_reachable: true,
            },
            break_targets: Vec::new(),
            is_in_pattern: false,
            next_label: None,
            generators: Vec::new(),
            with_targets: Vec::new(),
            returns: Type::VOID,
            yielded: None,
            summary: EffectSummary::default(),
            rule: None,
            produced_counts: None,
            produced_span: None,
            depth: 0,
        }
    }

    pub fn temporary(&mut self, ty: Type) -> LocalVariable {
        self.slots += 1;
        LocalVariable {
            slot: Slot(self.slots - 1),
            ty,
        }
    }

    pub fn declare(&mut self, name: &'a str, ty: Type) -> LocalVariable {
        let variable = self.temporary(ty);
        self.locals.push(name, variable);
        variable
    }

    pub fn local(&self, name: &str) -> Option<LocalVariable> {
        self.locals.visible.get(name).copied()
    }

    pub fn new_label(&mut self) -> JumpLabel {
        self.labels += 1;
        JumpLabel(self.labels)
    }

    pub fn enter_breakable(&mut self, kind: BreakableKind) -> JumpLabel {
        let label = self.new_label();
        let name = self.next_label.take();
        self.break_targets.push(BreakTarget {
            label,
            name,
            kind,
            break_flow: FlowState::default(),
        });
        label
    }

    /// Ends the statement that [`FunctionState::enter_breakable`] began.
    pub fn leave_breakable(&mut self) {
        if let Some(target) = self.break_targets.pop() {
            self.flow.merge(&target.break_flow);
        }
    }

    /// Marks the following code as unreachable, and returns the flow state up to this point.
    pub fn mark_unreachable(&mut self) -> FlowState {
        std::mem::take(&mut self.flow)
    }

    /// Records why the enclosing rule, if any, depends on more than the one node that it matches.
    pub fn note_context_dependence(&mut self, span: Span, reason: &'static str) {
        if let Some(rule) = &mut self.rule {
            rule.context_obstacle.get_or_insert((span, reason));
        }
    }

    fn is_outside_rule(&self, variable: LocalVariable) -> bool {
        self.rule
            .as_ref()
            .is_some_and(|rule| variable.slot < rule.first_slot)
    }
}

impl<'a> Compiler<'a> {
    pub(crate) fn read_local(
        &mut self,
        variable: LocalVariable,
        name: &str,
        span: Span,
    ) -> Result<TypedExpr> {
        if variable.ty.is_unknown() {
            return Err(already_reported());
        }
        if self.current.flow.unassigned.remove(&variable.slot) {
            let zero = match variable.ty.as_primitive() {
                Some(primitive) if primitive.is_numeric() => "0",
                Some(_) => "false",
                None => "null",
            };
            let declaration = format!("{} {name} = {zero};", self.type_name(variable.ty));
            let hint =
                format!("set it on every path that leads here, or declare it as `{declaration}`");
            return Err(error_at(
                span,
                format!("`{name}` may be read before it is set"),
                hint,
            ));
        }
        if self.current.is_outside_rule(variable) && variable.ty.is_reference() {
            self.current.note_context_dependence(
                span,
                "uses an object that all its matches have in common",
            );
        }
        Ok(variable.read())
    }

    pub(crate) fn note_assigned(&mut self, variable: LocalVariable, span: Span) {
        self.current.flow.unassigned.remove(&variable.slot);
        if self.current.is_outside_rule(variable) {
            self.current
                .note_context_dependence(span, Effect::Writes.describe());
        }
    }

    /// Runs `compile` in a new lexical scope.
    pub(crate) fn scoped<T>(&mut self, compile: impl FnOnce(&mut Self) -> T) -> T {
        let (locals, first_slot) = (self.current.locals.len(), Slot(self.current.slots));
        let result = compile(self);
        self.current.locals.truncate(locals);
        self.current.flow.unassigned.split_off(&first_slot);
        result
    }

    /// Runs `compile`, and returns its result with the search steps of the generators in that code.
    pub(crate) fn collect_generators<T>(
        &mut self,
        compile: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<(T, Vec<SearchStep>)> {
        let outer = std::mem::take(&mut self.current.generators);
        let result = compile(self);
        let steps = std::mem::replace(&mut self.current.generators, outer);
        Ok((result?, steps))
    }

    /// Runs `compile` in a new scope, and rejects generators: the code must have exactly one value.
    pub(crate) fn single_valued<T>(
        &mut self,
        span: Span,
        compile: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let (result, steps) = self.collect_generators(|this| this.scoped(compile))?;
        if steps.is_empty() {
            return Ok(result);
        }
        let hint =
            "reduce them with first(…), count(…), sum(…) or array(…), or loop over them with `for`";
        Err(error_at(
            span,
            "this gives any number of values, where one is needed",
            hint,
        ))
    }

    /// A statement that runs `body` once for each result of `steps`.
    pub(crate) fn for_each(&mut self, steps: Vec<SearchStep>, body: Stmt) -> Stmt {
        if steps.is_empty() {
            body
        } else {
            Stmt::ForEach(self.current.new_label(), steps, Box::new(body))
        }
    }

    /// Stores a value in a new temporary, so that it can be used more than once. Appends the store
    /// to `before`.
    pub(crate) fn store_in_temporary(
        &mut self,
        value: TypedExpr,
        before: &mut Vec<Stmt>,
    ) -> LocalVariable {
        let variable = self.current.temporary(value.ty);
        before.push(variable.store(value.expr));
        variable
    }
}
