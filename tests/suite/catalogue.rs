//! The plants of the catalogue, and the components that grow them.

use glam::{DQuat, DVec3};
use serde_json::{Value, json};

use crate::common::{Folder, Row};

fn scene(nodes: &str) -> Folder {
    Folder::with_scene(&format!("Axiom ==> {nodes};"))
}

fn bound(stats: &Value, side: &str, axis: usize) -> f64 {
    stats["bounds"][side][axis].as_f64().unwrap()
}

fn leaves(nodes: &str) -> Vec<Row> {
    scene(nodes).rows(&["--rows", "Blade"])
}

fn lowest(rows: &[Row]) -> f64 {
    rows.iter()
        .map(|row| row.number("z"))
        .fold(f64::MAX, f64::min)
}

fn latin_names() -> Vec<String> {
    let list: Vec<Value> =
        serde_json::from_str(&Folder::new().run(&["species", "--json"]).0).unwrap();
    list.iter()
        .map(|it| it["taxon"].as_str().unwrap().to_owned())
        .collect()
}

#[test]
fn every_taxon_grows_without_a_warning_and_is_in_the_manual() {
    let names = latin_names();
    let plants: String = names
        .iter()
        .map(|name| format!("Plant(\"{name}\", age = 6) "))
        .collect();
    for season in ["spring", "summer", "autumn", "winter"] {
        let (stats, warnings) =
            scene(&format!("Season(\"{season}\") {plants}")).run(&["stats", "scene.rgg", "--json"]);
        let stats: Value = serde_json::from_str(&stats).unwrap();
        assert_eq!(
            (&stats["counts"]["Crown"], &*warnings),
            (&json!(names.len()), "")
        );
    }
    let page = include_str!("../../docs/catalogue.md");
    for name in names {
        assert!(
            page.contains(&format!("*{name}*")),
            "{name}: run docs/render-catalogue.py"
        );
    }
}

#[test]
fn a_measured_plant_has_its_size_and_its_leaves_keep_their_shape() {
    for (name, height, crown) in [
        ("Quercus robur", 13.0, 7.0),
        ("Betula pendula", 4.5, 3.0),
        ("Pinus sylvestris", 9.3, 6.1),
        ("Picea abies", 6.2, 3.4),
        ("Phoenix canariensis", 9.0, 7.0),
        ("Corylus avellana", 3.1, 3.3),
    ] {
        let folder = scene(&format!(
            "Plant(\"{name}\", height = {height}, crown = {crown})"
        ));
        let stats = folder.stats(&[]);
        let extent = |axis| bound(&stats, "max", axis) - bound(&stats, "min", axis);
        assert!((bound(&stats, "max", 2) - height).abs() < 0.01, "{name}");
        assert!(
            (extent(0).midpoint(extent(1)) - crown).abs() < 0.01,
            "{name}"
        );
        let body = &folder.rows(&["--rows", "PlantBody"])[0];
        let (across, up) = (body.number("sx"), body.number("sz"));
        assert!(
            [across, up, across / up]
                .iter()
                .all(|it| (it - 1.0).abs() < 0.15),
            "{name}: {across} {up}"
        );
    }
}

#[test]
fn the_trunk_has_its_diameter_at_breast_height() {
    for (name, dbh) in [
        ("Quercus", 50.0),
        ("Quercus", 90.0),
        ("Betula", 17.0),
        ("Olea", 63.0),
        ("Picea", 31.0),
    ] {
        let folder = scene(&format!("Taxon(\"{name}\", dbh = {dbh}) -multiply-> Crown"));
        folder.run(&["export", "scene.rgg", "-o", "a.obj"]);
        let text = std::fs::read_to_string(folder.path("a.obj")).unwrap();
        let (mut vertices, mut area) = (Vec::<DVec3>::new(), 0.0);
        for line in text.lines() {
            let mut words = line.split_whitespace();
            let kind = words.next();
            let numbers = words.map(|word| word.split('/').next().unwrap().parse::<f64>().unwrap());
            match kind {
                Some("v") => vertices.push(DVec3::from_slice(&Vec::from_iter(numbers))),
                Some("f") => {
                    area += cut_area(
                        0.3 + dbh / 100.0,
                        &Vec::from_iter(numbers.map(|index| vertices[index as usize - 1])),
                    )
                }
                _ => {}
            }
        }
        let measured = 200.0 * (area.abs() / std::f64::consts::PI).sqrt();
        assert!(
            (measured / dbh - 1.0).abs() < 0.1,
            "{name}: {measured} for {dbh}"
        );
    }
}

/// A face's term in the shoelace formula for the section at 1.3 m, within `reach` of the axis, so that
/// low boughs do not count. In an OBJ file, y is up.
fn cut_area(reach: f64, corners: &[DVec3]) -> f64 {
    let crossing = |is_rising: bool| {
        let mut edges =
            (0..corners.len()).map(|at| (corners[at], corners[(at + 1) % corners.len()]));
        let (a, b) = edges.find(|(a, b)| (a.y < 1.3) == is_rising && (b.y < 1.3) != is_rising)?;
        Some(a.lerp(b, (1.3 - a.y) / (b.y - a.y)))
    };
    crossing(true)
        .zip(crossing(false))
        .filter(|(a, _)| a.with_y(0.0).length() < reach)
        .map_or(0.0, |(a, b)| a.cross(b).y / 2.0)
}

