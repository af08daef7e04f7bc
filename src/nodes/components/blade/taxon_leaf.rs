//! The mesh of a taxon's leaf, simple or compound, at a length of 1.

use glam::{DAffine3, DVec2, DVec3, Vec2};

use super::outline::{Named, Outline, OutlineParams};
use super::{BladeShape, SAMPLES, STEPS};
use crate::base::error::{Error, Result};
use crate::base::random::{Key, Stream};
use crate::botany::taxon::{Compound, CompoundForm, Leaf, LeafOutline};
use crate::nodes::framework::declaration::FieldType;
use crate::scene::{Mesh, MeshKind};

const MAX_MARGIN_POINTS: usize = 200;
const MAX_LEAFLETS: f64 = 2000.0;

/// `variety` gives each of a taxon's few meshes a bend, fold and twist of its own.
pub(crate) fn mesh(leaf: &Leaf, variety: u64) -> Result<Mesh> {
    let mut random = Key(variety).stream();
    let bend = leaf.bend * random.between(0.6, 1.4);
    let Some(compound) = leaf.compound else {
        let shape = BladeShape {
            stalk: leaf.stalk / leaf.length,
            twist: [random.between(-14.0, 14.0); SAMPLES],
            ..lamina(
                leaf,
                leaf.length,
                bend,
                leaf.fold * random.between(0.5, 1.5),
            )?
        };
        return Ok(shape.mesh(&shape.midrib()));
    };
    if compound.leaflets * compound.pinnae.max(1.0) > MAX_LEAFLETS {
        return Err(Error::new(format!(
            "this taxon's leaf has over {MAX_LEAFLETS} leaflets"
        ))
        .hint("give fewer `leaflets` or `pinnae`"));
    }
    let is_palmate = compound.form == CompoundForm::Palmate;
    let length = if is_palmate {
        leaf.length
    } else {
        compound.length.max(leaf.width)
    };
    let leaflet = lamina(leaf, length, compound.bend, leaf.fold)?;
    let rachis = BladeShape {
        stalk: leaf.stalk / leaf.length,
        ..lamina(leaf, leaf.length, bend, 0.0)?
    };
    let mut builder = CompoundBuilder {
        whole: Mesh {
            name: "Blade",
            kind: MeshKind::Sheet,
            ..Mesh::default()
        },
        leaflet: leaflet.mesh(&leaflet.midrib()),
        size: length / leaf.length,
        compound,
        random,
    };
    let midrib = rachis.midrib();
    let mut axis = vec![DAffine3::IDENTITY];
    axis.extend(
        midrib
            .iter()
            .step_by(STEPS / 4)
            .take(if is_palmate { 1 } else { 5 }),
    );
    builder.add_rachis(&axis, 0.007 + 0.008 * f64::from(is_palmate));
    let along = |share: f64| {
        let at = share * STEPS as f64;
        midrib[at as usize] * DAffine3::from_translation(DVec3::Z * at.fract() / STEPS as f64)
    };
    match compound.form {
        CompoundForm::Palmate => builder.add_fan(midrib[0]),
        CompoundForm::Pinnate => builder.add_leaflets(&along, 1.0),
        CompoundForm::Bipinnate => builder.add_pinnae(&along),
    }
    Ok(builder.whole)
}

/// The blade of a simple leaf or a leaflet that is `length` metres long. A small one gets few faces.
fn lamina(leaf: &Leaf, length: f64, bend: f64, fold: f64) -> Result<BladeShape> {
    let outline = match &leaf.outline {
        LeafOutline::Named(name) => Outline::Named(Named::read(&name.as_str().into(), "outline")?),
        LeafOutline::Margin(points) if (2..=MAX_MARGIN_POINTS).contains(&points.len()) => {
            Outline::Margin(
                points
                    .iter()
                    .map(|[x, y]| DVec2::new(x.0.abs(), y.0))
                    .collect(),
            )
        }
        LeafOutline::Margin(_) => {
            return Err(Error::new(format!(
                "a leaf's margin must have from 2 to {MAX_MARGIN_POINTS} points"
            ))
            .hint("give the right half, from the stalk to the tip"));
        }
    };
    let usual = outline.default_params();
    let segments = match (&outline, leaf.width) {
        (Outline::Named(Named::Needle), _) => 1,
        (Outline::Named(Named::Linear), _) => (bend.abs() / 16.0).clamp(2.0, 8.0) as usize,
        (_, ..0.007) => 2,
        (_, ..0.025) => usual.segments.min(3),
        _ if leaf.compound.is_some() => usual.segments.min(4),
        _ => usual.segments,
    };
    let has_lobes = leaf.lobes > 0.0;
    Ok(BladeShape {
        params: OutlineParams {
            width: leaf.width / length,
            segments: if has_lobes { 1 } else { segments },
            strips: if fold == 0.0 { 1 } else { 2 },
            lobes: if has_lobes {
                leaf.lobes as usize
            } else {
                usual.lobes
            },
            depth: if has_lobes { leaf.depth } else { usual.depth },
        },
        outline,
        stalk: 0.0,
        waves: 0.0,
        bend: [bend; SAMPLES],
        fold: [fold; SAMPLES],
        curl: [0.0; SAMPLES],
        twist: [0.0; SAMPLES],
        wave: [0.0; SAMPLES],
    })
}

