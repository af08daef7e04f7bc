//! A stem's centre line: its trajectory, with bend, twist, random crookedness and tropisms applied.

use glam::{DAffine3, DMat3, DQuat, DVec2, DVec3};

use super::Stem;
use crate::base::error::Result;
use crate::base::random::Key;
use crate::nodes::Stage;
use crate::nodes::framework::geometry::spline::{Polyline, align_head};
use crate::nodes::framework::numeric::AttributeSampler;

/// More kinks than this would not be visible.
const MAX_KINKS: u64 = 1000;

/// The world's up direction in the turtle's frame. It is read lazily, since reading the turtle's
/// attitude makes fewer copies shareable.
#[derive(Default)]
pub(super) struct LazyUp(Option<DVec3>);

impl LazyUp {
    pub fn get(&mut self, stage: &mut dyn Stage) -> DVec3 {
        *self
            .0
            .get_or_insert_with(|| (stage.attitude().inverse() * DVec3::Z).normalize_or(DVec3::Z))
    }
}

/// The rotation that takes the unit vector `head` to the direction of `head + pull`.
pub(super) fn rotation_towards(head: DVec3, pull: DVec3) -> DQuat {
    DQuat::from_rotation_arc(head, (head + pull).normalize_or(head))
}

/// A stem's centre line, as frames at equal steps from base to tip.
pub(super) struct Spine {
    pub length: f64,
    /// At least two.
    frames: Vec<(DVec3, DQuat)>,
}

/// The attributes that curve a stem, as functions of `p`.
struct Bending {
    bend: AttributeSampler,
    twist: AttributeSampler,
    crookedness: AttributeSampler,
    gravitropism: AttributeSampler,
    phototropism: AttributeSampler,
    plagiotropism: AttributeSampler,
    kinks: u64,
    up: LazyUp,
    key: Option<Key>,
}

impl Spine {
    /// Follows `path`, or else the turtle's head, for `length` in at least `steps` steps.
    pub fn trace(
        stem: Stem,
        path: Option<&Polyline>,
        length: f64,
        steps: usize,
        stage: &mut dyn Stage,
    ) -> Result<Spine> {
        let mut bending = Bending::new(stem, stage)?;
        let steps = bending
            .steps(stage)?
            .max(steps)
            .max(path.map_or(0, |path| path.segment_count() / 4));
        let point =
            |p: f64| path.map_or(p * DVec3::Z, |path| path.point(p) / path.length()) * length;
        let tangent = |p: f64| path.map_or(DVec3::Z, |path| path.tangent(p));

        let mut position = point(0.0);
        let mut axes = DQuat::from_mat3(&align_head(DMat3::IDENTITY, tangent(0.0)));
        let mut frames = vec![(position, axes)];
        // The rotation accumulated so far, and the current random deviation from the course.
        let (mut total_rotation, mut last_deviation) = (DQuat::IDENTITY, DVec2::ZERO);
        let step_size = 1.0 / steps as f64;
        for step in 0..steps {
            if step % 4096 == 4095 {
                stage.job().checkpoint()?;
            }
            let [from, middle, to] = [0.0, 0.5, 1.0].map(|part| (step as f64 + part) * step_size);
            let deviation = bending.deviation(stem, to, stage)?;
            let roll = DQuat::from_rotation_z(
                bending.twist.along(middle, stage)?.to_radians() * step_size / 2.0,
            );
            let bend = bending.bend.along(middle, stage)?.to_radians() * step_size;
            let head = axes * DVec3::Z;
            let turn = DQuat::from_scaled_axis(
                axes * roll * (deviation - last_deviation + bend * DVec2::X).extend(0.0),
            );
            let pull = bending.pull(head, middle, stage)? * step_size;
            let turn = rotation_towards(head, pull.clamp_length_max(0.9)) * turn;

            position +=
                DQuat::IDENTITY.lerp(turn, 0.5) * total_rotation * (point(to) - point(from));
            (total_rotation, last_deviation) = ((turn * total_rotation).normalize(), deviation);
            axes = (turn * axes * roll * roll).normalize();
            if path.is_some() {
                let head = axes * DVec3::Z;
                axes = rotation_towards(head, total_rotation * tangent(to) - head) * axes;
            }
            frames.push((position, axes));
        }
        Ok(Spine { length, frames })
    }

