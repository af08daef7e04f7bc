//! One ray's traversal stack and instance frames, for multi-level instancing to any depth without
//! recursion.
//!
//! Each stack entry names its instance frame, so leaving an instance costs nothing.
//!
//! The stack and the frames are read without bounds checks. Their indices are private to this file
//! and never come from a caller, so no sequence of calls can read out of bounds.

use super::layout::NodeRef;
use super::simd::{ChildOrder, Float8, StackSlots};
use super::traversal_ray::TraversalRay;
use crate::trace::Ray;
use crate::trace::intersect::PrimitiveHit;

/// The capacity of a new stack. At least nine, for a node's children and the sentinel.
const INITIAL_DEPTH: usize = 40;

/// The ray in the local space of one instance of an assembly, height field or sphere.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
pub(super) struct InstanceFrame {
    /// The distance of the local ray's origin along the world-space ray.
    pub t_start: f32,
    /// The index of the assembly or the shape.
    pub target: u32,
    /// The enclosing frame, and the instance leaf through which the ray came from it.
    pub parent: u32,
    pub instance: NodeRef,
    pub ray: TraversalRay,
}

/// A node or leaf that the ray has yet to visit.
#[derive(Clone, Copy)]
pub(super) struct StackEntry {
    pub node_ref: NodeRef,
    /// The distance at which the ray enters the child's box, from its frame's `t_start`.
    pub t_near: f32,
    pub frame_ref: FrameRef,
}

/// The index of an instance frame and, in the top four bits, a level of a height field.
#[derive(Clone, Copy)]
pub(super) struct FrameRef(u32);

/// A hit as traversal records it, before it is resolved into world space.
#[derive(Clone, Copy)]
pub(super) struct RawHit {
    pub distance: f32,
    pub prim_hit: PrimitiveHit,
    pub frame: u32,
    /// The merged mesh that was hit in the frame's assembly; `None` for a sphere or a height field.
    pub merged_mesh: Option<u32>,
}

/// The state of one ray's traversal. Its buffers grow to what the scene needs within the first few
/// rays.
///
/// Every method keeps these invariants:
/// 1. The three columns of the stack are equally long, and `top` is an index into them.
/// 2. Every element of `frame_refs` names an element of `frames`, which never shrinks.
pub(super) struct TraversalState {
    /// The traversal stack, as a structure of arrays: this column and the next two. Its bottom
    /// entry is a sentinel of the kind `Done`.
    children: Vec<u32>,
    t_nears: Vec<f32>,
    frame_refs: Vec<u32>,
    /// The index of the entry that is visited next.
    top: usize,
    frames: Vec<InstanceFrame>,
    /// Hits at this distance along the world-space ray, or beyond, are ignored.
    t_max: f32,
    /// The frames up to this index lead to the closest hit, and must not be overwritten.
    last_pinned_frame: u32,
    /// One bit for each triangle of the top entry that passed the edge test.
    pub candidates: u32,
    pub closest: Option<RawHit>,
}

impl FrameRef {
    const LEVEL: u32 = 1 << 28;

    #[inline(always)]
    pub fn frame(self) -> u32 {
        self.0 % Self::LEVEL
    }

    #[inline(always)]
    pub fn level(self) -> usize {
        (self.0 / Self::LEVEL) as usize
    }
}

/// Where the children of a node lie, relative to the node.
#[derive(Clone, Copy)]
pub(super) enum Descent {
    /// In the same BVH.
    Bvh = 0,
    /// One level further down in a height field.
    HeightField = 1,
}

impl Default for TraversalState {
    fn default() -> Self {
        TraversalState {
            children: vec![NodeRef::DONE.0; INITIAL_DEPTH],
            t_nears: vec![0.0; INITIAL_DEPTH],
            frame_refs: vec![0; INITIAL_DEPTH],
            top: 0,
            frames: vec![InstanceFrame::default()],
            t_max: 0.0,
            last_pinned_frame: 0,
            candidates: 0,
            closest: None,
        }
    }
}

