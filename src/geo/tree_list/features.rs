//! Converts GeoJSON features to a table: one row per point, and one for a feature without points.

use std::collections::BTreeSet;

use glam::DVec2;
use serde_json::Value;

use super::table::{TextTable, check_size};
use crate::base::error::Result;
use crate::base::job::Job;
use crate::geo::PointSet;
use crate::geo::vector::geojson;

pub(super) fn parse(name: &str, text: &str, job: &Job) -> Result<(TextTable, PointSet)> {
    let geojson::FeatureCollection { features, crs } = geojson::parse(text, job)?;
    let keys = features
        .iter()
        .flat_map(|feature| feature.properties.keys());
    let keys: BTreeSet<&String> = keys.collect();
    let rows = features.iter().map(|feature| feature.points.len().max(1));
    check_size(rows.sum(), keys.len(), job)?;
    let mut table = TextTable::new(keys.iter().map(|key| key.as_str()));
    let mut points = Vec::new();
    for (feature, number) in features.iter().zip(1..) {
        let cell = |key: &&String| match feature.properties.get(*key) {
            None | Some(Value::Null) => String::new(),
            Some(Value::String(text)) => text.clone(),
            Some(value) => value.to_string(),
        };
        let cells: Vec<String> = keys.iter().map(cell).collect();
        let missing = feature.points.is_empty().then_some(&DVec2::NAN);
        for &point in feature.points.iter().chain(missing) {
            job.checkpoint()?;
            table.push(number, cells.iter().map(String::as_str));
            points.push(point);
        }
    }
    let point_set = PointSet {
        name: name.to_owned(),
        points,
        crs,
        suggests_degrees: true,
    };
    Ok((table, point_set))
}
