//! GeoTIFF metadata: the geotransform, the CRS from the GeoKeys, nodata, and the band's scale,
//! offset and unit.

use glam::{DAffine2, DVec2};
use tiff::tags::Tag;

use super::geotiff::Tiff;
use super::{Raster, north_up};
use crate::geo::crs::geo_keys::GeoKeys;
use crate::geo::crs::{Crs, height_unit_named};

const GDAL_METADATA: Tag = Tag::Unknown(42112);

pub(super) fn read(tiff: &mut Tiff, raster: &mut Raster) {
    let directory = tiff
        .get_tag_u16_vec(Tag::GeoKeyDirectoryTag)
        .unwrap_or_default();
    let keys = GeoKeys::new(&directory, &doubles(tiff, Tag::GeoDoubleParamsTag));
    raster.geotransform = geotransform(tiff).map(|geotransform| match keys.is_pixel_a_point() {
        true => geotransform * DAffine2::from_translation(DVec2::splat(-0.5)),
        false => geotransform,
    });
    // ArcGIS's own WKT names the datum, which its GeoKeys may leave out.
    let cited = esri_citation_crs(tiff);
    raster.crs = match keys.crs() {
        Some(crs) if crs.is_known() && (crs.has_known_datum() || cited.is_none()) => Some(crs),
        keyed => cited.or(keyed),
    };
    raster.height_unit = keys.height_unit();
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
        match (item.attribute("role"), number) {
            (Some("scale"), Some(scale)) => raster.scale_offset.0 = scale,
            (Some("offset"), Some(offset)) => raster.scale_offset.1 = offset,
            (Some("unittype"), _) => {
                let sign = raster.height_unit.map_or(1.0, f64::signum);
                let named = height_unit_named(&text).map(|unit| sign * unit);
                raster.height_unit = named.or(raster.height_unit)
            }
            _ => {}
        }
    }
}
