//! Entry points for the fuzz targets in `.ci/fuzz/`. Each takes arbitrary bytes, and must neither
//! panic nor hang.

use std::cell::RefCell;
use std::io::{Cursor, Write};
use std::path::Path;
use std::time::Duration;

use glam::DVec2;

use crate::base::error::{Error, Result};
use crate::base::files::Files;
use crate::base::job::Job;
use crate::base::limits::Limit;
use crate::geo::{
    Crs, Dem, DemSettings, OutlineList, Raster, RasterSettings, TreeList, VectorSettings,
    VectorSummary, Window, parse_time,
};
use crate::nodes::{Formula, Legend};
use crate::pipeline::model::{Model, Settings, Source};
use crate::pipeline::project::{encoding, groimp};
use crate::render::{self, RenderSettings, merge};

/// Separates the files of a multi-file input. The first line of each file is its name.
const NEXT_FILE: &[u8] = b"\n--next--\n";

/// Runs `work` under low limits, and formats its error, if any.
fn attempt<T>(work: impl FnOnce(&Job) -> Result<T>) {
    attempt_within(Duration::from_millis(100), work);
}

fn attempt_within<T>(timeout: Duration, work: impl FnOnce(&Job) -> Result<T>) -> Option<Error> {
    let job = Limit::ALL.into_iter().fold(Job::default(), |job, limit| {
        let max = match limit {
            Limit::Nesting | Limit::Recursion => 200,
            Limit::Memory => 2 << 30,
            _ => 100_000,
        };
        job.with_limit(limit, max)
    });
    let job = if is_checking_seeds() {
        job
    } else {
        job.with_timeout(timeout)
    };
    if let Err(error) = work(&job) {
        assert!(!job.describe(&error).is_empty());
        return Some(error);
    }
    None
}

/// Whether the inputs are the seeds, which an unoptimised build must take to their end.
fn is_checking_seeds() -> bool {
    std::env::var_os("BOSCAGE_FUZZ_SEEDS").is_some()
}

/// Splits a multi-file input. Returns the files, and the name of the first.
fn unbundle(mut bytes: &[u8]) -> (Files, String) {
    let mut files = Files::in_folder("no such folder");
    let mut first = None;
    while !bytes.is_empty() {
        let end = bytes
            .windows(NEXT_FILE.len())
            .position(|at| at == NEXT_FILE);
        let mut lines = bytes[..end.unwrap_or(bytes.len())].splitn(2, |&byte| byte == b'\n');
        let name = String::from_utf8_lossy(lines.next().unwrap_or_default());
        first.get_or_insert(name.to_string());
        files.add_in_memory(name, lines.next().unwrap_or_default());
        bytes = end.map_or(&[], |end| &bytes[end + NEXT_FILE.len()..]);
    }
    (files, first.unwrap_or_default())
}

/// XL text in any encoding, parsed as a file, as `-e` and as `--set`.
pub fn syntax(bytes: &[u8]) {
    encoding::first_non_utf8_string_line(bytes);
    let text = encoding::decode(bytes).unwrap_or_default();
    let source = |job: &Job| job.sources.add("scene.rgg", &text);
    attempt(|job| crate::xl::syntax::parse(&text, source(job), job));
    attempt(|job| crate::xl::syntax::parse_axiom(&text, source(job), job));
    attempt(|job| crate::xl::syntax::parse_expression(&text, source(job), job));
}

/// XL text, compiled, grown and expanded.
pub fn scene(bytes: &[u8]) {
    let source = Source::Text(String::from_utf8_lossy(bytes).into_owned());
    attempt(|job| Model::compile(&source, &Settings::default(), job)?.stats(job));
}

/// XL text, taken all the way to a tiny picture, whose radiance must be finite.
pub fn render(bytes: &[u8]) {
    let source = Source::Text(String::from_utf8_lossy(bytes).into_owned());
    let settings = RenderSettings {
        width: 12,
        height: 8,
        samples: Some(2),
        transparent: bytes.len().is_multiple_of(2),
        ..RenderSettings::default()
    };
    // Painting a bark texture alone takes longer than the usual timeout.
    let error = attempt_within(Duration::from_secs(2), |job| {
        let scene = Model::compile(&source, &Settings::default(), job)?.scene(job)?;
        let picture = render::render(&scene, &settings, job)?;
        let folder = tempfile::tempdir().expect("there is a temporary folder");
        let path = folder.path().join("picture.exr");
        picture.save(&path)?;
        let image =
            exr::prelude::read_first_flat_layer_from_file(&path).expect("it was just saved");
        for channel in &image.layer_data.channel_data.list {
            assert!(channel.sample_data.values_as_f32().all(f32::is_finite));
        }
        Ok(())
    });
    assert!(error.is_none() || !is_checking_seeds(), "{error:?}");
}

