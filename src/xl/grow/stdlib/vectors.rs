//! The points, vectors and colours of `javax.vecmath`, and XL's operators on them. All arithmetic
//! is done on four doubles, whatever a tuple's size and precision.

use glam::{DVec3, DVec4};

use super::objects::{combine_hash, hash};
use super::prelude::*;
use super::strings::joined;
use crate::xl::declare::{Attribute, Declaration};

const fn double(name: &'static str) -> Attribute {
    field(name, "double", Literal::Double(0.0))
}

const fn float(name: &'static str) -> Attribute {
    field(name, "float", Literal::Float(0.0))
}

const TUPLE_2D: Declaration = record("Tuple2d", &[double("x"), double("y")]);
const TUPLE_2F: Declaration = record("Tuple2f", &[float("x"), float("y")]);
pub(super) const TUPLE_3D: Declaration =
    record("Tuple3d", &[double("x"), double("y"), double("z")]);
const TUPLE_3F: Declaration = record("Tuple3f", &[float("x"), float("y"), float("z")]);
const TUPLE_4D: Declaration = record(
    "Tuple4d",
    &[double("x"), double("y"), double("z"), double("w")],
);
const TUPLE_4F: Declaration = record("Tuple4f", &[float("x"), float("y"), float("z"), float("w")]);
const VECTOR_3D: Declaration = extending("Vector3d", &TUPLE_3D);

/// The abstract class `$tuple` of `$real` numbers. `$other` is its twin in the other precision.
macro_rules! tuple {
    ($declaration:expr, $tuple:literal, $other:literal, $real:literal, $all:literal) => {
        class(
            &$declaration,
            Usage::Abstract,
            &[
                mutating(concat!("void set(", $all, ")"), assign),
                mutating(concat!("void set(", $real, "[])"), assign),
                mutating(concat!("void set(", $tuple, ")"), assign),
                mutating(concat!("void set(", $other, ")"), assign),
                mutating(concat!("void add(", $tuple, ")"), add),
                mutating(concat!("void add(", $tuple, ", ", $tuple, ")"), add),
                mutating(concat!("void sub(", $tuple, ")"), subtract),
                mutating(concat!("void sub(", $tuple, ", ", $tuple, ")"), subtract),
                mutating(concat!("void scale(", $real, ")"), scale),
                mutating(concat!("void scale(", $real, ", ", $tuple, ")"), scale),
                mutating(
                    concat!("void scaleAdd(", $real, ", ", $tuple, ")"),
                    scale_add,
                ),
                mutating(
                    concat!("void scaleAdd(", $real, ", ", $tuple, ", ", $tuple, ")"),
                    scale_add,
                ),
                mutating(
                    concat!("void interpolate(", $tuple, ", ", $real, ")"),
                    interpolate,
                ),
                mutating(
                    concat!("void interpolate(", $tuple, ", ", $tuple, ", ", $real, ")"),
                    interpolate,
                ),
                mutating("void negate()", negate),
                mutating(concat!("void negate(", $tuple, ")"), negate),
                mutating("void absolute()", |run, a| change(run, a, DVec4::abs)),
                mutating("void normalize()", normalize),
                mutating(concat!("void normalize(", $tuple, ")"), normalize),
                mutating(concat!("void cross(", $tuple, ", ", $tuple, ")"), cross),
                pure(concat!($real, " length()"), |run, a| {
                    measure(run, a, |own, _| own.length())
                }),
                pure(concat!($real, " lengthSquared()"), |run, a| {
                    measure(run, a, |own, _| own.length_squared())
                }),
                pure(concat!($real, " dot(", $tuple, ")"), dot),
                pure(concat!($real, " angle(", $tuple, ")"), |run, a| {
                    measure(run, a, angle)
                }),
                pure(concat!($real, " distance(", $tuple, ")"), |run, a| {
                    measure(run, a, DVec4::distance)
                }),
                pure(
                    concat!($real, " distanceSquared(", $tuple, ")"),
                    |run, a| measure(run, a, DVec4::distance_squared),
                ),
                pure(
                    concat!("boolean epsilonEquals(", $tuple, ", ", $real, ")"),
                    |run, a| ok(read(run, &a[0])?.abs_diff_eq(read(run, &a[1])?, a[2].double())),
                ),
                pure("boolean equals(Object)", |_, a| {
                    ok(a[0].numbers() == a[1].numbers())
                }),
                pure("int hashCode()", hash_code),
                pure("Object clone()", |run, a| {
                    run.make(library_name(&a[0]), &components(&a[0]))
                }),
                pure("String toString()", |run, a| {
                    ok(format!("({})", joined(run, &components(&a[0]), ", ")?))
                }),
            ],
        )
    };
}

