//! Tree lists (inventories): tables of trees with coordinates and attributes, from CSV or GeoJSON.

mod coordinates;
mod dbh;
mod decoding;
mod delimited;
mod features;
mod numbers;
mod table;
#[cfg(test)]
mod tests;

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::vector::geojson;
use super::{Crs, PointSet, Warnings, in_file};
use crate::base::error::{Diagnostic, Error, Result, nearest};
use crate::base::files::Files;
use crate::base::job::Job;
use crate::base::limits::Limit;
pub(super) use numbers::is_missing;
use numbers::{NumberFormat, ParsedCell};
use table::TextTable;
pub(super) use table::normalized_name;

/// The scene's settings for reading a tree list.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct TreeListSettings {
    /// The columns of the easting or longitude, and of the northing or latitude.
    pub coordinates: Option<(String, String)>,
    /// The label of a text encoding.
    pub encoding: Option<String>,
    /// A point or a comma.
    pub decimal_mark: Option<char>,
}

pub(crate) struct TreeList {
    name: String,
    table: TextTable,
    /// What messages call a row: "row" or "feature".
    row_word: &'static str,
    number_format: NumberFormat,
    /// The trees' positions: one point set per candidate for the coordinate columns, most likely
    /// first.
    pub point_sets: Vec<PointSet>,
    numeric_columns: RefCell<FxHashMap<String, Rc<NumericColumn>>>,
    /// Warnings not yet taken. Columns are parsed lazily, so reading a cell can add one.
    warnings: RefCell<Warnings>,
}

struct NumericColumn {
    /// NaN where a cell is empty, and where it holds text.
    values: Vec<f64>,
    median: Option<f64>,
    /// The index of the table column that the values come from.
    source: usize,
    /// Whether the warning about empty cells has been given.
    is_gap_reported: std::cell::Cell<bool>,
}

impl TreeList {
    pub fn read(
        name: &str,
        settings: &TreeListSettings,
        files: &Files,
        job: &Job,
    ) -> Result<TreeList> {
        let bytes = files.read(name, job)?;
        let crs = Crs::from_sidecar(name, files, job)?;
        let mut list =
            TreeList::parse(name, &bytes, settings, job).map_err(|error| in_file(name, error))?;
        for point_set in list
            .point_sets
            .iter_mut()
            .filter(|point_set| point_set.crs.is_none() && !point_set.holds_degrees())
        {
            point_set.crs = crs.clone();
        }
        Ok(list)
    }

    fn parse(name: &str, bytes: &[u8], settings: &TreeListSettings, job: &Job) -> Result<TreeList> {
        let mut warnings = Warnings::new();
        // Reserve memory for the intermediate copies of the text, and for the table.
        job.reserve(bytes.len() as u64 * 6)?;
        let text = decoding::decode(name, bytes, settings, &mut warnings)?;
        let (table, point_set) = match geojson::is_json(&text) {
            true => features::parse(name, &text, job)
                .map(|(table, point_set)| (table, Some(point_set)))?,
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
            row_word: if point_set.is_some() {
                "feature"
            } else {
                "row"
            },
            number_format: NumberFormat::of(&table, settings.decimal_mark),
            table,
            point_sets: Vec::new(),
            numeric_columns: RefCell::default(),
            warnings: RefCell::new(warnings),
        };
        list.point_sets = match point_set {
            Some(point_set) if settings.coordinates.is_none() => vec![point_set],
            _ => {
                list.warnings
                    .borrow_mut()
                    .extend(coordinates::ambiguity_warning(&list, settings));
                coordinates::point_sets(&list, settings)?
            }
        };
        list.point_sets
            .retain(|point_set| point_set.points.iter().any(|point| point.is_finite()));
        if list.point_sets.is_empty() {
            return Err(match list.len() {
                0 => Error::new("it lists no trees").hint("export it again with its rows"),
                _ => Error::new(format!("no {} has a point with coordinates", list.row_word))
                    .hint("give each tree two plain numbers, and name their columns with `xColumn` and `yColumn`; polygons and lines go in `area`"),
            });
        }
        Ok(list)
    }

    /// The number of trees.
    pub fn len(&self) -> usize {
        self.table.len()
    }

    pub fn headers(&self) -> &[String] {
        &self.table.headers
    }

    /// The warnings raised since the last call.
    pub fn take_warnings(&self) -> Warnings {
        self.warnings.take()
    }

