//! One BVH traversal step, for each kind of stack entry. The common steps have no branch that
//! depends on the ray: children are pushed in an order precomputed for its octant, without sorting.

use super::Bvh8;
use super::height_field::HeightFieldBvh;
use super::layout::{Bvh8Node, InstanceLeaf, NodeRefKind, QuadLeaf};
use super::simd::Float8;
use super::traversal_ray::TraversalRay;
use super::traversal_state::{Descent, InstanceFrame, RawHit, StackEntry, TraversalState};
use crate::scene::ShapeId;
use crate::trace::instance_transform::safe_t_offset;
use crate::trace::intersect::{PrimitiveHit, intersect_sphere, intersect_triangle_plane};

impl Bvh8<'_> {
    /// Processes the top stack entry with a step of this `kind`, and returns the kind of the next
    /// step. With `ANY_HIT`, the first hit ends the traversal.
    #[inline(always)]
    pub(super) fn traversal_step<L: Float8, const ANY_HIT: bool>(
        &self,
        kind: NodeRefKind,
        state: &mut TraversalState,
    ) -> NodeRefKind {
        let entry = state.peek();
        let frame = state.top_frame();
        match kind {
            NodeRefKind::Inner => {
                let node: &Bvh8Node = self.arena.record(entry.node_ref);
                let t_ranges = frame
                    .ray
                    .intersect_boxes::<L>(&node.planes, state.local_t_max(frame));
                let order = frame.ray.child_order(&node.order);
                state.push_children(
                    t_ranges,
                    bytemuck::cast_ref(&node.children),
                    order,
                    Descent::Bvh,
                );
            }
            NodeRefKind::HeightFieldNode => {
                let node = self
                    .height_field(frame)
                    .node(entry.frame_ref.level(), entry.node_ref);
                let t_ranges = frame
                    .ray
                    .intersect_boxes::<L>(&node.planes, state.local_t_max(frame));
                let order = frame.ray.child_order(node.order);
                state.push_children(t_ranges, &node.children, order, Descent::HeightField);
            }
            NodeRefKind::Quads | NodeRefKind::HeightFieldLeaf => {
                let candidates = if kind == NodeRefKind::Quads {
                    let quad_leaf: &QuadLeaf = self.arena.record(entry.node_ref);
                    frame.ray.edge_test::<L>(&quad_leaf.axes)
                } else {
                    frame
                        .ray
                        .edge_test::<L>(&self.height_field(frame).leaf(entry.node_ref))
                };
                state.set_candidates(candidates);
                let next_kind = state.peek().node_ref.kind();
                return std::hint::select_unpredictable(
                    candidates == 0,
                    next_kind,
                    NodeRefKind::Candidates,
                );
            }
            NodeRefKind::Instance => match self.enter_instance(frame, entry) {
                Some(inner) => state.enter(inner, self.roots[inner.target as usize]),
                None => state.pop(),
            },
            NodeRefKind::Candidates | NodeRefKind::Sphere => {
                let raw_hit = match kind {
                    NodeRefKind::Sphere => self.intersect_sphere(state, entry),
                    _ => self.intersect_candidates::<ANY_HIT>(state, entry),
                };
                state.pop();
                if let Some(raw_hit) = raw_hit {
                    state.commit_hit::<ANY_HIT>(raw_hit);
                }
            }
            NodeRefKind::Done => {}
        }
        state.peek().node_ref.kind()
    }

    #[inline(always)]
    fn height_field(&self, frame: &InstanceFrame) -> &HeightFieldBvh<'_> {
        let height_field = self.height_fields[frame.target as usize].as_deref();
        height_field.expect("only a height field has such nodes and leaves")
    }

    /// Transforms the ray into the local space of the entry's instance; `None` if the local ray is
    /// degenerate or overflows.
    #[inline(always)]
    fn enter_instance(&self, outer: &InstanceFrame, entry: StackEntry) -> Option<InstanceFrame> {
        let instance: &InstanceLeaf = self.arena.record(entry.node_ref);
        let t_offset = safe_t_offset(entry.t_near);
        let (origin, direction) =
            instance
                .to_local
                .transform_ray(outer.ray.origin, outer.ray.direction, t_offset);
        Some(InstanceFrame {
            ray: TraversalRay::new(origin, direction)?,
            t_start: outer.t_start + t_offset,
            target: instance.target,
            parent: entry.frame_ref.frame(),
            instance: entry.node_ref,
        })
    }

    #[inline(always)]
    fn intersect_sphere(&self, state: &mut TraversalState, entry: StackEntry) -> Option<RawHit> {
        let inner = self.enter_instance(state.top_frame(), entry)?;
        let [near, far] = intersect_sphere(inner.ray.origin, inner.ray.direction)?;
        let frame = state.push_frame(inner);
        for (distance, point) in [near, far] {
            let raw_hit = RawHit {
                distance: inner.t_start + distance,
                prim_hit: PrimitiveHit::Sphere(point),
                frame,
                merged_mesh: None,
            };
            let in_range = distance > 0.0 && distance < state.local_t_max(&inner);
            if in_range && !(self.cutouts.any() && self.is_cut_out(state, &raw_hit)) {
                return Some(raw_hit);
            }
        }
        None
    }

    /// The closest hit among the triangles that passed the last step's edge test.
    #[inline(always)]
    fn intersect_candidates<const ANY_HIT: bool>(
        &self,
        state: &TraversalState,
        entry: StackEntry,
    ) -> Option<RawHit> {
        let frame = state.top_frame();
        let (mut closest, mut t_max, mut candidates) =
            (None, state.local_t_max(frame), state.candidates);
        while candidates != 0 && !(ANY_HIT && closest.is_some()) {
            let lane = candidates.trailing_zeros() as usize;
            candidates &= candidates - 1;
            let ((index, vertices), merged_mesh, has_cutout) = if entry.node_ref.kind()
                == NodeRefKind::Quads
            {
                let quad_leaf: &QuadLeaf = self.arena.record(entry.node_ref);
                let (merged_mesh, has_cutout) = (
                    quad_leaf.merged_meshes[lane % 4],
                    quad_leaf.has_cutout[lane % 4],
                );
                (quad_leaf.triangle(lane), Some(merged_mesh), has_cutout != 0)
            } else if let Some(triangle) = self.height_field(frame).triangle(entry.node_ref, lane) {
                (triangle, None, self.cutouts.any())
            } else {
                continue;
            };
            let (distance, barycentrics) =
                intersect_triangle_plane(vertices, frame.ray.origin, frame.ray.direction);
            let raw_hit = RawHit {
                distance: frame.t_start + distance,
                prim_hit: PrimitiveHit::Triangle {
                    index,
                    barycentrics,
                },
                frame: entry.frame_ref.frame(),
                merged_mesh,
            };
            if distance > 0.0
                && distance < t_max
                && !(has_cutout && self.is_cut_out(state, &raw_hit))
            {
                (closest, t_max) = (Some(raw_hit), distance);
            }
        }
        closest
    }

    /// Whether the hit fails the alpha test.
    fn is_cut_out(&self, state: &TraversalState, raw_hit: &RawHit) -> bool {
        let target = state.target_of(raw_hit);
        let merged_mesh = self.merged_mesh(target, raw_hit);
        let shape = merged_mesh.map_or(ShapeId(target), |merged_mesh| merged_mesh.shape);
        let own = merged_mesh.map(|merged_mesh| self.paint(target, merged_mesh.paint));
        let outer = state.instance_path(raw_hit.frame).map(|(leaf, assembly)| {
            self.paint(assembly, self.arena.record::<InstanceLeaf>(leaf).paint)
        });
        self.cutouts
            .is_cut_out(shape, raw_hit.prim_hit, own.into_iter().chain(outer))
    }
}
