//! Makes each model's meshes when they are first needed, and keeps them for its other copies.

use std::rc::Rc;

use glam::{Vec2, Vec3};
use rustc_hash::FxHashMap;

use super::ExportSettings;
use super::lod;
use super::names::Namer;
use super::prepare::bake::{Anatomy, Part, surface};
use super::prepare::geometry::Geometry;
use super::prepare::layout::{Kind, Layout, Model, ModelId};
use super::room::count;
use crate::base::error::{Error, Result};
use crate::base::job::Job;
use crate::base::limits::Limit;
use crate::scene::{Paint, Scene, TextureId};

/// Reducing an organ takes as much memory as about this many placements do.
const ORGAN_PLACEMENTS: f64 = 4.0;

/// A plant that is reduced is gone through and not stored, so it may have this many times the
/// triangles that the limit allows.
const REDUCED_TRIANGLES: f64 = 20.0;

/// A model's meshes, from the finest to the coarsest.
pub(super) struct Asset {
    /// No other asset has this number, or this name.
    pub id: usize,
    pub name: String,
    /// What its variants have in common.
    pub species: String,
    pub levels: Vec<Vec<Part>>,
    /// How far the plant reaches from its foot, if it is to sway in the wind.
    pub sway: Option<f32>,
}

/// All that a copy's paint can change in a mesh: texture coordinates, and the cut-outs on cards.
type Cut = [(Option<TextureId>, [u32; 2]); 2];

pub(super) struct Catalog<'a> {
    pub scene: &'a Scene,
    pub layout: &'a Layout,
    pub settings: &'a ExportSettings,
    pub job: &'a Job,
    assets: FxHashMap<(ModelId, Cut), Rc<Asset>>,
    namer: Namer,
}

/// How much mesh an export will hold, at most.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Bulk {
    pub vertices: f64,
    pub triangles: f64,
}

impl<'a> Catalog<'a> {
    pub fn new(
        scene: &'a Scene,
        layout: &'a Layout,
        settings: &'a ExportSettings,
        job: &'a Job,
    ) -> Self {
        Catalog {
            scene,
            layout,
            settings,
            job,
            assets: FxHashMap::default(),
            namer: Namer::default(),
        }
    }

    /// The bulk of each model's finest level times its weight, found without baking anything.
    pub fn bulk(&self, weights: impl IntoIterator<Item = f64>) -> Bulk {
        let mut bulk = Bulk::default();
        for (model, weight) in self.layout.models.iter().zip(weights) {
            let (vertices, triangles) = (model.tally.vertices, model.tally.triangles);
            let (vertices, triangles) = match self.settings.max_triangles.map(f64::from) {
                Some(most) if model.kind == Kind::Plant && most < triangles => (1.5 * most, most),
                _ => (vertices, triangles),
            };
            bulk.vertices += weight * vertices;
            bulk.triangles += weight * triangles;
        }
        bulk
    }

    /// The bulk of one copy of each model.
    pub fn stored_bulk(&self) -> Bulk {
        self.bulk(std::iter::repeat(1.0))
    }

    /// Refuses to bake more than memory is likely to hold.
    pub fn check_limits(&self) -> Result<()> {
        let bulk = self.stored_bulk();
        let triangles = bulk.triangles as u64;
        let hint =
            format!("use --max-triangles, or raise the limit with --limit triangles={triangles}");
        let within = self.job.limits.check(Limit::Triangles, triangles);
        within.map_err(|error| error.hint(hint))?;
        if self.settings.reduces() {
            let mut plants = self
                .layout
                .models
                .iter()
                .filter(|it| it.kind == Kind::Plant);
            plants.try_for_each(|plant| self.check_reducible(plant))?;
        }
        self.job
            .reserve(Geometry::bytes(bulk.vertices, bulk.triangles))
    }

