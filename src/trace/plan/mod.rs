//! Decides which instances are dissolved into their parents before any tree is built.
//!
//! A ray pays for each instance that it enters, and a tree cannot tell apart instances whose boxes
//! overlap. So small things (leaves, twigs) are merged into the prototype that holds them, and
//! large ones (the rest of an axis) are opened into their parts. Either costs memory, which goes
//! first to where most rays are expected: to the greatest area in the scene for each byte.
//!
//! What is still linked to afterwards is an *assembly*, and gets a tree of its own.

mod survey;

use glam::DAffine3;

use super::pose::solid_transform;
use crate::base::error::Result;
use crate::base::job::Job;
use crate::scene::{Bounds, Hulls, Instance, Paint, PrototypeId, Scene, ShapeId, Target};
use survey::{Facts, is_solid};

/// An instance is large from this share of its assembly's reach.
const LARGE: f64 = 0.03;
/// Below this share of its assembly's reach, merging would round an instance out of shape.
const FINEST: f64 = 1e-4;

/// How much may be dissolved. Sizes are in items: pairs of triangles, and links.
#[derive(Clone, Copy, Debug)]
pub(super) struct Allowance {
    /// The items that may be stored beyond the scene's own.
    pub budget: f64,
    /// The most items that something small has when flattened.
    pub small: f64,
    /// The most instances that something large may have, to be opened.
    pub few: f64,
}

impl Allowance {
    pub const NOTHING: Allowance = Allowance {
        budget: 0.0,
        small: 0.0,
        few: 0.0,
    };
}

pub(super) struct Plan<'a> {
    scene: &'a Scene,
    allowance: Allowance,
    job: &'a Job,
    hulls: &'a Hulls,
    /// For each shape, then each prototype.
    facts: Vec<Facts>,
    /// For each instance, the factor by which it scales its target's area.
    zooms: Vec<Vec<f32>>,
    /// The area in the scene for each item, above which dissolving is worth its memory.
    threshold: f64,
    /// For each assembly, the summed zoom of all its copies in the scene.
    weights: Vec<Option<f64>>,
    /// How many items the assemblies hold in all.
    items: f64,
}

/// What becomes of an instance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fate {
    /// Its instances take its place.
    Opened,
    /// Its triangles take its place.
    Merged(ShapeId),
    /// A sphere or a height field, which has its own test.
    Solid(ShapeId),
    /// It stays, and leads to an assembly.
    Linked,
}

/// What dissolving an instance would cost in memory.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Price {
    Free,
    Worthwhile,
    TooHigh,
}

/// A member of an assembly, in the assembly's frame.
#[derive(Clone, Copy)]
pub(super) struct Piece {
    pub fate: Fate,
    pub target: Target,
    pub transform: DAffine3,
    pub paint: Paint,
    /// Which of the assembly's own instances it comes from.
    pub instance: u32,
}

/// An opened prototype whose instances are being walked.
struct Level<T> {
    prototype: PrototypeId,
    next: usize,
    zoom: f64,
    /// Nothing else uses it or the levels above, so that dissolving it copies nothing.
    sole: bool,
    carried: T,
}

/// An instance met on a walk.
struct Step<'a> {
    instance: &'a Instance,
    index: usize,
    fate: Fate,
    zoom: f64,
}

