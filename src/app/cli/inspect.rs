//! `boscage inspect`.

use std::io::{self, Write};

use clap::Args;
use serde::Serialize;

use super::console::{Console, PrintTarget};
use super::limit_args::LimitArgs;
use super::usage_error;
use crate::base::error::{Error, Result};
use crate::base::files::Files;
use crate::base::job::Job;
use crate::geo::{
    FeatureSummary, Format, LayerFacts, PointCloudSummary, Raster, RasterSettings, RasterSummary,
    TreeListSummary, VectorSettings, VectorSummary, Warnings,
};

/// Shows what Boscage reads from a raster, a point cloud, a tree list or a file of outlines
#[derive(Args)]
#[command(
    after_help = "Examples:\n  boscage inspect heights.tif\n  boscage inspect trees.csv --json\n  boscage inspect plan.gpkg --layer beds"
)]
pub(super) struct InspectArgs {
    /// The file, in any format that a Terrain or an Arrange takes
    file: String,
    /// The layer or sheet to show, of a file that has several
    #[arg(long, value_name = "NAME")]
    layer: Option<String>,
    /// Also shows the value of one cell of a raster, counted from 0 at the top left
    #[arg(long, value_name = "COLUMN,ROW", value_parser = column_and_row)]
    cell: Option<(usize, usize)>,
    /// Prints JSON, for scripts
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    limits: LimitArgs,
}

#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
enum InspectReport {
    Raster {
        #[serde(flatten)]
        summary: RasterSummary,
        /// Absent without `--cell`, and null for a nodata cell.
        #[serde(skip_serializing_if = "Option::is_none")]
        value: Option<Option<f64>>,
    },
    PointCloud(PointCloudSummary),
    TreeList(TreeListSummary),
    Features(FeatureSummary),
}

fn column_and_row(text: &str) -> Result<(usize, usize), &'static str> {
    let numbers = text
        .split_once(',')
        .and_then(|(column, row)| column.trim().parse().ok().zip(row.trim().parse().ok()));
    numbers.ok_or("write two whole numbers, as in 27,32")
}

pub(super) fn execute(args: &InspectArgs, console: &mut Console) -> Result<()> {
    let job = console.set_job(args.limits.job(console.listener(PrintTarget::Stderr)));
    let mut warnings = Warnings::new();
    let report = read(args, &job, &mut warnings)?;
    for warning in warnings {
        job.warn(warning);
    }
    console.result(|stdout| match &report {
        _ if args.json => {
            serde_json::to_writer_pretty(&mut *stdout, &report)?;
            writeln!(stdout)
        }
        InspectReport::PointCloud(summary) => write_point_cloud(summary, stdout),
        InspectReport::TreeList(list) => {
            writeln!(
                stdout,
                "trees    {}, of which {} have no coordinates",
                list.trees, list.without_coordinates
            )?;
            write_layer(&list.layer, stdout)
        }
        InspectReport::Features(list) => {
            writeln!(
                stdout,
                "features {}, with {} polygons and {} lines",
                list.features, list.polygons, list.lines
            )?;
            write_layer(&list.layer, stdout)
        }
        InspectReport::Raster { summary, value } => {
            write_raster(summary, stdout)?;
            let shown = value.flatten().map_or("no data".into(), number);
            args.cell.map_or(Ok(()), |(column, row)| {
                writeln!(stdout, "cell     {column}, {row}: {shown}")
            })
        }
    })
}

fn read(args: &InspectArgs, job: &Job, warnings: &mut Warnings) -> Result<InspectReport> {
    let (name, files) = (&args.file, Files::default());
    let format = Format::of(&files.matching(name)?[0], &files)?;
    if args.cell.is_some() && format != Format::Raster {
        usage_error("--cell applies only to a raster");
    }
    if args.layer.is_some() && !matches!(format, Format::Vector(_)) {
        usage_error("--layer applies only to a file of features");
    }
    let settings = VectorSettings {
        layer: args.layer.clone(),
        layer_attribute: "--layer",
        ..VectorSettings::default()
    };
    Ok(match format {
        Format::Raster => read_raster(args, (&files, job), warnings)?,
        Format::PointCloud => {
            InspectReport::PointCloud(PointCloudSummary::read(name, (&files, job))?)
        }
        Format::Vector(_) => match VectorSummary::read(name, &settings, (&files, job), warnings)? {
            VectorSummary::TreeList(summary) => InspectReport::TreeList(summary),
            VectorSummary::Features(summary) => InspectReport::Features(summary),
        },
    })
}

fn read_raster(
    args: &InspectArgs,
    context: (&Files, &Job),
    warnings: &mut Warnings,
) -> Result<InspectReport> {
    let name = &args.file;
    let raster = Raster::read(name, &RasterSettings::default(), context, warnings)?;
    let value = match args.cell {
        Some((column, row)) if column < raster.columns && row < raster.rows => {
            Some(raster.value(row * raster.columns + column))
        }
        Some((column, row)) => {
            let hint = format!(
                "its columns run from 0 to {}, and its rows from 0 to {}",
                raster.columns - 1,
                raster.rows - 1
            );
            return Err(Error::new(format!("{name} has no cell {column}, {row}")).hint(hint));
        }
        None => None,
    };
    Ok(InspectReport::Raster {
        summary: RasterSummary::of(&raster),
        value,
    })
}

