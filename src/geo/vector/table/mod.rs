//! A table of attributes: named columns whose cells hold text or numbers.

pub(in crate::geo) mod coordinates;
pub(in crate::geo) mod numbers;
pub(super) mod rows;

use std::fmt::{Display, Write};

use rustc_hash::FxHashMap;
use unicode_normalization::UnicodeNormalization;

use crate::base::error::{Error, Result, nearest};
use crate::base::job::Job;
use crate::base::limits::Limit;

/// Marks a cell that the file stores as a number, in the cell's end offset.
const IS_NUMBER: u32 = 1 << 31;

#[derive(Default)]
pub(crate) struct Table {
    pub headers: Vec<String>,
    /// Each row's line or feature number in the file, for messages.
    pub row_numbers: Vec<u64>,
    /// What messages call a row, such as "row" or "feature".
    pub row_word: &'static str,
    /// Whether the file's format implies a decimal point, unless its cells show otherwise.
    pub favours_point: bool,
    /// The index of the first column with each header. `by_letters` ignores case and punctuation.
    by_header: FxHashMap<String, usize>,
    by_letters: FxHashMap<String, usize>,
    columns: Vec<Column>,
}

/// The cells of a column in one string. Cells beyond the last one that was set are empty.
#[derive(Default)]
struct Column {
    text: String,
    /// The end offset of each cell in `text`, with the flag [`IS_NUMBER`].
    ends: Vec<u32>,
}

