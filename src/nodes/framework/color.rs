//! Parses the colour attributes of Boscage's own nodes: `"#rrggbb"`, `{r, g, b}` or one number.

use glam::Vec3;

use crate::base::error::{Error, Result};
use crate::scene::Srgb;
use crate::xl::value::Value;

/// A linear colour with no upper limit; `None` if the attribute is unset.
pub(crate) fn radiance(value: &Value) -> Result<Option<Vec3>> {
    let channels = match value {
        Value::Null => return Ok(None),
        Value::Text(text) => parse_hex(text),
        _ => match value
            .number()
            .map(|grey| vec![grey; 3])
            .or_else(|| value.numbers())
            .as_deref()
        {
            Some(&[r, g, b]) => Some(Vec3::new(r as f32, g as f32, b as f32)),
            _ => None,
        },
    };
    match channels {
        Some(channels) if channels.is_finite() && channels.min_element() >= 0.0 => {
            Ok(Some(channels))
        }
        Some(channels) => Err(Error::new(format!("{channels} is not a colour"))
            .hint("each part must be finite, and 0 or more")),
        None => Err(Error::new(match value.text() {
            Some(text) => format!("\"{text}\" is not a colour"),
            None => "a colour needs three numbers".into(),
        })
        .hint("write \"#4a7a2a\", or linear {0.07, 0.2, 0.02}")),
    }
}

/// A linear reflectance or transmittance: like [`radiance`], but each channel is at most 1.
pub(crate) fn color(value: &Value) -> Result<Option<Vec3>> {
    match radiance(value)? {
        Some(color) if color.max_element() > 1.0 => {
            Err(Error::new(format!("{color} is more than all the light"))
                .hint("each part runs from 0 to 1; for levels from 0 to 255 write \"#rrggbb\""))
        }
        color => Ok(color),
    }
}

fn parse_hex(text: &str) -> Option<Vec3> {
    let digits = text
        .strip_prefix('#')
        .filter(|digits| digits.bytes().all(|digit| digit.is_ascii_hexdigit()))?;
    let digits = match digits.len() {
        3 => digits.chars().flat_map(|digit| [digit; 2]).collect(),
        6 => digits.to_owned(),
        _ => return None,
    };
    Some(Srgb::from_hex(u32::from_str_radix(&digits, 16).ok()?).linear())
}

pub(crate) fn check_color(value: &Value) -> Result<()> {
    color(value).map(drop)
}

pub(crate) fn check_radiance(value: &Value) -> Result<()> {
    radiance(value).map(drop)
}
