//! The scalar reference traversal: a binary BVH for each prototype and shape, without flattening,
//! tested one box or triangle at a time.

use std::ops::ControlFlow;

use glam::Vec3A;
use obvhs::BvhBuildParams;
use obvhs::aabb::Aabb;
use obvhs::bvh2::{Bvh2, builder::build_bvh2};

use super::cutout::Cutouts;
use super::flatten::{FlattenLimits, FlattenPlan};
use super::hit_builder::HitBuilder;
use super::instance_transform::{InstanceTransform, invertible_transform, safe_t_offset};
use super::intersect::{
    PrimitiveHit, intersect_sphere, intersect_triangle_plane, is_sphere, triangle_vertices,
    watertight_edge_test,
};
use super::{Hit, Ray};
use crate::base::error::Result;
use crate::base::job::Job;
use crate::scene::{Instance, PaintId, Scene, Shape, ShapeId, Target};

pub(super) struct ScalarBvh<'a> {
    scene: &'a Scene,
    cutouts: Cutouts<'a>,
    shapes: Vec<BinaryBvh<u32>>,
    prototypes: Vec<BinaryBvh<ScalarInstance>>,
}

/// A binary BVH with one primitive in each leaf.
struct BinaryBvh<T> {
    bvh: Bvh2,
    prims: Vec<T>,
}

/// An instance that can be hit.
#[derive(Clone, Copy)]
struct ScalarInstance {
    to_local: InstanceTransform,
    target: Target,
    paint: PaintId,
    index: u32,
}

/// The ray in the local space of one instance.
#[derive(Clone, Copy)]
struct ScalarFrame {
    instance: ScalarInstance,
    parent: usize,
    origin: Vec3A,
    direction: Vec3A,
    inv_direction: Vec3A,
    /// The distance of `origin` along the world-space ray.
    t_start: f32,
}

#[derive(Default)]
pub(super) struct ScalarStacks {
    /// A frame for each instance that the ray has entered; the first is the scene's root.
    frames: Vec<ScalarFrame>,
    /// The traversal stack: frame, node, and the distance at which the ray enters the node.
    pending: Vec<(usize, usize, f32)>,
}

#[derive(Clone, Copy)]
struct ScalarHit {
    frame: usize,
    shape: ShapeId,
    prim_hit: PrimitiveHit,
    distance: f32,
}

impl<T> BinaryBvh<T> {
    fn new(entries: impl Iterator<Item = (T, Aabb)>) -> BinaryBvh<T> {
        let (prims, boxes): (Vec<T>, Vec<Aabb>) = entries.unzip();
        let settings = BvhBuildParams {
            max_prims_per_leaf: 1,
            ..BvhBuildParams::fast_build()
        };
        let bvh = build_bvh2(&boxes, settings, &mut Default::default());
        BinaryBvh { bvh, prims }
    }

    fn leaf_prim(&self, node: usize) -> &T {
        let offset = self.bvh.nodes[node].first_index as usize;
        &self.prims[self.bvh.primitive_indices[offset] as usize]
    }
}

impl<'a> ScalarBvh<'a> {
    pub fn new(scene: &'a Scene, job: &Job) -> Result<Self> {
        /// The memory for one instance or triangle while its BVH is built.
        const PRIM_BYTES: usize = 300;
        let instances: usize = scene.prototypes.iter().map(|it| it.instances.len()).sum();
        let triangles: usize = scene.shapes.iter().map(Shape::triangle_count).sum();
        job.reserve(((instances + triangles) * PRIM_BYTES) as u64)?;
        // The plan is used only for its bounding boxes.
        let plan = FlattenPlan::new(scene, FlattenLimits::NONE, job)?;
        let mut scalar = ScalarBvh {
            scene,
            cutouts: Cutouts::new(scene),
            shapes: scene.shapes.iter().map(shape_bvh).collect(),
            prototypes: Vec::new(),
        };
        for prototype in &scene.prototypes {
            job.checkpoint()?;
            let instances = prototype.instances.iter().zip(0..);
            let scalar_instances = instances
                .filter_map(|(instance, index)| ScalarInstance::new(instance, index, &plan));
            scalar.prototypes.push(BinaryBvh::new(scalar_instances));
        }
        Ok(scalar)
    }

