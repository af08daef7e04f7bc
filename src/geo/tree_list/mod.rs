//! Tree lists (registers, inventories) and planting plans: features whose attributes describe plants.

mod attributes;
mod country;
mod roles;
mod size_cells;
mod sizes;
mod status;
#[cfg(test)]
mod tests;

use super::vector::formats;
use super::vector::geometry::PartKind;
use super::vector::layer::FeatureLayer;
use super::vector::settings::{VectorSettings, Wanted};
use super::vector::zone::Outline;
use super::{PointSet, Warnings, in_file};
use crate::base::error::{Error, Result};
use crate::base::files::Files;
use crate::base::job::Job;
pub(crate) use attributes::{Attributes, ColumnUse};
pub(crate) use sizes::UnitSystem;
pub(crate) use status::names_no_tree;

/// A file of points.
pub(crate) struct TreeList {
    /// One row for each tree.
    pub attributes: Attributes,
    /// The trees' positions: one point set per candidate for the coordinates, most likely first.
    pub point_sets: Vec<PointSet>,
}

/// A file of lines and polygons.
pub(crate) struct OutlineList {
    /// One row for each feature.
    pub attributes: Attributes,
    pub outlines: Vec<Outline>,
    /// The vertices that the outlines refer to.
    pub vertices: PointSet,
}

impl TreeList {
    pub fn read(
        name: &str,
        settings: &VectorSettings,
        context: (&Files, &Job),
        warnings: &mut Warnings,
    ) -> Result<TreeList> {
        let layer = formats::read(name, settings, context, warnings)?;
        TreeList::of(layer, settings, context.1, warnings).map_err(|error| in_file(name, error))
    }

    pub(super) fn of(
        mut layer: FeatureLayer,
        settings: &VectorSettings,
        job: &Job,
        warnings: &mut Warnings,
    ) -> Result<TreeList> {
        let mut point_sets = layer.split_into_points(settings, job, warnings)?;
        let Some(first) = point_sets.first() else {
            return Err(match layer.table.len() {
                0 => Error::new("it lists no trees").hint("export it again with its rows"),
                _ => Error::new(format!("no {} has a point with coordinates", layer.table.row_word))
                    .hint("give each tree two plain numbers, and name their columns with `xColumn` and `yColumn`; polygons and lines go in `area`"),
            });
        };
        // Registers in the United States often give x and y in feet, beside longitude and latitude.
        if let Some(index) = point_sets
            .iter()
            .position(|other| first.is_belied_by(other))
        {
            point_sets.swap(0, index);
        }
        let is_placed = point_sets[0]
            .points
            .iter()
            .map(|point| point.is_finite())
            .collect();
        Ok(TreeList {
            attributes: Attributes::new(layer, is_placed, settings),
            point_sets,
        })
    }
}

impl OutlineList {
    pub fn read(
        name: &str,
        settings: &VectorSettings,
        context: (&Files, &Job),
        warnings: &mut Warnings,
    ) -> Result<OutlineList> {
        let settings = VectorSettings {
            wanted: Wanted::Outlines,
            ..settings.clone()
        };
        OutlineList::of(
            formats::read(name, &settings, context, warnings)?,
            &settings,
        )
        .map_err(|error| in_file(name, error))
    }

    pub(super) fn of(mut layer: FeatureLayer, settings: &VectorSettings) -> Result<OutlineList> {
        let geometry = std::mem::take(&mut layer.geometry);
        let (mut outlines, mut vertices) = (Vec::new(), Vec::new());
        for (feature, kind, range) in geometry.parts().filter(|part| part.1 != PartKind::Point) {
            outlines.push((feature, kind, vertices.len()..vertices.len() + range.len()));
            vertices.extend(&geometry.vertices[range]);
        }
        if outlines.is_empty() {
            return Err(Error::new("it has no polygons and no lines")
                .hint("a file of points goes in `points`"));
        }
        let (vertices, is_placed) = (layer.point_set(vertices), vec![true; layer.table.len()]);
        Ok(OutlineList {
            attributes: Attributes::new(layer, is_placed, settings),
            outlines,
            vertices,
        })
    }
}
