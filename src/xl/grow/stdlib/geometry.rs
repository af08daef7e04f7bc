//! Geometric queries: the positions and directions of nodes, distances, and tests against lines and
//! cones.

use glam::{DAffine3, DVec3};

use super::prelude::*;
use super::vectors::{self, read3};
use super::{matrices, vectors::read};
use crate::xl::declare::Declaration;
use crate::xl::grow::At;

const VOLUME: Declaration = named("Volume");
/// Named with its package, since `Cone` and `Line` alone are shapes.
const CONE: Declaration = Declaration {
    base: Some(&VOLUME),
    ..record(
        "geom.Cone",
        &[hidden("$tip"), hidden("$axis"), hidden("$cosine")],
    )
};
const LINE: Declaration = record(
    "geom.Line",
    &[
        field("origin", "Point3d", Literal::Unset),
        field("direction", "Vector3d", Literal::Unset),
    ],
);

pub(super) const CLASSES: &[NativeClass] = &[
    functions(POSITIONS),
    functions(MEASURES),
    class(
        &named("Location"),
        Usage::Plain,
        &[
            sensing(
                "static double X(Node)",
                |run, a| ok(position(run, &a[0])?.x),
            ),
            sensing(
                "static double Y(Node)",
                |run, a| ok(position(run, &a[0])?.y),
            ),
            sensing(
                "static double Z(Node)",
                |run, a| ok(position(run, &a[0])?.z),
            ),
        ],
    ),
    class(
        &VOLUME,
        Usage::Abstract,
        &[
            pure("boolean contains(Tuple3d)", cone_contains),
            pure("boolean contains(Tuple3d, boolean)", cone_contains),
            sensing("boolean contains(Node)", cone_contains),
            sensing("boolean contains(Node, boolean)", cone_contains),
        ],
    ),
    class(&CONE, Usage::Plain, &[]),
    class(&LINE, Usage::Plain, &[]),
    class(
        &named("Point3d"),
        Usage::Plain,
        &[sensing("Point3d(Node)", set_to_position)],
    ),
    class(
        &named("Vector3d"),
        Usage::Plain,
        &[sensing("Vector3d(Node)", set_to_position)],
    ),
];

const POSITIONS: &[Native] = &[
    pure("static Vector3d LEFT", |run, _| vector(run, DVec3::X)),
    pure("static Vector3d UP", |run, _| vector(run, DVec3::Y)),
    pure("static Vector3d HEAD", |run, _| vector(run, DVec3::Z)),
    sensing("static Point3d location(Node)", |run, a| {
        let origin = position(run, &a[0])?;
        point(run, origin)
    }),
    sensing("static Point3d endlocation(Node)", |run, a| {
        let end = frame(run, &a[0], At::End)?.translation;
        point(run, end)
    }),
    sensing("static Vector3d direction(Node)", |run, a| {
        let head = head(&frame(run, &a[0], At::Start)?);
        vector(run, head)
    }),
    sensing("static double height(Node)", |run, a| {
        ok(position(run, &a[0])?.z)
    }),
    sensing("static Matrix34d transformation(Node)", transformation),
    sensing(
        "static Matrix34d transformation(Node, boolean)",
        transformation,
    ),
    sensing("static Vector3d operator-(Node, Node)", difference),
    sensing("static Vector3d operator-(Node, Tuple3d)", difference),
    sensing("static Vector3d operator-(Tuple3d, Node)", difference),
    sensing("static geom.Cone cone(Node, boolean, float)", |run, a| {
        let frame = frame(run, &a[0], end_if(&a[1]))?;
        cone(run, frame.translation, head(&frame), a[2].double())
    }),
    pure(
        "static geom.Cone cone(Tuple3d, Tuple3d, float)",
        |run, a| {
            let (tip, axis) = (read3(run, &a[0])?, read3(run, &a[1])?);
            cone(run, tip, axis, a[2].double())
        },
    ),
    sensing("static geom.Line toLine(Node)", |run, a| {
        let (start, end) = (
            position(run, &a[0])?,
            frame(run, &a[0], At::End)?.translation,
        );
        let fields = [point(run, start)?, vector(run, end - start)?];
        run.make(LINE.name, &fields)
    }),
];

