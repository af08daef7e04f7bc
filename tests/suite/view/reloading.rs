//! The viewer follows the scene's files and the page's controls.

use std::fs;

use serde_json::{Value, json};

use super::client::{Viewer, is_built};
use crate::common::Folder;

const SCENE: &str = "@Range(0, 2) const float size = 1;\nAxiom ==> Cone(2, size) F(random(1, 2));";

fn error(status: &Value) -> &str {
    status["error"].as_str().unwrap_or("")
}

#[test]
fn an_error_comes_with_its_line_and_leaves_the_last_good_picture() {
    let viewer = Viewer::start(Folder::with_scene(SCENE));
    viewer.post("/move", &json!({ "gestures": ["overview"] }));
    let good = viewer.picture();
    let broken = viewer.after(|folder| folder.write("scene.rgg", SCENE.replace("Cone", "Cnoe")));
    assert!(
        error(&broken).contains("Axiom ==> Cnoe(2, size)"),
        "{broken}"
    );
    assert!(viewer.frame(|_| true).body == good);
    let mended = viewer.after(|folder| folder.write("scene.rgg", SCENE));
    assert!(error(&mended).is_empty() && viewer.picture() == good);
}

#[test]
fn saving_by_renaming_works_again_and_again_and_keeps_the_viewpoint() {
    let viewer = Viewer::start(Folder::with_scene(SCENE));
    viewer.post("/move", &json!({ "gestures": [{ "turn": [0.1, 0.0] }] }));
    let mut pictures = vec![viewer.picture()];
    let line = || viewer.status(|_| true)["view"]["camera_line"].clone();
    let before = line();
    for height in ["3", "4", "2"] {
        viewer.after(|folder| {
            folder.write("new", SCENE.replace("Cone(2", &format!("Cone({height}")));
            fs::rename(folder.path("new"), folder.path("scene.rgg")).unwrap();
        });
        pictures.push(viewer.picture());
        assert_eq!(line(), before);
    }
    assert!(pictures.windows(2).all(|pair| pair[0] != pair[1]) && pictures[3] == pictures[0]);
}

#[test]
fn files_that_a_failed_build_asked_for_are_watched() {
    let scene = "import static organs.*; Axiom ==> Terrain(\"maps/hill.asc\") Bud;";
    let viewer = Viewer::start(Folder::with_scene(scene));
    assert!(error(&viewer.status(is_built)).contains("organs.rgg"));
    let imported = viewer.after(|folder| folder.write("organs.rgg", "module Bud ==> Sphere;"));
    assert!(error(&imported).contains("hill.asc"), "{imported}");
    let pictures = ["0 0 0 0", "0 0 9 9"].map(|heights| {
        let status = viewer.after(|folder| {
            let header = "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 9\n";
            fs::create_dir_all(folder.path("maps")).unwrap();
            folder.write("maps/hill.asc", header.to_owned() + heights);
        });
        assert_eq!(error(&status), "");
        viewer.picture()
    });
    assert!(pictures[0] != pictures[1]);
}

#[test]
fn an_edit_cancels_an_endless_model() {
    let viewer = Viewer::start(Folder::with_scene(SCENE));
    // Starts more endless builds than the viewer has workers.
    for round in 0..5 {
        let endless = format!("public void run() {{ println(\"{round}\"); while (true) {{}} }}");
        viewer.folder.write("scene.rgg", endless);
        viewer.status(|status| status["build"]["printing"] == format!("{round}\n"));
    }
    assert_eq!(
        error(&viewer.after(|folder| folder.write("scene.rgg", SCENE))),
        ""
    );
    assert!(viewer.picture().starts_with(b"\x89PNG"));
}

#[test]
fn the_command_makes_the_very_picture_that_is_shown() {
    let cameras = r#"Camera("it's low", at = {0, -9}, exposure = 1, fStop = 1)
        Camera("plan", projection = "plan") Camera("round", at = {3, 0}, projection = "panorama")"#;
    let viewer = Viewer::start(Folder::with_scene(
        &SCENE.replace("==>", &format!("==> {cameras}")),
    ));
    viewer.status(is_built);
    for (name, value) in [("size", "0.5"), ("--seed", "-4"), ("--steps", "2")] {
        let response = viewer.post("/set", &json!({ "name": name, "value": value }));
        assert_eq!(response.code, 200);
    }
    for gestures in [
        json!([]),
        json!([{ "turn": [0.11, -0.03] }, { "lens": 35 }]),
        json!([{ "camera": "plan" }, { "zoom": { "factor": 1.7, "place": [0.1, 0.1] } }]),
        json!([{ "camera": "round" }, { "turn": [0.2, 0] }]),
        json!([{ "step": [1, -3] }]),
        json!(["overview"]),
    ] {
        viewer.post("/move", &json!({ "gestures": gestures }));
        let shown = viewer.picture();
        let status = viewer.status(|_| true);
        let command = status["view"]["command"].as_str().unwrap();
        assert!(
            command.contains("--set size=0.5 --steps 2 --seed=-4"),
            "{command}"
        );
        let words = shlex::split(command).unwrap();
        (viewer.folder).run(&words[1..].iter().map(String::as_str).collect::<Vec<_>>());
        assert!(
            fs::read(viewer.folder.path("scene.png")).unwrap() == shown,
            "{command}"
        );
    }
}