/// A concrete subclass of one of the tuple classes.
macro_rules! concrete {
    ($name:literal, $base:expr, $tuple:literal, $other:literal, $real:literal, $all:literal) => {
        class(
            &extending($name, &$base),
            Usage::Plain,
            &[
                mutating(concat!($name, "()"), nothing),
                mutating(concat!($name, "(", $all, ")"), assign),
                mutating(concat!($name, "(", $real, "[])"), assign),
                mutating(concat!($name, "(", $tuple, ")"), assign),
                mutating(concat!($name, "(", $other, ")"), assign),
            ],
        )
    };
}

/// The operators on the point and vector subclasses of one tuple class.
macro_rules! operators {
    ($tuple:literal, $point:literal, $vector:literal, $real:literal) => {
        functions(&[
            operator!($vector, "+", [$vector, $vector], |a, b| a + b),
            operator!($point, "+", [$tuple, $tuple], |a, b| a + b),
            operator!($point, "-", [$point, $vector], |a, b| a - b),
            operator!($vector, "-", [$tuple, $tuple], |a, b| a - b),
            operator!($vector, "*", [$real, $tuple], |a, b| a * b),
            operator!($vector, "*", [$tuple, $real], |a, b| a * b),
            operator!($vector, "/", [$tuple, $real], |a, b| a / b),
            operator!($point, "*", [$real, $point], |a, b| a * b),
            operator!($point, "*", [$point, $real], |a, b| a * b),
            operator!($point, "/", [$point, $real], |a, b| a / b),
            pure(
                concat!("static ", $vector, " operator-(", $tuple, ")"),
                |run, a| {
                    let opposite = -read(run, &a[0])?;
                    make(run, $vector, opposite)
                },
            ),
            pure(
                concat!("static ", $real, " operator*(", $tuple, ", ", $tuple, ")"),
                dot,
            ),
            pure(
                concat!("static ", $vector, " sum(", $tuple, "*)"),
                |run, a| {
                    let (sum, _) = total(run, &a[0])?;
                    make(run, $vector, sum)
                },
            ),
            pure(
                concat!("static ", $point, " mean(", $point, "*)"),
                |run, a| {
                    let (sum, count) = total(run, &a[0])?;
                    make(run, $point, sum / count)
                },
            ),
            pure(
                concat!("static ", $vector, " mean(", $tuple, "*)"),
                |run, a| {
                    let (sum, count) = total(run, &a[0])?;
                    make(run, $vector, sum / count)
                },
            ),
        ])
    };
}

macro_rules! operator {
    ($result:literal, $symbol:literal, [$left:literal, $right:literal], $calculate:expr) => {
        pure(
            concat!(
                "static ",
                $result,
                " operator",
                $symbol,
                "(",
                $left,
                ", ",
                $right,
                ")"
            ),
            |run, a| {
                let calculate: fn(DVec4, DVec4) -> DVec4 = $calculate;
                let result = calculate(read(run, &a[0])?, read(run, &a[1])?);
                make(run, $result, result)
            },
        )
    };
}

/// A tuple, with its point and vector and their operators.
macro_rules! family {
    ($base:expr, [$tuple:literal, $point:literal, $vector:literal], $other:literal, $real:literal, $all:literal) => {
        [
            tuple!($base, $tuple, $other, $real, $all),
            concrete!($point, $base, $tuple, $other, $real, $all),
            concrete!($vector, $base, $tuple, $other, $real, $all),
            operators!($tuple, $point, $vector, $real),
        ]
    };
}

#[rustfmt::skip]
pub(super) const FAMILIES: &[NativeClass] = [
    family!(TUPLE_2D, ["Tuple2d", "Point2d", "Vector2d"], "Tuple2f", "double", "double, double"),
    family!(TUPLE_2F, ["Tuple2f", "Point2f", "Vector2f"], "Tuple2d", "float", "float, float"),
    family!(TUPLE_3D, ["Tuple3d", "Point3d", "Vector3d"], "Tuple3f", "double", "double, double, double"),
    family!(TUPLE_3F, ["Tuple3f", "Point3f", "Vector3f"], "Tuple3d", "float", "float, float, float"),
    family!(TUPLE_4D, ["Tuple4d", "Point4d", "Vector4d"], "Tuple4f", "double", "double, double, double, double"),
    family!(TUPLE_4F, ["Tuple4f", "Point4f", "Vector4f"], "Tuple4d", "float", "float, float, float, float"),
].as_flattened();

#[rustfmt::skip]
pub(super) const CLASSES: &[NativeClass] = &[
    concrete!("Color3f", TUPLE_3F, "Tuple3f", "Tuple3d", "float", "float, float, float"),
    concrete!("Color4f", TUPLE_4F, "Tuple4f", "Tuple4d", "float", "float, float, float, float"),
    concrete!("TVector3d", VECTOR_3D, "Tuple3d", "Tuple3f", "double", "double, double, double"),
];

/// How many of an object's fields are its components. A scene's subclass may have more.
pub(super) fn component_count(value: &Value) -> usize {
    match value {
        Value::Object(object) => object.built_in.map_or(0, Declaration::field_count),
        _ => 0,
    }
}

