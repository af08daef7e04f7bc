//! GeoJSON reader, for a feature collection or a sequence of features.

use std::collections::BTreeSet;

use glam::DVec2;
use serde_json::Value;

use crate::base::error::{Error, Result};
use crate::base::job::Job;
use crate::geo::Crs;
use crate::geo::vector::geometry::PartKind;
use crate::geo::vector::layer::FeatureLayer;
use crate::geo::vector::table::Table;

/// Starts each feature of a GeoJSON text sequence.
const RECORD_SEPARATOR: char = '\u{1e}';

/// Removes record separators, and replaces with null the NaN that Python and GDAL write for a
/// missing value.
fn to_strict_json(text: &str) -> String {
    let (mut is_quoted, mut is_escaped) = (false, false);
    let pieces = text.split_inclusive(|c| {
        let is_quote = c == '"' && !is_escaped;
        is_escaped = c == '\\' && !is_escaped;
        is_quote
    });
    let mut strict = String::with_capacity(text.len());
    for piece in pieces {
        match is_quoted {
            true => strict += piece,
            false => strict += &piece.replace("NaN", "null").replace(RECORD_SEPARATOR, " "),
        }
        is_quoted = !is_quoted;
    }
    strict
}

pub(super) fn parse(text: &str, job: &Job) -> Result<FeatureLayer> {
    // Estimate the size of the JSON tree: a map for each object, and a value for each comma.
    let count = |mark| text.bytes().filter(|&byte| byte == mark).count() as u64;
    job.reserve(2 * text.len() as u64 + 650 * count(b'{') + 130 * count(b'[') + 64 * count(b','))?;
    let (mut features, mut crs) = (Vec::new(), None);
    for value in serde_json::Deserializer::from_str(&to_strict_json(text)).into_iter() {
        job.checkpoint()?;
        let mut value: Value = value.map_err(|cause| {
            Error::new(format!("it is no valid JSON: {cause}"))
                .hint("mend that line, or export the file again")
        })?;
        // By this legacy member, older files and QGIS name a CRS other than WGS 84.
        if let Some(name) = value
            .pointer("/crs/properties/name")
            .and_then(Value::as_str)
        {
            crs = Some(Crs::parse(name)?);
        }
        match value.get_mut("features").map(Value::take) {
            Some(Value::Array(members)) => features.extend(members),
            _ => features.push(value),
        }
    }
    let keys: BTreeSet<&str> = features
        .iter()
        .flat_map(properties)
        .map(|(key, _)| key.as_str())
        .collect();
    let mut layer = FeatureLayer::new("GeoJSON", Table::new("feature", keys));
    (layer.crs, layer.suggests_degrees) = (crs, true);
    for (feature, number) in features.into_iter().zip(1..) {
        layer.push_feature(number, job)?;
        for (key, value) in properties(&feature) {
            let column = layer.table.ensure_column(key);
            match value {
                Value::Null => {}
                Value::Number(number) => layer.table.set_number(column, number)?,
                Value::String(text) => layer.table.set_text(column, text)?,
                value => layer.table.set_text(column, &value.to_string())?,
            }
        }
        add_feature(&feature, &mut layer).ok_or_else(|| {
            Error::new(format!("feature {number} has no valid GeoJSON geometry"))
                .hint("mend that feature, or export the file again as GeoJSON")
        })?;
    }
    Ok(layer)
}

fn properties(feature: &Value) -> impl Iterator<Item = (&String, &Value)> {
    feature
        .get("properties")
        .and_then(Value::as_object)
        .into_iter()
        .flatten()
}

fn add_feature(feature: &Value, layer: &mut FeatureLayer) -> Option<()> {
    match feature.get("type")?.as_str()? {
        "Feature" if feature["geometry"].is_null() => Some(()),
        "Feature" => add_geometry(&feature["geometry"], layer),
        _ => add_geometry(feature, layer),
    }
}

/// The JSON parser bounds the depth of this recursion.
fn add_geometry(geometry: &Value, layer: &mut FeatureLayer) -> Option<()> {
    let line = |value: &Value| list(value, position);
    let lines = |value: &Value| list(value, line);
    let coordinates = geometry.get("coordinates").unwrap_or(&Value::Null);
    let mut add_polygon = |rings: Vec<Vec<DVec2>>| {
        let rings = rings.into_iter().filter(|ring| !ring.is_empty());
        rings
            .enumerate()
            .for_each(|(index, ring)| layer.push_part(PartKind::ring(index), ring));
    };
    match geometry.get("type")?.as_str()? {
        "Polygon" => add_polygon(lines(coordinates)?),
        "MultiPolygon" => list(coordinates, lines)?.into_iter().for_each(add_polygon),
        "Point" => layer.push_part(PartKind::Point, position(coordinates)),
        "MultiPoint" => line(coordinates)?
            .into_iter()
            .for_each(|point| layer.push_point(point)),
        "LineString" => layer.push_part(PartKind::Line, line(coordinates)?),
        "MultiLineString" => lines(coordinates)?
            .into_iter()
            .for_each(|line| layer.push_part(PartKind::Line, line)),
        "GeometryCollection" => {
            for part in geometry.get("geometries")?.as_array()? {
                add_geometry(part, layer)?;
            }
        }
        _ => return None,
    }
    Some(())
}

fn list<T>(value: &Value, item: impl Fn(&Value) -> Option<T>) -> Option<Vec<T>> {
    value.as_array()?.iter().map(item).collect()
}

fn position(value: &Value) -> Option<DVec2> {
    let number = |value: &Value| {
        value
            .as_f64()
            .or_else(|| value.as_str()?.trim().parse().ok())
    };
    Some(DVec2::new(number(value.get(0)?)?, number(value.get(1)?)?))
        .filter(|point| point.is_finite())
}
