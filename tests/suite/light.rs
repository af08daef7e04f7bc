//! The light model obeys the physics of light, and the poplars grow by it.

use std::path::Path;

use crate::common::{Folder, Row};

const OVERHEAD: &str =
    "[M(5) RL(180) LightNode.(setLight(new DirectionalLight().(setPowerDensity(100))))]";

/// Runs the light model `lm` on `nodes`, and returns the numbers that the code in `report` prints.
fn measure(nodes: &str, report: &str, flags: &[&str]) -> Vec<f64> {
    let folder = Folder::with_scene(&format!(
        "module Leaf extends Parallelogram(2, 1).(setShader(BLACK));
         const LightModel lm = new LightModel(200000, 30);
         protected void init() [ Axiom ==> {nodes}; ]
         public void run() {{ lm.compute(); {report} }}"
    ));
    let (printed, _) = folder.run(&[&["run", "scene.rgg"], flags].concat());
    printed.lines().map(|line| line.parse().unwrap()).collect()
}

fn absorbed(nodes: &str) -> Vec<f64> {
    measure(
        nodes,
        "for ((* leaf:Leaf *)) println(lm.getAbsorbedPower(leaf).integrate());",
        &[],
    )
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    let near = |(found, expected): (&f64, &f64)| (found - expected).abs() <= tolerance * expected;
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(near),
        "{found:?} is not {expected:?}"
    );
}

#[test]
fn a_level_leaf_absorbs_what_its_shader_does_not_scatter() {
    assert_near(
        &absorbed(&format!("{OVERHEAD} RL(90) Leaf")),
        &[200.0],
        0.005,
    );
    let phong =
        "new Phong().(setDiffuse(new Graytone(0.1)), setDiffuseTransparency(new Graytone(0.2)))";
    assert_near(
        &absorbed(&format!("{OVERHEAD} RL(90) Leaf.(setShader({phong}))")),
        &[140.0],
        0.005,
    );
    let channels = measure(
        &format!("{OVERHEAD} RL(90) Leaf.(setShader(new RGBAShader(0.1, 0.5, 0.3)))"),
        "Leaf leaf = first((* Leaf *)); Spectrum3d p = lm.getAbsorbedPower3d(leaf);
         println(p.x); println(p.y); println(p.z); println(lm.getReceivedPower(leaf).integrate());",
        &[],
    );
    assert_near(&channels, &[60.0, 100.0 / 3.0, 140.0 / 3.0, 200.0], 0.005);
}

#[test]
fn tilting_or_shading_a_leaf_halves_its_light() {
    assert_near(
        &absorbed(&format!("{OVERHEAD} RL(30) Leaf")),
        &[100.0],
        0.01,
    );
    // Both are copies of one mesh.
    let pair = absorbed(&format!(
        "{OVERHEAD} [RL(90) Leaf] [Translate(0.5, 0, 1) RL(90) Leaf]"
    ));
    assert_near(&pair, &[100.0, 200.0], 0.01);
}

#[test]
fn a_sensor_casts_no_shade_and_follows_the_cosine() {
    let found = measure(
        &format!(
            "{OVERHEAD} [RL(90) Leaf] Translate(0, -1, 1) SensorNode(0.3) RU(60) SensorNode(0.3) RU(120) SensorNode(0.3).(setTwoSided(false))"
        ),
        "println(lm.getTotalAbsorbedPower().integrate());
         for ((* s:SensorNode *)) println(lm.getSensedIrradiance(s).integrate());",
        &[],
    );
    assert_near(&found, &[200.0, 100.0, 50.0, 0.0], 0.02);
}

#[test]
fn a_closed_black_sphere_absorbs_all_of_each_lamp() {
    for lamp in [
        "LightNode",
        "LightNode.(setLight(new SpotLight()))",
        "Parallelogram(0.1, 0.1).(setLight(new AreaLight()))",
    ] {
        let report = "println(lm.getAbsorbedPower(first((* Sphere *))).integrate());";
        assert_near(
            &measure(&format!("Sphere(3).(setShader(BLACK)) {lamp}"), report, &[]),
            &[100.0],
            0.005,
        );
    }
}

#[test]
fn the_sun_and_a_uniform_sky_give_their_irradiance() {
    let sun = absorbed(
        "Sun(azimuth = 0, elevation = 30, irradiance = 100) Sky(color = {0, 0, 0}) RL(90) Leaf",
    );
    assert_near(&sun, &[100.0], 0.005);
    // The leaf has 2 m² and absorbs on both sides.
    assert_near(
        &absorbed("Sky(color = {10, 10, 10}) RL(70) RH(30) Leaf"),
        &[40.0 * std::f64::consts::PI],
        0.01,
    );
}

const CANOPY: &str = "Sun(azimuth = 100, elevation = 40) [M(2) LightNode] Material(color = \"#80b040\", translucency = 0.4, specular = 0.5)
    for (1:300) ([Translate(random(-2, 2), random(-2, 2), random(0, 3)) RH(random(0, 360)) RL(random(0, 90)) Blade(0.5)])";
const BALANCE: &str =
    "println(lm.getEmittedPower().integrate()); println(lm.getEscapedPower().integrate());
    println(sum(lm.getAbsorbedPower((* Node *)).integrate()));";

#[test]
fn emitted_power_is_absorbed_or_escapes() {
    let [emitted, escaped, absorbed] = measure(CANOPY, BALANCE, &[])[..] else {
        panic!()
    };
    assert!(absorbed > 0.2 * emitted && escaped > 0.2 * emitted);
    assert_near(&[absorbed + escaped], &[emitted], 0.002);
}

