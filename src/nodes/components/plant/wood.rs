//! Draws a skeleton's axes as tubes, with the bark that suits each thickness.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use glam::{DAffine3, DMat3, DVec3};

use super::paints;
use crate::base::error::Result;
use crate::base::random::Key;
use crate::botany::growth::{Axis, BREAST_HEIGHT, Section};
use crate::nodes::Stage;
use crate::nodes::components::stem::sides_for;
use crate::nodes::framework::geometry::spline::{align_head, catmull_rom};
use crate::nodes::framework::geometry::store::{reserve_triangles, store};
use crate::nodes::framework::geometry::tube::{TubeBuilder, TubeRing, on_circle, wrap_texture};
use crate::nodes::framework::look::Look;
use crate::scene::{Mesh, Paint};

/// Thicker wood gets a mesh for each axis, which levels of detail know as a limb. The rest is joined.
const LIMB_RADIUS: f64 = 0.02;

pub(super) struct WoodDrawer<'a> {
    pub name: &'static str,
    /// Without one, the wood inherits its paint.
    pub look: Option<&'a Look>,
    /// How much wider a trunk is at the ground, as a share of its radius.
    pub flare: f64,
    pub key: Key,
    pub to_turtle: DMat3,
}

impl WoodDrawer<'_> {
    pub fn draw(&self, axes: &[Axis], stage: &mut dyn Stage) -> Result<()> {
        reserve_triangles(
            axes.iter()
                .map(|axis| 16 * axis.sections.len() as u64)
                .sum(),
            stage,
        )?;
        let mut by_bark = BTreeMap::<Option<u8>, (Mesh, Vec<Mesh>)>::new();
        for (index, axis) in axes.iter().enumerate() {
            for (step, is_limb, mesh) in self.tubes(axis, self.key.child(index as u64)) {
                let (twigs, limbs) = by_bark.entry(step).or_default();
                match is_limb {
                    true => limbs.push(mesh),
                    false => twigs.append(&mesh, DAffine3::IDENTITY),
                }
            }
        }
        for (step, (twigs, limbs)) in by_bark {
            let paint = self
                .look
                .map_or(Ok(Paint::INHERIT), |look| paints::bark(look, step, stage))?;
            let twigs = Mesh {
                name: self.name,
                ..twigs
            };
            for mesh in limbs
                .into_iter()
                .chain([twigs])
                .filter(|mesh| !mesh.triangles.is_empty())
            {
                let shape = store(mesh, stage)?;
                stage.draw_with(shape, DAffine3::from_mat3(self.to_turtle), paint)?;
            }
        }
        Ok(())
    }

    /// The axis as one tube for each stage of bark, each with that stage and whether it is a limb.
    fn tubes(&self, axis: &Axis, key: Key) -> Vec<(Option<u8>, bool, Mesh)> {
        let foot = Foot::new(axis, self.flare, key);
        let mut rings = rings(&refined(axis, foot.as_ref()));
        wrap_texture(&mut rings);
        let thickest = rings.iter().map(|ring| ring.radius).fold(0.0, f64::max);
        let sides =
            (sides_for(thickest) * if foot.is_some() { 1.5 } else { 0.8 }).max(3.0) as usize;
        let bark_of = |segment: usize| {
            let radius = rings[segment].radius.midpoint(rings[segment + 1].radius);
            // A twig is not worth dividing.
            let radius = if thickest < LIMB_RADIUS {
                0.7 * thickest
            } else {
                radius
            };
            (!axis.is_dead).then(|| {
                self.look
                    .map_or(0, |look| paints::bark_step(&look.taxon.bark, radius))
            })
        };
        let segments: Vec<usize> = (0..rings.len() - 1).collect();
        let tube = |run: &[usize]| {
            let (first, last) = (run[0], run[run.len() - 1] + 1);
            let section = |ring: usize, side: usize| {
                let (z, angle) = (
                    rings[first + ring].frame.translation.z,
                    TAU * side as f64 / sides as f64,
                );
                on_circle(side, sides) * foot.as_ref().map_or(1.0, |foot| foot.swell(z, angle))
            };
            let builder = TubeBuilder {
                name: self.name,
                rings: &rings[first..=last],
                sides,
                section: &section,
                caps: [false, last + 1 == rings.len() && rings[last].radius > 0.012],
            };
            (bark_of(first), thickest >= LIMB_RADIUS, builder.mesh())
        };
        segments
            .chunk_by(|&a, &b| bark_of(a) == bark_of(b))
            .map(tube)
            .collect()
    }
}

