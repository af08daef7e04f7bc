//! Ray queries on Embree scenes, with the user-geometry callbacks that enter nested scenes and the
//! filter function for the alpha test.

use std::cell::RefCell;

use embree4_sys::*;
use glam::{Vec3, Vec3A};

use super::EmbreeAccel;
use super::scene_builder::{
    EmbreeMember, EmbreeScene, FIRST_INSTANCE_ID, USER_GEOMETRY_ID, UserPrimitive,
};
use crate::base::job::with_stack;
use crate::scene::{ShapeId, Target};
use crate::trace::Ray;
use crate::trace::instance_transform::safe_t_offset;
use crate::trace::intersect::{PrimitiveHit, intersect_sphere};

/// The bindings are for Embree 4.2. From 4.3 on, hits and contexts end in one more id, and this
/// padding leaves room for it.
type AbiPadding = [u32; 4];

#[repr(C)]
#[derive(Default)]
struct RayHit {
    ray: RTCRay,
    hit: RTCHit,
    padding: AbiPadding,
}

/// A hit in one Embree scene. For user geometry, `primID` is an index into the ray's nested hits.
pub(super) type EmbreeHit = RTCHit;

/// A hit inside a user primitive.
#[derive(Clone, Copy)]
pub(super) struct NestedHit {
    pub user_prim: u32,
    /// For a sphere, only the normal is set.
    pub inner_hit: EmbreeHit,
}

/// The context of one query on one Embree scene. It begins with an `RTCRayQueryContext`, so the
/// pointer that Embree passes to each callback also points to this struct.
#[repr(C)]
pub(super) struct QueryContext<'a> {
    context: RTCRayQueryContext,
    padding: AbiPadding,
    embree: &'a EmbreeAccel<'a>,
    rtc_scene: &'a EmbreeScene,
    /// The enclosing query, and the member through which the ray came from it.
    outer: Option<(&'a QueryContext<'a>, &'a EmbreeMember)>,
    nested_hits: &'a RefCell<Vec<NestedHit>>,
}

impl<'a> QueryContext<'a> {
    pub fn new(
        embree: &'a EmbreeAccel<'a>,
        rtc_scene: &'a EmbreeScene,
        nested_hits: &'a RefCell<Vec<NestedHit>>,
    ) -> Self {
        QueryContext {
            context: RTCRayQueryContext {
                instID: [RTC_INVALID_GEOMETRY_ID],
            },
            padding: [RTC_INVALID_GEOMETRY_ID; 4],
            embree,
            rtc_scene,
            outer: None,
            nested_hits,
        }
    }

    pub fn intersect(&mut self, ray: &Ray) -> Option<(f32, EmbreeHit)> {
        let mut ray_hit = RayHit {
            ray: embree_ray(ray)?,
            ..RayHit::default()
        };
        let handle = self.rtc_scene.handle();
        let mut arguments = RTCIntersectArguments {
            flags: RTCRayQueryFlags::INCOHERENT,
            feature_mask: RTCFeatureFlags::RTC_FEATURE_FLAG_ALL,
            context: std::ptr::from_mut(self).cast(),
            filter: None,
            intersect: None,
        };
        // SAFETY: the scene is committed, and the ray-hit and the context each begin with the
        // struct that Embree expects.
        unsafe { rtcIntersect1(handle, (&raw mut ray_hit).cast(), &mut arguments) };
        (ray_hit.hit.geomID != RTC_INVALID_GEOMETRY_ID).then_some((ray_hit.ray.tfar, ray_hit.hit))
    }

    pub fn occluded(&mut self, ray: &Ray) -> bool {
        let Some(mut ray) = embree_ray(ray) else {
            return false;
        };
        let handle = self.rtc_scene.handle();
        let mut arguments = RTCOccludedArguments {
            flags: RTCRayQueryFlags::INCOHERENT,
            feature_mask: RTCFeatureFlags::RTC_FEATURE_FLAG_ALL,
            context: std::ptr::from_mut(self).cast(),
            filter: None,
            occluded: None,
        };
        // SAFETY: the scene is committed, and `QueryContext` begins with an `RTCRayQueryContext`.
        unsafe { rtcOccluded1(handle, &mut ray, &mut arguments) };
        ray.tfar < 0.0
    }

