//! A series (parameter sweep): renders the same views over several values of a scene's constants,
//! with a JSON record for each image and a contact sheet of them all.

mod record;
mod sheet;
mod viewpoints;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::render_request::RenderRequest;
use crate::base::error::{Error, Result};
use crate::base::job::Job;
use crate::base::output;
use crate::pipeline::model::{Model, Settings};
use crate::render::{check_size, render_view};
use crate::scene::{Scene, Viewpoint};
use record::Record;
use sheet::ContactSheet;
use viewpoints::SeriesView;

const SHEET: &str = "contact-sheet.png";
const MAX_CASES: usize = 1000;

/// What to render, and where to put it.
pub(crate) struct Series {
    /// The settings common to all images. Its viewpoint is not used.
    pub request: RenderRequest,
    /// Names of constants, each with its values in XL. Every combination is rendered.
    pub variations: Vec<(String, Vec<String>)>,
    /// Names of the cameras to render. Empty means all of the scene's cameras.
    pub cameras: Vec<String>,
    pub folder: PathBuf,
    /// The file extension of the images.
    pub extension: String,
}

/// The scene compiled with one value for each constant that varies.
struct SeriesCase {
    values: Vec<(String, String)>,
    settings: Settings,
    model: Model,
}

impl Series {
    /// Renders and writes every image, its record and the contact sheet. Calls `written` with the
    /// path of each image and of the sheet.
    pub fn render(&self, job: &Job, mut written: impl FnMut(&Path)) -> Result<()> {
        check_size(self.request.render.width, self.request.render.height, job)?;
        let cases = self.cases(job)?;
        output::make_folder(&self.folder)?;
        let sheet_path = self.folder.join(SHEET);
        output::check_writable(&sheet_path)?;
        let views = viewpoints::resolve(self, &cases, job)?;
        job.inputs.check_not_input(&sheet_path)?;
        let mut sheet = ContactSheet::new(&self.request, &views, cases.len(), job)?;
        let mut stems = BTreeSet::new();
        for (case_index, case) in cases.iter().enumerate() {
            let scene = case.scene(job)?;
            for (view_index, view) in views.iter().enumerate() {
                let stem = unused_stem(&view.camera.name, &case.values, &mut stems);
                let name = format!("{stem}.{}", self.extension);
                let path = self.folder.join(&name);
                job.inputs.check_not_input(&path)?;
                let request = self.request_for(case, view, &scene);
                let picture = render_view(&scene, &view.camera, &request.render, job)?;
                picture.check_not_timed_out(&request.render, job)?;
                // An interrupted picture would not match the others.
                job.checkpoint()?;
                let record = Record {
                    image: &name,
                    case,
                    view,
                    scene: &scene,
                    request: &request,
                    samples: picture.samples(),
                };
                let record_path = self.folder.join(format!("{stem}.json"));
                job.inputs.check_not_input(&record_path)?;
                // Write the record before saving the image, so that a failed write cannot leave a
                // new image with an old record.
                let record_file = output::write_pending(&record_path, record.to_json().as_bytes())?;
                picture.save(&path)?;
                output::commit_all(vec![record_file])?;
                if let Some(final_image) = picture.final_image() {
                    sheet.paste(
                        view_index,
                        case_index,
                        &final_image.to_image(),
                        &record.caption(),
                    );
                }
                written(&path);
            }
        }
        sheet.save(&sheet_path)?;
        written(&sheet_path);
        Ok(())
    }

    fn cases(&self, job: &Job) -> Result<Vec<SeriesCase>> {
        let mut combinations = vec![Vec::new()];
        for (name, values) in &self.variations {
            if combinations.len() * values.len() > MAX_CASES {
                let message = format!("a series can have at most {MAX_CASES} sets of values");
                return Err(Error::new(message).hint("vary fewer, or run several series"));
            }
            let extend = |start: &Vec<(String, String)>| {
                let with = |value: &String| [&start[..], &[(name.clone(), value.clone())]].concat();
                values.iter().map(with).collect::<Vec<_>>()
            };
            combinations = combinations.iter().flat_map(extend).collect();
        }
        let compile = |values: Vec<(String, String)>| {
            let mut settings = self.request.settings.clone();
            settings.constants.extend(values.iter().cloned());
            let model = Model::compile(&self.request.source, &settings, job);
            Ok(SeriesCase {
                model: model.map_err(|error| name_values_in_error(error, &values))?,
                values,
                settings,
            })
        };
        combinations.into_iter().map(compile).collect()
    }

    fn request_for(&self, case: &SeriesCase, view: &SeriesView, scene: &Scene) -> RenderRequest {
        let mut request = self.request.clone();
        let (camera, aspect) = (&view.camera, request.render.aspect());
        let own = scene.resolve_camera(Some(&camera.name), aspect).ok();
        let name = own.is_some().then_some(camera.name.as_str());
        request.viewpoint = if own.as_ref() == Some(camera) {
            Viewpoint::named(name)
        } else {
            Viewpoint::fixed(name, camera)
        };
        request.settings = case.settings.clone();
        request.render.exposure.white = Some(view.white);
        request
    }
}

impl SeriesCase {
    fn scene(&self, job: &Job) -> Result<Scene> {
        let scene = self.model.scene(job);
        scene.map_err(|error| name_values_in_error(error, &self.values))
    }

    fn label(&self) -> String {
        label(&self.values)
    }
}

/// Formats values as in `age = 5, season = winter`.
fn label(values: &[(String, String)]) -> String {
    let parts = values
        .iter()
        .map(|(name, value)| format!("{name} = {value}"));
    parts.collect::<Vec<_>>().join(", ")
}

/// Appends the failing case's values to each diagnostic.
fn name_values_in_error(error: Error, values: &[(String, String)]) -> Error {
    if error.is_cancelled() || values.is_empty() {
        return error;
    }
    let mut diagnostics = error.diagnostics().to_vec();
    for diagnostic in &mut diagnostics {
        diagnostic.message += &format!(" (with {})", label(values));
    }
    Error::from_diagnostics(diagnostics)
}

/// A file stem, such as `footpath_age-5`, that is safe on any system and is not yet in `used`. Adds
/// it to `used`.
fn unused_stem(camera: &str, values: &[(String, String)], used: &mut BTreeSet<String>) -> String {
    /// A character takes up to four bytes in the file name.
    const MAX_CHARS: usize = 60;
    let pairs = values
        .iter()
        .map(|(name, value)| format!("_{name}-{value}"));
    let words = camera.to_owned() + &pairs.collect::<String>();
    let safe = |c: char| {
        let is_safe = c.is_alphanumeric() || "-_.+".contains(c);
        if is_safe { c } else { '-' }
    };
    let letters = words
        .chars()
        .filter(|&c| c != '"')
        .map(safe)
        .take(MAX_CHARS);
    let letters: String = letters.collect();
    let base = match letters.trim_matches(['-', '.']) {
        "" | "contact-sheet" => "view",
        base => base,
    };
    let numbered = (2..).map(|number| format!("{base}_{number}"));
    let mut stems = std::iter::once(base.to_owned()).chain(numbered);
    // Some file systems are case-insensitive.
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
