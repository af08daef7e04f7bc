//! Java's string conversion of values.

use std::fmt::{Display, LowerExp};

use crate::base::error::Result;
use crate::xl::grow::Run;
use crate::xl::value::Value;

impl Run<'_, '_> {
    /// Converts a value to a string as Java does, calling `toString` on a node or an object.
    pub fn display(&mut self, value: &Value) -> Result<String> {
        if !matches!(value, Value::Node(_) | Value::Object(_)) {
            return Ok(plain_to_string(value));
        }
        let text = self.call_method(value, "toString", &[])?;
        Ok(plain_to_string(&text.unwrap_or_default()))
    }
}

/// Converts a value to a string without calling any method.
fn plain_to_string(value: &Value) -> String {
    match value {
        Value::Null => "null".to_owned(),
        Value::Bool(value) => value.to_string(),
        Value::Int(number) => number.to_string(),
        Value::Long(number) => number.to_string(),
        Value::Float(number) => float_to_string(*number),
        Value::Double(number) => float_to_string(*number),
        Value::Text(text) => text.to_string(),
        Value::Array(items) => format!("array[{}]", items.borrow().len()),
        Value::Node(_) | Value::Object(_) => "Object".to_owned(),
    }
}

/// The shortest digits that round-trip, in scientific notation outside the range 0.001 to
/// 10,000,000.
fn float_to_string<T: Copy + Display + LowerExp + Into<f64>>(number: T) -> String {
    let magnitude = number.into().abs();
    if magnitude.is_nan() {
        return "NaN".to_owned();
    }
    if magnitude.is_infinite() {
        return number.to_string().replace("inf", "Infinity");
    }
    let text = if magnitude == 0.0 || (1e-3..1e7).contains(&magnitude) {
        number.to_string()
    } else {
        format!("{number:e}")
    };
    let (digits, exponent) = text.split_once('e').unwrap_or((&text, ""));
    let point = if digits.contains('.') { "" } else { ".0" };
    let mark = if exponent.is_empty() { "" } else { "E" };
    format!("{digits}{point}{mark}{exponent}")
}

#[cfg(test)]
mod tests {
    use super::float_to_string;

    #[test]
    fn numbers_read_as_in_java() {
        assert_eq!(float_to_string(1.0_f32), "1.0");
        assert_eq!(float_to_string(0.1_f32), "0.1");
        assert_eq!(float_to_string(1e7_f64), "1.0E7");
        assert_eq!(float_to_string(-0.00025_f64), "-2.5E-4");
        assert_eq!(float_to_string(f64::NEG_INFINITY), "-Infinity");
    }
}
