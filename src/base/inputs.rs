//! Dependency tracking: the files that a job has tried to read, and whether they have changed
//! since.

use std::collections::BTreeMap;
use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::SystemTime;

use super::error::{Error, Result};
use super::sync::lock;

/// Every requested path, with its stamp from just before the first request (`None` if missing).
#[derive(Debug, Default)]
pub(crate) struct InputTracker(Mutex<BTreeMap<PathBuf, Option<FileStamp>>>);

/// File metadata that reveals a change without reading the contents.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct FileStamp {
    length: u64,
    modified: Option<SystemTime>,
    /// Inode and ctime on Unix. A file renamed into place may have the old file's length and mtime.
    identity: (u64, i64, i64),
}

impl InputTracker {
    pub fn record(&self, path: &Path) {
        let mut stamps = lock(&self.0);
        if !stamps.contains_key(path) {
            stamps.insert(path.to_owned(), FileStamp::of(path));
        }
    }

    pub fn paths(&self) -> Vec<PathBuf> {
        lock(&self.0).keys().cloned().collect()
    }

    /// Whether `path` is an existing input file. Paths are compared in canonical form.
    pub fn contains(&self, path: &Path) -> bool {
        let Ok(path) = path.canonicalize() else {
            return false;
        };
        let is_same = |input: &PathBuf| input.canonicalize().is_ok_and(|input| input == path);
        self.paths().iter().any(is_same)
    }

    /// Fails if writing `output` would overwrite an input.
    pub fn check_not_input(&self, output: &Path) -> Result<()> {
        if !self.contains(output) {
            return Ok(());
        }
        let message = format!("{} is an input, and is not written over", output.display());
        Err(Error::new(message).hint("choose another name with -o"))
    }

    /// The current stamp of each file that has changed; `None` for a deleted file.
    pub fn changes(&self) -> Vec<Option<FileStamp>> {
        let stamps = lock(&self.0).clone();
        let changed = |(path, before): (PathBuf, _)| {
            let now = FileStamp::of(&path);
            (now != before).then_some(now)
        };
        stamps.into_iter().filter_map(changed).collect()
    }
}

impl FileStamp {
    fn of(path: &Path) -> Option<FileStamp> {
        let metadata = fs::metadata(path).ok().filter(Metadata::is_file)?;
        Some(FileStamp {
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
