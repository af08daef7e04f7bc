//! The glTF and GLB importer: reads the meshes and materials of a file's scene. Instanced meshes
//! stay instanced.

use std::collections::hash_map::Entry;

use glam::{DAffine3, DQuat, DVec2, DVec3, Mat4, Quat, Vec3};
use gltf_json::mesh::{Mode, Primitive, Semantic};
use gltf_json::validation::Checked::Valid;
use gltf_json::{Index, Node};
use rustc_hash::FxHashMap;

use super::accessor::{GltfSource, damaged};
use super::deform::Pose;
use super::gltf_material::{self, color_texture, json};
use super::{Look, MeshInstance, store_checked, warn_of_vertex_colors};
use crate::base::error::Result;
use crate::base::limits::Limit;
use crate::nodes::Stage;
use crate::scene::{Mesh, Paint, ShapeId};

pub(super) fn read(name: &str, bytes: &[u8], stage: &mut dyn Stage) -> Result<Vec<MeshInstance>> {
    let document = GltfSource::read(name, bytes, stage)?;
    let (order, frames) = node_frames(&document)?;
    let mut shared = FxHashMap::default();
    let mut importer = GltfImporter {
        name,
        document: &document,
        stage,
    };
    let mut instances = Vec::new();
    for index in order {
        let node = &document.root().nodes[index];
        let Some(mesh) = node.mesh else {
            continue;
        };
        let pose = Pose::of(node, &document, &frames, importer.stage.job())?;
        // A node with a skin or weights of its own has a mesh of its own.
        let key = (
            mesh.value(),
            (node.skin.is_some() || node.weights.is_some()).then_some(index),
        );
        let primitives = match shared.entry(key) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(importer.mesh(mesh, &pose)?),
        };
        let (local_transforms, job) = (importer.instance_transforms(node)?, importer.stage.job());
        let added = local_transforms.len() as u64 * primitives.len() as u64;
        job.checkpoint()?;
        job.limits
            .check(Limit::Placements, instances.len() as u64 + added)?;
        job.reserve(added * size_of::<MeshInstance>() as u64)?;
        // The joints alone place a skinned mesh.
        let frame = frames[index]
            .filter(|_| node.skin.is_none())
            .unwrap_or_default();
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

/// The indices of the scene's nodes, depth first; and the frame of each node that is in the scene.
fn node_frames(document: &GltfSource) -> Result<(Vec<usize>, Vec<Option<DAffine3>>)> {
    let root = document.root();
    let scene = root.scenes.get(root.scene.map_or(0, |scene| scene.value()));
    let roots = scene.into_iter().flat_map(|scene| &scene.nodes);
    let mut pending: Vec<_> = roots
        .rev()
        .map(|&node| (node, DAffine3::IDENTITY))
        .collect();
    let (mut order, mut frames) = (Vec::new(), vec![None; root.nodes.len()]);
    while let Some((index, parent)) = pending.pop() {
        let node = root
            .get(index)
            .ok_or_else(|| damaged("it names a node that it does not have"))?;
        let mut own = transform(node);
        own.translation = document
            .far_translations
            .get(&index.value())
            .copied()
            .unwrap_or(own.translation);
        if frames[index.value()].replace(parent * own).is_some() {
            return Err(damaged("a node has two parents"));
        }
        order.push(index.value());
        pending.extend(
            node.children
                .iter()
                .flatten()
                .rev()
                .map(|&child| (child, parent * own)),
        );
    }
    Ok((order, frames))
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
                .map(|index| self.document.read_accessor::<3>(index, self.stage.job()))
                .transpose()
        };
        let (translations, scales) = (
            vectors("TRANSLATION")?.unwrap_or_default(),
            vectors("SCALE")?.unwrap_or_default(),
        );
        let rotations = index("ROTATION")
            .map(|index| self.document.read_accessor::<4>(index, self.stage.job()))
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

    fn mesh(
        &mut self,
        index: Index<gltf_json::Mesh>,
        pose: &Pose,
    ) -> Result<Vec<(ShapeId, Paint)>> {
        let root = self.document.root();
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
            let look = material.map_or(gltf_material::NONE, |material| {
                gltf_material::look(self.name, material, self.document, self.stage)
            });
            let uv_set = color_texture(&json(&material))["texCoord"]
                .as_u64()
                .unwrap_or(0);
            let mut geometry = self.geometry(primitive, uv_set as u32, look)?;
            pose.deform(&mut geometry, primitive, self.document, self.stage.job())?;
            primitives.extend(
                store_checked(geometry, look, self.stage)?.map(|shape| (shape, look.paint)),
            );
        }
        Ok(primitives)
    }

    fn geometry(&self, primitive: &Primitive, uv_set: u32, look: Look) -> Result<Mesh> {
        let job = self.stage.job();
        let attribute = |semantic| primitive.attributes.get(&Valid(semantic)).copied();
        let vectors = |semantic| -> Result<Vec<Vec3>> {
            let numbers = attribute(semantic)
                .map(|index| self.document.read_accessor(index, job))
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
                .read_accessor(index, job)?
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
        let uvs = attribute(Semantic::TexCoords(uv_set))
            .map(|index| self.document.read_accessor(index, job))
            .transpose()?;
        Ok(Mesh {
            positions,
            normals: vectors(Semantic::Normals)?,
            uvs: uvs
                .into_iter()
                .flatten()
                .map(|uv| {
                    look.uv_transform
                        .transform_point2(DVec2::from_array(uv))
                        .as_vec2()
                })
                .collect(),
            triangles,
            ..Mesh::default()
        })
    }
}
