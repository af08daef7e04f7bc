//! Mesh baking: merges a model's organs into one mesh with a few materials.

use std::sync::Arc;

use glam::{Affine3A, Vec2};
use rustc_hash::FxHashMap;

use super::atlas::Atlas;
use super::geometry::Geometry;
use super::layout::{ExportModel, Placed, PlacedTarget};
use super::palette::Palette;
use crate::base::error::Result;
use crate::base::job::Job;
use crate::base::limits::Limit;
use crate::scene::{
    MaterialBinding, Mesh, MeshKind, Paint, Role, Scene, Shape, ShapeId, Surface, Target,
    is_visible,
};

/// The triangles of a mesh that have one material.
pub(crate) struct Submesh {
    pub material: MaterialSource,
    pub geometry: Geometry,
}

/// Where a submesh's material comes from. It is resolved against the paint of each copy.
#[derive(Clone)]
pub(crate) enum MaterialSource {
    Binding(MaterialBinding),
    Ground(ShapeId, MaterialBinding),
    Cards(Arc<Atlas>),
}

/// One copy of a mesh in a model.
pub(crate) struct OrganInstance<'a> {
    pub shape: ShapeId,
    pub mesh: &'a Mesh,
    pub transform: Affine3A,
    /// The material slot: an index into [`FlatModel::slots`].
    pub slot: usize,
    /// Whether levels of detail should keep the organ unsimplified: `useLod(false)`.
    pub detailed: bool,
}

/// A model flattened into a list of organs.
pub(crate) struct FlatModel<'a> {
    pub scene: &'a Scene,
    pub organs: Vec<OrganInstance<'a>>,
    pub slots: Vec<MaterialBinding>,
    /// The paint of one copy, which supplies the textures that the organs inherit.
    copy_paint: Paint,
    grounds: Vec<(ShapeId, MaterialBinding, Geometry)>,
}

/// The surface of a shape with this `binding`, in a copy that has `copy_paint`.
pub(crate) fn surface(copy_paint: Paint, binding: MaterialBinding) -> Surface {
    copy_paint.then(paint_of(binding)).surface()
}

fn paint_of(shapes: MaterialBinding) -> Paint {
    Paint {
        shapes,
        ..Paint::INHERIT
    }
}

impl<'a> FlatModel<'a> {
    pub fn of(model: &ExportModel, copy_paint: Paint, scene: &'a Scene, job: &Job) -> Result<Self> {
        job.limits
            .check(Limit::Placements, model.totals.organs as u64)?;
        job.reserve(
            model.totals.organs as u64 * size_of::<(OrganInstance, MaterialBinding)>() as u64,
        )?;
        let mut flat_model = FlatModel {
            scene,
            organs: Vec::with_capacity(model.totals.organs as usize),
            slots: Vec::new(),
            copy_paint,
            grounds: Vec::new(),
        };
        let mut bindings = Vec::with_capacity(model.totals.organs as usize);
        for &piece in &model.pieces {
            flat_model.walk(piece, &mut bindings, job)?;
        }
        flat_model.assign_slots(&bindings);
        Ok(flat_model)
    }

    /// Adds all shapes under `root`, depth first, and pushes each organ's binding to `bindings`.
    fn walk(
        &mut self,
        root: PlacedTarget,
        bindings: &mut Vec<MaterialBinding>,
        job: &Job,
    ) -> Result<()> {
        let scene = self.scene;
        // For each prototype being walked: its remaining instances, its placement, and whether it
        // keeps its detail.
        let mut stack = Vec::new();
        let (mut piece, mut detailed) = (root, false);
        loop {
            match piece.item {
                _ if !is_visible(&piece.transform) => {}
                Target::Shape(shape) => {
                    bindings.extend(self.add(piece.with_item(shape), detailed, job)?)
                }
                // Skip invisible geometry: no limit counts it, and it may have 2^40 instances.
                Target::Prototype(_) if scene.totals(piece.item).triangles == 0.0 => {}
                Target::Prototype(id) => {
                    job.checkpoint()?;
                    let prototype = scene.prototype(id);
                    let detailed = detailed || prototype.role == Role::Detailed;
                    stack.push((prototype.instances.iter(), piece, detailed));
                }
            }
            while stack.pop_if(|(rest, ..)| rest.len() == 0).is_some() {}
            let Some((rest, parent, is_detailed)) = stack.last_mut() else {
                return Ok(());
            };
            if let Some(inner) = rest.next() {
                (piece, detailed) = (parent.then(PlacedTarget::of(inner, scene)), *is_detailed);
            }
        }
    }