struct CompoundBuilder {
    whole: Mesh,
    /// Of length 1.
    leaflet: Mesh,
    /// The longest leaflet's length over the leaf's.
    size: f64,
    compound: Compound,
    random: Stream,
}

impl CompoundBuilder {
    /// A ribbon through the origins of `frames`.
    fn add_rachis(&mut self, frames: &[DAffine3], half_width: f64) {
        let uv = Vec2::new(0.5, 0.02);
        for [from, to] in frames
            .array_windows()
            .filter(|[a, b]| a.translation != b.translation)
        {
            let corner = |frame: &DAffine3, side: f64| {
                (
                    frame
                        .transform_point3(DVec3::X * side * half_width)
                        .as_vec3(),
                    uv,
                )
            };
            let corners = [
                corner(from, 1.0),
                corner(from, -1.0),
                corner(to, -1.0),
                corner(to, 1.0),
            ];
            self.whole
                .add_fan(from.y_axis.normalize().as_vec3(), corners);
        }
    }

    /// Adds a leaflet that is turned by `angle` degrees from the head of `frame`.
    fn add_leaflet(&mut self, frame: DAffine3, angle: f64, size: f64) {
        let unrest = [0; 2].map(|_| self.random.between(-0.16, 0.16));
        let frame = frame
            * DAffine3::from_rotation_y(angle.to_radians())
            * DAffine3::from_rotation_x(unrest[0] - 0.3 * self.compound.bend.to_radians())
            * DAffine3::from_rotation_z(unrest[1])
            * DAffine3::from_scale(DVec3::splat(size));
        self.whole.append(&self.leaflet, frame);
    }

    fn add_fan(&mut self, hub: DAffine3) {
        let count = self.compound.leaflets as usize;
        for index in 0..count {
            let side = if count > 1 {
                2.0 * index as f64 / (count - 1) as f64 - 1.0
            } else {
                0.0
            };
            // The outer leaflets of a hand are much shorter, but not the many of a fan.
            let taper = if count < 12 { 0.5 } else { 0.2 };
            self.add_leaflet(
                hub,
                side * self.compound.angle / 2.0,
                1.0 - taper * side * side,
            );
        }
    }

    /// Adds pairs of leaflets to an axis of this `length`, whose frames `along` gives from 0 to 1.
    fn add_leaflets(&mut self, along: &dyn Fn(f64) -> DAffine3, length: f64) {
        let count = self.compound.leaflets as usize;
        let (pairs, size) = (count / 2, self.size);
        let end = if count % 2 == 1 {
            (1.0 - 0.9 * size / length).max(0.3)
        } else {
            0.97
        };
        for pair in 0..pairs {
            let share = (pair as f64 + 0.4) / (pairs as f64 - 0.3);
            // A frond tapers to its tip. The leaflets of a shorter leaf are much alike.
            let taper = if pairs > 11 { 0.72 } else { 0.2 };
            let size = size * (1.0 - taper * ((share - 0.35) / 0.65).powi(2));
            for side in [-1.0, 1.0] {
                self.add_leaflet(
                    along(share * end),
                    side * self.compound.angle * (1.0 - 0.3 * share.powi(3)),
                    size,
                );
            }
        }
        if count % 2 == 1 {
            self.add_leaflet(along(end), 0.0, size);
        }
    }

    fn add_pinnae(&mut self, along: &dyn Fn(f64) -> DAffine3) {
        let pairs = (self.compound.pinnae / 2.0).max(1.0) as usize;
        let (size, longest) = (
            self.size,
            (0.55 * self.compound.leaflets * self.size * 0.5).clamp(0.12, 0.4),
        );
        for pair in 0..pairs {
            let share = (pair as f64 + 0.5) / pairs as f64;
            let taper = 1.0 - 0.8 * ((share - 0.3) / 0.7).powi(2);
            self.size = size * taper.sqrt();
            for side in [-1.0, 1.0] {
                let base = along(share)
                    * DAffine3::from_rotation_y(side * self.compound.angle.to_radians());
                let on_pinna = |share: f64| {
                    base * DAffine3::from_translation(DVec3::Z * share * longest * taper)
                };
                self.add_rachis(&[base, on_pinna(0.9)], 0.003);
                self.add_leaflets(&on_pinna, longest * taper);
            }
        }
    }
}
