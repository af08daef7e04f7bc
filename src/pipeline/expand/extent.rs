//! Measures a part while the scene is still being built, for nodes that fit it to a size.
//!
//! `Scene::bounds` searches a finished scene once, with hulls of everything. This is asked for each
//! plant, and so works out only the boxes that it meets and keeps its answers.

use glam::{DAffine3, DVec3};
use rustc_hash::FxHashMap;

use crate::base::error::Result;
use crate::base::job::{Job, with_stack};
use crate::scene::{Bounds, Instance, Scene, Shape, Target};

/// The instances that one search may look at, beyond once at each that is stored. After that it
/// trusts their boxes, which are too large.
const EFFORT: u64 = 4_000_000;

/// What bounds the work of measuring.
#[derive(Clone, Copy)]
pub(super) struct Effort<'a> {
    /// How many instances the scene has so far.
    pub stored: u64,
    pub job: &'a Job,
}

#[derive(Default)]
pub(super) struct Extents {
    /// A box that holds each target, with room to spare.
    boxes: FxHashMap<Target, Option<Bounds>>,
    /// How far a target reaches in a direction that was asked for before.
    reaches: FxHashMap<(Target, [u64; 3]), f64>,
}

/// The farthest point found so far.
struct Search<'a> {
    best: f64,
    effort: u64,
    job: &'a Job,
}

impl Extents {
    /// The smallest box around these instances; `None` if they show nothing.
    pub fn measure(
        &mut self,
        instances: &[Instance],
        scene: &Scene,
        effort: Effort<'_>,
    ) -> Result<Option<Bounds>> {
        let (mut min, mut max) = (DVec3::INFINITY, DVec3::NEG_INFINITY);
        for instance in instances {
            for (index, axis) in DVec3::AXES.into_iter().enumerate() {
                min[index] = min[index].min(-self.reach(instance, -axis, scene, effort)?);
                max[index] = max[index].max(self.reach(instance, axis, scene, effort)?);
            }
        }
        Ok(max.is_finite().then_some(Bounds { min, max }))
    }

    fn reach(
        &mut self,
        instance: &Instance,
        direction: DVec3,
        scene: &Scene,
        effort: Effort<'_>,
    ) -> Result<f64> {
        let (inner, offset) = inward(instance.transform().as_daffine3(), direction);
        let question = (instance.target(), inner.to_array().map(f64::to_bits));
        if let Some(known) = self.reaches.get(&question) {
            return Ok(known + offset);
        }
        let mut search = Search {
            best: f64::NEG_INFINITY,
            effort: EFFORT + effort.stored,
            job: effort.job,
        };
        self.search(instance.target(), (inner, 0.0), &mut search, scene)?;
        self.reaches.insert(question, search.best);
        Ok(search.best + offset)
    }

    /// Opens the instances of `target` that could reach farther, the most promising first.
    fn search(
        &mut self,
        target: Target,
        (direction, offset): (DVec3, f64),
        search: &mut Search<'_>,
        scene: &Scene,
    ) -> Result<()> {
        let id = match target {
            Target::Prototype(id) => id,
            Target::Shape(id) => {
                let points = points(scene.shape(id));
                // A vertex is far cheaper than an instance.
                search.spend(1 + points.len() / 16)?;
                let reaches = points.map(|at| at.dot(direction) + offset);
                search.best = reaches.fold(search.best, f64::max);
                return Ok(());
            }
        };
        let instances = &scene.prototype(id).instances;
        search.spend(instances.len())?;
        let mut hopes = Vec::with_capacity(instances.len());
        for instance in instances {
            if let Some(bounds) = self.rough(instance.target(), scene) {
                let (inner, shift) = inward(instance.transform().as_daffine3(), direction);
                let most = bounds.centre().dot(inner) + bounds.size().dot(inner.abs()) / 2.0;
                hopes.push((most + offset + shift, instance));
            }
        }
        hopes.sort_by(|a, b| b.0.total_cmp(&a.0));
        for (most, instance) in hopes {
            if most <= search.best || search.effort == 0 {
                search.best = search.best.max(most);
                break;
            }
            let (inner, shift) = inward(instance.transform().as_daffine3(), direction);
            with_stack(|| self.search(instance.target(), (inner, offset + shift), search, scene))?;
        }
        Ok(())
    }

    fn rough(&mut self, target: Target, scene: &Scene) -> Option<Bounds> {
        if let Some(known) = self.boxes.get(&target) {
            return *known;
        }
        let bounds = match target {
            Target::Shape(id) => points(scene.shape(id))
                .map(Bounds::point)
                .reduce(Bounds::union),
            Target::Prototype(id) => {
                let parts = scene.prototype(id).instances.iter().filter_map(|instance| {
                    let inner = with_stack(|| self.rough(instance.target(), scene))?;
                    Some(inner.transformed(&instance.transform().as_daffine3()))
                });
                parts.reduce(Bounds::union)
            }
        };
        self.boxes.insert(target, bounds);
        bounds
    }
}

impl Search<'_> {
    fn spend(&mut self, steps: usize) -> Result<()> {
        let before = self.effort;
        self.effort = before.saturating_sub(steps as u64);
        if before >> 16 != self.effort >> 16 {
            self.job.checkpoint()?;
        }
        Ok(())
    }
}

/// The reach of a point `x` under `transform` along `direction` is `x · first + second`.
fn inward(transform: DAffine3, direction: DVec3) -> (DVec3, f64) {
    (
        transform.matrix3.transpose() * direction,
        transform.translation.dot(direction),
    )
}

/// The corners of a mesh. Ground has no part in a size.
fn points(shape: &Shape) -> impl ExactSizeIterator<Item = DVec3> {
    let positions = match shape {
        Shape::Mesh(mesh) => &mesh.positions[..],
        Shape::Ground(_) => &[],
    };
    positions.iter().map(|position| position.as_dvec3())
}