    fn check_reducible(&self, plant: &Model) -> Result<()> {
        let (organs, triangles) = (plant.tally.organs, plant.tally.triangles);
        for (limit, amount, number, noun) in [
            (
                Limit::Placements,
                organs * ORGAN_PLACEMENTS,
                organs,
                "organs",
            ),
            (
                Limit::Triangles,
                triangles / REDUCED_TRIANGLES,
                triangles,
                "triangles",
            ),
        ] {
            if self.job.limits.check(limit, amount as u64).is_err() {
                let (name, number) = (&plant.name, count(number));
                let message = format!("{name} has {number} {noun}, which are too many to reduce");
                let flag = format!("--limit {}={}", limit.name(), amount as u64);
                let hint = format!("export it whole as .usda, or raise the limit with {flag}");
                return Err(Error::new(message).hint(hint));
            }
        }
        Ok(())
    }

    /// The meshes for a copy of `model` that has `paint`.
    pub fn asset(&mut self, model: ModelId, paint: Paint) -> Result<Rc<Asset>> {
        let cut = [Paint::INHERIT.shapes, Paint::INHERIT.turtle].map(|coat| {
            let material = self.scene.material(surface(paint, coat).material);
            let texture = material.texture.filter(|_| self.settings.reduces());
            (texture, material.tiling.to_array().map(f32::to_bits))
        });
        if let Some(asset) = self.assets.get(&(model, cut)) {
            return Ok(asset.clone());
        }
        let total = self.layout.models.len() as u64;
        let done = (self.assets.len() as u64).min(total - 1);
        self.job.progress("baking plants", done, total);
        let asset = Rc::new(self.make(self.layout.model(model), paint)?);
        self.job.progress("baking plants", done + 1, total);
        self.assets.insert((model, cut), asset.clone());
        Ok(asset)
    }

    fn make(&mut self, model: &Model, paint: Paint) -> Result<Asset> {
        let mut anatomy = Anatomy::of(model, paint, self.scene, self.layout, self.job)?;
        let is_plant = model.kind == Kind::Plant;
        let levels = if is_plant && self.settings.reduces() {
            lod::levels(&mut anatomy, &model.name, self.settings, self.job)?
        } else {
            vec![anatomy.bake(self.job)?]
        };
        let geometries = || levels.iter().flatten().map(|part| &part.geometry);
        if !geometries().all(Geometry::is_finite) {
            return Err(too_far(&model.name));
        }
        let for_games = self.settings.reduces() || self.settings.target.is_some();
        let reach = || {
            geometries()
                .flat_map(|geometry| &geometry.positions)
                .map(|position| position.length())
                .fold(f32::MIN_POSITIVE, f32::max)
        };
        Ok(Asset {
            id: self.assets.len(),
            name: self.namer.unique(&model.name),
            species: model.name.clone(),
            sway: (is_plant && for_games).then(reach),
            levels,
        })
    }
}

impl Asset {
    /// How far each vertex bends with the whole plant, and how far it flutters. The first depends
    /// on the place alone, so that a leaf moves with its twig, at every level of detail.
    pub fn wind(&self, geometry: &Geometry) -> Option<Vec<Vec2>> {
        let reach = self.sway?;
        let bend = |position: &Vec3| (position.length() / reach).min(1.0).powi(2);
        let pairs = geometry.positions.iter().zip(&geometry.flutter);
        Some(
            pairs
                .map(|(position, &flutter)| Vec2::new(bend(position), flutter))
                .collect(),
        )
    }

    /// What follows a name to say which level of detail it stands for.
    pub fn suffix(&self, level: usize) -> String {
        if self.levels.len() > 1 {
            format!("_LOD{level}")
        } else {
            String::new()
        }
    }
}

/// The error for coordinates that single precision cannot hold.
pub(super) fn too_far(name: &str) -> Error {
    Error::new(format!("{name} is too large or too far away to export")).hint(
        "look for a scale that is applied again at every level; coordinates must stay under 1e38",
    )
}
