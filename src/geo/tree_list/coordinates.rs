//! Detects the coordinate columns of a tree list.

use std::collections::BTreeMap;

use glam::DVec2;

use super::table::{TextTable, normalized_name};
use super::{TreeList, TreeListSettings};
use crate::base::error::{Diagnostic, Result};
use crate::geo::PointSet;

/// Header words for the east and the north coordinate, and whether they imply degrees.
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
/// Headers of columns that hold a whole point: as WKT, or as "latitude, longitude".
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

enum CoordinateColumns {
    Pair {
        x: usize,
        y: usize,
        are_degrees: bool,
    },
    Point(usize),
}

pub(super) fn are_named(table: &TextTable, settings: &TreeListSettings) -> bool {
    !candidates(table, settings).is_empty()
}

/// Whether the best candidate is a pair of columns, rather than one column of points.
pub(super) fn are_paired(table: &TextTable, settings: &TreeListSettings) -> bool {
    matches!(
        candidates(table, settings).first(),
        Some(CoordinateColumns::Pair { .. })
    )
}

/// The columns that could hold the coordinates, most likely first. An exact header match ranks
/// above a header that only contains the word.
fn candidates(table: &TextTable, settings: &TreeListSettings) -> Vec<CoordinateColumns> {
    let pair = |(x, y), are_degrees| CoordinateColumns::Pair { x, y, are_degrees };
    if let Some((x, y)) = &settings.coordinates {
        return Vec::from_iter(
            table
                .column(x)
                .zip(table.column(y))
                .map(|columns| pair(columns, false)),
        );
    }
    let exact = |words: &[&str]| words.iter().find_map(|word| table.column(word));
    let mut candidates = Vec::new();
    for (east, north, are_degrees) in AXES {
        candidates.extend(
            exact(east)
                .zip(exact(north))
                .map(|columns| pair(columns, are_degrees)),
        );
    }
    for (east, north, are_degrees) in AXES.into_iter().rev() {
        candidates.extend(
            matching_pairs(table, east, north)
                .into_iter()
                .map(|columns| pair(columns, are_degrees)),
        );
    }
    candidates.extend(
        POINTS
            .iter()
            .filter_map(|name| table.column(name))
            .map(CoordinateColumns::Point),
    );
    candidates
}

/// Pairs of columns whose headers differ only in the axis word, as "UTM X (m)" and "UTM Y (m)" do.
fn matching_pairs(table: &TextTable, east: &[&str], north: &[&str]) -> Vec<(usize, usize)> {
    const MAX_PAIRS: usize = 4;
    let stems = |words| {
        table
            .headers
            .iter()
            .enumerate()
            .filter_map(move |(index, header)| {
                Some((stem(&normalized_name(header), words)?, index))
            })
    };
    let northern: BTreeMap<String, usize> = stems(north).collect();
    stems(east)
        .filter_map(|(stem, x)| Some((x, *northern.get(&stem)?)))
        .take(MAX_PAIRS)
        .collect()
}

/// A warning if the most likely pair of columns is one of several similar pairs.
pub(super) fn ambiguity_warning(
    list: &TreeList,
    settings: &TreeListSettings,
) -> Option<Diagnostic> {
    let &CoordinateColumns::Pair { x, y, .. } = candidates(&list.table, settings).first()? else {
        return None;
    };
    let mut families = AXES
        .iter()
        .map(|(east, north, _)| matching_pairs(&list.table, east, north));
    let alternatives =
        families.find(|pairs| settings.coordinates.is_none() && pairs.first() == Some(&(x, y)))?;
    let &(other_x, other_y) = alternatives.get(1)?;
    let [x, y, other_x, other_y] = [x, y, other_x, other_y].map(|column| &list.headers()[column]);
    let message = format!(
        "{} has coordinates in `{x}` and `{y}`, which are tried first, and in `{other_x}` and `{other_y}`",
        list.name
    );
    Some(Diagnostic::new(message).hint("choose with `xColumn` and `yColumn`"))
}

/// Removes one of `words` from an underscore-separated name. `None` if the name has no such word,
/// or consists of that word alone.
fn stem(name: &str, words: &[&str]) -> Option<String> {
    let mut parts: Vec<&str> = name.split('_').collect();
    parts.remove(parts.iter().position(|part| words.contains(part))?);
    Some(parts.join("_")).filter(|stem| !stem.is_empty())
}

pub(super) fn point_sets(list: &TreeList, settings: &TreeListSettings) -> Result<Vec<PointSet>> {
    for name in settings.coordinates.iter().flat_map(|(x, y)| [x, y]) {
        list.table
            .column(name)
            .ok_or_else(|| list.no_column_error(name))?;
    }
    let point_set = |columns| {
        let is_named_degrees = matches!(
            columns,
            CoordinateColumns::Pair {
                are_degrees: true,
                ..
            }
        );
        let (points, suggests_degrees) = match columns {
            CoordinateColumns::Pair { x, y, are_degrees } => {
                let pairs = list.numbers(x).into_iter().zip(list.numbers(y));
                (pairs.map(DVec2::from).collect::<Vec<_>>(), are_degrees)
            }
            CoordinateColumns::Point(column) => {
                let cells = (0..list.len()).map(|row| list.table.cell(row, column));
                (
                    cells
                        .map(|cell| point(cell).unwrap_or(DVec2::NAN))
                        .collect(),
                    true,
                )
            }
        };
        let mut point_set = PointSet {
            name: list.name.clone(),
            points: points
                .into_iter()
                .map(|point| if point.is_finite() { point } else { DVec2::NAN })
                .collect(),
            crs: None,
            suggests_degrees,
        };
        if is_named_degrees {
            point_set.assume_wgs84();
        }
        point_set
    };
    Ok(candidates(&list.table, settings)
        .into_iter()
        .map(point_set)
        .collect())
}

/// Parses "POINT (x y)", or "latitude, longitude".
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
