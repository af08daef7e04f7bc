//! Collapses a binary BVH into the 8-wide BVH of minimum SAH cost, by the dynamic programming of
//! Ylitie, Karras and Laine (2017).

use glam::Vec3;
use obvhs::aabb::Aabb;
use smallvec::SmallVec;

use super::arena::BvhArena;
use super::bvh2::{self, BinaryNode, PrimRef};
use super::layout::{Bvh8Node, NodeRef, NodeRefKind, QuadLeaf, octant_order};

/// The SAH cost of testing a quad leaf, relative to an inner node.
const LEAF_COST: f32 = 1.0;

/// An 8-wide BVH in an arena of its own.
pub(super) struct Bvh8Subtree {
    arena: BvhArena,
    /// The inner nodes, the root first.
    nodes: Vec<NodeRef>,
}

/// The dynamic programme's entry for one binary subtree: the cheapest ways to store it.
#[derive(Clone, Copy)]
struct CollapseCosts {
    bounds: Aabb,
    /// The minimum cost when the subtree may take up to 1, 2… 8 child slots of a wide node.
    costs: [f32; 8],
    /// For each of those cases, how many slots the left child takes; 0 if the subtree is not split.
    left_slots: [u8; 8],
    /// How many slots the left child takes if the subtree becomes a wide node itself.
    node_left_slots: u8,
    /// The number of quads in the subtree; set to more than a leaf holds if the subtree contains
    /// any other kind of primitive.
    quad_count: u8,
}

/// Appends a leaf to the arena: up to four quads, or one other primitive.
pub(super) trait LeafWriter: Fn(&mut BvhArena, &[PrimRef]) -> NodeRef {}
impl<T: Fn(&mut BvhArena, &[PrimRef]) -> NodeRef> LeafWriter for T {}

impl Bvh8Subtree {
    pub fn new(prims: &mut [PrimRef], write_leaf: impl LeafWriter) -> Bvh8Subtree {
        let mut arena = BvhArena::with_capacity(2 * prims.len() + 8);
        let nodes = build(&mut arena, prims, write_leaf);
        Bvh8Subtree { arena, nodes }
    }

    /// Moves the subtree to the end of another arena, and returns its root there.
    pub fn append_to(mut self, onto: &mut BvhArena) -> NodeRef {
        let root = NodeRef::new(NodeRefKind::Inner, onto.len());
        for node in self.nodes {
            for child in &mut self.arena.node_mut(node).children {
                child.0 = child.0.wrapping_add(root.0);
            }
        }
        onto.append(&self.arena);
        root
    }
}

/// Appends an 8-wide BVH over the primitives, and returns its inner nodes, the root first.
pub(super) fn build(
    arena: &mut BvhArena,
    prims: &mut [PrimRef],
    write_leaf: impl LeafWriter,
) -> Vec<NodeRef> {
    let mut nodes = vec![arena.add(NodeRefKind::Inner, &Bvh8Node::EMPTY)];
    if prims.is_empty() {
        return nodes;
    }
    let binary_nodes = bvh2::build_ploc(prims);
    let table = compute_costs(&binary_nodes, prims);
    let mut pending = vec![(nodes[0], 0)];
    while let Some((node_ref, binary_node)) = pending.pop() {
        let mut node = Bvh8Node::EMPTY;
        let mut centres = [Vec3::ZERO; 8];
        for (lane, child_node) in collect_children(&binary_nodes, &table, binary_node)
            .into_iter()
            .enumerate()
        {
            let CollapseCosts {
                bounds, quad_count, ..
            } = table[child_node];
            if matches!(binary_nodes[child_node], BinaryNode::Leaf(_))
                || usize::from(quad_count) <= QuadLeaf::MAX_QUADS
            {
                node.children[lane] =
                    write_leaf(arena, &collect_prims(&binary_nodes, prims, child_node));
            } else {
                node.children[lane] = arena.add(NodeRefKind::Inner, &Bvh8Node::EMPTY);
                nodes.push(node.children[lane]);
                pending.push((node.children[lane], child_node));
            }
            // Pad the box against rounding error in the slab test.
            let size = bounds.min.abs().max(bounds.max.abs()).max_element();
            let margin = 4.0 * f32::EPSILON * size;
            for axis in 0..3 {
                node.planes[2 * axis][lane] = bounds.min[axis] - margin;
                node.planes[2 * axis + 1][lane] = bounds.max[axis] + margin;
            }
            centres[lane] = bounds.center().into();
        }
        node.order = octant_order(centres);
        *arena.node_mut(node_ref) = node;
    }
    nodes
}

