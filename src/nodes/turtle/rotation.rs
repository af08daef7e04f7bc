//! The turtle commands that rotate about the turtle's own axes, by the right-hand rule.

use glam::{DAffine3, DMat3};

use crate::base::error::Result;
use crate::nodes::framework::declaration::{Float, finite, finite_vector};
use crate::nodes::{BuiltIn, Node, Stage, built_in};

macro_rules! rotations {
    ($($(#[doc = $help:expr])* $name:ident as $shown:literal: $turn:expr;)*) => {
        $(built_in! {
            $(#[doc = $help])*
            $name as $shown: Rotation {}
            constructors: [(angle)],
            act: |node: $name, stage: &mut dyn Stage| {
                stage.advance($turn(finite(node.angle(), "angle")?.to_radians()));
                Ok(())
            },
        })*

        pub(super) const COMMANDS: &[&BuiltIn] =
            &[Rotation::BUILT_IN, $($name::BUILT_IN,)* Rotate::BUILT_IN];
    };
}

built_in! {
    /// The base of the turns about one axis.
    Rotation: Node {
        /// How far it turns, by the right-hand rule.
        angle: Float = 0.0, unit "degrees";
    }
}

rotations! {
    /// Turns about the turtle's x axis, its left.
    Pitch as "RL": DAffine3::from_rotation_x;
    /// Turns about the turtle's y axis, its up.
    Yaw as "RU": DAffine3::from_rotation_y;
    /// Rolls about the turtle's z axis, its head.
    Roll as "RH": DAffine3::from_rotation_z;
    /// The same as `RU`.
    Plus as "Plus": DAffine3::from_rotation_y;
    /// `RU` the other way.
    Minus as "Minus": |angle: f64| DAffine3::from_rotation_y(-angle);
}

built_in! {
    /// The same as `RL(angleX) RU(angleY) RH(angleZ)`.
    Rotate: Node {
        /// The turn about x.
        angle_x: Float = 0.0, unit "degrees";
        /// The turn about y.
        angle_y: Float = 0.0, unit "degrees";
        /// The turn about the head.
        angle_z: Float = 0.0, unit "degrees";
    }
    constructors: [(angle_x, angle_y, angle_z)],
    act: rotate,
}

fn rotate(node: Rotate, stage: &mut dyn Stage) -> Result<()> {
    let angles = [node.angle_x(), node.angle_y(), node.angle_z()];
    let angles = finite_vector(angles, "Rotate")?.map(f64::to_radians);
    let rotation = DMat3::from_rotation_x(angles.x)
        * DMat3::from_rotation_y(angles.y)
        * DMat3::from_rotation_z(angles.z);
    stage.advance(DAffine3::from_mat3(rotation));
    Ok(())
}