fn write_raster(raster: &RasterSummary, out: &mut dyn Write) -> io::Result<()> {
    let bands = match raster.bands {
        1 if raster.has_palette => "1 band with a palette".into(),
        1 => "1 band".into(),
        bands => format!("{bands} bands"),
    };
    writeln!(
        out,
        "cells    {} x {}, {bands}, {}",
        raster.columns, raster.rows, raster.sample_type
    )?;
    if let (Some(min), Some(max), Some(mean)) = (raster.min, raster.max, raster.mean) {
        writeln!(
            out,
            "values   {} to {}, mean {}",
            number(min),
            number(max),
            number(mean)
        )?;
    }
    write_height_unit(raster.height_unit, out)?;
    writeln!(out, "no data  {} cells", raster.empty_cells)?;
    match raster.cell_size.zip(raster.extent) {
        Some(([width, depth], extent)) => {
            writeln!(out, "step     {} x {}", number(width), number(depth))?;
            write_extent(extent, raster.crs.as_deref(), out)
        }
        None => writeln!(out, "extent   not stated"),
    }
}

fn write_height_unit(unit: Option<f64>, out: &mut dyn Write) -> io::Result<()> {
    unit.map_or(Ok(()), |unit| writeln!(out, "unit     {} m", number(unit)))
}

fn write_point_cloud(cloud: &PointCloudSummary, out: &mut dyn Write) -> io::Result<()> {
    const CLASSES: [&str; 10] = [
        "never classified",
        "unclassified",
        "ground",
        "low vegetation",
        "medium vegetation",
        "high vegetation",
        "building",
        "noise",
        "key point",
        "water",
    ];
    writeln!(out, "points   {}", cloud.points)?;
    writeln!(
        out,
        "heights  {} to {}",
        number(cloud.heights[0]),
        number(cloud.heights[1])
    )?;
    write_height_unit(cloud.height_unit, out)?;
    write_extent(cloud.extent, cloud.crs.as_deref(), out)?;
    writeln!(out)?;
    for (&class, count) in &cloud.classes {
        let name = CLASSES
            .get(usize::from(class))
            .map_or(String::new(), |name| format!(", {name}"));
        writeln!(out, "class {class}{name}: {count}")?;
    }
    Ok(())
}

fn write_layer(list: &LayerFacts, out: &mut dyn Write) -> io::Result<()> {
    let guess = list
        .is_located
        .then_some("not stated; taken for longitude and latitude");
    write_extent(list.extent, list.crs.as_deref().or(guess), out)?;
    writeln!(out, "format   {}", list.format)?;
    for layer in list.layers.iter().filter(|_| list.layers.len() > 1) {
        let kinds = [
            (layer.has_points, "points"),
            (layer.has_outlines, "outlines"),
            (layer.is_read, "shown here"),
        ];
        let kinds: Vec<&str> = kinds
            .into_iter()
            .filter_map(|(is, word)| is.then_some(word))
            .collect();
        let kinds = if kinds.is_empty() {
            "no coordinates".into()
        } else {
            kinds.join(", ")
        };
        writeln!(
            out,
            "layer    {}: {kinds}",
            layer.name.replace(char::is_control, " ")
        )?;
    }
    for column_use in &list.uses {
        let columns = (!column_use.columns.is_empty())
            .then(|| format!("from {}", column_use.columns.join(" and ")));
        let facts: Vec<String> = columns
            .into_iter()
            .chain(Some(column_use.reading.clone()).filter(|it| !it.is_empty()))
            .collect();
        writeln!(out, "{:8} {}", column_use.name, facts.join(", "))?;
    }
    writeln!(out)?;
    write_columns(list, out)
}

fn write_columns(list: &LayerFacts, out: &mut dyn Write) -> io::Result<()> {
    const MAX_NAME_CHARS: usize = 60;
    let width = list
        .columns
        .iter()
        .map(|column| column.name.chars().count())
        .max()
        .unwrap_or(0)
        .min(MAX_NAME_CHARS);
    for column in &list.columns {
        let texts = column.commonest.iter().map(|it| {
            format!(
                "{:.30} ({})",
                it.text.replace(char::is_control, " "),
                it.count
            )
        });
        let mut facts: Vec<String> = texts.collect();
        facts.extend(
            column
                .range
                .map(|[low, high]| format!("{} to {}", number(low), number(high))),
        );
        facts.extend((column.empty > 0).then(|| format!("{} empty", column.empty)));
        writeln!(
            out,
            "{:width$.MAX_NAME_CHARS$}  {}",
            column.name,
            facts.join(", ")
        )?;
    }
    Ok(())
}

fn write_extent(extent: [f64; 4], crs: Option<&str>, out: &mut dyn Write) -> io::Result<()> {
    let [west, south, east, north] = extent.map(number);
    writeln!(out, "extent   x {west} to {east}, y {south} to {north}")?;
    writeln!(out, "system   {}", crs.unwrap_or("not stated"))
}

/// Formats to nine significant digits, which keeps centimetres in a northing.
fn number(value: f64) -> String {
    format!("{value:.8e}").parse().unwrap_or(value).to_string()
}
