//! The classes, methods, functions and constants that a scene can use.

use super::probe::{Probe, changed_values};
use super::{assert_kept, assert_none, sections};

#[test]
fn every_class_keeps_its_bases_and_members() {
    let mut probe = Probe::default();
    for section in sections("classes.txt") {
        let heading = &section.heading;
        let (class, bases) = heading.split_once(": ").unwrap_or((heading, "Object"));
        if class != "global" {
            for base in bases.split(", ") {
                probe.method(heading, base, &format!("{class} it"), "return it;");
            }
        }
        for line in &section.lines {
            let name = format!("[{heading}] {line}");
            use_member(&mut probe, &name, class, line);
        }
    }
    assert_none("classes.txt", &probe.faults());
}

#[test]
fn every_function_and_constant_keeps_its_value() {
    assert_kept("values.txt", |section| {
        let case = |line: &String| {
            let (code, value) = line.rsplit_once(" => ").unwrap();
            (code.to_owned(), value.to_owned())
        };
        changed_values(&Vec::from_iter(section.lines.iter().map(case)))
    });
}

/// Adds methods that use a member, with arguments and a result of exactly its recorded types.
fn use_member(probe: &mut Probe, name: &str, class: &str, signature: &str) {
    let plain_class = class.split('<').next().unwrap();
    let (owners, signature) = match signature.split_once(' ') {
        Some(("static", rest)) if class == "global" => (vec![String::new()], rest),
        Some(("static", rest)) => (vec![format!("{plain_class}.")], rest),
        Some(("imported", rest)) => (vec![format!("{plain_class}."), String::new()], rest),
        _ => (vec!["it.".to_owned()], signature),
    };
    let (head, types) = match signature.strip_suffix(')') {
        Some(call) => call.split_once('(').map(|(a, b)| (a, Some(b))).unwrap(),
        None => (signature, None),
    };
    let (mut parameters, arguments): (Vec<String>, Vec<String>) = (types.iter())
        .flat_map(|types| types.split_terminator(", "))
        .enumerate()
        .map(|(index, taken)| argument(index, taken))
        .unzip();
    let list = types.map_or(String::new(), |_| format!("({})", arguments.join(", ")));
    let (returns, member) = head.rsplit_once(' ').unwrap_or((plain_class, ""));
    let uses = match (member.strip_prefix("operator"), &arguments[..]) {
        (Some(operator), [only]) => vec![format!("{operator}{only}")],
        (Some(operator), [left, right]) => vec![format!("{left} {operator} {right}")],
        _ if member.is_empty() => vec![format!("new {plain_class}{list}")],
        _ => Vec::from_iter(owners.iter().map(|owner| format!("{owner}{member}{list}"))),
    };
    parameters.extend((owners[0] == "it.").then(|| format!("{class} it")));
    for code in uses {
        let body = match returns.strip_suffix('*') {
            Some(element) => format!("for ({element} each : {code}) {{}}"),
            None if returns == "void" => format!("{code};"),
            None => format!("{returns} result = {code};"),
        };
        probe.method(name, "void", &parameters.join(", "), &body);
    }
}

/// A parameter that holds a value of a type, and the argument that passes it on.
fn argument(index: usize, taken: &str) -> (String, String) {
    let name = format!("a{index}");
    if let Some(element) = taken.strip_suffix("...") {
        (format!("{element} {name}"), format!("{name}, {name}"))
    } else if let Some(element) = taken.strip_suffix('*') {
        (format!("{element}[] {name}"), format!("{name}[:]"))
    } else {
        (format!("{taken} {name}"), name)
    }
}
