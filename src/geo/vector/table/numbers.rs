//! Number parsing with a decimal point or comma, and thousands separators. A cell such as "1,234"
//! is ambiguous: the other cells of its column decide, or else those of the whole file.

use super::{Table, normalized_name};
use crate::base::error::Diagnostic;

const MISSING: [&str; 16] = [
    "<null>", "", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "nil", "-", "--", "–", "—",
    "?", "\\n",
];
/// The number of rows from which a file's decimal mark is inferred.
const SAMPLE_ROWS: usize = 2000;

pub(crate) fn is_missing(cell: &str) -> bool {
    MISSING.iter().any(|word| word.eq_ignore_ascii_case(cell))
}

/// The unit suffix, such as "cm", shared by a column's numbers; empty if they differ. A number
/// without a suffix has the unit at the end of the header.
fn common_unit<'a>(header: &str, cells: impl Iterator<Item = &'a str>) -> &'a str {
    const UNITS: [&str; 9] = ["mm", "cm", "m", "in", "ft", "kg", "%", "\"", "years"];
    let numbers = cells.filter(|cell| {
        cell.starts_with(|c: char| c.is_ascii_digit() || c == '-') && !is_missing(cell)
    });
    let header = normalized_name(header);
    let named = UNITS
        .into_iter()
        .find(|&unit| header.rsplit('_').next() == Some(unit));
    let own = |cell: &str| UNITS.into_iter().find(|unit| cell.ends_with(unit));
    let mut units = numbers.filter_map(|cell| own(cell).or(named));
    let first = units.next().unwrap_or_default();
    if units.all(|unit| unit == first) {
        first
    } else {
        ""
    }
}

/// A cell parsed in isolation.
#[derive(Clone, Copy, Debug, PartialEq)]
enum ParsedCell {
    NoNumber,
    /// An unambiguous value, and the decimal mark that its spelling implies, if any.
    Certain(f64, Option<char>),
    /// A cell such as "1,234": its value if its one mark is the decimal mark, and that mark. If the
    /// mark separates thousands, the true value is 1000 times as large.
    Ambiguous(f64, char),
}

impl ParsedCell {
    pub fn of(cell: &str) -> ParsedCell {
        ParsedCell::of_plain(cell).unwrap_or_else(|| ParsedCell::of_any(cell))
    }

    /// A quick path for digits with a point that cannot separate thousands, which most cells are.
    fn of_plain(cell: &str) -> Option<ParsedCell> {
        let digits = cell.strip_prefix('-').unwrap_or(cell).as_bytes();
        let mark = match digits.iter().position(|byte| !byte.is_ascii_digit()) {
            None => None,
            Some(at) => {
                let fraction = &digits[at + 1..];
                let is_plain = digits[at] == b'.'
                    && fraction.len() != 3
                    && fraction.iter().all(u8::is_ascii_digit);
                is_plain.then_some(Some('.'))?
            }
        };
        let number = cell
            .parse()
            .ok()
            .filter(|number: &f64| number.is_finite())?;
        Some(ParsedCell::Certain(number, mark))
    }

    fn of_any(cell: &str) -> ParsedCell {
        let text = cell
            .trim_start_matches('\'')
            .trim_end_matches('°')
            .replace('−', "-");
        if !text.starts_with(|c: char| c.is_ascii_digit() || "+-.,".contains(c)) {
            return ParsedCell::NoNumber;
        }
        let parse_with = |decimal| parse(&text, decimal).filter(|number| number.is_finite());
        match (parse_with('.'), parse_with(',')) {
            (Some(a), Some(b)) if a == b => ParsedCell::Certain(a, None),
            (Some(a), Some(_)) if text.contains('.') => ParsedCell::Ambiguous(a, '.'),
            (Some(_), Some(b)) => ParsedCell::Ambiguous(b, ','),
            (Some(a), None) => ParsedCell::Certain(a, Some('.')),
            (None, Some(b)) => ParsedCell::Certain(b, Some(',')),
            (None, None) => ParsedCell::NoNumber,
        }
    }

    pub fn value(self, decimal_mark: Option<char>) -> f64 {
        match self {
            ParsedCell::NoNumber => f64::NAN,
            ParsedCell::Ambiguous(value, mark)
                if decimal_mark.is_some_and(|decimal| decimal != mark) =>
            {
                (value * 1000.0).round()
            }
            ParsedCell::Certain(value, _) | ParsedCell::Ambiguous(value, _) => value,
        }
    }
}

/// Parses `text` with `decimal` as the decimal mark. Any other marks must separate groups of three
/// digits.
fn parse(text: &str, decimal: char) -> Option<f64> {
    let (whole, fraction) = text.split_once(decimal).unwrap_or((text, ""));
    let is_grouping = |c: char| matches!(c, '.' | ',' | '\'' | '’') || c.is_whitespace();
    if !whole.contains(is_grouping) {
        return text.replacen(decimal, ".", 1).parse().ok();
    }
    let mut groups = whole.trim_start_matches(['+', '-']).split(is_grouping);
    let is_leading = |group: &str| (1..=3).contains(&group.len()) && !group.starts_with('0');
    if !is_leading(groups.next()?)
        || !groups.all(|group| group.len() == 3 && group.bytes().all(|byte| byte.is_ascii_digit()))
    {
        return None;
    }
    format!("{}.{fraction}", whole.replace(is_grouping, ""))
        .parse()
        .ok()
}

