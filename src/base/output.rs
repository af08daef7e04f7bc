//! Atomic file output. Every result is written to a temporary file and then renamed, so it appears
//! complete or not at all.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use image::{DynamicImage, ImageFormat};
use tempfile::{Builder, NamedTempFile, TempPath};

use super::error::{Error, Result};
use super::sync::lock;

/// The temporary files of this process. The lock is held while one is created or renamed.
static TEMP_FILES: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

/// A file being written under a temporary name. Dropping it leaves an existing file untouched.
pub(crate) struct AtomicFile {
    /// The path as the user gave it.
    path: PathBuf,
    /// The file to replace: `path` with symbolic links resolved.
    target: PathBuf,
    file: BufWriter<NamedTempFile<File>>,
    /// Dropped after `file`, so that a temporary file stays registered for as long as it exists.
    entry: TempFileEntry,
}

/// A temporary file that is synced and closed, and only needs renaming.
pub(crate) struct PendingFile {
    path: PathBuf,
    target: PathBuf,
    file: TempPath,
    entry: TempFileEntry,
}

/// An entry in [`TEMP_FILES`], removed on drop.
struct TempFileEntry(PathBuf);

impl Drop for TempFileEntry {
    fn drop(&mut self) {
        lock(&TEMP_FILES).remove(&self.0);
    }
}

impl AtomicFile {
    pub fn create(path: &Path) -> Result<Self> {
        let not_yet_there = |_| fs::read_link(path).map(|to| path.with_file_name(to));
        let target = path.canonicalize().or_else(not_yet_there);
        let target = target.unwrap_or_else(|_| path.to_owned());
        let existing = match fs::metadata(&target) {
            // Fail early. Otherwise the whole file would be written, and only the rename fail.
            Err(cause) if cause.kind() == io::ErrorKind::InvalidFilename => {
                return Err(write_error(path, &cause));
            }
            existing => existing.ok(),
        };
        if let Some(obstacle) = existing.as_ref().and_then(obstacle) {
            let message = format!("cannot write {}: it is {obstacle}", path.display());
            return Err(Error::new(message).hint("name another file with -o"));
        }
        let folder = Path::new(".").join(target.parent().unwrap_or(Path::new("")));
        let mut temp_files = lock(&TEMP_FILES);
        // Open the file ourselves, so that it gets a new file's default permissions.
        let file = Builder::new()
            .prefix(".boscage-")
            .make_in(folder, |name| File::create_new(name));
        let file = file.map_err(|cause| write_error(path, &cause))?;
        temp_files.insert(file.path().to_owned());
        drop(temp_files);
        if let Some(existing) = existing {
            // Some file systems have no permissions to keep.
            let _ = file.as_file().set_permissions(existing.permissions());
        }
        Ok(AtomicFile {
            path: path.to_owned(),
            target,
            entry: TempFileEntry(file.path().to_owned()),
            file: BufWriter::with_capacity(1 << 16, file),
        })
    }

    pub fn writer(&mut self) -> &mut (impl Write + io::Seek + use<>) {
        &mut self.file
    }

    /// Closes the file and renames it into place.
    pub fn commit(self) -> Result<()> {
        commit_all(vec![self.close()?])
    }

    /// Flushes and syncs the file, which keeps its temporary name until [`commit_all`].
    pub fn close(mut self) -> Result<PendingFile> {
        // A network drive may report a full disk only now.
        let flushed = self.file.flush();
        let synced = flushed.and_then(|()| self.file.get_ref().as_file().sync_data());
        synced.map_err(|cause| write_error(&self.path, &cause))?;
        Ok(PendingFile {
            path: self.path,
            target: self.target,
            file: self.file.into_parts().0.into_temp_path(),
            entry: self.entry,
        })
    }
}

/// The reason, if any, why an existing file must not be replaced. The rename itself would replace a
/// read-only file or a device without complaint.
fn obstacle(existing: &fs::Metadata) -> Option<&'static str> {
    if existing.is_dir() {
        Some("a folder")
    } else if !existing.is_file() {
        Some("a pipe or a device")
    } else {
        existing.permissions().readonly().then_some("read-only")
    }
}

/// Renames a set of related files into place.
pub(crate) fn commit_all(pending_files: Vec<PendingFile>) -> Result<()> {
    let (files, _entries): (Vec<_>, Vec<_>) = pending_files
        .into_iter()
        .map(|pending| ((pending.path, pending.target, pending.file), pending.entry))
        .unzip();
    // Holding the lock keeps a signal handler from ending the process between two renames.
    let _temp_files = lock(&TEMP_FILES);
    for (path, target, file) in files {
        let renamed = file.persist(target);
        renamed.map_err(|cause| write_error(&path, &cause.error))?;
    }
    Ok(())
}

/// Removes every temporary file, and calls `end_process` before another can be created.
pub(crate) fn discard_all(end_process: impl FnOnce()) {
    let temp_files = lock(&TEMP_FILES);
    for path in temp_files.iter() {
        let _ = fs::remove_file(path);
    }
    end_process();
}

/// Fails if `path` cannot be written. Call it before long work, to fail early.
pub(crate) fn check_writable(path: &Path) -> Result<()> {
    AtomicFile::create(path).map(drop)
}

pub(crate) fn write_pending(path: &Path, bytes: &[u8]) -> Result<PendingFile> {
    let mut output = AtomicFile::create(path)?;
    let written = output.file.write_all(bytes);
    written.map_err(|cause| write_error(path, &cause))?;
    output.close()
}

/// Writes a whole file.
pub(crate) fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    commit_all(vec![write_pending(path, bytes)?])
}

pub(crate) fn write_png(path: &Path, image: &DynamicImage) -> Result<()> {
    // Encode in memory, since the encoder hides the kind of an I/O error.
    let mut bytes = io::Cursor::new(Vec::new());
    let encoded = image.write_to(&mut bytes, ImageFormat::Png);
    encoded.map_err(|cause| write_error(path, &io::Error::other(cause)))?;
    write(path, bytes.get_ref())
}

/// Creates a folder and its parents, unless it exists.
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
pub(crate) fn write_error(path: &Path, cause: &io::Error) -> Error {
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
            let temp_files = lock(&TEMP_FILES);
            temp_files.iter().any(|path| path.starts_with(&folder))
        };
        let pending = write_pending(&folder.path().join("a"), b"a").unwrap();
        assert!(listed());
        commit_all(vec![pending]).unwrap();
        check_writable(&folder.path().join("b")).unwrap();
        assert!(!listed());
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    }
}
