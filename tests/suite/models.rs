//! `Model`, on files that Boscage exports and on small ones written here.

use serde_json::Value;

use crate::arrange::{SLOPE, site};
use crate::common::Folder;

const TRIANGLE: &str = "mtllib paint.mtl\nusemtl red\nv 0 0 0\nv 2 0 0\nv 0 4 -1\nf 1 2 3\n";

fn bounds(stats: &Value) -> Vec<f64> {
    let numbers = ["min", "max"]
        .into_iter()
        .flat_map(|end| stats["bounds"][end].as_array().unwrap());
    numbers
        .map(|number| (number.as_f64().unwrap() * 100.0).round() / 100.0)
        .collect()
}

#[test]
fn an_export_comes_back_with_its_shape_and_colour() {
    let nodes =
        "Material(color = {0.5, 0.25, 0.125}) Wreath(3, 4, 2, 1) -multiply-> RU(20) Box(3, 1, 2)";
    for file in ["parts/a b.glb", "parts/a b.gltf", "parts/a b.obj"] {
        let folder = site(nodes);
        let original = folder.stats(&[]);
        std::fs::create_dir(folder.path("parts")).unwrap();
        folder.run(&["export", "scene.rgg", "-o", file]);
        folder.write("scene.rgg", format!("Axiom ==> Model(\"{file}\");"));
        let imported = folder.stats(&[]);
        assert_eq!(
            (bounds(&imported), &imported["triangles"]),
            (bounds(&original), &original["triangles"]),
            "{file}"
        );
        folder.run(&["export", "scene.rgg", "-o", "again.gltf"]);
        let again: Value =
            serde_json::from_slice(&std::fs::read(folder.path("again.gltf")).unwrap()).unwrap();
        let green = again["materials"][0]["pbrMetallicRoughness"]["baseColorFactor"][1].as_f64();
        assert!((green.unwrap() - 0.25).abs() < 0.01, "{file}");
    }
}

#[test]
fn a_model_stands_upright_on_the_ground_at_its_height() {
    let folder = site(&format!(
        "{SLOPE} Model(\"a.obj\", at = {{40, 0}}, height = 10)"
    ));
    folder.write("a.obj", TRIANGLE);
    assert_eq!(bounds(&folder.stats(&[]))[5], 130.0);
    assert!(folder.run(&["stats", "scene.rgg"]).1.contains("paint.mtl"));
}

#[test]
fn any_line_end_will_do_and_a_missing_material_is_reported() {
    let folder = Folder::with_scene("Axiom ==> Model(\"a.obj\");");
    for end in ["\n", "\r\n", "\r"] {
        folder.write("a.obj", TRIANGLE.replace('\n', end));
        folder.write(
            "paint.mtl",
            ["# paints", "newmtl red", "Kd 1 0 0"].join(end),
        );
        assert_eq!(folder.run(&["stats", "scene.rgg"]).1, "", "{end:?}");
    }
    for library in ["", "newmtl blue\nKd 0 0 1"] {
        folder.write("paint.mtl", library);
        let (_, warning) = folder.run(&["stats", "scene.rgg"]);
        assert!(warning.contains("without its material red"), "{warning}");
    }
}

#[test]
fn damaged_models_are_refused() {
    let folder = Folder::with_scene("Axiom ==> Box;");
    folder.run(&["export", "scene.rgg", "-o", "box.glb"]);
    let whole = std::fs::read(folder.path("box.glb")).unwrap();
    let scene = |rest: &str| {
        format!(r#"{{"asset": {{"version": "2.0"}}, "scenes": [{{"nodes": [0]}}], {rest}}}"#)
            .into_bytes()
    };
    for (name, bytes, expected) in [
        ("a.glb", whole[..whole.len() - 9].to_vec(), "ends too soon"),
        (
            "a.gltf",
            scene(r#""nodes": [{"children": [0]}]"#),
            "two parents",
        ),
        (
            "a.gltf",
            scene(
                r#""nodes": [{"mesh": 0}], "meshes": [{"primitives": [{"attributes": {"POSITION": 7}}]}]"#,
            ),
            "accessor 7",
        ),
        (
            "a.gltf",
            scene(r#""extensionsRequired": ["KHR_draco_mesh_compression"]"#),
            "without compression",
        ),
        (
            "a.obj",
            TRIANGLE.replace("2 3", "2 9").into(),
            "export it again",
        ),
        (
            "a.obj",
            format!("vn 0 0 1\n{TRIANGLE}f 1 2 3//6148914691236517206").into(),
            "3//6148914691236517206",
        ),
        (
            "a.obj",
            format!("vt 0 0\n{TRIANGLE}f 1 2 3/-3").into(),
            "3/-3",
        ),
        ("a.obj", Vec::new(), "no triangles"),
        ("a.fbx", Vec::new(), "GLB"),
    ] {
        folder.write(name, bytes);
        let message = folder.fail(&["stats", "-e", &format!("Model(\"{name}\")")]);
        assert!(
            message.contains(expected) && message.contains(&format!("cannot read {name}")),
            "{message}"
        );
    }
}

#[test]
fn a_colour_of_fewer_than_three_numbers_is_read() {
    let folder = Folder::with_scene(r#"Axiom ==> Model("a.obj");"#);
    folder.write("a.obj", TRIANGLE);
    folder.write("paint.mtl", "newmtl red\nKa\nKs 1 0\nKd 0.25\n");
    folder.run(&["export", "scene.rgg", "-o", "a.gltf"]);
    let written: Value =
        serde_json::from_slice(&std::fs::read(folder.path("a.gltf")).unwrap()).unwrap();
    let blue = &written["materials"][0]["pbrMetallicRoughness"]["baseColorFactor"][2];
    assert!((blue.as_f64().unwrap() - 0.25).abs() < 0.01);
}

#[test]
fn a_budget_spares_a_model_and_thins_the_plant_beside_it() {
    let folder = Folder::new();
    folder.run(&["export", "-e", "Sphere", "-o", "ball.obj"]);
    let lines = |name: &str, start: &str| -> Vec<String> {
        let text = std::fs::read_to_string(folder.path(name)).unwrap();
        let lines = text.lines().filter(|line| line.starts_with(start));
        lines.map(|line| format!("{line}\n")).collect()
    };
    // Strips the normals, since a model without them takes another code path.
    let corners = |face: &String| {
        let first = |word: &str| word.split('/').next().unwrap().to_owned();
        Vec::from_iter(face.split_whitespace().map(first)).join(" ") + "\n"
    };
    let faces: Vec<String> = lines("ball.obj", "f ").iter().map(corners).collect();
    folder.write(
        "bare.obj",
        lines("ball.obj", "v ").concat() + &faces.concat(),
    );
    for (nodes, copies) in [
        ("Model(\"bare.obj\")", 1),
        (
            "Wreath(2, 30) -multiply-> Model(\"bare.obj\") PhiBall(50) -multiply-> Sphere(0.1)",
            2,
        ),
    ] {
        folder.run(&[
            "export",
            "-e",
            nodes,
            "--max-triangles",
            "200",
            "-o",
            "a.obj",
        ]);
        let expected = copies * faces.len()..=copies * (faces.len() + 200);
        let found = lines("a.obj", "f ").len();
        assert!(expected.contains(&found), "{nodes}: {found}");
    }
}
