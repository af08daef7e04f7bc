//! Reads a raster in any supported format: one file or a mosaic of tiles, whole or through a window.

use std::io::BufRead;

use glam::DAffine2;

use super::window::CellWindow;
use super::{
    Locate, Raster, RasterSettings, ascii, geotiff, headerless, mosaic, picture, point_cloud,
    sidecar, xyz,
};
use crate::base::contain::{contain_panics, damaged};
use crate::base::error::{Error, Result};
use crate::base::files::Files;
use crate::base::job::Job;
use crate::geo::format::{Format, VectorFormat, convert_raster, extension, quoted};
use crate::geo::vector::point_set::extent;
use crate::geo::{Warnings, in_file};

impl Raster {
    /// Reads the files that `pattern` matches, with their sidecars (world file, `.aux.xml`, `.prj`,
    /// `.msk`). Point clouds give the heights of their ground.
    pub fn read(
        pattern: &str,
        settings: &RasterSettings,
        (files, job): (&Files, &Job),
        warnings: &mut Warnings,
    ) -> Result<Raster> {
        let mut names = files.matching(pattern)?;
        if names.len() > 1 {
            names.retain(|name| !sidecar::is_sidecar(name));
        }
        if let Some(first) = names.first()
            && matches!(Format::of(first, files), Ok(Format::PointCloud))
        {
            return point_cloud::ground(pattern, &names, settings, (files, job), warnings);
        }
        let (mut tiles, mut corners) = (Vec::new(), Vec::new());
        for (name, done) in names.iter().zip(0..) {
            if names.len() > 1 {
                job.progress("reading tiles", done, names.len() as u64);
            }
            let tile = read_tile(name, settings, (files, job), &mut corners, warnings)?;
            tiles.extend((tile.cell_count() > 0).then_some((name.as_str(), tile)));
        }
        match (tiles.len(), &settings.window) {
            (0, Some(window)) => Err(window.miss_error(pattern, extent(&corners))),
            (0, None) => Err(Error::new(format!("{pattern} matches no raster"))
                .hint("end it with the tiles' extension")),
            (1, _) => Ok(tiles.remove(0).1),
            _ => mosaic::join(tiles, job, warnings).map_err(|error| in_file(pattern, error)),
        }
    }
}

/// Reads one file, which has no cells if the window misses it. Adds its corners to `corners`.
fn read_tile(
    name: &str,
    settings: &RasterSettings,
    (files, job): (&Files, &Job),
    corners: &mut Vec<glam::DVec2>,
    warnings: &mut Warnings,
) -> Result<Raster> {
    let mut input = files.open(name)?;
    let start = input.fill_buf().map_err(damaged)?;
    let start = start[..start.len().min(256)].to_vec();
    let (mut cells, mut whole_size, mut sidecar_warnings) =
        (CellWindow::default(), (0, 0), Warnings::new());
    let locate: Locate<'_> = &mut |raster| {
        sidecar::read(name, raster, (files, job), &mut sidecar_warnings)?;
        let is_invertible =
            |geotransform: DAffine2| geotransform.is_finite() && geotransform.inverse().is_finite();
        if !raster.geotransform.is_none_or(is_invertible) {
            return Err(
                Error::new("its cells have no size, or no place on the map").hint(
                    "give it an extent: gdal_translate -a_ullr WEST NORTH EAST SOUTH FILE out.tif",
                ),
            );
        }
        corners.extend(raster.corners().into_iter().flatten());
        whole_size = (raster.columns, raster.rows);
        cells = CellWindow::of(raster, settings)?;
        Ok(cells.clone())
    };
    let whole = match (start.as_slice(), extension(name).as_str()) {
        ([0x89, b'P', b'N', b'G', ..], _) => Some(picture::png(input, job)),
        ([b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..], _) => None,
        ([], _) => return Err(not_a_raster(name, files)),
        (_, "hgt") => Some(headerless::srtm(name, input, job)),
        (_, "r8" | "r16" | "r32" | "raw" | "data") => {
            Some(headerless::raw(name, input, settings, job, warnings))
        }
        ([0xff, 0xd8, 0xff, ..] | [b'G', b'I', b'F', b'8', ..], _) => {
            Some(picture::jpeg_or_gif(input, job))
        }
        ([0x76, 0x2f, 0x31, 0x01, ..], _) => Some(contain_panics(|| picture::exr(input, job))),
        _ if ascii::is_grid(&start) => None,
        (_, "xyz") => Some(xyz::read(input, job)),
        _ => return Err(not_a_raster(name, files)),
    };
    let is_windowed = whole.is_none();
    let raster = match whole {
        Some(whole) => whole.and_then(|mut raster| Ok(locate(&mut raster)?.crop(raster))),
        None if ascii::is_grid(&start) => ascii::read(files.open(name)?, locate, job),
        None => geotiff::read(files.open(name)?, locate, job),
    };
    let mut raster =
        raster.map_err(|error| in_file(name, with_full_hint(error, name, is_windowed)))?;
    warnings.extend(sidecar_warnings);
    if raster.cell_count() > 0 {
        let is_tiff = matches!(start[..], [b'I', b'I', ..] | [b'M', b'M', ..]);
        let mask = sidecar::read_mask(name, is_tiff, (whole_size, &cells), (files, job));
        raster.mask =
            mask.map_err(|error| error.prefixed(&format!("cannot read the mask of {name}")))?;
    }
    Ok(raster)
}

/// Completes a hint: with the file's name in its command, or with the advice of a window, if one
/// would spare reading the whole file.
fn with_full_hint(error: Error, name: &str, is_windowed: bool) -> Error {
    match error
        .diagnostics()
        .first()
        .and_then(|first| first.hint.as_deref())
    {
        Some(hint) if hint.contains(" FILE ") => {
            let hint = hint.replace(" FILE ", &format!(" {} ", quoted(name)));
            error.hint(hint)
        }
        Some(hint) if hint.contains("--limit pixels") && is_windowed => {
            let hint = format!("read a part of it, with a terrain's `window`; {hint}");
            error.hint(hint)
        }
        _ => error,
    }
}

fn not_a_raster(name: &str, files: &Files) -> Error {
    let file = quoted(name);
    let error = match Format::of(name, files) {
        Err(advice) => return advice,
        Ok(Format::Vector(VectorFormat::Zip)) => Error::new("it is an archive").hint(format!("unpack it, and name the raster inside: unzip {file}")),
        Ok(Format::Vector(VectorFormat::Gzip)) => Error::new("it is an archive").hint(format!("unpack it: gunzip -k {file}")),
        Ok(Format::PointCloud) => Error::new("it is a point cloud among rasters").hint("let the pattern match one kind of file"),
        Ok(Format::Raster | Format::Vector(VectorFormat::Delimited)) => {
            Error::new("it is no GeoTIFF, PNG, JPEG, OpenEXR, ESRI ASCII grid, .xyz, .hgt, .r16 or .raw file")
                .hint("export it again as a GeoTIFF; lines of x, y and z on a grid are read if the name ends in .xyz")
        }
        Ok(Format::Vector(VectorFormat::GeoPackage)) => convert_raster(name, "a GeoPackage in place of a raster"),
        Ok(Format::Vector(_)) => Error::new("it holds features, and is no raster")
            .hint("give it to an Arrange, as `points`, `area` or `exclude`; gdal_grid makes a raster of measured heights"),
    };
    in_file(name, error)
}
