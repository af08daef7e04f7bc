//! Geospatial data (GIS): rasters, DEMs, tree lists, vector layers, coordinate reference systems
//! and the sun's position.

mod crs;
mod raster;
mod solar;
mod summary;
mod tree_list;
mod vector;

pub(crate) use crs::Crs;
pub(crate) use crs::map_frame::MapFrame;
pub(crate) use raster::dem::{Dem, DemSettings, HeightEncoding};
pub(crate) use raster::raster_layer::RasterLayer;
pub(crate) use raster::{Raster, RasterSettings};
pub(crate) use solar::{parse_time, sun_position};
pub(crate) use summary::{RasterSummary, TreeListSummary};
pub(crate) use tree_list::{TreeList, TreeListSettings};
pub(crate) use vector::point_set::PointSet;
pub(crate) use vector::zone::{VectorLayer, Zone};

use crate::base::error::{Diagnostic, Error};

/// Warnings about a file. The caller reports them at the span that names the file.
pub(crate) type Warnings = Vec<Diagnostic>;

/// Prefixes an error's message with the name of the file being read, and keeps its hint.
pub(crate) fn in_file(name: &str, error: Error) -> Error {
    match error.diagnostics() {
        [diagnostic] if !error.is_cancelled() => Diagnostic {
            message: format!("cannot read {name}: {}", diagnostic.message),
            ..diagnostic.clone()
        }
        .into(),
        _ => error,
    }
}
