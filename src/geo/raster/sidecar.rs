//! Sidecar files that georeference a raster: the world file, `.prj` and `.aux.xml`; and its mask.

use glam::{DAffine2, DVec2};
use roxmltree::Document;

use super::tiff_patch::PatchedTiff;
use super::window::CellWindow;
use super::{Raster, damaged, geotiff};
use crate::base::error::{Diagnostic, Error, Result};
use crate::base::files::Files;
use crate::base::job::Job;
use crate::base::text;
use crate::geo::crs::height_unit_named;
use crate::geo::format::extension;
use crate::geo::{Crs, Warnings, in_file};

/// Completes the raster's metadata from its sidecar files.
pub(super) fn read(
    name: &str,
    raster: &mut Raster,
    (files, job): (&Files, &Job),
    warnings: &mut Warnings,
) -> Result<()> {
    let (stem, extension) = name.rsplit_once('.').unwrap_or((name, ""));
    if raster.geotransform.is_none() {
        // The world file of a .png is a .pgw, a .pngw or a .wld.
        let ends: String = [extension.chars().next(), extension.chars().last()]
            .iter()
            .flatten()
            .collect();
        let extensions = [format!("{ends}w"), format!("{extension}w"), "wld".into()];
        if let Some(name) = extensions
            .iter()
            .find_map(|extension| files.with_extension(stem, extension))
        {
            let text = text::into_string(files.read(&name, job)?);
            raster.geotransform = Some(world_file(&text).map_err(|error| in_file(&name, error))?);
        }
    }
    if let Some(name) = files.with_extension(name, "aux.xml") {
        let text = text::into_string(files.read(&name, job)?);
        match Document::parse(text.trim_start()) {
            Ok(document) => read_aux_xml(&document, raster),
            Err(cause) => warnings.push(
                Diagnostic::new(format!("{name} is damaged, and is left out: {cause}"))
                    .hint("export it again, or remove it; it may place and scale the raster"),
            ),
        }
    }
    if !raster.crs.as_ref().is_some_and(Crs::is_known) {
        raster.crs = Crs::from_sidecar(name, files, job)?.or(raster.crs.take());
    }
    if let Some(of_crs) = raster.crs.as_ref().and_then(|crs| crs.height_unit) {
        // A unit's name does not tell heights from depths.
        raster.height_unit = Some(raster.height_unit.unwrap_or(of_crs).copysign(of_crs));
    }
    Ok(())
}

/// Whether a file only describes a raster, so that a pattern such as `tiles/*` passes over it.
pub(super) fn is_sidecar(name: &str) -> bool {
    const EXTENSIONS: [&str; 13] = [
        "prj", "xml", "wld", "tfw", "pgw", "jgw", "tifw", "pngw", "msk", "ovr", "aux", "lax",
        "meta",
    ];
    EXTENSIONS.contains(&extension(name).as_str())
}

/// Whether each cell of `window` has data, by the mask in a TIFF or by a `.msk` file, if the raster
/// `name` of `size` cells has one.
pub(super) fn read_mask(
    name: &str,
    is_tiff: bool,
    (size, window): ((usize, usize), &CellWindow),
    (files, job): (&Files, &Job),
) -> Result<Option<Vec<bool>>> {
    let internal = is_tiff
        .then(|| files.open(name))
        .transpose()?
        .map(PatchedTiff::mask);
    let image = match (
        internal.transpose().map_err(damaged)?.flatten(),
        files.with_extension(name, "msk"),
    ) {
        (Some(internal), _) => internal,
        (None, Some(name)) => PatchedTiff::first_image(files.open(&name)?).map_err(damaged)?,
        (None, None) => return Ok(None),
    };
    let mut locate = |mask: &mut Raster| match (mask.columns, mask.rows) == size {
        true => Ok(window.clone()),
        false => Err(Error::new("it has another size than the raster")
            .hint("remove it, or export both again")),
    };
    let mask = geotiff::read_image(image, &mut locate, job)?;
    Ok(Some(
        (0..mask.cell_count())
            .map(|cell| mask.sample(cell, 0) != 0.0)
            .collect(),
    ))
}

/// Parses a world file's six numbers: the map step per column, the step per row, and the centre of
/// the first cell.
fn world_file(text: &str) -> Result<DAffine2> {
    let words = text
        .split_whitespace()
        .map(|word| word.replace(',', ".").parse().ok());
    match words.collect::<Option<Vec<f64>>>().as_deref() {
        Some(numbers @ [_, _, _, _, _, _]) => {
            Ok(DAffine2::from_cols_slice(numbers) * DAffine2::from_translation(DVec2::splat(-0.5)))
        }
        _ => {
            Err(Error::new("a world file must hold six numbers")
                .hint("export it again, or remove it"))
        }
    }
}

/// Reads a GDAL PAM file (`.aux.xml`), which holds the metadata that a format cannot store.
fn read_aux_xml(document: &Document, raster: &mut Raster) {
    let content = |tag: &str| {
        document
            .descendants()
            .find(|node| node.has_tag_name(tag))?
            .text()
    };
    let number = |word: &str| word.trim().parse::<f64>().ok();
    let numbers: Option<Vec<f64>> =
        content("GeoTransform").and_then(|text| text.split(',').map(number).collect());
    if let (None, Some(&[x, a, b, y, c, d])) = (raster.geotransform, numbers.as_deref()) {
        raster.geotransform = Some(DAffine2::from_cols_array(&[a, c, b, d, x, y]));
    }
    let crs = content("SRS").and_then(Crs::recognise);
    let unit = content("UnitType").and_then(height_unit_named);
    raster.height_unit = raster
        .height_unit
        .or(unit)
        .or(crs.as_ref().and_then(|crs| crs.height_unit));
    raster.crs = raster.crs.take().or(crs);
    if raster.nodata[0].is_none() {
        raster.set_nodata(content("NoDataValue").and_then(number));
    }
    let finite = |tag| {
        content(tag)
            .and_then(number)
            .filter(|number| number.is_finite())
    };
    raster.scale_offset = (
        finite("Scale").unwrap_or(raster.scale_offset.0),
        finite("Offset").unwrap_or(raster.scale_offset.1),
    );
}
