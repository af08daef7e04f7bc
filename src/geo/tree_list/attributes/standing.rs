//! Which rows are standing trees, by their names and statuses.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Attributes, NameColumns, NumericColumn};
use crate::geo::tree_list::roles::Header;
use crate::geo::tree_list::status::{Absence, is_dead, is_living, is_set};
use crate::geo::vector::table::normalized_name;

/// A column with more different values than this is no status.
const MAX_STATUSES: usize = 12;

impl Attributes {
    /// The columns that may say that a row is no standing tree.
    pub(super) fn status_columns(&self) -> &[usize] {
        self.status_columns.get_or_init(|| {
            let NameColumns { names, genus } = self.name_columns();
            let statuses = (0..self.headers().len()).filter(|&column| {
                Header::new(&self.headers()[column]).is_status() || self.lists_stumps(column)
            });
            names.iter().chain(genus).copied().chain(statuses).collect()
        })
    }

    /// The columns in which a yes or a date marks a row as no standing tree.
    pub(super) fn flag_columns(&self) -> Vec<(usize, Absence)> {
        let headers = self.headers().iter().enumerate();
        headers
            .filter_map(|(column, header)| Some((column, Header::new(header).flags_absence()?)))
            .collect()
    }

    /// Whether a column has few values, of which one is just "stump". That makes it a status under
    /// any header.
    fn lists_stumps(&self, column: usize) -> bool {
        let mut values = FxHashSet::default();
        let are_few = self.table.cells(column).all(|cell| {
            values.insert(cell);
            values.len() <= MAX_STATUSES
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

    /// Describes a column of statuses that tells the standing trees among `rows` apart by words which
    /// are not understood, and so may mean felled: `stato` has "Escluso" (39).
    pub fn describe_unknown_statuses(
        &self,
        rows: impl Iterator<Item = usize> + Clone,
    ) -> Option<String> {
        let mut columns = self.headers().iter().enumerate();
        columns.find_map(|(column, header)| {
            Header::new(header).is_life_stage().then_some(())?;
            let mut counts = BTreeMap::<&str, usize>::new();
            for row in rows.clone().filter(|&row| self.is_standing(row)) {
                *counts.entry(self.cell(row, column)).or_default() += 1;
                (counts.len() <= MAX_STATUSES).then_some(())?;
            }
            // The commonest value, which may be the empty one, is taken to be that of a living tree.
            let (&usual, _) = counts.iter().max_by_key(|entry| entry.1)?;
            let is_unknown = |cell: &str| {
                cell != usual
                    && cell.contains(char::is_alphabetic)
                    && !(is_living(cell) || is_dead(cell) || Absence::of(cell).is_some())
            };
            let unknown = counts.iter().filter(|(cell, _)| is_unknown(cell));
            let unknown: Vec<String> = unknown
                .map(|(cell, count)| format!("\"{cell:.40}\" ({count})"))
                .collect();
            (!unknown.is_empty())
                .then(|| format!("`{}` has {}", normalized_name(header), unknown.join(", ")))
        })
    }

    fn absences(&self) -> &[Option<Absence>] {
        self.absences.get_or_init(|| {
            let (columns, mut known) = (self.status_columns(), FxHashMap::default());
            let flags = self.flag_columns();
            let mut absence = |row| {
                let mut cells = columns.iter().map(|&column| self.table.cell(row, column));
                let flag = flags
                    .iter()
                    .find(|flag| is_set(self.table.cell(row, flag.0)));
                cells
                    .find_map(|cell| *known.entry(cell).or_insert_with(|| Absence::of(cell)))
                    .or(flag.map(|flag| flag.1))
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

    pub(super) fn standing_column(&self) -> NumericColumn {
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
}
