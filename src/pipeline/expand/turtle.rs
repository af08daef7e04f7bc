//! The state that flows down the graph, and the record of which parts of it were read.

use glam::{DAffine3, DMat3, DVec3};

use crate::nodes::Variable;
use crate::scene::Paint;

/// A set of things that a substructure can depend on, besides its own nodes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Inputs(u32);

impl Inputs {
    pub const NONE: Inputs = Inputs(0);
    /// Which way is up.
    pub const ATTITUDE: Inputs = Inputs(1 << Variable::COUNT);
    /// Where it stands.
    pub const WORLD: Inputs = Inputs(2 << Variable::COUNT);
    /// The random numbers of its place.
    pub const PLACE: Inputs = Inputs(4 << Variable::COUNT);
    /// Something that can change during expansion, such as a global variable.
    pub const MUTABLE: Inputs = Inputs(8 << Variable::COUNT);
    /// Those that differ for every copy.
    pub const UNIQUE: Inputs = Inputs(Self::WORLD.0 | Self::PLACE.0 | Self::MUTABLE.0);

    pub const fn of(variable: Variable) -> Inputs {
        Inputs(1 << variable as u32)
    }

    pub const fn with(self, other: Inputs) -> Inputs {
        Inputs(self.0 | other.0)
    }

    pub fn without(self, other: Inputs) -> Inputs {
        Inputs(self.0 & !other.0)
    }

    pub fn meets(self, other: Inputs) -> bool {
        self.0 & other.0 != 0
    }

    pub fn bits(self) -> u32 {
        self.0
    }

    /// The indices of the variables among them.
    pub fn variables(self) -> impl Iterator<Item = usize> {
        let mut rest = self.0 & (Self::ATTITUDE.0 - 1);
        std::iter::from_fn(move || {
            let index = (rest != 0).then(|| rest.trailing_zeros() as usize)?;
            rest &= rest - 1;
            Some(index)
        })
    }
}

/// The turtle, relative to the start of the substructure that is being expanded.
#[derive(Clone, Debug)]
pub(super) struct Turtle {
    pub frame: DAffine3,
    pub paint: Paint,
    pub variables: [f64; Variable::COUNT],
    /// The variables set since that start. Reading them depends on nothing outside.
    pub own: Inputs,
}

impl Default for Turtle {
    fn default() -> Self {
        Turtle {
            frame: DAffine3::IDENTITY,
            paint: Paint::INHERIT,
            variables: Variable::initial(),
            own: Inputs::NONE,
        }
    }
}

impl Turtle {
    pub fn set(&mut self, variable: Variable, value: f64) {
        self.variables[variable as usize] = value;
        self.own = self.own.with(Inputs::of(variable));
    }

    /// Makes this point the start of a substructure.
    pub fn restart(&mut self) {
        (self.frame, self.paint, self.own) = (DAffine3::IDENTITY, Paint::INHERIT, Inputs::NONE);
    }

    /// Passes through a substructure that left its own turtle as `exit`.
    pub fn follow(&mut self, exit: &Turtle) {
        self.frame *= exit.frame;
        self.paint = self.paint.then(exit.paint);
        for index in exit.own.variables() {
            self.variables[index] = exit.variables[index];
        }
        self.own = self.own.with(exit.own);
    }
}

/// One representative of all the axes that differ from these by a turn about the vertical and a
/// uniform scale. It is rounded, so that such axes give the very same bits.
pub(super) fn attitude(axes: DMat3) -> DMat3 {
    const GRID: f64 = (1_u64 << 30) as f64;
    // The thresholds lie away from the values that round angles give.
    const CLEARLY_SLANTED: f64 = 0.37;
    let columns = [axes.x_axis, axes.y_axis, axes.z_axis];
    let size = (columns.map(DVec3::length_squared).iter().sum::<f64>() / 3.0).sqrt();
    let shadows = columns.map(DVec3::truncate);
    let longest = shadows
        .iter()
        .map(|shadow| shadow.length())
        .fold(0.0, f64::max);
    let Some(shadow) = shadows
        .into_iter()
        .find(|shadow| shadow.length() > CLEARLY_SLANTED * longest)
    else {
        return DMat3::IDENTITY;
    };
    let (cos, sin) = shadow.normalize().into();
    let turn = DMat3::from_cols(
        DVec3::new(cos, -sin, 0.0),
        DVec3::new(sin, cos, 0.0),
        DVec3::Z,
    );
    // Adding zero turns -0 into 0.
    let rounded = (turn * axes / size)
        .to_cols_array()
        .map(|entry| (entry * GRID).round() / GRID + 0.0);
    DMat3::from_cols_array(&rounded)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn attitude_forgets_heading_and_size_but_not_tilt() {
        let tilted = DMat3::from_rotation_y(0.4) * DMat3::from_rotation_z(1.0);
        assert_eq!(
            attitude(DMat3::from_rotation_z(2.2) * tilted * 3.5),
            attitude(tilted)
        );
        assert!((attitude(tilted).z_axis.z - 0.4_f64.cos()).abs() < 1e-8);
        assert_eq!(attitude(DMat3::from_rotation_z(-0.7)), DMat3::IDENTITY);
    }
}
