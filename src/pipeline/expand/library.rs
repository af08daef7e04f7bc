//! Calls to modules of the embedded library. As for built-ins, an error in such a call is reported
//! at the call site in the user's scene.

use rustc_hash::FxHashSet;

use super::Expander;
use super::share::Substructure;
use crate::base::error::{Diagnostic, Error, Result, Span};
use crate::nodes::{TreeRow, magnitude};
use crate::xl::value::{ClassId, NodeId};

impl Expander<'_, '_> {
    /// Draws a node whose instantiation rule is that of the library's `module`.
    pub(super) fn call_library(&mut self, node: NodeId, module: ClassId) -> Result<()> {
        let span = self.machine.graph().span(node);
        if self.state.is_in_library(span) {
            return self.expand_substructure(Substructure::Rule(node));
        }
        self.check_arguments(node, module)
            .map_err(|error| self.with_row(error))?;
        self.expand_substructure(Substructure::Rule(node))
            .map_err(|error| self.at_call_site(error, span))?;
        let dependency = self.state.scope.dependency;
        if let Some(mut dependency) =
            dependency.filter(|dependency| self.state.is_in_library(dependency.span))
        {
            dependency.span = span;
            self.state.scope.dependency = Some(dependency);
        }
        Ok(())
    }

    /// Rejects numeric arguments that are not valid magnitudes. Every number that the library takes
    /// is an age, a size, a count or a probability.
    fn check_arguments(&mut self, node: NodeId, module: ClassId) -> Result<()> {
        let class = self.machine.program().class(module);
        let (fields, span) = (
            self.machine.graph().fields(node),
            self.machine.graph().span(node),
        );
        for &parameter in &class.parameters {
            let name = &class.field_names[parameter];
            // A `crowding` of -1 stands for none.
            if let Some(number) = fields[parameter].number().filter(|_| &**name != "crowding") {
                magnitude(number, name)?;
                // One warning for each place in the text, however many copies it makes.
                if let Some(warning) = implausible_size(name, number)
                    && self
                        .state
                        .cache
                        .of::<ImplausibleSizes>()
                        .0
                        .insert((span, parameter))
                {
                    self.machine.job().warn(warning.at(span));
                }
            }
        }
        Ok(())
    }

    /// Adds to `error` the row of the tree list that placed the copy, if there is one.
    fn with_row(&mut self, error: Error) -> Error {
        let variables = &self.state.turtle.variables;
        let Some(tree) = TreeRow::find(|variable| variables[variable as usize]) else {
            return error;
        };
        let row = tree.list(&mut self.state.cache).describe_rows(&[tree.row]);
        map_diagnostics(error, |diagnostic| {
            diagnostic.message = format!("for {row} of the tree list, {}", diagnostic.message);
        })
    }

    /// Moves the diagnostics that point into the library's source to `span`.
    fn at_call_site(&self, error: Error, span: Span) -> Error {
        map_diagnostics(error, |diagnostic| {
            if diagnostic
                .span
                .is_some_and(|own| self.state.is_in_library(own))
            {
                diagnostic.span = Some(span);
            }
        })
    }
}

/// The calls and parameters that have been warned of.
#[derive(Default)]
struct ImplausibleSizes(FxHashSet<(Span, usize)>);

/// The warning for a size that no plant has, which suggests the unit that was meant.
fn implausible_size(parameter: &str, size: f64) -> Option<Diagnostic> {
    let (unit, meant, factor) = match (parameter, size) {
        ("dbh", f64::MIN_POSITIVE..1.0) => ("cm", "metres", 100.0),
        ("dbh", 1200.0..) => ("cm", "millimetres", 0.1),
        ("height", 120.0..) | ("crown", 70.0..) => ("m", "centimetres", 0.01),
        _ => return None,
    };
    let (given, converted) = (size as f32, (size * factor) as f32);
    let warning = Diagnostic::new(format!(
        "`{parameter}` is {given} {unit} here, which is no size of a tree"
    ));
    Some(warning.hint(format!(
        "its unit is {unit}: if this is in {meant}, write {converted}"
    )))
}

fn map_diagnostics(error: Error, change: impl FnMut(&mut Diagnostic)) -> Error {
    if error.is_cancelled() {
        return error;
    }
    let mut diagnostics = error.diagnostics().to_vec();
    diagnostics.iter_mut().for_each(change);
    Error::from_diagnostics(diagnostics)
}
