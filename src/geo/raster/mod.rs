//! Raster input. Values stay as stored: no gamma, no colour profile, and the top row first.

mod ascii;
pub(super) mod dem;
mod geotiff;
mod geotiff_tags;
mod headerless;
mod mosaic;
mod picture;
pub(super) mod point_cloud;
pub(super) mod raster_layer;
mod read;
mod sidecar;
#[cfg(test)]
mod tests;
mod tiff_patch;
mod tin;
pub(super) mod window;
mod xyz;

use glam::{DAffine2, DVec2};

use super::Crs;
use crate::base::contain::{DAMAGED, damaged};
use crate::base::error::{Error, Result};
use crate::base::job::Job;
use crate::base::limits::Limit;
use window::{CellWindow, Window};

/// Values that count as nodata even if the file does not declare them.
const NODATA_SENTINELS: [f64; 4] = [-9999.0, -32767.0, -32768.0, -99999.0];
/// A value of greater magnitude, such as `f32::MAX`, also counts as nodata.
const MAX_MAGNITUDE: f64 = 1e30;
const CONVERT: &str = "convert it: gdal_translate -co COMPRESS=DEFLATE FILE out.tif";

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
    /// Whether each cell has data, if a mask says so beside the nodata value.
    mask: Option<Vec<bool>>,
}

/// Pixel-interleaved samples, in the smallest type that holds them without loss.
#[derive(Debug)]
enum Samples {
    U8(Vec<u8>),
    U16(Vec<u16>),
    F32(Vec<f32>),
    F64(Vec<f64>),
}

/// What the scene says about a raster.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct RasterSettings {
    /// The length of a row, for a headerless file.
    pub columns: Option<usize>,
    /// The size of a value, for a headerless file.
    pub bits: Option<usize>,
    pub is_big_endian: Option<bool>,
    /// The part to read.
    pub window: Option<Window>,
    /// The CRS by which the window is placed: for a terrain in place of the file's own, and for an
    /// overlay if the file names none.
    pub crs: Option<Crs>,
    /// Whether the scene gives the unit of height.
    pub has_height_unit: bool,
    /// The side of a cell in metres, for gridding a point cloud.
    pub cell: Option<f64>,
}

/// Completes a raster's georeference once its header is read, and says which cells are wanted.
type Locate<'a> = &'a mut dyn FnMut(&mut Raster) -> Result<CellWindow>;

impl Samples {
    /// `count` zeros of the same type.
    fn zeros(&self, count: usize) -> Samples {
        match self {
            Samples::U8(_) => Samples::U8(vec![0; count]),
            Samples::U16(_) => Samples::U16(vec![0; count]),
            Samples::F32(_) => Samples::F32(vec![0.0; count]),
            Samples::F64(_) => Samples::F64(vec![0.0; count]),
        }
    }

    /// Writes `values` to every `step`th sample, starting at `first`.
    fn store(&mut self, (first, step): (usize, usize), values: impl Iterator<Item = f64>) {
        macro_rules! write_as {
            ($samples:ident, $type:ty) => {
                for (sample, value) in $samples[first..].iter_mut().step_by(step).zip(values) {
                    *sample = value as $type;
                }
            };
        }
        match self {
            Samples::U8(samples) => write_as!(samples, u8),
            Samples::U16(samples) => write_as!(samples, u16),
            Samples::F32(samples) => write_as!(samples, f32),
            Samples::F64(samples) => write_as!(samples, f64),
        }
    }
}

impl Raster {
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
            mask: None,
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

    #[inline]
    fn is_masked(&self, cell: usize) -> bool {
        self.mask.as_ref().is_some_and(|mask| !mask[cell])
    }

    /// A cell's first band with scale and offset applied, or its palette index. `None` for nodata.
    /// Cells are numbered row by row.
    #[inline]
    pub fn value(&self, cell: usize) -> Option<f64> {
        let sample = self.sample(cell, 0);
        (!is_nodata(sample, self.nodata[0]) && !self.is_masked(cell))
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
            if self.is_masked(cell)
                || (0..3).all(is_band_nodata)
                || rgb.iter().any(|level| !level.is_finite())
            {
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

    /// The highest level in the colour bands, as stored.
    pub fn brightest_level(&self) -> f64 {
        let colors = (0..self.cell_count()).filter_map(|cell| self.color(cell));
        let brightest = colors.map(|[red, green, blue, _]| red.max(green).max(blue));
        (brightest.fold(0.0, f64::max) * self.type_max.unwrap_or(1.0)).round()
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
        if let (Samples::F32(samples), 1, None) = (&mut self.samples, self.bands, &self.mask) {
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
