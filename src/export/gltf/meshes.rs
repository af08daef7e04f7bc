//! glTF meshes. Each mesh's vertex data is stored once, and shared by one variant for each set of
//! materials that its copies need.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::rc::Rc;

use glam::{Affine3A, Vec2, Vec3};
use gltf_json::accessor::Type;
use gltf_json::mesh::{Mode, Primitive, Semantic};
use gltf_json::validation::Checked::Valid;
use gltf_json::{Index, Mesh};
use rustc_hash::FxHashMap;

use super::buffer::{AccessorFormat, OutputDocument};
use crate::base::error::Result;
use crate::export::appearance::Appearances;
use crate::export::catalog::{Asset, Catalog, overflow_error};
use crate::export::names::Namer;
use crate::export::prepare::geometry::Geometry;
use crate::export::prepare::layout::{ModelId, Placed};
use crate::export::prepare::pose::{PreTransform, TrsPose, y_up, y_up_rotation};
use crate::scene::Paint;

/// Shear is baked into meshes until the sheared meshes total this many triangles. Further copies
/// get their shear from a second node, which every importer but Unreal's supports.
const MAX_SHEARED_TRIANGLES: usize = 1_000_000;
/// The fixed cost that each sheared mesh adds towards `MAX_SHEARED_TRIANGLES`, in triangles.
const MESH_OVERHEAD: usize = 1_000;

/// See [`PreTransform::key`].
type PreTransformKey = (bool, Option<[i32; 4]>);

/// A mesh in one set of materials, and all its copies.
pub(super) struct MeshVariant {
    pub name: String,
    pub asset: Rc<Asset>,
    /// One for each level of detail.
    pub meshes: Vec<Index<Mesh>>,
    /// The pose of each copy, with y up.
    pub poses: Vec<TrsPose>,
    /// Copies with a pre-rotation, which a child node applies before the pose.
    pub sheared: Vec<(TrsPose, glam::Quat)>,
}

impl MeshVariant {
    pub fn copies(&self) -> usize {
        self.poses.len() + self.sheared.len()
    }
}

#[derive(Default)]
pub(super) struct MeshVariants {
    pub list: Vec<MeshVariant>,
    by_paint: FxHashMap<(ModelId, Paint, PreTransformKey), usize>,
    by_materials: FxHashMap<(usize, PreTransformKey, Vec<Vec<usize>>), usize>,
    /// For each asset and pre-transform, the primitives of each level, without materials.
    stored: FxHashMap<(usize, PreTransformKey), Vec<Vec<Primitive>>>,
    sheared_triangles: usize,
    namer: Namer,
}

/// The sources of meshes and materials, and the document that they are encoded into.
pub(super) struct MeshEncoder<'a> {
    pub catalog: Catalog<'a>,
    pub appearances: Appearances<'a>,
    pub document: OutputDocument,
}

impl MeshVariants {
    pub fn add(&mut self, copy: &Placed<ModelId>, encoder: &mut MeshEncoder) -> Result<()> {
        let (pose, mut pre_transform) = TrsPose::decompose(&copy.transform);
        if !pose.is_finite() {
            return Err(overflow_error(
                &encoder.catalog.layout.model(copy.item).name,
            ));
        }
        let known = self
            .by_paint
            .contains_key(&(copy.item, copy.paint, pre_transform.key()));
        let rotation = pre_transform
            .rotation
            .take_if(|_| !known && self.sheared_triangles > MAX_SHEARED_TRIANGLES);
        let key = (copy.item, copy.paint, pre_transform.key());
        let index = match self.by_paint.get(&key) {
            Some(&index) => index,
            None => {
                let asset = encoder.catalog.asset(copy.item, copy.paint)?;
                let index = self.variant_index(asset, copy.paint, pre_transform, encoder)?;
                self.by_paint.insert(key, index);
                index
            }
        };
        let variant = &mut self.list[index];
        match rotation {
            _ if variant.meshes.is_empty() => {}
            None => variant.poses.push(pose.y_up()),
            Some(rotation) => variant.sheared.push((pose.y_up(), y_up_rotation(rotation))),
        }
        Ok(())
    }