fn components(tuple: &Value) -> Vec<Value> {
    let indices = 0..component_count(tuple);
    indices.map(|index| get(tuple, index)).collect()
}

fn gather(numbers: &[Value]) -> DVec4 {
    DVec4::from_array(std::array::from_fn(|index| {
        numbers.get(index).map_or(0.0, Value::double)
    }))
}

/// Reads a tuple or an array, padded with zeros, or broadcasts a number to every component.
pub(super) fn read(run: &mut Run<'_, '_>, value: &Value) -> Result<DVec4> {
    match value {
        Value::Object(object) => Ok(gather(&object.fields.borrow()[..component_count(value)])),
        Value::Array(numbers) => Ok(gather(&numbers.borrow())),
        Value::Null => Err(run.null_argument("a vector")),
        number => Ok(DVec4::splat(number.double())),
    }
}

pub(super) fn read3(run: &mut Run<'_, '_>, value: &Value) -> Result<DVec3> {
    read(run, value).map(DVec4::truncate)
}

/// Sets the components of a tuple or a matrix, each in its own precision.
pub(super) fn write(target: &Value, numbers: &[f64]) -> Result<Value> {
    if let Value::Object(object) = target {
        let fields = &mut object.fields.borrow_mut()[..component_count(target)];
        for (field, &number) in fields.iter_mut().zip(numbers) {
            *field = cast_like(field, &Value::Double(number));
        }
    }
    ok(())
}

pub(super) fn make(run: &mut Run<'_, '_>, class: &str, numbers: DVec4) -> Result<Value> {
    let tuple = run.make(class, &[])?;
    write(&tuple, &numbers.to_array())?;
    Ok(tuple)
}

fn assign(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let numbers = match &arguments[1..] {
        [source] => read(run, source)?,
        numbers => gather(numbers),
    };
    write(&arguments[0], &numbers.to_array())
}

/// The last `N` arguments. So `v.add(a)` gives `v` and `a`, and `v.add(a, b)` gives `a` and `b`.
fn operands<const N: usize>(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<[DVec4; N]> {
    let mut operands = [DVec4::ZERO; N];
    for (operand, value) in operands.iter_mut().rev().zip(arguments.iter().rev()) {
        *operand = read(run, value)?;
    }
    Ok(operands)
}

fn change(run: &mut Run<'_, '_>, arguments: &[Value], to: fn(DVec4) -> DVec4) -> Result<Value> {
    let [operand] = operands(run, arguments)?;
    write(&arguments[0], &to(operand).to_array())
}

fn negate(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    change(run, arguments, |vector| -vector)
}

fn normalize(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    change(run, arguments, |vector| vector / vector.length())
}

fn add(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let [a, b] = operands(run, arguments)?;
    write(&arguments[0], &(a + b).to_array())
}

fn subtract(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let [a, b] = operands(run, arguments)?;
    write(&arguments[0], &(a - b).to_array())
}

fn scale(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let [a, b] = operands(run, arguments)?;
    write(&arguments[0], &(a * b).to_array())
}

fn scale_add(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let [a, b, offset] = operands(run, arguments)?;
    write(&arguments[0], &(a * b + offset).to_array())
}

fn interpolate(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let [from, to, fraction] = operands(run, arguments)?;
    write(&arguments[0], &from.lerp(to, fraction.x).to_array())
}

fn cross(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let [a, b] = operands(run, arguments)?;
    write(&arguments[0], &a.truncate().cross(b.truncate()).to_array())
}

/// Computes a scalar from the first and last arguments, in the precision of the first.
fn measure(
    run: &mut Run<'_, '_>,
    arguments: &[Value],
    of: fn(DVec4, DVec4) -> f64,
) -> Result<Value> {
    let [other] = operands(run, arguments)?;
    let number = of(read(run, &arguments[0])?, other);
    Ok(cast_like(&get(&arguments[0], 0), &Value::Double(number)))
}

fn dot(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    measure(run, arguments, DVec4::dot)
}

/// The angle between two vectors, in radians.
pub(super) fn angle(a: DVec4, b: DVec4) -> f64 {
    let cosine = a.dot(b) / (a.length() * b.length());
    cosine.clamp(-1.0, 1.0).acos()
}

fn hash_code(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let mut code = 1;
    for component in components(&arguments[0]) {
        code = combine_hash(code, hash(run, &component)?);
    }
    ok(code)
}

/// The sum and the count of an array of tuples.
fn total(run: &mut Run<'_, '_>, tuples: &Value) -> Result<(DVec4, f64)> {
    let tuples = run.array_argument(tuples)?;
    let tuples = tuples.borrow();
    let sum: Result<DVec4> = tuples.iter().map(|tuple| read(run, tuple)).sum();
    Ok((sum?, tuples.len() as f64))
}
