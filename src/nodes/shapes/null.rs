//! `Null` and `ShadedNull`, the base types that give a shape its own transform and shader.

use glam::{DAffine3, DMat3, DVec3};

use crate::base::error::{Error, Result};
use crate::nodes::framework::declaration::{finite, typed};
use crate::nodes::shaders::{self, ShaderField};
use crate::nodes::{Node, Stage, built_in};
use crate::scene::Paint;
use crate::xl::declare::BuiltInMethod;
use crate::xl::value::Value;

typed!(Transform = "Object");

built_in! {
    /// A node with a transform of its own, which also moves what follows it.
    ///
    /// It has one transform: each setter replaces what an earlier one set.
    Null: Node {
        /// A vector for a shift, or a 3 × 3, 3 × 4 or 4 × 4 matrix, row by row.
        transform: Transform;
    }
    methods: &[
        BuiltInMethod { signature: "Null(double, double, double)", help: "A shift.", run: shift },
        BuiltInMethod { signature: "void setTransform(double, double, double)", help: "Makes it a shift.", run: shift },
        BuiltInMethod { signature: "void setTranslation(double, double, double)", help: "Makes it a shift.", run: shift },
        BuiltInMethod { signature: "void setScale(double)", help: "Makes it a scale.", run: scale },
        BuiltInMethod { signature: "void setScale(double, double, double)", help: "Makes it a scale along each axis.", run: scale },
        BuiltInMethod {
            signature: "void setRotation(double, double, double)",
            help: "Makes it a turn about the fixed axes x, y and z, in that order, in radians.",
            run: rotate,
        },
    ],
    enter: apply_transform,
}

built_in! {
    /// The base of the shapes. Its shader also covers the shapes that follow and have none.
    ShadedNull: Null {
        /// Its surface. Without one it inherits that of the nodes before it, or is grey.
        shader: ShaderField;
    }
    methods: &shaders::setters::<{ ShadedNull::index("shader") }>(),
    enter: apply_shader,
}

/// A vector from three arguments, or from one argument repeated.
fn vector(arguments: &[Value]) -> DVec3 {
    let component = |axis: usize| {
        arguments[axis % arguments.len()]
            .number()
            .unwrap_or(f64::NAN)
    };
    DVec3::new(component(0), component(1), component(2))
}

fn set(fields: &mut [Value], numbers: &[f64]) -> Result<Value> {
    let numbers = numbers.iter().copied().map(Value::Double);
    fields[const { Null::index("transform") }] = Value::array(numbers.collect());
    Ok(Value::Null)
}

fn shift(fields: &mut [Value], arguments: &[Value]) -> Result<Value> {
    set(fields, &vector(arguments).to_array())
}

fn scale(fields: &mut [Value], arguments: &[Value]) -> Result<Value> {
    set(
        fields,
        &DMat3::from_diagonal(vector(arguments)).to_cols_array(),
    )
}

fn rotate(fields: &mut [Value], arguments: &[Value]) -> Result<Value> {
    let angles = vector(arguments);
    let rotation = DMat3::from_rotation_z(angles.z)
        * DMat3::from_rotation_y(angles.y)
        * DMat3::from_rotation_x(angles.x);
    set(fields, &rotation.transpose().to_cols_array())
}

fn apply_transform(node: Null, stage: &mut dyn Stage) -> Result<()> {
    if matches!(node.transform(), Value::Null) {
        return Ok(());
    }
    let numbers = node.transform().numbers().unwrap_or_default();
    for &number in &numbers {
        finite(number, "transform")?;
    }
    stage.advance(match numbers.len() {
        3 => DAffine3::from_translation(DVec3::from_slice(&numbers)),
        9 => DAffine3::from_mat3(DMat3::from_cols_slice(&numbers).transpose()),
        12 | 16 => {
            // The numbers are rows of four, and glam takes columns of three.
            DAffine3::from_cols_array(&std::array::from_fn(|at| numbers[at % 3 * 4 + at / 3]))
        }
        _ => {
            return Err(
                Error::new("this node's transform is neither a vector nor a matrix")
                    .hint("write setTransform(x, y, z), or pass a Vector3d or a Matrix4d"),
            );
        }
    });
    Ok(())
}

fn apply_shader(node: ShadedNull, stage: &mut dyn Stage) -> Result<()> {
    if let Some(material) = shaders::material(node.shader(), stage)? {
        stage.paint(Paint::shader(material));
    }
    apply_transform(*node, stage)
}
