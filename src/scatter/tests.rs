//! Tests of the property that defines each scatter method, and of those that all methods share.

use super::*;

const GRID: ScatterMethod<'_> = lattice(Lattice::Square, 90.0);
const DITHERS: [Dither; 5] = [
    Dither::Ordered,
    Dither::FloydSteinberg,
    Dither::Jarvis,
    Dither::Stucki,
    Dither::Hilbert,
];

const fn lattice(lattice: Lattice, azimuth: f64) -> ScatterMethod<'static> {
    ScatterMethod::Lattice { lattice, azimuth }
}

fn number(number: usize) -> Amount {
    Amount::Number {
        number,
        spacing: None,
    }
}

fn all_methods() -> Vec<ScatterMethod<'static>> {
    let mut methods = vec![
        GRID,
        lattice(Lattice::Hexagonal, 90.0),
        lattice(Lattice::Rows { apart: Some(5.0) }, 30.0),
        ScatterMethod::Circles,
        ScatterMethod::Random,
        ScatterMethod::Poisson,
        ScatterMethod::Normal {
            spread: DVec2::splat(15.0),
        },
        ScatterMethod::Clusters {
            count: 5,
            spread: 4.0,
        },
        ScatterMethod::Halftone(Dither::Threshold),
        ScatterMethod::Dart,
        ScatterMethod::Lloyd { iterations: 2 },
        ScatterMethod::Tiles,
    ];
    methods.extend(DITHERS.map(ScatterMethod::Halftone));
    methods
}

/// A pattern on a square of 100 m about the origin.
fn try_pattern(
    method: ScatterMethod<'_>,
    amount: Amount,
    seed: u64,
    density: &dyn Fn(DVec2) -> f64,
) -> Result<Vec<DVec2>> {
    let region = Region {
        support: Rectangle::around(DVec2::ZERO, DVec2::MAX),
        bounds: Rectangle::around(DVec2::ZERO, DVec2::splat(100.0)),
        density,
        key: Key(seed),
        job: &Job::default(),
    };
    let points = scatter(method, amount, &region)?;
    Ok(points
        .iter()
        .map(|point| point.position.as_dvec2())
        .collect())
}

fn pattern(method: ScatterMethod<'_>, amount: Amount) -> Vec<DVec2> {
    try_pattern(method, amount, 1, &|_| 1.0).unwrap()
}

fn distance_to(points: &[DVec2], position: DVec2) -> f64 {
    let others = points.iter().filter(|&&point| point != position);
    others
        .map(|point| point.distance(position))
        .fold(f64::INFINITY, f64::min)
}

fn min_distance(points: &[DVec2]) -> f64 {
    let mut sorted = points.to_vec();
    sorted.sort_by(|a, b| a.x.total_cmp(&b.x));
    let mut min = f64::INFINITY;
    for (index, point) in sorted.iter().enumerate() {
        for other in &sorted[index + 1..] {
            if other.x - point.x > min {
                break;
            }
            min = min.min(point.distance(*other));
        }
    }
    min
}

fn neighbours_at(points: &[DVec2], distance: f64) -> usize {
    let middle = points
        .iter()
        .min_by(|a, b| a.length().total_cmp(&b.length()))
        .unwrap();
    points
        .iter()
        .filter(|point| (point.distance(*middle) - distance).abs() < 1e-4)
        .count()
}

/// The index of dispersion: the variance of the counts in 10 m squares over their mean. It is 1 for
/// independent points.
fn dispersion(points: &[DVec2]) -> f64 {
    let mut counts = [0.0; 100];
    for point in points {
        let cell = ((*point + 50.0) / 10.0)
            .as_uvec2()
            .min(glam::UVec2::splat(9));
        counts[(cell.y * 10 + cell.x) as usize] += 1.0;
    }
    let mean = points.len() as f64 / 100.0;
    counts
        .iter()
        .map(|count| (count - mean).powi(2))
        .sum::<f64>()
        / 99.0
        / mean
}

fn samples(count: usize) -> impl Iterator<Item = DVec2> {
    Rectangle::around(DVec2::ZERO, DVec2::splat(100.0))
        .r2_sequence()
        .take(count)
}

#[test]
fn every_method_gives_the_exact_number_and_avoids_zero_density() {
    let ring = |position: DVec2| f64::from((20.0..45.0).contains(&position.length()));
    for method in all_methods() {
        for count in [0, 1, 137] {
            let points = try_pattern(method, number(count), 7, &ring).unwrap();
            assert_eq!(points.len(), count, "{method:?}");
            assert!(points.iter().all(|&point| ring(point) == 1.0), "{method:?}");
        }
    }
}

