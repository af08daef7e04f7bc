//! Points drawn independently from a distribution: uniform, normal, or normal about cluster
//! centres.

use glam::DVec2;

use super::{
    Amount, Point, Rectangle, Region, ScatterMethod, TRIALS_PER_PLACEMENT, Thinner,
    zero_density_error,
};
use crate::base::error::{Error, Result};
use crate::base::limits::Limit;
use crate::base::random::Stream;

pub(super) fn draw(
    method: ScatterMethod<'_>,
    amount: Amount,
    region: &Region<'_>,
) -> Result<Vec<Point>> {
    let centres = match method {
        ScatterMethod::Clusters { count, .. } => cluster_centres(count, amount, region)?,
        _ => Vec::new(),
    };
    let bounds = region.bounds;
    let mut stream = region.key.stream();
    let next = move || match method {
        ScatterMethod::Normal { spread } => bounds.centre() + normal(&mut stream) * spread,
        ScatterMethod::Clusters { spread, .. } => {
            centres[stream.below(centres.len())] + normal(&mut stream) * spread
        }
        _ => uniform(bounds, &mut stream),
    };
    let expected = match amount {
        Amount::Number { number, .. } => return rejection_sample(number, next, region),
        Amount::Rate(rate) => rate * bounds.area(),
        Amount::Spacing(spacing) => bounds.area() / (spacing * spacing),
    };
    region.check_cost(expected)?;
    let trials = match method {
        ScatterMethod::Poisson => poisson(expected, &mut region.key.child(3).stream()),
        _ => expected.round() as usize,
    };
    let mut thinner = Thinner::new(region);
    for position in std::iter::repeat_with(next).take(trials) {
        thinner.offer(position)?;
    }
    Ok(thinner.points)
}

/// Rejection sampling: draws points until `number` of them have survived thinning.
fn rejection_sample(
    number: usize,
    mut next: impl FnMut() -> DVec2,
    region: &Region<'_>,
) -> Result<Vec<Point>> {
    /// The trials allowed before the first point is found, and the further trials for each point
    /// found.
    const MAX_TRIALS: (usize, usize) = (4_000_000, 20_000);
    // A large `number` gets fewer trials per point, so that a hopeless search fails early instead
    // of using up all the trials that the limit allows.
    let allowed = region.job.limits.get(Limit::Placements) as f64 * TRIALS_PER_PLACEMENT;
    let trials_per_point = MAX_TRIALS.1.min((allowed / number as f64) as usize);
    let mut thinner = Thinner::new(region);
    region.job.reserve((number * size_of::<Point>()) as u64)?;
    thinner.points.reserve_exact(number);
    while thinner.points.len() < number {
        thinner.offer(next())?;
        let found = thinner.points.len();
        if thinner.offered > (MAX_TRIALS.0 + trials_per_point * found).min(u32::MAX as usize) {
            return Err(match found {
                0 => zero_density_error(),
                _ => Error::new(format!(
                    "found places for only {found} of the {number} copies: the density is next to 0"
                ))
                .hint("narrow the search with `area` or `size`, or raise the density"),
            });
        }
    }
    Ok(thinner.points)
}

/// The centres of the clusters. For an exact number of points, the centres follow the density. For
/// a rate or a spacing they are uniform. Otherwise the points meant for the whole area would crowd
/// into the part where the density is high.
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
    let centres = super::scatter(ScatterMethod::Random, amount, &region)?;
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

/// A Poisson variate: the number of arrivals before time `mean`, with exponential waiting times.
fn poisson(mean: f64, stream: &mut Stream) -> usize {
    /// Above this mean the normal approximation is as good, and takes constant time.
    const NORMAL_APPROXIMATION_MEAN: f64 = 1e5;
    if mean > NORMAL_APPROXIMATION_MEAN {
        return (mean + mean.sqrt() * stream.normal()).round() as usize;
    }
    let mut time = 0.0;
    let arrivals = std::iter::repeat_with(|| {
        time -= (1.0 - stream.unit()).ln();
        time
    });
    arrivals.take_while(|&time| time < mean).count()
}
