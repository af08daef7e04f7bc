//! GeoTIFF reader (TIFF and BigTIFF): the raw samples of the first image, from strips or tiles.

use std::io;

use tiff::decoder::{Decoder, DecodingResult, Limits};
use tiff::tags::Tag;
use tiff::{TiffError, TiffUnsupportedError};

use super::tiff_patch::{PALETTE, PatchedTiff, Y_CB_CR};
use super::window::CellWindow;
use super::{CONVERT, Locate, Raster, Samples, check_size, damaged, geotiff_tags, unpack};
use crate::base::error::{Error, Result};
use crate::base::files::InputFile;
use crate::base::job::Job;
use crate::base::limits::Limit;

pub(super) type Tiff = Decoder<PatchedTiff>;

/// Bands beyond red, green, blue and alpha are dropped.
const MAX_BANDS: usize = 4;

pub(super) fn read(input: Box<dyn InputFile>, locate: Locate<'_>, job: &Job) -> Result<Raster> {
    let input = PatchedTiff::first_image(input).map_err(|_| damaged("its directory is missing"))?;
    read_image(input, locate, job)
}

/// Reads only the strips or tiles that hold the cells which `locate` asks for.
pub(super) fn read_image(input: PatchedTiff, locate: Locate<'_>, job: &Job) -> Result<Raster> {
    let photometric = input.photometric;
    let mut limits = Limits::default();
    limits.decoding_buffer_size = job.limits.get(Limit::Pixels).saturating_mul(8) as usize;
    limits.intermediate_buffer_size = limits.decoding_buffer_size;
    let mut tiff = Decoder::new(input).map_err(tiff_error)?.with_limits(limits);
    let layout = TiffLayout::of(&mut tiff, job)?;
    let (sample_type, samples) = layout.sample_type()?;
    let mut raster = Raster::new(layout.size, layout.kept_bands(), sample_type, samples);
    if layout.bits < 8 {
        raster.type_max = Some(f64::from((1_u32 << layout.bits) - 1));
    }
    let extras = numbers(&mut tiff, Tag::ExtraSamples);
    raster.has_alpha = matches!(extras[..], [1 | 2]) && matches!(layout.bands, 2 | 4);
    if photometric == PALETTE {
        raster.palette = palette(&numbers(&mut tiff, Tag::ColorMap));
    }
    geotiff_tags::read(&mut tiff, &mut raster);
    let window = locate(&mut raster)?;
    window.shrink(&mut raster);
    if window.is_empty() {
        return Ok(raster);
    }
    check_size(
        window.size(),
        raster.bands * layout.bits.div_ceil(8) * 2,
        job,
    )?;
    raster.samples = raster.samples.zeros(raster.cell_count() * raster.bands);
    layout.read_chunks(&mut tiff, &window, &mut raster, job)?;
    if let (Y_CB_CR, Samples::U8(samples), 3) = (photometric, &mut raster.samples, raster.bands) {
        samples.as_chunks_mut().0.iter_mut().for_each(to_rgb);
    }
    Ok(raster)
}

fn tiff_error(error: TiffError) -> Error {
    match error {
        TiffError::UnsupportedError(TiffUnsupportedError::UnsupportedCompressionMethod(method)) => {
            let name = match method.to_u16() {
                34887 => "LERC".into(),
                34925 => "LZMA".into(),
                50001 => "WebP".into(),
                50002 | 52546 => "JPEG XL".into(),
                code => format!("number {code}"),
            };
            Error::new(format!("its compression, {name}, is not supported")).hint(CONVERT)
        }
        TiffError::UnsupportedError(cause) => Error::new(cause.to_string()).hint(CONVERT),
        TiffError::IoError(cause) if cause.kind() == io::ErrorKind::UnexpectedEof => {
            damaged("it ends too soon")
        }
        cause => damaged(cause),
    }
}

fn numbers(tiff: &mut Tiff, tag: Tag) -> Vec<u64> {
    tiff.find_tag_unsigned_vec(tag)
        .ok()
        .flatten()
        .unwrap_or_default()
}

