//! The methods of `Node`, and the cloning of nodes and subgraphs.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::receiver;
use crate::base::error::Result;
use crate::xl::compile::{Effect, Usage};
use crate::xl::graph::{EdgeBits, EdgeDirection, flag};
use crate::xl::grow::Run;
use crate::xl::grow::eval::native::{Native, NativeClass, class, named};
use crate::xl::value::{NodeId, Value};

pub(super) const CLASSES: &[NativeClass] = &[
    class(&named("Library"), Usage::Imported, FUNCTIONS),
    class(&named("Node"), Usage::Plain, NODE_METHODS),
];

const FUNCTIONS: &[Native] = &[
    Native::new(
        "static Node cloneSubgraph(Node)",
        Effect::QueriesGraph,
        clone_subgraph,
    ),
    Native::pure("static Node cloneNode(Node)", clone_node),
];

const NODE_METHODS: &[Native] = &[
    Native::pure("Node getFirst(int)", |run, a| {
        let mask = EdgeBits(a[1].int() as u32);
        if mask.intersects(EdgeBits::DRAWN) {
            run.record_effect(Effect::QueriesGraph, run.span);
        }
        neighbour(run, a, EdgeDirection::Out, mask)
    }),
    Native::new("Node getSuccessor()", Effect::QueriesGraph, |run, a| {
        neighbour(run, a, EdgeDirection::Out, EdgeBits::SUCCESSOR)
    }),
    Native::new("Node getBranch()", Effect::QueriesGraph, |run, a| {
        neighbour(run, a, EdgeDirection::Out, EdgeBits::BRANCH)
    }),
    Native::new("Node getPredecessor()", Effect::QueriesGraph, |run, a| {
        neighbour(run, a, EdgeDirection::In, EdgeBits::SUCCESSOR)
    }),
    Native::new("Node getParent()", Effect::QueriesGraph, |run, a| {
        neighbour(run, a, EdgeDirection::In, EdgeBits::DRAWN)
    }),
    Native::new("Node getAxisParent()", Effect::QueriesGraph, axis_parent),
    Native::new(
        "Node findAdjacent(boolean, boolean, int)",
        Effect::QueriesGraph,
        |run, a| {
            let directions = [(EdgeDirection::In, &a[1]), (EdgeDirection::Out, &a[2])];
            let mut wanted = directions
                .into_iter()
                .filter(|(_, is_wanted)| is_wanted.is_true());
            let found = wanted.find_map(|(direction, _)| {
                run.graph
                    .neighbour(a[0].node()?, direction, EdgeBits(a[3].int() as u32))
            });
            Ok(found.map_or(Value::Null, Value::Node))
        },
    ),
    Native::new("long getId()", Effect::Identity, |run, a| {
        Ok(Value::Long(run.graph.serial(receiver(a)?).into()))
    }),
    Native::pure("String getName()", |run, a| {
        Ok(run.graph.name(receiver(a)?))
    }),
    Native::new("void setName(String)", Effect::Mutates, |run, a| {
        run.graph.set_name(receiver(a)?, a[1].clone());
        Ok(Value::Null)
    }),
    Native::pure("int getLayer()", |run, a| {
        Ok(flags(run, receiver(a)?, flag::LAYER))
    }),
    // `setLayer` and `setMark` move nothing, so they need not advance the layout revision.
    Native::pure("void setLayer(int)", |run, a| {
        set_flags(run, receiver(a)?, flag::LAYER, a[1].int())
    }),
    Native::pure("boolean isMark()", |run, a| {
        Ok(Value::Bool(
            run.graph.has_any_flag(receiver(a)?, flag::MARK),
        ))
    }),
    Native::pure("void setMark(boolean)", |run, a| {
        set_flags(run, receiver(a)?, flag::MARK, a[1].is_true().into())
    }),
    Native::pure("Node clone(boolean)", clone_node),
];

fn neighbour(
    run: &Run<'_, '_>,
    arguments: &[Value],
    direction: EdgeDirection,
    mask: EdgeBits,
) -> Result<Value> {
    Ok(run
        .graph
        .neighbour(receiver(arguments)?, direction, mask)
        .map_or(Value::Null, Value::Node))
}

/// The node that bears the branch on which this one lies.
fn axis_parent(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let graph = &run.graph;
    let before = |&node: &NodeId| graph.neighbour(node, EdgeDirection::In, EdgeBits::SUCCESSOR);
    let axis = std::iter::successors(Some(receiver(arguments)?), before);
    let bearer = axis
        .take(graph.id_bound())
        .find_map(|node| graph.neighbour(node, EdgeDirection::In, EdgeBits::BRANCH));
    Ok(bearer.map_or(Value::Null, Value::Node))
}

fn flags(run: &Run<'_, '_>, node: NodeId, mask: u16) -> Value {
    Value::Int(((run.graph.flags(node) & mask) >> mask.trailing_zeros()).into())
}

fn set_flags(run: &mut Run<'_, '_>, node: NodeId, mask: u16, value: i32) -> Result<Value> {
    run.record_field_write(node, usize::MAX, run.span);
    run.graph.clear_flags(node, mask);
    run.graph
        .set_flags(node, ((value as u16) << mask.trailing_zeros()) & mask);
    Ok(Value::Null)
}

fn clone_node(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    run.check_node_limit()?;
    Ok(arguments[0]
        .node()
        .map_or(Value::Null, |node| Value::Node(run.graph.duplicate(node))))
}

/// Copies the subgraph that is reachable from a node.
fn clone_subgraph(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let Some(start) = arguments[0].node() else {
        return Ok(Value::Null);
    };
    let mut copies = FxHashMap::default();
    let (mut order, mut stack) = (Vec::new(), vec![start]);
    while let Some(node) = stack.pop() {
        if let Entry::Vacant(copy) = copies.entry(node) {
            run.check_node_limit()?;
            copy.insert(run.graph.duplicate(node));
            order.push(node);
            let first = stack.len();
            stack.extend(run.graph.edges(node).map(|(_, child)| child));
            stack[first..].reverse();
        }
    }
    for node in order {
        for (bits, child) in run.graph.edges(node).collect::<Vec<_>>() {
            run.graph.connect(copies[&node], copies[&child], bits);
        }
    }
    Ok(Value::Node(copies[&start]))
}
