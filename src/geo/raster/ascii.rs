//! ESRI ASCII grid reader, and helpers shared with the other text raster formats.

use std::collections::BTreeMap;
use std::io::{Read, SeekFrom};
use std::iter::Peekable;

use glam::DVec2;

use super::window::CellWindow;
use super::{DAMAGED, Locate, Raster, Samples, check_size, damaged, north_up};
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
    let length = input.seek(SeekFrom::End(0)).map_err(damaged)?;
    job.reserve(length)?;
    let mut bytes = Vec::with_capacity(length as usize);
    input.rewind().map_err(damaged)?;
    input.read_to_end(&mut bytes).map_err(damaged)?;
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
    TextBlock {
        text,
        lines_before: 0,
    }
    .error_at(word, problem)
}

/// A piece of a file that ends between two words.
struct TextBlock<'a> {
    text: &'a str,
    lines_before: usize,
}

impl TextBlock<'_> {
    /// The number of lines that end before `offset`, in the whole file.
    fn lines_until(&self, offset: usize) -> usize {
        let [feeds, returns] = [b'\n', b'\r'].map(|end| {
            self.text.as_bytes()[..offset]
                .iter()
                .filter(|&&byte| byte == end)
                .count()
        });
        self.lines_before + feeds.max(returns)
    }

    fn error_at(&self, word: &str, problem: &str) -> Error {
        let line = self.lines_until(word.as_ptr().addr() - self.text.as_ptr().addr()) + 1;
        Error::new(format!("line {line} has \"{word:.40}\", {problem}"))
            .hint("mend that line, or export the grid again")
    }

    fn words(&self) -> impl Iterator<Item = &str> {
        // U+001A is the end-of-file mark of DOS.
        self.text
            .split(|c: char| c.is_whitespace() || c == '\u{1a}')
            .filter(|word| !word.is_empty())
    }
}

/// Hands a text file to `visit` block by block, so that a large one is never held whole. It stops
/// when `visit` returns false.
fn for_each_block(
    mut input: Box<dyn InputFile>,
    job: &Job,
    mut visit: impl FnMut(&TextBlock<'_>) -> Result<bool>,
) -> Result<()> {
    const BLOCK_BYTES: u64 = 1 << 20;
    if input
        .fill_buf()
        .map_err(damaged)?
        .iter()
        .take(4)
        .any(|&byte| matches!(byte, 0 | 0xfe | 0xff))
    {
        // UTF-16 cannot be cut at just any byte.
        return visit(&TextBlock {
            text: &read_text(input, job)?,
            lines_before: 0,
        })
        .map(drop);
    }
    let (mut bytes, mut lines_before) = (Vec::new(), 0);
    loop {
        job.checkpoint()?;
        let is_last = (input
            .by_ref()
            .take(BLOCK_BYTES)
            .read_to_end(&mut bytes)
            .map_err(damaged)? as u64)
            < BLOCK_BYTES;
        let end = bytes
            .iter()
            .rposition(u8::is_ascii_whitespace)
            .filter(|_| !is_last)
            .map_or(bytes.len(), |gap| gap + 1);
        let text = text::decode_text(&bytes[..end]);
        let block = TextBlock {
            text: &text,
            lines_before,
        };
        if !visit(&block)? || is_last {
            return Ok(());
        }
        lines_before = block.lines_until(text.len());
        bytes.drain(..end);
    }
}

/// A grid whose header has been read.
struct GridReader {
    raster: Raster,
    /// The numbers of columns and rows in the file.
    size: (usize, usize),
    window: CellWindow,
    values: Vec<f32>,
    /// The column and the row of the next value.
    next: (usize, usize),
}

pub(super) fn read(input: Box<dyn InputFile>, locate: Locate<'_>, job: &Job) -> Result<Raster> {
    let mut reader: Option<GridReader> = None;
    for_each_block(input, job, |block| {
        let mut words = block.words().peekable();
        let grid = match &mut reader {
            Some(grid) => grid,
            None => reader.insert(GridReader::new(&header(&mut words, block)?, locate, job)?),
        };
        let is_wanted = !grid.window.is_empty();
        words
            .take_while(|_| is_wanted)
            .try_for_each(|word| grid.add(word, block))?;
        Ok(is_wanted)
    })?;
    let GridReader {
        mut raster,
        size: (columns, rows),
        window,
        values,
        next,
    } = reader.ok_or_else(|| damaged("it has no header"))?;
    if next != (0, rows) && !window.is_empty() {
        let (count, found) = (columns.saturating_mul(rows), next.1 * columns + next.0);
        return Err(damaged(format!(
            "its header promises {columns} x {rows} = {count} values, but {found} follow"
        )));
    }
    raster.samples = Samples::F32(values);
    Ok(raster)
}

fn header<'a>(
    words: &mut Peekable<impl Iterator<Item = &'a str>>,
    block: &TextBlock<'_>,
) -> Result<BTreeMap<String, f64>> {
    let mut header = BTreeMap::new();
    while let Some(key) =
        words.next_if(|word| word.starts_with(char::is_alphabetic) && number(word).is_none())
    {
        let name = key.to_lowercase().replace("centre", "center");
        if !KEYS.contains(&name.as_str()) {
            return Err(block.error_at(key, "which is no key of an ESRI ASCII grid"));
        }
        let value = words.next().and_then(number);
        header.insert(
            name,
            value.ok_or_else(|| block.error_at(key, "with no number after it"))?,
        );
    }
    Ok(header)
}

