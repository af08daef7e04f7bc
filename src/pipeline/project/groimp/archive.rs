//! Unpacks a `.gsz` archive into memory.

use std::io::{Read, Seek};

use zip::ZipArchive;

use crate::base::error::{Error, Result};
use crate::base::files::Files;
use crate::base::job::Job;
use crate::base::limits::Limit;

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
    let mut archive = ZipArchive::new(input).map_err(|cause| broken(&cause))?;
    let claimed = archive.decompressed_size().unwrap_or(0);
    job.limits
        .check(Limit::Archive, claimed.try_into().unwrap_or(u64::MAX))?;
    let mut total = 0;
    let mut indices = Vec::new();
    for number in 0..archive.len() {
        job.checkpoint()?;
        let member = archive.by_index(number).map_err(|cause| broken(&cause))?;
        let member_name = String::from_utf8_lossy(member.name_raw()).replace('\\', "/");
        // The sizes that an archive claims may be false.
        let remaining = job.limits.get(Limit::Archive) - total;
        // Reserve twice the size, since the member is copied once it has been read.
        job.reserve(member.size().min(remaining).saturating_mul(2))?;
        let mut bytes = Vec::new();
        let outcome = member
            .take(remaining.saturating_add(1))
            .read_to_end(&mut bytes);
        outcome.map_err(|cause| broken(&cause))?;
        total += bytes.len() as u64;
        job.limits.check(Limit::Archive, total)?;
        if member_name.ends_with(".gs") && !member_name.contains('/') {
            indices.push(member_name.clone());
        }
        files.add_in_memory(member_name, bytes);
    }
    let index = indices.into_iter().max_by_key(|name| name == "project.gs");
    index.ok_or_else(|| {
        Error::new(format!("{name} holds no project.gs at its top"))
            .hint("save the project from GroIMP again, or unpack it and name its main .rgg file")
    })
}
