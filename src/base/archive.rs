//! Unpacks ZIP archives and gzip streams in memory, within [`Limit::Archive`].

use std::io::{self, Read, Seek};

use flate2::read::MultiGzDecoder;
use zip::ZipArchive;

use super::error::{Error, Result};
use super::job::Job;
use super::limits::Limit;

/// Makes the error for a damaged archive from its cause.
pub(crate) type DamageReport<'a> = &'a dyn Fn(&dyn std::error::Error) -> Error;

/// Calls `take` with the name and bytes of each member that `is_wanted`. The others are unpacked
/// too, and dropped, so that the whole archive is known to be sound and within the limit.
pub(crate) fn unzip(
    input: impl Read + Seek,
    is_wanted: impl Fn(&str) -> bool,
    mut take: impl FnMut(String, Vec<u8>),
    (job, damaged): (&Job, DamageReport<'_>),
) -> Result<()> {
    let mut archive = ZipArchive::new(input).map_err(|cause| damaged(&cause))?;
    let claimed = archive.decompressed_size().unwrap_or(0);
    job.limits
        .check(Limit::Archive, claimed.try_into().unwrap_or(u64::MAX))?;
    let mut total = 0;
    for number in 0..archive.len() {
        job.checkpoint()?;
        let member = archive.by_index(number).map_err(|cause| damaged(&cause))?;
        let name = String::from_utf8_lossy(member.name_raw()).replace('\\', "/");
        if is_wanted(&name) {
            // Reserve twice the size, since the member is copied once it has been read.
            job.reserve(
                member
                    .size()
                    .min(job.limits.get(Limit::Archive))
                    .saturating_mul(2),
            )?;
            let mut bytes = Vec::new();
            copy(member, &mut bytes, &mut total, (job, damaged))?;
            take(name, bytes);
        } else {
            copy(member, &mut io::sink(), &mut total, (job, damaged))?;
        }
    }
    Ok(())
}

pub(crate) fn gunzip(input: impl Read, context: (&Job, DamageReport<'_>)) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    copy(MultiGzDecoder::new(input), &mut bytes, &mut 0, context)?;
    Ok(bytes)
}

/// Counts the bytes as they come, since the sizes that an archive claims may be false.
fn copy(
    mut input: impl Read,
    output: &mut impl io::Write,
    total: &mut u64,
    (job, damaged): (&Job, DamageReport<'_>),
) -> Result<()> {
    const BLOCK_BYTES: u64 = 1 << 20;
    loop {
        let copied = io::copy(&mut input.by_ref().take(BLOCK_BYTES), output);
        let copied = copied.map_err(|cause| damaged(&cause))?;
        if copied == 0 {
            return Ok(());
        }
        *total += copied;
        job.limits.check(Limit::Archive, *total)?;
        job.checkpoint()?;
    }
}
