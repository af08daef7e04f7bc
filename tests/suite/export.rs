//! `boscage export`, read back and compared with `stats`.

use std::collections::BTreeSet;
use std::fs;

use glam::{Affine3A, Quat, Vec3};
use serde_json::Value;

use crate::common::Folder;

const SHRUB: &str = "
    module Twig ==> Tree(9, stemLength = 0.5, radius = 0.004, inherit = false, seed = 1)
      -multiply-> P(0x4f8a2a) Blade(0.12);
    module Shrub ==> P(0x6b5540) Tree(9, stemLength = 2, seed = 2)
      -multiply-> Tree(5, stemLength = 0.9, seed = 3) -multiply-> Twig;";

/// The JSON and binary chunks of a GLB.
struct Glb {
    json: Value,
    binary: Vec<u8>,
}

impl Glb {
    fn export(folder: &Folder, flags: &[&str]) -> Glb {
        folder.run(&[&["export", "scene.rgg", "-o", "out.glb"], flags].concat());
        let bytes = fs::read(folder.path("out.glb")).unwrap();
        let word = |at: usize| u32::from_le_bytes(bytes[at..at + 4].try_into().unwrap()) as usize;
        assert_eq!((&bytes[..4], word(8)), (&b"glTF"[..], bytes.len()));
        let (json, rest) = bytes[20..].split_at(word(12));
        Glb {
            json: serde_json::from_slice(json).unwrap(),
            binary: rest.get(8..).unwrap_or_default().to_vec(),
        }
    }

    fn list(&self, name: &str) -> &[Value] {
        self.json[name].as_array().map_or(&[], Vec::as_slice)
    }

    fn get(&self, list: &str, index: &Value) -> &Value {
        &self.list(list)[index.as_u64().unwrap() as usize]
    }

    fn read<T: bytemuck::Pod>(&self, accessor: &Value) -> Vec<T> {
        let view = self.get(
            "bufferViews",
            &self.get("accessors", accessor)["bufferView"],
        );
        let [start, length] =
            ["byteOffset", "byteLength"].map(|key| view[key].as_u64().unwrap() as usize);
        let items = self.binary[start..start + length].chunks(size_of::<T>());
        items.map(bytemuck::pod_read_unaligned).collect()
    }

    fn triangles(&self, mesh: &Value) -> u64 {
        let count = |primitive: &Value| {
            self.get("accessors", &primitive["indices"])["count"]
                .as_u64()
                .unwrap()
                / 3
        };
        primitives(mesh).iter().map(count).sum()
    }

    /// The number of distinct vertex position arrays.
    fn stored_arrays(&self) -> usize {
        let all = self.list("meshes").iter().flat_map(primitives);
        all.map(|primitive| primitive["attributes"]["POSITION"].as_u64())
            .collect::<BTreeSet<_>>()
            .len()
    }

    /// Each mesh that the first scene shows, with its transform.
    fn copies(&self) -> Vec<(&Value, Affine3A)> {
        let top = self.json["scenes"][0]["nodes"].as_array().unwrap();
        let mut pending: Vec<_> = top.iter().map(|node| (node, Affine3A::IDENTITY)).collect();
        let mut copies = Vec::new();
        while let Some((index, outer)) = pending.pop() {
            let node = self.get("nodes", index);
            let own: gltf_json::Node = serde_json::from_str(&node.to_string()).unwrap();
            let scale = own.scale.map_or(Vec3::ONE, Vec3::from);
            assert!(scale.min_element() > 0.0 && own.matrix.is_none(), "{node}");
            let rotation = Quat::from_array(own.rotation.unwrap_or_default().0);
            let translation = own.translation.unwrap_or_default().into();
            let transform =
                outer * Affine3A::from_scale_rotation_translation(scale, rotation, translation);
            if !node["mesh"].is_null() {
                copies.push((self.get("meshes", &node["mesh"]), transform));
            }
            let children = node["children"].as_array().into_iter().flatten();
            pending.extend(children.map(|child| (child, transform)));
        }
        copies
    }

    /// The vertices of every copy, in world space with z up.
    fn points(&self) -> Vec<Vec3> {
        let mut points = Vec::new();
        for (mesh, transform) in self.copies() {
            for primitive in primitives(mesh) {
                let own = self.read::<Vec3>(&primitive["attributes"]["POSITION"]);
                let placed = own
                    .into_iter()
                    .map(|point| transform.transform_point3(point));
                points.extend(placed.map(|point| Vec3::new(point.x, -point.z, point.y)));
            }
        }
        points
    }
}

