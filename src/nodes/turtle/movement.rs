//! The turtle commands that move or scale without drawing.

use glam::{DAffine3, DVec3};

use crate::base::error::Result;
use crate::nodes::framework::declaration::{Float, finite, finite_vector};
use crate::nodes::{BuiltIn, Node, Stage, Variable, built_in};
use crate::xl::declare::BuiltInMethod;
use crate::xl::value::Value;

pub(super) const COMMANDS: &[&BuiltIn] = &[
    M::BUILT_IN,
    M0::BUILT_IN,
    MRel::BUILT_IN,
    Translate::BUILT_IN,
    Scale::BUILT_IN,
];

built_in! {
    /// Moves along the turtle's head.
    M: Node {
        /// How far it goes.
        length: Float = 1.0, unit "m";
    }
    constructors: [(length)],
    act: |m: M, stage| forward(m.length(), stage),
}

built_in! {
    /// Moves by the turtle's lasting length.
    M0: Node {}
    act: |_, stage: &mut dyn Stage| forward(stage.get(Variable::Length), stage),
}

built_in! {
    /// Moves back to a place on a shoot of the turtle's lasting length that ends here.
    MRel: Node {
        /// The place: 0 is the shoot's base and 1 its end.
        argument: Float = 1.0;
    }
    constructors: [(argument)],
    act: |m: MRel, stage: &mut dyn Stage| forward(stage.get(Variable::Length) * (m.argument() - 1.0), stage),
}

built_in! {
    /// Shifts the turtle along its own axes.
    Translate: Node {
        /// The shift to the left.
        translate_x: Float = 0.0, unit "m";
        /// The shift up.
        translate_y: Float = 0.0, unit "m";
        /// The shift ahead.
        translate_z: Float = 0.0, unit "m";
    }
    constructors: [(translate_x, translate_y, translate_z)],
    act: translate,
}

built_in! {
    /// Scales all that follows. Unequal factors followed by a turn make a shear.
    Scale: Node {
        /// The factor along x.
        scale_x: Float = 1.0;
        /// The factor along y.
        scale_y: Float = 1.0;
        /// The factor along the head.
        scale_z: Float = 1.0;
    }
    constructors: [(scale_x, scale_y, scale_z)],
    methods: &[
        BuiltInMethod { signature: "Scale(float)", help: "One factor for all axes.", run: set_scale },
        BuiltInMethod { signature: "void setScale(float)", help: "Sets all three factors.", run: set_scale },
    ],
    act: scale,
}

#[inline]
pub(crate) fn forward(length: f64, stage: &mut dyn Stage) -> Result<()> {
    let shift = DVec3::new(0.0, 0.0, finite(length, "length")?);
    stage.advance(DAffine3::from_translation(shift));
    Ok(())
}

fn translate(node: Translate, stage: &mut dyn Stage) -> Result<()> {
    let shift = [node.translate_x(), node.translate_y(), node.translate_z()];
    stage.advance(DAffine3::from_translation(finite_vector(
        shift,
        "Translate",
    )?));
    Ok(())
}

fn set_scale(fields: &mut [Value], arguments: &[Value]) -> Result<Value> {
    const FIRST: usize = Scale::index("scale_x");
    fields[FIRST..FIRST + 3].fill(arguments[0].clone());
    Ok(Value::Null)
}

fn scale(node: Scale, stage: &mut dyn Stage) -> Result<()> {
    let factors = [node.scale_x(), node.scale_y(), node.scale_z()];
    stage.advance(DAffine3::from_scale(finite_vector(factors, "Scale")?));
    Ok(())
}
