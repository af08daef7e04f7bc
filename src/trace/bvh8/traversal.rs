//! BVH traversal of a ray stream: a few dozen rays of a batch are interleaved at a time.
//!
//! A single ray is slow: each step waits for the previous one, for memory, and for an unpredictable
//! branch. So in each round the rays are grouped by the kind of their next step, and each kind runs
//! as one loop of independent steps, whose data was prefetched a round earlier.

use super::Bvh8;
use super::layout::NodeRefKind;
use super::simd::{Float8, prefetch};
use super::traversal_state::TraversalState;
use crate::trace::Ray;
use crate::trace::cancel_poll::CancelPoll;

/// How many rays are in flight at once.
pub(super) const STREAM_SIZE: usize = 32;
/// With fewer active rays than this, rounds cost more than they save, so the rest finish one by
/// one.
const MIN_ACTIVE_RAYS: u32 = 3;

/// The traversal states of one thread's rays in flight.
pub(super) struct RayStream(Box<[TraversalState; STREAM_SIZE]>);

impl Default for RayStream {
    fn default() -> Self {
        RayStream(Box::new(std::array::from_fn(|_| TraversalState::default())))
    }
}

/// A batch of rays, and the callback that gets each ray's index and final state, in no particular
/// order.
pub(super) struct RayBatch<'a, 'p> {
    pub rays: &'a [Ray],
    pub on_finished: &'a mut dyn FnMut(usize, &TraversalState),
    pub cancel_poll: &'a mut CancelPoll<'p>,
}

/// Finds the closest hit of each ray; with `ANY_HIT`, stops at the first hit found.
#[inline(always)]
pub(super) fn traverse<L: Float8, const ANY_HIT: bool>(
    bvh: &Bvh8,
    batch: RayBatch,
    stream: &mut RayStream,
) {
    let (states, root_target) = (&mut *stream.0, bvh.roots.len() - 1);
    let mut kinds = [NodeRefKind::Done; STREAM_SIZE];
    let mut ray_indices = [0; STREAM_SIZE];
    let mut queued = batch.rays.iter().enumerate();
    // One bit for each slot that holds a ray.
    let mut active = 0_u64;
    loop {
        let done = L::kind_mask(&kinds, NodeRefKind::Done);
        for slot in set_bits(done & active) {
            (batch.on_finished)(ray_indices[slot], &states[slot]);
        }
        active &= !done;
        for (slot, (index, ray)) in set_bits(done).zip(&mut queued) {
            states[slot].begin(ray, root_target as u32, bvh.roots[root_target]);
            (kinds[slot], ray_indices[slot]) = (states[slot].peek().node_ref.kind(), index);
            active |= 1 << slot;
        }
        if active.count_ones() < MIN_ACTIVE_RAYS {
            break;
        }
        if batch.cancel_poll.should_stop() {
            return;
        }
        let due = kinds;
        step_all::<L, ANY_HIT>(bvh, NodeRefKind::Inner, &due, states, &mut kinds);
        step_all::<L, ANY_HIT>(bvh, NodeRefKind::Instance, &due, states, &mut kinds);
        step_all::<L, ANY_HIT>(bvh, NodeRefKind::Quads, &due, states, &mut kinds);
        step_all::<L, ANY_HIT>(bvh, NodeRefKind::HeightFieldNode, &due, states, &mut kinds);
        step_all::<L, ANY_HIT>(bvh, NodeRefKind::HeightFieldLeaf, &due, states, &mut kinds);
        step_all::<L, ANY_HIT>(bvh, NodeRefKind::Sphere, &due, states, &mut kinds);
        step_all::<L, ANY_HIT>(bvh, NodeRefKind::Candidates, &due, states, &mut kinds);
    }
    for slot in set_bits(active) {
        let (state, mut kind) = (&mut states[slot], kinds[slot]);
        while kind != NodeRefKind::Done {
            if batch.cancel_poll.should_stop() {
                return;
            }
            kind = bvh.traversal_step::<L, ANY_HIT>(kind, state);
        }
        (batch.on_finished)(ray_indices[slot], state);
    }
}

/// Takes one step for each ray whose next step is of this `kind`, and prefetches the ray's next
/// node.
#[inline(always)]
fn step_all<L: Float8, const ANY_HIT: bool>(
    bvh: &Bvh8,
    kind: NodeRefKind,
    due: &[NodeRefKind; STREAM_SIZE],
    states: &mut [TraversalState; STREAM_SIZE],
    kinds: &mut [NodeRefKind; STREAM_SIZE],
) {
    for slot in set_bits(L::kind_mask(due, kind)) {
        let state = &mut states[slot];
        kinds[slot] = bvh.traversal_step::<L, ANY_HIT>(kind, state);
        let record = bvh.arena.address(state.peek().node_ref);
        for line in 0..4 {
            prefetch(record.wrapping_add(line));
        }
    }
}

#[inline(always)]
fn set_bits(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let slot = (mask != 0).then(|| mask.trailing_zeros() as usize % STREAM_SIZE);
        mask &= mask.wrapping_sub(1);
        slot
    })
}
