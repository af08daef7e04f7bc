//! Gridded XYZ reader, for the files that mapping agencies publish. Each line is the centre of one
//! cell of a regular grid, in any order. Missing cells are nodata.

use glam::{DVec2, DVec3};

use super::ascii::{error_at_word, number, read_text};
use super::{Raster, Samples, check_size, north_up};
use crate::base::error::{Error, Result};
use crate::base::files::InputFile;
use crate::base::job::Job;
use crate::geo::vector::table::normalized_name;
use crate::geo::vector::table::numbers::is_missing;

/// Header words for the x, y and z columns.
const AXES: [&[&str]; 3] = [
    &["x", "easting", "east", "rechtswert", "lon", "longitude"],
    &["y", "northing", "north", "hochwert", "lat", "latitude"],
    &["z", "height", "elevation", "altitude", "höhe", "hoehe"],
];

pub(super) fn read(input: Box<dyn InputFile>, job: &Job) -> Result<Raster> {
    let points = points(&read_text(input, job)?, job)?;
    let irregular = || {
        Error::new("its points do not lie on a regular grid")
            .hint("export them as LAS or LAZ, which a Terrain grids by itself")
    };
    let [Some(x), Some(y)] =
        [0, 1].map(|axis| GridAxis::of(points.iter().map(|point| point[axis])))
    else {
        return Err(irregular());
    };
    check_size((x.count, y.count), 4, job)?;
    let mut values = vec![f32::NAN; x.count * y.count];
    for point in points {
        let pixel = x.index(point.x).zip(y.index(point.y));
        let (column, row) = pixel.ok_or_else(irregular)?;
        values[(y.count - 1 - row) * x.count + column] = point.z as f32;
    }
    let mut raster = Raster::new((x.count, y.count), 1, "Float32", Samples::F32(values));
    let north_west = DVec2::new(
        x.first - x.step / 2.0,
        y.first + y.step * (y.count as f64 - 0.5),
    );
    raster.geotransform = Some(north_up(north_west, DVec2::new(x.step, y.step)));
    Ok(raster)
}

/// Parses the points. Titles and headers may precede the first point; blank rows may be anywhere.
fn points(text: &str, job: &Job) -> Result<Vec<DVec3>> {
    let lines = || text.split(['\n', '\r']).filter(|line| !line.is_empty());
    // Reserve memory for the points, and for the sorted coordinates and gaps that give the grid
    // spacing.
    job.reserve(lines().count() as u64 * 40)?;
    let (mut points, mut columns, mut cells) = (Vec::new(), [0, 1, 2], Vec::new());
    for line in lines() {
        job.checkpoint()?;
        split(line, &mut cells);
        if let Some(point) = point(&cells, columns) {
            points.push(point);
        } else if points.is_empty() && cells.first().is_none_or(|cell| number(cell).is_none()) {
            columns = named_columns(&cells).unwrap_or(columns);
        } else if cells.iter().any(|cell| !cell.is_empty()) {
            return Err(error_at_word(text, line, "in place of x, y and z"));
        }
    }
    if points.is_empty() {
        return Err(Error::new("it has no line of x, y and z").hint("export it again"));
    }
    Ok(points)
}

/// Splits a line into cells. A comma is the separator of last resort, since it may be a decimal
/// mark.
fn split<'a>(line: &'a str, cells: &mut Vec<&'a str>) {
    let mut words = line.split_whitespace();
    let is_spaced = words.clone().count() >= 3 && !words.any(|word| word.ends_with(','));
    let separators: &[char] = match line.contains(';') {
        true => &[';'],
        false if is_spaced => &[' ', '\t'],
        false => &[','],
    };
    let mut is_quoted = false;
    let parts = line.split(|c: char| {
        is_quoted ^= c == '"';
        !is_quoted && separators.contains(&c)
    });
    let parts = parts.filter(|part| !(part.is_empty() && separators.contains(&' ')));
    let is_padding = |c: char| c.is_whitespace() || matches!(c, '"' | '\u{1a}');
    cells.clear();
    cells.extend(parts.map(|part| part.trim_matches(is_padding)));
}

fn named_columns(cells: &[&str]) -> Option<[usize; 3]> {
    let names = cells.iter().map(|cell| normalized_name(cell));
    // A unit after a space, as in "x [m]", is not a column.
    let names: Vec<String> = names.filter(|name| name != "m" && name != "ft").collect();
    let [x, y, z] = AXES.map(|words| {
        let is_axis = |name: &String| name.split('_').any(|word| words.contains(&word));
        names.iter().position(is_axis)
    });
    // Require exactly three names, since a title such as "Heights as x y z" also names the axes.
    (names.len() == 3).then_some([x?, y?, z?])
}

fn point(cells: &[&str], columns: [usize; 3]) -> Option<DVec3> {
    let [x, y, z] = columns.map(|column| cells.get(column).copied());
    let z = z?;
    let z = number(z).or(is_missing(z).then_some(f64::NAN))?;
    let position = DVec2::new(number(x?)?, number(y?)?);
    position.is_finite().then(|| position.extend(z))
}

/// Evenly spaced coordinates along one axis.
struct GridAxis {
    first: f64,
    step: f64,
    count: usize,
}

impl GridAxis {
    /// Infers the spacing from the median gap. `None` unless there are at least two distinct
    /// coordinates, and they fill at least half of the steps.
    fn of(coordinates: impl Iterator<Item = f64>) -> Option<GridAxis> {
        let mut values: Vec<f64> = coordinates.collect();
        values.sort_unstable_by(f64::total_cmp);
        values.dedup();
        let mut gaps: Vec<f64> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
        gaps.sort_unstable_by(f64::total_cmp);
        let (first, length) = (*values.first()?, values.last()? - values.first()?);
        let steps = (length / gaps.get(gaps.len() / 2)?).round();
        (steps <= 2.0 * values.len() as f64).then(|| GridAxis {
            first,
            step: length / steps,
            count: steps as usize + 1,
        })
    }

    fn index(&self, coordinate: f64) -> Option<usize> {
        let index = (coordinate - self.first) / self.step;
        ((index - index.round()).abs() < 0.05).then_some(index.round() as usize)
    }
}
