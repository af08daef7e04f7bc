//! Point sets: reprojects the coordinates of a tree list or a vector layer into scene metres.

use glam::DVec2;

use crate::base::error::{Diagnostic, Error, Result};
use crate::geo::crs::map_frame::could_be_degrees;
use crate::geo::{Crs, MapFrame, Warnings};

/// In metres. A point set whose median is farther than this from the terrain belongs to another
/// site.
const MAX_SITE_DISTANCE: f64 = 50_000.0;

/// The points of one file, in the file's own coordinates. Missing points are NaN.
#[derive(Debug)]
pub(crate) struct PointSet {
    pub name: String,
    pub points: Vec<DVec2>,
    /// The CRS that the file states.
    pub crs: Option<Crs>,
    /// Whether the file's format or column names suggest longitude and latitude.
    pub suggests_degrees: bool,
    /// Metres per unit, if the points come from a CAD drawing that states its unit.
    pub drawing_unit: Option<f64>,
    /// The table's columns that the points come from, if any.
    pub columns: Vec<usize>,
    /// A doubt about the points, which only a georeferenced terrain can settle.
    pub doubt: Option<Diagnostic>,
}

/// One way to read a file's coordinates.
#[derive(Clone, Copy)]
struct Reading<'a> {
    crs: Option<&'a Crs>,
    /// The factor that gives the CRS's unit.
    scale: f64,
    is_swapped: bool,
}

impl PointSet {
    /// Points with no georeference. Those that are not finite count as missing.
    pub fn new(name: &str, mut points: Vec<DVec2>) -> PointSet {
        for point in points.iter_mut().filter(|point| !point.is_finite()) {
            *point = DVec2::NAN;
        }
        PointSet {
            name: name.to_owned(),
            points,
            crs: None,
            suggests_degrees: false,
            drawing_unit: None,
            columns: Vec::new(),
            doubt: None,
        }
    }

    /// Used when the columns are named longitude and latitude. Sets the CRS to WGS 84 if the median
    /// point is in range.
    pub(crate) fn assume_wgs84(&mut self) {
        self.suggests_degrees = true;
        if could_be_degrees(median_point(&self.points)) {
            self.crs = Some(Crs::wgs84());
        }
    }

    /// The points in scene metres, on a georeferenced terrain whose extent is `bounds`. `crs` is the
    /// fallback if the file has no CRS.
    pub fn to_georeferenced_scene(
        &self,
        crs: Option<&Crs>,
        frame: &MapFrame,
        bounds: (DVec2, DVec2),
        warnings: &mut Warnings,
    ) -> Result<Vec<DVec2>> {
        let stated = self.stated_crs(crs);
        if stated.is_some_and(Crs::is_local) {
            return Ok(self.scaled(self.drawing_unit));
        }
        let wgs84 = Crs::wgs84();
        let is_inside = |point: &DVec2| point.cmpge(bounds.0).all() && point.cmple(bounds.1).all();
        let max_distance = MAX_SITE_DISTANCE + bounds.0.distance(bounds.1);
        // Where the file leaves a doubt, a reading that is merely near the terrain may be bettered.
        let is_in_doubt = self.doubt.is_some() || self.drawing_unit.is_some();
        let mut near = None;
        for reading in self.readings(stated, &wgs84, frame) {
            let (placed, mut caveats) = self.convert(reading, frame)?;
            caveats.extend(self.guess_warning(reading, stated));
            let is_near = !reading.is_swapped && median_point(&placed).length() < max_distance;
            if (is_near && !is_in_doubt) || placed.iter().any(is_inside) {
                warnings.extend(caveats);
                return Ok(placed);
            }
            near = near.or(is_near.then_some((placed, caveats)));
        }
        let (placed, caveats) = near.ok_or_else(|| self.too_far_error(stated, frame))?;
        warnings.extend(caveats);
        Ok(placed)
    }