impl Table {
    pub fn new<'a>(row_word: &'static str, headers: impl IntoIterator<Item = &'a str>) -> Table {
        let mut table = Table {
            row_word,
            favours_point: true,
            ..Table::default()
        };
        for header in headers {
            table.add_column(header);
        }
        table
    }

    fn add_column(&mut self, header: &str) -> usize {
        let (header, index) = (trim(header).nfc().collect::<String>(), self.headers.len());
        self.by_letters.entry(letters(&header)).or_insert(index);
        self.by_header.entry(header.clone()).or_insert(index);
        self.headers.push(header);
        self.columns.push(Column::default());
        index
    }

    /// The column with exactly this header, which is added if need be.
    pub fn ensure_column(&mut self, header: &str) -> usize {
        let known = self.by_header.get(header);
        let known = known.or_else(|| self.by_header.get(&trim(header).nfc().collect::<String>()));
        known.copied().unwrap_or_else(|| self.add_column(header))
    }

    /// Adds an empty row, after checking the table's size against the limits.
    pub fn push_row(&mut self, number: u64, job: &Job) -> Result<()> {
        const CELLS_PER_ELEMENT: u64 = 4;
        const CHECK_INTERVAL: u64 = 64;
        let rows = self.len() as u64 + 1;
        job.limits.check(Limit::Placements, rows)?;
        job.limits.check(
            Limit::Array,
            rows.saturating_mul(self.columns.len() as u64) / CELLS_PER_ELEMENT,
        )?;
        if rows % CHECK_INTERVAL == 1 {
            job.checkpoint()?;
        }
        self.row_numbers.push(number);
        Ok(())
    }

    /// Sets a cell of the last row, unless it has been set.
    pub fn set_text(&mut self, column: usize, cell: &str) -> Result<()> {
        match trim(cell) {
            "" => Ok(()),
            cell if cell.is_ascii() => self.set(column, 0, |text| text.push_str(cell)),
            // Normalise to NFC, since macOS writes accents as combining characters.
            cell => self.set(column, 0, |text| {
                text.extend(cell.nfc().map(normalized_char))
            }),
        }
    }

    /// Sets a cell of the last row to a value that the file stores as a number.
    pub fn set_number(&mut self, column: usize, number: impl Display) -> Result<()> {
        self.set(column, IS_NUMBER, |text| {
            let _ = write!(text, "{number}");
        })
    }

    /// Sets the cell of the last row in the column `header`, which is added if need be.
    pub fn set_attribute(&mut self, header: &str, cell: &str) -> Result<()> {
        let column = self.ensure_column(header);
        self.set_text(column, cell)
    }

    fn set(&mut self, index: usize, flag: u32, write: impl FnOnce(&mut String)) -> Result<()> {
        let (rows, Some(column)) = (self.len(), self.columns.get_mut(index)) else {
            return Ok(());
        };
        if column.ends.len() == rows {
            return Ok(());
        }
        column.ends.resize(rows - 1, column.text.len() as u32);
        write(&mut column.text);
        if column.text.len() >= IS_NUMBER as usize {
            return Err(Error::new(format!(
                "its column `{}` holds over 2 GB of text",
                self.headers[index]
            ))
            .hint("export it again without that column"));
        }
        column.ends.push(column.text.len() as u32 | flag);
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.row_numbers.len()
    }

    pub fn cell(&self, row: usize, column: usize) -> &str {
        let Column { text, ends } = &self.columns[column];
        let offset = |row: usize| (ends[row] & !IS_NUMBER) as usize;
        match row {
            _ if row >= ends.len() => "",
            0 => &text[..offset(0)],
            _ => &text[offset(row - 1)..offset(row)],
        }
    }

    /// Whether the file stores the cell as a number, so that its decimal mark is in no doubt.
    pub fn is_number(&self, row: usize, column: usize) -> bool {
        self.columns[column]
            .ends
            .get(row)
            .is_some_and(|end| end & IS_NUMBER != 0)
    }

    pub fn cells(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        (0..self.len()).map(move |row| self.cell(row, column))
    }

    /// A table of these rows, which may repeat.
    pub fn select(&self, rows: impl IntoIterator<Item = usize>, job: &Job) -> Result<Table> {
        let mut table = Table::new(self.row_word, self.headers.iter().map(String::as_str));
        table.favours_point = self.favours_point;
        let columns: Vec<usize> = (0..self.columns.len()).collect();
        for row in rows {
            table.push_copy(self, row, &columns, job)?;
        }
        Ok(table)
    }

    /// Adds a row of `other`, whose cells go into `columns`.
    pub fn push_copy(
        &mut self,
        other: &Table,
        row: usize,
        columns: &[usize],
        job: &Job,
    ) -> Result<()> {
        self.push_row(other.row_numbers[row], job)?;
        for (from, &to) in columns.iter().enumerate() {
            match other.is_number(row, from) {
                true => self.set_number(to, other.cell(row, from))?,
                false => self.set_text(to, other.cell(row, from))?,
            }
        }
        Ok(())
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
        let mut others = column + 1..self.headers.len();
        others.any(|other| {
            self.headers[other] == self.headers[column] && !self.cells(other).eq(self.cells(column))
        })
    }

    /// Lists the first few of `rows` by their numbers in the file, such as "rows 4, 17, …".
    pub fn describe_rows(&self, rows: &[usize]) -> String {
        const MAX_LISTED: usize = 5;
        let listed = rows.iter().take(MAX_LISTED);
        let numbers: Vec<String> = listed
            .map(|&row| self.row_numbers[row].to_string())
            .collect();
        let plural = if rows.len() == 1 { "" } else { "s" };
        let rest = if rows.len() > MAX_LISTED { ", …" } else { "" };
        format!("{}{plural} {}{rest}", self.row_word, numbers.join(", "))
    }

    /// The error for a `column` that the table, from the file `name`, lacks.
    pub fn no_column_error(&self, name: &str, column: &str) -> Error {
        let names: Vec<String> = self
            .headers
            .iter()
            .map(|header| normalized_name(header))
            .collect();
        let hint = match nearest(column, names.iter().map(String::as_str)) {
            Some(name) if column.len() > 2 => format!("did you mean `{name}`?"),
            _ if names.is_empty() => "it has no attributes at all".into(),
            _ => format!("its columns are: {:.2000}", names.join(", ")),
        };
        Error::new(format!("{name} has no column `{column}`")).hint(hint)
    }
}

fn letters(header: &str) -> String {
    let mut letters = header.to_lowercase();
    letters.retain(char::is_alphanumeric);
    letters
}

/// Strips white space and invisible characters from a cell's ends. Also strips quotes that a space
/// hid from the CSV reader, and the `="…"` by which a spreadsheet keeps digits as text.
pub(in crate::geo) fn trim(cell: &str) -> &str {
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
