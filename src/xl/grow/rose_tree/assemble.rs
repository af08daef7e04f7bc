//! Turns a rose tree into a graph in shared form.

use super::Token;
use super::stretch::{Part, RoseTree, Stretch};
use crate::base::error::Result;
use crate::base::limits::Limit;
use crate::xl::graph::{EdgeBits, GROUP, Graph, HOLDER, OriginId};
use crate::xl::grow::Machine;
use crate::xl::value::{NodeId, Value};

/// A stretch of up to this many nodes is cheaper to repeat than to refer to.
const SMALL: u64 = 3;

/// Gives the graph, and the bodies of its groups, inner ones first, each with how many nodes it
/// stands for.
pub(super) fn assemble(
    machine: &Machine<'_>,
    tree: &RoseTree,
) -> Result<(Graph, Vec<(NodeId, u64)>)> {
    let mut graph = Graph::new(machine.program().origins.clone());
    let mut holders = vec![None; tree.stretches.len()];
    let mut bodies = Vec::new();
    for (index, stretch) in tree.stretches.iter().enumerate().rev() {
        let holder = match index {
            0 => graph.root(),
            _ if stretch.uses > 1 && stretch.nodes > SMALL => {
                graph.add(HOLDER, &[], OriginId::default())
            }
            _ => continue,
        };
        machine.job().checkpoint()?;
        machine.job().limits.check(Limit::Nodes, graph.weight())?;
        build(&mut graph, tree, &holders, stretch, holder);
        holders[index] = Some(holder);
        bodies.extend((index > 0).then_some((holder, stretch.nodes)));
    }
    graph.admit_all();
    Ok((graph, bodies))
}

/// Hangs a stretch on a holder. Its parts that have no holder of their own are written out.
fn build(
    graph: &mut Graph,
    tree: &RoseTree,
    holders: &[Option<NodeId>],
    stretch: &Stretch,
    holder: NodeId,
) {
    let mut open = vec![stretch.tokens.clone()];
    // Where the next node attaches and by what edge, and the same for each bracket around here.
    let mut tip = (holder, EdgeBits::SUCCESSOR);
    let mut stems = Vec::new();
    while let Some(tokens) = open.last_mut() {
        let Some(token) = tokens.next().map(|index| tree.tokens[index]) else {
            open.pop();
            continue;
        };
        let node = match token {
            Token::Open(bits) => {
                stems.push(tip);
                tip.1 = bits;
                continue;
            }
            Token::Close => {
                tip = stems.pop().unwrap_or(tip);
                continue;
            }
            Token::Node(Part::Leaf(symbol)) => tree.symbols.get(symbol).add_to(graph),
            Token::Node(Part::Stretch(index)) => {
                match (&tree.stretches[index as usize], holders[index as usize]) {
                    (
                        Stretch {
                            only: Some(symbol), ..
                        },
                        _,
                    ) => tree.symbols.get(*symbol).add_to(graph),
                    (_, Some(body)) => graph.add(GROUP, &[Value::Node(body)], OriginId::default()),
                    (inner, None) => {
                        open.extend((inner.nodes > 0).then(|| inner.tokens.clone()));
                        continue;
                    }
                }
            }
        };
        graph.attach(tip.0, node, tip.1);
        tip = (node, EdgeBits::SUCCESSOR);
    }
}
