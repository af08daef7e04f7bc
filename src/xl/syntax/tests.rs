//! Tests of the whole parser.

use proptest::prelude::*;

use super::ast::*;
use super::*;
use crate::base::error::Diagnostic;
use crate::base::limits::Limit;

fn unit(text: &str) -> Unit {
    let job = Job::default();
    let source = job.sources.add("scene.rgg", text);
    parse(text, source, &job).unwrap_or_else(|error| panic!("{}", job.describe(&error)))
}

fn errors(text: &str) -> Vec<Diagnostic> {
    let parsed = parse(text, SourceId(0), &Job::default());
    parsed.expect_err(text).diagnostics().to_vec()
}

/// Parses an expression and prints it as an S-expression, to show its grouping.
fn grouped(text: &str) -> String {
    fn show(value: &Expr, text: &str) -> String {
        let (name, parts): (String, Vec<&Expr>) = match &value.kind {
            ExprKind::Binary { op, left, right } => (format!("{op:?}"), vec![left, right]),
            ExprKind::Unary { op, operand } => (format!("{op:?}"), vec![operand]),
            ExprKind::Cast { operand, .. } => ("Cast".into(), vec![operand]),
            ExprKind::Range { first, last } => ("Range".into(), vec![first, last]),
            ExprKind::Conditional {
                condition,
                then,
                otherwise,
            } => ("If".into(), vec![condition, then, otherwise]),
            ExprKind::Assign {
                op,
                deferred,
                target,
                value,
            } => (format!("Set:{op:?}:{deferred}"), vec![target, value]),
            _ => return text[value.span.start as usize..value.span.end as usize].into(),
        };
        let parts: Vec<String> = parts.into_iter().map(|part| show(part, text)).collect();
        format!("({name} {})", parts.join(" "))
    }
    let value = parse_expression(text, SourceId(0), &Job::default());
    show(&value.unwrap(), text)
}

/// The kinds of the items on a left side.
fn left_side(text: &str) -> String {
    let unit = unit(&format!("{text} ==> ;"));
    let MemberKind::Rule(rule) = &unit.members[0].kind else {
        panic!("{text} is not a rule");
    };
    let kinds = rule.left.iter().map(|pattern| match &pattern.kind {
        PatternKind::Edge(edge) => format!("{}{:?}", variant(&edge.kind), edge.direction),
        kind => variant(kind),
    });
    kinds.collect::<Vec<_>>().join(" ")
}

fn variant(value: &impl std::fmt::Debug) -> String {
    let text = format!("{value:?}");
    text.chars().take_while(|c| c.is_alphabetic()).collect()
}

#[test]
fn operators_group_as_in_xl() {
    for (text, expected) in [
        ("-2**2", "(Power (Negate 2) 2)"),
        ("a*b**c**-d", "(Multiply a (Power b (Power c (Negate d))))"),
        ("a-b-c", "(Subtract (Subtract a b) c)"),
        ("0:n-1", "(Range 0 (Subtract n 1))"),
        ("a?b:c?d:-1", "(If a b (If c d (Negate 1)))"),
        ("(float) i / n", "(Divide (Cast i) n)"),
        ("(a) - b", "(Subtract a b)"),
        ("(a) != b", "(NotEqual a b)"),
        ("n-->0", "(Greater (PostDecrement n) 0)"),
        (
            "a<b&&c>>>d>e",
            "(And (Less a b) (Greater (ShiftRightUnsigned c d) e))",
        ),
        ("x[f] :+= 1", "(Set:Some(Add):true x[f] 1)"),
        ("a = b <= c", "(Set:None:false a (LessOrEqual b c))"),
    ] {
        assert_eq!(grouped(text), expected, "{text}");
    }
}

#[test]
fn literals_have_javas_values() {
    for (text, expected) in [
        ("0xFF00FF00", "Int(-16711936)"),
        ("-2147483648", "Int(-2147483648)"),
        ("017", "Int(15)"),
        ("1_000L", "Long(1000)"),
        ("1.f", "Float(1.0)"),
        (".5e-1", "Double(0.05)"),
        ("09.5", "Double(9.5)"),
        ("'\\n'", "Char(10)"),
        ("\"\\u00e9\\101\\\\\"", "Text(\"éA\\\\\")"),
    ] {
        let value = parse_expression(text, SourceId(0), &Job::default()).unwrap();
        assert_eq!(format!("{:?}", value.kind), expected);
    }
}

#[test]
fn parentheses_in_a_pattern_are_told_apart() {
    for (text, expected) in [
        ("a (-->)* B", "Node Closure Node"),
        ("a (<)+ : (Stem) B(,x,.)", "Node Closure Node"),
        ("A -(-feeds->){1,3}-> B", "Node Closure Node"),
        ("A (x) +> B", "Node BranchForward Node"),
        ("A(x), (-x > 0)", "Node Separator Condition"),
        ("(* c:A <-e- *) B [C]", "Context Node Branch"),
        (
            "A <-e- B -e- . <-- ^",
            "Node NamedBackward Node NamedEither Node AnyBackward Node",
        ),
        ("A (: > B) (? +> C)", "Node First Optional"),
    ] {
        assert_eq!(left_side(text), expected, "{text}");
    }
}

