//! The site: its ground and water, what is spread over it, its sun and its viewpoints.

mod arrange;
mod camera;
mod drape;
mod ground;
mod model;
mod sun;
mod terrain;
mod water;

use glam::DVec2;

use super::BuiltIn;
use crate::error::{Error, Result};
use crate::land::Crs;
use crate::value::Value;

pub(super) use arrange::{ARRANGEMENTS, Arrange};
#[cfg(fuzzing)]
pub(crate) use drape::Legend;

pub(super) const NODES: &[&BuiltIn] = &[
    terrain::Terrain::BUILT_IN,
    water::Water::BUILT_IN,
    model::Model::BUILT_IN,
    sun::Sun::BUILT_IN,
    camera::Camera::BUILT_IN,
];

/// An attribute that must be above 0, if it is given.
fn positive(number: Option<f64>, name: &str) -> Result<Option<f64>> {
    match number {
        Some(number) if !(number > 0.0 && number.is_finite()) => Err(Error::new(format!(
            "`{name}` is {number}, but must be a finite number above 0"
        ))
        .hint("give such a number, or leave it out")),
        number => Ok(number),
    }
}

/// A `size` attribute: a width and a depth, or one number for both.
fn size(value: &Value) -> Result<Option<DVec2>> {
    let numbers = value.numbers().or(value.number().map(|side| vec![side]));
    let size = match numbers.as_deref() {
        _ if matches!(value, Value::Null) => return Ok(None),
        Some(&[side]) => DVec2::splat(side),
        Some(&[width, depth]) => DVec2::new(width, depth),
        _ => DVec2::NAN,
    };
    if size.as_vec2().is_finite() && size.as_vec2().min_element() > 0.0 {
        return Ok(Some(size));
    }
    Err(Error::new("`size` must be two finite numbers above 0")
        .hint("give the width and the depth in metres, as in size = {600, 400}"))
}

fn check_size(value: &Value) -> Result<()> {
    size(value).map(drop)
}

fn check_crs(value: &Value) -> Result<()> {
    value.text().map(Crs::parse).transpose().map(drop)
}
