//! `boscage series`.

use std::collections::BTreeSet;
use std::fs;

use image::RgbaImage;
use serde_json::{Value, json};

use crate::common::Folder;

const SITE: &str = r#"
const float age = 10;
const String hour = "2026-06-21T12:00+02:00";
Axiom ==> Sun(latitude = 51.5, longitude = 9.9, time = hour)
  Camera("gate", at = {-20, 0}, lookAt = {0, 0})
  Camera("above", projection = "plan")
  Arrange(12, method = "dart", spacing = 3, size = {16, 16}) -multiply-> Sphere(age / 20);
"#;

/// Runs a series of small pictures into `out`, and returns its standard error.
fn series(folder: &Folder, flags: &str) -> String {
    let command = format!("series scene.rgg -o out --samples 1 --bounces 0 --no-denoise {flags}");
    folder.run(&command.split(' ').collect::<Vec<_>>()).1
}

fn record(folder: &Folder, stem: &str) -> Value {
    serde_json::from_slice(&fs::read(folder.path(&format!("out/{stem}.json"))).unwrap()).unwrap()
}

fn picture(folder: &Folder, name: &str) -> RgbaImage {
    image::open(folder.path(name)).unwrap().into_rgba8()
}

fn covered(picture: &RgbaImage) -> BTreeSet<(u32, u32)> {
    let pixels = picture.enumerate_pixels().filter(|pixel| pixel.2[3] > 0);
    pixels.map(|(x, y, _)| (x, y)).collect()
}

#[test]
fn every_camera_and_value_gets_a_picture_a_record_and_a_place_on_the_sheet() {
    let folder = Folder::with_scene(SITE);
    series(&folder, "--vary age=5,20 --size 48x32");
    let sheet = picture(&folder, "out/contact-sheet.png");
    for stem in ["gate_age-5", "gate_age-20", "above_age-5", "above_age-20"] {
        assert_eq!(record(&folder, stem)["image"], format!("{stem}.png"));
        let picture = picture(&folder, &format!("out/{stem}.png"));
        let middle = &picture.as_raw()[16 * 48 * 4..17 * 48 * 4];
        assert!(
            sheet.windows(middle.len()).any(|row| row == middle),
            "{stem}"
        );
    }
    assert_eq!(fs::read_dir(folder.path("out")).unwrap().count(), 9);

    let gate = record(&folder, "gate_age-20");
    assert_eq!(gate["values"], json!({ "age": 20 }));
    assert_eq!(gate["time"], "2026-06-21T12:00+02:00");
    assert_eq!(gate["viewpoint"]["at"], json!([-20.0, 0.0, 1.5]));
    assert_eq!(gate["viewpoint"]["eye_height"], 1.5);
    assert_eq!(gate["viewpoint"]["azimuth"], 90.0);
    assert_eq!(gate["lens"]["focal_length_mm"], 50.0);
    let field = json!({ "horizontal": 39.6, "vertical": 27.0 });
    assert_eq!(gate["lens"]["field_of_view"], field);
    assert_eq!(gate["settings"]["samples"], 1);
}

#[test]
fn no_plant_moves() {
    let folder = Folder::with_scene(SITE);
    series(
        &folder,
        "--vary age=8,20 --camera above --size 64x64 --transparent",
    );
    let [young, old] = [8, 20].map(|age| picture(&folder, &format!("out/above_age-{age}.png")));
    let (young, old) = (covered(&young), covered(&old));
    assert!(young.len() > 40 && old.len() > 4 * young.len() && old.len() < 64 * 64 / 4);
    assert!(young.is_subset(&old));
}

#[test]
fn the_automatic_viewpoint_frames_every_case() {
    let folder = Folder::with_scene("const float age = 1; Axiom ==> Cylinder(age, age / 5);");
    series(&folder, "--vary age=2,8,4 --size 40x40 --transparent");
    let stems = [2, 8, 4].map(|age| format!("automatic_age-{age}"));
    let views = stems
        .clone()
        .map(|stem| record(&folder, &stem)["viewpoint"].clone());
    assert!(views[0] == views[1] && views[1] == views[2]);
    let [small, large, _] =
        stems.map(|stem| covered(&picture(&folder, &format!("out/{stem}.png"))));
    assert!(large.len() > 8 * small.len() && !small.is_empty());
    assert!(large.iter().all(|&(_, y)| (1..39).contains(&y)));
}

#[test]
fn the_exposure_stays_the_same_so_that_dimmer_light_looks_dimmer() {
    let scene = "const float glow = 1; Axiom ==> Sky(color = {glow, glow, glow}) Sphere;";
    let folder = Folder::with_scene(scene);
    series(&folder, "--vary glow=1,4 --size 16x16");
    let stems = ["automatic_glow-1", "automatic_glow-4"];
    let [dim, bright] = stems.map(|stem| record(&folder, stem)["settings"]["white"].clone());
    assert_eq!(dim, bright);
    let [dim, bright] = stems.map(|stem| picture(&folder, &format!("out/{stem}.png"))[(0, 0)][0]);
    assert!(bright - dim > 50, "{dim} {bright}");
}

#[test]
fn a_records_command_makes_its_picture_again() {
    for (scene, stem) in [
        (SITE, "gate_age-5"),
        (
            "const float age = 1; Axiom ==> Cone(age, 1);",
            "automatic_age-5",
        ),
    ] {
        let folder = Folder::with_scene(scene);
        series(
            &folder,
            "--vary age=5,20 --size 32x24 --seed 7 --exposure -0.5",
        );
        let words = shlex::split(record(&folder, stem)["command"].as_str().unwrap()).unwrap();
        folder.run(&words[1..].iter().map(String::as_str).collect::<Vec<_>>());
        assert!(picture(&folder, "out/scene.png") == picture(&folder, &format!("out/{stem}.png")));
    }
}

#[test]
fn a_camera_that_depends_on_the_constant_is_held_with_a_warning() {
    let folder = Folder::with_scene(&SITE.replace("{-20, 0}", "{-20, age}"));
    let times = "hour=2026-06-21T12:00Z,2026-12-21T12:00Z";
    let notes = series(
        &folder,
        &format!("--vary age=5,20 --vary {times} --camera gate --size 8x8"),
    );
    assert_eq!(
        notes.matches("\"gate\" changes through the series").count(),
        1
    );
    let last = record(&folder, "gate_age-20_hour-2026-12-21T12-00Z");
    assert_eq!(last["viewpoint"]["at"], json!([-20.0, 5.0, 1.5]));
    assert_eq!(last["time"], "2026-12-21T12:00Z");
}

#[test]
fn an_error_in_any_case_is_found_before_the_first_picture() {
    let folder = Folder::with_scene(SITE);
    for (flag, value, expected) in [
        ("--vary", "aeg=1,2", "age"),
        (
            "--vary",
            "hour=2026-06-21T12:00Z,noon",
            "(with hour = noon)",
        ),
        ("--camera", "gat", "did you mean \"gate\""),
    ] {
        let error = folder.fail(&["series", "scene.rgg", "-o", "out", flag, value]);
        assert!(error.contains(expected), "{error}");
        assert_eq!(
            fs::read_dir(folder.path("out"))
                .into_iter()
                .flatten()
                .count(),
            0
        );
    }
    let twice = [
        "series",
        "scene.rgg",
        "-o",
        "out",
        "--vary",
        "age=1",
        "--set",
        "age=2",
    ];
    folder.command(&twice).assert().code(2);
}