fn primitives(mesh: &Value) -> &[Value] {
    mesh["primitives"].as_array().unwrap()
}

fn assert_fills_bounds(points: &[Vec3], stats: &Value, tolerance: f32) {
    let found = [Vec3::min, Vec3::max].map(|pick| points.iter().copied().reduce(pick).unwrap());
    for (key, found) in ["min", "max"].into_iter().zip(found) {
        let expected: [f32; 3] = serde_json::from_value(stats["bounds"][key].clone()).unwrap();
        assert!(
            found.abs_diff_eq(expected.into(), tolerance),
            "{key}: {found}, not {expected:?}"
        );
    }
}

fn shrubs(axiom: &str) -> Folder {
    Folder::with_scene(&format!("{SHRUB} Axiom ==> {axiom};"))
}

#[test]
fn a_plant_is_one_named_mesh_however_it_is_planted() {
    for axiom in [
        "Arrange(6) -multiply-> BlockScale(\"0.5 + rnd\") Shrub",
        "for (int i = 0; i < 6; i++) ([Translate(3 * i, 0, 0.5 * i) RH(40 * i) Shrub])",
        "Wreath(6, 4, 4) -multiply-> Shrub",
    ] {
        let folder = shrubs(axiom);
        let (glb, stats) = (Glb::export(&folder, &[]), folder.stats(&[]));
        let [mesh] = glb.list("meshes") else {
            panic!("{axiom}: {}", glb.json["meshes"])
        };
        assert_eq!(
            (mesh["name"].as_str(), primitives(mesh).len()),
            (Some("Shrub"), 2),
            "{axiom}"
        );
        assert_eq!(glb.copies().len(), 6, "{axiom}");
        assert_eq!(6 * glb.triangles(mesh), stats["triangles"]);
        assert_fills_bounds(&glb.points(), &stats, 1e-3);
    }
}

#[test]
fn loose_organs_are_one_plant() {
    let folder =
        shrubs("F(3, 0.2) [RU(60) F(2, 0.1) RU(-60) Shrub] [RU(-60) F(2, 0.1) RU(60) Shrub] Shrub");
    assert_eq!(Glb::export(&folder, &[]).copies().len(), 1);
}

#[test]
fn colours_become_a_few_materials_over_one_mesh() {
    let folder = Folder::with_scene(
        "Axiom ==> Arrange(500) -multiply-> BlockColor(\"255 * rnd\", \"255 * p\", 0) Cone(1, 0.2);",
    );
    let glb = Glb::export(&folder, &[]);
    assert_eq!(
        (
            glb.copies().len(),
            glb.stored_arrays(),
            glb.list("materials").len()
        ),
        (500, 1, 17)
    );
}

#[test]
fn sheared_mirrored_and_flat_copies_keep_their_shape() {
    for prefix in [
        "Scale(1, 3, 0.5) Arrange(5, rotation = \"360 * rnd\", size = {1, 1}) -multiply-> RU(30)",
        "Scale(1, 3, 0.5) Arrange(1500, rotation = \"360 * rnd\", size = {1, 1}) -multiply-> RU(30)",
        "Arrange(5) -multiply-> RU(30) Scale(-1, 2, 1)",
        "Arrange(5) -multiply-> RU(30) Scale(1, 0, 1)",
    ] {
        let folder = Folder::with_scene(&format!("Axiom ==> {prefix} Box(2, 1, 0.5);"));
        let stats = folder.stats(&[]);
        assert_fills_bounds(&Glb::export(&folder, &[]).points(), &stats, 1e-3);
        assert_fills_bounds(&Obj::export(&folder).points, &stats, 1e-3);
    }
}

#[test]
fn a_copy_of_no_size_is_left_out() {
    let folder =
        Folder::with_scene("Axiom ==> Arrange(5) -multiply-> BlockScale(\"i\") Box(1, 1, 1);");
    assert_eq!(Glb::export(&folder, &[]).copies().len(), 4);
    assert_eq!(folder.rows(&[]).len(), 5);
}

struct Obj {
    text: String,
    points: Vec<Vec3>,
    /// The signed volume of the closed meshes: negative if they are inside out.
    volume: f32,
}

