//! Derives diameter at breast height (`dbh_cm`, `dbh_m`, …) from a girth, or from a diameter in
//! another unit.

use std::f64::consts::PI;

use super::table::normalized_name;
use crate::base::error::{Error, Result};

const UNITS: [(&str, f64); 6] = [
    ("mm", 0.001),
    ("cm", 0.01),
    ("m", 1.0),
    ("in", 0.0254),
    ("inch", 0.0254),
    ("inches", 0.0254),
];
/// Header substrings that name a trunk measurement, each with its ratio to the diameter.
const MEASURES: [(&str, f64); 10] = [
    ("dbh", 1.0),
    ("bhd", 1.0),
    ("dhp", 1.0),
    ("diam", 1.0),
    ("durchmesser", 1.0),
    ("girth", PI),
    ("circumference", PI),
    ("circonf", PI),
    ("umfang", PI),
    ("omtrek", PI),
];
/// Header substrings that mark a measurement of the crown, not of the trunk.
const CROWN: [&str; 5] = ["crown", "canopy", "krone", "kroon", "couronne"];

/// If `wanted` is `dbh_` and a unit, returns the column that measures the trunk and the factor that
/// converts its values to a diameter in that unit.
pub(super) fn conversion(wanted: &str, headers: &[String]) -> Result<Option<(usize, f64)>> {
    let wanted = normalized_name(wanted);
    let Some(wanted_unit) = wanted.strip_prefix("dbh_").and_then(unit) else {
        return Ok(None);
    };
    let names: Vec<String> = headers
        .iter()
        .map(|header| normalized_name(header))
        .collect();
    let measure = |(index, name): (usize, &String)| {
        let is_crown = CROWN.iter().any(|part| name.contains(part));
        let &(_, ratio) = MEASURES
            .iter()
            .find(|(part, _)| name.contains(part) && !is_crown)?;
        Some((index, ratio))
    };
    let candidates: Vec<(usize, f64)> = names.iter().enumerate().filter_map(measure).collect();
    let Some(&(index, ratio)) = candidates.first() else {
        return Ok(None);
    };
    let name = &names[index];
    let hint = "use the column itself in a formula, and convert it: a girth is 3.14 diameters";
    if let Some(&(other, _)) = candidates.get(1) {
        let message = format!(
            "there is no column `{wanted}`, and both `{name}` and `{}` could give it",
            names[other]
        );
        return Err(Error::new(message).hint(hint));
    }
    match unit_of(name) {
        Some(unit) => Ok(Some((index, unit / ratio / wanted_unit))),
        None => Err(Error::new(format!(
            "there is no column `{wanted}`, and `{name}` does not name its unit"
        ))
        .hint(hint)),
    }
}

/// The unit that a header names, in metres. A measuring height, as in "at 1.3 m", and the
/// preposition "in" do not count.
fn unit_of(header: &str) -> Option<f64> {
    let words: Vec<&str> = header.split('_').collect();
    let is_own = |&at: &usize| match (words[..at].last().copied(), words[at]) {
        (_, "in") => at + 1 == words.len(),
        (Some(before), "m") => before.parse::<u32>().is_err(),
        (before, _) => before != Some("130"),
    };
    let mut own = (0..words.len()).rev().filter(is_own);
    own.find_map(|at| unit(words[at]))
}

fn unit(word: &str) -> Option<f64> {
    UNITS
        .iter()
        .find(|(name, _)| *name == word)
        .map(|entry| entry.1)
}
