//! The second back end: Intel's Embree 4, given the assemblies of the same planner as our kernel.

mod group;
mod query;

use std::cell::RefCell;

use embree4_rs::Device;
use embree4_sys::RTC_INVALID_GEOMETRY_ID;
use glam::Vec3;
use smallvec::SmallVec;

use super::contact::Contact;
use super::cutout::Cutouts;
use super::plan::{Allowance, Plan};
use super::primitive::Spot;
use super::{Hit, Ray};
use crate::base::error::Result;
use crate::base::job::Job;
use crate::scene::{Form, Scene, Shape, ShapeId, Target};
use group::{FIRST_INSTANCE, Group, Member, TRIANGLES, Workshop, failure};
use query::{Passage, Query};

/// Generous, since Embree is at its best with each plant flattened under one level of instances.
pub(super) const ALLOWANCE: Allowance = Allowance {
    budget: 6e6,
    small: 2e6,
    few: 64.0,
};

pub(super) struct Embree<'a> {
    scene: &'a Scene,
    cutouts: Cutouts<'a>,
    /// For each shape, then each prototype. Each keeps the device alive.
    groups: Vec<Option<Group>>,
}

/// The links that a ray found something behind.
#[derive(Default)]
pub(super) struct Trail(RefCell<Vec<Passage>>);

impl<'a> Embree<'a> {
    pub fn new(scene: &'a Scene, allowance: Allowance, job: &Job) -> Result<Self> {
        // The library reads a C string, and the wrapper adds no end to it.
        let settings = format!("threads={}\0", rayon::current_num_threads());
        let device = Device::try_new(Some(&settings)).map_err(failure)?;
        let cutouts = Cutouts::new(scene);
        let plan = Plan::new(scene, allowance, job)?;
        let workshop = Workshop {
            device: &device,
            scene,
            plan: &plan,
            cutouts: &cutouts,
        };
        let shapes = scene.shapes.iter().zip(0..);
        let grounds = shapes.filter(|(shape, _)| matches!(shape, Shape::Ground(_)));
        let grounds = grounds.map(|(_, index)| Target::Shape(ShapeId(index)));
        let targets: Vec<Target> = grounds.chain(plan.assemblies()).collect();
        let mut groups: Vec<Option<Group>> = Vec::new();
        groups.resize_with(plan.target_count(), || None);
        for (&target, done) in targets.iter().zip(1..) {
            job.checkpoint()?;
            groups[plan.index(target)] = Some(workshop.group(target, &groups)?);
            job.progress("preparing for rays", done, targets.len() as u64);
        }
        Ok(Embree {
            scene,
            cutouts,
            groups,
        })
    }

    /// `None` for a sphere.
    fn group(&self, target: Target) -> Option<&Group> {
        self.groups[target.index(self.scene.shapes.len())].as_ref()
    }

    pub fn closest(&self, ray: &Ray, trail: &mut Trail) -> Option<Hit> {
        let mut group = self.groups.last()?.as_ref()?;
        trail.0.get_mut().clear();
        let (distance, mut finding) = Query::new(self, group, &trail.0).closest(ray)?;
        let mut path: SmallVec<[&Member; 32]> = SmallVec::new();
        let (holder, spot) = loop {
            if finding.instID[0] != RTC_INVALID_GEOMETRY_ID {
                let instance = &group.instances[(finding.instID[0] - FIRST_INSTANCE) as usize];
                path.push(instance);
                group = self.group(instance.target)?;
            }
            if finding.geomID == TRIANGLES {
                break group.spot(&finding);
            }
            let Passage { link, behind } = trail.0.get_mut()[finding.primID as usize];
            let member = &group.links[link as usize].member;
            let Some(inner) = self.group(member.target) else {
                let point = Vec3::new(behind.Ng_x, behind.Ng_y, behind.Ng_z);
                break (member, Spot::Sphere(point));
            };
            path.push(member);
            (group, finding) = (inner, behind);
        };
        let Target::Shape(shape) = holder.target else {
            return None;
        };
        path.push(holder);
        let mut contact = Contact::new(self.scene, shape, spot);
        contact.blur(triangle_size(self.scene.shape(shape), spot));
        for member in path.iter().rev() {
            contact.leave(&member.pose, member.paint);
        }
        // Embree's own instances round a ray at the size of the scene's coordinates.
        contact.blur(ray.origin.abs().max_element() + distance * ray.direction.length());
        Some(contact.into_hit(distance, path[0].instance))
    }

    pub fn occluded(&self, ray: &Ray, trail: &mut Trail) -> bool {
        let root = self.groups.last().and_then(Option::as_ref);
        root.is_some_and(|group| Query::new(self, group, &trail.0).occluded(ray))
    }
}

/// Embree meets triangles in single precision, so it rounds at the size of their corners.
fn triangle_size(shape: &Shape, spot: Spot) -> f32 {
    match spot {
        // It is never merged, and lies level in its own frame, where nothing is rounded.
        _ if matches!(shape, Shape::Mesh(mesh) if mesh.form == Form::Endless) => 0.0,
        Spot::Triangle { index, .. } => {
            let [a, b, c] = super::primitive::corners(shape, index);
            (b - a).abs().max((c - a).abs()).max_element()
        }
        Spot::Sphere(_) => 0.0,
    }
}