impl TraversalState {
    /// Starts a ray at the root of an assembly.
    #[inline(always)]
    pub fn begin(&mut self, ray: &Ray, target: u32, root: NodeRef) {
        (self.top, self.last_pinned_frame, self.closest) = (0, 0, None);
        // A NaN would let the ray into the unused boxes of a node.
        self.t_max = ray.t_max.max(0.0);
        if let Some(traversal_ray) = TraversalRay::new(ray.origin.into(), ray.direction.into()) {
            (self.frames[0].ray, self.frames[0].target) = (traversal_ray, target);
            (self.top, self.children[1], self.frame_refs[1]) = (1, root.0, 0);
        }
    }

    #[inline(always)]
    pub fn peek(&self) -> StackEntry {
        debug_assert!(self.top < self.children.len());
        // SAFETY: invariant 1.
        unsafe {
            StackEntry {
                node_ref: NodeRef(*self.children.get_unchecked(self.top)),
                t_near: *self.t_nears.get_unchecked(self.top),
                frame_ref: FrameRef(*self.frame_refs.get_unchecked(self.top)),
            }
        }
    }

    /// The frame of the top entry.
    #[inline(always)]
    pub fn top_frame(&self) -> &InstanceFrame {
        let at = self.peek().frame_ref.frame() as usize;
        debug_assert!(at < self.frames.len());
        // SAFETY: invariant 2.
        unsafe { self.frames.get_unchecked(at) }
    }

    /// The assembly or shape in which a hit lies.
    #[inline]
    pub fn target_of(&self, raw_hit: &RawHit) -> u32 {
        self.frames[raw_hit.frame as usize].target
    }

    /// The ray's `t_max`, measured from a frame's `t_start`.
    #[inline(always)]
    pub fn local_t_max(&self, frame: &InstanceFrame) -> f32 {
        self.t_max - frame.t_start
    }

    /// The instance leaves that enclose a frame, innermost first, each with the assembly that holds
    /// it.
    #[inline]
    pub fn instance_path(&self, mut at: u32) -> impl Iterator<Item = (NodeRef, u32)> {
        std::iter::from_fn(move || {
            let frame = (at != 0).then(|| &self.frames[at as usize])?;
            at = frame.parent;
            Some((frame.instance, self.frames[at as usize].target))
        })
    }

    /// Drops the top entry.
    #[inline(always)]
    pub fn pop(&mut self) {
        self.top = self.top.saturating_sub(1);
    }

    /// Records which triangles of the top entry passed the edge test, and pops the entry if none
    /// did.
    #[inline(always)]
    pub fn set_candidates(&mut self, candidates: u32) {
        self.candidates = candidates;
        self.top = self.top.saturating_sub(usize::from(candidates == 0));
    }

    /// Replaces the top entry by the children whose boxes the ray hits, with the nearest on top.
    #[inline(always)]
    pub fn push_children<L: Float8>(
        &mut self,
        t_ranges: (L, L),
        children: &[u32; 8],
        order: ChildOrder,
        descent: Descent,
    ) {
        let (top, parent) = (self.top, self.peek().frame_ref);
        // One comparison finds both a full stack and an empty one.
        if top.wrapping_sub(1) >= self.children.len() - 8 {
            self.grow();
        }
        // SAFETY: each column now has eight elements from `top` on.
        let (out, frame_refs) = unsafe {
            let out = StackSlots {
                children: &mut *self.children.as_mut_ptr().add(top).cast(),
                t_nears: &mut *self.t_nears.as_mut_ptr().add(top).cast(),
            };
            (
                out,
                &mut *self.frame_refs.as_mut_ptr().add(top).cast::<[u32; 8]>(),
            )
        };
        // This changes only the level, so it keeps invariant 2.
        *frame_refs = [parent.0.wrapping_add(descent as u32 * FrameRef::LEVEL); 8];
        let count = L::compress_hits(t_ranges.0, t_ranges.1, children, order, out);
        self.top = top - 1 + count.min(8);
    }

