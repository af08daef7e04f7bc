//! Merges a model's organs into one mesh with a few materials.

use std::sync::Arc;

use glam::{Affine3A, Vec2};
use rustc_hash::FxHashMap;

use super::atlas::Atlas;
use super::geometry::Geometry;
use super::layout::{Layout, Model, Piece, Placed};
use super::palette::Palette;
use crate::base::error::Result;
use crate::base::job::Job;
use crate::base::limits::Limit;
use crate::scene::{
    Coat, Form, Mesh, Paint, Role, Scene, Shape, ShapeId, Surface, Target, is_visible,
};

/// The triangles of a mesh that have one material.
pub(crate) struct Part {
    pub skin: Skin,
    pub geometry: Geometry,
}

/// Where a part's material comes from. The paint of each copy has the last word.
#[derive(Clone)]
pub(crate) enum Skin {
    Coat(Coat),
    Ground(ShapeId, Coat),
    Cards(Arc<Atlas>),
}

/// One copy of a mesh in a model.
pub(crate) struct Organ<'a> {
    pub shape: ShapeId,
    pub mesh: &'a Mesh,
    pub transform: Affine3A,
    /// An index into the coats of its [`Anatomy`].
    pub coat: usize,
    /// Whether levels of detail should leave it alone.
    pub detailed: bool,
}

/// A model, written out organ by organ.
pub(crate) struct Anatomy<'a> {
    pub scene: &'a Scene,
    pub organs: Vec<Organ<'a>>,
    pub coats: Vec<Coat>,
    /// The paint of one copy, which supplies the textures that the organs inherit.
    outer: Paint,
    grounds: Vec<(ShapeId, Coat, Geometry)>,
}

/// What a shape in `coat` looks like in a copy that has the paint `outer`.
pub(crate) fn surface(outer: Paint, coat: Coat) -> Surface {
    outer.then(paint_of(coat)).surface()
}

fn paint_of(shapes: Coat) -> Paint {
    Paint {
        shapes,
        ..Paint::INHERIT
    }
}

impl<'a> Anatomy<'a> {
    pub fn of(
        model: &Model,
        outer: Paint,
        scene: &'a Scene,
        layout: &Layout,
        job: &Job,
    ) -> Result<Self> {
        job.limits
            .check(Limit::Placements, model.tally.organs as u64)?;
        job.reserve(model.tally.organs as u64 * size_of::<(Organ, Coat)>() as u64)?;
        let mut anatomy = Anatomy {
            scene,
            organs: Vec::with_capacity(model.tally.organs as usize),
            coats: Vec::new(),
            outer,
            grounds: Vec::new(),
        };
        let mut coats = Vec::with_capacity(model.tally.organs as usize);
        for &piece in &model.pieces {
            anatomy.walk(piece, &mut coats, layout, job)?;
        }
        anatomy.assign(&coats);
        Ok(anatomy)
    }

    /// Adds all the shapes in a piece, depth first, and the coat of each organ to `coats`.
    fn walk(
        &mut self,
        whole: Piece,
        coats: &mut Vec<Coat>,
        layout: &Layout,
        job: &Job,
    ) -> Result<()> {
        let scene = self.scene;
        // The prototypes being walked: their other instances, their place, and whether detailed.
        let mut open = Vec::new();
        let (mut piece, mut detailed) = (whole, false);
        loop {
            match piece.what {
                _ if !is_visible(&piece.transform) => {}
                Target::Shape(shape) => {
                    coats.extend(self.add(piece.holding(shape), detailed, job)?)
                }
                // No limit counts what cannot be seen, and there may be 2^40 of it.
                Target::Prototype(id) if !layout.shows[id.0 as usize] => {}
                Target::Prototype(id) => {
                    job.checkpoint()?;
                    let prototype = scene.prototype(id);
                    let detailed = detailed || prototype.role == Role::Detailed;
                    open.push((prototype.instances.iter(), piece, detailed));
                }
            }
            while open.pop_if(|(rest, ..)| rest.len() == 0).is_some() {}
            let Some((rest, outer, is_detailed)) = open.last_mut() else {
                return Ok(());
            };
            if let Some(inner) = rest.next() {
                (piece, detailed) = (outer.then(Piece::of(inner, scene)), *is_detailed);
            }
        }
    }