    fn bvh(&self, target: Target) -> &Bvh2 {
        match target {
            Target::Shape(shape) => &self.shapes[shape.0 as usize].bvh,
            Target::Prototype(prototype) => &self.prototypes[prototype.0 as usize].bvh,
        }
    }

    pub fn intersect(&self, ray: &Ray, stacks: &mut ScalarStacks) -> Option<Hit> {
        let hit = self.traverse(ray, stacks, ControlFlow::Continue(()))?;
        let mut hit_builder = HitBuilder::new(self.scene, hit.shape, hit.prim_hit);
        let mut root_instance = 0;
        for instance in stacks.path(hit.frame) {
            hit_builder.transform_to_parent(&instance.to_local, self.scene.paint(instance.paint));
            root_instance = instance.index;
        }
        Some(hit_builder.into_hit(hit.distance, root_instance))
    }

    pub fn occluded(&self, ray: &Ray, stacks: &mut ScalarStacks) -> bool {
        self.traverse(ray, stacks, ControlFlow::Break(())).is_some()
    }

    /// Finds the closest hit. If `on_hit` is `Break`, returns the first hit found instead: the
    /// any-hit query.
    fn traverse(
        &self,
        ray: &Ray,
        stacks: &mut ScalarStacks,
        on_hit: ControlFlow<()>,
    ) -> Option<ScalarHit> {
        let root = ScalarInstance {
            to_local: InstanceTransform::IDENTITY,
            target: Target::Prototype(self.scene.root()),
            paint: PaintId::INHERIT,
            index: 0,
        };
        stacks.frames.clear();
        stacks.pending.clear();
        let (origin, direction) = (ray.origin.into(), ray.direction.into());
        self.push_frame(stacks, ScalarFrame::new(root, 0, (origin, direction), 0.0));
        let mut closest: Option<ScalarHit> = None;
        while let Some((at, node, t_near)) = stacks.pending.pop() {
            let frame = &stacks.frames[at];
            let t_max = closest.map_or(ray.t_max, |hit| hit.distance);
            if frame.t_start + t_near >= t_max {
                continue;
            }
            let nodes = &self.bvh(frame.instance.target).nodes;
            if !nodes[node].is_leaf() {
                let first = nodes[node].first_index as usize;
                let entered =
                    |child: usize| Some((at, child, frame.intersect_box(nodes[child].aabb())?));
                match (entered(first), entered(first + 1)) {
                    (Some(a), Some(b)) if a.2 < b.2 => stacks.pending.extend([b, a]),
                    (Some(a), Some(b)) => stacks.pending.extend([a, b]),
                    (a, b) => stacks.pending.extend(a.or(b)),
                }
                continue;
            }
            match frame.instance.target {
                Target::Prototype(prototype) => {
                    let instance = *self.prototypes[prototype.0 as usize].leaf_prim(node);
                    let t_offset = safe_t_offset(t_near);
                    let inner =
                        instance
                            .to_local
                            .transform_ray(frame.origin, frame.direction, t_offset);
                    self.push_frame(
                        stacks,
                        ScalarFrame::new(instance, at, inner, frame.t_start + t_offset),
                    );
                }
                Target::Shape(shape) => {
                    let paints = || {
                        stacks
                            .path(at)
                            .map(|instance| self.scene.paint(instance.paint))
                    };
                    let mut prim_hits = self
                        .intersect_leaf(shape, node, frame)
                        .into_iter()
                        .flatten();
                    let accepted = prim_hits.find(|&(distance, prim_hit)| {
                        distance > 0.0
                            && frame.t_start + distance < t_max
                            && !(self.cutouts.any()
                                && self.cutouts.is_cut_out(shape, prim_hit, paints()))
                    });
                    if let Some((distance, prim_hit)) = accepted {
                        closest = Some(ScalarHit {
                            frame: at,
                            shape,
                            prim_hit,
                            distance: frame.t_start + distance,
                        });
                        if on_hit.is_break() {
                            break;
                        }
                    }
                }
            }
        }
        closest
    }

    fn push_frame(&self, stacks: &mut ScalarStacks, frame: ScalarFrame) {
        let root = self.bvh(frame.instance.target).nodes.first();
        if let Some(t_near) = root.and_then(|root| frame.intersect_box(root.aabb())) {
            stacks.pending.push((stacks.frames.len(), 0, t_near));
            stacks.frames.push(frame);
        }
    }

