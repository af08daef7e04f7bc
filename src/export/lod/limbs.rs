//! Finds a plant's stems and branches (limbs), and remeshes them with fewer rings and sides.

use std::f32::consts::{PI, TAU};

use glam::{IVec3, Vec2, Vec3};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::export::prepare::bake::OrganInstance;
use crate::export::prepare::geometry::Geometry;
use crate::scene::MeshKind;

const MAX_SIDES: u32 = 16;
/// A tube whose narrowest radius is under this fraction of its widest is a blade, not a stem.
const MIN_ROUNDNESS: f32 = 0.6;
/// One tube continues another only if the cosine between them is above this.
const MIN_JOIN_COSINE: f32 = 0.5;

/// A cross-section of a limb.
#[derive(Clone, Copy, Debug)]
pub(super) struct CrossSection {
    pub centre: Vec3,
    pub radius: f32,
    /// The texture coordinate along the limb.
    pub v: f32,
}

/// One or more round tubes, end to end.
pub(super) struct Limb {
    pub sections: Vec<CrossSection>,
    pub slot: usize,
    pub organs: Vec<usize>,
}

impl Limb {
    /// The organ as a limb, if it is a round tube.
    pub fn of(index: usize, organ: &OrganInstance) -> Option<Limb> {
        let MeshKind::Tube { rings, sides } = organ.mesh.kind else {
            return None;
        };
        let stride = sides as usize + 1;
        let mut sections = Vec::with_capacity(rings as usize);
        let (mut narrowest, mut widest) = (0.0, 0.0);
        for first in (0..rings as usize).map(|ring| ring * stride) {
            let ring = organ.mesh.positions.get(first..first + stride - 1)?;
            let points = || {
                ring.iter()
                    .map(|&point| organ.transform.transform_point3(point))
            };
            let centre = points().sum::<Vec3>() / sides as f32;
            let radii = || points().map(|point| point.distance(centre));
            narrowest += radii().fold(f32::MAX, f32::min);
            widest += radii().fold(0.0, f32::max);
            sections.push(CrossSection {
                centre,
                radius: radii().sum::<f32>() / sides as f32 * width_of_polygon(sides),
                v: organ.mesh.uvs[first].y,
            });
        }
        let limb = Limb {
            sections,
            slot: organ.slot,
            organs: vec![index],
        };
        (sides > 2 && narrowest >= MIN_ROUNDNESS * widest && limb.length() > 0.0).then_some(limb)
    }

    pub fn length(&self) -> f32 {
        self.segments()
            .map(|[a, b]| a.centre.distance(b.centre))
            .sum()
    }

    /// The projected area, seen from the side.
    pub fn area(&self) -> f32 {
        self.segments()
            .map(|[a, b]| a.centre.distance(b.centre) * (a.radius + b.radius))
            .sum()
    }

    pub fn max_radius(&self) -> f32 {
        self.sections
            .iter()
            .map(|section| section.radius)
            .fold(0.0, f32::max)
    }

    pub fn segments(&self) -> impl Iterator<Item = [CrossSection; 2]> {
        self.sections.array_windows().copied()
    }

    fn tip(&self) -> CrossSection {
        self.sections[self.sections.len() - 1]
    }

    /// A coarser limb that deviates from this one by about `tolerance` at most.
    pub fn simplified(&self, tolerance: f32) -> SimplifiedLimb {
        // The eye judges an error against the limb's own width, so a thin limb gets less tolerance.
        let max_deviation = tolerance.min(0.03 * self.length() + self.max_radius());
        let sections = douglas_peucker(&self.sections, max_deviation);
        let sides = |radius: f32| {
            let half_angle = (1.0 - (0.3 * tolerance / radius).min(1.0)).acos();
            ((PI / half_angle).round() as u32).clamp(3, MAX_SIDES)
        };
        let ends = [sections[0], self.tip()].map(|end| end.radius > 2.0 * tolerance);
        let rings = sections
            .into_iter()
            .map(|section| (section, sides(section.radius)));
        SimplifiedLimb {
            rings: rings.collect(),
            capped: ends,
        }
    }
}