    pub fn steps(&self) -> usize {
        self.frames.len() - 1
    }

    /// The frame at `p`, from 0 at the base to 1 at the tip.
    pub fn frame(&self, p: f64) -> DAffine3 {
        let scaled = p.clamp(0.0, 1.0) * self.steps() as f64;
        let step = (scaled as usize).min(self.steps() - 1);
        let ((from, from_axes), (to, to_axes)) = (self.frames[step], self.frames[step + 1]);
        let t = scaled - step as f64;
        DAffine3::from_rotation_translation(from_axes.lerp(to_axes, t), from.lerp(to, t))
    }
}

impl Bending {
    fn new(stem: Stem, stage: &mut dyn Stage) -> Result<Bending> {
        Ok(Bending {
            bend: stem.bend().sampler(stage)?,
            twist: stem.twist().sampler(stage)?,
            crookedness: stem.crookedness().sampler(stage)?,
            gravitropism: stem.gravitropism().sampler(stage)?,
            phototropism: stem.phototropism().sampler(stage)?,
            plagiotropism: stem.plagiotropism().sampler(stage)?,
            kinks: stem.kinks().count(stage)?.clamp(1, MAX_KINKS),
            up: LazyUp::default(),
            key: None,
        })
    }

    /// Enough steps to resolve the kinks, and to turn by about 8° in each step.
    fn steps(&self, stage: &mut dyn Stage) -> Result<usize> {
        let mut steps = 0.0_f64;
        for p in [0.0, 0.5, 1.0] {
            let degrees = self
                .bend
                .along(p, stage)?
                .hypot(self.twist.along(p, stage)?);
            steps = steps.max(degrees / 8.0);
            if self.crookedness.along(p, stage)? != 0.0 {
                steps = steps.max(3.0 * self.kinks as f64);
            }
        }
        Ok(steps.min(4.0 * MAX_KINKS as f64) as usize)
    }

    /// The pull of the tropisms on `head`.
    fn pull(&mut self, head: DVec3, p: f64, stage: &mut dyn Stage) -> Result<DVec3> {
        let lift = self.phototropism.along(p, stage)? - self.gravitropism.along(p, stage)?;
        let levelling = self.plagiotropism.along(p, stage)?;
        if lift == 0.0 && levelling == 0.0 {
            return Ok(DVec3::ZERO);
        }
        let up = self.up.get(stage);
        Ok(up * (lift - levelling * head.dot(up)))
    }

    /// The angles about x and y, in radians, by which the stem deviates from its course at `p`.
    /// They do not accumulate along the stem, so a crooked stem keeps its overall direction.
    fn deviation(&mut self, stem: Stem, p: f64, stage: &mut dyn Stage) -> Result<DVec2> {
        let amount = self.crookedness.along(p, stage)?.to_radians();
        if amount == 0.0 {
            return Ok(DVec2::ZERO);
        }
        let key = *self.key.get_or_insert_with(|| stem.key(stage));
        let kinks = self.kinks as f64;
        let noise = 0.8 * kink_noise(key.child(0), p * kinks)
            + 0.6 * kink_noise(key.child(1), p * kinks / 2.7);
        Ok(amount * noise)
    }
}

/// 2D value noise that starts at zero and takes a new value, of about unit length, at each integer
/// `position`. The value changes quickly and then holds, as a shoot runs straight between the buds
/// at which it turns.
fn kink_noise(key: Key, position: f64) -> DVec2 {
    let value = |index: u64| {
        let mut stream = key.child(index).stream();
        1.25 * DVec2::new(stream.between(-1.0, 1.0), stream.between(-1.0, 1.0))
    };
    let index = position as u64;
    let from = if index == 0 {
        DVec2::ZERO
    } else {
        value(index)
    };
    let start = 0.4 * key.child(!index).unit();
    let t = ((position.fract() - start) / 0.6).clamp(0.0, 1.0);
    from.lerp(value(index + 1), t * t * (3.0 - 2.0 * t))
}
