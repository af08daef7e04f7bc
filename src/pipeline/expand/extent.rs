//! Bounding boxes of substructures in an unfinished scene, for nodes that fit them to a size.
//!
//! `Scene::bounds` searches a finished scene once, using hulls of everything. This search runs for
//! each plant, so it computes boxes only for the targets that it visits, and caches its results.

use glam::{DAffine3, DVec3};
use rustc_hash::FxHashMap;

use crate::base::error::Result;
use crate::base::job::{Job, with_stack};
use crate::scene::{Bounds, Instance, Scene, Shape, Target};

/// How many instances one search may visit, beyond the number that are stored. After that the
/// search falls back on loose boxes, which overestimate.
const STEP_BUDGET: u64 = 4_000_000;

/// The limits on the work of one measurement.
#[derive(Clone, Copy)]
pub(super) struct SearchBudget<'a> {
    /// How many instances the scene has so far.
    pub stored: u64,
    pub job: &'a Job,
}

#[derive(Default)]
pub(super) struct ExtentCache {
    /// A loose AABB for each target.
    boxes: FxHashMap<Target, Option<Bounds>>,
    /// The support of a target along each direction that has been queried.
    supports: FxHashMap<(Target, [u64; 3]), f64>,
}

/// The state of a branch-and-bound search for the furthest point along a direction.
struct ExtentSearch<'a> {
    best: f64,
    steps_left: u64,
    job: &'a Job,
}

impl ExtentCache {
    /// The tight AABB of these instances; `None` if they hold no geometry.
    pub fn measure(
        &mut self,
        instances: &[Instance],
        scene: &Scene,
        budget: SearchBudget<'_>,
    ) -> Result<Option<Bounds>> {
        let (mut min, mut max) = (DVec3::INFINITY, DVec3::NEG_INFINITY);
        for instance in instances {
            for (index, axis) in DVec3::AXES.into_iter().enumerate() {
                min[index] = min[index].min(-self.support(instance, -axis, scene, budget)?);
                max[index] = max[index].max(self.support(instance, axis, scene, budget)?);
            }
        }
        Ok(max.is_finite().then_some(Bounds { min, max }))
    }

    /// The instance's support function: the maximum of `direction · x` over its vertices `x`.
    fn support(
        &mut self,
        instance: &Instance,
        direction: DVec3,
        scene: &Scene,
        budget: SearchBudget<'_>,
    ) -> Result<f64> {
        let (local_direction, offset) = to_local(instance.transform().as_daffine3(), direction);
        let key = (
            instance.target(),
            local_direction.to_array().map(f64::to_bits),
        );
        if let Some(known) = self.supports.get(&key) {
            return Ok(known + offset);
        }
        let mut search = ExtentSearch {
            best: f64::NEG_INFINITY,
            steps_left: STEP_BUDGET + budget.stored,
            job: budget.job,
        };
        self.search(
            instance.target(),
            (local_direction, 0.0),
            &mut search,
            scene,
        )?;
        self.supports.insert(key, search.best);
        Ok(search.best + offset)
    }

    /// Descends into the instances of `target` that could beat the best so far, highest bound
    /// first.
    fn search(
        &mut self,
        target: Target,
        (direction, offset): (DVec3, f64),
        search: &mut ExtentSearch<'_>,
        scene: &Scene,
    ) -> Result<()> {
        let id = match target {
            Target::Prototype(id) => id,
            Target::Shape(id) => {
                let points = points(scene.shape(id));
                // A vertex is far cheaper than an instance.
                search.spend(1 + points.len() / 16)?;
                let supports = points.map(|at| at.dot(direction) + offset);
                search.best = supports.fold(search.best, f64::max);
                return Ok(());
            }
        };
        let instances = &scene.prototype(id).instances;
        search.spend(instances.len())?;
        let mut candidates = Vec::with_capacity(instances.len());
        for instance in instances {
            if let Some(bounds) = self.loose_bounds(instance.target(), scene) {
                let (local_direction, shift) =
                    to_local(instance.transform().as_daffine3(), direction);
                let upper_bound = bounds.centre().dot(local_direction)
                    + bounds.size().dot(local_direction.abs()) / 2.0;
                candidates.push((upper_bound + offset + shift, instance));
            }
        }
        candidates.sort_by(|a, b| b.0.total_cmp(&a.0));
        for (upper_bound, instance) in candidates {
            if upper_bound <= search.best || search.steps_left == 0 {
                search.best = search.best.max(upper_bound);
                break;
            }
            let (local_direction, shift) = to_local(instance.transform().as_daffine3(), direction);
            with_stack(|| {
                self.search(
                    instance.target(),
                    (local_direction, offset + shift),
                    search,
                    scene,
                )
            })?;
        }
        Ok(())
    }

    fn loose_bounds(&mut self, target: Target, scene: &Scene) -> Option<Bounds> {
        if let Some(known) = self.boxes.get(&target) {
            return *known;
        }
        let bounds = match target {
            Target::Shape(id) => points(scene.shape(id))
                .map(Bounds::point)
                .reduce(Bounds::union),
            Target::Prototype(id) => {
                let parts = scene.prototype(id).instances.iter().filter_map(|instance| {
                    let inner = with_stack(|| self.loose_bounds(instance.target(), scene))?;
                    Some(inner.transformed(&instance.transform().as_daffine3()))
                });
                parts.reduce(Bounds::union)
            }
        };
        self.boxes.insert(target, bounds);
        bounds
    }
}

impl ExtentSearch<'_> {
    /// Deducts `steps` from the budget, and polls for cancellation every 2^16 steps.
    fn spend(&mut self, steps: usize) -> Result<()> {
        let before = self.steps_left;
        self.steps_left = before.saturating_sub(steps as u64);
        if before >> 16 != self.steps_left >> 16 {
            self.job.checkpoint()?;
        }
        Ok(())
    }
}

/// Returns `(d, offset)` such that `direction · transform(x) = d · x + offset`.
fn to_local(transform: DAffine3, direction: DVec3) -> (DVec3, f64) {
    (
        transform.matrix3.transpose() * direction,
        transform.translation.dot(direction),
    )
}

/// The vertices of a mesh. Terrain does not count towards a size.
fn points(shape: &Shape) -> impl ExactSizeIterator<Item = DVec3> {
    let positions = match shape {
        Shape::Mesh(mesh) => &mesh.positions[..],
        Shape::Ground(_) => &[],
    };
    positions.iter().map(|position| position.as_dvec3())
}
