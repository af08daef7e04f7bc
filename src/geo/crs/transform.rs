//! Coordinate transformation, with the datum shifts that suit the site.

use glam::DVec2;
use proj4rs::Proj;

use super::datum::Datum;
use super::{Crs, parameter, without};
use crate::base::error::{Diagnostic, Result};
use crate::geo::Warnings;

/// WGS 84's semi-major axis in metres, and its squared eccentricity.
const WGS84_ELLIPSOID: (f64, f64) = (6_378_137.0, 0.006_694_379_990_14);
/// In metres. A datum shift that may be off by this much gets a warning. It is also the accuracy of
/// WGS 84 itself, so a datum that lies closer than this is taken for WGS 84.
const NOTABLE_ERROR: f64 = 2.0;
/// In metres. A datum's usual shift is kept if the best local one differs by less, so that a scene
/// gives the same places as other programs that read the same PROJ string.
const SAME_SHIFT: f64 = 1.0;

/// A coordinate transformation from one CRS to another. The default is the identity.
#[derive(Default)]
pub(crate) struct CrsTransform {
    /// The source and target of each step.
    steps: Vec<(Proj, Proj)>,
    /// What a user should know about its accuracy.
    pub warnings: Warnings,
}

impl CrsTransform {
    /// Transforms a point. Returns NaN if it is outside the domain of either CRS.
    pub fn apply(&self, point: DVec2) -> DVec2 {
        let steps = self.steps.iter();
        steps.fold(point, |point, (source, target)| {
            convert(source, target, point)
        })
    }
}

impl Crs {
    /// The transformation to `target` that suits the site about the point `near` of this CRS.
    pub fn transform_to(&self, target: &Crs, near: DVec2) -> Result<CrsTransform> {
        let mut transform = CrsTransform::default();
        if self == target {
            return Ok(transform);
        }
        if self.datum == target.datum && self.datum != Datum::Stated {
            transform
                .steps
                .push((self.shifted_by("0,0,0")?, target.shifted_by("0,0,0")?));
            return Ok(transform);
        }
        let wgs84 = wgs84()?;
        let lon_lat = convert(&self.projection(&self.definition)?, &wgs84, near);
        let source = self.shifted_at(lon_lat, &mut transform.warnings)?;
        let target = target.shifted_at(lon_lat, &mut transform.warnings)?;
        // Two steps, since `proj4rs` skips both shifts if either side has none.
        transform.steps = vec![(source, wgs84.clone()), (wgs84, target)];
        Ok(transform)
    }

    /// The longitude and latitude of a point, good enough to find a country or the sun by.
    pub fn lon_lat(&self, point: DVec2) -> Option<DVec2> {
        Some(self.to_lon_lat()?.apply(point)).filter(|lon_lat| lon_lat.is_finite())
    }

    /// As [`Crs::lon_lat`], for many points.
    pub fn to_lon_lat(&self) -> Option<CrsTransform> {
        Some(CrsTransform {
            steps: vec![(self.projection(&self.definition).ok()?, wgs84().ok()?)],
            warnings: Warnings::new(),
        })
    }

    /// Whether both give `point` the same place. One system may be spelt in two ways.
    pub fn agrees_with(&self, other: &Crs, point: DVec2) -> bool {
        self.transform_to(other, point)
            .is_ok_and(|it| it.apply(point).distance(point) <= 1e-7 * point.length())
    }

    fn shifted_by(&self, parameters: &str) -> Result<Proj> {
        let unshifted = without(&self.definition, &["+towgs84", "+nadgrids"]);
        self.projection(&format!("{unshifted} +towgs84={parameters}"))
    }

