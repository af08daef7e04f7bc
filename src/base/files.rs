//! File input. Every file that a scene reads is opened here, from its folder or from its archive.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Cursor, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::error::{Error, Result, nearest};
use super::inputs::InputTracker;
use super::job::Job;

/// An open input file.
pub(crate) trait InputFile: BufRead + Seek + Send + Sync {}
impl<T: BufRead + Seek + Send + Sync> InputFile for T {}

/// The files that a scene can read.
#[derive(Debug, Default)]
pub(crate) struct Files {
    folder: PathBuf,
    /// An archive's members, which hide files of the same name in the folder.
    in_memory: BTreeMap<String, Arc<[u8]>>,
    is_memory_only: bool,
    inputs: Arc<InputTracker>,
}

impl Files {
    pub fn in_folder(folder: impl Into<PathBuf>) -> Self {
        Files {
            folder: folder.into(),
            ..Files::default()
        }
    }

    /// Files that exist only in memory, such as the members of an archive.
    pub fn in_memory() -> Self {
        Files {
            is_memory_only: true,
            ..Files::default()
        }
    }

    /// Records every requested path in the job's [`InputTracker`], which outlives a failed compile.
    pub fn tracked_by(mut self, job: &Job) -> Self {
        self.inputs = job.inputs.clone();
        self
    }

    /// Adds a file that exists only in memory.
    pub fn add_in_memory(&mut self, name: impl Into<String>, bytes: impl Into<Arc<[u8]>>) {
        self.in_memory.insert(name.into(), bytes.into());
    }

    pub fn exists(&self, name: &str) -> bool {
        self.in_memory.contains_key(name) || (!self.is_memory_only && self.path(name).is_file())
    }

    /// The name `stem.extension`, with the extension in lower or upper case, if such a file exists.
    pub fn with_extension(&self, stem: &str, extension: &str) -> Option<String> {
        let names = [extension.to_lowercase(), extension.to_uppercase()]
            .map(|extension| format!("{stem}.{extension}"));
        names.into_iter().find(|name| self.exists(name))
    }

    pub fn open(&self, name: &str) -> Result<Box<dyn InputFile>> {
        if let Some(bytes) = self.in_memory.get(name) {
            return Ok(Box::new(Cursor::new(bytes.clone())));
        }
        if self.is_memory_only {
            return Err(Error::new(format!("the archive lacks {name}")));
        }
        let path = self.path(name);
        let metadata = fs::metadata(&path).map_err(|cause| read_error(&path, &cause))?;
        // A device or a pipe could be endless, or block for ever.
        if !metadata.is_file() {
            return Err(not_a_regular_file(&path));
        }
        let file = File::open(&path).map_err(|cause| read_error(&path, &cause))?;
        Ok(Box::new(BufReader::new(file)))
    }

    /// The path of a file for a library that opens it by itself; `None` for a file in memory.
    pub fn path_on_disk(&self, name: &str) -> Option<PathBuf> {
        (!self.in_memory.contains_key(name)).then(|| self.path(name))
    }

    /// The names that a pattern such as `tiles/*.tif` matches, in order. A name without `*` or `?`,
    /// or of a file that exists, stands for itself.
    pub fn matching(&self, pattern: &str) -> Result<Vec<String>> {
        if !pattern.contains(['*', '?']) || self.exists(pattern) {
            return Ok(vec![pattern.to_owned()]);
        }
        // Only `*` and `?` are special, since folders often have brackets in their names.
        let own = pattern.replace('\\', "/").replace('[', "[[]");
        let folder = glob::Pattern::escape(&self.folder.to_string_lossy());
        let options = glob::MatchOptions {
            require_literal_leading_dot: true,
            ..glob::MatchOptions::new()
        };
        let paths = glob::glob_with(&Path::new(&folder).join(&own).to_string_lossy(), options);
        let is_relative = Path::new(&own).is_relative();
        let name = |path: PathBuf| {
            let inside = path.strip_prefix(&self.folder).ok().filter(|_| is_relative);
            Some(inside.unwrap_or(&path).to_str()?.to_owned())
        };
        let paths = paths.into_iter().flatten().flatten();
        let names: Vec<String> = paths
            .filter(|path| path.is_file())
            .filter_map(name)
            .collect();
        if names.is_empty() {
            return Err(Error::new(format!(
                "no file matches {}",
                self.folder.join(pattern).display()
            ))
            .hint("check the folder and the extension; * stands for any letters in a name"));
        }
        Ok(names)
    }

    /// Reads a whole file. Fails unless there is memory for both the bytes and a decoded copy.
    pub fn read(&self, name: &str, job: &Job) -> Result<Vec<u8>> {
        let mut input = self.open(name)?;
        let failed = |cause| read_error(&self.path(name), &cause);
        let length = input.seek(SeekFrom::End(0)).map_err(failed)?;
        job.reserve(length.saturating_mul(2))?;
        input.rewind().map_err(failed)?;
        let mut bytes = Vec::with_capacity(length as usize);
        input.read_to_end(&mut bytes).map_err(failed)?;
        Ok(bytes)
    }

    fn path(&self, name: &str) -> PathBuf {
        let mut path = self.folder.join(name);
        // Scenes written on Windows separate folders with backslashes.
        if name.contains('\\') && !path.exists() {
            path = self.folder.join(name.replace('\\', "/"));
        }
        self.inputs.record(&path);
        path
    }
}

fn not_a_regular_file(path: &Path) -> Error {
    let kind = if path.is_dir() {
        "a folder"
    } else {
        "a pipe or a device"
    };
    let scene = path.join("scene.rgg");
    let hint = match scene.is_file() {
        true => format!("did you mean {}?", scene.display()),
        false => "name an ordinary file".into(),
    };
    Error::new(format!("cannot read {}: it is {kind}", path.display())).hint(hint)
}

fn read_error(path: &Path, cause: &io::Error) -> Error {
    let shown = path.display().to_string();
    if shown.contains(char::is_control) {
        let shown = shown.escape_debug();
        return Error::new(format!(
            "cannot read {shown}: its name has a control character"
        ))
        .hint("in a string, \\t is a tab and \\n a new line; separate folders with /");
    }
    if cause.kind() != io::ErrorKind::NotFound {
        return Error::new(format!("cannot read {shown}: {cause}"));
    }
    let hint = match similar_name(path) {
        Some(name) => format!("did you mean {name}?"),
        None if path.iter().any(|part| part == "~") => "write the whole path in place of ~".into(),
        None => "check the path; those inside a scene start from the scene's folder".into(),
    };
    Error::new(format!("cannot read {shown}: there is no such file")).hint(hint)
}

/// The name of a file in `path`'s folder that is spelt nearly the same, or only adds an extension.
fn similar_name(path: &Path) -> Option<String> {
    let folder = Path::new(".").join(path.parent()?);
    let entries = fs::read_dir(folder).ok()?.flatten();
    let names: Vec<String> = entries
        .filter_map(|entry| entry.file_name().into_string().ok())
        .collect();
    let (wanted, names) = (
        path.file_name()?.to_str()?,
        names.iter().map(String::as_str),
    );
    let is_extended = |name: &&str| Path::new(name).file_stem() == Some(wanted.as_ref());
    // Prefer a `.rgg` file: the user more likely means the scene than its rendered image.
    let extended = names.clone().filter(is_extended);
    let extended = extended.min_by_key(|name| (!name.ends_with(".rgg"), *name));
    extended
        .or_else(|| nearest(wanted, names))
        .map(str::to_owned)
}
