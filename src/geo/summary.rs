//! Summaries of a file, as `boscage inspect` prints them.

use std::collections::BTreeMap;

use glam::{DVec2, DVec3};
use serde::Serialize;

use super::raster::point_cloud::PointCloud;
use super::tree_list::ColumnUse;
use super::vector::formats;
use super::vector::geometry::PartKind;
use super::vector::settings::{LayerSummary, Wanted};
use super::vector::table::numbers::is_missing;
use super::vector::table::{coordinates, normalized_name};
use super::{
    Attributes, Crs, OutlineList, PointSet, Raster, TreeList, VectorSettings, Warnings, extent,
    in_file,
};
use crate::base::error::Result;
use crate::base::files::Files;
use crate::base::job::Job;

/// A raster's metadata, and statistics of its first band that exclude nodata.
#[derive(Serialize)]
pub(crate) struct RasterSummary {
    pub columns: usize,
    pub rows: usize,
    pub bands: usize,
    pub sample_type: &'static str,
    pub has_palette: bool,
    pub no_data: Option<f64>,
    pub empty_cells: usize,
    /// In map units.
    pub cell_size: Option<[f64; 2]>,
    /// West, south, east and north, in map units.
    pub extent: Option<[f64; 4]>,
    pub crs: Option<String>,
    /// Metres per unit of its values, if the file states it.
    pub height_unit: Option<f64>,
    pub min: Option<f64>,
    pub max: Option<f64>,
    pub mean: Option<f64>,
}

#[derive(Serialize)]
pub(crate) struct PointCloudSummary {
    pub points: u64,
    /// The number of points in each ASPRS class. Class 2 is the ground.
    pub classes: BTreeMap<u8, u64>,
    /// West, south, east and north, in map units.
    pub extent: [f64; 4],
    /// The lowest and the highest point, in the file's own unit.
    pub heights: [f64; 2],
    pub crs: Option<String>,
    /// Metres per unit of height, if the file states it.
    pub height_unit: Option<f64>,
}

pub(crate) enum VectorSummary {
    TreeList(TreeListSummary),
    Features(FeatureSummary),
}

#[derive(Serialize)]
pub(crate) struct TreeListSummary {
    pub trees: usize,
    pub without_coordinates: usize,
    #[serde(flatten)]
    pub layer: LayerFacts,
}

#[derive(Serialize)]
pub(crate) struct FeatureSummary {
    pub features: usize,
    pub lines: usize,
    pub polygons: usize,
    #[serde(flatten)]
    pub layer: LayerFacts,
}

/// What is told of any layer of features.
#[derive(Serialize)]
pub(crate) struct LayerFacts {
    /// West, south, east and north, in the file's own units.
    pub extent: [f64; 4],
    pub crs: Option<String>,
    /// Whether the coordinates give a place on the Earth, by their CRS or by looking like degrees.
    #[serde(skip)]
    pub is_located: bool,
    pub columns: Vec<ColumnSummary>,
    pub format: &'static str,
    pub layers: Vec<LayerSummary>,
    /// Which columns are taken for what.
    pub uses: Vec<ColumnUse>,
}

#[derive(Serialize)]
pub(crate) struct ColumnSummary {
    /// The normalised name, as a formula refers to it.
    pub name: String,
    pub empty: usize,
    /// The minimum and maximum, if every non-empty cell is a number.
    pub range: Option<[f64; 2]>,
    /// For any other column, the most frequent values and their counts.
    pub commonest: Vec<ValueCount>,
}

#[derive(Serialize)]
pub(crate) struct ValueCount {
    pub text: String,
    pub count: usize,
}

impl RasterSummary {
    pub fn of(raster: &Raster) -> Self {
        let values = (0..raster.cell_count()).filter_map(|cell| raster.value(cell));
        let (count, sum) = values.fold((0, 0.0), |(count, sum), value| (count + 1, sum + value));
        let range = raster.range();
        RasterSummary {
            columns: raster.columns,
            rows: raster.rows,
            bands: raster.bands,
            sample_type: raster.sample_type,
            has_palette: raster.palette.is_some(),
            no_data: raster.nodata[0],
            empty_cells: raster.cell_count() - count,
            cell_size: raster.geotransform.map(|geotransform| {
                [
                    geotransform.matrix2.x_axis.length(),
                    geotransform.matrix2.y_axis.length(),
                ]
            }),
            extent: raster.corners().map(|corners| bounding_box(&corners)),
            crs: raster.crs.as_ref().map(Crs::to_string),
            height_unit: raster.height_unit,
            min: range.map(|range| range.0),
            max: range.map(|range| range.1),
            mean: range.map(|_| sum / count as f64),
        }
    }
}

