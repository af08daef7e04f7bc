//! Instance flattening: decides which instances are inlined into their parents before any BVH is
//! built.
//!
//! A ray pays for each instance that it enters, and a BVH cannot separate instances whose boxes
//! overlap. So small meshes (leaves, twigs) are *merged* into the prototype that holds them, and
//! large instances (the rest of an axis) are *opened*: replaced by their children. Both cost
//! memory, which is spent first where most rays are expected: on the instances with the greatest
//! world-space area per byte.
//!
//! A prototype or mesh that is still instanced afterwards is an *assembly*, and gets its own BVH.

mod stats;

use glam::DAffine3;

use super::instance_transform::invertible_transform;
use crate::base::error::Result;
use crate::base::job::Job;
use crate::scene::{Bounds, Hulls, Instance, Paint, PrototypeId, Scene, ShapeId, Target};
use stats::{TargetStats, is_procedural};

/// An instance counts as large, and may be opened, if its size is at least this fraction of its
/// assembly's radius.
const MIN_OPEN_SIZE: f64 = 0.03;
/// Below this fraction of its assembly's radius, rounding would deform a merged instance.
const MIN_MERGE_SIZE: f64 = 1e-4;

/// Limits on flattening. Sizes are counted in BVH primitives: quads (triangle pairs) and instances.
#[derive(Clone, Copy, Debug)]
pub(super) struct FlattenLimits {
    /// How many primitives may be stored beyond the scene's own.
    pub budget: f64,
    /// The maximum number of primitives, when fully flattened, of a target that counts as small.
    pub max_small_prims: f64,
    /// The maximum number of instances in a large, shared prototype that may be opened.
    pub max_open_instances: f64,
}

impl FlattenLimits {
    pub const NONE: FlattenLimits = FlattenLimits {
        budget: 0.0,
        max_small_prims: 0.0,
        max_open_instances: 0.0,
    };
}

pub(super) struct FlattenPlan<'a> {
    scene: &'a Scene,
    limits: FlattenLimits,
    job: &'a Job,
    hulls: &'a Hulls,
    /// For each shape, then each prototype.
    stats: Vec<TargetStats>,
    /// For each instance, the factor by which it scales its target's area.
    area_scales: Vec<Vec<f32>>,
    /// Flattening is worth its memory above this world-space area per primitive.
    threshold: f64,
    /// For each assembly, the summed area scale of all its copies in the scene; `None` for a target
    /// that is not an assembly.
    weights: Vec<Option<f64>>,
    /// The total number of primitives in all assemblies.
    prim_count: f64,
}

/// What flattening does with an instance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum FlattenAction {
    /// Replaced by its prototype's instances.
    Opened,
    /// Replaced by its mesh's transformed triangles.
    Merged(ShapeId),
    /// Kept as an instance of a sphere or a height field, which has its own intersector.
    Procedural(ShapeId),
    /// Kept as an instance of an assembly.
    Instanced,
}

/// What flattening an instance would cost in memory.
#[derive(Clone, Copy, PartialEq, Eq)]
enum MemoryCost {
    Free,
    Worthwhile,
    TooHigh,
}

/// An instance after flattening, in its assembly's space.
#[derive(Clone, Copy)]
pub(super) struct PlannedInstance {
    pub action: FlattenAction,
    pub target: Target,
    pub transform: DAffine3,
    pub paint: Paint,
    /// The instance that this one was flattened from, as an index into the instances of the
    /// assembly's prototype.
    pub source_instance: u32,
}

/// A stack entry of `walk`: an opened prototype whose instances are being visited.
struct OpenPrototype<T> {
    prototype: PrototypeId,
    /// The index of the next instance to visit.
    next: usize,
    area_scale: f64,
    /// This prototype and those above it are each used only once, so flattening it copies nothing.
    is_unique: bool,
    carried: T,
}

/// An instance as `walk` passes it to its visitor.
struct InstanceVisit<'a> {
    instance: &'a Instance,
    index: usize,
    action: FlattenAction,
    area_scale: f64,
}