#[test]
fn leaves_have_their_true_length_and_inclination() {
    for (name, length, inclination) in [
        ("Fagus", 0.072, 18.0),
        ("Quercus", 0.095, 35.0),
        ("Betula", 0.055, 56.0),
    ] {
        let leaves = leaves(&format!("Plant(\"{name}\", dbh = 15)"));
        let mean = |value: &dyn Fn(&Row) -> f64| {
            leaves.iter().map(value).sum::<f64>() / leaves.len() as f64
        };
        let tilt = |row: &Row| {
            let rotation =
                DQuat::from_array(["qx", "qy", "qz", "qw"].map(|column| row.number(column)));
            (rotation * DVec3::Y).z.abs().min(1.0).acos().to_degrees()
        };
        assert!(
            (mean(&|row| row.number("length") * row.number("sz")) / length - 1.0).abs() < 0.1,
            "{name}"
        );
        assert!(
            (mean(&tilt) - inclination).abs() < 4.0,
            "{name}: {}",
            mean(&tilt)
        );
    }
}

#[test]
fn no_leaf_hangs_below_the_clear_stem() {
    for plant in [
        "\"Tilia\"",
        "\"Betula\"",
        "\"Weeping willow\"",
        "\"Fagus\", form = \"columnar\"",
    ] {
        let low = lowest(&leaves(&format!("Plant({plant}, height = 7, stem = 2.5)")));
        assert!((2.5..3.6).contains(&low), "{plant}: {low}");
    }
}

#[test]
fn neighbours_lift_a_crown_and_an_edge_keeps_it_low_on_its_open_side() {
    let stand = |crowding: &str| {
        scene(&format!("Arrange(method = \"grid\", spacing = 4, size = 36) -multiply-> Plant(\"Quercus\", height = 15{crowding})"))
            .rows(&["--rows", "PlantSpray"])
    };
    let base = |rows: &[Row], is_wanted: &dyn Fn(DVec3) -> bool| {
        rows.iter()
            .map(Row::position)
            .filter(|&at| is_wanted(at))
            .map(|at| at.z)
            .fold(f64::MAX, f64::min)
    };
    let is_inside = |at: DVec3| at.truncate().abs().max_element() < 5.0;
    let (closed, free) = (stand(""), stand(", crowding = 0"));
    assert!(base(&closed, &is_inside) > 5.0 && base(&free, &is_inside) < 3.5);
    for outward in [DVec3::X, DVec3::NEG_X, DVec3::Y, DVec3::NEG_Y] {
        assert!(
            base(&closed, &|at| at.dot(outward) > 17.0) < 4.0,
            "{outward}"
        );
    }
}

#[test]
fn a_date_follows_each_taxon_and_the_hemisphere() {
    let has_leaves = |season: &str, name: &str| {
        scene(&format!("Season({season}) Plant(\"{name}\", age = 5)")).stats(&[])["counts"]["Blade"]
            .is_number()
    };
    let april = "date = \"2026-04-20\"";
    assert!(has_leaves(april, "Aesculus") && !has_leaves(april, "Fraxinus"));
    assert!(has_leaves("\"winter\"", "Quercus ilex") && !has_leaves("\"winter\"", "Larix"));
    assert!(has_leaves(
        "date = \"2026-01-10\", hemisphere = \"south\"",
        "Tilia"
    ));
    for (latitude, expected) in [(-37.8, true), (37.8, false)] {
        let folder =
            scene("Season(date = \"2026-01-10\") Arrange(points = \"a.csv\") -multiply-> Register");
        folder.write(
            "a.csv",
            format!("lon,lat,species,height\n145,{latitude},Tilia,3"),
        );
        assert_eq!(folder.stats(&[])["counts"]["Blade"].is_number(), expected);
    }
    assert!(
        scene("Season(date = \"20.10.2026\") Box")
            .fail(&["stats", "scene.rgg"])
            .contains("2026-10-20")
    );
}

#[test]
fn a_register_needs_no_module_and_grows_on() {
    let top = |register: &str| {
        let folder = scene(&format!(
            "Arrange(points = \"a.csv\") -multiply-> {register}"
        ));
        folder.write(
            "a.csv",
            "x,y,Baumart,Höhe,Status\n0,0,Winterlinde,6,\n50,0,Stump,,\n90,0,Acer,30,gefällt\n",
        );
        let stats = folder.stats(&[]);
        assert_eq!(stats["counts"]["Crown"], 1);
        bound(&stats, "max", 2)
    };
    assert!((top("Register") - 6.0).abs() < 0.01);
    assert!((top("Register(units = \"inches\")") - 6.0 * 0.3048).abs() < 0.01);
    assert!((top("Register(stem = 5.5)") - 6.0).abs() < 0.01);
    assert!((11.0..16.0).contains(&top("Register(years = 25)")));
    assert!(
        scene("Register")
            .fail(&["stats", "scene.rgg"])
            .contains("none has placed it")
    );
}

