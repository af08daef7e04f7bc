//! The CRS and the unit of height in a GeoKey directory, as GeoTIFF and LAS files hold it.

use std::collections::BTreeMap;
use std::fmt::Write;

use super::datum::{DATUM_CODE_OFFSET, Datum};
use super::{Crs, FOOT, SURVEY_FOOT, registry, without};

const USER_DEFINED: u16 = 32767;

const MODEL_TYPE: u16 = 1024;
const RASTER_TYPE: u16 = 1025;
const GEOGRAPHIC_TYPE: u16 = 2048;
const DATUM: u16 = 2050;
const SEMI_MAJOR_AXIS: u16 = 2057;
const SEMI_MINOR_AXIS: u16 = 2058;
const INVERSE_FLATTENING: u16 = 2059;
const PRIME_MERIDIAN_LONGITUDE: u16 = 2061;
const TO_WGS84: u16 = 2062;
const PROJECTED_TYPE: u16 = 3072;
const PROJECTION: u16 = 3074;
const TRANSFORMATION: u16 = 3075;
const LINEAR_UNITS: u16 = 3076;
const LINEAR_UNIT_SIZE: u16 = 3077;
const VERTICAL_TYPE: u16 = 4096;
const VERTICAL_UNITS: u16 = 4099;

/// Each PROJ parameter, with the GeoKeys that may hold it.
const PARAMETERS: [(&str, &[u16]); 9] = [
    ("lat_1", &[3078]),
    ("lat_2", &[3079]),
    ("lon_0", &[3080, 3084, 3088, 3095]),
    ("lat_0", &[3081, 3085, 3089]),
    ("x_0", &[3082, 3086, 3090]),
    ("y_0", &[3083, 3087, 3091]),
    ("k_0", &[3092, 3093]),
    ("alpha", &[3094]),
    ("gamma", &[3096]),
];

fn metres_per_unit(unit_code: u16) -> Option<f64> {
    match unit_code {
        9001 => Some(1.0),
        9002 => Some(FOOT),
        9003 => Some(SURVEY_FOOT),
        _ => None,
    }
}

/// The numeric values of each key in the GeoKey directory.
pub(crate) struct GeoKeys(BTreeMap<u16, Vec<f64>>);

impl GeoKeys {
    /// `parameters` are the floating-point values that the `directory` points to.
    pub fn new(directory: &[u16], parameters: &[f64]) -> GeoKeys {
        const MAX_VALUES: usize = 7;
        let entry = |&[key, location, count, value]: &[u16; 4]| {
            let (first, count) = (usize::from(value), usize::from(count).min(MAX_VALUES));
            // A value is inline (location 0), or an index into `GeoDoubleParamsTag` (34736).
            match location {
                0 => Some((key, vec![f64::from(value)])),
                34736 => Some((key, parameters.get(first..first + count)?.to_vec())),
                _ => None,
            }
        };
        GeoKeys(
            directory
                .as_chunks()
                .0
                .iter()
                .skip(1)
                .filter_map(entry)
                .collect(),
        )
    }

    fn number(&self, key: u16) -> Option<f64> {
        self.0.get(&key)?.first().copied()
    }

    fn code(&self, key: u16) -> Option<u16> {
        let code = self.number(key)? as u16;
        (code != 0 && code != USER_DEFINED).then_some(code)
    }

    /// Whether a raster's tie point is the centre of a cell, and not its corner.
    pub fn is_pixel_a_point(&self) -> bool {
        self.code(RASTER_TYPE) == Some(2)
    }

    /// Metres per unit of height, if the keys state it or a vertical CRS.
    pub fn height_unit(&self) -> Option<f64> {
        let stated = self.code(VERTICAL_UNITS).and_then(metres_per_unit);
        let registered = self
            .code(VERTICAL_TYPE)
            .and_then(|code| registry::height_unit(code.into()));
        Some(stated.or(registered)?.copysign(registered.unwrap_or(1.0)))
    }

    pub fn crs(&self) -> Option<Crs> {
        let is_geographic = self.code(MODEL_TYPE) == Some(2);
        let code = self.code(if is_geographic {
            GEOGRAPHIC_TYPE
        } else {
            PROJECTED_TYPE
        });
        let unit = self
            .code(LINEAR_UNITS)
            .and_then(metres_per_unit)
            .or(self.number(LINEAR_UNIT_SIZE));
        if let Some(code) = code {
            return Some(Crs::from_epsg(code.into()).with_unit(unit));
        }
        let projection = match is_geographic {
            true => Some("+proj=longlat".to_owned()),
            false => self.projection_parameters(unit.unwrap_or(1.0)),
        };
        match projection.and_then(|projection| self.on_datum(&projection)) {
            None if is_geographic || self.0.contains_key(&TRANSFORMATION) => Some(Crs::unknown(
                "the user-defined system in the file's GeoKeys",
            )),
            crs => crs,
        }
    }

