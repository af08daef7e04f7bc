//! The library's stochastic GreenLab tree, against its theory.

use boscage::{Job, Model, Settings, Source};

use crate::common::Folder;

const PROBABILITIES: &str = "0.9, 0.8, 0.8, 0.5";

fn evaluate(expression: &str) -> f64 {
    let folder = Folder::with_scene(&format!("public void run() {{ println({expression}); }}"));
    folder.run(&["run", "scene.rgg"]).0.trim().parse().unwrap()
}

fn metamers(nodes: &str, seed: i64) -> f64 {
    let (job, mut settings) = (Job::default(), Settings::default());
    settings.seed = seed;
    let stats = Model::compile(&Source::Axiom(nodes.into()), &settings, &job)
        .unwrap()
        .stats(&job);
    stats
        .unwrap()
        .counts
        .get("Metamer")
        .map_or(0.0, |&count| count as f64)
}

fn mean_and_variance(values: &[f64]) -> (f64, f64) {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    let squares = values.iter().map(|value| (value - mean).powi(2));
    (mean, squares.sum::<f64>() / (values.len() - 1) as f64)
}

#[test]
fn the_moments_are_exact() {
    for (arguments, mean, variance) in [
        ("30, 1, 1, 1, 1".to_owned(), 4_048_640.0, 0.0),
        (format!("8, {PROBABILITIES}"), 496.4934, 98_886.57),
        (format!("24, {PROBABILITIES}"), 7_043.970_5, 28_208_932.2),
    ] {
        assert!((evaluate(&format!("greenLabMean({arguments})")) - mean).abs() < 1e-4);
        assert!((evaluate(&format!("greenLabVariance({arguments})")) - variance).abs() < 0.1);
    }
}

#[test]
fn the_physiological_ages_add_up() {
    let parts: Vec<String> = (1..=4)
        .map(|p| format!("greenLabMean(8, {PROBABILITIES}, {p})"))
        .collect();
    assert!((evaluate(&parts.join(" + ")) - 496.4934).abs() < 1e-4);
    // The trunk alone: eight metamers a cycle, each there with probability 1/2.
    assert_eq!(evaluate("greenLabMean(10, 1, 1, 0.5, 1, 1)"), 40.0);
    assert_eq!(evaluate("greenLabVariance(10, 1, 1, 0.5, 1, 1)"), 20.0);
}

#[test]
fn a_deterministic_tree_has_the_papers_count() {
    assert_eq!(metamers("GreenLab(30, 1, 1, 1, 1)", 0), 4_048_640.0);
}

#[test]
fn trees_grown_node_by_node_have_the_theoretical_moments() {
    const TREES: usize = 600;
    let folder = Folder::with_scene(&format!(
        "Axiom ==> for (1:{TREES}) ([GreenLab(5, {PROBABILITIES}, setSize = 0)] Metamer(0, 0, 0).(setLength(0), setRadius(0)));"
    ));
    let rows = folder.rows(&["--rows", "Metamer"]);
    let counts: Vec<f64> = rows
        .split(|row| row.text("p") == "0")
        .take(TREES)
        .map(|tree| tree.len() as f64)
        .collect();
    let (mean, variance) = mean_and_variance(&counts);
    let expected = evaluate(&format!("greenLabVariance(5, {PROBABILITIES})"));
    let standard_error = (expected / TREES as f64).sqrt();
    assert!(
        (mean - evaluate(&format!("greenLabMean(5, {PROBABILITIES})"))).abs()
            < 3.5 * standard_error,
        "{mean}"
    );
    assert!(
        (variance / expected - 1.0).abs() < 0.2,
        "{variance} against {expected}"
    );
}

#[test]
fn sets_of_five_keep_the_mean() {
    let counts: Vec<f64> = (0..120)
        .map(|seed| metamers(&format!("GreenLab(8, {PROBABILITIES})"), seed))
        .collect();
    let (mean, variance) = mean_and_variance(&counts);
    assert!(
        (mean - 496.4934).abs() < 3.5 * (variance / counts.len() as f64).sqrt(),
        "{mean}"
    );
}