/// The flare, buttresses and lumps of a trunk.
struct Foot {
    flare: f64,
    radius: f64,
    /// The height over which the flare falls to 1/e.
    decay: f64,
    phases: [f64; 4],
}

impl Foot {
    fn new(axis: &Axis, flare: f64, key: Key) -> Option<Foot> {
        let (radius, mut random) = (axis.sections[0].radius, key.stream());
        axis.is_trunk.then(|| Foot {
            flare,
            radius,
            decay: 0.9 * radius + 0.04,
            phases: [0; 4].map(|_| TAU * random.unit()),
        })
    }

    /// How far the trunk goes on below the ground: enough for the low side of a slope of 45°.
    fn depth(&self) -> f64 {
        self.radius * (1.0 + 1.4 * self.flare)
    }

    /// The factor on the radius at a height and an angle. Its mean is 1 at breast height.
    fn swell(&self, z: f64, angle: f64) -> f64 {
        let [a, b, c, d] = self.phases;
        // Below the ground the roots go on spreading, but slowly.
        let flare = |z: f64| {
            self.flare * ((-z.max(0.0) / self.decay).exp() - 0.3 * z.min(0.0) / self.depth())
        };
        let buttress = 0.6 * (5.0 * angle + a + 1.2 * (2.0 * angle + b).sin()).cos()
            + 0.2 * (3.0 * angle + c).cos();
        let height = z / (self.radius + 0.05);
        let lumps = (2.0 * angle + c + 0.21 * height).sin()
            + (3.0 * angle + d - 0.37 * height).sin()
            + (5.0 * angle + a + 0.53 * height).sin() * 0.6;
        (1.0 + flare(z) * (1.0 + buttress) + 0.07 * self.flare * lumps)
            / (1.0 + flare(BREAST_HEIGHT))
    }
}

/// The sections that are drawn: more where thick wood bends, and fewer along a thin twig.
fn refined(axis: &Axis, foot: Option<&Foot>) -> Vec<Section> {
    let known = &axis.sections;
    let mut sections = vec![known[0]];
    for index in 1..known.len() {
        let near = [
            index.saturating_sub(2),
            index - 1,
            index,
            (index + 1).min(known.len() - 1),
        ]
        .map(|at| known[at]);
        let [_, from, to, next] = near;
        let length = from.centre.distance(to.centre);
        let parts = match foot {
            Some(foot) if from.centre.z < 3.0 * foot.decay => {
                (2.5 * length / foot.decay).ceil().clamp(1.0, 8.0)
            }
            _ if to.radius > 0.04 => 2.0,
            _ => 1.0,
        };
        for part in 1..parts as usize {
            let t = part as f64 / parts;
            sections.push(Section {
                centre: catmull_rom(near.map(|section| section.centre), t),
                // A branch narrows quickly from its collar.
                radius: from.radius
                    + (to.radius - from.radius) * if index == 1 { t.sqrt() } else { t },
            });
        }
        let chord = (next.centre - sections[sections.len() - 1].centre).normalize_or_zero();
        let deviation = (next.centre - to.centre)
            .reject_from_normalized(chord)
            .length();
        let is_needless =
            index + 1 < known.len() && to.radius < LIMB_RADIUS && deviation < 2.0 * to.radius;
        if !is_needless && length > 0.0 {
            sections.push(to);
        }
    }
    if sections.len() < 2 {
        sections.push(known[known.len() - 1]);
    }
    if let Some(foot) = foot {
        let centre = known[0].centre - foot.depth() * DVec3::Z;
        sections.insert(0, Section { centre, ..known[0] });
    }
    sections
}

/// Frames that follow the centre line without twisting.
fn rings(sections: &[Section]) -> Vec<TubeRing> {
    let mut axes = DMat3::IDENTITY;
    let ring = |(index, section): (usize, &Section)| {
        let (before, after) = (
            sections[index.saturating_sub(1)],
            sections[(index + 1).min(sections.len() - 1)],
        );
        let tangent = (section.centre - before.centre).normalize_or_zero()
            + (after.centre - section.centre).normalize_or_zero();
        axes = align_head(axes, tangent.normalize_or(axes.z_axis));
        TubeRing {
            frame: DAffine3::from_mat3_translation(axes, section.centre),
            radius: section.radius,
            v: 0.0,
        }
    };
    sections.iter().enumerate().map(ring).collect()
}
