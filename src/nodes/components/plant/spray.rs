//! The `Spray` component: a small branch with its twigs, which places leaves on them.

use std::f64::consts::FRAC_PI_2;

use glam::{DAffine3, DMat3, DVec3};

use super::foliage::Foliage;
use super::wood::WoodDrawer;
use super::{inflorescence, paints};
use crate::base::error::{Error, Result};
use crate::base::random::Key;
use crate::botany::growth::{
    Attachment, SprayPlan, grow_brush, grow_rosette, grow_spray, upright_axes,
};
use crate::botany::taxon::{Habit, SprayHabit};
use crate::nodes::framework::component::{Component, place_children, visible_count};
use crate::nodes::framework::declaration::{Bool, positive, within};
use crate::nodes::framework::geometry::store::store;
use crate::nodes::framework::look::Look;
use crate::nodes::{Magnitude, Numeric, Placement, Stage, Targets, Variable, built_in};

/// The lengths of a taxon's leaves over the usual one. Their mean square is 1.
const LEAF_SIZES: [f64; 4] = [0.82, 0.94, 1.05, 1.16];

built_in! {
    /// Draws a small branch with its twigs, and places its first `multiply` target on them as leaves.
    ///
    /// The leaves are turned to the light, each with its upper side towards +y. On a `Crown`, a spray
    /// takes its length from the crown and knows which way is up. After a `Taxon`, it has that
    /// taxon's twigs, leaves, flowers and fruit for the season, and hands each leaf its length as
    /// `here.length`. Give it a module with `@Variants`, so that a crown's sprays are shared.
    Spray: Component {
        /// How many leaves. By default they follow from its length.
        number: Magnitude;
        /// From its base to the tip of its last leaf; by default what the `Crown` asks for, or 1.
        length: Magnitude, unit "m";
        /// Its width over its length; 0.75 if not given.
        width: Magnitude;
        /// From 0 for twigs all round it, to 1 for twigs in one plane; 0.45 if not given.
        flatness: Magnitude;
        /// How far it bends down over its length; 10 if not given.
        droop: Numeric, unit "degrees";
        /// The mean angle of the leaves from the horizontal; 38 if not given.
        inclination: Magnitude, unit "degrees";
        /// With `true`, it is one shoot of the taxon's needles. A spray of a taxon with needles
        /// places its second target, which is such a shoot, at the end of each twig.
        shoot: Bool = false;
    }
    example: "P(0x5a4a3a) Spray(90, 1) -multiply-> P(0x5f7f2f) Blade(0.09)",
    constructors: [(number), (number, length)],
    act: act,
}

fn act(node: Spray, stage: &mut dyn Stage) -> Result<()> {
    if !stage.is_drawing() {
        return Ok(());
    }
    let (look, foliage) = (Look::current(stage), Foliage::current(stage)?);
    let (look, habit) = (look.as_deref(), habit(node, foliage.habit, stage)?);
    let rosette = look.and_then(|look| look.taxon.rosette);
    let key = match node.shoot() {
        true => Key(0),
        false => stage.key().child(stage.get(Variable::Pitch).to_bits()),
    };
    let (skeleton, to_turtle) = if node.shoot() {
        (grow_brush(&habit, key), DMat3::IDENTITY)
    } else {
        let pitch = Some(stage.get(Variable::Pitch)).filter(|pitch| !pitch.is_nan());
        let asked = pitch.map_or(1.0, |_| stage.get(Variable::Length));
        let length = positive(node.length().value_or(asked, stage)?, "length")?;
        let (pitch, branching) = (
            pitch.map_or(FRAC_PI_2, f64::to_radians),
            look.map_or(Habit::default(), |look| look.taxon.habit),
        );
        let plan = SprayPlan {
            length: (length - foliage.fringe()).max(0.3 * length),
            pitch,
            leaves: node
                .number()
                .value_or(foliage.leaves(length), stage)?
                .round(),
            branch_angle: branching.branch_angle,
            crookedness: 0.1 + 0.5 * branching.crookedness,
            habit,
        };
        visible_count(plan.leaves as u64, stage)?;
        stage
            .job()
            .reserve(plan.leaves as u64 * size_of::<Attachment>() as u64)?;
        let skeleton = match &rosette {
            Some(rosette) => grow_rosette(rosette, length, habit.twig_radius, key),
            None => grow_spray(&plan, key),
        };
        (skeleton, upright_axes(0.0, pitch).transpose())
    };
    let has_stalks = look.is_some_and(|look| look.phase.has_flowers || look.phase.has_fruit);
    if rosette.is_none() || has_stalks {
        let drawer = WoodDrawer {
            name: "Spray",
            look,
            flare: 0.0,
            key,
            to_turtle,
        };
        drawer.draw(&skeleton.axes, stage)?;
    }
    let organs = OrganPlacer { key, to_turtle };
    match look {
        None => organs.place_plain(&skeleton.attachments, 0, stage)?,
        Some(look) if habit.has_needles() && !node.shoot() => {
            if stage.target_count() < 2 {
                return Err(Error::new("a Spray of needles needs a second target")
                    .hint("add [-multiply-> Spray(shoot = true) -multiply-> Blade(here.length, taxon = true)]"));
            }
            let bears_needles = look.phase.cover > 0.0;
            organs.place_plain(
                if bears_needles {
                    &skeleton.attachments
                } else {
                    &[]
                },
                1,
                stage,
            )?;
        }
        Some(look) => organs.place_leaves(&skeleton.attachments, look, stage)?,
    }
    look.map_or(Ok(()), |look| {
        organs.draw_blossom(&skeleton.tips, look, stage)
    })?;
    place_children(DAffine3::IDENTITY, stage)
}

