//! Vector data. Every format is read into one kind of [`layer::FeatureLayer`], which is all that
//! tree lists, zones and `inspect` know.

pub(super) mod formats;
pub(super) mod geometry;
pub(super) mod layer;
pub(super) mod point_set;
pub(super) mod settings;
pub(super) mod table;
pub(super) mod zone;
