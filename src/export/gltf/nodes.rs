//! glTF nodes for the copies of each mesh: plain nodes, or GPU instances in spatial cells.

use std::collections::BTreeMap;

use glam::{Quat, Vec3};
use gltf_json::accessor::{ComponentType, Type};
use gltf_json::scene::UnitQuaternion;
use gltf_json::{Index, Node};
use serde_json::json;

use super::buffer::{AccessorFormat, OutputDocument, from_json};
use super::meshes::MeshVariant;
use crate::base::error::Result;
use crate::base::job::Job;
use crate::export::Consumer;
use crate::export::prepare::pose::TrsPose;

const INSTANCING: &str = "EXT_mesh_gpu_instancing";
/// A cell holds about this many triangles: enough to be worth a draw call, few enough to be culled.
const CELL_TRIANGLES: usize = 2_000_000;
/// The minimum and maximum capacity of a cell, in copies. Below the minimum, a cell's JSON would
/// rival its binary data in size.
const CELL_COPIES_RANGE: (usize, usize) = (512, 8192);

/// Adds the nodes of every copy, and returns the root nodes: one for each species.
pub(super) fn add(
    variants: &mut [MeshVariant],
    target: Option<Consumer>,
    document: &mut OutputDocument,
    job: &Job,
) -> Result<Vec<Index<Node>>> {
    let mut emitter = NodeEmitter {
        document,
        target,
        job,
    };
    let mut species: BTreeMap<String, Vec<&mut MeshVariant>> = BTreeMap::new();
    for variant in variants.iter_mut().filter(|variant| variant.copies() > 0) {
        species
            .entry(variant.asset.species.clone())
            .or_default()
            .push(variant);
    }
    let mut roots = Vec::new();
    for (name, mut variants) in species {
        if let [only] = &mut variants[..]
            && only.copies() == 1
        {
            roots.extend(emitter.copies(only, |variant, _| variant.name.clone())?);
            continue;
        }
        let mut children = Vec::new();
        for variant in variants {
            children.extend(emitter.copies(variant, |variant, number| {
                format!("{}.{number}", variant.name)
            })?);
        }
        roots.push(emitter.document.node(&Node {
            name: Some(format!("{name}_copies")),
            children: Some(children),
            ..Node::default()
        })?);
    }
    Ok(roots)
}

/// Whether each copy has its levels of detail as child nodes, for an engine to switch between.
pub(super) fn nests_levels(target: Option<Consumer>) -> bool {
    matches!(
        target,
        Some(Consumer::Godot | Consumer::Unity | Consumer::Unreal)
    )
}

/// Adds one node for each coarser level of each mesh, for a second scene that is not shown by
/// default.
pub(super) fn add_lod_nodes(
    variants: &[MeshVariant],
    document: &mut OutputDocument,
) -> Result<Vec<Index<Node>>> {
    let mut nodes = Vec::new();
    for variant in variants {
        for level in 1..variant.meshes.len() {
            nodes.push(document.node(&level_node(variant, &variant.name, level))?);
        }
    }
    Ok(nodes)
}

struct NodeEmitter<'a> {
    document: &'a mut OutputDocument,
    target: Option<Consumer>,
    job: &'a Job,
}

