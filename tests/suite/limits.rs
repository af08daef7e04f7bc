//! A runaway scene is refused, with the limit, the line and the flag that raises it.

use boscage::{Job, Model, Settings, Source};

use crate::common::Folder;

/// Puts `scene` on line 2 of a file, and asserts a short error that names that line and `limit`.
#[track_caller]
fn assert_refused(scene: &str, limit: &str, flags: &[&str]) {
    let folder = Folder::with_scene(&format!("// first line\n{scene}"));
    let message = folder.fail(&[&["stats", "scene.rgg"], flags].concat());
    assert!(
        message.contains(&format!("--limit {limit}=")) && message.contains("scene.rgg:2:"),
        "{message}"
    );
    assert!(message.len() < 1000, "{message}");
}

#[test]
fn endless_recursion() {
    assert_refused("module A ==> F(1) A; Axiom ==> A;", "recursion", &[]);
    assert_refused(
        "module A(int n) ==> [A(n + 1)] [A(n + 2)]; Axiom ==> A(0);",
        "recursion",
        &[],
    );
    assert_refused(
        "int f(int n) { return f(n + 1) + 1; } Axiom ==> F(f(0));",
        "recursion",
        &[],
    );
    assert_refused(
        "Axiom ==> w:Wreath(2) -multiply-> Sphere -multiply-> Wreath(2) -multiply-> Box, w -child-> w;",
        "recursion",
        &[],
    );
}

#[test]
fn too_many_placements() {
    for component in [
        "Arrange(2000000000)",
        "Wreath(2000000000)",
        "PhiBall(2000000000)",
        "Tree(2000000000)",
    ] {
        assert_refused(
            &format!("Axiom ==> {component} -multiply-> Sphere;"),
            "placements",
            &[],
        );
    }
    assert_refused(
        "Axiom ==> Arrange(method = \"dart\", spacing = 0.00001) -multiply-> Sphere;",
        "placements",
        &[],
    );
    let varied =
        "module A(int n) ==> F(random(0, 1)) if (n > 0) ([A(n - 1)] A(n - 1)); Axiom ==> A(60);";
    assert_refused(varied, "placements", &["--limit", "placements=5000"]);
}

#[test]
fn too_many_nodes() {
    let lower = ["--limit", "nodes=5000"];
    assert_refused("Axiom ==> for (1:2000000000) (F(1));", "nodes", &lower);
    assert_refused(
        "module A ==> for (1:2000000000) (F(1)); Axiom ==> A;",
        "nodes",
        &lower,
    );
    assert_refused(
        "module A; Axiom ==> A; A ==> A A;",
        "nodes",
        &[&lower[..], &["--steps", "60", "--no-factorize"]].concat(),
    );
}

#[test]
fn huge_arrays_and_meshes() {
    assert_refused(
        "float[] a = new float[2000000000]; Axiom ==> F(a[0]);",
        "array",
        &[],
    );
    assert_refused(
        "int[][] a = new int[1000000][1000000]; Axiom ==> F(a[0][0]);",
        "array",
        &[],
    );
    assert_refused(
        "String grow(String s) { while (true) s += s; } Axiom ==> Camera(grow(\"a\"));",
        "array",
        &[],
    );
}

#[test]
fn many_small_things_add_up() {
    for endless in [
        "List all = new ArrayList(); for (;;) all.add(new int[1000000]);",
        "List all = new ArrayList(); int[] a = new int[1000000]; for (;;) all.add(a.clone());",
        "List all = new ArrayList(); String s = \"a\".repeat(1000000); for (;;) all.add(s + 1);",
        "Object all = null; for (;;) all = new Object[] {all};",
        "for (;;) try { Object[] a = new Object[999]; a[0] = a; } catch (Throwable t) {}",
    ] {
        let scene = format!("void init() {{ {endless} }}");
        assert_refused(&scene, "memory", &["--limit", "memory=600000000"]);
    }
}

#[test]
fn a_long_chain_of_arrays_is_dropped_on_a_small_stack() {
    let text = "class Link { Object next; }
        void init() {
            Object all = null;
            for (1:300000) all = new Object[] {all};
            for (1:300000) { Link link = new Link(); link.next = new Object[] {all}; all = link; }
            all = null;
            [ Axiom ==> Sphere; ]
        }";
    let (job, source) = (Job::default(), Source::Text(text.into()));
    let model = Model::compile(&source, &Settings::default(), &job).unwrap();
    assert_eq!(model.stats(&job).unwrap().counts["Sphere"], 1);
}

