//! The source texts that spans point into.

use std::sync::{Arc, Mutex, OnceLock};

use super::error::SourceId;
use super::sync::lock;

/// A named source text.
#[derive(Debug)]
pub(crate) struct SourceFile {
    pub name: String,
    pub text: String,
}

/// The source files of one job, by [`SourceId`].
#[derive(Default)]
pub(crate) struct SourceMap {
    files: Mutex<Vec<Arc<SourceFile>>>,
    embedded: OnceLock<&'static [(&'static str, &'static str)]>,
}

impl SourceMap {
    pub fn add(&self, name: impl Into<String>, text: impl Into<String>) -> SourceId {
        let mut files = lock(&self.files);
        files.push(Arc::new(SourceFile {
            name: name.into(),
            text: text.into(),
        }));
        SourceId(files.len() as u32 - 1)
    }

    /// Registers the name and text of each [`SourceId::embedded`] file.
    pub fn embed(&self, files: &'static [(&'static str, &'static str)]) {
        self.embedded.get_or_init(|| files);
    }

    pub fn get(&self, id: SourceId) -> Option<Arc<SourceFile>> {
        let Some(index) = id.0.checked_sub(SourceId::embedded(0).0) else {
            return lock(&self.files).get(id.0 as usize).cloned();
        };
        let &(name, text) = self.embedded.get()?.get(index as usize)?;
        Some(Arc::new(SourceFile {
            name: name.into(),
            text: text.into(),
        }))
    }
}
