//! The ground that a `Terrain` leaves for the nodes after it, and the rasters laid over it.

use std::rc::Rc;

use glam::{DAffine3, DVec2, DVec3};
use rustc_hash::FxHashMap;

use crate::base::error::{Error, Result};
use crate::geo::{Crs, Field, MapFrame, Raster, RasterSettings, Warnings};
use crate::nodes::{Stage, Variable};
use crate::scene::HeightField;

pub(super) struct Ground {
    pub heights: HeightField,
    pub frame: Option<MapFrame>,
    /// The land cover that the terrain names.
    pub cover: Option<Rc<Field>>,
}

/// Kept in the cache. [`Variable::Terrain`] indexes them.
#[derive(Default)]
struct Grounds(Vec<Rc<Ground>>);

#[derive(Default)]
struct Rasters(FxHashMap<String, Rc<Raster>>);

impl Ground {
    /// The ground of the nearest `Terrain` before the node at hand.
    pub fn beneath(stage: &mut dyn Stage) -> Option<Rc<Ground>> {
        let index = stage.get(Variable::Terrain);
        (!index.is_nan()).then(|| stage.cache().of::<Grounds>().0[index as usize].clone())
    }

    /// That ground, or else the last one met, as in `[ Terrain(…) ] Camera(…)`.
    pub fn in_scene(stage: &mut dyn Stage) -> Option<Rc<Ground>> {
        Ground::beneath(stage).or_else(|| stage.cache().of::<Grounds>().0.last().cloned())
    }

    /// Keeps it for the length of the expansion, and returns its value of [`Variable::Terrain`].
    pub fn register(self: Rc<Self>, stage: &mut dyn Stage) -> f64 {
        let Grounds(grounds) = stage.cache().of();
        grounds.push(self);
        (grounds.len() - 1) as f64
    }

    /// The point of the surface at a place that the attribute `name` gives.
    pub fn point(&self, place: DVec2, name: &str) -> Result<DVec3> {
        let (height, _) = self.heights.surface(place).ok_or_else(|| {
            let half = self.heights.size() / 2.0;
            Error::new(format!("there is no ground at `{name}` = {{{}, {}}}", place.x as f32, place.y as f32)).hint(format!(
                "the terrain spans x = ±{:.1} and y = ±{:.1}, less any holes; choose a place on it, or add a height",
                half.x, half.y
            ))
        })?;
        Ok(place.extend(height))
    }

    /// Lays a raster over it. `crs` stands in if the raster names no system.
    pub fn overlay(&self, name: &str, raster: Rc<Raster>, crs: Option<&Crs>) -> Result<Field> {
        match &self.frame {
            Some(frame) => Field::aligned(name, raster, crs, frame, self.heights.size()),
            None => Ok(Field::stretched(raster, self.heights.size())),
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

/// A raster that several nodes may name, read once.
pub(super) fn shared_raster(name: &str, stage: &mut dyn Stage) -> Result<Rc<Raster>> {
    if let Some(raster) = stage.cache().of::<Rasters>().0.get(name) {
        return Ok(raster.clone());
    }
    let raster = Rc::new(read_raster(name, RasterSettings::default(), stage)?);
    stage
        .cache()
        .of::<Rasters>()
        .0
        .insert(name.to_owned(), raster.clone());
    Ok(raster)
}

pub(super) fn report(warnings: Warnings, stage: &mut dyn Stage) {
    for warning in warnings {
        stage.warn(warning);
    }
}

/// From the scene's frame to the turtle's, for what has a fixed place in the scene.
pub(super) fn scene_to_turtle(stage: &mut dyn Stage) -> Result<DAffine3> {
    let inverse = stage.world().inverse();
    if inverse.is_finite() {
        return Ok(inverse);
    }
    Err(
        Error::new("the turtle has been scaled to nothing before this node")
            .hint("put that scale in brackets, or move this node before it"),
    )
}
