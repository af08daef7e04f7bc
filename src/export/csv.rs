//! CSV export: the listed nodes as a table, one row each.

use std::fmt::Write as _;
use std::io::Write;
use std::path::Path;

use glam::{DMat3, DQuat, DVec3};

use super::catalog::overflow_error;
use super::disk_space::{self, check_disk};
use super::names::escape_formula;
use super::output_set::{OutputSet, WriteResult};
use crate::base::error::{Diagnostic, Result};
use crate::base::job::Job;
use crate::scene::{Cell, MapOrigin, Row, RowContent, Rows, Scene};

const TRANSFORM: [&str; 14] = [
    "type", "x", "y", "z", "hx", "hy", "hz", "qx", "qy", "qz", "qw", "sx", "sy", "sz",
];
const LOCATION: [&str; 3] = ["n1", "n2", "n3"];
const MAP: [&str; 2] = ["easting", "northing"];
const SHEAR: [&str; 3] = ["shear_xy", "shear_xz", "shear_yz"];

/// The estimated size of a row with ordinary numbers and few parameters.
const ROW_BYTES: f64 = 110.0;
const ROWS_BETWEEN_CHECKS: usize = 1 << 14;

pub(super) fn write(scene: &Scene, path: &Path, job: &Job) -> Result<()> {
    let count = row_count(&scene.rows);
    let remedy = format!(
        "it has {} rows; name a rarer type with --rows, or export .usda",
        disk_space::format_count(count)
    );
    check_disk(path, count * ROW_BYTES, &remedy)?;
    if count == 0.0 {
        let hint = "rows are the copies that an Arrange places; --rows TYPE lists other nodes";
        job.warn(Diagnostic::new("the table has no rows").hint(hint));
    }
    let columns = Columns::scan(scene, job)?;
    OutputSet::new(path, job).finish(|out| {
        let mut table = CsvWriter::new(out);
        table.writer.write_record(&columns.names)?;
        for (index, row) in scene.rows.iter().enumerate() {
            if index % ROWS_BETWEEN_CHECKS == 0 {
                job.checkpoint()?;
                job.progress("writing rows", index as u64, count as u64);
            }
            columns.write(&row, &scene.rows.kinds[row.kind as usize].name, &mut table)?;
        }
        job.progress("writing rows", count as u64, count as u64);
        Ok(table.writer.flush()?)
    })
}

fn row_count(rows: &Rows) -> f64 {
    let mut counts: Vec<f64> = Vec::with_capacity(rows.groups.len());
    for group in &rows.groups {
        let count = group.iter().map(|item| match item.content {
            RowContent::Node { .. } => 1.0,
            RowContent::Group(inner) => counts[inner as usize],
        });
        counts.push(count.sum());
    }
    counts.last().copied().unwrap_or(0.0)
}

/// The columns that at least one row fills.
struct Columns<'a> {
    names: Vec<String>,
    has_location: bool,
    map: Option<&'a MapOrigin>,
    has_shear: bool,
    /// For each node type and each parameter column, the index of the parameter that goes there.
    parameters: Vec<Vec<Option<usize>>>,
}

impl<'a> Columns<'a> {
    fn scan(scene: &'a Scene, job: &Job) -> Result<Self> {
        let kinds = &scene.rows.kinds;
        let (mut has_location, mut has_shear) = (false, false);
        let mut occurs = vec![false; kinds.len()];
        let mut parameters: Vec<&String> = Vec::new();
        for (index, row) in scene.rows.iter().enumerate() {
            if index % ROWS_BETWEEN_CHECKS == 0 {
                job.checkpoint()?;
            }
            if !row.transform.as_affine3a().is_finite() {
                return Err(overflow_error(&kinds[row.kind as usize].name));
            }
            has_location |= row.location.is_some();
            has_shear = has_shear || AxesDecomposition::of(row.transform.matrix3).is_sheared();
            if !std::mem::replace(&mut occurs[row.kind as usize], true) {
                for name in &kinds[row.kind as usize].parameters {
                    if !parameters.contains(&name) {
                        parameters.push(name);
                    }
                }
            }
        }
        let map = scene.map_origin.as_ref();
        let groups: [(bool, &[&str]); 4] = [
            (true, &TRANSFORM),
            (has_location, &LOCATION),
            (map.is_some(), &MAP),
            (has_shear, &SHEAR),
        ];
        let present = groups.iter().filter(|(present, _)| *present);
        let mut names: Vec<String> = present
            .flat_map(|(_, names)| names.iter().map(|&name| name.to_owned()))
            .collect();
        for &parameter in &parameters {
            let mut name = escape_formula(parameter).into_owned();
            while names.contains(&name) {
                name.insert_str(0, "param_");
            }
            names.push(name);
        }
        let positions = |own: &[String]| {
            let position = |&name: &&String| own.iter().position(|own| own == name);
            parameters.iter().map(position).collect()
        };
        Ok(Columns {
            names,
            has_location,
            map,
            has_shear,
            parameters: kinds
                .iter()
                .map(|kind| positions(&kind.parameters))
                .collect(),
        })
    }

