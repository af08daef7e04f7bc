//! The cache of baked assets: bakes each model's meshes on first use, and keeps them for its other
//! copies.

use std::rc::Rc;

use glam::{Vec2, Vec3};
use rustc_hash::FxHashMap;

use super::ExportSettings;
use super::disk_space::format_count;
use super::lod;
use super::names::Namer;
use super::prepare::bake::{FlatModel, Submesh, surface};
use super::prepare::geometry::Geometry;
use super::prepare::layout::{ExportLayout, ExportModel, ModelId, ModelKind};
use crate::base::error::{Error, Result};
use crate::base::job::Job;
use crate::base::limits::Limit;
use crate::scene::{Paint, Scene, TextureId};

/// Reducing an organ takes as much memory as about this many placements do.
const PLACEMENTS_PER_ORGAN: f64 = 4.0;

/// A reduced plant's full mesh is traversed but never stored, so it may exceed the triangle limit
/// by this factor.
const REDUCED_TRIANGLE_FACTOR: f64 = 20.0;

/// A model's levels of detail, from the finest to the coarsest.
pub(super) struct Asset {
    /// Unique among the assets, as is `name`.
    pub id: usize,
    pub name: String,
    /// The model's name, which its variants share.
    pub species: String,
    pub levels: Vec<Vec<Submesh>>,
    /// The greatest distance of a vertex from the plant's base, if the plant gets wind weights.
    pub sway_radius: Option<f32>,
}

/// The properties of a copy's paint that affect a mesh: the texture, whose alpha shapes the cards,
/// and the tiling.
type TextureKey = [(Option<TextureId>, [u32; 2]); 2];

pub(super) struct Catalog<'a> {
    pub scene: &'a Scene,
    pub layout: &'a ExportLayout,
    pub settings: &'a ExportSettings,
    pub job: &'a Job,
    assets: FxHashMap<(ModelId, TextureKey), Rc<Asset>>,
    namer: Namer,
}

/// An upper estimate of the size of an export's meshes.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct MeshSize {
    pub vertices: f64,
    pub triangles: f64,
}

impl<'a> Catalog<'a> {
    pub fn new(
        scene: &'a Scene,
        layout: &'a ExportLayout,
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

    /// The weighted sum of the sizes of each model's finest level, found without baking anything.
    pub fn mesh_size(&self, weights: impl IntoIterator<Item = f64>) -> MeshSize {
        let mut size = MeshSize::default();
        for (model, weight) in self.layout.models.iter().zip(weights) {
            let (vertices, triangles) = (model.totals.vertices, model.totals.triangles);
            let (vertices, triangles) = match self.settings.max_triangles.map(f64::from) {
                Some(max) if model.kind == ModelKind::Plant && max < triangles => (1.5 * max, max),
                _ => (vertices, triangles),
            };
            size.vertices += weight * vertices;
            size.triangles += weight * triangles;
        }
        size
    }

    /// The total size of one copy of each model.
    pub fn stored_mesh_size(&self) -> MeshSize {
        self.mesh_size(std::iter::repeat(1.0))
    }

    /// Refuses to bake more than memory is likely to hold.
    pub fn check_limits(&self) -> Result<()> {
        let size = self.stored_mesh_size();
        let triangles = size.triangles as u64;
        let hint =
            format!("use --max-triangles, or raise the limit with --limit triangles={triangles}");
        let within = self.job.limits.check(Limit::Triangles, triangles);
        within.map_err(|error| error.hint(hint))?;
        if self.settings.reduces() {
            let mut plants = self
                .layout
                .models
                .iter()
                .filter(|it| it.kind == ModelKind::Plant);
            plants.try_for_each(|plant| self.check_reducible(plant))?;
        }
        self.job
            .reserve(Geometry::bytes(size.vertices, size.triangles))
    }

    fn check_reducible(&self, plant: &ExportModel) -> Result<()> {
        let (organs, triangles) = (plant.totals.organs, plant.totals.triangles);
        for (limit, amount, number, noun) in [
            (
                Limit::Placements,
                organs * PLACEMENTS_PER_ORGAN,
                organs,
                "organs",
            ),
            (
                Limit::Triangles,
                triangles / REDUCED_TRIANGLE_FACTOR,
                triangles,
                "triangles",
            ),
        ] {
            if self.job.limits.check(limit, amount as u64).is_err() {
                let (name, number) = (&plant.name, format_count(number));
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
        let texture_key = [Paint::INHERIT.shapes, Paint::INHERIT.turtle].map(|binding| {
            let material = self.scene.material(surface(paint, binding).material);
            let texture = material.texture.filter(|_| self.settings.reduces());
            (texture, material.tiling.to_array().map(f32::to_bits))
        });
        if let Some(asset) = self.assets.get(&(model, texture_key)) {
            return Ok(asset.clone());
        }
        let total = self.layout.models.len() as u64;
        let done = (self.assets.len() as u64).min(total - 1);
        self.job.progress("baking plants", done, total);
        let asset = Rc::new(self.bake_asset(self.layout.model(model), paint)?);
        self.job.progress("baking plants", done + 1, total);
        self.assets.insert((model, texture_key), asset.clone());
        Ok(asset)
    }

    fn bake_asset(&mut self, model: &ExportModel, paint: Paint) -> Result<Asset> {
        let mut flat_model = FlatModel::of(model, paint, self.scene, self.job)?;
        let is_plant = model.kind == ModelKind::Plant;
        let levels = if is_plant && self.settings.reduces() {
            lod::levels(&mut flat_model, &model.name, self.settings, self.job)?
        } else {
            vec![flat_model.bake(self.job)?]
        };
        let geometries = || levels.iter().flatten().map(|submesh| &submesh.geometry);
        if !geometries().all(Geometry::is_finite) {
            return Err(overflow_error(&model.name));
        }
        let for_games = self.settings.reduces() || self.settings.target.is_some();
        let radius = || {
            geometries()
                .flat_map(|geometry| &geometry.positions)
                .map(|position| position.length())
                .fold(f32::MIN_POSITIVE, f32::max)
        };
        Ok(Asset {
            id: self.assets.len(),
            name: self.namer.unique(&model.name),
            species: model.name.clone(),
            sway_radius: (is_plant && for_games).then(radius),
            levels,
        })
    }
}

impl Asset {
    /// Each vertex's wind weights: main bending and flutter. Bending depends on position alone, so
    /// that a leaf moves with its twig at every level of detail.
    pub fn wind_weights(&self, geometry: &Geometry) -> Option<Vec<Vec2>> {
        let radius = self.sway_radius?;
        let bend = |position: &Vec3| (position.length() / radius).min(1.0).powi(2);
        let pairs = geometry.positions.iter().zip(&geometry.flutter);
        Some(
            pairs
                .map(|(position, &flutter)| Vec2::new(bend(position), flutter))
                .collect(),
        )
    }

    /// The suffix that names a level of detail; empty if there is only one level.
    pub fn lod_suffix(&self, level: usize) -> String {
        if self.levels.len() > 1 {
            format!("_LOD{level}")
        } else {
            String::new()
        }
    }
}

/// The error for coordinates that single precision cannot hold.
pub(super) fn overflow_error(name: &str) -> Error {
    Error::new(format!("{name} is too large or too far away to export")).hint(
        "look for a scale that is applied again at every level; coordinates must stay under 1e38",
    )
}