impl NodeEmitter<'_> {
    fn copies(
        &mut self,
        variant: &mut MeshVariant,
        name: fn(&MeshVariant, usize) -> String,
    ) -> Result<Vec<Index<Node>>> {
        let mut nodes = Vec::new();
        if self.target == Some(Consumer::Web) && variant.poses.len() > 1 {
            let mut poses = std::mem::take(&mut variant.poses);
            for cell in cells(&mut poses, cell_size(variant)) {
                self.job.checkpoint()?;
                nodes.push(self.cell(variant, name(variant, nodes.len() + 1), cell)?);
            }
        }
        let plain = variant.poses.iter().map(|&pose| (pose, None));
        for (pose, pre_rotation) in plain.chain(
            variant
                .sheared
                .iter()
                .map(|&(pose, pre_rotation)| (pose, Some(pre_rotation))),
        ) {
            self.job.checkpoint()?;
            nodes.push(self.copy(variant, name(variant, nodes.len() + 1), pose, pre_rotation)?);
        }
        Ok(nodes)
    }

    fn copy(
        &mut self,
        variant: &MeshVariant,
        name: String,
        pose: TrsPose,
        pre_rotation: Option<Quat>,
    ) -> Result<Index<Node>> {
        let mut node = Node {
            translation: (pose.translation != Vec3::ZERO).then(|| pose.translation.to_array()),
            rotation: (pose.rotation != Quat::IDENTITY)
                .then(|| UnitQuaternion(pose.rotation.to_array())),
            scale: (!is_unit(pose.scale)).then(|| pose.scale.to_array()),
            ..Node::default()
        };
        let levels = if nests_levels(self.target) {
            variant.meshes.len()
        } else {
            1
        };
        if levels == 1 && pre_rotation.is_none() {
            node.mesh = Some(variant.meshes[0]);
        } else {
            let child = |level| {
                let rotation =
                    pre_rotation.map(|pre_rotation| UnitQuaternion(pre_rotation.to_array()));
                self.document.node(&Node {
                    rotation,
                    ..level_node(variant, &name, level)
                })
            };
            node.children = Some((0..levels).map(child).collect::<Result<_>>()?);
        }
        node.name = Some(name);
        self.document.node(&node)
    }

    fn cell(
        &mut self,
        variant: &MeshVariant,
        name: String,
        poses: &[TrsPose],
    ) -> Result<Index<Node>> {
        let document = &mut *self.document;
        let format = |component, element_type| AccessorFormat {
            component,
            element_type,
            target: None,
        };
        let vec3 = format(ComponentType::F32, Type::Vec3);
        let translations: Vec<Vec3> = poses.iter().map(|pose| pose.translation).collect();
        let mut attributes =
            json!({"TRANSLATION": document.bounded_accessor(vec3, move || translations.clone())});
        if poses.iter().any(|pose| pose.rotation != Quat::IDENTITY) {
            // Rounding to 16 bits moves the top of a 30 m tree by a millimetre at most.
            let to_snorm16 = |component: f32| (component * f32::from(i16::MAX)).round() as i16;
            let rotations: Vec<[i16; 4]> = poses
                .iter()
                .map(|pose| pose.rotation.to_array().map(to_snorm16))
                .collect();
            let vec4 = format(ComponentType::I16, Type::Vec4);
            attributes["ROTATION"] = json!(document.values(rotations, vec4));
        }
        if poses.iter().any(|pose| !is_unit(pose.scale)) {
            let scales: Vec<Vec3> = poses.iter().map(|pose| pose.scale).collect();
            attributes["SCALE"] = json!(document.values(scales, vec3));
        }
        // The extension is required: an importer that ignored it would draw one plant for the whole
        // cell.
        document.use_extension(INSTANCING);
        document.root.extensions_required = vec![INSTANCING.to_owned()];
        document.node(&Node {
            name: Some(name),
            mesh: Some(variant.meshes[0]),
            extensions: from_json(&json!({INSTANCING: {"attributes": attributes}}))?,
            ..Node::default()
        })
    }
}

fn level_node(variant: &MeshVariant, name: &str, level: usize) -> Node {
    Node {
        name: Some(format!("{name}{}", variant.asset.lod_suffix(level))),
        mesh: Some(variant.meshes[level]),
        ..Node::default()
    }
}

fn is_unit(scale: Vec3) -> bool {
    scale.abs_diff_eq(Vec3::ONE, 1e-6)
}

fn cell_size(variant: &MeshVariant) -> usize {
    let submeshes = variant.asset.levels[0].iter();
    let triangles: usize = submeshes
        .map(|submesh| submesh.geometry.triangles.len())
        .sum();
    (CELL_TRIANGLES / triangles.max(1)).clamp(CELL_COPIES_RANGE.0, CELL_COPIES_RANGE.1)
}

/// Splits the copies at the median of their longest axis until no cell exceeds `max_copies`.
fn cells(poses: &mut [TrsPose], max_copies: usize) -> Vec<&[TrsPose]> {
    let (mut pending, mut cells) = (vec![poses], Vec::new());
    while let Some(poses) = pending.pop() {
        if poses.len() <= max_copies {
            cells.push(&*poses);
            continue;
        }
        let positions = poses.iter().map(|pose| pose.translation);
        let extent =
            positions.clone().fold(Vec3::MIN, Vec3::max) - positions.fold(Vec3::MAX, Vec3::min);
        let (axis, middle) = (extent.max_position(), poses.len() / 2);
        poses.select_nth_unstable_by(middle, |a, b| {
            a.translation[axis].total_cmp(&b.translation[axis])
        });
        pending.extend(<[_; 2]>::from(poses.split_at_mut(middle)));
    }
    cells
}
