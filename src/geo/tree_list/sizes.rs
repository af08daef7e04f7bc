//! Reads a column as numbers, and settles the unit of one that holds a size.

use super::roles::{Header, INCH, Measure, Size, unit_name};
use super::size_cells::{CellKind, Notation, SizeCell};
use crate::base::error::Diagnostic;
use crate::geo::Warnings;
use crate::geo::crs::FOOT;
use crate::geo::vector::point_set::quantile;
use crate::geo::vector::table::Table;
use crate::geo::vector::table::numbers::{NumberFormat, is_missing};

/// The units of those sizes whose headers name none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum UnitSystem {
    /// Trunks in centimetres, other sizes in metres.
    Metric,
    /// Trunks in inches, other sizes in feet.
    Inches,
}

/// What is known of a list's units, beyond its headers and cells.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct UnitEvidence {
    /// By the scene's `units`.
    pub given: Option<UnitSystem>,
    /// By the country of the site, if that is known.
    pub customary: Option<UnitSystem>,
}

/// A column's cells as numbers.
pub(super) struct ColumnReading {
    /// In the column's own unit. NaN where a cell is empty or holds no number.
    pub values: Vec<f64>,
    /// Its `unit` is the one that the header, the format or the cells state.
    pub measure: Option<Measure>,
    is_unit_in_header: bool,
    /// The unit guessed for the bare numbers, where other cells name another.
    bare_unit: Option<f64>,
    classes: Vec<usize>,
    stems: Vec<usize>,
    /// The rows whose cells are neither empty nor a number that makes sense.
    pub bad: Vec<usize>,
    pub warnings: Warnings,
}

/// One thing to tell about a column, with what to do about it.
pub(super) struct Remark {
    pub text: String,
    pub hint: Option<String>,
}

impl Size {
    /// The unit that library trees take, in metres.
    pub fn usual_unit(self) -> f64 {
        if self == Size::Trunk { 0.01 } else { 1.0 }
    }

    /// The name under which any list gives this size, in its usual unit.
    pub fn derived_name(self) -> &'static str {
        match self {
            Size::Trunk => "dbh_cm",
            Size::Height => "height_m",
            Size::Crown => "crown_m",
        }
    }

    /// In metres. No living tree is larger.
    fn record(self) -> f64 {
        match self {
            Size::Trunk => 12.0,
            Size::Height => 120.0,
            Size::Crown => 70.0,
        }
    }

    fn unit_in(self, system: UnitSystem) -> f64 {
        match (system, self) {
            (UnitSystem::Metric, _) => self.usual_unit(),
            (UnitSystem::Inches, Size::Trunk) => INCH,
            (UnitSystem::Inches, _) => FOOT,
        }
    }
}

impl ColumnReading {
    /// `format_unit` is the unit that the file's format prescribes for the column.
    pub fn of(
        name: &str,
        table: &Table,
        column: usize,
        format: &NumberFormat,
        format_unit: Option<f64>,
        evidence: UnitEvidence,
    ) -> ColumnReading {
        let plain = format.read(name, table, column);
        let measure = Header::new(&table.headers[column]).measure();
        let mut reading = ColumnReading {
            values: plain.values,
            measure: measure.map(|measure| Measure {
                unit: measure.unit.or(format_unit),
                ..measure
            }),
            is_unit_in_header: measure.is_some_and(|measure| measure.unit.is_some()),
            bare_unit: None,
            classes: Vec::new(),
            stems: Vec::new(),
            bad: Vec::new(),
            warnings: plain.warnings,
        };
        let notation = match measure {
            Some(Measure {
                size: Size::Trunk, ..
            }) => trunk_notation(table, column, format),
            _ => Notation::Plain,
        };
        reading.read_odd_cells(table, column, notation, evidence);
        reading.drop_placeholders();
        reading
    }

    /// Reads the cells that are no plain numbers, and converts those that name another unit.
    fn read_odd_cells(
        &mut self,
        table: &Table,
        column: usize,
        notation: Notation,
        evidence: UnitEvidence,
    ) {
        let mut units = Vec::new();
        for (row, cell) in table.cells(column).enumerate() {
            let is_plain = self.values[row].is_finite();
            let is_bare = table.is_number(row, column)
                || cell
                    .bytes()
                    .all(|byte| byte.is_ascii_digit() || byte == b'.');
            if is_missing(cell) || (is_plain && (is_bare || self.measure.is_none())) {
                continue;
            }
            let Some(parsed) = SizeCell::parse(cell, notation) else {
                self.bad.extend((!is_plain).then_some(row));
                continue;
            };
            // A plain reading of "110 120" or "12,14" would be 110120 or 12.14.
            let is_thousands = is_plain && self.values[row] < 10_000.0 && cell.contains(' ');
            if !is_plain || (parsed.kind == CellKind::Stems && !is_thousands) {
                self.values[row] = parsed.value;
                self.classes
                    .extend((parsed.kind == CellKind::Class).then_some(row));
                self.stems
                    .extend((parsed.kind == CellKind::Stems).then_some(row));
            }
            units.extend(parsed.unit.map(|unit| (row, unit)));
        }
        let stated = self.measure.and_then(|measure| measure.unit);
        let Some(own) = stated.or_else(|| self.unit_of_cells(&units, evidence)) else {
            return;
        };
        for (row, unit) in units.into_iter().filter(|entry| entry.1 != own) {
            self.values[row] *= unit / own;
        }
        self.measure = self.measure.map(|measure| Measure {
            unit: Some(own),
            ..measure
        });
    }