/// Fills the dynamic programme's table bottom-up, with one entry for each binary node.
fn compute_costs(binary_nodes: &[BinaryNode], prims: &[PrimRef]) -> Vec<CollapseCosts> {
    const TOO_MANY: u8 = QuadLeaf::MAX_QUADS as u8 + 1;
    let scale = 1.0 / bvh2::bounds_of(prims).diagonal().max_element();
    let half_area = |bounds: &Aabb| {
        let size = bounds.diagonal() * scale;
        // The constant favours fewer nodes where the area is negligible.
        (size.x * size.y + size.y * size.z + size.z * size.x).max(0.0) + 1e-12
    };
    let as_leaf = |bounds: Aabb, quad_count: u8| CollapseCosts {
        bounds,
        costs: [half_area(&bounds) * LEAF_COST; 8],
        left_slots: [0; 8],
        node_left_slots: 1,
        quad_count,
    };
    let mut table = vec![as_leaf(Aabb::empty(), 0); binary_nodes.len()];
    for (at, &binary_node) in binary_nodes.iter().enumerate().rev() {
        let (left, right) = match binary_node {
            BinaryNode::Inner(first) => (&table[first as usize], &table[first as usize + 1]),
            BinaryNode::Leaf(prim) => {
                let prim = &prims[prim as usize];
                let quad_count = if prim.merged_mesh == PrimRef::NO_MESH {
                    TOO_MANY
                } else {
                    1
                };
                table[at] = as_leaf(prim.bounds(), quad_count);
                continue;
            }
        };
        let quad_count = TOO_MANY.min(left.quad_count + right.quad_count);
        let mut entry = as_leaf(left.bounds.union(&right.bounds), quad_count);
        if quad_count == TOO_MANY {
            for slots in 2..=8 {
                let mut best = (f32::INFINITY, 1);
                for left_count in 1..slots {
                    let cost = left.costs[left_count - 1] + right.costs[slots - left_count - 1];
                    if cost < best.0 {
                        best = (cost, left_count as u8);
                    }
                }
                (entry.costs[slots - 1], entry.left_slots[slots - 1]) = best;
            }
            entry.node_left_slots = entry.left_slots[7];
            let as_node = half_area(&entry.bounds) + entry.costs[7];
            for slot in 0..8 {
                if slot == 0 || as_node < entry.costs[slot] {
                    (entry.costs[slot], entry.left_slots[slot]) = (as_node, 0);
                }
            }
        }
        table[at] = entry;
    }
    table
}

/// The binary subtrees that become the children of the wide node made from `binary_node`.
fn collect_children(
    binary_nodes: &[BinaryNode],
    table: &[CollapseCosts],
    binary_node: usize,
) -> SmallVec<[usize; 8]> {
    let mut children = SmallVec::new();
    let mut pending: SmallVec<[(usize, u8); 8]> = SmallVec::from_slice(&[(binary_node, 8)]);
    while let Some((at, slots)) = pending.pop() {
        let entry = &table[at];
        let left_count =
            match at == binary_node && usize::from(entry.quad_count) > QuadLeaf::MAX_QUADS {
                true => entry.node_left_slots,
                false => entry.left_slots[usize::from(slots) - 1],
            };
        match binary_nodes[at] {
            BinaryNode::Inner(first) if left_count > 0 => {
                let first = first as usize;
                pending.extend([(first, left_count), (first + 1, slots - left_count)]);
            }
            _ => children.push(at),
        }
    }
    children
}

fn collect_prims(
    binary_nodes: &[BinaryNode],
    prims: &[PrimRef],
    binary_node: usize,
) -> SmallVec<[PrimRef; QuadLeaf::MAX_QUADS]> {
    let mut leaf_prims = SmallVec::new();
    let mut pending: SmallVec<[u32; 8]> = SmallVec::from_slice(&[binary_node as u32]);
    while let Some(at) = pending.pop() {
        match binary_nodes[at as usize] {
            BinaryNode::Leaf(prim) => leaf_prims.push(prims[prim as usize]),
            BinaryNode::Inner(first) => pending.extend([first, first + 1]),
        }
    }
    leaf_prims
}
