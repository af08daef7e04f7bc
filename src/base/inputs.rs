//! The files that a job has looked for, and whether they have changed since.

use std::collections::BTreeMap;
use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::SystemTime;

use super::error::{Error, Result};
use super::sync::lock;

/// Each path that was asked for, found or not, as it was just before the first time.
#[derive(Debug, Default)]
pub(crate) struct Inputs(Mutex<BTreeMap<PathBuf, Option<Stamp>>>);

/// What tells one state of a file from another, without reading it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Stamp {
    length: u64,
    modified: Option<SystemTime>,
    /// A file that was renamed into place may be as long and as old as the one before it.
    identity: (u64, i64, i64),
}

impl Inputs {
    pub fn note(&self, path: &Path) {
        let mut stamps = lock(&self.0);
        if !stamps.contains_key(path) {
            stamps.insert(path.to_owned(), Stamp::of(path));
        }
    }

    pub fn paths(&self) -> Vec<PathBuf> {
        lock(&self.0).keys().cloned().collect()
    }

    /// Whether `path` is one of the files that were found, by whatever name.
    pub fn contains(&self, path: &Path) -> bool {
        let Ok(path) = path.canonicalize() else {
            return false;
        };
        let is_same = |input: &PathBuf| input.canonicalize().is_ok_and(|input| input == path);
        self.paths().iter().any(is_same)
    }

    /// Refuses an output that would replace an input.
    pub fn spare(&self, output: &Path) -> Result<()> {
        if !self.contains(output) {
            return Ok(());
        }
        let message = format!("{} is an input, and is not written over", output.display());
        Err(Error::new(message).hint("choose another name with -o"))
    }

    /// The present stamp of each file that has changed; `None` for one that has gone.
    pub fn changes(&self) -> Vec<Option<Stamp>> {
        let stamps = lock(&self.0).clone();
        let changed = |(path, before): (PathBuf, _)| {
            let now = Stamp::of(&path);
            (now != before).then_some(now)
        };
        stamps.into_iter().filter_map(changed).collect()
    }
}

impl Stamp {
    fn of(path: &Path) -> Option<Stamp> {
        let metadata = fs::metadata(path).ok().filter(Metadata::is_file)?;
        Some(Stamp {
            length: metadata.len(),
            modified: metadata.modified().ok(),
            identity: identity(&metadata),
        })
    }
}

#[cfg(unix)]
fn identity(metadata: &Metadata) -> (u64, i64, i64) {
    use std::os::unix::fs::MetadataExt;
    (metadata.ino(), metadata.ctime(), metadata.ctime_nsec())
}

#[cfg(not(unix))]
fn identity(_metadata: &Metadata) -> (u64, i64, i64) {
    Default::default()
}
