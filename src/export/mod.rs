//! Writes a `Scene` for other programs.
//!
//! `layout` decides what becomes one mesh and what a copy of it, `catalog` lists the meshes and
//! colourings that the copies need, `bake` and `reduce` make those meshes, and each format writes
//! them in its own way.

mod appearance;
mod bundle;
mod catalog;
mod csv;
mod gltf;
mod lod;
mod names;
mod obj;
mod prepare;
mod room;
mod staging;
mod usd;

use std::path::Path;

use crate::base::error::{Error, Result, nearest};
use crate::base::job::Job;
use crate::scene::Scene;
use catalog::Catalog;
use prepare::layout::{Layout, Splitting};

/// The program that an export is made for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Consumer {
    /// Plain nodes, and a sun in Blender's units.
    Blender,
    /// Plain nodes, and the placements as CSV.
    Godot,
    /// Plain nodes, with levels of detail as `Name_LOD0`, `Name_LOD1`, …
    Unity,
    /// Plain nodes, and the placements as CSV.
    Unreal,
    /// GPU instancing in spatial cells, for three.js, Babylon.js and Cesium.
    Web,
}

/// How to export. The default keeps every triangle and suits any reader.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ExportSettings {
    /// The program that will read a glTF file.
    pub target: Option<Consumer>,
    /// The most triangles that one plant may have. Two is the least that can be met.
    pub max_triangles: Option<u32>,
    /// How many coarser levels of detail follow each plant. The last is a billboard.
    pub lods: u8,
}

impl ExportSettings {
    /// Whether plants are to be reduced, or given levels of detail.
    fn reduces(&self) -> bool {
        self.max_triangles.is_some() || self.lods > 0
    }
}

/// The kinds of file that can be written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Glb,
    Gltf,
    Obj,
    Usda,
    Csv,
}

impl Format {
    const EXTENSIONS: [(&str, Format); 5] = [
        ("glb", Format::Glb),
        ("gltf", Format::Gltf),
        ("obj", Format::Obj),
        ("usda", Format::Usda),
        ("csv", Format::Csv),
    ];

    /// The format that a file's name asks for.
    pub fn of(path: &Path) -> Result<Format> {
        let extension = path.extension().unwrap_or_default();
        let extension = extension.to_string_lossy().to_lowercase();
        let known = Format::EXTENSIONS;
        if let Some(&(_, format)) = known.iter().find(|(name, _)| *name == extension) {
            return Ok(format);
        }
        let hint = match nearest(&extension, known.map(|(name, _)| name)) {
            Some(name) => format!("did you mean .{name}?"),
            None => "end the name with .glb, .gltf, .obj, .usda or .csv".into(),
        };
        Err(Error::new(format!(
            "cannot tell which format {} should have",
            path.display()
        ))
        .hint(hint))
    }
}

/// Writes `scene` in the format that the extension of `path` names: `.glb`, `.gltf`, `.obj`,
/// `.usda` or `.csv`. Textures and other parts that a format keeps apart go beside it. A
/// `.csv` needs a scene from [`Model::scene_with_rows`](crate::Model::scene_with_rows).
pub fn export(
    scene: &Scene,
    path: impl AsRef<Path>,
    settings: &ExportSettings,
    job: &Job,
) -> Result<()> {
    let path = path.as_ref();
    let (write, splitting): (fn(Catalog, &Path) -> Result<()>, _) = match Format::of(path)? {
        Format::Csv => return csv::write(scene, path, job),
        Format::Glb | Format::Gltf => (gltf::write, Splitting::Flat),
        Format::Obj => (obj::write, Splitting::Flat),
        Format::Usda => (usd::write, Splitting::Nested),
    };
    // Plants must stay whole to be reduced.
    let splitting = if settings.reduces() {
        Splitting::Never
    } else {
        splitting
    };
    let layout = Layout::of(scene, splitting, job)?;
    write(Catalog::new(scene, &layout, settings, job), path)
}