impl GridReader {
    fn new(header: &BTreeMap<String, f64>, locate: Locate<'_>, job: &Job) -> Result<GridReader> {
        let get = |keys: [&str; 2]| {
            let value = keys.iter().find_map(|&key| header.get(key).copied());
            value.ok_or_else(|| Error::new(format!("its header has no {}", keys[0])).hint(DAMAGED))
        };
        let size = (get(["ncols"; 2])? as usize, get(["nrows"; 2])? as usize);
        let cell = DVec2::new(get(["cellsize", "dx"])?, get(["cellsize", "dy"])?);
        let given = DVec2::new(
            get(["xllcorner", "xllcenter"])?,
            get(["yllcorner", "yllcenter"])?,
        );
        let centred = ["xllcenter", "yllcenter"].map(|key| f64::from(header.contains_key(key)));
        let south_west = given - cell * DVec2::from(centred) / 2.0;
        let mut raster = Raster::new(size, 1, "Int32", Samples::F32(Vec::new()));
        raster.set_nodata(get(["nodata_value", "nodata"]).ok());
        raster.geotransform = Some(north_up(
            south_west + DVec2::Y * cell.y * size.1 as f64,
            cell,
        ));
        let window = locate(&mut raster)?;
        if !window.is_empty() || size.0.min(size.1) == 0 {
            check_size(window.size(), 4, job)?;
        }
        window.shrink(&mut raster);
        Ok(GridReader {
            raster,
            size,
            window,
            values: Vec::new(),
            next: (0, 0),
        })
    }

    #[inline]
    fn add(&mut self, word: &str, block: &TextBlock<'_>) -> Result<()> {
        let (column, row) = self.next;
        self.next = if column + 1 == self.size.0 {
            (0, row + 1)
        } else {
            (column + 1, row)
        };
        // Beyond the last row, words are still checked, for the sake of the message.
        if (self.window.columns.contains(&column) && self.window.rows.contains(&row))
            || row >= self.size.1
        {
            let value = number(word).ok_or_else(|| block.error_at(word, "which is no number"))?;
            self.values
                .extend((row < self.size.1).then_some(value as f32));
            if self.raster.sample_type == "Int32" && word.contains(['.', ',', 'e', 'E']) {
                self.raster.sample_type = "Float32";
            }
        }
        Ok(())
    }
}
