//! The loaded tree lists, and the row of a tree list that placed a copy.

use std::rc::Rc;

use super::formula::Input;
use crate::base::error::Result;
use crate::geo::Attributes;
use crate::nodes::{Cache, Variable};

/// The attributes of the loaded tree lists and areas, kept in the cache and indexed by [`Variable::TreeList`].
#[derive(Default)]
pub(crate) struct TreeLists(pub Vec<Rc<Attributes>>);

#[derive(Clone, Copy)]
pub(crate) struct TreeRow {
    list: usize,
    pub row: usize,
}

impl TreeRow {
    /// The row that placed a copy, or `None` if no tree list did. `get` reads the copy's variables.
    pub fn find(mut get: impl FnMut(Variable) -> f64) -> Option<TreeRow> {
        let list = get(Variable::TreeList);
        (!list.is_nan()).then(|| TreeRow {
            list: list as usize,
            row: get(Variable::Row) as usize,
        })
    }

    pub fn list(self, cache: &mut Cache) -> &Rc<Attributes> {
        &cache.of::<TreeLists>().0[self.list]
    }
}

/// The value of a formula's input that names a column.
pub(crate) fn column_input(input: &Input, list: &Attributes, row: usize) -> Result<f64> {
    match input {
        Input::Column(column) => list.number(row, column),
        Input::ColumnIs(column, text) => Ok(f64::from(list.text(row, column)? == text.as_str())),
        Input::Variable(_) | Input::Rnd => Ok(f64::NAN),
    }
}
