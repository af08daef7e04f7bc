//! Georeferencing of the scene: the mapping between scene metres and map coordinates.

use glam::DVec2;

use crate::geo::Crs;

/// WGS 84's semi-major axis in metres, and its squared eccentricity.
const WGS84_ELLIPSOID: (f64, f64) = (6_378_137.0, 0.006_694_379_990_14);
/// The relative scale error above which a projection, such as Web Mercator, is corrected to true
/// ground distances.
const MAX_SCALE_ERROR: f64 = 0.01;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct MapFrame {
    /// The map coordinates of the scene's origin.
    pub origin: DVec2,
    pub units_per_metre: DVec2,
    pub crs: Option<Crs>,
}

impl MapFrame {
    /// The frame with true scale at `origin`. Without a CRS, map units are taken as metres.
    pub fn centred_at(origin: DVec2, crs: Option<Crs>) -> MapFrame {
        let metres_per_unit = match &crs {
            Some(crs) if crs.is_geographic() => metres_per_degree(origin.y),
            Some(crs) => {
                let nominal = DVec2::splat(crs.metres_per_unit().unwrap_or(1.0));
                let is_distorted =
                    |scale: &DVec2| (scale / nominal - 1.0).abs().max_element() > MAX_SCALE_ERROR;
                true_scale(origin, crs)
                    .filter(is_distorted)
                    .unwrap_or(nominal)
            }
            None => DVec2::ONE,
        };
        MapFrame {
            origin,
            units_per_metre: metres_per_unit.recip(),
            crs,
        }
    }

    pub fn to_scene(&self, on_map: DVec2) -> DVec2 {
        let mut offset = on_map - self.origin;
        if offset.x.abs() > 180.0 && self.crs.as_ref().is_some_and(Crs::is_geographic) {
            offset.x -= 360.0 * offset.x.signum();
        }
        offset / self.units_per_metre
    }

    pub fn to_map(&self, in_scene: DVec2) -> DVec2 {
        self.origin + in_scene * self.units_per_metre
    }

    /// The longitude and latitude of the origin, if the CRS is known.
    pub fn origin_lon_lat(&self) -> Option<DVec2> {
        let lon_lat = self
            .crs
            .as_ref()?
            .transform_to(&Crs::wgs84())
            .ok()?
            .apply(self.origin);
        lon_lat.is_finite().then_some(lon_lat)
    }

    /// The error hint for when data near `lon_lat` cannot be aligned because the terrain has no
    /// CRS. Suggests a UTM zone if one fits.
    pub(crate) fn crs_hint(&self, lon_lat: DVec2) -> String {
        const MAX_DISTANCE: f64 = 50_000.0;
        let zone = (((lon_lat.x + 180.0) / 6.0) as u32).min(59) + 1;
        let first_code = if lon_lat.y < 0.0 { 32700 } else { 32600 };
        let fits = |crs: &Crs| {
            let transform = Crs::wgs84().transform_to(crs);
            transform.is_ok_and(|transform| {
                transform.apply(lon_lat).distance(self.origin) < MAX_DISTANCE
            })
        };
        let zones = [zone, zone - 1, zone + 1].map(|zone| Crs::from_epsg(first_code + zone));
        match zones.into_iter().find(fits) {
            Some(crs) => format!(
                "name the terrain's system with `crs`: Terrain(…, crs = \"{crs}\"), a UTM zone, would fit"
            ),
            None => "name the terrain's system with `crs`, as in Terrain(…, crs = \"EPSG:25832\")"
                .into(),
        }
    }
}

/// The length in metres of one degree along the parallel (x) and along the meridian (y).
fn metres_per_degree(latitude: f64) -> DVec2 {
    let (sin, cos) = latitude.to_radians().sin_cos();
    let w = (1.0 - WGS84_ELLIPSOID.1 * sin * sin).sqrt();
    DVec2::new(cos / w, (1.0 - WGS84_ELLIPSOID.1) / w.powi(3)) * WGS84_ELLIPSOID.0.to_radians()
}

/// Ground metres per map unit at `origin`, along the map's x and y axes.
fn true_scale(origin: DVec2, crs: &Crs) -> Option<DVec2> {
    const STEP: f64 = 100.0;
    let transform = crs.transform_to(&Crs::wgs84()).ok()?;
    let lon_lat = transform.apply(origin);
    let length = |axis: DVec2| {
        let delta = transform.apply(origin + axis * STEP) - lon_lat;
        let delta = delta.with_x((delta.x + 180.0).rem_euclid(360.0) - 180.0);
        (delta * metres_per_degree(lon_lat.y)).length() / STEP
    };
    Some(DVec2::new(length(DVec2::X), length(DVec2::Y))).filter(|scale| scale.recip().is_finite())
}

/// Whether `point` is within the range of a longitude and a latitude.
pub(crate) fn could_be_degrees(point: DVec2) -> bool {
    point.x.abs() <= 180.0 && point.y.abs() <= 90.0
}

#[cfg(test)]
mod tests {
    use super::*;

    fn metres_per_unit(origin: (f64, f64), code: u32) -> DVec2 {
        MapFrame::centred_at(origin.into(), Some(Crs::from_epsg(code)))
            .units_per_metre
            .recip()
    }

    #[test]
    fn map_units_become_true_metres() {
        assert!(
            metres_per_unit((10.0, 60.0), 4326).abs_diff_eq(DVec2::new(55_800.0, 111_412.0), 1.0)
        );
        assert_eq!(metres_per_unit((700_000.0, 5e6), 32632), DVec2::ONE);
        // Web Mercator at 60 degrees north, and Long Island in US survey feet.
        assert!(metres_per_unit((0.0, 8_399_738.0), 3857).abs_diff_eq(DVec2::splat(0.5), 0.002));
        assert!(metres_per_unit((1e6, 2e5), 2263).abs_diff_eq(DVec2::splat(0.304_800_6), 1e-7));
    }
}
