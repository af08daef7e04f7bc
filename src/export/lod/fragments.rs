//! Cuts a plant into small fragments to be drawn on cards, and clusters them by bisecting k-means.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::ops::Range;

use glam::{Mat3, Vec2, Vec3};

use super::limbs::{CrossSection, Limb};
use super::simplifier::NonLimb;
use crate::base::error::Result;
use crate::base::job::Job;
use crate::export::prepare::bake::OrganInstance;

/// A piece of a limb or organ that is small compared with a cluster.
#[derive(Clone, Debug)]
pub(super) struct Fragment {
    pub centre: Vec3,
    /// The mean projected area, which is the fragment's weight in a cluster.
    pub area: f32,
    pub slot: usize,
    pub geometry: FragmentGeometry,
}

#[derive(Clone, Debug)]
pub(super) enum FragmentGeometry {
    Twig([CrossSection; 2]),
    /// Some of an organ's triangles.
    Patch {
        organ: usize,
        triangles: Range<u32>,
    },
}

/// A corner of a triangle, with its texture coordinates.
pub(super) type Corner = (Vec3, Vec2);

/// How many fragments a segment of a limb becomes.
pub(super) fn fragment_count([a, b]: [CrossSection; 2], max_length: f32) -> f32 {
    (a.centre.distance(b.centre) / max_length)
        .ceil()
        .clamp(1.0, 64.0)
}

/// Cuts a limb into fragments no longer than `max_length`, but at most 64 to a segment.
pub(super) fn of_limb(limb: &Limb, max_length: f32, fragments: &mut Vec<Fragment>) {
    for [a, b] in limb.segments() {
        let length = a.centre.distance(b.centre);
        let count = fragment_count([a, b], max_length);
        let at = |step: f32| CrossSection {
            centre: a.centre.lerp(b.centre, step / count),
            radius: a.radius + (b.radius - a.radius) * step / count,
            v: a.v + (b.v - a.v) * step / count,
        };
        fragments.extend((0..count as u32).map(|step| {
            let [from, to] = [step, step + 1].map(|step| at(step as f32));
            Fragment {
                centre: from.centre.midpoint(to.centre),
                area: length / count * (from.radius + to.radius),
                slot: limb.slot,
                geometry: FragmentGeometry::Twig([from, to]),
            }
        }));
    }
}

/// Makes one fragment of a small organ, or one for each triangle if the organ exceeds `max_length`.
pub(super) fn of_non_limb(
    non_limb: &NonLimb,
    organ: &OrganInstance,
    max_length: f32,
    fragments: &mut Vec<Fragment>,
) {
    let count = organ.mesh.triangles.len() as u32;
    let step = if non_limb.size > max_length { 1 } else { count };
    for first in (0..count).step_by(step as usize) {
        let triangles = first..first + step;
        let corners = self::triangles(organ, triangles.clone()).flatten();
        fragments.push(Fragment {
            centre: corners.map(|(point, _)| point).sum::<Vec3>() / (3 * step) as f32,
            area: non_limb.area * step as f32 / count as f32,
            slot: organ.slot,
            geometry: FragmentGeometry::Patch {
                organ: non_limb.organ,
                triangles,
            },
        });
    }
}

/// Some of an organ's triangles, in the plant's space.
pub(super) fn triangles(
    organ: &OrganInstance,
    range: Range<u32>,
) -> impl Iterator<Item = [Corner; 3]> {
    let mesh = organ.mesh;
    let corner = |index: u32| {
        let index = index as usize;
        (
            organ.transform.transform_point3(mesh.positions[index]),
            mesh.uvs[index],
        )
    };
    let triangles = &mesh.triangles[range.start as usize..range.end as usize];
    triangles.iter().map(move |triangle| triangle.map(corner))
}

impl Fragment {
    /// Calls `visit` with the centres and radii of spheres whose convex hull encloses the fragment.
    pub fn outline(&self, organs: &[OrganInstance], mut visit: impl FnMut(Vec3, f32)) {
        match &self.geometry {
            FragmentGeometry::Twig(sections) => sections
                .iter()
                .for_each(|section| visit(section.centre, section.radius)),
            FragmentGeometry::Patch {
                organ,
                triangles: range,
            } => {
                let organ = &organs[*organ];
                if range.len() == organ.mesh.triangles.len() {
                    let points = organ.mesh.positions.iter();
                    points.for_each(|&point| visit(organ.transform.transform_point3(point), 0.0));
                } else {
                    triangles(organ, range.clone())
                        .flatten()
                        .for_each(|(point, _)| visit(point, 0.0));
                }
            }
        }
    }
}

