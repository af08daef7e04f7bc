//! The Wavefront OBJ importer, with the colours and textures of the MTL material library.

use std::cell::RefCell;
use std::path::Path;

use glam::{DAffine3, Vec3};
use rustc_hash::FxHashSet;

use super::{
    MeshInstance, decode_image, resolve_path, store_checked, warn_of_missing, warn_of_vertex_colors,
};
use crate::base::error::{Error, Result};
use crate::nodes::Stage;
use crate::nodes::framework::texture;
use crate::scene::{Material, Mesh, Paint};

pub(super) fn read(name: &str, bytes: &[u8], stage: &mut dyn Stage) -> Result<Vec<MeshInstance>> {
    let library_error = RefCell::new(None);
    let library = |path: &Path| {
        let bytes = stage
            .files()
            .read(&resolve_path(name, &path.to_string_lossy()), stage.job())
            .map_err(|cause| {
                library_error.replace(Some(cause));
                tobj::LoadError::OpenFileFailed
            })?;
        tobj::load_mtl_buf(&mut expand_colors(&text(&bytes)).as_bytes())
    };
    let source = text(bytes);
    check_indices(&source)?;
    let loaded = tobj::load_obj_buf(&mut source.as_bytes(), &tobj::GPU_LOAD_OPTIONS, library);
    let (models, materials) = loaded.map_err(|cause| damaged(cause.to_string()))?;
    if let Ok(materials) = &materials
        && let Some(missing) = undefined_material(&source, materials)
    {
        let cause = Error::new("no material library defines it");
        warn_of_missing(name, &format!("its material {missing}"), &cause, stage);
    }
    let materials = materials.unwrap_or_else(|cause| {
        let cause = library_error
            .take()
            .unwrap_or_else(|| Error::new(cause.to_string()));
        warn_of_missing(name, "its materials", &cause, stage);
        Vec::new()
    });
    let mut paints = vec![None; materials.len()];
    let mut instances = Vec::new();
    for tobj::Model { mesh, .. } in models {
        if !mesh.vertex_color.is_empty() {
            warn_of_vertex_colors(name, stage);
        }
        let paint = match mesh.material_id.filter(|&id| id < materials.len()) {
            Some(id) => *paints[id].get_or_insert_with(|| paint(name, &materials[id], stage)),
            None => Paint::INHERIT,
        };
        let mesh = Mesh {
            positions: vectors(&mesh.positions),
            normals: vectors(&mesh.normals),
            uvs: vectors(&mesh.texcoords),
            triangles: mesh.indices.as_chunks().0.to_vec(),
            ..Mesh::default()
        };
        let transform = DAffine3::IDENTITY;
        instances.extend(store_checked(mesh, stage)?.map(|shape| MeshInstance {
            shape,
            transform,
            paint,
        }));
    }
    Ok(instances)
}

fn damaged(message: String) -> Error {
    Error::new(message).hint("export it again as OBJ or GLB")
}

/// Rejects a vertex index that lies before the file's start or far past its end. `tobj` would
/// overflow on such an index before reaching its own check.
fn check_indices(source: &str) -> Result<()> {
    const KINDS: [&str; 3] = ["v", "vt", "vn"];
    let mut counts = [0_i64; 3];
    for line in source.lines() {
        let mut words = line.split_whitespace();
        let statement = words.next().unwrap_or_default();
        if let Some(kind) = KINDS.iter().position(|&kind| kind == statement) {
            counts[kind] += 1;
        }
        let is_out_of_range = |corner: &&str| {
            corner.split('/').zip(counts).any(|(index, count)| {
                let possible = -count..=source.len() as i64;
                index.parse().is_ok_and(|index| !possible.contains(&index))
            })
        };
        if matches!(statement, "f" | "l" | "p")
            && let Some(corner) = words.find(is_out_of_range)
        {
            return Err(damaged(format!(
                "the corner {corner:.60} names what the file lacks"
            )));
        }
    }
    Ok(())
}

