//! The state of compiling one function: its variables, and which of them are surely set.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::symbols::{fault, reported};
use crate::base::error::{Result, Span};
use crate::xl::compile::program::Obstacle;
use crate::xl::compile::program::code::{Expr, Label, Slot, Step, Stmt};
use crate::xl::compile::program::effects::Summary;
use crate::xl::compile::program::types::Type;
use crate::xl::compile::{Compiler, Effect};
use crate::xl::syntax::ast;
use crate::xl::value::ClassId;

/// An expression with its static type.
#[derive(Debug)]
pub(crate) struct Typed {
    pub expr: Expr,
    pub ty: Type,
}

impl Typed {
    pub fn new(expr: Expr, ty: Type) -> Self {
        Typed { expr, ty }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Variable {
    pub slot: Slot,
    pub ty: Type,
}

impl Variable {
    pub fn read(self) -> Typed {
        Typed::new(Expr::Local(self.slot), self.ty)
    }

    pub fn store(self, value: Expr) -> Stmt {
        Stmt::Expr(Expr::store(self.slot, value))
    }
}

/// The variables in scope, in the order of their declaration.
#[derive(Default)]
pub(crate) struct Locals<'a> {
    /// Each name, with the variable that it meant before.
    declared: Vec<(&'a str, Option<Variable>)>,
    visible: FxHashMap<&'a str, Variable>,
}

impl<'a> Locals<'a> {
    pub fn push(&mut self, name: &'a str, variable: Variable) {
        self.declared
            .push((name, self.visible.insert(name, variable)));
    }

    pub fn len(&self) -> usize {
        self.declared.len()
    }

    /// Ends the scope of all but the first `len`.
    pub fn truncate(&mut self, len: usize) {
        for (name, hidden) in self.declared.drain(len..).rev() {
            match hidden {
                Some(variable) => self.visible.insert(name, variable),
                None => self.visible.remove(name),
            };
        }
    }

    /// Each name once, with what it means now.
    pub fn visible(&self) -> impl Iterator<Item = (&'a str, Variable)> {
        let firsts = self.declared.iter().filter(|(_, hidden)| hidden.is_none());
        firsts.map(|&(name, _)| (name, self.visible[name]))
    }
}

/// What holds at one point of a function, on every path that leads there.
#[derive(Clone, Debug, Default)]
pub(crate) struct Flow {
    /// The variables that may not have been set.
    pub unset: BTreeSet<Slot>,
    pub is_reachable: bool,
}

impl Flow {
    /// Adds the paths of `other`.
    pub fn merge(&mut self, other: &Flow) {
        self.is_reachable |= other.is_reachable;
        self.unset.extend(&other.unset);
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Construct {
    Loop,
    Switch,
    Block,
    Rule,
}

/// A statement that `break` can leave.
pub(crate) struct Exit<'a> {
    pub label: Label,
    pub name: Option<&'a str>,
    pub construct: Construct,
    /// The paths that break out of it.
    pub broken: Flow,
}

/// The rule that is being compiled.
pub(crate) struct RuleFrame {
    /// Slots before this belong to the code around the rule.
    pub first_slot: Slot,
    /// Why it is not context-free.
    pub context: Option<Obstacle>,
}

pub(crate) struct Frame<'a> {
    pub class: ClassId,
    /// Absent in static code, and in the arguments of a base's constructor.
    pub this: Option<Variable>,
    pub type_parameters: &'a [ast::Name],
    pub locals: Locals<'a>,
    pub slots: u32,
    pub labels: u32,
    pub flow: Flow,
    pub exits: Vec<Exit<'a>>,
    /// Whether this is code between the nodes of a pattern.
    pub is_in_pattern: bool,
    /// The name that was written before the loop that comes next.
    pub next_label: Option<&'a str>,
    /// The generators in the expression so far, which whatever consumes its values will run.
    pub generators: Vec<Step>,
    /// The targets of the `x.( … )` around here.
    pub withs: Vec<Variable>,
    pub returns: Type,
    /// The array of the values that a generator method has yielded.
    pub yielded: Option<Slot>,
    pub summary: Summary,
    pub rule: Option<RuleFrame>,
    /// On a right side, how many places make each class so far.
    pub produced: Option<FxHashMap<ClassId, u32>>,
    /// The expression on a right side that is being compiled.
    pub product: Option<Span>,
    /// Statements and expressions around here.
    pub depth: u32,
}

impl<'a> Frame<'a> {
    pub fn new(class: ClassId) -> Self {
        Frame {
            class,
            this: None,
            type_parameters: &[],
            locals: Locals::default(),
            slots: 0,
            labels: 0,
            flow: Flow {
                unset: BTreeSet::new(),
                is_reachable: true,
            },
            exits: Vec::new(),
            is_in_pattern: false,
            next_label: None,
            generators: Vec::new(),
            withs: Vec::new(),
            returns: Type::VOID,
            yielded: None,
            summary: Summary::default(),
            rule: None,
            produced: None,
            product: None,
            depth: 0,
        }
    }

    pub fn temporary(&mut self, ty: Type) -> Variable {
        self.slots += 1;
        Variable {
            slot: Slot(self.slots - 1),
            ty,
        }
    }

    pub fn declare(&mut self, name: &'a str, ty: Type) -> Variable {
        let variable = self.temporary(ty);
        self.locals.push(name, variable);
        variable
    }

    pub fn local(&self, name: &str) -> Option<Variable> {
        self.locals.visible.get(name).copied()
    }

    pub fn new_label(&mut self) -> Label {
        self.labels += 1;
        Label(self.labels)
    }

    pub fn enter(&mut self, construct: Construct) -> Label {
        let label = self.new_label();
        let name = self.next_label.take();
        self.exits.push(Exit {
            label,
            name,
            construct,
            broken: Flow::default(),
        });
        label
    }

    /// Ends the statement that [`Frame::enter`] began.
    pub fn leave(&mut self) {
        if let Some(exit) = self.exits.pop() {
            self.flow.merge(&exit.broken);
        }
    }

    /// Control does not get past here. Gives the paths that led here.
    pub fn stop(&mut self) -> Flow {
        std::mem::take(&mut self.flow)
    }

    /// Notes something that makes the rule around here depend on more than its one node.
    pub fn break_isolation(&mut self, span: Span, reason: &'static str) {
        if let Some(rule) = &mut self.rule {
            rule.context.get_or_insert((span, reason));
        }
    }

    fn is_outside_rule(&self, variable: Variable) -> bool {
        self.rule
            .as_ref()
            .is_some_and(|rule| variable.slot < rule.first_slot)
    }
}

impl<'a> Compiler<'a> {
    pub(crate) fn read_local(
        &mut self,
        variable: Variable,
        name: &str,
        span: Span,
    ) -> Result<Typed> {
        if variable.ty.is_unknown() {
            return Err(reported());
        }
        if self.frame.flow.unset.remove(&variable.slot) {
            let zero = match variable.ty.as_primitive() {
                Some(primitive) if primitive.is_number() => "0",
                Some(_) => "false",
                None => "null",
            };
            let declaration = format!("{} {name} = {zero};", self.type_name(variable.ty));
            let hint =
                format!("set it on every path that leads here, or declare it as `{declaration}`");
            return Err(fault(
                span,
                format!("`{name}` may be read before it is set"),
                hint,
            ));
        }
        if self.frame.is_outside_rule(variable) && variable.ty.is_reference() {
            self.frame
                .break_isolation(span, "uses an object that all its matches have in common");
        }
        Ok(variable.read())
    }

    pub(crate) fn note_set(&mut self, variable: Variable, span: Span) {
        self.frame.flow.unset.remove(&variable.slot);
        if self.frame.is_outside_rule(variable) {
            self.frame.break_isolation(span, Effect::Writes.describe());
        }
    }

    /// Compiles something whose variables end with it.
    pub(crate) fn scoped<T>(&mut self, compile: impl FnOnce(&mut Self) -> T) -> T {
        let (locals, first_slot) = (self.frame.locals.len(), Slot(self.frame.slots));
        let result = compile(self);
        self.frame.locals.truncate(locals);
        self.frame.flow.unset.split_off(&first_slot);
        result
    }

    /// Compiles something, and gives the generators in it.
    pub(crate) fn generating<T>(
        &mut self,
        compile: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<(T, Vec<Step>)> {
        let outer = std::mem::take(&mut self.frame.generators);
        let result = compile(self);
        let steps = std::mem::replace(&mut self.frame.generators, outer);
        Ok((result?, steps))
    }

    /// Compiles something that must have exactly one value.
    pub(crate) fn single<T>(
        &mut self,
        span: Span,
        compile: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let (result, steps) = self.generating(|this| this.scoped(compile))?;
        if steps.is_empty() {
            return Ok(result);
        }
        let hint =
            "reduce them with first(…), count(…), sum(…) or array(…), or loop over them with `for`";
        Err(fault(
            span,
            "this gives any number of values, where one is needed",
            hint,
        ))
    }

    /// Runs `body` for each result of the steps.
    pub(crate) fn for_each(&mut self, steps: Vec<Step>, body: Stmt) -> Stmt {
        if steps.is_empty() {
            body
        } else {
            Stmt::Each(self.frame.new_label(), steps, Box::new(body))
        }
    }

    /// Stores a value in a new variable, so that it can be used more than once.
    pub(crate) fn keep(&mut self, value: Typed, before: &mut Vec<Stmt>) -> Variable {
        let variable = self.frame.temporary(value.ty);
        before.push(variable.store(value.expr));
        variable
    }
}
