//! The one way out for results: a file appears whole under its name, or not at all.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use image::{DynamicImage, ImageFormat};
use tempfile::{Builder, NamedTempFile, TempPath};

use super::error::{Error, Result};
use super::sync::lock;

/// The temporary files of this process. It is locked while one is made or renamed.
static UNFINISHED: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

/// A file being written under a temporary name. Dropping it leaves an earlier file untouched.
pub(crate) struct Output {
    /// As the user gave it.
    path: PathBuf,
    /// The file that is replaced: where `path` leads, if it is a link.
    target: PathBuf,
    file: BufWriter<NamedTempFile<File>>,
    /// Dropped after `file`, so that no temporary file is ever unlisted.
    listing: Listing,
}

/// An output that is on the disk and closed, and only lacks its name.
pub(crate) struct Draft {
    path: PathBuf,
    target: PathBuf,
    file: TempPath,
    listing: Listing,
}

/// An entry in [`UNFINISHED`].
struct Listing(PathBuf);

impl Drop for Listing {
    fn drop(&mut self) {
        lock(&UNFINISHED).remove(&self.0);
    }
}

impl Output {
    pub fn create(path: &Path) -> Result<Self> {
        let not_yet_there = |_| fs::read_link(path).map(|to| path.with_file_name(to));
        let target = path.canonicalize().or_else(not_yet_there);
        let target = target.unwrap_or_else(|_| path.to_owned());
        let earlier = match fs::metadata(&target) {
            // The temporary file would be written, and only its renaming fail.
            Err(cause) if cause.kind() == io::ErrorKind::InvalidFilename => {
                return Err(unwritable(path, &cause));
            }
            earlier => earlier.ok(),
        };
        if let Some(obstacle) = earlier.as_ref().and_then(obstacle) {
            let message = format!("cannot write {}: it is {obstacle}", path.display());
            return Err(Error::new(message).hint("name another file with -o"));
        }
        let folder = Path::new(".").join(target.parent().unwrap_or(Path::new("")));
        let mut unfinished = lock(&UNFINISHED);
        // Opened by hand, so that it gets a new file's usual permissions.
        let file = Builder::new()
            .prefix(".boscage-")
            .make_in(folder, |name| File::create_new(name));
        let file = file.map_err(|cause| unwritable(path, &cause))?;
        unfinished.insert(file.path().to_owned());
        drop(unfinished);
        if let Some(earlier) = earlier {
            // Some file systems have no permissions to keep.
            let _ = file.as_file().set_permissions(earlier.permissions());
        }
        Ok(Output {
            path: path.to_owned(),
            target,
            listing: Listing(file.path().to_owned()),
            file: BufWriter::with_capacity(1 << 16, file),
        })
    }

    pub fn writer(&mut self) -> &mut (impl Write + io::Seek + use<>) {
        &mut self.file
    }

    /// Gives the file its name.
    pub fn finish(self) -> Result<()> {
        finish_together(vec![self.close()?])
    }

    pub fn close(mut self) -> Result<Draft> {
        // A network drive may report a full disk only now.
        let flushed = self.file.flush();
        let synced = flushed.and_then(|()| self.file.get_ref().as_file().sync_data());
        synced.map_err(|cause| unwritable(&self.path, &cause))?;
        Ok(Draft {
            path: self.path,
            target: self.target,
            file: self.file.into_parts().0.into_temp_path(),
            listing: self.listing,
        })
    }
}

/// What keeps an earlier file from being replaced. Renaming would take no notice of it.
fn obstacle(earlier: &fs::Metadata) -> Option<&'static str> {
    if earlier.is_dir() {
        Some("a folder")
    } else if !earlier.is_file() {
        Some("a pipe or a device")
    } else {
        earlier.permissions().readonly().then_some("read-only")
    }
}

/// Gives files that belong together their names.
pub(crate) fn finish_together(drafts: Vec<Draft>) -> Result<()> {
    let (files, _listings): (Vec<_>, Vec<_>) = drafts
        .into_iter()
        .map(|draft| ((draft.path, draft.target, draft.file), draft.listing))
        .unzip();
    // No signal ends the process between two of these.
    let _unfinished = lock(&UNFINISHED);
    for (path, target, file) in files {
        let renamed = file.persist(target);
        renamed.map_err(|cause| unwritable(&path, &cause.error))?;
    }
    Ok(())
}

/// Removes every temporary file, and calls `end_process` before another can be made.
pub(crate) fn abandon_all(end_process: impl FnOnce()) {
    let unfinished = lock(&UNFINISHED);
    for path in unfinished.iter() {
        let _ = fs::remove_file(path);
    }
    end_process();
}

/// Refuses a path that cannot be written. That is better done before long work than after it.
pub(crate) fn check(path: &Path) -> Result<()> {
    Output::create(path).map(drop)
}

pub(crate) fn draft(path: &Path, bytes: &[u8]) -> Result<Draft> {
    let mut output = Output::create(path)?;
    let written = output.file.write_all(bytes);
    written.map_err(|cause| unwritable(path, &cause))?;
    output.close()
}

/// Writes a whole file.
pub(crate) fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    finish_together(vec![draft(path, bytes)?])
}

pub(crate) fn write_png(path: &Path, image: &DynamicImage) -> Result<()> {
    // In memory, since the encoder hides what kind of fault a disk has.
    let mut bytes = io::Cursor::new(Vec::new());
    let encoded = image.write_to(&mut bytes, ImageFormat::Png);
    encoded.map_err(|cause| unwritable(path, &io::Error::other(cause)))?;
    write(path, bytes.get_ref())
}

/// Makes a folder and those above it, unless it exists.
pub(crate) fn make_folder(path: &Path) -> Result<()> {
    fs::create_dir_all(path).map_err(|cause| {
        let reason = match cause.kind() {
            io::ErrorKind::AlreadyExists => "a file has that name".into(),
            _ => reason(&cause),
        };
        let message = format!("cannot make the folder {}: {reason}", path.display());
        Error::new(message).hint("name another folder")
    })
}

/// The error for a failed write to `path`.
pub(crate) fn unwritable(path: &Path, cause: &io::Error) -> Error {
    use io::ErrorKind::{FileTooLarge, InvalidFilename, NotFound, QuotaExceeded, StorageFull};
    let hint = match cause.kind() {
        NotFound => "make the folder, or name another",
        StorageFull | QuotaExceeded => "free some space, or write to another disk",
        FileTooLarge => "raise `ulimit -f`, or write to a disk that takes larger files",
        InvalidFilename => "choose a shorter, plainer name",
        _ => "write it somewhere else",
    };
    let message = format!("cannot write {}: {}", path.display(), reason(cause));
    Error::new(message).hint(hint)
}

fn reason(cause: &io::Error) -> String {
    match cause.kind() {
        io::ErrorKind::NotFound => "its folder does not exist".into(),
        io::ErrorKind::StorageFull => "the disk is full".into(),
        io::ErrorKind::FileTooLarge => "it is larger than the system allows".into(),
        io::ErrorKind::InvalidFilename => "the system allows no such name".into(),
        io::ErrorKind::PermissionDenied => "permission is denied".into(),
        _ => cause.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_temporary_file_is_listed_for_as_long_as_it_exists() {
        let folder = tempfile::tempdir().unwrap();
        let listed = || {
            let unfinished = lock(&UNFINISHED);
            unfinished.iter().any(|path| path.starts_with(&folder))
        };
        let draft = draft(&folder.path().join("a"), b"a").unwrap();
        assert!(listed());
        finish_together(vec![draft]).unwrap();
        check(&folder.path().join("b")).unwrap();
        assert!(!listed());
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    }
}
