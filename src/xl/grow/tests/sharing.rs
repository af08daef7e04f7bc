//! Rose-tree derivation must give exactly what the general engine gives.

use super::{printed, steps, with_machine};
use crate::base::job::Job;
use crate::base::random::{Key, Stream};
use crate::xl::grow::GrowthSettings;

fn shared(count: u64) -> GrowthSettings {
    GrowthSettings {
        factorize: true,
        ..steps(count)
    }
}

/// The reason why the steps were not factorized, and how many nodes are stored.
fn attempt(scene: &str, count: u64) -> (Option<&'static str>, usize) {
    let job = Job::default();
    let result = with_machine(scene, &shared(count), &job, |it| {
        (it.factorize_obstacle().map(|it| it.1), it.graph().len())
    });
    result.unwrap_or_else(|error| panic!("{}", job.describe(&error)))
}

fn right_side(random: &mut Stream, depth: u32) -> String {
    let item = |random: &mut Stream| match random.below(if depth == 0 { 12 } else { 17 }) {
        0..=5 => ["A(k)", "B(k)", "C(k)", "A((k + 1) % 3)", "B(0)", "C(2 - k)"][random.below(6)]
            .to_owned(),
        6..=11 => ["F(k)", "RU(30)", "D(1)"][random.below(3)].to_owned(),
        12..=14 => format!("[{}]", right_side(random, depth - 1)),
        15 => format!(
            "if (k == 1) ({}) else ({})",
            right_side(random, depth - 1),
            right_side(random, depth - 1)
        ),
        _ => format!("M(1) [-e-> F(1) {}]", right_side(random, depth - 1)),
    };
    let items: Vec<String> = (0..random.below(5)).map(|_| item(random)).collect();
    items.join(" ")
}

fn rule(random: &mut Stream, name: &str) -> String {
    let right = right_side(random, 2);
    match random.below(24) {
        0 => format!("{name}(k), (k == 2) ==>> ;"),
        1 => format!("x:{name}(k) ==> x {right};"),
        2 => format!("x:{name}(k) ==> {right} x;"),
        3 => format!("x:{name}(k) ::> x[k] := (k + 1) % 3;"),
        4 => format!("{name}(k) ==> F(2) -e-> {name}(k) {right};"),
        5 => format!("{name}(k) ==> {right} cut;"),
        6 => format!("{name}(k) ==> {name}(k) [-e-> A(k)];"),
        7 => format!("{name}(k) ==> {right}; {{ derive(); }}"),
        8..=10 => format!("{name}(k), (k != 1) ==> {right};"),
        _ => format!("{name}(k) ==> {right};"),
    }
}

#[test]
fn random_grammars_print_alike_in_both_forms() {
    let (mut factorized, mut with_groups) = (0, 0);
    for seed in 0..150 {
        let random = &mut Key(seed).stream();
        let rules: String = ["A", "B", "C", "A"].map(|name| rule(random, name)).concat();
        let scene = format!(
            "const int e = EDGE_0; module A(int k); module B(int k); module C(int k);
             protected void init() [ Axiom ==> {{ int k = 0; }} {} A(k); ] public void run() [ {rules} ]",
            right_side(random, 2)
        );
        let (job, count) = (Job::default(), 2 + seed % 4);
        let plain = with_machine(&scene, &steps(count), &job, printed);
        let plain = plain.unwrap_or_else(|error| panic!("{}", job.describe(&error)));
        let text = with_machine(&scene, &shared(count), &job, |machine| {
            factorized += u32::from(machine.factorize_obstacle().is_none());
            with_groups += u32::from(!machine.group_bodies.is_empty());
            printed(machine)
        });
        assert_eq!(text.unwrap(), plain, "{count} steps of {scene}");
    }
    assert!(
        factorized > 70 && with_groups > 25,
        "{factorized} factorized, {with_groups} with groups"
    );
}

#[test]
fn the_long_string_is_never_built() {
    let (reason, nodes) = attempt("module A; module B; Axiom ==> A; A ==> B; B ==> A B;", 150);
    assert!(reason.is_none() && nodes < 20, "{reason:?}, {nodes}");
}

#[test]
fn a_random_axiom_does_not_prevent_factorizing() {
    let (reason, nodes) = attempt("module A; Axiom ==> RU(random(0, 9)) A; A ==> A [A];", 60);
    assert!(reason.is_none() && nodes < 20, "{reason:?}, {nodes}");
}

#[test]
fn obstacles_to_factorizing_are_reported() {
    for (rules, reason) in [
        ("[ A ==> A F(random(0, 1)); ]", "draws a random number"),
        ("[ A ==> A F(count((* F *))); ]", "looks at other nodes"),
        ("[ a:A ==> A F(location(a).z); ]", "position"),
        ("[ A ==> A F(year++); ]", "changes a variable"),
        ("{ year++; [ A ==> A F(year); ] }", "changes a variable"),
        ("{ int n = 0; [ A ==> A F(n++); ] }", "changes a variable"),
        (
            "[ A ==> { int[] alias = tally; } A F(alias[0]++); ]",
            "changes a variable",
        ),
        ("[ A F ==> A; ]", "one node on its own"),
        ("[ A ==> [F]; ]", "reorders"),
    ] {
        let scene = format!(
            "module A; int year; const int[] tally = {{0}}; protected void init() [ Axiom ==> A F; ] public void run() {rules}"
        );
        let found = attempt(&scene, 2).0;
        assert!(
            found.is_some_and(|found| found.contains(reason)),
            "{rules}: {found:?}"
        );
    }
}

#[test]
fn a_probe_has_no_side_effects() {
    let tag = r#"class Tag { public String toString() { return "" + irandom(1, 1000); } }"#;
    for (parameter, start, right) in [
        ("int[]", "new int[] {0}", "{ x[0]++; } F(x[0])"),
        ("Random", "new Random(1)", "F(x.nextInt(99))"),
        ("int", "0", "F(bump(tally))"),
        ("int", "0", r#"B(String.format("%s", new Tag()))"#),
    ] {
        let scene = format!(
            "{tag} module A({parameter} x); module B(String s);
             const int[] tally = {{0}}; int bump(int[] counts) {{ return ++counts[0]; }}
             protected void init() [ Axiom ==> A({start}); ]
             public void run() [ A(x) ==> {right} A(x); ]"
        );
        let grown = |settings| with_machine(&scene, &settings, &Job::default(), printed).unwrap();
        assert_eq!(grown(shared(4)), grown(steps(4)), "{right}");
    }
}
