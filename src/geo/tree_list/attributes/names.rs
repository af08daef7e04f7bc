//! The columns that name a row's tree.

use std::borrow::Cow;

use rustc_hash::FxHashSet;

use super::Attributes;
use crate::geo::tree_list::roles::Header;

pub(super) struct NameColumns {
    /// The best first.
    pub names: Vec<usize>,
    pub genus: Option<usize>,
}

impl Attributes {
    pub(super) fn name_columns(&self) -> &NameColumns {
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
    pub(super) fn taxon(&self, row: usize) -> Cow<'_, str> {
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
}
