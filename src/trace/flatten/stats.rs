//! The sizes and primitive counts that flattening is based on, computed bottom-up over the
//! prototypes.

use glam::DVec3;
use rayon::prelude::*;

use super::FlattenPlan;
use crate::scene::{Bounds, Instance, MeshKind, Shape, Target};

/// The statistics of one shape or prototype.
#[derive(Clone, Copy, Default)]
pub(super) struct TargetStats {
    /// The squared diagonal of its bounding box: a proxy for the box's surface area at any
    /// rotation.
    pub area: f64,
    /// The square of its box's greatest distance from its origin.
    pub radius_squared: f64,
    /// The number of primitives that it holds directly; zero if it has nothing to hit.
    pub prim_count: f64,
    /// The number of primitives that it holds when fully flattened.
    pub flat_prim_count: f64,
    /// How many instances of it the scene stores.
    pub uses: u32,
    /// The bounds of its infinite planes, which hulls leave out.
    pub plane_bounds: Option<Bounds>,
}

impl FlattenPlan<'_> {
    /// Fills in `stats` and `area_scales`.
    pub(super) fn gather_stats(&mut self) {
        let scene = self.scene;
        for index in 0..scene.shapes.len() + scene.prototypes.len() {
            let target = self.target(index);
            let mut stats = match target {
                Target::Shape(shape) => shape_stats(scene.shape(shape)),
                Target::Prototype(prototype) => {
                    self.prototype_stats(&scene.prototype(prototype).instances)
                }
            };
            match self.hulls.local_bounds(target) {
                Some(bounds) => {
                    stats.area = bounds.size().length_squared();
                    stats.radius_squared = bounds.min.abs().max(bounds.max.abs()).length_squared();
                }
                None if stats.plane_bounds.is_none() => stats = TargetStats::default(),
                None => {}
            }
            self.stats.push(stats);
        }
        let area_scales = scene.prototypes.par_iter().map(|prototype| {
            let instances = prototype.instances.par_iter().with_min_len(1 << 12);
            instances
                .map(|instance| self.area_scale(instance))
                .collect()
        });
        self.area_scales = area_scales.collect();
    }

    fn prototype_stats(&mut self, instances: &[Instance]) -> TargetStats {
        let mut sum = TargetStats::default();
        for instance in instances {
            let index = self.index(instance.target());
            let inner = &mut self.stats[index];
            inner.uses = inner.uses.saturating_add(1);
            sum.prim_count += 1.0;
            sum.flat_prim_count += inner.flat_prim_count;
            if let Some(inner_bounds) = inner.plane_bounds {
                let transformed = inner_bounds.transformed(&instance.transform().as_daffine3());
                sum.plane_bounds = Some(
                    sum.plane_bounds
                        .map_or(transformed, |it| it.union(transformed)),
                );
            }
        }
        sum
    }

    /// The factor by which an instance scales its target's area. It is exactly 1 for a rotation, so
    /// that the product does not drift down a long axis.
    fn area_scale(&self, instance: &Instance) -> f32 {
        let bounds = self.hulls.local_bounds(instance.target());
        let size = bounds.map_or(DVec3::ONE, |bounds| bounds.size());
        let matrix = instance.transform().matrix3;
        let axes = [matrix.x_axis, matrix.y_axis, matrix.z_axis];
        let squared_scales = DVec3::from(axes.map(|axis| axis.as_dvec3().length_squared()));
        (squared_scales.dot(size * size) / size.length_squared()) as f32
    }
}

/// Whether the shape is a sphere or a height field, which is traced without stored triangles.
pub(super) fn is_procedural(shape: &Shape) -> bool {
    !matches!(shape, Shape::Mesh(mesh) if mesh.kind != MeshKind::Sphere)
}

fn shape_stats(shape: &Shape) -> TargetStats {
    let (prim_count, plane_bounds) = match shape {
        Shape::Mesh(mesh) if !is_procedural(shape) => {
            let plane_positions = mesh
                .positions
                .iter()
                .filter(|_| mesh.kind == MeshKind::InfinitePlane);
            let corners = plane_positions.map(|corner| Bounds::point(corner.as_dvec3()));
            // One more, for the record of the merged mesh that the triangles came from.
            let prim_count = mesh.triangles.len().div_ceil(2) + 1;
            (prim_count as f64, corners.reduce(Bounds::union))
        }
        _ => (1.0, None),
    };
    TargetStats {
        prim_count,
        flat_prim_count: prim_count,
        plane_bounds,
        ..TargetStats::default()
    }
}
