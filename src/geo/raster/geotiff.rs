//! GeoTIFF reader (TIFF and BigTIFF): the raw samples of the first image, from strips or tiles.

use std::io::{self, Read, Seek, SeekFrom};

use tiff::decoder::{Decoder, DecodingResult, Limits};
use tiff::tags::Tag;
use tiff::{TiffError, TiffUnsupportedError};

use super::{CONVERT, Raster, Samples, check_size, corrupt_file_error, geo_keys, unpack};
use crate::base::error::{Error, Result};
use crate::base::files::InputFile;
use crate::base::job::Job;
use crate::base::limits::Limit;

pub(super) type Tiff = Decoder<PhotometricPatch>;

/// Values of the tag `PhotometricInterpretation`.
const WHITE_IS_ZERO: u64 = 0;
const RGB: u64 = 2;
const PALETTE: u64 = 3;
const Y_CB_CR: u64 = 6;
/// Bands beyond red, green, blue and alpha are dropped.
const MAX_BANDS: usize = 4;

pub(super) fn read(input: Box<dyn InputFile>, job: &Job) -> Result<Raster> {
    let input =
        PhotometricPatch::new(input).map_err(|_| corrupt_file_error("its directory is missing"))?;
    let photometric = input.photometric;
    let mut limits = Limits::default();
    limits.decoding_buffer_size = job.limits.get(Limit::Pixels).saturating_mul(8) as usize;
    limits.intermediate_buffer_size = limits.decoding_buffer_size;
    let mut tiff = Decoder::new(input).map_err(tiff_error)?.with_limits(limits);
    let layout = TiffLayout::of(&mut tiff, job)?;
    let (sample_type, samples) = layout.allocate()?;
    let mut raster = Raster::new(layout.size, layout.kept_bands(), sample_type, samples);
    if layout.bits < 8 {
        raster.type_max = Some(f64::from((1_u32 << layout.bits) - 1));
    }
    let extras = numbers(&mut tiff, Tag::ExtraSamples);
    raster.has_alpha = matches!(extras[..], [1 | 2]) && matches!(layout.bands, 2 | 4);
    if photometric == PALETTE {
        raster.palette = palette(&numbers(&mut tiff, Tag::ColorMap));
    }
    geo_keys::read(&mut tiff, &mut raster);
    layout.read_chunks(&mut tiff, &mut raster, job)?;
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
            corrupt_file_error("it ends too soon")
        }
        cause => corrupt_file_error(cause),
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
        check_size(layout.size, layout.kept_bands() * bytes * 2, job)?;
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

    fn allocate(&self) -> Result<(&'static str, Samples)> {
        let count = self.size.0 * self.size.1 * self.kept_bands();
        let singles = || Samples::F32(vec![0.0; count]);
        let doubles = || Samples::F64(vec![0.0; count]);
        Ok(match (self.format, self.bits) {
            (1, 1 | 2 | 4 | 8) => ("Byte", Samples::U8(vec![0; count])),
            (1, 16) => ("UInt16", Samples::U16(vec![0; count])),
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

    fn read_chunks(&self, tiff: &mut Tiff, raster: &mut Raster, job: &Job) -> Result<()> {
        let across = self.size.0.div_ceil(self.chunk.0);
        let per_plane = across * self.size.1.div_ceil(self.chunk.1);
        let (planes, interleaved) = match self.is_planar {
            true => (self.kept_bands(), 1),
            false => (1, self.bands),
        };
        let mut lengths = numbers(tiff, Tag::TileByteCounts);
        lengths.extend(numbers(tiff, Tag::StripByteCounts));
        let mut line = Vec::new();
        for index in 0..planes * per_plane {
            job.checkpoint()?;
            let (plane, chunk_index) = (index / per_plane, index % per_plane);
            let (left, top) = (
                chunk_index % across * self.chunk.0,
                chunk_index / across * self.chunk.1,
            );
            let width = self.chunk.0.min(self.size.0 - left);
            // A sparse file leaves out the chunks that hold no data.
            let chunk = match lengths.get(index) {
                Some(0) => None,
                _ => Some(tiff.read_chunk(index as u32).map_err(tiff_error)?),
            };
            for row in 0..self.chunk.1.min(self.size.1 - top) {
                line.clear();
                if let Some(chunk) = &chunk {
                    self.append_row(chunk, row, width * interleaved, &mut line);
                }
                line.resize(width * interleaved, raster.nodata[0].unwrap_or(0.0));
                let first = ((top + row) * self.size.0 + left) * raster.bands + plane;
                for band in 0..interleaved.min(MAX_BANDS) {
                    let values = line[band..].iter().step_by(interleaved);
                    store(
                        &mut raster.samples,
                        (first + band, raster.bands),
                        values.copied(),
                    );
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

/// Writes `values` to every `step`th sample, starting at `first`.
fn store(samples: &mut Samples, (first, step): (usize, usize), values: impl Iterator<Item = f64>) {
    macro_rules! write_as {
        ($samples:ident, $type:ty) => {
            for (sample, value) in $samples[first..].iter_mut().step_by(step).zip(values) {
                *sample = value as $type;
            }
        };
    }
    match samples {
        Samples::U8(samples) => write_as!(samples, u8),
        Samples::U16(samples) => write_as!(samples, u16),
        Samples::F32(samples) => write_as!(samples, f32),
        Samples::F64(samples) => write_as!(samples, f64),
    }
}

/// A reader that patches `PhotometricInterpretation` to BlackIsZero, so that the decoder returns
/// raw samples. Otherwise it would reject a palette, invert WhiteIsZero, and apply a predictor
/// wrongly to RGB with an extra band, such as near infrared.
pub(super) struct PhotometricPatch {
    input: Box<dyn InputFile>,
    position: u64,
    /// The file's real photometric interpretation.
    photometric: u64,
    /// The file offset of the byte that is replaced by 1 (BlackIsZero).
    patch_offset: Option<u64>,
}

impl PhotometricPatch {
    fn new(mut input: Box<dyn InputFile>) -> io::Result<Self> {
        let mut header = [0; 4];
        input.read_exact(&mut header)?;
        let is_big_endian = header[0] == b'M';
        let mut read = |offset: u64, length: u64| {
            let mut bytes = vec![0; length as usize];
            input.seek(SeekFrom::Start(offset))?;
            input.read_exact(&mut bytes)?;
            if !is_big_endian {
                bytes.reverse();
            }
            io::Result::Ok(
                bytes
                    .iter()
                    .fold(0, |number, &byte| number << 8 | u64::from(byte)),
            )
        };
        // The sizes in bytes of an offset and of an IFD's entry count. 43 marks a BigTIFF.
        let (offset_width, count_width) = if header.contains(&43) { (8, 8) } else { (4, 2) };
        let directory = read(offset_width, offset_width)?;
        let (mut photometric, mut patch_offset) = (1, None);
        for index in 0..read(directory, count_width)?.min(u16::MAX.into()) {
            let entry = directory + count_width + index * (4 + 2 * offset_width);
            if read(entry, 2)? == u64::from(Tag::PhotometricInterpretation.to_u16()) {
                let value = entry + 4 + offset_width;
                photometric = read(value, 2)?;
                let low_byte = value + u64::from(is_big_endian);
                patch_offset =
                    matches!(photometric, WHITE_IS_ZERO | RGB | PALETTE).then_some(low_byte);
                break;
            }
        }
        input.rewind()?;
        Ok(PhotometricPatch {
            input,
            position: 0,
            photometric,
            patch_offset,
        })
    }
}

impl Read for PhotometricPatch {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.input.read(buffer)?;
        let offset = self
            .patch_offset
            .and_then(|patch| patch.checked_sub(self.position));
        if let Some(byte) = offset.and_then(|offset| buffer[..length].get_mut(offset as usize)) {
            *byte = 1;
        }
        self.position += length as u64;
        Ok(length)
    }
}

impl Seek for PhotometricPatch {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        self.position = self.input.seek(target)?;
        Ok(self.position)
    }
}
