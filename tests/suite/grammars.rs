//! Generated grammars give the same nodes and the same geometry with and without sharing.

use std::collections::BTreeMap;
use std::fs;

use boscage::{ExportSettings, Job, Model, Settings, Source};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::common::Folder;

/// Nodes that draw, move the turtle, change its state or read the world.
const PLAIN: &[&str] = &[
    "F(1)",
    "F(0.5, 0.2)",
    "F(0.7, 0.1, 4)",
    "F0",
    "FMul(0.5)",
    "M(0.5)",
    "M0",
    "Box(0.3, 0.2, 0.1)",
    "Cone(0.4, 0.1).(setColor(0x336699))",
    "Parallelogram(0.5, 0.2)",
    "RU(25)",
    "RL(-40)",
    "RH(137.5)",
    "L(0.8)",
    "LMul(0.7)",
    "Ll(1.5)",
    "D(0.05)",
    "DMul(0.6)",
    "Dl(0.3)",
    "P(2)",
    "P(0xaa5511)",
    "Pl(5)",
    "BlockColor(10, 200, 30)",
    "Material(color = \"#804020\")",
    "Scale(0.8)",
    "Scale(1, 0.5, 1.2)",
    "Scale(-1, 1, 1)",
    "Translate(0.2, 0.1, 0)",
    "RU(11) RV(0.3)",
    "V(0.2)",
    "RL(13) RV0",
    "RU(17) AdjustLU",
    "RP(new Point3d(3, 1, 9), 0.4)",
    "BlockScale(\"1 - 0.3 * p\")",
    "BlockScale(\"0.5 + rnd\")",
];
const RANDOM: &[&str] = &[
    "RU(random(-30, 30))",
    "F(random(0.5, 1))",
    "if (probability(0.5)) (Box(0.1))",
];
const MULTIPLIERS: &[&str] = &["Wreath(3)", "Hydra(2)", "Arrange(2)", "Twice", "Horn(2)"];

/// A rule's right-hand side, made of nodes from `own` and `PLAIN`, with branches and multipliers.
fn right_side(own: Vec<&'static str>) -> impl Strategy<Value = String> + Clone {
    let node = prop_oneof![3 => prop::sample::select(PLAIN), 2 => prop::sample::select(own)]
        .prop_map(String::from);
    let row = |item: BoxedStrategy<String>| {
        prop::collection::vec(item, 1..4).prop_map(|items| items.join(" "))
    };
    let inner = row(node.clone().boxed());
    let multiplied = (prop::sample::select(MULTIPLIERS), inner.clone());
    row(prop_oneof![
        4 => node,
        2 => inner.prop_map(|inner| format!("[{inner}]")),
        1 => multiplied.prop_map(|(multiplier, inner)| format!("[{multiplier} -multiply-> Null {inner}]")),
    ]
    .boxed())
}

fn grammar() -> impl Strategy<Value = String> {
    let organ = right_side([RANDOM, &["F0"]].concat());
    let recursive = right_side(vec![
        "Organ",
        "Varied",
        "Pure",
        "Twig(n - 1)",
        "Twig(n - 1)",
    ]);
    let derived = right_side(vec![
        "A(x)",
        "A(x * 0.5)",
        "B",
        "B",
        "Twig(2)",
        "Pure",
        "Organ",
        "Horn(crookedness = x < 1 ? 30 : 0)",
    ]);
    (
        organ.clone(),
        organ,
        right_side(vec!["F0"]),
        recursive,
        derived.clone(),
        derived,
    )
        .prop_map(|(organ, varied, pure, twig, a, b)| {
            format!(
                "module Organ ==> {organ};
                 @Variants(2) module Varied ==> {varied};
                 module Pure extends M(0.1) ==> {pure};
                 module Twig(int n) ==> if (n > 0) ({twig});
                 module Twice ==> [getFirst(multiply)] RU(50) [getFirst(multiply)];
                 module A(float x) extends M(x);
                 module B;
                 protected void init() [ Axiom ==> L(1) A(1) [RL(20) B] F(1); ]
                 @Steps(3) public void run() [ A(x) ==> {a}; B ==> {{ float x = 1; }} {b}; ]"
            )
        })
}

