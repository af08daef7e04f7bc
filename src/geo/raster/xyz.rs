//! The lists of x, y and z that surveys publish: the centres of a regular grid's cells, one to a
//! line, in any order. Missing ones are holes.

use glam::{DVec2, DVec3};

use super::ascii::{at_word, number, read_text};
use super::{CONVERT, Raster, Samples, check_size, north_up};
use crate::base::error::{Error, Result};
use crate::base::files::Input;
use crate::base::job::Job;
use crate::geo::tree_list::{is_missing, plain_name};

/// The words by which a header names x, y and z.
const AXES: [&[&str]; 3] = [
    &["x", "easting", "east", "rechtswert", "lon", "longitude"],
    &["y", "northing", "north", "hochwert", "lat", "latitude"],
    &["z", "height", "elevation", "altitude", "höhe", "hoehe"],
];

pub(super) fn read(input: Box<dyn Input>, job: &Job) -> Result<Raster> {
    let points = points(&read_text(input, job)?, job)?;
    let irregular = || {
        Error::new("its points do not lie on a regular grid")
            .hint(format!("grid them with gdal_grid, or {CONVERT}"))
    };
    let [Some(x), Some(y)] = [0, 1].map(|axis| Steps::of(points.iter().map(|point| point[axis])))
    else {
        return Err(irregular());
    };
    check_size((x.count, y.count), 4, job)?;
    let mut values = vec![f32::NAN; x.count * y.count];
    for point in points {
        let place = x.index(point.x).zip(y.index(point.y));
        let (column, row) = place.ok_or_else(irregular)?;
        values[(y.count - 1 - row) * x.count + column] = point.z as f32;
    }
    let mut raster = Raster::new((x.count, y.count), 1, "Float32", Samples::Singles(values));
    let north_west = DVec2::new(
        x.first - x.step / 2.0,
        y.first + y.step * (y.count as f64 - 0.5),
    );
    raster.grid = Some(north_up(north_west, DVec2::new(x.step, y.step)));
    Ok(raster)
}

/// Titles and headers may stand above the first point, and blank rows anywhere.
fn points(text: &str, job: &Job) -> Result<Vec<DVec3>> {
    let lines = || text.split(['\n', '\r']).filter(|line| !line.is_empty());
    // The points, and the sorted coordinates and gaps from which the steps are found.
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
            return Err(at_word(text, line, "in place of x, y and z"));
        }
    }
    if points.is_empty() {
        return Err(Error::new("it has no line of x, y and z").hint("export it again"));
    }
    Ok(points)
}

/// Commas separate only where nothing else does, since they may be decimal marks.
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
    let names = cells.iter().map(|cell| plain_name(cell));
    // A unit in brackets after a space is no column.
    let names: Vec<String> = names.filter(|name| name != "m" && name != "ft").collect();
    let [x, y, z] = AXES.map(|words| {
        let is_axis = |name: &String| name.split('_').any(|word| words.contains(&word));
        names.iter().position(is_axis)
    });
    // A title such as "Heights as x y z" names them too.
    (names.len() == 3).then_some([x?, y?, z?])
}

fn point(cells: &[&str], columns: [usize; 3]) -> Option<DVec3> {
    let [x, y, z] = columns.map(|column| cells.get(column).copied());
    let z = z?;
    let z = number(z).or(is_missing(z).then_some(f64::NAN))?;
    let place = DVec2::new(number(x?)?, number(y?)?);
    place.is_finite().then(|| place.extend(z))
}

/// Equal steps along one axis.
struct Steps {
    first: f64,
    step: f64,
    count: usize,
}

impl Steps {
    /// `None` unless there are two or more places, which fill at least half of the steps.
    fn of(coordinates: impl Iterator<Item = f64>) -> Option<Steps> {
        let mut places: Vec<f64> = coordinates.collect();
        places.sort_unstable_by(f64::total_cmp);
        places.dedup();
        let mut gaps: Vec<f64> = places.windows(2).map(|pair| pair[1] - pair[0]).collect();
        gaps.sort_unstable_by(f64::total_cmp);
        let (first, length) = (*places.first()?, places.last()? - places.first()?);
        let steps = (length / gaps.get(gaps.len() / 2)?).round();
        (steps <= 2.0 * places.len() as f64).then(|| Steps {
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
