//! A branching structure that grows one shoot at a time, each from its cheapest bud.

use std::f64::consts::PI;

use glam::{DVec3, Vec3A};

use super::any_direction;
use crate::base::random::Stream;

/// The most segments in one shoot.
const MAX_SEGMENTS: f64 = 60.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Node {
    pub position: DVec3,
    /// The root is its own parent. Any other comes after its parent.
    pub parent: usize,
    /// Of the segment that ends here.
    pub direction: DVec3,
    /// The cost of transport from the root.
    transport: f64,
    /// How much foliage it bears itself, or has borne.
    pub load: f64,
    pub is_dead: bool,
}

/// How a shoot grows.
#[derive(Clone, Copy, Debug)]
pub(super) struct ShootStyle {
    /// The length of its segments.
    pub step: f64,
    /// In degrees. It is met on average, since a shoot is cheapest where it leaves at this angle.
    pub branch_angle: f64,
    /// Above 0 its end turns up, and below 0 it arches over.
    pub tropism: f64,
    pub crookedness: f64,
    /// It branches no lower than this, and does not sink below it.
    pub floor: f64,
}

pub(super) struct Branching {
    pub nodes: Vec<Node>,
    /// Each node's position, and the cost of a shoot from it apart from its length. They are packed
    /// for the search.
    buds: Vec<(Vec3A, f32)>,
}

impl Branching {
    /// A root at the origin, which bears no shoot unless it is named.
    pub fn new(direction: DVec3) -> Branching {
        let root = Node {
            position: DVec3::ZERO,
            parent: 0,
            direction,
            transport: 0.0,
            load: 0.0,
            is_dead: false,
        };
        Branching {
            nodes: vec![root],
            buds: vec![(Vec3A::ZERO, f32::MAX)],
        }
    }

    /// The node from which a shoot reaches `target` at the least cost; the last if none may bear one.
    pub fn cheapest_bud(&self, target: DVec3) -> usize {
        let target = target.as_vec3a();
        let (mut best, mut least) = (self.nodes.len() - 1, f32::MAX);
        for (index, &(position, cost)) in self.buds.iter().enumerate() {
            let allowed = least - cost;
            let distance_squared = position.distance_squared(target);
            if allowed > 0.0 && distance_squared < allowed * allowed {
                (best, least) = (index, cost + distance_squared.sqrt());
            }
        }
        best
    }

    /// Adds one segment, and returns the node at its end.
    pub fn extend(&mut self, parent: usize, position: DVec3, style: &ShootStyle) -> usize {
        let from = self.nodes[parent];
        let segment = position - from.position;
        let transport = from.transport + segment.length() * style.branch_angle.to_radians().cos();
        self.nodes.push(Node {
            position,
            parent,
            direction: segment.normalize_or(from.direction),
            transport,
            load: 0.0,
            is_dead: false,
        });
        let cost = if position.z < style.floor {
            f32::MAX
        } else {
            transport as f32
        };
        self.buds.push((position.as_vec3a(), cost));
        self.nodes.len() - 1
    }

    /// Grows a curved, crooked shoot from `bud` to `target`, and returns the node at its tip.
    pub fn shoot(
        &mut self,
        bud: usize,
        target: DVec3,
        style: &ShootStyle,
        random: &mut Stream,
    ) -> usize {
        let Node {
            position: start,
            direction,
            ..
        } = self.nodes[bud];
        let (length, chord) = (
            start.distance(target),
            (target - start).normalize_or(direction),
        );
        // A node that has branched is less likely to do so again.
        self.buds[bud].1 += (0.5 * style.step + 0.04 * length) as f32;
        let lift = style.tropism * DVec3::Z;
        let first = (chord + 0.25 * direction - lift * if style.tropism > 0.0 { 0.6 } else { 1.2 })
            .normalize_or(chord);
        let last = (chord + lift).normalize_or(chord);
        let controls = [
            start,
            start + first * length / 3.0,
            target - last * length / 3.0,
            target,
        ];
        // The bends are drawn first, and as many for any length, so that a shoot keeps them as it grows.
        let bends: [DVec3; 7] = std::array::from_fn(|wave| {
            let amplitude = 0.11 * style.crookedness * length / (wave as f64 + 1.5).powf(0.85);
            any_direction(random).reject_from_normalized(chord) * amplitude
        });
        let segments = (length / style.step).round().clamp(1.0, MAX_SEGMENTS) as usize;
        let floor = style.floor.min(start.z);
        (1..=segments).fold(bud, |parent, segment| {
            let t = segment as f64 / segments as f64;
            let waves = bends
                .iter()
                .zip(1..segments)
                .map(|(bend, wave)| *bend * (PI * wave as f64 * t).sin());
            let kink = any_direction(random) * 0.3 * style.crookedness * length / segments as f64;
            let position = bezier(controls, t) + waves.sum::<DVec3>() + kink;
            self.extend(parent, position.with_z(position.z.max(floor)), style)
        })
    }
}

fn bezier([a, b, c, d]: [DVec3; 4], t: f64) -> DVec3 {
    let s = 1.0 - t;
    a * (s * s * s) + b * (3.0 * s * s * t) + c * (3.0 * s * t * t) + d * (t * t * t)
}
