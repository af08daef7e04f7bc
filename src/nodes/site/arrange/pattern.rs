//! Translates the attributes of an `Arrange` into a scatter method, and generates its points.

use glam::DVec2;

use super::area::Area;
use super::{Arrange, Pattern};
use crate::base::error::{Diagnostic, Error, Result};
use crate::base::random::Key;
use crate::nodes::framework::declaration::{
    Declared, Optional, Plain, Text, choice_index, finite, is_a, positive, positive_if_given,
};
use crate::nodes::{BuiltIn, Stage, built_in};
use crate::scatter::{self, Amount, Dither, Lattice, Point, Rectangle, Region, ScatterMethod};
use crate::xl::value::Value;

const DEFAULT_NUMBER: usize = 100;
/// In square metres.
const HECTARE: f64 = 10_000.0;

built_in! {
    /// The base of the objects that `setArrangeMethod` of an `Arrange` takes.
    ArrangeMethod: Plain {
        /// Exactly how many copies.
        number: Optional;
        /// Any `method` of an `Arrange`; by default the first of its family.
        method: Text;
    }
}

macro_rules! family {
    ($(#[doc = $help:literal])* $name:ident) => {
        built_in! {
            $(#[doc = $help])*
            $name: ArrangeMethod {}
            constructors: [(number), (number, method)],
        }
    };
}

family! {
    /// For `setArrangeMethod`: a grid.
    GeometricArrange
}
family! {
    /// For `setArrangeMethod`: uniformly random places.
    ProbabilityArrange
}
family! {
    /// For `setArrangeMethod`: a halftone of the density.
    HalftoningArrange
}
family! {
    /// For `setArrangeMethod`: dart throwing.
    AdditionalArrange
}

pub(crate) const ARRANGEMENTS: &[&BuiltIn] = &[
    ArrangeMethod::BUILT_IN,
    GeometricArrange::BUILT_IN,
    ProbabilityArrange::BUILT_IN,
    HalftoningArrange::BUILT_IN,
    AdditionalArrange::BUILT_IN,
];

/// Implements `setArrangeMethod`.
pub(super) fn adopt(fields: &mut [Value], arguments: &[Value]) -> Result<Value> {
    let Value::Object(object) = &arguments[0] else {
        return Err(Error::new("setArrangeMethod got null")
            .hint("give it an object such as new AdditionalArrange(30)"));
    };
    let families = [
        (GeometricArrange::DECLARATION, "grid"),
        (HalftoningArrange::DECLARATION, "halftone"),
        (AdditionalArrange::DECLARATION, "dart"),
    ];
    let family = families
        .into_iter()
        .find(|(family, _)| is_a(&arguments[0], family));
    let own = object.fields.borrow();
    let given = ArrangeMethod::of(&own);
    fields[Arrange::index("method")] = given
        .method()
        .or(family.map(|family| family.1))
        .unwrap_or("random")
        .into();
    if let Some(number) = given.number() {
        fields[Arrange::index("number")] = Value::Double(number);
    }
    Ok(Value::Null)
}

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

pub(super) fn points(
    node: Arrange,
    area: &Area,
    key: Key,
    stage: &mut dyn Stage,
) -> Result<Vec<Point>> {
    let amount = amount(node, stage)?;
    let Some(bounds) = area.bounds else {
        let message = "this Arrange has no room: its `size` or `area` lies off the terrain, or they do not meet";
        return Err(Error::new(message)
            .hint("check where the turtle is, and the coordinates and `crs` of the area"));
    };
    let method = method(node, area, bounds, amount)?;
    // With a fixed number of copies only relative densities matter, so densities above 1 are scaled
    // down by their estimated maximum.
    let is_relative = matches!(amount, Amount::Number { spacing: None, .. });
    let samples = bounds
        .r2_sequence()
        .take(if is_relative { 1024 } else { 0 });
    let max_density = samples
        .map(|position| area.density(position, None))
        .fold(1.0, f64::max);
    let density = |position| {
        let density = area.density(position, None) / max_density;
        if density > 1.0 && !is_relative {
            area.exceeded_one.set(true);
        }
        density.min(1.0)
    };
    let region = Region {
        bounds,
        density: &density,
        key,
        job: stage.job(),
    };
    let points = scatter::scatter(method, amount, &region);
    area.check()?;
    let points = points?;
    if points.is_empty()
        && matches!(
            amount,
            Amount::Spacing(_) | Amount::Rate(f64::MIN_POSITIVE..)
        )
    {
        let hint = "check `density`, `densityMap`, `area` and `exclude`, and that the area is large enough";
        stage.warn(Diagnostic::new("this Arrange places nothing").hint(hint));
    }
    Ok(points)
}

fn amount(node: Arrange, stage: &mut dyn Stage) -> Result<Amount> {
    let number = node
        .number()
        .is_set()
        .then(|| node.number().count(stage))
        .transpose()?;
    let spacing = positive_if_given(node.spacing(), "spacing")?;
    match (number, node.per_hectare(), spacing) {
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
    area: &'a Area,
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
        Pattern::Rows => match &area.zone {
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