#[test]
fn every_method_meets_a_rate() {
    for method in all_methods() {
        let count = pattern(method, Amount::Rate(0.3)).len() as f64;
        assert!((count / 3000.0 - 1.0).abs() < 0.07, "{method:?}: {count}");
    }
}

#[test]
fn a_clearing_moves_no_other_point() {
    let outside = |position: DVec2| f64::from(position.length() > 20.0);
    for method in [
        GRID,
        ScatterMethod::Random,
        ScatterMethod::Poisson,
        ScatterMethod::Dart,
        ScatterMethod::Tiles,
    ] {
        let mut before = pattern(method, Amount::Spacing(4.0));
        before.retain(|&point| outside(point) > 0.0);
        assert!(before.len() > 100, "{method:?}");
        assert_eq!(
            try_pattern(method, Amount::Spacing(4.0), 1, &outside).unwrap(),
            before
        );
    }
}

#[test]
fn lattices_have_their_neighbours() {
    let grid = pattern(GRID, number(100));
    assert_eq!(grid[0], DVec2::new(-45.0, 45.0));
    assert_eq!(neighbours_at(&grid, 10.0), 4);
    let hexagonal = pattern(lattice(Lattice::Hexagonal, 20.0), Amount::Spacing(5.0));
    assert_eq!(neighbours_at(&hexagonal, 5.0), 6);
    let rows = pattern(
        lattice(Lattice::Rows { apart: Some(10.0) }, 0.0),
        Amount::Spacing(4.0),
    );
    assert!((rows[1] - rows[0]).abs_diff_eq(DVec2::new(0.0, 4.0), 1e-4));
    assert_eq!(
        (neighbours_at(&rows, 4.0), neighbours_at(&rows, 10.0)),
        (2, 2)
    );
}

#[test]
fn circles_are_one_spacing_apart() {
    let points = pattern(ScatterMethod::Circles, Amount::Spacing(8.0));
    let rings = points.iter().map(|point| point.length() / 8.0);
    assert!(rings.clone().all(|ring| (ring - ring.round()).abs() < 1e-5));
    assert_eq!(rings.filter(|ring| ring.round() == 2.0).count(), 12);
}

#[test]
fn a_row_along_a_line_has_equal_arc_lengths() {
    let lines = [vec![
        DVec2::ZERO,
        DVec2::new(15.0, 0.0),
        DVec2::new(15.0, 15.0),
    ]];
    let expected = [(0.0, 0.0), (10.0, 0.0), (15.0, 5.0), (15.0, 15.0)].map(DVec2::from);
    assert_eq!(
        pattern(ScatterMethod::Along(&lines), Amount::Spacing(10.0)),
        expected
    );
    assert_eq!(pattern(ScatterMethod::Along(&lines), number(4)), expected);
}

#[test]
fn random_points_are_independent_and_clusters_are_not() {
    let random = dispersion(&pattern(ScatterMethod::Random, number(3000)));
    assert!((0.6..1.4).contains(&random), "{random}");
    let clusters = ScatterMethod::Clusters {
        count: 8,
        spread: 3.0,
    };
    assert!(dispersion(&pattern(clusters, number(3000))) > 30.0);
}

#[test]
fn random_points_follow_the_density() {
    let density = |position: DVec2| if position.y > 0.0 { 0.9 } else { 0.3 };
    let points = try_pattern(ScatterMethod::Random, number(4000), 3, &density).unwrap();
    let north = points.iter().filter(|point| point.y > 0.0).count();
    assert!((2900..3100).contains(&north), "{north}");
}

#[test]
fn a_poisson_count_has_its_mean_as_variance() {
    let count = |seed| {
        try_pattern(ScatterMethod::Poisson, Amount::Rate(0.002), seed, &|_| 1.0)
            .unwrap()
            .len() as f64
    };
    let counts: Vec<f64> = (0..1000).map(count).collect();
    let mean = counts.iter().sum::<f64>() / 1000.0;
    let variance = counts
        .iter()
        .map(|count| (count - mean).powi(2))
        .sum::<f64>()
        / 999.0;
    assert!(
        (mean - 20.0).abs() < 0.5 && (variance - 20.0).abs() < 3.0,
        "{mean} {variance}"
    );
}

