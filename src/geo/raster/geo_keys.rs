//! GeoTIFF metadata: the geotransform, the CRS from the GeoKeys, nodata, and the band's scale,
//! offset and unit.

use std::collections::BTreeMap;

use glam::{DAffine2, DVec2};
use tiff::tags::Tag;

use super::geotiff::Tiff;
use super::{Raster, north_up};
use crate::geo::crs::{Crs, CrsDefinition, FOOT, SURVEY_FOOT};

const GDAL_METADATA: Tag = Tag::Unknown(42112);
const USER_DEFINED: u16 = 32767;

const MODEL_TYPE: u16 = 1024;
const RASTER_TYPE: u16 = 1025;
const GEOGRAPHIC_TYPE: u16 = 2048;
const DATUM: u16 = 2050;
const SEMI_MAJOR_AXIS: u16 = 2057;
const SEMI_MINOR_AXIS: u16 = 2058;
const INVERSE_FLATTENING: u16 = 2059;
const TO_WGS84: u16 = 2062;
const PROJECTED_TYPE: u16 = 3072;
const PROJECTION: u16 = 3074;
const TRANSFORMATION: u16 = 3075;
const LINEAR_UNITS: u16 = 3076;
const LINEAR_UNIT_SIZE: u16 = 3077;
const VERTICAL_UNITS: u16 = 4099;

/// Each PROJ parameter, with the GeoKeys that may hold it.
const PARAMETERS: [(&str, &[u16]); 7] = [
    ("lat_1", &[3078]),
    ("lat_2", &[3079]),
    ("lon_0", &[3080, 3084, 3088, 3095]),
    ("lat_0", &[3081, 3085, 3089]),
    ("x_0", &[3082, 3086, 3090]),
    ("y_0", &[3083, 3087, 3091]),
    ("k_0", &[3092, 3093]),
];

pub(super) fn read(tiff: &mut Tiff, raster: &mut Raster) {
    let keys = GeoKeys::of(tiff);
    raster.geotransform = geotransform(tiff).map(|geotransform| match keys.code(RASTER_TYPE) {
        // PixelIsPoint: the tie point is the centre of a cell, not its corner.
        Some(2) => geotransform * DAffine2::from_translation(DVec2::splat(-0.5)),
        _ => geotransform,
    });
    raster.crs = keys
        .crs()
        .filter(Crs::is_known)
        .or_else(|| esri_citation_crs(tiff))
        .or_else(|| keys.crs());
    raster.height_unit = keys.code(VERTICAL_UNITS).and_then(metres_per_unit);
    let nodata = tiff.get_tag_ascii_string(Tag::GdalNodata).ok();
    raster.set_nodata(nodata.and_then(|text| text.trim().parse().ok()));
    if let Ok(text) = tiff.get_tag_ascii_string(GDAL_METADATA) {
        read_metadata(&text, raster);
    }
}

/// The CRS from the WKT that ArcGIS writes into the citation when there is no EPSG code.
fn esri_citation_crs(tiff: &mut Tiff) -> Option<Crs> {
    let citations = tiff.get_tag_ascii_string(Tag::GeoAsciiParamsTag).ok()?;
    Crs::parse(
        citations
            .split_once("ESRI PE String = ")?
            .1
            .split('|')
            .next()?,
    )
    .ok()
}

fn doubles(tiff: &mut Tiff, tag: Tag) -> Vec<f64> {
    tiff.get_tag_f64_vec(tag).unwrap_or_default()
}

fn geotransform(tiff: &mut Tiff) -> Option<DAffine2> {
    if let [a, b, _, x, c, d, _, y, ..] = doubles(tiff, Tag::ModelTransformationTag)[..] {
        return Some(DAffine2::from_cols_array(&[a, c, b, d, x, y]));
    }
    let scale = doubles(tiff, Tag::ModelPixelScaleTag);
    match (&doubles(tiff, Tag::ModelTiepointTag)[..], &scale[..]) {
        (&[column, row, _, x, y, ..], &[width, depth, ..]) => {
            let tied = north_up(DVec2::new(x, y), DVec2::new(width, depth.abs()));
            Some(tied * DAffine2::from_translation(-DVec2::new(column, row)))
        }
        _ => None,
    }
}

