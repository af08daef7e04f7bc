//! What was released keeps working: these tests compare the program with records of its releases.
//!
//! A record is a `.txt` file beside its test. It has sections, each a `[heading]` and the lines
//! under it, and comments that start with `#`. The scenes and files that it names are in `scenes/`.
//!
//! Never change or remove a recorded line or scene: if a test here fails, mend the program.
//! Additions to the program pass, and the release that brings them appends them to the records.

mod built_ins;
mod classes;
mod columns;
mod flags;
mod formulas;
mod geometry;
mod json_keys;
mod library;
mod probe;
mod rust_items;
mod sample;
mod scripts;
mod species_names;
mod viewer;

use std::fs;
use std::path::{Path, PathBuf};

use crate::common::Folder;

/// What a step gave, or else why it failed.
type Outcome<T> = Result<T, String>;

struct Section {
    heading: String,
    lines: Vec<String>,
}

fn path(name: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/suite/release");
    folder.join(name)
}

fn sections(record: &str) -> Vec<Section> {
    let mut sections = Vec::new();
    for line in fs::read_to_string(path(record)).unwrap().lines() {
        if let Some(heading) = line.strip_prefix('[') {
            sections.push(Section {
                heading: heading.strip_suffix(']').unwrap().into(),
                lines: Vec::new(),
            });
        } else if !line.is_empty() && !line.starts_with('#') {
            sections.last_mut().unwrap().lines.push(line.into());
        }
    }
    assert!(!sections.is_empty(), "{record} is empty");
    sections
}

fn assert_none(record: &str, breaks: &[String]) {
    assert!(
        breaks.is_empty(),
        "This was released, and must stay as {record} records it:\n\n{}\n",
        breaks.join("\n")
    );
}

/// Fails if `find_breaks` lists anything for any section of a record.
fn assert_kept(record: &str, mut find_breaks: impl FnMut(&Section) -> Outcome<Vec<String>>) {
    let mut breaks = Vec::new();
    for section in sections(record) {
        let found = find_breaks(&section).unwrap_or_else(|failure| vec![failure]);
        let heading = &section.heading;
        breaks.extend(found.iter().map(|text| format!("[{heading}] {text}")));
    }
    assert_none(record, &breaks);
}

/// A scratch copy of `scenes/`.
fn scenes() -> Folder {
    let folder = Folder::new();
    for file in fs::read_dir(path("scenes")).unwrap() {
        let file = file.unwrap();
        let name = file.file_name().into_string().unwrap();
        folder.write(&name, fs::read(file.path()).unwrap());
    }
    folder
}

/// The standard output of a command, or its standard error if it fails.
fn run(folder: &Folder, arguments: &[&str]) -> Outcome<String> {
    let output = folder.command(arguments).output().unwrap();
    if output.status.success() {
        Ok(String::from_utf8(output.stdout).unwrap())
    } else {
        Err(String::from_utf8(output.stderr).unwrap())
    }
}

/// Runs `COMMAND` and gives its standard output, or `COMMAND => FILE` and gives that file.
fn output_of(folder: &Folder, heading: &str) -> Outcome<Vec<u8>> {
    let (command, file) = heading.split_once(" => ").unwrap_or((heading, ""));
    let words = shlex::split(command).unwrap();
    let printed = run(folder, &Vec::from_iter(words.iter().map(String::as_str)))?;
    match file {
        "" => Ok(printed.into()),
        _ => fs::read(folder.path(file)).map_err(|_| format!("{file} is not written")),
    }
}

/// Whether two texts have the same words. A recorded number with a decimal point may be off by
/// `tolerance`, or by that share of itself if it is above 1.
fn agree(recorded: &str, present: &str, tolerance: f64) -> bool {
    fn words(text: &str) -> Vec<&str> {
        text.split([' ', ',', '(', ')', '[', ']']).collect()
    }
    let is_same = |(old, new): (&&str, &&str)| match (old.parse::<f64>(), new.parse::<f64>()) {
        (Ok(a), Ok(b)) if old.contains('.') => (a - b).abs() <= tolerance * a.abs().max(1.0),
        _ => old == new,
    };
    let (recorded, present) = (words(recorded), words(present));
    recorded.len() == present.len() && recorded.iter().zip(&present).all(is_same)
}

/// Numbers as the records hold them.
fn decimals(numbers: impl IntoIterator<Item = f64>) -> String {
    // Adding zero turns -0 into 0.
    let rounded = |number: f64| format!("{:?}", (number * 1e6).round() / 1e6 + 0.0);
    Vec::from_iter(numbers.into_iter().map(rounded)).join(" ")
}
