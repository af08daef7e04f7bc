//! Triangle counts and other totals for each shape and prototype, computed without flattening.

use glam::Affine3A;

use super::{MeshKind, Role, Scene, Shape, Target, is_visible};
use crate::base::sync::get_or_compute;

/// A stand whose copies average fewer triangles than this may be the blades of a tuft or the seeds
/// of a flower head.
const ORGAN_TRIANGLES: f64 = 500.0;
/// Above this many triangles, anything that looks like several plants is treated as several.
pub(super) const CLUMP_TRIANGLES: f64 = 200_000.0;

/// What a target holds besides the organs of a plant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum ContentKind {
    #[default]
    Organs,
    /// A stand with few enough triangles to be part of one plant.
    Tuft,
    /// Terrain, or a stand of whole plants.
    Site,
}

/// Totals over one target's visible geometry. The counts are floats, since they can pass 2^128.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct GeometryTotals {
    pub triangles: f64,
    pub vertices: f64,
    /// The number of shape instances when flattened.
    pub organs: f64,
    /// The radius of a bounding sphere about the origin.
    pub(super) radius: f32,
    pub(super) content: ContentKind,
    /// How many stored instances refer to the target.
    pub uses: u32,
}

impl GeometryTotals {
    pub fn add(&mut self, other: GeometryTotals, transform: &Affine3A) {
        self.triangles += other.triangles;
        self.vertices += other.vertices;
        self.organs += other.organs;
        self.content = self.content.max(other.content);
        let radius = transform.translation.length() + other.transformed_radius(transform);
        self.radius = self.radius.max(radius);
    }

    pub(super) fn transformed_radius(&self, transform: &Affine3A) -> f32 {
        let axes = transform.matrix3;
        let squares = [axes.x_axis, axes.y_axis, axes.z_axis].map(|axis| axis.length_squared());
        self.radius * squares.into_iter().fold(0.0, f32::max).sqrt()
    }
}

pub(super) struct SceneTotals {
    shapes: Vec<GeometryTotals>,
    prototypes: Vec<GeometryTotals>,
}

impl Scene {
    /// The totals of a shape or prototype. All are computed at the first call.
    pub(crate) fn totals(&self, target: Target) -> GeometryTotals {
        let totals = get_or_compute(&self.derived.totals, || SceneTotals::of(self));
        match target {
            Target::Shape(id) => totals.shapes[id.0 as usize],
            Target::Prototype(id) => totals.prototypes[id.0 as usize],
        }
    }
}

impl SceneTotals {
    fn of(scene: &Scene) -> SceneTotals {
        let mut totals = SceneTotals {
            shapes: scene.shapes.iter().map(shape_totals).collect(),
            prototypes: Vec::with_capacity(scene.prototypes.len()),
        };
        for prototype in &scene.prototypes {
            let mut sum = GeometryTotals::default();
            for instance in &prototype.instances {
                let inner = match instance.target() {
                    Target::Shape(id) => &mut totals.shapes[id.0 as usize],
                    Target::Prototype(id) => &mut totals.prototypes[id.0 as usize],
                };
                inner.uses = inner.uses.saturating_add(1);
                let transform = instance.transform();
                if is_visible(&transform) {
                    sum.add(*inner, &transform);
                }
            }
            if prototype.role == Role::Stand {
                let copies = prototype.instances.len() as f64;
                let heavy = sum.triangles > CLUMP_TRIANGLES.min(ORGAN_TRIANGLES * copies);
                let own = if heavy {
                    ContentKind::Site
                } else {
                    ContentKind::Tuft
                };
                sum.content = sum.content.max(own);
            }
            totals.prototypes.push(sum);
        }
        totals
    }
}

fn shape_totals(shape: &Shape) -> GeometryTotals {
    let organ = GeometryTotals {
        triangles: shape.triangle_count() as f64,
        organs: 1.0,
        ..GeometryTotals::default()
    };
    match shape {
        Shape::Mesh(mesh) => GeometryTotals {
            vertices: mesh.positions.len() as f64,
            content: if mesh.kind == MeshKind::Rim {
                ContentKind::Site
            } else {
                ContentKind::Organs
            },
            radius: mesh
                .positions
                .iter()
                .map(|p| p.length())
                .fold(0.0, f32::max),
            ..organ
        },
        Shape::Ground(ground) => GeometryTotals {
            vertices: ground.heights.len() as f64,
            content: ContentKind::Site,
            ..organ
        },
    }
}
