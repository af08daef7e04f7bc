//! Decides what is baked into one mesh, and what stays a copy of a mesh.
//!
//! A plant is one model, however many organs it has. Stands, and whatever holds them, are groups of
//! copies. A plant too heavy to bake becomes a group of its shared parts.

mod arranger;
mod census;
mod standing;

use glam::Affine3A;

use crate::base::error::Result;
use crate::base::job::Job;
use crate::scene::{Instance, Paint, Scene, Target, is_visible};
use arranger::{Arranger, Grain};
use census::Census;
pub(crate) use census::Tally;

/// Something with a place and a paint, relative to whatever holds it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Placed<T> {
    pub what: T,
    pub transform: Affine3A,
    pub paint: Paint,
}

/// A part of the scene.
pub(crate) type Piece = Placed<Target>;

impl<T> Placed<T> {
    /// `what` where it is, as it is.
    pub fn plain(what: T) -> Self {
        Placed {
            what,
            transform: Affine3A::IDENTITY,
            paint: Paint::INHERIT,
        }
    }

    /// `inner`, which this holds, relative to what holds this.
    pub fn then<U>(&self, inner: Placed<U>) -> Placed<U> {
        Placed {
            what: inner.what,
            transform: self.transform * inner.transform,
            paint: self.paint.then(inner.paint),
        }
    }

    /// Something else in the same place and paint.
    pub fn holding<U>(&self, what: U) -> Placed<U> {
        Placed {
            what,
            transform: self.transform,
            paint: self.paint,
        }
    }
}

impl Piece {
    pub fn of(instance: &Instance, scene: &Scene) -> Piece {
        Placed {
            what: instance.target(),
            transform: instance.transform(),
            paint: scene.paint(instance.paint),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ModelId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Item {
    Model(ModelId),
    Group(u32),
}

/// What becomes one mesh.
pub(crate) struct Model {
    /// An identifier, which other models may have too.
    pub name: String,
    pub kind: Kind,
    pub pieces: Vec<Piece>,
    pub tally: Tally,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Plant,
    /// Terrain, water or a building, which no budget applies to.
    Scenery,
}

pub(crate) struct Group {
    pub name: String,
    pub members: Vec<Placed<Item>>,
}

/// Whether a plant may be taken apart, and what its format would pay for that.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Splitting {
    /// Plants are reduced or written out copy by copy, so their weight does not matter.
    Never,
    /// Each part of each copy costs a node.
    Flat,
    /// A group of parts is stored once.
    Nested,
}

#[derive(Default)]
pub(crate) struct Layout {
    pub models: Vec<Model>,
    /// Each comes after all that it holds; the last is the whole scene.
    pub groups: Vec<Group>,
    /// For each prototype, whether anything of it can be seen.
    pub shows: Vec<bool>,
}

impl Layout {
    /// Keeps plants whole while that is cheap, and otherwise takes the cheapest way to split them.
    pub fn of(scene: &Scene, splitting: Splitting, job: &Job) -> Result<Layout> {
        let census = Census::of(scene);
        let arrange = |grain| Arranger::new(scene, &census, grain, job).arrange();
        // The cost above which each finer grain is tried.
        let thresholds = match splitting {
            Splitting::Never => return arrange(Grain::WHOLE),
            Splitting::Flat => [4e6, 25e6, 25e6],
            Splitting::Nested => [4e5; 3],
        };
        let mut best = arrange(Grain::WHOLE)?;
        let weights = best.models.iter().map(|model| model.tally.triangles);
        let heaviest = weights.fold(0.0, f64::max);
        for (grain, threshold) in Grain::SPLIT.into_iter().zip(thresholds) {
            if best.cost(splitting) <= threshold {
                break;
            }
            if heaviest <= grain.plant {
                continue;
            }
            let finer = arrange(grain)?;
            // A plant in one piece is worth a larger file.
            if finer.cost(splitting) < 0.5 * best.cost(splitting) {
                best = finer;
            }
        }
        Ok(best)
    }

    /// The burden on a reader, in baked triangles. The rates for copies are our own estimates.
    fn cost(&self, splitting: Splitting) -> f64 {
        let baked: f64 = self.models.iter().map(|model| model.tally.triangles).sum();
        baked
            + match splitting {
                Splitting::Nested => self.stored_members() + 50.0 * self.models.len() as f64,
                _ => 20.0 * self.copies().iter().sum::<f64>(),
            }
    }

    pub fn model(&self, id: ModelId) -> &Model {
        &self.models[id.0 as usize]
    }

    pub fn stored_members(&self) -> f64 {
        self.groups
            .iter()
            .map(|group| group.members.len() as f64)
            .sum()
    }

    /// How many copies of each model are seen.
    pub fn copies(&self) -> Vec<f64> {
        let mut of_models = vec![0.0; self.models.len()];
        let mut of_groups = vec![0.0; self.groups.len()];
        of_groups[self.groups.len() - 1] = 1.0;
        for (index, group) in self.groups.iter().enumerate().rev() {
            let copies = of_groups[index];
            for member in &group.members {
                match member.what {
                    Item::Model(id) => of_models[id.0 as usize] += copies,
                    Item::Group(inner) => of_groups[inner as usize] += copies,
                }
            }
        }
        of_models
    }

    /// Every copy of every model in the scene's frame, depth first.
    pub fn flatten(&self) -> impl Iterator<Item = Placed<ModelId>> {
        let root = self
            .groups
            .last()
            .map(|root| (root.members.iter(), Placed::plain(())));
        let mut open: Vec<_> = root.into_iter().collect();
        std::iter::from_fn(move || {
            loop {
                let (members, frame) = open.last_mut()?;
                let Some(member) = members.next().map(|&member| frame.then(member)) else {
                    open.pop();
                    continue;
                };
                match member.what {
                    _ if !is_visible(&member.transform) => {}
                    Item::Model(id) => return Some(member.holding(id)),
                    Item::Group(inner) => {
                        let members = self.groups[inner as usize].members.iter();
                        open.push((members, member.holding(())));
                    }
                }
            }
        })
    }
}
