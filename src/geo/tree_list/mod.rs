//! Tree lists: tables of trees with their places, from CSV or GeoJSON.

mod coordinates;
mod decoding;
mod delimited;
mod features;
mod numbers;
mod table;
#[cfg(test)]
mod tests;
mod trunk;

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::vector::geojson;
use super::{Crs, Survey, Warnings, in_file};
use crate::base::error::{Diagnostic, Error, Result, nearest};
use crate::base::files::Files;
use crate::base::job::Job;
use crate::base::limits::Limit;
pub(super) use numbers::is_missing;
use numbers::{Notation, Reading};
use table::Table;
pub(super) use table::plain_name;

/// What a scene says about a list's file.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct ListSettings {
    /// The columns of the easting or longitude, and of the northing or latitude.
    pub coordinates: Option<(String, String)>,
    /// The label of a text encoding.
    pub encoding: Option<String>,
    /// A point or a comma.
    pub decimal_mark: Option<char>,
}

pub(crate) struct TreeList {
    name: String,
    table: Table,
    /// "row" or "feature".
    row_word: &'static str,
    notation: Notation,
    /// The places of the trees, by each pair of columns that could give them, the likeliest first.
    pub surveys: Vec<Survey>,
    numeric_columns: RefCell<FxHashMap<String, Rc<NumericColumn>>>,
    /// Doubts that arose when a column was first read.
    warnings: RefCell<Warnings>,
}

struct NumericColumn {
    /// NaN where a cell is empty, and where it holds text.
    values: Vec<f64>,
    median: Option<f64>,
    /// Its index in the table.
    source: usize,
    is_gap_reported: std::cell::Cell<bool>,
}

impl TreeList {
    pub fn read(name: &str, settings: &ListSettings, files: &Files, job: &Job) -> Result<TreeList> {
        let bytes = files.read(name, job)?;
        let crs = Crs::beside(name, files, job)?;
        let mut list =
            TreeList::parse(name, &bytes, settings, job).map_err(|error| in_file(name, error))?;
        for survey in list
            .surveys
            .iter_mut()
            .filter(|survey| survey.crs.is_none() && !survey.holds_degrees())
        {
            survey.crs = crs.clone();
        }
        Ok(list)
    }

    fn parse(name: &str, bytes: &[u8], settings: &ListSettings, job: &Job) -> Result<TreeList> {
        let mut warnings = Warnings::new();
        // The text in its stages of tidying, and the table.
        job.reserve(bytes.len() as u64 * 6)?;
        let text = decoding::decode(name, bytes, settings, &mut warnings)?;
        let (table, survey) = match geojson::is_json(&text) {
            true => {
                features::parse(name, &text, job).map(|(table, survey)| (table, Some(survey)))?
            }
            false if name.to_lowercase().ends_with("json") => {
                return Err(
                    Error::new("it does not start with the { of a GeoJSON object")
                        .hint("export it again as GeoJSON or CSV"),
                );
            }
            false => (
                delimited::parse(name, &text, settings, job, &mut warnings)?,
                None,
            ),
        };
        job.limits.check(Limit::Placements, table.len() as u64)?;
        let mut list = TreeList {
            name: name.to_owned(),
            row_word: if survey.is_some() { "feature" } else { "row" },
            notation: Notation::of(&table, settings.decimal_mark),
            table,
            surveys: Vec::new(),
            numeric_columns: RefCell::default(),
            warnings: RefCell::new(warnings),
        };
        list.surveys = match survey {
            Some(survey) if settings.coordinates.is_none() => vec![survey],
            _ => {
                list.warnings
                    .borrow_mut()
                    .extend(coordinates::doubt(&list, settings));
                coordinates::surveys(&list, settings)?
            }
        };
        list.surveys
            .retain(|survey| survey.points.iter().any(|point| point.is_finite()));
        if list.surveys.is_empty() {
            return Err(match list.len() {
                0 => Error::new("it lists no trees").hint("export it again with its rows"),
                _ => Error::new(format!("no {} has a point with coordinates", list.row_word))
                    .hint("give each tree two plain numbers, and name their columns with `xColumn` and `yColumn`; polygons and lines go in `area`"),
            });
        }
        Ok(list)
    }

    /// How many trees it has.
    pub fn len(&self) -> usize {
        self.table.len()
    }

    pub fn headers(&self) -> &[String] {
        &self.table.headers
    }

    /// The doubts that have arisen since the last call.
    pub fn take_warnings(&self) -> Warnings {
        self.warnings.take()
    }

    /// A cell's text, which is empty for "NA" and its like.
    pub fn text(&self, row: usize, column: &str) -> Result<&str> {
        let index = self
            .table
            .column(column)
            .ok_or_else(|| self.no_column(column))?;
        let text = self.table.cell(row, index);
        Ok(if numbers::is_missing(text) { "" } else { text })
    }

    /// Whether it has a column, or one from which that follows.
    pub fn has_column(&self, column: &str) -> Result<bool> {
        let is_known = self.numeric_columns.borrow().contains_key(column);
        Ok(is_known
            || self.table.column(column).is_some()
            || trunk::conversion(column, self.headers())?.is_some())
    }

