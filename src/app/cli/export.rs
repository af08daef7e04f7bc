//! `boscage export`.

use std::path::PathBuf;

use clap::{Args, ValueEnum, value_parser};

use super::console::Console;
use super::scene_args::SceneArgs;
use super::usage_error;
use crate::base::error::Result;
use crate::base::output;
use crate::export::{Consumer, ExportFormat, ExportSettings, export};

/// Writes a scene as instanced glTF, OBJ or USD, or its placements as CSV
#[derive(Args)]
#[command(after_help = "Examples:\n  boscage export scene.rgg -o scene.glb\n  \
    boscage export -e 'Oak(60)' -o oak.glb --target unity --max-triangles 8000 --lods 3\n  \
    boscage export scene.rgg -o leaves.csv --rows Blade")]
pub(super) struct ExportArgs {
    #[command(flatten)]
    scene: SceneArgs,
    /// A .glb, .gltf, .obj, .usda or .csv file
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// The program that will read the file
    #[arg(long)]
    target: Option<ExportTarget>,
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

pub(super) fn execute(args: &ExportArgs, console: &mut Console) -> Result<()> {
    let format = ExportFormat::of(&args.output).unwrap_or_else(|error| usage_error(error));
    if args.rows.is_some() && format != ExportFormat::Csv {
        usage_error("--rows applies only to a .csv file");
    }
    let reduces = args.max_triangles.is_some() || args.lods > 0;
    if reduces && format == ExportFormat::Csv {
        usage_error("a .csv file has no triangles, so --max-triangles and --lods do not apply");
    }
    if args.target.is_some() && format == ExportFormat::Csv {
        usage_error("a .csv file is the same for every program, so --target does not apply");
    }
    let (model, job) = args.scene.compile(console)?;
    output::check_writable(&args.output)?;
    let scene = match format {
        ExportFormat::Csv => model.scene_with_rows(args.rows.as_deref(), &job)?,
        _ => model.scene(&job)?,
    };
    job.inputs.check_not_input(&args.output)?;
    let settings = ExportSettings {
        target: args.target.map(Consumer::from),
        max_triangles: args.max_triangles,
        lods: args.lods,
    };
    export(&scene, &args.output, &settings, &job)?;
    console.note(&format!("wrote {}", args.output.display()));
    Ok(())
}

/// Mirrors [`Consumer`], to keep clap out of the library's interface.
#[derive(Clone, Copy, ValueEnum)]
enum ExportTarget {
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

impl From<ExportTarget> for Consumer {
    fn from(target: ExportTarget) -> Consumer {
        match target {
            ExportTarget::Blender => Consumer::Blender,
            ExportTarget::Godot => Consumer::Godot,
            ExportTarget::Unity => Consumer::Unity,
            ExportTarget::Unreal => Consumer::Unreal,
            ExportTarget::Web => Consumer::Web,
        }
    }
}
