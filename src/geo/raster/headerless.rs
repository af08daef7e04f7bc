//! Headerless height maps: SRTM `.hgt` tiles, and the raw files of terrain editors.

use std::io::SeekFrom;

use glam::DVec2;

use super::{Raster, RasterSettings, Samples, check_size, damaged, north_up};
use crate::base::error::{Diagnostic, Error, Result};
use crate::base::files::InputFile;
use crate::base::job::Job;
use crate::geo::{Crs, Warnings};

fn check_whole_values(length: usize, sample_bytes: usize) -> Result<()> {
    match length.is_multiple_of(sample_bytes) {
        true => Ok(()),
        false => Err(damaged(format!(
            "its {length} bytes are no whole number of {}-bit values",
            8 * sample_bytes
        ))),
    }
}

fn read_all(mut input: Box<dyn InputFile>, job: &Job) -> Result<Vec<u8>> {
    /// The widest value, so that no file within the limit on cells is refused before it is read.
    const MAX_SAMPLE_BYTES: usize = 4;
    let length = input.seek(SeekFrom::End(0)).map_err(damaged)? as usize;
    check_size(
        (length.div_ceil(MAX_SAMPLE_BYTES), 1),
        MAX_SAMPLE_BYTES,
        job,
    )?;
    // Reserve memory for both the bytes and the decoded samples.
    job.reserve(3 * length as u64)?;
    let mut bytes = vec![0; length];
    input
        .rewind()
        .and_then(|()| input.read_exact(&mut bytes))
        .map_err(damaged)?;
    Ok(bytes)
}

fn file_name(path: &str) -> String {
    path.rsplit(['/', '\\'])
        .next()
        .unwrap_or(path)
        .to_lowercase()
}

/// Reads an SRTM tile: one square degree of big-endian heights, named after its south-west corner,
/// as in `N51E009.hgt`.
pub(super) fn srtm(name: &str, input: Box<dyn InputFile>, job: &Job) -> Result<Raster> {
    let bytes = read_all(input, job)?;
    check_whole_values(bytes.len(), 2)?;
    let side = (bytes.len() / 2).isqrt();
    if side < 2 || side * side * 2 != bytes.len() {
        return Err(damaged(format!(
            "its {} bytes make no square of heights",
            bytes.len()
        )));
    }
    check_size((side, side), 4, job)?;
    let south_west = parse_tile_corner(&file_name(name)).ok_or_else(|| {
        Error::new("its name does not say where it lies")
            .hint("name it after its south-west corner, as N51E009.hgt")
    })?;
    let heights = bytes
        .as_chunks()
        .0
        .iter()
        .map(|&pair| f32::from(i16::from_be_bytes(pair)));
    let mut raster = Raster::new((side, side), 1, "Int16", Samples::F32(heights.collect()));
    // The outermost cells are centred on the tile's edges.
    let cell = 1.0 / (side - 1) as f64;
    let north_west = south_west + DVec2::new(-cell / 2.0, 1.0 + cell / 2.0);
    raster.geotransform = Some(north_up(north_west, DVec2::splat(cell)));
    raster.crs = Some(Crs::wgs84());
    raster.nodata[0] = Some(i16::MIN.into());
    Ok(raster)
}

fn parse_tile_corner(name: &str) -> Option<DVec2> {
    let angle = |text: &str, positive: char, negative: char| {
        let digits = |digits: &str| digits.parse::<u8>().ok().map(f64::from);
        match text.strip_prefix(positive) {
            Some(rest) => digits(rest),
            None => Some(-digits(text.strip_prefix(negative)?)?),
        }
    };
    let latitude =
        angle(name.get(..3)?, 'n', 's').filter(|latitude| (-90.0..90.0).contains(latitude))?;
    Some(DVec2::new(angle(name.get(3..7)?, 'e', 'w')?, latitude))
}

