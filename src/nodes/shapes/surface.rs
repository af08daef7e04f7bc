//! `NURBSSurface`: spline surfaces, and profiles swept along the turtle's path.

use glam::{DAffine3, DVec3, Vec2};

use super::null::ShadedNull;
use super::splines::{curve_points, surface_mesh};
use crate::base::error::{Diagnostic, Result};
use crate::nodes::framework::declaration::{Float, typed, unsigned};
use crate::nodes::framework::geometry::spline::{align_head, catmull_rom};
use crate::nodes::framework::geometry::store::{draw, reserve_triangles};
use crate::nodes::framework::geometry::tube::{TubeBuilder, TubeRing, on_circle};
use crate::nodes::shaders::set;
use crate::nodes::{Node, Stage, Variable, built_in};
use crate::scene::Mesh;
use crate::xl::declare::BuiltInMethod;

typed!(SurfaceField = "BSplineSurface");
typed!(CurveField = "BSplineCurve");

/// The number of sides of the swept circle.
const SIDES: usize = 12;
/// The number of tube segments between two consecutive path vertices.
const SEGMENTS_PER_SPAN: usize = 4;

built_in! {
    /// Draws a spline surface, or sweeps a profile smoothly along the path that led here.
    ///
    /// The path runs through the `Vertex` nodes and along the shoots since the last `Mark`. The
    /// turtle stays.
    Surface as "NURBSSurface": ShadedNull {
        /// The surface. Without one, it is a sweep.
        surface: SurfaceField;
        /// The radius of the circle that is swept.
        radius: Float = 1.0, unit "m";
        /// A curve in the turtle's xy plane that is swept in place of the circle.
        profile: CurveField;
    }
    example: "P(2) Mark Vertex(0.3) for (int k: 1:8) (M(0.5) RU(25) RH(20) Vertex(0.3 - k*0.035)) NURBSSurface(1)",
    constructors: [(radius)],
    methods: &[
        BuiltInMethod { signature: "NURBSSurface(BSplineSurface)", help: "Sets `surface`.", run: set::<{ Surface::index("surface") }> },
        BuiltInMethod { signature: "NURBSSurface(BSplineCurve)", help: "Sets `profile`.", run: set::<{ Surface::index("profile") }> },
    ],
    act: act,
}

built_in! {
    /// Starts the path of a sweep.
    Mark: Node {}
    act: |_, stage: &mut dyn Stage| {
        stage.set(Variable::SweepPath, EMPTY);
        Ok(())
    },
}

built_in! {
    /// A point on the path of a sweep.
    Vertex: Node {
        /// The size of the profile here.
        scale: Float = 1.0;
    }
    constructors: [(scale)],
    act: |vertex: Vertex, stage: &mut dyn Stage| {
        let frame = stage.world();
        add_path_vertex(frame, unsigned(vertex.scale(), "scale", stage)?, stage);
        Ok(())
    },
}

/// The value of [`Variable::SweepPath`] right after a `Mark`. Otherwise that variable is an index into
/// [`SweepPaths`], or NaN.
const EMPTY: f64 = -1.0;

/// The vertices of all sweep paths. Each links to the previous vertex of its path.
#[derive(Default)]
struct SweepPaths(Vec<PathVertex>);

#[derive(Clone, Copy)]
struct PathVertex {
    /// The value of [`Variable::SweepPath`] before this vertex was added.
    previous: f64,
    /// In world space.
    frame: DAffine3,
    scale: f64,
}

/// Appends a vertex to the current sweep path. `frame` is in world space.
fn add_path_vertex(frame: DAffine3, scale: f64, stage: &mut dyn Stage) {
    let previous = stage.get(Variable::SweepPath);
    let SweepPaths(vertices) = stage.cache().of();
    let index = vertices.len();
    vertices.push(PathVertex {
        previous,
        frame,
        scale,
    });
    stage.set(Variable::SweepPath, index as f64);
}

