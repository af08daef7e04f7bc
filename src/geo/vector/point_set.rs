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
}

impl PointSet {
    /// Sets the CRS to WGS 84 if the median point is in range. Used when the columns are named
    /// longitude and latitude.
    pub(crate) fn assume_wgs84(&mut self) {
        if could_be_degrees(median_point(&self.points)) {
            self.crs = Some(Crs::wgs84());
        }
    }

    /// The points in scene metres, on a georeferenced terrain of `size`. `crs` is the fallback if
    /// the file has no CRS.
    pub fn to_georeferenced_scene(
        &self,
        crs: Option<&Crs>,
        frame: &MapFrame,
        size: DVec2,
        warnings: &mut Warnings,
    ) -> Result<Vec<DVec2>> {
        let stated = self.stated_crs(crs);
        if stated.is_some_and(Crs::is_local) {
            return Ok(self.points.clone());
        }
        let swapped: Vec<DVec2> = self
            .points
            .iter()
            .map(|point| DVec2::new(point.y, point.x))
            .collect();
        let wgs84 = Crs::wgs84();
        for (points, is_swapped) in [(&self.points, false), (&swapped, true)] {
            let mut candidates = vec![stated];
            if stated.is_none() && could_be_degrees(median_point(points)) {
                candidates.push(Some(&wgs84));
            }
            for candidate in candidates {
                let placed = convert(points, candidate, frame)?;
                let is_inside = |point: &DVec2| point.abs().cmple(size / 2.0).all();
                let is_near = !is_swapped
                    && median_point(&placed).length() < MAX_SITE_DISTANCE + size.length();
                if !is_near && !placed.iter().any(is_inside) {
                    continue;
                }
                if is_swapped {
                    let message = format!(
                        "{} fits the terrain only with x and y exchanged, and is read so",
                        self.name
                    );
                    warnings.push(
                        Diagnostic::new(message).hint("confirm it with `xColumn` and `yColumn`"),
                    );
                }
                return Ok(placed);
            }
        }
        Err(self.too_far_error(stated, frame))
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
        let is_in_degrees = match self.stated_crs(crs) {
            Some(crs) => crs.is_geographic(),
            None => self.looks_like_degrees(),
        };
        if !is_in_degrees {
            let unit = self.stated_crs(crs).and_then(Crs::metres_per_unit);
            return Ok(self
                .points
                .iter()
                .map(|point| point * unit.unwrap_or(1.0))
                .collect());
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
        let (low, high) = extent(&points);
        let centre = (low + high) / 2.0;
        let is_elsewhere = |frame: &MapFrame| frame.to_scene(centre).length() > MAX_SITE_DISTANCE;
        let own = MapFrame::centred_at(centre, Some(Crs::wgs84()));
        let shared = frame.get_or_insert_with(|| own.clone());
        let frame = if is_elsewhere(shared) { &own } else { &*shared };
        Ok(points.iter().map(|&point| frame.to_scene(point)).collect())
    }

    /// The file's CRS, or else the scene's `crs`. A projected `crs` is ignored if this file clearly
    /// holds degrees, since it is then meant for other files.
    fn stated_crs<'a>(&'a self, crs: Option<&'a Crs>) -> Option<&'a Crs> {
        let holds_degrees = self.holds_degrees();
        let fits = |crs: &&Crs| crs.is_local() || crs.is_geographic() || !holds_degrees;
        self.crs.as_ref().or(crs.filter(fits))
    }

    /// Whether both `suggests_degrees` and the range of its coordinates indicate degrees.
    pub(crate) fn holds_degrees(&self) -> bool {
        self.suggests_degrees && could_be_degrees(median_point(&self.points))
    }

    /// A heuristic: in degrees, a site is tiny and lies far from the origin relative to its size.
    fn looks_like_degrees(&self) -> bool {
        let (middle, spread) = (median_point(&self.points), spread(&self.points, 0.9));
        let is_precise = self.points.iter().any(|point| {
            (point * 100.0 - (point * 100.0).round())
                .abs()
                .max_element()
                > 1e-6
        });
        could_be_degrees(middle)
            && spread < 0.5
            && (self.suggests_degrees || is_precise && spread * 20.0 < middle.length())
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

fn convert(points: &[DVec2], source_crs: Option<&Crs>, frame: &MapFrame) -> Result<Vec<DVec2>> {
    let transform = match (source_crs, &frame.crs) {
        (Some(source_crs), Some(terrain)) => source_crs.transform_to(terrain)?,
        _ => Default::default(),
    };
    // A point that cannot be transformed becomes infinite (far away), since NaN means missing.
    let to_scene = |&point: &DVec2| match frame.to_scene(transform.apply(point)) {
        position if position.is_nan() && !point.is_nan() => DVec2::INFINITY,
        position => position,
    };
    Ok(points.iter().map(to_scene).collect())
}

/// Excludes (0, 0), which inventories write for a tree whose position is unknown.
fn is_valid_lon_lat(degrees: DVec2) -> bool {
    could_be_degrees(degrees) && degrees != DVec2::ZERO
}

/// The per-axis median, which is robust to outliers.
fn median_point(points: &[DVec2]) -> DVec2 {
    DVec2::from([0, 1].map(|axis| quantile(points.iter().map(|point| point[axis]), 0.5)))
}

/// The radius about the median point that contains `fraction` of the points.
fn spread(points: &[DVec2], fraction: f64) -> f64 {
    let centre = median_point(points);
    quantile(points.iter().map(|point| point.distance(centre)), fraction)
}

/// The value below which `fraction` of the values lie, ignoring NaNs.
fn quantile(values: impl Iterator<Item = f64>, fraction: f64) -> f64 {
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
