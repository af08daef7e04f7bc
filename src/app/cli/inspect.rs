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
    Raster, RasterSettings, RasterSummary, TreeList, TreeListSettings, TreeListSummary, Warnings,
};

/// Shows what Boscage reads from a raster or a tree list
#[derive(Args)]
#[command(
    after_help = "Examples:\n  boscage inspect heights.tif\n  boscage inspect trees.csv --json"
)]
pub(super) struct InspectArgs {
    /// A raster, or a tree list (.csv, .tsv, .txt, .geojson, .json)
    file: String,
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
    TreeList(TreeListSummary),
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
        InspectReport::TreeList(summary) => write_list(summary, stdout),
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
    const LISTS: [&str; 12] = [
        "csv", "tsv", "txt", "tab", "geojson", "geojsonl", "geojsons", "json", "ndjson", "xlsx",
        "shp", "gpkg",
    ];
    let (name, files) = (&args.file, Files::default());
    let extension = name.rsplit('.').next().unwrap_or_default().to_lowercase();
    // A .txt may be an ESRI ASCII grid too.
    if LISTS.contains(&extension.as_str()) && !Raster::is_ascii_grid(name, &files) {
        if args.cell.is_some() {
            usage_error("--cell applies only to a raster");
        }
        let list = TreeList::read(name, &TreeListSettings::default(), &files, job)?;
        let summary = TreeListSummary::of(&list);
        warnings.extend(list.take_warnings());
        return Ok(InspectReport::TreeList(summary));
    }
    let raster = Raster::read(name, RasterSettings::default(), (&files, job), warnings)?;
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
    writeln!(out, "no data  {} cells", raster.empty_cells)?;
    match raster.cell_size.zip(raster.extent) {
        Some(([width, depth], extent)) => {
            writeln!(out, "step     {} x {}", number(width), number(depth))?;
            write_extent(extent, raster.crs.as_deref(), out)
        }
        None => writeln!(out, "extent   not stated"),
    }
}

fn write_list(list: &TreeListSummary, out: &mut dyn Write) -> io::Result<()> {
    const MAX_NAME_CHARS: usize = 60;
    writeln!(
        out,
        "trees    {}, of which {} have no coordinates",
        list.trees, list.without_coordinates
    )?;
    write_extent(list.extent, list.crs.as_deref(), out)?;
    writeln!(out)?;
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
