//! Converts a rose tree to a graph in shared form, in which repeated subwords are groups.

use super::TreeToken;
use super::subwords::{RoseChild, RoseTree, Subword};
use crate::base::error::Result;
use crate::base::limits::Limit;
use crate::xl::graph::{EdgeBits, GROUP, Graph, HOLDER, OriginId};
use crate::xl::grow::Machine;
use crate::xl::value::{NodeId, Value};

/// A subword of up to this many nodes is cheaper to inline than to share as a group.
const MAX_INLINED_NODES: u64 = 3;

/// Builds the graph. Also returns each group's body with the number of nodes that it stands for,
/// inner groups first.
pub(super) fn assemble(
    machine: &Machine<'_>,
    tree: &RoseTree,
) -> Result<(Graph, Vec<(NodeId, u64)>)> {
    let mut graph = Graph::new(machine.program().origins.clone());
    let mut holders = vec![None; tree.subwords.len()];
    let mut bodies = Vec::new();
    for (index, subword) in tree.subwords.iter().enumerate().rev() {
        let holder = match index {
            0 => graph.root(),
            _ if subword.use_count > 1 && subword.node_count > MAX_INLINED_NODES => {
                graph.add(HOLDER, &[], OriginId::default())
            }
            _ => continue,
        };
        machine.job().checkpoint()?;
        machine
            .job()
            .limits
            .check(Limit::Nodes, graph.size_for_limit())?;
        build_subword(&mut graph, tree, &holders, subword, holder);
        holders[index] = Some(holder);
        bodies.extend((index > 0).then_some((holder, subword.node_count)));
    }
    graph.make_pending_live();
    Ok((graph, bodies))
}

/// Builds a subword's nodes under `holder`. Child subwords without their own holder are inlined.
fn build_subword(
    graph: &mut Graph,
    tree: &RoseTree,
    holders: &[Option<NodeId>],
    subword: &Subword,
    holder: NodeId,
) {
    let mut token_stack = vec![subword.tokens.clone()];
    // The node and edge type by which the next node attaches, saved for each enclosing bracket.
    let mut tip = (holder, EdgeBits::SUCCESSOR);
    let mut bracket_stack = Vec::new();
    while let Some(tokens) = token_stack.last_mut() {
        let Some(token) = tokens.next().map(|index| tree.tokens[index]) else {
            token_stack.pop();
            continue;
        };
        let node = match token {
            TreeToken::Open(bits) => {
                bracket_stack.push(tip);
                tip.1 = bits;
                continue;
            }
            TreeToken::Close => {
                tip = bracket_stack.pop().unwrap_or(tip);
                continue;
            }
            TreeToken::Node(RoseChild::Leaf(symbol)) => tree.alphabet.get(symbol).add_to(graph),
            TreeToken::Node(RoseChild::Subword(index)) => {
                match (&tree.subwords[index as usize], holders[index as usize]) {
                    (
                        Subword {
                            single_symbol: Some(symbol),
                            ..
                        },
                        _,
                    ) => tree.alphabet.get(*symbol).add_to(graph),
                    (_, Some(body)) => graph.add(GROUP, &[Value::Node(body)], OriginId::default()),
                    (inner, None) => {
                        token_stack.extend((inner.node_count > 0).then(|| inner.tokens.clone()));
                        continue;
                    }
                }
            }
        };
        graph.attach(tip.0, node, tip.1);
        tip = (node, EdgeBits::SUCCESSOR);
    }
}
