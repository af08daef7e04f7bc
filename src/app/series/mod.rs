//! A series: the same views over several values of a scene's constants, each with a record of how
//! it was made, and a contact sheet of them all.

mod record;
mod sheet;
mod stations;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::shot::Shot;
use crate::base::error::{Error, Result};
use crate::base::job::Job;
use crate::base::output;
use crate::pipeline::model::{Model, Settings};
use crate::render::{check_size, render_view};
use crate::scene::{Scene, Viewpoint};
use record::Record;
use sheet::Sheet;
use stations::Station;

const SHEET: &str = "contact-sheet.png";
const MOST_CASES: usize = 1000;

/// What to render, and where to put it.
pub(crate) struct Series {
    /// What all pictures have in common. Its viewpoint is not used.
    pub shot: Shot,
    /// Names of constants, each with its values in XL. Every combination is rendered.
    pub variations: Vec<(String, Vec<String>)>,
    /// If there are none, all that the scene has.
    pub cameras: Vec<String>,
    pub folder: PathBuf,
    /// Of the pictures' files.
    pub extension: String,
}

/// The scene with one value for each constant that varies.
struct Case {
    values: Vec<(String, String)>,
    settings: Settings,
    model: Model,
}

impl Series {
    /// Renders and writes it all, and tells `written` of each picture.
    pub fn render(&self, job: &Job, mut written: impl FnMut(&Path)) -> Result<()> {
        check_size(self.shot.picture.width, self.shot.picture.height, job)?;
        let cases = self.cases(job)?;
        output::make_folder(&self.folder)?;
        let sheet_path = self.folder.join(SHEET);
        output::check(&sheet_path)?;
        let stations = stations::survey(self, &cases, job)?;
        job.inputs.spare(&sheet_path)?;
        let mut sheet = Sheet::new(&self.shot, &stations, cases.len(), job)?;
        let mut stems = BTreeSet::new();
        for (column, case) in cases.iter().enumerate() {
            let scene = case.scene(job)?;
            for (row, station) in stations.iter().enumerate() {
                let stem = unused_stem(&station.camera.name, &case.values, &mut stems);
                let name = format!("{stem}.{}", self.extension);
                let path = self.folder.join(&name);
                job.inputs.spare(&path)?;
                let shot = self.shot_of(case, station, &scene);
                let picture = render_view(&scene, &station.camera, &shot.picture, job)?;
                // An interrupted picture would not match the others.
                job.checkpoint()?;
                let record = Record {
                    image: &name,
                    case,
                    station,
                    scene: &scene,
                    shot: &shot,
                    samples: picture.samples(),
                };
                let record_path = self.folder.join(format!("{stem}.json"));
                job.inputs.spare(&record_path)?;
                // The record is on the disk first, so that no new picture has an old record.
                let record_file = output::draft(&record_path, record.to_json().as_bytes())?;
                picture.save(&path)?;
                output::finish_together(vec![record_file])?;
                if let Some(print) = picture.print() {
                    sheet.paste(row, column, &print.to_image(), &record.caption());
                }
                written(&path);
            }
        }
        sheet.save(&sheet_path)?;
        written(&sheet_path);
        Ok(())
    }

    fn cases(&self, job: &Job) -> Result<Vec<Case>> {
        let mut combinations = vec![Vec::new()];
        for (name, values) in &self.variations {
            if combinations.len() * values.len() > MOST_CASES {
                let message = format!("a series can have at most {MOST_CASES} sets of values");
                return Err(Error::new(message).hint("vary fewer, or run several series"));
            }
            let extend = |start: &Vec<(String, String)>| {
                let with = |value: &String| [&start[..], &[(name.clone(), value.clone())]].concat();
                values.iter().map(with).collect::<Vec<_>>()
            };
            combinations = combinations.iter().flat_map(extend).collect();
        }
        let compile = |values: Vec<(String, String)>| {
            let mut settings = self.shot.settings.clone();
            settings.constants.extend(values.iter().cloned());
            let model = Model::compile(&self.shot.source, &settings, job);
            Ok(Case {
                model: model.map_err(|error| blame(error, &values))?,
                values,
                settings,
            })
        };
        combinations.into_iter().map(compile).collect()
    }

    fn shot_of(&self, case: &Case, station: &Station, scene: &Scene) -> Shot {
        let mut shot = self.shot.clone();
        let (camera, aspect) = (&station.camera, shot.picture.aspect());
        let own = scene.view(Some(&camera.name), aspect).ok();
        let name = own.is_some().then_some(camera.name.as_str());
        shot.viewpoint = if own.as_ref() == Some(camera) {
            Viewpoint::named(name)
        } else {
            Viewpoint::fixed(name, camera)
        };
        shot.settings = case.settings.clone();
        shot.picture.exposure.white = Some(station.white);
        shot
    }
}

impl Case {
    fn scene(&self, job: &Job) -> Result<Scene> {
        let scene = self.model.scene(job);
        scene.map_err(|error| blame(error, &self.values))
    }

    fn label(&self) -> String {
        label(&self.values)
    }
}

/// Such as `age = 5, season = winter`.
fn label(values: &[(String, String)]) -> String {
    let parts = values
        .iter()
        .map(|(name, value)| format!("{name} = {value}"));
    parts.collect::<Vec<_>>().join(", ")
}

/// Says with which values a scene failed.
fn blame(error: Error, values: &[(String, String)]) -> Error {
    if error.is_cancelled() || values.is_empty() {
        return error;
    }
    let mut faults = error.diagnostics().to_vec();
    for fault in &mut faults {
        fault.message += &format!(" (with {})", label(values));
    }
    Error::of(faults)
}

/// A file's name without its extension, such as `footpath_age-5`, that is safe on any system and is
/// not among those `used`.
fn unused_stem(camera: &str, values: &[(String, String)], used: &mut BTreeSet<String>) -> String {
    /// In characters, of up to four bytes each.
    const LONGEST: usize = 60;
    let pairs = values
        .iter()
        .map(|(name, value)| format!("_{name}-{value}"));
    let words = camera.to_owned() + &pairs.collect::<String>();
    let safe = |c: char| {
        let is_safe = c.is_alphanumeric() || "-_.+".contains(c);
        if is_safe { c } else { '-' }
    };
    let letters = words.chars().filter(|&c| c != '"').map(safe).take(LONGEST);
    let letters: String = letters.collect();
    let base = match letters.trim_matches(['-', '.']) {
        "" | "contact-sheet" => "view",
        base => base,
    };
    let numbered = (2..).map(|number| format!("{base}_{number}"));
    let mut stems = std::iter::once(base.to_owned()).chain(numbered);
    // Some file systems take no notice of case.
    let stem = stems.find(|stem| used.insert(stem.to_lowercase()));
    stem.unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_stay_in_the_folder_and_never_collide() {
        let mut used = BTreeSet::new();
        for (camera, value, expected) in [
            ("footpath", "2.5", "footpath_x-2.5"),
            ("Footpath", "2.5", "Footpath_x-2.5_2"),
            ("../up/", "\"a b\"", "up-_x-a-b"),
            ("Süd", "{1,2}", "Süd_x--1-2"),
        ] {
            let values = [("x".to_owned(), value.to_owned())];
            assert_eq!(unused_stem(camera, &values, &mut used), expected);
        }
        assert_eq!(unused_stem("..", &[], &mut used), "view");
    }
}