    /// The column's unit, if any of its cells name one: theirs if most do, and else the one that
    /// the scene or the country gives to bare numbers.
    fn unit_of_cells(&mut self, units: &[(usize, f64)], evidence: UnitEvidence) -> Option<f64> {
        let numbers = self.values.iter().filter(|value| value.is_finite()).count();
        let commonest = quantile(units.iter().map(|entry| entry.1), 0.5);
        let has_bare = units.len() < numbers;
        let unit = match self.measure {
            _ if units.is_empty() => return None,
            Some(measure)
                if 2 * units.len() < numbers || (has_bare && evidence.given.is_some()) =>
            {
                let system = evidence.given.or(evidence.customary);
                measure.size.unit_in(system.unwrap_or(UnitSystem::Metric))
            }
            _ => commonest,
        };
        let is_mixed = units.iter().any(|entry| entry.1 != unit);
        self.bare_unit = (has_bare && is_mixed && evidence.given.is_none()).then_some(unit);
        Some(unit)
    }

    /// Registers write −1, −99 or 9999 for a size that was not measured.
    fn drop_placeholders(&mut self) {
        let Some(measure) = self.measure else {
            return;
        };
        let is_nines = |value: f64| [99.0, 999.0, 9999.0, 99_999.0].contains(&value);
        // A column of heights may be the ground's, below the sea.
        let may_be_negative = measure.size == Size::Height && self.median_of_all() < 0.0;
        let median = self.median();
        for (row, value) in self.values.iter_mut().enumerate() {
            let is_placeholder = match *value < 0.0 {
                true => !may_be_negative || *value == -1.0 || is_nines(-*value),
                false => is_nines(*value) && *value > 99.0 && *value > 20.0 * median,
            };
            if is_placeholder {
                *value = f64::NAN;
                self.bad.push(row);
            }
        }
        self.bad.sort_unstable();
    }

    fn median_of_all(&self) -> f64 {
        quantile(self.values.iter().copied(), 0.5)
    }

    /// The median of the sizes above 0, as diameters or heights in the column's unit.
    fn median(&self) -> f64 {
        let ratio = self.measure.map_or(1.0, |measure| measure.ratio);
        quantile(
            self.values.iter().copied().filter(|&value| value > 0.0),
            0.5,
        ) / ratio
    }

    /// The unit of a size in metres: the stated one, or else the likeliest. Also returns the reason
    /// for one that is guessed.
    pub fn unit(&self, measure: Measure, evidence: UnitEvidence) -> (f64, Option<&'static str>) {
        let (size, median) = (measure.size, self.median());
        let by_magnitude = match size {
            Size::Trunk if median < 1.5 => Some(1.0),
            Size::Trunk if median > 150.0 => Some(0.001),
            Size::Height | Size::Crown if median > 250.0 && evidence.given.is_none() => Some(0.01),
            _ => None,
        };
        let system = evidence.given.or(evidence.customary);
        match (measure.unit, by_magnitude, system) {
            (Some(unit), ..) => (unit, None),
            (_, _, Some(system)) if evidence.given == Some(UnitSystem::Inches) => {
                (size.unit_in(system), None)
            }
            (_, Some(unit), _)
                if system != Some(UnitSystem::Inches) || !(0.9..=150.0).contains(&median) =>
            {
                (unit, Some("by the size of its values"))
            }
            (_, _, Some(UnitSystem::Metric)) => (size.usual_unit(), None),
            (_, _, Some(UnitSystem::Inches)) => (
                size.unit_in(UnitSystem::Inches),
                Some("as the site is in the United States"),
            ),
            (_, _, None) => (
                size.usual_unit(),
                Some("since the site's country is not known"),
            ),
        }
    }

    /// The factor that gives the size in `wanted` metres, and a remark if the unit is a guess.
    pub fn conversion(
        &self,
        measure: Measure,
        wanted: f64,
        evidence: UnitEvidence,
    ) -> (f64, Option<Remark>) {
        let (unit, reason) = self.unit(measure, evidence);
        let is_doubtful =
            |_: &&str| unit != measure.size.usual_unit() || self.could_be_imperial(measure);
        let remark = reason.filter(is_doubtful).map(|reason| Remark {
            text: format!(
                "names no unit, and is read in {}, {reason}",
                unit_name(unit)
            ),
            hint: Some(UNITS_HINT.into()),
        });
        (unit / measure.ratio / wanted, remark)
    }