fn vectors<const N: usize, V: From<[f32; N]>>(numbers: &[f32]) -> Vec<V> {
    let (chunks, _) = numbers.as_chunks();
    chunks.iter().copied().map(V::from).collect()
}

/// The first material that the file uses and its libraries lack.
fn undefined_material<'a>(source: &'a str, materials: &[tobj::Material]) -> Option<&'a str> {
    /// The material names that Blender writes for faces without a material.
    const NONE: [&str; 2] = ["(null)", "None"];
    let defined: FxHashSet<&str> = materials
        .iter()
        .map(|material| material.name.as_str())
        .collect();
    let statements = source
        .lines()
        .filter_map(|line| line.trim().strip_prefix("usemtl"));
    let mut used = statements.map(str::trim);
    used.find(|name| !defined.contains(name) && !NONE.contains(name))
}

/// Decodes OBJ or MTL text. Comments and names may be in any code page, and lines may have any line
/// ending or be continued with a backslash.
fn text(bytes: &[u8]) -> String {
    let text = crate::base::text::decode_text(bytes).replace("\r\n", "\n");
    text.replace('\r', "\n").replace("\\\n", " ")
}

/// Expands each colour to three numbers, since `tobj` panics on fewer. One number means a grey.
fn expand_colors(library: &str) -> String {
    let expand = |line: &str| match line.split_whitespace().take(4).collect::<Vec<_>>()[..] {
        ["Ka" | "Kd" | "Ks" | "Ke"] => "\n".to_owned(),
        [key @ ("Ka" | "Kd" | "Ks" | "Ke"), grey]
        | [key @ ("Ka" | "Kd" | "Ks" | "Ke"), grey, _] => {
            format!("{key} {grey} {grey} {grey}\n")
        }
        _ => format!("{line}\n"),
    };
    library.lines().map(expand).collect()
}

fn paint(name: &str, source: &tobj::Material, stage: &mut dyn Stage) -> Paint {
    let clamp_color = |color: [f32; 3]| Vec3::from(color).max(Vec3::ZERO).min(Vec3::ONE);
    let texture = source.diffuse_texture.as_deref().and_then(|statement| {
        let file = resolve_path(name, file_of(statement));
        let load =
            |stage: &mut dyn Stage| decode_image(&stage.files().read(&file, stage.job())?, stage);
        texture::get_or_create(&file, stage, load)
            .inspect_err(|cause| warn_of_missing(name, &file, cause, stage))
            .ok()
    });
    // Exporters write an arbitrary diffuse colour beside a texture, and importers ignore it.
    let color = if texture.is_some() {
        [1.0; 3]
    } else {
        source.diffuse.unwrap_or([0.6; 3])
    };
    let material = Material {
        name: source.name.clone(),
        color: clamp_color(color),
        texture,
        // Converts the Phong exponent to a microfacet roughness with a lobe of about the same
        // width.
        roughness: source
            .shininess
            .map_or(0.6, |exponent| (2.0 / (exponent.max(0.0) + 2.0)).powf(0.25)),
        specular: source
            .specular
            .map_or(0.0, |color| clamp_color(color).max_element().min(0.5)),
        transparency: clamp_color([1.0 - source.dissolve.unwrap_or(1.0); 3]),
        ..Material::default()
    };
    Paint::shader(stage.scene().material(material))
}

/// The file name in a texture statement such as `-s 2 2 1 red brick.png`.
fn file_of(statement: &str) -> &str {
    let mut rest = statement.trim();
    let is_option = |word: &str| {
        word.starts_with('-') || word.parse::<f32>().is_ok() || matches!(word, "on" | "off")
    };
    while let Some((_, after)) = rest
        .split_once(' ')
        .filter(|(word, _)| statement.starts_with('-') && is_option(word))
    {
        rest = after.trim_start();
    }
    rest.trim_matches('"')
}