    fn write(&self, row: &Row, kind: &str, table: &mut CsvWriter) -> WriteResult {
        let origin = row.transform.translation;
        let decomposition = AxesDecomposition::of(row.transform.matrix3);
        table.text(kind)?;
        table.decimals(&origin.to_array(), 6)?;
        table.decimals(&decomposition.head.to_array(), 6)?;
        table.decimals(&decomposition.rotation.to_array(), 6)?;
        table.floats(&decomposition.scale.as_vec3().to_array())?;
        match row.location {
            Some(location) => table.floats(&location)?,
            None if self.has_location => LOCATION.iter().try_for_each(|_| table.text(""))?,
            None => {}
        }
        if let Some(map) = self.map {
            let position = map.to_map(origin.truncate());
            // Keep a tenth of a millimetre: 9 decimals in degrees, 4 in metres.
            let decimal_places = if map.units_per_metre.y.abs() < 1e-3 {
                9
            } else {
                4
            };
            table.decimals(&position.to_array(), decimal_places)?;
        }
        if self.has_shear {
            table.decimals(&decomposition.shear.to_array(), 6)?;
        }
        for position in &self.parameters[row.kind as usize] {
            match position.and_then(|position| row.parameters.get(position)) {
                None | Some(Cell::Empty) => table.text("")?,
                Some(Cell::Plain(value)) => table.writer.write_field(value)?,
                Some(Cell::Text(text)) => table.text(text)?,
            }
        }
        table.end_row()
    }
}

/// A CSV writer that formats numbers, and escapes text that a spreadsheet would run as a formula.
pub(super) struct CsvWriter<'a> {
    pub writer: csv::Writer<&'a mut dyn Write>,
    cell: String,
}

impl<'a> CsvWriter<'a> {
    pub fn new(out: &'a mut dyn Write) -> Self {
        CsvWriter {
            writer: csv::Writer::from_writer(out),
            cell: String::new(),
        }
    }

    pub fn text(&mut self, text: &str) -> WriteResult {
        Ok(self.writer.write_field(escape_formula(text).as_ref())?)
    }

    /// Writes each value with the fewest digits that round-trip.
    pub fn floats(&mut self, values: &[f32]) -> WriteResult {
        for value in values {
            self.cell.clear();
            // Writing to a String cannot fail. Adding zero turns -0 into 0.
            let _ = write!(self.cell, "{}", value + 0.0);
            self.writer.write_field(&self.cell)?;
        }
        Ok(())
    }

    fn decimals(&mut self, values: &[f64], decimal_places: i32) -> WriteResult {
        let unit = 10_f64.powi(decimal_places);
        for value in values {
            self.cell.clear();
            let _ = write!(self.cell, "{}", (value * unit).round() / unit + 0.0);
            self.writer.write_field(&self.cell)?;
        }
        Ok(())
    }

    pub fn end_row(&mut self) -> WriteResult {
        Ok(self.writer.write_record(None::<&[u8]>)?)
    }
}

/// A node's axes, split into a rotation that preserves the head (z) direction, a scale and a shear.
/// In the rotated frame the axes are (sx, shear_xy, shear_xz), (0, sy, shear_yz) and (0, 0, sz).
struct AxesDecomposition {
    head: DVec3,
    rotation: DQuat,
    /// `x` is negative for a mirrored node.
    scale: DVec3,
    shear: DVec3,
}

impl AxesDecomposition {
    fn of(axes: DMat3) -> AxesDecomposition {
        let head = (axes.z_axis.try_normalize())
            .or_else(|| axes.x_axis.cross(axes.y_axis).try_normalize())
            .unwrap_or(DVec3::Z);
        let across = |axis: DVec3| {
            let rest = axis.reject_from_normalized(head);
            (rest.length() > 1e-9 * axis.length()).then(|| rest.normalize())
        };
        let up = across(axes.y_axis)
            .or_else(|| across(axes.x_axis).map(|left| head.cross(left)))
            .or_else(|| across(DVec3::Y))
            .unwrap_or(DVec3::Z);
        let frame = DMat3::from_cols(up.cross(head), up, head);
        let rest = frame.transpose() * axes;
        let rotation = DQuat::from_mat3(&frame).normalize();
        AxesDecomposition {
            head,
            rotation: if rotation.w < 0.0 {
                -rotation
            } else {
                rotation
            },
            scale: DVec3::new(rest.x_axis.x, rest.y_axis.y, rest.z_axis.z),
            shear: DVec3::new(rest.x_axis.y, rest.x_axis.z, rest.y_axis.z),
        }
    }

    fn is_sheared(&self) -> bool {
        self.shear.abs().max_element() > 1e-5 * self.scale.abs().max_element()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random::Key;

    #[test]
    fn the_columns_rebuild_any_axes() {
        let mut random = Key(1).stream();
        for case in 0..400 {
            let mut numbers: [f64; 9] = std::array::from_fn(|_| random.between(-2.0, 2.0));
            for axis in (0..3).filter(|axis| case >> axis & 1 == 1) {
                numbers[3 * axis..3 * axis + 3].fill(0.0);
            }
            let axes = DMat3::from_cols_array(&numbers);
            let AxesDecomposition {
                rotation,
                scale,
                shear,
                ..
            } = AxesDecomposition::of(axes);
            let rest = DMat3::from_cols(
                DVec3::new(scale.x, shear.x, shear.y),
                DVec3::new(0.0, scale.y, shear.z),
                DVec3::new(0.0, 0.0, scale.z),
            );
            let rebuilt = DMat3::from_quat(rotation) * rest;
            assert!(rebuilt.abs_diff_eq(axes, 1e-9), "{axes} became {rebuilt}");
        }
    }
}
