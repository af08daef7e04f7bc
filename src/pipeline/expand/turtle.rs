//! The turtle state that flows down the graph, and the sets that track which inputs are read and
//! written.

use glam::{DAffine3, DMat3, DVec3};

use crate::nodes::{Placement, Variable};
use crate::scene::Paint;

/// A set of inputs that a substructure can depend on, besides its own nodes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct InputMask(u64);

impl InputMask {
    pub const NONE: InputMask = InputMask(0);
    /// The orientation relative to the vertical.
    pub const ATTITUDE: InputMask = InputMask(1 << Variable::COUNT);
    /// The world transform.
    pub const WORLD: InputMask = InputMask(2 << Variable::COUNT);
    /// The random key, which depends on the path from the root.
    pub const RANDOM_KEY: InputMask = InputMask(4 << Variable::COUNT);
    /// Something that can change during expansion, such as a global variable.
    pub const MUTABLE: InputMask = InputMask(8 << Variable::COUNT);
    /// The inputs that differ for every copy, and so rule out memoisation.
    pub const UNSHAREABLE: InputMask =
        InputMask(Self::WORLD.0 | Self::RANDOM_KEY.0 | Self::MUTABLE.0);

    pub const fn of(variable: Variable) -> InputMask {
        InputMask(1 << variable as u32)
    }

    pub const fn union(self, other: InputMask) -> InputMask {
        InputMask(self.0 | other.0)
    }

    pub fn without(self, other: InputMask) -> InputMask {
        InputMask(self.0 & !other.0)
    }

    pub fn intersects(self, other: InputMask) -> bool {
        self.0 & other.0 != 0
    }

    pub fn bits(self) -> u64 {
        self.0
    }

    /// The indices of the turtle variables in the set.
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
    /// The variables set since the substructure's start. Reading them creates no outside
    /// dependency.
    pub write_set: InputMask,
}

impl Default for Turtle {
    fn default() -> Self {
        Turtle {
            frame: DAffine3::IDENTITY,
            paint: Paint::INHERIT,
            variables: Variable::initial(),
            write_set: InputMask::NONE,
        }
    }
}

impl Turtle {
    /// Moves to a copy's place, and takes its variables.
    #[inline]
    pub fn enter(&mut self, placement: &Placement<'_>) {
        self.frame *= placement.transform;
        for &(variable, value) in placement.variables {
            self.set(variable, value);
        }
    }

    pub fn set(&mut self, variable: Variable, value: f64) {
        self.variables[variable as usize] = value;
        self.write_set = self.write_set.union(InputMask::of(variable));
    }

    /// Makes this point the start of a substructure.
    pub fn restart(&mut self) {
        (self.frame, self.paint, self.write_set) =
            (DAffine3::IDENTITY, Paint::INHERIT, InputMask::NONE);
    }

    /// Advances past a substructure whose own turtle ended as `exit`.
    pub fn apply_exit(&mut self, exit: &Turtle) {
        self.frame *= exit.frame;
        self.paint = self.paint.then(exit.paint);
        for index in exit.write_set.variables() {
            self.variables[index] = exit.variables[index];
        }
        self.write_set = self.write_set.union(exit.write_set);
    }
}

/// The canonical form of `axes`, up to a rotation about the vertical and a uniform scale. It is
/// rounded, so that equivalent axes give identical bits.
pub(super) fn attitude(axes: DMat3) -> DMat3 {
    const GRID: f64 = (1_u64 << 30) as f64;
    // Chosen so that no round angle falls on the threshold, where rounding errors would decide
    // which axis is picked.
    const CLEARLY_SLANTED: f64 = 0.37;
    let columns = [axes.x_axis, axes.y_axis, axes.z_axis];
    let size = (columns.map(DVec3::length_squared).iter().sum::<f64>() / 3.0).sqrt();
    let projections = columns.map(DVec3::truncate);
    let longest = projections
        .iter()
        .map(|projection| projection.length())
        .fold(0.0, f64::max);
    let Some(projection) = projections
        .into_iter()
        .find(|projection| projection.length() > CLEARLY_SLANTED * longest)
    else {
        return DMat3::IDENTITY;
    };
    let (cos, sin) = projection.normalize().into();
    let rotation = DMat3::from_cols(
        DVec3::new(cos, -sin, 0.0),
        DVec3::new(sin, cos, 0.0),
        DVec3::Z,
    );
    // Adding zero turns -0 into 0.
    let rounded = (rotation * axes / size)
        .to_cols_array()
        .map(|entry| (entry * GRID).round() / GRID + 0.0);
    DMat3::from_cols_array(&rounded)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn attitude_ignores_heading_and_size_but_not_tilt() {
        let tilted = DMat3::from_rotation_y(0.4) * DMat3::from_rotation_z(1.0);
        assert_eq!(
            attitude(DMat3::from_rotation_z(2.2) * tilted * 3.5),
            attitude(tilted)
        );
        assert!((attitude(tilted).z_axis.z - 0.4_f64.cos()).abs() < 1e-8);
        assert_eq!(attitude(DMat3::from_rotation_z(-0.7)), DMat3::IDENTITY);
    }
}
