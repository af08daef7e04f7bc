//! Vector data: GeoJSON features, point sets, polygons and lines.

pub(super) mod geojson;
pub(super) mod survey;
pub(super) mod zone;
