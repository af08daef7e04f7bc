//! Coordinate reference systems (CRS), and coordinate transformation between them.

mod datum;
pub(super) mod geo_keys;
pub(super) mod map_frame;
mod registry;
#[cfg(test)]
mod tests;
mod transform;
mod wkt;

use std::fmt;

use glam::{DMat2, DVec2};
use proj4rs::Proj;

use super::in_file;
use crate::base::error::{Error, Result};
use crate::base::files::Files;
use crate::base::job::Job;
use crate::base::text;
use datum::Datum;
pub(crate) use transform::CrsTransform;

/// The international foot and the US survey foot, in metres.
pub(super) const FOOT: f64 = 0.3048;
pub(super) const SURVEY_FOOT: f64 = 1200.0 / 3937.0;

const LOCAL: &str = "local";
const REPROJECT: &str =
    "reproject the file, as with gdalwarp -t_srs EPSG:4326 or ogr2ogr -t_srs EPSG:4326";

/// A coordinate reference system. Coordinates are in its own unit, and in the order that GIS files
/// use: the easting or longitude first, unless [`Crs::axes`] says otherwise.
#[derive(Clone, Debug)]
pub(crate) struct Crs {
    /// An EPSG code such as "EPSG:26917", or else the definition or a description.
    name: String,
    /// A PROJ string. It is empty for an unknown CRS, which is not an error until coordinates have
    /// to be transformed.
    definition: String,
    datum: Datum,
    /// Metres per unit of height, if this is a compound CRS.
    pub height_unit: Option<f64>,
}

/// Compares the horizontal systems.
impl PartialEq for Crs {
    fn eq(&self, other: &Crs) -> bool {
        (&self.name, &self.definition, &self.datum)
            == (&other.name, &other.definition, &other.datum)
    }
}

impl Crs {
    pub fn wgs84() -> Crs {
        Crs {
            name: "EPSG:4326".into(),
            ..Crs::from_proj("+proj=longlat +datum=WGS84 +no_defs".into())
        }
    }

    /// Plain metres, with no georeference.
    pub fn local() -> Crs {
        Crs::unknown(LOCAL)
    }

    pub fn from_epsg(code: u32) -> Crs {
        match code {
            4326 => Crs::wgs84(),
            // Codes that were used for Web Mercator before it had an EPSG code.
            900_913 | 102_100 => registry::horizontal(3857),
            _ => registry::horizontal(code),
        }
    }

    /// Parses an EPSG code in any common spelling, a PROJ string, WKT, or "local".
    pub fn parse(text: &str) -> Result<Crs> {
        let crs = Crs::recognise(text).filter(|crs| crs.is_known() || crs.is_local());
        crs.ok_or_else(|| {
            Error::new(format!("\"{:.60}\" is no coordinate system that Boscage knows", text.trim()))
                .hint("write an EPSG code such as \"EPSG:25832\", a PROJ string, or \"local\" for plain metres")
        })
    }

    /// As [`Crs::parse`], but a system that has a name and no usable definition is returned as
    /// unknown.
    pub(super) fn recognise(text: &str) -> Option<Crs> {
        let text = text.trim_matches(|c: char| c.is_whitespace() || c == '\0');
        let upper = text.to_uppercase().replace(' ', "");
        let code = |text: &str| text.rsplit([':', '/']).next()?.parse().ok();
        match upper.split_once('+') {
            _ if upper == "LOCAL" => Some(Crs::local()),
            _ if text.contains('[') => wkt::parse(text),
            Some(("", _)) => Some(Crs::from_proj(text.to_owned())),
            Some((horizontal, vertical)) => Some(Crs {
                height_unit: Some(registry::height_unit(code(vertical)?)?),
                ..Crs::from_epsg(code(horizontal)?)
            }),
            None if upper == "WGS84" || upper.ends_with("CRS84") => Some(Crs::wgs84()),
            None => code(&upper).map(Crs::from_epsg),
        }
    }

    /// The CRS in the `.prj` sidecar of the file `name`, if there is one.
    pub(super) fn from_sidecar(name: &str, files: &Files, job: &Job) -> Result<Option<Crs>> {
        let stem = name.rsplit_once('.').map_or(name, |(stem, _)| stem);
        let Some(name) = files.with_extension(stem, "prj") else {
            return Ok(None);
        };
        let bytes = files.read(&name, job);
        let text = text::into_string(bytes.map_err(|error| in_file(&name, error))?);
        let unreadable = || Crs::unknown(&format!("the system of {name}"));
        Ok(Some(Crs::recognise(&text).unwrap_or_else(unreadable)))
    }

    pub(super) fn unknown(name: &str) -> Crs {
        Crs {
            name: name.to_owned(),
            ..Crs::from_proj(String::new())
        }
    }

    fn from_proj(definition: String) -> Crs {
        Crs {
            name: definition.clone(),
            datum: Datum::of_proj_string(&definition),
            height_unit: None,
            definition,
        }
    }

