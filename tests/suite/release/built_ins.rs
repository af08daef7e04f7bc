//! The built-in types with their attributes. Their other methods are among the classes.

use super::probe::Probe;
use super::sample::Sample;
use super::{assert_kept, assert_none, run, sections};
use crate::common::Folder;

#[test]
fn every_built_in_keeps_its_attributes_defaults_and_positions() {
    let folder = Folder::new();
    assert_kept("built_ins.txt", |section| {
        let name = section.heading.split(' ').next().unwrap();
        if section.lines.is_empty() {
            return Ok(Vec::new());
        }
        let page = run(&folder, &["doc", name])?;
        let (forms, attributes) = (entries(&page, "Written as"), entries(&page, "Attributes"));
        let holds = |line: &&String| match line.split_once(": ") {
            None => forms.contains(line),
            Some((attribute, facts)) => {
                let mut texts = attributes.iter();
                let text = texts.find(|text| text.split(' ').next() == Some(attribute));
                text.is_some_and(|text| describes(text, facts))
            }
        };
        let broken = section.lines.iter().filter(|line| !holds(line));
        Ok(broken.map(|line| format!("no longer has {line}")).collect())
    });
}

#[test]
fn every_built_in_keeps_its_base_fields_getters_and_setters() {
    let mut probe = Probe::default();
    for section in sections("built_ins.txt") {
        let heading = &section.heading;
        let (class, base) = heading.split_once(" extends ").unwrap();
        let body = format!("return new {class}();");
        probe.method(heading, base, "", &body);
        for (attribute, facts) in section.lines.iter().filter_map(|it| it.split_once(": ")) {
            use_attribute(
                &mut probe,
                class,
                attribute,
                facts.split("; ").next().unwrap(),
            );
        }
    }
    assert_none("built_ins.txt", &probe.faults());
}

#[test]
fn every_texture_keeps_its_name() {
    let folder = Folder::new();
    assert_kept("textures.txt", |section| {
        let fault = |name: &String| {
            let nodes = format!("Material(texture = \"{}:{name}\") Box", section.heading);
            Sample::of_nodes(&folder, &nodes)
                .and_then(|it| it.stats())
                .err()
        };
        Ok(section.lines.iter().filter_map(fault).collect())
    });
}

fn use_attribute(probe: &mut Probe, class: &str, attribute: &str, takes: &str) {
    let name = format!("{class}.{attribute}");
    let title = attribute[..1].to_uppercase() + &attribute[1..];
    let types: &[&str] = match takes {
        "numeric" | "any" => &["float", "float[]", "String"],
        _ if takes.starts_with('"') => &["String"],
        _ => &[takes],
    };
    for taken in types {
        let body = format!("it.set{title}(value); new {class}({attribute} = value);");
        probe.method(&name, "void", &format!("{class} it, {taken} value"), &body);
    }
    let mut body = format!("it.{attribute} = it.get{title}();");
    match takes {
        "numeric" => body += &format!("it.set{title}(1, 2); it.set{title}1(1); it.set{title}2(2);"),
        "boolean" => body += &format!("it.is{title}();"),
        _ => {}
    }
    body += &format!("return it.{attribute};");
    probe.method(&name, types[0], &format!("{class} it"), &body);
}

/// The entries under a title of `boscage doc NAME`, each on one line.
fn entries(page: &str, title: &str) -> Vec<String> {
    let lines = page.lines().skip_while(|line| *line != title).skip(1);
    let mut entries: Vec<String> = Vec::new();
    for line in lines.take_while(|line| !line.is_empty()) {
        match entries.last_mut() {
            Some(entry) if line.starts_with("   ") => *entry += &format!(" {}", line.trim()),
            _ => entries.push(line.trim().into()),
        }
    }
    entries
}

/// Whether an attribute's entry, which ends as in `[float; m; default 1]`, has the recorded facts.
fn describes(entry: &str, recorded: &str) -> bool {
    let brackets = entry.strip_suffix(']').and_then(|it| it.rsplit_once(" ["));
    let present = facts(brackets.map_or("", |(_, inside)| inside));
    let recorded = facts(recorded);
    // The manual names no type for `any` and `Object`, and a number may become numeric.
    let holds = |fact: &&str| match *fact {
        "any" | "Object" => true,
        "float" => present.contains(fact) || present.contains(&"numeric"),
        // Arrange's two amounts take formulas too.
        "double" if entry.starts_with("spacing ") || entry.starts_with("perHectare ") => {
            present.contains(fact) || present.contains(&"numeric")
        }
        _ => present.contains(fact),
    };
    let has_default = |facts: &[&str]| facts.iter().any(|fact| fact.starts_with("default "));
    recorded.iter().all(holds) && has_default(&recorded) == has_default(&present)
}

/// Each choice is a fact of its own, so that more may be added.
fn facts(text: &str) -> Vec<&str> {
    let mut facts = Vec::new();
    for fact in text.split("; ") {
        if fact.starts_with('"') {
            facts.extend(fact.split(", "));
        } else {
            facts.push(fact);
        }
    }
    facts
}
