//! Geospatial data (GIS): rasters, point clouds, DEMs, vector layers, tree lists, coordinate
//! reference systems and the sun's position.

mod crs;
mod format;
mod raster;
mod solar;
mod summary;
mod tree_list;
mod vector;

pub(crate) use crs::Crs;
pub(crate) use crs::map_frame::MapFrame;
pub(crate) use format::Format;
pub(crate) use raster::dem::{Dem, DemSettings, HeightEncoding};
pub(crate) use raster::raster_layer::RasterLayer;
pub(crate) use raster::window::Window;
pub(crate) use raster::{Raster, RasterSettings};
pub(crate) use solar::{parse_time, sun_position};
pub(crate) use summary::{
    FeatureSummary, LayerFacts, PointCloudSummary, RasterSummary, TreeListSummary, VectorSummary,
};
pub(crate) use tree_list::{Attributes, OutlineList, TreeList, UnitSystem, names_no_tree};
pub(crate) use vector::point_set::{PointSet, extent};
pub(crate) use vector::settings::{AxisOrder, VectorSettings};
pub(crate) use vector::zone::{Outline, Zone};

use crate::base::error::{Diagnostic, Error};

/// Warnings about a file. The caller reports them at the span that names the file.
pub(crate) type Warnings = Vec<Diagnostic>;

/// Prefixes an error's message with the name of the file being read, and keeps its hint.
pub(crate) fn in_file(name: &str, error: Error) -> Error {
    error.prefixed(&format!("cannot read {name}"))
}
