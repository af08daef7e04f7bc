//! The scene's exact axis-aligned bounding box, found by branch-and-bound search of its prototypes.

use glam::{DAffine3, DVec3, IVec3};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::hulls::row_corners;
use super::{HeightField, Hulls, Instance, MeshKind, Scene, Shape, Target, is_visible};
use crate::base::job::with_stack;
use crate::base::sync::get_or_compute;

/// How far a bound may fall short, as a fraction of the scene's size.
const TOLERANCE: f64 = 1e-6;
/// The number of instances and vertices that a search visits before it doubles its tolerance. A
/// search runs out only if a vast number of different parts nearly tie for the extreme.
const STEP_BUDGET: usize = 4_000_000;

/// An axis-aligned bounding box (AABB).
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Bounds {
    pub min: DVec3,
    pub max: DVec3,
}

impl Bounds {
    pub fn point(point: DVec3) -> Bounds {
        Bounds {
            min: point,
            max: point,
        }
    }

    pub fn union(self, other: Bounds) -> Bounds {
        Bounds {
            min: self.min.min(other.min),
            max: self.max.max(other.max),
        }
    }

    #[inline]
    pub fn centre(&self) -> DVec3 {
        (self.min + self.max) / 2.0
    }

    #[inline]
    pub fn size(&self) -> DVec3 {
        self.max - self.min
    }

    /// The AABB of this box after `transform`. [`Hulls::bounds`] is tighter.
    #[inline]
    pub fn transformed(&self, transform: &DAffine3) -> Bounds {
        let centre = transform.transform_point3(self.centre());
        let half = transform.matrix3.abs() * self.size() / 2.0;
        Bounds {
            min: centre - half,
            max: centre + half,
        }
    }
}

impl Scene {
    /// The tight AABB of all visible geometry except infinite planes; `None` if there is none.
    pub(crate) fn bounds(&self) -> Option<Bounds> {
        *get_or_compute(&self.derived.bounds, || self.search_bounds())
    }

    fn search_bounds(&self) -> Option<Bounds> {
        let root = Target::Prototype(self.root());
        let hulls = self.hulls();
        let size = hulls.local_bounds(root)?.size().length();
        let stored: usize = self.prototypes.iter().map(|it| it.instances.len()).sum();
        let extreme = |direction: DVec3| {
            let mut search = SupportSearch {
                scene: self,
                hulls,
                best: f64::NEG_INFINITY,
                tolerance: TOLERANCE * size,
                steps_left: STEP_BUDGET + stored,
                proven_support: FxHashMap::default(),
            };
            search.visit(root, direction, 0.0);
            search.best
        };
        let directions = DVec3::AXES.into_par_iter().flat_map(|axis| [-axis, axis]);
        let support: Vec<f64> = directions.map(extreme).collect();
        // Adding zero turns -0 into 0, which prints without a sign.
        let min = -DVec3::new(support[0], support[2], support[4]) + 0.0;
        let max = DVec3::new(support[1], support[3], support[5]);
        (max.x > f64::NEG_INFINITY).then_some(Bounds { min, max })
    }
}

/// Evaluates the scene's support function: finds the furthest point along one direction.
struct SupportSearch<'a> {
    scene: &'a Scene,
    hulls: &'a Hulls,
    /// The greatest support value found so far.
    best: f64,
    tolerance: f64,
    steps_left: usize,
    /// Upper bounds on each target's support along a unit direction, proven by earlier visits.
    /// Symmetric scenes have exponentially many ties, which only this cache can prune.
    proven_support: FxHashMap<(Target, IVec3), f64>,
}

