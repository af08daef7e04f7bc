//! The BVH builder: builds the 8-wide BVH of one assembly from its flattened instances.
//!
//! Large inputs are split into batches by binned SAH. Each batch is built as a binary BVH and
//! collapsed to 8-wide nodes, and one more BVH joins the batches' roots.

use std::sync::{Mutex, OnceLock};

use bytemuck::Zeroable;
use glam::{Affine3A, Vec3, Vec3A};
use obvhs::aabb::Aabb;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::arena::{BvhArena, CacheLine};
use super::bvh2::{self, PrimRef};
use super::collapse::{self, Bvh8Subtree};
use super::layout::{AssemblyTables, InstanceLeaf, MergedMesh, NodeRef, NodeRefKind, QuadLeaf};
use crate::base::error::Result;
use crate::base::job::Job;
use crate::base::sync::lock;
use crate::scene::{Mesh, Paint, Scene, Shape, ShapeId, Target};
use crate::trace::MAX_COORDINATE;
use crate::trace::cutout::Cutouts;
use crate::trace::flatten::{FlattenAction, FlattenPlan, PlannedInstance};
use crate::trace::instance_transform::InstanceTransform;
use crate::trace::intersect::is_sphere;
use crate::trace::quads::{Quad, pair_triangles};

/// More primitives than this are split into batches, which are built in parallel and fit in the
/// cache.
const BATCH_SIZE: usize = 1 << 14;

/// Builds the BVHs of a scene's assemblies, in parallel, into one arena.
pub(super) struct BvhBuilder<'a> {
    scene: &'a Scene,
    plan: &'a FlattenPlan<'a>,
    cutouts: &'a Cutouts<'a>,
    /// Each shape's quads, paired when first needed.
    quads: Vec<OnceLock<Vec<Quad>>>,
    /// Subtrees are appended as they are finished. Their order in the arena does not affect any
    /// hit.
    arena: Mutex<BvhArena>,
}

/// The merged meshes, instances and paints of one assembly, while its BVH is built.
#[derive(Default)]
struct AssemblyContents {
    merged_meshes: Vec<MergedMesh>,
    /// For each merged mesh, its transform and whether it may have cut-outs.
    mesh_transforms: Vec<(Affine3A, bool)>,
    instances: Vec<InstanceLeaf>,
    paints: Vec<Paint>,
    paint_indices: FxHashMap<Paint, u32>,
}

impl<'a> BvhBuilder<'a> {
    pub fn new(
        scene: &'a Scene,
        plan: &'a FlattenPlan<'a>,
        cutouts: &'a Cutouts<'a>,
        job: &Job,
    ) -> Result<Self> {
        // A generous estimate: unused capacity is never touched.
        let line_count = plan.prim_count() * 5 / 2 + plan.assemblies().len() * 8;
        job.reserve((line_count * size_of::<CacheLine>()) as u64)?;
        Ok(BvhBuilder {
            scene,
            plan,
            cutouts,
            quads: scene.shapes.iter().map(|_| OnceLock::new()).collect(),
            arena: Mutex::new(BvhArena::in_huge_pages(line_count)),
        })
    }

    pub fn into_arena(self) -> BvhArena {
        std::mem::take(&mut lock(&self.arena))
    }

    /// Builds an assembly's BVH in the arena, and returns its root and its tables.
    pub fn build_assembly(&self, target: Target, job: &Job) -> Result<(NodeRef, AssemblyTables)> {
        let (mut contents, mut prims) = self.allocate(target, job)?;
        let mut instanced = Vec::new();
        self.plan
            .for_each_instance(target, |planned| match planned.action {
                FlattenAction::Merged(shape) => {
                    self.merge_mesh(shape, planned, &mut contents, &mut prims)
                }
                _ => {
                    instanced.push((*planned, contents.intern_paint(planned.paint)));
                    if instanced.len() == BATCH_SIZE {
                        self.add_instances(&mut instanced, &mut contents, &mut prims);
                    }
                }
            })?;
        self.add_instances(&mut instanced, &mut contents, &mut prims);
        if matches!(target, Target::Shape(_)) {
            contents
                .merged_meshes
                .iter_mut()
                .for_each(|merged_mesh| merged_mesh.rounding_scale = 0.0);
        }
        let batches = split_into_batches(&mut prims).into_par_iter().map(|batch| {
            job.checkpoint()?;
            let subtree = Bvh8Subtree::new(batch, |arena: &mut BvhArena, leaf: &[PrimRef]| {
                self.write_leaf(&contents, arena, leaf)
            });
            let root = subtree.append_to(&mut lock(&self.arena));
            Ok((bvh2::bounds_of(batch), root))
        });
        let roots: Vec<(Aabb, NodeRef)> = batches.collect::<Result<_>>()?;
        let tables = AssemblyTables {
            merged_meshes: contents.merged_meshes.into(),
            paints: contents.paints.into(),
        };
        if let [(_, root)] = roots[..] {
            return Ok((root, tables));
        }
        let as_prim =
            |&(bounds, root): &(Aabb, NodeRef)| prim_ref(bounds, PrimRef::NO_MESH, root.0);
        let mut prims: Vec<PrimRef> = roots.iter().filter_map(as_prim).collect();
        let subtree_root = |_: &mut BvhArena, leaf: &[PrimRef]| NodeRef(leaf[0].index);
        let nodes = collapse::build(&mut lock(&self.arena), &mut prims, subtree_root);
        Ok((nodes[0], tables))
    }

