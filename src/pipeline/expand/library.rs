//! Makes a module of the library answer as a built-in does: at the scene's own line.

use super::Expander;
use super::share::Part;
use crate::base::error::{Diagnostic, Error, Result, Span};
use crate::nodes::{TreeRow, magnitude};
use crate::xl::value::{ClassId, NodeId};

impl Expander<'_, '_> {
    /// Draws a node whose instantiation rule is that of the library's `module`.
    pub(super) fn call_library(&mut self, node: NodeId, module: ClassId) -> Result<()> {
        let span = self.machine.graph().span(node);
        if self.state.is_in_library(span) {
            return self.share(Part::Rule(node));
        }
        self.check_arguments(node, module)
            .map_err(|error| self.with_row(error))?;
        self.share(Part::Rule(node))
            .map_err(|error| self.brought_out(error, span))?;
        let cause = self.state.scope.cause;
        if let Some(mut cause) = cause.filter(|cause| self.state.is_in_library(cause.span)) {
            cause.span = span;
            self.state.scope.cause = Some(cause);
        }
        Ok(())
    }

    /// Every number that the library takes is an age, a size, a count or a probability.
    fn check_arguments(&self, node: NodeId, module: ClassId) -> Result<()> {
        let class = self.machine.program().class(module);
        let fields = self.machine.graph().fields(node);
        for &parameter in &class.parameters {
            if let Some(number) = fields[parameter].number() {
                magnitude(number, &class.field_names[parameter])?;
            }
        }
        Ok(())
    }

    /// Names the row of the tree list that placed the copy, if one did.
    fn with_row(&mut self, error: Error) -> Error {
        let variables = &self.state.turtle.variables;
        let Some(tree) = TreeRow::find(|variable| variables[variable as usize]) else {
            return error;
        };
        let row = tree.list(&mut self.state.cache).cite(&[tree.row]);
        reworded(error, |fault| {
            fault.message = format!("for {row} of the tree list, {}", fault.message);
        })
    }

    /// Moves the faults that lie in the library's text to `span`.
    fn brought_out(&self, error: Error, span: Span) -> Error {
        reworded(error, |fault| {
            if fault.span.is_some_and(|own| self.state.is_in_library(own)) {
                fault.span = Some(span);
            }
        })
    }
}

fn reworded(error: Error, change: impl FnMut(&mut Diagnostic)) -> Error {
    if error.is_cancelled() {
        return error;
    }
    let mut faults = error.diagnostics().to_vec();
    faults.iter_mut().for_each(change);
    Error::of(faults)
}