impl SupportSearch<'_> {
    /// Searches `target`. A point `p` in its local space has the support value `offset + direction
    /// · p`.
    fn visit(&mut self, target: Target, direction: DVec3, offset: f64) {
        let length = direction.length();
        if length == 0.0 || !length.is_finite() {
            self.best = self.best.max(offset + length);
            return;
        }
        let key = (target, (direction * (4e6 / length)).round().as_ivec3());
        let known = self.proven_support.get(&key);
        if known.is_some_and(|support| self.can_prune(offset + support * length)) {
            return;
        }
        let mut furthest = f64::NEG_INFINITY;
        match target {
            Target::Shape(shape) => {
                furthest = self.shape_support(self.scene.shape(shape), direction);
                self.best = self.best.max(offset + furthest);
            }
            Target::Prototype(prototype) => {
                let instances = &self.scene.prototype(prototype).instances;
                with_stack(|| self.visit_all(instances, direction, offset));
                furthest = furthest.max(self.best - offset);
            }
        }
        self.proven_support.insert(key, furthest / length);
    }

    fn visit_all(&mut self, instances: &[Instance], direction: DVec3, offset: f64) {
        self.spend(instances.len());
        let hulls = self.hulls;
        let to_local = |instance: &Instance| {
            let transform = instance.transform().as_daffine3();
            let local_direction = transform.matrix3.transpose() * direction;
            (
                local_direction,
                offset + direction.dot(transform.translation),
            )
        };
        let bounded = |instance| {
            let (local_direction, offset) = to_local(instance);
            hulls
                .local_bounds(instance.target())
                .filter(|_| is_visible(&instance.transform()))?;
            Some((
                offset + hulls.support(instance.target(), local_direction),
                instance,
            ))
        };
        // Visit the instance with the highest bound first. That prunes most of a large stand, so
        // little is left to sort.
        let all = || instances.iter().filter_map(bounded);
        let Some((bound, first)) = all().max_by(|a, b| a.0.total_cmp(&b.0)) else {
            return;
        };
        if self.can_prune(bound) {
            return;
        }
        let (local_direction, start) = to_local(first);
        self.visit(first.target(), local_direction, start);
        if self.can_prune(bound) {
            return;
        }
        let is_candidate =
            |it: &(f64, &Instance)| !self.can_prune(it.0) && !std::ptr::eq(it.1, first);
        let mut others: Vec<_> = all().filter(is_candidate).collect();
        others.sort_by(|a, b| b.0.total_cmp(&a.0));
        for (bound, instance) in others {
            if !self.can_prune(bound) {
                let (local_direction, start) = to_local(instance);
                self.visit(instance.target(), local_direction, start);
            }
        }
    }

    fn can_prune(&self, bound: f64) -> bool {
        bound <= self.best + self.tolerance || self.best == f64::INFINITY
    }

    /// Charges `steps` to the budget. When the budget runs out, doubles the tolerance and renews
    /// the budget.
    fn spend(&mut self, steps: usize) {
        self.steps_left = self.steps_left.checked_sub(steps).unwrap_or_else(|| {
            self.tolerance = 2.0 * self.tolerance + f64::MIN_POSITIVE;
            STEP_BUDGET
        });
    }

    fn shape_support(&mut self, shape: &Shape, direction: DVec3) -> f64 {
        match shape {
            Shape::Mesh(mesh) if mesh.kind == MeshKind::Sphere => direction.length(),
            Shape::Mesh(mesh) => {
                // A vertex is far cheaper than an instance.
                self.spend(mesh.positions.len() / 16);
                support_of_points(mesh.positions.iter().copied(), direction)
            }
            Shape::Ground(ground) => {
                self.spend(ground.heights.len() / 16);
                ground_support(ground, direction)
            }
        }
    }
}

fn ground_support(ground: &HeightField, direction: DVec3) -> f64 {
    let in_row = |row: usize| {
        if direction.z == 0.0 || direction.x == 0.0 {
            // In this case a corner of the row's bounding rectangle has the row's exact support.
            support_of_points(row_corners(ground, row).into_iter().flatten(), direction)
        } else {
            let columns = 0..ground.columns;
            support_of_points(columns.map(|column| ground.vertex(column, row)), direction)
        }
    };
    (0..ground.rows)
        .map(in_row)
        .fold(f64::NEG_INFINITY, f64::max)
}

