//! Detects the coordinate columns of a table.

use std::collections::BTreeMap;

use glam::DVec2;

use super::numbers::NumberFormat;
use super::{Table, normalized_name};
use crate::base::error::{Diagnostic, Result};
use crate::geo::Warnings;
use crate::geo::vector::point_set::{PointSet, median_point};
use crate::geo::vector::settings::{AxisOrder, VectorSettings};

/// Header words for the east and the north coordinate, and whether they imply degrees.
const AXES: [(&[&str], &[&str], bool); 3] = [
    (
        &[
            "x",
            "xcoord",
            "coordx",
            "xkoord",
            "gx",
            "utmx",
            "pointx",
            "xcoordinate",
            "koordx",
            "xkoordinate",
            "coordenadax",
            "coordinatax",
            "xpos",
            "posx",
        ],
        &[
            "y",
            "ycoord",
            "coordy",
            "ykoord",
            "gy",
            "utmy",
            "pointy",
            "ycoordinate",
            "koordy",
            "ykoordinate",
            "coordenaday",
            "coordinatay",
            "ypos",
            "posy",
        ],
        false,
    ),
    (
        &[
            "easting",
            "east",
            "rechtswert",
            "ostwert",
            "e",
            "eastings",
            "rechts",
            "ost",
            "est",
            "este",
            "oost",
            "öst",
            "øst",
            "itä",
            "rw",
        ],
        &[
            "northing",
            "north",
            "hochwert",
            "nordwert",
            "n",
            "northings",
            "hoch",
            "nord",
            "norte",
            "noord",
            "norr",
            "pohjoinen",
            "hw",
        ],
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
            "longitudine",
            // As a shapefile cuts it.
            "longitudin",
            "längengrad",
            "laengengrad",
            "lengtegraad",
            "lengdegrad",
            "længdegrad",
            "pituusaste",
            "długość",
            "dlugosc",
            "délka",
            "hosszúság",
            "longitudinea",
            "долгота",
            "boylam",
            "länge",
            "laenge",
            "経度",
            "经度",
            "經度",
            "경도",
        ],
        &[
            "latitude",
            "lat",
            "decimallatitude",
            "latitud",
            "latitudine",
            "breitengrad",
            "breedtegraad",
            "breddegrad",
            "leveysaste",
            "szerokość",
            "szerokosc",
            "šířka",
            "szélesség",
            "latitudinea",
            "широта",
            "enlem",
            "breite",
            "緯度",
            "纬度",
            "위도",
        ],
        true,
    ),
];
/// Headers of columns that hold a whole geometry, as WKT or as a pair of numbers, each with the
/// order of that pair if the header implies one.
const GEOMETRIES: [(&str, Option<AxisOrder>); 24] = [
    ("wkt", None),
    ("geometry", None),
    ("geom", None),
    ("the_geom", None),
    ("shape", None),
    ("geo_point_2d", Some(AxisOrder::NorthEast)),
    ("geopoint", Some(AxisOrder::NorthEast)),
    ("coordinatelocation", Some(AxisOrder::NorthEast)),
    ("latlon", Some(AxisOrder::NorthEast)),
    ("location", Some(AxisOrder::NorthEast)),
    ("latlong", Some(AxisOrder::NorthEast)),
    ("latlng", Some(AxisOrder::NorthEast)),
    ("lonlat", Some(AxisOrder::EastNorth)),
    ("lnglat", Some(AxisOrder::EastNorth)),
    ("wkt_geom", None),
    ("geometrie", None),
    ("geometria", None),
    ("point", None),
    ("coordinates", None),
    ("coordonnées", None),
    ("coordonnees", None),
    ("koordinaten", None),
    ("coordenadas", None),
    ("coordinate", None),
];

enum CoordinateColumns {
    Pair {
        x: usize,
        y: usize,
        are_degrees: bool,
    },
    Point(usize, Option<AxisOrder>),
}

pub(in crate::geo) fn are_named(table: &Table, settings: &VectorSettings) -> bool {
    !candidates(table, settings).is_empty()
}

/// Whether the best candidate is a pair of columns, rather than one column of points.
pub(in crate::geo) fn are_paired(table: &Table, settings: &VectorSettings) -> bool {
    matches!(
        candidates(table, settings).first(),
        Some(CoordinateColumns::Pair { .. })
    )
}

/// The columns that could hold the coordinates, most likely first. An exact header match ranks
/// above a header that only contains the word.
fn candidates(table: &Table, settings: &VectorSettings) -> Vec<CoordinateColumns> {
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
        GEOMETRIES.iter().filter_map(|&(name, order)| {
            Some(CoordinateColumns::Point(table.column(name)?, order))
        }),
    );
    candidates
}

