//! The keys of every JSON output, with the types of their values.

use std::collections::BTreeSet;

use exr::meta::MetaData;
use exr::prelude::{AttributeValue, Text};
use serde_json::Value;

use super::{Outcome, Section, assert_kept, output_of, scenes};

#[test]
fn every_json_output_keeps_its_keys() {
    let folder = scenes();
    assert_kept("json_keys.txt", |section| {
        let mut bytes = output_of(&folder, &section.heading)?;
        if section.heading.ends_with(".exr") {
            bytes = label_of_part(&bytes)?.into();
        }
        let value = serde_json::from_slice(&bytes).map_err(|cause| cause.to_string())?;
        Ok(missing(section, &value))
    });
}

fn label_of_part(bytes: &[u8]) -> Outcome<String> {
    let meta = MetaData::read_from_buffered(bytes, false).map_err(|cause| cause.to_string())?;
    let attributes = &meta.headers[0].own_attributes.other;
    match attributes.get(&Text::from("boscagePart")) {
        Some(AttributeValue::Text(label)) => Ok(label.to_string()),
        _ => Err("the header has no text `boscagePart`".into()),
    }
}

/// The section's lines that do not hold for `value`.
pub fn missing(section: &Section, value: &Value) -> Vec<String> {
    let mut facts = BTreeSet::new();
    gather("", value, &mut facts);
    let lines = section.lines.iter().filter(|line| !facts.contains(*line));
    lines.map(|line| format!("no longer has {line}")).collect()
}

/// Adds all that a record could say about `value` and its parts.
fn gather(path: &str, value: &Value, facts: &mut BTreeSet<String>) {
    let kind = match value {
        Value::Null => "null",
        Value::Bool(_) => "boolean",
        Value::String(_) => "string",
        Value::Number(number) => {
            if !number.is_f64() {
                facts.insert(format!("{path}: integer"));
            }
            "number"
        }
        Value::Array(items) => {
            facts.insert(format!("{path}: array of {}", items.len()));
            for item in items {
                gather(&format!("{path}[]"), item, facts);
            }
            "array"
        }
        Value::Object(members) => {
            for (key, member) in members {
                gather(&format!("{path}.{key}"), member, facts);
            }
            "object"
        }
    };
    facts.insert(format!("{path}: {kind}"));
    facts.insert(format!("{path} = {value}"));
}
