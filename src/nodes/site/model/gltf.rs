//! The glTF and GLB importer: reads the meshes and materials of a file's scene. Instanced meshes
//! stay instanced.

use std::collections::hash_map::Entry;

use glam::{DAffine2, DAffine3, DQuat, DVec2, DVec3, Mat4, Quat, Vec3};
use gltf_json::material::AlphaMode;
use gltf_json::mesh::{Mode, Primitive, Semantic};
use gltf_json::validation::Checked::Valid;
use gltf_json::{Index, Node};
use rustc_hash::FxHashMap;
use serde_json::Value;

use super::accessor::{GltfSource, damaged, fetch};
use super::{MeshInstance, decode_image, store_checked, warn_of_missing, warn_of_vertex_colors};
use crate::base::error::Result;
use crate::base::limits::Limit;
use crate::nodes::Stage;
use crate::nodes::framework::texture;
use crate::scene::{Material, Mesh, Paint, ShapeId, TextureId};

pub(super) fn read(name: &str, bytes: &[u8], stage: &mut dyn Stage) -> Result<Vec<MeshInstance>> {
    let document = GltfSource::read(name, bytes, stage)?;
    let root = &document.root;
    let scene = root.scenes.get(root.scene.map_or(0, |scene| scene.value()));
    let roots = scene.into_iter().flat_map(|scene| &scene.nodes);
    let mut pending: Vec<_> = roots
        .rev()
        .map(|&node| (node, DAffine3::IDENTITY))
        .collect();
    let mut visited = vec![false; root.nodes.len()];
    let mut meshes = FxHashMap::default();
    let mut importer = GltfImporter {
        name,
        document: &document,
        stage,
    };
    let mut instances = Vec::new();
    while let Some((index, parent)) = pending.pop() {
        let node = root
            .get(index)
            .ok_or_else(|| damaged("it names a node that it does not have"))?;
        if std::mem::replace(&mut visited[index.value()], true) {
            return Err(damaged("a node has two parents"));
        }
        let frame = parent * transform(node);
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
        let primitives = match meshes.entry(mesh.value()) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(importer.mesh(mesh)?),
        };
        let (local_transforms, job) = (importer.instance_transforms(node)?, importer.stage.job());
        let added = local_transforms.len() as u64 * primitives.len() as u64;
        job.checkpoint()?;
        job.limits
            .check(Limit::Placements, instances.len() as u64 + added)?;
        job.reserve(added * size_of::<MeshInstance>() as u64)?;
        for local in local_transforms {
            let transform = frame * local;
            instances.extend(primitives.iter().map(|&(shape, paint)| MeshInstance {
                shape,
                transform,
                paint,
            }));
        }
    }
    Ok(instances)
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

struct GltfImporter<'a> {
    name: &'a str,
    document: &'a GltfSource,
    stage: &'a mut dyn Stage,
}

