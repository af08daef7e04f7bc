//! The `Terrain` node: ground from an elevation raster.

use std::rc::Rc;
use std::sync::Arc;

use glam::DAffine3;

use super::drape::{self, Legend};
use super::ground::{TerrainGround, read_raster, report, shared_raster, world_to_turtle};
use super::{camera, check_crs, check_size, size};
use crate::base::error::{Diagnostic, Error, Result};
use crate::geo::{Crs, Dem, DemSettings, HeightEncoding, RasterSettings, Warnings};
use crate::nodes::framework::declaration::{
    Any, Floats, Int, Optional, Text, choice, finite, positive_if_given, warn_if_given,
};
use crate::nodes::framework::geometry::store::store;
use crate::nodes::{Node, Stage, Variable, built_in};
use crate::scene::{HeightField, Landcover, MapOrigin, Material, Paint, Shape, ShapeId};

choice! {
    Colors { Unstated = "", Grey = "grey", Terrarium = "terrarium", TerrainRgb = "terrain-rgb" }
}

choice! {
    ByteOrder { Unstated = "", Little = "little", Big = "big" }
}

built_in! {
    /// Ground from a raster of heights, for all that follows.
    ///
    /// The centre of the raster is the scene's origin, z is the elevation, and the top row is
    /// north. Values lie at the centres of cells, and a cell without data is a hole. The file may
    /// be a GeoTIFF, PNG, JPEG, ESRI ASCII grid, `.xyz`, `.hgt`, `.r16`, `.r32` or `.raw`.
    ///
    /// The ground is grass, litter and rock by itself. `[ Material(…) Terrain(…) … ]` gives it a
    /// material in place of that.
    Terrain: Node {
        /// The raster.
        file: Text;
        /// The width and depth, for a file that does not give them.
        size: Any, unit "m", check check_size;
        /// The heights of black and of white, for a plain image.
        heights: Floats, unit "m";
        /// Multiplies all heights: 0.3048 for a file in feet, 2 to exaggerate the relief.
        height_scale: Optional;
        /// How a colour image holds its heights.
        encoding: Colors = "";
        /// The file's coordinate system, if it names none: "EPSG:25832", a PROJ string, or "local".
        crs: Text, check check_crs;
        /// How many times to blur the heights, which removes the terraces of an 8-bit image.
        smooth: Int = 0;
        /// The length of a row, for a file without a header that is not square.
        columns: Optional;
        /// The byte order of a file without a header; "little" if not given.
        byte_order: ByteOrder = "";
        /// A raster of land-cover classes. It shades the ground, and gives `cover` in an `Arrange`.
        cover: Text;
        /// What the classes mean: "nlcd", "worldcover", "corine", or a list such as
        /// "1 = grass, 2 = forest, 5-7 = paved".
        legend: Text, check drape::check_legend;
        /// An aerial image to drape over the ground.
        image: Text;
    }
    role: Terrain,
    example: "Terrain(\"terrain/valley.png\", size = {600, 600}, heights = {0, 80})",
    constructors: [(file)],
    act: lay,
}

/// All the inputs that determine a terrain's ground; the key by which terrains are cached.
#[derive(Clone, PartialEq)]
struct TerrainSource {
    file: String,
    raster: RasterSettings,
    elevation: DemSettings,
    cover: Option<String>,
}

/// A loaded terrain, with its value of [`Variable::Terrain`] and, once it is drawn, its shapes.
struct LoadedTerrain {
    source: TerrainSource,
    ground: Rc<TerrainGround>,
    index: f64,
    shapes: Vec<ShapeId>,
}

#[derive(Default)]
struct TerrainCache(Vec<LoadedTerrain>);

fn lay(terrain: Terrain, stage: &mut dyn Stage) -> Result<()> {
    let source = TerrainSource::of(terrain)?;
    let known = stage
        .cache()
        .of::<TerrainCache>()
        .0
        .iter()
        .position(|loaded| loaded.source == source);
    let slot = match known {
        Some(slot) => slot,
        None => load(source, stage)?,
    };
    let loaded = &stage.cache().of::<TerrainCache>().0[slot];
    let (ground, index) = (loaded.ground.clone(), loaded.index);
    stage.set(Variable::Terrain, index);
    let to_turtle = world_to_turtle(stage)?;
    if !to_turtle.abs_diff_eq(DAffine3::IDENTITY, 1e-9) {
        stage.warn(
            Diagnostic::new("the turtle has moved before this Terrain, but a terrain stays centred on the scene's origin")
                .hint("put the Terrain first, or what comes before it in brackets"),
        );
    }
    if !stage.is_drawing() {
        return Ok(());
    }
    if terrain.cover().is_none() {
        warn_if_given(terrain, "legend", "`cover`", stage);
    }
    camera::resolve_pending(&ground, stage)?;
    let paint = paint(terrain, &ground, stage)?;
    for shape in shapes(slot, &ground.heights, stage)? {
        stage.draw_with(shape, to_turtle, paint)?;
    }
    Ok(())
}

