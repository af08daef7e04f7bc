//! Numbers as any country writes them. A cell such as "1,234" can be read two ways; the other
//! cells of its column decide, or else those of the whole file.

use super::table::{Table, plain_name};

const MISSING: [&str; 15] = [
    "", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "nil", "-", "--", "–", "—", "?", "\\n",
];
/// The rows from which a file's notation is judged.
const SAMPLE: usize = 2000;

pub(crate) fn is_missing(cell: &str) -> bool {
    MISSING.iter().any(|word| word.eq_ignore_ascii_case(cell))
}

/// The unit, such as "cm", that follows the numbers of a column, unless they have several. A bare
/// number has the one that ends the header.
pub(super) fn common_unit<'a>(header: &str, cells: impl Iterator<Item = &'a str>) -> &'a str {
    const UNITS: [&str; 9] = ["mm", "cm", "m", "in", "ft", "kg", "%", "\"", "years"];
    let numbers = cells.filter(|cell| {
        cell.starts_with(|c: char| c.is_ascii_digit() || c == '-') && !is_missing(cell)
    });
    let header = plain_name(header);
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

/// What one cell says by itself.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Reading {
    NoNumber,
    /// With the decimal mark that it shows the file to use, if any.
    Certain(f64, Option<char>),
    /// Its value if this mark is the decimal one; otherwise it is a thousand times as much.
    Either(f64, char),
}

impl Reading {
    pub fn of(cell: &str) -> Reading {
        let text = cell
            .trim_start_matches('\'')
            .trim_end_matches('°')
            .replace('−', "-");
        if !text.starts_with(|c: char| c.is_ascii_digit() || "+-.,".contains(c)) {
            return Reading::NoNumber;
        }
        let reading = |decimal| parse(&text, decimal).filter(|number| number.is_finite());
        match (reading('.'), reading(',')) {
            (Some(a), Some(b)) if a == b => Reading::Certain(a, None),
            (Some(a), Some(_)) if text.contains('.') => Reading::Either(a, '.'),
            (Some(_), Some(b)) => Reading::Either(b, ','),
            (Some(a), None) => Reading::Certain(a, Some('.')),
            (None, Some(b)) => Reading::Certain(b, Some(',')),
            (None, None) => Reading::NoNumber,
        }
    }

    pub fn value(self, decimal_mark: Option<char>) -> f64 {
        match self {
            Reading::NoNumber => f64::NAN,
            Reading::Either(value, mark) if decimal_mark.is_some_and(|decimal| decimal != mark) => {
                (value * 1000.0).round()
            }
            Reading::Certain(value, _) | Reading::Either(value, _) => value,
        }
    }
}

/// The number, if `decimal` is its decimal mark and any other marks part proper groups of three.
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

/// What is known of a file's decimal mark.
pub(super) struct Notation {
    given: Option<char>,
    shown: Option<char>,
    favours_point: bool,
}

impl Notation {
    pub fn of(table: &Table, given: Option<char>) -> Notation {
        let row =
            |row| (0..table.headers.len()).map(move |column| Reading::of(table.cell(row, column)));
        Notation {
            given,
            shown: shown_mark((0..table.len().min(SAMPLE)).flat_map(row)),
            favours_point: table.favours_point,
        }
    }

    /// The decimal mark of a column, if anything settles it.
    pub fn decimal_mark(&self, column: &[Reading]) -> Option<char> {
        self.given
            .or(shown_mark(column.iter().copied()))
            // Between commas, "10,12" in another column is more likely a list than a number.
            .or(self
                .shown
                .filter(|&mark| mark == '.' || !self.favours_point))
    }

    /// Whether a cell deserves a warning, when nothing settles the mark.
    pub fn is_doubtful(&self, reading: &Reading) -> bool {
        let is_point_plain = self.favours_point && self.shown != Some(',');
        matches!(reading, Reading::Either(_, mark) if *mark == ',' || !is_point_plain)
    }
}

/// The one decimal mark that these cells show, unless they show both or none.
fn shown_mark(readings: impl Iterator<Item = Reading>) -> Option<char> {
    let mut marks = readings.filter_map(|reading| match reading {
        Reading::Certain(_, mark) => mark,
        _ => None,
    });
    let first = marks.next()?;
    marks.all(|mark| mark == first).then_some(first)
}
