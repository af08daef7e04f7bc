//! A table of text cells with named columns. All cells are stored in one string.

use rustc_hash::FxHashMap;
use unicode_normalization::UnicodeNormalization;

use crate::base::error::Result;
use crate::base::job::Job;
use crate::base::limits::Limit;

pub(super) struct TextTable {
    pub headers: Vec<String>,
    /// Each row's line or feature number in the file, for messages.
    pub row_numbers: Vec<u64>,
    /// Whether the file's format implies a decimal point, unless its cells show otherwise.
    pub favours_point: bool,
    /// The index of the first column with each header. `by_letters` ignores case and punctuation.
    by_header: FxHashMap<String, usize>,
    by_letters: FxHashMap<String, usize>,
    text: String,
    /// The end offset of each cell in `text`, after a leading 0.
    ends: Vec<usize>,
}

impl TextTable {
    pub fn new<'a>(headers: impl Iterator<Item = &'a str>) -> TextTable {
        let headers: Vec<String> = headers.map(|header| trim(header).nfc().collect()).collect();
        let index = |key: fn(&str) -> String| {
            let last_first = headers.iter().enumerate().rev();
            last_first
                .map(|(column, header)| (key(header), column))
                .collect()
        };
        TextTable {
            by_header: index(str::to_owned),
            by_letters: index(letters),
            headers,
            row_numbers: Vec::new(),
            favours_point: true,
            text: String::new(),
            ends: vec![0],
        }
    }

    /// Adds a row. Missing cells at its end are empty.
    pub fn push<'a>(&mut self, number: u64, cells: impl Iterator<Item = &'a str>) {
        self.row_numbers.push(number);
        for cell in cells.chain(std::iter::repeat("")).take(self.headers.len()) {
            match trim(cell) {
                cell if cell.is_ascii() => self.text += cell,
                // Normalise to NFC, since macOS writes accents as combining characters.
                cell => self.text.extend(cell.nfc().map(normalized_char)),
            }
            self.ends.push(self.text.len());
        }
    }

    pub fn len(&self) -> usize {
        self.row_numbers.len()
    }

    pub fn cell(&self, row: usize, column: usize) -> &str {
        let index = row * self.headers.len() + column;
        &self.text[self.ends[index]..self.ends[index + 1]]
    }

    /// The column with this header, or else with one that differs only in case and punctuation.
    pub fn column(&self, name: &str) -> Option<usize> {
        let exact = self.by_header.get(name);
        exact
            .or_else(|| self.by_letters.get(&letters(name)))
            .copied()
    }

    /// Whether a later column has the same header but different cells.
    pub fn has_conflicting_duplicate(&self, column: usize) -> bool {
        let differs =
            |other| (0..self.len()).any(|row| self.cell(row, other) != self.cell(row, column));
        let mut others = column + 1..self.headers.len();
        others.any(|other| self.headers[other] == self.headers[column] && differs(other))
    }
}

/// Checks a table's size against the limits before it is stored.
pub(super) fn check_size(rows: usize, columns: usize, job: &Job) -> Result<()> {
    const CELLS_PER_ELEMENT: u64 = 4;
    let cells = (rows as u64).saturating_mul(columns as u64);
    job.limits.check(Limit::Array, cells / CELLS_PER_ELEMENT)?;
    job.checkpoint()
}

fn letters(header: &str) -> String {
    normalized_name(header).replace('_', "")
}

/// Strips white space and invisible characters from a cell's ends. Also strips quotes that a space
/// hid from the CSV reader, and the `="…"` by which a spreadsheet keeps digits as text.
pub(super) fn trim(cell: &str) -> &str {
    let cell = cell.trim_matches(|c: char| {
        c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}' | '\0')
    });
    let quoted = cell.strip_prefix("=\"").or_else(|| cell.strip_prefix('"'));
    quoted
        .and_then(|rest| rest.strip_suffix('"'))
        .unwrap_or(cell)
}

/// A header as a formula refers to it: "DBH (cm)" gives `dbh_cm`.
pub(crate) fn normalized_name(header: &str) -> String {
    let lower = header.to_lowercase();
    let words = lower
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("_")
}

/// Maps no-break spaces to a space, and full-width forms to ASCII.
fn normalized_char(character: char) -> char {
    match character {
        '\u{a0}' | '\u{202f}' => ' ',
        '\u{ff01}'..='\u{ff5e}' => char::from((u32::from(character) - 0xfee0) as u8),
        _ => character,
    }
}
