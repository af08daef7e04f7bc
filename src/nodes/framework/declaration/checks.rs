//! Range checks on attribute values. `name` is always the attribute's name, for the message.

use std::ops::RangeInclusive;

use glam::DVec3;

use super::Declared;
use crate::base::error::{Diagnostic, Error, Result};
use crate::nodes::Stage;

/// Rejects a NaN or infinite value.
#[inline]
pub(crate) fn finite(number: f64, name: &str) -> Result<f64> {
    #[cold]
    fn rejection(number: f64, name: &str) -> Error {
        Error::new(format!("`{name}` is {number}, but must be a finite number"))
            .hint("look for a division by zero, or the root or logarithm of a negative number")
    }
    if number.is_finite() {
        Ok(number)
    } else {
        Err(rejection(number, name))
    }
}

/// Rejects a vector with a NaN or infinite component.
#[inline]
pub(crate) fn finite_vector(components: [f64; 3], name: &str) -> Result<DVec3> {
    for component in components {
        finite(component, name)?;
    }
    Ok(components.into())
}

/// Rejects a negative or non-finite size or count.
#[inline]
pub(crate) fn magnitude(number: f64, name: &str) -> Result<f64> {
    /// A formula that should give 0 may fall below 0 by this much, through rounding.
    const TOLERANCE: f64 = 1e-6;
    #[cold]
    fn rejection(number: f64, name: &str) -> Error {
        let number = number as f32;
        Error::new(format!("`{name}` is {number}, but cannot be negative"))
            .hint("give 0 or more; max(…, 0) holds a value that is worked out there")
    }
    if finite(number, name)? < -TOLERANCE {
        return Err(rejection(number, name));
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

/// The absolute value of a size of one of GroIMP's shapes. GroIMP draws shapes with negative sizes,
/// so a negative value is only a warning.
#[inline]
pub(crate) fn unsigned(number: f64, name: &str, stage: &mut dyn Stage) -> Result<f64> {
    if finite(number, name)? < 0.0 {
        let warning = Diagnostic::new(format!("`{name}` is negative, and its sign is ignored"));
        stage.warn(warning.hint("give 0 or more"));
    }
    Ok(number.abs())
}

/// Warns that the attribute `name` has no effect, if it differs from its default. `needs` says what
/// would give it an effect. The attribute must be the node's own, not an inherited one.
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
        .expect("the node declares the attribute");
    let default = attribute.default.value();
    let is_default = value.is_null() == default.is_null()
        && value.number() == default.number()
        && value.text() == default.text();
    if !is_default {
        let warning = Diagnostic::new(format!("`{name}` has no effect here"));
        stage.warn(warning.hint(format!("remove it, or give it with {needs}")));
    }
}