fn support_of_points(points: impl Iterator<Item = glam::Vec3>, direction: DVec3) -> f64 {
    let along = points.map(|point| direction.dot(point.as_dvec3()));
    along.fold(f64::NEG_INFINITY, f64::max)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random::Key;
    use crate::scene::tests::random_scenes::{fir, fractal, rotation, thicket};

    /// The reference bounds of a target, from every copy of every shape.
    fn flattened(scene: &Scene, target: Target, transform: DAffine3) -> Option<Bounds> {
        let point_bounds =
            |point: glam::Vec3| Bounds::point(transform.transform_point3(point.as_dvec3()));
        let boxes: Vec<Bounds> = match target {
            Target::Prototype(prototype) => {
                let inner = |it: &Instance| {
                    flattened(scene, it.target(), transform * it.transform().as_daffine3())
                };
                scene
                    .prototype(prototype)
                    .instances
                    .iter()
                    .filter_map(inner)
                    .collect()
            }
            Target::Shape(shape) => match scene.shape(shape) {
                Shape::Mesh(mesh) if mesh.kind == MeshKind::Sphere => {
                    let half = DVec3::from([0, 1, 2].map(|at| transform.matrix3.row(at).length()));
                    [-half, half]
                        .map(|it| Bounds::point(transform.translation + it))
                        .to_vec()
                }
                Shape::Mesh(mesh) => mesh.positions.iter().copied().map(point_bounds).collect(),
                Shape::Ground(ground) => (0..ground.heights.len())
                    .map(|at| ground.vertex(at % ground.columns, at / ground.columns))
                    .filter(|vertex| vertex.is_finite())
                    .map(point_bounds)
                    .collect(),
            },
        };
        boxes.into_iter().reduce(Bounds::union)
    }

    fn assert_near(found: Bounds, expected: Bounds) {
        let error = (found.min - expected.min)
            .abs()
            .max((found.max - expected.max).abs());
        assert!(
            error.max_element() < 1e-5 * expected.size().length(),
            "{found:?} {expected:?}"
        );
    }

    #[test]
    fn bounds_are_those_of_the_flattened_scene_and_hulls_hold_it() {
        for (seed, scene) in (0..12).map(thicket).chain([fir(70)]).enumerate() {
            let root = Target::Prototype(scene.root());
            let expected = flattened(&scene, root, DAffine3::IDENTITY).unwrap();
            assert_near(scene.bounds().unwrap(), expected);

            let turn = rotation(&mut Key(seed as u64).stream());
            let hull = scene.hulls().bounds(root, &turn).unwrap();
            assert_eq!(hull.union(flattened(&scene, root, turn).unwrap()), hull);
        }
    }

    #[test]
    fn hulls_do_not_swell_over_a_thousand_turning_levels() {
        let scene = fir(1000);
        let hull = scene.hulls().local_bounds(Target::Prototype(scene.root()));
        let swelling = hull.unwrap().size() / scene.bounds().unwrap().size();
        assert!(swelling.max_element() < 1.12, "{swelling}");
    }

    #[test]
    fn a_tilted_fractal_of_countless_ties_is_bounded_by_its_corners() {
        let corners = [
            DVec3::new(1.0, 0.3, 0.0),
            DVec3::new(-0.2, 1.0, 0.0),
            DVec3::NEG_X,
        ];
        let pose = DAffine3::from_rotation_z(-(0.7_f64 / -1.2).atan());
        let placed = corners.map(|corner| Bounds::point(pose.transform_point3(corner)));
        let expected = placed.into_iter().reduce(Bounds::union).unwrap();
        assert_near(fractal(41, &corners, pose).bounds().unwrap(), expected);
    }
}
