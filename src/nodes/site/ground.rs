//! The ground that a `Terrain` provides to the nodes after it, and the rasters overlaid on it.

use std::rc::Rc;

use glam::{DAffine3, DVec2, DVec3};

use crate::base::error::{Error, Result};
use crate::geo::{Crs, MapFrame, Raster, RasterLayer, RasterSettings, Warnings, Window, extent};
use crate::nodes::{Cache, Stage, Variable};
use crate::scatter::Rectangle;
use crate::scene::HeightField;

/// A loaded terrain's heights, georeferencing and land cover.
#[derive(Clone)]
pub(super) struct TerrainGround {
    pub heights: HeightField,
    /// Where the centre of `heights` lies in the scene. It is the origin for the first terrain.
    pub centre: DVec2,
    /// The scene's frame on the map.
    pub frame: Option<MapFrame>,
    /// The raster of the terrain's `cover` attribute.
    pub cover: Option<Rc<RasterLayer>>,
    /// Whether it was cut out of a larger file. Other rasters are then cut to it too.
    pub is_windowed: bool,
    /// The terrain before it in the text, if the two lie side by side and so make one ground.
    pub neighbour: Option<Rc<TerrainGround>>,
}

/// The loaded grounds, kept in the cache and indexed by [`Variable::Terrain`].
#[derive(Default)]
struct TerrainGrounds(Vec<Rc<TerrainGround>>);

#[derive(Default)]
struct RasterCache(Vec<(String, RasterSettings, Rc<Raster>)>);

impl TerrainGround {
    /// The ground of the nearest `Terrain` before the current node.
    pub fn beneath(stage: &mut dyn Stage) -> Option<Rc<TerrainGround>> {
        let index = stage.get(Variable::Terrain);
        (!index.is_nan()).then(|| stage.cache().of::<TerrainGrounds>().0[index as usize].clone())
    }

    /// Like [`TerrainGround::beneath`], but falls back to the last terrain loaded, as in
    /// `[ Terrain(…) ] Camera(…)`.
    pub fn in_scene(stage: &mut dyn Stage) -> Option<Rc<TerrainGround>> {
        TerrainGround::beneath(stage).or_else(|| TerrainGround::last(stage.cache()))
    }

    pub fn last(cache: &mut Cache) -> Option<Rc<TerrainGround>> {
        cache.of::<TerrainGrounds>().0.last().cloned()
    }

    /// This terrain and its neighbours.
    pub fn tiles(&self) -> impl Iterator<Item = &TerrainGround> {
        std::iter::successors(Some(self), |tile| tile.neighbour.as_deref())
    }

    /// The extent of this terrain alone.
    pub fn own_bounds(&self) -> Rectangle {
        Rectangle::around(self.centre, self.heights.size())
    }

    /// The extent of all the tiles.
    pub fn bounds(&self) -> Rectangle {
        self.tiles()
            .map(TerrainGround::own_bounds)
            .fold(self.own_bounds(), Rectangle::union)
    }

    /// See [`HeightField::height_and_gradient`].
    #[inline]
    pub fn height_and_gradient(&self, position: DVec2) -> Option<(f64, DVec2)> {
        self.tiles()
            .find_map(|tile| tile.heights.height_and_gradient(position - tile.centre))
    }

    /// Stores the ground in the cache, and returns its value of [`Variable::Terrain`].
    pub fn register(self: Rc<Self>, stage: &mut dyn Stage) -> f64 {
        let TerrainGrounds(grounds) = stage.cache().of();
        grounds.push(self);
        (grounds.len() - 1) as f64
    }

    /// The surface point at `position`. `name` is the attribute that gave it, for error messages.
    pub fn point(&self, position: DVec2, name: &str) -> Result<DVec3> {
        let (height, _) = self.height_and_gradient(position).ok_or_else(|| {
            let Rectangle { min, max } = self.bounds();
            let span = |from: f64, to: f64| if from == -to { format!("±{to:.1}") } else { format!("{from:.1} to {to:.1}") };
            Error::new(format!("there is no ground at `{name}` = {{{}, {}}}", position.x as f32, position.y as f32)).hint(format!(
                "the terrain spans x = {} and y = {}, less any holes; choose a place on it, or add a height",
                span(min.x, max.x), span(min.y, max.y)
            ))
        })?;
        Ok(position.extend(height))
    }

    /// What to read of a raster that is laid over `bounds`.
    pub fn raster_settings(&self, bounds: Rectangle) -> RasterSettings {
        let window = self
            .frame
            .as_ref()
            .filter(|_| self.is_windowed)
            .map(|frame| {
                let (min, max) =
                    extent(&[bounds.min, bounds.max].map(|corner| frame.to_map(corner)));
                Window {
                    min,
                    max,
                    crs: Some(frame.crs.clone().unwrap_or_else(Crs::local)),
                }
            });
        RasterSettings {
            window,
            ..RasterSettings::default()
        }
    }

    /// Aligns a raster with the part `bounds` of this ground. `crs` is used if the raster names no
    /// coordinate system.
    pub fn overlay(
        &self,
        (name, raster): (&str, Rc<Raster>),
        crs: Option<&Crs>,
        bounds: Rectangle,
        stage: &mut dyn Stage,
    ) -> Result<RasterLayer> {
        let mut warnings = Warnings::new();
        let layer = match &self.frame {
            Some(frame) => {
                let centred = MapFrame {
                    origin: frame.to_map(bounds.centre()),
                    ..frame.clone()
                };
                RasterLayer::aligned(name, raster, crs, &centred, bounds.size(), &mut warnings)?
            }
            None => RasterLayer::stretched(raster, bounds.size()),
        };
        report(warnings, stage);
        Ok(layer.centred_on(bounds.centre()))
    }
}

pub(super) fn read_raster(
    name: &str,
    settings: &RasterSettings,
    stage: &mut dyn Stage,
) -> Result<Raster> {
    let mut warnings = Warnings::new();
    let raster = Raster::read(name, settings, (stage.files(), stage.job()), &mut warnings)?;
    report(warnings, stage);
    Ok(raster)
}

/// Reads a raster once and caches it, since several nodes may name it.
pub(super) fn shared_raster(
    name: &str,
    settings: RasterSettings,
    stage: &mut dyn Stage,
) -> Result<Rc<Raster>> {
    let RasterCache(known) = stage.cache().of();
    if let Some((.., raster)) = known
        .iter()
        .find(|entry| entry.0 == name && entry.1 == settings)
    {
        return Ok(raster.clone());
    }
    let raster = Rc::new(read_raster(name, &settings, stage)?);
    stage
        .cache()
        .of::<RasterCache>()
        .0
        .push((name.to_owned(), settings, raster.clone()));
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