impl Obj {
    fn export(folder: &Folder) -> Obj {
        folder.run(&["export", "scene.rgg", "-o", "out.obj"]);
        let (models, materials) =
            tobj::load_obj(folder.path("out.obj"), &tobj::GPU_LOAD_OPTIONS).unwrap();
        assert!(!materials.unwrap().is_empty());
        let (mut points, mut volume) = (Vec::new(), 0.0);
        for mesh in models.into_iter().map(|model| model.mesh) {
            assert_eq!(mesh.normals.len(), mesh.positions.len());
            let own: &[Vec3] = bytemuck::cast_slice(&mesh.positions);
            for corners in mesh.indices.as_chunks::<3>().0 {
                let [a, b, c] = corners.map(|index| own[index as usize]);
                volume += a.dot(b.cross(c)) / 6.0;
            }
            points.extend(
                own.iter()
                    .map(|point| Vec3::new(point.x, -point.z, point.y)),
            );
        }
        let text = fs::read_to_string(folder.path("out.obj")).unwrap();
        Obj {
            text,
            points,
            volume,
        }
    }
}

#[test]
fn a_mirrored_body_is_not_inside_out() {
    let folder =
        Folder::with_scene("Axiom ==> Arrange(2) -multiply-> Scale(-1, 2, 3) Box(1, 1, 1);");
    assert!((Obj::export(&folder).volume - 12.0).abs() < 1e-3);
}

#[test]
fn the_web_gets_instances_in_cells() {
    let folder =
        Folder::with_scene("Axiom ==> Arrange(20000, size = {400, 100}) -multiply-> Cone(1, 0.2);");
    let glb = Glb::export(&folder, &["--target", "web"]);
    assert_eq!(glb.json["extensionsRequired"][0], "EXT_mesh_gpu_instancing");
    let mut total = 0;
    for node in glb
        .list("nodes")
        .iter()
        .filter(|node| !node["mesh"].is_null())
    {
        let attributes = &node["extensions"]["EXT_mesh_gpu_instancing"]["attributes"];
        let east = glb
            .read::<Vec3>(&attributes["TRANSLATION"])
            .into_iter()
            .map(|at| at.x);
        total += east.len();
        assert!(east.clone().fold(f32::MIN, f32::max) - east.fold(f32::MAX, f32::min) < 110.0);
    }
    assert_eq!(total, 20_000);
}

#[test]
fn game_engines_get_the_placements_too() {
    let folder = shrubs("Arrange(4) -multiply-> Shrub");
    let glb = Glb::export(&folder, &["--target", "godot"]);
    let mut table = csv::Reader::from_path(folder.path("out_placements.csv")).unwrap();
    type Placement = (String, [f32; 3], [f32; 4], [f32; 3]);
    let rows: Vec<Placement> = table.deserialize().map(Result::unwrap).collect();
    assert_eq!(rows.len(), 4);
    for (name, translation, rotation, scale) in rows {
        let pose = Affine3A::from_scale_rotation_translation(
            scale.into(),
            Quat::from_array(rotation),
            translation.into(),
        );
        let is_match = |(mesh, transform): &(&Value, Affine3A)| {
            mesh["name"] == name && transform.abs_diff_eq(pose, 1e-5)
        };
        assert!(glb.copies().iter().any(is_match));
    }
}

#[test]
fn no_budget_is_exceeded() {
    let flower = "F(1, 0.03) [PhiBall(60, radius = 0.2) -multiply-> Sphere(0.03)] Hydra(9) -multiply-> Blade(0.5)";
    for folder in [shrubs("Shrub"), shrubs(flower), shrubs("Sphere(1)")] {
        for budget in [2, 49, 700] {
            let glb = Glb::export(&folder, &["--max-triangles", &budget.to_string()]);
            let triangles: u64 = glb
                .copies()
                .iter()
                .map(|(mesh, _)| glb.triangles(mesh))
                .sum();
            assert!((1..=budget).contains(&triangles), "{triangles} of {budget}");
        }
    }
}

#[test]
fn levels_of_detail_are_siblings_that_end_in_a_billboard() {
    let folder = shrubs("Shrub");
    let glb = Glb::export(
        &folder,
        &["--target", "unity", "--max-triangles", "900", "--lods", "2"],
    );
    let plant = glb
        .list("nodes")
        .iter()
        .find(|node| node["name"] == "Shrub")
        .unwrap();
    let mut counts = Vec::new();
    for (level, child) in plant["children"].as_array().unwrap().iter().enumerate() {
        let node = glb.get("nodes", child);
        assert_eq!(node["name"], format!("Shrub_LOD{level}"));
        let mesh = glb.get("meshes", &node["mesh"]);
        counts.push(glb.triangles(mesh));
        let cards = primitives(mesh).last().unwrap();
        assert_eq!(
            glb.get("materials", &cards["material"])["alphaMode"],
            "MASK"
        );
        let wind = glb.read::<f32>(&cards["attributes"]["TEXCOORD_1"]);
        assert!(wind.iter().all(|weight| (0.0..=1.0).contains(weight)));
        assert!(wind.iter().any(|&weight| weight > 0.5));
    }
    assert!(
        matches!(counts[..], [800..=900, 300..=450, 2..=16]),
        "{counts:?}"
    );
}