/// A column read as plain numbers.
pub(crate) struct PlainNumbers {
    /// NaN for every cell that is not a number.
    pub values: Vec<f64>,
    pub warnings: Vec<Diagnostic>,
}

/// The text cells of the first rows, except those of the column `skipped`.
fn sample(table: &Table, skipped: Option<usize>) -> impl Iterator<Item = ParsedCell> {
    (0..table.len().min(SAMPLE_ROWS)).flat_map(move |row| {
        let is_text =
            move |&column: &usize| Some(column) != skipped && !table.is_number(row, column);
        let columns = (0..table.headers.len()).filter(is_text);
        columns.map(move |column| ParsedCell::of(table.cell(row, column)))
    })
}

/// The evidence for a file's decimal mark.
pub(crate) struct NumberFormat {
    given: Option<char>,
    inferred: Option<char>,
    favours_point: bool,
}

impl NumberFormat {
    pub fn of(table: &Table, given: Option<char>) -> NumberFormat {
        NumberFormat {
            given,
            inferred: infer_mark(sample(table, None)),
            favours_point: table.favours_point,
        }
    }

    /// Reads a column of the file `name` as plain numbers.
    pub fn read(&self, name: &str, table: &Table, column: usize) -> PlainNumbers {
        let unit = common_unit(&table.headers[column], table.cells(column));
        let parse = |(row, cell): (usize, &str)| match table.is_number(row, column) {
            true => match cell.parse::<f64>() {
                Ok(number) if number.is_finite() => ParsedCell::Certain(number, None),
                _ => ParsedCell::NoNumber,
            },
            false => ParsedCell::of(cell.strip_suffix(unit).unwrap_or(cell).trim_end()),
        };
        let cells: Vec<ParsedCell> = table.cells(column).enumerate().map(parse).collect();
        let decimal_mark = self.decimal_mark(&cells);
        let mut warnings = Vec::new();
        if table.has_conflicting_duplicate(column) {
            let message = format!(
                "{name} has several columns `{}`, and the first is read",
                table.headers[column]
            );
            warnings.push(Diagnostic::new(message).hint("give each a header of its own"));
        }
        let ambiguous = cells.iter().position(|parsed| self.is_ambiguous(parsed));
        if let (None, Some(row)) = (decimal_mark, ambiguous) {
            let message = format!(
                "\"{}\" in {} of {name} could hold decimals or thousands, and is read as decimals",
                table.cell(row, column),
                table.describe_rows(&[row]),
            );
            let hint = "name the file's decimal mark with `decimal = \",\"` or `decimal = \".\"`";
            warnings.push(Diagnostic::new(message).hint(hint));
        }
        PlainNumbers {
            values: cells
                .iter()
                .map(|parsed| parsed.value(decimal_mark))
                .collect(),
            warnings,
        }
    }

    /// The decimal mark that the scene gives, or that the columns other than `column` show.
    pub fn mark_elsewhere(&self, table: &Table, column: usize) -> Option<char> {
        self.given
            .or_else(|| infer_mark(sample(table, Some(column))))
    }

    /// The decimal mark of a column, if it can be determined.
    fn decimal_mark(&self, column: &[ParsedCell]) -> Option<char> {
        self.given
            .or(infer_mark(column.iter().copied()))
            // In a comma-separated file, "10,12" in another column is more likely a list than a
            // number.
            .or(self
                .inferred
                .filter(|&mark| mark == '.' || !self.favours_point))
    }

    /// Whether a cell deserves a warning when the decimal mark is undetermined.
    fn is_ambiguous(&self, cell: &ParsedCell) -> bool {
        let is_point_plain = self.favours_point && self.inferred != Some(',');
        matches!(cell, ParsedCell::Ambiguous(_, mark) if *mark == ',' || !is_point_plain)
    }
}

/// The decimal mark that the unambiguous cells agree on; `None` if they conflict or show no mark.
fn infer_mark(cells: impl Iterator<Item = ParsedCell>) -> Option<char> {
    let mut marks = cells.filter_map(|cell| match cell {
        ParsedCell::Certain(_, mark) => mark,
        _ => None,
    });
    let first = marks.next()?;
    marks.all(|mark| mark == first).then_some(first)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quick_path_agrees_with_the_general_one() {
        let mut random = crate::base::random::Key(1).stream();
        for _ in 0..20_000 {
            let letter = |_| char::from(b"0012359..,-e"[random.below(12)]);
            let cell: String = (0..7).map(letter).collect();
            let cell = &cell[random.below(7)..];
            assert_eq!(ParsedCell::of(cell), ParsedCell::of_any(cell), "{cell}");
        }
    }
}
