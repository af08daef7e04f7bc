//! The nodes that describe a site: terrain, water, scattering, imported models, sun and cameras.

mod arrange;
mod burial;
mod camera;
mod drape;
mod ground;
mod model;
mod season;
mod sky;
mod sun;
mod terrain;
mod water;

use std::ops::RangeInclusive;

use glam::DVec2;

use super::BuiltIn;
use crate::base::error::{Error, Result};
use crate::geo::Crs;
use crate::xl::value::Value;

pub(super) use arrange::{ARRANGEMENTS, Arrange};
pub(crate) use burial::{burial_warnings, note_standing};
#[cfg(fuzzing)]
pub(crate) use drape::Legend;
pub(super) use season::Season;
pub(crate) use season::season_name;
pub(super) use sky::Sky;

pub(super) const NODES: &[&BuiltIn] = &[
    terrain::Terrain::BUILT_IN,
    water::Water::BUILT_IN,
    model::Model::BUILT_IN,
    sun::Sun::BUILT_IN,
    camera::Camera::BUILT_IN,
];

/// The allowed side lengths of an area, in metres. Their squares still fit in single precision.
const SIDE_RANGE: RangeInclusive<f64> = 1e-9..=1e9;

/// Parses a `size` attribute: a width and a depth, or one number for both.
fn size(value: &Value) -> Result<Option<DVec2>> {
    let numbers = value.numbers().or(value.number().map(|side| vec![side]));
    let size = match numbers.as_deref() {
        _ if matches!(value, Value::Null) => return Ok(None),
        Some(&[side]) => DVec2::splat(side),
        Some(&[width, depth]) => DVec2::new(width, depth),
        _ => DVec2::NAN,
    };
    if SIDE_RANGE.contains(&size.x) && SIDE_RANGE.contains(&size.y) {
        return Ok(Some(size));
    }
    Err(
        Error::new("`size` must be two finite numbers above 0, from 1e-9 to 1e9")
            .hint("give the width and the depth in metres, as in size = {600, 400}"),
    )
}

fn check_size(value: &Value) -> Result<()> {
    size(value).map(drop)
}

fn check_crs(value: &Value) -> Result<()> {
    value.text().map(Crs::parse).transpose().map(drop)
}
