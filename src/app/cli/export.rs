//! `boscage export`.

use std::path::PathBuf;

use clap::{Args, ValueEnum, value_parser};

use super::console::Console;
use super::scene_flags::SceneFlags;
use super::wrong_usage;
use crate::base::error::Result;
use crate::base::output;
use crate::export::{Consumer, ExportSettings, Format, export};

/// Writes a scene as instanced glTF, OBJ or USD, or its placements as CSV
#[derive(Args)]
#[command(after_help = "Examples:\n  boscage export scene.rgg -o scene.glb\n  \
    boscage export -e 'Oak(60)' -o oak.glb --target unity --max-triangles 8000 --lods 3\n  \
    boscage export scene.rgg -o leaves.csv --rows Blade")]
pub(super) struct Flags {
    #[command(flatten)]
    scene: SceneFlags,
    /// A .glb, .gltf, .obj, .usda or .csv file
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// The program that will read the file
    #[arg(long)]
    target: Option<Target>,
    /// The most triangles that one plant may have
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(2..))]
    max_triangles: Option<u32>,
    /// Adds this many coarser levels of detail, the last of them a billboard
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = value_parser!(u8).range(0..=8))]
    lods: u8,
    /// In a CSV file, lists every node of this type and not the copies of each Arrange
    #[arg(long, value_name = "TYPE")]
    rows: Option<String>,
}

pub(super) fn execute(flags: &Flags, console: &mut Console) -> Result<()> {
    let format = Format::of(&flags.output).unwrap_or_else(|error| wrong_usage(error));
    if flags.rows.is_some() && format != Format::Csv {
        wrong_usage("--rows applies only to a .csv file");
    }
    let reduces = flags.max_triangles.is_some() || flags.lods > 0;
    if reduces && format == Format::Csv {
        wrong_usage("a .csv file has no triangles, so --max-triangles and --lods do not apply");
    }
    if flags.target.is_some() && format == Format::Csv {
        wrong_usage("a .csv file is the same for every program, so --target does not apply");
    }
    let (model, job) = flags.scene.compile(console)?;
    output::check(&flags.output)?;
    let scene = match format {
        Format::Csv => model.scene_with_rows(flags.rows.as_deref(), &job)?,
        _ => model.scene(&job)?,
    };
    job.inputs.spare(&flags.output)?;
    let settings = ExportSettings {
        target: flags.target.map(Consumer::from),
        max_triangles: flags.max_triangles,
        lods: flags.lods,
    };
    export(&scene, &flags.output, &settings, &job)?;
    console.note(&format!("wrote {}", flags.output.display()));
    Ok(())
}

/// Mirrors [`Consumer`], to keep clap out of the library's interface.
#[derive(Clone, Copy, ValueEnum)]
enum Target {
    /// Plain nodes, and a sun in Blender's units
    Blender,
    /// Plain nodes, and the placements as CSV
    Godot,
    /// Plain nodes, with levels of detail as Name_LOD0, Name_LOD1, …
    Unity,
    /// Plain nodes, and the placements as CSV
    Unreal,
    /// GPU instancing in spatial cells, for three.js, Babylon.js and Cesium
    Web,
}

impl From<Target> for Consumer {
    fn from(target: Target) -> Consumer {
        match target {
            Target::Blender => Consumer::Blender,
            Target::Godot => Consumer::Godot,
            Target::Unity => Consumer::Unity,
            Target::Unreal => Consumer::Unreal,
            Target::Web => Consumer::Web,
        }
    }
}