/// Appends a shoot that starts at the turtle to the current sweep path, if there is one.
#[inline]
pub(crate) fn extend_sweep_path(length: f64, stage: &mut dyn Stage) {
    let sweep_path = stage.get(Variable::SweepPath);
    if sweep_path.is_nan() {
        return;
    }
    let start = stage.world();
    let scale = if sweep_path == EMPTY {
        add_path_vertex(start, 1.0, stage);
        1.0
    } else {
        stage.cache().of::<SweepPaths>().0[sweep_path as usize].scale
    };
    add_path_vertex(
        start * DAffine3::from_translation(length * DVec3::Z),
        scale,
        stage,
    );
}

fn act(node: Surface, stage: &mut dyn Stage) -> Result<()> {
    if !stage.is_drawing() {
        return Ok(());
    }
    if let Some(mesh) = surface_mesh(node.surface(), stage)? {
        return draw(mesh, stage);
    }
    let vertices = current_path(stage);
    if vertices.len() < 2 {
        let warning = Diagnostic::new("this NURBSSurface has no path to sweep along");
        stage.warn(warning.hint("put a Mark before it, and then shoots or Vertex nodes"));
        return Ok(());
    }
    let profile = curve_points(node.profile())?;
    let sides = profile.as_ref().map_or(SIDES, Vec::len);
    reserve_triangles(
        (2 * sides * SEGMENTS_PER_SPAN * vertices.len()) as u64,
        stage,
    )?;
    let rings = rings(&vertices);
    let mesh = match profile {
        Some(profile) => sweep(&profile, &rings),
        None => {
            let radius = unsigned(node.radius(), "radius", stage)?;
            let tube = TubeBuilder {
                name: "NURBSSurface",
                rings: &rings,
                sides,
                section: &|_, side| radius * on_circle(side, sides),
                caps: [false; 2],
            };
            tube.mesh()
        }
    };
    draw(mesh, stage)
}

/// The vertices of the current sweep path, in the turtle's frame. Of several consecutive vertices
/// at one position, the last is kept.
fn current_path(stage: &mut dyn Stage) -> Vec<PathVertex> {
    let (mut index, world_to_turtle) = (stage.get(Variable::SweepPath), stage.world().inverse());
    let SweepPaths(all) = stage.cache().of();
    let mut vertices = Vec::new();
    while index >= 0.0 && world_to_turtle.is_finite() {
        let vertex = all[index as usize];
        vertices.push(PathVertex {
            frame: world_to_turtle * vertex.frame,
            ..vertex
        });
        index = vertex.previous;
    }
    vertices.dedup_by(|a, b| a.frame.translation.abs_diff_eq(b.frame.translation, 1e-9));
    vertices.reverse();
    vertices
}

/// Rings perpendicular to a Catmull–Rom spline through the path's vertices.
fn rings(vertices: &[PathVertex]) -> Vec<TubeRing> {
    let last = vertices.len() - 1;
    let ring = |step: usize| {
        let span = (step / SEGMENTS_PER_SPAN).min(last - 1);
        let t = (step - span * SEGMENTS_PER_SPAN) as f64 / SEGMENTS_PER_SPAN as f64;
        let near =
            [span.saturating_sub(1), span, span + 1, last.min(span + 2)].map(|at| vertices[at]);
        let point = |t| catmull_rom(near.map(|vertex| vertex.frame.translation), t);
        let head = point(t + 1e-4) - point(t - 1e-4);
        let [from, to] = [near[1], near[2]].map(|vertex| align_head(vertex.frame.matrix3, head));
        TubeRing {
            frame: DAffine3::from_mat3_translation(from * (1.0 - t) + to * t, point(t)),
            radius: catmull_rom(near.map(|vertex| vertex.scale), t).max(0.0),
            v: step as f64 / (last * SEGMENTS_PER_SPAN) as f64,
        }
    };
    (0..=last * SEGMENTS_PER_SPAN).map(ring).collect()
}

fn sweep(profile: &[DVec3], rings: &[TubeRing]) -> Mesh {
    let mut points = Vec::with_capacity(profile.len() * rings.len());
    for ring in rings {
        for (index, point) in profile.iter().enumerate() {
            let position = ring.frame.transform_point3(ring.radius * *point);
            let u = index as f32 / (profile.len() - 1) as f32;
            points.push((position.as_vec3(), Vec2::new(u, ring.v as f32)));
        }
    }
    Mesh::grid("NURBSSurface", profile.len(), points).with_smooth_normals()
}
