//! The ground that a `Terrain` provides to the nodes after it, and the rasters overlaid on it.

use std::rc::Rc;

use glam::{DAffine3, DVec2, DVec3};
use rustc_hash::FxHashMap;

use crate::base::error::{Error, Result};
use crate::geo::{Crs, MapFrame, Raster, RasterLayer, RasterSettings, Warnings};
use crate::nodes::{Stage, Variable};
use crate::scene::HeightField;

/// A loaded terrain's heights, georeferencing and land cover.
pub(super) struct TerrainGround {
    pub heights: HeightField,
    pub frame: Option<MapFrame>,
    /// The raster of the terrain's `cover` attribute.
    pub cover: Option<Rc<RasterLayer>>,
}

/// The loaded grounds, kept in the cache and indexed by [`Variable::Terrain`].
#[derive(Default)]
struct TerrainGrounds(Vec<Rc<TerrainGround>>);

#[derive(Default)]
struct RasterCache(FxHashMap<String, Rc<Raster>>);

impl TerrainGround {
    /// The ground of the nearest `Terrain` before the current node.
    pub fn beneath(stage: &mut dyn Stage) -> Option<Rc<TerrainGround>> {
        let index = stage.get(Variable::Terrain);
        (!index.is_nan()).then(|| stage.cache().of::<TerrainGrounds>().0[index as usize].clone())
    }

    /// Like [`TerrainGround::beneath`], but falls back to the last terrain loaded, as in
    /// `[ Terrain(…) ] Camera(…)`.
    pub fn in_scene(stage: &mut dyn Stage) -> Option<Rc<TerrainGround>> {
        TerrainGround::beneath(stage)
            .or_else(|| stage.cache().of::<TerrainGrounds>().0.last().cloned())
    }

    /// Stores the ground in the cache, and returns its value of [`Variable::Terrain`].
    pub fn register(self: Rc<Self>, stage: &mut dyn Stage) -> f64 {
        let TerrainGrounds(grounds) = stage.cache().of();
        grounds.push(self);
        (grounds.len() - 1) as f64
    }

    /// The surface point at `position`. `name` is the attribute that gave it, for error messages.
    pub fn point(&self, position: DVec2, name: &str) -> Result<DVec3> {
        let (height, _) = self.heights.height_and_gradient(position).ok_or_else(|| {
            let half = self.heights.size() / 2.0;
            Error::new(format!("there is no ground at `{name}` = {{{}, {}}}", position.x as f32, position.y as f32)).hint(format!(
                "the terrain spans x = ±{:.1} and y = ±{:.1}, less any holes; choose a place on it, or add a height",
                half.x, half.y
            ))
        })?;
        Ok(position.extend(height))
    }

    /// Aligns a raster with this ground. `crs` is used if the raster names no coordinate system.
    pub fn overlay(
        &self,
        name: &str,
        raster: Rc<Raster>,
        crs: Option<&Crs>,
    ) -> Result<RasterLayer> {
        match &self.frame {
            Some(frame) => RasterLayer::aligned(name, raster, crs, frame, self.heights.size()),
            None => Ok(RasterLayer::stretched(raster, self.heights.size())),
        }
    }
}

pub(super) fn read_raster(
    name: &str,
    settings: RasterSettings,
    stage: &mut dyn Stage,
) -> Result<Raster> {
    let mut warnings = Warnings::new();
    let raster = Raster::read(name, settings, (stage.files(), stage.job()), &mut warnings)?;
    report(warnings, stage);
    Ok(raster)
}

/// Reads a raster once and caches it, since several nodes may name it.
pub(super) fn shared_raster(name: &str, stage: &mut dyn Stage) -> Result<Rc<Raster>> {
    if let Some(raster) = stage.cache().of::<RasterCache>().0.get(name) {
        return Ok(raster.clone());
    }
    let raster = Rc::new(read_raster(name, RasterSettings::default(), stage)?);
    stage
        .cache()
        .of::<RasterCache>()
        .0
        .insert(name.to_owned(), raster.clone());
    Ok(raster)
}

pub(super) fn report(warnings: Warnings, stage: &mut dyn Stage) {
    for warning in warnings {
        stage.warn(warning);
    }
}

/// The transform from world space to the turtle's frame, for objects with a fixed world position.
pub(super) fn world_to_turtle(stage: &mut dyn Stage) -> Result<DAffine3> {
    let inverse = stage.world().inverse();
    if inverse.is_finite() {
        return Ok(inverse);
    }
    Err(
        Error::new("the turtle has been scaled to nothing before this node")
            .hint("put that scale in brackets, or move this node before it"),
    )
}
