//! Grows a spray: a small branch with its twigs, and the places of its leaves.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use glam::{DQuat, DVec3, Vec3Swizzles};

use super::branching::{Branching, Node, ShootStyle};
use super::wood::{self, PipeModel};
use super::{Attachment, Skeleton, axes_along, heading};
use crate::base::random::{Key, Stream};
use crate::botany::taxon::{Phyllotaxis, SprayHabit};

const GOLDEN_ANGLE: f64 = 2.399_963_229_728_653;
const SEGMENTS: usize = 8;
const MAX_TWIGS: f64 = 400.0;

/// A spray that starts at the origin and heads towards +x. z is up.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SprayPlan {
    pub length: f64,
    /// In radians, from its base to its tip.
    pub pitch: f64,
    pub leaves: f64,
    pub branch_angle: f64,
    pub crookedness: f64,
    pub habit: SprayHabit,
}

impl SprayHabit {
    /// Whether its leaves are so many that whole shoots of them are shared.
    pub fn has_needles(&self) -> bool {
        matches!(self.arrangement, Phyllotaxis::Brush | Phyllotaxis::Comb)
    }

    pub fn leaves_per_shoot(&self) -> f64 {
        (self.shoot / self.internode.max(1e-5))
            .round()
            .clamp(1.0, 1000.0)
    }

    /// The radius at the base of a spray with so many leaves.
    pub fn base_radius(&self, leaves: f64) -> f64 {
        self.twig_radius * (leaves / self.leaves_per_shoot()).max(1.0).powf(0.42)
    }
}

/// The skeleton's attachments are leaves, or for needles the shoots that bear them.
pub(crate) fn grow_spray(plan: &SprayPlan, key: Key) -> Skeleton {
    let (habit, mut random) = (plan.habit, key.stream());
    let shoots = (plan.leaves / habit.leaves_per_shoot())
        .ceil()
        .clamp(1.0, MAX_TWIGS) as usize;
    let style = ShootStyle {
        step: plan.length / SEGMENTS as f64,
        branch_angle: plan.branch_angle,
        tropism: (-habit.droop / 120.0).clamp(-0.6, 0.6),
        crookedness: plan.crookedness,
        floor: f64::MIN,
    };
    let mut twigs = Branching::new(heading(0.0, plan.pitch));
    // A shoot of needles stands out beyond the twig that bears it.
    let length = (plan.length
        - if habit.has_needles() {
            habit.shoot
        } else {
            0.0
        })
    .max(0.3 * plan.length);
    for segment in 0..SEGMENTS {
        let along = (segment as f64 + 0.5) / SEGMENTS as f64;
        let pitch = plan.pitch - habit.droop.to_radians() * (along - 0.5) * plan.pitch.cos().sqrt();
        let direction =
            heading(0.0, pitch) + 0.5 * plan.crookedness * super::any_direction(&mut random);
        let position =
            twigs.nodes[segment].position + direction.normalize() * 0.93 * length / SEGMENTS as f64;
        twigs.extend(segment, position, &style);
    }
    let mut tips = vec![SEGMENTS];
    while tips.len() < shoots {
        let gap = |site: &DVec3| {
            tips.iter()
                .map(|&tip| twigs.nodes[tip].position.distance_squared(*site))
                .fold(f64::MAX, f64::min)
        };
        let candidates = [0; 4].map(|_| site(&twigs.nodes, plan, length, &mut random));
        let target = candidates
            .into_iter()
            .max_by(|a, b| gap(a).total_cmp(&gap(b)))
            .unwrap_or_default();
        tips.push(twigs.shoot(twigs.cheapest_bud(target), target, &style, &mut random));
    }

    let mut skeleton = Skeleton::default();
    for (index, &tip) in tips.iter().enumerate() {
        let node = &mut twigs.nodes[tip];
        node.load += 1.0;
        let end = Attachment {
            origin: node.position,
            axes: axes_along(node.direction, DVec3::Z),
            size: 1.0,
        };
        skeleton.tips.push(end);
        if habit.has_needles() {
            let origin = end.origin - 0.3 * habit.shoot * node.direction;
            skeleton.attachments.push(Attachment { origin, ..end });
        } else {
            let share =
                |index: usize| (plan.leaves * index as f64 / shoots as f64).round() as usize;
            let leaves = leaves_of(
                &twigs.nodes,
                tip,
                share(index + 1) - share(index),
                &habit,
                &mut random,
            );
            skeleton.attachments.extend(leaves);
        }
    }
    let pipes = PipeModel {
        tip_radius: habit.twig_radius,
        radius: habit.base_radius(plan.leaves),
        load: shoots as f64,
    };
    let radii: Vec<f64> = wood::loads(&twigs.nodes)
        .into_iter()
        .map(|load| pipes.radius_at(load))
        .collect();
    skeleton.axes = wood::axes(&twigs.nodes, &radii);
    skeleton
        .axes
        .iter_mut()
        .for_each(|axis| axis.is_trunk = false);
    skeleton
}

