//! Refuses an export that its disk cannot hold, and puts sizes into words.

use std::path::Path;

use crate::base::error::{Error, Result};

/// Refuses to start on about `bytes` if the disk of `path` has less room. `remedy` says how to
/// make the export smaller.
pub(super) fn check_disk(path: &Path, bytes: f64, remedy: &str) -> Result<()> {
    let folder = Path::new(".").join(path.parent().unwrap_or(Path::new("")));
    // Where the disk cannot be asked, the writing itself will say what is wrong.
    match fs4::available_space(folder) {
        Ok(free) if bytes > free as f64 => Err(Error::new(format!(
            "{} would take about {}, but its disk has {} free",
            path.display(),
            size(bytes),
            size(free as f64)
        ))
        .hint(remedy)),
        _ => Ok(()),
    }
}

/// A number of bytes as people say it.
pub(super) fn size(bytes: f64) -> String {
    let units = [(1e15, "PB"), (1e12, "TB"), (1e9, "GB"), (1e6, "MB")];
    match units.into_iter().find(|&(unit, _)| bytes >= unit) {
        _ if bytes >= 1e18 => format!("{bytes:.1e} bytes"),
        Some((unit, name)) => format!("{:.1} {name}", bytes / unit),
        None => format!("{:.0} kB", (bytes / 1e3).ceil()),
    }
}

/// A count that may be past the reach of integers.
pub(super) fn count(number: f64) -> String {
    if number < 1e15 {
        format!("{number:.0}")
    } else {
        format!("{number:.1e}")
    }
}
