//! A ray's way through Embree's scenes, and the callbacks that take it from one into the next.

use std::cell::RefCell;

use embree4_sys::*;
use glam::{Vec3, Vec3A};

use super::Embree;
use super::group::{FIRST_INSTANCE, Group, LINKS, Link, Member};
use crate::base::job::with_stack;
use crate::scene::{ShapeId, Target};
use crate::trace::Ray;
use crate::trace::pose::advance_towards;
use crate::trace::primitive::{Spot, meet_sphere};

/// The bindings are those of Embree 4.2. From 4.3 on, hits and contexts end in one more id.
type Spare = [u32; 4];

#[repr(C)]
#[derive(Default)]
struct RayHit {
    ray: RTCRay,
    hit: RTCHit,
    spare: Spare,
}

/// What a query of one group found. For user geometry, `primID` is an index of the trail.
pub(super) type Finding = RTCHit;

/// A link that a ray found something behind.
#[derive(Clone, Copy)]
pub(super) struct Passage {
    pub link: u32,
    /// For a sphere, only its normal is set.
    pub behind: Finding,
}

/// One query of one group. Embree hands its start back to each callback.
#[repr(C)]
pub(super) struct Query<'a> {
    context: RTCRayQueryContext,
    spare: Spare,
    embree: &'a Embree<'a>,
    group: &'a Group,
    /// The query that this one is part of, and the link from there.
    outer: Option<(&'a Query<'a>, &'a Member)>,
    trail: &'a RefCell<Vec<Passage>>,
}

impl<'a> Query<'a> {
    pub fn new(embree: &'a Embree<'a>, group: &'a Group, trail: &'a RefCell<Vec<Passage>>) -> Self {
        Query {
            context: RTCRayQueryContext {
                instID: [RTC_INVALID_GEOMETRY_ID],
            },
            spare: [RTC_INVALID_GEOMETRY_ID; 4],
            embree,
            group,
            outer: None,
            trail,
        }
    }

    pub fn closest(&mut self, ray: &Ray) -> Option<(f32, Finding)> {
        let mut found = RayHit {
            ray: embree_ray(ray)?,
            ..RayHit::default()
        };
        let handle = self.group.handle;
        let mut arguments = RTCIntersectArguments {
            flags: RTCRayQueryFlags::INCOHERENT,
            feature_mask: RTCFeatureFlags::RTC_FEATURE_FLAG_ALL,
            context: std::ptr::from_mut(self).cast(),
            filter: None,
            intersect: None,
        };
        // SAFETY: the scene is committed, and both records begin as Embree's do.
        unsafe { rtcIntersect1(handle, (&raw mut found).cast(), &mut arguments) };
        (found.hit.geomID != RTC_INVALID_GEOMETRY_ID).then_some((found.ray.tfar, found.hit))
    }

    pub fn occluded(&mut self, ray: &Ray) -> bool {
        let Some(mut ray) = embree_ray(ray) else {
            return false;
        };
        let handle = self.group.handle;
        let mut arguments = RTCOccludedArguments {
            flags: RTCRayQueryFlags::INCOHERENT,
            feature_mask: RTCFeatureFlags::RTC_FEATURE_FLAG_ALL,
            context: std::ptr::from_mut(self).cast(),
            filter: None,
            occluded: None,
        };
        // SAFETY: the scene is committed, and the query begins as a context does.
        unsafe { rtcOccluded1(handle, &mut ray, &mut arguments) };
        ray.tfar < 0.0
    }