/// The weighted mean and scatter matrix of some points.
#[derive(Clone, Copy)]
pub(super) struct PointMoments {
    pub mean: Vec3,
    scatter: Mat3,
}

impl PointMoments {
    pub fn of(points: impl Iterator<Item = (Vec3, f32)> + Clone) -> PointMoments {
        let (mut sum, mut weights) = (glam::DVec3::ZERO, f64::MIN_POSITIVE);
        for (point, weight) in points.clone() {
            sum += (point * weight).as_dvec3();
            weights += f64::from(weight);
        }
        let mean = (sum / weights).as_vec3();
        let mut scatter = Mat3::ZERO;
        for (point, weight) in points {
            let (offset, weighted) = (point - mean, (point - mean) * weight);
            scatter += Mat3::from_cols(
                offset * weighted.x,
                offset * weighted.y,
                offset * weighted.z,
            );
        }
        PointMoments { mean, scatter }
    }

    fn trace(&self) -> f32 {
        self.scatter.x_axis.x + self.scatter.y_axis.y + self.scatter.z_axis.z
    }

    /// The principal axes by power iteration, in order of decreasing variance.
    pub fn principal_axes(&self) -> [Vec3; 3] {
        let scatter = self.scatter / self.trace().max(f32::MIN_POSITIVE);
        let iterate = |start: Vec3, without: Vec3| {
            let step = |axis: Vec3, _| {
                let next = (scatter * axis).reject_from_normalized(without);
                if next.length() > 1e-4 {
                    next.normalize()
                } else {
                    axis
                }
            };
            (0..24).fold(start, step)
        };
        let major = iterate(Vec3::new(0.36, 0.48, 0.8), Vec3::ZERO);
        let (a, b) = major.any_orthonormal_pair();
        // Start from whichever of `a` and `b` has more variance: the iteration would not move away
        // from a flat cluster's normal.
        let along = |axis: Vec3| axis.dot(scatter * axis);
        let middle = iterate(if along(a) > along(b) { a } else { b }, major);
        let minor = major.cross(middle).normalize_or(b);
        [major, minor.cross(major), minor]
    }
}

struct Cluster<'a> {
    moments: PointMoments,
    fragments: &'a mut [Fragment],
}

impl<'a> Cluster<'a> {
    fn new(fragments: &'a mut [Fragment]) -> Self {
        let moments = PointMoments::of(
            fragments
                .iter()
                .map(|fragment| (fragment.centre, fragment.area)),
        );
        Cluster { moments, fragments }
    }

    /// Moves the fragments of one half to the front, and returns their number. The splitting plane
    /// starts perpendicular to the major axis, and 2-means iterations then move it into a gap
    /// between sprays.
    fn bisect(&mut self) -> usize {
        let (mut point, mut normal) = (self.moments.mean, self.moments.principal_axes()[0]);
        for _ in 0..3 {
            let mut sums = [glam::Vec4::ZERO; 2];
            for fragment in &*self.fragments {
                let offset = fragment.centre - point;
                sums[usize::from(offset.dot(normal) > 0.0)] += offset.extend(1.0) * fragment.area;
            }
            if sums.iter().all(|sum| sum.w > 0.0) {
                let [a, b] = sums.map(|sum| point + sum.truncate() / sum.w);
                (point, normal) = (a.midpoint(b), b - a);
            }
        }
        let mut count = 0;
        for index in 0..self.fragments.len() {
            if (self.fragments[index].centre - point).dot(normal) > 0.0 {
                self.fragments.swap(index, count);
                count += 1;
            }
        }
        count
    }
}

impl Ord for Cluster<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.moments.trace().total_cmp(&other.moments.trace())
    }
}

impl PartialOrd for Cluster<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Cluster<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Cluster<'_> {}

/// Groups fragments into at most `max_clusters` compact clusters, by repeatedly bisecting the one
/// with the greatest scatter.
pub(super) fn cluster<'a>(
    fragments: &'a mut [Fragment],
    max_clusters: usize,
    job: &Job,
) -> Result<Vec<&'a [Fragment]>> {
    let mut heap = BinaryHeap::from([Cluster::new(fragments)]);
    let mut finished: Vec<&[Fragment]> = Vec::new();
    while heap.len() + finished.len() < max_clusters
        && let Some(mut loosest) = heap.pop()
    {
        job.checkpoint()?;
        let count = loosest.bisect();
        if count == 0 || count == loosest.fragments.len() {
            finished.push(loosest.fragments);
        } else {
            heap.extend(<[_; 2]>::from(loosest.fragments.split_at_mut(count)).map(Cluster::new));
        }
    }
    finished.extend(heap.into_iter().map(|cluster| &*cluster.fragments));
    Ok(finished)
}
