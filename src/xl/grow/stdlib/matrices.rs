//! The matrix classes of `javax.vecmath` and GroIMP. All arithmetic is done on 4 × 4 doubles.

use glam::{DMat3, DMat4, DVec3, DVec4};

use super::prelude::*;
use super::vectors::{self, component_count, read3};
use crate::xl::declare::Declaration;

macro_rules! cells {
    ($($name:ident)*) => { &[$(field(stringify!($name), "double", Literal::Double(0.0))),*] };
}

const MATRIX_3: Declaration = record("Matrix3d", cells!(m00 m01 m02 m10 m11 m12 m20 m21 m22));
const MATRIX_34: Declaration = record(
    "Matrix34d",
    cells!(m00 m01 m02 m03 m10 m11 m12 m13 m20 m21 m22 m23),
);
const MATRIX_4: Declaration = record(
    "Matrix4d",
    cells!(m00 m01 m02 m03 m10 m11 m12 m13 m20 m21 m22 m23 m30 m31 m32 m33),
);
const AXIS_ANGLE: Declaration = record("AxisAngle4d", cells!(x y z angle));

macro_rules! matrix {
    ($declaration:expr, $name:literal $(, $more:expr)* $(,)?) => {
        class(&$declaration, Usage::Plain, &[
            mutating(concat!($name, "()"), nothing),
            mutating(concat!($name, "(double[])"), set_cells),
            mutating(concat!($name, "(", $name, ")"), copy),
            mutating("void set(double[])", set_cells),
            mutating("void set(Matrix3d)", copy),
            mutating("void set(Matrix34d)", copy),
            mutating("void set(Matrix4d)", copy),
            mutating("void set(AxisAngle4d)", set_axis_angle),
            mutating("void setIdentity()", |_, a| write(&a[0], DMat4::IDENTITY)),
            mutating("void setZero()", |_, a| write(&a[0], DMat4::ZERO)),
            mutating("void rotX(double)", |_, a| write(&a[0], DMat4::from_rotation_x(a[1].double()))),
            mutating("void rotY(double)", |_, a| write(&a[0], DMat4::from_rotation_y(a[1].double()))),
            mutating("void rotZ(double)", |_, a| write(&a[0], DMat4::from_rotation_z(a[1].double()))),
            mutating(concat!("void mul(", $name, ")"), multiply),
            mutating(concat!("void mul(", $name, ", ", $name, ")"), multiply),
            mutating("void mul(double)", |run, a| write(&a[0], read(run, &a[0])? * a[1].double())),
            mutating("void invert()", invert),
            mutating(concat!("void invert(", $name, ")"), invert),
            mutating("void transpose()", |run, a| write(&a[0], read(run, &a[0])?.transpose())),
            pure("double determinant()", |run, a| ok(read(run, &a[0])?.determinant())),
            pure("double getElement(int, int)", |run, a| {
                let index = cell(run, a)?;
                Ok(get(&a[0], index))
            }),
            mutating("void setElement(int, int, double)", |run, a| {
                set(&a[0], cell(run, a)?, a[3].clone())
            }),
            writing("void transform(Object)", transform),
            writing("void transform(Object, Object)", transform),
            pure(concat!("static ", $name, " operator*(", $name, ", ", $name, ")"), |run, a| {
                let product = read(run, &a[0])? * read(run, &a[1])?;
                make(run, $name, product)
            }),
            $($more),*
        ])
    };
}

/// A method that changes one of its arguments.
const fn writing(signature: &'static str, run: NativeFn) -> Native {
    Native::new(signature, Effect::Writes, run)
}

pub(super) const CLASSES: &[NativeClass] = &[
    matrix!(
        MATRIX_3,
        "Matrix3d",
        mutating("Matrix3d(double...)", set_cells)
    ),
    matrix!(
        MATRIX_34,
        "Matrix34d",
        writing("void transformPoint(Object)", |run, a| {
            transform_as(run, a, 1.0)
        }),
        writing("void transformVector(Object)", |run, a| {
            transform_as(run, a, 0.0)
        }),
        pure("Matrix4d toMatrix4d()", |run, a| {
            let matrix = read(run, &a[0])?;
            make(run, "Matrix4d", matrix)
        }),
    ),
    matrix!(
        MATRIX_4,
        "Matrix4d",
        mutating("Matrix4d(double...)", set_cells),
        mutating("void set(Tuple3d)", set_translation),
        mutating("void setTranslation(Tuple3d)", |run, a| {
            let mut matrix = read(run, &a[0])?;
            matrix.w_axis = read3(run, &a[1])?.extend(matrix.w_axis.w);
            write(&a[0], matrix)
        }),
        writing("void get(Tuple3d)", |run, a| {
            vectors::write(&a[1], &read(run, &a[0])?.w_axis.to_array())
        }),
        writing("void getRotationScale(Matrix3d)", |run, a| {
            write(&a[1], read(run, &a[0])?)
        }),
        mutating("void setRotationScale(Matrix3d)", |run, a| {
            let mut matrix = read(run, &a[1])?;
            matrix.w_axis = read(run, &a[0])?.w_axis;
            write(&a[0], matrix)
        }),
    ),
    class(
        &extending("TMatrix4d", &MATRIX_4),
        Usage::Plain,
        &[
            mutating("TMatrix4d()", |_, a| write(&a[0], DMat4::IDENTITY)),
            mutating("TMatrix4d(Matrix4d)", copy),
            mutating("TMatrix4d(Tuple3d)", set_translation),
        ],
    ),
    class(
        &AXIS_ANGLE,
        Usage::Plain,
        &[
            mutating("AxisAngle4d(double, double, double, double)", |_, a| {
                vectors::write(&a[0], &Vec::from_iter(a[1..].iter().map(Value::double)))
            }),
            mutating("AxisAngle4d(Tuple3d, double)", |run, a| {
                let numbers = read3(run, &a[1])?.extend(a[2].double());
                vectors::write(&a[0], &numbers.to_array())
            }),
        ],
    ),
    functions(&[
        pure("static Point3d operator*(Matrix4d, Point3d)", product),
        pure("static Point3d operator*(Matrix34d, Point3d)", product),
        pure("static Vector3d operator*(Matrix4d, Vector3d)", product),
        pure("static Vector3d operator*(Matrix34d, Vector3d)", product),
        pure("static Vector3d operator*(Matrix3d, Vector3d)", product),
    ]),
    class(
        &named("Math2"),
        Usage::Plain,
        &[writing(
            "static void getOrthogonalBasis(Tuple3d, Matrix3d, boolean)",
            orthogonal_basis,
        )],
    ),
];