impl GltfImporter<'_> {
    /// The instance transforms of `EXT_mesh_gpu_instancing`, or else just the identity.
    fn instance_transforms(&self, node: &Node) -> Result<Vec<DAffine3>> {
        let attributes = &json(&node.extensions)["EXT_mesh_gpu_instancing"]["attributes"];
        let index = |name: &str| {
            attributes[name]
                .as_u64()
                .map(|index| Index::new(index as u32))
        };
        let vectors = |name| {
            index(name)
                .map(|index| self.document.read_accessor::<3>(index))
                .transpose()
        };
        let (translations, scales) = (
            vectors("TRANSLATION")?.unwrap_or_default(),
            vectors("SCALE")?.unwrap_or_default(),
        );
        let rotations = index("ROTATION")
            .map(|index| self.document.read_accessor::<4>(index))
            .transpose()?
            .unwrap_or_default();
        let instance = |index: usize| {
            DAffine3::from_scale_rotation_translation(
                scales.get(index).copied().map_or(DVec3::ONE, DVec3::from),
                rotations.get(index).map_or(DQuat::IDENTITY, |&rotation| {
                    DQuat::from_array(rotation).normalize()
                }),
                translations
                    .get(index)
                    .copied()
                    .map_or(DVec3::ZERO, DVec3::from),
            )
        };
        Ok((0..translations
            .len()
            .max(scales.len())
            .max(rotations.len())
            .max(1))
            .map(instance)
            .collect())
    }

    fn mesh(&mut self, index: Index<gltf_json::Mesh>) -> Result<Vec<(ShapeId, Paint)>> {
        let root = &self.document.root;
        let mesh = root
            .get(index)
            .ok_or_else(|| damaged("it names a mesh that it does not have"))?;
        let mut primitives = Vec::new();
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
                primitives.push((
                    shape,
                    material.map_or(Paint::INHERIT, |material| self.paint(material)),
                ));
            }
        }
        Ok(primitives)
    }

    fn geometry(&self, primitive: &Primitive, material: &Value) -> Result<Mesh> {
        let attribute = |semantic| primitive.attributes.get(&Valid(semantic)).copied();
        let vectors = |semantic| -> Result<Vec<Vec3>> {
            let numbers = attribute(semantic)
                .map(|index| self.document.read_accessor(index))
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
                .read_accessor(index)?
                .into_iter()
                .map(|[index]| index as u32)
                .collect(),
            None => (0..positions.len() as u32).collect(),
        };
        let windows = indices.windows(3);
        let triangles = match primitive.mode {
            Valid(Mode::Triangles) => indices.as_chunks().0.to_vec(),
            Valid(Mode::TriangleStrip) => windows
                .enumerate()
                .map(|(step, at)| [at[0], at[1 + step % 2], at[2 - step % 2]])
                .collect(),
            Valid(Mode::TriangleFan) => windows.map(|at| [indices[0], at[1], at[2]]).collect(),
            _ => Vec::new(),
        };
        let texture = color_texture(material);
        let set = Semantic::TexCoords(texture["texCoord"].as_u64().unwrap_or(0) as u32);
        let uvs = attribute(set)
            .map(|index| self.document.read_accessor(index))
            .transpose()?;
        let uv_matrix = uv_transform(&texture["extensions"]["KHR_texture_transform"]);
        Ok(Mesh {
            positions,
            normals: vectors(Semantic::Normals)?,
            uvs: uvs
                .into_iter()
                .flatten()
                .map(|uv| uv_matrix.transform_point2(DVec2::from_array(uv)).as_vec2())
                .collect(),
            triangles,
            ..Mesh::default()
        })
    }

    fn paint(&mut self, source: &gltf_json::Material) -> Paint {
        let (fields, surface) = (json(source), &source.pbr_metallic_roughness);
        let extensions = &fields["extensions"];
        let legacy_diffuse = serde_json::from_value(
            extensions["KHR_materials_pbrSpecularGlossiness"]["diffuseFactor"].clone(),
        );
        let [red, green, blue, opacity] = legacy_diffuse
            .unwrap_or(surface.base_color_factor.0)
            .map(|channel: f32| channel.clamp(0.0, 1.0));
        let color = Vec3::new(red, green, blue);
        let is_opaque = source.alpha_mode == Valid(AlphaMode::Opaque);
        let transmission = extensions["KHR_materials_transmission"]["transmissionFactor"]
            .as_f64()
            .unwrap_or(0.0) as f32;
        let alpha_transparency = if source.alpha_mode == Valid(AlphaMode::Blend) {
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
            transparency: (color * transmission.clamp(0.0, 1.0))
                .max(Vec3::splat(alpha_transparency)),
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
        let texture = texture::get_or_create(&label, self.stage, load);
        texture
            .inspect_err(|cause| {
                warn_of_missing(name, &format!("its texture {index}"), cause, self.stage)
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

/// `KHR_texture_transform`, followed by a flip of v, which in glTF runs down the image.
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