    /// The factor for a column that is read under its own name, which is 1 unless the scene gives
    /// `units`; and a remark if the values do not seem to be in the unit that library trees take.
    pub fn own_conversion(
        &self,
        measure: Measure,
        evidence: UnitEvidence,
    ) -> (f64, Option<Remark>) {
        let (usual, (unit, reason)) = (measure.size.usual_unit(), self.unit(measure, evidence));
        let text = match (evidence.given, reason) {
            _ if self.is_unit_in_header => return (1.0, None),
            (Some(UnitSystem::Inches), _) => return (unit / usual, None),
            (Some(UnitSystem::Metric), _) => return (1.0, None),
            (_, None) if unit != usual => {
                format!("is in {}, but is read as it stands", unit_name(unit))
            }
            (_, Some(reason)) if unit != usual => format!(
                "seems to be in {}, {reason}, but is read as it stands",
                unit_name(unit)
            ),
            (_, Some(_)) if self.could_be_imperial(measure) => {
                format!(
                    "names no unit, and is read as it stands, though it could be in {}",
                    unit_name(measure.size.unit_in(UnitSystem::Inches))
                )
            }
            _ => return (1.0, None),
        };
        let hint = format!(
            "read `{}`, which converts it; or {UNITS_HINT}",
            measure.size.derived_name()
        );
        (
            1.0,
            Some(Remark {
                text,
                hint: Some(hint),
            }),
        )
    }

    /// Whether the values are as likely to be inches or feet as centimetres or metres.
    fn could_be_imperial(&self, measure: Measure) -> bool {
        match measure.size {
            Size::Trunk => self.median() <= 50.0,
            Size::Height => self.median() > 35.0,
            Size::Crown => self.median() > 20.0,
        }
    }

    /// The remarks on cells that were no plain numbers, and on sizes that no tree has.
    pub fn remarks(&self, table: &Table, column: usize, evidence: UnitEvidence) -> Vec<Remark> {
        let remark = |rows: &[usize], what: &str, outcome: &str| {
            let example = table.cell(*rows.first()?, column);
            let text = format!(
                "has {what}, such as \"{example:.40}\" ({}); {outcome}",
                table.describe_rows(rows)
            );
            Some(Remark { text, hint: None })
        };
        let giants: Vec<usize> = self.measure.map_or_else(Vec::new, |measure| {
            let limit = measure.size.record() * measure.ratio / self.unit(measure, evidence).0;
            (0..self.values.len())
                .filter(|&row| self.values[row] > limit)
                .collect()
        });
        let remarks = [
            self.bare_unit.map(|unit| Remark {
                text: format!(
                    "mixes units, and its bare numbers are read in {}",
                    unit_name(unit)
                ),
                hint: Some(UNITS_HINT.into()),
            }),
            remark(&self.classes, "classes", "each gives its middle"),
            remark(
                &self.stems,
                "lists of stems",
                "each gives the one stem of the same basal area",
            ),
            remark(
                &giants,
                "sizes that no tree has",
                "check their unit, which may be a smaller one",
            ),
        ];
        remarks.into_iter().flatten().collect()
    }
}

const UNITS_HINT: &str =
    "settle it with `units = \"inches\"` (and feet) or `units = \"metric\"` on the Arrange";

/// Decides whether "12,14" in a column of trunks is a decimal or two stems.
fn trunk_notation(table: &Table, column: usize, format: &NumberFormat) -> Notation {
    let filled = table.cells(column).filter(|cell| !is_missing(cell));
    let mut fractions = filled
        .clone()
        .filter_map(|cell| Some(cell.split_once(',')?.1));
    let digits = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count();
    let is_rare = 2 * fractions.clone().count() <= filled.count();
    let is_list = match format.mark_elsewhere(table, column) {
        Some(',') => false,
        // "1,250" is a girth in millimetres, and "0,45" a diameter in metres.
        _ if fractions
            .clone()
            .all(|fraction| digits(fraction) == 3 && fraction.len() == 3) =>
        {
            false
        }
        _ if table.cells(column).any(|cell| cell.starts_with("0,")) => false,
        Some(_) => is_rare,
        None => {
            is_rare && fractions.all(|fraction| digits(fraction) != 1 || fraction.contains(','))
        }
    };
    if is_list {
        Notation::CommaSeparatedStems
    } else {
        Notation::Stems
    }
}

/// One warning with all the `remarks` on the column `header` of the file `name`.
pub(super) fn warning(name: &str, header: &str, remarks: Vec<Remark>) -> Option<Diagnostic> {
    let texts: Vec<&str> = remarks.iter().map(|remark| remark.text.as_str()).collect();
    let hints: Vec<&str> = remarks
        .iter()
        .filter_map(|remark| remark.hint.as_deref())
        .collect();
    let warning = Diagnostic::new(format!(
        "the column `{header}` of {name} {}",
        texts.join(". It ")
    ));
    match (texts.len(), hints.len()) {
        (0, _) => None,
        (_, 0) => Some(warning),
        _ => Some(warning.hint(hints.join("; "))),
    }
}
