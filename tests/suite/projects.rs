//! Scenes of several files, scenes as other editors save them, and GroIMP's projects.

use std::io::{Cursor, Write};

use serde_json::Value;
use zip::write::{SimpleFileOptions, ZipWriter};

use crate::common::Folder;

const INDEX: &str = r#"<project xmlns="http://grogra.de/registry" graph="graph.xml"><registry>
  <ref name="project"><ref name="objects">
    <ref name="files">
      <SourceFile name="sizes.rgg" systemId="pfs:parts/sizes.rgg"/> <SourceFile name="pfs:Fern.rgg"/>
    </ref>
    <ref name="images"><FileObjectItem name="frond" systemId="pfs:images/frond 1.png"/></ref>
    <ref name="3d"><ref name="shaders">
      <SONodeReference name="frond" ref="20"/> <SONodeReference name="marble" ref="30"/>
    </ref></ref>
  </ref></ref>
  <Option name="view" type="de.grogra.imp3d.View3D" value="camera=(projection=[a.PerspectiveProjection
    fieldOfView=0.3]transformation=(1 0 0 0  0 0 1 -1  0 -1 0 -4  0 0 0 1))"/>
</registry></project>"#;

const GRAPH: &str = r#"<graph xmlns="http://grogra.de/xmlpersistence" xmlns:gx="http://grogra.de/xmlpersistence">
  <node root="MainGraph" id="0" type="de.grogra.graph.impl.Node">
    <node id="2" type="de.grogra.imp3d.objects.Sphere" edges="+">
      <object gx:name="transform" gx:type="de.grogra.math.TVector3d" gx:value="5.0 0.0 1.0"/>
      <object gx:name="shader" gx:type="de.grogra.imp3d.shading.RGBAShader" gx:value="true 26"/>
      <data gx:name="radius" gx:value="0.5"/>
    </node>
    <node id="3" type="de.grogra.rgg.RGGRoot" edges="+"><node id="4" type="Fern$Old" edges="-"/></node>
  </node>
  <node root="MetaGraph" id="1" type="de.grogra.graph.impl.Node">
    <node id="20" type="de.grogra.graph.impl.SharedObjectNode" edges="+">
      <object gx:name="object" gx:type="de.grogra.imp3d.shading.Phong"
        diffuse="[de.grogra.imp3d.shading.ImageMap image=*/:&quot;/project/objects/images/frond&quot;]"/>
    </node>
    <node id="30" type="de.grogra.graph.impl.SharedObjectNode" edges="+">
      <object gx:name="object" gx:type="de.grogra.imp3d.shading.Phong" diffuse="[de.grogra.imp3d.shading.Granite]"/>
    </node>
  </node>
</graph>"#;

const MODEL: &str = "const ShaderRef green = shader(\"frond\");
    protected void init() [ Axiom ==> leaf(sizes.length, 4).(setShader(green)); ]
    public void run() [ Sphere ==> Box; ]";

fn members(graph: &str, model: &str) -> Vec<(&'static str, Vec<u8>)> {
    let mut picture = Cursor::new(Vec::new());
    let blue = image::RgbImage::from_pixel(2, 2, image::Rgb([0, 0, 255]));
    blue.write_to(&mut picture, image::ImageFormat::Png)
        .unwrap();
    vec![
        ("project.gs", INDEX.into()),
        ("graph.xml", graph.into()),
        ("Fern.rgg", model.into()),
        ("parts/sizes.rgg", "static float length = 2;".into()),
        ("images/frond 1.png", picture.into_inner()),
    ]
}

fn packed(members: Vec<(&str, Vec<u8>)>) -> Folder {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        let options = SimpleFileOptions::default();
        archive.start_file(name, options).unwrap();
        archive.write_all(&bytes).unwrap();
    }
    let folder = Folder::new();
    folder.write("fern.gsz", archive.finish().unwrap().into_inner());
    folder
}

fn stats(folder: &Folder, scene: &str) -> Value {
    serde_json::from_str(&folder.run(&["stats", scene, "--json"]).0).unwrap()
}

#[test]
fn saved_objects_are_drawn_but_not_rewritten() {
    let stats = stats(&packed(members(GRAPH, MODEL)), "fern.gsz");
    assert_eq!(stats["counts"]["Parallelogram"], 1);
    assert_eq!(stats["counts"]["Sphere"], 1);
    assert_eq!(stats["counts"]["Box"], Value::Null);
    assert_eq!(stats["bounds"]["max"][0].as_f64(), Some(5.5));
}

