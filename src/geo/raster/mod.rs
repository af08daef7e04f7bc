//! Grids of values as their files hold them: no gamma, no colour profile, and the top row first.

mod ascii;
pub(super) mod elevation;
pub(super) mod field;
mod geo_keys;
mod geotiff;
mod headerless;
mod picture;
mod side_files;
#[cfg(test)]
mod tests;
mod xyz;

use std::io::BufRead;

use glam::{DAffine2, DVec2};

use super::{Crs, Warnings, in_file};
use crate::base::error::{Error, Result};
use crate::base::files::{Files, Input};
use crate::base::job::Job;
use crate::base::limits::Limit;

/// Values that stand for "no data" even where a file does not say so.
const SENTINELS: [f64; 4] = [-9999.0, -32767.0, -32768.0, -99999.0];
/// So does anything beyond this, such as the largest number of single precision.
const HUGE: f64 = 1e30;
const CONVERT: &str = "convert it: gdal_translate -co COMPRESS=DEFLATE FILE out.tif";
const DAMAGED: &str = "the file may be cut short or damaged: fetch or export it again";

#[derive(Debug)]
pub(crate) struct Raster {
    pub columns: usize,
    pub rows: usize,
    pub bands: usize,
    /// GDAL's name for the type in the file, such as "UInt16".
    pub sample_type: &'static str,
    /// The largest value of the type, if that is an unsigned one of up to 16 bits.
    pub white: Option<f64>,
    /// For each of the first three bands.
    pub no_data: [Option<f64>; 3],
    /// Whether the last band is opacity.
    pub has_alpha: bool,
    /// Red, green, blue and opacity for each value of the first band.
    pub palette: Option<Vec<[u8; 4]>>,
    /// A stored value times the first, plus the second, is the true value.
    pub scaling: (f64, f64),
    /// Metres to a unit of height, if the file says.
    pub height_unit: Option<f64>,
    /// From (column, row), with (0, 0) the outer corner of the first cell, to map coordinates.
    pub grid: Option<DAffine2>,
    pub crs: Option<Crs>,
    samples: Samples,
}

/// Cell by cell, with a cell's bands together, in the smallest type that loses nothing.
#[derive(Debug)]
enum Samples {
    Bytes(Vec<u8>),
    Words(Vec<u16>),
    Singles(Vec<f32>),
    Doubles(Vec<f64>),
}

/// What a file without a header cannot say for itself.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct RasterSettings {
    pub columns: Option<usize>,
    pub is_big_endian: Option<bool>,
}

impl Raster {
    /// Reads a file of any known format, with the world file and projection that stand beside it.
    pub fn read(
        name: &str,
        settings: RasterSettings,
        (files, job): (&Files, &Job),
        warnings: &mut Warnings,
    ) -> Result<Raster> {
        let input = files.open(name)?;
        let mut raster =
            decode(name, input, settings, job, warnings).map_err(|error| in_file(name, error))?;
        side_files::read(name, &mut raster, (files, job), warnings)?;
        let is_sound = |grid: DAffine2| grid.is_finite() && grid.inverse().is_finite();
        if !raster.grid.is_none_or(is_sound) {
            let error = Error::new("its cells have no size, or no place on the map").hint(
                "give it an extent: gdal_translate -a_ullr WEST NORTH EAST SOUTH FILE out.tif",
            );
            return Err(in_file(name, error));
        }
        Ok(raster)
    }

