//! Collapses a binary tree into the 8-wide one of least surface-area cost, by the dynamic
//! programme of Ylitie, Karras and Laine.

use glam::Vec3;
use obvhs::aabb::Aabb;
use smallvec::SmallVec;

use super::binary::{self, Fork, Item};
use super::layout::{Child, Kind, Lines, Node, Packet, octant_order};

/// The cost of testing a packet, where that of a node is 1.
const PACKET_COST: f32 = 1.0;

/// A wide tree in lines of its own.
pub(super) struct Tree {
    lines: Lines,
    /// The root comes first.
    nodes: Vec<Child>,
}

/// The cheapest ways to store one subtree of the binary tree.
#[derive(Clone, Copy)]
struct Choice {
    bounds: Aabb,
    /// The least cost when it may take up 1, 2… 8 children of a node.
    costs: [f32; 8],
    /// How many of those its first half then takes; 0 if it stays in one piece.
    shares: [u8; 8],
    /// How many children its first half takes if it becomes a node itself.
    own_share: u8,
    /// How many pairs of triangles it has; more than a packet holds if it has anything else.
    pairs: u8,
}

/// Appends what a leaf holds: a few pairs of triangles, or one other item.
pub(super) trait Store: Fn(&mut Lines, &[Item]) -> Child {}
impl<T: Fn(&mut Lines, &[Item]) -> Child> Store for T {}

impl Tree {
    pub fn new(items: &mut [Item], store: impl Store) -> Tree {
        let mut lines = Lines(Vec::with_capacity(2 * items.len() + 8));
        let nodes = build(&mut lines, items, store);
        Tree { lines, nodes }
    }

    /// Moves the tree to the end of other lines, and returns its root there.
    pub fn graft(mut self, onto: &mut Lines) -> Child {
        let root = Child::new(Kind::Node, onto.0.len());
        for node in self.nodes {
            for child in &mut self.lines.node_mut(node).children {
                child.0 = child.0.wrapping_add(root.0);
            }
        }
        onto.0.extend_from_slice(&self.lines.0);
        root
    }
}

/// Appends a tree over the items, and lists its nodes, the root first.
pub(super) fn build(lines: &mut Lines, items: &mut [Item], store: impl Store) -> Vec<Child> {
    let mut nodes = vec![lines.add(Kind::Node, &Node::EMPTY)];
    if items.is_empty() {
        return nodes;
    }
    let forks = binary::build(items);
    let choices = choose(&forks, items);
    let mut pending = vec![(nodes[0], 0)];
    while let Some((place, fork)) = pending.pop() {
        let mut node = Node::EMPTY;
        let mut centres = [Vec3::ZERO; 8];
        for (lane, member) in members(&forks, &choices, fork).into_iter().enumerate() {
            let Choice { bounds, pairs, .. } = choices[member];
            if matches!(forks[member], Fork::Item(_)) || usize::from(pairs) <= Packet::PAIRS {
                node.children[lane] = store(lines, &leaves(&forks, items, member));
            } else {
                node.children[lane] = lines.add(Kind::Node, &Node::EMPTY);
                nodes.push(node.children[lane]);
                pending.push((node.children[lane], member));
            }
            // Room for the rounding of a ray's distances to the planes.
            let size = bounds.min.abs().max(bounds.max.abs()).max_element();
            let margin = 4.0 * f32::EPSILON * size;
            for axis in 0..3 {
                node.planes[2 * axis][lane] = bounds.min[axis] - margin;
                node.planes[2 * axis + 1][lane] = bounds.max[axis] + margin;
            }
            centres[lane] = bounds.center().into();
        }
        node.order = octant_order(centres);
        *lines.node_mut(place) = node;
    }
    nodes
}

fn choose(forks: &[Fork], items: &[Item]) -> Vec<Choice> {
    const TOO_MANY: u8 = Packet::PAIRS as u8 + 1;
    let scale = 1.0 / binary::enclose(items).diagonal().max_element();
    let area = |bounds: &Aabb| {
        let size = bounds.diagonal() * scale;
        // The constant makes the smaller tree win among those that few rays meet.
        (size.x * size.y + size.y * size.z + size.z * size.x).max(0.0) + 1e-12
    };
    let whole = |bounds: Aabb, pairs: u8| Choice {
        bounds,
        costs: [area(&bounds) * PACKET_COST; 8],
        shares: [0; 8],
        own_share: 1,
        pairs,
    };
    let mut choices = vec![whole(Aabb::empty(), 0); forks.len()];
    for (at, &fork) in forks.iter().enumerate().rev() {
        let (left, right) = match fork {
            Fork::Pair(first) => (&choices[first as usize], &choices[first as usize + 1]),
            Fork::Item(item) => {
                let item = &items[item as usize];
                let pairs = if item.part == Item::WHOLE {
                    TOO_MANY
                } else {
                    1
                };
                choices[at] = whole(item.bounds(), pairs);
                continue;
            }
        };
        let pairs = TOO_MANY.min(left.pairs + right.pairs);
        let mut choice = whole(left.bounds.union(&right.bounds), pairs);
        if pairs == TOO_MANY {
            for slots in 2..=8 {
                let mut best = (f32::INFINITY, 1);
                for share in 1..slots {
                    let cost = left.costs[share - 1] + right.costs[slots - share - 1];
                    if cost < best.0 {
                        best = (cost, share as u8);
                    }
                }
                (choice.costs[slots - 1], choice.shares[slots - 1]) = best;
            }
            choice.own_share = choice.shares[7];
            let as_node = area(&choice.bounds) + choice.costs[7];
            for slot in 0..8 {
                if slot == 0 || as_node < choice.costs[slot] {
                    (choice.costs[slot], choice.shares[slot]) = (as_node, 0);
                }
            }
        }
        choices[at] = choice;
    }
    choices
}

/// The subtrees that become the children of the node made from `fork`.
fn members(forks: &[Fork], choices: &[Choice], fork: usize) -> SmallVec<[usize; 8]> {
    let mut members = SmallVec::new();
    let mut pending: SmallVec<[(usize, u8); 8]> = SmallVec::from_slice(&[(fork, 8)]);
    while let Some((at, slots)) = pending.pop() {
        let choice = &choices[at];
        let share = match at == fork && usize::from(choice.pairs) > Packet::PAIRS {
            true => choice.own_share,
            false => choice.shares[usize::from(slots) - 1],
        };
        match forks[at] {
            Fork::Pair(first) if share > 0 => {
                let first = first as usize;
                pending.extend([(first, share), (first + 1, slots - share)]);
            }
            _ => members.push(at),
        }
    }
    members
}

fn leaves(forks: &[Fork], items: &[Item], fork: usize) -> SmallVec<[Item; Packet::PAIRS]> {
    let mut leaves = SmallVec::new();
    let mut pending: SmallVec<[u32; 8]> = SmallVec::from_slice(&[fork as u32]);
    while let Some(at) = pending.pop() {
        match forks[at as usize] {
            Fork::Item(item) => leaves.push(items[item as usize]),
            Fork::Pair(first) => pending.extend([first, first + 1]),
        }
    }
    leaves
}
