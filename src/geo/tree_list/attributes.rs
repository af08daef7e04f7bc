//! The attributes of a list's features, as formulas and modules read them.
//!
//! Beside its own columns, a list gives derived ones: `dbh_cm`, `height_m` and `crown_m` (in any
//! unit), `taxon` and `standing`.

use std::borrow::Cow;
use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;

use glam::DVec2;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;

use super::country::is_in_united_states;
use super::roles::{Header, Size, unit_name, unit_named};
use super::sizes::{self, ColumnReading, Remark, UnitEvidence, UnitSystem};
use super::status::{Absence, is_dead};
use crate::base::error::{Diagnostic, Error, Result};
use crate::geo::Warnings;
use crate::geo::vector::layer::FeatureLayer;
use crate::geo::vector::point_set::quantile;
use crate::geo::vector::settings::VectorSettings;
use crate::geo::vector::table::numbers::{NumberFormat, is_missing};
use crate::geo::vector::table::{Table, normalized_name};

pub(crate) struct Attributes {
    /// The file's name.
    pub name: String,
    pub(in crate::geo) table: Table,
    pub(in crate::geo) number_format: NumberFormat,
    /// Whether each row has coordinates. Rows without are often scrambled, and decide nothing.
    is_placed: Vec<bool>,
    column_units: &'static [(&'static str, f64)],
    evidence: UnitEvidence,
    /// By the name that was asked for; `None` if there is no such column.
    numeric_columns: RefCell<FxHashMap<String, Option<Rc<NumericColumn>>>>,
    name_columns: OnceCell<NameColumns>,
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

struct NameColumns {
    /// The best first.
    names: Vec<usize>,
    genus: Option<usize>,
}

