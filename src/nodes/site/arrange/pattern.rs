//! Translates the attributes of an `Arrange` into a scatter method, and generates its points.

use glam::DVec2;

use super::area::Area;
use super::copies::SITE_VARIABLES;
use super::{Arrange, CopySite, Pattern};
use crate::base::error::{Diagnostic, Error, Result};
use crate::base::job::Job;
use crate::base::limits::Limit;
use crate::base::random::Key;
use crate::geo::Zone;
use crate::nodes::framework::declaration::{choice_index, finite, positive, positive_if_given};
use crate::nodes::framework::formula::Input;
use crate::nodes::framework::numeric::{self, NumericAttribute};
use crate::nodes::framework::tree_row::column_input;
use crate::nodes::{Stage, Variable};
use crate::scatter::{self, Amount, Dither, Lattice, Point, Rectangle, Region, ScatterMethod};
use crate::xl::value::Value;

const DEFAULT_NUMBER: usize = 100;
/// In square metres.
const HECTARE: f64 = 10_000.0;

pub(super) fn check_dither(value: &Value) -> Result<()> {
    dither(value.text().unwrap_or_default()).map(drop)
}

/// Parses the name of a dither. Letter case and punctuation are ignored, since Floyd–Steinberg is
/// spelt in many ways.
fn dither(name: &str) -> Result<Dither> {
    const DITHERS: [(&str, Dither); 6] = [
        ("threshold", Dither::Threshold),
        ("ordered", Dither::Ordered),
        ("floyd-steinberg", Dither::FloydSteinberg),
        ("jarvis", Dither::Jarvis),
        ("stucki", Dither::Stucki),
        ("hilbert", Dither::Hilbert),
    ];
    let letters = |name: &str| {
        name.to_lowercase()
            .replace(|c: char| !c.is_ascii_alphabetic(), "")
    };
    match DITHERS
        .iter()
        .find(|(known, _)| letters(known) == letters(name))
    {
        Some(&(_, dither)) => Ok(dither),
        None => choice_index(&name.into(), "dither", &DITHERS.map(|entry| entry.0))
            .map(|index| DITHERS[index].1),
    }
}

/// The points of one pattern over the whole area.
pub(super) fn points(
    node: Arrange,
    area: &Area,
    key: Key,
    stage: &mut dyn Stage,
) -> Result<Vec<Point>> {
    let amount = amount(node, &mut |attribute, stage| attribute.value(stage), stage)?;
    let bounds = area.bounds.ok_or_else(no_room_error)?;
    let plot = Plot {
        bounds,
        zone: area.zone.as_ref(),
        row: None,
        key,
    };
    let points = scatter_over(plot, amount, node, area, stage.job())?;
    if points.is_empty()
        && matches!(
            amount,
            Amount::Spacing(_) | Amount::Rate(f64::MIN_POSITIVE..)
        )
    {
        warn_of_nothing(stage);
    }
    Ok(points)
}

/// Whether `spacing` or `perHectare` reads the attributes of `area`, so that each feature gets a
/// pattern of its own.
pub(super) fn is_by_feature(node: Arrange, area: &Area, stage: &mut dyn Stage) -> Result<bool> {
    let mut reads_column = false;
    for attribute in [node.spacing(), node.per_hectare()]
        .into_iter()
        .filter(|attribute| attribute.is_set())
    {
        let quantity = attribute.quantity(stage)?;
        let is_of_site =
            |input: &Input| matches!(input, Input::Variable(it) if SITE_VARIABLES.contains(it));
        // Within a copy of an outer Arrange, those variables are that copy's.
        if quantity.inputs().iter().any(is_of_site) && stage.get(Variable::X).is_nan() {
            return Err(
                Error::new("`spacing` and `perHectare` cannot vary from place to place")
                    .hint("give the densest value, and thin it with `density`"),
            );
        }
        reads_column |= quantity
            .inputs()
            .iter()
            .any(|input| matches!(input, Input::Column(_) | Input::ColumnIs(..)));
    }
    Ok(reads_column && area.beds.is_some())
}