    /// The projection, with the best shift to WGS 84 at `lon_lat`.
    fn shifted_at(&self, lon_lat: DVec2, warnings: &mut Warnings) -> Result<Proj> {
        let usual = self.projection(&self.definition)?;
        let shifts = self.datum.shifts(Some(lon_lat));
        let Some(best) = shifts.first() else {
            warnings.extend(self.unknown_shift_warning(&usual));
            return Ok(usual);
        };
        let wgs84 = wgs84()?;
        let (own, shifted) = (
            convert(&wgs84, &usual, lon_lat),
            self.shifted_by(&best.parameters)?,
        );
        let landing = convert(&shifted, &wgs84, own);
        let distance = |other: &Proj| {
            ((convert(other, &wgs84, own) - landing) * metres_per_degree(lon_lat.y)).length()
        };
        if is_geocentric(&usual)
            && distance(&usual).max(distance(&self.shifted_by("0,0,0")?)) < NOTABLE_ERROR
        {
            return Ok(usual);
        }
        // Areas of use are rectangles, so near a border the neighbour's shift may rank as high.
        let mut accuracy = best.accuracy;
        for rival in shifts[1..]
            .iter()
            .filter(|rival| rival.accuracy == best.accuracy)
        {
            accuracy = accuracy.max(distance(&self.shifted_by(&rival.parameters)?));
        }
        if accuracy >= NOTABLE_ERROR {
            let message = format!(
                "the datum shift of {:.60} is good to about {accuracy:.0} m here, so files in other systems may be off by that much",
                self.name
            );
            warnings.push(Diagnostic::new(message).hint(ONE_SYSTEM));
        }
        Ok(if distance(&usual) < SAME_SHIFT {
            usual
        } else {
            shifted
        })
    }

    /// The warning for a datum that has no published shift at the site.
    fn unknown_shift_warning(&self, usual: &Proj) -> Option<Diagnostic> {
        let (major, minor) = usual.ellipse_parameters();
        let has_shift = parameter(&self.definition, "+towgs84")
            .or(parameter(&self.definition, "+datum"))
            .is_some();
        let message = match &self.datum {
            Datum::Stated => return None,
            _ if major == minor => return None,
            Datum::Registered(_) if is_geocentric(usual) => return None,
            Datum::Registered(_) if has_shift => format!(
                "the datum shift of {:.60} has no stated accuracy here, so files in other systems may be off by 10 m or more",
                self.name
            ),
            Datum::Registered(_) => format!(
                "no datum shift is known for {:.60}, so files in other systems may be off by 100 m or more",
                self.name
            ),
            Datum::Unknown(name) => format!(
                "{name} is unknown and is taken for WGS 84, so files in other systems may be off by 100 m or more"
            ),
        };
        Some(Diagnostic::new(message).hint(ONE_SYSTEM))
    }
}

const ONE_SYSTEM: &str = "convert all files to one system in a GIS program, or give `crs` as a PROJ string with the site's own +towgs84";

/// Whether a projection has the ellipsoid of WGS 84 or GRS 80, as the datums of the satellite age do.
fn is_geocentric(projection: &Proj) -> bool {
    projection.ellipse_parameters().0 == WGS84_ELLIPSOID.0
}

fn wgs84() -> Result<Proj> {
    let crs = Crs::wgs84();
    crs.projection(&crs.definition)
}

fn convert(source: &Proj, target: &Proj, point: DVec2) -> DVec2 {
    if !point.is_finite() || (source.is_latlong() && point.y.abs() > 90.0) {
        return DVec2::NAN;
    }
    let point = match source.is_latlong() {
        true => point.map(f64::to_radians),
        false => point,
    };
    match proj4rs::adaptors::transform_xy(source, target, point.x, point.y) {
        Ok(point) if target.is_latlong() => DVec2::from(point).map(f64::to_degrees),
        Ok(point) => point.into(),
        Err(_) => DVec2::NAN,
    }
}

/// The length in metres of one degree along the parallel (x) and along the meridian (y).
pub(super) fn metres_per_degree(latitude: f64) -> DVec2 {
    let (sin, cos) = latitude.to_radians().sin_cos();
    let w = (1.0 - WGS84_ELLIPSOID.1 * sin * sin).sqrt();
    DVec2::new(cos / w, (1.0 - WGS84_ELLIPSOID.1) / w.powi(3)) * WGS84_ELLIPSOID.0.to_radians()
}
