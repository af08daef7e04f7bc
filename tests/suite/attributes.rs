//! Every attribute and edge of a node takes effect, or else causes a warning or an error.

use crate::common::Folder;

fn warnings(scene: &str) -> String {
    Folder::with_scene(scene).run(&["stats", "scene.rgg"]).1
}

fn error(scene: &str) -> String {
    let limit = ["--limit", "placements=20000"];
    Folder::with_scene(scene).fail(&[&["stats", "scene.rgg"][..], &limit].concat())
}

#[test]
fn a_negative_size_is_an_error_at_the_scenes_own_line() {
    for (nodes, expected) in [
        ("Tree(stemLength = -1)", "`stemLength` is -1"),
        ("Horn(radius = -1)", "`radius` is -1"),
        ("Horn(radius = {1, -2, 1})", "`radius` is -2"),
        ("Hydra(3, \"-i\") -multiply-> Box", "`radius` is -1"),
        ("Arrange(jitter = \"-1\") -multiply-> Box", "`jitter` is -1"),
        ("Blade(outline = {1, -1})", "`outline` is -1"),
        ("Oak(age = -1)", "`age` is -1"),
        ("Stump", "`height` is -2"),
        ("Grass(0/0.0)", "`height` is NaN"),
        ("Species(codes = \"none.csv\")", "none.csv"),
    ] {
        let message = error(&format!(
            "module Stump extends Oak(5, -2);\nAxiom ==> {nodes};"
        ));
        assert!(message.contains(expected), "{message}");
        assert!(message.contains("scene.rgg:2"), "{message}");
    }
    assert_eq!(warnings("Axiom ==> Horn(radius = \"0.3 - 0.1*3*p\");"), "");
}

#[test]
fn a_negative_size_from_a_tree_list_names_its_row() {
    let folder = Folder::with_scene(
        r#"module Listed ==> Hazel(height = here.number("height"));
           Axiom ==> Arrange(points = "trees.csv") -multiply-> Listed;"#,
    );
    folder.write("trees.csv", "x,y,height\n0,0,1\n3,0,-9\n");
    let (_, message) = folder.run(&["stats", "scene.rgg"]);
    assert!(message.contains("row 3"), "{message}");
}

#[test]
fn a_fallback_does_not_hide_a_diameter_that_follows_from_a_girth() {
    let folder = Folder::with_scene(
        r#"module Listed ==> M(here.number("dbh_cm", 7) + here.number("height", 1000)) Point;
           Axiom ==> Arrange(points = "trees.csv") -multiply-> Listed;"#,
    );
    folder.write("trees.csv", "x,y,girth_cm\n0,0,314.16\n3,0,\n");
    let rows = folder.rows(&["--rows", "Point"]);
    let heights: Vec<f64> = rows.iter().map(|row| row.number("z").round()).collect();
    assert_eq!(heights, [1100.0, 1007.0]);
}

#[test]
fn an_attribute_or_edge_without_effect_gets_a_warning() {
    for (nodes, expected) in [
        ("Sphere(-1)", "`radius` is negative"),
        ("D(-1) F", "`diameter` is negative"),
        ("Box -multiply-> Sphere", "Box places nothing"),
        ("Blade -multiply-> Sphere", "its -multiply->"),
        ("F Season -child-> Sphere", "its -child->"),
        ("Stick -multiply-> Sphere", "Stick places nothing"),
        ("Grass -multiply-> Sphere", "Grass places nothing"),
        ("F Fit(2) Sphere", "nothing to copy"),
        ("Arrange(spread = 2) -multiply-> Box", "`spread` has no"),
        ("Tree(whorl = 3) -multiply-> Box", "`whorl` has no"),
        ("Material(blend = \"rnd\") Box", "`blend` has no"),
        (
            "Camera(at = {3, 4}, elevation = 9) Box",
            "`elevation` has no",
        ),
        ("Water(at = {0, 0})", "`at` has no"),
    ] {
        let message = warnings(&format!("module Stick ==> F(1);\nAxiom ==> {nodes};"));
        assert!(message.contains(expected), "{nodes}: {message}");
        assert!(message.contains("scene.rgg:2"), "{message}");
    }
}

#[test]
fn groimp_idioms_get_no_warning() {
    for scene in [
        "Axiom ==> F(-1) Box(-1) Scale(-1) Blade -child-> Sphere;",
        "module Bare(boolean shown) ==> if (shown) (getFirst(multiply)); Axiom ==> F Bare(false) -multiply-> Box;",
        "const int child = EDGE_1; Axiom ==> Box -child-> Sphere;",
    ] {
        assert_eq!(warnings(scene), "", "{scene}");
    }
}

#[test]
fn unnamed_cameras_take_free_names() {
    let cameras = "Camera(\"camera2\", at = {1, 2}) Camera(at = {3, 4})";
    assert_eq!(warnings(&format!("Axiom ==> {cameras} Box;")), "");
}

#[test]
fn a_runaway_that_draws_nothing_is_refused_too() {
    for scene in [
        "module A(int n) ==> RU(random(0, 1)) if (n > 0) ([A(n - 1)] A(n - 1)); Axiom ==> A(60);",
        r#"module Ring ==> Wreath(9000, scale = "rnd") -multiply-> getFirst(multiply);
           Axiom ==> Ring -multiply-> Ring -multiply-> Ring -multiply-> Point;"#,
    ] {
        assert!(error(scene).contains("--limit placements"), "{scene}");
    }
}

#[test]
fn each_random_recursion_may_have_as_many_nodes_as_the_graph() {
    let folder = Folder::with_scene(
        "module A(int n) ==> F(random(0, 1)) if (n > 0) ([A(n - 1)] A(n - 1));
         const int depth = 5; Axiom ==> Wreath(50) -multiply-> A(depth);",
    );
    let stats = ["stats", "scene.rgg", "--limit", "nodes=1000"];
    folder.run(&stats);
    let message = folder.fail(&[&stats[..], &["--set", "depth=60"]].concat());
    assert!(message.contains("--limit nodes"), "{message}");
}

#[test]
fn a_component_keeps_its_detail_with_or_without_copies() {
    let stem = "Horn(60, bend = 300, sides = 24";
    let horn_vertices = |nodes: &str| {
        let folder = Folder::with_scene(&format!(
            "Axiom ==> [PhiBall(12) -multiply-> Sphere(0.3)] {nodes};"
        ));
        folder.run(&[
            "export",
            "scene.rgg",
            "-o",
            "out.obj",
            "--max-triangles",
            "4000",
        ]);
        let text = std::fs::read_to_string(folder.path("out.obj")).unwrap();
        // Only the horn's vertices have a coordinate beyond 1.4.
        let is_far = |line: &&str| {
            let mut numbers = line.split(' ').skip(1);
            line.starts_with("v ") && numbers.any(|it| it.parse::<f64>().unwrap().abs() > 1.4)
        };
        text.lines().filter(is_far).count()
    };
    let thinned = horn_vertices(&format!("M(2) {stem})"));
    for nodes in [
        format!("M(2) {stem}, lod = false)"),
        format!("M(2) Arrange(at = {{0, 0}}, lod = false) -multiply-> {stem})"),
    ] {
        let kept = horn_vertices(&nodes);
        assert!(
            thinned < 61 * 24 && kept >= 61 * 24,
            "{nodes}: {thinned} {kept}"
        );
    }
}
