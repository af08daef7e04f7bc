//! Parses a project's XML files, subject to the job's limits.

use std::io::Read;

use roxmltree::{Document, Node, ParsingOptions};

use crate::base::error::{Error, Result};
use crate::base::files::Files;
use crate::base::job::Job;
use crate::base::limits::Limit;
use crate::pipeline::project::encoding;

/// Parses the file `name`, and hands its root element to `reader`.
pub(super) fn read<T>(
    files: &Files,
    name: &str,
    job: &Job,
    reader: impl FnOnce(Node<'_, '_>) -> T,
) -> Result<T> {
    let broken = |cause: &dyn std::fmt::Display| {
        Error::new(format!(
            "cannot read {name} as part of a GroIMP project: {cause}"
        ))
        .hint("save the project from GroIMP again, or name its main .rgg file")
    };
    let mut bytes = Vec::new();
    let max_bytes = job.limits.get(Limit::Archive);
    let mut input = files.open(name)?.take(max_bytes.saturating_add(1));
    input
        .read_to_end(&mut bytes)
        .map_err(|cause| broken(&cause))?;
    job.limits.check(Limit::Archive, bytes.len() as u64)?;
    let text = encoding::decode(&bytes).ok_or_else(|| broken(&"it is not text"))?;
    drop(bytes);
    let options = ParsingOptions {
        nodes_limit: job.limits.get(Limit::Nodes).try_into().unwrap_or(u32::MAX),
        ..ParsingOptions::default()
    };
    match Document::parse_with_options(&text, options) {
        Ok(document) => Ok(reader(document.root_element())),
        Err(cause) => {
            if cause == roxmltree::Error::NodesLimitReached {
                let past = job.limits.get(Limit::Nodes).saturating_add(1);
                job.limits.check(Limit::Nodes, past)?;
            }
            Err(broken(&cause))
        }
    }
}