impl PointCloudSummary {
    pub fn read(name: &str, (files, job): (&Files, &Job)) -> Result<Self> {
        let (mut classes, mut crs, mut height_unit) = (BTreeMap::new(), None, None);
        let (mut low, mut high) = (DVec3::INFINITY, DVec3::NEG_INFINITY);
        for tile in files.matching(name)? {
            let mut cloud = PointCloud::open(&tile, files, job)?;
            cloud.for_each_point(job, |_, class| *classes.entry(class).or_default() += 1)?;
            (low, high) = (low.min(cloud.bounds().0), high.max(cloud.bounds().1));
            crs = crs.or(cloud.crs.as_ref().map(Crs::to_string));
            height_unit = height_unit.or(cloud.height_unit);
        }
        Ok(PointCloudSummary {
            points: classes.values().sum(),
            classes,
            extent: [low.x, low.y, high.x, high.y],
            heights: [low.z, high.z],
            crs,
            height_unit,
        })
    }
}

impl VectorSummary {
    /// Sums up the layers that `settings` name, or else the first layer of points, or else the first.
    pub fn read(
        name: &str,
        settings: &VectorSettings,
        (files, job): (&Files, &Job),
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let settings = VectorSettings {
            wanted: Wanted::Anything,
            ..settings.clone()
        };
        let mut layer = formats::read(name, &settings, (files, job), warnings)?;
        let (format, layers) = (layer.format, std::mem::take(&mut layer.layers));
        let mut facts = |attributes: &mut Attributes, points: &PointSet| {
            attributes.set_units(None, points.lon_lat(None));
            warnings.extend(points.doubt.clone());
            LayerFacts::of(attributes, points, (format, layers.clone()), warnings)
        };
        let (has_points, has_outlines) = layer.geometry.kinds();
        let has_point_columns =
            layer.table.row_word == "row" && coordinates::are_paired(&layer.table, &settings);
        if has_outlines && !has_points && !has_point_columns {
            let mut list = OutlineList::of(layer, &settings)?;
            let count = |kind| {
                list.outlines
                    .iter()
                    .filter(|outline| outline.1 == kind)
                    .count()
            };
            return Ok(VectorSummary::Features(FeatureSummary {
                features: list.attributes.len(),
                lines: count(PartKind::Line),
                polygons: count(PartKind::Ring),
                layer: facts(&mut list.attributes, &list.vertices),
            }));
        }
        let mut own_warnings = Warnings::new();
        let mut list = TreeList::of(layer, &settings, job, &mut own_warnings)
            .map_err(|error| in_file(name, error))?;
        let summary = TreeListSummary {
            trees: list.attributes.len(),
            without_coordinates: list.point_sets[0]
                .points
                .iter()
                .filter(|point| point.is_nan())
                .count(),
            layer: facts(&mut list.attributes, &list.point_sets[0]),
        };
        warnings.extend(own_warnings);
        Ok(VectorSummary::TreeList(summary))
    }
}

impl LayerFacts {
    fn of(
        attributes: &Attributes,
        points: &PointSet,
        (format, layers): (&'static str, Vec<LayerSummary>),
        warnings: &mut Warnings,
    ) -> Self {
        let headers = attributes.headers();
        let place = (!points.columns.is_empty()).then(|| ColumnUse {
            name: "place",
            columns: points
                .columns
                .iter()
                .map(|&column| normalized_name(&headers[column]))
                .collect(),
            reading: String::new(),
        });
        let named = (0..headers.len()).filter(|&column| !headers[column].is_empty());
        LayerFacts {
            extent: bounding_box(&points.points),
            crs: points.crs.as_ref().map(Crs::to_string),
            is_located: points.lon_lat(None).is_some(),
            columns: named
                .map(|column| ColumnSummary::of(attributes, column, warnings))
                .collect(),
            format,
            layers,
            uses: place.into_iter().chain(attributes.uses()).collect(),
        }
    }
}

impl ColumnSummary {
    fn of(list: &Attributes, column: usize, warnings: &mut Warnings) -> Self {
        const SHOWN: usize = 4;
        let mut texts: Vec<&str> = list
            .table
            .cells(column)
            .filter(|text| !is_missing(text))
            .collect();
        let numbers = list.number_format.read(&list.name, &list.table, column);
        warnings.extend(numbers.warnings);
        let numbers = numbers.values.into_iter().filter(|number| !number.is_nan());
        let is_numeric = numbers.clone().count() == texts.len();
        let numbers = numbers.filter(|_| is_numeric);
        let range = numbers
            .map(|number| [number; 2])
            .reduce(|[low, high], [next, _]| [low.min(next), high.max(next)]);
        texts.sort_unstable();
        let runs = texts.chunk_by(|a, b| a == b).filter(|_| range.is_none());
        let mut runs: Vec<&[&str]> = runs.collect();
        runs.sort_by_key(|run| std::cmp::Reverse(run.len()));
        ColumnSummary {
            name: normalized_name(&list.headers()[column]),
            empty: list.len() - texts.len(),
            range,
            commonest: runs
                .iter()
                .take(SHOWN)
                .map(|run| ValueCount {
                    text: run[0].to_owned(),
                    count: run.len(),
                })
                .collect(),
        }
    }
}

fn bounding_box(points: &[DVec2]) -> [f64; 4] {
    let (low, high) = extent(points);
    [low.x, low.y, high.x, high.y]
}
