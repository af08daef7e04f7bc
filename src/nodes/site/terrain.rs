//! The `Terrain` node: ground from an elevation raster.

use std::rc::Rc;
use std::sync::Arc;

use glam::{DAffine3, DVec2};

use super::drape::{self, Legend};
use super::ground::{TerrainGround, read_raster, report, shared_raster, world_to_turtle};
use super::{camera, check_crs, check_size, size, sun};
use crate::base::error::{Diagnostic, Error, Result};
use crate::geo::{Crs, Dem, DemSettings, HeightEncoding, RasterSettings, Warnings, Window};
use crate::nodes::framework::declaration::{
    Any, Floats, Int, Optional, Text, choice, finite, positive_if_given, warn_if_given,
};
use crate::nodes::framework::geometry::store::store;
use crate::nodes::{Node, Stage, Variable, built_in};
use crate::scatter::Rectangle;
use crate::scene::{HeightField, Landcover, MapOrigin, Material, Paint, Shape, ShapeId};
use crate::xl::value::Value;

choice! {
    Colors { Unstated = "", Grey = "grey", Terrarium = "terrarium", TerrainRgb = "terrain-rgb" }
}

choice! {
    ByteOrder { Unstated = "", Little = "little", Big = "big" }
}

built_in! {
    /// Ground from a raster of heights or a laser scan, for all that follows.
    ///
    /// The centre of the raster is the scene's origin, z is the elevation, and the top row is
    /// north. Values lie at the centres of cells, and a cell without data is a hole. The file may
    /// be a GeoTIFF, PNG, JPEG, OpenEXR, ESRI ASCII grid, `.xyz`, `.hgt`, `.r16`, `.r32` or `.raw`;
    /// or LAS or LAZ, whose ground points count. A later terrain lies where the map has it.
    ///
    /// The ground is grass, litter and rock by itself. `[ Material(…) Terrain(…) … ]` gives it a
    /// material in place of that.
    Terrain: Node {
        /// The file, or a mosaic of tiles such as "tiles/*.tif".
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
        /// The part to read, {west, south, east, north}, in the file's coordinates or in degrees.
        window: Any, check check_window;
        /// The side of a cell, for a point cloud; by default about the distance between its ground points.
        cell: Optional, unit "m";
        /// The size of a value, for a file without a header: 8, 16, or 32 for floating point.
        bits: Optional;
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

/// A loaded terrain and, once it is drawn, its shapes.
struct LoadedTerrain {
    source: TerrainSource,
    ground: Rc<TerrainGround>,
    /// Its values of [`Variable::Terrain`]: one for each neighbour that it has been laid after.
    indices: Vec<(Option<Rc<TerrainGround>>, f64)>,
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
    let ground = stage.cache().of::<TerrainCache>().0[slot].ground.clone();
    let index = index_beside_earlier(slot, stage);
    stage.set(Variable::Terrain, index);
    super::season::settle_hemisphere(&ground, stage);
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
    sun::turn_to_true_north(&ground, stage);
    let paint = paint(terrain, &ground, stage)?;
    let transform = to_turtle * DAffine3::from_translation(ground.centre.extend(0.0));
    for shape in shapes(slot, &ground.heights, stage)? {
        stage.draw_with(shape, transform, paint)?;
    }
    Ok(())
}

/// The value of [`Variable::Terrain`] for the terrain in `slot`. If it lies beside the terrain before
/// it, and not over it, that value stands for both.
fn index_beside_earlier(slot: usize, stage: &mut dyn Stage) -> f64 {
    let ground = stage.cache().of::<TerrainCache>().0[slot].ground.clone();
    let own = ground.own_bounds();
    let is_beside = |tile: &TerrainGround| {
        let overlap = own
            .intersection(tile.own_bounds())
            .map_or(0.0, Rectangle::area);
        overlap < own.area().min(tile.own_bounds().area()) / 2.0
    };
    let neighbour = (slot > 0)
        .then(|| TerrainGround::beneath(stage))
        .flatten()
        .filter(|earlier| earlier.tiles().all(is_beside));
    let is_same = |entry: &&(Option<Rc<TerrainGround>>, f64)| {
        entry.0.as_ref().map(Rc::as_ptr) == neighbour.as_ref().map(Rc::as_ptr)
    };
    if let Some(&(_, index)) = stage.cache().of::<TerrainCache>().0[slot]
        .indices
        .iter()
        .find(is_same)
    {
        return index;
    }
    let index = Rc::new(TerrainGround {
        neighbour: neighbour.clone(),
        ..(*ground).clone()
    })
    .register(stage);
    stage.cache().of::<TerrainCache>().0[slot]
        .indices
        .push((neighbour, index));
    index
}

fn check_window(value: &Value) -> Result<()> {
    window(value).map(drop)
}

fn window(value: &Value) -> Result<Option<Window>> {
    match value.numbers().as_deref() {
        _ if value.is_null() => Ok(None),
        Some(&[west, south, east, north])
            if west < east && south < north && (east - west + north - south).is_finite() =>
        {
            Ok(Some(Window {
                min: DVec2::new(west, south),
                max: DVec2::new(east, north),
                crs: None,
            }))
        }
        _ => Err(
            Error::new("`window` must be four numbers: west, south, east and north").hint(
                "write the lower corner first, as in window = {396800, 5819400, 397000, 5819600}",
            ),
        ),
    }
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
            bits: match terrain.bits() {
                None => None,
                Some(bits @ (8.0 | 16.0 | 32.0)) => Some(bits as usize),
                Some(_) => {
                    return Err(Error::new("`bits` must be 8, 16 or 32")
                        .hint("32 stands for floating point"));
                }
            },
            is_big_endian: (order != ByteOrder::Unstated).then_some(order == ByteOrder::Big),
            window: window(terrain.window())?,
            crs: elevation.crs.clone(),
            has_height_unit: elevation.height_scale.is_some()
                || elevation
                    .crs
                    .as_ref()
                    .is_some_and(|crs| crs.height_unit.is_some()),
            cell: positive_if_given(terrain.cell(), "cell")?,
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
    let raster = read_raster(&source.file, &source.raster, stage)?;
    let mut warnings = Warnings::new();
    let mut dem = Dem::new(
        &source.file,
        raster,
        &source.elevation,
        stage.job(),
        &mut warnings,
    )?;
    let TerrainCache(earlier) = stage.cache().of();
    let first_frame = earlier
        .iter()
        .find_map(|loaded| loaded.ground.frame.clone());
    // A `size` takes a terrain off the map's scale.
    let first_frame =
        first_frame.filter(|_| source.elevation.size.is_none() && dem.frame.is_some());
    let centre = first_frame
        .as_ref()
        .map(|frame| dem.move_into(frame, stage.job(), &mut warnings))
        .transpose()?;
    if centre == Some(None) {
        let message = format!(
            "{} lies far from the first terrain, so both are centred on the scene's origin",
            source.file
        );
        warnings.push(Diagnostic::new(message).hint("check the `crs` of both"));
    }
    report(warnings, stage);
    let mut ground = TerrainGround {
        heights: HeightField {
            columns: dem.columns,
            rows: dem.rows,
            cell: dem.cell_size,
            heights: Arc::new(dem.heights),
        },
        centre: centre.flatten().unwrap_or_default(),
        frame: dem.frame,
        cover: None,
        is_windowed: source.raster.window.is_some(),
        neighbour: None,
    };
    if let Some(name) = &source.cover {
        let raster = shared_raster(name, ground.raster_settings(ground.bounds()), stage)?;
        ground.cover = Some(Rc::new(ground.overlay(
            (name, raster),
            None,
            ground.bounds(),
            stage,
        )?));
    }
    if let Some(frame) = &ground.frame {
        stage.scene().set_map_origin(MapOrigin {
            position: frame.origin,
            units_per_metre: frame.units_per_metre,
            axes: frame.axes,
            crs: frame
                .crs
                .as_ref()
                .filter(|crs| crs.is_known())
                .map(Crs::to_string),
        });
    }
    let TerrainCache(terrains) = stage.cache().of();
    terrains.push(LoadedTerrain {
        source,
        ground: Rc::new(ground),
        indices: Vec::new(),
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
            drape::cover(name, layer, legend, ground.own_bounds(), stage)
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
