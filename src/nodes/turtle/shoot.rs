//! `F` and its variants: the turtle commands that draw a cylinder and move along it.

use glam::DVec3;

use super::color::palette_binding;
use super::movement::forward;
use super::state::{DIAMETER, LENGTH};
use crate::base::error::Result;
use crate::nodes::framework::declaration::{Float, Int, finite, unsigned};
use crate::nodes::framework::geometry::unit::Unit;
use crate::nodes::shaders::{self, ShaderField};
use crate::nodes::shapes::extend_sweep_path;
use crate::nodes::{BuiltIn, Node, Stage, Variable, built_in};
use crate::scene::{MaterialBinding, Paint};

pub(super) const COMMANDS: &[&BuiltIn] = &[
    Shoot::BUILT_IN,
    F::BUILT_IN,
    F0::BUILT_IN,
    FAdd::BUILT_IN,
    FMul::BUILT_IN,
];

built_in! {
    /// The base of `F` and its kin, which draw a closed cylinder and move to its end.
    ///
    /// A shoot takes its own shader, or else its own colour, or else the turtle's. It uses up the
    /// one-shot values of the turtle's state.
    Shoot: Node {
        /// Its surface.
        shader: ShaderField;
    }
    methods: &shaders::setters::<{ Shoot::index("shader") }>(),
    enter: |shoot, stage| paint(shoot, -1, stage),
}

built_in! {
    /// Draws a cylinder along the turtle's head, and moves to its end.
    F: Shoot {
        /// How far it goes.
        length: Float = 1.0, unit "m";
        /// Its thickness; the turtle's if negative.
        diameter: Float = -1.0, unit "m";
        /// An index into the palette; the turtle's colour if negative.
        color: Int = -1;
    }
    example: "F(1, 0.2, 6) [RU(40) F(0.8, 0.1, 2)] RU(-20) F(1, 0.12, 2)",
    constructors: [(length), (length, diameter), (length, diameter, color)],
    enter: |f: F, stage| paint(*f, f.color(), stage),
    act: |f: F, stage| draw(f.length(), f.diameter(), stage),
}

built_in! {
    /// An `F` of the turtle's length.
    F0: Shoot {}
    act: |_, stage: &mut dyn Stage| draw(LENGTH.one_shot(stage), -1.0, stage),
}

built_in! {
    /// An `F` of the turtle's length plus `argument`.
    FAdd: Shoot {
        /// What is added.
        argument: Float = 0.0, unit "m";
    }
    constructors: [(argument)],
    act: |f: FAdd, stage: &mut dyn Stage| draw(LENGTH.one_shot(stage) + f.argument(), -1.0, stage),
}

built_in! {
    /// An `F` of the turtle's length times `argument`.
    FMul: Shoot {
        /// The factor.
        argument: Float = 1.0;
    }
    constructors: [(argument)],
    act: |f: FMul, stage: &mut dyn Stage| draw(LENGTH.one_shot(stage) * f.argument(), -1.0, stage),
}

fn paint(shoot: Shoot, color: i32, stage: &mut dyn Stage) -> Result<()> {
    let paint = if let Some(material) = shaders::material(shoot.shader(), stage)? {
        Paint::shader(material)
    } else {
        let color = if color < 0 {
            stage.get(Variable::LocalColor)
        } else {
            color.into()
        };
        let shapes = if color >= 0.0 {
            palette_binding(color as i32)
        } else {
            MaterialBinding::FromTurtle(None)
        };
        Paint {
            shapes,
            ..Paint::INHERIT
        }
    };
    stage.paint(paint);
    Ok(())
}

fn draw(length: f64, diameter: f64, stage: &mut dyn Stage) -> Result<()> {
    let length = finite(length, "length")?;
    let diameter = if finite(diameter, "diameter")? < 0.0 {
        DIAMETER.one_shot(stage)
    } else {
        diameter
    };
    let radius = unsigned(diameter, "diameter", stage)? / 2.0;
    if length != 0.0 {
        Unit::CYLINDER.draw_scaled(DVec3::new(radius, radius, length), stage)?;
    }
    for variable in [
        Variable::LocalLength,
        Variable::LocalDiameter,
        Variable::LocalTropism,
        Variable::LocalColor,
    ] {
        stage.set(variable, f64::NAN);
    }
    extend_sweep_path(length, stage);
    forward(length, stage)
}