/// Reads the first band's scale, offset and unit from GDAL's XML metadata tag.
fn read_metadata(text: &str, raster: &mut Raster) {
    let Ok(document) = roxmltree::Document::parse(text) else {
        return;
    };
    let items = document.descendants();
    for item in items.filter(|item| item.attribute("sample") == Some("0")) {
        let text = item.text().unwrap_or_default().trim().to_lowercase();
        let number = text.parse().ok().filter(|number: &f64| number.is_finite());
        match (item.attribute("role"), number, text.as_str()) {
            (Some("scale"), Some(scale), _) => raster.scale_offset.0 = scale,
            (Some("offset"), Some(offset), _) => raster.scale_offset.1 = offset,
            (Some("unittype"), _, "m" | "metre" | "meter" | "metres" | "meters") => {
                raster.height_unit = Some(1.0)
            }
            (Some("unittype"), _, "ft" | "foot" | "feet") => raster.height_unit = Some(FOOT),
            (Some("unittype"), _, "us survey foot") => raster.height_unit = Some(SURVEY_FOOT),
            _ => {}
        }
    }
}

fn metres_per_unit(unit_code: u16) -> Option<f64> {
    match unit_code {
        9001 => Some(1.0),
        9002 => Some(FOOT),
        9003 => Some(SURVEY_FOOT),
        _ => None,
    }
}

/// The numeric values of each key in the GeoKey directory.
struct GeoKeys(BTreeMap<u16, Vec<f64>>);

impl GeoKeys {
    fn of(tiff: &mut Tiff) -> GeoKeys {
        const MAX_VALUES: usize = 7;
        let directory = tiff
            .get_tag_u16_vec(Tag::GeoKeyDirectoryTag)
            .unwrap_or_default();
        let parameters = doubles(tiff, Tag::GeoDoubleParamsTag);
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

    fn crs(&self) -> Option<Crs> {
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
        let (projection, parameters) = match is_geographic {
            true => ("longlat", Vec::new()),
            false => self.projection()?,
        };
        let inverse_flattening = self.number(INVERSE_FLATTENING).or_else(|| {
            let (major, minor) = (self.number(SEMI_MAJOR_AXIS)?, self.number(SEMI_MINOR_AXIS)?);
            Some(major / (major - minor))
        });
        // A datum's EPSG code is the code of its geographic CRS plus 2000.
        let datum = self.code(DATUM).and_then(|code| code.checked_sub(2000));
        let definition = CrsDefinition {
            projection,
            parameters,
            geographic: self.code(GEOGRAPHIC_TYPE).or(datum),
            ellipsoid: self.number(SEMI_MAJOR_AXIS).zip(inverse_flattening),
            to_wgs84: self.0.get(&TO_WGS84).cloned().unwrap_or_default(),
            unit: unit.unwrap_or(1.0),
        };
        Some(definition.into())
    }

    fn projection(&self) -> Option<(&'static str, Vec<(&'static str, f64)>)> {
        // EPSG codes 160zz and 161zz are UTM zone zz, north and south.
        if let Some(code @ (16001..=16060 | 16101..=16160)) = self.code(PROJECTION) {
            let meridian = f64::from(code % 100) * 6.0 - 183.0;
            let northing = if code > 16100 { 1e7 } else { 0.0 };
            let parameters = [
                ("lon_0", meridian),
                ("k_0", 0.9996),
                ("x_0", 5e5),
                ("y_0", northing),
            ];
            return Some(("tmerc", parameters.to_vec()));
        }
        let projection = match self.code(TRANSFORMATION)? {
            1 => "tmerc",
            7 => "merc",
            8 | 9 => "lcc",
            10 => "laea",
            11 => "aea",
            12 => "aeqd",
            16 => "sterea",
            18 => "cass",
            24 => "sinu",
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
