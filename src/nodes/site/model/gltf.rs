//! The meshes and materials of a glTF or GLB file's scene. A mesh that it shares stays shared.

use std::collections::hash_map::Entry;

use glam::{DAffine2, DAffine3, DQuat, DVec2, DVec3, Mat4, Quat, Vec3};
use gltf_json::material::AlphaMode;
use gltf_json::mesh::{Mode, Primitive, Semantic};
use gltf_json::validation::Checked::Valid;
use gltf_json::{Index, Node};
use rustc_hash::FxHashMap;
use serde_json::Value;

use super::accessor::{Document, damaged, fetch};
use super::{Part, decode_image, store_checked, warn_of_loss, warn_of_vertex_colors};
use crate::base::error::Result;
use crate::base::limits::Limit;
use crate::nodes::Stage;
use crate::nodes::framework::texture;
use crate::scene::{Material, Mesh, Paint, ShapeId, TextureId};

pub(super) fn read(name: &str, bytes: &[u8], stage: &mut dyn Stage) -> Result<Vec<Part>> {
    let document = Document::read(name, bytes, stage)?;
    let root = &document.root;
    let scene = root.scenes.get(root.scene.map_or(0, |scene| scene.value()));
    let tops = scene.into_iter().flat_map(|scene| &scene.nodes);
    let mut pending: Vec<_> = tops.rev().map(|&node| (node, DAffine3::IDENTITY)).collect();
    let mut is_met = vec![false; root.nodes.len()];
    let mut meshes = FxHashMap::default();
    let mut reader = Reader {
        name,
        document: &document,
        stage,
    };
    let mut parts = Vec::new();
    while let Some((index, outer)) = pending.pop() {
        let node = root
            .get(index)
            .ok_or_else(|| damaged("it names a node that it does not have"))?;
        if std::mem::replace(&mut is_met[index.value()], true) {
            return Err(damaged("a node has two parents"));
        }
        let frame = outer * transform(node);
        pending.extend(
            node.children
                .iter()
                .flatten()
                .rev()
                .map(|&child| (child, frame)),
        );
        let Some(mesh) = node.mesh else {
            continue;
        };
        let pieces = match meshes.entry(mesh.value()) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(reader.mesh(mesh)?),
        };
        let (copies, job) = (reader.copies(node)?, reader.stage.job());
        let added = copies.len() as u64 * pieces.len() as u64;
        job.checkpoint()?;
        job.limits
            .check(Limit::Placements, parts.len() as u64 + added)?;
        job.reserve(added * size_of::<Part>() as u64)?;
        for copy in copies {
            let transform = frame * copy;
            parts.extend(pieces.iter().map(|&(shape, paint)| Part {
                shape,
                transform,
                paint,
            }));
        }
    }
    Ok(parts)
}

fn transform(node: &Node) -> DAffine3 {
    let matrix = node
        .matrix
        .as_ref()
        .map(Mat4::from_cols_array)
        .unwrap_or_else(|| {
            Mat4::from_scale_rotation_translation(
                node.scale.map_or(Vec3::ONE, Vec3::from),
                node.rotation.map_or(Quat::IDENTITY, |rotation| {
                    Quat::from_array(rotation.0).normalize()
                }),
                node.translation.map_or(Vec3::ZERO, Vec3::from),
            )
        });
    DAffine3::from_mat4(matrix.as_dmat4())
}

/// A part of the document as plain JSON, in which any extension can be looked up.
fn json(part: &impl serde::Serialize) -> Value {
    serde_json::to_value(part).unwrap_or_default()
}

struct Reader<'a> {
    name: &'a str,
    document: &'a Document,
    stage: &'a mut dyn Stage,
}