/// The mean width of a regular polygon, over that of the circle through its corners.
fn width_of_polygon(sides: u32) -> f32 {
    (PI / sides as f32).sin() * sides as f32 / PI
}

/// Joins each limb to the one that continues from its tip, so that internodes become axes.
pub(super) fn join(limbs: Vec<Limb>, size: f32) -> Vec<Limb> {
    let cell = |point: Vec3| (point * (4096.0 / size)).floor().as_ivec3();
    let mut bases: FxHashMap<IVec3, SmallVec<[u32; 2]>> = FxHashMap::default();
    for (index, limb) in limbs.iter().enumerate() {
        bases
            .entry(cell(limb.sections[0].centre))
            .or_default()
            .push(index as u32);
    }
    let mut next: Vec<Option<usize>> = vec![None; limbs.len()];
    let mut taken = vec![false; limbs.len()];
    for (index, limb) in limbs.iter().enumerate() {
        let (tip, max_gap) = (limb.tip().centre, size * 2e-5);
        let (low, high) = (cell(tip - max_gap), cell(tip + max_gap));
        let cells = (low.x..=high.x).flat_map(|x| {
            (low.y..=high.y).flat_map(move |y| (low.z..=high.z).map(move |z| IVec3::new(x, y, z)))
        });
        let near = cells.filter_map(|cell| bases.get(&cell)).flatten().take(64);
        // Organs are in depth-first order, so a later one is farther out, and no chain is a cycle.
        let free = near
            .map(|&other| other as usize)
            .filter(|&other| other > index && !taken[other]);
        let scores = free
            .filter_map(|other| Some((continuation_score(limb, &limbs[other], max_gap)?, other)));
        if let Some((_, other)) = scores.max_by(|a, b| a.0.total_cmp(&b.0)) {
            next[index] = Some(other);
            taken[other] = true;
        }
    }
    let mut limbs: Vec<Option<Limb>> = limbs.into_iter().map(Some).collect();
    let chain = |first: usize| {
        let mut axis = limbs[first].take()?;
        for following in std::iter::successors(next[first], |&index| next[index]) {
            let limb = limbs[following].take()?;
            let shift = axis.tip().v - limb.sections[0].v;
            let sections = limb.sections[1..].iter().map(|&section| CrossSection {
                v: section.v + shift,
                ..section
            });
            axis.sections.extend(sections);
            axis.organs.extend(limb.organs);
        }
        Some(axis)
    };
    (0..next.len()).filter_map(chain).collect()
}

/// A score for how well `outer` continues `inner`; `None` if it does not.
fn continuation_score(inner: &Limb, outer: &Limb, max_gap: f32) -> Option<f32> {
    let (tip, base) = (inner.tip(), outer.sections[0]);
    let before = tip.centre - inner.sections[inner.sections.len() - 2].centre;
    let after = outer.sections[1].centre - base.centre;
    let cosine = before.normalize_or_zero().dot(after.normalize_or_zero());
    let taper = base.radius / tip.radius;
    let meets = tip.centre.distance(base.centre) <= max_gap && inner.slot == outer.slot;
    (meets && cosine > MIN_JOIN_COSINE && (0.6..1.3).contains(&taper))
        .then_some(cosine * taper.min(1.0))
}

