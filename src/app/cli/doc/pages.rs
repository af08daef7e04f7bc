//! The manual as Markdown pages, with a picture of each example.

use std::path::Path;

use super::entry::{DocEntry, DocFamily};
use crate::base::error::Result;
use crate::base::job::Job;
use crate::base::output;
use crate::{Model, RenderSettings, Settings, Source, render};

/// The families with one page per entry. Every other family has a single page.
const PAGE_PER_ENTRY: [&str; 2] = ["Components", "Site"];
const HEADER: &str =
    "<!-- Made from the declarations by `boscage doc --pages docs/reference`. -->\n";
const PICTURE_SIZE: [u32; 2] = [320, 200];
const PICTURE_SAMPLES: u32 = 6;

fn slug(title: &str) -> String {
    title.to_lowercase().replace(' ', "-")
}

fn picture(entry: &DocEntry) -> String {
    format!("images/{}.jpg", slug(&entry.name))
}

pub(super) fn write(families: &[DocFamily], folder: &Path) -> Result<()> {
    output::make_folder(&folder.join("images"))?;
    let page = |name: &str, body: &str| {
        let path = folder.join(format!("{name}.md"));
        output::write(&path, format!("{HEADER}{body}").as_bytes())
    };
    let mut index = "# Reference\n\nEvery built-in type. `boscage doc NAME` prints the same text, \
        and also explains the species.\n"
        .to_owned();
    for DocFamily { title, entries } in families {
        if PAGE_PER_ENTRY.contains(title) {
            index += &format!("\n## {title}\n\n| Name | What it does |\n|---|---|\n");
            for entry in entries {
                let name = &entry.name;
                index += &format!(
                    "| [{name}]({}.md) | {} |\n",
                    slug(name),
                    cell(entry.summary())
                );
                page(&slug(name), &section(entry, EntryLayout::Page))?;
            }
        } else {
            let names: Vec<String> = entries
                .iter()
                .map(|entry| format!("`{}`", entry.name))
                .collect();
            index += &format!(
                "\n## [{title}]({}.md)\n\n{}\n",
                slug(title),
                names.join(" ")
            );
            page(
                &slug(title),
                &format!("# {title}\n{}", shared_page(entries)),
            )?;
        }
    }
    page("README", &index)
}

/// How an entry is laid out.
#[derive(Clone, Copy, PartialEq)]
enum EntryLayout {
    /// On a page of its own, with all inherited members.
    Page,
    /// As a section of a page that also has its base types, so without inherited members.
    Section,
}

/// One section per entry, except that consecutive entries with only one paragraph form a table.
fn shared_page(entries: &[DocEntry]) -> String {
    let is_brief = |entry: &DocEntry| {
        entry.attributes.iter().all(|row| row.is_inherited)
            && entry.methods.iter().all(|row| row.is_inherited)
            && entry.paragraphs.len() == 1
            && entry.example.is_empty()
    };
    let mut text = String::new();
    for run in entries.chunk_by(|a, b| is_brief(a) && is_brief(b)) {
        if let [entry] = run {
            text += &format!("\n{}", section(entry, EntryLayout::Section));
            continue;
        }
        text += "\n| Written as | Extends | What it does |\n|---|---|---|\n";
        for entry in run {
            let form = entry.forms.last().unwrap_or(&entry.name);
            let base = entry
                .bases
                .first()
                .map_or(String::new(), |base| format!("`{base}`"));
            text += &format!("| `{form}` | {base} | {} |\n", cell(&entry.paragraphs[0]));
        }
    }
    text
}

fn cell(text: &str) -> String {
    text.replace('|', "\\|")
}

fn section(entry: &DocEntry, layout: EntryLayout) -> String {
    let marks = if layout == EntryLayout::Page {
        "#"
    } else {
        "##"
    };
    let mut blocks = vec![format!("{marks} {}", entry.name)];
    blocks.extend(entry.paragraphs.iter().cloned());
    if !entry.example.is_empty() {
        blocks.push(format!(
            "![The example of {}]({})",
            entry.name,
            picture(entry)
        ));
        blocks.push(format!("```xl\n{}\n```", entry.scene()));
    }
    let mut usage = Vec::new();
    if !entry.forms.is_empty() {
        usage.push(format!("Written as `{}`.", entry.forms.join("`, `")));
    }
    usage.extend(
        entry
            .bases
            .first()
            .map(|base| format!("It extends `{base}`.")),
    );
    blocks.push(usage.join(" "));

    let is_shown = |is_inherited: bool| layout == EntryLayout::Page || !is_inherited;
    let attributes = entry
        .attributes
        .iter()
        .filter(|row| is_shown(row.is_inherited));
    let attributes = attributes.map(|row| {
        let cells = [&*row.takes, &row.default, row.unit, &cell(&row.help)];
        format!("`{}` | {}", row.name, cells.join(" | "))
    });
    blocks.push(table(
        &["Attribute", "Takes", "Default", "Unit", "Meaning"],
        attributes,
    ));
    blocks.extend(
        entry
            .note()
            .map(|note| format!("{note} See [Components](../components.md).")),
    );
    let methods = entry
        .methods
        .iter()
        .filter(|row| is_shown(row.is_inherited));
    let methods = methods.map(|row| format!("`{}` | {}", row.signature, cell(row.help)));
    blocks.push(table(&["Method", "Meaning"], methods));
    blocks.retain(|block| !block.is_empty());
    blocks.join("\n\n") + "\n"
}

/// A Markdown table, or an empty string if there are no rows.
fn table(titles: &[&str], rows: impl Iterator<Item = String>) -> String {
    let rows: String = rows.map(|row| format!("\n| {row} |")).collect();
    if rows.is_empty() {
        return rows;
    }
    format!(
        "| {} |\n|{}{rows}",
        titles.join(" | "),
        "---|".repeat(titles.len())
    )
}

/// Renders each example whose image is missing. Paths in examples are relative to the current
/// folder.
pub(super) fn render_examples(families: &[DocFamily], folder: &Path, job: &Job) -> Result<()> {
    let settings = RenderSettings {
        width: PICTURE_SIZE[0],
        height: PICTURE_SIZE[1],
        samples: Some(PICTURE_SAMPLES),
        ..RenderSettings::default()
    };
    for entry in families.iter().flat_map(|family| &family.entries) {
        let path = folder.join(picture(entry));
        if !entry.example.is_empty() && !path.exists() {
            let source = Source::Axiom(entry.example.into());
            let scene = Model::compile(&source, &Settings::default(), job)?.scene(job)?;
            render(&scene, &settings, job)?.save(&path)?;
        }
    }
    Ok(())
}
