//! B-spline, Bézier and NURBS curves and surfaces, and their tessellation.

use glam::{DVec3, DVec4, Vec2};

use super::extrusion::ExtrudedSurface;
use crate::base::error::{Error, Result};
use crate::nodes::framework::declaration::{Declared, Floats, Int, Plain, fields_of, finite, is_a};
use crate::nodes::framework::geometry::spline::{clamped_knots, de_boor};
use crate::nodes::framework::geometry::store::reserve_triangles;
use crate::nodes::{Stage, built_in};
use crate::scene::Mesh;
use crate::xl::value::Value;

/// Above this degree a spline is costly to evaluate, and hardly follows its control points.
const MAX_DEGREE: usize = 30;

built_in! {
    /// A surface over a grid of control points, for a `NURBSSurface`.
    BSplineSurface: Plain {
        /// The coordinates of the control points, row by row.
        data: Floats, unit "m";
        /// The numbers to each point: 2, 3, or 4 for x, y, z and a weight.
        dimension: Int = 3;
        /// The points in a row.
        u_count: Int = 2;
        /// The degree along a row; less if there are too few points.
        u_degree: Int = 3;
        /// The degree across the rows.
        v_degree: Int = 3;
        /// The knots along a row. Without them they are even, and the surface meets its corners.
        u_knots: Floats;
        /// The knots across the rows.
        v_knots: Floats;
    }
    constructors: [(data, dimension, u_count), (data, dimension, u_count, u_degree, v_degree)],
}

built_in! {
    /// A surface of a single patch, whose degrees follow from its number of points.
    BezierSurface: BSplineSurface {}
    constructors: [(data, dimension, u_count)],
}

built_in! {
    /// A curve near a row of control points, as the profile of a `NURBSSurface`.
    BSplineCurve: Plain {
        /// The coordinates of the control points.
        data: Floats, unit "m";
        /// The numbers to each point: 2, 3, or 4 for x, y, z and a weight.
        dimension: Int = 2;
        /// Its degree; less if there are too few points.
        degree: Int = 3;
        /// Its knots. Without them they are even, and the curve meets its end points.
        knots: Floats;
    }
    constructors: [(data, dimension), (data, dimension, degree)],
}

built_in! {
    /// A curve of a single span, whose degree follows from its number of points.
    BezierCurve: BSplineCurve {}
    constructors: [(data, dimension)],
}

/// The meaning of a control point's fourth coordinate.
#[derive(Clone, Copy)]
pub(super) enum FourthCoordinate {
    /// A NURBS weight. The point is then stored in homogeneous coordinates.
    Weight,
    /// The scale of an extruded profile at this point of its trajectory.
    Scale,
}

fn control_points(
    data: Option<Vec<f64>>,
    dimension: i32,
    fourth: FourthCoordinate,
) -> Result<Vec<DVec4>> {
    let data = data.unwrap_or_default();
    if !(2..=4).contains(&dimension) || !data.len().is_multiple_of(dimension as usize) {
        let message = format!(
            "{} numbers make no points of dimension {dimension}",
            data.len()
        );
        return Err(Error::new(message).hint("give 2, 3 or 4 numbers for each point"));
    }
    let point = |numbers: &[f64]| {
        let position = DVec3::new(numbers[0], numbers[1], *numbers.get(2).unwrap_or(&0.0));
        let last = *numbers.get(3).unwrap_or(&1.0);
        match fourth {
            FourthCoordinate::Weight => position.extend(1.0) * last,
            FourthCoordinate::Scale => position.extend(last),
        }
    };
    Ok(data.chunks(dimension as usize).map(point).collect())
}

/// The knot vector and tessellation of a spline in one parametric direction.
struct SplineBasis {
    knots: Vec<f64>,
    /// The number of straight segments that the spline is drawn with.
    segments: usize,
}

