//! Convex bounds of every shape and prototype, which stay tight under any transform and at any
//! depth of nesting.
//!
//! A hull is a table of its support function: how far the geometry reaches along each of a fixed
//! set of directions. That function is convex, so interpolating the table never falls short.
//!
//! Each table made from other tables adds a little slack, which a thousand levels would compound.
//! So the line of heaviest children (a plant's axis) is cut into stretches of 1, 8, 64… levels, as
//! in a Fenwick tree, and exact transforms lead from one stretch to the next. Slack then grows with
//! the logarithm of the depth.

use glam::{DAffine3, DVec3, Vec3};
use rayon::prelude::*;

use super::compass::Compass;
use super::{Bounds, Form, HeightField, Instance, PrototypeId, Scene, Shape, Target, is_visible};
use crate::base::sync::once;

/// How many stretches make up one of the next length.
const STRETCH_BASE: usize = 8;

/// Endless planes have no part in a hull.
#[derive(Debug)]
pub(crate) struct Hulls {
    compass: Compass,
    shape_count: usize,
    /// One table for each shape, then one for each prototype.
    tables: Vec<f32>,
    /// In the same order; `None` where there is nothing to see.
    boxes: Vec<Option<Bounds>>,
}

/// The levels from a prototype down its line of heaviest children, with all that branches off them.
struct Stretch {
    /// How many levels the line has from here down.
    height: usize,
    /// `None` if nothing branches off.
    table: Option<Box<[f32]>>,
    /// Where the line goes on.
    next: Option<(PrototypeId, DAffine3)>,
}

impl Scene {
    pub(crate) fn hulls(&self) -> &Hulls {
        once(&self.hulls, || Hulls::new(self))
    }
}

impl Hulls {
    fn new(scene: &Scene) -> Hulls {
        let count = scene.shapes.len() + scene.prototypes.len();
        let compass = Compass::for_tables(count);
        let mut tables = Vec::with_capacity(count * compass.len());
        tables.resize(scene.shapes.len() * compass.len(), f32::NEG_INFINITY);
        let shapes = tables.par_chunks_mut(compass.len()).zip(&scene.shapes);
        shapes.for_each(|(table, shape)| cover_shape(&compass, table, shape));
        let boxes = tables.chunks(compass.len()).map(|it| compass.bounds(it));
        let mut hulls = Hulls {
            shape_count: scene.shapes.len(),
            boxes: boxes.collect(),
            tables,
            compass,
        };
        let mut stretches = Vec::with_capacity(scene.prototypes.len());
        let mut weights: Vec<f64> = Vec::with_capacity(scene.prototypes.len());
        for prototype in &scene.prototypes {
            let weight = |instance: &Instance| match instance.target() {
                Target::Prototype(inner) => weights[inner.0 as usize],
                Target::Shape(_) => 0.0,
            };
            let instances = &prototype.instances;
            let weighed = instances.iter().map(weight).enumerate();
            let heaviest = weighed.max_by(|a, b| a.1.total_cmp(&b.1));
            let stretch = hulls.add(instances, heaviest.map(|it| it.0), &stretches);
            stretches.push(stretch);
            weights.push(1.0 + instances.iter().map(weight).sum::<f64>());
        }
        hulls
    }

    /// The box in the target's own frame.
    #[inline]
    pub fn own_bounds(&self, target: Target) -> Option<Bounds> {
        self.boxes[self.index(target)]
    }

    /// A box that holds the target under a transform.
    #[inline]
    pub fn bounds(&self, target: Target, transform: &DAffine3) -> Option<Bounds> {
        self.own_bounds(target)?;
        let rows = transform.matrix3.transpose();
        let reach = |sign: f64| {
            let along = |row: DVec3| self.reach(target, row * sign);
            DVec3::new(along(rows.x_axis), along(rows.y_axis), along(rows.z_axis))
        };
        Some(Bounds {
            min: transform.translation - reach(-1.0),
            max: transform.translation + reach(1.0),
        })
    }

