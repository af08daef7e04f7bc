//! Binary trees over boxes, from which the wide trees are collapsed.

use glam::{Vec3, Vec3A};
use obvhs::aabb::Aabb;
use obvhs::ploc::{PlocBuilder, PlocSearchDistance, SortPrecision};

use crate::base::random::Key;

const BINS: usize = 16;
/// How many items a plane is chosen by.
const SAMPLES: usize = 2048;

/// Something to put in a tree.
#[derive(Clone, Copy)]
pub(super) struct Item {
    pub min: Vec3,
    /// The part that a pair of triangles belongs to, or [`Item::WHOLE`].
    pub part: u32,
    pub max: Vec3,
    pub index: u32,
}

impl Item {
    /// The `part` of an item that needs a child of its own, such as a link.
    pub const WHOLE: u32 = u32::MAX;

    #[inline]
    pub fn bounds(&self) -> Aabb {
        Aabb::new(self.min.into(), self.max.into())
    }
}

/// A node of a binary tree. Children come after their parents.
#[derive(Clone, Copy)]
pub(super) enum Fork {
    Item(u32),
    /// The first of two children that lie side by side.
    Pair(u32),
}

pub(super) fn build(items: &mut [Item]) -> Vec<Fork> {
    // Clustering multiplies lengths, so it is given boxes of about unit size. It also merges one
    // pair of equal boxes in each pass, so no two are left quite equal.
    let whole = enclose(items);
    let scale = 1.0 / whole.diagonal().max_element().max(f32::MIN_POSITIVE);
    let boxes = items.iter().zip(0..).map(|(item, index)| {
        let Aabb { min, max } = item.bounds();
        let (min, max) = (
            (min - whole.center()) * scale,
            (max - whole.center()) * scale,
        );
        let bits = Key(index).stream().bits();
        let shake = Vec3A::from([0, 16, 32].map(|shift| f32::from((bits >> shift) as u16)));
        let size = (max - min).max_element() + 1e-3 * min.abs().max_element() + 1e-9;
        let shift = shake * (size * 1e-7);
        Aabb::new(min + shift, max + shift)
    });
    // The sort scales each axis to the whole, which would order a flat stand by its slightest
    // differences in height. A distant decoy makes the whole about a cube.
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
        node.is_leaf() && bvh.primitive_indices[node.first_index as usize] as usize == items.len()
    };
    let mut forks = vec![Fork::Item(0)];
    let mut pending = vec![(0, 0)];
    while let Some((at, source)) = pending.pop() {
        let node = &bvh.nodes[source];
        let first = node.first_index as usize;
        if node.is_leaf() {
            forks[at] = Fork::Item(bvh.primitive_indices[first]);
        } else if let Some(side) = (0..2).find(|side| is_decoy(first + side)) {
            pending.push((at, first + 1 - side));
        } else {
            forks[at] = Fork::Pair(forks.len() as u32);
            pending.extend([(forks.len(), first), (forks.len() + 1, first + 1)]);
            forks.extend([Fork::Item(0); 2]);
        }
    }
    forks
}

pub(super) fn enclose(items: &[Item]) -> Aabb {
    let boxes = items.iter().map(Item::bounds);
    boxes.fold(Aabb::empty(), |whole, next| whole.union(&next))
}

/// Parts many items by the plane of least surface-area cost, and says how many come first.
pub(super) fn split(items: &mut [Item]) -> usize {
    let centre = |item: &Item| item.bounds().center();
    let stride = items.len().div_ceil(SAMPLES);
    let samples = || items.iter().step_by(stride);
    let mut centres = Aabb::empty();
    for item in samples() {
        centres.extend(centre(item));
    }
    let scale = BINS as f32 / centres.diagonal();
    let place = |item: &Item| (centre(item) - centres.min) * scale;
    let mut bins = [[(Aabb::empty(), 0_usize); BINS]; 3];
    for item in samples() {
        for (bins, place) in bins.iter_mut().zip(place(item).to_array()) {
            let (bounds, count) = &mut bins[(place as usize).min(BINS - 1)];
            *bounds = bounds.union(&item.bounds());
            *count += 1;
        }
    }
    let mut best = (f32::INFINITY, 0, 0);
    let add = |sum: &mut (Aabb, usize), next: &(Aabb, usize)| {
        *sum = (sum.0.union(&next.0), sum.1 + next.1);
        // A side with almost nothing would make the recursion deep.
        if sum.1 > SAMPLES / 64 {
            sum.0.half_area() * sum.1 as f32
        } else {
            f32::INFINITY
        }
    };
    for (axis, bins) in bins.iter().enumerate() {
        let mut sum = (Aabb::empty(), 0);
        let before = bins.each_ref().map(|bin| add(&mut sum, bin));
        let mut sum = (Aabb::empty(), 0);
        for plane in (1..BINS).rev() {
            let cost = before[plane - 1] + add(&mut sum, &bins[plane]);
            if cost < best.0 {
                best = (cost, axis, plane);
            }
        }
    }
    let (cost, axis, plane) = best;
    if cost == f32::INFINITY {
        let (axis, middle) = (centres.largest_axis(), items.len() / 2);
        items.select_nth_unstable_by(middle, |a, b| centre(a)[axis].total_cmp(&centre(b)[axis]));
        return middle;
    }
    let mut first = 0;
    for at in 0..items.len() {
        // Rounded as for the bins, so that even a NaN goes to the side that counted it.
        let before = (place(&items[at])[axis] as usize) < plane;
        items.swap(first, at);
        first += usize::from(before);
    }
    first
}
