//! Where the scene's metres lie on a map.

use glam::DVec2;

use crate::geo::Crs;

/// WGS 84's semi-major axis in metres, and its squared eccentricity.
const EARTH: (f64, f64) = (6_378_137.0, 0.006_694_379_990_14);
/// A map whose scale is off by more than this, as Web Mercator's is, is brought to true size.
const TOLERATED_DISTORTION: f64 = 0.01;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct MapFrame {
    /// The map coordinates of the scene's origin.
    pub origin: DVec2,
    pub units_per_metre: DVec2,
    pub crs: Option<Crs>,
}

impl MapFrame {
    /// The frame whose metres are true at `origin`. Without a system, map units are metres.
    pub fn about(origin: DVec2, crs: Option<Crs>) -> MapFrame {
        let metres_per_unit = match &crs {
            Some(crs) if crs.is_geographic() => metres_per_degree(origin.y),
            Some(crs) => {
                let nominal = DVec2::splat(crs.metres_per_unit().unwrap_or(1.0));
                let is_distorted = |scale: &DVec2| {
                    (scale / nominal - 1.0).abs().max_element() > TOLERATED_DISTORTION
                };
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

    /// The longitude and latitude of the origin, if the system is known.
    pub fn place_on_earth(&self) -> Option<DVec2> {
        let place = self
            .crs
            .as_ref()?
            .conversion_to(&Crs::wgs84())
            .ok()?
            .apply(self.origin);
        place.is_finite().then_some(place)
    }

    /// Advice for a map that names no system, when data around `place` (longitude and latitude)
    /// has to be lined up with it.
    pub(crate) fn crs_advice(&self, place: DVec2) -> String {
        const NEAR: f64 = 50_000.0;
        let zone = (((place.x + 180.0) / 6.0) as u32).min(59) + 1;
        let first_code = if place.y < 0.0 { 32700 } else { 32600 };
        let fits = |crs: &Crs| {
            let conversion = Crs::wgs84().conversion_to(crs);
            conversion.is_ok_and(|conversion| conversion.apply(place).distance(self.origin) < NEAR)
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

/// Along a parallel and along a meridian.
fn metres_per_degree(latitude: f64) -> DVec2 {
    let (sin, cos) = latitude.to_radians().sin_cos();
    let w = (1.0 - EARTH.1 * sin * sin).sqrt();
    DVec2::new(cos / w, (1.0 - EARTH.1) / w.powi(3)) * EARTH.0.to_radians()
}

/// Metres on the ground to a map unit, along the map's x and y.
fn true_scale(origin: DVec2, crs: &Crs) -> Option<DVec2> {
    const STEP: f64 = 100.0;
    let conversion = crs.conversion_to(&Crs::wgs84()).ok()?;
    let place = conversion.apply(origin);
    let length = |axis: DVec2| {
        let turn = conversion.apply(origin + axis * STEP) - place;
        let turn = turn.with_x((turn.x + 180.0).rem_euclid(360.0) - 180.0);
        (turn * metres_per_degree(place.y)).length() / STEP
    };
    Some(DVec2::new(length(DVec2::X), length(DVec2::Y))).filter(|scale| scale.recip().is_finite())
}

/// Whether these could be a longitude and a latitude.
pub(crate) fn could_be_degrees(point: DVec2) -> bool {
    point.x.abs() <= 180.0 && point.y.abs() <= 90.0
}

#[cfg(test)]
mod tests {
    use super::*;

    fn metres_per_unit(origin: (f64, f64), code: u32) -> DVec2 {
        MapFrame::about(origin.into(), Some(Crs::from_epsg(code)))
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
