//! The positions that a growing model queries match the drawn ones, and a query has no side effect.

use crate::common::Folder;

/// Asserts that each `Point` is drawn at a position that `scene` prints, as `x y z`, at its last
/// step.
fn assert_printed_as_drawn(scene: &str) {
    let folder = Folder::with_scene(scene);
    let printed = folder.run(&["run", "scene.rgg"]).0;
    let numbers = printed.split_whitespace().map(|word| word.parse().unwrap());
    let numbers: Vec<f64> = numbers.collect();
    let points = folder.rows(&["--rows", "Point"]);
    assert!(
        points.len() > 1 && numbers.len() == 3 * points.len(),
        "{printed}"
    );
    for row in points {
        let is_near = |xyz: &[f64]| row.position().distance(glam::DVec3::from_slice(xyz)) < 1e-3;
        assert!(
            numbers.chunks(3).any(is_near),
            "{row:?} is not in {printed}"
        );
    }
}

#[test]
fn random_components_from_one_loop_lead_to_where_they_are_drawn() {
    assert_printed_as_drawn(
        r#"public void run() {
             [ Axiom ==> for (1:2) ([for (1:2) (Horn(length = 5, crookedness = 30) Point)]); ]
             derive();
             for ((* p:Point *)) { Point3d at = location(p); println(at.x + " " + at.y + " " + at.z); }
           }"#,
    );
    assert_printed_as_drawn(
        r#"public void run() {
             [ Axiom ==> for (1:2) ([Arrange(2) -multiply-> Point]); ]
             derive();
             for ((* a:Arrange *)) for (Site s : a.sites()) println(s.x + " " + s.y + " " + s.z);
           }"#,
    );
}

#[test]
fn a_deterministic_sibling_leaves_the_others_where_they_are_drawn() {
    assert_printed_as_drawn(
        r#"public void run() {
             [ Axiom ==> for (int i : 0:2) ([Horn(length = 5, crookedness = 30 * i) Point]); ]
             derive();
             for ((* p:Point *)) { Point3d at = location(p); println(at.x + " " + at.y + " " + at.z); }
           }"#,
    );
}

#[test]
fn a_site_reads_its_row_as_here_does() {
    let print_row = |of: &str| {
        format!(
            r#"println({of}.text("Species") + " " + (int) {of}.number("dbh_cm") + " "
                 + {of}.number("height", 7) + " " + {of}.number("crown", 3));"#
        )
    };
    let list =
        "x;y;species;Girth (cm);height\n0;0;oak;315;1,5\n3;0;NA;;\n6;0;ash;630;2\n9;0;elm;32;4\n";
    let expected = "oak 100 1.5 3.0\n 100 7.0 3.0\nash 200 2.0 3.0\nelm 10 4.0 3.0\n";
    let arrange = r#"Arrange(points = "trees.csv")"#;
    for scene in [
        format!(
            "module A ==> {{ {} }} Box; Axiom ==> {arrange} -multiply-> A;",
            print_row("here")
        ),
        format!(
            "Axiom ==> for (Site s : {arrange}.sites()) ({{ {} }} Box);",
            print_row("s")
        ),
    ] {
        let folder = Folder::with_scene(&scene);
        folder.write("trees.csv", list);
        let (_, log) = folder.run(&["stats", "scene.rgg"]);
        let is_row = |line: &&str| line.ends_with(" 3.0");
        assert!(log.lines().filter(is_row).eq(expected.lines()), "{log}");
        assert!(log.contains("(row 3); they get the median"), "{log}");

        folder.write("trees.csv", list.replace("630", "felled"));
        let (_, log) = folder.run(&["stats", "scene.rgg"]);
        assert!(log.contains("such as \"felled\" (row 4)"), "{log}");

        folder.write("scene.rgg", scene.replace(arrange, "Arrange(1)"));
        let message = folder.fail(&["stats", "scene.rgg"]);
        assert!(message.contains("no tree list placed"), "{message}");
    }
}

#[test]
fn a_query_sets_up_no_sun_camera_or_mesh() {
    let folder = Folder::with_scene(
        r#"protected void init() [
             Axiom ==> Sun(100, 20) Camera("a", at = {0, -9}) Blade(1) Point;
           ]
           public void run() {
             [ s:Sun ::> s[azimuth] += 1; c:Camera ::> c[lens] += 1; b:Blade ::> b.setBend(random(0, 90)); ]
             for ((* p:Point *)) location(p);
           }"#,
    );
    let flags = [
        "stats",
        "scene.rgg",
        "--steps",
        "100",
        "--limit",
        "triangles=1000",
    ];
    assert_eq!(folder.run(&flags).1, "");
}
