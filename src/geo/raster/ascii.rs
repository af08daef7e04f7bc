//! ESRI ASCII grid reader, and helpers shared with the other text raster formats.

use std::collections::BTreeMap;
use std::io::SeekFrom;

use glam::DVec2;

use super::{DAMAGED, Raster, Samples, check_size, corrupt_file_error, north_up};
use crate::base::error::{Error, Result};
use crate::base::files::InputFile;
use crate::base::job::Job;
use crate::base::text;

const KEYS: [&str; 11] = [
    "ncols",
    "nrows",
    "xllcorner",
    "yllcorner",
    "xllcenter",
    "yllcenter",
    "cellsize",
    "dx",
    "dy",
    "nodata_value",
    "nodata",
];

pub(super) fn is_grid(start: &[u8]) -> bool {
    let start = text::decode_text(start).to_lowercase();
    let mut words = start.split_whitespace();
    words.any(|word| word == "ncols" || word == "nrows")
}

pub(super) fn read_text(mut input: Box<dyn InputFile>, job: &Job) -> Result<String> {
    let length = input.seek(SeekFrom::End(0)).map_err(corrupt_file_error)?;
    job.reserve(length)?;
    let mut bytes = Vec::with_capacity(length as usize);
    input.rewind().map_err(corrupt_file_error)?;
    input.read_to_end(&mut bytes).map_err(corrupt_file_error)?;
    Ok(text::into_string(bytes))
}

/// Parses a number with a decimal point or a decimal comma.
pub(super) fn number(word: &str) -> Option<f64> {
    word.parse()
        .or_else(|_| word.replace(',', ".").replace('−', "-").parse())
        .ok()
}

/// An error that quotes `word` and gives its line number. `word` must be a slice of `text`.
pub(super) fn error_at_word(text: &str, word: &str, problem: &str) -> Error {
    let offset = word.as_ptr().addr() - text.as_ptr().addr();
    let [feeds, returns] = ['\n', '\r'].map(|end| text[..offset].matches(end).count());
    let line = feeds.max(returns) + 1;
    Error::new(format!("line {line} has \"{word:.40}\", {problem}"))
        .hint("mend that line, or export the grid again")
}

pub(super) fn read(input: Box<dyn InputFile>, job: &Job) -> Result<Raster> {
    let text = read_text(input, job)?;
    // U+001A is the end-of-file mark of DOS.
    let is_gap = |c: char| c.is_whitespace() || c == '\u{1a}';
    let mut words = text
        .split(is_gap)
        .filter(|word| !word.is_empty())
        .peekable();
    let mut header = BTreeMap::new();
    while let Some(key) =
        words.next_if(|word| word.starts_with(char::is_alphabetic) && number(word).is_none())
    {
        let name = key.to_lowercase().replace("centre", "center");
        if !KEYS.contains(&name.as_str()) {
            return Err(error_at_word(
                &text,
                key,
                "which is no key of an ESRI ASCII grid",
            ));
        }
        let value = words.next().and_then(number);
        header.insert(
            name,
            value.ok_or_else(|| error_at_word(&text, key, "with no number after it"))?,
        );
    }
    let get = |keys: [&str; 2]| {
        let value = keys.iter().find_map(|&key| header.get(key).copied());
        value.ok_or_else(|| Error::new(format!("its header has no {}", keys[0])).hint(DAMAGED))
    };
    let size = (get(["ncols"; 2])? as usize, get(["nrows"; 2])? as usize);
    check_size(size, 4, job)?;
    let cell = DVec2::new(get(["cellsize", "dx"])?, get(["cellsize", "dy"])?);
    let given = DVec2::new(
        get(["xllcorner", "xllcenter"])?,
        get(["yllcorner", "yllcenter"])?,
    );
    let centred = ["xllcenter", "yllcenter"].map(|key| f64::from(header.contains_key(key)));
    let south_west = given - cell * DVec2::from(centred) / 2.0;

    let count = size.0 * size.1;
    let mut values = Vec::with_capacity(count.min(text.len() / 2));
    let mut is_integer = true;
    for word in words {
        if values.len().is_multiple_of(1 << 16) {
            job.checkpoint()?;
        }
        is_integer = is_integer && !word.contains(['.', ',', 'e', 'E']);
        values.push(
            number(word).ok_or_else(|| error_at_word(&text, word, "which is no number"))? as f32,
        );
    }
    if values.len() != count {
        let (columns, rows, found) = (size.0, size.1, values.len());
        return Err(corrupt_file_error(format!(
            "its header promises {columns} x {rows} = {count} values, but {found} follow"
        )));
    }
    let sample_type = if is_integer { "Int32" } else { "Float32" };
    let mut raster = Raster::new(size, 1, sample_type, Samples::F32(values));
    raster.set_nodata(get(["nodata_value", "nodata"]).ok());
    raster.geotransform = Some(north_up(
        south_west + DVec2::Y * cell.y * size.1 as f64,
        cell,
    ));
    Ok(raster)
}
