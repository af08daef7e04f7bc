//! The catalogue: the files in `scenes/catalogue/`, one for each taxon, and their reader.

mod cultivar;
mod lookup;
#[cfg(test)]
mod tests;

use std::sync::{LazyLock, OnceLock};

use serde::Deserialize;

use super::taxon::{Names, Taxon};
use crate::base::error::{Error, Result, Span};
use crate::base::job::Job;
pub(crate) use cultivar::Cultivar;
pub(crate) use lookup::{FALLBACK, MatchKind, identify};

/// Each file's name and text, in the order of their names.
const FILES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/catalogue.rs"));
/// A taxon's file is never longer.
const MAX_BYTES: usize = 1 << 16;

/// A taxon of the catalogue. Only its names are read until more is asked for.
pub(crate) struct Entry {
    pub names: Names,
    pub text: &'static str,
    taxon: OnceLock<Taxon>,
}

pub(crate) static CATALOGUE: LazyLock<Vec<Entry>> = LazyLock::new(|| {
    #[derive(Deserialize)]
    struct Head {
        names: Names,
    }
    let entry = |&(_, text): &(&str, &'static str)| {
        let head = text.split_once("\n[size]").map_or(text, |parts| parts.0);
        let Head { names } = toml::from_str(head).expect("a test reads every file");
        Entry {
            names,
            text,
            taxon: OnceLock::new(),
        }
    };
    FILES.iter().map(entry).collect()
});

impl Entry {
    pub fn taxon(&self) -> &Taxon {
        self.taxon
            .get_or_init(|| toml::from_str(self.text).expect("a test reads every file"))
    }
}

/// Reads the `text` of the file `name`. An error points into that file.
pub(crate) fn parse(name: &str, text: &str, job: &Job) -> Result<Taxon> {
    const HINT: &str = "`boscage species NAME --file` prints a taxon's file to start from";
    if text.len() > MAX_BYTES {
        return Err(Error::new(format!("{name} is too long for a taxon's file")).hint(HINT));
    }
    let taxon: Taxon = toml::from_str(text).map_err(|cause| {
        let range = cause.span().unwrap_or_default();
        let span = Span {
            source: job.sources.add(name, text),
            start: range.start as u32,
            end: range.end as u32,
        };
        Error::new(format!("cannot read {name}: {}", cause.message()))
            .at(span)
            .hint(HINT)
    })?;
    if !taxon.size.has_even_columns() {
        return Err(
            Error::new(format!("the columns of [size] in {name} differ in length")).hint(
                "give `age`, `dbh`, `height`, `crown` and `leaf_area` one number for each row",
            ),
        );
    }
    Ok(taxon)
}
