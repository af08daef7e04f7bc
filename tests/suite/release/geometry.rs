//! The counts and the geometry of scenes that users might have written.
//!
//! Geometry is compared by its moments, which do not depend on the order of rows or triangles.

use std::collections::BTreeMap;
use std::fs;

use glam::{DQuat, DVec3};
use serde_json::Value;

use super::sample::Sample;
use super::{Outcome, agree, assert_kept, decimals, scenes};
use crate::common::{Folder, Row};

/// For the record's six decimals, and for single precision that rounds the other way elsewhere.
const TOLERANCE: f64 = 3e-6;
/// The area of a small triangle is far less exact than its corners.
const AREA_TOLERANCE: f64 = 5e-5;
/// A larger scene would take too long, so only its `Tree` nodes are measured.
const MAX_NODES: u64 = 20_000;
/// Likewise, the mesh of a larger scene is not measured.
const MAX_TRIANGLES: u64 = 100_000;

#[test]
fn every_scene_keeps_its_counts_and_geometry() {
    let folder = scenes();
    assert_kept("geometry.txt", |section| {
        let figures = measure(&Sample::new(&folder, &scene(&folder, &section.heading))?)?;
        if section.lines.is_empty() {
            let lines = figures
                .iter()
                .map(|(name, text)| format!("\n{name} {text}"));
            return Err(format!("has no figures yet:{}", String::from_iter(lines)));
        }
        let figures = BTreeMap::from_iter(figures);
        let change = |line: &String| {
            let (name, recorded) = line.split_once(' ').unwrap();
            let present = figures.get(name).map_or("not measured", String::as_str);
            let is_area = ["area", "surface"].contains(&name);
            let tolerance = if is_area { AREA_TOLERANCE } else { TOLERANCE };
            let is_same = agree(recorded, present, tolerance);
            (!is_same).then(|| format!("{name}\n  was {recorded}\n  now {present}"))
        };
        Ok(section.lines.iter().filter_map(change).collect())
    });
}

/// The text of `FILE`, `FILE: NODES` or `NODES`.
fn scene(folder: &Folder, heading: &str) -> String {
    let read = |stem: &str| fs::read_to_string(folder.path(&format!("{stem}.rgg"))).unwrap();
    match heading.split_once(".rgg") {
        Some((stem, "")) => read(stem),
        Some((stem, nodes)) => format!("{}Axiom ==> {};", read(stem), &nodes[1..]),
        None => format!("Axiom ==> {heading};"),
    }
}

type Figures = Vec<(&'static str, String)>;

fn measure(sample: &Sample) -> Outcome<Figures> {
    let stats = sample.stats()?;
    let counts = stats["counts"].as_object().unwrap();
    let listed = counts.iter().map(|(name, count)| format!("{name}={count}"));
    let corners = ["min", "max"].map(|side| stats["bounds"][side].as_array().unwrap());
    let bounds = Vec::from_iter(corners.into_iter().flatten().filter_map(Value::as_f64));
    let mut figures = vec![
        ("nodes", Vec::from_iter(listed).join(" ")),
        ("triangles", stats["triangles"].to_string()),
        ("bounds", decimals(bounds.iter().copied())),
    ];
    // Places are divided by this, so that one tolerance suits scenes of any size.
    let reach = bounds.iter().fold(0.5, |most, it| it.abs().max(most));

    let nodes: u64 = counts.values().filter_map(Value::as_u64).sum();
    let listed = if nodes <= MAX_NODES { "Node" } else { "Tree" };
    figures.extend(measure_rows(&sample.rows(Some(listed))?, reach));

    if stats["triangles"].as_u64().unwrap() <= MAX_TRIANGLES {
        figures.extend(measure_triangles(&triangles(&sample.obj()?), reach));
    }
    Ok(figures)
}

fn measure_rows(rows: &[Row], reach: f64) -> Figures {
    let place = |row: &Row| row.position() / reach;
    // The place is added, so that two nodes cannot swap their directions unnoticed.
    let axes = |row: &Row| {
        let turn = DQuat::from_array(["qx", "qy", "qz", "qw"].map(|it| row.number(it)));
        (place(row) + row.head() + 0.5 * (turn * DVec3::Y)) / 3.0
    };
    vec![
        ("places", moments(rows.iter().map(|row| (place(row), 1.0)))),
        ("axes", moments(rows.iter().map(|row| (axes(row), 1.0)))),
    ]
}

fn measure_triangles(triangles: &[[DVec3; 3]], reach: f64) -> Figures {
    let area = |&[a, b, c]: &[DVec3; 3]| (b - a).cross(c - a).length() / 2.0;
    let centre = |corners: &[DVec3; 3]| corners.iter().sum::<DVec3>() / 3.0 / reach;
    let corners = triangles.iter().flatten().map(|&it| (it / reach, 1.0));
    let surface = triangles.iter().map(|it| (centre(it), area(it)));
    vec![
        ("corners", moments(corners)),
        ("area", decimals([triangles.iter().map(area).sum()])),
        ("surface", moments(surface)),
    ]
}

/// The weighted means of x, y, z, xx, yy, zz, xy, yz and zx.
fn moments(points: impl Iterator<Item = (DVec3, f64)>) -> String {
    let (mut sums, mut total) = ([DVec3::ZERO; 3], 0.0);
    for (point, weight) in points {
        let factors = [DVec3::ONE, point, DVec3::new(point.y, point.z, point.x)];
        for (sum, factor) in sums.iter_mut().zip(factors) {
            *sum += weight * point * factor;
        }
        total += weight;
    }
    decimals(sums.into_iter().flat_map(|sum| (sum / total).to_array()))
}

/// Those of an OBJ file.
fn triangles(mesh: &str) -> Vec<[DVec3; 3]> {
    let (mut vertices, mut triangles) = (Vec::new(), Vec::new());
    for line in mesh.lines() {
        let mut words = line.split(' ');
        match words.next() {
            Some("v") => {
                let place = [(); 3].map(|()| words.next().unwrap().parse::<f64>().unwrap());
                vertices.push(DVec3::from(place));
            }
            Some("f") => triangles.push([(); 3].map(|()| {
                let number = words.next().unwrap().split('/').next().unwrap();
                vertices[number.parse::<usize>().unwrap() - 1]
            })),
            _ => {}
        }
    }
    triangles
}
