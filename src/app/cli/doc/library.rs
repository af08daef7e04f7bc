//! Manual entries for the library's modules, functions and constants, from their doc comments.

use super::entry::{DocEntry, DocFamily, paragraphs};
use crate::base::error::Result;
use crate::base::job::Job;
use crate::pipeline::project::library;
use crate::xl::syntax::ast::{Member, MemberKind};

pub(super) fn family(job: &Job) -> Result<DocFamily> {
    let mut entries = Vec::new();
    for (unit, (_, text)) in library::parse(job)?.iter().zip(library::FILES) {
        entries.extend(
            unit.members
                .iter()
                .filter_map(|member| describe(member, text)),
        );
    }
    Ok(DocFamily {
        title: "Species and models",
        entries,
    })
}

/// The entry of a member, if it has a doc comment. `text` is the source of the member's file.
fn describe(member: &Member, text: &str) -> Option<DocEntry> {
    let name = match &member.kind {
        MemberKind::Class(class) => &class.name,
        MemberKind::Method(method) => &method.name,
        MemberKind::Field(field) => &field.declarators.first()?.name,
        _ => return None,
    };
    let before = text[..member.span.start as usize]
        .trim_end()
        .strip_suffix("*/")?;
    let comment = before.rsplit_once("/*")?.1.strip_prefix('*')?;
    let lines = comment
        .lines()
        .map(|line| line.trim_start().trim_start_matches('*'));
    let parameters = parenthesised(&text[name.span.end as usize..]);
    let words: Vec<&str> = parameters.split_whitespace().collect();
    Some(DocEntry {
        name: name.text.clone(),
        paragraphs: paragraphs(lines),
        forms: vec![format!("{}{}", name.text, words.join(" "))],
        ..DocEntry::default()
    })
}

/// The balanced parenthesised group at the start of `text`, or an empty string.
fn parenthesised(text: &str) -> &str {
    let text = text.trim_start();
    let mut depth = 0;
    let end = text.find(|c| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        depth == 0
    });
    end.filter(|_| text.starts_with('('))
        .map_or("", |end| &text[..=end])
}
