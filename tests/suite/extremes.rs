//! `render`, `light` and `export` at the limits of single precision, memory and time.

use std::fs;

use crate::common::Folder;
use crate::render::linear;

const RENDER: &[&str] = &["render", "-o", "a.exr", "--size", "3x1", "--samples", "4"];
const LIGHT: &[&str] = &["light", "-o", "a.csv", "--rays", "100"];
const GLTF: &[&str] = &["export", "-o", "a.gltf", "--lods", "1"];
const USD: &[&str] = &["export", "-o", "a.usda"];
const TABLE: &[&str] = &["export", "-o", "a.csv", "--rows", "Node"];

fn refusal(scene: &str, command: &[&str], flags: &[&str]) -> String {
    Folder::new().fail(&[command, &["-e", scene], flags].concat())
}

#[test]
fn degenerate_scenes_give_finite_numbers() {
    for scene in [
        "Scale(0) Sphere",
        "Scale(1, 1, 0) Box",
        "Scale(1e-30) Blade(1)",
        "Translate(1e15, 0, 0) Box",
        "Sphere(5) Camera(at = {0, 0, 0}, lookAt = {1, 0, 0})",
        "Material(emission = {1e38, 1, 1}) Box",
    ] {
        let (folder, scene) = (Folder::new(), format!("Sky(color = {{1, 1, 1}}) {scene}"));
        for command in [RENDER, LIGHT, GLTF, USD] {
            folder.run(&[command, &["-e", &scene]].concat());
        }
        let pixels = linear(&folder, "a.exr");
        assert!(
            pixels.as_flattened().iter().all(|it| it.is_finite()),
            "{scene}"
        );
        for name in ["a.csv", "a.gltf", "a.usda"] {
            let text = fs::read_to_string(folder.path(name)).unwrap();
            let mut words = text.split(|c: char| !c.is_alphabetic());
            assert!(
                !words.any(|word| ["NaN", "inf", "null"].contains(&word)),
                "{scene}: {name}"
            );
        }
    }
}

#[test]
fn a_scene_beyond_single_precision_is_refused() {
    let nested = "Scale(1e30) Wreath(3) -multiply-> Scale(1e30) Wreath(3) -multiply-> Box";
    for (scene, command, wanted) in [
        ("Sphere(1e30)", RENDER, "reaches 1.0e30 m"),
        ("Sphere(1e30)", LIGHT, "reaches 1.0e30 m"),
        ("Sky(color = {1e30, 1, 1}) Sphere(1e9)", LIGHT, "more watts"),
        ("Sphere(3e38)", GLTF, "too far away"),
        (
            "Box Camera(projection = \"plan\", width = 1e38)",
            USD,
            "the view of",
        ),
        (
            "Box M(1e30) LightNode(new PointLight())",
            USD,
            "the light of",
        ),
        (nested, TABLE, "too far away"),
    ] {
        let message = refusal(scene, command, &[]);
        assert!(message.contains(wanted), "{scene}: {message}");
    }
}

#[test]
fn the_timeout_ends_a_ray_among_a_million_million_coincident_copies() {
    let scene = format!(
        "Sky(color = {{1, 1, 1}}) {}Sphere",
        "Wreath(100, 0, 0) -multiply-> ".repeat(6)
    );
    let light = [LIGHT, &["--rows", "Wreath"]].concat();
    for command in [RENDER, &light] {
        let message = refusal(&scene, command, &["--timeout", "1"]);
        assert!(message.contains("timeout"), "{message}");
    }
}

#[test]
fn an_output_beyond_the_memory_limit_is_refused_before_it_is_made() {
    let heavy = "Hydra(30000) -multiply-> Sphere";
    for (scene, command) in [
        (
            "Sphere",
            &["render", "-o", "a.png", "--size", "12000x12000"][..],
        ),
        (heavy, GLTF),
    ] {
        let message = refusal(scene, command, &["--limit", "memory=500000000"]);
        assert!(message.contains("--limit memory="), "{message}");
    }
}

#[test]
fn a_plant_of_too_many_triangles_is_not_reduced() {
    let flags = ["--max-triangles", "100", "--limit", "triangles=5000"];
    let message = refusal("Hydra(1000) -multiply-> Sphere", GLTF, &flags);
    assert!(
        message.contains("triangles, which are too many to reduce"),
        "{message}"
    );
}

#[test]
fn a_stretched_organ_of_too_many_shapes_is_not_measured() {
    let flags = ["--rows", "GreenLab", "--limit", "placements=5000"];
    let message = refusal("Scale(1, 1, 2) GreenLab(20)", LIGHT, &flags);
    assert!(message.contains("shape by shape"), "{message}");
}
