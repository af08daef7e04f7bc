//! Executes statements.

use super::run::Flow;
use crate::base::error::{Error, Result, Span};
use crate::base::job::with_stack;
use crate::base::limits::Limit;
use crate::xl::compile::code::{Expr, Label, Loop, Slot, Stmt, Switch, Try};
use crate::xl::grow::Run;
use crate::xl::value::Value;

impl Run<'_, '_> {
    #[inline]
    pub(crate) fn block(&mut self, statements: &[Stmt]) -> Result<Flow> {
        for statement in statements {
            let flow = self.execute(statement)?;
            if flow != Flow::Next {
                return Ok(flow);
            }
        }
        Ok(Flow::Next)
    }

    pub(crate) fn execute(&mut self, statement: &Stmt) -> Result<Flow> {
        match statement {
            Stmt::Nothing => Ok(Flow::Next),
            Stmt::Expr(Expr::SetLocal(slot, value)) => {
                let value = self.eval(value)?;
                self.set_local(*slot, value);
                Ok(Flow::Next)
            }
            Stmt::Expr(expr) => self.eval(expr).map(|_| Flow::Next),
            Stmt::Block(statements) => self.block(statements),
            Stmt::If(condition, branches) => {
                let chosen = usize::from(!self.test(condition)?);
                self.execute(&branches[chosen])
            }
            Stmt::Produce(step) => self.produce(step),
            Stmt::Loop(repeated) => self.repeat(repeated),
            Stmt::Each(label, steps, body) => {
                let flow = self.search(steps, &mut |run| {
                    let flow = run.execute(body)?;
                    Ok(if flow == Flow::Continue(*label) {
                        Flow::Next
                    } else {
                        flow
                    })
                })?;
                Ok(leave(flow, *label))
            }
            Stmt::Switch(switch) => self.switch(switch),
            Stmt::Labelled(label, body) => Ok(leave(self.execute(body)?, *label)),
            Stmt::Break(label) => Ok(Flow::Break(*label)),
            Stmt::Continue(label) => Ok(Flow::Continue(*label)),
            Stmt::Return(value) => {
                self.returned = self.eval(value)?;
                Ok(Flow::Return)
            }
            Stmt::Yield(values, value, span) => self.add_yielded(*values, value, *span),
            Stmt::Throw(exception, span) => Err(self.raise(exception, *span)?),
            Stmt::Try(attempt) => self.attempt(attempt),
            Stmt::Rule(rule) => self.rule(rule),
            Stmt::MakeGraph(body) => self.make_graph(body),
            Stmt::Deep(inner) => with_stack(|| self.execute(&inner.0)),
        }
    }

    #[inline(never)]
    fn repeat(&mut self, repeated: &Loop) -> Result<Flow> {
        let holds = |run: &mut Self, condition: &Option<Expr>| {
            condition.as_ref().map_or(Ok(true), |it| run.test(it))
        };
        while holds(self, &repeated.before)? {
            self.tick().map_err(|error| error.at(repeated.span))?;
            let flow = self.execute(&repeated.body)?;
            if flow != Flow::Next && flow != Flow::Continue(repeated.label) {
                return Ok(leave(flow, repeated.label));
            }
            self.block(&repeated.update)?;
            if !holds(self, &repeated.after)? {
                break;
            }
        }
        Ok(Flow::Next)
    }

    #[inline(never)]
    fn switch(&mut self, switch: &Switch) -> Result<Flow> {
        let value = self.eval(&switch.value)?;
        let mut entry = switch.default;
        for (case, index) in &switch.cases {
            if self.eval(case)?.same(&value) {
                entry = *index;
                break;
            }
        }
        Ok(leave(self.block(&switch.body[entry..])?, switch.label))
    }

    #[inline(never)]
    fn add_yielded(&mut self, values: Slot, value: &Expr, span: Span) -> Result<Flow> {
        let value = self.eval(value)?;
        if let Value::Array(items) = self.local(values) {
            let mut items = items.borrow_mut();
            self.job
                .limits
                .check(Limit::Array, items.len() as u64 + 1)
                .map_err(|error| error.at(span))?;
            items.push(value);
        }
        Ok(Flow::Next)
    }

    #[cold]
    fn raise(&mut self, exception: &Expr, span: Span) -> Result<Error> {
        let exception = self.eval(exception)?;
        let text = self.display(&exception)?;
        self.thrown = Some(exception);
        Ok(Error::new(format!("the model threw {text}"))
            .at(span)
            .hint("remove the cause, or handle it with `try` and `catch`"))
    }

    #[inline(never)]
    fn attempt(&mut self, attempt: &Try) -> Result<Flow> {
        self.thrown = None;
        let mut outcome = self.execute(&attempt.body);
        let class = self
            .thrown
            .as_ref()
            .and_then(|thrown| self.class_of(thrown));
        if let Some(class) = class.filter(|_| outcome.is_err()) {
            let program = self.program;
            let mut catches = attempt.catches.iter();
            if let Some((_, slot, body)) =
                catches.find(|catch| catch.0.iter().any(|&of| program.is_subtype(class, of)))
            {
                let thrown = self.thrown.take().unwrap_or_default();
                self.set_local(*slot, thrown);
                outcome = self.execute(body);
            }
        }
        // A limit or an interruption must not be held up, or undone, by `finally`.
        if outcome.is_err() && self.thrown.is_none() {
            return outcome;
        }
        let waiting = (std::mem::take(&mut self.returned), self.thrown.take());
        let flow = self.execute(&attempt.finally)?;
        if flow != Flow::Next {
            return Ok(flow);
        }
        (self.returned, self.thrown) = waiting;
        outcome
    }
}

/// The flow after the statement with this label.
#[inline]
pub(crate) fn leave(flow: Flow, label: Label) -> Flow {
    if flow == Flow::Break(label) {
        Flow::Next
    } else {
        flow
    }
}
