//! The attributes of a list's features, as formulas and modules read them.
//!
//! Beside its own columns, a list gives derived ones: `dbh_cm`, `height_m` and `crown_m` (in any
//! unit), `taxon` and `standing`.

mod names;
mod standing;
mod uses;

use std::borrow::Cow;
use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;

use glam::DVec2;
use rustc_hash::FxHashMap;

use super::country::is_in_united_states;
use super::roles::{Header, Size, unit_named};
use super::sizes::{self, ColumnReading, Remark, UnitEvidence, UnitSystem};
use super::status::Absence;
use crate::base::error::{Diagnostic, Error, Result};
use crate::geo::Warnings;
use crate::geo::vector::layer::FeatureLayer;
use crate::geo::vector::point_set::quantile;
use crate::geo::vector::settings::VectorSettings;
use crate::geo::vector::table::numbers::{NumberFormat, is_missing};
use crate::geo::vector::table::{Table, normalized_name};
use names::NameColumns;
pub(crate) use uses::ColumnUse;

pub(crate) struct Attributes {
    /// The file's name.
    pub name: String,
    pub(in crate::geo) table: Table,
    pub(in crate::geo) number_format: NumberFormat,
    /// Whether each row has coordinates. Rows without are often scrambled, and decide nothing.
    is_placed: Vec<bool>,
    column_units: &'static [(&'static str, f64)],
    evidence: Cell<UnitEvidence>,
    /// Whether the site is known to lie south of the equator.
    pub is_southern: bool,
    /// For no given units, metric ones and inches: each column by the name that was asked for, or
    /// `None` if there is no such column.
    numeric_columns: [RefCell<FxHashMap<String, Option<Rc<NumericColumn>>>>; 3],
    name_columns: OnceCell<NameColumns>,
    status_columns: OnceCell<Vec<usize>>,
    absences: OnceCell<Vec<Option<Absence>>>,
    /// Warnings not yet taken. Columns are parsed lazily, so reading a cell can add one.
    warnings: RefCell<Warnings>,
}

struct NumericColumn {
    /// NaN where a cell is empty, and where it holds no number.
    values: Vec<f64>,
    median: Option<f64>,
    /// Whether it holds text, and no number at all.
    is_text: bool,
    /// The index of the table column that the values come from.
    source: usize,
    /// Whether the warning about empty cells has been given.
    is_gap_reported: Cell<bool>,
}

impl Attributes {
    pub(super) fn new(
        layer: FeatureLayer,
        is_placed: Vec<bool>,
        settings: &VectorSettings,
    ) -> Attributes {
        Attributes {
            name: layer.name,
            number_format: NumberFormat::of(&layer.table, settings.decimal_mark),
            table: layer.table,
            is_placed,
            column_units: layer.column_units,
            evidence: Cell::default(),
            is_southern: false,
            numeric_columns: Default::default(),
            name_columns: OnceCell::new(),
            status_columns: OnceCell::new(),
            absences: OnceCell::new(),
            warnings: RefCell::default(),
        }
    }

    /// Gives what settles the unit of a size that names none: the scene's word, and the site's place.
    pub fn set_units(&mut self, given: Option<UnitSystem>, lon_lat: Option<DVec2>) {
        let customary = lon_lat.map(|lon_lat| match is_in_united_states(lon_lat) {
            true => UnitSystem::Inches,
            false => UnitSystem::Metric,
        });
        self.evidence.set(UnitEvidence { given, customary });
        self.is_southern = lon_lat.is_some_and(|lon_lat| lon_lat.y < 0.0);
    }

    pub fn len(&self) -> usize {
        self.table.len()
    }

    pub fn headers(&self) -> &[String] {
        &self.table.headers
    }

    pub fn describe_rows(&self, rows: &[usize]) -> String {
        self.table.describe_rows(rows)
    }

    /// The warnings raised since the last call.
    pub fn take_warnings(&self) -> Warnings {
        self.warnings.take()
    }

