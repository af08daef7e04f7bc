//! The components that draw a stem and bear copies on it: `Horn` and `Tree`.

mod horn;
mod skin;
mod spine;
#[cfg(test)]
mod tests;
mod tree;

use crate::base::random::Key;
use crate::nodes::framework::component::Component;
use crate::nodes::framework::declaration::{Floats, Int};
use crate::nodes::{Magnitude, Numeric, Stage, built_in};
pub(crate) use horn::Horn;
pub(super) use skin::sides_for;
pub(crate) use tree::Tree;

built_in! {
    /// The base of `Horn` and `Tree`: a smooth tube along a curve.
    ///
    /// On the attributes marked "along it", a curve runs smoothly from the base to the tip, and so
    /// does a formula's `p`. What follows a stem starts at its tip.
    Stem as "TubeComponent": Component {
        /// x, y and z of points that it runs through, in place of a straight line.
        trajectory: Floats, unit "m";
        /// Along it: how far it turns over its whole length, away from its upper side, as `RL` does.
        bend: Numeric = 0.0, unit "degrees";
        /// Along it: how far it rolls over its whole length. With `bend` that makes a helix.
        twist: Numeric = 0.0, unit "degrees";
        /// Along it: how far it strays at random from its course. 5 is slight and 25 gnarled.
        crookedness: Numeric = 0.0, unit "degrees";
        /// How often `crookedness` changes its direction.
        kinks: Magnitude = 6;
        /// Along it: how strongly it bends down. At 1 a level stem ends 50° down.
        gravitropism: Numeric = 0.0;
        /// Along it: how strongly it bends up, towards the sky.
        phototropism: Numeric = 0.0;
        /// Along it: how strongly it bends towards the level.
        plagiotropism: Numeric = 0.0;
        /// Its cross-section: factors on the radius, evenly spaced round it.
        profile: Floats;
        /// How much wider it is at its very base, as a share of its radius.
        flare: Magnitude = 0.0;
        /// How many buttresses the flare gathers into.
        roots: Magnitude = 0;
        /// How far it carries on below its base, so that it meets sloping ground.
        sink: Magnitude = 0.0, unit "m";
        /// The faces round it. By default they follow its thickness.
        sides: Magnitude;
        /// Multiplies the default number of faces, round it and along it.
        detail: Magnitude = 1.0;
        /// The width and height that its texture covers. By default it wraps round once, and
        /// shrinks as the stem tapers.
        texture_size: Magnitude, unit "m";
        /// Fixes its random numbers, so that all its copies are alike and are shared.
        seed: Int = -1;
    }
}

impl Stem<'_> {
    /// The stem's random key: its `seed`, or the node's own key if the seed is negative.
    fn key(self, stage: &mut dyn Stage) -> Key {
        match u64::try_from(self.seed()) {
            Ok(seed) => Key(seed),
            Err(_) => stage.key(),
        }
    }
}