#[test]
fn a_list_that_holds_itself_ends() {
    for call in ["toString()", "hashCode()"] {
        let scene = format!("void init() {{ List a = new ArrayList(); a.add(a); a.{call}; }}");
        assert_refused(&scene, "recursion", &[]);
    }
}

#[test]
fn deep_brackets() {
    assert_refused(
        &format!("Axiom ==> {}F{};", "[".repeat(200_000), "]".repeat(200_000)),
        "nesting",
        &[],
    );
    assert_refused(
        &format!(
            "Axiom ==> F({}1{});",
            "(".repeat(200_000),
            ")".repeat(200_000)
        ),
        "nesting",
        &[],
    );
}

#[test]
fn an_image_that_claims_a_vast_size() {
    let mut bytes = Vec::new();
    let mut writer = png::Encoder::new(&mut bytes, 200_000, 200_000)
        .write_header()
        .unwrap();
    writer.write_chunk(png::chunk::IDAT, &[0x78, 0x9c]).unwrap();
    drop(writer);
    for node in [
        "Terrain(\"vast.png\", size = 10, heights = {0, 1})",
        "Material(texture = \"vast.png\") Box",
        "Sky(image = \"vast.png\")",
    ] {
        let folder = Folder::with_scene(&format!("Axiom ==> {node};"));
        folder.write("vast.png", &bytes);
        let message = folder.fail(&["stats", "scene.rgg"]);
        assert!(
            message.contains("--limit pixels=")
                && message.contains("vast.png")
                && message.contains("scene.rgg:1:"),
            "{message}"
        );
    }
    let message = Folder::new().fail(&["render", "-e", "Sphere", "--size", "200000x200000"]);
    assert!(message.contains("--limit pixels="), "{message}");
}

#[test]
fn a_raised_limit_lets_the_scene_through() {
    let folder = Folder::with_scene("Axiom ==> Wreath(100) -multiply-> Sphere;");
    folder.fail(&["stats", "scene.rgg", "--limit", "placements=50"]);
    assert_eq!(
        folder.stats(&["--limit", "placements=200"])["counts"]["Sphere"],
        100
    );
}

#[test]
fn the_timeout_ends_an_endless_loop() {
    for scene in [
        "public void run() { while (true) {} }",
        "public void run() { for (;;) try { while (true) {} } catch (Throwable t) {} }",
        "void init() { IntList a = new IntList(); a.setSize(3000000); for (;;) a.contains(1); }",
        "module A(int n) ==> if (random(0, 1) < 2 && n > 0) (A(n - 1) A(n - 1)); Axiom ==> A(60);",
    ] {
        let message = Folder::with_scene(scene).fail(&["stats", "scene.rgg", "--timeout", "0.2"]);
        assert!(
            message.contains("--timeout") && message.contains("scene.rgg:1:"),
            "{message}"
        );
    }
}

#[test]
fn a_cycle_of_successors_is_an_error() {
    let message = Folder::with_scene("Axiom ==> a:F(1) F(2) a;").fail(&["stats", "scene.rgg"]);
    assert!(message.contains("circle"), "{message}");
}

#[test]
fn an_axis_of_a_million_internodes_works() {
    for (scene, steps) in [
        ("Axiom ==> for (1:1000000) (F(0.001));", "1"),
        (
            "module A; protected void init() [ Axiom ==> A; ] A ==> F(0.001) [A];",
            "1000000",
        ),
    ] {
        let stats = Folder::with_scene(scene).stats(&["--steps", steps]);
        assert_eq!(stats["counts"]["F"], 1_000_000);
        assert!((stats["bounds"]["max"][2].as_f64().unwrap() - 1000.0).abs() < 0.01);
    }
}

#[test]
fn a_long_type_for_many_variables_or_a_long_file_heeds_the_memory_limit() {
    let names = format!("{}a {}x;", "a.".repeat(20_000), "x,".repeat(20_000));
    let folder = Folder::with_scene(&names);
    let file = std::fs::File::create(folder.path("a.obj")).unwrap();
    file.set_len(400_000_000).unwrap();
    for scene in [&["scene.rgg"][..], &["-e", "Model(\"a.obj\")"]] {
        let message = folder.fail(&[&["stats", "--limit", "memory=300000000"], scene].concat());
        assert!(message.contains("--limit memory="), "{message}");
    }
}