/// What a derived column is taken from, as `inspect` shows it.
#[derive(Serialize)]
pub(crate) struct ColumnUse {
    pub name: &'static str,
    pub columns: Vec<String>,
    /// How they are read, such as "a girth in centimetres".
    pub reading: String,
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
            evidence: UnitEvidence::default(),
            numeric_columns: RefCell::default(),
            name_columns: OnceCell::new(),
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
        self.evidence = UnitEvidence { given, customary };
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
                .filter(|&row| self.cell(row, numeric.source).is_empty())
                .collect();
            let message = format!(
                "{} has no {column} for {} of its trees ({}); they get the median, {}",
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
        if let Some(known) = self.numeric_columns.borrow().get(column) {
            return Ok(known.clone());
        }
        let numeric = match (self.table.column(column), derived_size(column)) {
            (Some(source), _) => Some(self.convert(source, self.read(source), None)),
            (None, Some((size, unit))) => self
                .size_source(size, column)?
                .map(|(source, reading)| self.convert(source, reading, Some(unit))),
            (None, None) => (column == "standing").then(|| self.standing_column()),
        };
        let numeric = numeric.map(Rc::new);
        self.numeric_columns
            .borrow_mut()
            .insert(column.to_owned(), numeric.clone());
        Ok(numeric)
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
        )
    }

    /// Converts a size to the unit `wanted`, or with `None` reads the column under its own name.
    fn convert(&self, source: usize, reading: ColumnReading, wanted: Option<f64>) -> NumericColumn {
        let (factor, unit_remark) = match (reading.measure, wanted) {
            (Some(measure), Some(wanted)) => reading.conversion(measure, wanted, self.evidence),
            (Some(measure), None) => reading.own_conversion(measure, self.evidence),
            (None, _) => (1.0, None),
        };
        let median = Some(quantile(reading.values.iter().copied(), 0.5) * factor)
            .filter(|median| !median.is_nan());
        // In a column of sizes, even the only cell may be a word such as "multi".
        let is_text = !reading.bad.is_empty() && median.is_none() && reading.measure.is_none();
        let mut remarks = reading.remarks(&self.table, source, self.evidence);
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

    /// The column that gives `size`, for which the scene has asked as `wanted`.
    fn size_source(&self, size: Size, wanted: &str) -> Result<Option<(usize, ColumnReading)>> {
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
        Ok(candidates
            .into_iter()
            .next()
            .map(|(_, column, reading)| (column, reading)))
    }

    fn name_columns(&self) -> &NameColumns {
        self.name_columns.get_or_init(|| {
            let headers: Vec<Header> = self
                .headers()
                .iter()
                .map(|header| Header::new(header))
                .collect();
            let rank = |column: usize| {
                Some((
                    headers[column].is_class(),
                    headers[column].name_rank()?,
                    column,
                ))
            };
            let mut ranked: Vec<_> = (0..headers.len()).filter_map(rank).collect();
            ranked.sort_unstable();
            let has_letters = |&column: &usize| {
                self.table
                    .cells(column)
                    .any(|cell| cell.contains(char::is_alphabetic))
            };
            // A French register's "genre" may be a category, with one value for all its rows.
            let variety =
                |&column: &usize| self.table.cells(column).collect::<FxHashSet<_>>().len();
            NameColumns {
                names: ranked
                    .into_iter()
                    .map(|entry| entry.2)
                    .filter(has_letters)
                    .collect(),
                genus: (0..headers.len())
                    .rev()
                    .filter(|&column| headers[column].is_latin_genus())
                    .filter(has_letters)
                    .max_by_key(variety),
            }
        })
    }

    /// A row's best name, with its genus if that has a column of its own.
    fn taxon(&self, row: usize) -> Cow<'_, str> {
        let NameColumns { names, genus } = self.name_columns();
        let genus = genus.map_or("", |column| self.cell(row, column));
        let name = names
            .iter()
            .map(|&column| self.cell(row, column))
            .find(|name| !name.is_empty());
        // Some registers write "Latin :: common".
        let name = name
            .unwrap_or_default()
            .split("::")
            .map(str::trim)
            .find(|part| !part.is_empty());
        match name {
            None => genus.into(),
            Some(name) if name.to_lowercase().starts_with(&genus.to_lowercase()) => name.into(),
            Some(name) => format!("{genus} {name}").into(),
        }
    }

    /// The columns that may say that a row is no standing tree.
    fn status_columns(&self) -> Vec<usize> {
        let NameColumns { names, genus } = self.name_columns();
        let statuses = (0..self.headers().len()).filter(|&column| {
            Header::new(&self.headers()[column]).is_status() || self.lists_stumps(column)
        });
        names.iter().chain(genus).copied().chain(statuses).collect()
    }

    /// Whether a column has few values, of which one is just "stump". That makes it a status under
    /// any header.
    fn lists_stumps(&self, column: usize) -> bool {
        const MAX_VALUES: usize = 12;
        let mut values = FxHashSet::default();
        let are_few = self.table.cells(column).all(|cell| {
            values.insert(cell);
            values.len() <= MAX_VALUES
        });
        let is_stump =
            |cell: &&str| !cell.contains(' ') && Absence::of(cell) == Some(Absence::Stump);
        let NameColumns { names, genus } = self.name_columns();
        are_few && !names.contains(&column) && *genus != Some(column) && values.iter().any(is_stump)
    }

    /// Those of `rows` that stand, but are called dead.
    pub fn dead_rows(&self, rows: impl Iterator<Item = usize>) -> Vec<usize> {
        let (columns, mut known) = (self.status_columns(), FxHashMap::default());
        let is_called_dead = |&row: &usize| {
            let mut cells = columns.iter().map(|&column| self.table.cell(row, column));
            self.is_standing(row)
                && cells.any(|cell| *known.entry(cell).or_insert_with(|| is_dead(cell)))
        };
        rows.filter(is_called_dead).collect()
    }

    fn absences(&self) -> &[Option<Absence>] {
        self.absences.get_or_init(|| {
            let (columns, mut known) = (self.status_columns(), FxHashMap::default());
            let mut absence = |row| {
                let mut cells = columns.iter().map(|&column| self.table.cell(row, column));
                cells.find_map(|cell| *known.entry(cell).or_insert_with(|| Absence::of(cell)))
            };
            let mut absences: Vec<Option<Absence>> = (0..self.len()).map(&mut absence).collect();
            // A list with no standing tree is a plan, whose trees are there to be shown.
            if absences.iter().all(Option::is_some) {
                for absence in &mut absences {
                    absence.take_if(|it| *it == Absence::Planned);
                }
            }
            absences
        })
    }

    /// Whether the row is a tree, and not a vacant site, a stump, or a felled or planned tree.
    pub fn is_standing(&self, row: usize) -> bool {
        self.absences()[row].is_none()
    }

    /// Counts those of `rows` that are no standing tree, as "3 vacant (rows 2, 5, 9); 1 felled (row 4)".
    pub fn describe_absences(&self, rows: impl Iterator<Item = usize>) -> Option<(usize, String)> {
        let absent: Vec<usize> = rows.filter(|&row| !self.is_standing(row)).collect();
        let describe = |absence: Absence| {
            let rows: Vec<usize> = absent
                .iter()
                .copied()
                .filter(|&row| self.absences()[row] == Some(absence))
                .collect();
            (!rows.is_empty()).then(|| {
                format!(
                    "{} {} ({})",
                    rows.len(),
                    absence.word(),
                    self.describe_rows(&rows)
                )
            })
        };
        let counts: Vec<String> = Absence::ALL.into_iter().filter_map(describe).collect();
        (!absent.is_empty()).then(|| (absent.len(), counts.join("; ")))
    }

    fn standing_column(&self) -> NumericColumn {
        NumericColumn {
            values: (0..self.len())
                .map(|row| f64::from(self.is_standing(row)))
                .collect(),
            median: Some(1.0),
            is_text: false,
            source: 0,
            is_gap_reported: false.into(),
        }
    }

    /// The derived columns that this list gives.
    pub fn uses(&self) -> Vec<ColumnUse> {
        let names = |columns: &[usize]| {
            columns
                .iter()
                .map(|&column| normalized_name(&self.headers()[column]))
                .collect()
        };
        let NameColumns {
            names: name_columns,
            genus,
        } = self.name_columns();
        let taxon: Vec<usize> = self.table.column("taxon").map_or_else(
            || genus.iter().chain(name_columns.first()).copied().collect(),
            |own| vec![own],
        );
        let mut uses = Vec::from_iter((!taxon.is_empty()).then(|| ColumnUse {
            name: "taxon",
            columns: names(&taxon),
            reading: String::new(),
        }));
        for size in [Size::Trunk, Size::Height, Size::Crown] {
            let name = size.derived_name();
            let source = match self.table.column(name) {
                Some(own) => Ok(Some((own, self.read(own)))),
                None => self.size_source(size, name),
            };
            let (columns, reading) = match source {
                Ok(Some((column, reading))) => (names(&[column]), self.describe_unit(&reading)),
                Ok(None) => continue,
                Err(error) => (Vec::new(), error.diagnostics()[0].message().to_owned()),
            };
            uses.push(ColumnUse {
                name,
                columns,
                reading,
            });
        }
        if let Some((_, counts)) = self.describe_absences(0..self.len()) {
            let mut columns = self.status_columns();
            columns.retain(|&column| {
                self.table
                    .cells(column)
                    .collect::<FxHashSet<_>>()
                    .into_iter()
                    .any(|cell| Absence::of(cell).is_some())
            });
            uses.push(ColumnUse {
                name: "standing",
                columns: names(&columns),
                reading: format!("0 for {counts}"),
            });
        }
        uses
    }

    fn describe_unit(&self, reading: &ColumnReading) -> String {
        reading.measure.map_or_else(String::new, |measure| {
            let (unit, reason) = reading.unit(measure, self.evidence);
            let kind = match measure.ratio {
                1.0 => "",
                0.5 => "a radius ",
                _ => "a girth ",
            };
            format!(
                "{kind}in {}{}",
                unit_name(unit),
                reason.map_or(String::new(), |reason| format!(", {reason}"))
            )
        })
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
