//! Spatial point patterns, as pure functions of an area, a density and a seed.
//!
//! Most methods generate a full pattern over the rectangle and then thin it by the density, so that
//! clearing one part of a site leaves every other point where it was.

mod dart;
mod halftone;
mod lattice;
mod lloyd;
mod probability;
#[cfg(test)]
mod tests;
mod tiles;

use glam::{DVec2, Vec2};

use crate::base::error::{Error, Result};
use crate::base::job::Job;
use crate::base::limits::Limit;
use crate::base::random::Key;

pub(crate) use halftone::Dither;
pub(crate) use lattice::Lattice;

/// An axis-aligned rectangle, in metres.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Rectangle {
    pub min: DVec2,
    pub max: DVec2,
}

/// One point of a pattern, in 12 bytes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Point {
    pub position: Vec2,
    /// The point's index before thinning, which stays the same when other points come or go.
    pub id: u32,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum ScatterMethod<'a> {
    /// `azimuth` is the direction of the lattice's rows, in degrees clockwise from north.
    Lattice {
        lattice: Lattice,
        azimuth: f64,
    },
    Circles,
    /// At equal distances along each of these lines.
    Along(&'a [Vec<DVec2>]),
    /// Independent, uniformly distributed points: a binomial point process.
    Random,
    /// A Poisson point process: like `Random`, but the number of points is Poisson-distributed
    /// unless it is given.
    Poisson,
    /// `spread` is the standard deviation about the centre.
    Normal {
        spread: DVec2,
    },
    /// Normally distributed points about random centres, as in a Thomas process. `spread` is the
    /// standard deviation about each centre.
    Clusters {
        count: usize,
        spread: f64,
    },
    Halftone(Dither),
    /// Poisson-disk sampling by dart throwing.
    Dart,
    Lloyd {
        iterations: usize,
    },
    /// Poisson-disk sampling from a set of corner tiles.
    Tiles,
}

/// How many points are wanted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Amount {
    /// Exactly this many points, at the given spacing or else at the widest spacing that fits them.
    Number { number: usize, spacing: Option<f64> },
    /// The intensity: this many points per square metre where the density is 1.
    Rate(f64),
    /// Points this many metres apart where the density is 1.
    Spacing(f64),
}

/// The area to scatter points over, with its density and random key.
pub(crate) struct Region<'a> {
    pub bounds: Rectangle,
    /// The density is 0 outside this, and is not evaluated there.
    pub support: Rectangle,
    /// The fraction of the full pattern that is kept at a position, from 0 to 1.
    pub density: &'a dyn Fn(DVec2) -> f64,
    pub key: Key,
    pub job: &'a Job,
}

/// The number of candidate points that may be tried per placement that the limit allows.
const TRIALS_PER_PLACEMENT: f64 = 40.0;
/// Loops check for cancellation after this many iterations.
const CHECK_INTERVAL: usize = 1 << 16;

/// Generates the points of a pattern.
pub(crate) fn scatter(
    method: ScatterMethod<'_>,
    amount: Amount,
    region: &Region<'_>,
) -> Result<Vec<Point>> {
    if let Amount::Number { number, .. } = amount {
        region.job.limits.check(Limit::Placements, number as u64)?;
        if number == 0 {
            return Ok(Vec::new());
        }
    }
    let mut points = match (method, amount) {
        (ScatterMethod::Lloyd { iterations }, _) => {
            let mut points = probability::draw(ScatterMethod::Random, amount, region)?;
            lloyd::relax(&mut points, iterations, region)?;
            points
        }
        _ if !method.has_spacing() => probability::draw(method, amount, region)?,
        (_, Amount::Spacing(spacing)) => with_spacing(method, spacing, region)?,
        (_, Amount::Rate(rate)) => with_spacing(method, method.spacing_at(rate), region)?,
        (_, Amount::Number { number, spacing }) => {
            with_exact_count(method, number, spacing, region)?
        }
    };
    points.shrink_to_fit();
    Ok(points)
}

/// The pattern of a method that has a spacing, thinned by the density.
fn with_spacing(
    method: ScatterMethod<'_>,
    spacing: f64,
    region: &Region<'_>,
) -> Result<Vec<Point>> {
    let trials = method.full_count(spacing, region.bounds);
    match method {
        // Dart throwing holds the unthinned pattern in memory, and the area's mean density says
        // nothing about the density along a line. So for these two methods the count before
        // thinning must be within the limit.
        ScatterMethod::Dart | ScatterMethod::Along(_) => {
            region.job.limits.check(Limit::Placements, trials as u64)?
        }
        _ => region.check_cost(trials)?,
    }
    let mut thinner = Thinner::new(region);
    match method {
        ScatterMethod::Lattice { lattice, azimuth } => {
            lattice.generate(spacing, azimuth, &mut thinner)?
        }
        ScatterMethod::Circles => lattice::circles(spacing, &mut thinner)?,
        ScatterMethod::Along(lines) => lattice::along(lines, spacing, &mut thinner)?,
        ScatterMethod::Halftone(dither) => halftone::dither(dither, spacing, &mut thinner)?,
        ScatterMethod::Tiles => tiles::generate(spacing, &mut thinner)?,
        _ => dart::throw(spacing, &mut thinner)?,
    }
    Ok(thinner.points)
}

