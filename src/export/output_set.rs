//! The set of files that one export writes, committed together.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::names::identifier;
use crate::base::error::{Error, Result};
use crate::base::inputs::InputTracker;
use crate::base::job::Job;
use crate::base::output::{AtomicFile, PendingFile, commit_all, write_error};

/// The files of one export. No file gets its final name until all are written.
pub(super) struct OutputSet<'a> {
    main: PathBuf,
    inputs: &'a InputTracker,
    written: Vec<PendingFile>,
}

impl<'a> OutputSet<'a> {
    pub fn new(main: &Path, job: &'a Job) -> Self {
        OutputSet {
            main: main.to_owned(),
            inputs: &job.inputs,
            written: Vec::new(),
        }
    }

    /// The main file's extension, in lower case.
    pub fn extension(&self) -> String {
        let extension = self.main.extension().unwrap_or_default();
        extension.to_string_lossy().to_lowercase()
    }

    /// The name for a sidecar file beside the main one, with no character that needs quoting.
    pub fn sidecar_name(&self, ending: &str) -> String {
        let stem = self.main.file_stem().unwrap_or_default().to_string_lossy();
        let plain = |c: char| c.is_ascii_alphanumeric() || "-_.".contains(c);
        if stem.chars().all(plain) && !stem.starts_with(['-', '.']) {
            return format!("{stem}{ending}");
        }
        // The checksum keeps the sidecar files of "día 1" and "día-1" apart.
        let checksum = stem.bytes().fold(0_u16, |sum, byte| {
            sum.wrapping_mul(31).wrapping_add(u16::from(byte))
        });
        format!("{}_{checksum:04x}{ending}", identifier(&stem, "scene"))
    }

    /// Writes the sidecar file called `name`.
    pub fn add(
        &mut self,
        name: &str,
        write: impl FnOnce(&mut dyn Write) -> WriteResult,
    ) -> Result<()> {
        let path = self.main.with_file_name(name);
        self.inputs.check_not_input(&path)?;
        self.written.push(write_pending(&path, write)?);
        Ok(())
    }

    /// Writes the main file, and commits all files.
    pub fn finish(mut self, write: impl FnOnce(&mut dyn Write) -> WriteResult) -> Result<()> {
        self.add_main(write)?;
        self.commit()
    }

    pub fn add_main(&mut self, write: impl FnOnce(&mut dyn Write) -> WriteResult) -> Result<()> {
        self.inputs.check_not_input(&self.main)?;
        self.written.push(write_pending(&self.main, write)?);
        Ok(())
    }

    /// Gives every file its final name.
    pub fn commit(self) -> Result<()> {
        commit_all(self.written)
    }
}

/// The result of writing a file's contents.
pub(super) type WriteResult = Result<(), WriteError>;

/// An I/O error, or an error of the job such as cancellation or a limit.
pub(super) enum WriteError {
    Io(io::Error),
    Job(Error),
}

impl From<io::Error> for WriteError {
    fn from(cause: io::Error) -> Self {
        WriteError::Io(cause)
    }
}

impl From<csv::Error> for WriteError {
    fn from(cause: csv::Error) -> Self {
        WriteError::Io(match cause.kind() {
            csv::ErrorKind::Io(cause) => cause.kind().into(),
            _ => io::Error::other(cause),
        })
    }
}

impl From<Error> for WriteError {
    fn from(error: Error) -> Self {
        WriteError::Job(error)
    }
}

fn write_pending(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> WriteResult,
) -> Result<PendingFile> {
    let mut output = AtomicFile::create(path)?;
    match write(output.writer()) {
        Ok(()) => output.close(),
        Err(WriteError::Io(cause)) => Err(write_error(path, &cause)),
        Err(WriteError::Job(error)) => Err(error),
    }
}