    /// Allocates lists of exactly the size that an assembly needs. Grown by doubling, they could
    /// take twice that.
    fn allocate(&self, target: Target, job: &Job) -> Result<(AssemblyContents, Vec<PrimRef>)> {
        let (mut merged_meshes, mut quad_count, mut instances) = (0, 0, 0);
        self.plan.for_each_action(target, |action| match action {
            FlattenAction::Opened => {}
            FlattenAction::Merged(shape) => {
                (merged_meshes, quad_count) =
                    (merged_meshes + 1, quad_count + self.mesh(shape).1.len())
            }
            FlattenAction::Procedural(_) | FlattenAction::Instanced => instances += 1,
        });
        let bytes = merged_meshes * size_of::<(MergedMesh, Affine3A, bool)>()
            + instances * size_of::<InstanceLeaf>()
            + (quad_count + instances) * size_of::<PrimRef>();
        job.reserve(bytes as u64)?;
        let contents = AssemblyContents {
            merged_meshes: Vec::with_capacity(merged_meshes),
            mesh_transforms: Vec::with_capacity(merged_meshes),
            instances: Vec::with_capacity(instances),
            ..AssemblyContents::default()
        };
        Ok((contents, Vec::with_capacity(quad_count + instances)))
    }

    fn mesh(&self, shape: ShapeId) -> (&Mesh, &[Quad]) {
        let Shape::Mesh(mesh) = self.scene.shape(shape) else {
            unreachable!("the plan merges only meshes");
        };
        (
            mesh,
            self.quads[shape.0 as usize].get_or_init(|| pair_triangles(mesh)),
        )
    }

    /// Records a merged mesh, and adds a primitive for each of its quads, in the assembly's space.
    fn merge_mesh(
        &self,
        shape: ShapeId,
        planned: &PlannedInstance,
        contents: &mut AssemblyContents,
        prims: &mut Vec<PrimRef>,
    ) {
        let Some(to_local) = InstanceTransform::new(&planned.transform) else {
            return;
        };
        let transform = planned.transform.as_affine3a();
        let (mesh, quads) = self.mesh(shape);
        let mut extent = Vec3A::ZERO;
        for (quad, index) in quads.iter().zip(0..) {
            let bounds = Aabb::from_points(&quad_vertices(mesh, quad, &transform));
            extent = extent.max((bounds.min - transform.translation).abs());
            extent = extent.max((bounds.max - transform.translation).abs());
            prims.extend(prim_ref(bounds, contents.merged_meshes.len() as u32, index));
        }
        let paint = contents.intern_paint(planned.paint);
        contents.merged_meshes.push(MergedMesh {
            to_local,
            shape,
            paint,
            source_instance: planned.source_instance,
            rounding_scale: extent.max_element() / 4.0,
        });
        let has_cutout = self.cutouts.may_be_cut_out(planned.paint);
        contents.mesh_transforms.push((transform, has_cutout));
    }

    /// Makes an instance leaf and a primitive for each entry of `instanced`, and empties it. Each
    /// entry carries the index of its paint.
    fn add_instances(
        &self,
        instanced: &mut Vec<(PlannedInstance, u32)>,
        contents: &mut AssemblyContents,
        prims: &mut Vec<PrimRef>,
    ) {
        let planned_instances = instanced.par_iter().with_min_len(1024);
        let made: Vec<_> = planned_instances
            .map(|(planned, paint)| self.make_instance_leaf(planned, *paint))
            .collect();
        for (instance, prim) in made.into_iter().flatten() {
            let index = contents.instances.len() as u32;
            prims.push(PrimRef { index, ..prim });
            contents.instances.push(instance);
        }
        instanced.clear();
    }