/// A random place for the end of a twig, in a lens about the spray's own axis.
fn site(nodes: &[Node], plan: &SprayPlan, length: f64, random: &mut Stream) -> DVec3 {
    let along = random.between(0.06, 1.0).powf(0.75);
    let at = along * (SEGMENTS - 1) as f64;
    let (node, next) = (
        nodes[at as usize + 1],
        nodes[(at as usize + 2).min(SEGMENTS)],
    );
    let breadth = 0.5 * plan.habit.width * length * (PI * (0.08 + 0.84 * along)).sin().sqrt();
    let (sin, cos) = (TAU * random.unit()).sin_cos();
    // A spray that stands or hangs is as deep as it is wide.
    let thickness = 1.0 - plan.habit.flatness * plan.pitch.cos().sqrt();
    let offset = DVec3::Y * cos + node.direction.cross(DVec3::Y) * sin * thickness;
    node.position.lerp(next.position, at.fract()) + offset * breadth * random.unit().powf(0.4)
}

/// The leaves of the shoot that ends at `tip`.
fn leaves_of(
    nodes: &[Node],
    tip: usize,
    count: usize,
    habit: &SprayHabit,
    random: &mut Stream,
) -> Vec<Attachment> {
    let turn = TAU * random.unit();
    let leaf = |index: usize| {
        let (rank, azimuth) = match habit.arrangement {
            Phyllotaxis::Opposite => (
                index / 2 * 2,
                turn + (index / 2) as f64 * FRAC_PI_2 + (index % 2) as f64 * PI,
            ),
            Phyllotaxis::Alternate => (index, index as f64 * PI),
            _ => (index, turn + index as f64 * GOLDEN_ANGLE),
        };
        let (mut node, mut back) = (nodes[tip], habit.shoot * rank as f64 / count as f64);
        while node.parent != 0 && back > node.position.distance(nodes[node.parent].position) {
            back -= node.position.distance(nodes[node.parent].position);
            node = nodes[node.parent];
        }
        // The leaves at the tip point forwards.
        let angle = habit.leaf_angle.to_radians()
            * if rank == 0 {
                0.5
            } else {
                random.between(0.7, 1.3)
            };
        let stalk = axes_along(node.direction, DVec3::Z) * heading(azimuth, FRAC_PI_2 - angle);
        let normal = leaf_normal(stalk, habit.inclination, random);
        let head = stalk
            .reject_from_normalized(normal)
            .normalize_or(normal.any_orthonormal_vector());
        Attachment {
            origin: node.position - node.direction * back.min(node.position.length()),
            axes: axes_along(head, normal),
            size: 1.0,
        }
    };
    (0..count).map(leaf).collect()
}

/// A leaf's upper normal, with an inclination whose mean is `mean` degrees. Its tip tends to hang.
fn leaf_normal(stalk: DVec3, mean: f64, random: &mut Stream) -> DVec3 {
    // Kumaraswamy's distribution with a = 2, whose mean is near enough to 0.886 / sqrt(b + 0.77).
    let b = ((0.886 * 90.0 / mean.clamp(5.0, 80.0)).powi(2) - 0.77).max(0.1);
    let inclination = FRAC_PI_2 * (1.0 - (1.0 - random.unit()).powf(b.recip())).sqrt();
    let downhill = stalk.xy().to_angle() + 0.8 * random.normal();
    heading(downhill, FRAC_PI_2 - inclination)
}

/// One shoot of needles along z.
pub(crate) fn grow_brush(habit: &SprayHabit, key: Key) -> Skeleton {
    let (count, mut random) = (habit.leaves_per_shoot(), key.stream());
    let needle = |index: usize| {
        let along = (index as f64 + 0.5) / count;
        let azimuth = match habit.arrangement {
            Phyllotaxis::Comb => index as f64 * PI + random.between(-0.25, 0.25),
            _ => index as f64 * GOLDEN_ANGLE,
        };
        // The youngest needles close over the bud.
        let angle = habit.leaf_angle.to_radians()
            * random.between(0.85, 1.15)
            * (1.0 - 0.7 * along.powi(6));
        let head = heading(azimuth, FRAC_PI_2 - angle);
        let upper = match habit.arrangement {
            Phyllotaxis::Comb => DVec3::Y,
            _ => DQuat::from_axis_angle(head, random.between(-1.5, 1.5)) * DVec3::Z,
        };
        Attachment {
            origin: DVec3::Z * along * habit.shoot,
            axes: axes_along(head, upper),
            size: 1.0,
        }
    };
    let section = |z: f64| super::Section {
        centre: DVec3::Z * z,
        radius: habit.twig_radius,
    };
    Skeleton {
        axes: vec![super::Axis {
            sections: vec![section(0.0), section(habit.shoot)],
            is_trunk: false,
            is_dead: false,
        }],
        attachments: (0..count as usize).map(needle).collect(),
        tips: Vec::new(),
    }
}
