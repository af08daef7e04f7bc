//! Every command's flags, with their values and defaults.

use super::{assert_kept, run};
use crate::common::Folder;

#[test]
fn every_flag_keeps_its_names_values_and_default() {
    let folder = Folder::new();
    assert_kept("flags.txt", |section| {
        let mut breaks = Vec::new();
        for command in section.heading.split(' ') {
            let help = run(&folder, &[command, "--help"])?;
            for line in &section.lines {
                let mut cells = line.split(" | ");
                let names: Vec<&str> = cells.next().unwrap().split(", ").collect();
                let uses = uses(&names, cells.next());
                let refused = uses.iter().filter(|it| !accepts(&folder, command, it));
                breaks.extend(refused.map(|it| format!("`{command} {it}` is refused")));

                let long = names.last().unwrap();
                let entry = entry(&help, long);
                if names.len() > 1 && !entry.starts_with(&names.join(", ")) {
                    breaks.push(format!("`{command} {}` is not {long}", names[0]));
                }
                if let Some(default) = cells.next()
                    && !has_default(&entry, default)
                {
                    breaks.push(format!("`{command} {long}` had the default {default}"));
                }
            }
        }
        Ok(breaks)
    });
}

/// Each name with each value. The `=` keeps a value from being read as the scene's name.
fn uses(names: &[&str], values: Option<&str>) -> Vec<String> {
    let with_values = |name: &&str| match values {
        Some(values) => Vec::from_iter(values.split(' ').map(|value| format!("{name}={value}"))),
        None => vec![name.to_string()],
    };
    names.iter().flat_map(with_values).collect()
}

/// A flag and its value are checked before a later `--help`, so the command need not run.
fn accepts(folder: &Folder, command: &str, flag: &str) -> bool {
    run(folder, &[command, flag, "--help"]).is_ok_and(|help| help.contains("Usage:"))
}

/// What the help says about one flag, on one line.
fn entry(help: &str, long: &str) -> String {
    let starts_entry = |line: &str| line.starts_with("  -") || line.starts_with("      --");
    let is_wanted = |line: &str| line.split_whitespace().take(2).any(|word| word == long);
    let mut lines = help.lines();
    let first = lines.find(|line| starts_entry(line) && is_wanted(line));
    let rest = lines.take_while(|line| !starts_entry(line));
    let words = first
        .into_iter()
        .chain(rest)
        .flat_map(str::split_whitespace);
    Vec::from_iter(words).join(" ")
}

/// The help may explain a default after a comma.
fn has_default(entry: &str, default: &str) -> bool {
    let ends = [']', ','].map(|end| format!("[default: {default}{end}"));
    ends.iter().any(|text| entry.contains(text))
}