impl SplineBasis {
    fn new(count: usize, degree: i32, knots: Option<Vec<f64>>) -> Result<SplineBasis> {
        if count < 2 {
            return Err(
                Error::new("a spline needs two control points in each direction")
                    .hint("give more `data`"),
            );
        }
        let degree = (degree.max(1) as usize).min(count - 1);
        if degree > MAX_DEGREE {
            let message = format!("a spline's degree is {degree}, but at most {MAX_DEGREE}");
            return Err(Error::new(message).hint("use a B-spline of degree 3"));
        }
        let knots = knots.unwrap_or_else(|| clamped_knots(count, degree));
        for &knot in &knots {
            finite(knot, "knots")?;
        }
        if knots.len() != count + degree + 1 || !knots.is_sorted() {
            let message = format!("these knots do not fit {count} points of degree {degree}");
            let hint = format!("give {} that never fall", count + degree + 1);
            return Err(Error::new(message).hint(hint));
        }
        let segments = if degree == 1 {
            count - 1
        } else {
            (4 * (count - 1)).min(count.max(128))
        };
        Ok(SplineBasis { knots, segments })
    }

    /// Evenly spaced parameters from 0 to 1, each with its point.
    fn sample(&self, control: &[DVec4]) -> impl Iterator<Item = (f64, DVec4)> {
        let parameters = (0..=self.segments).map(|segment| segment as f64 / self.segments as f64);
        parameters.map(|p| (p, de_boor(control, &self.knots, p)))
    }
}

/// Points along `value`, if it is a curve.
pub(super) fn curve_points(value: &Value) -> Result<Option<Vec<DVec3>>> {
    let points = curve_points_4d(value, FourthCoordinate::Weight)?;
    Ok(points.map(|points| points.into_iter().map(DVec4::project).collect()))
}

/// Like [`curve_points`], but keeps the fourth coordinate.
pub(super) fn curve_points_4d(
    value: &Value,
    fourth: FourthCoordinate,
) -> Result<Option<Vec<DVec4>>> {
    let Some(fields) = fields_of(value, BSplineCurve::DECLARATION) else {
        return Ok(None);
    };
    let curve = BSplineCurve::of(&fields);
    let control = control_points(curve.data(), curve.dimension(), fourth)?;
    let degree = if is_a(value, BezierCurve::DECLARATION) {
        i32::MAX
    } else {
        curve.degree()
    };
    let basis = SplineBasis::new(control.len(), degree, curve.knots())?;
    let points = basis.sample(&control).map(|(_, point)| point);
    Ok(Some(points.collect()))
}

/// The mesh of `value`, if it is a surface.
pub(super) fn surface_mesh(value: &Value, stage: &mut dyn Stage) -> Result<Option<Mesh>> {
    let Some(fields) = fields_of(value, BSplineSurface::DECLARATION) else {
        return Ok(None);
    };
    if is_a(value, ExtrudedSurface::DECLARATION) {
        return ExtrudedSurface::of(&fields).mesh(stage).map(Some);
    }
    let surface = BSplineSurface::of(&fields);
    let control = control_points(
        surface.data(),
        surface.dimension(),
        FourthCoordinate::Weight,
    )?;
    let columns = surface.u_count().max(1) as usize;
    if control.len() % columns != 0 {
        let message = format!("{} control points make no rows of {columns}", control.len());
        return Err(Error::new(message).hint("check `uCount` and `dimension`"));
    }
    let [u_degree, v_degree] = if is_a(value, BezierSurface::DECLARATION) {
        [i32::MAX; 2]
    } else {
        [surface.u_degree(), surface.v_degree()]
    };
    let u_basis = SplineBasis::new(columns, u_degree, surface.u_knots())?;
    let v_basis = SplineBasis::new(control.len() / columns, v_degree, surface.v_knots())?;
    reserve_triangles(2 * u_basis.segments as u64 * v_basis.segments as u64, stage)?;

    let mut rows = vec![Vec::with_capacity(columns); v_basis.segments + 1];
    for column in 0..columns {
        let column: Vec<DVec4> = control[column..].iter().step_by(columns).copied().collect();
        for (row, (_, point)) in rows.iter_mut().zip(v_basis.sample(&column)) {
            row.push(point);
        }
    }
    let mut points = Vec::new();
    for (index, row) in rows.iter().enumerate() {
        stage.job().checkpoint()?;
        let v = index as f32 / v_basis.segments as f32;
        let samples = u_basis.sample(row);
        points.extend(samples.map(|(u, at)| (at.project().as_vec3(), Vec2::new(u as f32, v))));
    }
    let mesh = Mesh::grid("NURBSSurface", u_basis.segments + 1, points);
    Ok(Some(mesh.with_smooth_normals()))
}
