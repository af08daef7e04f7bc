//! Summaries of a raster or a tree list, as `boscage inspect` prints them.

use glam::DVec2;
use serde::Serialize;

use super::vector::point_set::extent;
use super::{Crs, Raster, TreeList};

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
    pub min: Option<f64>,
    pub max: Option<f64>,
    pub mean: Option<f64>,
}

#[derive(Serialize)]
pub(crate) struct TreeListSummary {
    pub trees: usize,
    pub without_coordinates: usize,
    /// West, south, east and north, in the file's own units.
    pub extent: [f64; 4],
    pub crs: Option<String>,
    pub columns: Vec<ColumnSummary>,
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
        let corners =
            [DVec2::ZERO, DVec2::X, DVec2::Y, DVec2::ONE].map(|corner| corner * raster.size());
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
            extent: raster.geotransform.map(|geotransform| {
                bounding_box(&corners.map(|corner| geotransform.transform_point2(corner)))
            }),
            crs: raster.crs.as_ref().map(Crs::to_string),
            min: range.map(|range| range.0),
            max: range.map(|range| range.1),
            mean: range.map(|_| sum / count as f64),
        }
    }
}

impl TreeListSummary {
    pub fn of(list: &TreeList) -> Self {
        let point_set = &list.point_sets[0];
        let named = list.headers().iter().filter(|header| !header.is_empty());
        TreeListSummary {
            trees: list.len(),
            without_coordinates: point_set
                .points
                .iter()
                .filter(|point| point.is_nan())
                .count(),
            extent: bounding_box(&point_set.points),
            crs: point_set.crs.as_ref().map(Crs::to_string),
            columns: named
                .map(|header| ColumnSummary::of(list, header))
                .collect(),
        }
    }
}

impl ColumnSummary {
    fn of(list: &TreeList, header: &str) -> Self {
        const SHOWN: usize = 4;
        let texts = (0..list.len()).filter_map(|row| list.text(row, header).ok());
        let mut texts: Vec<&str> = texts.filter(|text| !text.is_empty()).collect();
        let numbers: Result<Vec<_>, _> = (0..list.len())
            .map(|row| list.optional_number(row, header))
            .collect();
        let numbers = numbers.into_iter().flatten().flatten();
        let range = numbers
            .map(|number| [number; 2])
            .reduce(|[low, high], [next, _]| [low.min(next), high.max(next)]);
        texts.sort_unstable();
        let runs = texts.chunk_by(|a, b| a == b).filter(|_| range.is_none());
        let mut runs: Vec<&[&str]> = runs.collect();
        runs.sort_by_key(|run| std::cmp::Reverse(run.len()));
        ColumnSummary {
            name: super::tree_list::normalized_name(header),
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