    /// The intersections of the ray's infinite line with the primitive in a leaf of a shape's BVH,
    /// the nearer first.
    fn intersect_leaf(
        &self,
        id: ShapeId,
        node: usize,
        frame: &ScalarFrame,
    ) -> [Option<(f32, PrimitiveHit)>; 2] {
        let shape = self.scene.shape(id);
        if is_sphere(shape) {
            let roots = intersect_sphere(frame.origin, frame.direction);
            return [0, 1].map(|root| {
                roots.map(|roots| (roots[root].0, PrimitiveHit::Sphere(roots[root].1)))
            });
        }
        let index = *self.shapes[id.0 as usize].leaf_prim(node);
        let vertices = triangle_vertices(shape, index);
        let triangle_hit =
            watertight_edge_test(vertices, frame.origin, frame.direction).then(|| {
                let (distance, barycentrics) =
                    intersect_triangle_plane(vertices, frame.origin, frame.direction);
                (
                    distance,
                    PrimitiveHit::Triangle {
                        index,
                        barycentrics,
                    },
                )
            });
        [triangle_hit, None]
    }
}

impl ScalarInstance {
    fn new(instance: &Instance, index: u32, plan: &FlattenPlan) -> Option<(ScalarInstance, Aabb)> {
        let transform = invertible_transform(instance)?;
        let scalar_instance = ScalarInstance {
            to_local: InstanceTransform::new(&transform)?,
            target: instance.target(),
            paint: instance.paint,
            index,
        };
        let bounds = plan.bounds(scalar_instance.target, &transform)?;
        Some((
            scalar_instance,
            Aabb::new(bounds.min.as_vec3a(), bounds.max.as_vec3a()),
        ))
    }
}

impl ScalarStacks {
    /// The instances that enclose a frame, from its own out to the root prototype's.
    fn path(&self, frame: usize) -> impl Iterator<Item = &ScalarInstance> {
        std::iter::successors(Some(frame), |&at| Some(self.frames[at].parent))
            .take_while(|&at| at != 0)
            .map(|at| &self.frames[at].instance)
    }
}

impl ScalarFrame {
    fn new(
        instance: ScalarInstance,
        parent: usize,
        (origin, direction): (Vec3A, Vec3A),
        t_start: f32,
    ) -> ScalarFrame {
        ScalarFrame {
            instance,
            parent,
            origin,
            direction,
            inv_direction: direction.recip().clamp(Vec3A::MIN, Vec3A::MAX),
            t_start,
        }
    }

    /// The slab test: the distance at which the ray enters a box, which is padded against rounding
    /// error.
    fn intersect_box(&self, bounds: &Aabb) -> Option<f32> {
        let size = bounds.min.abs().max(bounds.max.abs()) + self.origin.abs();
        let margin = 4.0 * f32::EPSILON * size.max_element();
        let low = (bounds.min - self.origin - margin) * self.inv_direction;
        let high = (bounds.max - self.origin + margin) * self.inv_direction;
        let t_near = low.min(high).max_element().max(0.0);
        (t_near < low.max(high).min_element()).then_some(t_near)
    }
}

fn shape_bvh(shape: &Shape) -> BinaryBvh<u32> {
    if is_sphere(shape) {
        return BinaryBvh::new([(0, Aabb::new(Vec3A::NEG_ONE, Vec3A::ONE))].into_iter());
    }
    let bounded = |index: u32| {
        let vertices = triangle_vertices(shape, index).map(Vec3A::from);
        (index, Aabb::from_points(&vertices))
    };
    match shape {
        Shape::Mesh(mesh) => BinaryBvh::new((0..mesh.triangles.len() as u32).map(bounded)),
        Shape::Ground(ground) => {
            let in_row = |row| (0..ground.columns - 1).map(move |column| (column, row));
            let cells = (0..ground.rows - 1).flat_map(in_row);
            let whole = cells.filter(|&(column, row)| ground.quad_triangles(column, row).is_some());
            let firsts = whole.map(|(column, row)| 2 * (row * ground.columns + column) as u32);
            BinaryBvh::new(firsts.flat_map(|first| [first, first + 1]).map(bounded))
        }
    }
}
