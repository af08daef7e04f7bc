//! What each shape and prototype amounts to, folded over the shared form.

use glam::Affine3A;

use crate::scene::{Form, Role, Scene, Shape, Target, is_visible};

/// A stand of copies lighter than this, in triangles, may be the blades of a tuft or the seeds of
/// a flower head.
const ORGAN_TRIANGLES: f64 = 500.0;
/// Anything heavier than this that looks like several plants is taken to be several plants.
pub(super) const CLUMP_TRIANGLES: f64 = 200_000.0;

/// What a target holds besides the organs of a plant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Holds {
    #[default]
    Organs,
    /// A stand that is light enough to be part of one plant.
    Tuft,
    /// Terrain, or a stand of whole plants.
    Site,
}

/// What is seen of one target. The counts are floats, since they can pass 2^128.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tally {
    pub triangles: f64,
    pub vertices: f64,
    pub organs: f64,
    /// No point lies farther than this from the origin.
    pub(super) reach: f32,
    pub(super) holds: Holds,
    /// How many stored instances show it.
    pub(super) uses: u32,
}

impl Tally {
    pub(super) fn add(&mut self, other: Tally, transform: &Affine3A) {
        self.triangles += other.triangles;
        self.vertices += other.vertices;
        self.organs += other.organs;
        self.holds = self.holds.max(other.holds);
        let reach = transform.translation.length() + other.reach_under(transform);
        self.reach = self.reach.max(reach);
    }

    pub(super) fn reach_under(&self, transform: &Affine3A) -> f32 {
        let axes = transform.matrix3;
        let squares = [axes.x_axis, axes.y_axis, axes.z_axis].map(|axis| axis.length_squared());
        self.reach * squares.into_iter().fold(0.0, f32::max).sqrt()
    }
}

pub(super) struct Census {
    shapes: Vec<Tally>,
    prototypes: Vec<Tally>,
}

impl Census {
    pub fn of(scene: &Scene) -> Census {
        let mut census = Census {
            shapes: scene.shapes.iter().map(tally_shape).collect(),
            prototypes: Vec::with_capacity(scene.prototypes.len()),
        };
        for prototype in &scene.prototypes {
            let mut tally = Tally::default();
            for instance in &prototype.instances {
                let inner = match instance.target() {
                    Target::Shape(id) => &mut census.shapes[id.0 as usize],
                    Target::Prototype(id) => &mut census.prototypes[id.0 as usize],
                };
                inner.uses = inner.uses.saturating_add(1);
                let transform = instance.transform();
                if is_visible(&transform) {
                    tally.add(*inner, &transform);
                }
            }
            if prototype.role == Role::Stand {
                let copies = prototype.instances.len() as f64;
                let heavy = tally.triangles > CLUMP_TRIANGLES.min(ORGAN_TRIANGLES * copies);
                let own = if heavy { Holds::Site } else { Holds::Tuft };
                tally.holds = tally.holds.max(own);
            }
            census.prototypes.push(tally);
        }
        census
    }

    pub fn shows(&self) -> Vec<bool> {
        self.prototypes
            .iter()
            .map(|it| it.triangles > 0.0)
            .collect()
    }

    pub fn get(&self, target: Target) -> Tally {
        match target {
            Target::Shape(id) => self.shapes[id.0 as usize],
            Target::Prototype(id) => self.prototypes[id.0 as usize],
        }
    }
}

fn tally_shape(shape: &Shape) -> Tally {
    let organ = Tally {
        triangles: shape.triangle_count() as f64,
        organs: 1.0,
        ..Tally::default()
    };
    match shape {
        Shape::Mesh(mesh) => Tally {
            vertices: mesh.positions.len() as f64,
            holds: if mesh.form == Form::Rim {
                Holds::Site
            } else {
                Holds::Organs
            },
            reach: mesh
                .positions
                .iter()
                .map(|p| p.length())
                .fold(0.0, f32::max),
            ..organ
        },
        Shape::Ground(ground) => Tally {
            vertices: ground.heights.len() as f64,
            holds: Holds::Site,
            ..organ
        },
    }
}
