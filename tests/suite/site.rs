//! `Terrain`, `Water`, `Sun`, `Camera` and `boscage inspect`.

use serde_json::{Value, json};

use crate::arrange::{SLOPE, site};
use crate::common::Folder;

fn near(value: &Value, expected: f64, tolerance: f64) -> bool {
    (value.as_f64().unwrap() - expected).abs() <= tolerance
}

#[test]
fn the_ground_covers_its_raster() {
    let stats = site(SLOPE).stats(&[]);
    assert_eq!(
        stats["terrain"],
        json!({"columns": 10, "rows": 8, "size": [100.0, 80.0], "min": 77.5, "max": 122.5})
    );
    assert!(
        near(&stats["bounds"]["max"][0], 50.0, 0.01)
            && near(&stats["bounds"]["min"][1], -40.0, 0.01)
    );
}

#[test]
fn a_plain_image_takes_its_size_and_heights_from_the_scene_or_is_reported() {
    let ground = |attributes: &str| {
        let folder = site(&format!("Terrain(\"hill.png\"{attributes})"));
        let image = image::ImageBuffer::<image::Luma<u16>, _>::from_raw(
            2,
            2,
            vec![65535, 13107, 13107, 13107],
        );
        image.unwrap().save(folder.path("hill.png")).unwrap();
        (
            folder.stats(&[])["terrain"].clone(),
            folder.run(&["stats", "scene.rgg"]).1,
        )
    };
    let (terrain, warnings) = ground(", size = {30, 20}, heights = {10, 60}");
    assert_eq!(
        (
            &terrain["size"],
            &terrain["min"],
            &terrain["max"],
            &*warnings
        ),
        (&json!([30.0, 20.0]), &json!(20.0), &json!(60.0), "")
    );
    let warnings = ground("").1;
    assert!(warnings.contains("`size = ") && warnings.contains("`heights = "));
}

#[test]
fn a_camera_stands_at_eye_height_before_or_after_the_terrain() {
    let camera = "Camera(\"path\", at = {10, 0}, azimuth = 90)";
    for nodes in [
        format!("{SLOPE} {camera}"),
        format!("{camera} {SLOPE}"),
        format!("[ {SLOPE} ] {camera}"),
    ] {
        let folder = site(&nodes);
        folder.run(&["export", "scene.rgg", "-o", "site.gltf"]);
        let document: Value =
            serde_json::from_slice(&std::fs::read(folder.path("site.gltf")).unwrap()).unwrap();
        let mut nodes = document["nodes"].as_array().unwrap().iter();
        assert!(near(
            &nodes.find(|node| node["camera"].is_number()).unwrap()["translation"][1],
            106.5,
            1e-3
        ));
    }
    let message = site(&format!("{SLOPE} Camera(at = {{90, 0}})")).fail(&["stats", "scene.rgg"]);
    assert!(message.contains("no ground at `at`") && message.contains("±50.0"));
}

#[test]
fn the_sun_takes_its_location_from_the_terrain() {
    let sun = |nodes: &str| site(nodes).stats(&[])["sun"].clone();
    let time = "time = \"2026-03-20T09:00+01:00\"";
    let (given, taken) = (
        sun(&format!("Sun(latitude = 45, longitude = 9, {time})")),
        sun(&format!("{SLOPE} Sun({time})")),
    );
    assert!(
        near(&taken["azimuth"], given["azimuth"].as_f64().unwrap(), 1e-3)
            && near(&taken["elevation"], 25.4, 0.2)
    );
    assert!(
        site("Sun(latitude = 45, longitude = 9, time = \"2026-03-20T09:00\")")
            .fail(&["check", "scene.rgg"])
            .contains("no time zone")
    );
    assert!(
        site(&format!("Sun({time})"))
            .fail(&["stats", "scene.rgg"])
            .contains("no place")
    );
}

#[test]
fn water_fills_the_hollows_or_only_the_one_that_is_named() {
    let triangles = |water: &str| {
        let folder = site(&format!("Terrain(\"ponds.asc\") {water}"));
        folder.write(
            "ponds.asc",
            "ncols 5 nrows 2 xllcorner 0 yllcorner 0 cellsize 10 0 9 9 9 0 0 9 9 9 0",
        );
        folder.stats(&[])["triangles"].as_u64().unwrap()
    };
    let dry = triangles("");
    assert_eq!(
        ["Water(5)", "Water(5, at = {-20, 0})", "Water(-1)"].map(triangles),
        [dry + 4, dry + 2, dry]
    );
}

#[test]
fn inspect_reports_rasters_and_lists() {
    let folder = site("");
    let report = |arguments: &[&str]| -> Value {
        serde_json::from_str(&folder.run(&[&["inspect", "--json"], arguments].concat()).0).unwrap()
    };
    let raster = report(&["slope.asc", "--cell", "1,7"]);
    assert_eq!(
        (&raster["mean"], &raster["value"], &raster["extent"][0]),
        (&json!(100.0), &json!(82.5), &json!(499950.0))
    );
    folder.write("trees.csv", "X;Y;Height (m)\n1;2;7,5\n;;9\n");
    let list = report(&["trees.csv"]);
    assert_eq!(
        (&list["without_coordinates"], &list["columns"][2]["range"]),
        (&json!(1), &json!([7.5, 9.0]))
    );
    assert!(
        folder
            .run(&["inspect", "trees.csv"])
            .0
            .contains("height_m  7.5 to 9")
    );
    assert!(
        folder
            .fail(&["inspect", "slope.asc", "--cell", "10,0"])
            .contains("from 0 to 9")
    );
}

#[test]
fn materials_and_location_fields_pass_through_modules_and_clumps() {
    let folder = Folder::with_scene(
        r#"module Land ==> Terrain("grey.png", size = 100, heights = {0, 1});
           Axiom ==> [Material(label = "Red") Land]
             Arrange(2, location = "grey.png") -multiply->
               Arrange(1, onGround = false, size = 1) -multiply-> Horn(length = "10 * n1") Point;"#,
    );
    let grey = image::GrayImage::from_pixel(2, 2, [51].into());
    grey.save(folder.path("grey.png")).unwrap();
    let height = |kind| folder.rows(&["--rows", kind])[0].number("z");
    assert!((height("Point") - height("Horn") - 2.0).abs() < 1e-3);
    folder.run(&["export", "scene.rgg", "-o", "a.obj"]);
    let materials = std::fs::read_to_string(folder.path("a.mtl")).unwrap();
    assert!(
        materials.contains("Red") && !materials.contains("Ground"),
        "{materials}"
    );
}

#[test]
fn each_copy_of_an_unnamed_camera_counts() {
    let folder = Folder::with_scene("Axiom ==> Box Wreath(3) -multiply-> Camera(at = {5, 5});");
    folder.run(&["export", "scene.rgg", "-o", "a.gltf"]);
    let written = std::fs::read(folder.path("a.gltf")).unwrap();
    let written: serde_json::Value = serde_json::from_slice(&written).unwrap();
    assert_eq!(written["cameras"].as_array().unwrap().len(), 3);
}