#[test]
fn normal_points_have_the_given_deviation() {
    let spread = DVec2::new(10.0, 4.0);
    let points = pattern(ScatterMethod::Normal { spread }, number(5000));
    let variance = points.iter().map(|&point| point * point).sum::<DVec2>() / 5000.0;
    assert!((variance.map(f64::sqrt) / spread).abs_diff_eq(DVec2::ONE, 0.04));
}

#[test]
fn a_halftone_has_the_local_density() {
    let ramp = |position: DVec2| (position.x + 50.0) / 100.0;
    for dither in DITHERS {
        let points = try_pattern(
            ScatterMethod::Halftone(dither),
            Amount::Spacing(100.0 / 96.0),
            1,
            &ramp,
        )
        .unwrap();
        // Blocks of 16 x 16 cells. Independent points would be off by up to 8 in each.
        for block in (0..36).map(|index| DVec2::new(f64::from(index % 6), f64::from(index / 6))) {
            let block = Rectangle::around((block - 2.5) * 100.0 / 6.0, DVec2::splat(100.0 / 6.0));
            let count = points
                .iter()
                .filter(|&&point| block.contains(point))
                .count() as f64;
            assert!(
                (count - 256.0 * ramp(block.centre())).abs() < 7.0,
                "{dither:?}: {count} in {block:?}"
            );
        }
    }
    let points = try_pattern(
        ScatterMethod::Halftone(Dither::Threshold),
        Amount::Spacing(2.0),
        1,
        &ramp,
    )
    .unwrap();
    assert_eq!(points.len(), 25 * 50);
    assert!(points.iter().all(|point| point.x > 0.0));
}

#[test]
fn darts_keep_the_minimum_distance_and_leave_no_room() {
    for (seed, distance) in [(1, 1.2), (2, 3.7), (3, 41.0), (4, 500.0)] {
        let points = try_pattern(
            ScatterMethod::Dart,
            Amount::Spacing(distance),
            seed,
            &|_| 1.0,
        )
        .unwrap();
        assert!(min_distance(&points) >= distance);
        assert!(samples(300).all(|sample| distance_to(&points, sample) < 1.02 * distance));
    }
}

#[test]
fn lloyds_energy_falls_with_each_iteration() {
    let energy = |iterations| {
        let points = pattern(ScatterMethod::Lloyd { iterations }, number(60));
        samples(4000)
            .map(|sample| distance_to(&points, sample).powi(2))
            .sum::<f64>()
            / 4000.0
    };
    let energies = [0, 1, 2, 4, 8, 20].map(energy);
    assert!(energies.is_sorted_by(|a, b| a > b), "{energies:?}");
    // Regular hexagons, the optimum, have an energy of 0.1604 times a cell's area.
    assert!(energies[5] < 1.1 * 0.1604 * 10_000.0 / 60.0, "{energies:?}");
}

#[test]
fn tiles_have_no_seams_and_no_period() {
    let (mut on_seams, mut total) = (0, 0);
    for seed in 0..6 {
        let points =
            try_pattern(ScatterMethod::Tiles, Amount::Spacing(1.0), seed, &|_| 1.0).unwrap();
        assert!(min_distance(&points) >= 1.0);
        assert!(samples(100).all(|sample| distance_to(&points, sample * 0.95) < 1.4));
        let is_on_seam = |x: f64| (x + 51.5) % tiles::SIDE < 3.0;
        on_seams += points.iter().filter(|point| is_on_seam(point.x)).count();
        total += points.len();
        let step = DVec2::X * tiles::SIDE;
        let repeats = points
            .iter()
            .step_by(points.len() / 300)
            .filter(|&&point| distance_to(&points, point + step + 1e-9) < 0.01);
        assert!(repeats.count() < 200);
    }
    // The strips within 1.5 m of a seam make up 25.5 of the 100 m, and are about 3.5% sparser.
    assert!((on_seams as f64 / total as f64 / 0.255 - 1.0).abs() < 0.06);
}

#[test]
fn impossible_requests_are_refused() {
    let message = |method, amount, density: f64| {
        try_pattern(method, amount, 1, &|_| density)
            .unwrap_err()
            .to_string()
    };
    let crowded = Amount::Number {
        number: 500,
        spacing: Some(10.0),
    };
    assert!(message(ScatterMethod::Dart, crowded, 1.0).contains("of the 500 copies fit"));
    assert!(message(GRID, number(5), 0.0).contains("density is 0"));
    for method in all_methods() {
        for amount in [
            number(2_000_000_000),
            Amount::Spacing(1e-30),
            Amount::Rate(1e9),
        ] {
            assert!(message(method, amount, 1.0).contains("--limit placements"));
        }
    }
}