#[test]
fn a_part_can_keep_its_detail() {
    let horn =
        "P(0xff0000) Horn(8, length = 1, bend = 90).(useLod(false)) -multiply-> Box(0.1, 0.1, 0.1)";
    let full = shrubs(horn).stats(&[])["triangles"].as_u64().unwrap();
    let glb = Glb::export(
        &shrubs(&format!("[{horn}] Shrub")),
        &["--max-triangles", &(full + 200).to_string()],
    );
    let kept = &primitives(&glb.list("meshes")[0])[0];
    assert_eq!(glb.get("accessors", &kept["indices"])["count"], 3 * full);
}

#[test]
fn the_bytes_do_not_depend_on_the_threads() {
    let folder = shrubs("Arrange(3) -multiply-> Shrub");
    let [one, three] = ["1", "3"]
        .map(|threads| Glb::export(&folder, &["--max-triangles", "300", "--threads", threads]));
    assert!(one.json == three.json && one.binary == three.binary);
}

#[test]
fn the_camera_looks_where_the_scene_says() {
    let folder = Folder::with_scene(
        "Axiom ==> Box(1, 1, 1) Sun(azimuth = 90, elevation = 30) Camera(\"gate\", at = {0, -10, 2}, lookAt = {10, 0, 2});",
    );
    let glb = Glb::export(&folder, &[]);
    let forward = |name: &str| {
        let node = glb
            .list("nodes")
            .iter()
            .find(|node| node["name"] == name)
            .unwrap();
        let rotation = Quat::from_array(serde_json::from_value(node["rotation"].clone()).unwrap());
        rotation * Vec3::NEG_Z
    };
    assert!(forward("gate").abs_diff_eq(Vec3::new(1.0, 0.0, -1.0).normalize(), 1e-5));
    assert!(forward("Sun").abs_diff_eq(Vec3::new(-0.866, -0.5, 0.0), 1e-3));
    let optics = &glb.json["cameras"][0]["perspective"];
    assert!((optics["yfov"].as_f64().unwrap().to_degrees() - 22.895).abs() < 1e-2);
}

#[test]
fn an_oversized_export_is_refused_and_an_earlier_file_stays() {
    let folder = Folder::with_scene(
        "module Fork(int n) ==> F(1, 0.1) if (n > 0) ([RU(30) Fork(n - 1)] [RU(-30) Fork(n - 1)]);
         Axiom ==> Fork(50);",
    );
    for (name, flags) in [
        ("a.glb", &[][..]),
        ("a.gltf", &[]),
        ("a.obj", &[]),
        ("a.csv", &["--rows", "F"]),
    ] {
        folder.write(name, "earlier");
        let message = folder.fail(&[&["export", "scene.rgg", "-o", name], flags].concat());
        assert!(
            message.contains("would take about") && message.contains(".usda"),
            "{message}"
        );
        assert_eq!(fs::read_to_string(folder.path(name)).unwrap(), "earlier");
    }
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 5);
    folder.run(&["export", "scene.rgg", "-o", "a.usda"]);
    assert!(fs::metadata(folder.path("a.usda")).unwrap().len() < 20_000_000);
}

#[test]
fn names_cannot_inject_syntax() {
    let folder = Folder::with_scene(
        r#"module Tag(String label, float x) extends Box(1, 1, 1);
           Axiom ==> Camera("a\"\n} def Sphere \"b", at = {5, 5, 5}, lookAt = {0, 0, 0})
             Material(color = {1, 0, 0}, label = "red\nv 9 9 9") Arrange(1) -multiply-> Tag("=1+1", -2);"#,
    );
    assert!(Obj::export(&folder).text.contains("\nusemtl red_v_9_9_9\n"));
    folder.run(&["export", "scene.rgg", "-o", "out.usda"]);
    let usd = fs::read_to_string(folder.path("out.usda")).unwrap();
    assert!(usd.contains("def Camera \"a_def_Sphere_b\""));
    let row = &folder.rows(&[])[0];
    assert_eq!((row.text("label"), row.number("param_x")), ("'=1+1", -2.0));
}

