//! Stores each mesh's numbers once, under as many sets of materials as its copies need.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::rc::Rc;

use glam::{Affine3A, Vec2, Vec3};
use gltf_json::accessor::Type;
use gltf_json::mesh::{Mode, Primitive, Semantic};
use gltf_json::validation::Checked::Valid;
use gltf_json::{Index, Mesh};
use rustc_hash::FxHashMap;

use super::buffer::{Document, Numbers};
use crate::base::error::Result;
use crate::export::appearance::Appearances;
use crate::export::catalog::{Asset, Catalog, too_far};
use crate::export::names::Namer;
use crate::export::prepare::geometry::Geometry;
use crate::export::prepare::layout::{ModelId, Placed};
use crate::export::prepare::pose::{Pose, Warp, y_up, y_up_rotation};
use crate::scene::Paint;

/// Shear is baked into meshes until they have this many triangles. Further copies get it from a
/// second node, which every reader but Unreal can follow.
const SHEARED_TRIANGLES: usize = 1_000_000;
/// What a mesh costs beside its triangles, in triangles.
const MESH_OVERHEAD: usize = 1_000;

type WarpKey = (bool, Option<[i32; 4]>);

/// A mesh in one set of materials, and all its copies.
pub(super) struct Look {
    pub name: String,
    pub asset: Rc<Asset>,
    /// One for each level of detail.
    pub meshes: Vec<Index<Mesh>>,
    /// With y up.
    pub poses: Vec<Pose>,
    /// Copies whose mesh must be turned before it is posed.
    pub sheared: Vec<(Pose, glam::Quat)>,
}

impl Look {
    pub fn copies(&self) -> usize {
        self.poses.len() + self.sheared.len()
    }
}

#[derive(Default)]
pub(super) struct Looks {
    pub list: Vec<Look>,
    by_paint: FxHashMap<(ModelId, Paint, WarpKey), usize>,
    by_materials: FxHashMap<(usize, WarpKey, Vec<Vec<usize>>), usize>,
    /// For each asset and warp, the primitives of each level, without materials.
    stored: FxHashMap<(usize, WarpKey), Vec<Vec<Primitive>>>,
    sheared_triangles: usize,
    namer: Namer,
}

/// What meshes are made from, and where they go.
pub(super) struct Workshop<'a> {
    pub catalog: Catalog<'a>,
    pub appearances: Appearances<'a>,
    pub document: Document,
}

impl Looks {
    pub fn add(&mut self, copy: &Placed<ModelId>, workshop: &mut Workshop) -> Result<()> {
        let (pose, mut warp) = Pose::split(&copy.transform);
        if !pose.is_finite() {
            return Err(too_far(&workshop.catalog.layout.model(copy.what).name));
        }
        let known = self
            .by_paint
            .contains_key(&(copy.what, copy.paint, warp.key()));
        let turn = warp
            .turn
            .take_if(|_| !known && self.sheared_triangles > SHEARED_TRIANGLES);
        let key = (copy.what, copy.paint, warp.key());
        let index = match self.by_paint.get(&key) {
            Some(&index) => index,
            None => {
                let asset = workshop.catalog.asset(copy.what, copy.paint)?;
                let index = self.look(asset, copy.paint, warp, workshop)?;
                self.by_paint.insert(key, index);
                index
            }
        };
        let look = &mut self.list[index];
        match turn {
            _ if look.meshes.is_empty() => {}
            None => look.poses.push(pose.y_up()),
            Some(turn) => look.sheared.push((pose.y_up(), y_up_rotation(turn))),
        }
        Ok(())
    }

