//! Sharing changes what a scene costs, and never what it is.

use crate::common::Folder;

fn stats(scene: &str) -> serde_json::Value {
    Folder::with_scene(scene).stats(&[])
}

fn number(stats: &serde_json::Value, key: &str) -> u64 {
    stats[key].as_u64().unwrap()
}

const FORK: &str =
    "module Fork(int n) ==> F(1) if (n > 0) ([RU(30) Fork(n - 1)] [RU(-30) Fork(n - 1)]);";

#[test]
fn a_recursion_stores_one_prototype_for_each_level() {
    let stats = stats(&format!("{FORK} Axiom ==> Fork(50);"));
    assert_eq!(stats["counts"]["F"], (1_u64 << 51) - 1);
    assert!(number(&stats, "prototypes") <= 55, "{stats}");
}

#[test]
fn counts_are_exact_beyond_64_bits_and_refused_beyond_128() {
    let scene = |depth| {
        format!(
            "module A(int n) ==> if (n > 0) (A(n - 1) A(n - 1)) else (Null); Axiom ==> A({depth});"
        )
    };
    let (json, _) = Folder::with_scene(&scene(126)).run(&["stats", "scene.rgg", "--json"]);
    assert!(
        json.contains(&format!("\"Null\": {}", 1_u128 << 126)),
        "{json}"
    );
    let message = Folder::with_scene(&scene(130)).fail(&["stats", "scene.rgg"]);
    assert!(message.contains("2^128"), "{message}");
}

#[test]
fn colour_stays_out_of_the_key() {
    let stats = stats(&format!(
        r#"{FORK} Axiom ==> Arrange(5000) -multiply-> BlockColor("255 * rnd", "x * 20", 0) Fork(4);"#
    ));
    assert!(number(&stats, "prototypes") < 12, "{stats}");
    assert!(number(&stats, "instances") < 5050, "{stats}");
}

#[test]
fn only_the_state_that_is_read_is_in_the_key() {
    let prototypes = |twig: &str| {
        let scene = format!(
            "module Twig ==> {twig} RU(20) {twig}; Axiom ==> for (int i : 1:20) (L(i) D(0.1 * (i % 2 + 1)) Twig);"
        );
        number(&stats(&scene), "prototypes")
    };
    let fixed = prototypes("F(1, 0.1)");
    assert_eq!(prototypes("F(1)"), fixed + 1);
    assert_eq!(prototypes("F0"), fixed + 19);
}

#[test]
fn upright_copies_share_a_tropism() {
    let stats = stats(
        "module Bow ==> RU(40) for (1:9) (F(1) RV(0.2)); Axiom ==> for (int i : 1:30) ([Translate(i, 0, 0) RH(7 * i) Bow]);",
    );
    assert!(number(&stats, "prototypes") <= 4, "{stats}");
}

#[test]
fn a_random_part_keeps_its_pure_parts_shared_and_is_named() {
    let folder = Folder::with_scene(&format!(
        "{FORK}\nmodule Bush ==> for (1:10) ([RL(random(0, 60)) Fork(12)]);\nAxiom ==> for (1:100) (M(1) Bush);"
    ));
    let stats = folder.stats(&[]);
    assert!(number(&stats, "instances") < 1200, "{stats}");
    assert_eq!(stats["unshared"][0]["place"], "scene.rgg:2");
    let (table, _) = folder.run(&["stats", "scene.rgg"]);
    assert!(
        table.contains("scene.rgg:2: it draws a random number"),
        "{table}"
    );
}

#[test]
fn advice_about_a_species_names_a_line_of_the_scene() {
    assert_eq!(
        stats("Axiom ==> Birch(20);")["unshared"],
        serde_json::json!([])
    );
    let clumps = "module Clump ==> for (1:9) (RH(40) [Translate(1, 0, 0)\nGrass]);
                  Axiom ==> Arrange(5000) -multiply-> Clump;";
    let advice = &stats(clumps)["unshared"];
    assert_eq!(advice[0]["place"], "scene.rgg:2", "{advice}");
    let followed = stats(&format!("@Variants(3) {clumps}"));
    assert_eq!(followed["unshared"], serde_json::json!([]));
}

