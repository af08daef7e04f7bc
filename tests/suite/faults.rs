//! When something goes wrong, the program says what and where, and loses nothing.

use std::io::Read;
use std::process::Command;

use crate::common::{Folder, wait_for};

const ENDLESS_GRAPH: &str =
    "module A; module B; protected void init() [ Axiom ==> A; ] A ==> B; B ==> A B;";

#[test]
fn a_size_that_is_not_finite_is_an_error_at_its_line() {
    for node in [
        "F(0.0 / 0)",
        "F(1, 1.0 / 0)",
        "M(1.0 / 0)",
        "RU(sqrt(-1))",
        "Scale(1.0 / 0)",
        "D(0.0 / 0)",
        "L(1.0 / 0)",
        "Sphere(0.0 / 0)",
        "Box(1, 1.0 / 0, 1)",
        "Cone(1, log(-1))",
        "BlockScale(\"1 / (n1 - 1)\")",
        "Horn(length = 0.0 / 0)",
        "Blade(1.0 / 0)",
        "Wreath(3, 0.0 / 0) -multiply-> Box",
        "Scale(1e30) Scale(1e30) Box",
    ] {
        let message = Folder::with_scene(&format!("Axiom ==> F(1)\n{node}\nF0;"))
            .fail(&["stats", "scene.rgg"]);
        assert!(message.contains("scene.rgg:2:"), "{node}: {message}");
    }
}

#[test]
fn a_missing_image_names_the_file_and_the_line() {
    let folder =
        Folder::with_scene("Axiom ==>\n  Terrain(\"hill.png\", size = 10, heights = {0, 1});");
    folder.write("hills.png", "not a picture");
    let message = folder.fail(&["stats", "scene.rgg"]);
    assert!(
        message.contains("hill.png")
            && message.contains("scene.rgg:2:")
            && message.contains("did you mean hills.png"),
        "{message}"
    );
}

#[test]
fn every_truncation_of_a_scene_is_compiled_or_refused() {
    let (text, job) = (
        include_str!("../../scenes/bud_sport.rgg"),
        boscage::Job::default(),
    );
    let cuts = (0..text.len())
        .step_by(7)
        .filter(|&end| text.is_char_boundary(end));
    let compiles = |end| {
        boscage::Model::compile(
            &boscage::Source::Text(text[..end].into()),
            &Default::default(),
            &job,
        )
        .is_ok()
    };
    assert!(cuts.filter(|&end| !compiles(end)).count() > text.len() / 14);
    assert!(compiles(text.len()));
}

#[test]
fn wrong_usage_has_its_own_exit_code() {
    for arguments in [
        &["render"][..],
        &["render", "-e", "Sphere", "--size", "0x5"],
        &["export", "-e", "Sphere", "-o", "a.fbx"],
        &["export", "-e", "Sphere", "-o", "a.glb", "--rows", "F"],
        &["export", "-e", "Sphere", "-o", "a.csv", "--target", "web"],
        &["inspect", "trees.csv", "--cell", "0,0"],
        &["stats", "-e", "Sphere", "--set", "age"],
        &["stats", "-e", "Sphere", "--threads", "0"],
        &["stats", "-e", "Sphere", "--limit", "leaves=3"],
    ] {
        let folder = Folder::new();
        folder.write("trees.csv", "x,y\n1,2\n");
        folder.command(arguments).assert().code(2);
    }
}

#[test]
fn a_closed_pipe_ends_quietly() {
    for scene in [
        ENDLESS_GRAPH,
        "public void run() { while (true) println(\"leaf\"); }",
    ] {
        let folder = Folder::with_scene(scene);
        let mut child = folder.spawn(&["run", "scene.rgg", "--steps", "80", "--print-graph"]);
        child
            .stdout
            .take()
            .unwrap()
            .read_exact(&mut [0; 100])
            .unwrap();
        wait_for(&mut child, |_| {});
        let output = child.wait_with_output().unwrap();
        assert!(
            output.status.success() && output.stderr.is_empty(),
            "{output:?}"
        );
    }
}

