//! The manual as plain text.

use super::entry::{DocEntry, DocFamily};

const WIDTH: usize = 100;
/// A family with more members than this is listed by name alone.
const MAX_SUMMARIES: usize = 40;

pub(super) fn list(families: &[DocFamily]) -> String {
    let mut text = String::new();
    for DocFamily { title, entries } in families {
        text += &format!("{title}\n");
        if entries.len() > MAX_SUMMARIES {
            let names: Vec<&str> = entries.iter().map(|entry| &*entry.name).collect();
            text += &wrap("  ", &names.join(" "));
        } else {
            let rows = entries
                .iter()
                .map(|entry| (&*entry.name, entry.summary().to_owned()));
            text += &columns(rows.collect());
        }
        text += "\n";
    }
    text + "`boscage doc NAME` explains one of them.\n"
}

pub(super) fn explain(entry: &DocEntry) -> String {
    let mut text = entry.name.clone();
    if let Some(base) = entry.bases.first() {
        text += &format!(" extends {base}");
    }
    text += "\n";
    for paragraph in &entry.paragraphs {
        text += &format!("\n{}", wrap("", paragraph));
    }
    let attributes = entry.attributes.iter().map(|row| {
        let default = if row.default.is_empty() {
            String::new()
        } else {
            format!("default {}", row.default)
        };
        let facts = [&*row.takes, row.unit, &default];
        let facts: Vec<&str> = facts.into_iter().filter(|fact| !fact.is_empty()).collect();
        let facts = if facts.is_empty() {
            String::new()
        } else {
            format!("[{}]", facts.join("; "))
        };
        (row.name, format!("{} {facts}", row.help))
    });
    let note = entry
        .note()
        .map_or(String::new(), |note| format!("\n{}", wrap("  ", note)));
    let methods = entry
        .methods
        .iter()
        .map(|row| (row.signature, row.help.to_owned()));
    let example = if entry.example.is_empty() {
        String::new()
    } else {
        entry.scene()
    };
    let sections = [
        (
            "Written as",
            entry.forms.iter().map(|form| wrap("  ", form)).collect(),
        ),
        ("Attributes", columns(attributes.collect()) + &note),
        ("Methods", columns(methods.collect())),
        (
            "Example",
            example
                .lines()
                .map(|line| format!("  {line}\n"))
                .collect::<String>(),
        ),
    ];
    for (title, body) in sections.into_iter().filter(|(_, body)| !body.is_empty()) {
        text += &format!("\n{title}\n{body}");
    }
    text
}

/// Formats two columns: names on the left, and their texts word-wrapped on the right.
fn columns(rows: Vec<(&str, String)>) -> String {
    let widest = rows.iter().map(|(name, _)| name.len()).max().unwrap_or(0);
    let lines = rows
        .iter()
        .map(|(name, text)| wrap(&format!("  {name:widest$}  "), text));
    lines.collect()
}

/// Word-wraps `text` after the prefix `lead`, with a hanging indent of the prefix's width.
fn wrap(lead: &str, text: &str) -> String {
    let (mut lines, mut column) = (lead.to_owned(), lead.len());
    for word in text.split_whitespace() {
        let length = word.chars().count();
        if column > lead.len() && column + 1 + length > WIDTH {
            lines += &format!("\n{}", " ".repeat(lead.len()));
            column = lead.len();
        } else if column > lead.len() {
            lines.push(' ');
            column += 1;
        }
        lines += word;
        column += length;
    }
    lines + "\n"
}
