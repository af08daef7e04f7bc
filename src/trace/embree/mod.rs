//! The Embree 4 back end. It uses the same flattening planner as the built-in BVH8 kernel.

mod device;
mod query;
mod scene_builder;

use std::cell::RefCell;

use embree4_sys::RTC_INVALID_GEOMETRY_ID;
use glam::Vec3;
use smallvec::SmallVec;

use super::cutout::Cutouts;
use super::flatten::{FlattenLimits, FlattenPlan};
use super::hit_builder::HitBuilder;
use super::intersect::PrimitiveHit;
use super::{Hit, Ray};
use crate::base::error::Result;
use crate::base::job::Job;
use crate::scene::{MeshKind, Scene, Shape, ShapeId, Target};
use query::{NestedHit, QueryContext};
use scene_builder::{
    EmbreeMember, EmbreeScene, EmbreeSceneBuilder, FIRST_INSTANCE_ID, TRIANGLES_ID,
};

/// Generous, since Embree is fastest with each plant flattened under one level of instances.
pub(super) const FLATTEN_LIMITS: FlattenLimits = FlattenLimits {
    budget: 6e6,
    max_small_prims: 2e6,
    max_open_instances: 64.0,
};

pub(super) struct EmbreeAccel<'a> {
    scene: &'a Scene,
    cutouts: Cutouts<'a>,
    /// For each shape, then each prototype. Each Embree scene keeps the device alive.
    rtc_scenes: Vec<Option<EmbreeScene>>,
}

/// The hits that one ray has found inside user primitives.
#[derive(Default)]
pub(super) struct NestedHits(RefCell<Vec<NestedHit>>);

impl<'a> EmbreeAccel<'a> {
    pub fn new(scene: &'a Scene, limits: FlattenLimits, job: &Job) -> Result<Self> {
        let device = device::open()?;
        let cutouts = Cutouts::new(scene);
        let plan = FlattenPlan::new(scene, limits, job)?;
        let builder = EmbreeSceneBuilder {
            device: &device,
            scene,
            plan: &plan,
            cutouts: &cutouts,
        };
        let shapes = scene.shapes.iter().zip(0..);
        let height_fields = shapes.filter(|(shape, _)| matches!(shape, Shape::Ground(_)));
        let height_fields = height_fields.map(|(_, index)| Target::Shape(ShapeId(index)));
        let targets: Vec<Target> = height_fields.chain(plan.assemblies()).collect();
        let mut rtc_scenes: Vec<Option<EmbreeScene>> = Vec::new();
        rtc_scenes.resize_with(plan.target_count(), || None);
        for (&target, done) in targets.iter().zip(1..) {
            job.checkpoint()?;
            rtc_scenes[plan.index(target)] = Some(builder.build_scene(target, &rtc_scenes)?);
            job.progress("preparing for rays", done, targets.len() as u64);
        }
        Ok(EmbreeAccel {
            scene,
            cutouts,
            rtc_scenes,
        })
    }

    /// The target's Embree scene; `None` for a sphere.
    fn rtc_scene(&self, target: Target) -> Option<&EmbreeScene> {
        self.rtc_scenes[target.index(self.scene.shapes.len())].as_ref()
    }

    pub fn intersect(&self, ray: &Ray, nested_hits: &mut NestedHits) -> Option<Hit> {
        let mut rtc_scene = self.rtc_scenes.last()?.as_ref()?;
        nested_hits.0.get_mut().clear();
        let (distance, mut rtc_hit) =
            QueryContext::new(self, rtc_scene, &nested_hits.0).intersect(ray)?;
        let mut path: SmallVec<[&EmbreeMember; 32]> = SmallVec::new();
        let (leaf_member, prim_hit) = loop {
            if rtc_hit.instID[0] != RTC_INVALID_GEOMETRY_ID {
                let instance =
                    &rtc_scene.instances[(rtc_hit.instID[0] - FIRST_INSTANCE_ID) as usize];
                path.push(instance);
                rtc_scene = self.rtc_scene(instance.target)?;
            }
            if rtc_hit.geomID == TRIANGLES_ID {
                break rtc_scene.primitive_hit(&rtc_hit);
            }
            let NestedHit {
                user_prim,
                inner_hit,
            } = nested_hits.0.get_mut()[rtc_hit.primID as usize];
            let member = &rtc_scene.user_prims[user_prim as usize].member;
            let Some(inner) = self.rtc_scene(member.target) else {
                let point = Vec3::new(inner_hit.Ng_x, inner_hit.Ng_y, inner_hit.Ng_z);
                break (member, PrimitiveHit::Sphere(point));
            };
            path.push(member);
            (rtc_scene, rtc_hit) = (inner, inner_hit);
        };
        let Target::Shape(shape) = leaf_member.target else {
            return None;
        };
        path.push(leaf_member);
        let mut hit_builder = HitBuilder::new(self.scene, shape, prim_hit);
        hit_builder.add_rounding_error(triangle_size(self.scene.shape(shape), prim_hit));
        for member in path.iter().rev() {
            hit_builder.transform_to_parent(&member.to_local, member.paint);
        }
        // Embree's native instances round a ray at the magnitude of its world coordinates.
        hit_builder
            .add_rounding_error(ray.origin.abs().max_element() + distance * ray.direction.length());
        Some(hit_builder.into_hit(distance, path[0].source_instance))
    }

    pub fn occluded(&self, ray: &Ray, nested_hits: &mut NestedHits) -> bool {
        let root = self.rtc_scenes.last().and_then(Option::as_ref);
        root.is_some_and(|rtc_scene| {
            QueryContext::new(self, rtc_scene, &nested_hits.0).occluded(ray)
        })
    }
}

/// The magnitude at which a hit is rounded: Embree intersects triangles in single precision, so the
/// error grows with their size.
fn triangle_size(shape: &Shape, prim_hit: PrimitiveHit) -> f32 {
    match prim_hit {
        // An infinite plane is never merged, and is level in its object space, where nothing is
        // rounded.
        _ if matches!(shape, Shape::Mesh(mesh) if mesh.kind == MeshKind::InfinitePlane) => 0.0,
        PrimitiveHit::Triangle { index, .. } => {
            let [a, b, c] = super::intersect::triangle_vertices(shape, index);
            (b - a).abs().max((c - a).abs()).max_element()
        }
        PrimitiveHit::Sphere(_) => 0.0,
    }
}