    /// The native Embree instance that the ray is inside, if any.
    fn current_instance(&self) -> Option<&'a EmbreeMember> {
        let index = self.context.instID[0].wrapping_sub(FIRST_INSTANCE_ID);
        self.rtc_scene.instances.get(index as usize)
    }

    /// The Embree scene whose geometry is being tested.
    fn current_scene(&self) -> &'a EmbreeScene {
        let inner = self
            .current_instance()
            .and_then(|it| self.embree.rtc_scene(it.target));
        inner.unwrap_or(self.rtc_scene)
    }

    fn is_cut_out(
        &self,
        shape: ShapeId,
        prim_hit: PrimitiveHit,
        leaf_member: &EmbreeMember,
    ) -> bool {
        let queries = std::iter::successors(Some(self), |query| Some(query.outer?.0));
        let members =
            queries.flat_map(|query| [query.current_instance(), query.outer.map(|it| it.1)]);
        let members = std::iter::once(leaf_member).chain(members.flatten());
        let cutouts = &self.embree.cutouts;
        cutouts.any() && cutouts.is_cut_out(shape, prim_hit, members.map(|member| member.paint))
    }

    /// Intersects a user primitive: a sphere directly, or a nested scene by calling `trace` on it.
    fn intersect_user_prim(
        &self,
        user_prim: &UserPrimitive,
        ray: &RTCRay,
        trace: impl FnOnce(&mut QueryContext, &Ray) -> Option<(f32, EmbreeHit)>,
    ) -> Option<(f32, EmbreeHit)> {
        let origin = Vec3A::new(ray.org_x, ray.org_y, ray.org_z);
        let direction = Vec3A::new(ray.dir_x, ray.dir_y, ray.dir_z);
        let inv_direction = direction.recip().clamp(Vec3A::MIN, Vec3A::MAX);
        let [low, high] = user_prim
            .min_max
            .map(|it| (Vec3A::from(it) - origin) * inv_direction);
        let t_offset = safe_t_offset(low.min(high).max_element().max(0.0));
        let (origin, direction) = user_prim
            .member
            .to_local
            .transform_ray(origin, direction, t_offset);
        let t_max = ray.tfar - t_offset;
        let (distance, rtc_hit) = match (
            self.embree.rtc_scene(user_prim.member.target),
            user_prim.member.target,
        ) {
            (Some(rtc_scene), _) => {
                let mut inner = QueryContext::new(self.embree, rtc_scene, self.nested_hits);
                inner.outer = Some((self, &user_prim.member));
                let (origin, direction) = (origin.into(), direction.into());
                with_stack(|| {
                    trace(
                        &mut inner,
                        &Ray {
                            origin,
                            direction,
                            t_max,
                        },
                    )
                })?
            }
            (None, Target::Shape(shape)) => {
                let passes_alpha_test =
                    |point| !self.is_cut_out(shape, PrimitiveHit::Sphere(point), &user_prim.member);
                let mut roots = intersect_sphere(origin, direction)?.into_iter();
                let (distance, point) = roots
                    .find(|&(at, point)| at > 0.0 && at < t_max && passes_alpha_test(point))?;
                let mut rtc_hit = EmbreeHit::default();
                (rtc_hit.Ng_x, rtc_hit.Ng_y, rtc_hit.Ng_z) = point.into();
                (distance, rtc_hit)
            }
            (None, Target::Prototype(_)) => return None,
        };
        Some((t_offset + distance, rtc_hit))
    }
}