/// Generates exactly `number` points. Unless the spacing is given, it is shrunk until that many
/// points fit. Any surplus is then dropped.
fn with_exact_count(
    method: ScatterMethod<'_>,
    number: usize,
    given: Option<f64>,
    region: &Region<'_>,
) -> Result<Vec<Point>> {
    const MAX_ATTEMPTS: usize = 60;
    let mut spacing = match given {
        Some(spacing) => spacing,
        None => method.spacing_for(number as f64, region)?,
    };
    let mut found = 0;
    for _ in 0..MAX_ATTEMPTS {
        let mut points = with_spacing(method, spacing, region)?;
        found = points.len();
        if found >= number {
            drop_surplus(&mut points, number, method, region);
            return Ok(points);
        }
        if given.is_some() || (found == 0 && method.full_count(spacing, region.bounds) > 1e6) {
            break;
        }
        spacing *= (found as f64 / number as f64).sqrt().clamp(0.7, 0.995);
    }
    let hint = match given {
        Some(_) => "lower `number` or `spacing`, or leave one of them out",
        None => "widen the area, or raise the density",
    };
    Err(Error::new(format!(
        "only {found} of the {number} copies fit in the area"
    ))
    .hint(hint))
}

/// Reduces the pattern to `number` points. A lattice or circles lose their outermost points, rows
/// along lines their last points, and any other pattern loses points at random.
fn drop_surplus(
    points: &mut Vec<Point>,
    number: usize,
    method: ScatterMethod<'_>,
    region: &Region<'_>,
) {
    if points.len() == number {
        return;
    }
    let (centre, key) = (region.bounds.centre().as_vec2(), region.key.child(2));
    let rank = |point: &Point| match method {
        ScatterMethod::Lattice { .. } | ScatterMethod::Circles => {
            u64::from(point.position.distance_squared(centre).to_bits()) << 32 | u64::from(point.id)
        }
        ScatterMethod::Along(_) => point.id.into(),
        _ => key.child(point.id.into()).0,
    };
    points.select_nth_unstable_by_key(number, rank);
    points.truncate(number);
    points.sort_unstable_by_key(|point| point.id);
}

impl ScatterMethod<'_> {
    /// Whether the method has a spacing: a distance between points that the caller can choose.
    pub fn has_spacing(self) -> bool {
        use ScatterMethod::*;
        !matches!(
            self,
            Random | Poisson | Normal { .. } | Clusters { .. } | Lloyd { .. }
        )
    }

    /// The number of points per squared spacing.
    fn packing(self, spacing: f64) -> f64 {
        match self {
            ScatterMethod::Lattice { lattice, .. } => spacing / lattice.row_spacing(spacing),
            ScatterMethod::Dart => dart::PACKING,
            ScatterMethod::Tiles => tiles::PACKING,
            _ => 1.0,
        }
    }

    /// The spacing that gives `rate` points per square metre.
    fn spacing_at(self, rate: f64) -> f64 {
        match self {
            ScatterMethod::Lattice {
                lattice: Lattice::Rows { apart: Some(apart) },
                ..
            } => 1.0 / (rate * apart),
            _ => (self.packing(1.0) / rate).sqrt(),
        }
    }

    /// About how many points the pattern has before thinning.
    fn full_count(self, spacing: f64, bounds: Rectangle) -> f64 {
        match self {
            ScatterMethod::Along(lines) => lattice::length(lines) / spacing,
            _ => {
                let steps = (bounds.size() / spacing).max(DVec2::ONE);
                self.packing(spacing) * steps.element_product()
            }
        }
    }

    /// The spacing at which about `number` points are left after thinning.
    fn spacing_for(self, number: f64, region: &Region<'_>) -> Result<f64> {
        if let ScatterMethod::Along(lines) = self {
            return Ok(lattice::length(lines) / (number - 1.0).max(1.0));
        }
        let usable = region.bounds.area() * region.mean_density();
        if usable == 0.0 {
            return Err(zero_density_error());
        }
        // Poisson-disk patterns aim for slightly more points, so that they seldom need a second
        // attempt.
        let margin = match self {
            ScatterMethod::Dart | ScatterMethod::Tiles => 1.01,
            _ => 1.0,
        };
        Ok(self.spacing_at(number * margin / usable))
    }
}

fn zero_density_error() -> Error {
    Error::new("there is no place for the copies: the density is 0 all over the area")
        .hint("check `density`, `densityMap`, `area` and `exclude`")
}

impl Rectangle {
    pub const EMPTY: Rectangle = Rectangle {
        min: DVec2::INFINITY,
        max: DVec2::NEG_INFINITY,
    };

    pub fn around(centre: DVec2, size: DVec2) -> Self {
        Rectangle {
            min: centre - size / 2.0,
            max: centre + size / 2.0,
        }
    }

    pub fn size(self) -> DVec2 {
        self.max - self.min
    }

