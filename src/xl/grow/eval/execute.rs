//! Statement execution and control flow: loops, `switch`, `try` and `throw`.

use super::run::Flow;
use crate::base::error::{Error, Result, Span};
use crate::base::job::with_stack;
use crate::base::limits::Limit;
use crate::xl::compile::ir::{Expr, JumpLabel, Loop, Slot, Stmt, Switch, Try};
use crate::xl::grow::Run;
use crate::xl::value::Value;

impl Run<'_, '_> {
    #[inline]
    pub(crate) fn execute_block(&mut self, statements: &[Stmt]) -> Result<Flow> {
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
            Stmt::Empty => Ok(Flow::Next),
            Stmt::Expr(Expr::SetLocal(slot, value)) => {
                let value = self.eval(value)?;
                self.set_local(*slot, value);
                Ok(Flow::Next)
            }
            Stmt::Expr(expr) => self.eval(expr).map(|_| Flow::Next),
            Stmt::Block(statements) => self.execute_block(statements),
            Stmt::If(condition, branches) => {
                let chosen = usize::from(!self.eval_condition(condition)?);
                self.execute(&branches[chosen])
            }
            Stmt::Produce(step) => self.produce(step),
            Stmt::Loop(loop_statement) => self.execute_loop(loop_statement),
            Stmt::ForEach(label, steps, body) => {
                let flow = self.search(steps, &mut |run| {
                    let flow = run.execute(body)?;
                    Ok(if flow == Flow::Continue(*label) {
                        Flow::Next
                    } else {
                        flow
                    })
                })?;
                Ok(catch_break(flow, *label))
            }
            Stmt::Switch(switch) => self.switch(switch),
            Stmt::Labelled(label, body) => Ok(catch_break(self.execute(body)?, *label)),
            Stmt::Break(label) => Ok(Flow::Break(*label)),
            Stmt::Continue(label) => Ok(Flow::Continue(*label)),
            Stmt::Return(value) => {
                self.return_value = self.eval(value)?;
                Ok(Flow::Return)
            }
            Stmt::Yield(values, value, span) => self.execute_yield(*values, value, *span),
            Stmt::Throw(exception, span) => Err(self.execute_throw(exception, *span)?),
            Stmt::Try(try_statement) => self.try_statement(try_statement),
            Stmt::Rule(rule) => self.rule(rule),
            Stmt::MakeGraph(body) => self.make_graph(body),
            Stmt::StackCheck(inner) => with_stack(|| self.execute(&inner.0)),
        }
    }

    #[inline(never)]
    fn execute_loop(&mut self, loop_statement: &Loop) -> Result<Flow> {
        let holds = |run: &mut Self, condition: &Option<Expr>| {
            condition
                .as_ref()
                .map_or(Ok(true), |it| run.eval_condition(it))
        };
        while holds(self, &loop_statement.pre_test)? {
            self.tick().map_err(|error| error.at(loop_statement.span))?;
            let flow = self.execute(&loop_statement.body)?;
            if flow != Flow::Next && flow != Flow::Continue(loop_statement.label) {
                return Ok(catch_break(flow, loop_statement.label));
            }
            self.execute_block(&loop_statement.update)?;
            if !holds(self, &loop_statement.post_test)? {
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
            if self.eval(case)?.xl_eq(&value) {
                entry = *index;
                break;
            }
        }
        Ok(catch_break(
            self.execute_block(&switch.body[entry..])?,
            switch.label,
        ))
    }

    /// Generators are eager: `yield` appends to the array in the local variable `values`.
    #[inline(never)]
    fn execute_yield(&mut self, values: Slot, value: &Expr, span: Span) -> Result<Flow> {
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
    fn execute_throw(&mut self, exception: &Expr, span: Span) -> Result<Error> {
        let exception = self.eval(exception)?;
        let text = self.display(&exception)?;
        self.thrown = Some(exception);
        Ok(Error::new(format!("the model threw {text}"))
            .at(span)
            .hint("remove the cause, or handle it with `try` and `catch`"))
    }

    #[inline(never)]
    fn try_statement(&mut self, try_statement: &Try) -> Result<Flow> {
        self.thrown = None;
        let mut outcome = self.execute(&try_statement.body);
        let class = self
            .thrown
            .as_ref()
            .and_then(|thrown| self.class_of(thrown));
        if let Some(class) = class.filter(|_| outcome.is_err()) {
            let program = self.program;
            let mut catches = try_statement.catches.iter();
            if let Some((_, slot, body)) =
                catches.find(|catch| catch.0.iter().any(|&of| program.is_subtype(class, of)))
            {
                let thrown = self.thrown.take().unwrap_or_default();
                self.set_local(*slot, thrown);
                outcome = self.execute(body);
            }
        }
        // `finally` must not delay or swallow an uncatchable error, such as a limit or an
        // interrupt.
        if outcome.is_err() && self.thrown.is_none() {
            return outcome;
        }
        let saved = (std::mem::take(&mut self.return_value), self.thrown.take());
        let flow = self.execute(&try_statement.finally)?;
        if flow != Flow::Next {
            return Ok(flow);
        }
        (self.return_value, self.thrown) = saved;
        outcome
    }
}

/// The flow after the statement labelled `label`: a `break` to that label ends here.
#[inline]
pub(crate) fn catch_break(flow: Flow, label: JumpLabel) -> Flow {
    if flow == Flow::Break(label) {
        Flow::Next
    } else {
        flow
    }
}