impl EmbreeScene {
    /// The merged mesh and the primitive hit, for a hit on the triangle geometry.
    pub fn primitive_hit(&self, rtc_hit: &EmbreeHit) -> (&EmbreeMember, PrimitiveHit) {
        let merged_mesh = self
            .merged_meshes
            .partition_point(|merged_mesh| merged_mesh.0 <= rtc_hit.primID);
        let (first, member) = &self.merged_meshes[merged_mesh - 1];
        let prim_hit = PrimitiveHit::Triangle {
            index: rtc_hit.primID - first,
            barycentrics: [rtc_hit.u.into(), rtc_hit.v.into()],
        };
        (member, prim_hit)
    }
}

/// `None` for a ray that is outside the range that Embree accepts.
fn embree_ray(ray: &Ray) -> Option<RTCRay> {
    const MAX_MAGNITUDE: Vec3 = Vec3::splat(1.8e18);
    let within = ray.origin.abs().cmplt(MAX_MAGNITUDE) & ray.direction.abs().cmplt(MAX_MAGNITUDE);
    (within.all() && ray.t_max > 0.0 && ray.direction != Vec3::ZERO).then(|| RTCRay {
        org_x: ray.origin.x,
        org_y: ray.origin.y,
        org_z: ray.origin.z,
        dir_x: ray.direction.x,
        dir_y: ray.direction.y,
        dir_z: ray.direction.z,
        tfar: ray.t_max,
        ..RTCRay::default()
    })
}

pub(super) unsafe extern "C" fn intersect_callback(
    arguments: *const RTCIntersectFunctionNArguments,
) {
    // SAFETY: Embree passes on the single ray and the context that `QueryContext::intersect` gave
    // it.
    let (query, ray_hit, index) = unsafe {
        let arguments = &*arguments;
        let ray_hit = &mut *arguments.rayhit.cast::<RTCRayHit>();
        (
            &*arguments.context.cast::<QueryContext>(),
            ray_hit,
            arguments.primID,
        )
    };
    let user_prim = &query.current_scene().user_prims[index as usize];
    if let Some((distance, inner_hit)) =
        query.intersect_user_prim(user_prim, &ray_hit.ray, |inner, ray| inner.intersect(ray))
    {
        let mut nested_hits = query.nested_hits.borrow_mut();
        ray_hit.ray.tfar = distance.min(ray_hit.ray.tfar);
        ray_hit.hit.geomID = USER_GEOMETRY_ID;
        ray_hit.hit.primID = nested_hits.len() as u32;
        ray_hit.hit.instID = query.context.instID;
        nested_hits.push(NestedHit {
            user_prim: index,
            inner_hit,
        });
    }
}

pub(super) unsafe extern "C" fn occluded_callback(arguments: *const RTCOccludedFunctionNArguments) {
    // SAFETY: Embree passes on the single ray and the context that `QueryContext::occluded` gave
    // it.
    let (query, ray, index) = unsafe {
        let arguments = &*arguments;
        let ray = &mut *arguments.ray.cast::<RTCRay>();
        (
            &*arguments.context.cast::<QueryContext>(),
            ray,
            arguments.primID,
        )
    };
    let user_prim = &query.current_scene().user_prims[index as usize];
    let trace = |inner: &mut QueryContext, ray: &Ray| inner.occluded(ray).then(Default::default);
    if query.intersect_user_prim(user_prim, ray, trace).is_some() {
        ray.tfar = f32::NEG_INFINITY;
    }
}

pub(super) unsafe extern "C" fn alpha_test_filter(arguments: *const RTCFilterFunctionNArguments) {
    // SAFETY: Embree passes one hit, its flag, and the context that a `QueryContext` gave it.
    let (query, rtc_hit, valid) = unsafe {
        let arguments = &*arguments;
        let rtc_hit = &*arguments.hit.cast::<RTCHit>();
        (
            &*arguments.context.cast::<QueryContext>(),
            rtc_hit,
            &mut *arguments.valid,
        )
    };
    let (member, prim_hit) = query.current_scene().primitive_hit(rtc_hit);
    if let Target::Shape(shape) = member.target
        && query.is_cut_out(shape, prim_hit, member)
    {
        *valid = 0;
    }
}
