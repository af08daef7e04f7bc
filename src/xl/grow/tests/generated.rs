//! Stress tests with very large, script-generated scenes.

use std::time::Duration;

use super::{failure, graph, outcome, printed, steps, with_machine};
use crate::base::job::Job;
use crate::base::limits::Limit;

fn numbered(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect()
}

#[test]
fn a_function_has_many_variables() {
    let variables = numbered(20_000, |i| format!("int v{} = v{i} + k; int w{i};", i + 1));
    let scene = format!(
        "const int k = 2; void run() {{ int v0 = 0; {variables} {{ int v9 = 0; }} print(v20000 + v9); }}"
    );
    assert_eq!(outcome(&scene, 1).1, "40018");
}

#[test]
fn an_effect_is_found_at_the_end_of_a_long_chain_of_calls() {
    let chain = numbered(5_000, |i| {
        format!("float f{i}() {{ return f{}(); }}", i + 1)
    });
    let reason = |last: &str| {
        let scene =
            format!("{chain} float f5000() {{ return {last}; }} Axiom ==> F; F ==> F(f0());");
        let settings = super::GrowthSettings {
            factorize: true,
            ..steps(3)
        };
        let obstacle = with_machine(&scene, &settings, &Job::default(), |machine| {
            machine.factorize_obstacle()
        });
        obstacle.unwrap().map(|(_, reason)| reason)
    };
    assert_eq!(reason("2"), None);
    assert_eq!(reason("random(0, 1)"), Some("draws a random number"));
}

#[test]
fn a_long_chain_of_constants_is_folded() {
    let chain = numbered(20_000, |i| format!("const int c{i} = c{} + 1;", i + 1));
    assert_eq!(
        graph(
            &format!("{chain} const int c20000 = 0; Axiom ==> F(c0);"),
            1
        ),
        "F(20000)"
    );
}

#[test]
fn long_sums_and_else_if_chains_run_under_a_raised_nesting_limit() {
    let choices = numbered(20_000, |i| format!("if (x == {i}) return {}; else ", 2 * i));
    let sum = "x + ".repeat(19_999);
    let scene =
        format!("int f(int x) {{ {choices} return 0; }} Axiom ==> {{ int x = 1; }} F(f({sum} 0));");
    assert!(failure(&scene).contains("--limit nesting="));
    let job = Job::default().with_limit(Limit::Nesting, 100_000);
    assert_eq!(
        with_machine(&scene, &steps(1), &job, printed).unwrap(),
        "F(39998)"
    );
}

#[test]
fn errors_and_warnings_stop_after_a_screenful_or_two() {
    let unknown = numbered(5_000, |i| format!("x{i}, "));
    assert_eq!(
        failure(&format!("Axiom ==> F({unknown} 1);"))
            .matches("error:")
            .count(),
        30
    );
    let halves = "F(1/2)\n".repeat(100);
    assert_eq!(
        outcome(&format!("Axiom ==> {halves};"), 1)
            .1
            .matches("warning:")
            .count(),
        30
    );
}

#[test]
fn the_timeout_interrupts_the_compilation_of_one_function() {
    // Each level is compiled twice: as the minimum and as the maximum count.
    let counts = "count((* F (>){(int) ".repeat(60) + "1" + &"} F *))".repeat(60);
    let job = Job::default().with_timeout(Duration::from_millis(500));
    let error = with_machine(
        &format!("void run() {{ print({counts}); }}"),
        &steps(1),
        &job,
        printed,
    );
    assert!(error.unwrap_err().to_string().contains("--timeout"));
}

#[test]
fn oversized_patterns_and_classes_are_refused() {
    let pattern = format!("void run() [ {} ==> ; ]", "F ".repeat(600));
    assert!(failure(&pattern).contains("this pattern has more than"));
    let variables = numbered(10_001, |i| format!("int v{i} = 1;"));
    let captures = format!("void run() {{ {variables} Node n = new Null() {{}}; }}");
    assert!(failure(&captures).contains("more than 10000 fields"));
}
