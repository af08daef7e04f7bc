//! Tells the rows of data in a CSV file or a sheet from the rows that people add around them.

use super::{Table, normalized_name, trim};
use crate::base::error::{Diagnostic, Error};
use crate::geo::Warnings;
use crate::geo::vector::settings::VectorSettings;

/// The header must be within this many lines of the start.
pub(in crate::geo) const MAX_HEADER_SEARCH_LINES: usize = 200;

/// The error for a table in which no row names coordinates. `subject` is such as "it has", and
/// `likeliest` the row that may have been meant as the header.
pub(in crate::geo) fn no_header_error(
    subject: &str,
    likeliest: &[String],
    settings: &VectorSettings,
) -> Error {
    let names: Vec<String> = likeliest.iter().map(|cell| normalized_name(cell)).collect();
    let wanted = match &settings.coordinates {
        Some((x, y)) => format!("`{x}` and `{y}`"),
        None => "x and y, easting and northing, or longitude and latitude".into(),
    };
    Error::new(format!(
        "{subject} no header with columns such as {wanted}; it starts with: {:.200}",
        names.join(", ")
    ))
    .hint("name the columns of the coordinates with `xColumn` and `yColumn`, or add a header row")
}

/// Whether a row below the header of `table` holds data, and is not blank, a row of units or a row
/// of totals. `place` is the file's name and the row's number.
pub(in crate::geo) fn holds_data<'a>(
    cells: impl Iterator<Item = &'a str> + Clone,
    table: &Table,
    (name, line): (&str, u64),
    warnings: &mut Warnings,
) -> bool {
    let mut filled = cells
        .clone()
        .map(trim)
        .enumerate()
        .filter(|(_, cell)| !cell.is_empty());
    let Some((position, first)) = filled.next() else {
        return false;
    };
    // A second header row, such as a row of units, has no digits.
    if table.len() == 0
        && (position > 0 || filled.next().is_some())
        && !cells.clone().any(|cell| cell.contains(char::is_numeric))
    {
        return false;
    }
    let label = first.trim_end_matches(':');
    if SUMMARY_LABELS
        .iter()
        .any(|known| known.eq_ignore_ascii_case(label))
    {
        let message = format!("row {line} of {name}, \"{label}\", is no tree and is left out");
        warnings.push(Diagnostic::new(message).hint("remove the row"));
        return false;
    }
    true
}

/// The first cell of a row of totals or means, as found at the foot of a spreadsheet.
const SUMMARY_LABELS: [&str; 10] = [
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