#[test]
fn powers_are_the_same_on_any_number_of_threads() {
    assert_eq!(
        measure(CANOPY, BALANCE, &["--threads", "1"]),
        measure(CANOPY, BALANCE, &["--threads", "3"])
    );
}

#[test]
fn a_random_canopy_follows_beers_law() {
    for leaf_area_index in [1.0_f64, 2.5] {
        // Leaves of 0.01 m², tilted by 60°, over 36 m²; the leaf under them has 2 m².
        let leaves = (leaf_area_index * 3600.0) as u32;
        let canopy = format!(
            "{OVERHEAD} for (int i : 0:7) ([Translate(i % 4 - 1.5, 2 * (i / 4), 0) RL(90) Leaf])
             for (1:{leaves}) ([Translate(random(-3, 3), random(-3, 3), random(1, 3)) RH(random(0, 360)) RL(30) Parallelogram(0.1, 0.1).(setShader(BLACK))])"
        );
        let transmittance = absorbed(&canopy).iter().sum::<f64>() / 1600.0;
        assert_near(&[transmittance], &[(-0.5 * leaf_area_index).exp()], 0.04);
    }
}

#[test]
fn each_copy_of_a_shared_organ_has_its_own_row() {
    let folder = Folder::with_scene(&format!(
        "module Leaf ==> RL(90) Parallelogram(2, 1).(setShader(BLACK));
         module Pair ==> Leaf Translate(0.5, 0, 1) Leaf;
         Axiom ==> {OVERHEAD} Wreath(2, 5) -multiply-> Pair;"
    ));
    folder.run(&[
        "light",
        "scene.rgg",
        "--rows",
        "Leaf",
        "--rays",
        "200000",
        "-o",
        "light.csv",
    ]);
    let rows = folder.table("light.csv");
    let column = |name: &str| rows.iter().map(|row| row.number(name)).collect::<Vec<_>>();
    assert_near(&column("absorbed"), &[100.0, 200.0, 100.0, 200.0], 0.02);
    assert_near(&column("area"), &[2.0; 4], 1e-4);

    folder.run(&[
        "light",
        "scene.rgg",
        "--rays",
        "50000",
        "--size",
        "320x180",
        "-o",
        "light.png",
    ]);
    let picture = image::open(folder.path("light.png")).unwrap().into_rgb8();
    // Counts the pixels above the legend that have the yellow of full light.
    let lit = picture
        .enumerate_pixels()
        .filter(|(_, y, pixel)| *y < 120 && pixel[0] > 140 && pixel[2] < 90);
    assert!(lit.count() > 50);
}

/// Grows poplars from the nodes in `stools` for `steps`, and returns a row for each node.
fn poplars(stools: &str, steps: &str) -> Vec<Row> {
    let folder = Folder::with_scene(&format!(
        "import static poplar_model.*;
         protected void init() {{ light.setRayCount(20000); [ Axiom ==> Sun(azimuth = 180, elevation = 70) {stools}; ] }}
         public void run() {{ growPoplars(); }}"
    ));
    folder.write(
        "poplar_model.rgg",
        include_str!("../../scenes/poplar_model.rgg"),
    );
    folder.rows(&["--rows", "Node", "--steps", steps])
}

fn sum(rows: &[Row], column: &str) -> f64 {
    rows.iter()
        .filter_map(|row| row.0.get(column)?.parse::<f64>().ok())
        .sum()
}

#[test]
fn a_poplar_conserves_carbon() {
    let rows = poplars("Stool(1)", "20");
    let (held, gained) = (
        sum(&rows, "sugar") + sum(&rows, "mass"),
        sum(&rows, "gained"),
    );
    assert!(gained > 10.0 && sum(&rows, "spent") > 1.0);
    assert_near(&[held + sum(&rows, "spent")], &[2.0 + gained], 1e-9);
}

#[test]
fn a_shaded_poplar_grows_less_than_the_same_one_alone() {
    let first = |rows: Vec<Row>| {
        let apex = rows
            .iter()
            .position(|row| row.text("type") == "Apex")
            .unwrap();
        (sum(&rows[..apex], "mass"), rows[apex].number("z"))
    };
    let alone = first(poplars("[Stool(0.7)]", "24"));
    let crowded = first(poplars(
        "[Stool(0.7)] for (int i : 0:5) ([RH(60 * i) Translate(0.2, 0, 0) Stool(1.1)])",
        "24",
    ));
    assert!(
        crowded.0 < 0.7 * alone.0 && crowded.1 < alone.1,
        "{crowded:?} against {alone:?}"
    );
}

#[test]
fn poplars_on_high_ground_end_taller() {
    for scene in ["poplar_stand.rgg", "poplar_copies.rgg"] {
        let (folder, scene) = (
            Folder::new(),
            Path::new(env!("CARGO_MANIFEST_DIR"))
                .join("scenes")
                .join(scene),
        );
        folder.run(&[
            "export",
            scene.to_str().unwrap(),
            "--rows",
            "Node",
            "-o",
            "all.csv",
        ]);
        let rows = folder.table("all.csv");
        let heights = |name: &'static str| {
            rows.iter()
                .filter(move |row| row.text("type") == name)
                .map(|row| row.number("z"))
        };
        let mut trees: Vec<(f64, f64)> = heights("Root")
            .zip(heights("Apex"))
            .map(|(ground, tip)| (ground, tip - ground))
            .collect();
        assert_eq!(trees.len(), 30);
        trees.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mean = |trees: &[(f64, f64)]| {
            trees.iter().map(|tree| tree.1).sum::<f64>() / trees.len() as f64
        };
        assert!(mean(&trees[20..]) > 1.2 * mean(&trees[..10]), "{trees:?}");
    }
}
