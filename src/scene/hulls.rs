//! Convex bounding volumes (k-DOPs) for every shape and prototype, which stay tight under any
//! transform and at any depth of nesting.
//!
//! A hull is a table of the geometry's support function at a fixed set of directions. That function
//! is convex, so interpolating the table never underestimates it.
//!
//! Each table built from other tables adds a little slack, which a thousand levels would compound.
//! So the heavy path (the chain of heaviest children, such as a plant's axis) is cut into segments
//! of 1, 8, 64… levels, as in a Fenwick tree, and exact transforms lead from one segment to the
//! next. Slack then grows with the logarithm of the depth.

use glam::{DAffine3, DVec3, Vec3};
use rayon::prelude::*;

use super::kdop::KDop;
use super::{
    Bounds, HeightField, Instance, MeshKind, PrototypeId, Scene, Shape, Target, is_visible,
};
use crate::base::sync::get_or_compute;

/// The ratio between successive segment lengths.
const SEGMENT_BASE: usize = 8;

/// The hulls of a scene's shapes and prototypes. Infinite planes are left out of them.
#[derive(Debug)]
pub(crate) struct Hulls {
    kdop: KDop,
    shape_count: usize,
    /// One table for each shape, then one for each prototype.
    tables: Vec<f32>,
    /// The AABB of each table; `None` where there is no visible geometry.
    boxes: Vec<Option<Bounds>>,
}

/// Consecutive levels of the heavy path, from one prototype down, with everything that branches off
/// them.
struct HeavyPathSegment {
    /// The number of levels from this prototype to the end of the path.
    height: usize,
    /// The hull of the side branches; `None` if there are none.
    table: Option<Box<[f32]>>,
    /// The prototype that starts the next segment, with its transform.
    next: Option<(PrototypeId, DAffine3)>,
}

impl Scene {
    pub(crate) fn hulls(&self) -> &Hulls {
        get_or_compute(&self.derived.hulls, || Hulls::new(self))
    }
}

impl Hulls {
    fn new(scene: &Scene) -> Hulls {
        let count = scene.shapes.len() + scene.prototypes.len();
        let kdop = KDop::for_tables(count);
        let mut tables = Vec::with_capacity(count * kdop.len());
        tables.resize(scene.shapes.len() * kdop.len(), f32::NEG_INFINITY);
        let shapes = tables.par_chunks_mut(kdop.len()).zip(&scene.shapes);
        shapes.for_each(|(table, shape)| enclose_shape(&kdop, table, shape));
        let boxes = tables.chunks(kdop.len()).map(|it| kdop.bounds(it));
        let mut hulls = Hulls {
            shape_count: scene.shapes.len(),
            boxes: boxes.collect(),
            tables,
            kdop,
        };
        let mut segments = Vec::with_capacity(scene.prototypes.len());
        let mut weights: Vec<f64> = Vec::with_capacity(scene.prototypes.len());
        for prototype in &scene.prototypes {
            let weight = |instance: &Instance| match instance.target() {
                Target::Prototype(inner) => weights[inner.0 as usize],
                Target::Shape(_) => 0.0,
            };
            let instances = &prototype.instances;
            let weighed = instances.iter().map(weight).enumerate();
            let heaviest = weighed.max_by(|a, b| a.1.total_cmp(&b.1));
            let segment = hulls.add(instances, heaviest.map(|it| it.0), &segments);
            segments.push(segment);
            weights.push(1.0 + instances.iter().map(weight).sum::<f64>());
        }
        hulls
    }

    /// The target's AABB in its local space.
    #[inline]
    pub fn local_bounds(&self, target: Target) -> Option<Bounds> {
        self.boxes[self.index(target)]
    }

    /// An AABB that encloses the target after `transform`.
    #[inline]
    pub fn bounds(&self, target: Target, transform: &DAffine3) -> Option<Bounds> {
        self.local_bounds(target)?;
        let rows = transform.matrix3.transpose();
        let supports = |sign: f64| {
            let along = |row: DVec3| self.support(target, row * sign);
            DVec3::new(along(rows.x_axis), along(rows.y_axis), along(rows.z_axis))
        };
        Some(Bounds {
            min: transform.translation - supports(-1.0),
            max: transform.translation + supports(1.0),
        })
    }

    /// An upper bound on the dot product of `direction` with any point of the target, which must
    /// not be empty.
    #[inline]
    pub(super) fn support(&self, target: Target, direction: DVec3) -> f64 {
        self.kdop.support_along(self.table(target), direction)
    }

    #[inline]
    fn index(&self, target: Target) -> usize {
        target.index(self.shape_count)
    }

    #[inline]
    fn table(&self, target: Target) -> &[f32] {
        &self.tables[self.index(target) * self.kdop.len()..][..self.kdop.len()]
    }

