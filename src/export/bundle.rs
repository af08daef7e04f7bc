//! Lets the files of one export appear together.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::names::identifier;
use crate::base::error::{Error, Result};
use crate::base::inputs::Inputs;
use crate::base::job::Job;
use crate::base::output::{Draft, Output, finish_together, unwritable};

/// The files of one export. None takes its name until all are written.
pub(super) struct Bundle<'a> {
    main: PathBuf,
    inputs: &'a Inputs,
    written: Vec<Draft>,
}

impl<'a> Bundle<'a> {
    pub fn new(main: &Path, job: &'a Job) -> Self {
        Bundle {
            main: main.to_owned(),
            inputs: &job.inputs,
            written: Vec::new(),
        }
    }

    /// The main file's extension, in lower case.
    pub fn format(&self) -> String {
        let extension = self.main.extension().unwrap_or_default();
        extension.to_string_lossy().to_lowercase()
    }

    /// The name of a file beside the main one, with no character that needs quoting.
    pub fn companion(&self, ending: &str) -> String {
        let stem = self.main.file_stem().unwrap_or_default().to_string_lossy();
        let plain = |c: char| c.is_ascii_alphanumeric() || "-_.".contains(c);
        if stem.chars().all(plain) && !stem.starts_with(['-', '.']) {
            return format!("{stem}{ending}");
        }
        // The sum keeps the companions of "día 1" and "día-1" apart.
        let sum = stem.bytes().fold(0_u16, |sum, byte| {
            sum.wrapping_mul(31).wrapping_add(u16::from(byte))
        });
        format!("{}_{sum:04x}{ending}", identifier(&stem, "scene"))
    }

    /// Writes the companion called `name`.
    pub fn add(&mut self, name: &str, write: impl FnOnce(&mut dyn Write) -> Written) -> Result<()> {
        let path = self.main.with_file_name(name);
        self.inputs.spare(&path)?;
        self.written.push(fill(&path, write)?);
        Ok(())
    }

    /// Writes the main file, and gives every file its name.
    pub fn finish(mut self, write: impl FnOnce(&mut dyn Write) -> Written) -> Result<()> {
        self.add_main(write)?;
        self.commit()
    }

    pub fn add_main(&mut self, write: impl FnOnce(&mut dyn Write) -> Written) -> Result<()> {
        self.inputs.spare(&self.main)?;
        self.written.push(fill(&self.main, write)?);
        Ok(())
    }

    /// Gives every file its name.
    pub fn commit(self) -> Result<()> {
        finish_together(self.written)
    }
}

/// The outcome of writing a file's contents.
pub(super) type Written = Result<(), Interruption>;

/// What can stop a file from being written.
pub(super) enum Interruption {
    Disk(io::Error),
    Job(Error),
}

impl From<io::Error> for Interruption {
    fn from(cause: io::Error) -> Self {
        Interruption::Disk(cause)
    }
}

impl From<csv::Error> for Interruption {
    fn from(cause: csv::Error) -> Self {
        Interruption::Disk(match cause.kind() {
            csv::ErrorKind::Io(cause) => cause.kind().into(),
            _ => io::Error::other(cause),
        })
    }
}

impl From<Error> for Interruption {
    fn from(error: Error) -> Self {
        Interruption::Job(error)
    }
}

fn fill(path: &Path, write: impl FnOnce(&mut dyn Write) -> Written) -> Result<Draft> {
    let mut output = Output::create(path)?;
    match write(output.writer()) {
        Ok(()) => output.close(),
        Err(Interruption::Disk(cause)) => Err(unwritable(path, &cause)),
        Err(Interruption::Job(error)) => Err(error),
    }
}