#[test]
fn a_mix_gives_each_plant_its_share() {
    let mix = |text: &str| {
        scene(&format!(
            "Season(\"winter\") Arrange(1000, size = 500) -multiply-> Plant(\"{text}\")"
        ))
    };
    let stats = mix("70% Hosta, 30% Festuca").stats(&[]);
    // Only the fescue has leaves in winter, 200 to a tuft.
    let fescues = stats["counts"]["Blade"].as_f64().unwrap() / 200.0;
    assert!((260.0..340.0).contains(&fescues), "{fescues}");
    assert!(
        mix("70% Hosta, 50% Festuca")
            .fail(&["stats", "scene.rgg"])
            .contains("120%")
    );
}

#[test]
fn sharing_changes_nothing_and_a_scenes_own_names_do_not_reach_the_library() {
    let folder = Folder::with_scene(
        "module Crown ==> Box; module Spray ==> Box;
         @Variants(1) module Lime ==> Plant(\"Tilia\", height = 2, crown = 2);
         Axiom ==> [Arrange(method = \"grid\", spacing = 1, size = 3) -multiply-> Lime]
           Arrange(5, size = 3) -multiply-> Plant(\"50% Betula, 50% Pinus\", height = 1.5);",
    );
    let [shared, plain] = [&[][..], &["--no-factorize"]].map(|flags| folder.stats(flags));
    assert_eq!(
        (&shared["counts"], &shared["triangles"]),
        (&plain["counts"], &plain["triangles"])
    );
    assert!(shared["counts"]["Box"].is_null() && shared["counts"]["Blade"].is_number());
    assert!((bound(&shared, "max", 0) - bound(&plain, "max", 0)).abs() < 1e-4);
}

#[test]
fn a_taxons_own_file_draws_the_same_and_its_faults_have_their_line() {
    let folder = scene("Plant(\"lime.toml\", age = 8)");
    let text = folder.run(&["species", "Tilia", "--file"]).0;
    folder.write("lime.toml", &text);
    assert_eq!(
        folder.stats(&[])["bounds"],
        scene("Plant(\"Tilia\", age = 8)").stats(&[])["bounds"]
    );
    for (good, bad, expected) in [
        ("widest = 0.24", "widest = 24", "from 0 to 1"),
        ("widest", "wildest", "`widest`"),
    ] {
        folder.write("lime.toml", text.replace(good, bad));
        let line = 1 + text
            .lines()
            .position(|line| line.starts_with(good))
            .unwrap();
        let message = folder.fail(&["stats", "scene.rgg"]);
        assert!(
            message.contains(expected) && message.contains(&format!("lime.toml:{line}:")),
            "{message}"
        );
    }
}

#[test]
fn species_says_what_each_name_is_drawn_as() {
    let input = "Small-leaved lime\r\nStump\r\nSabal\r\n";
    let output = Folder::new()
        .command(&["species", "-", "--json"])
        .write_stdin(input)
        .output()
        .unwrap();
    assert_eq!(
        serde_json::from_slice::<Value>(&output.stdout).unwrap(),
        json!([
            {"name": "Small-leaved lime", "taxon": "Tilia cordata", "match": "species", "evergreen": false},
            {"name": "Stump", "taxon": null, "match": "no tree", "evergreen": false},
            {"name": "Sabal", "taxon": "Washingtonia robusta", "match": "stand-in", "evergreen": true},
        ])
    );
}

#[test]
fn extreme_crowns_are_grown_or_refused() {
    let crowns = "0.01 | 500, 0.01 | 0.01, 500 | 9, base = 1 | 9, widest = 1, roundness = 0.05 | 9, stems = 200 | 9, whorl = 200 \
        | 9, stems = 3, whorl = 3 | 9, stem = 8.5 | 9, limbAngle = 360, branchAngle = 180 | 9, leafArea = 0.001 | 9, sprayLength = 100";
    for arguments in crowns.split('|') {
        let stats = scene(&format!("Crown({arguments}) -multiply-> Box(0.1)")).stats(&[]);
        assert!(stats["counts"]["Box"].is_number(), "{arguments}");
    }
    for (nodes, expected) in [
        ("Crown(9, stem = 12)", "no crown"),
        ("Crown(9, clumping = 2)", "`clumping`"),
        ("Plant(crowding = 3)", "`crowding`"),
        ("Plant(form = \"pollarded\")", "pollard"),
        ("Blade(taxon = true)", "no Taxon"),
    ] {
        assert!(
            scene(nodes)
                .fail(&["stats", "scene.rgg"])
                .contains(expected),
            "{nodes}"
        );
    }
}