/// The copies of all the features of `area`, each with its own spacing.
pub(super) fn sites_by_feature(
    node: Arrange,
    area: &Area,
    key: Key,
    stage: &mut dyn Stage,
) -> Result<Vec<CopySite>> {
    let (whole, beds) = area
        .bounds
        .zip(area.beds.as_ref())
        .ok_or_else(no_room_error)?;
    if node.number().is_set() {
        return Err(Error::new(
            "`number` cannot be combined with a spacing for each feature of `area`",
        )
        .hint("leave out `number`, or give one `spacing` for all"));
    }
    let attributes = &beds.file.attributes;
    let mut sites = Vec::new();
    for outlines in beds.file.outlines.chunk_by(|a, b| a.0 == b.0) {
        stage.job().checkpoint()?;
        let (row, zone) = (
            outlines[0].0,
            Zone::new(outlines, &beds.positions, node.line_width()),
        );
        let Some(bounds) = whole.intersection(Rectangle {
            min: zone.min,
            max: zone.max,
        }) else {
            continue;
        };
        let mut value = |attribute: NumericAttribute<'_>, stage: &mut dyn Stage| {
            attribute.sampler(stage)?.evaluate(|input| match input {
                Input::Column(_) | Input::ColumnIs(..) => column_input(input, attributes, row),
                _ => numeric::read(input, stage),
            })
        };
        let plot = Plot {
            bounds,
            zone: Some(&zone),
            row: Some(row),
            key: key.child(row as u64),
        };
        let points = amount(node, &mut value, stage)
            .and_then(|amount| scatter_over(plot, amount, node, area, stage.job()));
        let points = points.map_err(|error| {
            error.prefixed(&format!(
                "for {} of {}",
                attributes.describe_rows(&[row]),
                attributes.name
            ))
        })?;
        sites.extend(points.iter().map(|point| CopySite {
            position: point.position.as_dvec2(),
            id: (row as u64) << 32 | u64::from(point.id),
            row: Some(row),
        }));
        stage
            .job()
            .limits
            .check(Limit::Placements, sites.len() as u64)?;
    }
    if sites.is_empty() {
        warn_of_nothing(stage);
    }
    Ok(sites)
}

fn no_room_error() -> Error {
    Error::new(
        "this Arrange has no room: its `size` or `area` lies off the terrain, or they do not meet",
    )
    .hint("check where the turtle is, and the coordinates and `crs` of the area")
}

fn warn_of_nothing(stage: &mut dyn Stage) {
    let hint =
        "check `density`, `densityMap`, `area` and `exclude`, and that the area is large enough";
    stage.warn(Diagnostic::new("this Arrange places nothing").hint(hint));
}

/// The part of an area that gets one pattern.
#[derive(Clone, Copy)]
struct Plot<'a> {
    bounds: Rectangle,
    zone: Option<&'a Zone>,
    /// The feature of `area`, if the plot is just one.
    row: Option<usize>,
    key: Key,
}

/// A pattern that is refused over the whole plot is laid over just the part where the density can
/// be above 0.
fn scatter_over(
    plot: Plot<'_>,
    amount: Amount,
    node: Arrange,
    area: &Area,
    job: &Job,
) -> Result<Vec<Point>> {
    let support = area.support(plot.bounds);
    scatter_within(plot, support, amount, (node, area), job).or_else(|refusal| {
        job.checkpoint()?;
        match support.filter(|support| support.area() < plot.bounds.area()) {
            Some(bounds) => {
                scatter_within(Plot { bounds, ..plot }, support, amount, (node, area), job)
            }
            None => Err(refusal),
        }
    })
}

fn scatter_within(
    plot: Plot<'_>,
    support: Option<Rectangle>,
    amount: Amount,
    (node, area): (Arrange, &Area),
    job: &Job,
) -> Result<Vec<Point>> {
    let Plot {
        bounds,
        zone,
        row,
        key,
    } = plot;
    let method = method(node, zone, bounds, amount)?;
    let own_zone = zone.filter(|_| row.is_some());
    // Where polygons overlap, the one on top is planted.
    let is_own = |position| {
        own_zone.is_none_or(|zone| match zone.has_polygons {
            true => area.feature_at(position) == row,
            false => zone.contains(position),
        })
    };
    let raw_density = |position| match is_own(position) {
        true => area.density(position, row),
        false => 0.0,
    };
    // With a fixed number of copies only relative densities matter, so densities above 1 are scaled
    // down by their estimated maximum.
    let is_relative = matches!(amount, Amount::Number { spacing: None, .. });
    let samples = bounds
        .r2_sequence()
        .take(if is_relative { 1024 } else { 0 });
    let max_density = samples.map(raw_density).fold(1.0, f64::max);
    let density = |position| {
        let density = raw_density(position) / max_density;
        if density > 1.0 && !is_relative {
            area.exceeded_one.set(true);
        }
        density.min(1.0)
    };
    let region = Region {
        bounds,
        support: support.unwrap_or(Rectangle::EMPTY),
        density: &density,
        key,
        job,
    };
    let points = scatter::scatter(method, amount, &region);
    area.check()?;
    points
}

