//! Lenient CSV reader: detects the separator, and skips titles above the header and blank rows.

use csv::{Reader, ReaderBuilder, StringRecord};

use super::table::{TextTable, check_size, normalized_name, trim};
use super::{TreeListSettings, coordinates};
use crate::base::error::{Diagnostic, Error, Result};
use crate::base::job::Job;
use crate::geo::Warnings;

const SEPARATORS: [u8; 5] = *b",;\t| ";
/// The header must be within this many lines of the start.
const MAX_HEADER_SEARCH_LINES: usize = 200;

pub(super) fn parse(
    name: &str,
    text: &str,
    settings: &TreeListSettings,
    job: &Job,
    warnings: &mut Warnings,
) -> Result<TextTable> {
    let text = text
        .replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace('\r', "\n");
    let (skipped, separator) =
        find_header(&text, settings).ok_or_else(|| no_header(&text, settings))?;
    let start: usize = text.split_inclusive('\n').take(skipped).map(str::len).sum();
    let body = tidy(&text[start..], separator);
    let mut reader = reader(&body, separator);
    let mut record = StringRecord::new();
    let mut next = |record: &mut StringRecord| reader.read_record(record).unwrap_or(false);
    next(&mut record);
    let mut table = TextTable::new(record.iter());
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
        let Some(last) = (0..record.len()).rfind(|&index| !trim(&record[index]).is_empty()) else {
            continue;
        };
        // Skip a second header row, such as a row of units. It has no digits.
        if table.len() == 0 && !record.as_slice().contains(char::is_numeric) && last > 0 {
            continue;
        }
        if let Some(label) = summary_label(&record) {
            let message = format!("row {line} of {name}, \"{label}\", is no tree and is left out");
            warnings.push(Diagnostic::new(message).hint("remove the row"));
            continue;
        }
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
            return Err(Error::new(format!("a quote in row {line} is not closed"))
                .hint("close it, or double it if it is part of the text"));
        }
        check_size(table.len() + 1, table.headers.len(), job)?;
        table.push(line, record.iter());
    }
    Ok(table)
}

/// The label of a row of totals or means, as found at the foot of a spreadsheet; else `None`.
fn summary_label(record: &StringRecord) -> Option<&str> {
    const LABELS: [&str; 10] = [
        "total",
        "totals",
        "subtotal",
        "grand total",
        "sum",
        "mean",
        "average",
        "summe",
        "gesamt",
        "mittelwert",
    ];
    let first = record.iter().map(trim).find(|cell| !cell.is_empty())?;
    let first = first.trim_end_matches(':');
    let is_label = LABELS.iter().any(|label| label.eq_ignore_ascii_case(first));
    is_label.then_some(first)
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
/// separator.
fn tidy(text: &str, separator: u8) -> String {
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
    tidy
}

fn cells(line: &str, separator: u8) -> Vec<String> {
    let line = tidy(line, separator);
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
fn find_header(text: &str, settings: &TreeListSettings) -> Option<(usize, u8)> {
    let (marks, space) = SEPARATORS.split_at(SEPARATORS.len() - 1);
    type HeaderTest = fn(&TextTable, &TreeListSettings) -> bool;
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
                        TextTable::new(cells(line, separator).iter().map(String::as_str)),
                    )
                });
                let fitting = headers
                    .filter(|(_, table)| table.headers.len() > 1 && are_found(table, settings));
                fitting
                    .max_by_key(|(_, table)| table.headers.len())
                    .map(|(separator, _)| (index, separator))
            })
    })
}

fn no_header(text: &str, settings: &TreeListSettings) -> Error {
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
    let names: Vec<String> = widest
        .iter()
        .map(|header| normalized_name(header))
        .collect();
    let wanted = match &settings.coordinates {
        Some((x, y)) => format!("`{x}` and `{y}`"),
        None => "x and y, easting and northing, or longitude and latitude".into(),
    };
    Error::new(format!(
        "it has no header with columns such as {wanted}; it starts with: {:.200}",
        names.join(", ")
    ))
    .hint("name the columns of the coordinates with `xColumn` and `yColumn`, or add a header row")
}
