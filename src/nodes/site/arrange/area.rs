//! The area that an `Arrange` covers: its bounds, the site variables at each position, and its
//! density.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use glam::{DAffine3, DVec2, DVec3};

use super::Arrange;
use super::files::{FileUse, Site, VectorFile};
use super::list::LocatedFile;
use crate::base::error::{Diagnostic, Error, Result};
use crate::geo::{Crs, RasterLayer, RasterSettings, Zone};
use crate::nodes::framework::declaration::{magnitude, positive, positive_if_given};
use crate::nodes::framework::formula::{Input, Interval};
use crate::nodes::framework::numeric::{self, Quantity};
use crate::nodes::framework::tree_row::column_input;
use crate::nodes::site::ground::{TerrainGround, report, shared_raster, world_to_turtle};
use crate::nodes::site::size;
use crate::nodes::{Stage, Variable};
use crate::scatter::Rectangle;

/// The area of one `Arrange`. Positions are in world space if it lies on a terrain, and otherwise
/// in the turtle's frame.
pub(super) struct Area {
    pub ground: Option<Rc<TerrainGround>>,
    /// The transform from this area's positions to the turtle's frame.
    pub to_turtle: DAffine3,
    /// `None` if the terrain, `size` and `area` do not overlap.
    pub bounds: Option<Rectangle>,
    /// The polygons or lines of the attribute `area`.
    pub zone: Option<Zone>,
    /// The file of `area`, if its attributes are those of the copies.
    pub beds: Option<LocatedFile>,
    pub list: Option<LocatedFile>,
    /// The rectangle of `size`, if that is given.
    window: Option<Rectangle>,
    excluded: Option<Zone>,
    /// The density map, with the raster value that means a density of 1.
    density_map: Option<(RasterLayer, f64)>,
    density: Quantity,
    /// The values of those inputs of the density formula that do not depend on the position.
    inherited: Vec<(Input, f64)>,
    /// The image that gives `n1`, `n2` and `n3`.
    location: Option<RasterLayer>,
    /// The number of levels to which `n1`, `n2` and `n3` are quantised; 0 for no quantisation.
    levels: f64,
    /// The first that has data at a position counts.
    covers: Vec<Rc<RasterLayer>>,
    /// The first error from evaluating the density.
    first_error: RefCell<Option<Error>>,
    /// Whether the density was ever above 1.
    pub exceeded_one: Cell<bool>,
}

/// The ground's height and gradient at one position.
#[derive(Clone, Copy)]
pub(super) struct GroundSample {
    pub position: DVec2,
    pub height: f64,
    /// The rise per metre towards the east and the north.
    pub gradient: DVec2,
}

impl GroundSample {
    pub fn normal(&self) -> DVec3 {
        (-self.gradient).extend(1.0).normalize()
    }
}

impl Area {
    pub fn new(node: Arrange, stage: &mut dyn Stage) -> Result<Area> {
        let ground = node
            .on_ground()
            .then(|| TerrainGround::beneath(stage))
            .flatten();
        let (to_turtle, centre) = match ground {
            Some(_) => (
                world_to_turtle(stage)?,
                stage.world().translation.truncate(),
            ),
            None => (DAffine3::IDENTITY, DVec2::ZERO),
        };
        let crs = node.crs().map(Crs::parse).transpose()?;
        let mut area = Area {
            covers: ground
                .iter()
                .flat_map(|ground| ground.tiles())
                .filter_map(|tile| tile.cover.clone())
                .collect(),
            ground,
            to_turtle,
            bounds: None,
            zone: None,
            beds: None,
            list: None,
            window: size(node.size())?.map(|size| Rectangle::around(centre, size)),
            excluded: None,
            density_map: None,
            density: node.density().quantity(stage)?,
            inherited: Vec::new(),
            location: None,
            levels: magnitude(node.levels().into(), "levels")?,
            first_error: RefCell::default(),
            exceeded_one: false.into(),
        };
        area.load_files(node, crs.as_ref(), stage)?;
        area.load_rasters(node, crs.as_ref(), stage)?;
        area.read_inherited_inputs(stage)?;
        area.warn_if_far(stage);
        Ok(area)
    }

    fn warn_if_far(&self, stage: &mut dyn Stage) {
        /// Beyond this many metres from the origin, single precision is coarser than 3 cm.
        const MAX_DISTANCE: f64 = 250_000.0;
        let bounds = self.bounds.filter(|_| self.ground.is_none());
        let distance = bounds.map_or(0.0, |bounds| bounds.centre().length());
        if distance > MAX_DISTANCE {
            let message = format!(
                "these copies stand {:.0} km from the origin, where shapes lose their detail",
                distance / 1000.0
            );
            stage.warn(Diagnostic::new(message).hint(
                "put a georeferenced Terrain before this Arrange, which moves the origin to the site",
            ));
        }
    }

