//! The warning that explains why a scene draws nothing.

use crate::base::error::Diagnostic;
use crate::xl::graph::EdgeBits;
use crate::xl::grow::Machine;
use crate::xl::value::NodeId;

/// The maximum number of types that the warning names.
const MAX_NAMES: usize = 6;
/// The maximum number of nodes that are searched for an undrawn edge.
const MAX_NODES: usize = 10_000;

/// `counts` gives, by type, the number of nodes that the turtle reached.
pub(super) fn explain(machine: &Machine<'_>, counts: &[(String, u128)]) -> Diagnostic {
    let warning = |why: &str| Diagnostic::new(format!("the scene draws nothing: {why}"));
    let names: Vec<&str> = counts
        .iter()
        .map(|(name, _)| name.as_str())
        .take(MAX_NAMES)
        .collect();
    if names.is_empty() {
        return warning("its rules left the graph empty")
            .hint("a rule whose right side makes nothing deletes its match");
    }
    if names == ["Axiom"] {
        return warning("no rule has replaced Axiom")
            .hint("start with a rule such as `Axiom ==> F(1);`, and run at least one step");
    }
    let graph = machine.graph();
    let nodes = (0..graph.id_bound().min(MAX_NODES) as u32).map(NodeId);
    let has_undrawn_edge = |node: &NodeId| {
        graph.is_live(*node)
            && graph
                .edges(*node)
                .any(|(bits, _)| !bits.intersects(EdgeBits::DRAWN))
    };
    if let Some(node) = nodes.clone().find(has_undrawn_edge) {
        return warning("nothing with a shape is placed from behind this node's edges")
            .at(graph.span(node))
            .hint("only a component that places at least one copy, or getFirst, draws what is behind such an edge");
    }
    let warning = warning(&format!("its nodes ({}) have no shape", names.join(", ")))
        .hint("give a module a shape, as in `module A extends Sphere(0.1);` or `module A ==> F(1);`, or run more --steps");
    let program = machine.program();
    let declared = names
        .iter()
        .find_map(|name| program.class(program.class_named(name)?).span);
    match declared {
        Some(span) => warning.at(span),
        None => warning,
    }
}
