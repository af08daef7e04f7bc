//! Decides which geometry is baked into one mesh, and which stays instanced.
//!
//! A plant is one model, however many organs it has. Stands, and the prototypes that hold them, are
//! groups of copies. A plant with too many triangles to bake becomes a group of its shared parts.

mod builder;

use glam::Affine3A;

use crate::base::error::Result;
use crate::base::job::Job;
use crate::scene::{GeometryTotals, Instance, Paint, Scene, Target, is_visible};
use builder::{BakeLimits, LayoutBuilder};

/// An item with a transform and a paint, both relative to its parent.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Placed<T> {
    pub item: T,
    pub transform: Affine3A,
    pub paint: Paint,
}

/// A piece of the scene: a shape or prototype with its transform and paint.
pub(crate) type PlacedTarget = Placed<Target>;

impl<T> Placed<T> {
    /// `item` with the identity transform and inherited paint.
    pub fn identity(item: T) -> Self {
        Placed {
            item,
            transform: Affine3A::IDENTITY,
            paint: Paint::INHERIT,
        }
    }

    /// Composes this placement with that of its child `inner`.
    pub fn then<U>(&self, inner: Placed<U>) -> Placed<U> {
        Placed {
            item: inner.item,
            transform: self.transform * inner.transform,
            paint: self.paint.then(inner.paint),
        }
    }

    /// Another item with the same transform and paint.
    pub fn with_item<U>(&self, item: U) -> Placed<U> {
        Placed {
            item,
            transform: self.transform,
            paint: self.paint,
        }
    }
}

impl PlacedTarget {
    pub fn of(instance: &Instance, scene: &Scene) -> PlacedTarget {
        Placed {
            item: instance.target(),
            transform: instance.transform(),
            paint: scene.paint(instance.paint),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ModelId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum LayoutItem {
    Model(ModelId),
    Group(u32),
}

/// The pieces that are baked into one mesh.
pub(crate) struct ExportModel {
    /// A valid identifier, but not necessarily unique.
    pub name: String,
    pub kind: ModelKind,
    pub pieces: Vec<PlacedTarget>,
    pub totals: GeometryTotals,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ModelKind {
    Plant,
    /// Terrain, water or a building. No triangle budget applies to it.
    Scenery,
}

pub(crate) struct InstanceGroup {
    pub name: String,
    pub members: Vec<Placed<LayoutItem>>,
}

/// Whether a plant may be split into parts, and what that costs in the output format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Splitting {
    /// Plants stay whole, however many triangles they have, as reducing them requires.
    Never,
    /// Each part of each copy costs a node.
    Flat,
    /// A group of parts is stored once.
    Nested,
}

#[derive(Default)]
pub(crate) struct ExportLayout {
    pub models: Vec<ExportModel>,
    /// In topological order, children before parents; the last group is the root.
    pub groups: Vec<InstanceGroup>,
}

impl ExportLayout {
    /// Keeps plants whole while that is cheap, and otherwise takes the cheapest way to split them.
    pub fn of(scene: &Scene, splitting: Splitting, job: &Job) -> Result<ExportLayout> {
        let build = |limits| LayoutBuilder::new(scene, limits, job).build();
        // The cost above which each of the lower bake limits is tried.
        let thresholds = match splitting {
            Splitting::Never => return build(BakeLimits::WHOLE),
            Splitting::Flat => [4e6, 25e6, 25e6],
            Splitting::Nested => [4e5; 3],
        };
        let mut best = build(BakeLimits::WHOLE)?;
        let triangle_counts = best.models.iter().map(|model| model.totals.triangles);
        let heaviest = triangle_counts.fold(0.0, f64::max);
        for (limits, threshold) in BakeLimits::SPLIT.into_iter().zip(thresholds) {
            if best.cost(splitting) <= threshold {
                break;
            }
            if heaviest <= limits.plant {
                continue;
            }
            let finer = build(limits)?;
            // Split only if that halves the cost: a plant in one piece is worth a larger file.
            if finer.cost(splitting) < 0.5 * best.cost(splitting) {
                best = finer;
            }
        }
        Ok(best)
    }

    /// The cost to an importer, in baked triangles. The weights of copies and models are our own
    /// estimates.
    fn cost(&self, splitting: Splitting) -> f64 {
        let baked: f64 = self.models.iter().map(|model| model.totals.triangles).sum();
        baked
            + match splitting {
                Splitting::Nested => self.stored_members() + 50.0 * self.models.len() as f64,
                _ => 20.0 * self.copies().iter().sum::<f64>(),
            }
    }

    pub fn model(&self, id: ModelId) -> &ExportModel {
        &self.models[id.0 as usize]
    }

    pub fn stored_members(&self) -> f64 {
        self.groups
            .iter()
            .map(|group| group.members.len() as f64)
            .sum()
    }

    /// The number of copies of each model in the flattened scene.
    pub fn copies(&self) -> Vec<f64> {
        let mut of_models = vec![0.0; self.models.len()];
        let mut of_groups = vec![0.0; self.groups.len()];
        of_groups[self.groups.len() - 1] = 1.0;
        for (index, group) in self.groups.iter().enumerate().rev() {
            let copies = of_groups[index];
            for member in &group.members {
                match member.item {
                    LayoutItem::Model(id) => of_models[id.0 as usize] += copies,
                    LayoutItem::Group(inner) => of_groups[inner as usize] += copies,
                }
            }
        }
        of_models
    }

    /// Every copy of every model in world space, depth first.
    pub fn flatten(&self) -> impl Iterator<Item = Placed<ModelId>> {
        let root = self
            .groups
            .last()
            .map(|root| (root.members.iter(), Placed::identity(())));
        let mut stack: Vec<_> = root.into_iter().collect();
        std::iter::from_fn(move || {
            loop {
                let (members, frame) = stack.last_mut()?;
                let Some(member) = members.next().map(|&member| frame.then(member)) else {
                    stack.pop();
                    continue;
                };
                match member.item {
                    _ if !is_visible(&member.transform) => {}
                    LayoutItem::Model(id) => return Some(member.with_item(id)),
                    LayoutItem::Group(inner) => {
                        let members = self.groups[inner as usize].members.iter();
                        stack.push((members, member.with_item(())));
                    }
                }
            }
        })
    }
}