fn habit(node: Spray, usual: SprayHabit, stage: &mut dyn Stage) -> Result<SprayHabit> {
    Ok(SprayHabit {
        width: within(
            node.width().value_or(usual.width, stage)?,
            0.0..=20.0,
            "width",
        )?,
        flatness: within(
            node.flatness().value_or(usual.flatness, stage)?,
            0.0..=1.0,
            "flatness",
        )?,
        droop: within(
            node.droop().value_or(usual.droop, stage)?,
            -180.0..=180.0,
            "droop",
        )?,
        inclination: node.inclination().value_or(usual.inclination, stage)?,
        ..usual
    })
}

struct OrganPlacer {
    key: Key,
    to_turtle: DMat3,
}

impl OrganPlacer {
    fn frame(&self, at: &Attachment) -> DAffine3 {
        DAffine3::from_mat3_translation(self.to_turtle * at.axes, self.to_turtle * at.origin)
    }

    fn place_plain(
        &self,
        attachments: &[Attachment],
        target: usize,
        stage: &mut dyn Stage,
    ) -> Result<()> {
        for (index, attachment) in attachments.iter().enumerate() {
            stage.place(Placement {
                targets: if stage.target_count() == 1 {
                    Targets::Multiplied
                } else {
                    Targets::Chosen(target)
                },
                transform: self.frame(attachment),
                index: index as u64,
                variables: &[],
            })?;
        }
        Ok(())
    }

    /// Places the leaves that the season has left, each with its own size and shade.
    fn place_leaves(
        &self,
        attachments: &[Attachment],
        look: &Look,
        stage: &mut dyn Stage,
    ) -> Result<()> {
        if look.phase.cover == 0.0 {
            return Ok(());
        }
        let shades = (0..paints::LEAF_SHADES).map(|shade| paints::leaf(look, Some(shade), stage));
        let shades = shades.collect::<Result<Vec<_>>>()?;
        let living = look
            .taxon
            .rosette
            .map_or(usize::MAX, |rosette| rosette.leaves as usize);
        let mut random = self.key.child(1).stream();
        // The leaves of one spray are more alike than those of two.
        let own_shade = random.unit();
        for (index, attachment) in attachments.iter().enumerate() {
            let (hold, shade, size) = (
                random.unit(),
                0.4 * own_shade + 0.6 * random.unit(),
                LEAF_SIZES[random.below(4)],
            );
            if hold >= look.phase.cover {
                continue;
            }
            let paint = match index < living {
                true => shades[(shade * shades.len() as f64) as usize],
                false => paints::leaf(look, None, stage)?,
            };
            // The longest leaves of a rosette give the plant its size.
            let size = if look.taxon.rosette.is_some() {
                size.sqrt() / 1.05
            } else {
                size
            };
            stage.paint(paint);
            stage.place(Placement {
                targets: Targets::Chosen(0),
                transform: self.frame(attachment),
                index: index as u64,
                variables: &[(
                    Variable::Length,
                    look.taxon.leaf.length * look.phase.leaf_size * size * attachment.size,
                )],
            })?;
        }
        Ok(())
    }

    fn draw_blossom(&self, tips: &[Attachment], look: &Look, stage: &mut dyn Stage) -> Result<()> {
        let flower = look.taxon.flower.filter(|_| look.phase.has_flowers);
        let fruit = look.taxon.fruit.filter(|_| look.phase.has_fruit);
        for (whole, is_flower) in [(flower, true), (fruit, false)] {
            let Some(whole) = whole.filter(|whole| whole.count >= 1.0 && !tips.is_empty()) else {
                continue;
            };
            let (name, unit, paint) = match is_flower && whole.stretch == 1.0 {
                true => (
                    "Flower",
                    inflorescence::flower(whole.size < 0.02),
                    paints::petal(whole.color, stage),
                ),
                false => (
                    "Fruit",
                    inflorescence::fruit(whole.stretch),
                    paints::fruit(whole.color, stage),
                ),
            };
            let shape = store(inflorescence::mesh(name, &whole, &unit), stage)?;
            let mut random = self.key.child(2).stream();
            for tip in tips {
                let (chance, turn) = (
                    random.unit(),
                    DMat3::from_rotation_z(random.between(0.0, 6.3)),
                );
                if chance < whole.share {
                    let axes = self.to_turtle * turn * DMat3::from_diagonal(DVec3::splat(tip.size));
                    stage.draw_with(
                        shape,
                        DAffine3::from_mat3_translation(axes, self.to_turtle * tip.origin),
                        paint,
                    )?;
                }
            }
        }
        Ok(())
    }
}
