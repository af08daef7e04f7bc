//! Reads and parses source files, and resolves their imports.

use std::collections::BTreeSet;
use std::io::Read;
use std::path::Path;

use super::encoding;
use crate::base::error::{Diagnostic, Error, Result};
use crate::base::files::Files;
use crate::base::job::Job;
use crate::base::limits::Limit;
use crate::xl::syntax::{self, ast};

pub(super) const EXTENSIONS: [&str; 3] = ["rgg", "xl", "java"];

pub(super) fn read(files: &Files, name: &str, job: &Job) -> Result<String> {
    let max_bytes = job.limits.get(Limit::Source);
    let mut bytes = Vec::new();
    let mut input = files.open(name)?.take(max_bytes.saturating_add(1));
    let outcome = input.read_to_end(&mut bytes);
    outcome.map_err(|cause| Error::new(format!("cannot read {name}: {cause}")))?;
    job.limits.check(Limit::Source, bytes.len() as u64)?;
    let text = encoding::decode(&bytes).ok_or_else(|| {
        Error::new(format!("{name} is not a text file"))
            .hint("a scene is a .rgg file of XL text, or a GroIMP project (.gsz or .gs)")
    })?;
    if let Some(line) = encoding::first_non_utf8_string_line(&bytes) {
        let message = format!("{name}:{line}: a string is not UTF-8, and is read as Windows-1252");
        job.warn(Diagnostic::new(message).hint("if that is wrong, save the file as UTF-8"));
    }
    Ok(text)
}

pub(super) fn parse(name: &str, text: &str, job: &Job) -> Result<ast::Unit> {
    job.limits.check(Limit::Source, text.len() as u64)?;
    syntax::parse(text, job.sources.add(name, text), job)
}

/// Returns `main`, followed by each file in its folder that it imports, directly or transitively.
pub(super) fn follow_imports(
    main: ast::Unit,
    files: &Files,
    folder: &Path,
    job: &Job,
) -> Result<Vec<ast::Unit>> {
    let mut seen = BTreeSet::from([main.name.clone()]);
    let mut units = vec![main];
    let mut diagnostics = Vec::new();
    let mut next = 0;
    while let Some(unit) = units.get(next) {
        next += 1;
        for import in unit.imports.clone() {
            let stem = &import.path[0];
            let Some(name) = imported_file(&import, &units, files) else {
                continue;
            };
            if !seen.insert(stem.text.clone()) {
                continue;
            }
            job.checkpoint()?;
            let shown = folder.join(&name).display().to_string();
            match read(files, &name, job).and_then(|text| parse(&shown, &text, job)) {
                Ok(unit) => units.push(unit),
                Err(error) => diagnostics.extend_from_slice(error.at(stem.span).diagnostics()),
            }
        }
    }
    if diagnostics.is_empty() {
        Ok(units)
    } else {
        Err(Error::from_diagnostics(diagnostics))
    }
}

/// The file that an import refers to. `None` if it names a package or an already known class.
fn imported_file(import: &ast::Import, units: &[ast::Unit], files: &Files) -> Option<String> {
    let stem = &import.path[0].text;
    let mut members = units.iter().flat_map(|unit| &unit.members);
    let is_class = members.any(|member| match &member.kind {
        ast::MemberKind::Class(class) => class.name.text == *stem,
        _ => false,
    });
    if is_class || (stem == "Math" && !files.exists("Math.rgg")) {
        return None;
    }
    let names = EXTENSIONS.map(|extension| format!("{stem}.{extension}"));
    let found = names.iter().find(|name| files.exists(name));
    let must_be_file = import.is_static && import.path.len() == 1;
    found.or(names.first().filter(|_| must_be_file)).cloned()
}
