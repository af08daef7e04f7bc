//! The small pieces of a plant that are drawn on cards, and their grouping into clusters.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::ops::Range;

use glam::{Mat3, Vec2, Vec3};

use super::limbs::{Joint, Limb};
use super::solids::Solid;
use crate::base::error::Result;
use crate::base::job::Job;
use crate::export::prepare::bake::Organ;

/// A piece that is small beside a cluster.
#[derive(Clone, Debug)]
pub(super) struct Fragment {
    pub centre: Vec3,
    /// What is seen of it, which is its weight in a cluster.
    pub area: f32,
    pub coat: usize,
    pub body: Body,
}

#[derive(Clone, Debug)]
pub(super) enum Body {
    Twig([Joint; 2]),
    /// Some of an organ's triangles.
    Patch {
        organ: usize,
        triangles: Range<u32>,
    },
}

/// A corner of a triangle, with its texture coordinates.
pub(super) type Corner = (Vec3, Vec2);

/// How many fragments a segment of a limb becomes.
pub(super) fn cuts([a, b]: [Joint; 2], longest: f32) -> f32 {
    (a.centre.distance(b.centre) / longest)
        .ceil()
        .clamp(1.0, 64.0)
}

/// Cuts a limb into fragments no longer than `longest`.
pub(super) fn of_limb(limb: &Limb, longest: f32, fragments: &mut Vec<Fragment>) {
    for [a, b] in limb.segments() {
        let length = a.centre.distance(b.centre);
        let count = cuts([a, b], longest);
        let at = |step: f32| Joint {
            centre: a.centre.lerp(b.centre, step / count),
            radius: a.radius + (b.radius - a.radius) * step / count,
            v: a.v + (b.v - a.v) * step / count,
        };
        fragments.extend((0..count as u32).map(|step| {
            let [from, to] = [step, step + 1].map(|step| at(step as f32));
            Fragment {
                centre: from.centre.midpoint(to.centre),
                area: length / count * (from.radius + to.radius),
                coat: limb.coat,
                body: Body::Twig([from, to]),
            }
        }));
    }
}

/// Keeps a small organ whole, and takes one longer than `longest` triangle by triangle.
pub(super) fn of_solid(solid: &Solid, organ: &Organ, longest: f32, fragments: &mut Vec<Fragment>) {
    let count = organ.mesh.triangles.len() as u32;
    let step = if solid.size > longest { 1 } else { count };
    for first in (0..count).step_by(step as usize) {
        let triangles = first..first + step;
        let corners = self::triangles(organ, triangles.clone()).flatten();
        fragments.push(Fragment {
            centre: corners.map(|(point, _)| point).sum::<Vec3>() / (3 * step) as f32,
            area: solid.area * step as f32 / count as f32,
            coat: organ.coat,
            body: Body::Patch {
                organ: solid.organ,
                triangles,
            },
        });
    }
}

/// Some of an organ's triangles, in the plant's frame.
pub(super) fn triangles(organ: &Organ, range: Range<u32>) -> impl Iterator<Item = [Corner; 3]> {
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
    /// Calls `visit` with points, and radii around them, that together enclose it.
    pub fn outline(&self, organs: &[Organ], mut visit: impl FnMut(Vec3, f32)) {
        match &self.body {
            Body::Twig(joints) => joints
                .iter()
                .for_each(|joint| visit(joint.centre, joint.radius)),
            Body::Patch {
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

/// The weighted mean and scatter of some points.
#[derive(Clone, Copy)]
pub(super) struct Spread {
    pub mean: Vec3,
    scatter: Mat3,
}

impl Spread {
    pub fn of(points: impl Iterator<Item = (Vec3, f32)> + Clone) -> Spread {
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
        Spread { mean, scatter }
    }

    fn total(&self) -> f32 {
        self.scatter.x_axis.x + self.scatter.y_axis.y + self.scatter.z_axis.z
    }

    /// The directions of the most, the middle and the least spread.
    pub fn axes(&self) -> [Vec3; 3] {
        let scatter = self.scatter / self.total().max(f32::MIN_POSITIVE);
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
        let most = iterate(Vec3::new(0.36, 0.48, 0.8), Vec3::ZERO);
        let (a, b) = most.any_orthonormal_pair();
        // From the very normal of a flat cluster, the iteration would not move.
        let along = |axis: Vec3| axis.dot(scatter * axis);
        let middle = iterate(if along(a) > along(b) { a } else { b }, most);
        let least = most.cross(middle).normalize_or(b);
        [most, least.cross(most), least]
    }
}

struct Cluster<'a> {
    spread: Spread,
    fragments: &'a mut [Fragment],
}

impl<'a> Cluster<'a> {
    fn new(fragments: &'a mut [Fragment]) -> Self {
        let spread = Spread::of(
            fragments
                .iter()
                .map(|fragment| (fragment.centre, fragment.area)),
        );
        Cluster { spread, fragments }
    }

    /// Moves the fragments of one half to the front, and gives their number. The cut starts across
    /// the longest axis, and two-means steps then move it into a gap between sprays.
    fn divide(&mut self) -> usize {
        let (mut point, mut normal) = (self.spread.mean, self.spread.axes()[0]);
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
        self.spread.total().total_cmp(&other.spread.total())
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

/// Groups fragments into at most `most` compact clusters, by halving the loosest again and again.
pub(super) fn cluster<'a>(
    fragments: &'a mut [Fragment],
    most: usize,
    job: &Job,
) -> Result<Vec<&'a [Fragment]>> {
    let mut open = BinaryHeap::from([Cluster::new(fragments)]);
    let mut whole: Vec<&[Fragment]> = Vec::new();
    while open.len() + whole.len() < most
        && let Some(mut loosest) = open.pop()
    {
        job.checkpoint()?;
        let count = loosest.divide();
        if count == 0 || count == loosest.fragments.len() {
            whole.push(loosest.fragments);
        } else {
            open.extend(<[_; 2]>::from(loosest.fragments.split_at_mut(count)).map(Cluster::new));
        }
    }
    whole.extend(open.into_iter().map(|cluster| &*cluster.fragments));
    Ok(whole)
}
