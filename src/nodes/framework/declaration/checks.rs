//! What a node asks of its attributes' values. `name` is always the attribute's.

use std::ops::RangeInclusive;

use glam::DVec3;

use super::Declared;
use crate::base::error::{Diagnostic, Error, Result};
use crate::nodes::Stage;

/// Refuses a NaN or infinite value.
#[inline]
pub(crate) fn finite(number: f64, name: &str) -> Result<f64> {
    #[cold]
    fn refusal(number: f64, name: &str) -> Error {
        Error::new(format!("`{name}` is {number}, but must be a finite number"))
            .hint("look for a division by zero, or the root or logarithm of a negative number")
    }
    if number.is_finite() {
        Ok(number)
    } else {
        Err(refusal(number, name))
    }
}

/// Refuses a vector with a NaN or infinite part.
#[inline]
pub(crate) fn finite_vector(parts: [f64; 3], name: &str) -> Result<DVec3> {
    for part in parts {
        finite(part, name)?;
    }
    Ok(parts.into())
}

/// Refuses what cannot be a size or a count.
#[inline]
pub(crate) fn magnitude(number: f64, name: &str) -> Result<f64> {
    /// A formula that should come to 0 may miss it by this much.
    const ROUNDING: f64 = 1e-6;
    #[cold]
    fn refusal(number: f64, name: &str) -> Error {
        let number = number as f32;
        Error::new(format!("`{name}` is {number}, but cannot be negative"))
            .hint("give 0 or more; max(…, 0) holds a value that is worked out there")
    }
    if finite(number, name)? < -ROUNDING {
        return Err(refusal(number, name));
    }
    Ok(number.max(0.0))
}

pub(crate) fn positive(number: f64, name: &str) -> Result<f64> {
    if number > 0.0 && number.is_finite() {
        return Ok(number);
    }
    let message = format!("`{name}` is {number}, but must be a finite number above 0");
    Err(Error::new(message).hint("give such a number, or leave it out"))
}

pub(crate) fn positive_if_given(number: Option<f64>, name: &str) -> Result<Option<f64>> {
    number.map(|number| positive(number, name)).transpose()
}

pub(crate) fn within(number: f64, range: RangeInclusive<f64>, name: &str) -> Result<f64> {
    if range.contains(&number) {
        return Ok(number);
    }
    let (low, high) = range.into_inner();
    Err(Error::new(format!("`{name}` cannot be {number}"))
        .hint(format!("give a number from {low} to {high}")))
}

/// The size of one of GroIMP's shapes. GroIMP draws a negative one, so that is only a warning.
#[inline]
pub(crate) fn unsigned(number: f64, name: &str, stage: &mut dyn Stage) -> Result<f64> {
    if finite(number, name)? < 0.0 {
        let warning = Diagnostic::new(format!("`{name}` is negative, and its sign is ignored"));
        stage.warn(warning.hint("give 0 or more"));
    }
    Ok(number.abs())
}

/// Warns if one of the node's own attributes was given, though it only works with what it `needs`.
pub(crate) fn warn_if_given<'a, Node: Declared<'a>>(
    node: Node,
    name: &str,
    needs: &str,
    stage: &mut dyn Stage,
) {
    let attributes = Node::DECLARED.map_or(&[][..], |declared| declared.attributes);
    let fields = &node.fields()[Node::FIELD_COUNT - attributes.len()..];
    let mut pairs = attributes.iter().zip(fields);
    let (attribute, value) = pairs
        .find(|(attribute, _)| attribute.name == name)
        .expect("the node declares it");
    let default = attribute.default.value();
    let is_default = value.is_null() == default.is_null()
        && value.number() == default.number()
        && value.text() == default.text();
    if !is_default {
        let warning = Diagnostic::new(format!("`{name}` has no effect here"));
        stage.warn(warning.hint(format!("remove it, or give it with {needs}")));
    }
}
