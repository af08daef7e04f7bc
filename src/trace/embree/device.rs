//! Opens an Embree device, if the library is of a version that these bindings fit.

use std::ops::RangeInclusive;

use embree4_rs::Device;
use embree4_sys::{RTCDevice, RTCDeviceProperty, rtcGetDeviceProperty};

use crate::base::error::{Error, Result};

/// The supported versions, as (major, minor). Embree has changed the layout of hits and query
/// contexts within a major version, so a later version might write past the end of our structs.
const KNOWN_VERSIONS: RangeInclusive<(isize, isize)> = (4, 0)..=(4, 4);

pub(super) fn open() -> Result<Device> {
    // Embree reads a C string, and the wrapper adds no terminating NUL.
    let settings = format!("threads={}\0", rayon::current_num_threads());
    let device = Device::try_new(Some(&settings)).map_err(embree_error)?;
    // SAFETY: the device is alive.
    let property = |name| unsafe { rtcGetDeviceProperty(raw_handle(&device), name) };
    check_version(
        property(RTCDeviceProperty::VERSION_MAJOR),
        property(RTCDeviceProperty::VERSION_MINOR),
    )?;
    Ok(device)
}

fn check_version(major: isize, minor: isize) -> Result<()> {
    if KNOWN_VERSIONS.contains(&(major, minor)) {
        return Ok(());
    }
    let (first, last) = KNOWN_VERSIONS.into_inner();
    let known = format!("{}.{} to {}.{}", first.0, first.1, last.0, last.1);
    let message =
        format!("the Embree library is version {major}.{minor}, and boscage needs {known}");
    Err(Error::new(message).hint("install one of those versions, or use --backend builtin"))
}

/// The device's C handle. Instances need it, since `embree4-rs` does not support them, but that
/// crate does not expose it.
pub(super) fn raw_handle(device: &Device) -> RTCDevice {
    const { assert!(size_of::<Device>() == size_of::<RTCDevice>()) };
    // SAFETY: a `Device` holds the handle, and is no larger than it.
    unsafe { std::mem::transmute_copy(device) }
}

pub(super) fn embree_error(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("Embree failed: {cause}")).hint("try --backend builtin")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_known_versions_of_embree_are_used() {
        assert!(open().is_ok());
        for (major, minor) in [(3, 13), (4, 5), (5, 0)] {
            let message = check_version(major, minor).unwrap_err().to_string();
            let expected = format!("is version {major}.{minor}, and boscage needs 4.0 to 4.4");
            assert!(message.contains(&expected), "{message}");
        }
    }
}