    /// Completes the PROJ parameters of a projection with the keys' ellipsoid and datum.
    fn on_datum(&self, projection: &str) -> Option<Crs> {
        let of_datum = || u32::from(self.code(DATUM)?).checked_sub(DATUM_CODE_OFFSET);
        let geographic = self.code(GEOGRAPHIC_TYPE).map(u32::from).or_else(of_datum);
        if let Some(base) = geographic.map(Crs::from_epsg).filter(Crs::is_geographic) {
            let definition = format!("{projection} {}", without(&base.definition, &["+proj"]));
            return Some(Crs::on_datum(&definition, base.datum));
        }
        let major = self.number(SEMI_MAJOR_AXIS)?;
        let inverse_flattening = self.number(INVERSE_FLATTENING);
        let inverse_flattening =
            inverse_flattening.or_else(|| Some(major / (major - self.number(SEMI_MINOR_AXIS)?)))?;
        let mut definition = match inverse_flattening.is_normal() {
            true => format!("{projection} +a={major} +rf={inverse_flattening}"),
            false => format!("{projection} +a={major} +b={major}"),
        };
        if let Some(longitude) = self
            .number(PRIME_MERIDIAN_LONGITUDE)
            .filter(|&angle| angle != 0.0)
        {
            let _ = write!(definition, " +pm={longitude}");
        }
        let Some(shift) = self.0.get(&TO_WGS84) else {
            let datum = Datum::Unknown("the datum that the file's GeoKeys leave unnamed".into());
            return Some(Crs::on_datum(&definition, datum));
        };
        let shift: Vec<String> = shift.iter().map(f64::to_string).collect();
        Some(Crs::from_proj(format!(
            "{definition} +towgs84={}",
            shift.join(",")
        )))
    }

    /// The projection as PROJ parameters. `unit` is the linear unit in metres.
    fn projection_parameters(&self, unit: f64) -> Option<String> {
        let (projection, parameters) = self.projection(unit)?;
        let mut definition = format!("+proj={projection}");
        let has_parallel = parameters.iter().any(|&(name, _)| name == "lat_1");
        for (name, value) in parameters {
            let (name, value) = match (projection, name) {
                (_, "x_0" | "y_0") => (name, value * unit),
                ("merc", "lat_1") => ("lat_ts", value),
                ("omerc" | "omerc +no_uoff", "lon_0") => ("lonc", value),
                _ => (name, value),
            };
            let _ = write!(definition, " +{name}={value}");
            if (projection, name, has_parallel) == ("lcc", "lat_0", false) {
                let _ = write!(definition, " +lat_1={value}");
            }
        }
        if unit != 1.0 {
            let _ = write!(definition, " +to_meter={unit}");
        }
        Some(definition)
    }

    /// The false origin is in the linear `unit`.
    fn projection(&self, unit: f64) -> Option<(&'static str, Vec<(&'static str, f64)>)> {
        // EPSG codes 160zz and 161zz are UTM zone zz, north and south.
        if let Some(code @ (16001..=16060 | 16101..=16160)) = self.code(PROJECTION) {
            let meridian = f64::from(code % 100) * 6.0 - 183.0;
            let northing = if code > 16100 { 1e7 } else { 0.0 };
            let parameters = [
                ("lon_0", meridian),
                ("k_0", 0.9996),
                ("x_0", 5e5 / unit),
                ("y_0", northing / unit),
            ];
            return Some(("tmerc", parameters.to_vec()));
        }
        let projection = match self.code(TRANSFORMATION)? {
            1 => "tmerc",
            3 => "omerc +no_uoff",
            7 => "merc",
            8 | 9 => "lcc",
            10 => "laea",
            11 => "aea",
            12 => "aeqd",
            16 => "sterea",
            18 => "cass",
            22 => "poly",
            24 => "sinu",
            27 => "tmerc +axis=wsu",
            9815 => "omerc",
            _ => return None,
        };
        let parameter = |(name, keys): (_, &[u16])| {
            Some((name, keys.iter().find_map(|&key| self.number(key))?))
        };
        Some((
            projection,
            PARAMETERS.into_iter().filter_map(parameter).collect(),
        ))
    }
}
