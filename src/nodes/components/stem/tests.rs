//! Tests of the properties that define `Tree`.

use glam::DVec3;

use crate::nodes::tests::harness::{assert_near, assert_within, drawn, end_frame, points, scene};

/// The height and the azimuth in degrees of each branch.
fn branches(arguments: &str) -> Vec<(f64, f64)> {
    let frames = points(&format!(
        "Tree({arguments}, stemLength = 1, branchesRange = {{0, 1}}) -multiply-> Point"
    ));
    let azimuth = |head: DVec3| {
        head.truncate()
            .to_angle()
            .to_degrees()
            .round()
            .rem_euclid(360.0)
    };
    let height = |origin: DVec3| (origin.z * 1e3).round() / 1e3;
    frames
        .iter()
        .map(|frame| (height(frame.translation), azimuth(frame.z_axis)))
        .collect()
}

#[test]
fn each_arrangement_has_its_pattern() {
    assert_eq!(branches("3"), [(0.0, 0.0), (0.5, 138.0), (1.0, 275.0)]);
    assert_eq!(
        branches("3, arrangement = \"alternate\""),
        [(0.0, 0.0), (0.5, 180.0), (1.0, 0.0)]
    );
    assert_eq!(
        branches("4, arrangement = \"opposite\""),
        [(0.0, 0.0), (0.0, 180.0), (1.0, 90.0), (1.0, 270.0)]
    );
    assert_eq!(
        branches("4, arrangement = \"whorled\", whorl = 3"),
        [(0.0, 0.0), (0.0, 120.0), (0.0, 240.0), (1.0, 60.0)]
    );
}

#[test]
fn branches_follow_their_distribution_and_angle() {
    for (index, (height, _)) in branches("11, branchesDistribution = {0, 1}")
        .iter()
        .enumerate()
    {
        assert_within(height * height, index as f64 / 10.0, 2e-3);
    }
    let crown = branches("9, branchesDistribution = \"p > 0.6\"");
    assert!(crown.len() == 9 && crown.iter().all(|(height, _)| *height >= 0.6));
    let frames = points("Tree(3, branchesAngle = {90, 30}) -multiply-> Point");
    for (frame, angle) in frames.iter().zip([90.0, 60.0, 30.0]) {
        assert_within(frame.z_axis.z.acos().to_degrees(), angle, 1e-6);
    }
}

#[test]
fn branches_start_on_the_drawn_axis_and_are_never_thicker() {
    for scale in [0.3, 1.0, 2.0] {
        let stems = drawn(&format!(
            "Tree(15, crookedness = 25, bend = 40, flare = 1, branchesJitter = 1, branchesGeometricScale = {scale})
             -multiply-> Tree(0, radius = 9, flare = 2, shape = {{1, 2, 0}})"
        ));
        assert_eq!(stems.len(), 16);
        let trunk = stems[0].rings();
        for branch in &stems[1..] {
            let rings = branch.rings();
            let nearest = trunk.windows(2).map(|pair| {
                let ((from, below), (to, above)) = (pair[0], pair[1]);
                let t = ((rings[0].0 - from).dot(to - from) / from.distance_squared(to))
                    .clamp(0.0, 1.0);
                (
                    from.lerp(to, t).distance(rings[0].0),
                    below + (above - below) * t,
                )
            });
            let (gap, parent_radius) = nearest.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
            let widest = rings.iter().map(|ring| ring.1).fold(0.0, f64::max);
            assert!(
                gap < 1e-5 && (0.8..1.001).contains(&(widest / parent_radius)),
                "{gap} {widest} {parent_radius}"
            );
        }
    }
}

#[test]
fn growth_makes_branches_younger_but_geometry_only_smaller() {
    let leaves = |scale: &str| {
        let trunk = format!("Tree(1, branchesAngle = 90, {scale})");
        let frames = points(&format!(
            "{trunk} -multiply-> Tree(8, 4, branchesRange = {{0, 1}}) -multiply-> Point"
        ));
        let last = frames[frames.len() - 1];
        (
            frames.len(),
            DVec3::new(last.translation.x, last.z_axis.length(), 0.0),
        )
    };
    for (scale, count, length, size) in [
        ("branchesGrowthScale = 0.5", 4, 2.0, 1.0),
        ("branchesGeometricScale = 0.5", 8, 2.0, 0.5),
        ("branchesDense = 2", 16, 4.0, 1.0),
    ] {
        assert_eq!(leaves(scale).0, count, "{scale}");
        assert_near(leaves(scale).1, [length, size, 0.0]);
    }
}

#[test]
fn tropisms_bend_in_the_scene_however_the_turtle_is_rolled() {
    for roll in [0, 70, 180] {
        let head = |tropism: &str| end_frame(&format!("RU(90) RH({roll}) Tree({tropism})")).z_axis;
        // With dθ/ds = cos θ, the sine of the slope after a unit length is tanh 1.
        assert_within(head("gravitropism = 1").z, -1.0_f64.tanh(), 0.01);
        assert_within(head("phototropism = 1").z, 1.0_f64.tanh(), 0.01);
        assert_within(head("phototropism = 1").y, 0.0, 1e-6);
        for leaf in points(&format!(
            "RU(60) RH({roll}) Tree(branchesPhototropism = 1) -multiply-> Point"
        )) {
            assert_near(leaf.y_axis, DVec3::Z);
        }
    }
    assert_within(
        end_frame("RU(40) Tree(plagiotropism = 9)").z_axis.z,
        0.0,
        0.01,
    );
}

#[test]
fn a_crooked_stem_keeps_its_length_and_its_course() {
    for seed in 0..20 {
        let rings = drawn(&format!("Tree(0, 10, crookedness = 20, seed = {seed})"))[0].rings();
        assert_within(
            rings
                .windows(2)
                .map(|pair| pair[0].0.distance(pair[1].0))
                .sum(),
            10.0,
            0.1,
        );
        assert!((8.0..9.97).contains(&rings[rings.len() - 1].0.z));
    }
}

#[test]
fn a_flare_widens_the_base_alone_and_faces_follow_thickness() {
    let rings = drawn("Tree(0, 10, 0.3, shape = 1, flare = 0.5)")[0].rings();
    assert_within(rings[0].1, 0.45, 1e-6);
    assert!(
        rings
            .iter()
            .all(|(centre, radius)| centre.z < 2.0 || *radius < 0.303)
    );
    let triangles = |radius: f64| {
        drawn(&format!("Tree(0, 1, {radius})"))[0]
            .mesh
            .triangles
            .len()
    };
    assert!(triangles(0.002) <= 12 && triangles(0.3) > 4 * triangles(0.002));
}

#[test]
fn only_random_stems_differ_from_copy_to_copy() {
    let stored = |tree: &str| {
        let scene = scene(&format!(
            "Wreath(20) -multiply-> Tree(5, {tree}) -multiply-> Blade"
        ));
        (scene.shapes.len(), scene.prototypes.len())
    };
    for tree in [
        "bend = 30",
        "bend = 30, gravitropism = 1",
        "crookedness = 9, branchesJitter = 1, seed = 4",
    ] {
        assert!(
            matches!(stored(tree), (2, ..6)),
            "{tree}: {:?}",
            stored(tree)
        );
    }
    assert_eq!(stored("crookedness = 9").0, 21);
}
