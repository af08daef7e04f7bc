//! The area of an `Arrange`: its bounds, what is known about each place in it, and its density.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use glam::{DAffine3, DVec2, DVec3};

use super::Arrange;
use super::list::{self, Listed};
use crate::base::error::{Diagnostic, Error, Result};
use crate::geo::{Crs, Field, MapFrame, Outlines, Survey, Warnings, Zone};
use crate::nodes::framework::declaration::{magnitude, positive, positive_if_given};
use crate::nodes::framework::formula::Input;
use crate::nodes::framework::numeric::{self, Quantity};
use crate::nodes::site::ground::{Ground, report, scene_to_turtle, shared_raster};
use crate::nodes::site::size;
use crate::nodes::{Stage, Variable};
use crate::scatter::Rectangle;

/// Places are in the scene's frame on a terrain, and else in the turtle's.
pub(super) struct Area {
    pub ground: Option<Rc<Ground>>,
    pub to_turtle: DAffine3,
    /// `None` if nothing is left of it.
    pub bounds: Option<Rectangle>,
    pub zone: Option<Zone>,
    pub list: Option<Listed>,
    /// The rectangle of `size`, if that is given.
    window: Option<Rectangle>,
    excluded: Option<Zone>,
    /// With the value that counts as 1.
    density_map: Option<(Field, f64)>,
    density: Quantity,
    /// The values of the density's inputs that are the same everywhere.
    inherited: Vec<(Input, f64)>,
    location: Option<Field>,
    levels: f64,
    cover: Option<Rc<Field>>,
    /// The first fault that the density met, and whether it was ever above 1.
    fault: RefCell<Option<Error>>,
    pub is_overfull: Cell<bool>,
}

/// What the ground is like at one place.
#[derive(Clone, Copy)]
pub(super) struct Footing {
    pub place: DVec2,
    pub height: f64,
    /// Per metre, towards the east and the north.
    pub rise: DVec2,
}

impl Footing {
    pub fn normal(&self) -> DVec3 {
        (-self.rise).extend(1.0).normalize()
    }
}

/// The frame that files in degrees share where no terrain lies on the map.
#[derive(Default)]
struct SharedFrame(Option<MapFrame>);

