//! Places the copies of each mesh: as plain nodes, or as GPU instances in spatial cells.

use std::collections::BTreeMap;

use glam::{Quat, Vec3};
use gltf_json::accessor::{ComponentType, Type};
use gltf_json::scene::UnitQuaternion;
use gltf_json::{Index, Node};
use serde_json::json;

use super::buffer::{Document, Numbers, from_json};
use super::meshes::Look;
use crate::base::error::Result;
use crate::base::job::Job;
use crate::export::Consumer;
use crate::export::prepare::pose::Pose;

const INSTANCING: &str = "EXT_mesh_gpu_instancing";
/// A cell holds about this many triangles: enough to be worth a draw call, few enough to be culled.
const CELL_TRIANGLES: usize = 2_000_000;
/// The bounds on the copies in a full cell. Below the first, its JSON would rival its numbers.
const CELL_COPIES: (usize, usize) = (512, 8192);

/// Adds the nodes of every copy, and gives those at the top: one for each species.
pub(super) fn add(
    looks: &mut [Look],
    target: Option<Consumer>,
    document: &mut Document,
    job: &Job,
) -> Result<Vec<Index<Node>>> {
    let mut placer = Placer {
        document,
        target,
        job,
    };
    let mut species: BTreeMap<String, Vec<&mut Look>> = BTreeMap::new();
    for look in looks.iter_mut().filter(|look| look.copies() > 0) {
        species
            .entry(look.asset.species.clone())
            .or_default()
            .push(look);
    }
    let mut top = Vec::new();
    for (name, mut looks) in species {
        if let [only] = &mut looks[..]
            && only.copies() == 1
        {
            top.extend(placer.copies(only, |look, _| look.name.clone())?);
            continue;
        }
        let mut children = Vec::new();
        for look in looks {
            children.extend(placer.copies(look, |look, number| format!("{}.{number}", look.name))?);
        }
        top.push(placer.document.node(&Node {
            name: Some(format!("{name}_copies")),
            children: Some(children),
            ..Node::default()
        })?);
    }
    Ok(top)
}

/// Whether each copy has all its levels of detail beneath it, for an engine to switch between.
pub(super) fn nests_levels(target: Option<Consumer>) -> bool {
    matches!(
        target,
        Some(Consumer::Godot | Consumer::Unity | Consumer::Unreal)
    )
}

/// One node for each coarser level of each mesh, for a scene that nothing shows by itself.
pub(super) fn add_spare_levels(
    looks: &[Look],
    document: &mut Document,
) -> Result<Vec<Index<Node>>> {
    let mut nodes = Vec::new();
    for look in looks {
        for level in 1..look.meshes.len() {
            nodes.push(document.node(&level_node(look, &look.name, level))?);
        }
    }
    Ok(nodes)
}

struct Placer<'a> {
    document: &'a mut Document,
    target: Option<Consumer>,
    job: &'a Job,
}