    /// The ways to read the coordinates, most likely first.
    fn readings<'a>(
        &self,
        stated: Option<&'a Crs>,
        wgs84: &'a Crs,
        frame: &MapFrame,
    ) -> Vec<Reading<'a>> {
        let mut readings = Vec::new();
        let middle = median_point(&self.points);
        for (middle, is_swapped) in [(middle, false), (DVec2::new(middle.y, middle.x), true)] {
            let reading = |crs, scale| Reading {
                crs,
                scale,
                is_swapped,
            };
            let first = readings.len();
            readings.push(reading(stated, 1.0));
            let map_unit = stated.or(frame.crs.as_ref()).and_then(Crs::metres_per_unit);
            readings.extend(
                self.drawing_unit
                    .map(|unit| reading(stated, unit / map_unit.unwrap_or(1.0))),
            );
            // Near a grid's origin, degrees would also land on the terrain if read as metres.
            if stated.is_none()
                && frame.crs.as_ref().is_some_and(Crs::is_known)
                && could_be_degrees(middle)
            {
                readings.insert(first, reading(Some(wgs84), 1.0));
            }
        }
        readings
    }

    /// The warning for a reading that goes against what the file suggests.
    fn guess_warning(&self, reading: Reading<'_>, stated: Option<&Crs>) -> Option<Diagnostic> {
        let name = &self.name;
        if reading.is_swapped && self.doubt.is_none() {
            let message =
                format!("{name} fits the terrain only with x and y exchanged, and is read so");
            return Some(Diagnostic::new(message).hint("confirm it with `xColumn` and `yColumn`"));
        }
        (stated.is_none() && reading.crs.is_none() && self.looks_like_degrees() && self.is_precise(4)).then(|| {
            Diagnostic::new(format!("{name} looks like longitude and latitude, but fits the terrain only in the terrain's own units, and is read so"))
                .hint("name its system with `crs`, here and on the Terrain")
        })
    }

    /// The points in scene metres, with the warnings about their accuracy.
    fn convert(&self, reading: Reading<'_>, frame: &MapFrame) -> Result<(Vec<DVec2>, Warnings)> {
        let read = |point: DVec2| match reading.is_swapped {
            true => DVec2::new(point.y, point.x) * reading.scale,
            false => point * reading.scale,
        };
        let transform = match (reading.crs, &frame.crs) {
            (Some(crs), Some(terrain)) => {
                crs.transform_to(terrain, read(median_point(&self.points)))?
            }
            _ => Default::default(),
        };
        // A point that cannot be transformed becomes infinite (far away), since NaN means missing.
        let to_scene = |&point: &DVec2| match frame.to_scene(transform.apply(read(point))) {
            position if position.is_nan() && !point.is_nan() => DVec2::INFINITY,
            position => position,
        };
        Ok((
            self.points.iter().map(to_scene).collect(),
            transform.warnings,
        ))
    }

    fn scaled(&self, unit: Option<f64>) -> Vec<DVec2> {
        self.points
            .iter()
            .map(|point| point * unit.unwrap_or(1.0))
            .collect()
    }

    /// The points in scene metres, if there is no georeferenced terrain. Metres stay as they are,
    /// and feet become metres. Degrees are projected about the origin of `frame`, which the first
    /// file in degrees sets.
    pub fn to_local_scene(
        &self,
        crs: Option<&Crs>,
        frame: &mut Option<MapFrame>,
        warnings: &mut Warnings,
    ) -> Result<Vec<DVec2>> {
        warnings.extend(self.doubt.clone());
        let is_in_degrees = match self.stated_crs(crs) {
            Some(crs) => crs.is_geographic(),
            None => self.looks_like_degrees(),
        };
        if !is_in_degrees {
            return Ok(self.to_metres(self.stated_crs(crs), frame, warnings));
        }
        if self.stated_crs(crs).is_none() && !self.suggests_degrees {
            warnings.push(
                Diagnostic::new(format!("x and y in {} look like longitude and latitude, and are taken as such", self.name))
                    .hint("confirm it with `crs = \"EPSG:4326\"`, or write `crs = \"local\"` if they are metres"),
            );
        }
        let points: Vec<DVec2> = self
            .points
            .iter()
            .map(|&point| {
                if is_valid_lon_lat(point) {
                    point
                } else {
                    DVec2::NAN
                }
            })
            .collect();
        let points = without_outliers(points);
        if !points.iter().any(|point| point.is_finite()) {
            return Err(Error::new(format!(
                "{} has no point with a real longitude and latitude",
                self.name
            ))
            .hint(
                "0, 0 stands for an unknown place; if these are metres, write `crs = \"local\"`",
            ));
        }
        let (low, high) = extent(&points);
        let own = MapFrame::centred_at((low + high) / 2.0, Some(Crs::wgs84()));
        let frame = shared_or_own(frame, own);
        Ok(points.iter().map(|&point| frame.to_scene(point)).collect())
    }

    /// Planar coordinates in metres, with x east and y north.
    fn to_metres(
        &self,
        crs: Option<&Crs>,
        shared: &mut Option<MapFrame>,
        warnings: &mut Warnings,
    ) -> Vec<DVec2> {
        if crs.is_none() && self.may_be_degrees() {
            warnings.push(
                Diagnostic::new(format!("x and y in {} could be longitude and latitude, but are taken as metres", self.name))
                    .hint("write `crs = \"EPSG:4326\"` if they are degrees, or `crs = \"local\"` if metres"),
            );
        }
        let own = MapFrame::centred_at(median_point(&self.points), crs.cloned());
        if own.is_nominal() {
            return self.scaled(self.drawing_unit.or(crs.and_then(Crs::metres_per_unit)));
        }
        // Web Mercator and its like are true to scale only about a centre.
        let wgs84 = Crs::wgs84();
        let transform = crs.and_then(Crs::to_lon_lat);
        let lon_lat = |point| transform.as_ref().map_or(DVec2::NAN, |it| it.apply(point));
        let frame = shared_or_own(
            shared,
            MapFrame::centred_at(lon_lat(own.origin), Some(wgs84)),
        );
        self.points
            .iter()
            .map(|&point| frame.to_scene(lon_lat(point)))
            .collect()
    }

    /// The longitude and latitude of the median point, if the file itself tells.
    pub fn lon_lat(&self, crs: Option<&Crs>) -> Option<DVec2> {
        let middle = median_point(&self.points);
        match self.stated_crs(crs) {
            Some(crs) => crs.lon_lat(middle),
            None => self.looks_like_degrees().then_some(middle),
        }
    }

    /// Whether these points have no CRS, and `other` gives the same places in degrees and shows that
    /// their unit is not the metre.
    pub fn is_belied_by(&self, other: &PointSet) -> bool {
        const MAX_SCALE_ERROR: f64 = 0.05;
        if self.crs.is_some()
            || self.looks_like_degrees()
            || !other.crs.as_ref().is_some_and(Crs::is_geographic)
        {
            return false;
        }
        let frame = MapFrame::centred_at(median_point(&other.points), other.crs.clone());
        let pairs = self.points.iter().zip(&other.points);
        let pairs: Vec<_> = pairs
            .filter(|(own, degrees)| own.is_finite() && is_valid_lon_lat(**degrees))
            .collect();
        // Compare the distance of each point to the one half the list further on.
        let ratios = pairs
            .iter()
            .zip(&pairs[pairs.len() / 2..])
            .map(|(a, b)| frame.to_scene(*a.1).distance(frame.to_scene(*b.1)) / a.0.distance(*b.0));
        let ratio = quantile(ratios, 0.5);
        ratio.is_normal() && (ratio - 1.0).abs() > MAX_SCALE_ERROR
    }

    /// The file's CRS, or else the scene's `crs`. A projected `crs` is ignored if this file clearly
    /// holds degrees, since it is then meant for other files.
    fn stated_crs<'a>(&'a self, crs: Option<&'a Crs>) -> Option<&'a Crs> {
        let holds_degrees = self.holds_degrees();
        let fits = |crs: &&Crs| crs.is_local() || crs.is_geographic() || !holds_degrees;
        let known = self.crs.as_ref().filter(|own| own.is_known());
        known.or(crs.filter(fits)).or(self.crs.as_ref())
    }

    /// Whether both `suggests_degrees` and the range of its coordinates indicate degrees.
    pub(crate) fn holds_degrees(&self) -> bool {
        self.suggests_degrees && could_be_degrees(median_point(&self.points))
    }

    /// A heuristic: in degrees, a site is tiny and lies far from the origin relative to its size.
    fn looks_like_degrees(&self) -> bool {
        let (middle, spread) = (median_point(&self.points), spread(&self.points, 0.9));
        could_be_degrees(middle)
            && self.drawing_unit.is_none()
            && spread < 0.5
            && (self.suggests_degrees || self.is_precise(2) && spread * 20.0 < middle.length())
    }

    /// A weaker sign than [`PointSet::looks_like_degrees`], for trees all over a region: no one
    /// gives metres to five decimals, nor keeps a plot so far from its own origin.
    fn may_be_degrees(&self) -> bool {
        let middle = median_point(&self.points);
        could_be_degrees(middle)
            && self.drawing_unit.is_none()
            && self.is_precise(4)
            && spread(&self.points, 0.9) * 8.0 < middle.length()
    }

    /// Whether any coordinate has more than this many decimals.
    fn is_precise(&self, decimals: i32) -> bool {
        let mut scaled = self
            .points
            .iter()
            .map(|point| point * 10_f64.powi(decimals));
        scaled.any(|point| (point - point.round()).abs().max_element() > 1e-6)
    }

    fn too_far_error(&self, stated: Option<&Crs>, frame: &MapFrame) -> Error {
        let (name, middle) = (&self.name, median_point(&self.points));
        let is_in_degrees = stated.map_or(self.looks_like_degrees(), Crs::is_geographic);
        if frame.crs.is_none() && is_in_degrees {
            let message = format!(
                "{name} is in longitude and latitude, but the terrain names no coordinate system"
            );
            return Error::new(message).hint(frame.crs_hint(middle));
        }
        let crs_name = |crs: Option<&Crs>| crs.map_or("no stated system".into(), Crs::to_string);
        let message = format!(
            "{name} lies far from the terrain: about {middle:.3} in {}, and the terrain about {:.3} in {}",
            crs_name(stated),
            frame.origin,
            crs_name(frame.crs.as_ref())
        );
        let hint = match (stated, &frame.crs) {
            (Some(_), None) => {
                "name the terrain's system with `crs`, as in Terrain(…, crs = \"EPSG:25832\")"
            }
            _ => {
                "name its system with `crs = \"EPSG:…\"`, or write `crs = \"local\"` for metres from the terrain's centre"
            }
        };
        Error::new(message).hint(hint)
    }
}