    /// No point of the target has a greater dot product with `direction`. The target is not empty.
    #[inline]
    pub(super) fn reach(&self, target: Target, direction: DVec3) -> f64 {
        self.compass.reach(self.table(target), direction)
    }

    #[inline]
    fn index(&self, target: Target) -> usize {
        target.index(self.shape_count)
    }

    #[inline]
    fn table(&self, target: Target) -> &[f32] {
        &self.tables[self.index(target) * self.compass.len()..][..self.compass.len()]
    }

    /// Adds the hull of the next prototype.
    fn add(
        &mut self,
        instances: &[Instance],
        heaviest: Option<usize>,
        lower: &[Stretch],
    ) -> Stretch {
        let heaviest = heaviest.filter(|&at| is_visible(&instances[at].transform()));
        let mut next = heaviest.and_then(|at| match instances[at].target() {
            Target::Prototype(inner) => Some((inner, instances[at].transform().as_daffine3())),
            Target::Shape(_) => None,
        });
        let mut table = self.cover_instances(instances, next.and(heaviest));
        let height = 1 + next.map_or(0, |(inner, _)| lower[inner.0 as usize].height);
        let mut length = 1;
        while height.is_multiple_of(length * STRETCH_BASE) {
            length *= STRETCH_BASE;
        }
        let descend = |table: &mut [f32], mut next: Option<(PrototypeId, DAffine3)>, floor| {
            while let Some((inner, transform)) = next
                && let stretch = &lower[inner.0 as usize]
                && stretch.height > floor
            {
                if let Some(inner) = &stretch.table {
                    self.compass.cover_table(table, inner, &transform);
                }
                next = stretch.next.map(|(id, step)| (id, transform * step));
            }
            next
        };
        next = descend(&mut table, next, height - length);
        let own = self.compass.bounds(&table).map(|_| table.as_slice().into());
        descend(&mut table, next, 0);
        self.boxes.push(self.compass.bounds(&table));
        self.tables.extend(table);
        Stretch {
            height,
            table: own,
            next,
        }
    }

    /// The table of all the instances but one.
    fn cover_instances(&self, instances: &[Instance], except: Option<usize>) -> Vec<f32> {
        const BATCH: usize = 1 << 14;
        let cover = |table: &mut [f32], at: usize| {
            let (target, transform) = (instances[at].target(), instances[at].transform());
            if let Some(bounds) = self.own_bounds(target).filter(|_| Some(at) != except)
                && is_visible(&transform)
            {
                let transform = transform.as_daffine3();
                let outer = bounds.transformed(&transform);
                self.compass
                    .cover_boxed_table(table, self.table(target), &transform, outer);
            }
        };
        // A sparse first pass lets most of a large stand be dismissed by its boxes.
        let mut table = vec![f32::NEG_INFINITY; self.compass.len()];
        let stride = instances.len().div_ceil(BATCH).max(1);
        for at in (0..instances.len()).step_by(stride) {
            cover(&mut table, at);
        }
        if stride == 1 {
            return table;
        }
        let batches = (0..stride).into_par_iter().map(|batch| {
            let mut table = table.clone();
            for at in batch * BATCH..instances.len().min((batch + 1) * BATCH) {
                cover(&mut table, at);
            }
            table
        });
        let greater = |a: Vec<f32>, b: Vec<f32>| a.iter().zip(b).map(|(a, b)| a.max(b)).collect();
        batches.reduce(|| table.clone(), greater)
    }
}

fn cover_shape(compass: &Compass, table: &mut [f32], shape: &Shape) {
    match shape {
        Shape::Mesh(mesh) if mesh.form == Form::Sphere => compass.cover_unit_sphere(table),
        Shape::Mesh(mesh) if mesh.form == Form::Endless || mesh.triangles.is_empty() => {}
        Shape::Mesh(mesh) => compass.cover_points(table, &mesh.positions),
        Shape::Ground(ground) => {
            let rows = (0..ground.rows).into_par_iter();
            let boxes: Vec<_> = rows.filter_map(|row| row_corners(ground, row)).collect();
            compass.cover_points(table, boxes.as_flattened());
        }
    }
}

/// The corners of an upright rectangle around the heights of one row.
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
