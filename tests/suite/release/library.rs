//! The library's plants: their names, parameters, measured sizes and places, but not their looks.

use glam::DVec3;

use super::probe::changed_values;
use super::sample::Sample;
use super::{Outcome, agree, assert_kept, decimals, scenes};
use crate::common::Folder;

#[test]
fn every_module_keeps_its_parameters() {
    assert_kept("modules.txt", |section| {
        changed_values(&Vec::from_iter(
            section.lines.iter().flat_map(|it| cases(it)),
        ))
    });
}

/// Expressions that show the name, position, type and default of each of a module's parameters,
/// with what they print.
fn cases(declaration: &str) -> Vec<(String, String)> {
    let (module, list) = declaration.trim_end_matches(')').split_once('(').unwrap();
    let parameters = list.split_terminator(", ");
    let parameters: Vec<Vec<&str>> = parameters.map(|it| it.split(' ').collect()).collect();
    let sample = |(index, words): (usize, &Vec<&str>)| match words[0] {
        "int" => format!("{}", index + 1),
        "boolean" => "true".to_owned(),
        "String" => format!("\"text{index}\""),
        _ => format!("{index}.5"),
    };
    let samples: Vec<String> = parameters.iter().enumerate().map(sample).collect();
    let required = parameters.iter().filter(|words| words.len() == 2).count();
    let [fullest, barest] =
        [&samples[..], &samples[..required]].map(|it| format!("new {module}({})", it.join(", ")));
    let mut cases = vec![(format!("{barest} instanceof Node"), "true".to_owned())];
    for (words, sample) in parameters.iter().zip(&samples) {
        let name = words[1];
        cases.push((format!("{fullest}.{name}"), sample.replace('"', "")));
        if let Some(default) = words.get(3) {
            let code = format!("{barest}.{name} == ({}) {default}", words[0]);
            cases.push((code, "true".to_owned()));
        }
    }
    cases
}

#[test]
fn every_plant_stands_at_the_turtle_with_its_measured_size() {
    let folder = Folder::new();
    assert_kept("sizes.txt", |section| {
        let change = |line: &String| {
            let (plant, recorded) = line.rsplit_once(" => ").unwrap();
            let wanted = recorded.split(' ').count();
            let present = size(&folder, plant).map(|size| decimals(size.into_iter().take(wanted)));
            let present = present.unwrap_or_else(|failure| failure);
            let is_same = agree(recorded, &present, 1e-4);
            (!is_same).then(|| format!("{plant} was {recorded}, and is {present}"))
        };
        Ok(section.lines.iter().filter_map(change).collect())
    });
}

/// A plant's height and width.
fn size(folder: &Folder, plant: &str) -> Outcome<[f64; 2]> {
    const TURTLE: DVec3 = DVec3::new(30.0, 20.0, 10.0);
    let DVec3 { x, y, z } = TURTLE;
    let stats = Sample::of_nodes(folder, &format!("Translate({x}, {y}, {z}) {plant}"))?.stats()?;
    let [low, high] = ["min", "max"].map(|side| {
        let corner = [0, 1, 2].map(|axis| stats["bounds"][side][axis].as_f64().unwrap());
        DVec3::from(corner) - TURTLE
    });
    if low.max_element() > 0.01 || high.min_element() < 0.0 {
        return Err(format!("away from the turtle, between {low} and {high}"));
    }
    Ok([high.z, (high - low).truncate().element_sum() / 2.0])
}

#[test]
fn every_plant_keeps_its_place_on_a_site() {
    let folder = scenes();
    assert_kept("places.txt", |section| {
        let rows = Sample::of_nodes(&folder, &section.heading)?.rows(None)?;
        let mut present = rows.iter().map(|row| {
            let numbers = ["x", "y", "z", "qz", "sz"].map(|column| row.number(column));
            format!("{} {}", row.text("type"), decimals(numbers))
        });
        let mut breaks = Vec::new();
        for recorded in &section.lines {
            let present = present.next().unwrap_or_else(|| "nothing".into());
            if !agree(recorded, &present, 3e-6) {
                breaks.push(format!("{recorded} has become {present}"));
            }
        }
        breaks.extend(present.map(|extra| format!("did not place {extra}")));
        Ok(breaks)
    });
}