/// Simplifies the centre line and radii by the method of Douglas and Peucker (1973).
fn douglas_peucker(sections: &[CrossSection], tolerance: f32) -> Vec<CrossSection> {
    let mut kept = vec![sections[0]];
    let mut pending = vec![(0, sections.len() - 1)];
    while let Some((first, last)) = pending.pop() {
        let (a, b) = (sections[first], sections[last]);
        let chord = b.centre - a.centre;
        let error = |section: &CrossSection| {
            let along = (section.centre - a.centre).dot(chord)
                / chord.length_squared().max(f32::MIN_POSITIVE);
            let along = along.clamp(0.0, 1.0);
            let radius = a.radius + along * (b.radius - a.radius);
            section.centre.distance(a.centre + along * chord)
                + 2.0 * (section.radius - radius).abs()
        };
        // Subsample a long run, so that a spiral of a million sections does not take quadratic
        // time.
        let between = (first + 1..last).step_by(1 + (last - first) / 257);
        let errors = between.map(|index| (error(&sections[index]), index));
        match errors.max_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((error, index)) if error > tolerance => {
                pending.extend([(index, last), (first, index)])
            }
            _ => kept.push(b),
        }
    }
    kept
}

/// A limb as rings, each with its own number of sides.
pub(super) struct SimplifiedLimb {
    rings: Vec<(CrossSection, u32)>,
    /// Whether the base and the tip get caps, which they do if they are wide enough to see into.
    capped: [bool; 2],
}

impl SimplifiedLimb {
    pub fn triangles(&self) -> usize {
        let bands: u32 = self.rings.array_windows().map(|[a, b]| a.1 + b.1).sum();
        let caps: u32 = self.caps().map(|ring| self.rings[ring].1 - 2).sum();
        (bands + caps) as usize
    }

    fn caps(&self) -> impl Iterator<Item = usize> {
        let ends = [0, self.rings.len() - 1].into_iter().zip(self.capped);
        ends.filter_map(|(ring, capped)| capped.then_some(ring))
    }

    pub fn append(&self, geometry: &mut Geometry) {
        let centre = |ring: usize| self.rings[ring.min(self.rings.len() - 1)].0.centre;
        let (mut across, mut firsts) = (Vec3::X, Vec::new());
        for (ring, &(section, sides)) in self.rings.iter().enumerate() {
            let steps = [
                section.centre - centre(ring.saturating_sub(1)),
                centre(ring + 1) - section.centre,
            ];
            let tangent = steps
                .map(Vec3::normalize_or_zero)
                .iter()
                .sum::<Vec3>()
                .normalize_or(Vec3::Z);
            let rest = across.reject_from_normalized(tangent);
            across = if rest.length() > 0.01 {
                rest.normalize()
            } else {
                tangent.any_orthonormal_vector()
            };
            firsts.push(geometry.positions.len() as u32);
            let radius = section.radius / width_of_polygon(sides);
            for u in (0..=sides).map(|side| side as f32 / sides as f32) {
                let (sin, cos) = (TAU * u).sin_cos();
                let normal = cos * across + sin * tangent.cross(across);
                geometry.push(
                    section.centre + radius * normal,
                    normal,
                    Vec2::new(u, section.v),
                    0.0,
                );
            }
        }
        for ring in 1..self.rings.len() {
            let [lower, upper] = [ring - 1, ring].map(|ring| (firsts[ring], self.rings[ring].1));
            stitch(lower, upper, &mut geometry.triangles);
        }
        for ring in self.caps() {
            let first = firsts[ring];
            let fan = (first + 1..first + self.rings[ring].1 - 1).map(|at| match ring {
                0 => [first, at + 1, at],
                _ => [first, at, at + 1],
            });
            geometry.triangles.extend(fan);
        }
    }
}

/// Joins two rings, each given by its first vertex and its number of sides.
fn stitch(
    (lower, lower_sides): (u32, u32),
    (upper, upper_sides): (u32, u32),
    triangles: &mut Vec<[u32; 3]>,
) {
    let (mut below, mut above) = (0, 0);
    while below < lower_sides || above < upper_sides {
        if (2 * below + 1) * upper_sides <= (2 * above + 1) * lower_sides {
            triangles.push([lower + below, lower + below + 1, upper + above]);
            below += 1;
        } else {
            triangles.push([lower + below, upper + above + 1, upper + above]);
            above += 1;
        }
    }
}
