//! Vector data: GeoJSON features, point sets, polygons and lines.

pub(super) mod geojson;
pub(super) mod point_set;
pub(super) mod zone;