    fn load_files(
        &mut self,
        node: Arrange,
        crs: Option<&Crs>,
        stage: &mut dyn Stage,
    ) -> Result<()> {
        let site = Site {
            ground: self.ground.as_deref(),
            crs,
        };
        let mut locate = |name: Option<&str>, file_use| {
            let read = name
                .map(|name| site.read(name, (node, file_use), stage))
                .transpose()?;
            Ok::<_, Error>(read.map(|(file, positions)| LocatedFile { file, positions }))
        };
        self.list = locate(node.points(), FileUse::Points)?;
        let width = positive(node.line_width(), "lineWidth")?;
        let (beds, excluded) = (
            locate(node.area(), FileUse::Area)?,
            locate(node.exclude(), FileUse::Exclude)?,
        );
        let zone = |LocatedFile { file, positions }: &LocatedFile| {
            if !positions.iter().all(|point| point.as_vec2().is_finite()) {
                let message = format!("{} has points that lie on no map", file.attributes.name);
                return Err(Error::new(message).hint("check its coordinates, and `crs`"));
            }
            Ok(Zone::new(&file.outlines, positions, width))
        };
        (self.zone, self.excluded) = (
            beds.as_ref().map(zone).transpose()?,
            excluded.as_ref().map(zone).transpose()?,
        );
        // The row of a tree list, here or in an outer Arrange, comes before the feature.
        self.beds = beds.filter(|beds| {
            self.list.is_none()
                && !beds.file.attributes.headers().is_empty()
                && stage.get(Variable::TreeList).is_nan()
        });
        Ok(())
    }

    /// The file whose rows the copies read.
    #[inline]
    pub fn table(&self) -> Option<&VectorFile> {
        self.list
            .as_ref()
            .or(self.beds.as_ref())
            .map(|located| &*located.file)
    }

    /// The feature of `area` at `position`, if the copies read its attributes.
    pub fn feature_at(&self, position: DVec2) -> Option<usize> {
        self.beds
            .as_ref()
            .and(self.zone.as_ref())?
            .feature_at(position)
    }

    /// The part of `bounds` outside which the formula of `density` is known to be 0.
    pub fn support(&self, bounds: Rectangle) -> Option<Rectangle> {
        let Quantity::Formula(formula) = &self.density else {
            return Some(bounds);
        };
        let is_position = |it: &Input| matches!(it, Input::Variable(Variable::X | Variable::Y));
        if !formula.inputs().iter().any(is_position) {
            return Some(bounds);
        }
        let may_keep = |cell: Rectangle| {
            let range = |input: &Input| match input {
                Input::Variable(Variable::X) => Interval::new(cell.min.x, cell.max.x),
                Input::Variable(Variable::Y) => Interval::new(cell.min.y, cell.max.y),
                _ => Interval::ANY,
            };
            formula
                .range(&formula.inputs().iter().map(range).collect::<Vec<_>>())
                .high
                > 0.0
        };
        bounds.narrow(&may_keep)
    }

    /// Sets the bounds, and maps the rasters onto the terrain, or without one onto the whole area.
    fn load_rasters(
        &mut self,
        node: Arrange,
        crs: Option<&Crs>,
        stage: &mut dyn Stage,
    ) -> Result<()> {
        let terrain = self.ground.as_deref().map(TerrainGround::bounds);
        let outline = self.zone.as_ref().map(|zone| Rectangle {
            min: zone.min,
            max: zone.max,
        });
        let listed = self.list.as_ref().map(LocatedFile::bounds);
        let whole = terrain.or(self.window).or(outline).or(listed);
        let whole = whole.unwrap_or(Rectangle::around(DVec2::ZERO, DVec2::splat(10.0)));
        self.bounds = [self.window, outline]
            .into_iter()
            .flatten()
            .try_fold(whole, Rectangle::intersection);
        let ground = self.ground.clone();
        let mut layer = |name: &str| {
            let on_map = ground.as_ref().filter(|_| !crs.is_some_and(Crs::is_local));
            let settings = on_map.map(|ground| RasterSettings {
                crs: crs.cloned(),
                ..ground.raster_settings(whole)
            });
            let raster = shared_raster(name, settings.unwrap_or_default(), stage)?;
            match &ground {
                Some(ground) => ground.overlay((name, raster), crs, whole, stage),
                None => Ok(RasterLayer::stretched(raster, whole.size()).centred_on(whole.centre())),
            }
        };
        let density_map = node.density_map().map(&mut layer).transpose()?;
        self.location = node.location().map(&mut layer).transpose()?;
        if let Some(cover) = node.cover().map(layer).transpose()? {
            self.covers = vec![Rc::new(cover)];
        }
        if let Some((name, layer)) = node.density_map().zip(density_map) {
            let full = full_density(
                name,
                &layer,
                positive_if_given(node.density_max(), "densityMax")?,
                stage,
            );
            self.density_map = Some((layer, full));
        }
        if let Some((name, layer)) = node.location().zip(self.location.as_ref()) {
            warn_if_clamped(name, layer, stage);
        }
        Ok(())
    }