/// The frame that all files without a terrain share, unless `own` is of another site. The first
/// file sets it.
fn shared_or_own(shared: &mut Option<MapFrame>, own: MapFrame) -> MapFrame {
    let shared = shared.get_or_insert_with(|| own.clone());
    match shared.to_scene(own.origin).length() > MAX_SITE_DISTANCE {
        true => own,
        false => shared.clone(),
    }
}

/// Excludes (0, 0), which inventories write for a tree whose position is unknown.
fn is_valid_lon_lat(degrees: DVec2) -> bool {
    could_be_degrees(degrees) && degrees != DVec2::ZERO
}

/// The per-axis median, which is robust to outliers.
pub(crate) fn median_point(points: &[DVec2]) -> DVec2 {
    DVec2::from([0, 1].map(|axis| quantile(points.iter().map(|point| point[axis]), 0.5)))
}

/// The radius about the median point that contains `fraction` of the points.
fn spread(points: &[DVec2], fraction: f64) -> f64 {
    let centre = median_point(points);
    quantile(points.iter().map(|point| point.distance(centre)), fraction)
}

/// The value below which `fraction` of the values lie, ignoring NaNs.
pub(crate) fn quantile(values: impl Iterator<Item = f64>, fraction: f64) -> f64 {
    let mut values: Vec<f64> = values.filter(|value| !value.is_nan()).collect();
    match values.len() {
        0 => f64::NAN,
        count => {
            *values
                .select_nth_unstable_by((count as f64 * fraction) as usize, f64::total_cmp)
                .1
        }
    }
}

/// Moves to infinity any point (in degrees) that a data-entry error has put far from the others.
fn without_outliers(mut points: Vec<DVec2>) -> Vec<DVec2> {
    let (centre, max_distance) = (median_point(&points), 1.0 + 50.0 * spread(&points, 0.5));
    for point in points
        .iter_mut()
        .filter(|point| point.distance(centre) > max_distance)
    {
        *point = DVec2::INFINITY;
    }
    points
}

/// The minimum and maximum corners of the bounding box of the finite points.
pub(crate) fn extent(points: &[DVec2]) -> (DVec2, DVec2) {
    let points = points.iter().copied().filter(|point| point.is_finite());
    points.fold(
        (DVec2::INFINITY, DVec2::NEG_INFINITY),
        |(low, high), point| (low.min(point), high.max(point)),
    )
}