    /// Gives the coat of the organ that it added, if it added one.
    fn add(&mut self, placed: Placed<ShapeId>, detailed: bool, job: &Job) -> Result<Option<Coat>> {
        let (shape, transform, coat) = (placed.what, placed.transform, placed.paint.shapes);
        Ok(match self.scene.shape(shape) {
            Shape::Mesh(mesh) if mesh.triangles.is_empty() => None,
            Shape::Mesh(mesh)
                if mesh.form == Form::Rim
                    && let Some((_, _, ground)) = self.grounds.last_mut() =>
            {
                ground.append(mesh, &transform);
                None
            }
            Shape::Mesh(mesh) => {
                self.organs.push(Organ {
                    shape,
                    mesh,
                    transform,
                    coat: 0,
                    detailed,
                });
                Some(coat)
            }
            Shape::Ground(ground) => {
                let cells = ground.heights.len() as f64;
                job.reserve(Geometry::bytes(cells, 2.0 * cells))?;
                let mut geometry = Geometry::of_ground(ground);
                if transform != Affine3A::IDENTITY {
                    geometry = geometry.transformed(&transform);
                }
                self.grounds.push((shape, coat, geometry));
                None
            }
        })
    }

    /// Numbers the organs' coats, after rounding their colours to a few.
    fn assign(&mut self, coats: &[Coat]) {
        let palette = Palette::of(coats.iter().map(|&coat| paint_of(coat)), self.scene);
        let mut indices = FxHashMap::default();
        for (organ, &coat) in self.organs.iter_mut().zip(coats) {
            let coat = palette.nearest(paint_of(coat)).shapes;
            organ.coat = *indices.entry(coat).or_insert_with(|| {
                self.coats.push(coat);
                self.coats.len() - 1
            });
        }
    }

    pub fn surface(&self, coat: usize) -> Surface {
        surface(self.outer, self.coats[coat])
    }

    /// Every triangle, as it is.
    pub fn bake(&mut self, job: &Job) -> Result<Vec<Part>> {
        let mut counts = vec![(0, 0); self.coats.len()];
        for organ in &self.organs {
            counts[organ.coat].0 += organ.mesh.positions.len();
            counts[organ.coat].1 += organ.mesh.triangles.len();
        }
        let mut geometries = Vec::with_capacity(counts.len());
        for (vertices, triangles) in counts {
            job.reserve(Geometry::bytes(vertices as f64, triangles as f64))?;
            geometries.push(Geometry::with_capacity(vertices, triangles));
        }
        for organs in self.organs.chunks(1 << 12) {
            job.checkpoint()?;
            for organ in organs {
                organ.append(organ.mesh, &mut geometries[organ.coat]);
            }
        }
        let mut parts = self.parts(geometries);
        for (shape, coat, geometry) in std::mem::take(&mut self.grounds) {
            if !geometry.triangles.is_empty() {
                parts.push(self.part(Skin::Ground(shape, coat), coat, geometry));
            }
        }
        Ok(parts)
    }

    /// Parts from one geometry for each coat, leaving out those that are empty.
    pub fn parts(&self, geometries: Vec<Geometry>) -> Vec<Part> {
        let pairs = self.coats.iter().zip(geometries);
        pairs
            .filter(|(_, geometry)| !geometry.triangles.is_empty())
            .map(|(&coat, geometry)| self.part(Skin::Coat(coat), coat, geometry))
            .collect()
    }

    fn part(&self, skin: Skin, coat: Coat, mut geometry: Geometry) -> Part {
        // Not every reader can scale texture coordinates by itself.
        let surface = surface(self.outer, coat);
        let tiling = self.scene.material(surface.material).tiling;
        let is_baked = matches!(skin, Skin::Ground(shape, _) if self.scene.landcover(shape, surface).is_some());
        if tiling != Vec2::ONE && !is_baked {
            geometry.uvs.iter_mut().for_each(|uv| *uv *= tiling);
        }
        Part { skin, geometry }
    }
}

impl Organ<'_> {
    /// Adds `mesh`, which is this organ's own or a simpler one, in this organ's place.
    pub fn append(&self, mesh: &Mesh, geometry: &mut Geometry) {
        let first = geometry.positions.len();
        geometry.append(mesh, &self.transform);
        if self.mesh.form == Form::Sheet {
            let distances = mesh.positions.iter().map(|position| position.length());
            let length = distances.clone().fold(f32::MIN_POSITIVE, f32::max);
            for (flutter, distance) in geometry.flutter[first..].iter_mut().zip(distances) {
                // `min` also drops the NaN of an overflow.
                *flutter = (distance / length).min(1.0);
            }
        }
    }
}
