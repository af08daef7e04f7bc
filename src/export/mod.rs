//! Exports a `Scene` as glTF, OBJ, USD or CSV.
//!
//! `prepare::layout` decides which geometry is baked into one mesh and which is instanced.
//! `catalog` caches the meshes that the copies need, baked at full detail or reduced to levels of
//! detail. Each format then writes them in its own way.

mod appearance;
mod cameras_and_lights;
mod catalog;
mod csv;
mod disk_space;
mod gltf;
mod lod;
mod names;
mod obj;
mod output_set;
mod prepare;
mod usd;

use std::path::Path;

use crate::base::error::{Error, Result, nearest};
use crate::base::job::Job;
use crate::scene::Scene;
use catalog::Catalog;
use prepare::layout::{ExportLayout, Splitting};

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

/// How to export. The default keeps every triangle and suits any importer.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ExportSettings {
    /// The program that will read a glTF file.
    pub target: Option<Consumer>,
    /// The maximum number of triangles in one plant. The lowest budget that can be met is two.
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
pub(crate) enum ExportFormat {
    Glb,
    Gltf,
    Obj,
    Usda,
    Csv,
}

impl ExportFormat {
    const EXTENSIONS: [(&str, ExportFormat); 5] = [
        ("glb", ExportFormat::Glb),
        ("gltf", ExportFormat::Gltf),
        ("obj", ExportFormat::Obj),
        ("usda", ExportFormat::Usda),
        ("csv", ExportFormat::Csv),
    ];

    /// The format that a file's extension selects.
    pub fn of(path: &Path) -> Result<ExportFormat> {
        let extension = path.extension().unwrap_or_default();
        let extension = extension.to_string_lossy().to_lowercase();
        let known = ExportFormat::EXTENSIONS;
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
    let (write, splitting): (fn(Catalog, &Path) -> Result<()>, _) = match ExportFormat::of(path)? {
        ExportFormat::Csv => return csv::write(scene, path, job),
        ExportFormat::Glb | ExportFormat::Gltf => (gltf::write, Splitting::Flat),
        ExportFormat::Obj => (obj::write, Splitting::Flat),
        ExportFormat::Usda => (usd::write, Splitting::Nested),
    };
    // Plants must stay whole to be reduced.
    let splitting = if settings.reduces() {
        Splitting::Never
    } else {
        splitting
    };
    let layout = ExportLayout::of(scene, splitting, job)?;
    write(Catalog::new(scene, &layout, settings, job), path)
}
