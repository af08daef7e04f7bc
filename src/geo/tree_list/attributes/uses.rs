//! Tells which columns are taken for what.

use rustc_hash::FxHashSet;
use serde::Serialize;

use super::{Attributes, NameColumns};
use crate::geo::tree_list::roles::{Size, unit_name};
use crate::geo::tree_list::sizes::ColumnReading;
use crate::geo::tree_list::status::Absence;
use crate::geo::vector::table::normalized_name;

/// What a derived column is taken from, as `inspect` shows it.
#[derive(Serialize)]
pub(crate) struct ColumnUse {
    pub name: &'static str,
    pub columns: Vec<String>,
    /// How they are read, such as "a girth in centimetres".
    pub reading: String,
}

impl Attributes {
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
                None => self
                    .size_sources(size, name)
                    .map(|sources| sources.into_iter().next()),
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
            let mut columns = self.status_columns().to_vec();
            columns.retain(|&column| {
                self.table
                    .cells(column)
                    .collect::<FxHashSet<_>>()
                    .into_iter()
                    .any(|cell| Absence::of(cell).is_some())
            });
            columns.extend(self.flag_columns().iter().map(|flag| flag.0));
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
            let (unit, reason) = reading.unit(measure, self.evidence.get());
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