    /// Stores the frame of an instance that lies within the top entry's frame, and returns its
    /// index.
    #[inline(always)]
    pub fn push_frame(&mut self, frame: InstanceFrame) -> u32 {
        // All other stack entries are in the parent or an earlier frame, so later frames that are
        // not pinned can be reused.
        let at = frame.parent.max(self.last_pinned_frame) + 1;
        if at as usize >= self.frames.len() {
            self.add_frames();
        }
        self.frames[at as usize] = frame;
        at
    }

    /// Replaces the top entry, an instance leaf, by the `root` of the instance's BVH in a new frame.
    #[inline(always)]
    pub fn enter(&mut self, frame: InstanceFrame, root: NodeRef) {
        let at = self.push_frame(frame);
        (self.children[self.top], self.frame_refs[self.top]) = (root.0, at);
    }

    /// Records a hit as the closest so far, and culls the stack entries beyond it. With `ANY_HIT`,
    /// it empties the stack.
    #[inline(always)]
    pub fn commit_hit<const ANY_HIT: bool>(&mut self, raw_hit: RawHit) {
        (self.t_max, self.last_pinned_frame) = (raw_hit.distance.min(self.t_max), raw_hit.frame);
        self.closest = Some(raw_hit);
        let end = std::mem::take(&mut self.top);
        if ANY_HIT {
            return;
        }
        let (children, t_nears) = (&mut self.children[..=end], &mut self.t_nears[..=end]);
        let (frame_refs, mut free) = (&mut self.frame_refs[..=end], 1);
        for at in 1..end + 1 {
            (children[free], t_nears[free], frame_refs[free]) =
                (children[at], t_nears[at], frame_refs[at]);
            let frame = &self.frames[FrameRef(frame_refs[at]).frame() as usize];
            free += usize::from(t_nears[at] < self.t_max - frame.t_start);
        }
        self.top = free - 1;
    }

    #[cold]
    fn grow(&mut self) {
        assert!(
            self.top > 0,
            "a finished traversal has no node to descend into"
        );
        let length = 2 * self.children.len();
        self.children.resize(length, NodeRef::DONE.0);
        self.t_nears.resize(length, 0.0);
        self.frame_refs.resize(length, 0);
    }

    #[cold]
    fn add_frames(&mut self) {
        self.frames
            .resize(2 * self.frames.len() + 1, InstanceFrame::default());
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::trace::bvh8::layout::NodeRefKind;
    use crate::trace::bvh8::simd::PortableFloat8;

    fn push_eight(state: &mut TraversalState) {
        let t_ranges = (PortableFloat8::splat(0.0), PortableFloat8::splat(1.0));
        let order = ChildOrder {
            packed: &[0, 1, 2, 3, 4, 5, 6, 7],
            shift: 0,
        };
        state.push_children(t_ranges, &[8; 8], order, Descent::HeightField);
    }

    #[test]
    fn the_stack_grows_and_never_drops_its_sentinel() {
        let mut state = TraversalState::default();
        state.begin(&Ray::new(glam::Vec3::ZERO, glam::Vec3::X), 3, NodeRef(0));
        (0..100).for_each(|_| push_eight(&mut state));
        for _ in 0..701 {
            assert_eq!(state.peek().node_ref.kind(), NodeRefKind::Inner);
            assert_eq!(state.top_frame().target, 3);
            state.pop();
        }
        state.pop();
        state.set_candidates(0);
        assert_eq!(state.peek().node_ref, NodeRef::DONE);
    }

    #[test]
    #[should_panic(expected = "a finished traversal")]
    fn a_step_after_the_last_is_refused() {
        push_eight(&mut TraversalState::default());
    }
}