    /// Fills `inherited`, and rejects a density that depends on the copies themselves.
    fn read_inherited_inputs(&mut self, stage: &mut dyn Stage) -> Result<()> {
        let dummy = GroundSample {
            position: DVec2::ZERO,
            height: 0.0,
            gradient: DVec2::ZERO,
        };
        for input in self.density.inputs().to_vec() {
            let is_local = match &input {
                Input::Variable(Variable::Index | Variable::Count | Variable::Position)
                | Input::Rnd => {
                    return Err(Error::new("`density` decides where the copies go, so it cannot be a curve or use i, n, p or rnd")
                        .hint("use x, y, h, slope, aspect, cover, n1, n2 or n3; a density of 0.3 keeps 30% at random"));
                }
                Input::Variable(variable) => self.variable(*variable, &dummy).is_some(),
                Input::Column(_) | Input::ColumnIs(..) => self.table().is_some(),
            };
            if !is_local {
                let value = numeric::read(&input, stage)?;
                self.inherited.push((input, value));
            }
        }
        Ok(())
    }

    /// The ground at `position`; `None` outside the terrain or over a hole.
    #[inline]
    pub fn ground_sample(&self, position: DVec2) -> Option<GroundSample> {
        let (height, gradient) = match &self.ground {
            Some(ground) => ground.height_and_gradient(position)?,
            None => (0.0, DVec2::ZERO),
        };
        Some(GroundSample {
            position,
            height,
            gradient,
        })
    }

    /// A variable's value at a point of the ground; `None` if it does not depend on the position.
    #[inline(always)]
    pub fn variable(&self, variable: Variable, ground_sample: &GroundSample) -> Option<f64> {
        let GroundSample {
            position,
            height,
            gradient,
        } = *ground_sample;
        Some(match variable {
            Variable::X => position.x,
            Variable::Y => position.y,
            Variable::Height => height,
            Variable::Slope | Variable::Aspect if gradient == DVec2::ZERO => 0.0,
            Variable::Slope => gradient.length().atan().to_degrees(),
            Variable::Aspect => (gradient.x.atan2(gradient.y).to_degrees() + 180.0) % 360.0,
            Variable::Cover => {
                let class = self
                    .covers
                    .iter()
                    .find_map(|layer| layer.raster.value(layer.cell(position)?));
                class.unwrap_or(0.0)
            }
            // Without a `location` image, these keep the values that an outer `Arrange` set.
            Variable::N1 | Variable::N2 | Variable::N3 if self.location.is_none() => return None,
            Variable::N1 => self.location(position, 0),
            Variable::N2 => self.location(position, 1),
            Variable::N3 => self.location(position, 2),
            _ => return None,
        })
    }

    /// One channel of the `location` image at `position`, quantised to `levels`; 1 without data.
    fn location(&self, position: DVec2, channel: usize) -> f64 {
        let color = self
            .location
            .as_ref()
            .and_then(|layer| layer.raster.color(layer.cell(position)?));
        let level = color.map_or(1.0, |color| color[channel].clamp(0.0, 1.0));
        match self.levels - 1.0 {
            0.0 => 0.5,
            steps if steps > 0.0 => (level * steps).round() / steps,
            _ => level,
        }
    }

    /// The density at `position`: 0 or more. `row` is the copy's row in [`Area::table`], if that is known.
    #[inline]
    pub fn density(&self, position: DVec2, row: Option<usize>) -> f64 {
        let mut feature = None;
        let is_allowed = self.window.is_none_or(|window| window.contains(position))
            && self.zone.as_ref().is_none_or(|zone| {
                feature = zone.feature_at(position);
                feature.is_some()
            })
            && !self
                .excluded
                .as_ref()
                .is_some_and(|zone| zone.contains(position));
        let mapped = match &self.density_map {
            _ if !is_allowed => 0.0,
            Some((layer, full)) => (brightness(layer, position).unwrap_or(0.0) / full).min(1.0),
            None => 1.0,
        };
        let Some(ground_sample) = (mapped > 0.0)
            .then(|| self.ground_sample(position))
            .flatten()
        else {
            return 0.0;
        };
        let value = self.density.evaluate(|input| {
            let known = self.inherited.iter().find(|(known, _)| known == input);
            match (known, input, self.table()) {
                (Some((_, value)), ..) => Ok(*value),
                (_, Input::Variable(variable), _) => {
                    Ok(self.variable(*variable, &ground_sample).unwrap_or(0.0))
                }
                (.., Some(table)) => match row.or(feature) {
                    Some(row) => column_input(input, &table.attributes, row),
                    None => Ok(0.0),
                },
                _ => Ok(0.0),
            }
        });
        match value {
            Ok(value) if value.is_finite() => mapped * value.max(0.0),
            outcome => self.record_error(outcome, position),
        }
    }

