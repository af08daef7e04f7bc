//! The pose in which a glTF file shows a mesh before any animation: its morph targets at their
//! default weights, and its skin on the joints as they stand.

use glam::{DAffine3, DMat4, DVec3, Vec3};
use gltf_json::Node;
use gltf_json::mesh::{Primitive, Semantic};
use gltf_json::validation::Checked::Valid;

use super::accessor::{GltfSource, damaged};
use crate::base::error::Result;
use crate::base::job::Job;
use crate::scene::Mesh;

pub(super) struct Pose {
    weights: Vec<f32>,
    /// For each joint, from the mesh's own frame to the scene's.
    joints: Vec<DMat4>,
}

impl Pose {
    /// `frames` are those of the nodes in the scene.
    pub fn of(
        node: &Node,
        document: &GltfSource,
        frames: &[Option<DAffine3>],
        job: &Job,
    ) -> Result<Pose> {
        let root = document.root();
        let weights = node
            .weights
            .clone()
            .or_else(|| root.get(node.mesh?)?.weights.clone());
        let mut joints = Vec::new();
        if let Some(index) = node.skin {
            let skin = root
                .get(index)
                .ok_or_else(|| damaged("it names a skin that it does not have"))?;
            let inverse_binds = skin
                .inverse_bind_matrices
                .map(|index| document.read_accessor(index, job))
                .transpose()?
                .unwrap_or_default();
            for (index, joint) in skin.joints.iter().enumerate() {
                let inverse_bind = inverse_binds
                    .get(index)
                    .map_or(DMat4::IDENTITY, DMat4::from_cols_array);
                // A joint that is not in the scene leaves its vertices where they were bound.
                let frame = frames.get(joint.value()).copied().flatten();
                joints
                    .push(frame.map_or(DMat4::IDENTITY, |frame| DMat4::from(frame) * inverse_bind));
            }
        }
        Ok(Pose {
            weights: weights.unwrap_or_default(),
            joints,
        })
    }

    pub fn deform(
        &self,
        mesh: &mut Mesh,
        primitive: &Primitive,
        document: &GltfSource,
        job: &Job,
    ) -> Result<()> {
        let targets = primitive.targets.iter().flatten().zip(&self.weights);
        for (target, &weight) in targets.filter(|entry| *entry.1 != 0.0) {
            for (vectors, index) in [
                (&mut mesh.positions, target.positions),
                (&mut mesh.normals, target.normals),
            ] {
                let steps = index
                    .map(|index| document.read_accessor(index, job))
                    .transpose()?
                    .unwrap_or_default();
                for (vector, step) in vectors.iter_mut().zip(steps) {
                    *vector += DVec3::from_array(step).as_vec3() * weight;
                }
            }
        }
        if self.joints.is_empty() {
            Ok(())
        } else {
            self.skin(mesh, primitive, document, job)
        }
    }

    /// Linear blend skinning.
    fn skin(
        &self,
        mesh: &mut Mesh,
        primitive: &Primitive,
        document: &GltfSource,
        job: &Job,
    ) -> Result<()> {
        job.reserve((mesh.positions.len() * size_of::<DMat4>()) as u64)?;
        let mut blends = vec![DMat4::ZERO; mesh.positions.len()];
        let attribute = |semantic| primitive.attributes.get(&Valid(semantic)).copied();
        for (joints, weights) in (0..).map_while(|set| {
            attribute(Semantic::Joints(set)).zip(attribute(Semantic::Weights(set)))
        }) {
            let influences = document
                .read_accessor::<4>(joints, job)?
                .into_iter()
                .zip(document.read_accessor::<4>(weights, job)?);
            for (blend, (joints, weights)) in blends.iter_mut().zip(influences) {
                for (joint, weight) in joints
                    .into_iter()
                    .zip(weights)
                    .filter(|entry| entry.1 != 0.0)
                {
                    *blend += *self.joints.get(joint as usize).ok_or_else(|| {
                        damaged("a vertex names a joint that its skin does not have")
                    })? * weight;
                }
            }
        }
        for (index, blend) in blends
            .into_iter()
            .enumerate()
            .filter(|entry| entry.1.w_axis.w > 0.0)
        {
            // The last entry is the sum of the weights, which should be 1.
            let blend = DAffine3::from_mat4(blend / blend.w_axis.w);
            mesh.positions[index] = blend
                .transform_point3(mesh.positions[index].as_dvec3())
                .as_vec3();
            if let Some(normal) = mesh.normals.get_mut(index) {
                let turned: Vec3 =
                    (blend.matrix3.inverse().transpose() * normal.as_dvec3()).as_vec3();
                *normal = turned.normalize_or_zero();
            }
        }
        Ok(())
    }
}
