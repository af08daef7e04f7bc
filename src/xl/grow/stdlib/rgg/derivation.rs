//! Native functions on the whole graph: `derive`, derivation modes and interpretive rules.

use crate::base::error::Result;
use crate::xl::compile::{Effect, Usage, mode};
use crate::xl::grow::Run;
use crate::xl::grow::eval::native::{Native, NativeClass, class, named};
use crate::xl::value::Value;

pub(super) const CLASSES: &[NativeClass] = &[
    class(&named("Library"), Usage::Imported, FUNCTIONS),
    class(
        &named("RGGGraph"),
        Usage::Plain,
        &[
            Native::new("void derive()", Effect::Rewrites, derive),
            Native::new("void setDerivationMode(int)", Effect::Writes, set_mode),
            Native::new("int getDerivationMode()", Effect::Reads, |run, _| {
                Ok(Value::Int(run.mode))
            }),
            Native::new(
                "void allowNoninjectiveMatchesByDefault(boolean)",
                Effect::Writes,
                allow_noninjective,
            ),
            Native::new(
                "void removeInterpretiveNodesOnDerivation()",
                Effect::Writes,
                remove_interpretation,
            ),
            Native::new("Node getRoot()", Effect::QueriesGraph, root),
            Native::new(
                "Node getNodeForName(String)",
                Effect::QueriesGraph,
                node_named,
            ),
        ],
    ),
];

const FUNCTIONS: &[Native] = &[
    Native::new("static void derive()", Effect::Rewrites, derive),
    Native::new("static void apply()", Effect::Rewrites, derive),
    Native::new(
        "static void setDerivationMode(int)",
        Effect::Writes,
        set_mode,
    ),
    Native::new("static int getDerivationMode()", Effect::Reads, |run, _| {
        Ok(Value::Int(run.mode))
    }),
    Native::new(
        "static void allowNoninjectiveMatchesByDefault(boolean)",
        Effect::Writes,
        allow_noninjective,
    ),
    Native::new(
        "static void applyInterpretation()",
        Effect::Writes,
        interpret,
    ),
    Native::new(
        "static void removeInterpretiveNodes()",
        Effect::Writes,
        remove_interpretation,
    ),
    Native::pure("static RGGGraph rggGraph()", |run, _| {
        run.make("RGGGraph", &[])
    }),
    Native::pure("static RGGGraph graph()", |run, _| {
        run.make("RGGGraph", &[])
    }),
    Native::new("static Node getRoot()", Effect::QueriesGraph, root),
];

fn derive(run: &mut Run<'_, '_>, _: &[Value]) -> Result<Value> {
    run.derive_at(run.span).map(|()| Value::Null)
}

fn set_mode(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    run.mode = arguments.last().map_or(mode::DEFAULT, Value::int);
    Ok(Value::Null)
}

fn allow_noninjective(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    run.is_injective = !arguments.last().is_some_and(Value::is_true);
    Ok(Value::Null)
}

fn remove_interpretation(run: &mut Run<'_, '_>, _: &[Value]) -> Result<Value> {
    run.check_can_rewrite(run.span)?;
    run.remove_interpretation();
    Ok(Value::Null)
}

fn interpret(run: &mut Run<'_, '_>, _: &[Value]) -> Result<Value> {
    run.derive_at(run.span)?;
    run.remove_interpretation();
    run.derive_now()?;
    let Some(rules) = run.program.entry_point("interpret") else {
        return Ok(Value::Null);
    };
    let outer = std::mem::replace(&mut run.mode, mode::DEFAULT | mode::INTERPRETIVE);
    let outcome = run
        .call_function(rules.function, &[])
        .and_then(|_| run.derive_now());
    run.mode = outer;
    outcome.map(|()| Value::Null)
}

fn root(run: &mut Run<'_, '_>, _: &[Value]) -> Result<Value> {
    Ok(Value::Node(run.graph.root()))
}

fn node_named(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    Ok(run
        .graph
        .node_named(&arguments[1])
        .map_or(Value::Null, Value::Node))
}
