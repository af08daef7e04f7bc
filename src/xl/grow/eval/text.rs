//! Values as text, as Java writes them.

use std::fmt::{Display, LowerExp};

use crate::base::error::Result;
use crate::xl::grow::Run;
use crate::xl::value::Value;

impl Run<'_, '_> {
    /// A value as Java's string conversion gives it, calling `toString` where there is one.
    pub fn display(&mut self, value: &Value) -> Result<String> {
        if !matches!(value, Value::Node(_) | Value::Object(_)) {
            return Ok(plain(value));
        }
        let text = self.call_method(value, "toString", &[])?;
        Ok(plain(&text.unwrap_or_default()))
    }
}

/// The text of a value that has no methods of its own.
fn plain(value: &Value) -> String {
    match value {
        Value::Null => "null".to_owned(),
        Value::Bool(value) => value.to_string(),
        Value::Int(number) => number.to_string(),
        Value::Long(number) => number.to_string(),
        Value::Float(number) => real(*number),
        Value::Double(number) => real(*number),
        Value::Text(text) => text.to_string(),
        Value::Array(items) => format!("array[{}]", items.borrow().len()),
        Value::Node(_) | Value::Object(_) => "Object".to_owned(),
    }
}

/// The shortest digits that give the number back, with an exponent outside 0.001 to 10,000,000.
fn real<T: Copy + Display + LowerExp + Into<f64>>(number: T) -> String {
    let size = number.into().abs();
    if size.is_nan() {
        return "NaN".to_owned();
    }
    if size.is_infinite() {
        return number.to_string().replace("inf", "Infinity");
    }
    let text = if size == 0.0 || (1e-3..1e7).contains(&size) {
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
    use super::real;

    #[test]
    fn numbers_read_as_in_java() {
        assert_eq!(real(1.0_f32), "1.0");
        assert_eq!(real(0.1_f32), "0.1");
        assert_eq!(real(1e7_f64), "1.0E7");
        assert_eq!(real(-0.00025_f64), "-2.5E-4");
        assert_eq!(real(f64::NEG_INFINITY), "-Infinity");
    }
}
