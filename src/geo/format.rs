//! Recognises a file's format by its content, and advises on the formats that are not read.

use std::io::Read;

use crate::base::contain::{DAMAGED, damaged};
use crate::base::error::{Error, Result};
use crate::base::files::Files;
use crate::base::text;

/// A format whose files hold features.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum VectorFormat {
    Delimited,
    GeoJson,
    Shapefile,
    /// The attributes of a shapefile.
    Dbase,
    GeoPackage,
    FlatGeobuf,
    Kml,
    Dxf,
    OsmXml,
    OsmPbf,
    /// A workbook, a KMZ file, or any of the others zipped.
    Zip,
    Gzip,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Vector(VectorFormat),
    Raster,
    PointCloud,
}

/// How much of a file's start is looked at.
const START_BYTES: u64 = 4096;

impl Format {
    /// Fails with advice if the file is in a format that Boscage does not read.
    pub fn of(name: &str, files: &Files) -> Result<Format> {
        let mut start = Vec::new();
        files
            .open(name)?
            .take(START_BYTES)
            .read_to_end(&mut start)
            .map_err(damaged)?;
        recognise(name, &start).map_err(|error| super::in_file(name, error))
    }
}

fn recognise(name: &str, start: &[u8]) -> Result<Format> {
    use VectorFormat::*;
    let extension = extension(name);
    let has = |offset: usize, magic: &[u8]| {
        start
            .get(offset..)
            .is_some_and(|rest| rest.starts_with(magic))
    };
    Ok(match (start, extension.as_str()) {
        ([], _) => return Err(Error::new("the file is empty").hint(DAMAGED)),
        (
            [0x89, b'P', b'N', b'G', ..]
            | [b'I', b'I', 42 | 43, 0, ..]
            | [b'M', b'M', 0, 42 | 43, ..],
            _,
        ) => Format::Raster,
        (_, "hgt" | "r16" | "r32" | "r8" | "raw") => Format::Raster,
        (
            [0xff, 0xd8, 0xff, ..] | [b'G', b'I', b'F', b'8', ..] | [0x76, 0x2f, 0x31, 0x01, ..],
            _,
        ) => Format::Raster,
        _ if has(0, b"LASF") => Format::PointCloud,
        ([b'P', b'K', 3 | 5, 4 | 6, ..], _) => Format::Vector(Zip),
        ([0x1f, 0x8b, ..], _) => Format::Vector(Gzip),
        ([0, 0, 0x27, 0x0a, ..], _) => Format::Vector(Shapefile),
        _ if has(0, b"SQLite format 3") => Format::Vector(GeoPackage),
        _ if has(0, b"fgb") && has(4, b"fgb") => Format::Vector(FlatGeobuf),
        _ if has(4, b"\x0a\x09OSMHeader") => Format::Vector(OsmPbf),
        (_, "dbf") => Format::Vector(Dbase),
        _ if is_binary(start) && extension == "data" => Format::Raster,
        _ if is_binary(start) => return Err(binary_advice(name, start)),
        _ => {
            let text = text::decode_text(start);
            return recognise_text(name, text::with_line_feeds(&text).trim_start());
        }
    })
}