impl Area {
    pub fn new(node: Arrange, stage: &mut dyn Stage) -> Result<Area> {
        let ground = node.on_ground().then(|| Ground::beneath(stage)).flatten();
        let (to_turtle, centre) = match ground {
            Some(_) => (
                scene_to_turtle(stage)?,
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
            fault: RefCell::default(),
            is_overfull: false.into(),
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
        area.lay_fields(node, crs.as_ref(), stage)?;
        area.inherit(stage)?;
        area.warn_if_far(stage);
        Ok(area)
    }

    fn warn_if_far(&self, stage: &mut dyn Stage) {
        /// Beyond this many metres from the origin, single precision is coarser than 3 cm.
        const FAR: f64 = 250_000.0;
        let bounds = self.bounds.filter(|_| self.ground.is_none());
        let distance = bounds.map_or(0.0, |bounds| bounds.centre().length());
        if distance > FAR {
            let message = format!(
                "these copies stand {:.0} km from the origin, where shapes lose their detail",
                distance / 1000.0
            );
            stage.warn(Diagnostic::new(message).hint(
                "put a georeferenced Terrain before this Arrange, which moves the origin to the site",
            ));
        }
    }

    /// A file's coordinates as places of this area.
    pub fn locate(
        &self,
        survey: &Survey,
        crs: Option<&Crs>,
        stage: &mut dyn Stage,
    ) -> Result<Vec<DVec2>> {
        let mut warnings = Warnings::new();
        let mapped = self
            .ground
            .as_ref()
            .and_then(|ground| Some((ground.frame.as_ref()?, ground.heights.size())));
        let places = match mapped {
            Some((frame, size)) => survey.onto_map(crs, frame, size, &mut warnings)?,
            None => survey.off_map(crs, &mut stage.cache().of::<SharedFrame>().0, &mut warnings)?,
        };
        report(warnings, stage);
        Ok(places)
    }

    fn read_zone(
        &self,
        name: &str,
        width: f64,
        crs: Option<&Crs>,
        stage: &mut dyn Stage,
    ) -> Result<Zone> {
        let outlines = Outlines::read(name, stage.files(), stage.job())?;
        outlines.zone(&self.locate(&outlines.survey, crs, stage)?, width)
    }

    /// Sets the bounds, and lays the rasters over the terrain, or else over the whole area.
    fn lay_fields(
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
        let listed = self.list.as_ref().map(Listed::bounds);
        let whole = terrain.or(self.window).or(outline).or(listed);
        let whole = whole.unwrap_or(Rectangle::around(DVec2::ZERO, DVec2::splat(10.0)));
        self.bounds = [self.window, outline]
            .into_iter()
            .flatten()
            .try_fold(whole, Rectangle::overlap);
        let ground = self.ground.clone();
        let mut field = |name: &str| {
            let raster = shared_raster(name, stage)?;
            match &ground {
                Some(ground) => ground.overlay(name, raster, crs),
                None => Ok(Field::stretched(raster, whole.size()).centred_on(whole.centre())),
            }
        };
        let density_map = node.density_map().map(&mut field).transpose()?;
        self.location = node.location().map(&mut field).transpose()?;
        self.cover = node
            .cover()
            .map(field)
            .transpose()?
            .map(Rc::new)
            .or(self.cover.take());
        if let Some((name, field)) = node.density_map().zip(density_map) {
            let full = full_density(
                name,
                &field,
                positive_if_given(node.density_max(), "densityMax")?,
                stage,
            );
            self.density_map = Some((field, full));
        }
        if let Some((name, field)) = node.location().zip(self.location.as_ref()) {
            warn_if_cut(name, field, stage);
        }
        Ok(())
    }

    fn inherit(&mut self, stage: &mut dyn Stage) -> Result<()> {
        let somewhere = Footing {
            place: DVec2::ZERO,
            height: 0.0,
            rise: DVec2::ZERO,
        };
        for input in self.density.inputs().to_vec() {
            let is_local = match &input {
                Input::Variable(Variable::Index | Variable::Count | Variable::Position)
                | Input::Rnd => {
                    return Err(Error::new("`density` decides where the copies go, so it cannot be a curve or use i, n, p or rnd")
                        .hint("use x, y, h, slope, aspect, cover, n1, n2 or n3; a density of 0.3 keeps 30% at random"));
                }
                Input::Variable(variable) => self.variable(*variable, &somewhere).is_some(),
                Input::Column(_) | Input::ColumnIs(..) => self.list.is_some(),
            };
            if !is_local {
                let value = numeric::read(&input, stage)?;
                self.inherited.push((input, value));
            }
        }
        Ok(())
    }

    /// `None` off the terrain, and over a hole.
    #[inline]
    pub fn footing(&self, place: DVec2) -> Option<Footing> {
        let (height, rise) = match &self.ground {
            Some(ground) => ground.heights.surface(place)?,
            None => (0.0, DVec2::ZERO),
        };
        Some(Footing {
            place,
            height,
            rise,
        })
    }

    /// A variable's value at a place, if it is one of those that depend on the place.
    #[inline]
    pub fn variable(&self, variable: Variable, footing: &Footing) -> Option<f64> {
        let Footing {
            place,
            height,
            rise,
        } = *footing;
        Some(match variable {
            Variable::X => place.x,
            Variable::Y => place.y,
            Variable::Height => height,
            Variable::Slope | Variable::Aspect if rise == DVec2::ZERO => 0.0,
            Variable::Slope => rise.length().atan().to_degrees(),
            Variable::Aspect => (rise.x.atan2(rise.y).to_degrees() + 180.0) % 360.0,
            Variable::Cover => {
                let class = self
                    .cover
                    .as_ref()
                    .and_then(|field| field.raster.value(field.cell(place)?));
                class.unwrap_or(0.0)
            }
            // They stay as an outer `Arrange` has set them.
            Variable::N1 | Variable::N2 | Variable::N3 if self.location.is_none() => return None,
            Variable::N1 => self.location(place, 0),
            Variable::N2 => self.location(place, 1),
            Variable::N3 => self.location(place, 2),
            _ => return None,
        })
    }

    fn location(&self, place: DVec2, channel: usize) -> f64 {
        let color = self
            .location
            .as_ref()
            .and_then(|field| field.raster.color(field.cell(place)?));
        let level = color.map_or(1.0, |color| color[channel].clamp(0.0, 1.0));
        match self.levels - 1.0 {
            0.0 => 0.5,
            steps if steps > 0.0 => (level * steps).round() / steps,
            _ => level,
        }
    }

    /// The density at a place: 0 or more. `row` is that of the tree that the list puts there.
    #[inline]
    pub fn density(&self, place: DVec2, row: Option<usize>) -> f64 {
        let is_allowed = self.window.is_none_or(|window| window.contains(place))
            && self.zone.as_ref().is_none_or(|zone| zone.contains(place))
            && !self
                .excluded
                .as_ref()
                .is_some_and(|zone| zone.contains(place));
        let mapped = match &self.density_map {
            _ if !is_allowed => 0.0,
            Some((field, full)) => (brightness(field, place).unwrap_or(0.0) / full).min(1.0),
            None => 1.0,
        };
        let Some(footing) = (mapped > 0.0).then(|| self.footing(place)).flatten() else {
            return 0.0;
        };
        let share = self.density.evaluate(|input| {
            let known = self.inherited.iter().find(|(known, _)| known == input);
            match (known, input, self.list.as_ref().zip(row)) {
                (Some((_, value)), ..) => Ok(*value),
                (_, Input::Variable(variable), _) => {
                    Ok(self.variable(*variable, &footing).unwrap_or(0.0))
                }
                (.., Some((listed, row))) => listed.input(input, row),
                _ => Ok(0.0),
            }
        });
        match share {
            Ok(share) if share.is_finite() => mapped * share.max(0.0),
            outcome => self.note_fault(outcome, place),
        }
    }

    #[cold]
    fn note_fault(&self, outcome: Result<f64>, place: DVec2) -> f64 {
        self.fault
            .borrow_mut()
            .get_or_insert_with(|| match outcome {
                Ok(share) => Error::new(format!(
                    "`density` is {share} at x = {:.2}, y = {:.2}",
                    place.x, place.y
                ))
                .hint("look for a division by zero, or the root or logarithm of a negative number"),
                Err(error) => error,
            });
        0.0
    }

    /// Fails if the density met a fault since the last call.
    pub fn check(&self) -> Result<()> {
        self.fault.take().map_or(Ok(()), Err)
    }

    /// Reports what came up while the copies were placed.
    pub fn finish(&self, stage: &mut dyn Stage) -> Result<()> {
        if self.is_overfull.get() {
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

/// Warns of a `location` raster that is no picture, and has values beyond 0 to 1.
fn warn_if_cut(name: &str, field: &Field, stage: &mut dyn Stage) {
    if field.raster.white.is_none()
        && let Some((low, high)) = field.raster.range()
        && (low < 0.0 || high > 1.0)
    {
        let message =
            format!("{name} holds {low} to {high}, and n1, n2 and n3 are cut to the range 0 to 1");
        let hint =
            "scale it with gdal_translate -scale, or give it as `cover`, which keeps its values";
        stage.warn(Diagnostic::new(message).hint(hint));
    }
}

/// The mean of a picture's channels, faded by its opacity; or a data raster's own value.
#[inline]
fn brightness(field: &Field, place: DVec2) -> Option<f64> {
    let (raster, cell) = (&field.raster, field.cell(place)?);
    if raster.bands == 1 && raster.palette.is_none() {
        return raster.value(cell);
    }
    let [red, green, blue, opacity] = raster.color(cell)?;
    Some((red + green + blue) / 3.0 * opacity * raster.white.unwrap_or(1.0))
}

/// The value of a density map that counts as 1: white in a picture, and 1 in a mask or a share.
fn full_density(name: &str, field: &Field, given: Option<f64>, stage: &mut dyn Stage) -> f64 {
    let raster = &field.raster;
    let is_picture = raster.grid.is_none() || raster.bands > 1 || raster.palette.is_some();
    let highest = raster.range().map_or(0.0, |range| range.1);
    let is_mask = highest <= 1.0 && raster.bands == 1 && raster.palette.is_none();
    match (given, raster.white) {
        (Some(given), _) => given,
        _ if is_mask => 1.0,
        (_, Some(white)) if is_picture || highest == white => white,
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