/// Converts a TIFF colour map, which lists all reds, then all greens, then all blues, in 16 bits.
fn palette(levels: &[u64]) -> Option<Vec<[u8; 4]>> {
    let count = levels.len() / 3;
    let level = |index: usize| (levels[index] >> 8) as u8;
    let entry = |index| {
        [
            level(index),
            level(count + index),
            level(2 * count + index),
            255,
        ]
    };
    (count > 0).then(|| (0..count).map(entry).collect())
}

/// Converts JPEG's YCbCr (ITU-R BT.601, full range) to RGB.
fn to_rgb(pixel: &mut [u8; 3]) {
    let [y, cb, cr] = pixel.map(f32::from);
    let (cb, cr) = (cb - 128.0, cr - 128.0);
    let rgb = [
        y + 1.402 * cr,
        y - 0.344_136 * cb - 0.714_136 * cr,
        y + 1.772 * cb,
    ];
    *pixel = rgb.map(|level| level.round() as u8);
}

/// How the samples are arranged in the file. A chunk is a strip or a tile.
struct TiffLayout {
    size: (usize, usize),
    chunk: (usize, usize),
    bands: usize,
    bits: usize,
    /// The `SampleFormat` tag: 1 for unsigned, 2 for signed, 3 for floating point.
    format: u64,
    /// Whether each band has chunks of its own.
    is_planar: bool,
}

impl TiffLayout {
    fn of(tiff: &mut Tiff, job: &Job) -> Result<TiffLayout> {
        let (width, height) = tiff.dimensions().map_err(tiff_error)?;
        let (chunk_width, chunk_height) = tiff.chunk_dimensions();
        let color = tiff.colortype().map_err(tiff_error)?;
        let layout = TiffLayout {
            size: (width as usize, height as usize),
            chunk: (chunk_width as usize, chunk_height.min(height) as usize),
            bands: color.num_samples().into(),
            bits: color.bit_depth().into(),
            format: numbers(tiff, Tag::SampleFormat)
                .first()
                .copied()
                .unwrap_or(1),
            is_planar: numbers(tiff, Tag::PlanarConfiguration) == [2],
        };
        let bytes = layout.bits.div_ceil(8);
        let stored_bands = numbers(tiff, Tag::SamplesPerPixel)
            .first()
            .copied()
            .unwrap_or(1);
        check_size(
            (layout.chunk.0, chunk_height.min(height.max(1024)) as usize),
            stored_bands as usize * bytes,
            job,
        )?;
        Ok(layout)
    }

    fn kept_bands(&self) -> usize {
        self.bands.min(MAX_BANDS)
    }

    /// GDAL's name for the samples' type, and an empty array of the type that holds them.
    fn sample_type(&self) -> Result<(&'static str, Samples)> {
        let singles = || Samples::F32(Vec::new());
        let doubles = || Samples::F64(Vec::new());
        Ok(match (self.format, self.bits) {
            (1, 1 | 2 | 4 | 8) => ("Byte", Samples::U8(Vec::new())),
            (1, 16) => ("UInt16", Samples::U16(Vec::new())),
            (1, 32) => ("UInt32", doubles()),
            (1, 64) => ("UInt64", doubles()),
            (2, 8) => ("Int8", singles()),
            (2, 16) => ("Int16", singles()),
            (2, 32) => ("Int32", doubles()),
            (2, 64) => ("Int64", doubles()),
            (3, 16) => ("Float16", singles()),
            (3, 32) => ("Float32", singles()),
            (3, 64) => ("Float64", doubles()),
            (format, bits) => {
                let message =
                    format!("its samples, of {bits} bits in format {format}, are not supported");
                return Err(
                    Error::new(message).hint("convert it: gdal_translate -ot Float32 FILE out.tif")
                );
            }
        })
    }

