//! Points drawn independently from a distribution: uniform, normal, or normal about centres.

use glam::DVec2;

use super::{Amount, Method, Point, Rectangle, Region, Sieve, TRIALS_PER_PLACEMENT, nowhere};
use crate::base::error::{Error, Result};
use crate::base::limits::Limit;
use crate::base::random::Stream;

pub(super) fn draw(method: Method<'_>, amount: Amount, region: &Region<'_>) -> Result<Vec<Point>> {
    let centres = match method {
        Method::Clusters { count, .. } => cluster_centres(count, amount, region)?,
        _ => Vec::new(),
    };
    let bounds = region.bounds;
    let mut stream = region.key.stream();
    let next = move || match method {
        Method::Normal { spread } => bounds.centre() + normal(&mut stream) * spread,
        Method::Clusters { spread, .. } => {
            centres[stream.below(centres.len())] + normal(&mut stream) * spread
        }
        _ => uniform(bounds, &mut stream),
    };
    let expected = match amount {
        Amount::Number { number, .. } => return until(number, next, region),
        Amount::Rate(rate) => rate * bounds.area(),
        Amount::Spacing(spacing) => bounds.area() / (spacing * spacing),
    };
    region.check_effort(expected)?;
    let trials = match method {
        Method::Poisson => poisson(expected, &mut region.key.child(3).stream()),
        _ => expected.round() as usize,
    };
    let mut sieve = Sieve::new(region);
    for position in std::iter::repeat_with(next).take(trials) {
        sieve.offer(position)?;
    }
    Ok(sieve.points)
}

/// Draws until the density has let `number` points through.
fn until(
    number: usize,
    mut next: impl FnMut() -> DVec2,
    region: &Region<'_>,
) -> Result<Vec<Point>> {
    /// Trials that are allowed before the first point, and for each one found.
    const PATIENCE: (usize, usize) = (4_000_000, 20_000);
    // Giving up early is better than giving up after all the trials that the limit allows.
    let allowed = region.job.limits.get(Limit::Placements) as f64 * TRIALS_PER_PLACEMENT;
    let for_each = PATIENCE.1.min((allowed / number as f64) as usize);
    let mut sieve = Sieve::new(region);
    region.job.reserve((number * size_of::<Point>()) as u64)?;
    sieve.points.reserve_exact(number);
    while sieve.points.len() < number {
        sieve.offer(next())?;
        let found = sieve.points.len();
        if sieve.offered > (PATIENCE.0 + for_each * found).min(u32::MAX as usize) {
            return Err(match found {
                0 => nowhere(),
                _ => Error::new(format!(
                    "found places for only {found} of the {number} copies: the density is next to 0"
                ))
                .hint("narrow the search with `area` or `size`, or raise the density"),
            });
        }
    }
    Ok(sieve.points)
}

/// For an exact number they follow the density. For a rate they must not, or the copies of the whole
/// area would crowd into the part that the density keeps.
fn cluster_centres(count: usize, amount: Amount, region: &Region<'_>) -> Result<Vec<DVec2>> {
    let region = Region {
        key: region.key.child(4),
        ..*region
    };
    let number = count.max(1);
    if !matches!(amount, Amount::Number { .. }) {
        region.job.limits.check(Limit::Placements, number as u64)?;
        let mut stream = region.key.stream();
        return Ok((0..number)
            .map(|_| uniform(region.bounds, &mut stream))
            .collect());
    }
    let amount = Amount::Number {
        number,
        spacing: None,
    };
    let centres = super::scatter(Method::Random, amount, &region)?;
    Ok(centres
        .iter()
        .map(|centre| centre.position.as_dvec2())
        .collect())
}

#[inline]
pub(super) fn uniform(bounds: Rectangle, stream: &mut Stream) -> DVec2 {
    bounds.min + bounds.size() * DVec2::new(stream.unit(), stream.unit())
}

fn normal(stream: &mut Stream) -> DVec2 {
    DVec2::new(stream.normal(), stream.normal())
}

/// A Poisson variate: the arrivals within `mean`, with exponential waits between them.
fn poisson(mean: f64, stream: &mut Stream) -> usize {
    /// Above this mean the normal distribution is as good, and takes no time.
    const LARGE: f64 = 1e5;
    if mean > LARGE {
        return (mean + mean.sqrt() * stream.normal()).round() as usize;
    }
    let mut time = 0.0;
    let arrivals = std::iter::repeat_with(|| {
        time -= (1.0 - stream.unit()).ln();
        time
    });
    arrivals.take_while(|&time| time < mean).count()
}