#[test]
fn an_empty_scene_exports_in_every_format() {
    let folder = Folder::with_scene("Axiom ==> M(1);");
    for name in ["a.gltf", "a.obj", "a.usda", "a.csv"] {
        folder.run(&["export", "scene.rgg", "-o", name]);
        assert!(fs::metadata(folder.path(name)).unwrap().len() > 0);
    }
    assert!(Glb::export(&folder, &["--lods", "2"]).copies().is_empty());
}

#[test]
fn a_plant_is_not_taken_for_scenery_by_its_name() {
    let folder = Folder::with_scene("module Water ==> Sphere(1) M(2) Sphere(1); Axiom ==> Water;");
    let glb = Glb::export(&folder, &["--max-triangles", "100"]);
    assert!((1..=100).contains(&glb.triangles(&glb.list("meshes")[0])));
}

#[test]
fn a_flat_plant_is_on_its_only_card() {
    let folder = Folder::with_scene("Axiom ==> Scale(1, 1, 0) Sphere(1);");
    let points = Glb::export(&folder, &["--max-triangles", "2"]).points();
    assert_eq!(points.len(), 4);
    assert!(
        points
            .iter()
            .all(|it| it.z.abs() < 1e-3 && it.length() > 0.9)
    );
}

#[test]
fn a_second_format_leaves_the_first_ones_textures_alone() {
    let folder = Folder::with_scene(r#"Axiom ==> Material(texture = "leaf:pinnate") Blade(0.3);"#);
    folder.run(&["export", "scene.rgg", "-o", "a.gltf"]);
    let before = fs::read(folder.path("a_gltf_leaf_pinnate.png")).unwrap();
    folder.run(&["export", "scene.rgg", "-o", "a.obj"]);
    assert!(before == fs::read(folder.path("a_gltf_leaf_pinnate.png")).unwrap());
    let library = fs::read_to_string(folder.path("a.mtl")).unwrap();
    assert!(
        library.contains("norm a_obj_leaf_pinnate_relief_normal.png"),
        "{library}"
    );
}

#[test]
fn geometry_of_no_size_is_neither_baked_nor_measured() {
    let folder = Folder::with_scene(
        "module A(int n) ==> if (n > 0) ([RU(30) A(n - 1)] [M(1) RU(-30) A(n - 1)]) else (Scale(0) Sphere);
         module P ==> F(1) A(40);
         Axiom ==> P;",
    );
    assert_eq!(folder.stats(&[])["bounds"]["max"][2].as_f64(), Some(1.0));
    assert_eq!(Glb::export(&folder, &["--timeout", "60"]).copies().len(), 1);
}

#[test]
fn only_colours_are_rounded() {
    let folder = Folder::with_scene(
        "Axiom ==> for (int i : 1:20) ([M(i) Material(translucency = i / 20.0) Box]);",
    );
    assert_eq!(Glb::export(&folder, &[]).list("materials").len(), 20);
}

#[test]
fn baked_ground_is_not_tiled_and_a_cut_out_stays_transparent() {
    let folder = Folder::with_scene(
        r#"Axiom ==> [Material(texture = "cut.png", transparency = 0.5) Box]
             Material(texture = "ground:natural", tiling = {4, 4})
             Terrain("heights.png", size = 10, heights = {0, 1});"#,
    );
    let alpha = |x, _| [255, 255 * x as u8].into();
    let cut = image::GrayAlphaImage::from_fn(2, 2, alpha);
    cut.save(folder.path("cut.png")).unwrap();
    image::GrayImage::new(2, 2)
        .save(folder.path("heights.png"))
        .unwrap();
    folder.run(&["export", "scene.rgg", "-o", "a.obj"]);
    let text = fs::read_to_string(folder.path("a.obj")).unwrap();
    let us = text
        .lines()
        .filter_map(|line| line.strip_prefix("vt ")?.split(' ').next());
    assert_eq!(us.map(|u| u.parse().unwrap()).fold(0.0, f64::max), 1.0);
    folder.run(&["export", "scene.rgg", "-o", "a.usda"]);
    let text = fs::read_to_string(folder.path("a.usda")).unwrap();
    assert!(text.contains("inputs:scale = (1,1,1,0.5)") && !text.contains("opacityThreshold"));
}