/// Reads unsigned values of 8 or 16 bits, or floats of 32. They are little-endian unless the
/// settings say otherwise.
pub(super) fn raw(
    name: &str,
    input: Box<dyn InputFile>,
    settings: &RasterSettings,
    job: &Job,
    warnings: &mut Warnings,
) -> Result<Raster> {
    let mut bytes = read_all(input, job)?;
    let sample_bytes = settings.bits.map_or_else(
        || guess_sample_bytes(&file_name(name), &bytes, settings),
        |bits| bits / 8,
    );
    check_whole_values(bytes.len(), sample_bytes)?;
    let count = bytes.len() / sample_bytes;
    let square = Some(count.isqrt()).filter(|side| side * side == count);
    let columns = settings
        .columns
        .or(columns_in_name(&file_name(name), count))
        .or(square);
    let Some(columns) = columns.filter(|&columns| columns > 0 && count.is_multiple_of(columns))
    else {
        let shape = settings
            .columns
            .map_or("a square".into(), |columns| format!("rows of {columns}"));
        return Err(Error::new(format!("it has no header, and its {count} values do not make {shape}"))
            .hint("give the length of a row as `columns`, and `bits` unless they are 16; or put the size in its name, as hills_1024x512.r16"));
    };
    if settings.is_big_endian == Some(true) {
        bytes
            .chunks_exact_mut(sample_bytes)
            .for_each(<[u8]>::reverse);
    }
    let size = (columns, count / columns);
    check_size(size, sample_bytes, job)?;
    if sample_bytes == 1 {
        return Ok(Raster::new(size, 1, "Byte", Samples::U8(bytes)));
    }
    // GIMP writes 8-bit grey with its alpha, which has the length of 16 bits.
    if sample_bytes == 2
        && settings.bits.is_none()
        && file_name(name).ends_with(".data")
        && bytes
            .iter()
            .skip(1)
            .step_by(2)
            .all(|&alpha| alpha == u8::MAX)
    {
        return Ok(Raster::new(
            size,
            1,
            "Byte",
            Samples::U8(bytes.into_iter().step_by(2).collect()),
        ));
    }
    if sample_bytes == 4 {
        let values = bytes.as_chunks().0.iter().copied().map(f32::from_le_bytes);
        return Ok(Raster::new(
            size,
            1,
            "Float32",
            Samples::F32(values.collect()),
        ));
    }
    let words: Vec<u16> = bytes
        .as_chunks()
        .0
        .iter()
        .copied()
        .map(u16::from_le_bytes)
        .collect();
    if settings.is_big_endian.is_none()
        && roughness(&words, u16::swap_bytes) * 4 < roughness(&words, u16::from)
    {
        warnings.push(
            Diagnostic::new(format!(
                "{name} is read as little-endian, but would be far smoother as big-endian"
            ))
            .hint("say which it is with `byteOrder = \"big\"` or \"little\""),
        );
    }
    Ok(Raster::new(size, 1, "UInt16", Samples::U16(words)))
}

/// The size of a value: by the extension, or else the one with which the values make a square or
/// the size in the name.
fn guess_sample_bytes(name: &str, bytes: &[u8], settings: &RasterSettings) -> usize {
    let fits = |size: usize| {
        let count = bytes.len() / size;
        let is_shaped = match settings.columns {
            Some(columns) => count.is_multiple_of(columns),
            None => columns_in_name(name, count).is_some() || count.isqrt().pow(2) == count,
        };
        bytes.len().is_multiple_of(size) && is_shaped
    };
    // Bytes fit a square whenever floats do, but read as floats they give absurd heights.
    let magnitude = |&word: &[u8; 4]| {
        [f32::from_le_bytes(word), f32::from_be_bytes(word)]
            [usize::from(settings.is_big_endian == Some(true))]
        .abs()
    };
    let are_floats = || {
        let lowest_bytes_vary = bytes
            .as_chunks::<4>()
            .0
            .iter()
            .any(|word| word[0].abs_diff(word[1]) > 64);
        lowest_bytes_vary
            && bytes
                .as_chunks()
                .0
                .iter()
                .map(magnitude)
                .all(|height| height == 0.0 || (1e-9..1e5).contains(&height))
    };
    match name.rsplit('.').next() {
        Some("r8") => 1,
        Some("r16") => 2,
        Some("r32") => 4,
        _ if fits(2) => 2,
        _ if fits(4) && are_floats() => 4,
        _ if fits(1) => 1,
        _ => 2,
    }
}

/// The width from a size such as "82x129" in a file name, if that size gives `count` cells.
fn columns_in_name(name: &str, count: usize) -> Option<usize> {
    name.split(|c: char| !c.is_ascii_digit() && c != 'x')
        .find_map(|word| {
            let (columns, rows) = word.trim_matches('x').split_once('x')?;
            let columns: usize = columns.parse().ok()?;
            (columns.checked_mul(rows.parse().ok()?)? == count).then_some(columns)
        })
}

/// The total variation of `words` as decoded by `read`. The wrong byte order gives far more.
fn roughness(words: &[u16], read: fn(u16) -> u16) -> u64 {
    words
        .windows(2)
        .map(|pair| u64::from(read(pair[0]).abs_diff(read(pair[1]))))
        .sum()
}
