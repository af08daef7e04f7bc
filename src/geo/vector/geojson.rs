//! GeoJSON reader, for a feature collection or a sequence of features.

use glam::DVec2;
use serde_json::{Map, Value};

use crate::base::error::{Error, Result};
use crate::base::job::Job;
use crate::geo::Crs;

/// Starts each feature of a GeoJSON text sequence.
const RECORD_SEPARATOR: char = '\u{1e}';

#[derive(Default)]
pub(crate) struct FeatureCollection {
    pub features: Vec<Feature>,
    /// From the legacy `crs` member, by which older files and QGIS name a CRS other than WGS 84.
    pub crs: Option<Crs>,
}

#[derive(Default)]
pub(crate) struct Feature {
    pub properties: Map<String, Value>,
    pub points: Vec<DVec2>,
    pub lines: Vec<Vec<DVec2>>,
    /// Each polygon is its exterior ring, followed by its holes.
    pub polygons: Vec<Vec<Vec<DVec2>>>,
}

pub(crate) fn is_json(text: &str) -> bool {
    text.trim_start().starts_with(['{', RECORD_SEPARATOR])
}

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

pub(crate) fn parse(text: &str, job: &Job) -> Result<FeatureCollection> {
    // Estimate the size of the JSON tree: a map for each object, and a value for each comma.
    let count = |mark| text.bytes().filter(|&byte| byte == mark).count() as u64;
    job.reserve(2 * text.len() as u64 + 650 * count(b'{') + 130 * count(b'[') + 64 * count(b','))?;
    let text = to_strict_json(text);
    let mut collection = FeatureCollection::default();
    for value in serde_json::Deserializer::from_str(&text).into_iter() {
        let mut value: Value = value.map_err(|cause| {
            Error::new(format!("it is no valid JSON: {cause}"))
                .hint("mend that line, or export the file again")
        })?;
        if let Some(name) = value
            .pointer("/crs/properties/name")
            .and_then(Value::as_str)
        {
            collection.crs = Some(Crs::parse(name)?);
        }
        let features = match value.get_mut("features").map(Value::take) {
            Some(Value::Array(features)) => features,
            _ => vec![value],
        };
        for value in features {
            job.checkpoint()?;
            let number = collection.features.len() + 1;
            collection.features.push(feature(value).ok_or_else(|| {
                Error::new(format!("feature {number} has no valid GeoJSON geometry"))
                    .hint("convert the file: ogr2ogr -f GeoJSON out.geojson FILE")
            })?);
        }
    }
    Ok(collection)
}

fn feature(mut value: Value) -> Option<Feature> {
    let mut feature = Feature::default();
    if let Some(Value::Object(properties)) = value.get_mut("properties").map(Value::take) {
        feature.properties = properties;
    }
    match value.get("type")?.as_str()? {
        "Feature" if value["geometry"].is_null() => {}
        "Feature" => feature.add(&value["geometry"])?,
        _ => feature.add(&value)?,
    }
    Some(feature)
}

impl Feature {
    /// The JSON parser bounds the depth of this recursion.
    fn add(&mut self, geometry: &Value) -> Option<()> {
        let line = |value: &Value| list(value, position);
        let polygon = |value: &Value| list(value, line);
        let coordinates = geometry.get("coordinates").unwrap_or(&Value::Null);
        match geometry.get("type")?.as_str()? {
            "Point" => self.points.extend(position(coordinates)),
            "MultiPoint" => self.points.extend(line(coordinates)?),
            "LineString" => self.lines.push(line(coordinates)?),
            "MultiLineString" => self.lines.extend(polygon(coordinates)?),
            "Polygon" => self.polygons.push(polygon(coordinates)?),
            "MultiPolygon" => self.polygons.extend(list(coordinates, polygon)?),
            "GeometryCollection" => {
                for part in geometry.get("geometries")?.as_array()? {
                    self.add(part)?;
                }
            }
            _ => return None,
        }
        Some(())
    }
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