    fn variant_index(
        &mut self,
        asset: Rc<Asset>,
        paint: Paint,
        pre_transform: PreTransform,
        encoder: &mut MeshEncoder,
    ) -> Result<usize> {
        let levels = 0..asset.levels.len();
        let materials = levels.map(|level| encoder.appearances.of_level(&asset, level, paint));
        let key = (
            asset.id,
            pre_transform.key(),
            materials.collect::<Result<Vec<_>>>()?,
        );
        if let Some(&index) = self.by_materials.get(&key) {
            return Ok(index);
        }
        // Writing a submesh copies its longest buffer, and pre-transforming it copies all its
        // buffers.
        let submeshes = asset.levels.iter().flatten();
        let largest = submeshes
            .map(|submesh| submesh.geometry.size_in_bytes())
            .max()
            .unwrap_or(0);
        let copied = if pre_transform == PreTransform::default() {
            0
        } else {
            largest
        };
        encoder.catalog.job.reserve(copied + largest / 3)?;
        let stored = self
            .stored
            .entry((asset.id, pre_transform.key()))
            .or_insert_with(|| {
                if pre_transform.rotation.is_some() {
                    let submeshes = asset.levels.iter().flatten();
                    let triangles: usize = submeshes
                        .map(|submesh| submesh.geometry.triangles.len())
                        .sum();
                    self.sheared_triangles += MESH_OVERHEAD + triangles;
                }
                store(&asset, pre_transform, &mut encoder.document)
            });
        let name = self.namer.unique(&match pre_transform {
            PreTransform {
                rotation: Some(_), ..
            } => format!("{}_sheared", asset.species),
            PreTransform { mirrored: true, .. } => format!("{}_mirrored", asset.species),
            _ => asset.species.clone(),
        });
        let mut meshes = Vec::new();
        for (level, (primitives, materials)) in stored.iter().zip(&key.2).enumerate() {
            let with_material = |(primitive, &material): (&Primitive, &usize)| Primitive {
                material: Some(Index::new(material as u32)),
                ..primitive.clone()
            };
            if !primitives.is_empty() {
                meshes.push(
                    encoder.document.root.push(Mesh {
                        name: Some(format!("{name}{}", asset.lod_suffix(level))),
                        primitives: primitives
                            .iter()
                            .zip(materials)
                            .map(with_material)
                            .collect(),
                        weights: None,
                        extensions: None,
                        extras: None,
                    }),
                );
            }
        }
        let (poses, sheared) = (Vec::new(), Vec::new());
        self.list.push(MeshVariant {
            name,
            asset,
            meshes,
            poses,
            sheared,
        });
        self.by_materials.insert(key, self.list.len() - 1);
        Ok(self.list.len() - 1)
    }
}

/// Adds the accessors of `asset` to the document. Returns each level's primitives, without
/// materials.
fn store(
    asset: &Rc<Asset>,
    pre_transform: PreTransform,
    document: &mut OutputDocument,
) -> Vec<Vec<Primitive>> {
    let mut store_level = |level: usize| {
        let source = |submesh| PrimitiveSource {
            asset: asset.clone(),
            level,
            submesh,
            pre_transform,
        };
        let sources = (0..asset.levels[level].len()).map(source);
        sources.map(|source| source.primitive(document)).collect()
    };
    (0..asset.levels.len()).map(&mut store_level).collect()
}

/// One submesh of an asset. A primitive's vertex data is generated from it at writing time.
#[derive(Clone)]
struct PrimitiveSource {
    asset: Rc<Asset>,
    level: usize,
    submesh: usize,
    pre_transform: PreTransform,
}

impl PrimitiveSource {
    fn geometry(&self) -> &Geometry {
        &self.asset.levels[self.level][self.submesh].geometry
    }

    fn pre_transformed(&self) -> Cow<'_, Geometry> {
        match self.pre_transform.transform() {
            transform if transform == Affine3A::IDENTITY => Cow::Borrowed(self.geometry()),
            transform => Cow::Owned(self.geometry().clone().transformed(&transform)),
        }
    }

    fn deferred<T>(&self, make: fn(&PrimitiveSource) -> Vec<T>) -> impl Fn() -> Vec<T> + use<T> {
        let source = self.clone();
        move || make(&source)
    }

    fn primitive(&self, document: &mut OutputDocument) -> Primitive {
        let (vec2, vec3) = (
            AccessorFormat::vertex(Type::Vec2),
            AccessorFormat::vertex(Type::Vec3),
        );
        let vertices = self.geometry().positions.len();
        let positions = self.deferred(|source| to_y_up(&source.pre_transformed().positions));
        let normals = self.deferred(|source| to_y_up(&source.pre_transformed().normals));
        let uvs = self.deferred(|source| flip_v(&source.geometry().uvs));
        let mut attributes = BTreeMap::from(
            [
                (
                    Semantic::Positions,
                    document.bounded_accessor(vec3, positions),
                ),
                (
                    Semantic::Normals,
                    document.accessor(vertices, vec3, normals),
                ),
                (
                    Semantic::TexCoords(0),
                    document.accessor(vertices, vec2, uvs),
                ),
            ]
            .map(|(semantic, accessor)| (Valid(semantic), accessor)),
        );
        if self.asset.sway_radius.is_some() {
            let wind = self.deferred(|source| {
                source
                    .asset
                    .wind_weights(source.geometry())
                    .unwrap_or_default()
            });
            attributes.insert(
                Valid(Semantic::TexCoords(1)),
                document.accessor(vertices, vec2, wind),
            );
        }
        let indices =
            self.deferred(|source| source.pre_transformed().triangles.as_flattened().to_vec());
        let corners = 3 * self.geometry().triangles.len();
        Primitive {
            attributes,
            indices: Some(document.indices(corners, vertices, indices)),
            material: None,
            mode: Valid(Mode::Triangles),
            targets: None,
            extensions: None,
            extras: None,
        }
    }
}

fn to_y_up(vectors: &[Vec3]) -> Vec<Vec3> {
    vectors.iter().copied().map(y_up).collect()
}

/// glTF's texture coordinates start at the top left.
fn flip_v(uvs: &[Vec2]) -> Vec<Vec2> {
    uvs.iter().map(|uv| Vec2::new(uv.x, 1.0 - uv.y)).collect()
}