    /// Whether a file starts as an ESRI ASCII grid does, whatever its name.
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
            white: match samples {
                Samples::Bytes(_) => Some(255.0),
                Samples::Words(_) => Some(65535.0),
                _ => None,
            },
            no_data: [None; 3],
            has_alpha: false,
            palette: None,
            scaling: (1.0, 0.0),
            height_unit: None,
            grid: None,
            crs: None,
            samples,
        }
    }

    pub fn size(&self) -> DVec2 {
        DVec2::new(self.columns as f64, self.rows as f64)
    }

    /// The value is rounded as the samples were, so that it matches them.
    fn set_no_data(&mut self, value: Option<f64>) {
        let rounded = value.map(|value| match self.samples {
            Samples::Singles(_) => (value as f32).into(),
            _ => value,
        });
        self.no_data = [rounded; 3];
    }

    pub fn cell_count(&self) -> usize {
        self.columns * self.rows
    }

    #[inline]
    fn sample(&self, cell: usize, band: usize) -> f64 {
        let index = cell * self.bands + band;
        match &self.samples {
            Samples::Bytes(samples) => samples[index].into(),
            Samples::Words(samples) => samples[index].into(),
            Samples::Singles(samples) => samples[index].into(),
            Samples::Doubles(samples) => samples[index],
        }
    }

    /// The first band of a cell, scaled; a palette's index. Cells count row by row.
    #[inline]
    pub fn value(&self, cell: usize) -> Option<f64> {
        let sample = self.sample(cell, 0);
        (!is_missing(sample, self.no_data[0])).then_some(sample * self.scaling.0 + self.scaling.1)
    }

    /// The least and the greatest value, if there is any.
    pub fn range(&self) -> Option<(f64, f64)> {
        let values = (0..self.cell_count()).filter_map(|cell| self.value(cell));
        values.fold(None, |range, value| match range {
            Some((low, high)) => Some((value.min(low), value.max(high))),
            None => Some((value, value)),
        })
    }

    /// Red, green, blue and opacity, from 0 to 1 where the type has a white and else as stored.
    #[inline]
    pub fn color(&self, cell: usize) -> Option<[f64; 4]> {
        if let Some(palette) = &self.palette {
            self.value(cell)?;
            let entry = palette.get(self.sample(cell, 0) as usize)?;
            return Some(entry.map(|level| f64::from(level) / 255.0));
        }
        let white = self.white.unwrap_or(1.0);
        let rgb = if self.bands >= 3 {
            let rgb = [0, 1, 2].map(|band| self.sample(cell, band));
            let is_void = |band: usize| is_missing(rgb[band], self.no_data[band]);
            if (0..3).all(is_void) || rgb.iter().any(|level| !level.is_finite()) {
                return None;
            }
            rgb
        } else {
            [self.value(cell)?; 3]
        };
        let alpha = if self.has_alpha {
            self.sample(cell, self.bands - 1)
        } else {
            white
        };
        Some([rgb[0], rgb[1], rgb[2], alpha].map(|level| level / white))
    }

    /// Whether no cell has a hue.
    pub fn is_grey(&self) -> bool {
        let mut colors = (0..self.cell_count()).filter_map(|cell| self.color(cell));
        (self.bands < 3 && self.palette.is_none()) || colors.all(|[r, g, b, _]| r == g && g == b)
    }

    #[inline]
    pub fn is_transparent(&self, cell: usize) -> bool {
        self.has_alpha && self.sample(cell, self.bands - 1) == 0.0
    }

    /// Each cell's value, with NaN for no data. A large grid is converted where it lies.
    pub fn into_values(mut self) -> Vec<f32> {
        let (no_data, (scale, offset)) = (self.no_data[0], self.scaling);
        if let (Samples::Singles(samples), 1) = (&mut self.samples, self.bands) {
            for sample in samples.iter_mut() {
                let stored = f64::from(*sample);
                *sample = if is_missing(stored, no_data) {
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
fn is_missing(sample: f64, no_data: Option<f64>) -> bool {
    Some(sample) == no_data || sample.is_nan() || sample.abs() > HUGE || SENTINELS.contains(&sample)
}

/// Looks at the start of a file without reading past it.
fn first_bytes(input: &mut impl BufRead) -> Result<Vec<u8>> {
    let start = input.fill_buf().map_err(damaged)?;
    Ok(start[..start.len().min(256)].to_vec())
}

/// Picks the reader by the file's first bytes, or by its extension where the format has no mark.
fn decode(
    name: &str,
    mut input: Box<dyn Input>,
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
        ([0xff, 0xd8, 0xff, ..] | [b'G', b'I', b'F', b'8', ..], _) => picture::photo(input, job),
        ([b'P', b'K', 3, 4, ..] | [0x1f, 0x8b, ..], _) => {
            Err(Error::new("it is an archive").hint("unpack it, and name the raster inside"))
        }
        _ if start.starts_with(b"version https://git-lfs") => {
            Err(Error::new("it is a Git LFS pointer, not the file itself").hint("run git lfs pull"))
        }
        _ if ascii::is_grid(&start) => ascii::grid(input, job),
        (_, "xyz") => xyz::read(input, job),
        _ => Err(Error::new(
            "it is no GeoTIFF, PNG, JPEG, ESRI ASCII grid, .xyz, .hgt, .r16 or .raw file",
        )
        .hint(CONVERT)),
    }
}

/// Refuses a claimed size before anything is allocated for it. Wide cells count several times.
fn check_size((columns, rows): (usize, usize), bytes_per_cell: usize, job: &Job) -> Result<()> {
    if columns == 0 || rows == 0 {
        return Err(Error::new("it has no cells").hint(DAMAGED));
    }
    let cells = (columns as u64).saturating_mul(rows as u64);
    let bytes = cells.saturating_mul(bytes_per_cell as u64);
    job.limits.check(Limit::Pixels, cells.max(bytes / 8))?;
    job.reserve(bytes)
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::new(cause.to_string()).hint(DAMAGED)
}

/// The grid of a raster whose rows run from north to south.
fn north_up(north_west: DVec2, cell: DVec2) -> DAffine2 {
    DAffine2::from_cols(DVec2::X * cell.x, DVec2::NEG_Y * cell.y, north_west)
}

/// The `index`th sample of a row whose samples have 1, 2, 4 or 8 bits.
#[inline]
fn unpack(row: &[u8], index: usize, bits: usize) -> u8 {
    let first_bit = index * bits;
    row[first_bit / 8] << (first_bit % 8) >> (8 - bits)
}
