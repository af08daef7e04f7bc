//! The trees of the library.

use serde_json::Value;

use crate::common::Folder;

const TREES: [&str; 10] = [
    "Oak", "Beech", "Birch", "Maple", "Poplar", "Willow", "Cherry", "Hazel", "Spruce", "Pine",
];

fn stats(axiom: &str, flags: &[&str]) -> Value {
    Folder::with_scene(&format!("Axiom ==> {axiom};")).stats(flags)
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

/// The height and the mean width of the bounding box.
fn size(stats: &Value) -> (f64, f64) {
    let extent =
        |axis: usize| number(&stats["bounds"]["max"][axis]) - number(&stats["bounds"]["min"][axis]);
    (extent(2), (extent(0) + extent(1)) / 2.0)
}

#[test]
fn every_tree_takes_its_measured_size() {
    for (seed, tree) in TREES.iter().enumerate() {
        let stats = stats(
            &format!("{tree}(height = 13, crown = 7)"),
            &["--seed", &seed.to_string()],
        );
        let (height, crown) = size(&stats);
        assert!(
            (number(&stats["bounds"]["max"][2]) - 13.0).abs() < 0.01,
            "{tree}"
        );
        assert!(
            height < 13.0 * 1.05 && (crown - 7.0).abs() < 0.01,
            "{tree}: {height} {crown}"
        );
    }
}

#[test]
fn missing_dimensions_follow_from_the_measured_one() {
    let (height, crown) = size(&stats("Oak(age = 20)", &[]));
    for measured in ["dbh = 22".to_owned(), format!("crown = {crown}")] {
        let (other_height, other_crown) = size(&stats(&format!("Oak({measured})"), &[]));
        assert!((other_height / height - 1.0).abs() < 0.02, "{measured}");
        assert!((other_crown / crown - 1.0).abs() < 0.02, "{measured}");
    }
}

#[test]
fn a_young_tree_is_not_a_small_old_one() {
    for tree in ["Oak", "Pine", "Hazel"] {
        let [young, old] = [4, 50].map(|age| stats(&format!("{tree}({age})"), &[]));
        assert!(size(&old).0 > 2.5 * size(&young).0, "{tree}");
        assert!(
            number(&old["counts"]["Blade"]) > 5.0 * number(&young["counts"]["Blade"]),
            "{tree}"
        );
    }
}

#[test]
fn winter_bares_the_broad_leaved_trees_and_spring_brings_blossom() {
    let counts = |season: &str, tree: &str| {
        stats(&format!("Season(\"{season}\") {tree}(height = 2)"), &[])["counts"].clone()
    };
    for tree in TREES {
        let is_evergreen = matches!(tree, "Spruce" | "Pine");
        assert_eq!(
            counts("winter", tree)["Blade"].is_null(),
            !is_evergreen,
            "{tree}"
        );
    }
    assert!(counts("spring", "Cherry")["CherryBlossom"].is_number());
    assert!(counts("summer", "Cherry")["CherryBlossom"].is_null());
}

#[test]
fn trees_of_many_sizes_share_a_few_prototypes() {
    let stored = |count: u32| {
        let stand = format!("Arrange({count}, size = {{500, 500}}) -multiply-> Sized");
        let scene =
            format!("module Sized ==> Birch(height = 3 + 3 * here.rnd); Axiom ==> {stand};");
        number(&Folder::with_scene(&scene).stats(&[])["prototypes"])
    };
    assert!(stored(2000) < 1.3 * stored(200));
}
