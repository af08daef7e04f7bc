//! Wavefront OBJ with its MTL and textures. It has no instances, so every copy is written out.

use std::io::Write;
use std::path::Path;

use glam::Vec3;
use obj_exporter::{ObjSet, Object, Primitive, TVertex, Vertex};

use super::appearance::{Appearance, Appearances, Tinting};
use super::catalog::{Catalog, too_far};
use super::prepare::geometry::Geometry;

use super::bundle::{Bundle, Written};
use super::names::Namer;
use super::prepare::images;
use super::prepare::pose::y_up;
use super::room::{check_disk, count, size};
use crate::base::error::{Diagnostic, Error, Result};
use crate::base::job::Job;

/// Vertices or triangles that are handed to the exporter at once.
const BATCH: usize = 1 << 14;
/// Readers count indices in 32 signed bits.
const MOST_VERTICES: f64 = i32::MAX as f64;
/// A larger file than this is all but certainly a mistake, whatever the disk holds.
const MOST_BYTES: f64 = 20e9;
const COMFORTABLE_BYTES: f64 = 1e9;

pub(super) fn write(catalog: Catalog, path: &Path) -> Result<()> {
    let Catalog {
        scene,
        settings,
        job,
        ..
    } = catalog;
    let triangles = foresee(&catalog, path)?;
    let mut bundle = Bundle::new(path, job);
    let mut writer = Writer {
        catalog,
        appearances: Appearances::new(scene, Tinting::Baked, job),
        library: bundle.companion(".mtl"),
        triangles,
    };
    bundle.add_main(|out| writer.write_level(0, out))?;
    for level in 1..=usize::from(settings.lods) {
        let name = bundle.companion(&format!("_LOD{level}.obj"));
        bundle.add(&name, |out| writer.write_level(level, out))?;
    }
    let files = images::write_beside(&writer.appearances.images, &mut bundle)?;
    bundle.add(&writer.library, |out| {
        let mut materials = writer.appearances.list.iter();
        materials.try_for_each(|material| write_material(material, &files, out))
    })?;
    bundle.commit()
}

/// Refuses, before anything is baked, what cannot fit. Gives the number of triangles.
fn foresee(catalog: &Catalog, path: &Path) -> Result<f64> {
    let bulk = catalog.bulk(catalog.layout.copies());
    let digits = bulk.vertices.max(1.0).log10().floor() + 1.0;
    let levels = if catalog.settings.lods > 0 { 1.5 } else { 1.0 };
    let bytes = levels * (85.0 * bulk.vertices + (11.0 + 9.0 * digits) * bulk.triangles);
    let remedy = format!(
        "OBJ has no instances, so all {} triangles are written out; export .glb or .usda, or use --max-triangles",
        count(bulk.triangles)
    );
    let forecast = format!("{} would take about {}", path.display(), size(bytes));
    if bulk.vertices > MOST_VERTICES || bytes > MOST_BYTES {
        let most = size(MOST_BYTES);
        return Err(
            Error::new(format!("{forecast}, but an OBJ is kept under {most}")).hint(remedy),
        );
    }
    check_disk(path, bytes, &remedy)?;
    catalog.check_limits()?;
    if bytes > COMFORTABLE_BYTES {
        catalog.job.warn(Diagnostic::new(forecast).hint(remedy));
    }
    Ok(bulk.triangles)
}

struct Writer<'a> {
    catalog: Catalog<'a>,
    appearances: Appearances<'a>,
    /// The name of the MTL file.
    library: String,
    triangles: f64,
}

impl Writer<'_> {
    fn write_level(&mut self, level: usize, out: &mut dyn Write) -> Written {
        let (scene, layout, job) = (self.catalog.scene, self.catalog.layout, self.catalog.job);
        writeln!(out, "# Boscage {}: metres, y up", env!("CARGO_PKG_VERSION"))?;
        if let Some(origin) = &scene.map_origin {
            writeln!(
                out,
                "# map origin {} {}",
                origin.position.x, origin.position.y
            )?;
        }
        writeln!(out, "mtllib {}", self.library)?;
        let mut namer = Namer::default();
        let (mut vertices, mut triangles) = (0, 0);
        let total = self.triangles as u64;
        for copy in layout.flatten() {
            let asset = self.catalog.asset(copy.what, copy.paint)?;
            let level = level.min(asset.levels.len() - 1);
            let materials = self.appearances.of_level(&asset, level, copy.paint)?;
            writeln!(
                out,
                "o {}{}",
                namer.unique(&asset.species),
                asset.suffix(level)
            )?;
            for (part, material) in asset.levels[level].iter().zip(materials) {
                job.reserve(part.geometry.own_bytes())?;
                let geometry = part.geometry.clone().transformed(&copy.transform);
                if !geometry.is_finite() {
                    return Err(too_far(&asset.species).into());
                }
                writeln!(out, "usemtl {}", self.appearances.list[material].name)?;
                write_geometry(&geometry, vertices, out, job)?;
                vertices += geometry.positions.len();
                triangles += geometry.triangles.len() as u64;
            }
            job.progress("writing triangles", triangles.min(total), total);
        }
        job.progress("writing triangles", total, total);
        Ok(())
    }
}

