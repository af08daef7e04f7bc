//! XL's shapes: solids, flat shapes, meshes and spline surfaces.

mod extrusion;
mod height_field;
pub(super) mod lights;
mod mesh_node;
mod null;
mod primitives;
pub(super) mod sensor;
mod splines;
mod surface;

use super::BuiltIn;
pub(super) use null::{Null, ShadedNull};
pub(super) use surface::extend_sweep_path;

pub(super) const PRIMITIVES: &[&BuiltIn] = &[
    Null::BUILT_IN,
    ShadedNull::BUILT_IN,
    primitives::Sphere::BUILT_IN,
    primitives::Axis::BUILT_IN,
    primitives::Cuboid::BUILT_IN,
    primitives::Cylinder::BUILT_IN,
    primitives::Cone::BUILT_IN,
    primitives::Frustum::BUILT_IN,
    primitives::Parallelogram::BUILT_IN,
    primitives::Plane::BUILT_IN,
    primitives::Point::BUILT_IN,
    primitives::Line::BUILT_IN,
];

pub(super) const SURFACES: &[&BuiltIn] = &[
    mesh_node::MeshNode::BUILT_IN,
    mesh_node::PolygonMesh::BUILT_IN,
    height_field::HeightField::BUILT_IN,
    surface::Surface::BUILT_IN,
    surface::Mark::BUILT_IN,
    surface::Vertex::BUILT_IN,
    splines::BSplineSurface::BUILT_IN,
    splines::BezierSurface::BUILT_IN,
    splines::BSplineCurve::BUILT_IN,
    splines::BezierCurve::BUILT_IN,
    extrusion::VertexList::BUILT_IN,
    extrusion::VertexListImpl::BUILT_IN,
    extrusion::BSplineOfVertices::BUILT_IN,
    extrusion::ExtrudedSurface::BUILT_IN,
];

#[cfg(test)]
mod tests {
    use glam::DVec3;

    use crate::nodes::tests::harness::{
        assert_near, assert_within, drawn, end_frame, error_message, scene,
    };

    #[test]
    fn each_shape_has_its_extent_and_its_tip() {
        let mesh = "new PolygonMesh().(setVertexData(new float[] {-1,-2,0, 1,0,0, 0,2,3}))";
        for (shape, low, high, tip) in [
            ("Sphere(2)", -2.0, [2.0, 2.0, 2.0], 0.0),
            ("Box(1, 2, 3)", 0.0, [1.0, 1.5, 1.0], 1.0),
            ("Cylinder(2, 3)", 0.0, [3.0, 3.0, 2.0], 2.0),
            ("Cone", 0.0, [1.0, 1.0, 1.0], 1.0),
            ("Frustum(2, 0.5, 3)", 0.0, [3.0, 3.0, 2.0], 2.0),
            ("Parallelogram", 0.0, [1.0, 0.0, 1.0], 1.0),
            ("Parallelogram(2, 1)", 0.0, [0.5, 0.0, 2.0], 2.0),
            (&format!("MeshNode({mesh})"), 0.0, [1.0, 2.0, 3.0], 0.0),
            (
                "HeightField({0, 1, 2, 0}, 2, width = 4)",
                0.0,
                [2.0, 0.5, 2.0],
                0.0,
            ),
        ] {
            let positions = drawn(shape)[0].positions();
            assert_near(positions.iter().copied().fold(DVec3::MIN, DVec3::max), high);
            assert_near(
                positions.iter().copied().fold(DVec3::MAX, DVec3::min),
                [-high[0], -high[1], low],
            );
            assert_near(end_frame(shape).translation, [0.0, 0.0, tip]);
        }
        assert_eq!(
            scene("F(2) Cylinder(3, 4) Frustum(1, 2, 2) Line")
                .shapes
                .len(),
            1
        );
    }

    #[test]
    fn a_setter_replaces_the_one_transform() {
        assert_near(end_frame("Null(1, 2, 3)").translation, [1.0, 2.0, 3.0]);
        assert_near(
            end_frame("Box.(setTransform(5, 0, 0), setScale(2))").translation,
            [0.0, 0.0, 2.0],
        );
        assert_near(
            end_frame("Null.(setRotation(PI/2, 0, PI/2))").z_axis,
            [1.0, 0.0, 0.0],
        );
        let rows = "new double[] {0,0,1,4, 0,1,0,5, -1,0,0,6}";
        assert_near(
            end_frame(&format!("Cone.(setTransform({rows}))")).translation,
            [5.0, 5.0, 6.0],
        );
    }

    #[test]
    fn a_sweep_runs_through_its_vertices_from_the_mark() {
        let rings = drawn(
            "Vertex M(1) Mark Vertex(1) M(2) Vertex(3) RU(90) M(2) Vertex(0.5) NURBSSurface(0.1)",
        )[0]
        .rings();
        let vertices = [
            ([0.0, 0.0, 1.0], 0.1),
            ([0.0, 0.0, 3.0], 0.3),
            ([2.0, 0.0, 3.0], 0.05),
        ];
        for (ring, (centre, radius)) in rings.iter().step_by(rings.len() / 2).zip(vertices) {
            assert_near(ring.0, centre);
            assert_within(ring.1, radius, 1e-5);
        }
        let rings = drawn("Mark F(1) F(2) NURBSSurface(0.2)")[2].rings();
        assert_near(rings[rings.len() - 1].0 - rings[0].0, [0.0, 0.0, 3.0]);
    }

    #[test]
    fn a_bezier_surface_is_its_polynomial() {
        let data = "new float[] {0,0,0, 1,0,2, 2,0,0,  0,1,0, 1,1,2, 2,1,0}";
        for at in drawn(&format!("NURBSSurface(new BezierSurface({data}, 3, 3))"))[0].positions() {
            assert_within(at.z, at.x * (2.0 - at.x), 1e-6);
        }
        assert!(
            error_message(&format!("NURBSSurface(new BezierSurface({data}, 3, 4))"))
                .contains("uCount")
        );
    }

    #[test]
    fn an_extrusion_scales_its_profile_along_the_trajectory() {
        let curve = |data: &str, dimension: u8| {
            let list = format!("new VertexListImpl(new float[] {{{data}}}, {dimension})");
            format!("new BSplineOfVertices({list}, 3, false, false)")
        };
        let (profile, trajectory) = (curve("-1,0, 1,0", 2), curve("0,0,0,1, 0,0,2,3", 4));
        let surface = format!("new ExtrudedSurface({profile}, {trajectory}).(setUseScale(true))");
        let positions = drawn(&format!("NURBSSurface({surface})"))[0].positions();
        assert_eq!(positions.len(), 4);
        for at in positions {
            assert_within(at.x.abs(), 1.0 + at.z, 1e-6);
        }
    }

    #[test]
    fn a_mesh_may_not_name_a_missing_vertex() {
        let data =
            "setVertexData(new float[] {0,0,0, 1,0,0, 0,1,0}), setIndexData(new int[] {0, 1, 3})";
        assert!(
            error_message(&format!("MeshNode(new PolygonMesh().({data}))")).contains("vertex 3")
        );
    }
}
