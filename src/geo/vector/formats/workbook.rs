//! Reader for `.xlsx` and `.ods` workbooks. Each sheet with coordinate columns is a layer.

use calamine::{Data, Ods, Reader, SheetType, Xlsx};

use super::Source;
use super::xml::{self, XmlEvent};
use crate::base::contain::damaged;
use crate::base::error::{Error, Result};
use crate::base::files::InputFile;
use crate::base::job::Job;
use crate::geo::Warnings;
use crate::geo::vector::layer::FeatureLayer;
use crate::geo::vector::settings::LayerSummary;
use crate::geo::vector::table::rows::{MAX_HEADER_SEARCH_LINES, holds_data, no_header_error};
use crate::geo::vector::table::{Table, coordinates};

/// The members by which an archive is known to be an `.xlsx` or an `.ods` file.
pub(super) const MARKERS: [&str; 2] = ["xl/workbook.xml", "content.xml"];
/// A sheet has no more columns in either format.
const MAX_COLUMNS: usize = 16_384;

enum Workbook {
    Xlsx(Box<Xlsx<Box<dyn InputFile>>>),
    Ods(Box<Ods<Box<dyn InputFile>>>),
}

#[derive(Default)]
struct Row {
    /// Counted from 1.
    number: u64,
    /// Each cell's text, and whether it is stored as a number.
    cells: Vec<(String, bool)>,
}

pub(super) fn read(
    source: &Source<'_>,
    marker: &str,
    warnings: &mut Warnings,
) -> Result<FeatureLayer> {
    let input = source.files.open(source.name)?;
    let mut workbook = match marker == MARKERS[0] {
        true => Workbook::Xlsx(Box::new(Xlsx::new(input).map_err(damaged)?)),
        false => Workbook::Ods(Box::new(Ods::new(input).map_err(damaged)?)),
    };
    let (mut layers, mut headers) = (Vec::new(), Vec::new());
    for sheet in workbook.sheets() {
        let header = workbook.find_header(&sheet, source)?;
        let has_wkt = header
            .as_ref()
            .is_some_and(|(_, table)| coordinates::geometry_columns(table).next().is_some());
        layers.push(LayerSummary::new(&sheet, (header.is_some(), has_wkt)));
        headers.push(header);
    }
    if headers.iter().all(Option::is_none) {
        let first = layers.first().map(|sheet| sheet.name.as_str());
        return Err(workbook.no_header("it has", first, source));
    }
    source.settings.choose(&mut layers)?;
    let mut whole = FeatureLayer::default();
    for (sheet, header) in layers
        .iter()
        .zip(headers)
        .filter(|(sheet, _)| sheet.is_read)
    {
        let Some((header_number, mut table)) = header else {
            let subject = format!("its sheet \"{}\" has", sheet.name);
            return Err(workbook.no_header(&subject, Some(&sheet.name), source));
        };
        workbook.for_each_row(&sheet.name, |row| {
            if row.number > header_number
                && holds_data(row.texts(), &table, (source.name, row.number), warnings)
            {
                row.append_to(&mut table, source)?;
            }
            Ok(true)
        })?;
        whole = whole.append(FeatureLayer::new("workbook", table), source.job)?;
    }
    Ok(FeatureLayer { layers, ..whole })
}

/// Checks the `content` of an `.ods` file against the memory limit. `calamine` holds the used range
/// of every sheet at once, with its repeated rows and cells spelt out.
pub(super) fn reserve_ods_cells(content: &str, job: &Job) -> Result<()> {
    const CELL_BYTES: u64 = 128;
    const MAX_ROWS: u64 = 1 << 20;
    const VALUES: [&str; 3] = ["office:value-type", "office:value", "table:formula"];
    let [mut row, mut column, mut height, mut width, mut cells] = [0_u64; 5];
    xml::walk(content, job, |event| {
        let XmlEvent::Start(element) = event else {
            return Ok(());
        };
        let repeats = |name| {
            let count = element.attribute(name).and_then(|it| it.parse().ok());
            count.unwrap_or(1_u64)
        };
        match element.name() {
            "table" => {
                cells = cells.saturating_add(height * width);
                (row, height, width) = (0, 0, 0);
            }
            "table-row" => {
                row = row.saturating_add(repeats("table:number-rows-repeated"));
                column = 0;
            }
            "table-cell" | "covered-table-cell" => {
                column = column.saturating_add(repeats("table:number-columns-repeated"));
                if VALUES.iter().any(|name| element.attribute(name).is_some()) {
                    height = row.min(MAX_ROWS);
                    width = width.max(column).min(MAX_COLUMNS as u64);
                }
            }
            _ => {}
        }
        Ok(())
    })?;
    let cells = cells.saturating_add(height * width);
    job.reserve(cells.saturating_mul(CELL_BYTES))
}