    fn make_instance_leaf(
        &self,
        planned: &PlannedInstance,
        paint: u32,
    ) -> Option<(InstanceLeaf, PrimRef)> {
        let bounds = self.plan.bounds(planned.target, &planned.transform)?;
        let bounds = Aabb::new(bounds.min.as_vec3a(), bounds.max.as_vec3a());
        let prim = prim_ref(bounds, PrimRef::NO_MESH, 0)?;
        let instance = InstanceLeaf {
            to_local: InstanceTransform::new(&planned.transform)?,
            target: self.plan.index(planned.target) as u32,
            paint,
            source_instance: planned.source_instance,
            is_sphere:
                matches!(planned.action, FlattenAction::Procedural(shape) if is_sphere(self.scene.shape(shape)))
                    .into(),
        };
        Some((instance, prim))
    }

    /// Appends a leaf to the arena: one instance, or up to four quads.
    fn write_leaf(
        &self,
        contents: &AssemblyContents,
        arena: &mut BvhArena,
        leaf: &[PrimRef],
    ) -> NodeRef {
        if leaf[0].merged_mesh == PrimRef::NO_MESH {
            let instance = &contents.instances[leaf[0].index as usize];
            let kind = if instance.is_sphere == 1 {
                NodeRefKind::Sphere
            } else {
                NodeRefKind::Instance
            };
            return arena.add(kind, instance);
        }
        // The vertices of an unused quad coincide, so that no ray hits it.
        let mut quad_leaf = QuadLeaf::zeroed();
        for (slot, prim) in leaf.iter().enumerate() {
            let (mesh, quads) = self.mesh(contents.merged_meshes[prim.merged_mesh as usize].shape);
            let (transform, has_cutout) = &contents.mesh_transforms[prim.merged_mesh as usize];
            let quad = &quads[prim.index as usize];
            let [start, end, first, second] = quad_vertices(mesh, quad, transform);
            for (axis, lanes) in quad_leaf.axes.iter_mut().enumerate() {
                (lanes.starts[slot], lanes.ends[slot]) = (start[axis], end[axis]);
                (lanes.apexes[slot], lanes.apexes[slot + 4]) = (first[axis], second[axis]);
            }
            [quad_leaf.triangles[slot], quad_leaf.triangles[slot + 4]] = quad.triangles;
            (quad_leaf.merged_meshes[slot], quad_leaf.has_cutout[slot]) =
                (prim.merged_mesh, u32::from(*has_cutout));
        }
        arena.add(NodeRefKind::Quads, &quad_leaf)
    }
}

impl AssemblyContents {
    fn intern_paint(&mut self, paint: Paint) -> u32 {
        *self.paint_indices.entry(paint).or_insert_with(|| {
            self.paints.push(paint);
            self.paints.len() as u32 - 1
        })
    }
}

/// A quad's transformed vertices. Equal positions give equal vertices, so a watertight mesh stays
/// watertight.
#[inline]
fn quad_vertices(mesh: &Mesh, quad: &Quad, transform: &Affine3A) -> [Vec3A; 4] {
    let position = |at: u32| Vec3A::from(mesh.positions[at as usize]);
    quad.vertices
        .map(|at| transform.transform_point3a(position(at)))
}

/// A primitive with its bounds clipped to the traceable range; `None` if they lie outside it.
fn prim_ref(bounds: Aabb, merged_mesh: u32, index: u32) -> Option<PrimRef> {
    let limit = Vec3::splat(MAX_COORDINATE);
    let (min, max) = (Vec3::from(bounds.min), Vec3::from(bounds.max));
    let within = min.cmple(limit).all() && max.cmpge(-limit).all();
    within.then(|| PrimRef {
        min: min.max(-limit),
        merged_mesh,
        max: max.min(limit),
        index,
    })
}

/// Splits recursively by binned SAH, until no batch is larger than `BATCH_SIZE`.
fn split_into_batches(prims: &mut [PrimRef]) -> Vec<&mut [PrimRef]> {
    if prims.len() <= BATCH_SIZE {
        return vec![prims];
    }
    let middle = bvh2::split_binned_sah(prims);
    let (first, second) = prims.split_at_mut(middle);
    let (mut first, second) =
        rayon::join(|| split_into_batches(first), || split_into_batches(second));
    first.extend(second);
    first
}