    fn look(
        &mut self,
        asset: Rc<Asset>,
        paint: Paint,
        warp: Warp,
        workshop: &mut Workshop,
    ) -> Result<usize> {
        let levels = 0..asset.levels.len();
        let materials = levels.map(|level| workshop.appearances.of_level(&asset, level, paint));
        let key = (asset.id, warp.key(), materials.collect::<Result<Vec<_>>>()?);
        if let Some(&index) = self.by_materials.get(&key) {
            return Ok(index);
        }
        // Writing a part takes a copy of its longest list, and warping it a copy of them all.
        let parts = asset.levels.iter().flatten();
        let largest = parts
            .map(|part| part.geometry.own_bytes())
            .max()
            .unwrap_or(0);
        let copied = if warp == Warp::default() { 0 } else { largest };
        workshop.catalog.job.reserve(copied + largest / 3)?;
        let stored = self
            .stored
            .entry((asset.id, warp.key()))
            .or_insert_with(|| {
                if warp.turn.is_some() {
                    let parts = asset.levels.iter().flatten();
                    let triangles: usize = parts.map(|part| part.geometry.triangles.len()).sum();
                    self.sheared_triangles += MESH_OVERHEAD + triangles;
                }
                store(&asset, warp, &mut workshop.document)
            });
        let name = self.namer.unique(&match warp {
            Warp { turn: Some(_), .. } => format!("{}_sheared", asset.species),
            Warp { mirrored: true, .. } => format!("{}_mirrored", asset.species),
            _ => asset.species.clone(),
        });
        let mut meshes = Vec::new();
        for (level, (primitives, materials)) in stored.iter().zip(&key.2).enumerate() {
            let dress = |(primitive, &material): (&Primitive, &usize)| Primitive {
                material: Some(Index::new(material as u32)),
                ..primitive.clone()
            };
            if !primitives.is_empty() {
                meshes.push(workshop.document.root.push(Mesh {
                    name: Some(format!("{name}{}", asset.suffix(level))),
                    primitives: primitives.iter().zip(materials).map(dress).collect(),
                    weights: None,
                    extensions: None,
                    extras: None,
                }));
            }
        }
        let (poses, sheared) = (Vec::new(), Vec::new());
        self.list.push(Look {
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

fn store(asset: &Rc<Asset>, warp: Warp, document: &mut Document) -> Vec<Vec<Primitive>> {
    let mut store_level = |level: usize| {
        let source = |part| Source {
            asset: asset.clone(),
            level,
            part,
            warp,
        };
        let sources = (0..asset.levels[level].len()).map(source);
        sources.map(|source| source.primitive(document)).collect()
    };
    (0..asset.levels.len()).map(&mut store_level).collect()
}

/// One part of an asset, from which the numbers of a primitive are made when they are written.
#[derive(Clone)]
struct Source {
    asset: Rc<Asset>,
    level: usize,
    part: usize,
    warp: Warp,
}

impl Source {
    fn geometry(&self) -> &Geometry {
        &self.asset.levels[self.level][self.part].geometry
    }

    fn warped(&self) -> Cow<'_, Geometry> {
        match self.warp.transform() {
            transform if transform == Affine3A::IDENTITY => Cow::Borrowed(self.geometry()),
            transform => Cow::Owned(self.geometry().clone().transformed(&transform)),
        }
    }

    fn later<T>(&self, make: fn(&Source) -> Vec<T>) -> impl Fn() -> Vec<T> + use<T> {
        let source = self.clone();
        move || make(&source)
    }

    fn primitive(&self, document: &mut Document) -> Primitive {
        let (pairs, triples) = (Numbers::vertex(Type::Vec2), Numbers::vertex(Type::Vec3));
        let vertices = self.geometry().positions.len();
        let positions = self.later(|source| upright(&source.warped().positions));
        let normals = self.later(|source| upright(&source.warped().normals));
        let uvs = self.later(|source| from_the_top(&source.geometry().uvs));
        let mut attributes = BTreeMap::from(
            [
                (Semantic::Positions, document.points(triples, positions)),
                (
                    Semantic::Normals,
                    document.accessor(vertices, triples, normals),
                ),
                (
                    Semantic::TexCoords(0),
                    document.accessor(vertices, pairs, uvs),
                ),
            ]
            .map(|(semantic, accessor)| (Valid(semantic), accessor)),
        );
        if self.asset.sway.is_some() {
            let wind =
                self.later(|source| source.asset.wind(source.geometry()).unwrap_or_default());
            attributes.insert(
                Valid(Semantic::TexCoords(1)),
                document.accessor(vertices, pairs, wind),
            );
        }
        let indices = self.later(|source| source.warped().triangles.as_flattened().to_vec());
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

fn upright(vectors: &[Vec3]) -> Vec<Vec3> {
    vectors.iter().copied().map(y_up).collect()
}

/// glTF's images start at the top left.
fn from_the_top(uvs: &[Vec2]) -> Vec<Vec2> {
    uvs.iter().map(|uv| Vec2::new(uv.x, 1.0 - uv.y)).collect()
}