fn recognise_text(name: &str, text: &str) -> Result<Format> {
    use VectorFormat::*;
    let words: Vec<String> = text
        .split_whitespace()
        .take(2)
        .map(str::to_lowercase)
        .collect();
    let first_lines: Vec<&str> = text.lines().take(2).map(str::trim).collect();
    let is_grid_key = |word: &String| {
        ["ncols", "nrows", "xllcorner", "xllcenter", "cellsize"].contains(&word.as_str())
    };
    Ok(Format::Vector(match extension(name).as_str() {
        _ if text.starts_with("version https://git-lfs") => {
            return Err(
                Error::new("it is a Git LFS pointer, not the file itself").hint("run git lfs pull")
            );
        }
        _ if words.first().is_some_and(is_grid_key) => return Ok(Format::Raster),
        "xyz" | "asc" => return Ok(Format::Raster),
        "obj" | "gltf" => return Err(model_advice(name)),
        _ if text.starts_with(['{', '\u{1e}']) => return json_format(name, text),
        _ if text.starts_with('<') => return xml_format(name, text),
        _ if matches!(first_lines[..], ["0", "SECTION"] | ["999", _]) => Dxf,
        "geojson" | "json" | "geojsonl" | "geojsons" | "ndjson" => {
            return Err(
                Error::new("it does not start with the { of a GeoJSON object")
                    .hint("export it again as GeoJSON or CSV"),
            );
        }
        extension @ ("shp" | "gpkg" | "fgb" | "xlsx" | "ods" | "kmz" | "kml" | "zip" | "pbf"
        | "osm" | "dxf" | "las" | "laz" | "tif" | "tiff" | "png" | "jpg")
            if first_lines.len() < 2 =>
        {
            return Err(cut_short(extension));
        }
        "tab" | "mif"
            if words
                .first()
                .is_some_and(|word| word == "!table" || word == "version") =>
        {
            return Err(convert_features(name, "a MapInfo file"));
        }
        "prj" | "cpg" | "hdr" | "tfw" | "pgw" | "jgw" | "wld" | "mid" | "qmd"
            if first_lines.len() != 2 || !text.contains([',', ';']) =>
        {
            return Err(Error::new("it only describes another file")
                .hint("name the file of the same name beside it"));
        }
        _ if words
            .first()
            .is_some_and(|word| word == "dsaa" || word == "north:") =>
        {
            return Err(convert_raster(name, "a Surfer or GRASS grid"));
        }
        _ => Delimited,
    }))
}

fn json_format(name: &str, text: &str) -> Result<Format> {
    let compact: String = text.split_whitespace().collect();
    let advice = if compact.contains("\"CityObjects\"") || compact.contains("\"type\":\"CityJSON") {
        Error::new("it is a CityJSON model, which Boscage does not read").hint(format!(
            "convert it for `Model`, with the Python package cjio: cjio {} export obj out.obj",
            quoted(name)
        ))
    } else if compact.contains("\"esriGeometry") {
        convert_features(name, "ESRI JSON")
    } else if compact.starts_with("{\"type\":\"Topology\"") {
        convert_features(name, "TopoJSON")
    } else {
        return Ok(Format::Vector(VectorFormat::GeoJson));
    };
    Err(advice)
}

fn xml_format(name: &str, text: &str) -> Result<Format> {
    let mut tags = text
        .split('<')
        .filter(|tag| tag.starts_with(char::is_alphabetic));
    let root = tags
        .next()
        .unwrap_or_default()
        .split([' ', '\t', '\r', '\n', '>', '/'])
        .next();
    let root = root
        .unwrap_or_default()
        .rsplit(':')
        .next()
        .unwrap_or_default();
    Err(match root.to_lowercase().as_str() {
        "kml" | "document" | "folder" | "placemark" => {
            return Ok(Format::Vector(VectorFormat::Kml));
        }
        "osm" => return Ok(Format::Vector(VectorFormat::OsmXml)),
        "vrtdataset" => convert_raster(name, "a virtual raster"),
        "gpx" => convert_features(name, "GPX"),
        "ogrvrtdatasource" => convert_features(name, "a virtual layer"),
        "html" => Error::new("it is a web page, not the data itself")
            .hint("download the file again, from the page's own link"),
        _ if text.contains("opengis.net/") => convert_features(name, "GML"),
        "" => damaged("it ends before its first element"),
        _ => Error::new(format!(
            "it is XML, with the root <{root:.40}>, but not KML or OpenStreetMap"
        ))
        .hint("export it again as GeoPackage, GeoJSON or CSV"),
    })
}

