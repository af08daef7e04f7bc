//! Grows a crown: trunk, limbs, branches, dead wood, and the places of its sprays.

use std::f64::consts::{PI, SQRT_2, TAU};

use glam::{DVec2, DVec3, Vec3Swizzles};

use super::branching::{Branching, ShootStyle};
use super::envelope::Envelope;
use super::wood::{self, PipeModel};
use super::{Attachment, CrownPlan, Skeleton, any_direction, heading, upright_axes};
use crate::base::error::Result;
use crate::base::job::Job;
use crate::base::random::{Key, Stream};

pub(crate) const BREAST_HEIGHT: f64 = 1.3;
/// The search for buds takes time quadratic in the number of sprays.
const MAX_SPRAYS: usize = 12_000;
const SPRAYS_PER_BILLOW: f64 = 26.0;

/// The sprays that a crown bears.
#[derive(Clone, Copy)]
pub(crate) struct SprayKind<'a> {
    /// Of most of them. Those in a narrow top are shorter, by steps of √2.
    pub length: f64,
    pub min_length: f64,
    /// A spray's width over its length.
    pub width: f64,
    /// The radius of the wood that bears one.
    pub radius: f64,
    /// The leaf area of a spray of a given length.
    pub leaf_area: &'a dyn Fn(f64) -> f64,
}

/// The mass of foliage at the end of one limb.
struct Billow {
    centre: DVec3,
    radius: f64,
    outward: DVec3,
}

/// One limb of a whorl, which bears foliage along its length.
struct Bough {
    nodes: std::ops::RangeInclusive<usize>,
    length: f64,
}

struct Grower<'a> {
    plan: &'a CrownPlan,
    kind: SprayKind<'a>,
    envelope: Envelope,
    wood: Branching,
    style: ShootStyle,
    key: Key,
    /// Each spray's node, azimuth and pitch in radians, and length.
    sprays: Vec<(usize, f64, f64, f64)>,
}

pub(crate) fn grow_crown(
    plan: &CrownPlan,
    kind: SprayKind<'_>,
    key: Key,
    job: &Job,
) -> Result<Skeleton> {
    let habit = plan.habit;
    // A tree's trunk is whole at breast height, where it is measured.
    let is_tree = habit.stems < 2.0 && habit.whorl < 1.0 && plan.height > 3.0 * BREAST_HEIGHT;
    let floor = plan
        .clear
        .max(if is_tree { 1.15 * BREAST_HEIGHT } else { 0.0 });
    let mut grower = Grower {
        plan,
        kind,
        envelope: Envelope::new(plan),
        wood: Branching::new(DVec3::Z),
        style: ShootStyle {
            step: (0.42 * kind.length).max(plan.height.max(plan.width) / 200.0),
            branch_angle: habit.branch_angle,
            tropism: habit.tropism,
            crookedness: habit.crookedness,
            floor: plan.clear,
        },
        key,
        sprays: Vec::new(),
    };
    let trunk = grower.grow_trunk(floor);
    if habit.whorl >= 1.0 {
        let boughs = grower.grow_whorls(&trunk);
        grower.clothe(job, |grower, random| grower.site_on_bough(&boughs, random))?;
    } else {
        let billows = grower.grow_limbs();
        grower.clothe(job, |grower, random| {
            grower.site_in_billow(&billows, random)
        })?;
    }
    grower.fit();
    grower.keep_dead_wood(&trunk);
    Ok(grower.finish())
}

