//! Warnings for nodes that are buried, idle, or of a size that no tree has.

use crate::arrange::{SLOPE, site};
use crate::common::Folder;

fn warnings(nodes: &str) -> String {
    let folder = site(nodes);
    folder.write("hut.obj", "v 0 -3 0\nv 2 0 0\nv 0 4 0\nf 1 2 3\n");
    folder.run(&["stats", "scene.rgg"]).1
}

#[test]
fn what_is_buried_is_reported_wherever_the_terrain_stands_in_the_text() {
    for (node, expected) in [
        ("Box", "100.0 m under the ground"),
        ("Daisy", "Arrange(at = {0, 0})"),
        ("Translate(10, 0, 100) Box", "5.0 m under the ground"),
        ("Model(\"hut.obj\")", "96.0 m under the ground"),
        ("Camera(at = {0, 0, 2})", "at = {0, 0}"),
    ] {
        for nodes in [format!("{SLOPE} {node}"), format!("[ {node} ] {SLOPE}")] {
            let warnings = warnings(&nodes);
            assert!(warnings.contains(expected), "{nodes}: {warnings}");
            assert_eq!(warnings.matches("warning").count(), 1, "{warnings}");
        }
    }
    let early = warnings(&format!(
        "[ Arrange(at = {{0, 0}}) -multiply-> Box ] {SLOPE}"
    ));
    assert!(early.contains("put the Terrain before"), "{early}");
    let drowned = warnings(&format!("{SLOPE} Water(110) Camera(at = {{0, 0}})"));
    assert!(drowned.contains("8.5 m under the water"), "{drowned}");
}

#[test]
fn what_stands_on_the_ground_or_beside_it_is_not_reported() {
    for node in [
        "Arrange(at = {0, 0}) -multiply-> Daisy",
        "Arrange(5) -multiply-> Model(\"hut.obj\")",
        "M(99.5) Box",
        "M(100) Model(\"hut.obj\")",
        "Model(\"hut.obj\", at = {5, 5})",
        "Translate(80, 0, 0) Box",
        "Water(90) Camera(at = {0, 0})",
    ] {
        assert_eq!(warnings(&format!("{SLOPE} {node}")), "", "{node}");
    }
}

#[test]
fn an_appearance_that_nothing_follows_is_reported() {
    for nodes in [
        "Daisy Season(\"winter\")",
        "Box Material(color = {1, 0, 0})",
        "[ Material(color = {1, 0, 0}) ] Box",
    ] {
        assert!(warnings(nodes).contains("has no effect"), "{nodes}");
    }
    for nodes in [
        "Season(\"winter\") [ Box ]",
        "for (int i : 0:1) ([ Material(color = {1, 0, 0}) if (i == 1) (Box) ])",
        "Material(color = {1, 0, 0}) Wreath(3) -multiply-> Box",
    ] {
        assert_eq!(warnings(nodes), "", "{nodes}");
    }
}

#[test]
fn a_size_that_no_tree_has_suggests_its_unit() {
    assert!(warnings("Hazel(dbh = 0.12)").contains("write 12"));
    assert_eq!(warnings("Hazel(dbh = 12)"), "");
}

#[test]
fn the_material_of_an_organ_that_has_no_size_yet_is_not_reported() {
    let scene = "module Leaf ==> Material(color = {0, 1, 0}) Blade(0); Axiom ==> F Leaf;";
    assert_eq!(Folder::with_scene(scene).run(&["stats", "scene.rgg"]).1, "");
}
