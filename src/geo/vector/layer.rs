//! The layer of features that every vector format is read into.

use glam::DVec2;

use super::geometry::{Geometry, PartKind};
use super::point_set::PointSet;
use super::settings::{LayerSummary, VectorSettings};
use super::table::{Table, coordinates};
use crate::base::error::{Error, Result};
use crate::base::job::Job;
use crate::base::limits::Limit;
use crate::geo::{Crs, Warnings};

/// Features with their attributes and geometry, in the file's own coordinates.
#[derive(Default)]
pub(crate) struct FeatureLayer {
    /// The file's name, for messages.
    pub name: String,
    /// The format's name, such as "GeoPackage".
    pub format: &'static str,
    /// All the file's layers or sheets. Empty for a format that has none.
    pub layers: Vec<LayerSummary>,
    /// One row for each feature.
    pub table: Table,
    /// Empty for a table whose coordinates are in its columns.
    pub geometry: Geometry,
    pub crs: Option<Crs>,
    /// Whether the format makes longitude and latitude likely, where no CRS is stated.
    pub suggests_degrees: bool,
    /// Metres per unit of a CAD drawing.
    pub drawing_unit: Option<f64>,
    /// Columns whose unit, in metres, is fixed by the format.
    pub column_units: &'static [(&'static str, f64)],
}

impl FeatureLayer {
    pub fn new(format: &'static str, table: Table) -> FeatureLayer {
        FeatureLayer {
            format,
            table,
            ..FeatureLayer::default()
        }
    }

    /// Starts a feature, which has this number in the file.
    pub fn push_feature(&mut self, number: u64, job: &Job) -> Result<()> {
        self.check_vertices(job)?;
        self.table.push_row(number, job)
    }

    pub fn check_vertices(&self, job: &Job) -> Result<()> {
        let vertices = self.geometry.vertices.len();
        job.limits.check(Limit::Array, vertices as u64)?;
        match u32::try_from(vertices) {
            Ok(_) => Ok(()),
            Err(_) => {
                Err(Error::new("it has over 4 billion vertices").hint("cut the site out of it"))
            }
        }
    }

    /// Adds a part to the last feature.
    pub fn push_part(&mut self, kind: PartKind, vertices: impl IntoIterator<Item = DVec2>) {
        self.geometry.push(self.table.len() - 1, kind, vertices);
    }

    pub fn push_point(&mut self, point: DVec2) {
        self.push_part(PartKind::Point, point.is_finite().then_some(point));
    }

    /// This layer's features followed by those of `other`.
    pub fn append(mut self, other: FeatureLayer, job: &Job) -> Result<FeatureLayer> {
        if self.table.len() == 0 {
            return Ok(other);
        }
        let is_table = |layer: &FeatureLayer| layer.geometry.vertices.is_empty();
        if self.crs != other.crs
            || self.drawing_unit != other.drawing_unit
            || (other.table.len() > 0 && is_table(&self) != is_table(&other))
        {
            return Err(
                Error::new("the chosen layers give their coordinates in different ways")
                    .hint("give each its own Arrange"),
            );
        }
        for (feature, kind, range) in other.geometry.parts() {
            let vertices = other.geometry.vertices[range].iter().copied();
            self.geometry
                .push(self.table.len() + feature, kind, vertices);
        }
        let own_column = |header: &String| {
            // "DBH" continues "dbh", unless `other` has both.
            let is_same = |&own: &usize| {
                other.table.column(&self.table.headers[own]) == other.table.column(header)
            };
            let same = self.table.column(header).filter(is_same);
            same.unwrap_or_else(|| self.table.ensure_column(header))
        };
        let columns: Vec<usize> = other.table.headers.iter().map(own_column).collect();
        for row in 0..other.table.len() {
            self.table.push_copy(&other.table, row, &columns, job)?;
        }
        Ok(self)
    }

