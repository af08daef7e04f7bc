//! The flags that all scene commands share, and the small commands.

use std::fs;

use crate::common::Folder;

#[test]
fn set_overrides_numbers_and_bare_strings() {
    let folder = Folder::with_scene(
        r#"const int n = 1; const String file = "a"; public void run() { println(n + file); }"#,
    );
    let (printed, _) = folder.run(&[
        "run",
        "scene.rgg",
        "--set",
        "n=-7",
        "--set",
        r"file=..\my site/b.png",
    ]);
    assert_eq!(printed, "-7..\\my site/b.png\n");
    let message = folder.fail(&["run", "scene.rgg", "--set", "fil=b"]);
    assert!(message.contains("file"), "{message}");
}

#[test]
fn printing_goes_to_standard_error_except_under_run() {
    let folder = Folder::with_scene("Axiom ==> { println(\"leaf\"); } F;");
    assert_eq!(
        folder.run(&["run", "scene.rgg"]),
        ("leaf\n".into(), String::new())
    );
    let (json, printed) = folder.run(&["stats", "scene.rgg", "--json"]);
    assert!(json.starts_with('{') && printed == "leaf\n");
    assert_eq!(folder.run(&["check", "scene.rgg"]), Default::default());
}

#[test]
fn a_new_site_renders_and_exports_as_it_stands() {
    let folder = Folder::new();
    folder.run(&["new", "my café"]);
    let scene = "my café/scene.rgg";
    folder.run(&["render", scene, "--size", "48x27", "--samples", "1"]);
    assert_eq!(
        image::image_dimensions(folder.path("scene.png")).unwrap(),
        (48, 27)
    );
    let (_, warnings) = folder.run(&["export", scene, "-o", "site.glb"]);
    assert!(!warnings.contains("warning"), "{warnings}");

    folder.write(scene, "mine");
    assert!(folder.fail(&["new", "my café"]).contains("exists already"));
    assert_eq!(fs::read_to_string(folder.path(scene)).unwrap(), "mine");
}

#[test]
fn completions_and_man_pages_know_the_flags() {
    let folder = Folder::new();
    for shell in ["bash", "zsh", "fish"] {
        assert!(
            folder
                .run(&["completions", shell])
                .0
                .contains("no-factorize")
        );
    }
    assert!(folder.run(&["man"]).0.contains(".TH boscage 1"));
    folder.run(&["man", "-o", "."]);
    assert!(
        fs::read_to_string(folder.path("boscage-render.1"))
            .unwrap()
            .contains("samples")
    );
}

#[test]
fn a_tree_list_gets_one_warning_that_lists_its_stand_ins() {
    let folder = Folder::with_scene(
        r#"module Listed ==> Species(here.text("sp"), height = 2, codes = "codes.csv");
           Axiom ==> Arrange(points = "trees.csv") -multiply-> Listed;"#,
    );
    folder.write("trees.csv", "x,y,sp\n500,200,Quercus alba\n510,200,Tilia cordata\n520,200,LITU\n530,200,zzz\n540,200,lime\n");
    folder.write(
        "codes.csv",
        "code;genus;species\nlitu;Liriodendron;tulipifera\n",
    );
    let (_, warnings) = folder.run(&["stats", "scene.rgg"]);
    assert_eq!(warnings.matches("warning").count(), 1, "{warnings}");
    for line in [
        "Beech for Tilia cordata, lime",
        "Maple for Liriodendron tulipifera",
        "Maple for unknown zzz",
    ] {
        assert!(warnings.contains(line), "{warnings}");
    }
    let counts = &folder.stats(&[])["counts"];
    assert_eq!(
        [&counts["Oak"], &counts["Beech"], &counts["Maple"]],
        [1, 2, 2]
    );
}