impl<'a> Plan<'a> {
    pub fn new(scene: &'a Scene, allowance: Allowance, job: &'a Job) -> Result<Plan<'a>> {
        let mut plan = Plan {
            scene,
            allowance,
            job,
            hulls: scene.hulls(),
            facts: Vec::with_capacity(scene.shapes.len() + scene.prototypes.len()),
            zooms: Vec::new(),
            threshold: f64::INFINITY,
            weights: Vec::new(),
            items: 0.0,
        };
        plan.survey();
        job.checkpoint()?;
        let limit = plan.weigh(f64::INFINITY, f64::INFINITY) + allowance.budget;
        if plan.weigh(0.0, limit) > limit {
            // Bisects the threshold's exponent. The upper end always fits.
            let (mut low, mut high) = (-256.0_f64, 768.0_f64);
            while high - low > 0.3 {
                job.checkpoint()?;
                let middle = (low + high) / 2.0;
                if plan.weigh(middle.exp2(), limit) > limit {
                    low = middle;
                } else {
                    high = middle;
                }
            }
            plan.weigh(high.exp2(), f64::INFINITY);
        }
        Ok(plan)
    }

    /// About how many pairs of triangles and links the assemblies hold in all.
    pub fn items(&self) -> usize {
        self.items as usize
    }

    /// How many shapes and prototypes there are.
    pub fn target_count(&self) -> usize {
        self.facts.len()
    }

    /// Numbers the shapes, then the prototypes.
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

    /// Each comes after those that it links to; the last is the scene.
    pub fn assemblies(&self) -> Vec<Target> {
        let linked = (0..self.facts.len()).filter(|&index| self.weights[index].is_some());
        linked.map(|index| self.target(index)).collect()
    }

    /// Hands over the fate of each of an assembly's pieces. It is much quicker than `pieces`.
    pub fn fates(&self, assembly: Target, mut take: impl FnMut(Fate)) {
        match assembly {
            Target::Shape(shape) => take(Fate::Merged(shape)),
            Target::Prototype(prototype) => self.walk(prototype, (), |(), step| {
                take(step.fate);
                Some(())
            }),
        }
    }

    /// Hands over what an assembly consists of.
    pub fn pieces(&self, assembly: Target, mut take: impl FnMut(&Piece)) -> Result<()> {
        const STEPS_BETWEEN_CHECKS: usize = 1 << 14;
        let whole = Piece {
            fate: Fate::Opened,
            target: assembly,
            transform: DAffine3::IDENTITY,
            paint: Paint::INHERIT,
            instance: u32::MAX,
        };
        let prototype = match assembly {
            Target::Prototype(prototype) => prototype,
            Target::Shape(shape) => {
                let fate = Fate::Merged(shape);
                take(&Piece { fate, ..whole });
                return Ok(());
            }
        };
        let (mut steps, mut is_stopped) = (0, false);
        self.walk(prototype, whole, |outer, step| {
            steps += 1;
            is_stopped |= steps % STEPS_BETWEEN_CHECKS == 0 && self.job.checkpoint().is_err();
            if is_stopped {
                return None;
            }
            let piece = Piece {
                fate: step.fate,
                target: step.instance.target(),
                transform: outer.transform * solid_transform(step.instance)?,
                paint: outer.paint.then(self.scene.paint(step.instance.paint)),
                instance: match outer.instance {
                    u32::MAX => step.index as u32,
                    instance => instance,
                },
            };
            if step.fate != Fate::Opened {
                take(&piece);
            }
            Some(piece)
        });
        self.job.checkpoint()
    }

    /// A box around an instance, with room for the thickness that flattened instances are given.
    pub fn bounds(&self, target: Target, transform: &DAffine3) -> Option<Bounds> {
        let endless = self.facts[self.index(target)].endless;
        let endless = endless.map(|bounds| bounds.transformed(transform));
        let rest = self.hulls.bounds(target, transform);
        let bounds = rest.into_iter().chain(endless).reduce(Bounds::union)?;
        let margin = 1e-4 * rest.map_or(0.0, |it| it.size().max_element());
        Some(Bounds {
            min: bounds.min - margin,
            max: bounds.max + margin,
        })
    }

    /// Finds the assemblies at a threshold, and counts their items. It gives up past `limit`.
    fn weigh(&mut self, threshold: f64, limit: f64) -> f64 {
        self.threshold = threshold;
        self.weights = vec![None; self.facts.len()];
        let mut weights = self.weights.clone();
        weights[self.facts.len() - 1] = Some(1.0);
        let mut items = 0.0;
        for index in (0..self.facts.len()).rev() {
            let Some(weight) = weights[index] else {
                continue;
            };
            self.weights[index] = Some(weight);
            let Target::Prototype(prototype) = self.target(index) else {
                items += self.facts[index].items;
                continue;
            };
            self.walk(prototype, (), |(), step| {
                let inner = self.index(step.instance.target());
                items += match step.fate {
                    Fate::Merged(_) => self.facts[inner].items,
                    // It takes no memory, but must not be without end.
                    Fate::Opened => 0.125,
                    Fate::Solid(_) | Fate::Linked => 1.0,
                };
                if step.fate == Fate::Linked {
                    let sum = weights[inner].unwrap_or(0.0) + weight * step.zoom;
                    weights[inner] = Some(sum.min(1e100));
                }
                (items <= limit).then_some(())
            });
            if items > limit {
                break;
            }
        }
        self.items = items;
        items
    }

    /// Visits an assembly's instances, and those of each opened one for which `visit` returns
    /// something to carry down.
    fn walk<T>(
        &self,
        assembly: PrototypeId,
        carried: T,
        mut visit: impl FnMut(&T, Step) -> Option<T>,
    ) {
        let whole = self.index(Target::Prototype(assembly));
        let (reach, weight) = (self.facts[whole].reach, self.weights[whole].unwrap_or(0.0));
        let mut levels = vec![Level {
            prototype: assembly,
            next: 0,
            zoom: 1.0,
            sole: true,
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
            let facts = &self.facts[self.index(target)];
            if facts.items == 0.0 {
                continue;
            }
            let zoom = level.zoom * f64::from(self.zooms[level.prototype.0 as usize][index]);
            let sole = level.sole && facts.uses == 1;
            let area = zoom * facts.area;
            let expected = (weight * area).min(1e200);
            let price = match sole {
                true => Price::Free,
                false if expected > self.threshold * facts.items => Price::Worthwhile,
                false => Price::TooHigh,
            };
            let fate = self.fate(target, area / reach, price);
            let step = Step {
                instance,
                index,
                fate,
                zoom,
            };
            if let Some(carried) = visit(&level.carried, step)
                && let (Fate::Opened, Target::Prototype(prototype)) = (fate, target)
            {
                levels.push(Level {
                    prototype,
                    next: 0,
                    zoom,
                    sole,
                    carried,
                });
            }
        }
    }

    /// `share` is the instance's area over the square of its assembly's reach.
    #[inline]
    fn fate(&self, target: Target, share: f64, price: Price) -> Fate {
        let facts = &self.facts[self.index(target)];
        let Allowance { budget, small, few } = self.allowance;
        let (sole, worthwhile) = (price == Price::Free, price == Price::Worthwhile);
        let mergeable = share >= FINEST * FINEST && facts.endless.is_none();
        // Merging only a few of a million tufts would spend the budget for nothing.
        let small = facts.flat_items <= small && f64::from(facts.uses) * facts.flat_items <= budget;
        let large = share >= LARGE * LARGE;
        match target {
            Target::Shape(shape) if is_solid(self.scene.shape(shape)) => Fate::Solid(shape),
            Target::Shape(shape) if mergeable && (sole || small && worthwhile) => {
                Fate::Merged(shape)
            }
            Target::Prototype(_) if small && mergeable && (sole || worthwhile) => Fate::Opened,
            Target::Prototype(_) if large && (sole || facts.items <= few && worthwhile) => {
                Fate::Opened
            }
            _ => Fate::Linked,
        }
    }
}
