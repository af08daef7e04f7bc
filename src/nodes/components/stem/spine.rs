//! The curve that a stem follows: its trajectory, bent, twisted, made crooked and drawn by gravity.

use glam::{DAffine3, DMat3, DQuat, DVec2, DVec3};

use super::Stem;
use crate::base::error::Result;
use crate::base::random::Key;
use crate::nodes::Stage;
use crate::nodes::framework::geometry::spline::{Path, turn_to};
use crate::nodes::framework::numeric::Series;

/// More than this cannot be seen.
const MOST_KINKS: u64 = 1000;

/// The direction of the sky in the turtle's frame, which is read only if it is needed.
#[derive(Default)]
pub(super) struct Zenith(Option<DVec3>);

impl Zenith {
    pub fn get(&mut self, stage: &mut dyn Stage) -> DVec3 {
        *self
            .0
            .get_or_insert_with(|| (stage.attitude().inverse() * DVec3::Z).normalize_or(DVec3::Z))
    }
}

/// The turn that takes the unit vector `head` to the direction of `head + pull`.
pub(super) fn pulled(head: DVec3, pull: DVec3) -> DQuat {
    DQuat::from_rotation_arc(head, (head + pull).normalize_or(head))
}

/// Frames at equal steps from base to tip.
pub(super) struct Spine {
    pub length: f64,
    /// At least two.
    frames: Vec<(DVec3, DQuat)>,
}

/// What turns a stem, for each unit of `p`.
struct Forces {
    bend: Series,
    twist: Series,
    crookedness: Series,
    gravitropism: Series,
    phototropism: Series,
    plagiotropism: Series,
    kinks: u64,
    zenith: Zenith,
    key: Option<Key>,
}

impl Spine {
    /// Follows `path`, or else the turtle's head, for `length` in at least `steps` steps.
    pub fn trace(
        stem: Stem,
        path: Option<&Path>,
        length: f64,
        steps: usize,
        stage: &mut dyn Stage,
    ) -> Result<Spine> {
        let mut forces = Forces::new(stem, stage)?;
        let steps = forces
            .steps(stage)?
            .max(steps)
            .max(path.map_or(0, |path| path.pieces() / 4));
        let point =
            |p: f64| path.map_or(p * DVec3::Z, |path| path.point(p) / path.length()) * length;
        let tangent = |p: f64| path.map_or(DVec3::Z, |path| path.tangent(p));

        let mut position = point(0.0);
        let mut axes = DQuat::from_mat3(&turn_to(DMat3::IDENTITY, tangent(0.0)));
        let mut frames = vec![(position, axes)];
        // All that the forces have turned it so far, and how far it now strays.
        let (mut turned, mut strayed) = (DQuat::IDENTITY, DVec2::ZERO);
        let share = 1.0 / steps as f64;
        for step in 0..steps {
            if step % 4096 == 4095 {
                stage.job().checkpoint()?;
            }
            let [from, middle, to] = [0.0, 0.5, 1.0].map(|part| (step as f64 + part) * share);
            let stray = forces.stray(stem, to, stage)?;
            let roll = DQuat::from_rotation_z(
                forces.twist.along(middle, stage)?.to_radians() * share / 2.0,
            );
            let bend = forces.bend.along(middle, stage)?.to_radians() * share;
            let head = axes * DVec3::Z;
            let turn = DQuat::from_scaled_axis(
                axes * roll * (stray - strayed + bend * DVec2::X).extend(0.0),
            );
            let pull = forces.pull(head, middle, stage)? * share;
            let turn = pulled(head, pull.clamp_length_max(0.9)) * turn;

            position += DQuat::IDENTITY.lerp(turn, 0.5) * turned * (point(to) - point(from));
            (turned, strayed) = ((turn * turned).normalize(), stray);
            axes = (turn * axes * roll * roll).normalize();
            if path.is_some() {
                let head = axes * DVec3::Z;
                axes = pulled(head, turned * tangent(to) - head) * axes;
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
        let place = p.clamp(0.0, 1.0) * self.steps() as f64;
        let step = (place as usize).min(self.steps() - 1);
        let ((from, from_axes), (to, to_axes)) = (self.frames[step], self.frames[step + 1]);
        let within = place - step as f64;
        DAffine3::from_rotation_translation(from_axes.lerp(to_axes, within), from.lerp(to, within))
    }
}

impl Forces {
    fn new(stem: Stem, stage: &mut dyn Stage) -> Result<Forces> {
        Ok(Forces {
            bend: stem.bend().series(stage)?,
            twist: stem.twist().series(stage)?,
            crookedness: stem.crookedness().series(stage)?,
            gravitropism: stem.gravitropism().series(stage)?,
            phototropism: stem.phototropism().series(stage)?,
            plagiotropism: stem.plagiotropism().series(stage)?,
            kinks: stem.kinks().count(stage)?.clamp(1, MOST_KINKS),
            zenith: Zenith::default(),
            key: None,
        })
    }

    /// Enough steps for its kinks, and for about 8° of turning in each.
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
        Ok(steps.min(4.0 * MOST_KINKS as f64) as usize)
    }

    /// The pull of the tropisms on `head`.
    fn pull(&mut self, head: DVec3, p: f64, stage: &mut dyn Stage) -> Result<DVec3> {
        let lift = self.phototropism.along(p, stage)? - self.gravitropism.along(p, stage)?;
        let levelling = self.plagiotropism.along(p, stage)?;
        if lift == 0.0 && levelling == 0.0 {
            return Ok(DVec3::ZERO);
        }
        let up = self.zenith.get(stage);
        Ok(up * (lift - levelling * head.dot(up)))
    }

    /// The angles about x and y, in radians, by which it is off its course at `p`. They do not
    /// add up along the stem, so a crooked stem still gets where it was going.
    fn stray(&mut self, stem: Stem, p: f64, stage: &mut dyn Stage) -> Result<DVec2> {
        let amount = self.crookedness.along(p, stage)?.to_radians();
        if amount == 0.0 {
            return Ok(DVec2::ZERO);
        }
        let key = *self.key.get_or_insert_with(|| stem.key(stage));
        let kinks = self.kinks as f64;
        let noise =
            0.8 * wander(key.child(0), p * kinks) + 0.6 * wander(key.child(1), p * kinks / 2.7);
        Ok(amount * noise)
    }
}

/// Noise that starts at zero and takes a new value, of about unit length, at each whole `place`.
/// It changes briskly and then holds, as a shoot does between the buds that turned it.
fn wander(key: Key, place: f64) -> DVec2 {
    let value = |index: u64| {
        let mut stream = key.child(index).stream();
        1.25 * DVec2::new(stream.between(-1.0, 1.0), stream.between(-1.0, 1.0))
    };
    let index = place as u64;
    let from = if index == 0 {
        DVec2::ZERO
    } else {
        value(index)
    };
    let start = 0.4 * key.child(!index).unit();
    let t = ((place.fract() - start) / 0.6).clamp(0.0, 1.0);
    from.lerp(value(index + 1), t * t * (3.0 - 2.0 * t))
}
