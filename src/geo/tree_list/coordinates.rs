//! Finds the columns that say where each tree stands.

use std::collections::BTreeMap;

use glam::DVec2;

use super::table::{Table, plain_name};
use super::{ListSettings, TreeList};
use crate::base::error::{Diagnostic, Result};
use crate::geo::Survey;

/// Words for the coordinate towards the east and for that towards the north, and whether they
/// mean degrees.
const AXES: [(&[&str], &[&str], bool); 3] = [
    (
        &["x", "xcoord", "coordx", "xkoord", "gx", "utmx", "pointx"],
        &["y", "ycoord", "coordy", "ykoord", "gy", "utmy", "pointy"],
        false,
    ),
    (
        &["easting", "east", "rechtswert", "ostwert", "e"],
        &["northing", "north", "hochwert", "nordwert", "n"],
        false,
    ),
    (
        &[
            "longitude",
            "lon",
            "long",
            "lng",
            "decimallongitude",
            "longitud",
            "längengrad",
            "laengengrad",
            "経度",
            "经度",
            "經度",
        ],
        &[
            "latitude",
            "lat",
            "decimallatitude",
            "latitud",
            "breitengrad",
            "緯度",
            "纬度",
        ],
        true,
    ),
];
/// Columns that hold a whole point: as well-known text, or as "latitude, longitude".
const POINTS: [&str; 10] = [
    "wkt",
    "geometry",
    "geom",
    "the_geom",
    "shape",
    "geo_point_2d",
    "geopoint",
    "coordinatelocation",
    "latlon",
    "location",
];

enum Source {
    Pair {
        x: usize,
        y: usize,
        are_degrees: bool,
    },
    Point(usize),
}

pub(super) fn are_named(table: &Table, settings: &ListSettings) -> bool {
    !sources(table, settings).is_empty()
}

/// Whether they stand in two columns.
pub(super) fn are_paired(table: &Table, settings: &ListSettings) -> bool {
    matches!(sources(table, settings).first(), Some(Source::Pair { .. }))
}

/// The likeliest first: a header that is just the word comes before one that only contains it.
fn sources(table: &Table, settings: &ListSettings) -> Vec<Source> {
    let pair = |(x, y), are_degrees| Source::Pair { x, y, are_degrees };
    if let Some((x, y)) = &settings.coordinates {
        return Vec::from_iter(
            table
                .column(x)
                .zip(table.column(y))
                .map(|columns| pair(columns, false)),
        );
    }
    let exact = |words: &[&str]| words.iter().find_map(|word| table.column(word));
    let mut sources = Vec::new();
    for (east, north, are_degrees) in AXES {
        sources.extend(
            exact(east)
                .zip(exact(north))
                .map(|columns| pair(columns, are_degrees)),
        );
    }
    for (east, north, are_degrees) in AXES.into_iter().rev() {
        sources.extend(
            twins(table, east, north)
                .into_iter()
                .map(|columns| pair(columns, are_degrees)),
        );
    }
    sources.extend(
        POINTS
            .iter()
            .filter_map(|name| table.column(name))
            .map(Source::Point),
    );
    sources
}

/// Pairs of headers that differ in that word alone, as "UTM X (m)" and "UTM Y (m)" do.
fn twins(table: &Table, east: &[&str], north: &[&str]) -> Vec<(usize, usize)> {
    const MOST: usize = 4;
    let stems = |words| {
        table
            .headers
            .iter()
            .enumerate()
            .filter_map(move |(index, header)| Some((stem(&plain_name(header), words)?, index)))
    };
    let northern: BTreeMap<String, usize> = stems(north).collect();
    stems(east)
        .filter_map(|(stem, x)| Some((x, *northern.get(&stem)?)))
        .take(MOST)
        .collect()
}

/// A warning if the likeliest pair of columns is only one of several like it.
pub(super) fn doubt(list: &TreeList, settings: &ListSettings) -> Option<Diagnostic> {
    let &Source::Pair { x, y, .. } = sources(&list.table, settings).first()? else {
        return None;
    };
    let mut families = AXES
        .iter()
        .map(|(east, north, _)| twins(&list.table, east, north));
    let rivals =
        families.find(|pairs| settings.coordinates.is_none() && pairs.first() == Some(&(x, y)))?;
    let &(other_x, other_y) = rivals.get(1)?;
    let [x, y, other_x, other_y] = [x, y, other_x, other_y].map(|column| &list.headers()[column]);
    let message = format!(
        "{} has coordinates in `{x}` and `{y}`, which are tried first, and in `{other_x}` and `{other_y}`",
        list.name
    );
    Some(Diagnostic::new(message).hint("choose with `xColumn` and `yColumn`"))
}

/// What is left of a name of several words when one of `words` is taken out.
fn stem(name: &str, words: &[&str]) -> Option<String> {
    let mut parts: Vec<&str> = name.split('_').collect();
    parts.remove(parts.iter().position(|part| words.contains(part))?);
    Some(parts.join("_")).filter(|stem| !stem.is_empty())
}

pub(super) fn surveys(list: &TreeList, settings: &ListSettings) -> Result<Vec<Survey>> {
    for name in settings.coordinates.iter().flat_map(|(x, y)| [x, y]) {
        list.table
            .column(name)
            .ok_or_else(|| list.no_column(name))?;
    }
    let survey = |source| {
        let is_named_degrees = matches!(
            source,
            Source::Pair {
                are_degrees: true,
                ..
            }
        );
        let (points, suggests_degrees) = match source {
            Source::Pair { x, y, are_degrees } => {
                let pairs = list.numbers(x).into_iter().zip(list.numbers(y));
                (pairs.map(DVec2::from).collect::<Vec<_>>(), are_degrees)
            }
            Source::Point(column) => {
                let cells = (0..list.len()).map(|row| list.table.cell(row, column));
                (
                    cells
                        .map(|cell| point(cell).unwrap_or(DVec2::NAN))
                        .collect(),
                    true,
                )
            }
        };
        let mut survey = Survey {
            name: list.name.clone(),
            points: points
                .into_iter()
                .map(|point| if point.is_finite() { point } else { DVec2::NAN })
                .collect(),
            crs: None,
            suggests_degrees,
        };
        if is_named_degrees {
            survey.trust_degrees();
        }
        survey
    };
    Ok(sources(&list.table, settings)
        .into_iter()
        .map(survey)
        .collect())
}

/// "POINT (x y)", or "latitude, longitude".
fn point(cell: &str) -> Option<DVec2> {
    let inner = cell.rsplit('(').next()?.trim_end_matches(')');
    let mut numbers = inner
        .split([' ', ','])
        .filter(|word| !word.is_empty())
        .map(|word| word.parse().ok());
    let (first, second) = (numbers.next()??, numbers.next()??);
    match cell.to_uppercase() {
        text if text.contains("POINT") => Some(DVec2::new(first, second)),
        text if text.contains(char::is_alphabetic) => None,
        _ => Some(DVec2::new(second, first)),
    }
}
