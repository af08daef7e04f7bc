//! Vector files that are zipped or gzipped. Each file in a ZIP archive is a layer.

use super::{Source, kml, shapefile, workbook};
use crate::base::archive::{gunzip, unzip};
use crate::base::contain::damaged;
use crate::base::error::{Error, Result};
use crate::base::files::Files;
use crate::base::text::into_string;
use crate::geo::Warnings;
use crate::geo::format::{Format, VectorFormat, extension, quoted};
use crate::geo::vector::layer::FeatureLayer;
use crate::geo::vector::settings::{LayerSummary, VectorSettings};

/// The extensions of the members that hold features. Only the first group that occurs counts, so
/// that a table of metadata beside a shapefile is no layer.
const DATA: [&[&str]; 3] = [
    &["shp"],
    &["gpkg", "fgb", "geojson", "kml", "dxf", "osm", "pbf"],
    &["csv", "tsv", "xlsx", "ods", "json"],
];
const SIDECARS: [&str; 4] = ["shx", "dbf", "prj", "cpg"];

pub(super) fn read_zip(source: &Source<'_>, warnings: &mut Warnings) -> Result<FeatureLayer> {
    let (mut files, mut members) = (Files::in_memory(), Vec::new());
    let has_geodatabase = std::cell::Cell::new(false);
    let is_wanted = |name: &str| {
        let extension = extension(name);
        has_geodatabase.set(has_geodatabase.get() || extension == "gdbtable");
        let is_known = DATA
            .iter()
            .copied()
            .flatten()
            .chain(&SIDECARS)
            .any(|known| *known == extension);
        (is_known && !name.contains("__MACOSX/")) || workbook::MARKERS.contains(&name)
    };
    let add = |name: String, bytes: Vec<u8>| {
        members.push(name.clone());
        files.add_in_memory(name, bytes);
    };
    unzip(
        source.files.open(source.name)?,
        is_wanted,
        add,
        (source.job, &|cause| damaged(cause)),
    )?;
    if let Some(marker) = members
        .iter()
        .find(|name| workbook::MARKERS.contains(&name.as_str()))
    {
        if marker == workbook::MARKERS[1] {
            let content = into_string(files.read(marker, source.job)?);
            workbook::reserve_ods_cells(&content, source.job)?;
        }
        return workbook::read(source, marker, warnings);
    }
    let of_group = |group: &[&str]| -> Vec<String> {
        let members = members
            .iter()
            .filter(|name| group.contains(&extension(name).as_str()));
        members.cloned().collect()
    };
    let Some(mut data) = DATA
        .into_iter()
        .map(of_group)
        .find(|names| !names.is_empty())
    else {
        let file = quoted(source.name);
        return Err(match has_geodatabase.get() {
            true => Error::new("it holds a file geodatabase, which Boscage does not read")
                .hint(format!("unpack it with unzip {file}, and convert the folder: ogr2ogr -f GPKG out.gpkg *.gdb")),
            false => Error::new("it is an archive with no vector file in it").hint(format!("unpack it: unzip {file}")),
        });
    };
    data.sort();
    let inside = Source {
        files: &files,
        ..*source
    };
    if data.iter().all(|name| extension(name) == "kml") {
        return kml::read(&inside, &data, warnings);
    }
    read_members(&inside, &data, warnings)
}

fn read_members(
    source: &Source<'_>,
    members: &[String],
    warnings: &mut Warnings,
) -> Result<FeatureLayer> {
    let stem = |name: &str| {
        name.rsplit_once('.')
            .map_or(name, |(stem, _)| stem)
            .to_owned()
    };
    if let [only] = members
        && extension(only) != "shp"
    {
        return read_member(
            &Source {
                name: only,
                ..*source
            },
            warnings,
        );
    }
    let summary = |name: &String| {
        LayerSummary::new(
            &stem(name),
            shapefile::kinds(name, source.files).unwrap_or((true, true)),
        )
    };
    let mut layers: Vec<LayerSummary> = members.iter().map(summary).collect();
    source.settings.choose(&mut layers)?;
    let settings = VectorSettings {
        layer: None,
        ..source.settings.clone()
    };
    let mut whole = FeatureLayer::default();
    for (name, _) in members
        .iter()
        .zip(&layers)
        .filter(|(_, layer)| layer.is_read)
    {
        let member = read_member(
            &Source {
                name,
                settings: &settings,
                ..*source
            },
            warnings,
        )?;
        whole = whole.append(member, source.job)?;
    }
    Ok(FeatureLayer { layers, ..whole })
}

pub(super) fn read_gzip(source: &Source<'_>, warnings: &mut Warnings) -> Result<FeatureLayer> {
    let bytes = gunzip(
        source.files.open(source.name)?,
        (source.job, &|cause| damaged(cause)),
    )?;
    let name = source.name.strip_suffix(".gz").unwrap_or(source.name);
    if extension(name) == "tar" || extension(name) == "tgz" {
        return Err(Error::new("it is a tar archive")
            .hint(format!("unpack it: tar xf {}", quoted(source.name))));
    }
    let mut files = Files::in_memory();
    source.job.reserve(bytes.len() as u64)?;
    files.add_in_memory(name, bytes);
    let inside = Source {
        name,
        files: &files,
        ..*source
    };
    if !matches!(Format::of(name, &files), Ok(Format::Vector(_))) {
        return Err(
            Error::new("it is packed, and holds no vector file that Boscage reads")
                .hint(format!("unpack it: gunzip -k {}", quoted(source.name))),
        );
    }
    read_member(&inside, warnings)
}

/// Reads an unpacked file. It may be a workbook, but archives nest no deeper.
fn read_member(member: &Source<'_>, warnings: &mut Warnings) -> Result<FeatureLayer> {
    match member.format()? {
        VectorFormat::Zip | VectorFormat::Gzip if member.is_unpacked => Err(Error::new(format!(
            "{} is an archive within an archive",
            member.name
        ))
        .hint("unpack the outer one")),
        format => Source {
            is_unpacked: true,
            ..*member
        }
        .read(format, warnings),
    }
}