    fn read_chunks(
        &self,
        tiff: &mut Tiff,
        window: &CellWindow,
        raster: &mut Raster,
        job: &Job,
    ) -> Result<()> {
        let across = self.size.0.div_ceil(self.chunk.0);
        let per_plane = across * self.size.1.div_ceil(self.chunk.1);
        let (planes, interleaved) = match self.is_planar {
            true => (self.kept_bands(), 1),
            false => (1, self.bands),
        };
        let mut lengths = numbers(tiff, Tag::TileByteCounts);
        lengths.extend(numbers(tiff, Tag::StripByteCounts));
        let chunk_columns =
            window.columns.start / self.chunk.0..window.columns.end.div_ceil(self.chunk.0);
        let chunk_rows = window.rows.start / self.chunk.1..window.rows.end.div_ceil(self.chunk.1);
        let chunks =
            chunk_rows.flat_map(|row| chunk_columns.clone().map(move |column| (column, row)));
        let mut line = Vec::new();
        for (plane, (chunk_column, chunk_row)) in
            (0..planes).flat_map(|plane| chunks.clone().map(move |chunk| (plane, chunk)))
        {
            job.checkpoint()?;
            let index = plane * per_plane + chunk_row * across + chunk_column;
            let (left, top) = (chunk_column * self.chunk.0, chunk_row * self.chunk.1);
            let width = self.chunk.0.min(self.size.0 - left);
            let columns = left.max(window.columns.start)..(left + width).min(window.columns.end);
            // A sparse file leaves out the chunks that hold no data.
            let chunk = match lengths.get(index) {
                Some(0) => None,
                _ => Some(tiff.read_chunk(index as u32).map_err(tiff_error)?),
            };
            for row in top.max(window.rows.start)..(top + self.chunk.1).min(window.rows.end) {
                line.clear();
                if let Some(chunk) = &chunk {
                    self.append_row(chunk, row - top, width * interleaved, &mut line);
                }
                line.resize(width * interleaved, raster.nodata[0].unwrap_or(0.0));
                let wanted =
                    &line[(columns.start - left) * interleaved..(columns.end - left) * interleaved];
                let cell = (row - window.rows.start) * raster.columns + columns.start
                    - window.columns.start;
                for band in 0..interleaved.min(MAX_BANDS) {
                    let values = wanted[band..].iter().step_by(interleaved).copied();
                    raster
                        .samples
                        .store((cell * raster.bands + plane + band, raster.bands), values);
                }
            }
        }
        Ok(())
    }

    /// Appends one row of a chunk, which has `length` samples, to `line`.
    fn append_row(&self, chunk: &DecodingResult, row: usize, length: usize, line: &mut Vec<f64>) {
        macro_rules! append {
            ($samples:ident, $convert:expr) => {
                line.extend(
                    $samples
                        .iter()
                        .skip(row * length)
                        .take(length)
                        .copied()
                        .map($convert),
                )
            };
        }
        match chunk {
            DecodingResult::U8(bytes) if self.bits < 8 => {
                if let Some(bytes) = bytes
                    .chunks_exact((length * self.bits).div_ceil(8))
                    .nth(row)
                {
                    line.extend(
                        (0..length).map(|index| f64::from(unpack(bytes, index, self.bits))),
                    );
                }
            }
            DecodingResult::U8(samples) => append!(samples, f64::from),
            DecodingResult::U16(samples) => append!(samples, f64::from),
            DecodingResult::U32(samples) => append!(samples, f64::from),
            DecodingResult::U64(samples) => append!(samples, |sample| sample as f64),
            DecodingResult::I8(samples) => append!(samples, f64::from),
            DecodingResult::I16(samples) => append!(samples, f64::from),
            DecodingResult::I32(samples) => append!(samples, f64::from),
            DecodingResult::I64(samples) => append!(samples, |sample| sample as f64),
            DecodingResult::F16(samples) => append!(samples, f64::from),
            DecodingResult::F32(samples) => append!(samples, f64::from),
            DecodingResult::F64(samples) => append!(samples, f64::from),
        }
    }
}