    pub fn centre(self) -> DVec2 {
        (self.min + self.max) / 2.0
    }

    pub fn area(self) -> f64 {
        self.size().element_product()
    }

    #[inline]
    pub fn contains(self, point: DVec2) -> bool {
        point.cmpge(self.min).all() && point.cmple(self.max).all()
    }

    /// The smallest rectangle that holds both.
    pub fn union(self, other: Rectangle) -> Rectangle {
        Rectangle {
            min: self.min.min(other.min),
            max: self.max.max(other.max),
        }
    }

    /// The intersection of two rectangles; `None` if it has no area.
    pub fn intersection(self, other: Rectangle) -> Option<Rectangle> {
        let (min, max) = (self.min.max(other.min), self.max.min(other.max));
        min.cmplt(max).all().then_some(Rectangle { min, max })
    }

    /// Trims each side for as long as `may_hold` rules out the strip along it. `None` if it rules out
    /// the whole.
    pub fn narrow(mut self, may_hold: &dyn Fn(Rectangle) -> bool) -> Option<Rectangle> {
        /// A side ends up within this many halvings of its place.
        const BISECTIONS: usize = 16;
        if !may_hold(self) {
            return None;
        }
        for (axis, is_upper) in [(0, false), (0, true), (1, false), (1, true)] {
            let (mut outer, mut inner) = if is_upper {
                (self.max[axis], self.min[axis])
            } else {
                (self.min[axis], self.max[axis])
            };
            for _ in 0..BISECTIONS {
                let (middle, mut strip) = (outer.midpoint(inner), self);
                (strip.min[axis], strip.max[axis]) = (outer.min(middle), outer.max(middle));
                *(if may_hold(strip) {
                    &mut inner
                } else {
                    &mut outer
                }) = middle;
            }
            (if is_upper {
                &mut self.max
            } else {
                &mut self.min
            })[axis] = outer;
        }
        Some(self)
    }

    /// An endless low-discrepancy sequence of points in the rectangle: R2 (Roberts 2018), the
    /// additive recurrence based on the plastic number.
    pub fn r2_sequence(self) -> impl Iterator<Item = DVec2> {
        const STEP: DVec2 = DVec2::new(0.754_877_666_246_692_7, 0.569_840_290_998_053_2);
        (0_u32..).map(move |index| self.min + self.size() * (STEP * f64::from(index) + 0.5).fract())
    }
}

impl Region<'_> {
    /// Estimates the mean density, sampling until it is known to a few percent or is nearly 0.
    fn mean_density(&self) -> f64 {
        const SUFFICIENT_SUM: f64 = 500.0;
        const MAX_SAMPLES: usize = 1 << 21;
        let (mut sum, mut count) = (0.0, 0.0);
        for sample in self.bounds.r2_sequence().take(MAX_SAMPLES) {
            sum += (self.density)(sample);
            count += 1.0;
            if sum >= SUFFICIENT_SUM {
                break;
            }
        }
        sum / count
    }

    /// Rejects, before any work is done, a pattern that would keep or try too many points.
    fn check_cost(&self, trials: f64) -> Result<()> {
        let limits = &self.job.limits;
        if trials <= limits.get(Limit::Placements) as f64 {
            return Ok(());
        }
        let fraction = self.mean_density().max(1.0 / TRIALS_PER_PLACEMENT);
        limits.check(Limit::Placements, (trials * fraction) as u64)
    }
}

/// Independent thinning: takes the points of a full pattern, and keeps each with a probability
/// equal to the density at its position.
struct Thinner<'a> {
    region: &'a Region<'a>,
    key: Key,
    /// The number of points offered so far, which is the next point's id.
    offered: usize,
    points: Vec<Point>,
}

impl<'a> Thinner<'a> {
    fn new(region: &'a Region<'a>) -> Self {
        Thinner {
            region,
            key: region.key.child(1),
            offered: 0,
            points: Vec::new(),
        }
    }

    #[inline]
    fn offer(&mut self, position: DVec2) -> Result<()> {
        // Most points of a large area with a small support need no random number.
        let threshold = match self.region.support.contains(position.as_vec2().as_dvec2()) {
            true => self.key.child(self.offered as u64).unit(),
            false => f64::INFINITY,
        };
        self.offer_above(position, threshold)
    }

    /// Keeps the point if the density there is above `threshold`.
    #[inline]
    fn offer_above(&mut self, position: DVec2, threshold: f64) -> Result<()> {
        // The density is evaluated at the rounded position that is stored.
        let position = position.as_vec2();
        let rounded = position.as_dvec2();
        if threshold.is_finite()
            && self.region.bounds.contains(rounded)
            && (self.region.density)(rounded) > threshold
        {
            let id = self.offered as u32;
            self.points.push(Point { position, id });
        }
        self.offered += 1;
        if self.offered.is_multiple_of(CHECK_INTERVAL) {
            let job = self.region.job;
            job.checkpoint()?;
            job.limits
                .check(Limit::Placements, self.points.len() as u64)?;
        }
        Ok(())
    }
}