/// Writes a part whose first vertex follows `earlier` others.
fn write_geometry(geometry: &Geometry, earlier: usize, out: &mut dyn Write, job: &Job) -> Written {
    let vertex = |&vector: &Vec3| {
        let [x, y, z] = y_up(vector).as_dvec3().to_array();
        Vertex { x, y, z }
    };
    for start in (0..geometry.positions.len()).step_by(BATCH) {
        job.checkpoint()?;
        let range = start..geometry.positions.len().min(start + BATCH);
        let uvs = geometry.uvs[range.clone()].iter().map(|uv| uv.as_dvec2());
        let object = Object {
            vertices: geometry.positions[range.clone()]
                .iter()
                .map(vertex)
                .collect(),
            normals: geometry.normals[range].iter().map(vertex).collect(),
            tex_vertices: uvs
                .map(|uv| TVertex {
                    u: uv.x,
                    v: uv.y,
                    w: 0.0,
                })
                .collect(),
            ..nameless()
        };
        write_batch(object, out)?;
    }
    for triangles in geometry.triangles.chunks(BATCH) {
        job.checkpoint()?;
        let face = |triangle: &[u32; 3]| {
            let [a, b, c] = triangle
                .map(|index| earlier + index as usize)
                .map(|at| (at, Some(at), Some(at)));
            obj_exporter::Shape {
                primitive: Primitive::Triangle(a, b, c),
                groups: Vec::new(),
                smoothing_groups: Vec::new(),
            }
        };
        let faces = obj_exporter::Geometry {
            material_name: None,
            shapes: triangles.iter().map(face).collect(),
        };
        write_batch(
            Object {
                geometry: vec![faces],
                ..nameless()
            },
            out,
        )?;
    }
    Ok(())
}

fn nameless() -> Object {
    Object {
        name: String::new(),
        vertices: Vec::new(),
        tex_vertices: Vec::new(),
        normals: Vec::new(),
        geometry: Vec::new(),
    }
}

/// The exporter opens a new object for each batch. That line is left out, so a plant stays whole.
fn write_batch(object: Object, out: &mut dyn Write) -> Written {
    let set = ObjSet {
        material_library: None,
        objects: vec![object],
    };
    let mut text = Vec::new();
    obj_exporter::export(&set, &mut text)?;
    Ok(out.write_all(text.strip_prefix(b"o \n").unwrap_or(&text))?)
}

fn write_material(material: &Appearance, files: &[String], out: &mut dyn Write) -> Written {
    let rgb = |color: Vec3| format!("{:.6} {:.6} {:.6}", color.x, color.y, color.z);
    writeln!(out, "newmtl {}", material.name)?;
    writeln!(out, "Kd {}", rgb(material.color))?;
    writeln!(out, "Ks {}", rgb(Vec3::splat(material.specular)))?;
    writeln!(out, "Ke {}", rgb(material.emission))?;
    // Blender reads the exponent back as this roughness.
    writeln!(out, "Ns {:.3}", 1000.0 * (1.0 - material.roughness).powi(2))?;
    writeln!(out, "d {:.6}", material.opacity)?;
    writeln!(out, "illum 2")?;
    if let Some(image) = material.image {
        writeln!(out, "map_Kd {}", files[image])?;
        if material.cutoff.is_some() {
            writeln!(out, "map_d {}", files[image])?;
        }
    }
    if let Some(image) = material.normal_map {
        // Blender takes a normal map from the first, and other readers from the second.
        writeln!(out, "map_Bump -bm 1 {}", files[image])?;
        writeln!(out, "norm {}", files[image])?;
    }
    Ok(writeln!(out)?)
}