impl<'a> FlattenPlan<'a> {
    pub fn new(scene: &'a Scene, limits: FlattenLimits, job: &'a Job) -> Result<FlattenPlan<'a>> {
        let mut plan = FlattenPlan {
            scene,
            limits,
            job,
            hulls: scene.hulls(),
            stats: Vec::with_capacity(scene.shapes.len() + scene.prototypes.len()),
            area_scales: Vec::new(),
            threshold: f64::INFINITY,
            weights: Vec::new(),
            prim_count: 0.0,
        };
        plan.gather_stats();
        job.checkpoint()?;
        let limit = plan.apply_threshold(f64::INFINITY, f64::INFINITY) + limits.budget;
        if plan.apply_threshold(0.0, limit) > limit {
            // Bisect the threshold's exponent. The upper end always fits the budget.
            let (mut low, mut high) = (-256.0_f64, 768.0_f64);
            while high - low > 0.3 {
                job.checkpoint()?;
                let middle = (low + high) / 2.0;
                if plan.apply_threshold(middle.exp2(), limit) > limit {
                    low = middle;
                } else {
                    high = middle;
                }
            }
            plan.apply_threshold(high.exp2(), f64::INFINITY);
        }
        Ok(plan)
    }

    /// Roughly the total number of quads and instances in all assemblies.
    pub fn prim_count(&self) -> usize {
        self.prim_count as usize
    }

    /// How many shapes and prototypes there are.
    pub fn target_count(&self) -> usize {
        self.stats.len()
    }

    /// A target's index: shapes come first, then prototypes.
    #[inline]
    pub fn index(&self, target: Target) -> usize {
        target.index(self.scene.shapes.len())
    }

    fn target(&self, index: usize) -> Target {
        match index.checked_sub(self.scene.shapes.len()) {
            Some(prototype) => Target::Prototype(PrototypeId(prototype as u32)),
            None => Target::Shape(ShapeId(index as u32)),
        }
    }

    /// The assemblies, each after those that it instances. The last is the scene's root.
    pub fn assemblies(&self) -> Vec<Target> {
        let instanced = (0..self.stats.len()).filter(|&index| self.weights[index].is_some());
        instanced.map(|index| self.target(index)).collect()
    }

    /// Calls `emit` with the action for each instance that flattening visits in an assembly. It is
    /// much quicker than `for_each_instance`.
    pub fn for_each_action(&self, assembly: Target, mut emit: impl FnMut(FlattenAction)) {
        match assembly {
            Target::Shape(shape) => emit(FlattenAction::Merged(shape)),
            Target::Prototype(prototype) => self.walk(prototype, (), |(), visited| {
                emit(visited.action);
                Some(())
            }),
        }
    }

    /// Calls `emit` with each merged mesh and each remaining instance of the flattened assembly.
    pub fn for_each_instance(
        &self,
        assembly: Target,
        mut emit: impl FnMut(&PlannedInstance),
    ) -> Result<()> {
        const STEPS_BETWEEN_CHECKS: usize = 1 << 14;
        let whole = PlannedInstance {
            action: FlattenAction::Opened,
            target: assembly,
            transform: DAffine3::IDENTITY,
            paint: Paint::INHERIT,
            source_instance: u32::MAX,
        };
        let prototype = match assembly {
            Target::Prototype(prototype) => prototype,
            Target::Shape(shape) => {
                let action = FlattenAction::Merged(shape);
                emit(&PlannedInstance { action, ..whole });
                return Ok(());
            }
        };
        let (mut steps, mut is_stopped) = (0, false);
        self.walk(prototype, whole, |outer, visited| {
            steps += 1;
            is_stopped |= steps % STEPS_BETWEEN_CHECKS == 0 && self.job.checkpoint().is_err();
            if is_stopped {
                return None;
            }
            let planned = PlannedInstance {
                action: visited.action,
                target: visited.instance.target(),
                transform: outer.transform * invertible_transform(visited.instance)?,
                paint: outer.paint.then(self.scene.paint(visited.instance.paint)),
                source_instance: match outer.source_instance {
                    u32::MAX => visited.index as u32,
                    instance => instance,
                },
            };
            if visited.action != FlattenAction::Opened {
                emit(&planned);
            }
            Some(planned)
        });
        self.job.checkpoint()
    }

    /// The bounding box of an instance, padded for the thickness that singular transforms are
    /// given.
    pub fn bounds(&self, target: Target, transform: &DAffine3) -> Option<Bounds> {
        let plane_bounds = self.stats[self.index(target)].plane_bounds;
        let plane_bounds = plane_bounds.map(|bounds| bounds.transformed(transform));
        let rest = self.hulls.bounds(target, transform);
        let bounds = rest.into_iter().chain(plane_bounds).reduce(Bounds::union)?;
        let margin = 1e-4 * rest.map_or(0.0, |it| it.size().max_element());
        Some(Bounds {
            min: bounds.min - margin,
            max: bounds.max + margin,
        })
    }

    /// Finds the assemblies at `threshold`, and returns their total number of primitives. Stops
    /// early once that exceeds `limit`.
    fn apply_threshold(&mut self, threshold: f64, limit: f64) -> f64 {
        self.threshold = threshold;
        self.weights = vec![None; self.stats.len()];
        let mut weights = self.weights.clone();
        weights[self.stats.len() - 1] = Some(1.0);
        let mut prim_count = 0.0;
        for index in (0..self.stats.len()).rev() {
            let Some(weight) = weights[index] else {
                continue;
            };
            self.weights[index] = Some(weight);
            let Target::Prototype(prototype) = self.target(index) else {
                prim_count += self.stats[index].prim_count;
                continue;
            };
            self.walk(prototype, (), |(), visited| {
                let inner = self.index(visited.instance.target());
                prim_count += match visited.action {
                    FlattenAction::Merged(_) => self.stats[inner].prim_count,
                    // Opening takes no memory, but is charged a little so that it cannot go on
                    // without end.
                    FlattenAction::Opened => 0.125,
                    FlattenAction::Procedural(_) | FlattenAction::Instanced => 1.0,
                };
                if visited.action == FlattenAction::Instanced {
                    let sum = weights[inner].unwrap_or(0.0) + weight * visited.area_scale;
                    weights[inner] = Some(sum.min(1e100));
                }
                (prim_count <= limit).then_some(())
            });
            if prim_count > limit {
                break;
            }
        }
        self.prim_count = prim_count;
        prim_count
    }

    /// Visits an assembly's instances depth first. It descends into an opened instance if `visit`
    /// returns a value to pass to the children.
    fn walk<T>(
        &self,
        assembly: PrototypeId,
        carried: T,
        mut visit: impl FnMut(&T, InstanceVisit) -> Option<T>,
    ) {
        let whole = self.index(Target::Prototype(assembly));
        let (radius_squared, weight) = (
            self.stats[whole].radius_squared,
            self.weights[whole].unwrap_or(0.0),
        );
        let mut levels = vec![OpenPrototype {
            prototype: assembly,
            next: 0,
            area_scale: 1.0,
            is_unique: true,
            carried,
        }];
        while let Some(level) = levels.last_mut() {
            let index = level.next;
            let Some(instance) = self.scene.prototype(level.prototype).instances.get(index) else {
                levels.pop();
                continue;
            };
            level.next += 1;
            let target = instance.target();
            let stats = &self.stats[self.index(target)];
            if stats.prim_count == 0.0 {
                continue;
            }
            let area_scale =
                level.area_scale * f64::from(self.area_scales[level.prototype.0 as usize][index]);
            let is_unique = level.is_unique && stats.uses == 1;
            let area = area_scale * stats.area;
            let world_area = (weight * area).min(1e200);
            let cost = match is_unique {
                true => MemoryCost::Free,
                false if world_area > self.threshold * stats.prim_count => MemoryCost::Worthwhile,
                false => MemoryCost::TooHigh,
            };
            let action = self.choose_action(target, area / radius_squared, cost);
            let visited = InstanceVisit {
                instance,
                index,
                action,
                area_scale,
            };
            if let Some(carried) = visit(&level.carried, visited)
                && let (FlattenAction::Opened, Target::Prototype(prototype)) = (action, target)
            {
                levels.push(OpenPrototype {
                    prototype,
                    next: 0,
                    area_scale,
                    is_unique,
                    carried,
                });
            }
        }
    }

    /// `relative_area` is the instance's area over the square of its assembly's radius.
    #[inline]
    fn choose_action(&self, target: Target, relative_area: f64, cost: MemoryCost) -> FlattenAction {
        let stats = &self.stats[self.index(target)];
        let FlattenLimits {
            budget,
            max_small_prims,
            max_open_instances,
        } = self.limits;
        let (is_unique, worthwhile) = (cost == MemoryCost::Free, cost == MemoryCost::Worthwhile);
        let mergeable =
            relative_area >= MIN_MERGE_SIZE * MIN_MERGE_SIZE && stats.plane_bounds.is_none();
        // Merging only a few of a million tufts would spend the budget for nothing.
        let is_small = stats.flat_prim_count <= max_small_prims
            && f64::from(stats.uses) * stats.flat_prim_count <= budget;
        let is_large = relative_area >= MIN_OPEN_SIZE * MIN_OPEN_SIZE;
        match target {
            Target::Shape(shape) if is_procedural(self.scene.shape(shape)) => {
                FlattenAction::Procedural(shape)
            }
            Target::Shape(shape) if mergeable && (is_unique || is_small && worthwhile) => {
                FlattenAction::Merged(shape)
            }
            Target::Prototype(_) if is_small && mergeable && (is_unique || worthwhile) => {
                FlattenAction::Opened
            }
            Target::Prototype(_)
                if is_large
                    && (is_unique || stats.prim_count <= max_open_instances && worthwhile) =>
            {
                FlattenAction::Opened
            }
            _ => FlattenAction::Instanced,
        }
    }
}
