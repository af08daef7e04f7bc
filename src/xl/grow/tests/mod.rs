//! Tests of the language, from a scene's text to what it prints and grows.

mod errors;
mod generated;
mod java;
mod queries;
mod rules;
mod sharing;

use std::sync::{Arc, Mutex};

use super::{Growth, Machine, grow, natives};
use crate::base::error::Result;
use crate::base::files::Files;
use crate::base::job::{Job, Listener};
use crate::base::sync::lock;
use crate::nodes::BUILT_INS;
use crate::pipeline::sense::Sensorium;
use crate::xl::compile::{Sources, compile};
use crate::xl::syntax;

/// Gathers what a model prints, and the warnings.
#[derive(Clone, Default)]
struct Log(Arc<Mutex<String>>);

impl Listener for Log {
    fn warning(&self, text: &str) {
        lock(&self.0).push_str(text);
    }

    fn print(&self, text: &str) {
        lock(&self.0).push_str(text);
    }
}

fn with_machine<T>(
    text: &str,
    growth: &Growth,
    job: &Job,
    look: impl FnOnce(&Machine<'_>) -> T,
) -> Result<T> {
    let units = [syntax::parse(
        text,
        job.sources.add("scene.rgg", text),
        job,
    )?];
    let built_ins: Vec<_> = BUILT_INS.iter().map(|it| it.declaration).collect();
    let sources = Sources {
        units: &units,
        library: &[],
        built_ins: &built_ins,
        natives: &natives(),
        overrides: &[],
    };
    let program = compile(&sources, job)?;
    let (files, senses) = (Files::default(), Sensorium::default());
    Ok(look(&grow(&program, growth, &files, job, &senses)?))
}

fn steps(count: u64) -> Growth {
    Growth {
        steps: Some(count),
        ..Growth::default()
    }
}

fn printed(machine: &Machine<'_>) -> String {
    let mut text = Vec::new();
    machine.print_graph(&mut text).unwrap();
    String::from_utf8(text).unwrap().trim_end().to_owned()
}

/// The graph after so many steps of the general engine, and what the model printed.
#[track_caller]
fn outcome(text: &str, count: u64) -> (String, String) {
    let log = Log::default();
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

/// The values of expressions, as text, in a scene with these declarations.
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

/// The report of a scene that must fail.
#[track_caller]
fn failure(text: &str) -> String {
    let job = Job::default();
    job.describe(&with_machine(text, &steps(1), &job, printed).unwrap_err())
}
