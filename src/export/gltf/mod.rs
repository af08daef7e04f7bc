//! glTF 2.0 export, as one `.glb` or as a `.gltf` with its buffer and images beside it.

mod buffer;
mod cameras_and_lights;
mod materials;
mod meshes;
mod nodes;

use std::io::Write;
use std::path::Path;

use serde_json::json;

use super::appearance::{Appearances, Tinting};
use super::catalog::Catalog;
use super::csv::CsvWriter;

use super::cameras_and_lights::CamerasAndLights;
use super::disk_space::{check_disk, format_count, format_size};
use super::output_set::{OutputSet, WriteResult};
use super::prepare::images;
use super::prepare::pose::TrsPose;
use super::{Consumer, ExportFormat};
use crate::base::error::{Diagnostic, Error, Result};
use crate::base::job::Job;
use crate::base::limits::Limit;

use buffer::{OutputDocument, from_json};
use meshes::{MeshEncoder, MeshVariant, MeshVariants};

/// A GLB states its length in 32 bits, and no importer takes a longer buffer from a `.gltf` either.
const MAX_BYTES: f64 = u32::MAX as f64;
/// Importers make an object of each node, so a file with more nodes takes minutes to import.
const WARNING_NODES: f64 = 50_000.0;
const WARNING_BYTES: f64 = 500e6;

pub(super) fn write(catalog: Catalog, path: &Path) -> Result<()> {
    let Catalog {
        scene,
        layout,
        settings,
        job,
        ..
    } = catalog;
    let remedy = preflight(&catalog, path)?;
    let mut encoder = MeshEncoder {
        catalog,
        appearances: Appearances::new(scene, Tinting::Importer, job),
        document: OutputDocument::default(),
    };
    let mut variants = MeshVariants::default();
    for (index, copy) in layout.flatten().enumerate() {
        if index % (1 << 14) == 0 {
            job.checkpoint()?;
        }
        variants.add(&copy, &mut encoder)?;
    }
    let MeshEncoder {
        catalog,
        appearances,
        mut document,
    } = encoder;
    add_scenes(&mut variants.list, &catalog, &mut document)?;

    let known = document.binary_length as f64 + appearances.image_bytes();
    check_size(path, known, &remedy)?;
    let mut outputs = OutputSet::new(path, job);
    if matches!(settings.target, Some(Consumer::Godot | Consumer::Unreal)) {
        let name = outputs.sidecar_name("_placements.csv");
        outputs.add(&name, |out| write_placements(&variants.list, out, job))?;
    }
    if ExportFormat::of(path)? == ExportFormat::Glb {
        materials::add(&appearances, None, &mut document)?;
        let json = document.json(None)?;
        check_size(path, document.glb_length(&json) as f64, &remedy)?;
        return outputs.finish(|out| document.write_glb(&json, out, job));
    }
    let files = images::write_sidecars(&appearances.images, &mut outputs)?;
    materials::add(&appearances, Some(&files), &mut document)?;
    let buffer = outputs.sidecar_name(".bin");
    if document.binary_length > 0 {
        outputs.add(&buffer, |out| document.write_binary(out, job))?;
    }
    let json = document.json(Some(buffer))?;
    outputs.finish(|out| json.write(out, job))
}

