//! Loads a scene: its parsed source files, and the data files that it may read.

pub(crate) mod encoding;
pub(crate) mod groimp;
pub(crate) mod library;
mod sources;

use std::path::Path;

use crate::base::error::{Error, Result};
use crate::base::files::Files;
use crate::base::job::Job;
use crate::xl::syntax::{self, ast};

/// A scene's parsed source files, and access to its data files.
#[derive(Debug)]
pub(crate) struct Project {
    /// The main file comes first.
    pub units: Vec<ast::Unit>,
    pub files: Files,
}

/// Opens a scene file with the files that it imports, or a GroIMP project.
pub(crate) fn open(path: &Path, job: &Job) -> Result<Project> {
    let folder = path.parent().unwrap_or(Path::new(""));
    let mut files = Files::in_folder(folder).tracked_by(job);
    let name = path.file_name().and_then(|name| name.to_str());
    let name = name.ok_or_else(|| {
        Error::new(format!("cannot read {} as a scene", path.display()))
            .hint("name a .rgg or .gsz file, whose name is valid Unicode")
    })?;
    let extension = path.extension().unwrap_or_default();
    if extension.eq_ignore_ascii_case("gsz") {
        let index = groimp::unpack(files.open(name)?, name, &mut files, job)?;
        groimp::open(files, &index, path, job)
    } else if extension.eq_ignore_ascii_case("gs") {
        groimp::open(files, name, folder, job)
    } else {
        let text = sources::read(&files, name, job)?;
        let main = sources::parse(&path.display().to_string(), &text, job)?;
        with_imports(main, files, folder, job)
    }
}

/// Loads a scene from text. Diagnostics call it `name`, and its paths are relative to `folder`.
pub(crate) fn from_text(name: &str, text: &str, folder: &Path, job: &Job) -> Result<Project> {
    let main = sources::parse(name, text, job)?;
    with_imports(main, Files::in_folder(folder).tracked_by(job), folder, job)
}

/// Loads a scene given as the right side of a rule for `Axiom`.
pub(crate) fn from_axiom(right_side: &str, folder: &Path, job: &Job) -> Result<Project> {
    let source = job.sources.add("-e", right_side);
    Ok(Project {
        units: vec![syntax::parse_axiom(right_side, source, job)?],
        files: Files::in_folder(folder).tracked_by(job),
    })
}

fn with_imports(main: ast::Unit, files: Files, folder: &Path, job: &Job) -> Result<Project> {
    if main.members.is_empty() && main.imports.is_empty() {
        let name = job
            .sources
            .get(main.span.source)
            .map(|file| file.name.clone());
        let message = format!("{} holds no scene", name.unwrap_or_default());
        return Err(Error::new(message).hint("start with a rule such as `Axiom ==> Oak;`"));
    }
    let units = sources::follow_imports(main, &files, folder, job)?;
    Ok(Project { units, files })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn open_first(files: &[(&str, &str)]) -> Result<Vec<String>> {
        let folder = tempfile::tempdir().unwrap();
        for (name, text) in files {
            std::fs::write(folder.path().join(name), text).unwrap();
        }
        let project = open(&folder.path().join(files[0].0), &Job::default())?;
        Ok(project.units.into_iter().map(|unit| unit.name).collect())
    }

    #[test]
    fn follows_imports_once_even_in_a_cycle() {
        let names = open_first(&[
            ("my épi.rgg", "import static organs.*; import java.util.*;"),
            ("organs.rgg", "import static sizes.*; module Leaf;"),
            ("sizes.rgg", "import organs.Leaf; const int n = 1;"),
            ("unused.rgg", "not XL"),
        ]);
        assert_eq!(names.unwrap(), ["my épi", "organs", "sizes"]);
    }

    #[test]
    fn a_missing_import_names_the_nearest_file() {
        let error = open_first(&[("a.rgg", "import static organ.*;"), ("organs.rgg", "")]);
        let message = error.unwrap_err().to_string();
        assert!(message.contains("did you mean organs.rgg"), "{message}");
    }

    #[test]
    fn a_class_of_the_scene_is_not_looked_for_as_a_file() {
        let names = open_first(&[("a.rgg", "import static Sizes.*; class Sizes {}")]);
        assert_eq!(names.unwrap(), ["a"]);
    }

    #[test]
    fn reports_the_errors_of_every_imported_file() {
        let error = open_first(&[
            ("a.rgg", "import static b.*; import static c.*;"),
            ("b.rgg", "module;"),
            ("c.rgg", "int x = ;"),
        ]);
        assert_eq!(error.unwrap_err().diagnostics().len(), 2);
    }

    #[test]
    fn an_empty_scene_is_an_error() {
        let error = open_first(&[("a.rgg", "// nothing yet\n")]).unwrap_err();
        assert!(error.to_string().contains("a.rgg holds no scene"));
    }
}