const SAMPLE: &str = r#"
    package garden; import static organs.*; import java.util.List;
    @Range(min = 0, max = 9) const float a = 1, b[] = {1, 2,};
    global Map<String, List<? extends Node>> table = new HashMap<>();
    enum Stage { BUD, OPEN(2); int n; }
    interface Sized extends Comparable<Sized> { float size(); }
    class Pair<T> implements Sized { Pair(int... n) { super(); } Pair operator+(Pair o) { return o; } }
    @Variants(3) module Twig(super.length, float age = 60) extends F(length).(setColor(2)) {
        { age++; }
        Node* parts() { yield this; }
    } ==> { makeGraph ==> s:Scale(2); } s;
    void rest() []
    Axiom ==> Twig(age = 2) [-multiply-> Hydra.(setScale({1, 2}))] +> F, ^ `nodes[0]` cut;
    public void run() throws Exception {
        outer: for (int i = 0, j = 1; i < j; i++, j--) { do continue outer; while (false); }
        for (apply(3)) [ { int k = 1; } t:Twig ::> t[age] := k; ==>> ^ F; ]
        try { yield = sum((Twig t = (Twig) all[:], t[age] :: t != null)); } catch (A | B e) {} finally {}
        switch (n) { case 1: default: f(double x => double x * x, Twig.class, new int[2][]); }
        [ Twig(l, 3) ==> if (l > 1) (F) else if (l > 0) [M] else break
            switch (n) (case 1: A break default: B) for (1:3) (C) while (more()) (D); ]
    }"#;

#[test]
fn every_construct_parses() {
    let unit = unit(SAMPLE);
    let kinds: Vec<String> = unit.members.iter().map(|m| variant(&m.kind)).collect();
    let expected = "Field Field Class Class Class Class Method Rule Method";
    assert_eq!(kinds.join(" "), expected);
    assert_eq!((unit.name.as_str(), unit.imports.len()), ("scene", 2));
}

#[test]
fn errors_are_marked_and_say_what_to_write() {
    for (text, marked, hint) in [
        ("Axiom ⇒ F;", "⇒", "write ==>"),
        ("Axiom ==> Season(“winter”);", "“winter”", "straight quotes"),
        ("Axiom ==> RU(−30);", "−", "minus"),
        ("Axiom ==> Season('winter');", "'winter'", "double quotes"),
        (
            "Axiom ==> Model(\"C:\\data\");",
            "\"C:\\data\"",
            "backslash",
        ),
        ("Axiom ==> F(2m);", "2m", "without a unit"),
        ("Axiom ==> F(3000000000);", "3000000000", "long"),
        ("A ==> B C\nB ==> A;", "C", "`;`"),
        ("Axiom ==> A\nmodule A;", "A", "`;`"),
        ("Axiom ==> [F(1) RU(3);", "[", "missing `]`"),
        ("Axiom ==> F(1 RU(3);", "(", "missing `)`"),
        ("void run() [ A => B; ]", "=>", "==>"),
        ("void run() { A(x) ==> B; }", "A", "between [ and ]"),
        ("void run() { f();", "{", "missing `}`"),
        ("module A(x);", "x", "type first"),
        ("F(1) Sphere;", "F", "Axiom ==>"),
    ] {
        let [error] = &errors(text)[..] else {
            panic!("{text}: {:?}", errors(text));
        };
        let span = error.span.unwrap();
        assert_eq!(&text[span.start as usize..span.end as usize], marked);
        assert!(error.hint.as_ref().unwrap().contains(hint), "{error:?}");
    }
}

#[test]
fn one_pass_finds_each_error_once() {
    let text =
        "int a = ;\nvoid f() { g(1 2); int b = 1\n h(); }\nvoid run() [ A ==> +; B ==> C; D; ]";
    assert_eq!(errors(text).len(), 5, "{:?}", errors(text));
}

fn deep_texts(depth: usize) -> Vec<String> {
    let nest = |open: &str, close: &str| format!("{}{}", open.repeat(depth), close.repeat(depth));
    vec![
        format!("Axiom ==> {};", nest("[", "]")),
        format!("void f() {}", nest("{", "}")),
        format!("int a = {}1{};", "(".repeat(depth), ")".repeat(depth)),
        format!("int a = 1{};", "+1".repeat(depth)),
        format!("int a = {}1;", "~".repeat(depth)),
        format!("int a = b{};", ".c()".repeat(depth)),
        format!("int a = count((* A {} *));", nest("[", "]")),
        nest("class A {", "}"),
    ]
}

#[test]
fn nesting_past_the_limit_is_refused_once() {
    for text in deep_texts(20_000) {
        let [error] = &errors(&text)[..] else {
            panic!("{}", &text[..20]);
        };
        assert!(error.hint.as_ref().unwrap().contains("--limit nesting="));
    }
}

#[test]
fn a_raised_limit_overflows_no_stack() {
    let job = Job::default().with_limit(Limit::Nesting, u64::MAX);
    for text in deep_texts(4_000) {
        let unit = parse(&text, SourceId(0), &job).unwrap();
        assert_eq!(unit.members.len(), 1);
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn damaged_text_fails_with_a_span_and_a_hint(cut in 0..SAMPLE.len(), length in 1..60_usize) {
        let text = [&SAMPLE[..cut], &SAMPLE[(cut + length).min(SAMPLE.len())..]].concat();
        if let Err(error) = parse(&text, SourceId(0), &Job::default()) {
            prop_assert!(!error.diagnostics().is_empty());
            for error in error.diagnostics() {
                prop_assert!(error.hint.is_some() && error.span.unwrap().end as usize <= text.len());
            }
        }
    }
}
