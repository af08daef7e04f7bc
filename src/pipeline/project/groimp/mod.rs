//! Imports GroIMP projects, zipped (`.gsz`) or not (`.gs`). Content made in GroIMP's GUI (shaders,
//! placed objects and the view) is translated into an extra XL source file, so that no later stage
//! knows about projects.

mod archive;
mod notation;
mod registry;
mod saved;
mod translate;
mod view;
mod xml;

use std::path::Path;

use super::{Project, sources};
use crate::base::error::{Error, Result};
use crate::base::files::Files;
use crate::base::job::Job;
use crate::xl::syntax::ast;
pub(crate) use archive::unpack;
use registry::Registry;
use saved::SavedGraph;

/// The name of the generated source file.
const SAVED: &str = "SavedProject";

/// Opens a project from its `.gs` file, `index`. Diagnostics show its file names under the path
/// `shown`.
pub(crate) fn open(files: Files, index: &str, shown: &Path, job: &Job) -> Result<Project> {
    let registry = xml::read(&files, index, job, Registry::read)?;
    let mut units = parse_sources(&registry, &files, shown, job)?;
    let graph = match &registry.graph {
        Some(name) if files.exists(name) => xml::read(&files, name, job, SavedGraph::read)?,
        _ => SavedGraph::default(),
    };
    let text = translate::to_source(&registry, &graph, job)?;
    let name = shown.join(format!("{SAVED}.rgg"));
    let saved = sources::parse(&name.display().to_string(), &text, job)?;
    if units.is_empty() {
        units.push(ast::Unit::default());
    }
    // Move the main file to the front: the first with `init`, or else with `run`. The others hold
    // modules and parameters.
    let main =
        ["init", "run"].map(|name| units.iter().position(|unit| method(unit, name).is_some()));
    units[..=main[0].or(main[1]).unwrap_or(0)].rotate_right(1);
    chain_init_methods(&mut units, job)?;
    units.push(saved);
    Ok(Project { units, files })
}

fn parse_sources(
    registry: &Registry,
    files: &Files,
    shown: &Path,
    job: &Job,
) -> Result<Vec<ast::Unit>> {
    let mut units = Vec::new();
    let mut diagnostics = Vec::new();
    for name in &registry.sources {
        job.checkpoint()?;
        let shown = shown.join(name).display().to_string();
        match sources::read(files, name, job).and_then(|text| sources::parse(&shown, &text, job)) {
            Ok(unit) => units.push(unit),
            Err(error) => diagnostics.extend_from_slice(error.diagnostics()),
        }
    }
    if diagnostics.is_empty() {
        Ok(units)
    } else {
        Err(Error::from_diagnostics(diagnostics))
    }
}

/// The member index of the parameterless method `name`.
fn method(unit: &ast::Unit, name: &str) -> Option<usize> {
    unit.members.iter().position(|member| match &member.kind {
        ast::MemberKind::Method(method) => method.name.text == name && method.parameters.is_empty(),
        _ => false,
    })
}

/// Prepends calls to the main file's `init`: one that places the saved scene, then each other
/// file's `init`.
fn chain_init_methods(units: &mut [ast::Unit], job: &Job) -> Result<()> {
    let mut calls = format!("{SAVED}.placeSavedScene();");
    let parse = |text: String| sources::parse("the start of the project", &text, job);
    for (number, unit) in units.iter_mut().enumerate().skip(1) {
        if method(unit, "init").is_some() {
            // Call through an alias: the file's name may not be an identifier, or may clash with a
            // built-in.
            let alias = format!("initOfFile{number}");
            let mut added = parse(format!("static void {alias}() {{ init(); }}"))?;
            unit.members.append(&mut added.members);
            calls += &format!(" {alias}();");
        }
    }
    let mut generated_init = parse(format!("protected void init() {{ {calls} }}"))?;
    let main = &mut units[0];
    match method(main, "init") {
        Some(index) => {
            if let (Some(own), Some(start)) = (
                body(&mut main.members[index]),
                body(&mut generated_init.members[0]),
            ) {
                own.splice(..0, start.drain(..));
            }
        }
        None => main.members.append(&mut generated_init.members),
    }
    Ok(())
}

fn body(member: &mut ast::Member) -> Option<&mut Vec<ast::Stmt>> {
    match &mut member.kind {
        ast::MemberKind::Method(method) => Some(&mut method.body.as_mut()?.statements),
        _ => None,
    }
}
