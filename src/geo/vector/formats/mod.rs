//! One reader for each vector format, and the choice among them.

mod archive;
mod dbase;
mod delimited;
mod dxf;
mod flatgeobuf;
mod geojson;
mod geopackage;
mod geozero_sink;
mod kml;
mod osm;
mod shapefile;
#[cfg(test)]
mod tests;
mod workbook;
mod xml;

use encoding_rs::Encoding;

use super::layer::FeatureLayer;
use super::point_set::median_point;
use super::settings::VectorSettings;
use crate::base::contain::contain_panics;
use crate::base::error::{Diagnostic, Error, Result};
use crate::base::files::Files;
use crate::base::job::Job;
use crate::base::text;
use crate::geo::crs::map_frame::could_be_degrees;
use crate::geo::format::{Format, VectorFormat};
use crate::geo::{Crs, Warnings, in_file};

/// A file that is being read.
#[derive(Clone, Copy)]
struct Source<'a> {
    name: &'a str,
    files: &'a Files,
    settings: &'a VectorSettings,
    job: &'a Job,
    /// Whether it came out of an archive.
    is_unpacked: bool,
}

/// Reads the layers of a file that `settings` choose, whatever its format.
pub(in crate::geo) fn read(
    name: &str,
    settings: &VectorSettings,
    (files, job): (&Files, &Job),
    warnings: &mut Warnings,
) -> Result<FeatureLayer> {
    let source = Source {
        name,
        files,
        settings,
        job,
        is_unpacked: false,
    };
    let format = source.format()?;
    // A panic in one of our own readers is a bug, which tests and fuzzing must see.
    use VectorFormat::{Delimited, Dxf, GeoJson, Kml, OsmXml};
    let is_own = matches!(format, Delimited | Dxf | GeoJson | Kml | OsmXml);
    let outcome = match is_own && cfg!(any(debug_assertions, fuzzing)) {
        true => source.read(format, warnings),
        false => contain_panics(|| source.read(format, warnings)),
    };
    let mut layer = outcome.map_err(|error| in_file(name, error))?;
    layer.check_vertices(job)?;
    if layer.layers.is_empty() && settings.layer.is_some() {
        let message = format!(
            "`{}` has no effect here, since {name} has no layers",
            settings.layer_attribute
        );
        warnings.push(
            Diagnostic::new(message).hint("remove it; `density` picks rows by their attributes"),
        );
    }
    name.clone_into(&mut layer.name);
    Ok(layer)
}

impl Source<'_> {
    fn format(&self) -> Result<VectorFormat> {
        let error = match Format::of(self.name, self.files)? {
            Format::Vector(format) => return Ok(format),
            Format::Raster => Error::new("it is a raster, and has no features")
                .hint("give it to a Terrain, or as `densityMap`"),
            Format::PointCloud => {
                Error::new("it is a point cloud, and has no features").hint("give it to a Terrain")
            }
        };
        Err(in_file(self.name, error))
    }

    fn read(&self, format: VectorFormat, warnings: &mut Warnings) -> Result<FeatureLayer> {
        let mut layer = match format {
            VectorFormat::Delimited => {
                let table = delimited::parse(self, &self.text(warnings)?, warnings)?;
                FeatureLayer::new("CSV", table)
            }
            VectorFormat::GeoJson => geojson::parse(&self.text(warnings)?, self.job)?,
            VectorFormat::Shapefile | VectorFormat::Dbase => shapefile::read(self, warnings)?,
            VectorFormat::GeoPackage => geopackage::read(self)?,
            VectorFormat::FlatGeobuf => flatgeobuf::read(self)?,
            VectorFormat::Kml => kml::read(self, &[self.name.to_owned()], warnings)?,
            VectorFormat::Dxf => dxf::read(self, warnings)?,
            VectorFormat::OsmXml | VectorFormat::OsmPbf => osm::read(self, format, warnings)?,
            VectorFormat::Zip => archive::read_zip(self, warnings)?,
            VectorFormat::Gzip => archive::read_gzip(self, warnings)?,
        };
        if layer.geometry.vertices.is_empty() {
            geozero_sink::read_wkt_column(&mut layer, self.job)?;
        }
        let is_in_degrees =
            layer.suggests_degrees && could_be_degrees(median_point(&layer.geometry.vertices));
        if layer.crs.is_none() && !is_in_degrees {
            layer.crs = Crs::from_sidecar(self.name, self.files, self.job)?;
        }
        Ok(layer)
    }

    /// The encoding that the scene names.
    fn encoding(&self) -> Result<Option<&'static Encoding>> {
        let named = |label: &String| {
            Encoding::for_label(label.as_bytes()).ok_or_else(|| {
                Error::new(format!("\"{label}\" is no text encoding"))
                    .hint("write a name such as \"windows-1250\" or \"shift_jis\"")
            })
        };
        self.settings.encoding.as_ref().map(named).transpose()
    }

    /// The whole file as text.
    fn text(&self, warnings: &mut Warnings) -> Result<String> {
        let bytes = self.files.read(self.name, self.job)?;
        // Reserve memory for the intermediate copies of the text, and for the table.
        self.job.reserve(bytes.len() as u64 * 5)?;
        if let Some(encoding) = self.encoding()? {
            return Ok(encoding.decode(&bytes).0.into_owned());
        }
        if !text::is_unicode(&bytes) {
            warnings.push(self.code_page_warning());
        }
        Ok(text::into_string(bytes))
    }

    fn code_page_warning(&self) -> Diagnostic {
        let message = format!(
            "{} has letters that are not in Unicode, and those are read as Windows-1252",
            self.name
        );
        Diagnostic::new(message)
            .hint("name its code page with `encoding`, as in `encoding = \"windows-1252\"`")
    }
}
