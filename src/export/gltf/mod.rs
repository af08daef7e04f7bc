//! glTF 2.0, as one `.glb` or as a `.gltf` with its buffer and images beside it.

mod buffer;
mod materials;
mod meshes;
mod nodes;
mod stage;

use std::io::Write;
use std::path::Path;

use serde_json::json;

use super::appearance::{Appearances, Tinting};
use super::catalog::Catalog;
use super::csv::Table;

use super::bundle::{Bundle, Written};
use super::prepare::images;
use super::prepare::pose::Pose;
use super::room::{check_disk, count, size};
use super::staging::Staging;
use super::{Consumer, Format};
use crate::base::error::{Diagnostic, Error, Result};
use crate::base::job::Job;
use crate::base::limits::Limit;

use buffer::{Document, from_json};
use meshes::{Look, Looks, Workshop};

/// A GLB states its length in 32 bits, and no reader takes a longer buffer from a `.gltf` either.
const MOST_BYTES: f64 = u32::MAX as f64;
/// Importers make an object of each node, and take minutes over more than this.
const COMFORTABLE_NODES: f64 = 50_000.0;
const COMFORTABLE_BYTES: f64 = 500e6;

pub(super) fn write(catalog: Catalog, path: &Path) -> Result<()> {
    let Catalog {
        scene,
        layout,
        settings,
        job,
        ..
    } = catalog;
    let remedy = foresee(&catalog, path)?;
    let mut workshop = Workshop {
        catalog,
        appearances: Appearances::new(scene, Tinting::Reader, job),
        document: Document::default(),
    };
    let mut looks = Looks::default();
    for (index, copy) in layout.flatten().enumerate() {
        if index % (1 << 14) == 0 {
            job.checkpoint()?;
        }
        looks.add(&copy, &mut workshop)?;
    }
    let Workshop {
        catalog,
        appearances,
        mut document,
    } = workshop;
    add_scenes(&mut looks.list, &catalog, &mut document)?;

    let known = document.binary_length as f64 + appearances.image_bytes();
    check_size(path, known, &remedy)?;
    let mut bundle = Bundle::new(path, job);
    if matches!(settings.target, Some(Consumer::Godot | Consumer::Unreal)) {
        let name = bundle.companion("_placements.csv");
        bundle.add(&name, |out| write_placements(&looks.list, out, job))?;
    }
    if Format::of(path)? == Format::Glb {
        materials::add(&appearances, None, &mut document)?;
        let json = document.json(None)?;
        check_size(path, document.glb_length(&json) as f64, &remedy)?;
        return bundle.finish(|out| document.write_glb(&json, out, job));
    }
    let files = images::write_beside(&appearances.images, &mut bundle)?;
    materials::add(&appearances, Some(&files), &mut document)?;
    let buffer = bundle.companion(".bin");
    if document.binary_length > 0 {
        bundle.add(&buffer, |out| document.write_binary(out, job))?;
    }
    let json = document.json(Some(buffer))?;
    bundle.finish(|out| json.write(out, job))
}

/// Refuses, before anything is baked, what cannot fit. Gives the way to make the file smaller.
fn foresee(catalog: &Catalog, path: &Path) -> Result<String> {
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
    let placing = if instanced {
        32.0 * copies
    } else {
        170.0 * nodes
    };
    let bulk = catalog.stored_bulk();
    let meshes = 32.0 * bulk.vertices + 12.0 * bulk.triangles;
    let remedy = if meshes > placing {
        let triangles = count(bulk.triangles);
        format!(
            "its meshes have {triangles} triangles; export .usda, which shares their parts, or use --max-triangles"
        )
    } else if instanced || 32.0 * copies > MOST_BYTES {
        format!(
            "it has {} copies; export .usda, whose instances nest",
            count(copies)
        )
    } else {
        format!(
            "it has {} copies; export .usda, or use --target web",
            count(copies)
        )
    };
    check_size(path, meshes + placing, &remedy)?;
    catalog.check_limits()?;
    catalog.job.limits.check(Limit::Placements, copies as u64)?;
    // The poses are gathered in lists that grow by doubling.
    let poses = 2.0 * copies * size_of::<Pose>() as f64;
    catalog.job.reserve((poses + placing) as u64)?;
    if meshes > COMFORTABLE_BYTES {
        let message = format!(
            "{} will take about {}",
            path.display(),
            size(meshes + placing)
        );
        catalog.job.warn(Diagnostic::new(message).hint(&remedy));
    }
    if !instanced && nodes > COMFORTABLE_NODES {
        let message = format!("{} nodes will be slow to import", count(nodes));
        let hint = "export .usda for Blender, .csv for a game engine's own instancing, or use --target web for a browser";
        catalog.job.warn(Diagnostic::new(message).hint(hint));
    }
    Ok(remedy)
}

fn check_size(path: &Path, bytes: f64, remedy: &str) -> Result<()> {
    if bytes > MOST_BYTES {
        let (path, size) = (path.display(), size(bytes));
        let message = format!("{path} would take about {size}, but glTF holds under 4 GiB");
        return Err(Error::new(message).hint(remedy));
    }
    check_disk(path, bytes, remedy)
}

fn add_scenes(looks: &mut [Look], catalog: &Catalog, document: &mut Document) -> Result<()> {
    let target = catalog.settings.target;
    let mut top = nodes::add(looks, target, document, catalog.job)?;
    top.extend(stage::add(&Staging::of(catalog.scene)?, target, document)?);
    let mut scene = json!({"name": "Scene", "nodes": top});
    if let Some(origin) = &catalog.scene.map_origin {
        scene["extras"] = stage::map_extras(origin);
    }
    document.root.scene = Some(document.root.push(from_json(&scene)?));
    if !nodes::nests_levels(target) {
        let spare = nodes::add_spare_levels(looks, document)?;
        if !spare.is_empty() {
            let scene = json!({"name": "Levels of detail", "nodes": spare});
            document.root.scenes.push(from_json(&scene)?);
        }
    }
    document.root.asset.generator = Some(format!("Boscage {}", env!("CARGO_PKG_VERSION")));
    Ok(())
}

/// Each copy's mesh and pose in the glTF's own frame, for an engine's own instancing.
fn write_placements(looks: &[Look], out: &mut dyn Write, job: &Job) -> Written {
    let mut table = Table::new(out);
    let header = [
        "mesh", "x", "y", "z", "qx", "qy", "qz", "qw", "sx", "sy", "sz",
    ];
    table.writer.write_record(header)?;
    for look in looks {
        if !look.sheared.is_empty() {
            let message = format!(
                "the table of placements leaves out sheared copies of {}",
                look.asset.species
            );
            job.warn(
                Diagnostic::new(message)
                    .hint("they are nodes in the glTF; scale plants before turning them"),
            );
        }
        for pose in &look.poses {
            job.checkpoint()?;
            table.text(&look.name)?;
            table.floats(&pose.translation.to_array())?;
            table.floats(&pose.rotation.to_array())?;
            table.floats(&pose.scale.to_array())?;
            table.end_row()?;
        }
    }
    Ok(table.writer.flush()?)
}
