//! A newcomer's odd files and typical mistakes, tried with every command that they affect.

use std::fs;

use crate::common::Folder;

const FOLDER: &str = "mes études/forêt d'été";

/// Every command that takes a scene and exits by itself. The first five build its geometry.
const COMMANDS: [&str; 7] = [
    "stats",
    "render --size 8x8 --samples 1 -o é.png",
    "export -o é.gltf",
    "light --rays 10 -o é.csv",
    "series --size 8x8 --samples 1 --white 200 -o é",
    "run",
    "check",
];

fn with_scene<'a>(command: &'a str, scene: &'a str) -> Vec<&'a str> {
    command.split(' ').chain([scene]).collect()
}

#[test]
fn every_command_reads_a_scene_in_any_encoding_and_folder() {
    let folder = Folder::new();
    fs::create_dir_all(folder.path(FOLDER)).unwrap();
    folder.write(&format!("{FOLDER}/mes hêtres.csv"), "x,y\n1,2\n");
    let text = "// 5 €\r\nmodule Hêtre ==> Box;\r\nAxiom ==> { println(\"été\"); } Sky(color = {1, 1, 1})\r\n\
        Arrange(points = \"mes hêtres.csv\") -multiply-> Hêtre;\r\n";
    let marked = format!("\u{feff}{text}");
    let utf_16 = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let windows = encoding_rs::WINDOWS_1252.encode(text).0.into_owned();
    let scene = format!("{FOLDER}/ma scène.rgg");
    for bytes in [marked.clone().into_bytes(), utf_16, windows] {
        folder.write(&scene, bytes);
        for command in COMMANDS {
            let (result, notes) = folder.run(&with_scene(command, &scene));
            let has_run = (result + &notes).lines().any(|line| line == "été");
            assert_eq!(has_run, command != "check", "{command}");
        }
    }
}

#[test]
fn every_command_names_an_empty_truncated_or_pasted_scene_and_stays_brief() {
    let long = format!("Axiom ==> {0}Nope {0};", "F(1) ".repeat(2000));
    for (text, expected) in [
        ("", "holds no scene"),
        ("Axiom ==> Hydra(3, radi", "scene.rgg:1:"),
        ("Axiom ==> Season(“winter”) Box;", "straight quotes"),
        ("Axiom ⇒ Box;", "write ==>"),
        (long.as_str(), "`Nope`"),
    ] {
        let folder = Folder::with_scene(text);
        for command in COMMANDS {
            let message = folder.fail(&with_scene(command, "scene.rgg"));
            assert!(
                message.contains(expected) && message.len() < 1000,
                "{command}: {message}"
            );
        }
    }
}

#[test]
fn every_command_that_builds_a_scene_names_a_bad_size_or_a_truncated_file() {
    let folder = Folder::new();
    folder.write("empty.csv", "");
    folder.write("cut.png", &include_bytes!("../../terrain/knoll.png")[..200]);
    for (nodes, expected) in [
        ("Sphere(0.0 / 0)", "finite"),
        ("Terrain(\"cut.png\")", "cut short"),
        ("Arrange(points = \"empty.csv\") -multiply-> Box", "empty"),
    ] {
        folder.write("scene.rgg", format!("Axiom ==>\n{nodes};"));
        for command in &COMMANDS[..5] {
            let message = folder.fail(&with_scene(command, "scene.rgg"));
            assert!(
                message.contains(expected) && message.contains("scene.rgg:2:"),
                "{message}"
            );
        }
    }
    assert!(folder.fail(&["inspect", "cut.png"]).contains("cut short"));
    assert!(folder.fail(&["inspect", "empty.csv"]).contains("is empty"));
}

#[test]
fn a_mistaken_name_gets_a_hint() {
    let folder = Folder::new();
    folder.run(&["new", "park"]);
    folder.write("park/scene.png", "");
    for (arguments, hint) in [
        (&["render", "park"][..], "scene.rgg?"),
        (&["view", "park", "--no-open", "--port", "0"], "scene.rgg?"),
        (&["render", "park/scene"], "did you mean scene.rgg?"),
        (&["render", "Oak"], "-e 'Oak'"),
        (&["stats", "Oak(age = 5.5)"], "-e 'Oak(age = 5.5)'"),
        (&["stats", "-e", r#"Terrain("C:\temp\new.tif")"#], "with /"),
        (&["stats", "-e", r#"Terrain("~/dem.tif")"#], "in place of ~"),
    ] {
        let message = folder.fail(arguments);
        assert!(message.contains(hint), "{message}");
    }
    let refusal = folder.command(&["doc", "render"]).output().unwrap().stderr;
    assert!(String::from_utf8_lossy(&refusal).contains("boscage render --help"));
}

#[test]
fn the_command_that_new_suggests_can_be_pasted() {
    let (_, note) = Folder::new().run(&["new", FOLDER]);
    let words = shlex::split(note.split('`').nth(1).unwrap()).unwrap();
    assert_eq!(words.len(), 3);
    assert!(words[2].starts_with(FOLDER), "{words:?}");
}

#[test]
fn a_long_name_or_header_is_shortened() {
    let (folder, long) = (Folder::new(), "n".repeat(20_000));
    folder.write("trees.csv", format!("x,y,{long}\n1,2,{long}"));
    for (arguments, code) in [(["inspect", "trees.csv"], 0), (["doc", &long], 2)] {
        let output = folder.command(&arguments).output().unwrap();
        assert_eq!(output.status.code(), Some(code));
        assert!((50..1000).contains(&(output.stdout.len() + output.stderr.len())));
    }
}

#[test]
fn inspect_takes_the_flag_that_its_refusal_names() {
    let folder = Folder::new();
    folder.write("knoll.png", include_bytes!("../../terrain/knoll.png"));
    let message = folder.fail(&["inspect", "knoll.png", "--limit", "pixels=10"]);
    let (_, limit) = message.trim_end().rsplit_once(' ').unwrap();
    folder.run(&["inspect", "knoll.png", "--limit", limit]);
}
