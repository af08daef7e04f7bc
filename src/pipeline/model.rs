//! The pipeline's driver: compiles a scene into a `Model`, then grows and expands it to a `Scene`.

use std::path::PathBuf;

use super::expand::{self, Expansion, ListingMode, Options};
use super::project::{self, Project};
use super::sense::SceneQueries;
use super::stats::Stats;
use crate::base::error::{Error, Result, Span, nearest};
use crate::base::files::Files;
use crate::base::job::Job;
use crate::nodes::BUILT_INS;
use crate::scene::Scene;
use crate::xl::compile::{self, Program};
use crate::xl::grow::{self, GrowthSettings, Machine};
use crate::xl::syntax::{self, ast};
use crate::xl::value::ClassId;

/// Where a scene's text comes from.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Source {
    /// A `.rgg` or `.gsz` file. Paths in the scene start from its folder.
    File(PathBuf),
    /// The contents of a `.rgg` file. Paths in it start from the current folder.
    Text(String),
    /// The right side of a rule for `Axiom`, such as `Oak(age = 60)`.
    Axiom(String),
}

/// How a scene is run. Start from `Settings::default()`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// How many times the step method runs. By default the count in its `@Steps`, or once.
    pub steps: Option<u64>,
    /// The step method. By default `run`, or else the only public one.
    pub method: Option<String>,
    /// The seed for random numbers.
    pub seed: i64,
    /// Names of top-level constants, each with a new value in XL. A string needs no quotes.
    pub constants: Vec<(String, String)>,
    /// Whether equal parts are shared. The result is the same either way.
    pub factorize: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Settings {
            steps: None,
            method: None,
            seed: 0,
            constants: Vec::new(),
            factorize: true,
        }
    }
}

/// A scene that has been read and compiled.
pub struct Model {
    program: Program,
    files: Files,
    growth: GrowthSettings,
}

impl Model {
    /// Reads and compiles a scene, without running it. Use the same `job` for the later steps,
    /// since it holds the source text that their errors quote.
    pub fn compile(source: &Source, settings: &Settings, job: &Job) -> Result<Model> {
        let current_folder = std::path::Path::new("");
        let Project { units, files } = match source {
            Source::File(path) => project::open(path, job)?,
            Source::Text(text) => project::from_text("scene.rgg", text, current_folder, job)?,
            Source::Axiom(nodes) => project::from_axiom(nodes, current_folder, job)?,
        };
        let overrides = settings
            .constants
            .iter()
            .map(|(name, value)| Ok((name.clone(), parse_constant(name, value, &units, job)?)));
        let input = compile::CompileInput {
            units: &units,
            library: project::library::parse(job)?,
            built_ins: &BUILT_INS
                .iter()
                .map(|built_in| built_in.declaration)
                .collect::<Vec<_>>(),
            natives: &grow::natives(),
            overrides: &overrides.collect::<Result<Vec<_>>>()?,
        };
        let growth = GrowthSettings {
            steps: settings.steps,
            method: settings.method.clone(),
            seed: settings.seed as u64,
            factorize: settings.factorize,
        };
        Ok(Model {
            program: compile::compile(&input, job)?,
            files,
            growth,
        })
    }

    /// Runs the model and builds its geometry.
    pub fn scene(&self, job: &Job) -> Result<Scene> {
        self.listed_scene(ListingMode::Nothing, job)
    }

    /// Like [`Model::scene`], and lists nodes for an export as CSV: those of the type that `rows`
    /// names and its subtypes, or else the copies that each `Arrange` places.
    pub fn scene_with_rows(&self, rows: Option<&str>, job: &Job) -> Result<Scene> {
        let listing = match rows {
            Some(name) => ListingMode::Type(self.node_type(name)?),
            None => ListingMode::Placements,
        };
        self.listed_scene(listing, job)
    }

    /// Runs the model and returns its statistics.
    pub fn stats(&self, job: &Job) -> Result<Stats> {
        self.grow(job, |machine| {
            let expansion = self.expand(machine, ListingMode::Nothing)?;
            Stats::gather(&expansion, machine)
        })
    }

