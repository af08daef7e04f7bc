//! Primitives: spheres, boxes, cylinders, cones, frusta, parallelograms, planes, points and lines.

use glam::{DAffine3, DMat3, DVec3};

use super::lights::{LightField, add_area_light};
use super::null::ShadedNull;
use crate::base::error::{Error, Result};
use crate::nodes::framework::declaration::{Float, finite, finite_vector, typed, unsigned};
use crate::nodes::framework::geometry::spline::align_head;
use crate::nodes::framework::geometry::unit::Unit;
use crate::nodes::{Stage, built_in};
use crate::xl::declare::BuiltInMethod;
use crate::xl::value::Value;

typed!(Vector = "Object");

/// The radius with which a line is drawn, as a fraction of its length.
const LINE_RADIUS: f64 = 0.002;

built_in! {
    /// A sphere about the turtle. What follows starts at its centre.
    Sphere: ShadedNull {
        /// Half its width.
        radius: Float = 1.0, unit "m";
    }
    example: "P(4) Sphere(1)",
    constructors: [(radius)],
    act: |node: Sphere, stage: &mut dyn Stage| Unit::Sphere.draw_scaled(DVec3::splat(unsigned(node.radius(), "radius", stage)?), stage),
}

built_in! {
    /// The base of the shapes that stand on the turtle. What follows starts at their far end.
    Axis: ShadedNull {
        /// Its extent along the turtle's head.
        length: Float = 1.0, unit "m";
    }
}

built_in! {
    /// A box that stands on the turtle.
    Cuboid as "Box": Axis {
        /// Its extent along x.
        width: Float = 1.0, unit "m";
        /// Its extent along y.
        height: Float = 1.0, unit "m";
    }
    example: "P(6) Box(1, 2, 1.5)",
    constructors: [(length), (length, width, height)],
    act: |node: Cuboid, stage: &mut dyn Stage| {
        let across = [unsigned(node.width(), "width", stage)?, unsigned(node.height(), "height", stage)?];
        node.stand(Unit::Box, across, stage)
    },
}

built_in! {
    /// A closed cylinder that stands on the turtle.
    Cylinder: Axis {
        /// Half its width.
        radius: Float = 1.0, unit "m";
    }
    example: "P(3) Cylinder(2, 0.6)",
    constructors: [(length, radius)],
    methods: &[BuiltInMethod {
        signature: "Cylinder(float, float, float, float, float, boolean)",
        help: "A shift along x, y and z, then `length` and `radius`. The last has no effect.",
        run: shifted_cylinder,
    }],
    act: |node: Cylinder, stage: &mut dyn Stage| node.stand(Unit::CYLINDER, [unsigned(node.radius(), "radius", stage)?; 2], stage),
}

built_in! {
    /// A closed cone that stands on the turtle.
    Cone: Axis {
        /// Half the width of its base.
        radius: Float = 1.0, unit "m";
    }
    example: "P(2) Cone(2, 0.8)",
    constructors: [(length, radius)],
    act: |node: Cone, stage: &mut dyn Stage| node.stand(Unit::frustum(1.0, 0.0), [unsigned(node.radius(), "radius", stage)?; 2], stage),
}

built_in! {
    /// A cone without its tip.
    Frustum: Axis {
        /// Half the width of its base.
        base_radius: Float = 1.0, unit "m";
        /// Half the width of its top.
        top_radius: Float = 0.5, unit "m";
    }
    example: "P(5) Frustum(1.5, 1, 0.5)",
    constructors: [(length, base_radius, top_radius)],
    act: frustum,
}

built_in! {
    /// A flat sheet in the turtle's xz plane, with its front towards +y.
    Parallelogram: Axis {
        /// Its extent along x, half on each side of the turtle.
        width: Float = 2.0, unit "m";
        /// The vector from the middle of its base to a corner, in place of `width`.
        axis: Vector;
        /// An `AreaLight`, which shines from its front.
        light: LightField;
    }
    example: "P(2) RL(-30) Parallelogram(2, 1)",
    constructors: [(length, width)],
    act: parallelogram,
}

built_in! {
    /// The turtle's xy plane. It is drawn 20 km wide, and has no part in the scene's bounds.
    Plane: ShadedNull {}
    act: |_, stage| Unit::Plane.draw(DAffine3::IDENTITY, stage),
}