    /// A cell's text. A missing-value marker such as "NA" gives an empty string.
    pub fn text(&self, row: usize, column: &str) -> Result<&str> {
        let index = self
            .table
            .column(column)
            .ok_or_else(|| self.no_column_error(column))?;
        let text = self.table.cell(row, index);
        Ok(if numbers::is_missing(text) { "" } else { text })
    }

    /// Whether the column exists or can be derived, as `dbh_cm` can from a girth.
    pub fn has_column(&self, column: &str) -> Result<bool> {
        let is_known = self.numeric_columns.borrow().contains_key(column);
        Ok(is_known
            || self.table.column(column).is_some()
            || dbh::conversion(column, self.headers())?.is_some())
    }

    /// A cell's number; `None` if the cell is empty.
    pub fn optional_number(&self, row: usize, column: &str) -> Result<Option<f64>> {
        let numeric = self.numeric_column(column)?;
        let (value, text) = (numeric.values[row], self.table.cell(row, numeric.source));
        if value.is_nan() && !numbers::is_missing(text) {
            let message = format!(
                "{} of {} has \"{text:.40}\" as its {column}, which is no number",
                self.describe_rows(&[row]),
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
                self.describe_rows(&gaps)
            );
            self.warnings
                .borrow_mut()
                .push(Diagnostic::new(message).hint(hint));
        }
        Ok(median)
    }

    /// Lists the first few of `rows` by their numbers in the file, such as "rows 4, 17, …".
    pub fn describe_rows(&self, rows: &[usize]) -> String {
        const MAX_LISTED: usize = 5;
        let numbers: Vec<String> = rows
            .iter()
            .take(MAX_LISTED)
            .map(|&row| self.table.row_numbers[row].to_string())
            .collect();
        let plural = if rows.len() == 1 { "" } else { "s" };
        let rest = if rows.len() > MAX_LISTED { ", …" } else { "" };
        format!("{}{plural} {}{rest}", self.row_word, numbers.join(", "))
    }

    fn numeric_column(&self, column: &str) -> Result<Rc<NumericColumn>> {
        if let Some(known) = self.numeric_columns.borrow().get(column) {
            return Ok(known.clone());
        }
        let (source, factor) = match self.table.column(column) {
            Some(index) => (index, 1.0),
            None => dbh::conversion(column, self.headers())?
                .ok_or_else(|| self.no_column_error(column))?,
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

    /// Parses a column as numbers, with NaN for every cell that is not a number.
    fn numbers(&self, column: usize) -> Vec<f64> {
        if self.table.has_conflicting_duplicate(column) {
            let (name, header) = (&self.name, &self.headers()[column]);
            let message = format!("{name} has several columns `{header}`, and the first is read");
            let warning = Diagnostic::new(message).hint("give each a header of its own");
            self.warnings.borrow_mut().push(warning);
        }
        let cells = (0..self.len()).map(|row| self.table.cell(row, column));
        let unit = numbers::common_unit(&self.headers()[column], cells.clone());
        let bare = cells.map(|cell| cell.strip_suffix(unit).unwrap_or(cell).trim_end());
        let parsed_cells: Vec<ParsedCell> = bare.map(ParsedCell::of).collect();
        let mark = self.number_format.decimal_mark(&parsed_cells);
        let ambiguous = parsed_cells
            .iter()
            .position(|parsed| self.number_format.is_ambiguous(parsed));
        if let (None, Some(row)) = (mark, ambiguous) {
            let message = format!(
                "\"{}\" in {} of {} could hold decimals or thousands, and is read as decimals",
                self.table.cell(row, column),
                self.describe_rows(&[row]),
                self.name
            );
            let hint = "name the file's decimal mark with `decimal = \",\"` or `decimal = \".\"`";
            self.warnings
                .borrow_mut()
                .push(Diagnostic::new(message).hint(hint));
        }
        parsed_cells
            .iter()
            .map(|parsed| parsed.value(mark))
            .collect()
    }

    fn no_column_error(&self, column: &str) -> Error {
        let names: Vec<String> = self
            .headers()
            .iter()
            .map(|header| normalized_name(header))
            .collect();
        let hint = match nearest(column, names.iter().map(String::as_str)) {
            Some(name) if column.len() > 2 => format!("did you mean `{name}`?"),
            _ => format!("its columns are: {}", names.join(", ")),
        };
        Error::new(format!("{} has no column `{column}`", self.name)).hint(hint)
    }
}