/// A glTF, GLB or OBJ file and the files that it refers to.
pub fn mesh(bytes: &[u8]) {
    thread_local! {
        static MODELS: RefCell<[(&'static str, Model); 2]> = RefCell::new(["m.glb", "m.obj"].map(|name| {
            let source = Source::Axiom(format!("Model({name:?}, height = 2)"));
            let model = Model::compile(&source, &Settings::default(), &Job::default());
            (name, model.expect("the scene is valid"))
        }));
    }
    let (files, first) = unbundle(bytes);
    MODELS.with_borrow_mut(|models| {
        if let Some((_, model)) = models.iter_mut().find(|(name, _)| *name == first) {
            model.set_files(files);
            attempt(|job| model.stats(job));
        }
    });
}

/// A taxon's file, from which a young plant is grown.
pub fn taxon(bytes: &[u8]) {
    thread_local! {
        static MODEL: RefCell<Model> = RefCell::new({
            let source = Source::Axiom("Plant(\"t.toml\", age = 4)".into());
            Model::compile(&source, &Settings::default(), &Job::default()).expect("the scene is valid")
        });
    }
    let mut files = Files::in_memory();
    files.add_in_memory("t.toml", bytes);
    MODEL.with_borrow_mut(|model| {
        model.set_files(files);
        let error = attempt_within(Duration::from_secs(1), |job| model.stats(job));
        assert!(error.is_none() || !is_checking_seeds(), "{error:?}");
    });
}

/// A part: the file that one shard of a render writes.
pub fn part(bytes: &[u8]) {
    let mut file = tempfile::NamedTempFile::new().expect("there is a temporary folder");
    file.write_all(bytes).expect("it has room");
    attempt(|job| merge(&[file.path()], job));
}

/// A `.gsz` archive, or the files of one.
pub fn project(bytes: &[u8]) {
    attempt(|job| {
        let (mut files, mut index) = unbundle(bytes);
        if bytes.starts_with(b"PK") {
            index = groimp::unpack(Cursor::new(bytes), "fuzz.gsz", &mut files, job)?;
        }
        groimp::open(files, &index, Path::new(""), job)
    });
}

/// The strings that attributes parse: a formula, a CRS, a time, a legend.
pub fn attribute(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    attempt(|_| {
        let formula = Formula::parse(&text)?;
        Ok(formula.evaluate(&vec![0.5; formula.inputs().len()]))
    });
    attempt(|_| Crs::parse(&text));
    attempt(|_| parse_time(&text));
    attempt(|_| Legend::parse(&text));
}

/// A raster or a point cloud and its sidecar files, read as a DEM: whole, and through a window.
pub fn raster(bytes: &[u8]) {
    let (files, name) = unbundle(bytes);
    let window = Window {
        min: DVec2::splat(1.5),
        max: DVec2::splat(250.0),
        crs: None,
    };
    for window in [None, Some(window)] {
        attempt(|job| {
            let (settings, warnings) = (
                RasterSettings {
                    window,
                    ..RasterSettings::default()
                },
                &mut Vec::new(),
            );
            let raster = Raster::read(&name, &settings, (&files, job), warnings)?;
            Dem::new(&name, raster, &DemSettings::default(), job, warnings)
        });
    }
}

/// A file of features in any format and its sidecar files, read as a tree list and as outlines.
pub fn tree_list(bytes: &[u8]) {
    let (files, name) = unbundle(bytes);
    let settings = VectorSettings {
        layer: Some("*".into()),
        ..VectorSettings::default()
    };
    let warnings = &mut Vec::new();
    attempt(|job| OutlineList::read(&name, &settings, (&files, job), warnings));
    let error = attempt_within(Duration::from_millis(100), |job| {
        VectorSummary::read(&name, &VectorSettings::default(), (&files, job), warnings)
    });
    assert!(error.is_none() || !is_checking_seeds(), "{error:?}");
    attempt(|job| {
        let list = TreeList::read(&name, &settings, (&files, job), warnings)?;
        drop(list.point_sets[0].to_local_scene(None, &mut None, warnings));
        let attributes = list.attributes;
        for row in 0..attributes.len().min(3) {
            let columns = attributes
                .headers()
                .iter()
                .map(String::as_str)
                .chain(["dbh_cm", "height_m"]);
            columns.for_each(|column| drop(attributes.number(row, column)));
            drop(attributes.text(row, "taxon"));
        }
        Ok(())
    });
}
