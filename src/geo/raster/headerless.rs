//! Headerless height maps: SRTM `.hgt` tiles, and the raw files of terrain editors.

use std::io::SeekFrom;

use glam::DVec2;

use super::{Raster, RasterSettings, Samples, check_size, corrupt_file_error, north_up};
use crate::base::error::{Diagnostic, Error, Result};
use crate::base::files::InputFile;
use crate::base::job::Job;
use crate::geo::{Crs, Warnings};

fn read_all(mut input: Box<dyn InputFile>, sample_bytes: usize, job: &Job) -> Result<Vec<u8>> {
    let length = input.seek(SeekFrom::End(0)).map_err(corrupt_file_error)? as usize;
    if !length.is_multiple_of(sample_bytes) {
        return Err(corrupt_file_error(format!(
            "its {length} bytes are no whole number of {}-bit values",
            8 * sample_bytes
        )));
    }
    // Reserve memory for both the bytes and the decoded samples.
    check_size((length / sample_bytes, 1), sample_bytes + 4, job)?;
    let mut bytes = vec![0; length];
    input
        .rewind()
        .and_then(|()| input.read_exact(&mut bytes))
        .map_err(corrupt_file_error)?;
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
    let bytes = read_all(input, 2, job)?;
    let side = (bytes.len() / 2).isqrt();
    if side < 2 || side * side * 2 != bytes.len() {
        return Err(corrupt_file_error(format!(
            "its {} bytes make no square of heights",
            bytes.len()
        )));
    }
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

/// Reads 16-bit unsigned values, or floats from an `.r32`. They are little-endian unless the
/// settings say otherwise.
pub(super) fn raw(
    name: &str,
    input: Box<dyn InputFile>,
    settings: RasterSettings,
    job: &Job,
    warnings: &mut Warnings,
) -> Result<Raster> {
    let sample_bytes = if file_name(name).ends_with(".r32") {
        4
    } else {
        2
    };
    let mut bytes = read_all(input, sample_bytes, job)?;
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
            .hint("give the length of a row as `columns`, or put the size in its name, as hills_1024x512.r16"));
    };
    if settings.is_big_endian == Some(true) {
        bytes
            .chunks_exact_mut(sample_bytes)
            .for_each(<[u8]>::reverse);
    }
    let size = (columns, count / columns);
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