    /// A cell's number, if it is not empty.
    pub fn optional_number(&self, row: usize, column: &str) -> Result<Option<f64>> {
        let numeric = self.numeric_column(column)?;
        let (value, text) = (numeric.values[row], self.table.cell(row, numeric.source));
        if value.is_nan() && !numbers::is_missing(text) {
            let message = format!(
                "{} of {} has \"{text:.40}\" as its {column}, which is no number",
                self.cite(&[row]),
                self.name
            );
            return Err(Error::new(message).hint(
                "write a plain number or leave the cell empty; text is read with here.text",
            ));
        }
        Ok(Some(value).filter(|value| !value.is_nan()))
    }

    /// A cell's number. An empty cell gets the median of its column, with a warning.
    pub fn number(&self, row: usize, column: &str) -> Result<f64> {
        if let Some(number) = self.optional_number(row, column)? {
            return Ok(number);
        }
        let numeric = self.numeric_column(column)?;
        let hint = format!(
            "fill them in, or give a value of your own, as in here.number(\"{column}\", 20)"
        );
        let Some(median) = numeric.median else {
            return Err(
                Error::new(format!("the column {column} of {} is empty", self.name)).hint(hint),
            );
        };
        if !numeric.is_gap_reported.replace(true) {
            let gaps: Vec<usize> = (0..self.len())
                .filter(|&row| numeric.values[row].is_nan())
                .collect();
            let message = format!(
                "{} has no {column} for {} of its trees ({}); they get the median, {median}",
                self.name,
                gaps.len(),
                self.cite(&gaps)
            );
            self.warnings
                .borrow_mut()
                .push(Diagnostic::new(message).hint(hint));
        }
        Ok(median)
    }

    /// The first few of these rows as a user finds them in the file, such as "rows 4, 17, …".
    pub fn cite(&self, rows: &[usize]) -> String {
        const MOST: usize = 5;
        let numbers: Vec<String> = rows
            .iter()
            .take(MOST)
            .map(|&row| self.table.numbers[row].to_string())
            .collect();
        let plural = if rows.len() == 1 { "" } else { "s" };
        let rest = if rows.len() > MOST { ", …" } else { "" };
        format!("{}{plural} {}{rest}", self.row_word, numbers.join(", "))
    }

    fn numeric_column(&self, column: &str) -> Result<Rc<NumericColumn>> {
        if let Some(known) = self.numeric_columns.borrow().get(column) {
            return Ok(known.clone());
        }
        let (source, factor) = match self.table.column(column) {
            Some(index) => (index, 1.0),
            None => {
                trunk::conversion(column, self.headers())?.ok_or_else(|| self.no_column(column))?
            }
        };
        let values: Vec<f64> = self
            .numbers(source)
            .into_iter()
            .map(|value| value * factor)
            .collect();
        let mut present: Vec<f64> = values
            .iter()
            .copied()
            .filter(|value| !value.is_nan())
            .collect();
        present.sort_unstable_by(f64::total_cmp);
        let numeric = Rc::new(NumericColumn {
            median: present.get(present.len() / 2).copied(),
            values,
            source,
            is_gap_reported: false.into(),
        });
        self.numeric_columns
            .borrow_mut()
            .insert(column.to_owned(), numeric.clone());
        Ok(numeric)
    }

    /// A column's numbers, with NaN for every cell that holds none.
    fn numbers(&self, column: usize) -> Vec<f64> {
        if self.table.has_rival(column) {
            let (name, header) = (&self.name, &self.headers()[column]);
            let message = format!("{name} has several columns `{header}`, and the first is read");
            let warning = Diagnostic::new(message).hint("give each a header of its own");
            self.warnings.borrow_mut().push(warning);
        }
        let cells = (0..self.len()).map(|row| self.table.cell(row, column));
        let unit = numbers::common_unit(&self.headers()[column], cells.clone());
        let bare = cells.map(|cell| cell.strip_suffix(unit).unwrap_or(cell).trim_end());
        let readings: Vec<Reading> = bare.map(Reading::of).collect();
        let mark = self.notation.decimal_mark(&readings);
        let doubtful = readings
            .iter()
            .position(|reading| self.notation.is_doubtful(reading));
        if let (None, Some(row)) = (mark, doubtful) {
            let message = format!(
                "\"{}\" in {} of {} could hold decimals or thousands, and is read as decimals",
                self.table.cell(row, column),
                self.cite(&[row]),
                self.name
            );
            let hint = "name the file's decimal mark with `decimal = \",\"` or `decimal = \".\"`";
            self.warnings
                .borrow_mut()
                .push(Diagnostic::new(message).hint(hint));
        }
        readings.iter().map(|reading| reading.value(mark)).collect()
    }

    fn no_column(&self, column: &str) -> Error {
        let names: Vec<String> = self
            .headers()
            .iter()
            .map(|header| plain_name(header))
            .collect();
        let hint = match nearest(column, names.iter().map(String::as_str)) {
            Some(name) if column.len() > 2 => format!("did you mean `{name}`?"),
            _ => format!("its columns are: {}", names.join(", ")),
        };
        Error::new(format!("{} has no column `{column}`", self.name)).hint(hint)
    }
}