impl Placer<'_> {
    fn copies(
        &mut self,
        look: &mut Look,
        name: fn(&Look, usize) -> String,
    ) -> Result<Vec<Index<Node>>> {
        let mut nodes = Vec::new();
        if self.target == Some(Consumer::Web) && look.poses.len() > 1 {
            let mut poses = std::mem::take(&mut look.poses);
            for cell in cells(&mut poses, cell_size(look)) {
                self.job.checkpoint()?;
                nodes.push(self.cell(look, name(look, nodes.len() + 1), cell)?);
            }
        }
        let plain = look.poses.iter().map(|&pose| (pose, None));
        for (pose, turn) in plain.chain(look.sheared.iter().map(|&(pose, turn)| (pose, Some(turn))))
        {
            self.job.checkpoint()?;
            nodes.push(self.copy(look, name(look, nodes.len() + 1), pose, turn)?);
        }
        Ok(nodes)
    }

    fn copy(
        &mut self,
        look: &Look,
        name: String,
        pose: Pose,
        turn: Option<Quat>,
    ) -> Result<Index<Node>> {
        let mut node = Node {
            translation: (pose.translation != Vec3::ZERO).then(|| pose.translation.to_array()),
            rotation: (pose.rotation != Quat::IDENTITY)
                .then(|| UnitQuaternion(pose.rotation.to_array())),
            scale: (!is_unit(pose.scale)).then(|| pose.scale.to_array()),
            ..Node::default()
        };
        let levels = if nests_levels(self.target) {
            look.meshes.len()
        } else {
            1
        };
        if levels == 1 && turn.is_none() {
            node.mesh = Some(look.meshes[0]);
        } else {
            let child = |level| {
                let rotation = turn.map(|turn| UnitQuaternion(turn.to_array()));
                self.document.node(&Node {
                    rotation,
                    ..level_node(look, &name, level)
                })
            };
            node.children = Some((0..levels).map(child).collect::<Result<_>>()?);
        }
        node.name = Some(name);
        self.document.node(&node)
    }

    fn cell(&mut self, look: &Look, name: String, poses: &[Pose]) -> Result<Index<Node>> {
        let document = &mut *self.document;
        let numbers = |component, shape| Numbers {
            component,
            shape,
            target: None,
        };
        let triples = numbers(ComponentType::F32, Type::Vec3);
        let translations: Vec<Vec3> = poses.iter().map(|pose| pose.translation).collect();
        let mut attributes =
            json!({"TRANSLATION": document.points(triples, move || translations.clone())});
        if poses.iter().any(|pose| pose.rotation != Quat::IDENTITY) {
            // Sixteen bits turn the top of a 30 m tree by a millimetre at most.
            let short = |part: f32| (part * f32::from(i16::MAX)).round() as i16;
            let rotations: Vec<[i16; 4]> = poses
                .iter()
                .map(|pose| pose.rotation.to_array().map(short))
                .collect();
            let quads = numbers(ComponentType::I16, Type::Vec4);
            attributes["ROTATION"] = json!(document.values(rotations, quads));
        }
        if poses.iter().any(|pose| !is_unit(pose.scale)) {
            let scales: Vec<Vec3> = poses.iter().map(|pose| pose.scale).collect();
            attributes["SCALE"] = json!(document.values(scales, triples));
        }
        // A reader that ignored the extension would draw one plant for the whole cell.
        document.uses(INSTANCING);
        document.root.extensions_required = vec![INSTANCING.to_owned()];
        document.node(&Node {
            name: Some(name),
            mesh: Some(look.meshes[0]),
            extensions: from_json(&json!({INSTANCING: {"attributes": attributes}}))?,
            ..Node::default()
        })
    }
}

fn level_node(look: &Look, name: &str, level: usize) -> Node {
    Node {
        name: Some(format!("{name}{}", look.asset.suffix(level))),
        mesh: Some(look.meshes[level]),
        ..Node::default()
    }
}

fn is_unit(scale: Vec3) -> bool {
    scale.abs_diff_eq(Vec3::ONE, 1e-6)
}

fn cell_size(look: &Look) -> usize {
    let parts = look.asset.levels[0].iter();
    let triangles: usize = parts.map(|part| part.geometry.triangles.len()).sum();
    (CELL_TRIANGLES / triangles.max(1)).clamp(CELL_COPIES.0, CELL_COPIES.1)
}

/// Halves the copies across their longest extent until no cell has more than `most`.
fn cells(poses: &mut [Pose], most: usize) -> Vec<&[Pose]> {
    let (mut pending, mut cells) = (vec![poses], Vec::new());
    while let Some(poses) = pending.pop() {
        if poses.len() <= most {
            cells.push(&*poses);
            continue;
        }
        let places = poses.iter().map(|pose| pose.translation);
        let extent = places.clone().fold(Vec3::MIN, Vec3::max) - places.fold(Vec3::MAX, Vec3::min);
        let (axis, middle) = (extent.max_position(), poses.len() / 2);
        poses.select_nth_unstable_by(middle, |a, b| {
            a.translation[axis].total_cmp(&b.translation[axis])
        });
        pending.extend(<[_; 2]>::from(poses.split_at_mut(middle)));
    }
    cells
}
