//! `boscage stats`.

use std::io::{self, Write};

use clap::Args;

use super::console::Console;
use super::scene_args::SceneArgs;
use crate::base::error::Result;
use crate::pipeline::stats::Stats;

/// Counts what a scene shows and what it stores, and names the lines that prevent sharing
#[derive(Args)]
#[command(
    after_help = "Examples:\n  boscage stats scene.rgg\n  boscage stats -e 'GreenLab(100)' --json"
)]
pub(super) struct StatsArgs {
    #[command(flatten)]
    scene: SceneArgs,
    /// Prints JSON, for scripts
    #[arg(long)]
    json: bool,
}

pub(super) fn execute(args: &StatsArgs, console: &mut Console) -> Result<()> {
    let (model, job) = args.scene.compile(console)?;
    let stats = model.stats(&job)?;
    console.result(|stdout| {
        if !args.json {
            return write_table(&stats, stdout);
        }
        serde_json::to_writer_pretty(&mut *stdout, &stats)?;
        writeln!(stdout)
    })
}

fn write_table(stats: &Stats, out: &mut dyn Write) -> io::Result<()> {
    let nodes = stats
        .counts
        .values()
        .try_fold(0_u128, |sum, &count| sum.checked_add(count));
    let stored = |count: usize| grouped(count as u128);
    let mut table = vec![
        [String::new(), "seen".into(), "stored".into()],
        [
            "nodes".into(),
            nodes.map_or("over 2^128".into(), grouped),
            stored(stats.graph_nodes),
        ],
        [
            "triangles".into(),
            grouped(stats.triangles),
            stored(stats.stored_triangles),
        ],
        ["prototypes".into(), String::new(), stored(stats.prototypes)],
        ["instances".into(), String::new(), stored(stats.instances)],
        Default::default(),
    ];
    table.extend(
        stats
            .counts
            .iter()
            .map(|(name, &count)| [name.clone(), grouped(count), String::new()]),
    );
    let width = |column: usize| {
        table
            .iter()
            .map(|row| row[column].chars().count())
            .max()
            .unwrap_or(0)
    };
    let [first, second, third] = [0, 1, 2].map(width);
    for [name, seen, stored] in &table {
        writeln!(
            out,
            "{}",
            format!("{name:first$}  {seen:>second$}  {stored:>third$}").trim_end()
        )?;
    }
    writeln!(out)?;
    write_site(stats, out)?;
    for unshared in &stats.unshared {
        writeln!(
            out,
            "\nnot shared: {}: {}\n  {}",
            unshared.place, unshared.reason, unshared.cost
        )?;
    }
    Ok(())
}

fn write_site(stats: &Stats, out: &mut dyn Write) -> io::Result<()> {
    if let Some(bounds) = &stats.bounds {
        let range = |(axis, name): (usize, &str)| {
            format!("{name} {:.3} to {:.3}", bounds.min[axis], bounds.max[axis])
        };
        let ranges: Vec<String> = ["x", "y", "z"].into_iter().enumerate().map(range).collect();
        writeln!(out, "bounds   {} m", ranges.join(", "))?;
    }
    if let Some(terrain) = &stats.terrain {
        let [width, depth] = terrain.size;
        let cells = format!("{} x {} cells", terrain.columns, terrain.rows);
        writeln!(
            out,
            "terrain  {cells}, {width:.0} x {depth:.0} m, heights {:.2} to {:.2} m",
            terrain.min, terrain.max
        )?;
    }
    if let Some(sun) = &stats.sun {
        writeln!(
            out,
            "sun      azimuth {:.1}, elevation {:.1} degrees",
            sun.azimuth, sun.elevation
        )?;
    }
    if !stats.cameras.is_empty() {
        writeln!(out, "cameras  {}", stats.cameras.join(", "))?;
    }
    Ok(())
}

/// Formats a count with commas between thousands.
fn grouped(count: u128) -> String {
    match count {
        0..1000 => count.to_string(),
        _ => format!("{},{:03}", grouped(count / 1000), count % 1000),
    }
}