    /// Runs the model and expands it for the light model, with each node of the named type as an
    /// organ.
    pub(crate) fn organs(&self, type_name: &str, job: &Job) -> Result<Expansion> {
        let listing = ListingMode::Organs(self.node_type(type_name)?);
        self.grow(job, |machine| self.expand(machine, listing))
    }

    #[cfg(fuzzing)]
    pub(crate) fn set_files(&mut self, files: Files) {
        self.files = files;
    }

    pub(crate) fn program(&self) -> &Program {
        &self.program
    }

    /// Runs the derivation steps, and passes the resulting machine to `finish`.
    pub(crate) fn grow<T>(
        &self,
        job: &Job,
        finish: impl FnOnce(&mut Machine<'_>) -> Result<T>,
    ) -> Result<T> {
        let queries = SceneQueries::default();
        finish(&mut grow::grow(
            &self.program,
            &self.growth,
            &self.files,
            job,
            &queries,
        )?)
    }

    fn listed_scene(&self, listing: ListingMode, job: &Job) -> Result<Scene> {
        self.grow(job, |machine| Ok(self.expand(machine, listing)?.scene))
    }

    fn expand(&self, machine: &mut Machine<'_>, listing: ListingMode) -> Result<Expansion> {
        expand::expand(
            machine,
            Options {
                factorize: self.growth.factorize,
                listing,
            },
        )
    }

    fn node_type(&self, name: &str) -> Result<ClassId> {
        let program = &self.program;
        program
            .class_named(name)
            .filter(|&class| program.class(class).is_node)
            .ok_or_else(|| {
                let classes =
                    (0..program.class_count() as u32).map(|id| program.class(ClassId(id)));
                let names = classes
                    .filter(|class| class.is_node)
                    .map(|class| class.name.as_str());
                Error::new(format!("the scene has no node type `{name}` to list"))
                    .hint(match nearest(name, names) {
                    Some(near) => format!("did you mean `{near}`?"),
                    None => {
                        "`boscage stats` shows the types that occur, and `Node` lists every node"
                            .into()
                    }
                })
            })
    }
}

/// Parses a `--set` value as an expression. An unquoted value for a `String` is taken literally.
fn parse_constant(name: &str, value: &str, units: &[ast::Unit], job: &Job) -> Result<ast::Expr> {
    let members = units.iter().flat_map(|unit| &unit.members);
    let mut declarators = members.flat_map(|member| match &member.kind {
        ast::MemberKind::Field(field) => field.declarators.as_slice(),
        _ => &[],
    });
    let is_string = |ty: &ast::Type| {
        ty.kind.dimensions == 0
            && ty
                .kind
                .path
                .last()
                .is_some_and(|name| name.text == "String")
    };
    let is_text = declarators.any(|declared| declared.name.text == name && is_string(&declared.ty));
    let source = job.sources.add(format!("--set {name}"), value);
    if !is_text || value.starts_with('"') {
        return syntax::parse_expression(value, source, job);
    }
    Ok(ast::Expr {
        kind: ast::ExprKind::Text(value.to_owned()),
        span: Span {
            source,
            start: 0,
            end: value.len() as u32,
        },
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_compile_remembers_the_import_that_was_missing() {
        let folder = tempfile::tempdir().unwrap();
        let [scene, organs] = ["scene.rgg", "organs.rgg"].map(|name| folder.path().join(name));
        std::fs::write(&scene, "import static organs.*;").unwrap();
        let job = Job::default();
        assert!(Model::compile(&Source::File(scene.clone()), &Settings::default(), &job).is_err());
        assert!(job.inputs.paths().contains(&scene) && job.inputs.changes().is_empty());

        std::fs::write(folder.path().join("notes.txt"), "not an input").unwrap();
        assert!(job.inputs.changes().is_empty());
        std::fs::write(organs, "module Leaf;").unwrap();
        assert_eq!(job.inputs.changes().len(), 1);
        std::fs::remove_file(scene).unwrap();
        assert!(job.inputs.changes().contains(&None));
    }
}