built_in! {
    /// A place without a surface.
    Point: ShadedNull {}
}

built_in! {
    /// A straight line, drawn as a rod 250 times as long as it is thick. The turtle stays.
    Line: ShadedNull {
        /// Where it starts, along x.
        x: Float = 0.0, unit "m";
        /// Where it starts, along y.
        y: Float = 0.0, unit "m";
        /// Where it starts, along z.
        z: Float = 0.0, unit "m";
        /// How far it goes along x.
        dx: Float = 0.0, unit "m";
        /// How far it goes along y.
        dy: Float = 0.0, unit "m";
        /// How far it goes along z.
        dz: Float = 1.0, unit "m";
    }
    constructors: [(dx, dy, dz), (x, y, z, dx, dy, dz)],
    methods: &[BuiltInMethod {
        signature: "void setAxis(float, float, float)",
        help: "Sets `dx`, `dy` and `dz`.",
        run: |fields, arguments| {
            fields[const { Line::index("dx") }..][..3].clone_from_slice(arguments);
            Ok(Value::Null)
        },
    }],
    act: line,
}

impl Axis<'_> {
    /// Draws `unit`, scaled to this length and by `x` and `y`, and moves the turtle to its end.
    #[inline]
    fn stand(self, unit: Unit, [x, y]: [f64; 2], stage: &mut dyn Stage) -> Result<()> {
        let length = finite(self.length(), "length")?;
        unit.draw_scaled(DVec3::new(x, y, length), stage)?;
        stage.advance(DAffine3::from_translation(length * DVec3::Z));
        Ok(())
    }
}

fn shifted_cylinder(fields: &mut [Value], arguments: &[Value]) -> Result<Value> {
    fields[const { super::Null::index("transform") }] = Value::array(arguments[..3].to_vec());
    fields[const { Axis::index("length") }] = arguments[3].clone();
    fields[const { Cylinder::index("radius") }] = arguments[4].clone();
    Ok(Value::Null)
}

fn frustum(node: Frustum, stage: &mut dyn Stage) -> Result<()> {
    // The ratio of the radii is quantised to this many steps, so that similar frusta share a mesh.
    const TAPER_STEPS: f64 = 4096.0;
    let base = unsigned(node.base_radius(), "baseRadius", stage)?;
    let top = unsigned(node.top_radius(), "topRadius", stage)?;
    let max_radius = base.max(top);
    let relative = |radius: f64| ((radius / max_radius * TAPER_STEPS).round() / TAPER_STEPS) as f32;
    node.stand(
        Unit::frustum(relative(base), relative(top)),
        [max_radius; 2],
        stage,
    )
}

fn parallelogram(node: Parallelogram, stage: &mut dyn Stage) -> Result<()> {
    let side = match (node.axis(), node.axis().numbers().as_deref()) {
        (Value::Null, _) => DVec3::X * finite(node.width(), "width")? / 2.0,
        (_, Some(&[x, y, z])) => finite_vector([x, y, z], "axis")?,
        _ => {
            return Err(
                Error::new("`axis` must be a vector").hint("write it as new Vector3f(1, 0, 0)")
            );
        }
    };
    let along = DVec3::Z * finite(node.length(), "length")?;
    if let Some(front) = along.cross(side).try_normalize() {
        // Scaling the normal axis like the width keeps the transform well conditioned.
        let axes = DMat3::from_cols(side, front * side.length(), along);
        Unit::Parallelogram.draw(DAffine3::from_mat3(axes), stage)?;
        add_area_light(node.light(), -side, [along, 2.0 * side], stage)?;
    }
    stage.advance(DAffine3::from_translation(along));
    Ok(())
}

fn line(node: Line, stage: &mut dyn Stage) -> Result<()> {
    let start = finite_vector([node.x(), node.y(), node.z()], "Line")?;
    let span = finite_vector([node.dx(), node.dy(), node.dz()], "Line")?;
    if span == DVec3::ZERO {
        return Ok(());
    }
    let size = DVec3::new(LINE_RADIUS, LINE_RADIUS, 1.0) * span.length();
    let axes = align_head(DMat3::IDENTITY, span) * DMat3::from_diagonal(size);
    Unit::CYLINDER.draw(DAffine3::from_mat3_translation(axes, start), stage)
}
