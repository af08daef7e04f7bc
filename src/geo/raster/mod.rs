//! Raster input. Values stay as stored: no gamma, no colour profile, and the top row first.

mod ascii;
pub(super) mod dem;
mod geo_keys;
mod geotiff;
mod headerless;
mod picture;
pub(super) mod raster_layer;
mod sidecar;
#[cfg(test)]
mod tests;
mod xyz;

use std::io::BufRead;

use glam::{DAffine2, DVec2};

use super::{Crs, Warnings, in_file};
use crate::base::error::{Error, Result};
use crate::base::files::{Files, InputFile};
use crate::base::job::Job;
use crate::base::limits::Limit;

/// Values that count as nodata even if the file does not declare them.
const NODATA_SENTINELS: [f64; 4] = [-9999.0, -32767.0, -32768.0, -99999.0];
/// A value of greater magnitude, such as `f32::MAX`, also counts as nodata.
const MAX_MAGNITUDE: f64 = 1e30;
const CONVERT: &str = "convert it: gdal_translate -co COMPRESS=DEFLATE FILE out.tif";
const DAMAGED: &str = "the file may be cut short or damaged: fetch or export it again";

#[derive(Debug)]
pub(crate) struct Raster {
    pub columns: usize,
    pub rows: usize,
    pub bands: usize,
    /// GDAL's name for the type in the file, such as "UInt16".
    pub sample_type: &'static str,
    /// The maximum of the sample type, if it is unsigned and has up to 16 bits.
    pub type_max: Option<f64>,
    /// The nodata value of each of the first three bands.
    pub nodata: [Option<f64>; 3],
    /// Whether the last band is alpha.
    pub has_alpha: bool,
    /// The colour table: RGBA for each value of the first band.
    pub palette: Option<Vec<[u8; 4]>>,
    /// The true value is the stored value times the scale, plus the offset.
    pub scale_offset: (f64, f64),
    /// Metres per vertical unit, if the file states it.
    pub height_unit: Option<f64>,
    /// From pixel coordinates (column, row) to map coordinates. (0, 0) is the outer corner of the
    /// first cell.
    pub geotransform: Option<DAffine2>,
    pub crs: Option<Crs>,
    samples: Samples,
}

/// Pixel-interleaved samples, in the smallest type that holds them without loss.
#[derive(Debug)]
enum Samples {
    U8(Vec<u8>),
    U16(Vec<u16>),
    F32(Vec<f32>),
    F64(Vec<f64>),
}

/// The layout of a headerless file, which the scene has to supply.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct RasterSettings {
    pub columns: Option<usize>,
    pub is_big_endian: Option<bool>,
}

impl Raster {
    /// Reads a raster in any supported format, with its sidecar files (world file, `.aux.xml`,
    /// `.prj`).
    pub fn read(
        name: &str,
        settings: RasterSettings,
        (files, job): (&Files, &Job),
        warnings: &mut Warnings,
    ) -> Result<Raster> {
        let input = files.open(name)?;
        let mut raster =
            decode(name, input, settings, job, warnings).map_err(|error| in_file(name, error))?;
        sidecar::read(name, &mut raster, (files, job), warnings)?;
        let is_invertible =
            |geotransform: DAffine2| geotransform.is_finite() && geotransform.inverse().is_finite();
        if !raster.geotransform.is_none_or(is_invertible) {
            let error = Error::new("its cells have no size, or no place on the map").hint(
                "give it an extent: gdal_translate -a_ullr WEST NORTH EAST SOUTH FILE out.tif",
            );
            return Err(in_file(name, error));
        }
        Ok(raster)
    }

    /// Whether a file starts like an ESRI ASCII grid, whatever its extension.
    pub fn is_ascii_grid(name: &str, files: &Files) -> bool {
        let start = files
            .open(name)
            .and_then(|mut input| first_bytes(&mut input));
        start.is_ok_and(|start| ascii::is_grid(&start))
    }

