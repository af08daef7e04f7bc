//! Rasters, tree lists, map coordinates and the sun's position.

mod crs;
mod raster;
mod solar;
mod summary;
mod tree_list;
mod vector;

pub(crate) use crs::Crs;
pub(crate) use crs::map_frame::MapFrame;
pub(crate) use raster::elevation::{Elevation, ElevationSettings, Encoding};
pub(crate) use raster::field::Field;
pub(crate) use raster::{Raster, RasterSettings};
pub(crate) use solar::{parse_time, sun_position};
pub(crate) use summary::{ListSummary, RasterSummary};
pub(crate) use tree_list::{ListSettings, TreeList};
pub(crate) use vector::survey::Survey;
pub(crate) use vector::zone::{Outlines, Zone};

use crate::base::error::{Diagnostic, Error};

/// Doubts about a file, for the caller to report at the place that named it.
pub(crate) type Warnings = Vec<Diagnostic>;

/// Names the file in which a fault was found, and keeps the fault's hint.
pub(crate) fn in_file(name: &str, error: Error) -> Error {
    match error.diagnostics() {
        [fault] if !error.is_cancelled() => Diagnostic {
            message: format!("cannot read {name}: {}", fault.message),
            ..fault.clone()
        }
        .into(),
        _ => error,
    }
}