#[test]
fn variants_bound_the_versions_of_a_random_module() {
    let folder = Folder::with_scene(
        "@Variants(5) module Stick ==> F(random(1, 2)) Sphere(0.1); Axiom ==> Arrange(400) -multiply-> Stick;",
    );
    let mut heights: Vec<String> = folder
        .rows(&["--rows", "Sphere"])
        .iter()
        .map(|row| row.text("z").into())
        .collect();
    assert_eq!(heights.len(), 400);
    heights.sort();
    heights.dedup();
    assert_eq!(heights.len(), 5);
    assert_eq!(folder.stats(&[])["unshared"], serde_json::json!([]));
}

#[test]
fn changing_one_planting_moves_no_other() {
    let folder = Folder::with_scene(
        "const boolean hedge = false; const float size = 1;
         Axiom ==> if (hedge) (Season(\"winter\") [Arrange(7) -multiply-> Box]) [Arrange(20) -multiply-> Sphere(size)];",
    );
    let positions = |flags: &[&str]| {
        let rows = folder.rows(&[&["--rows", "Sphere"], flags].concat());
        rows.iter().map(|row| row.position()).collect::<Vec<_>>()
    };
    assert_eq!(
        positions(&[]),
        positions(&["--set", "hedge=true", "--set", "size=3"])
    );
    assert_ne!(positions(&[]), positions(&["--seed", "1"]));
}

#[test]
fn a_plant_that_becomes_random_changes_no_other() {
    // The straight horns lie in shared subgraphs, which are expanded once and then reused.
    let folder = Folder::with_scene(
        "const float bent = 0; module Row(int n, float crooked);
         protected void init() [ Axiom ==> Row(3, bent) Row(3, bent) Row(1, 30); ]
         @Steps(4) public void run() [
           Row(n, c) ==> if (n > 0) (Row(n - 1, c) Row(n - 1, c)) else (M(1) [Horn(crookedness = c) Point]);
         ]",
    );
    let last_tips = |flags: &[&str]| {
        let rows = folder.rows(&[&["--rows", "Point"], flags].concat());
        Vec::from_iter(rows[16..].iter().map(|row| row.position()))
    };
    let tips = last_tips(&[]);
    assert_ne!(tips[0].x, tips[1].x);
    assert_eq!(tips, last_tips(&["--no-factorize"]));
    assert_eq!(tips, last_tips(&["--set", "bent=10"]));
}

#[test]
fn a_placement_is_listed_as_its_plant() {
    let folder = Folder::with_scene(
        r#"module Ash(int age) ==> F(age); module Elm ==> F(1);
           Axiom ==> Arrange(4) -multiply-> BlockScale(2) Variation("sequential") [-multiply-> Ash(7)] [-multiply-> Elm];"#,
    );
    let rows = folder.rows(&[]);
    assert_eq!(
        rows.iter().map(|row| row.text("type")).collect::<Vec<_>>(),
        ["Ash", "Elm", "Ash", "Elm"]
    );
    assert_eq!((rows[0].text("age"), rows[0].number("n1")), ("7", 1.0));
}

#[test]
fn a_mutable_global_is_read_afresh_by_every_copy() {
    let folder = Folder::with_scene(
        "static int made = 0; module A ==> { made++; } M(made) Sphere; Axiom ==> A A A;",
    );
    let heights: Vec<f64> = folder
        .rows(&["--rows", "Sphere"])
        .iter()
        .map(|row| row.number("z"))
        .collect();
    assert_eq!(heights, [1.0, 2.0, 3.0]);
}

#[test]
fn bounds_do_not_swell_with_depth() {
    let stats = stats(
        "module A(int n) ==> if (n > 0) (Box(0.001, 2, 2) RH(45) A(n - 1)); Axiom ==> A(1000);",
    );
    let extent = stats["bounds"]["max"][0].as_f64().unwrap();
    assert!((extent - 2_f64.sqrt()).abs() < 1e-3, "{extent}");
}

#[test]
fn nodes_that_differ_only_in_mark_layer_or_name_are_drawn_differently() {
    for (test, setter) in [
        ("isMark()", "setMark(true)"),
        ("getLayer() == 3", "setLayer(3)"),
        ("getName() != null", "setName(\"odd\")"),
    ] {
        for nodes in [
            format!("A A.({setter}) A"),
            format!("[Wreath(1) -multiply-> A] [Wreath(1) -multiply-> A.({setter})] A"),
        ] {
            let scene =
                format!("module A ==> if ({test}) (Sphere(1)) else (F(1)); Axiom ==> {nodes};");
            let counts = &stats(&scene)["counts"];
            assert_eq!([&counts["Sphere"], &counts["F"]], [1, 2], "{scene}");
        }
    }
}