    /// A cell's text. A missing-value marker such as "NA" gives an empty string.
    pub fn text(&self, row: usize, column: &str) -> Result<Cow<'_, str>> {
        let NameColumns { names, genus } = self.name_columns();
        match self.table.column(column) {
            // OpenStreetMap has a tag of this name, which few trees carry.
            Some(index) if column == "taxon" && self.cell(row, index).is_empty() => {
                Ok(self.taxon(row))
            }
            Some(index) => Ok(self.cell(row, index).into()),
            None if matches!(column, "taxon" | "species")
                && (genus.is_some() || !names.is_empty()) =>
            {
                Ok(self.taxon(row))
            }
            None => Err(self.table.no_column_error(&self.name, column)),
        }
    }

    fn cell(&self, row: usize, column: usize) -> &str {
        Some(self.table.cell(row, column))
            .filter(|text| !is_missing(text))
            .unwrap_or_default()
    }

    /// Whether the column exists or can be derived, as `dbh_cm` can from a girth.
    pub fn has_column(&self, column: &str) -> Result<bool> {
        Ok(self.table.column(column).is_some() || self.find_numeric_column(column)?.is_some())
    }

    /// A cell's number; `None` if the cell is empty or holds none.
    pub fn optional_number(&self, row: usize, column: &str) -> Result<Option<f64>> {
        let numeric = self.numeric_column(column)?;
        if numeric.is_text && !self.cell(row, numeric.source).is_empty() {
            let message = format!(
                "{} of {} has \"{:.40}\" as its {column}, which is no number",
                self.describe_rows(&[row]),
                self.name,
                self.cell(row, numeric.source)
            );
            return Err(Error::new(message).hint(
                "write a plain number or leave the cell empty; text is read with here.text",
            ));
        }
        Ok(Some(numeric.values[row]).filter(|value| !value.is_nan()))
    }

    /// A tree's size; `None` if the list or the row has none, or has 0. `units` overrides the list's.
    pub fn size(&self, row: usize, column: &str, units: Option<UnitSystem>) -> Result<Option<f64>> {
        let own = self.evidence.get();
        self.evidence.set(UnitEvidence {
            given: units.or(own.given),
            ..own
        });
        let numeric = self.find_numeric_column(column);
        self.evidence.set(own);
        Ok(numeric?
            .map(|numeric| numeric.values[row])
            .filter(|&size| size > 0.0))
    }

    /// The sizes of all rows in any one unit, for comparing them; NaN where there is none. Asking
    /// for them raises no warning.
    pub fn relative_sizes(&self) -> Option<Vec<f64>> {
        let mut sources = [Size::Trunk, Size::Height]
            .into_iter()
            .filter_map(|size| self.size_sources(size, "").ok());
        sources.find_map(|sources| Some(sources.into_iter().next()?.1.values))
    }

    /// A cell's number. A cell without one gets the median of its column, with a warning.
    pub fn number(&self, row: usize, column: &str) -> Result<f64> {
        if let Some(number) = self.optional_number(row, column)? {
            return Ok(number);
        }
        let numeric = self.numeric_column(column)?;
        let hint = || {
            format!(
                "fill them in, or give a value of your own, as in here.number(\"{column}\", 20)"
            )
        };
        let Some(median) = numeric.median else {
            return Err(
                Error::new(format!("the column {column} of {} is empty", self.name)).hint(hint()),
            );
        };
        if !numeric.is_gap_reported.replace(true) {
            let gaps: Vec<usize> = (0..self.len())
                .filter(|&row| {
                    numeric.values[row].is_nan() && self.cell(row, numeric.source).is_empty()
                })
                .collect();
            let message = format!(
                "{} has no {column} for {} of its rows ({}); they get the median, {}",
                self.name,
                gaps.len(),
                self.describe_rows(&gaps),
                (median * 1e6).round() / 1e6
            );
            self.warnings
                .borrow_mut()
                .extend((!gaps.is_empty()).then(|| Diagnostic::new(message).hint(hint())));
        }
        Ok(median)
    }

    fn numeric_column(&self, column: &str) -> Result<Rc<NumericColumn>> {
        self.find_numeric_column(column)?
            .ok_or_else(|| self.table.no_column_error(&self.name, column))
    }

    fn find_numeric_column(&self, column: &str) -> Result<Option<Rc<NumericColumn>>> {
        let known = &self.numeric_columns[self
            .evidence
            .get()
            .given
            .map_or(0, |units| units as usize + 1)];
        if let Some(known) = known.borrow().get(column) {
            return Ok(known.clone());
        }
        let numeric = match (self.table.column(column), derived_size(column)) {
            (Some(source), _) => Some(self.convert(source, self.read(source), None)),
            (None, Some((size, unit))) => self.derive(self.size_sources(size, column)?, unit),
            (None, None) => (column == "standing").then(|| self.standing_column()),
        };
        let numeric = numeric.map(Rc::new);
        known
            .borrow_mut()
            .insert(column.to_owned(), numeric.clone());
        Ok(numeric)
    }

    /// A size in the unit `wanted`: from the best of `sources`, and where that has a gap, from the next.
    fn derive(&self, sources: Vec<(usize, ColumnReading)>, wanted: f64) -> Option<NumericColumn> {
        let mut sources = sources.into_iter();
        let (source, reading) = sources.next()?;
        let mut numeric = self.convert(source, reading, Some(wanted));
        for (source, reading) in sources {
            let mut pairs = numeric.values.iter().zip(&reading.values);
            if pairs.any(|(own, other)| own.is_nan() && !other.is_nan()) {
                let others = self.convert(source, reading, Some(wanted)).values;
                let pairs = numeric.values.iter_mut().zip(others);
                pairs
                    .filter(|pair| pair.0.is_nan())
                    .for_each(|(own, other)| *own = other);
                numeric.median = self.median(&numeric.values);
            }
        }
        Some(numeric)
    }

    /// That of the standing trees, if any has a value: a vacant site often has a size of 0.
    fn median(&self, values: &[f64]) -> Option<f64> {
        let rows = values.iter().enumerate();
        let standing = rows
            .filter(|&(row, _)| self.is_standing(row))
            .map(|(_, &value)| value);
        Some(quantile(standing, 0.5))
            .filter(|median| !median.is_nan())
            .or_else(|| Some(quantile(values.iter().copied(), 0.5)))
            .filter(|median| !median.is_nan())
    }

    fn read(&self, column: usize) -> ColumnReading {
        let prescribed = self
            .column_units
            .iter()
            .find(|entry| entry.0 == self.table.headers[column]);
        ColumnReading::of(
            &self.name,
            &self.table,
            column,
            &self.number_format,
            prescribed.map(|entry| entry.1),
            self.evidence.get(),
        )
    }

    /// Converts a size to the unit `wanted`, or with `None` reads the column under its own name.
    fn convert(&self, source: usize, reading: ColumnReading, wanted: Option<f64>) -> NumericColumn {
        let (factor, unit_remark) = match (reading.measure, wanted) {
            (Some(measure), Some(wanted)) => {
                reading.conversion(measure, wanted, self.evidence.get())
            }
            (Some(measure), None) => reading.own_conversion(measure, self.evidence.get()),
            (None, _) => (1.0, None),
        };
        let median = self.median(&reading.values).map(|median| median * factor);
        // In a column of sizes, even the only cell may be a word such as "multi".
        let is_text = !reading.bad.is_empty() && median.is_none() && reading.measure.is_none();
        let mut remarks = reading.remarks(&self.table, source, self.evidence.get());
        remarks.extend(reading.bad.first().filter(|_| !is_text).map(|&first| Remark {
            text: format!(
                "has no usable number in {} of its cells, such as \"{:.40}\" ({}); they get the fallback, or else the median",
                reading.bad.len(),
                self.table.cell(first, source),
                self.describe_rows(&reading.bad)
            ),
            hint: None,
        }));
        remarks.extend(unit_remark);
        let mut warnings = self.warnings.borrow_mut();
        warnings.extend(reading.warnings);
        warnings.extend(sizes::warning(
            &self.name,
            &self.table.headers[source],
            remarks,
        ));
        NumericColumn {
            values: reading
                .values
                .into_iter()
                .map(|value| value * factor)
                .collect(),
            median,
            is_text,
            source,
            is_gap_reported: false.into(),
        }
    }

    /// The columns that give `size`, the best first. The scene has asked for it as `wanted`.
    fn size_sources(&self, size: Size, wanted: &str) -> Result<Vec<(usize, ColumnReading)>> {
        let mut candidates = Vec::new();
        for (column, header) in self
            .headers()
            .iter()
            .map(|header| Header::new(header))
            .enumerate()
        {
            let Some(measure) = header.measure().filter(|measure| measure.size == size) else {
                continue;
            };
            let reading = self.read(column);
            if reading
                .values
                .iter()
                .zip(&self.is_placed)
                .any(|(value, &is_placed)| is_placed && value.is_finite())
            {
                let rank = (
                    header.is_class(),
                    measure.ratio != 1.0,
                    measure.unit.is_none(),
                );
                candidates.push((rank, column, reading));
            }
        }
        candidates.sort_by_key(|candidate| candidate.0);
        if let [(rank, first, _), (next_rank, second, _), ..] = &candidates[..]
            && rank == next_rank
        {
            let [first, second] =
                [first, second].map(|&column| normalized_name(&self.headers()[column]));
            return Err(Error::new(format!(
                "there is no column `{wanted}`, and both `{first}` and `{second}` could give it"
            ))
            .hint(
                "use the column itself in a formula, and convert it: a girth is 3.14 diameters",
            ));
        }
        // Only a girth or a class may stand in. Another plain column could measure something else.
        candidates.dedup_by_key(|(rank, ..)| (rank.0, rank.1));
        Ok(candidates
            .into_iter()
            .map(|(_, column, reading)| (column, reading))
            .collect())
    }
}

/// The size and the unit, in metres, that a name such as `dbh_cm` asks for.
fn derived_size(column: &str) -> Option<(Size, f64)> {
    let name = normalized_name(column);
    let (size, unit) = name.split_once('_')?;
    let size = match size {
        "dbh" => Size::Trunk,
        "height" => Size::Height,
        "crown" => Size::Crown,
        _ => return None,
    };
    Some((size, unit_named(unit)?))
}