impl Reader<'_> {
    /// The transforms of `EXT_mesh_gpu_instancing`, or else just one that changes nothing.
    fn copies(&self, node: &Node) -> Result<Vec<DAffine3>> {
        let attributes = &json(&node.extensions)["EXT_mesh_gpu_instancing"]["attributes"];
        let index = |name: &str| {
            attributes[name]
                .as_u64()
                .map(|index| Index::new(index as u32))
        };
        let vectors = |name| {
            index(name)
                .map(|index| self.document.numbers::<3>(index))
                .transpose()
        };
        let (places, scales) = (
            vectors("TRANSLATION")?.unwrap_or_default(),
            vectors("SCALE")?.unwrap_or_default(),
        );
        let turns = index("ROTATION")
            .map(|index| self.document.numbers::<4>(index))
            .transpose()?
            .unwrap_or_default();
        let copy = |index: usize| {
            DAffine3::from_scale_rotation_translation(
                scales.get(index).copied().map_or(DVec3::ONE, DVec3::from),
                turns
                    .get(index)
                    .map_or(DQuat::IDENTITY, |&turn| DQuat::from_array(turn).normalize()),
                places.get(index).copied().map_or(DVec3::ZERO, DVec3::from),
            )
        };
        Ok((0..places.len().max(scales.len()).max(turns.len()).max(1))
            .map(copy)
            .collect())
    }

    fn mesh(&mut self, index: Index<gltf_json::Mesh>) -> Result<Vec<(ShapeId, Paint)>> {
        let root = &self.document.root;
        let mesh = root
            .get(index)
            .ok_or_else(|| damaged("it names a mesh that it does not have"))?;
        let mut pieces = Vec::new();
        for primitive in &mesh.primitives {
            if primitive
                .attributes
                .contains_key(&Valid(Semantic::Colors(0)))
            {
                warn_of_vertex_colors(self.name, self.stage);
            }
            let material = primitive.material.and_then(|index| root.get(index));
            if let Some(shape) =
                store_checked(self.geometry(primitive, &json(&material))?, self.stage)?
            {
                pieces.push((
                    shape,
                    material.map_or(Paint::INHERIT, |material| self.paint(material)),
                ));
            }
        }
        Ok(pieces)
    }

    fn geometry(&self, primitive: &Primitive, material: &Value) -> Result<Mesh> {
        let attribute = |semantic| primitive.attributes.get(&Valid(semantic)).copied();
        let vectors = |semantic| -> Result<Vec<Vec3>> {
            let numbers = attribute(semantic)
                .map(|index| self.document.numbers(index))
                .transpose()?;
            Ok(numbers
                .into_iter()
                .flatten()
                .map(|vector| DVec3::from_array(vector).as_vec3())
                .collect())
        };
        let positions = vectors(Semantic::Positions)?;
        let indices: Vec<u32> = match primitive.indices {
            Some(index) => self
                .document
                .numbers(index)?
                .into_iter()
                .map(|[index]| index as u32)
                .collect(),
            None => (0..positions.len() as u32).collect(),
        };
        let threes = indices.windows(3);
        let triangles = match primitive.mode {
            Valid(Mode::Triangles) => indices.as_chunks().0.to_vec(),
            Valid(Mode::TriangleStrip) => threes
                .enumerate()
                .map(|(step, at)| [at[0], at[1 + step % 2], at[2 - step % 2]])
                .collect(),
            Valid(Mode::TriangleFan) => threes.map(|at| [indices[0], at[1], at[2]]).collect(),
            _ => Vec::new(),
        };
        let texture = color_texture(material);
        let set = Semantic::TexCoords(texture["texCoord"].as_u64().unwrap_or(0) as u32);
        let uvs = attribute(set)
            .map(|index| self.document.numbers(index))
            .transpose()?;
        let to_ours = uv_transform(&texture["extensions"]["KHR_texture_transform"]);
        Ok(Mesh {
            positions,
            normals: vectors(Semantic::Normals)?,
            uvs: uvs
                .into_iter()
                .flatten()
                .map(|uv| to_ours.transform_point2(DVec2::from_array(uv)).as_vec2())
                .collect(),
            triangles,
            ..Mesh::default()
        })
    }

    fn paint(&mut self, source: &gltf_json::Material) -> Paint {
        let (fields, surface) = (json(source), &source.pbr_metallic_roughness);
        let extensions = &fields["extensions"];
        let older = serde_json::from_value(
            extensions["KHR_materials_pbrSpecularGlossiness"]["diffuseFactor"].clone(),
        );
        let [red, green, blue, opacity] = older
            .unwrap_or(surface.base_color_factor.0)
            .map(|share: f32| share.clamp(0.0, 1.0));
        let color = Vec3::new(red, green, blue);
        let is_opaque = source.alpha_mode == Valid(AlphaMode::Opaque);
        let glass = extensions["KHR_materials_transmission"]["transmissionFactor"]
            .as_f64()
            .unwrap_or(0.0) as f32;
        let veil = if source.alpha_mode == Valid(AlphaMode::Blend) {
            1.0 - opacity
        } else {
            0.0
        };
        let material = Material {
            name: source.name.clone().unwrap_or_default(),
            color,
            texture: color_texture(&fields)["index"]
                .as_u64()
                .and_then(|index| self.texture(index as usize, is_opaque)),
            roughness: surface.roughness_factor.0.clamp(0.0, 1.0),
            specular: 0.5,
            transparency: (color * glass.clamp(0.0, 1.0)).max(Vec3::splat(veil)),
            ..Material::default()
        };
        Paint::shader(self.stage.scene().material(material))
    }

    fn texture(&mut self, index: usize, is_opaque: bool) -> Option<TextureId> {
        let (name, document) = (self.name, self.document);
        let source = document.root.textures.get(index)?.source;
        let load = |stage: &mut dyn Stage| {
            let image = document
                .root
                .get(source)
                .ok_or_else(|| damaged("it has no PNG or JPEG image"))?;
            let bytes = match &image.uri {
                Some(uri) => fetch(name, uri, stage)?,
                None => image
                    .buffer_view
                    .and_then(|view| document.view(view))
                    .unwrap_or_default()
                    .to_vec(),
            };
            let mut image = decode_image(&bytes, stage)?;
            if is_opaque {
                image.pixels_mut().for_each(|pixel| pixel[3] = u8::MAX);
            }
            Ok(image)
        };
        let label = format!(
            "{name} image {}{}",
            source.value(),
            if is_opaque { "" } else { " cut out" }
        );
        let texture = texture::derive(&label, self.stage, load);
        texture
            .inspect_err(|cause| {
                warn_of_loss(name, &format!("its texture {index}"), cause, self.stage)
            })
            .ok()
    }
}

fn color_texture(material: &Value) -> &Value {
    match &material["pbrMetallicRoughness"]["baseColorTexture"] {
        Value::Null => {
            &material["extensions"]["KHR_materials_pbrSpecularGlossiness"]["diffuseTexture"]
        }
        texture => texture,
    }
}

/// `KHR_texture_transform`, then the turn from glTF's v, which runs down an image, to ours.
fn uv_transform(extension: &Value) -> DAffine2 {
    let pair = |name: &str| {
        serde_json::from_value::<[f64; 2]>(extension[name].clone())
            .ok()
            .map(DVec2::from)
    };
    let angle = -extension["rotation"].as_f64().unwrap_or(0.0);
    let own = DAffine2::from_scale_angle_translation(
        pair("scale").unwrap_or(DVec2::ONE),
        angle,
        pair("offset").unwrap_or_default(),
    );
    DAffine2::from_cols(DVec2::X, DVec2::NEG_Y, DVec2::Y) * own
}
