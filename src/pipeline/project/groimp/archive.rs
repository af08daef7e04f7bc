//! Unpacks a `.gsz` archive into memory.

use std::io::{Read, Seek};

use crate::base::archive::unzip;
use crate::base::error::{Error, Result};
use crate::base::files::Files;
use crate::base::job::Job;

/// Adds the members of the archive `name` to `files`. Returns the name of the project's `.gs`
/// index.
pub(crate) fn unpack(
    input: impl Read + Seek,
    name: &str,
    files: &mut Files,
    job: &Job,
) -> Result<String> {
    let broken = |cause: &dyn std::error::Error| {
        Error::new(format!("cannot unpack {name}: {cause}"))
            .hint("it is damaged or cut short; save the project from GroIMP again")
    };
    let mut indices = Vec::new();
    let add = |member: String, bytes: Vec<u8>| {
        if member.ends_with(".gs") && !member.contains('/') {
            indices.push(member.clone());
        }
        files.add_in_memory(member, bytes);
    };
    unzip(input, |_| true, add, (job, &broken))?;
    let index = indices.into_iter().max_by_key(|name| name == "project.gs");
    index.ok_or_else(|| {
        Error::new(format!("{name} holds no project.gs at its top"))
            .hint("save the project from GroIMP again, or unpack it and name its main .rgg file")
    })
}
