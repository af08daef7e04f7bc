//! Classifies instances as whole plants, scenery or organs.
//!
//! The copies of a stand and the meshes of scenery are declared as such by the nodes that made
//! them. XL cannot mark a plant that is placed by hand, so `plant_detection` finds such plants by a
//! heuristic.
//!
//! A *site* is or holds a terrain or a stand. A *grove* is a prototype that is not a stand, but
//! holds several whole plants or a building.

mod plant_detection;

use super::totals::{CLUMP_TRIANGLES, ContentKind};
use super::{Instance, MeshKind, PrototypeId, Role, Scene, Shape, Target, is_visible};
use crate::base::error::Result;
use crate::base::job::Job;
use plant_detection::{detect_plants, is_upright};

/// The working memory of plant detection for each instance, with room for lists that double.
const DETECTION_BYTES: u64 = 64;

/// The kind of prototype that holds a target. The same target may be a plant on a site, and an
/// organ in a plant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum ParentKind {
    Site,
    Stand,
    Plant,
}

/// The class of one instance in a site or a grove.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum InstanceKind {
    /// A height field, or the rim around one.
    Terrain,
    /// A stand, water, a building, or a prototype that holds a stand or a terrain.
    Landscape,
    /// One of several whole plants.
    Plant,
    /// The prototype's only instance of none of the kinds above, if it is upright. It counts as a
    /// whole plant.
    OnlyPlant,
    /// A loose organ. The organs of one prototype together make one more plant.
    Organ,
}

impl Scene {
    /// The instances of a prototype that have any visible geometry.
    pub(crate) fn visible_instances(&self, id: PrototypeId) -> impl Iterator<Item = &Instance> {
        self.prototype(id).instances.iter().filter(|instance| {
            self.totals(instance.target()).triangles > 0.0 && is_visible(&instance.transform())
        })
    }

    /// The kind of each of a prototype's [visible instances](Scene::visible_instances).
    pub(crate) fn instance_kinds(&self, id: PrototypeId, parent: ParentKind) -> Vec<InstanceKind> {
        let (mut kinds, mut undecided) = (Vec::new(), Vec::new());
        for instance in self.visible_instances(id) {
            let target = instance.target();
            let is_shape = matches!(target, Target::Shape(_));
            kinds.push(
                if is_shape && self.totals(target).content == ContentKind::Site {
                    InstanceKind::Terrain
                } else if self.is_site(target, parent) || self.is_scenery(self.unwrapped(target)) {
                    InstanceKind::Landscape
                } else {
                    undecided.push(instance);
                    InstanceKind::Organ
                },
            );
        }
        let is_plant = detect_plants(&undecided, self);
        let others = is_plant.iter().filter(|&&is_plant| !is_plant).count();
        let open = kinds
            .iter_mut()
            .filter(|kind| **kind == InstanceKind::Organ);
        for ((kind, instance), is_plant) in open.zip(undecided).zip(is_plant) {
            if is_plant {
                *kind = InstanceKind::Plant;
            } else if others == 1 && is_upright(&instance.transform()) {
                *kind = InstanceKind::OnlyPlant;
            }
        }
        kinds
    }

    /// Whether a target is or holds a terrain or a stand. Within a stand or a plant, a stand of
    /// small things is only a tuft, and does not count.
    pub(crate) fn is_site(&self, target: Target, parent: ParentKind) -> bool {
        let threshold = match parent {
            ParentKind::Site => ContentKind::Tuft,
            ParentKind::Stand | ParentKind::Plant => ContentKind::Site,
        };
        self.totals(target).content >= threshold
    }

    /// Whether a target is ground, water or a mesh from a file.
    pub(crate) fn is_scenery(&self, target: Target) -> bool {
        match target {
            Target::Shape(id) => match self.shape(id) {
                Shape::Ground(_) => true,
                Shape::Mesh(mesh) => {
                    matches!(mesh.kind, MeshKind::InfinitePlane | MeshKind::Scenery)
                }
            },
            Target::Prototype(id) => self.prototype(id).role == Role::Scenery,
        }
    }

    /// Whether a prototype that is not a stand still holds several whole plants, or a building.
    pub(crate) fn is_grove(&self, id: PrototypeId, parent: ParentKind, job: &Job) -> Result<bool> {
        let triangles = self.totals(Target::Prototype(id)).triangles;
        let is_clump = parent == ParentKind::Stand && triangles <= CLUMP_TRIANGLES;
        if parent == ParentKind::Plant || is_clump {
            return Ok(false);
        }
        job.reserve(self.prototype(id).instances.len() as u64 * DETECTION_BYTES)?;
        let instances: Vec<&Instance> = self.visible_instances(id).collect();
        let plants = instances.iter().zip(detect_plants(&instances, self));
        let in_plants: f64 = plants
            .filter(|&(_, is_plant)| is_plant)
            .map(|(plant, _)| self.totals(plant.target()).triangles)
            .sum();
        Ok(in_plants > 0.9 * triangles || instances.iter().any(|it| self.is_scenery(it.target())))
    }

    /// The single instance of a wrapper: a prototype that only scales, tilts or colours its target.
    /// `None` for any other prototype. One that tilts a target with no other use is not a wrapper,
    /// but a plant in its own right.
    pub(crate) fn wrapped_instance(&self, id: PrototypeId) -> Option<&Instance> {
        let prototype = self.prototype(id);
        let ([only], Role::Part | Role::Scenery) = (&prototype.instances[..], prototype.role)
        else {
            return None;
        };
        (is_upright(&only.transform()) || self.totals(only.target()).uses != 1).then_some(only)
    }

    /// The target inside any number of wrappers.
    fn unwrapped(&self, mut target: Target) -> Target {
        while let Target::Prototype(id) = target
            && let Some(inner) = self.wrapped_instance(id)
        {
            target = inner.target();
        }
        target
    }
}

#[cfg(test)]
mod tests {
    use super::InstanceKind::*;
    use super::*;
    use crate::{Model, Settings, Source};

    fn kinds(axiom: &str) -> Vec<InstanceKind> {
        let text = format!("module Herb ==> F(1) Sphere(0.3) Sphere(0.2); Axiom ==> {axiom};");
        let job = Job::default();
        let model = Model::compile(&Source::Text(text), &Settings::default(), &job).unwrap();
        let scene = model.scene(&job).unwrap();
        scene.instance_kinds(scene.root(), ParentKind::Site)
    }

    #[test]
    fn plants_that_stand_apart_are_told_from_the_organs_of_one() {
        assert_eq!(
            kinds("[Herb] Translate(5, 0, 0) [Herb] Translate(5, 0, 0) Box"),
            [Plant, Plant, OnlyPlant]
        );
        assert_eq!(kinds("F(2) [RL(60) Herb] [RL(-60) Herb]"), [Organ; 3]);
        assert_eq!(
            kinds("[Arrange(5) -multiply-> Herb] RL(60) Herb"),
            [Landscape, Organ]
        );
    }
}
