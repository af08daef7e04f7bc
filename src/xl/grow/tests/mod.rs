//! Tests of the language, from a scene's text to what it prints and grows.

mod errors;
mod generated;
mod java;
mod queries;
mod rules;
mod sharing;

use std::sync::{Arc, Mutex};

use super::{GrowthSettings, Machine, grow, natives};
use crate::base::error::Result;
use crate::base::files::Files;
use crate::base::job::{Job, Listener};
use crate::base::sync::lock;
use crate::nodes::BUILT_INS;
use crate::pipeline::sense::SceneQueries;
use crate::xl::compile::{CompileInput, compile};
use crate::xl::syntax;

/// Collects a model's printed output and warnings.
#[derive(Clone, Default)]
struct CapturedOutput(Arc<Mutex<String>>);

impl Listener for CapturedOutput {
    fn warning(&self, text: &str) {
        lock(&self.0).push_str(text);
    }

    fn print(&self, text: &str) {
        lock(&self.0).push_str(text);
    }
}

fn with_machine<T>(
    text: &str,
    settings: &GrowthSettings,
    job: &Job,
    inspect: impl FnOnce(&Machine<'_>) -> T,
) -> Result<T> {
    let units = [syntax::parse(
        text,
        job.sources.add("scene.rgg", text),
        job,
    )?];
    let built_ins: Vec<_> = BUILT_INS.iter().map(|it| it.declaration).collect();
    let input = CompileInput {
        units: &units,
        library: &[],
        built_ins: &built_ins,
        natives: &natives(),
        overrides: &[],
    };
    let program = compile(&input, job)?;
    let (files, senses) = (Files::default(), SceneQueries::default());
    Ok(inspect(&grow(&program, settings, &files, job, &senses)?))
}

fn steps(count: u64) -> GrowthSettings {
    GrowthSettings {
        steps: Some(count),
        ..GrowthSettings::default()
    }
}

fn printed(machine: &Machine<'_>) -> String {
    let mut text = Vec::new();
    machine.print_graph(&mut text).unwrap();
    String::from_utf8(text).unwrap().trim_end().to_owned()
}

/// The graph after `count` steps of the general engine, and the model's printed output.
#[track_caller]
fn outcome(text: &str, count: u64) -> (String, String) {
    let log = CapturedOutput::default();
    let job = Job::new(log.clone());
    match with_machine(text, &steps(count), &job, printed) {
        Ok(graph) => (graph, lock(&log.0).trim_end().to_owned()),
        Err(error) => panic!("{}", job.describe(&error)),
    }
}

#[track_caller]
fn graph(text: &str, count: u64) -> String {
    outcome(text, count).0
}

/// Asserts that each expression prints as expected, in a scene with these declarations.
#[track_caller]
fn assert_values(declarations: &str, cases: &[(&str, &str)]) {
    let calls: String = cases
        .iter()
        .map(|(expr, _)| format!("println(\"\" + ({expr}));\n"))
        .collect();
    let log = outcome(
        &format!("{declarations}\npublic void run() {{\n{calls}}}"),
        1,
    )
    .1;
    let lines: Vec<&str> = log.lines().collect();
    assert_eq!(lines.len(), cases.len(), "{log}");
    for ((expr, expected), found) in cases.iter().zip(lines) {
        assert_eq!(found, *expected, "{expr}");
    }
}

/// The error report of a scene that must fail.
#[track_caller]
fn failure(text: &str) -> String {
    let job = Job::default();
    job.describe(&with_machine(text, &steps(1), &job, printed).unwrap_err())
}