    /// Adds the hull of the next prototype, and returns its segment. `heaviest` is the index of the
    /// instance on the heavy path, and `lower` holds the segments of all earlier prototypes.
    fn add(
        &mut self,
        instances: &[Instance],
        heaviest: Option<usize>,
        lower: &[HeavyPathSegment],
    ) -> HeavyPathSegment {
        let heaviest = heaviest.filter(|&at| is_visible(&instances[at].transform()));
        let mut next = heaviest.and_then(|at| match instances[at].target() {
            Target::Prototype(inner) => Some((inner, instances[at].transform().as_daffine3())),
            Target::Shape(_) => None,
        });
        let mut table = self.enclose_instances(instances, next.and(heaviest));
        let height = 1 + next.map_or(0, |(inner, _)| lower[inner.0 as usize].height);
        let mut length = 1;
        while height.is_multiple_of(length * SEGMENT_BASE) {
            length *= SEGMENT_BASE;
        }
        let descend =
            |table: &mut [f32], mut next: Option<(PrototypeId, DAffine3)>, stop_height| {
                while let Some((inner, transform)) = next
                    && let segment = &lower[inner.0 as usize]
                    && segment.height > stop_height
                {
                    if let Some(inner) = &segment.table {
                        self.kdop.enclose_table(table, inner, &transform);
                    }
                    next = segment.next.map(|(id, step)| (id, transform * step));
                }
                next
            };
        next = descend(&mut table, next, height - length);
        let segment_table = self.kdop.bounds(&table).map(|_| table.as_slice().into());
        descend(&mut table, next, 0);
        self.boxes.push(self.kdop.bounds(&table));
        self.tables.extend(table);
        HeavyPathSegment {
            height,
            table: segment_table,
            next,
        }
    }

    /// The table that encloses all the instances but `except`.
    fn enclose_instances(&self, instances: &[Instance], except: Option<usize>) -> Vec<f32> {
        const BATCH: usize = 1 << 14;
        let enclose = |table: &mut [f32], at: usize| {
            let (target, transform) = (instances[at].target(), instances[at].transform());
            if let Some(bounds) = self.local_bounds(target).filter(|_| Some(at) != except)
                && is_visible(&transform)
            {
                let transform = transform.as_daffine3();
                let aabb = bounds.transformed(&transform);
                self.kdop
                    .enclose_boxed_table(table, self.table(target), &transform, aabb);
            }
        };
        // After a sparse first pass, most instances of a large stand can be culled by their AABBs.
        let mut table = vec![f32::NEG_INFINITY; self.kdop.len()];
        let stride = instances.len().div_ceil(BATCH).max(1);
        for at in (0..instances.len()).step_by(stride) {
            enclose(&mut table, at);
        }
        if stride == 1 {
            return table;
        }
        let batches = (0..stride).into_par_iter().map(|batch| {
            let mut table = table.clone();
            for at in batch * BATCH..instances.len().min((batch + 1) * BATCH) {
                enclose(&mut table, at);
            }
            table
        });
        let elementwise_max =
            |a: Vec<f32>, b: Vec<f32>| a.iter().zip(b).map(|(a, b)| a.max(b)).collect();
        batches.reduce(|| table.clone(), elementwise_max)
    }
}

fn enclose_shape(kdop: &KDop, table: &mut [f32], shape: &Shape) {
    match shape {
        Shape::Mesh(mesh) if mesh.kind == MeshKind::Sphere => kdop.enclose_unit_sphere(table),
        Shape::Mesh(mesh) if mesh.kind == MeshKind::InfinitePlane || mesh.triangles.is_empty() => {}
        Shape::Mesh(mesh) => kdop.enclose_points(table, &mesh.positions),
        Shape::Ground(ground) => {
            let rows = (0..ground.rows).into_par_iter();
            let boxes: Vec<_> = rows.filter_map(|row| row_corners(ground, row)).collect();
            kdop.enclose_points(table, boxes.as_flattened());
        }
    }
}

/// The corners of a vertical rectangle that bounds one row of a height field; `None` if the whole
/// row is a hole.
pub(super) fn row_corners(ground: &HeightField, row: usize) -> Option<[Vec3; 4]> {
    let heights = &ground.heights[row * ground.columns..][..ground.columns];
    let west = ground.vertex(heights.iter().position(|it| !it.is_nan())?, row);
    let east = ground.vertex(heights.iter().rposition(|it| !it.is_nan())?, row);
    let low = heights.iter().copied().fold(west.z, f32::min);
    let high = heights.iter().copied().fold(west.z, f32::max);
    Some([
        west.with_z(low),
        west.with_z(high),
        east.with_z(low),
        east.with_z(high),
    ])
}
