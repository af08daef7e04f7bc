//! Wavefront OBJ export, with its MTL and textures. OBJ has no instancing, so every copy is written
//! out.

use std::io::Write;
use std::path::Path;

use glam::Vec3;
use obj_exporter::{ObjSet, Object, Primitive, TVertex, Vertex};

use super::appearance::{Appearance, Appearances, Tinting};
use super::catalog::{Catalog, overflow_error};
use super::prepare::geometry::Geometry;

use super::disk_space::{check_disk, format_count, format_size};
use super::names::Namer;
use super::output_set::{OutputSet, WriteResult};
use super::prepare::images;
use super::prepare::pose::y_up;
use crate::base::error::{Diagnostic, Error, Result};
use crate::base::job::Job;

/// How many vertices or triangles are passed to `obj_exporter` at once.
const BATCH: usize = 1 << 14;
/// Importers store indices as signed 32-bit integers.
const MAX_VERTICES: f64 = i32::MAX as f64;
/// A larger file than this is all but certainly a mistake, whatever the disk holds.
const MAX_BYTES: f64 = 20e9;
const WARNING_BYTES: f64 = 1e9;

pub(super) fn write(catalog: Catalog, path: &Path) -> Result<()> {
    let Catalog {
        scene,
        settings,
        job,
        ..
    } = catalog;
    let triangles = preflight(&catalog, path)?;
    let mut outputs = OutputSet::new(path, job);
    let mut writer = ObjWriter {
        catalog,
        appearances: Appearances::new(scene, Tinting::Baked, job),
        mtl_name: outputs.sidecar_name(".mtl"),
        triangles,
    };
    outputs.add_main(|out| writer.write_level(0, out))?;
    for level in 1..=usize::from(settings.lods) {
        let name = outputs.sidecar_name(&format!("_LOD{level}.obj"));
        outputs.add(&name, |out| writer.write_level(level, out))?;
    }
    let files = images::write_sidecars(&writer.appearances.images, &mut outputs)?;
    outputs.add(&writer.mtl_name, |out| {
        let mut materials = writer.appearances.list.iter();
        materials.try_for_each(|material| write_material(material, &files, out))
    })?;
    outputs.commit()
}

/// Checks the estimated size against the limits before anything is baked. Returns the number of
/// triangles.
fn preflight(catalog: &Catalog, path: &Path) -> Result<f64> {
    let mesh_size = catalog.mesh_size(catalog.layout.copies());
    let digits = mesh_size.vertices.max(1.0).log10().floor() + 1.0;
    let levels = if catalog.settings.lods > 0 { 1.5 } else { 1.0 };
    let bytes = levels * (85.0 * mesh_size.vertices + (11.0 + 9.0 * digits) * mesh_size.triangles);
    let remedy = format!(
        "OBJ has no instances, so all {} triangles are written out; export .glb or .usda, or use --max-triangles",
        format_count(mesh_size.triangles)
    );
    let forecast = format!("{} would take about {}", path.display(), format_size(bytes));
    if mesh_size.vertices > MAX_VERTICES || bytes > MAX_BYTES {
        let limit = format_size(MAX_BYTES);
        return Err(
            Error::new(format!("{forecast}, but an OBJ is kept under {limit}")).hint(remedy),
        );
    }
    check_disk(path, bytes, &remedy)?;
    catalog.check_limits()?;
    if bytes > WARNING_BYTES {
        catalog.job.warn(Diagnostic::new(forecast).hint(remedy));
    }
    Ok(mesh_size.triangles)
}

struct ObjWriter<'a> {
    catalog: Catalog<'a>,
    appearances: Appearances<'a>,
    mtl_name: String,
    /// The estimated number of triangles, for progress reports.
    triangles: f64,
}

impl ObjWriter<'_> {
    fn write_level(&mut self, level: usize, out: &mut dyn Write) -> WriteResult {
        let (scene, layout, job) = (self.catalog.scene, self.catalog.layout, self.catalog.job);
        writeln!(out, "# Boscage {}: metres, y up", env!("CARGO_PKG_VERSION"))?;
        if let Some(origin) = &scene.map_origin {
            writeln!(
                out,
                "# map origin {} {}",
                origin.position.x, origin.position.y
            )?;
        }
        writeln!(out, "mtllib {}", self.mtl_name)?;
        let mut namer = Namer::default();
        let (mut vertices, mut triangles) = (0, 0);
        let total = self.triangles as u64;
        for copy in layout.flatten() {
            let asset = self.catalog.asset(copy.item, copy.paint)?;
            let level = level.min(asset.levels.len() - 1);
            let materials = self.appearances.of_level(&asset, level, copy.paint)?;
            writeln!(
                out,
                "o {}{}",
                namer.unique(&asset.species),
                asset.lod_suffix(level)
            )?;
            for (submesh, material) in asset.levels[level].iter().zip(materials) {
                job.reserve(submesh.geometry.size_in_bytes())?;
                let geometry = submesh.geometry.clone().transformed(&copy.transform);
                if !geometry.is_finite() {
                    return Err(overflow_error(&asset.species).into());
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

/// Writes a submesh whose first vertex has the index `base_vertex` in the file.
fn write_geometry(
    geometry: &Geometry,
    base_vertex: usize,
    out: &mut dyn Write,
    job: &Job,
) -> WriteResult {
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
            ..empty_object()
        };
        write_batch(object, out)?;
    }
    for triangles in geometry.triangles.chunks(BATCH) {
        job.checkpoint()?;
        let face = |triangle: &[u32; 3]| {
            let [a, b, c] = triangle
                .map(|index| base_vertex + index as usize)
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
                ..empty_object()
            },
            out,
        )?;
    }
    Ok(())
}

fn empty_object() -> Object {
    Object {
        name: String::new(),
        vertices: Vec::new(),
        tex_vertices: Vec::new(),
        normals: Vec::new(),
        geometry: Vec::new(),
    }
}

/// Writes a batch without the `o` line that `obj_exporter` adds, so that a plant stays one object.
fn write_batch(object: Object, out: &mut dyn Write) -> WriteResult {
    let set = ObjSet {
        material_library: None,
        objects: vec![object],
    };
    let mut text = Vec::new();
    obj_exporter::export(&set, &mut text)?;
    Ok(out.write_all(text.strip_prefix(b"o \n").unwrap_or(&text))?)
}

fn write_material(material: &Appearance, files: &[String], out: &mut dyn Write) -> WriteResult {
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
        if material.alpha_cutoff.is_some() {
            writeln!(out, "map_d {}", files[image])?;
        }
    }
    if let Some(image) = material.normal_map {
        // Blender takes a normal map from `map_Bump`, and other importers from `norm`.
        writeln!(out, "map_Bump -bm 1 {}", files[image])?;
        writeln!(out, "norm {}", files[image])?;
    }
    Ok(writeln!(out)?)
}
