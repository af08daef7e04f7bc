//! The binary BVH builder, whose output is collapsed into the 8-wide BVH. It uses PLOC from `obvhs`
//! (Meister and Bittner 2018), and a binned surface area heuristic (SAH) split for large inputs.

use glam::{Vec3, Vec3A};
use obvhs::aabb::Aabb;
use obvhs::ploc::{PlocBuilder, PlocSearchDistance, SortPrecision};

use crate::base::random::Key;

const BINS: usize = 16;
/// The maximum number of primitives that are binned to choose a split plane.
const MAX_SAH_SAMPLES: usize = 2048;

/// A build primitive: the bounds of a quad, an instance or a finished subtree.
#[derive(Clone, Copy)]
pub(super) struct PrimRef {
    pub min: Vec3,
    /// The index of the merged mesh that a quad belongs to, or [`PrimRef::NO_MESH`].
    pub merged_mesh: u32,
    pub max: Vec3,
    /// A quad's index in its mesh, an instance leaf's index, or the bits of a subtree's root
    /// reference.
    pub index: u32,
}

impl PrimRef {
    /// Marks a primitive that is not a quad, and needs a child slot of its own, such as an
    /// instance.
    pub const NO_MESH: u32 = u32::MAX;

    #[inline]
    pub fn bounds(&self) -> Aabb {
        Aabb::new(self.min.into(), self.max.into())
    }
}

/// A node of a binary BVH. Children are stored after their parents.
#[derive(Clone, Copy)]
pub(super) enum BinaryNode {
    Leaf(u32),
    /// The index of the first of two adjacent children.
    Inner(u32),
}

/// Builds a binary BVH with one primitive in each leaf, by parallel locally-ordered clustering
/// (PLOC). The root comes first.
pub(super) fn build_ploc(prims: &mut [PrimRef]) -> Vec<BinaryNode> {
    // PLOC multiplies lengths, so the boxes are scaled to about unit size. It also merges only one
    // pair of equal boxes in each pass, so the boxes are jittered until no two are equal.
    let whole = bounds_of(prims);
    let scale = 1.0 / whole.diagonal().max_element().max(f32::MIN_POSITIVE);
    let boxes = prims.iter().zip(0..).map(|(prim, index)| {
        let Aabb { min, max } = prim.bounds();
        let (min, max) = (
            (min - whole.center()) * scale,
            (max - whole.center()) * scale,
        );
        let bits = Key(index).stream().next_u64();
        let jitter = Vec3A::from([0, 16, 32].map(|shift| f32::from((bits >> shift) as u16)));
        let size = (max - min).max_element() + 1e-3 * min.abs().max_element() + 1e-9;
        let shift = jitter * (size * 1e-7);
        Aabb::new(min + shift, max + shift)
    });
    // The Morton sort normalises each axis to the total bounds, which would order a flat stand by
    // its slightest differences in height. A distant decoy box makes the total bounds about a cube.
    let decoy = Aabb::from_point(Vec3A::splat(15.5));
    let boxes: Vec<Aabb> = boxes.chain([decoy]).collect();
    let bvh = PlocBuilder::with_capacity(boxes.len()).build(
        PlocSearchDistance::Medium,
        &boxes,
        (0..boxes.len() as u32).collect(),
        SortPrecision::U64,
        0,
    );
    let is_decoy = |node: usize| {
        let node = &bvh.nodes[node];
        node.is_leaf() && bvh.primitive_indices[node.first_index as usize] as usize == prims.len()
    };
    let mut binary_nodes = vec![BinaryNode::Leaf(0)];
    let mut pending = vec![(0, 0)];
    while let Some((at, source)) = pending.pop() {
        let node = &bvh.nodes[source];
        let first = node.first_index as usize;
        if node.is_leaf() {
            binary_nodes[at] = BinaryNode::Leaf(bvh.primitive_indices[first]);
        } else if let Some(side) = (0..2).find(|side| is_decoy(first + side)) {
            pending.push((at, first + 1 - side));
        } else {
            binary_nodes[at] = BinaryNode::Inner(binary_nodes.len() as u32);
            pending.extend([
                (binary_nodes.len(), first),
                (binary_nodes.len() + 1, first + 1),
            ]);
            binary_nodes.extend([BinaryNode::Leaf(0); 2]);
        }
    }
    binary_nodes
}

pub(super) fn bounds_of(prims: &[PrimRef]) -> Aabb {
    let boxes = prims.iter().map(PrimRef::bounds);
    boxes.fold(Aabb::empty(), |whole, next| whole.union(&next))
}

/// Partitions the primitives at the binned plane of minimum SAH cost, and returns the size of the
/// first half. If no plane will do, it splits at the median.
pub(super) fn split_binned_sah(prims: &mut [PrimRef]) -> usize {
    let centroid = |prim: &PrimRef| prim.bounds().center();
    let stride = prims.len().div_ceil(MAX_SAH_SAMPLES);
    let samples = || prims.iter().step_by(stride);
    let mut centroid_bounds = Aabb::empty();
    for prim in samples() {
        centroid_bounds.extend(centroid(prim));
    }
    let scale = BINS as f32 / centroid_bounds.diagonal();
    let bin_position = |prim: &PrimRef| (centroid(prim) - centroid_bounds.min) * scale;
    let mut bins = [[(Aabb::empty(), 0_usize); BINS]; 3];
    for prim in samples() {
        for (bins, bin_position) in bins.iter_mut().zip(bin_position(prim).to_array()) {
            let (bounds, count) = &mut bins[(bin_position as usize).min(BINS - 1)];
            *bounds = bounds.union(&prim.bounds());
            *count += 1;
        }
    }
    let mut best = (f32::INFINITY, 0, 0);
    let sweep_cost = |sum: &mut (Aabb, usize), next: &(Aabb, usize)| {
        *sum = (sum.0.union(&next.0), sum.1 + next.1);
        // A nearly empty side would make the recursion deep.
        if sum.1 > MAX_SAH_SAMPLES / 64 {
            sum.0.half_area() * sum.1 as f32
        } else {
            f32::INFINITY
        }
    };
    for (axis, bins) in bins.iter().enumerate() {
        let mut sum = (Aabb::empty(), 0);
        let before = bins.each_ref().map(|bin| sweep_cost(&mut sum, bin));
        let mut sum = (Aabb::empty(), 0);
        for plane in (1..BINS).rev() {
            let cost = before[plane - 1] + sweep_cost(&mut sum, &bins[plane]);
            if cost < best.0 {
                best = (cost, axis, plane);
            }
        }
    }
    let (cost, axis, plane) = best;
    if cost == f32::INFINITY {
        let (axis, middle) = (centroid_bounds.largest_axis(), prims.len() / 2);
        prims.select_nth_unstable_by(middle, |a, b| {
            centroid(a)[axis].total_cmp(&centroid(b)[axis])
        });
        return middle;
    }
    let mut first = 0;
    for at in 0..prims.len() {
        // Rounded as in binning, so that even a NaN goes to the side on which it was counted.
        let before = (bin_position(&prims[at])[axis] as usize) < plane;
        prims.swap(first, at);
        first += usize::from(before);
    }
    first
}