    /// Keeps the features of the layers that `settings` choose, for a format whose layers are mixed
    /// in one list. `layer_of` gives each feature's index in `names`.
    pub fn keep_chosen(
        mut self,
        names: &[String],
        layer_of: &[usize],
        settings: &VectorSettings,
        job: &Job,
    ) -> Result<FeatureLayer> {
        self.layers = names
            .iter()
            .map(|name| LayerSummary::new(name, (false, false)))
            .collect();
        for (feature, kind, _) in self.geometry.parts() {
            let layer = &mut self.layers[layer_of[feature]];
            layer.has_points |= kind == PartKind::Point;
            layer.has_outlines |= kind != PartKind::Point;
        }
        settings.choose(&mut self.layers)?;
        let kept: Vec<usize> = (0..layer_of.len())
            .filter(|&feature| self.layers[layer_of[feature]].is_read)
            .collect();
        self.keep(&kept, job)?;
        Ok(self)
    }

    /// Keeps these features, which are in ascending order.
    fn keep(&mut self, features: &[usize], job: &Job) -> Result<()> {
        if features.len() == self.table.len() {
            return Ok(());
        }
        let all = std::mem::take(&mut self.geometry);
        for (feature, kind, range) in all.parts() {
            if let Ok(index) = features.binary_search(&feature) {
                self.geometry
                    .push(index, kind, all.vertices[range].iter().copied());
            }
        }
        self.table = self.table.select(features.iter().copied(), job)?;
        Ok(())
    }

    /// `points` with this layer's georeference.
    pub fn point_set(&self, points: Vec<DVec2>) -> PointSet {
        PointSet {
            crs: self.crs.clone(),
            suggests_degrees: self.suggests_degrees,
            drawing_unit: self.drawing_unit,
            ..PointSet::new(&self.name, points)
        }
    }

    /// Gives each point a row of its own, and returns the points: one set for each candidate for the
    /// coordinates, most likely first. A feature without a point keeps its row, with NaN. The result
    /// is empty, and the layer unchanged, if there is no point at all.
    pub fn split_into_points(
        &mut self,
        settings: &VectorSettings,
        job: &Job,
        warnings: &mut Warnings,
    ) -> Result<Vec<PointSet>> {
        let (has_points, has_outlines) = self.geometry.kinds();
        let is_table = self.table.row_word == "row";
        let are_columns_preferred = settings.coordinates.is_some()
            || (is_table && coordinates::are_paired(&self.table, settings));
        if has_points && !are_columns_preferred {
            return Ok(vec![self.own_points(job)?]);
        }
        if has_outlines && !are_columns_preferred {
            return Ok(Vec::new());
        }
        let mut point_sets = coordinates::point_sets(&self.name, &self.table, settings, warnings)?;
        point_sets.retain(|point_set| point_set.points.iter().any(|point| point.is_finite()));
        // The system of a geometry says nothing about coordinates among its attributes.
        for point_set in &mut point_sets {
            if point_set.crs.is_none() && !point_set.holds_degrees() && (is_table || !has_points) {
                point_set.crs = self.crs.clone();
            }
        }
        Ok(point_sets)
    }

    fn own_points(&mut self, job: &Job) -> Result<PointSet> {
        let geometry = std::mem::take(&mut self.geometry);
        let mut parts = geometry
            .parts()
            .filter(|(_, kind, _)| *kind == PartKind::Point)
            .peekable();
        let (mut rows, mut points) = (Vec::new(), Vec::new());
        for row in 0..self.table.len() {
            let first = points.len();
            while let Some((_, _, range)) = parts.next_if(|(feature, ..)| *feature == row) {
                points.push(geometry.vertices[range.start]);
            }
            if points.len() == first {
                points.push(DVec2::NAN);
            }
            rows.resize(points.len(), row as u32);
        }
        if rows.len() > self.table.len() {
            self.table = self
                .table
                .select(rows.into_iter().map(|row| row as usize), job)?;
        }
        Ok(self.point_set(points))
    }
}
