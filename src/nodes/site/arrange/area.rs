//! The area that an `Arrange` covers: its bounds, the site variables at each position, and its
//! density.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use glam::{DAffine3, DVec2, DVec3};

use super::Arrange;
use super::list::{self, LocatedList};
use crate::base::error::{Diagnostic, Error, Result};
use crate::geo::{Crs, MapFrame, PointSet, RasterLayer, VectorLayer, Warnings, Zone};
use crate::nodes::framework::declaration::{magnitude, positive, positive_if_given};
use crate::nodes::framework::formula::Input;
use crate::nodes::framework::numeric::{self, Quantity};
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
    pub list: Option<LocatedList>,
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
    cover: Option<Rc<RasterLayer>>,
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

/// The map frame shared by files in geographic coordinates when there is no georeferenced terrain.
#[derive(Default)]
struct SharedFrame(Option<MapFrame>);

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
            cover: ground.as_ref().and_then(|ground| ground.cover.clone()),
            ground,
            to_turtle,
            bounds: None,
            zone: None,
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
        if let Some(name) = node.points() {
            area.list = Some(list::read(name, node, &area, crs.as_ref(), stage)?);
        }
        let width = positive(node.line_width(), "lineWidth")?;
        let mut read_zone = |name| area.read_zone(name, width, crs.as_ref(), stage);
        (area.zone, area.excluded) = (
            node.area().map(&mut read_zone).transpose()?,
            node.exclude().map(read_zone).transpose()?,
        );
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

    /// Converts a file's coordinates to positions in this area.
    pub fn to_local(
        &self,
        point_set: &PointSet,
        crs: Option<&Crs>,
        stage: &mut dyn Stage,
    ) -> Result<Vec<DVec2>> {
        let mut warnings = Warnings::new();
        let mapped = self
            .ground
            .as_ref()
            .and_then(|ground| Some((ground.frame.as_ref()?, ground.heights.size())));
        let positions = match mapped {
            Some((frame, size)) => {
                point_set.to_georeferenced_scene(crs, frame, size, &mut warnings)?
            }
            None => point_set.to_local_scene(
                crs,
                &mut stage.cache().of::<SharedFrame>().0,
                &mut warnings,
            )?,
        };
        report(warnings, stage);
        Ok(positions)
    }

    fn read_zone(
        &self,
        name: &str,
        width: f64,
        crs: Option<&Crs>,
        stage: &mut dyn Stage,
    ) -> Result<Zone> {
        let outlines = VectorLayer::read(name, stage.files(), stage.job())?;
        outlines.zone(&self.to_local(&outlines.point_set, crs, stage)?, width)
    }

    /// Sets the bounds, and maps the rasters onto the terrain, or without one onto the whole area.
    fn load_rasters(
        &mut self,
        node: Arrange,
        crs: Option<&Crs>,
        stage: &mut dyn Stage,
    ) -> Result<()> {
        let terrain = self
            .ground
            .as_ref()
            .map(|ground| Rectangle::around(DVec2::ZERO, ground.heights.size()));
        let outline = self.zone.as_ref().map(|zone| Rectangle {
            min: zone.min,
            max: zone.max,
        });
        let listed = self.list.as_ref().map(LocatedList::bounds);
        let whole = terrain.or(self.window).or(outline).or(listed);
        let whole = whole.unwrap_or(Rectangle::around(DVec2::ZERO, DVec2::splat(10.0)));
        self.bounds = [self.window, outline]
            .into_iter()
            .flatten()
            .try_fold(whole, Rectangle::intersection);
        let ground = self.ground.clone();
        let mut layer = |name: &str| {
            let raster = shared_raster(name, stage)?;
            match &ground {
                Some(ground) => ground.overlay(name, raster, crs),
                None => Ok(RasterLayer::stretched(raster, whole.size()).centred_on(whole.centre())),
            }
        };
        let density_map = node.density_map().map(&mut layer).transpose()?;
        self.location = node.location().map(&mut layer).transpose()?;
        self.cover = node
            .cover()
            .map(layer)
            .transpose()?
            .map(Rc::new)
            .or(self.cover.take());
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
                Input::Column(_) | Input::ColumnIs(..) => self.list.is_some(),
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
            Some(ground) => ground.heights.height_and_gradient(position)?,
            None => (0.0, DVec2::ZERO),
        };
        Some(GroundSample {
            position,
            height,
            gradient,
        })
    }

    /// A variable's value at a point of the ground; `None` if it does not depend on the position.
    #[inline]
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
                    .cover
                    .as_ref()
                    .and_then(|layer| layer.raster.value(layer.cell(position)?));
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

    /// The density at `position`: 0 or more. `row` is the tree list's row for the tree there.
    #[inline]
    pub fn density(&self, position: DVec2, row: Option<usize>) -> f64 {
        let is_allowed = self.window.is_none_or(|window| window.contains(position))
            && self
                .zone
                .as_ref()
                .is_none_or(|zone| zone.contains(position))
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
            match (known, input, self.list.as_ref().zip(row)) {
                (Some((_, value)), ..) => Ok(*value),
                (_, Input::Variable(variable), _) => {
                    Ok(self.variable(*variable, &ground_sample).unwrap_or(0.0))
                }
                (.., Some((listed, row))) => listed.input(input, row),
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
        if let Some(listed) = &self.list {
            report(listed.list.take_warnings(), stage);
        }
        self.check()
    }
}

/// Warns if a `location` raster is not an image and has values outside 0 to 1, which are clamped.
fn warn_if_clamped(name: &str, layer: &RasterLayer, stage: &mut dyn Stage) {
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
