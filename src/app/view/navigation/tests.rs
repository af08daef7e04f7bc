//! Tests of the camera controls on a small slope.

use super::*;
use crate::render::Renderer;
use crate::{Job, Model, RenderSettings, Scene, Settings, Source};

const ASPECT: f64 = 1.5;
/// A uniform sky, which is quicker to prepare than daylight.
const SKY: &str = "Sky(color = {1, 1, 1})";
const SPOT: &str = "Camera(\"spot\", at = {0, -15}, lookAt = {0, 0, 12}, lens = 35, exposure = 1)";

/// A slope 40 m square whose height is 10 + y / 4, under a roof.
fn slope(nodes: &str) -> Scene {
    let folder = tempfile::tempdir().unwrap();
    let header = "ncols 4\nnrows 4\nxllcorner 0\nyllcorner 0\ncellsize 10\n";
    let rows = [13.75, 11.25, 8.75, 6.25].map(|z| format!("{z} {z} {z} {z}\n"));
    std::fs::write(
        folder.path().join("slope.asc"),
        header.to_owned() + &rows.concat(),
    )
    .unwrap();
    let text = format!("Axiom ==> {SKY} Terrain(\"slope.asc\") [M(30) Box(1, 30, 30)] {nodes};");
    let path = folder.path().join("scene.rgg");
    std::fs::write(&path, text).unwrap();
    let job = Job::default();
    let model = Model::compile(&Source::File(path), &Settings::default(), &job);
    model.unwrap().scene(&job).unwrap()
}

fn navigate(controller: &mut CameraController, scene: &Scene, gestures: &[Gesture]) -> Camera {
    let renderer = Renderer::new(scene, &RenderSettings::default(), &Job::default()).unwrap();
    let preview = PreviewScene::new(scene, &renderer);
    controller.enter_scene(&preview, ASPECT).unwrap();
    controller
        .apply_gestures(gestures, &preview, ASPECT)
        .unwrap()
}

fn after(scene: &Scene, gestures: &[Gesture]) -> Camera {
    navigate(
        &mut CameraController::new(Viewpoint::default()),
        scene,
        gestures,
    )
}

fn assert_near(point: DVec3, expected: [f64; 3]) {
    assert!(point.abs_diff_eq(expected.into(), 0.01), "{point}");
}

#[test]
fn a_walker_follows_the_ground_and_stops_at_its_edge() {
    let scene = slope(SPOT);
    let (step, leap) = (Gesture::Step([3.0, 19.0]), Gesture::Step([0.0, 100.0]));
    assert_near(after(&scene, &[step, leap]).at, [3.0, 4.0, 12.5]);
}

#[test]
fn a_walker_stays_on_top_of_water() {
    let camera = after(
        &slope(&format!("Water(9) {SPOT}")),
        &[Gesture::Step([0.0, 3.0])],
    );
    assert_near(camera.at, [0.0, -12.0, 10.5]);
}

#[test]
fn walking_from_the_air_or_from_a_plan_starts_on_the_terrain() {
    for nodes in ["", "Camera(\"plan\", projection = \"plan\")"] {
        let camera = after(&slope(nodes), &[Gesture::Gait(NavigationMode::Walk)]);
        let ground = 10.0 + camera.at.y.clamp(-15.0, 15.0) / 4.0;
        assert!(
            (camera.at.z - ground - EYE_HEIGHT).abs() < 0.01,
            "{camera:?}"
        );
        assert_eq!(camera.projection, Projection::Perspective);
        assert_eq!(camera.look_at.z, camera.at.z);
    }
}

#[test]
fn an_orbit_keeps_its_centre_and_stays_above_the_ground() {
    let scene = slope(SPOT);
    let quarter = after(&scene, &[Gesture::Turn([1.0 / 3.0, -0.1])]);
    assert_near(quarter.look_at, [0.0, 0.0, 12.0]);
    assert!(
        quarter.at.x < -10.0 && quarter.at.y.abs() < 0.01,
        "{quarter:?}"
    );
    let low = after(&scene, &[Gesture::Turn([0.0, 0.2])]).at;
    assert!(
        (low.z - 10.0 - low.y / 4.0 - GROUND_CLEARANCE).abs() < 0.01,
        "{low}"
    );
}

#[test]
fn zooming_keeps_the_point_under_the_pointer() {
    let scene = slope(SPOT);
    let renderer = Renderer::new(&scene, &RenderSettings::default(), &Job::default()).unwrap();
    let (preview, place) = (PreviewScene::new(&scene, &renderer), [0.2, -0.2]);
    let far = after(&scene, &[]);
    let near = after(&scene, &[Gesture::Zoom { factor: 0.5, place }]);
    let goal = preview.pick(&far, place.into());
    assert_near(preview.pick(&near, place.into()), goal.into());
    assert_near(near.at, far.at.midpoint(goal).into());
}

#[test]
fn a_new_scene_moves_only_a_named_camera_that_was_left_alone() {
    let moved = SPOT.replace("{0, -15}", "{5, -15}");
    for (first, gestures, second, follows) in [
        (SPOT, vec![], moved.as_str(), true),
        (SPOT, vec![Gesture::Pan([0.1, 0.0])], moved.as_str(), false),
        (SPOT, vec![], "", false),
        ("", vec![], "M(90) Sphere", false),
    ] {
        let mut controller = CameraController::new(Viewpoint::default());
        let before = navigate(&mut controller, &slope(first), &gestures);
        let now = navigate(&mut controller, &slope(second), &[]);
        assert_eq!(now.at.distance(before.at) > 0.02, follows, "{second}");
        assert_eq!(now.lens, before.lens);
    }
}

#[test]
fn the_camera_line_gives_the_same_camera() {
    for nodes in [
        SPOT,
        "Camera(\"view1\", projection = \"plan\")",
        "Camera(\"round\", projection = \"panorama\")",
    ] {
        let scene = slope(nodes);
        let camera = after(&scene, &[Gesture::Turn([0.1, -0.05])]);
        let pasted = slope(&format!("{nodes} {}", camera_line(&camera, &scene.cameras)));
        let read = pasted.fit_camera(pasted.cameras[1].clone(), ASPECT);
        assert_near(read.at, camera.at.into());
        assert!(read.axes().abs_diff_eq(camera.axes(), 1e-5));
        assert_eq!(
            (read.lens, read.projection, read.exposure),
            (camera.lens, camera.projection, camera.exposure)
        );
    }
}

#[test]
fn absurd_gestures_leave_a_usable_camera() {
    for nodes in [SPOT, "Camera(\"plan\", projection = \"plan\")"] {
        let scene = slope(nodes);
        for (mode, n) in [NavigationMode::Orbit, NavigationMode::Walk]
            .into_iter()
            .flat_map(|mode| [0.0, -1.0, 1e-300, 1e300, -f64::MAX].map(|number| (mode, number)))
        {
            let (factor, place) = (n, [n, n]);
            let gestures = [
                Gesture::Gait(mode),
                Gesture::Turn(place),
                Gesture::Pan(place),
                Gesture::Zoom { factor, place },
                Gesture::Centre(place),
                Gesture::Lens(n),
                Gesture::Step(place),
                Gesture::Camera("none such".into()),
            ];
            let camera = after(&scene, &gestures);
            assert!(is_in_range(&camera) && camera.axes().is_finite() && camera.lens > 0.0);
        }
    }
}