impl Workbook {
    fn sheets(&self) -> Vec<String> {
        let sheets = match self {
            Workbook::Xlsx(workbook) => workbook.sheets_metadata(),
            Workbook::Ods(workbook) => workbook.sheets_metadata(),
        };
        let tables = sheets
            .iter()
            .filter(|sheet| sheet.typ == SheetType::WorkSheet);
        tables.map(|sheet| sheet.name.clone()).collect()
    }

    /// The number of the first row that names coordinate columns, and an empty table with its
    /// headers. A pair of columns wins, since a title could be a word such as "Location".
    fn find_header(&mut self, sheet: &str, source: &Source<'_>) -> Result<Option<(u64, Table)>> {
        let mut found = None;
        self.for_each_row(sheet, |row| {
            source.job.checkpoint()?;
            let table = Table::new("row", row.texts());
            let is_paired = coordinates::are_paired(&table, source.settings);
            if is_paired
                || (found.is_none()
                    && row.cells.len() > 1
                    && coordinates::are_named(&table, source.settings))
            {
                found = Some((row.number, table));
            }
            Ok(!is_paired && row.number < MAX_HEADER_SEARCH_LINES as u64)
        })?;
        Ok(found)
    }

    /// The error for want of a header, which quotes the widest of the first rows of `sheet`.
    fn no_header(&mut self, subject: &str, sheet: Option<&str>, source: &Source<'_>) -> Error {
        let mut widest = Vec::new();
        let visit = |row: &Row| {
            if row.cells.len() > widest.len() {
                widest = row.texts().map(str::to_owned).collect();
            }
            Ok(row.number < 5)
        };
        let failure = sheet.and_then(|sheet| self.for_each_row(sheet, visit).err());
        failure.unwrap_or_else(|| no_header_error(subject, &widest, source.settings))
    }

    /// Calls `visit` with each row that has cells, for as long as it returns true.
    fn for_each_row(
        &mut self,
        sheet: &str,
        mut visit: impl FnMut(&Row) -> Result<bool>,
    ) -> Result<()> {
        let mut row = Row::default();
        let mut add = |(index, column): (u32, u32), value: &Data| {
            let number = u64::from(index) + 1;
            if number != row.number {
                if !row.cells.is_empty() && !visit(&row)? {
                    row.cells.clear();
                    return Ok(false);
                }
                row = Row {
                    number,
                    cells: Vec::new(),
                };
            }
            row.set(column as usize, value);
            Ok::<_, Error>(true)
        };
        match self {
            Workbook::Xlsx(workbook) => {
                let mut cells = workbook.worksheet_cells_reader(sheet).map_err(damaged)?;
                while let Some(cell) = cells.next_cell().map_err(damaged)?
                    && add(cell.get_position(), &cell.get_value().clone().into())?
                {}
            }
            Workbook::Ods(workbook) => {
                let range = workbook.worksheet_range(sheet).map_err(damaged)?;
                let (top, left) = range.start().unwrap_or_default();
                for (index, column, value) in range.used_cells() {
                    if !add((top + index as u32, left + column as u32), value)? {
                        break;
                    }
                }
            }
        }
        if !row.cells.is_empty() {
            visit(&row)?;
        }
        Ok(())
    }
}

impl Row {
    fn set(&mut self, column: usize, value: &Data) {
        let text = match value {
            Data::Empty => return,
            Data::DateTime(time) => {
                let (year, month, day, ..) = time.to_ymd_hms_milli();
                format!("{year}-{month:02}-{day:02}")
            }
            value => value.to_string(),
        };
        if column < MAX_COLUMNS {
            self.cells
                .resize(self.cells.len().max(column + 1), Default::default());
            self.cells[column] = (text, matches!(value, Data::Int(_) | Data::Float(_)));
        }
    }

    fn texts(&self) -> impl Iterator<Item = &str> + Clone {
        self.cells.iter().map(|(text, _)| text.as_str())
    }

    /// Cells to the right of the headers, such as notes, are left out.
    fn append_to(&self, table: &mut Table, source: &Source<'_>) -> Result<()> {
        table.push_row(self.number, source.job)?;
        self.cells
            .iter()
            .enumerate()
            .try_for_each(|(column, (text, is_number))| match is_number {
                true => table.set_number(column, text),
                false => table.set_text(column, text),
            })
    }
}
