//! Test helpers that expand the right-hand side of an `Axiom` rule into a scene.

use glam::{DAffine3, DVec3};

use crate::base::error::Result;
use crate::scene::{Mesh, MeshKind, Paint, PrototypeId, Scene, Shape, Surface, Target};
use crate::{Job, Model, Settings, Source};

fn expand(axiom: &str, rows: Option<&str>) -> Result<Scene> {
    let (job, source) = (Job::default(), Source::Text(format!("Axiom ==> {axiom};")));
    Model::compile(&source, &Settings::default(), &job)?.scene_with_rows(rows, &job)
}

pub(crate) fn scene(axiom: &str) -> Scene {
    expand(axiom, None).unwrap()
}

/// The error message, with its hint, for an axiom that must fail to expand.
pub(crate) fn error_message(axiom: &str) -> String {
    expand(axiom, None).map(drop).expect_err(axiom).to_string()
}

/// The frames of the axiom's `Point` nodes.
pub(crate) fn points(axiom: &str) -> Vec<DAffine3> {
    let scene = expand(axiom, Some("Point")).unwrap();
    scene.rows.iter().map(|row| row.transform).collect()
}

/// The turtle's frame at the end of the axiom.
pub(crate) fn end_frame(axiom: &str) -> DAffine3 {
    points(&format!("{axiom} Point"))[0]
}

/// A mesh instance, with its world transform and surface.
pub(crate) struct DrawnMesh {
    pub mesh: Mesh,
    pub frame: DAffine3,
    pub surface: Surface,
}

impl DrawnMesh {
    pub fn positions(&self) -> Vec<DVec3> {
        let positions = self.mesh.positions.iter();
        positions
            .map(|at| self.frame.transform_point3(at.as_dvec3()))
            .collect()
    }

    /// The centre and the mean radius of each ring of a tube.
    pub fn rings(&self) -> Vec<(DVec3, f64)> {
        let MeshKind::Tube { rings, sides } = self.mesh.kind else {
            panic!("{} is no tube", self.mesh.name);
        };
        let ring = |points: &[DVec3]| {
            let centre = points[1..].iter().sum::<DVec3>() / f64::from(sides);
            let radius_sum: f64 = points[1..].iter().map(|at| at.distance(centre)).sum();
            (centre, radius_sum / f64::from(sides))
        };
        self.positions()
            .chunks(sides as usize + 1)
            .take(rings as usize)
            .map(ring)
            .collect()
    }
}

/// Every mesh instance in a scene, in depth-first order.
pub(crate) fn flatten_scene(scene: &Scene) -> Vec<DrawnMesh> {
    fn flatten(scene: &Scene, id: PrototypeId, outer: DAffine3, paint: Paint) -> Vec<DrawnMesh> {
        let instances = scene.prototype(id).instances.iter();
        let contents = instances.flat_map(|instance| {
            let frame = outer * instance.transform().as_daffine3();
            let paint = paint.then(scene.paint(instance.paint));
            match instance.target() {
                Target::Prototype(inner) => flatten(scene, inner, frame, paint),
                Target::Shape(shape) => match scene.shape(shape) {
                    Shape::Mesh(mesh) => vec![DrawnMesh {
                        mesh: mesh.clone(),
                        frame,
                        surface: paint.surface(),
                    }],
                    Shape::Ground(_) => Vec::new(),
                },
            }
        });
        contents.collect()
    }
    flatten(scene, scene.root(), DAffine3::IDENTITY, Paint::INHERIT)
}

pub(crate) fn drawn(axiom: &str) -> Vec<DrawnMesh> {
    flatten_scene(&scene(axiom))
}

#[track_caller]
pub(crate) fn assert_near(actual: DVec3, expected: impl Into<DVec3>) {
    let expected = expected.into();
    assert!(
        actual.abs_diff_eq(expected, 2e-4),
        "{actual} is not {expected}"
    );
}

#[track_caller]
pub(crate) fn assert_within(actual: f64, expected: f64, tolerance: f64) {
    assert!(
        (actual - expected).abs() <= tolerance,
        "{actual} is not {expected}"
    );
}