/// Evaluates `spacing` or `perHectare`.
type Evaluate<'a> = &'a mut dyn FnMut(NumericAttribute<'_>, &mut dyn Stage) -> Result<f64>;

fn amount(node: Arrange, evaluate: Evaluate<'_>, stage: &mut dyn Stage) -> Result<Amount> {
    let number = node
        .number()
        .is_set()
        .then(|| node.number().count(stage))
        .transpose()?;
    let mut value = |attribute: NumericAttribute<'_>| {
        attribute
            .is_set()
            .then(|| evaluate(attribute, stage))
            .transpose()
    };
    let spacing = positive_if_given(value(node.spacing())?, "spacing")?;
    match (number, value(node.per_hectare())?, spacing) {
        (Some(number), None, _) => Ok(Amount::Number {
            number: number as usize,
            spacing,
        }),
        (None, None, None) => Ok(Amount::Number {
            number: DEFAULT_NUMBER,
            spacing,
        }),
        (None, None, Some(spacing)) => Ok(Amount::Spacing(spacing)),
        (None, Some(0.0), None) => Ok(Amount::Number { number: 0, spacing }),
        (None, Some(rate), None) => Ok(Amount::Rate(positive(rate, "perHectare")? / HECTARE)),
        _ => Err(
            Error::new("`perHectare` cannot be combined with `number` or `spacing`")
                .hint("keep one of them; `density` thins a pattern of a given spacing"),
        ),
    }
}

fn method<'a>(
    node: Arrange,
    zone: Option<&'a Zone>,
    bounds: Rectangle,
    amount: Amount,
) -> Result<ScatterMethod<'a>> {
    const MAX_ITERATIONS: i32 = 1000;
    let azimuth = finite(node.azimuth(), "azimuth")?;
    let lattice = |lattice| ScatterMethod::Lattice { lattice, azimuth };
    let spread = positive_if_given(node.spread(), "spread")?;
    let method = match node.method()? {
        Pattern::Grid => lattice(Lattice::Square),
        Pattern::Hex => lattice(Lattice::Hexagonal),
        Pattern::Rows => match zone {
            Some(zone) if !zone.has_polygons => ScatterMethod::Along(&zone.lines),
            _ => lattice(Lattice::Rows {
                apart: positive_if_given(node.row_spacing(), "rowSpacing")?,
            }),
        },
        Pattern::Circles => ScatterMethod::Circles,
        Pattern::Random => ScatterMethod::Random,
        Pattern::Poisson => ScatterMethod::Poisson,
        Pattern::Normal => ScatterMethod::Normal {
            spread: spread.map_or(bounds.size() / 6.0, DVec2::splat),
        },
        Pattern::Clusters => {
            let count = positive(node.clusters().into(), "clusters")?;
            let spread = spread.unwrap_or((bounds.area() / count).sqrt() / 8.0);
            ScatterMethod::Clusters {
                count: count as usize,
                spread,
            }
        }
        Pattern::Halftone => ScatterMethod::Halftone(dither(node.dither().unwrap_or_default())?),
        Pattern::Dart => ScatterMethod::Dart,
        Pattern::Lloyd if (0..=MAX_ITERATIONS).contains(&node.iterations()) => {
            ScatterMethod::Lloyd {
                iterations: node.iterations() as usize,
            }
        }
        Pattern::Lloyd => {
            return Err(
                Error::new(format!("`iterations` must be from 0 to {MAX_ITERATIONS}"))
                    .hint("10 to 30 give an even pattern"),
            );
        }
        Pattern::Tiles => ScatterMethod::Tiles,
    };
    match amount {
        Amount::Number {
            spacing: Some(_), ..
        } if !method.has_spacing() => Err(Error::new(
            "this `method` keeps no distance, so it cannot take both `number` and `spacing`",
        )
        .hint("add method = \"dart\" for a least distance, or remove one of them")),
        Amount::Rate(_) if matches!(method, ScatterMethod::Along(_)) => {
            Err(Error::new("a row along a line has no hectares")
                .hint("give `spacing` or `number` in place of `perHectare`"))
        }
        _ => Ok(method),
    }
}