#[test]
fn a_pipe_that_nobody_reads_is_no_error() {
    let folder = Folder::with_scene("Axiom ==> Box;");
    folder.write("trees.csv", "x,y\n1,2");
    for command in [
        "stats scene.rgg",
        "inspect trees.csv",
        "doc",
        "man",
        "completions zsh",
        "--help",
    ] {
        let mut program = Command::new(env!("CARGO_BIN_EXE_boscage"));
        program
            .current_dir(folder.path(""))
            .args(command.split(' '));
        let (_, writer) = std::io::pipe().unwrap();
        let output = program.stdout(writer).output().unwrap();
        assert!(
            output.status.success() && output.stderr.is_empty(),
            "{output:?}"
        );
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_standard_output_is_an_error() {
    let folder = Folder::with_scene("public void run() { println(1); [ Axiom ==> F; ] }");
    folder.write("trees.csv", "x,y\n1,2");
    for command in [
        "run scene.rgg",
        "stats scene.rgg",
        "inspect trees.csv",
        "doc",
        "man",
        "completions zsh",
    ] {
        let mut program = Command::new(env!("CARGO_BIN_EXE_boscage"));
        program
            .current_dir(folder.path(""))
            .args(command.split(' '));
        let output = program
            .stdout(std::fs::File::create("/dev/full").unwrap())
            .output()
            .unwrap();
        assert_eq!(output.status.code(), Some(1));
        assert!(
            String::from_utf8_lossy(&output.stderr).contains("cannot write to standard output")
        );
    }
}

#[test]
fn a_scene_that_draws_nothing_says_why() {
    for (scene, why) in [
        ("module A; Axiom ==> A;", "have no shape"),
        (
            "Axiom ==> Null -multiply-> Sphere;",
            "behind this node's edges",
        ),
        ("module A; A ==> F;", "no rule has replaced Axiom"),
        ("Axiom ==> ;", "left the graph empty"),
    ] {
        let (_, warnings) = Folder::with_scene(scene).run(&["stats", "scene.rgg"]);
        assert!(
            warnings.contains("draws nothing") && warnings.contains(why),
            "{warnings}"
        );
    }
}

#[test]
fn a_forgotten_edge_or_a_mistyped_arrow_gets_a_hint() {
    for nodes in ["Arrange(5) Box", "Hydra(5) Box"] {
        let (_, warnings) = Folder::new().run(&["stats", "-e", nodes]);
        assert!(warnings.contains("nothing to copy"), "{warnings}");
    }
    let message =
        Folder::with_scene("Axiom ==> F(1); F(x) => F(x) F(x);").fail(&["check", "scene.rgg"]);
    assert!(message.contains("the arrow of a rule is ==>"), "{message}");
}

#[test]
fn nothing_is_dropped_silently() {
    let folder = Folder::new();
    folder.write("t.csv", "x,y,h\n1,2,30\n");
    folder.write(
        "far.geojson",
        r#"{"type": "Polygon", "coordinates": [[[5e5, 57e5], [500010, 57e5], [5e5, 5700010], [5e5, 57e5]]]}"#,
    );
    let mesh = "MeshNode(new PolygonMesh().(setVertexData(new float[12])))";
    for (nodes, part) in [
        ("Sky(clouds = 0.5) Sky(haze = 3)", "has a sky already"),
        (
            "Sun(100, 20) Sky(shader = new SunSkyLight())",
            "has a sun already",
        ),
        (
            "Hydra(3, rX = 2, trajectory = {0, 0, 0, 1, 1, 1}) -multiply->",
            "no effect on a `trajectory`",
        ),
        (mesh, "do not all make triangles"),
        (
            r#"Arrange(points = "t.csv", scale = "1 + h") -multiply->"#,
            "number('h')",
        ),
        (
            r#"Arrange(points = "t.csv") -multiply-> Horn(length = "1 + h")"#,
            "number('h')",
        ),
        (
            r#"Arrange(9, area = "far.geojson", crs = "EPSG:25832") -multiply->"#,
            "km from the origin",
        ),
    ] {
        let warnings = folder.run(&["stats", "-e", &format!("{nodes} Box")]).1;
        assert!(warnings.contains(part), "{nodes}: {warnings}");
    }
    let lamp = "Fit(2) -multiply-> F(10) LightNode(1, 1, 1)";
    assert!(
        folder
            .fail(&["stats", "-e", lamp])
            .contains("cannot hold a light")
    );
}

#[test]
fn check_knows_whether_there_is_a_step_to_run() {
    let folder = Folder::with_scene("public void grow() {} public void prune() {}");
    assert!(folder.run(&["check", "scene.rgg"]).1.contains("--run"));
    assert_eq!(folder.run(&["check", "scene.rgg", "--run", "grow"]).1, "");
    assert!(
        folder
            .fail(&["check", "scene.rgg", "--run", "gorw"])
            .contains("--run grow")
    );
}