fn columns(matrix: &Value) -> usize {
    if component_count(matrix) == 9 { 3 } else { 4 }
}

/// Reads any matrix as 4 × 4. The cells that a smaller matrix lacks come from the identity.
fn read(run: &mut Run<'_, '_>, matrix: &Value) -> Result<DMat4> {
    let cells = matrix.numbers();
    let cells = cells.ok_or_else(|| run.null_argument("a matrix"))?;
    let mut rows = DMat4::IDENTITY.to_cols_array_2d();
    for (row, given) in rows.iter_mut().zip(cells.chunks(columns(matrix))) {
        row[..given.len()].copy_from_slice(given);
    }
    Ok(DMat4::from_cols_array_2d(&rows).transpose())
}

fn write(target: &Value, matrix: DMat4) -> Result<Value> {
    let rows = matrix.transpose().to_cols_array_2d();
    let cells = rows.iter().flat_map(|row| &row[..columns(target)]);
    vectors::write(target, &Vec::from_iter(cells.copied()))
}

pub(super) fn make(run: &mut Run<'_, '_>, class: &str, matrix: DMat4) -> Result<Value> {
    let object = run.make(class, &[])?;
    write(&object, matrix)?;
    Ok(object)
}

fn copy(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    write(&arguments[0], read(run, &arguments[1])?)
}

fn set_cells(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let cells = arguments[1].numbers().unwrap_or_default();
    let needed = component_count(&arguments[0]);
    if cells.len() < needed {
        let message = format!("this matrix needs {needed} numbers, not {}", cells.len());
        return Err(run.throw("IllegalArgumentException", message));
    }
    vectors::write(&arguments[0], &cells)
}

fn set_translation(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let translation = read3(run, &arguments[1])?;
    write(&arguments[0], DMat4::from_translation(translation))
}

fn set_axis_angle(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let axis_angle = vectors::read(run, &arguments[1])?;
    let axis = axis_angle.truncate().try_normalize();
    let rotation = axis.map(|axis| DMat4::from_axis_angle(axis, axis_angle.w));
    write(&arguments[0], rotation.unwrap_or(DMat4::IDENTITY))
}

/// The field index of the cell at row `arguments[1]` and column `arguments[2]`.
fn cell(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<usize> {
    let columns = columns(&arguments[0]);
    let row = run.index_argument(&arguments[1], component_count(&arguments[0]) / columns)?;
    Ok(row * columns + run.index_argument(&arguments[2], columns)?)
}

fn multiply(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let factors = &arguments[arguments.len() - 2..];
    let product = read(run, &factors[0])? * read(run, &factors[1])?;
    write(&arguments[0], product)
}

fn invert(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let matrix = read(run, &arguments[arguments.len() - 1])?;
    if matrix.determinant() == 0.0 {
        return Err(run.throw("SingularMatrixException", "this matrix has no inverse"));
    }
    write(&arguments[0], matrix.inverse())
}

/// The homogeneous coordinate: 1 for a point, which is translated, and 0 for a vector, which is
/// not.
fn homogeneous_w(tuple: &Value) -> f64 {
    f64::from(library_name(tuple).starts_with("Point"))
}

fn transformed(run: &mut Run<'_, '_>, arguments: &[Value], w: f64) -> Result<DVec4> {
    let mut tuple = vectors::read(run, &arguments[1])?;
    if component_count(&arguments[1]) < 4 {
        tuple.w = w;
    }
    Ok(read(run, &arguments[0])? * tuple)
}

/// Transforms the second argument, and stores the result in the last argument.
fn transform_as(run: &mut Run<'_, '_>, arguments: &[Value], w: f64) -> Result<Value> {
    let result = transformed(run, arguments, w)?;
    vectors::write(&arguments[arguments.len() - 1], &result.to_array())
}

fn transform(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    transform_as(run, arguments, homogeneous_w(&arguments[1]))
}

fn product(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let result = transformed(run, arguments, homogeneous_w(&arguments[1]))?;
    vectors::make(run, library_name(&arguments[1]), result)
}

/// A right-handed orthonormal basis whose last axis is along the given vector.
fn orthogonal_basis(run: &mut Run<'_, '_>, arguments: &[Value]) -> Result<Value> {
    let z = read3(run, &arguments[0])?.normalize_or(DVec3::Z);
    let (x, y) = z.any_orthonormal_pair();
    write(&arguments[1], DMat4::from_mat3(DMat3::from_cols(x, y, z)))
}