#[test]
fn the_saved_view_shows_the_saved_texture() {
    let folder = packed(members(GRAPH, MODEL));
    let flags = ["--size", "16x9", "--samples", "4"];
    folder.run(&[&["render", "fern.gsz", "-o", "fern.png"], &flags[..]].concat());
    let picture = image::open(folder.path("fern.png")).unwrap().into_rgb8();
    for &image::Rgb([red, _, blue]) in picture.pixels() {
        assert!(blue / 2 > red, "{red} {blue}");
    }
}

#[test]
fn an_unpacked_project_is_the_same_scene() {
    let folder = packed(members(GRAPH, MODEL));
    for (name, bytes) in members(GRAPH, MODEL) {
        std::fs::create_dir_all(folder.path(name).parent().unwrap()).unwrap();
        folder.write(name, bytes);
    }
    assert_eq!(stats(&folder, "project.gs"), stats(&folder, "fern.gsz"));
}

#[test]
fn an_unsupported_or_missing_item_is_named() {
    let looped = GRAPH.replace("<data", "<node ref=\"2\" edges=\"+\"/><data");
    for (graph, model, named) in [
        (
            GRAPH.replace("Sphere", "Supershape"),
            MODEL.into(),
            "Supershape",
        ),
        (GRAPH.into(), MODEL.replace("frond", "marble"), "Granite"),
        (
            GRAPH.into(),
            MODEL.replace("frond", "bark"),
            "no shader bark",
        ),
        (GRAPH[..300].into(), MODEL.into(), "graph.xml"),
        (looped, MODEL.into(), "--limit nesting"),
    ] {
        let error = packed(members(&graph, &model)).fail(&["stats", "fern.gsz"]);
        assert!(error.contains(named), "{error}");
    }
    let folder = packed(members(&GRAPH.replace("radius", "blur"), MODEL));
    assert!(folder.run(&["check", "fern.gsz"]).1.contains("Sphere.blur"));
}

#[test]
fn an_archive_is_held_to_its_limit_and_must_be_whole() {
    let folder = packed(members(GRAPH, MODEL));
    let error = folder.fail(&["check", "fern.gsz", "--limit", "archive=1000"]);
    assert!(error.contains("--limit archive="), "{error}");
    let bytes = std::fs::read(folder.path("fern.gsz")).unwrap();
    folder.write("cut.gsz", &bytes[..bytes.len() / 2]);
    assert!(folder.fail(&["check", "cut.gsz"]).contains("cut short"));
}

#[test]
fn imported_files_may_be_in_any_encoding() {
    let folder = Folder::new();
    let main = "\u{feff}import static organs.*;\r\nAxiom ==> Épi(\"blé\");\r\n";
    let main: Vec<u8> = main.encode_utf16().flat_map(u16::to_le_bytes).collect();
    folder.write("mon blé.rgg", main);
    folder.write(
        "organs.rgg",
        b"module \xc9pi(String name) ==> F(name.length());",
    );
    let stats = stats(&folder, "mon blé.rgg");
    assert_eq!(stats["counts"]["Épi"], 1);
    assert_eq!(stats["bounds"]["max"][2].as_f64(), Some(3.0));
}

#[test]
fn each_files_init_runs_whatever_the_files_name() {
    for name in ["Tree.rgg", "my-soil.rgg"] {
        let folder = packed(vec![
            (
                "project.gs",
                INDEX
                    .replace("parts/sizes.rgg", name)
                    .replace("sizes.rgg", name)
                    .into(),
            ),
            (name, r#"protected void init() { println("one"); }"#.into()),
            (
                "Fern.rgg",
                r#"protected void init() { println("two"); }"#.into(),
            ),
        ]);
        assert_eq!(folder.run(&["run", "fern.gsz"]).0, "two\none\n");
    }
}

#[test]
fn a_member_heeds_the_memory_limit() {
    let mut members = members(GRAPH, MODEL);
    members.push(("zeros", vec![0; 60_000_000]));
    let message = packed(members).fail(&["check", "fern.gsz", "--limit", "memory=100000000"]);
    assert!(message.contains("--limit memory="), "{message}");
}