    fn new(
        (columns, rows): (usize, usize),
        bands: usize,
        sample_type: &'static str,
        samples: Samples,
    ) -> Raster {
        Raster {
            columns,
            rows,
            bands,
            sample_type,
            type_max: match samples {
                Samples::U8(_) => Some(255.0),
                Samples::U16(_) => Some(65535.0),
                _ => None,
            },
            nodata: [None; 3],
            has_alpha: false,
            palette: None,
            scale_offset: (1.0, 0.0),
            height_unit: None,
            geotransform: None,
            crs: None,
            samples,
        }
    }

    pub fn size(&self) -> DVec2 {
        DVec2::new(self.columns as f64, self.rows as f64)
    }

    /// Sets nodata for all bands, rounded to the samples' precision so that it compares equal.
    fn set_nodata(&mut self, value: Option<f64>) {
        let rounded = value.map(|value| match self.samples {
            Samples::F32(_) => (value as f32).into(),
            _ => value,
        });
        self.nodata = [rounded; 3];
    }

    pub fn cell_count(&self) -> usize {
        self.columns * self.rows
    }

    #[inline]
    fn sample(&self, cell: usize, band: usize) -> f64 {
        let index = cell * self.bands + band;
        match &self.samples {
            Samples::U8(samples) => samples[index].into(),
            Samples::U16(samples) => samples[index].into(),
            Samples::F32(samples) => samples[index].into(),
            Samples::F64(samples) => samples[index],
        }
    }

    /// A cell's first band with scale and offset applied, or its palette index. `None` for nodata.
    /// Cells are numbered row by row.
    #[inline]
    pub fn value(&self, cell: usize) -> Option<f64> {
        let sample = self.sample(cell, 0);
        (!is_nodata(sample, self.nodata[0]))
            .then_some(sample * self.scale_offset.0 + self.scale_offset.1)
    }

    /// The minimum and maximum value; `None` if every cell is nodata.
    pub fn range(&self) -> Option<(f64, f64)> {
        let values = (0..self.cell_count()).filter_map(|cell| self.value(cell));
        values.fold(None, |range, value| match range {
            Some((low, high)) => Some((value.min(low), value.max(high))),
            None => Some((value, value)),
        })
    }

    /// A cell's RGBA, normalised to [0, 1] if there is a `type_max`, and else as stored.
    #[inline]
    pub fn color(&self, cell: usize) -> Option<[f64; 4]> {
        if let Some(palette) = &self.palette {
            self.value(cell)?;
            let entry = palette.get(self.sample(cell, 0) as usize)?;
            return Some(entry.map(|level| f64::from(level) / 255.0));
        }
        let type_max = self.type_max.unwrap_or(1.0);
        let rgb = if self.bands >= 3 {
            let rgb = [0, 1, 2].map(|band| self.sample(cell, band));
            let is_band_nodata = |band: usize| is_nodata(rgb[band], self.nodata[band]);
            if (0..3).all(is_band_nodata) || rgb.iter().any(|level| !level.is_finite()) {
                return None;
            }
            rgb
        } else {
            [self.value(cell)?; 3]
        };
        let alpha = if self.has_alpha {
            self.sample(cell, self.bands - 1)
        } else {
            type_max
        };
        Some([rgb[0], rgb[1], rgb[2], alpha].map(|level| level / type_max))
    }

    /// Whether red, green and blue are equal in every cell.
    pub fn is_grey(&self) -> bool {
        let mut colors = (0..self.cell_count()).filter_map(|cell| self.color(cell));
        (self.bands < 3 && self.palette.is_none()) || colors.all(|[r, g, b, _]| r == g && g == b)
    }

    #[inline]
    pub fn is_transparent(&self, cell: usize) -> bool {
        self.has_alpha && self.sample(cell, self.bands - 1) == 0.0
    }

