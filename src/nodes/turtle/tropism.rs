//! Tropisms: the turtle commands that turn the head towards a direction, a point or a node.

use std::f64::consts::PI;

use glam::{DAffine3, DMat3, DQuat, DVec3};

use super::state::TROPISM;
use crate::base::error::{Error, Result};
use crate::nodes::framework::declaration::{Float, finite, finite_vector, typed};
use crate::nodes::{BuiltIn, Node, Stage, built_in};
use crate::xl::value::Value;

pub(super) const COMMANDS: &[&BuiltIn] = &[
    Gravitropism::BUILT_IN,
    StateGravitropism::BUILT_IN,
    Plumb::BUILT_IN,
    Directional::BUILT_IN,
    Orthogonal::BUILT_IN,
    Positional::BUILT_IN,
    Nodal::BUILT_IN,
    Level::BUILT_IN,
];

/// The turtle's head, as a unit vector, counts as vertical if the square of its z is above this.
const VERTICAL_Z_SQUARED: f64 = 0.99999;

typed!(Vector = "Object");
typed!(NodeField = "Node");

built_in! {
    /// Bends the head down: it becomes the direction of head − `argument` × up.
    Gravitropism as "RV": Node {
        /// The strength; negative bends up.
        argument: Float = 0.0;
    }
    example: "D(0.06) RU(20) for (1:12) (F(0.3) RV(0.35))",
    constructors: [(argument)],
    act: |node: Gravitropism, stage| sag(finite(node.argument(), "argument")?, stage),
}

built_in! {
    /// `RV` with the strength that `V` set.
    StateGravitropism as "RV0": Node {}
    act: |_, stage: &mut dyn Stage| sag(TROPISM.one_shot(stage), stage),
}

built_in! {
    /// Points the head straight down.
    Plumb as "RG": Node {}
    act: |_, stage| sag(1e15, stage),
}

built_in! {
    /// Turns the head towards a direction, by `strength` × |head × `direction`| radians.
    Directional as "RD": Node {
        /// A vector in the scene's axes. Its length counts.
        direction: Vector;
        /// How strongly it turns.
        strength: Float = 0.0;
    }
    constructors: [(direction, strength)],
    act: towards_direction,
}

built_in! {
    /// Turns the head towards the plane across a direction, by `strength` × (head · `direction`)
    /// radians.
    Orthogonal as "RO": Node {
        /// A vector in the scene's axes. Its length counts.
        direction: Vector;
        /// How strongly it turns.
        strength: Float = 0.0;
    }
    constructors: [(direction, strength)],
    act: across_direction,
}

built_in! {
    /// `RD` with the unit vector towards a point.
    Positional as "RP": Node {
        /// A point in the scene.
        target: Vector;
        /// How strongly it turns.
        strength: Float = 0.0;
    }
    constructors: [(target, strength)],
    act: |node: Positional, stage| towards_point(vector(node.target(), "target")?, node.strength(), stage),
}

built_in! {
    /// `RD` with the unit vector towards a node.
    Nodal as "RN": Node {
        /// A node of the graph.
        target: NodeField;
        /// How strongly it turns.
        strength: Float = 0.0;
    }
    constructors: [(target, strength)],
    act: towards_node,
}

built_in! {
    /// Rolls about the head until the turtle's y axis points as far up as it can.
    Level as "AdjustLU": Node {}
    act: level,
}

fn vector(value: &Value, name: &str) -> Result<DVec3> {
    match value.numbers().as_deref() {
        Some(&[x, y, z]) => finite_vector([x, y, z], name),
        _ => Err(Error::new(format!("`{name}` must be a vector"))
            .hint("write it as new Vector3d(0, 0, 1)")),
    }
}

/// Rotates the turtle along the shortest arc so that it points along `head`. `axes` are the
/// turtle's current axes, in the same space as `head`.
fn aim(axes: DMat3, head: DVec3, stage: &mut dyn Stage) {
    // A singular frame has no inverse, so no such rotation exists.
    if let Some(head) = (axes.inverse() * head).try_normalize() {
        let rotation = DQuat::from_rotation_arc(DVec3::Z, head);
        stage.advance(DAffine3::from_quat(rotation));
    }
}

/// Gravitropism: turns the head to the direction of head − `strength` × up. A vertical head is
/// either left alone or flipped over.
fn sag(strength: f64, stage: &mut dyn Stage) -> Result<()> {
    if strength == 0.0 {
        return Ok(());
    }
    let axes = stage.attitude();
    let head = axes.z_axis.normalize_or_zero();
    if head.z * head.z <= VERTICAL_Z_SQUARED {
        aim(axes, head - strength * DVec3::Z, stage);
    } else if head.z * (head.z - strength) < 0.0 {
        let east = stage.world().matrix3.inverse() * DVec3::X;
        stage.advance(DAffine3::from_axis_angle(east.normalize_or(DVec3::X), PI));
    }
    Ok(())
}

/// Rotates the head about head × `direction` by `angle(head)` radians.
fn rotate_head(direction: DVec3, angle: impl Fn(DVec3) -> f64, stage: &mut dyn Stage) {
    let is_vertical = direction.x == 0.0 && direction.y == 0.0;
    let axes = if is_vertical {
        stage.attitude()
    } else {
        stage.world().matrix3
    };
    let head = axes.z_axis.normalize_or_zero();
    let axis = head.cross(direction);
    // If the head is parallel to `direction`, their cross product is only rounding noise.
    if axis.length() > 1e-9 * direction.length() {
        aim(
            axes,
            DQuat::from_axis_angle(axis.normalize(), angle(head)) * head,
            stage,
        );
    }
}

fn towards(direction: DVec3, strength: f64, stage: &mut dyn Stage) -> Result<()> {
    let strength = finite(strength, "strength")?;
    rotate_head(
        direction,
        |head| strength * head.cross(direction).length(),
        stage,
    );
    Ok(())
}

fn towards_direction(node: Directional, stage: &mut dyn Stage) -> Result<()> {
    towards(
        vector(node.direction(), "direction")?,
        node.strength(),
        stage,
    )
}

fn towards_point(point: DVec3, strength: f64, stage: &mut dyn Stage) -> Result<()> {
    let direction = (point - stage.world().translation).normalize_or_zero();
    towards(direction, strength, stage)
}

fn towards_node(node: Nodal, stage: &mut dyn Stage) -> Result<()> {
    match node.target() {
        Value::Node(target) => towards_point(stage.location(*target)?, node.strength(), stage),
        _ => Ok(()),
    }
}

fn across_direction(node: Orthogonal, stage: &mut dyn Stage) -> Result<()> {
    let direction = vector(node.direction(), "direction")?;
    let strength = finite(node.strength(), "strength")?;
    rotate_head(direction, |head| -strength * head.dot(direction), stage);
    Ok(())
}

fn level(_: Level, stage: &mut dyn Stage) -> Result<()> {
    let axes = stage.attitude();
    let (x, y) = (axes.x_axis.z, axes.y_axis.z);
    if x.hypot(y) > 1e-9 * axes.z_axis.length() {
        stage.advance(DAffine3::from_rotation_z((-x).atan2(y)));
    }
    Ok(())
}
