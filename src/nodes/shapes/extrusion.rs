//! GroIMP's B-spline curves over vertex lists, and surfaces made by extruding one curve along
//! another.

use glam::{DVec4, Vec2};

use super::splines::{
    BSplineCurve, BSplineSurface, FourthCoordinate, curve_points, curve_points_4d,
};
use crate::base::error::{Error, Result};
use crate::nodes::framework::declaration::{Bool, Declared, Floats, Int, Plain, fields_of, typed};
use crate::nodes::framework::geometry::store::reserve_triangles;
use crate::nodes::{Stage, built_in};
use crate::scene::Mesh;
use crate::xl::declare::BuiltInMethod;
use crate::xl::value::Value;

typed!(Curve = "BSplineCurve");

built_in! {
    /// A row of points, for a `BSplineOfVertices`.
    VertexList: Plain {
        /// The coordinates of the points.
        data: Floats, unit "m";
        /// The numbers to each point.
        dimension: Int = 3;
    }
}

built_in! {
    /// A `VertexList`, by the name under which GroIMP makes one.
    VertexListImpl: VertexList {}
    constructors: [(data, dimension)],
}

built_in! {
    /// A curve whose control points are a `VertexList`.
    BSplineOfVertices: BSplineCurve {}
    methods: &[BuiltInMethod {
        signature: "BSplineOfVertices(VertexList, int, boolean, boolean)",
        help: "The points, the degree, whether it is closed, and whether it is a chain of Bézier spans.",
        run: from_vertices,
    }],
}

built_in! {
    /// The surface that `profile` makes as it is moved along `trajectory`, without turning.
    ExtrudedSurface: BSplineSurface {
        /// The curve that is moved.
        profile: Curve;
        /// The way that it takes.
        trajectory: Curve;
        /// Whether the fourth number of each point of `trajectory` scales the profile there.
        use_scale: Bool = false;
    }
    constructors: [(profile, trajectory)],
}

fn from_vertices(fields: &mut [Value], arguments: &[Value]) -> Result<Value> {
    let Some(list) = fields_of(&arguments[0], VertexList::DECLARATION) else {
        return Err(Error::new("this curve has no vertices").hint("pass a VertexListImpl"));
    };
    let list = VertexList::of(&list);
    let mut data = list.data().unwrap_or_default();
    let dimension = list.dimension().max(1) as usize;
    let count = data.len() / dimension;
    let degree = (arguments[1].int().max(1) as usize).min(count.saturating_sub(1).max(1));
    let mut knots = None;
    if arguments[2].is_true() {
        data.extend_from_within(..(degree * dimension).min(data.len()));
        knots = Some(Vec::from_iter(0..=count + 2 * degree));
    } else if arguments[3].is_true() {
        // The knots between Bézier spans are repeated, so that the curve passes through the joints.
        let spans = count.saturating_sub(1) / degree;
        let knot = |index: usize| (index.saturating_sub(1) / degree).min(spans);
        knots = Some(Vec::from_iter((0..=count + degree).map(knot)));
    }
    let floats = |numbers: Vec<f64>| {
        Value::array(numbers.iter().map(|&at| Value::Float(at as f32)).collect())
    };
    let knots = knots.map(|knots| floats(knots.iter().map(|&knot| knot as f64).collect()));
    fields[const { BSplineCurve::index("data") }] = floats(data);
    fields[const { BSplineCurve::index("dimension") }] = Value::Int(list.dimension());
    fields[const { BSplineCurve::index("degree") }] = Value::Int(degree as i32);
    fields[const { BSplineCurve::index("knots") }] = knots.unwrap_or_default();
    Ok(Value::Null)
}

impl ExtrudedSurface<'_> {
    pub(super) fn mesh(self, stage: &mut dyn Stage) -> Result<Mesh> {
        let (Some(profile), Some(path_points)) =
            (curve_points(self.profile())?, self.path_points()?)
        else {
            return Err(Error::new("this ExtrudedSurface lacks a curve")
                .hint("give it a profile and a trajectory"));
        };
        reserve_triangles(2 * profile.len() as u64 * path_points.len() as u64, stage)?;
        let last = Vec2::new(profile.len() as f32, path_points.len() as f32) - 1.0;
        let mut points = Vec::new();
        for (row, path_point) in path_points.iter().enumerate() {
            for (column, &point) in profile.iter().enumerate() {
                let position = path_point.truncate() + point * path_point.w;
                let uv = Vec2::new(column as f32, row as f32) / last;
                points.push((position.as_vec3(), uv));
            }
        }
        Ok(Mesh::grid("NURBSSurface", profile.len(), points).with_smooth_normals())
    }

    /// Points along the trajectory, each with the profile's scale in `w`.
    fn path_points(self) -> Result<Option<Vec<DVec4>>> {
        if self.use_scale() {
            return curve_points_4d(self.trajectory(), FourthCoordinate::Scale);
        }
        let points = curve_points(self.trajectory())?;
        Ok(points.map(|points| points.iter().map(|point| point.extend(1.0)).collect()))
    }
}
