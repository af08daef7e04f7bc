//! Lenient CSV reader: detects the separator, and skips titles above the header and blank rows.

use csv::{Reader, ReaderBuilder, StringRecord};

use super::Source;
use crate::base::error::{Error, Result};
use crate::base::text::with_line_feeds;
use crate::geo::Warnings;
use crate::geo::vector::settings::VectorSettings;
use crate::geo::vector::table::rows::{MAX_HEADER_SEARCH_LINES, holds_data, no_header_error};
use crate::geo::vector::table::{Table, coordinates, trim};

const SEPARATORS: [u8; 5] = *b",;\t| ";

pub(super) fn parse(source: &Source<'_>, text: &str, warnings: &mut Warnings) -> Result<Table> {
    let settings = source.settings;
    let text = with_line_feeds(text);
    let (skipped, separator) =
        find_header(&text, settings).ok_or_else(|| no_header(&text, settings))?;
    let start: usize = text.split_inclusive('\n').take(skipped).map(str::len).sum();
    let (body, ends_in_quote) = tidy(&text[start..], separator);
    let mut reader = reader(&body, separator);
    let mut record = StringRecord::new();
    let mut next = |record: &mut StringRecord| reader.read_record(record).unwrap_or(false);
    next(&mut record);
    let mut table = Table::new("row", record.iter());
    table.favours_point = separator == b',';
    // The reader's own line numbers leave out the blank lines before a record.
    let (mut line, mut counted) = (skipped as u64 + 1, 0);
    while next(&mut record) {
        let rest = body[record
            .position()
            .map_or(0, |position| position.byte() as usize)..]
            .trim_start_matches('\n');
        let offset = body.len() - rest.len();
        line += body[counted..offset].matches('\n').count() as u64;
        counted = offset;
        if !holds_data(record.iter(), &table, (source.name, line), warnings) {
            continue;
        }
        let last = (0..record.len()).rfind(|&index| !trim(&record[index]).is_empty());
        let last = last.unwrap_or_default();
        if last >= table.headers.len() {
            let message = format!(
                "row {line} has {} cells, but the header has {}",
                last + 1,
                table.headers.len()
            );
            return Err(Error::new(message).hint(
                "put quotes around each cell that holds the separator, such as a decimal comma",
            ));
        }
        if record
            .iter()
            .any(|cell| swallows_rows(cell, separator, table.headers.len()))
        {
            return Err(unclosed_quote(line));
        }
        table.push_row(line, source.job)?;
        for (column, cell) in record.iter().enumerate() {
            table.set_text(column, cell)?;
        }
    }
    if ends_in_quote && body[counted..].trim_end().contains('\n') {
        return Err(unclosed_quote(line));
    }
    Ok(table)
}

fn unclosed_quote(line: u64) -> Error {
    Error::new(format!("a quote in row {line} is not closed"))
        .hint("close it, or double it if it is part of the text")
}

/// Whether a quoted cell spans lines that look like whole rows, which suggests an unclosed quote.
fn swallows_rows(cell: &str, separator: u8, columns: usize) -> bool {
    let mut later_lines = cell.lines().skip(1);
    separator != b' '
        && later_lines.any(|line| {
            line.matches(char::from(separator)).count() + 1 == columns
                && line.matches(|c: char| c.is_ascii_digit()).count() * 3 > line.len()
        })
}

fn reader(text: &str, separator: u8) -> Reader<&[u8]> {
    ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes())
}

/// Removes spaces at the start of each cell. They would hide an opening quote, or repeat a space
/// separator. Also returns whether the text ends within a quote.
fn tidy(text: &str, separator: u8) -> (String, bool) {
    let mut tidy = String::with_capacity(text.len());
    let (mut is_quoted, mut is_at_start, mut has_closed) = (false, true, false);
    for character in text.trim_start_matches('\u{feff}').chars() {
        if is_at_start && character == ' ' {
            continue;
        }
        let is_quote = character == '"' && (is_quoted || is_at_start || has_closed);
        is_quoted ^= is_quote;
        has_closed = is_quote && !is_quoted;
        is_at_start = !is_quoted && (character == '\n' || character == char::from(separator));
        tidy.push(character);
    }
    (tidy, is_quoted)
}

fn cells(line: &str, separator: u8) -> Vec<String> {
    const MAX_HEADER_BYTES: usize = 1 << 20;
    if line.is_empty() || line.len() > MAX_HEADER_BYTES {
        return Vec::new();
    }
    let (line, _) = tidy(line, separator);
    // A reader is costly to build, and only a separator within quotes needs one.
    if !line.contains('"') || !line.contains(char::from(separator)) {
        let cells = line.split(char::from(separator));
        return cells.map(|cell| trim(cell).to_owned()).collect();
    }
    let record = reader(&line, separator)
        .into_records()
        .flatten()
        .next()
        .unwrap_or_default();
    record.iter().map(|cell| trim(cell).to_owned()).collect()
}

/// The index of the first line that names coordinate columns, and its separator. Single point
/// columns and space separators are tried last, since a title could start with a word such as
/// "Location", or name the axes between spaces.
fn find_header(text: &str, settings: &VectorSettings) -> Option<(usize, u8)> {
    let (marks, space) = SEPARATORS.split_at(SEPARATORS.len() - 1);
    type HeaderTest = fn(&Table, &VectorSettings) -> bool;
    let attempts: [(&[u8], HeaderTest); 3] = [
        (marks, coordinates::are_paired),
        (marks, coordinates::are_named),
        (space, coordinates::are_named),
    ];
    attempts.into_iter().find_map(|(separators, are_found)| {
        text.lines()
            .take(MAX_HEADER_SEARCH_LINES)
            .enumerate()
            .find_map(|(index, line)| {
                let headers = separators.iter().map(|&separator| {
                    (
                        separator,
                        Table::new("row", cells(line, separator).iter().map(String::as_str)),
                    )
                });
                let fitting = headers.filter(|(_, table)| {
                    (table.headers.len() > 1 || table.column("wkt").is_some())
                        && are_found(table, settings)
                });
                // In a row of data, a list within one cell may have a word such as "shape".
                let is_whole_line = |table: &Table| {
                    coordinates::are_paired(table, settings)
                        || marks
                            .iter()
                            .all(|&other| cells(line, other).len() <= 2 * table.headers.len())
                };
                fitting
                    .filter(|(_, table)| is_whole_line(table))
                    .max_by_key(|(_, table)| table.headers.len())
                    .map(|(separator, _)| (index, separator))
            })
    })
}

fn no_header(text: &str, settings: &VectorSettings) -> Error {
    let lines = text.lines().take(5);
    let rows = lines.flat_map(|line| {
        SEPARATORS[..4]
            .iter()
            .map(move |&separator| cells(line, separator))
    });
    let widest = rows
        .reduce(|widest, row| {
            if row.len() > widest.len() {
                row
            } else {
                widest
            }
        })
        .unwrap_or_default();
    no_header_error("it has", &widest, settings)
}
