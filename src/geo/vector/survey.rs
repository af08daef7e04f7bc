//! Brings the coordinates of a tree list or an outline into the scene's metres.

use glam::DVec2;

use crate::base::error::{Diagnostic, Error, Result};
use crate::geo::crs::map_frame::could_be_degrees;
use crate::geo::{Crs, MapFrame, Warnings};

/// Points whose middle is farther than this from the terrain, in metres, belong somewhere else.
const NEAR: f64 = 50_000.0;

/// The points of one file, as it gives them. Those that are missing are NaN.
#[derive(Debug)]
pub(crate) struct Survey {
    pub name: String,
    pub points: Vec<DVec2>,
    /// The system that the file states.
    pub crs: Option<Crs>,
    /// Whether its format or its column names suggest longitude and latitude.
    pub suggests_degrees: bool,
}

impl Survey {
    /// States that its points are longitude and latitude, as their columns say, if they can be.
    pub(crate) fn trust_degrees(&mut self) {
        if could_be_degrees(middle(&self.points)) {
            self.crs = Some(Crs::wgs84());
        }
    }

    /// The points on a terrain of `size` that lies on the map. `crs` stands in for a missing system.
    pub fn onto_map(
        &self,
        crs: Option<&Crs>,
        frame: &MapFrame,
        size: DVec2,
        warnings: &mut Warnings,
    ) -> Result<Vec<DVec2>> {
        let stated = self.stated(crs);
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
            let mut systems = vec![stated];
            if stated.is_none() && could_be_degrees(middle(points)) {
                systems.push(Some(&wgs84));
            }
            for system in systems {
                let placed = convert(points, system, frame)?;
                let is_inside = |point: &DVec2| point.abs().cmple(size / 2.0).all();
                let is_near = !is_swapped && middle(&placed).length() < NEAR + size.length();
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
        Err(self.misfit(stated, frame))
    }

    /// The points where no terrain lies on the map. Metres stay as they are, and feet become metres.
    /// Degrees are projected about the centre of `frame`, which the first file in degrees sets.
    pub fn off_map(
        &self,
        crs: Option<&Crs>,
        frame: &mut Option<MapFrame>,
        warnings: &mut Warnings,
    ) -> Result<Vec<DVec2>> {
        let is_in_degrees = match self.stated(crs) {
            Some(crs) => crs.is_geographic(),
            None => self.looks_like_degrees(),
        };
        if !is_in_degrees {
            let unit = self.stated(crs).and_then(Crs::metres_per_unit);
            return Ok(self
                .points
                .iter()
                .map(|point| point * unit.unwrap_or(1.0))
                .collect());
        }
        if self.stated(crs).is_none() && !self.suggests_degrees {
            warnings.push(
                Diagnostic::new(format!("x and y in {} look like longitude and latitude, and are taken as such", self.name))
                    .hint("confirm it with `crs = \"EPSG:4326\"`, or write `crs = \"local\"` if they are metres"),
            );
        }
        let points: Vec<DVec2> = self
            .points
            .iter()
            .map(|&point| if is_a_place(point) { point } else { DVec2::NAN })
            .collect();
        let points = without_strays(points);
        let (low, high) = extent(&points);
        let centre = (low + high) / 2.0;
        let is_elsewhere = |frame: &MapFrame| frame.to_scene(centre).length() > NEAR;
        let own = MapFrame::about(centre, Some(Crs::wgs84()));
        let shared = frame.get_or_insert_with(|| own.clone());
        let frame = if is_elsewhere(shared) { &own } else { &*shared };
        Ok(points.iter().map(|&point| frame.to_scene(point)).collect())
    }

    /// The system that the file or else the scene states. A projected one in the scene is meant for
    /// other files, if this one plainly holds degrees.
    fn stated<'a>(&'a self, crs: Option<&'a Crs>) -> Option<&'a Crs> {
        let holds_degrees = self.holds_degrees();
        let fits = |crs: &&Crs| crs.is_local() || crs.is_geographic() || !holds_degrees;
        self.crs.as_ref().or(crs.filter(fits))
    }

    /// Whether both its form and its numbers speak for degrees.
    pub(crate) fn holds_degrees(&self) -> bool {
        self.suggests_degrees && could_be_degrees(middle(&self.points))
    }

    /// A site in degrees is tiny, and lies far from the origin for its size.
    fn looks_like_degrees(&self) -> bool {
        let (middle, spread) = (middle(&self.points), spread(&self.points, 0.9));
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

    fn misfit(&self, stated: Option<&Crs>, frame: &MapFrame) -> Error {
        let (name, middle) = (&self.name, middle(&self.points));
        let is_in_degrees = stated.map_or(self.looks_like_degrees(), Crs::is_geographic);
        if frame.crs.is_none() && is_in_degrees {
            let message = format!(
                "{name} is in longitude and latitude, but the terrain names no coordinate system"
            );
            return Error::new(message).hint(frame.crs_advice(middle));
        }
        let system = |crs: Option<&Crs>| crs.map_or("no stated system".into(), Crs::to_string);
        let message = format!(
            "{name} lies far from the terrain: about {middle:.3} in {}, and the terrain about {:.3} in {}",
            system(stated),
            frame.origin,
            system(frame.crs.as_ref())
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

fn convert(points: &[DVec2], system: Option<&Crs>, frame: &MapFrame) -> Result<Vec<DVec2>> {
    let conversion = match (system, &frame.crs) {
        (Some(system), Some(terrain)) => system.conversion_to(terrain)?,
        _ => Default::default(),
    };
    // A point that cannot be converted is far away, which is not the same as missing.
    let place = |&point: &DVec2| match frame.to_scene(conversion.apply(point)) {
        place if place.is_nan() && !point.is_nan() => DVec2::INFINITY,
        place => place,
    };
    Ok(points.iter().map(place).collect())
}

/// Registers write 0, 0 for a tree whose place is unknown.
fn is_a_place(degrees: DVec2) -> bool {
    could_be_degrees(degrees) && degrees != DVec2::ZERO
}

/// The median of each coordinate, which stray rows cannot move.
fn middle(points: &[DVec2]) -> DVec2 {
    DVec2::from([0, 1].map(|axis| quantile(points.iter().map(|point| point[axis]), 0.5)))
}

/// The distance from their middle within which this share of the points lies.
fn spread(points: &[DVec2], share: f64) -> f64 {
    let centre = middle(points);
    quantile(points.iter().map(|point| point.distance(centre)), share)
}

/// The value below which a share of the values lies, leaving NaNs out.
fn quantile(values: impl Iterator<Item = f64>, share: f64) -> f64 {
    let mut values: Vec<f64> = values.filter(|value| !value.is_nan()).collect();
    match values.len() {
        0 => f64::NAN,
        count => {
            *values
                .select_nth_unstable_by((count as f64 * share) as usize, f64::total_cmp)
                .1
        }
    }
}

/// Moves to infinity the few places, in degrees, that a slip has put far from all the others.
fn without_strays(mut points: Vec<DVec2>) -> Vec<DVec2> {
    let (centre, reach) = (middle(&points), 1.0 + 50.0 * spread(&points, 0.5));
    for point in points
        .iter_mut()
        .filter(|point| point.distance(centre) > reach)
    {
        *point = DVec2::INFINITY;
    }
    points
}

/// The corners of the box around the points that are not missing.
pub(crate) fn extent(points: &[DVec2]) -> (DVec2, DVec2) {
    let points = points.iter().copied().filter(|point| point.is_finite());
    points.fold(
        (DVec2::INFINITY, DVec2::NEG_INFINITY),
        |(low, high), point| (low.min(point), high.max(point)),
    )
}