    /// Adds a shape. Returns its binding if it became an organ.
    fn add(
        &mut self,
        placed: Placed<ShapeId>,
        detailed: bool,
        job: &Job,
    ) -> Result<Option<MaterialBinding>> {
        let (shape, transform, binding) = (placed.item, placed.transform, placed.paint.shapes);
        Ok(match self.scene.shape(shape) {
            Shape::Mesh(mesh) if mesh.triangles.is_empty() => None,
            Shape::Mesh(mesh)
                if mesh.kind == MeshKind::Rim
                    && let Some((_, _, ground)) = self.grounds.last_mut() =>
            {
                ground.append(mesh, &transform);
                None
            }
            Shape::Mesh(mesh) => {
                self.organs.push(OrganInstance {
                    shape,
                    mesh,
                    transform,
                    slot: 0,
                    detailed,
                });
                Some(binding)
            }
            Shape::Ground(ground) => {
                let cells = ground.heights.len() as f64;
                job.reserve(Geometry::bytes(cells, 2.0 * cells))?;
                let mut geometry = Geometry::of_ground(ground);
                if transform != Affine3A::IDENTITY {
                    geometry = geometry.transformed(&transform);
                }
                self.grounds.push((shape, binding, geometry));
                None
            }
        })
    }

    /// Gives each organ a material slot, after quantising the colours to a small palette.
    fn assign_slots(&mut self, bindings: &[MaterialBinding]) {
        let palette = Palette::of(
            bindings.iter().map(|&binding| paint_of(binding)),
            self.scene,
        );
        let mut indices = FxHashMap::default();
        for (organ, &binding) in self.organs.iter_mut().zip(bindings) {
            let binding = palette.nearest(paint_of(binding)).shapes;
            organ.slot = *indices.entry(binding).or_insert_with(|| {
                self.slots.push(binding);
                self.slots.len() - 1
            });
        }
    }

    pub fn surface(&self, slot: usize) -> Surface {
        surface(self.copy_paint, self.slots[slot])
    }

    /// Bakes every triangle, without simplification.
    pub fn bake(&mut self, job: &Job) -> Result<Vec<Submesh>> {
        let mut counts = vec![(0, 0); self.slots.len()];
        for organ in &self.organs {
            counts[organ.slot].0 += organ.mesh.positions.len();
            counts[organ.slot].1 += organ.mesh.triangles.len();
        }
        let mut geometries = Vec::with_capacity(counts.len());
        for (vertices, triangles) in counts {
            job.reserve(Geometry::bytes(vertices as f64, triangles as f64))?;
            geometries.push(Geometry::with_capacity(vertices, triangles));
        }
        for organs in self.organs.chunks(1 << 12) {
            job.checkpoint()?;
            for organ in organs {
                organ.append(organ.mesh, &mut geometries[organ.slot]);
            }
        }
        let mut submeshes = self.to_submeshes(geometries);
        for (shape, binding, geometry) in std::mem::take(&mut self.grounds) {
            if !geometry.triangles.is_empty() {
                submeshes.push(self.submesh(
                    MaterialSource::Ground(shape, binding),
                    binding,
                    geometry,
                ));
            }
        }
        Ok(submeshes)
    }

    /// Turns one geometry for each material slot into submeshes, leaving out the empty ones.
    pub fn to_submeshes(&self, geometries: Vec<Geometry>) -> Vec<Submesh> {
        let pairs = self.slots.iter().zip(geometries);
        pairs
            .filter(|(_, geometry)| !geometry.triangles.is_empty())
            .map(|(&binding, geometry)| {
                self.submesh(MaterialSource::Binding(binding), binding, geometry)
            })
            .collect()
    }

    fn submesh(
        &self,
        material: MaterialSource,
        binding: MaterialBinding,
        mut geometry: Geometry,
    ) -> Submesh {
        // Bake the tiling in, since not every importer can scale texture coordinates.
        let surface = surface(self.copy_paint, binding);
        let tiling = self.scene.material(surface.material).tiling;
        let is_baked = matches!(material, MaterialSource::Ground(shape, _) if self.scene.landcover(shape, surface).is_some());
        if tiling != Vec2::ONE && !is_baked {
            geometry.uvs.iter_mut().for_each(|uv| *uv *= tiling);
        }
        Submesh { material, geometry }
    }
}

impl OrganInstance<'_> {
    /// Appends `mesh`, which is this organ's own or a simplified one, with the organ's transform.
    pub fn append(&self, mesh: &Mesh, geometry: &mut Geometry) {
        let first = geometry.positions.len();
        geometry.append(mesh, &self.transform);
        if self.mesh.kind == MeshKind::Sheet {
            let distances = mesh.positions.iter().map(|position| position.length());
            let length = distances.clone().fold(f32::MIN_POSITIVE, f32::max);
            for (flutter, distance) in geometry.flutter[first..].iter_mut().zip(distances) {
                // `min` also drops the NaN of an overflow.
                *flutter = (distance / length).min(1.0);
            }
        }
    }
}
