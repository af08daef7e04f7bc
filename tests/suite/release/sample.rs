//! A scene that is compiled in the tests' own process.
//!
//! That is far quicker than a command for each scene, since bark is then painted only once.

use boscage::{Error, ExportSettings, Job, Model, Scene, Settings, Source, export};
use serde_json::Value;

use super::Outcome;
use crate::common::{Folder, Row};

pub struct Sample<'a> {
    folder: &'a Folder,
    model: Model,
    job: Job,
}

impl<'a> Sample<'a> {
    /// Compiles the text of a scene, whose files are in `folder`.
    pub fn new(folder: &'a Folder, text: &str) -> Outcome<Self> {
        folder.write("scene.rgg", text);
        let (source, job) = (Source::File(folder.path("scene.rgg")), Job::default());
        let model = Model::compile(&source, &Settings::default(), &job);
        let model = model.map_err(|error| job.describe(&error))?;
        Ok(Sample { folder, model, job })
    }

    /// The same for the right side of a rule for `Axiom`.
    pub fn of_nodes(folder: &'a Folder, nodes: &str) -> Outcome<Self> {
        Sample::new(folder, &format!("Axiom ==> {nodes};"))
    }

    /// What `stats --json` prints.
    pub fn stats(&self) -> Outcome<Value> {
        let stats = self.described(self.model.stats(&self.job))?;
        Ok(serde_json::to_value(stats).unwrap())
    }

    /// The CSV rows of the nodes of a type, or else of the copies that each `Arrange` places.
    pub fn rows(&self, type_name: Option<&str>) -> Outcome<Vec<Row>> {
        self.export(self.model.scene_with_rows(type_name, &self.job), "rows.csv")?;
        Ok(self.folder.table("rows.csv"))
    }

    /// The text of its OBJ file.
    pub fn obj(&self) -> Outcome<String> {
        self.export(self.model.scene(&self.job), "mesh.obj")?;
        Ok(std::fs::read_to_string(self.folder.path("mesh.obj")).unwrap())
    }

    fn export(&self, scene: Result<Scene, Error>, name: &str) -> Outcome<()> {
        let (path, settings) = (self.folder.path(name), ExportSettings::default());
        self.described(scene.and_then(|scene| export(&scene, path, &settings, &self.job)))
    }

    fn described<T>(&self, result: Result<T, Error>) -> Outcome<T> {
        result.map_err(|error| self.job.describe(&error))
    }
}
