//! Plants whose leaves all spring from one point: palms, ferns and tufts.

use std::f64::consts::{FRAC_PI_2, TAU};

use glam::{DVec2, DVec3, Vec3Swizzles};

use super::{Attachment, Axis, CrownPlan, Section, Skeleton, any_direction, heading, upright_axes};
use crate::base::random::Key;
use crate::botany::taxon::{Leaf, Rosette};

const HIGHEST_PITCH: f64 = 86.0;

impl Rosette {
    /// In degrees, for a leaf from the innermost at 0 to the outermost at 1.
    fn pitch(&self, rank: f64) -> f64 {
        // Equal steps in the sine spread the leaves evenly over the sphere.
        let [high, low] = [HIGHEST_PITCH, self.lowest].map(|pitch| pitch.to_radians().sin());
        (high + (low - high) * rank).asin().to_degrees()
    }

    /// How far the leaves reach outwards and upwards at their usual size.
    fn reach(&self, leaf: &Leaf) -> DVec2 {
        const STEPS: usize = 12;
        let mut reach = DVec2::ZERO;
        for rank in 0..=STEPS {
            let pitch = self.pitch(rank as f64 / STEPS as f64);
            let mut point =
                DVec2::X * self.radius + leaf.stalk * DVec2::from_angle(pitch.to_radians());
            for step in 0..STEPS {
                let pitch = pitch - leaf.bend * (step as f64 + 0.5) / STEPS as f64;
                point += leaf.length / STEPS as f64 * DVec2::from_angle(pitch.to_radians());
                reach = reach.max(point);
            }
        }
        reach.max(DVec2::new(0.05 * leaf.length, self.stalk_length))
    }
}

/// A rosette on a trunk, or on the ground if `has_trunk` is false. The attachment's size is a factor
/// on the rosette's.
pub(crate) fn grow_palm(
    plan: &CrownPlan,
    (rosette, leaf): (&Rosette, &Leaf),
    has_trunk: bool,
    key: Key,
) -> Skeleton {
    const SECTIONS: usize = 16;
    let reach = rosette.reach(leaf);
    let size = match has_trunk {
        true => (plan.width / 2.0 / reach.x).min(0.9 * plan.height / reach.y),
        false => plan.height / reach.y,
    };
    let top = (plan.height - size * reach.y).max(0.0);
    let sway = any_direction(&mut key.stream()).xy() * 0.12 * plan.habit.crookedness * top;
    let section = |index: usize| {
        let along = index as f64 / SECTIONS as f64;
        // It swells with the bases of old leaves under the crown, and closes among the young ones.
        let below_top = (1.0 - along) * top / (size * leaf.length);
        let girth = if index == SECTIONS {
            0.6
        } else {
            1.0 - 0.15 * along + 0.25 * (-4.0 * below_top).exp()
        };
        Section {
            centre: (sway * along * (2.0 - along)).extend(along * top),
            radius: plan.dbh / 2.0 * girth,
        }
    };
    let trunk = Axis {
        sections: (0..=SECTIONS).map(section).collect(),
        is_trunk: true,
        is_dead: false,
    };
    Skeleton {
        attachments: vec![Attachment {
            origin: section(SECTIONS).centre,
            axes: upright_axes(0.0, FRAC_PI_2),
            size,
        }],
        axes: Vec::from_iter(has_trunk.then_some(trunk)),
        tips: Vec::new(),
    }
}

/// A rosette at `size` times its usual size. Its living leaves come before the dead ones.
pub(crate) fn grow_rosette(rosette: &Rosette, size: f64, stalk_radius: f64, key: Key) -> Skeleton {
    let (mut random, mut skeleton) = (key.stream(), Skeleton::default());
    for index in 0..(rosette.leaves + rosette.skirt) as usize {
        let rank = (index as f64 + 0.5) / rosette.leaves.max(1.0);
        let azimuth = 2.4 * index as f64 + random.between(-0.25, 0.25);
        let pitch = if rank < 1.0 {
            rosette.pitch(rank) + random.between(-4.0, 4.0)
        } else {
            random.between(-82.0, -55.0)
        };
        let drop = if rank < 1.0 { 0.0 } else { (rank - 1.0) * 2.5 };
        let origin = size
            * (heading(azimuth, 0.0) * rosette.radius * rank.min(1.0).sqrt() - drop * DVec3::Z);
        let roll = glam::DMat3::from_rotation_z(random.between(-0.35, 0.35));
        let axes = upright_axes(azimuth, pitch.to_radians()) * roll;
        skeleton.attachments.push(Attachment {
            origin,
            axes,
            size: if rank < 1.0 { size } else { 0.7 * size },
        });
    }
    for _ in 0..rosette.stalks as usize {
        let (azimuth, spread) = (TAU * random.unit(), random.unit().sqrt());
        let step = size * rosette.stalk_length * random.between(0.65, 0.95) / 4.0;
        let mut centre = size * heading(azimuth, 0.0) * rosette.radius * spread;
        let mut sections = Vec::new();
        let lean = |segment: usize| {
            FRAC_PI_2
                - spread
                    * (90.0 - rosette.lowest).min(70.0).to_radians()
                    * (0.15 + 0.07 * segment as f64)
        };
        for segment in 0..=4 {
            sections.push(Section {
                centre,
                radius: size * stalk_radius,
            });
            centre += step * heading(azimuth, lean(segment));
        }
        let (origin, axes) = (sections[4].centre, upright_axes(azimuth, lean(4)));
        skeleton.tips.push(Attachment { origin, axes, size });
        skeleton.axes.push(Axis {
            sections,
            is_trunk: false,
            is_dead: false,
        });
    }
    skeleton
}
