//! Checks that an export fits on its disk, and formats sizes for messages.

use std::path::Path;

use crate::base::error::{Error, Result};

/// Fails if the disk of `path` has less than `bytes` free. `remedy` is the hint on how to make the
/// export smaller.
pub(super) fn check_disk(path: &Path, bytes: f64, remedy: &str) -> Result<()> {
    let folder = Path::new(".").join(path.parent().unwrap_or(Path::new("")));
    // If the free space is unknown, carry on: the write itself will report any problem.
    match fs4::available_space(folder) {
        Ok(free) if bytes > free as f64 => Err(Error::new(format!(
            "{} would take about {}, but its disk has {} free",
            path.display(),
            format_size(bytes),
            format_size(free as f64)
        ))
        .hint(remedy)),
        _ => Ok(()),
    }
}

/// Formats a number of bytes, as in "1.2 GB".
pub(super) fn format_size(bytes: f64) -> String {
    let units = [(1e15, "PB"), (1e12, "TB"), (1e9, "GB"), (1e6, "MB")];
    match units.into_iter().find(|&(unit, _)| bytes >= unit) {
        _ if bytes >= 1e18 => format!("{bytes:.1e} bytes"),
        Some((unit, name)) => format!("{:.1} {name}", bytes / unit),
        None => format!("{:.0} kB", (bytes / 1e3).ceil()),
    }
}

/// Formats a count, which may be too large for an integer type.
pub(super) fn format_count(number: f64) -> String {
    if number < 1e15 {
        format!("{number:.0}")
    } else {
        format!("{number:.1e}")
    }
}