impl Grower<'_> {
    fn spray_count(&self) -> f64 {
        (self.plan.leaf_area / (self.kind.leaf_area)(self.kind.length))
            .clamp(1.0, MAX_SPRAYS as f64)
    }

    /// Returns the trunk's nodes, which are none for a plant of several stems.
    fn grow_trunk(&mut self, floor: f64) -> Vec<usize> {
        let CrownPlan {
            height,
            base,
            open_base,
            habit,
            ..
        } = *self.plan;
        if habit.stems >= 2.0 {
            return Vec::new();
        }
        let mut random = self.key.child(0).stream();
        let control = if habit.whorl >= 1.0 {
            1.0
        } else {
            habit.apical_control
        };
        let reach = (0.12 + 0.88 * control) * self.envelope.depth();
        let top = (base + reach)
            .max(floor + self.style.step)
            .min(height - 0.8 * self.kind.min_length)
            .max(0.2 * height);
        let style = ShootStyle {
            branch_angle: habit.limb_angle,
            floor: floor.max(0.9 * open_base).min(top),
            ..self.style
        };
        let sway = 0.028 * habit.crookedness * height;
        let bends: [DVec2; 5] = std::array::from_fn(|wave| {
            any_direction(&mut random).xy() * sway / (wave as f64 + 1.0).powf(1.1)
        });
        let segments = (top / style.step).ceil().max(2.0) as usize;
        let mut nodes = vec![0];
        for segment in 1..=segments {
            let z = top * segment as f64 / segments as f64;
            let share = z / height;
            let waves = bends
                .iter()
                .zip(1..)
                .map(|(bend, wave)| *bend * (1.5 * PI * f64::from(wave) * share).sin());
            let offset = waves.sum::<DVec2>() * share.sqrt() + DVec2::X * self.plan.lean * share;
            nodes.push(
                self.wood
                    .extend(nodes[segment - 1], offset.extend(z), &style),
            );
        }
        nodes.split_off(1)
    }

    /// Spreads billows over the envelope, each in the largest gap, and grows a limb to each.
    fn grow_limbs(&mut self) -> Vec<Billow> {
        const CANDIDATES: usize = 10;
        let habit = self.plan.habit;
        let count = (self.spray_count() / SPRAYS_PER_BILLOW)
            .clamp(14.0, 56.0)
            .max(habit.stems);
        let usual_radius = ((0.72 - 0.22 * habit.clumping)
            * (self.envelope.lit_area() / count).sqrt())
        .min(0.3 * self.plan.width);
        let mut billows: Vec<Billow> = Vec::new();
        for index in 0..count as usize {
            let mut random = self.key.child(1).child(index as u64).stream();
            let radius = usual_radius * random.between(0.7, 1.3);
            // Some stand proud of the rest, and some lie deep in the crown.
            let inset = radius * (0.55 + 2.2 * habit.clumping * random.unit().powi(3))
                + 0.2 * self.kind.length;
            let gap = |point: DVec3| {
                billows
                    .iter()
                    .map(|it| it.centre.distance(point))
                    .fold(f64::MAX, f64::min)
            };
            let candidates =
                (0..CANDIDATES).map(|_| self.envelope.random_point(inset, &mut random));
            let (centre, outward) = match index {
                // The top, which lies off the trunk's line unless a leader reaches it.
                0 => {
                    let offset = 0.13
                        * (1.0 - habit.apical_control).powi(2)
                        * self.plan.width
                        * DVec2::from_angle(TAU * self.key.child(4).unit());
                    let top = self.envelope.point(1.0, offset);
                    (
                        top - (0.7 * radius).min(0.4 * self.envelope.depth()) * DVec3::Z,
                        DVec3::Z,
                    )
                }
                // Stems rise to the upper crown.
                _ if (index as f64) < habit.stems => candidates
                    .max_by(|a, b| (gap(a.0) + a.0.z).total_cmp(&(gap(b.0) + b.0.z)))
                    .unwrap_or_default(),
                _ => candidates
                    .max_by(|a, b| gap(a.0).total_cmp(&gap(b.0)))
                    .unwrap_or_default(),
            };
            // A limb ends behind its billow, so that its branches fan forwards.
            let end = centre - 0.25 * radius * (outward + 0.5 * DVec3::Z);
            if habit.stems >= 2.0 && (index as f64) < habit.stems {
                let foot = end.xy().normalize_or_zero() * 0.4 * self.plan.dbh + end.xy() * 0.09;
                let bud = self
                    .wood
                    .extend(0, foot.extend(0.02 * self.plan.height), &self.style);
                self.wood.shoot(bud, end, &self.style, &mut random);
            } else {
                let bud = self.wood.cheapest_bud(end);
                self.wood.shoot(bud, end, &self.style, &mut random);
            }
            billows.push(Billow {
                centre,
                radius,
                outward,
            });
        }
        billows
    }

    /// Grows boughs in whorls, from the top down.
    fn grow_whorls(&mut self, trunk: &[usize]) -> Vec<Bough> {
        let habit = self.plan.habit;
        let depth = self.plan.height - self.plan.open_base;
        let levels = (depth
            / (0.16 + 0.012 * self.plan.height)
            / (1.0 + 2.0 * habit.clumping * habit.layering))
            .clamp(4.0, 56.0) as usize;
        let mut boughs = Vec::new();
        for whorl in 0..levels {
            let mut random = self.key.child(1).child(whorl as u64).stream();
            let turn = TAU * random.unit();
            for member in 0..habit.whorl as usize {
                let azimuth =
                    turn + TAU * (member as f64 + random.between(-0.3, 0.3)) / habit.whorl;
                let level = 1.0
                    - (whorl as f64
                        + 0.7
                        + (1.0 - 0.7 * habit.clumping) * random.between(-0.5, 0.5))
                        / (levels as f64 + 0.2);
                let vigour = 1.0 - (0.12 + 0.4 * habit.clumping) * random.unit().powi(2);
                let reach = self.envelope.radius(level) * vigour;
                let tip = self.envelope.point(
                    level,
                    (reach - 0.5 * self.kind.length).max(0.4 * reach) * DVec2::from_angle(azimuth),
                );
                // The youngest boughs rise, and the oldest have sunk to the limb angle.
                let pitch = (90.0 - habit.limb_angle + (habit.limb_angle - 50.0) * level.powi(2))
                    .clamp(-60.0, 70.0);
                let start = (tip.z - 0.8 * reach * pitch.to_radians().tan()).max(self.plan.clear);
                let above = trunk.partition_point(|&node| self.wood.nodes[node].position.z < start);
                let bud = trunk.get(above).or(trunk.last()).copied().unwrap_or(0);
                let first = self.wood.nodes.len();
                let last = self.wood.shoot(bud, tip, &self.style, &mut random);
                boughs.push(Bough {
                    nodes: first..=last,
                    length: reach,
                });
            }
        }
        if let Some(&top) = trunk.last() {
            self.bear_spray(top, 0.0, PI / 2.0, self.kind.min_length);
        }
        boughs
    }

    /// A place for foliage on the lit side of a billow, or else anywhere near the envelope.
    fn site_in_billow(&self, billows: &[Billow], random: &mut Stream) -> DVec3 {
        let habit = self.plan.habit;
        if random.unit() > habit.clumping {
            let inset = 0.3 * self.kind.length + 0.2 * self.plan.width * random.unit().powi(2);
            return self.envelope.random_point(inset, random).0;
        }
        // Of two billows the larger is taken, since it has room for more.
        let [one, other] = [0; 2].map(|_| &billows[random.below(billows.len())]);
        let billow = if one.radius > other.radius || random.unit() < 0.3 {
            one
        } else {
            other
        };
        let lit =
            (any_direction(random) + 0.5 * billow.outward + 0.3 * DVec3::Z).normalize_or(DVec3::Z);
        let squash = DVec3::new(1.0, 1.0, 1.0 - 0.8 * habit.layering);
        billow.centre + lit * squash * billow.radius * random.unit().powf(0.35)
    }

    /// A place for foliage in the flat frond round a bough.
    fn site_on_bough(&self, boughs: &[Bough], random: &mut Stream) -> DVec3 {
        let (habit, radius) = (self.plan.habit, self.plan.width / 2.0);
        let bough = (0..16)
            .map(|_| (&boughs[random.below(boughs.len())], random.unit()))
            .find(|(bough, chance)| bough.length / radius + 0.04 > *chance)
            .map_or(&boughs[0], |found| found.0);
        // The inner part of a long bough is bare.
        let bare = 0.15 + 0.4 * habit.clumping * bough.length / radius;
        let along = bare + (1.0 - bare) * random.unit().powf(0.8);
        let (first, last) = (*bough.nodes.start(), *bough.nodes.end());
        let node = self.wood.nodes[first + ((last - first) as f64 * along).round() as usize];
        let breadth = 0.32 * bough.length * (1.15 - along.powi(3)) + 0.15 * self.kind.length;
        let side = node.direction.cross(DVec3::Z).normalize_or_zero()
            * breadth
            * random.between(-1.0, 1.0);
        let thickness = (1.0 - habit.layering) * 0.7 * breadth;
        let rise =
            thickness * (random.between(-0.6, 0.6) + habit.spray_pitch / 60.0 * random.unit());
        node.position
            + node.direction * (0.4 * self.kind.length).min(0.4 * bough.length)
            + side
            + rise * DVec3::Z
    }

    /// Grows a branch to one site after another, with a spray at its end, until the crown has its
    /// leaf area.
    fn clothe(&mut self, job: &Job, next_site: impl Fn(&Self, &mut Stream) -> DVec3) -> Result<()> {
        let (habit, mut leaf_area) = (self.plan.habit, 0.0);
        while leaf_area < self.plan.leaf_area && self.sprays.len() < MAX_SPRAYS {
            if self.sprays.len().is_multiple_of(256) {
                job.checkpoint()?;
            }
            let mut random = self.key.child(2).child(self.sprays.len() as u64).stream();
            let site = next_site(self, &mut random);
            let level = ((site.z - self.plan.base) / self.envelope.depth())
                .clamp(habit.widest.min(0.97), 0.97);
            let mut length = self.kind.length;
            while length > self.envelope.radius(level) && length > 1.01 * self.kind.min_length {
                length /= SQRT_2;
            }
            // A hanging spray is borne above its site.
            let hang = (-habit.spray_pitch.to_radians().sin()).max(0.0) * habit.spray_hold;
            let site =
                site.with_z(site.z.max(self.plan.clear + 0.4 * length) + 0.5 * hang * length);
            let bud = self.wood.cheapest_bud(site);
            let start = self.wood.nodes[bud].position;
            let distance = start.distance(site);
            let end = start.lerp(
                site,
                (1.0 - 0.6 * (1.0 - hang) * length / distance).max(0.25),
            );
            let tip = self.wood.shoot(bud, end, &self.style, &mut random);
            let direction = (self.wood.nodes[tip].direction + (site - start).normalize_or_zero())
                .normalize_or(DVec3::Z);
            let own_pitch = direction.z.clamp(-1.0, 1.0).asin();
            let pitch = own_pitch + (habit.spray_pitch.to_radians() - own_pitch) * habit.spray_hold;
            self.bear_spray(tip, direction.xy().to_angle(), pitch, length);
            leaf_area += (self.kind.leaf_area)(length);
        }
        Ok(())
    }

    fn bear_spray(&mut self, node: usize, azimuth: f64, pitch: f64, length: f64) {
        self.wood.nodes[node].load += (length / self.kind.length).powi(2);
        self.sprays.push((node, azimuth, pitch, length));
    }

    /// Stretches the wood so that the foliage reaches the crown's height and width. The sprays keep
    /// their size.
    fn fit(&mut self) {
        for _ in 0..3 {
            let (mut low, mut high) = (DVec3::MAX, DVec3::MIN);
            for &(node, azimuth, pitch, length) in &self.sprays {
                // A spray is taken for an ellipsoid about its middle.
                let head = heading(azimuth, pitch);
                let across = 0.4 * self.kind.width * DVec3::new(1.0, 1.0, 0.7);
                let squared = 0.2 * head * head + across * across * (1.0 - head * head);
                let centre = self.wood.nodes[node].position + 0.58 * length * head;
                let reach = length * squared.map(f64::sqrt);
                (low, high) = (low.min(centre - reach), high.max(centre + reach));
            }
            let across = self.plan.width / (high - low).xy().element_sum() * 2.0;
            let scale = DVec3::new(across, across, self.plan.height / high.z.max(1e-6));
            let clear = self.plan.clear;
            for node in &mut self.wood.nodes {
                let stretched = node.position * scale.clamp(DVec3::splat(0.6), DVec3::splat(1.6));
                node.position = stretched.with_z(stretched.z.max(node.position.z.min(clear)));
            }
        }
    }

    /// Leaves dead limbs and stubs on the trunk below the crown. The trunk keeps the girth that they
    /// gave it.
    fn keep_dead_wood(&mut self, trunk: &[usize]) {
        let CrownPlan {
            height,
            width,
            base,
            clear,
            habit,
            ..
        } = *self.plan;
        let living = self.sprays.len() as f64;
        let style = ShootStyle {
            step: 0.6 * self.style.step,
            tropism: -0.15,
            crookedness: habit.crookedness + 0.3,
            ..self.style
        };
        for (index, &bud) in trunk.iter().enumerate() {
            let position = self.wood.nodes[bud].position;
            let rise = position.z - self.wood.nodes[self.wood.nodes[bud].parent].position.z;
            let persistence = if position.z < base {
                1.0
            } else {
                habit.apical_control.max(habit.whorl.min(1.0))
            };
            self.wood.nodes[bud].load +=
                2.2 * persistence * living * rise / height * (1.0 - position.z / height).max(0.0);
            let mut random = self.key.child(3).child(index as u64).stream();
            // The lowest have rotted off.
            let freshness = (position.z / base.max(1e-6)).min(1.0);
            let chance = (1.0 - habit.shedding) * 2.5 * rise * freshness;
            let is_in_reach =
                position.z > (clear + 0.3).max(1.8) && position.z < base + 0.15 * (height - base);
            if !is_in_reach || random.unit() > chance {
                continue;
            }
            let length =
                0.5 * self.plan.dbh + 0.1 + 0.28 * width * freshness * random.unit().powi(3);
            let pitch = (80.0 - habit.limb_angle + random.between(-15.0, 15.0)).to_radians();
            let first = self.wood.nodes.len();
            let last = self.wood.shoot(
                bud,
                position + length * heading(TAU * random.unit(), pitch),
                &style,
                &mut random,
            );
            let load = living * random.between(0.002, 0.012);
            for node in &mut self.wood.nodes[first..=last] {
                (node.is_dead, node.load) = (true, load / (last - first + 1) as f64);
            }
        }
    }

    fn finish(mut self) -> Skeleton {
        let (nodes, plan) = (&mut self.wood.nodes, self.plan);
        let loads = wood::loads(nodes);
        let gauge = BREAST_HEIGHT.min(0.4 * plan.height);
        let crossing = (1..nodes.len()).filter(|&at| {
            nodes[at].position.z >= gauge && nodes[nodes[at].parent].position.z < gauge
        });
        let gauged = match plan.habit.stems >= 2.0 {
            // Several stems have the basal area of one.
            true => loads[0],
            false => crossing
                .map(|at| loads[at].midpoint(loads[nodes[at].parent]))
                .fold(1.0, f64::max),
        };
        let pipes = PipeModel {
            tip_radius: self.kind.radius,
            radius: plan.dbh / 2.0,
            load: gauged,
        };
        let radii: Vec<f64> = loads.iter().map(|&load| pipes.radius_at(load)).collect();
        wood::smooth(nodes, &radii);
        let spray = |&(node, azimuth, pitch, length): &(usize, f64, f64, f64)| {
            let origin = nodes[node].position;
            // A spray that would hang into the clear stem or the ground is raised.
            let room = (origin.z - plan.clear) / length - 0.35 * self.kind.width;
            let lowest = if plan.clear > 0.0 {
                -room + 0.25
            } else {
                -room - 0.3
            };
            Attachment {
                origin,
                axes: upright_axes(azimuth, pitch.max(lowest.clamp(-1.0, 0.95).asin())),
                size: length,
            }
        };
        Skeleton {
            attachments: self.sprays.iter().map(spray).collect(),
            axes: wood::axes(nodes, &radii),
            tips: Vec::new(),
        }
    }
}
