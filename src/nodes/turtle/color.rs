//! The turtle commands that set the colour: `P`, `Pl` and `P0`.

use crate::base::error::Result;
use crate::nodes::framework::declaration::{Bool, Float, Int, finite};
use crate::nodes::shaders::{self, ShaderField};
use crate::nodes::{BuiltIn, Node, Stage, Variable, built_in};
use crate::scene::{MaterialBinding, MaterialId, Paint, Srgb, Surface};
use crate::xl::declare::BuiltInMethod;
use crate::xl::value::Value;

pub(super) const COMMANDS: &[&BuiltIn] = &[P::BUILT_IN, Pl::BUILT_IN, P0::BUILT_IN];

/// The sixteen EGA colours.
const PALETTE: [u32; 16] = [
    0x000000, 0x0000aa, 0x00aa00, 0x00aaaa, 0xaa0000, 0xaa00aa, 0xaa5500, 0xaaaaaa, 0x555555,
    0x5555ff, 0x55ff55, 0x55ffff, 0xff5555, 0xff55ff, 0xffff55, 0xffffff,
];
const YELLOW: i32 = 14;

built_in! {
    /// Colours the shoots and shapes that follow.
    ///
    /// The palette is: 0 black, 1 blue, 2 green, 3 cyan, 4 red, 5 magenta, 6 brown, 7 light grey,
    /// and 8 to 15 the same but brighter, with 14 yellow and 15 white.
    P: Node {
        /// An index into the palette, or any other number as 0xRRGGBB.
        color: Int = 14;
        /// A shader, in place of the colour.
        shader: ShaderField;
        /// Whether shapes keep the colour that they had.
        shoots_only: Bool = false;
    }
    example: "RU(90) D(0.8) for (int c: 0:15) (P(c) F(0.25))",
    constructors: [(color)],
    methods: &[
        BuiltInMethod { signature: "P(Shader)", help: "Sets `shader`.", run: shaders::set::<{ P::index("shader") }> },
        BuiltInMethod { signature: "P(double)", help: "A colour of the palette, for shoots only.", run: for_shoots },
    ],
    enter: paint,
}

built_in! {
    /// Colours the next shoot only.
    Pl: Node {
        /// An index into the palette.
        argument: Float = 14.0;
    }
    constructors: [(argument)],
    act: |node: Pl, stage: &mut dyn Stage| {
        stage.set(Variable::LocalColor, finite(node.argument(), "argument")?);
        Ok(())
    },
}

built_in! {
    /// Makes the shoots that follow yellow, as they were at the start.
    P0: Node {}
    act: |_, stage| set_paint(Paint { turtle: palette_binding(YELLOW), ..Paint::INHERIT }, stage),
}

/// The default material in the colour 0xRRGGBB.
fn rgb_binding(rgb: u32) -> MaterialBinding {
    MaterialBinding::Explicit(Surface {
        material: MaterialId::DEFAULT,
        color: Some(Srgb::from_hex(rgb)),
    })
}

/// The default material in a palette colour. The index wraps round.
pub(super) fn palette_binding(index: i32) -> MaterialBinding {
    rgb_binding(PALETTE[index.rem_euclid(16) as usize])
}

fn for_shoots(fields: &mut [Value], arguments: &[Value]) -> Result<Value> {
    let index = arguments[0].number().unwrap_or_default() as i32;
    fields[P::index("color")] = Value::Int(index.rem_euclid(16));
    fields[P::index("shoots_only")] = Value::Bool(true);
    Ok(Value::Null)
}

fn paint(node: P, stage: &mut dyn Stage) -> Result<()> {
    let turtle = match (shaders::material(node.shader(), stage)?, node.color()) {
        (Some(material), _) => Paint::material(material).turtle,
        (None, index @ 0..16) => palette_binding(index),
        (None, rgb) => rgb_binding(rgb as u32),
    };
    let shapes = if node.shoots_only() {
        Paint::INHERIT.shapes
    } else {
        turtle
    };
    set_paint(Paint { shapes, turtle }, stage)
}

fn set_paint(paint: Paint, stage: &mut dyn Stage) -> Result<()> {
    stage.paint(paint);
    stage.set(Variable::LocalColor, f64::NAN);
    Ok(())
}