/// Everything that a user can see of a scene.
struct Observed {
    counts: BTreeMap<String, u128>,
    triangles: u128,
    rows: Vec<Vec<String>>,
    /// For each colour: the sums of x, y, z, x², y² and z² over the corners of its triangles, and
    /// the number of triangles.
    surfaces: BTreeMap<String, [f64; 7]>,
}

fn observe(text: &str, factorize: bool) -> Observed {
    let (job, folder) = (Job::default(), Folder::new());
    let mut settings = Settings::default();
    settings.factorize = factorize;
    let model = Model::compile(&Source::Text(text.into()), &settings, &job);
    let model = model.unwrap_or_else(|error| panic!("{}", job.describe(&error)));
    let stats = model.stats(&job).unwrap();
    let scene = model.scene_with_rows(Some("Node"), &job).unwrap();
    let export = |name: &str| {
        boscage::export(&scene, folder.path(name), &ExportSettings::default(), &job).unwrap();
        fs::read_to_string(folder.path(name)).unwrap()
    };
    let rows = export("all.csv")
        .lines()
        .map(|line| line.split(',').map(String::from).collect())
        .collect();
    let surfaces = surfaces(
        &export("all.obj"),
        &fs::read_to_string(folder.path("all.mtl")).unwrap(),
    );
    Observed {
        counts: stats.counts,
        triangles: stats.triangles,
        rows,
        surfaces,
    }
}

fn surfaces(obj: &str, mtl: &str) -> BTreeMap<String, [f64; 7]> {
    let color_of = |name: &str| {
        let mut lines = mtl
            .lines()
            .skip_while(|line| line.strip_prefix("newmtl ") != Some(name));
        lines
            .find(|line| line.starts_with("Kd"))
            .unwrap()
            .to_owned()
    };
    let (mut points, mut color, mut sums) = (
        Vec::new(),
        String::new(),
        BTreeMap::<String, [f64; 7]>::new(),
    );
    for (tag, rest) in obj.lines().filter_map(|line| line.split_once(' ')) {
        let words = rest.split_whitespace();
        match tag {
            "v" => points.push(
                words
                    .map(|word| word.parse().unwrap())
                    .collect::<Vec<f64>>(),
            ),
            "usemtl" => color = color_of(rest),
            "f" => {
                let sum = sums.entry(color.clone()).or_default();
                sum[6] += 1.0;
                for corner in words {
                    let point =
                        &points[corner.split('/').next().unwrap().parse::<usize>().unwrap() - 1];
                    for axis in 0..3 {
                        sum[axis] += point[axis];
                        sum[axis + 3] += point[axis].powi(2);
                    }
                }
            }
            _ => {}
        }
    }
    sums
}

fn close(a: f64, b: f64, scale: f64) -> bool {
    (a - b).abs() <= 1e-4 * scale.max(a.abs())
}

proptest! {
    #![proptest_config(Config { cases: 96, rng_seed: RngSeed::Fixed(4), failure_persistence: None, max_shrink_iters: 200, ..Config::default() })]

    #[test]
    fn sharing_changes_neither_counts_nor_geometry(text in grammar()) {
        let (shared, plain) = (observe(&text, true), observe(&text, false));
        prop_assert_eq!(shared.counts, plain.counts);
        prop_assert_eq!(shared.triangles, plain.triangles);
        prop_assert_eq!(shared.rows.len(), plain.rows.len());
        for (a, b) in shared.rows.iter().zip(&plain.rows) {
            // Type, origin and head.
            prop_assert_eq!(&a[0], &b[0]);
            for (a, b) in a[1..7].iter().zip(&b[1..7]).filter(|(a, b)| a != b) {
                prop_assert!(close(a.parse().unwrap(), b.parse().unwrap(), 1.0), "{} is not {}", a, b);
            }
        }
        prop_assert!(shared.surfaces.keys().eq(plain.surfaces.keys()));
        for (a, b) in shared.surfaces.values().zip(plain.surfaces.values()) {
            prop_assert!(a.iter().zip(b).all(|(&x, &y)| close(x, y, a[6])), "{:?} is not {:?}", a, b);
        }
    }
}