/// Pairs of columns whose headers differ only in the axis word, as "UTM X (m)" and "UTM Y (m)" do.
fn matching_pairs(table: &Table, east: &[&str], north: &[&str]) -> Vec<(usize, usize)> {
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
fn ambiguity_warning(name: &str, table: &Table, settings: &VectorSettings) -> Option<Diagnostic> {
    let &CoordinateColumns::Pair { x, y, .. } = candidates(table, settings).first()? else {
        return None;
    };
    let mut families = AXES
        .iter()
        .map(|(east, north, _)| matching_pairs(table, east, north));
    let alternatives =
        families.find(|pairs| settings.coordinates.is_none() && pairs.first() == Some(&(x, y)))?;
    let &(other_x, other_y) = alternatives.get(1)?;
    let [x, y, other_x, other_y] = [x, y, other_x, other_y].map(|column| &table.headers[column]);
    let message = format!(
        "{name} has coordinates in `{x}` and `{y}`, which are tried first, and in `{other_x}` and `{other_y}`"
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

/// The columns that could hold geometries as WKT.
pub(in crate::geo) fn geometry_columns(table: &Table) -> impl Iterator<Item = usize> {
    GEOMETRIES.iter().filter_map(|(name, _)| table.column(name))
}

/// One point for each row of the file `name`, from each candidate for the coordinate columns.
pub(in crate::geo) fn point_sets(
    name: &str,
    table: &Table,
    settings: &VectorSettings,
    warnings: &mut Warnings,
) -> Result<Vec<PointSet>> {
    for column in settings.coordinates.iter().flat_map(|(x, y)| [x, y]) {
        table
            .column(column)
            .ok_or_else(|| table.no_column_error(name, column))?;
    }
    warnings.extend(ambiguity_warning(name, table, settings));
    let format = NumberFormat::of(table, settings.decimal_mark);
    let mut numbers = |column| {
        let numbers = format.read(name, table, column);
        warnings.extend(numbers.warnings);
        numbers.values
    };
    let point_set = |columns| match columns {
        CoordinateColumns::Pair { x, y, are_degrees } => {
            let pairs = numbers(x).into_iter().zip(numbers(y)).map(DVec2::from);
            let mut point_set = PointSet::new(name, pairs.collect());
            point_set.columns = vec![x, y];
            if are_degrees {
                point_set.assume_wgs84();
            }
            point_set
        }
        CoordinateColumns::Point(column, order) => {
            points_in_column(name, table, column, (settings.axis_order, order))
        }
    };
    Ok(candidates(table, settings)
        .into_iter()
        .map(point_set)
        .collect())
}

/// Reads a column of "POINT (x y)", or of bare pairs of numbers, whose order may be `given` by the
/// scene or `implied` by the header.
fn points_in_column(
    name: &str,
    table: &Table,
    column: usize,
    (given, implied): (Option<AxisOrder>, Option<AxisOrder>),
) -> PointSet {
    let points = table
        .cells(column)
        .map(|cell| pair(cell).unwrap_or(DVec2::NAN));
    let mut point_set = PointSet::new(name, points.collect());
    (point_set.columns, point_set.suggests_degrees) = (vec![column], true);
    let is_bare = |cell: &str| !cell.contains(char::is_alphabetic);
    let Some(row) = (0..table.len())
        .find(|&row| is_bare(table.cell(row, column)) && point_set.points[row].is_finite())
    else {
        return point_set;
    };
    // No latitude is beyond 90 degrees.
    let middle = median_point(&point_set.points).abs();
    let is_north_first = match given.or(implied) {
        Some(order) if given.is_some() => order == AxisOrder::NorthEast,
        _ if middle.x <= 90.0 && (90.0..=180.0).contains(&middle.y) => true,
        _ if middle.y <= 90.0 && (90.0..=180.0).contains(&middle.x) => false,
        Some(order) => order == AxisOrder::NorthEast,
        None => {
            let message = format!(
                "\"{:.60}\" in {name} does not say which number comes first, and is read as east, north",
                table.cell(row, column)
            );
            let hint = "say which with `axisOrder = \"east, north\"` or, for latitude first, \"north, east\"";
            point_set.doubt = Some(Diagnostic::new(message).hint(hint));
            false
        }
    };
    for (point, cell) in point_set.points.iter_mut().zip(table.cells(column)) {
        if is_north_first && is_bare(cell) {
            *point = DVec2::new(point.y, point.x);
        }
    }
    point_set
}

/// The two numbers of "POINT (x y)" or of a bare pair.
fn pair(cell: &str) -> Option<DVec2> {
    if cell.contains(char::is_alphabetic) && !cell.to_uppercase().contains("POINT") {
        return None;
    }
    let inner = cell.rsplit(['(', '[']).next()?.trim_end_matches([')', ']']);
    let words: Vec<&str> = inner
        .split([' ', ';'])
        .map(|word| word.trim_end_matches(','))
        .filter(|word| !word.is_empty())
        .collect();
    // If spaces or semicolons part the numbers, a comma within one is its decimal mark.
    let (first, second) = match words[..] {
        [only] => {
            let mut numbers = only.split(',');
            (numbers.next()?, numbers.next()?)
        }
        [first, second, ..] => (first, second),
        [] => return None,
    };
    let number = |word: &str| word.replace(',', ".").parse().ok();
    let point = DVec2::new(number(first)?, number(second)?);
    // "52,516,13,48" has decimal commas, and is not the point 52, 516.
    (words.len() > 1 || inner.matches(',').count() < 3).then_some(point)
}