/// Checks the estimated size against the limits before anything is baked. Returns a hint on how to
/// make the file smaller.
fn preflight(catalog: &Catalog, path: &Path) -> Result<String> {
    let settings = catalog.settings;
    let copies: f64 = catalog.layout.copies().iter().sum();
    let levels = if nodes::nests_levels(settings.target) {
        settings.lods
    } else {
        0
    };
    let nodes = copies
        * if levels > 0 {
            f64::from(levels) + 2.0
        } else {
            1.0
        };
    let instanced = settings.target == Some(Consumer::Web);
    // A GPU instance takes 32 bytes of the buffer, and a node about 170 bytes of JSON.
    let placement_bytes = if instanced {
        32.0 * copies
    } else {
        170.0 * nodes
    };
    let mesh_size = catalog.stored_mesh_size();
    let mesh_bytes = 32.0 * mesh_size.vertices + 12.0 * mesh_size.triangles;
    let remedy = if mesh_bytes > placement_bytes {
        let triangles = format_count(mesh_size.triangles);
        format!(
            "its meshes have {triangles} triangles; export .usda, which shares their parts, or use --max-triangles"
        )
    } else if instanced || 32.0 * copies > MAX_BYTES {
        format!(
            "it has {} copies; export .usda, whose instances nest",
            format_count(copies)
        )
    } else {
        format!(
            "it has {} copies; export .usda, or use --target web",
            format_count(copies)
        )
    };
    check_size(path, mesh_bytes + placement_bytes, &remedy)?;
    catalog.check_limits()?;
    catalog.job.limits.check(Limit::Placements, copies as u64)?;
    // The poses are gathered in lists that grow by doubling.
    let poses = 2.0 * copies * size_of::<TrsPose>() as f64;
    catalog.job.reserve((poses + placement_bytes) as u64)?;
    if mesh_bytes > WARNING_BYTES {
        let message = format!(
            "{} will take about {}",
            path.display(),
            format_size(mesh_bytes + placement_bytes)
        );
        catalog.job.warn(Diagnostic::new(message).hint(&remedy));
    }
    if !instanced && nodes > WARNING_NODES {
        let message = format!("{} nodes will be slow to import", format_count(nodes));
        let hint = "export .usda for Blender, .csv for a game engine's own instancing, or use --target web for a browser";
        catalog.job.warn(Diagnostic::new(message).hint(hint));
    }
    Ok(remedy)
}

fn check_size(path: &Path, bytes: f64, remedy: &str) -> Result<()> {
    if bytes > MAX_BYTES {
        let (path, size) = (path.display(), format_size(bytes));
        let message = format!("{path} would take about {size}, but glTF holds under 4 GiB");
        return Err(Error::new(message).hint(remedy));
    }
    check_disk(path, bytes, remedy)
}

fn add_scenes(
    variants: &mut [MeshVariant],
    catalog: &Catalog,
    document: &mut OutputDocument,
) -> Result<()> {
    let target = catalog.settings.target;
    let mut roots = nodes::add(variants, target, document, catalog.job)?;
    roots.extend(cameras_and_lights::add(
        &CamerasAndLights::of(catalog.scene)?,
        target,
        document,
    )?);
    let mut scene = json!({"name": "Scene", "nodes": roots});
    if let Some(origin) = &catalog.scene.map_origin {
        scene["extras"] = cameras_and_lights::map_extras(origin);
    }
    document.root.scene = Some(document.root.push(from_json(&scene)?));
    if !nodes::nests_levels(target) {
        let lod_nodes = nodes::add_lod_nodes(variants, document)?;
        if !lod_nodes.is_empty() {
            let scene = json!({"name": "Levels of detail", "nodes": lod_nodes});
            document.root.scenes.push(from_json(&scene)?);
        }
    }
    document.root.asset.generator = Some(format!("Boscage {}", env!("CARGO_PKG_VERSION")));
    Ok(())
}

/// Writes each copy's mesh and pose as CSV, in glTF's coordinates, for an engine's own instancing.
fn write_placements(variants: &[MeshVariant], out: &mut dyn Write, job: &Job) -> WriteResult {
    let mut table = CsvWriter::new(out);
    let header = [
        "mesh", "x", "y", "z", "qx", "qy", "qz", "qw", "sx", "sy", "sz",
    ];
    table.writer.write_record(header)?;
    for variant in variants {
        if !variant.sheared.is_empty() {
            let message = format!(
                "the table of placements leaves out sheared copies of {}",
                variant.asset.species
            );
            job.warn(
                Diagnostic::new(message)
                    .hint("they are nodes in the glTF; scale plants before turning them"),
            );
        }
        for pose in &variant.poses {
            job.checkpoint()?;
            table.text(&variant.name)?;
            table.floats(&pose.translation.to_array())?;
            table.floats(&pose.rotation.to_array())?;
            table.floats(&pose.scale.to_array())?;
            table.end_row()?;
        }
    }
    Ok(table.writer.flush()?)
}