    /// Keeps the density's first error for [`Area::check`], and returns a density of 0.
    #[cold]
    fn record_error(&self, outcome: Result<f64>, position: DVec2) -> f64 {
        self.first_error
            .borrow_mut()
            .get_or_insert_with(|| match outcome {
                Ok(value) => Error::new(format!(
                    "`density` is {value} at x = {:.2}, y = {:.2}",
                    position.x, position.y
                ))
                .hint("look for a division by zero, or the root or logarithm of a negative number"),
                Err(error) => error,
            });
        0.0
    }

    /// Fails if evaluating the density has failed since the last call.
    pub fn check(&self) -> Result<()> {
        self.first_error.take().map_or(Ok(()), Err)
    }

    /// Reports the warnings and any error collected while the copies were placed.
    pub fn finish(&self, stage: &mut dyn Stage) -> Result<()> {
        if self.exceeded_one.get() {
            let message = "`density` is above 1 in places, where it counts as 1";
            stage.warn(Diagnostic::new(message).hint(
                "keep it from 0 to 1, and raise `perHectare` or lower `spacing` for more copies",
            ));
        }
        if let Some(table) = self.table() {
            report(table.attributes.take_warnings(), stage);
        }
        self.check()
    }
}

/// Warns if the values of a `location` raster do not suit the range from 0 to 1.
fn warn_if_clamped(name: &str, layer: &RasterLayer, stage: &mut dyn Stage) {
    if layer.raster.type_max == Some(65_535.0) && layer.raster.brightest_level() <= 255.0 {
        let message =
            format!("{name} has 16 bits but no level above 255, so n1, n2 and n3 are next to 0");
        stage.warn(Diagnostic::new(message).hint("convert it with gdal_translate -ot Byte"));
    }
    if layer.raster.type_max.is_none()
        && let Some((low, high)) = layer.raster.range()
        && (low < 0.0 || high > 1.0)
    {
        let message =
            format!("{name} holds {low} to {high}, and n1, n2 and n3 are cut to the range 0 to 1");
        let hint =
            "scale it with gdal_translate -scale, or give it as `cover`, which keeps its values";
        stage.warn(Diagnostic::new(message).hint(hint));
    }
}

/// The mean of an image's colour channels times its opacity; or the value of a data raster.
#[inline]
fn brightness(layer: &RasterLayer, position: DVec2) -> Option<f64> {
    let (raster, cell) = (&layer.raster, layer.cell(position)?);
    if raster.bands == 1 && raster.palette.is_none() {
        return raster.value(cell);
    }
    let [red, green, blue, opacity] = raster.color(cell)?;
    Some((red + green + blue) / 3.0 * opacity * raster.type_max.unwrap_or(1.0))
}

/// The value in a density map that means a density of 1: white in an image, and 1 in a mask or a
/// raster of fractions.
fn full_density(name: &str, layer: &RasterLayer, given: Option<f64>, stage: &mut dyn Stage) -> f64 {
    let raster = &layer.raster;
    let is_image = raster.geotransform.is_none() || raster.bands > 1 || raster.palette.is_some();
    let highest = raster.range().map_or(0.0, |range| range.1);
    let is_mask = highest <= 1.0 && raster.bands == 1 && raster.palette.is_none();
    match (given, raster.type_max) {
        (Some(given), _) => given,
        _ if is_mask => 1.0,
        (_, Some(white @ 65_535.0)) if is_image && highest <= 255.0 => {
            let message = format!(
                "{name} has 16 bits but no level above {highest}, so next to no copy is kept"
            );
            stage
                .warn(Diagnostic::new(message).hint("give its white as `densityMax`, such as 255"));
            white
        }
        (_, Some(white)) if is_image || highest == white => white,
        _ if highest <= 1.0 => 1.0,
        _ => {
            let message = format!(
                "{name} does not say which value is full density, so its highest, {highest}, is taken"
            );
            stage.warn(
                Diagnostic::new(message)
                    .hint("give that value as `densityMax`, such as 100 for percentages"),
            );
            highest
        }
    }
}
