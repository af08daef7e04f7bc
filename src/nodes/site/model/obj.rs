//! The Wavefront OBJ importer.

use std::cell::RefCell;
use std::path::Path;

use earcut::Earcut;
use glam::{DAffine3, DVec3, Vec2, Vec3};
use rustc_hash::FxHashSet;

use super::{
    Look, MeshInstance, mtl, resolve_path, store_checked, warn_of_missing, warn_of_vertex_colors,
};
use crate::base::error::{Error, Result};
use crate::nodes::Stage;
use crate::scene::Mesh;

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
    let (source, origin) = recentred(source);
    let options = tobj::LoadOptions {
        triangulate: false,
        ..tobj::GPU_LOAD_OPTIONS
    };
    let loaded = tobj::load_obj_buf(&mut source.as_bytes(), &options, library);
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
    let mut looks = vec![None; materials.len()];
    let mut instances = Vec::new();
    for tobj::Model { mesh, .. } in models {
        if !mesh.vertex_color.is_empty() {
            warn_of_vertex_colors(name, stage);
        }
        let look = match mesh.material_id.filter(|&id| id < materials.len()) {
            Some(id) => *looks[id].get_or_insert_with(|| mtl::look(name, &materials[id], stage)),
            None => Look::INHERIT,
        };
        let (positions, uvs) = (
            vectors(&mesh.positions),
            vectors::<2, Vec2>(&mesh.texcoords),
        );
        let mesh = Mesh {
            normals: vectors(&mesh.normals),
            uvs: uvs
                .iter()
                .map(|uv| look.uv_transform.transform_point2(uv.as_dvec2()).as_vec2())
                .collect(),
            triangles: triangles(&mesh, &positions, stage)?,
            positions,
            ..Mesh::default()
        };
        instances.extend(store_checked(mesh, look, stage)?.map(|shape| MeshInstance {
            shape,
            transform: DAffine3::from_translation(origin),
            paint: look.paint,
        }));
    }
    Ok(instances)
}

/// Moves a model that lies far out, as one in map coordinates does, to about the origin, since
/// single precision would round it to half a metre. Returns the text, and the offset to add again.
fn recentred(source: String) -> (String, DVec3) {
    /// Within this distance, single precision is finer than a millimetre.
    const NEAR: f64 = 8192.0;
    fn vertex(line: &str) -> Option<(DVec3, impl Iterator<Item = &str>)> {
        let mut words = line.split_whitespace();
        words.next().filter(|&word| word == "v")?;
        let mut number = || words.next()?.parse().ok();
        Some((DVec3::new(number()?, number()?, number()?), words))
    }
    let positions = source.lines().filter_map(vertex).map(|entry| entry.0);
    let (low, high) = positions.fold((DVec3::INFINITY, DVec3::NEG_INFINITY), |(low, high), it| {
        (low.min(it), high.max(it))
    });
    let origin = low.midpoint(high).round();
    // A model in millimetres is large, but not far out for its size.
    if !origin.is_finite() || origin.length() < NEAR.max(4.0 * low.distance(high)) {
        return (source, DVec3::ZERO);
    }
    let moved = |line: &str| match vertex(line) {
        Some((position, color)) => {
            let DVec3 { x, y, z } = position - origin;
            format!("v {x} {y} {z} {}\n", color.collect::<Vec<_>>().join(" "))
        }
        None => format!("{line}\n"),
    };
    (source.lines().map(moved).collect(), origin)
}

/// Splits a convex face into a fan, and any other by ear clipping.
fn triangles(mesh: &tobj::Mesh, positions: &[Vec3], stage: &dyn Stage) -> Result<Vec<[u32; 3]>> {
    if mesh.face_arities.is_empty() {
        return Ok(mesh.indices.as_chunks().0.to_vec());
    }
    let (mut triangles, mut rest) = (Vec::new(), &mesh.indices[..]);
    let (mut earcut, mut ears) = (Earcut::new(), Vec::<u32>::new());
    for &arity in &mesh.face_arities {
        let face;
        (face, rest) = rest.split_at(arity as usize);
        let corners: Vec<DVec3> = face
            .iter()
            .map(|&index| positions[index as usize].as_dvec3())
            .collect();
        let edge = |index: usize| corners[(index + 1) % face.len()] - corners[index % face.len()];
        // Newell's normal, which also suits a face that is not quite flat.
        let normal: DVec3 = (0..face.len())
            .map(|index| (corners[index] - corners[0]).cross(edge(index)))
            .sum();
        if (0..face.len()).all(|index| {
            edge(index).cross(edge(index + 1)).dot(normal) >= -1e-9 * normal.length_squared()
        }) {
            triangles.extend(
                face.windows(2)
                    .skip(1)
                    .map(|pair| [face[0], pair[0], pair[1]]),
            );
            continue;
        }
        stage.job().checkpoint()?;
        let (u, v) = normal.normalize_or(DVec3::Z).any_orthonormal_pair();
        earcut.earcut(
            corners.iter().map(|corner| [corner.dot(u), corner.dot(v)]),
            &[],
            &mut ears,
        );
        triangles.extend(ears.as_chunks().0.iter().map(|&[a, b, c]: &[u32; 3]| {
            let at = |corner: u32| corners[corner as usize];
            let ear = if (at(b) - at(a)).cross(at(c) - at(a)).dot(normal) < 0.0 {
                [a, c, b]
            } else {
                [a, b, c]
            };
            ear.map(|corner| face[corner as usize])
        }));
    }
    Ok(triangles)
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
