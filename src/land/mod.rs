//! Rasters, tree lists, map coordinates and the sun's position.

mod crs;
mod elevation;
mod field;
mod geojson;
mod map_frame;
mod raster;
mod solar;
mod species;
mod summary;
mod survey;
mod text;
mod tree_list;
mod zone;

pub(crate) use crs::Crs;
pub(crate) use elevation::{Elevation, ElevationSettings, Encoding};
pub(crate) use field::Field;
pub(crate) use map_frame::MapFrame;
pub(crate) use raster::{Raster, RasterSettings};
pub(crate) use solar::{parse_time, sun_position};
pub(crate) use species::{Kinship, Likeness, likeness, read_codes};
pub(crate) use summary::{ListSummary, RasterSummary};
pub(crate) use survey::Survey;
pub(crate) use text::{decode_text, is_unicode};
pub(crate) use tree_list::{ListSettings, TreeList};
pub(crate) use zone::{Outlines, Zone};

use crate::error::{Diagnostic, Error};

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