    /// A CRS that a file gives by its parameters, on a datum that the file names.
    fn on_datum(definition: &str, datum: Datum) -> Crs {
        let crs = Crs::from_proj(datum.apply_usual_shift(definition));
        Crs { datum, ..crs }
    }

    /// The same projection with another linear unit. `unit` is in metres.
    fn with_unit(self, unit: Option<f64>) -> Crs {
        match unit.zip(self.metres_per_unit()) {
            Some((unit, own)) if (unit / own - 1.0).abs() > 1e-9 => {
                let kept = without(&self.definition, &["+units", "+to_meter"]);
                let definition = format!("{kept} +to_meter={unit}");
                Crs {
                    name: definition.clone(),
                    definition,
                    ..self
                }
            }
            _ => self,
        }
    }

    /// Whether coordinates are plain metres, with no georeference.
    pub fn is_local(&self) -> bool {
        self.name == LOCAL
    }

    pub fn is_known(&self) -> bool {
        !self.definition.is_empty()
    }

    pub(super) fn has_known_datum(&self) -> bool {
        !matches!(self.datum, Datum::Unknown(_))
    }

    /// Whether coordinates are longitude and latitude, in degrees.
    pub fn is_geographic(&self) -> bool {
        self.definition.contains("proj=longlat") || self.definition.contains("proj=latlong")
    }

    /// The linear unit in metres. `None` for a geographic or unknown CRS.
    pub fn metres_per_unit(&self) -> Option<f64> {
        self.projection(&self.definition)
            .ok()
            .filter(|_| !self.is_geographic())
            .map(|projection| projection.to_meter())
    }

    /// Turns a step to the east and north into a step along the CRS's own axes. It is the identity
    /// except in grids such as South Africa's, whose axes point west and south.
    pub fn axes(&self) -> DMat2 {
        let direction = |letter| match letter {
            b'e' => Some(DVec2::X),
            b'w' => Some(DVec2::NEG_X),
            b'n' => Some(DVec2::Y),
            b's' => Some(DVec2::NEG_Y),
            _ => None,
        };
        let stated = parameter(&self.definition, "+axis").and_then(|letters| {
            let &[first, second] = letters.as_bytes().first_chunk()?;
            Some(DMat2::from_cols(direction(first)?, direction(second)?).transpose())
        });
        stated
            .filter(|axes| axes.determinant() != 0.0)
            .unwrap_or(DMat2::IDENTITY)
    }

    /// The projection of `definition`, which is this CRS's own, perhaps with another datum shift.
    fn projection(&self, definition: &str) -> Result<Proj> {
        if !self.is_known() {
            return Err(Error::new(format!("Boscage does not know {self}")).hint(REPROJECT));
        }
        // Datum shift grids are not available, so use mean shifts.
        let mut definition = definition.replace("+nadgrids=nzgd2kgrid0005.gsb", "");
        if definition.contains("+datum=NAD27") {
            definition = definition.replace("+datum=NAD27", "+ellps=clrk66");
            if parameter(&definition, "+towgs84").is_none() {
                definition += " +towgs84=-8,160,176";
            }
        }
        Proj::from_proj_string(&definition)
            .map_err(|cause| Error::new(format!("cannot use {self}: {cause}")).hint(REPROJECT))
    }
}

impl fmt::Display for Crs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}

/// The value of a parameter, such as `+towgs84`, in a PROJ string.
fn parameter<'a>(definition: &'a str, name: &str) -> Option<&'a str> {
    let mut words = definition.split_whitespace();
    words.find_map(|word| word.strip_prefix(name)?.strip_prefix('='))
}

/// A PROJ string without the parameters `names`.
fn without(definition: &str, names: &[&str]) -> String {
    let is_kept = |word: &&str| {
        !names
            .iter()
            .any(|name| word.split('=').next() == Some(name))
    };
    let words: Vec<&str> = definition.split_whitespace().filter(is_kept).collect();
    words.join(" ")
}

/// Metres per unit, for the name of a unit of height.
pub(super) fn height_unit_named(name: &str) -> Option<f64> {
    let name = name
        .to_lowercase()
        .replace(|c: char| !c.is_alphabetic(), "");
    match name.as_str() {
        "m" | "metre" | "meter" | "metres" | "meters" => Some(1.0),
        "dm" | "decimetre" | "decimeter" => Some(0.1),
        "cm" | "centimetre" | "centimeter" | "centimetres" | "centimeters" => Some(0.01),
        "mm" | "millimetre" | "millimeter" | "millimetres" | "millimeters" => Some(0.001),
        "ft" | "foot" | "feet" | "internationalfoot" | "internationalfeet" => Some(FOOT),
        "ussurveyfoot" | "ussurveyfeet" | "ftus" | "usft" | "footus" | "usfeet" => {
            Some(SURVEY_FOOT)
        }
        _ => None,
    }
}