impl TerrainSource {
    fn of(terrain: Terrain) -> Result<TerrainSource> {
        const MAX_BLUR_PASSES: i32 = 100;
        let file = terrain.file().ok_or_else(|| {
            Error::new("this Terrain names no file").hint("write Terrain(\"heights.tif\")")
        })?;
        let heights = match terrain.heights().as_deref() {
            None => None,
            Some(&[black, white]) => Some([finite(black, "heights")?, finite(white, "heights")?]),
            Some(_) => {
                return Err(Error::new("`heights` must be two numbers")
                    .hint("give those of black and white, as in heights = {0, 80}"));
            }
        };
        if !(0..=MAX_BLUR_PASSES).contains(&terrain.smooth()) {
            return Err(
                Error::new(format!("`smooth` must be from 0 to {MAX_BLUR_PASSES}"))
                    .hint("2 to 8 removes most terraces"),
            );
        }
        let elevation = DemSettings {
            size: size(terrain.size())?,
            heights,
            height_scale: terrain
                .height_scale()
                .map(|scale| finite(scale, "heightScale"))
                .transpose()?,
            encoding: match terrain.encoding()? {
                Colors::Unstated => HeightEncoding::Unstated,
                Colors::Grey => HeightEncoding::Grey,
                Colors::Terrarium => HeightEncoding::Terrarium,
                Colors::TerrainRgb => HeightEncoding::TerrainRgb,
            },
            crs: terrain.crs().map(Crs::parse).transpose()?,
            smooth: terrain.smooth() as usize,
        };
        let order = terrain.byte_order()?;
        let raster = RasterSettings {
            columns: positive_if_given(terrain.columns(), "columns")?.map(|count| count as usize),
            is_big_endian: (order != ByteOrder::Unstated).then_some(order == ByteOrder::Big),
        };
        Ok(TerrainSource {
            file: file.to_owned(),
            raster,
            elevation,
            cover: terrain.cover().map(str::to_owned),
        })
    }
}

/// Reads a terrain, and returns its index in the [`TerrainCache`].
fn load(source: TerrainSource, stage: &mut dyn Stage) -> Result<usize> {
    let raster = read_raster(&source.file, source.raster, stage)?;
    let mut warnings = Warnings::new();
    let dem = Dem::new(
        &source.file,
        raster,
        &source.elevation,
        stage.job(),
        &mut warnings,
    )?;
    report(warnings, stage);
    let mut ground = TerrainGround {
        heights: HeightField {
            columns: dem.columns,
            rows: dem.rows,
            cell: dem.cell_size,
            heights: Arc::new(dem.heights),
        },
        frame: dem.frame,
        cover: None,
    };
    if let Some(name) = &source.cover {
        ground.cover = Some(Rc::new(ground.overlay(
            name,
            shared_raster(name, stage)?,
            None,
        )?));
    }
    if let Some(frame) = &ground.frame {
        stage.scene().set_map_origin(MapOrigin {
            position: frame.origin,
            units_per_metre: frame.units_per_metre,
            crs: frame
                .crs
                .as_ref()
                .filter(|crs| crs.is_known())
                .map(Crs::to_string),
        });
    }
    let ground = Rc::new(ground);
    let index = ground.clone().register(stage);
    let TerrainCache(terrains) = stage.cache().of();
    terrains.push(LoadedTerrain {
        source,
        ground,
        index,
        shapes: Vec::new(),
    });
    Ok(terrains.len() - 1)
}

fn shapes(slot: usize, heights: &HeightField, stage: &mut dyn Stage) -> Result<Vec<ShapeId>> {
    if stage.cache().of::<TerrainCache>().0[slot].shapes.is_empty() {
        let mut shapes = vec![stage.scene().shape(Shape::Ground(heights.clone()))];
        let rim = heights.rim();
        if !rim.triangles.is_empty() {
            shapes.push(store(rim, stage)?);
        }
        stage.cache().of::<TerrainCache>().0[slot].shapes = shapes;
    }
    Ok(stage.cache().of::<TerrainCache>().0[slot].shapes.clone())
}

fn paint(terrain: Terrain, ground: &TerrainGround, stage: &mut dyn Stage) -> Result<Paint> {
    if stage.is_painted() && terrain.cover().is_none() && terrain.image().is_none() {
        return Ok(Paint::INHERIT);
    }
    let legend = terrain.legend().map(Legend::parse).transpose()?;
    let cover = terrain.cover().zip(ground.cover.as_deref());
    let landcover = Landcover {
        cover: cover.and_then(|(name, layer)| {
            drape::cover(name, layer, legend, ground.heights.size(), stage)
        }),
        image: terrain
            .image()
            .map(|name| drape::image(name, ground, stage))
            .transpose()?,
        season: stage.get(Variable::Season) as u8,
    };
    Ok(Paint::material(
        stage.scene().material(Material::ground(landcover)),
    ))
}