    /// Each cell's value, with NaN for nodata. A single `f32` band is converted in place.
    pub fn into_values(mut self) -> Vec<f32> {
        let (nodata, (scale, offset)) = (self.nodata[0], self.scale_offset);
        if let (Samples::F32(samples), 1) = (&mut self.samples, self.bands) {
            for sample in samples.iter_mut() {
                let stored = f64::from(*sample);
                *sample = if is_nodata(stored, nodata) {
                    f32::NAN
                } else {
                    (stored * scale + offset) as f32
                };
            }
            return std::mem::take(samples);
        }
        let value = |cell| self.value(cell).filter(|_| !self.is_transparent(cell));
        (0..self.cell_count())
            .map(|cell| value(cell).unwrap_or(f64::NAN) as f32)
            .collect()
    }
}

#[inline]
fn is_nodata(sample: f64, nodata: Option<f64>) -> bool {
    Some(sample) == nodata
        || sample.is_nan()
        || sample.abs() > MAX_MAGNITUDE
        || NODATA_SENTINELS.contains(&sample)
}

/// Peeks at the start of a file, without consuming it.
fn first_bytes(input: &mut impl BufRead) -> Result<Vec<u8>> {
    let start = input.fill_buf().map_err(corrupt_file_error)?;
    Ok(start[..start.len().min(256)].to_vec())
}

/// Picks the reader by the file's magic number, or by its extension if the format has none.
fn decode(
    name: &str,
    mut input: Box<dyn InputFile>,
    settings: RasterSettings,
    job: &Job,
    warnings: &mut Warnings,
) -> Result<Raster> {
    let extension = name.rsplit('.').next().unwrap_or_default().to_lowercase();
    let start = first_bytes(&mut input)?;
    match (start.as_slice(), extension.as_str()) {
        ([], _) => Err(Error::new("the file is empty").hint(DAMAGED)),
        ([0x89, b'P', b'N', b'G', ..], _) => picture::png(input, job),
        ([b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..], _) => {
            geotiff::read(input, job)
        }
        (_, "hgt") => headerless::srtm(name, input, job),
        (_, "r16" | "raw" | "r32") => headerless::raw(name, input, settings, job, warnings),
        ([0xff, 0xd8, 0xff, ..] | [b'G', b'I', b'F', b'8', ..], _) => {
            picture::jpeg_or_gif(input, job)
        }
        ([b'P', b'K', 3, 4, ..] | [0x1f, 0x8b, ..], _) => {
            Err(Error::new("it is an archive").hint("unpack it, and name the raster inside"))
        }
        _ if start.starts_with(b"version https://git-lfs") => {
            Err(Error::new("it is a Git LFS pointer, not the file itself").hint("run git lfs pull"))
        }
        _ if ascii::is_grid(&start) => ascii::read(input, job),
        (_, "xyz") => xyz::read(input, job),
        _ => Err(Error::new(
            "it is no GeoTIFF, PNG, JPEG, ESRI ASCII grid, .xyz, .hgt, .r16 or .raw file",
        )
        .hint(CONVERT)),
    }
}

/// Checks a header's size against the limits before anything is allocated. A cell of more than 8
/// bytes counts as more than one pixel.
fn check_size((columns, rows): (usize, usize), bytes_per_cell: usize, job: &Job) -> Result<()> {
    if columns == 0 || rows == 0 {
        return Err(Error::new("it has no cells").hint(DAMAGED));
    }
    let cells = (columns as u64).saturating_mul(rows as u64);
    let bytes = cells.saturating_mul(bytes_per_cell as u64);
    job.limits.check(Limit::Pixels, cells.max(bytes / 8))?;
    job.reserve(bytes)
}

fn corrupt_file_error(cause: impl std::fmt::Display) -> Error {
    Error::new(cause.to_string()).hint(DAMAGED)
}

/// The geotransform of a north-up raster.
fn north_up(north_west: DVec2, cell: DVec2) -> DAffine2 {
    DAffine2::from_cols(DVec2::X * cell.x, DVec2::NEG_Y * cell.y, north_west)
}

/// The `index`th sample of a row whose samples have 1, 2, 4 or 8 bits.
#[inline]
fn unpack(row: &[u8], index: usize, bits: usize) -> u8 {
    let first_bit = index * bits;
    row[first_bit / 8] << (first_bit % 8) >> (8 - bits)
}