    /// The instance of Embree's own that the ray is inside at present.
    fn instance(&self) -> Option<&'a Member> {
        let index = self.context.instID[0].wrapping_sub(FIRST_INSTANCE);
        self.group.instances.get(index as usize)
    }

    /// The group whose geometry the ray is meeting at present.
    fn present_group(&self) -> &'a Group {
        let inner = self.instance().and_then(|it| self.embree.group(it.target));
        inner.unwrap_or(self.group)
    }

    fn is_hole(&self, shape: ShapeId, spot: Spot, holder: &Member) -> bool {
        let queries = std::iter::successors(Some(self), |query| Some(query.outer?.0));
        let members = queries.flat_map(|query| [query.instance(), query.outer.map(|it| it.1)]);
        let members = std::iter::once(holder).chain(members.flatten());
        let cutouts = &self.embree.cutouts;
        cutouts.any() && cutouts.is_hole(shape, spot, members.map(|member| member.paint))
    }

    /// Follows a ray through a link, asking `search` of a group behind it.
    fn pass(
        &self,
        link: &Link,
        ray: &RTCRay,
        search: impl FnOnce(&mut Query, &Ray) -> Option<(f32, Finding)>,
    ) -> Option<(f32, Finding)> {
        let origin = Vec3A::new(ray.org_x, ray.org_y, ray.org_z);
        let direction = Vec3A::new(ray.dir_x, ray.dir_y, ray.dir_z);
        let reciprocal = direction.recip().clamp(Vec3A::MIN, Vec3A::MAX);
        let [low, high] = link
            .corners
            .map(|it| (Vec3A::from(it) - origin) * reciprocal);
        let advance = advance_towards(low.min(high).max_element().max(0.0));
        let (origin, direction) = link.member.pose.enter(origin, direction, advance);
        let reach = ray.tfar - advance;
        let (distance, finding) = match (self.embree.group(link.member.target), link.member.target)
        {
            (Some(group), _) => {
                let mut inner = Query::new(self.embree, group, self.trail);
                inner.outer = Some((self, &link.member));
                let (origin, direction) = (origin.into(), direction.into());
                with_stack(|| {
                    search(
                        &mut inner,
                        &Ray {
                            origin,
                            direction,
                            reach,
                        },
                    )
                })?
            }
            (None, Target::Shape(shape)) => {
                let solid = |point| !self.is_hole(shape, Spot::Sphere(point), &link.member);
                let mut ends = meet_sphere(origin, direction)?.into_iter();
                let (distance, point) =
                    ends.find(|&(at, point)| at > 0.0 && at < reach && solid(point))?;
                let mut finding = Finding::default();
                (finding.Ng_x, finding.Ng_y, finding.Ng_z) = point.into();
                (distance, finding)
            }
            (None, Target::Prototype(_)) => return None,
        };
        Some((advance + distance, finding))
    }
}

impl Group {
    /// The mesh and the spot of a finding among the triangles.
    pub fn spot(&self, finding: &Finding) -> (&Member, Spot) {
        let part = self.parts.partition_point(|part| part.0 <= finding.primID);
        let (first, member) = &self.parts[part - 1];
        let spot = Spot::Triangle {
            index: finding.primID - first,
            weights: [finding.u.into(), finding.v.into()],
        };
        (member, spot)
    }
}

/// `None` for a ray that is outside the range that Embree accepts.
fn embree_ray(ray: &Ray) -> Option<RTCRay> {
    const LARGEST: Vec3 = Vec3::splat(1.8e18);
    let within = ray.origin.abs().cmplt(LARGEST) & ray.direction.abs().cmplt(LARGEST);
    (within.all() && ray.reach > 0.0 && ray.direction != Vec3::ZERO).then(|| RTCRay {
        org_x: ray.origin.x,
        org_y: ray.origin.y,
        org_z: ray.origin.z,
        dir_x: ray.direction.x,
        dir_y: ray.direction.y,
        dir_z: ray.direction.z,
        tfar: ray.reach,
        ..RTCRay::default()
    })
}

pub(super) unsafe extern "C" fn intersect_link(arguments: *const RTCIntersectFunctionNArguments) {
    // SAFETY: Embree passes on the single ray and the context that `Query::closest` gave it.
    let (query, found, index) = unsafe {
        let arguments = &*arguments;
        let found = &mut *arguments.rayhit.cast::<RTCRayHit>();
        (&*arguments.context.cast::<Query>(), found, arguments.primID)
    };
    let link = &query.present_group().links[index as usize];
    if let Some((distance, behind)) = query.pass(link, &found.ray, |inner, ray| inner.closest(ray))
    {
        let mut trail = query.trail.borrow_mut();
        found.ray.tfar = distance.min(found.ray.tfar);
        found.hit.geomID = LINKS;
        found.hit.primID = trail.len() as u32;
        found.hit.instID = query.context.instID;
        trail.push(Passage {
            link: index,
            behind,
        });
    }
}

pub(super) unsafe extern "C" fn occlude_link(arguments: *const RTCOccludedFunctionNArguments) {
    // SAFETY: Embree passes on the single ray and the context that `Query::occluded` gave it.
    let (query, ray, index) = unsafe {
        let arguments = &*arguments;
        let ray = &mut *arguments.ray.cast::<RTCRay>();
        (&*arguments.context.cast::<Query>(), ray, arguments.primID)
    };
    let link = &query.present_group().links[index as usize];
    let search = |inner: &mut Query, ray: &Ray| inner.occluded(ray).then(Default::default);
    if query.pass(link, ray, search).is_some() {
        ray.tfar = f32::NEG_INFINITY;
    }
}

pub(super) unsafe extern "C" fn filter_holes(arguments: *const RTCFilterFunctionNArguments) {
    // SAFETY: Embree passes one hit, its flag, and the context that a `Query` gave it.
    let (query, finding, valid) = unsafe {
        let arguments = &*arguments;
        let finding = &*arguments.hit.cast::<RTCHit>();
        (
            &*arguments.context.cast::<Query>(),
            finding,
            &mut *arguments.valid,
        )
    };
    let (member, spot) = query.present_group().spot(finding);
    if let Target::Shape(shape) = member.target
        && query.is_hole(shape, spot, member)
    {
        *valid = 0;
    }
}