const MEASURES: &[Native] = &[
    sensing("static double distance(Node, Node)", distance),
    sensing("static double distance(Node, Tuple3d)", distance),
    sensing("static double distance(Tuple3d, Node)", distance),
    pure("static double distance(Tuple3d, Tuple3d)", distance),
    sensing("static double distanceSquared(Node, Node)", |run, a| {
        ok(position(run, &a[0])?.distance_squared(position(run, &a[1])?))
    }),
    pure("static double angle(Tuple3d, Tuple3d)", |run, a| {
        ok(vectors::angle(read(run, &a[0])?, read(run, &a[1])?).to_degrees())
    }),
    pure(
        "static double distanceToLine(Tuple3d, geom.Line)",
        distance_to_segment,
    ),
    sensing(
        "static double distanceToLine(Node, geom.Line)",
        distance_to_segment,
    ),
];

fn point(run: &mut Run<'_, '_>, point: DVec3) -> Result<Value> {
    run.make("Point3d", &point.to_array().map(Value::Double))
}

fn vector(run: &mut Run<'_, '_>, vector: DVec3) -> Result<Value> {
    run.make("Vector3d", &vector.to_array().map(Value::Double))
}

fn end_if(at_end: &Value) -> At {
    if at_end.is_true() { At::End } else { At::Start }
}

fn frame(run: &mut Run<'_, '_>, node: &Value, at: At) -> Result<DAffine3> {
    let node = run.node_argument(node)?;
    run.senses().frame(run, node, at)
}

fn head(frame: &DAffine3) -> DVec3 {
    frame.matrix3.z_axis.normalize_or(DVec3::Z)
}

/// A point's coordinates, or a node's origin in world space.
fn position(run: &mut Run<'_, '_>, value: &Value) -> Result<DVec3> {
    match value {
        Value::Object(_) => read3(run, value),
        node => Ok(frame(run, node, At::Start)?.translation),
    }
}

fn set_to_position(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    vectors::write(&arguments[0], &position(run, &arguments[1])?.to_array())
}

fn transformation(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let at = arguments.get(1).map_or(At::Start, end_if);
    let frame = frame(run, &arguments[0], at)?;
    matrices::make(run, "Matrix34d", frame.into())
}

fn difference(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let between = position(run, &arguments[0])? - position(run, &arguments[1])?;
    vector(run, between)
}

fn distance(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    ok(position(run, &arguments[0])?.distance(position(run, &arguments[1])?))
}

fn distance_to_segment(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let offset = position(run, &arguments[0])? - read3(run, &get(&arguments[1], 0))?;
    let along = read3(run, &get(&arguments[1], 1))?;
    let fraction = offset.dot(along) / along.length_squared().max(f64::MIN_POSITIVE);
    ok(offset.distance(along * fraction.clamp(0.0, 1.0)))
}

/// An infinite cone. The half angle is in degrees.
fn cone(run: &mut Run<'_, '_>, tip: DVec3, axis: DVec3, half_angle: f64) -> Result<Value> {
    let fields = [
        point(run, tip)?,
        vector(run, axis.normalize_or(DVec3::Z))?,
        Value::Double(half_angle.to_radians().cos()),
    ];
    run.make(CONE.name, &fields)
}

/// If the third argument is true, the cone is an open set: its surface and tip are excluded.
fn cone_contains(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let cone = &arguments[0];
    let offset = position(run, &arguments[1])? - read3(run, &get(cone, 0))?;
    let depth = offset.dot(read3(run, &get(cone, 1))?) - offset.length() * get(cone, 2).double();
    let is_open = arguments.get(2).is_some_and(Value::is_true);
    ok(depth > 0.0 || (depth == 0.0 && !is_open))
}
