//! Georeferencing of the scene: the mapping between scene metres and map coordinates.

use glam::{DAffine2, DMat2, DVec2};

use super::transform::metres_per_degree;
use crate::geo::Crs;

/// The relative scale error above which a projection, such as Web Mercator, is corrected to true
/// ground distances.
const MAX_SCALE_ERROR: f64 = 0.01;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct MapFrame {
    /// The map coordinates of the scene's origin.
    pub origin: DVec2,
    /// Along the scene's x and y.
    pub units_per_metre: DVec2,
    /// See [`Crs::axes`].
    pub axes: DMat2,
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
            axes: crs.as_ref().map_or(DMat2::IDENTITY, Crs::axes),
            crs,
        }
    }

    pub fn to_scene(&self, on_map: DVec2) -> DVec2 {
        let mut offset = on_map - self.origin;
        if offset.x.abs() > 180.0 && self.crs.as_ref().is_some_and(Crs::is_geographic) {
            offset.x -= 360.0 * offset.x.signum();
        }
        self.step_to_scene(offset)
    }

    /// The scene's metres for a step on the map.
    pub fn step_to_scene(&self, step: DVec2) -> DVec2 {
        // A product with the identity would turn an infinite coordinate into NaN, which means missing.
        let east_north = match self.axes == DMat2::IDENTITY {
            true => step,
            false => self.axes.transpose() * step,
        };
        east_north / self.units_per_metre
    }

    pub fn to_map(&self, in_scene: DVec2) -> DVec2 {
        self.origin + self.axes * (in_scene * self.units_per_metre)
    }

    pub fn scene_to_map(&self) -> DAffine2 {
        DAffine2::from_mat2_translation(
            self.axes * DMat2::from_diagonal(self.units_per_metre),
            self.origin,
        )
    }

    /// The longitude and latitude of the origin, if the CRS is known.
    pub fn origin_lon_lat(&self) -> Option<DVec2> {
        self.crs.as_ref()?.lon_lat(self.origin)
    }

    /// The direction of true north at the origin, in degrees clockwise from the scene's y: the
    /// negative of the grid convergence.
    pub fn true_north(&self) -> Option<f64> {
        let crs = self.crs.as_ref().filter(|crs| !crs.is_geographic())?;
        let grid_north = ground_step(crs, self.origin, self.axes.y_axis)?;
        Some(-grid_north.x.atan2(grid_north.y).to_degrees())
    }

    /// Whether a map unit is the CRS's nominal length, and the axes point east and north.
    pub fn is_nominal(&self) -> bool {
        let unit = self
            .crs
            .as_ref()
            .and_then(Crs::metres_per_unit)
            .unwrap_or(1.0);
        self.axes == DMat2::IDENTITY && self.units_per_metre == DVec2::splat(unit).recip()
    }

    /// The error hint for when data near `lon_lat` cannot be aligned because the terrain has no
    /// CRS. Suggests a UTM zone if one fits.
    pub(crate) fn crs_hint(&self, lon_lat: DVec2) -> String {
        const MAX_DISTANCE: f64 = 50_000.0;
        let zone = (((lon_lat.x + 180.0) / 6.0) as u32).min(59) + 1;
        let first_code = if lon_lat.y < 0.0 { 32700 } else { 32600 };
        let fits = |crs: &Crs| {
            let transform = Crs::wgs84().transform_to(crs, lon_lat);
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

/// Ground metres per map unit at `origin`, along the scene's x and y.
fn true_scale(origin: DVec2, crs: &Crs) -> Option<DVec2> {
    let length = |axis| ground_step(crs, origin, axis).map(DVec2::length);
    let scale = DVec2::new(length(crs.axes().x_axis)?, length(crs.axes().y_axis)?);
    scale.recip().is_finite().then_some(scale)
}

/// The metres to the true east and north that one map unit along `direction` covers at `origin`.
fn ground_step(crs: &Crs, origin: DVec2, direction: DVec2) -> Option<DVec2> {
    const STEP: f64 = 100.0;
    let lon_lat = crs.lon_lat(origin)?;
    let delta = crs.lon_lat(origin + direction * STEP)? - lon_lat;
    let delta = delta.with_x((delta.x + 180.0).rem_euclid(360.0) - 180.0);
    Some(delta * metres_per_degree(lon_lat.y) / STEP)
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