fn binary_advice(name: &str, start: &[u8]) -> Error {
    let unread = |what: &str, hint: String| {
        Error::new(format!("it is {what}, which Boscage does not read")).hint(hint)
    };
    let file = quoted(name);
    match (start, extension(name).as_str()) {
        ([b'g', b'l', b'T', b'F', ..], _) => model_advice(name),
        ([0xd0, 0xcf, 0x11, 0xe0, ..], _) => unread("an old or encrypted Office file", format!("save it as .xlsx, or convert it: ogr2ogr -f XLSX out.xlsx {file}")),
        ([b'A', b'C', b'1', b'0', ..], _) => unread("a DWG drawing", "save it from the CAD program as ASCII DXF".into()),
        _ if start.starts_with(b"AutoCAD Binary DXF") => unread("a binary DXF file", "save it from the CAD program as ASCII DXF".into()),
        ([b'B', b'Z', b'h', ..], _) => unread("packed with bzip2", format!("unpack it: bunzip2 -k {file}")),
        ([0xfd, b'7', b'z', b'X', b'Z', ..], _) => unread("packed with xz", format!("unpack it: unxz -k {file}")),
        ([b'7', b'z', 0xbc, 0xaf, ..], _) => unread("a 7-Zip archive", format!("unpack it: 7z x {file}")),
        ([b'P', b'A', b'R', b'1', ..], _) => convert_features(name, "Parquet"),
        (_, "dgn" | "gdbtable") => convert_features(name, "a MicroStation or ArcGIS file"),
        ([0, 0, 0, 0x0c, b'j', b'P', ..] | [0xff, 0x4f, 0xff, 0x51, ..], _) => convert_raster(name, "JPEG 2000"),
        ([b'C', b'D', b'F', ..] | [0x89, b'H', b'D', b'F', ..], _) => convert_raster(name, "netCDF or HDF"),
        ([b'B', b'M', ..], _) | (_, "img" | "bil" | "bsq" | "bip" | "flt" | "adf" | "sdat" | "grd" | "rst" | "dt0" | "dt1" | "dt2" | "webp" | "ter" | "bt" | "pgm") => {
            convert_raster(name, "a raster in another format")
        }
        (_, extension @ ("shp" | "gpkg" | "fgb" | "xlsx" | "ods" | "kmz" | "zip" | "pbf" | "las" | "laz" | "tif" | "tiff" | "png" | "jpg")) => cut_short(extension),
        _ => Error::new("it is in no format that Boscage reads")
            .hint("export it again as GeoTIFF, LAZ, GeoPackage or CSV; the manual's page on GIS files lists all formats"),
    }
}

fn cut_short(extension: &str) -> Error {
    damaged(format!("it does not start as a .{extension} file does"))
}

fn model_advice(name: &str) -> Error {
    Error::new("it is a 3D model, not map data").hint(format!("draw it with Model({name:?})"))
}

pub(super) fn convert_raster(name: &str, what: &str) -> Error {
    Error::new(format!("it is {what}, which Boscage does not read")).hint(format!(
        "convert it: gdal_translate -co COMPRESS=DEFLATE {} out.tif",
        quoted(name)
    ))
}

pub(super) fn convert_features(name: &str, what: &str) -> Error {
    Error::new(format!("it is {what}, which Boscage does not read")).hint(format!(
        "convert it: ogr2ogr -f GPKG out.gpkg {}",
        quoted(name)
    ))
}

/// A file's name as a shell takes it.
pub(super) fn quoted(name: &str) -> String {
    shlex::try_quote(name).map_or_else(|_| "FILE".into(), String::from)
}

/// In lower case.
pub(super) fn extension(name: &str) -> String {
    name.rsplit_once('.')
        .map_or("", |(_, extension)| extension)
        .to_lowercase()
}

/// Whether there are control characters that no text has. Padding at the very end does not count.
fn is_binary(start: &[u8]) -> bool {
    let text = text::decode_text(start);
    let mut characters = text.trim_end_matches('\0').chars();
    characters.any(|character| character < '\u{8}')
}
