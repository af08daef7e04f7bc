//! Errors and warnings.

use super::{failure, outcome};

#[test]
fn one_compile_reports_several_errors_with_hints() {
    let report = failure(
        "module Bud(float size);\nAxiom ==> Bdu(1) Sphere(radis = 2) F(lenght);\nint f(float length) { int i = length; return lenght; }",
    );
    for part in [
        "did you mean `Bud`?",
        "did you mean `radius`?",
        "expected `int`, but this is `float`",
        "did you mean `length`?",
        "scene.rgg:3:",
    ] {
        assert!(report.contains(part), "{part} is not in {report}");
    }
    assert_eq!(report.matches("error:").count(), 5, "{report}");
}

#[test]
fn errors_state_their_cause_and_line() {
    for (scene, part) in [
        ("init() { }", "`init` has no return type"),
        (
            "module B { grow(float y) { } }",
            "`grow` has no return type",
        ),
        (
            "module A(int n); void f() [ a:A ::> a[n] :*= 1.5; ]",
            "expected `int`",
        ),
        (
            "void f(boolean b) { int x; if (b) x = 1; print(x); }",
            "`x` may be read before it is set",
        ),
        (
            "void f() { int x; for (1:3) x = 1; x++; }",
            "`x` may be read before it is set",
        ),
        (
            "Axiom ==> { float l; } F(l);",
            "`l` may be read before it is set",
        ),
        ("const int k = 1; void f() { k = 2; }", "`k` is a constant"),
        (
            "const int a = b; const int b = a; Axiom ==> F(a);",
            "depends on itself",
        ),
        ("module A extends B; module B extends A;", "extends itself"),
        ("module A; module A;", "declared twice"),
        ("module A(int k); Axiom ==> A;", "write `A(int k)`"),
        ("module A(int k); A(x, y) ==> ;", "write `A(k)`"),
        ("abstract module A; Axiom ==> A;", "is abstract"),
        ("Axiom ==> F(1, 2, 3, 4);", "does not take"),
        ("void f() { F x = (* F *); }", "any number of values"),
        ("Axiom ==> sqrt(2);", "a right side lists nodes"),
        ("Axiom ==> Arrange(method = \"drat\");", "dart"),
        ("@Step(3) public void run() {}", "did you mean `Steps`?"),
        ("public void a() {} public void b() {}", "--run"),
        ("Axiom ==> F(here.i);", "only while a copy is being drawn"),
        ("Axiom ==> F(first((* F *)).length);", "this is null"),
        (
            "int f(int n) { return f(n); } Axiom ==> F(f(1));",
            "--limit recursion",
        ),
        (
            "Axiom ==> { int[][] a = new int[99999][99999]; };",
            "--limit array",
        ),
        (
            "public void run() { try { new FileWriter(\"x\").write(1); } catch (Throwable t) {} }",
            "cannot write files",
        ),
    ] {
        let report = failure(scene);
        assert!(
            report.contains(part) && report.contains("scene.rgg:1:"),
            "{scene}\n{report}"
        );
    }
}

#[test]
fn common_mistakes_get_a_specific_hint() {
    for (scene, part) in [
        (
            "module Q(int a); Axiom ==> Q(5, a = 2);",
            "`a` is given twice",
        ),
        (
            "module Q(int a); Axiom ==> Q(a = 2, a = 3);",
            "`a` is given twice",
        ),
        ("Axiom ==> F(1, length = 2);", "`length` is given twice"),
        (
            "Axiom ==> Horn(length = 1, length = 2);",
            "`length` is given twice",
        ),
        (
            "module A { static int k; } Axiom ==> A(k = 1);",
            "`k` is static",
        ),
        ("enum Stage { BUD, BUD }", "declared twice"),
        ("void f(int a, float a) {}", "declared twice"),
        ("@Steps(5) Axiom ==> F;", "a rule takes no annotation"),
        ("@Steps(5) module A;", "before the step method"),
        ("@Variants(5) void run() {}", "before a module"),
        ("axiom ==> F;", "did you mean `Axiom`?"),
        (
            "const int ELM = 1; module Elm; Axiom ==> elm;",
            "did you mean `Elm`?",
        ),
        ("Axiom ==> f(1);", "did you mean `F`?"),
        ("Axiom ==> F(x);", "declare it first"),
        ("var x = 3;", "write a type such as"),
        ("F(x) : x > 0 ==> ;", "a condition is written"),
        ("F(x), x > 0 ==> ;", "put a condition in parentheses"),
        ("Axiom ==> Wreath(3) -> F;", "`-multiply->`"),
        ("Axiom ==> for (i : 1:3) (F);", "for (int i : 1:n)"),
        ("Axiom ==> if (true and false) (F);", "write &&"),
        ("void f(int a = 2) {}", "only a module's parameters"),
        (
            "void f() { a: { continue a; } }",
            "only a loop can be continued",
        ),
        ("void f() { for ((* F { return; } *)) {} }", "cannot return"),
        (
            "void f() { while (true) for ((* F { break; } *)) {} }",
            "no such loop",
        ),
        (
            "module A(int n); a:A ::> a[n] :**= 2;",
            "cannot be deferred",
        ),
        (
            "void run() { Sphere[] s = (Sphere[]) new Node[] { new Axiom() }; s[0].setColor(1, 0, 0); }",
            "`Axiom`, which has no method `setColor`",
        ),
    ] {
        let report = failure(scene);
        assert!(
            report.contains(part) && report.contains("scene.rgg:1:"),
            "{scene}\n{report}"
        );
    }
}

#[test]
fn scenes_that_would_quietly_do_nothing_get_a_warning() {
    for (scene, part) in [
        (
            "Axiom ==> Sphere(1).setShader(RED);",
            "write `Sphere(…).(setShader(…))`",
        ),
        (
            "Axiom ==> for (1:3) { F(1); };",
            "`F` is made and then dropped",
        ),
        ("Axiom ==> F(1/2);", "write `1.0 / 2`"),
        (
            "Axiom ==> F; public void grow() [ F ==> F F; ]",
            "rename it `run`",
        ),
        ("void grow() [ Axiom ==> F; ]", "has no step method"),
        (
            "public void run(int n) [ Axiom ==> F; ]",
            "has no step method",
        ),
    ] {
        let log = outcome(scene, 1).1;
        assert!(
            log.contains(part) && log.contains("scene.rgg:1:"),
            "{scene}\n{log}"
        );
    }
    let sound = "Axiom ==> f:F(4 / 2) f.setLength(3); public void run() { grow(); } public void grow() [ F ==> F F; ]";
    assert_eq!(outcome(sound, 1), ("F(3)".to_owned(), String::new()));
}

#[test]
fn a_named_argument_is_never_an_assignment_to_a_constant() {
    let scene = "const float age = 3; float f(float age) { return age; } Axiom ==> F(f(age = 5));";
    assert_eq!(outcome(scene, 1).0, "F(5)");
}

#[test]
fn variables_set_on_every_path_are_accepted() {
    let scene = "int f(int k) { int a, b, c, d; if (k > 0) a = 1; else a = 2; while (true) { b = 1; break; }
        switch (k) { case 0: c = 1; break; default: c = 2; } if (k > 9) return 0; else d = 1; return a + b + c + d; }
        public void run() { print(f(0)); }";
    assert_eq!(outcome(scene, 1).1, "5");
}

#[test]
fn rules_that_can_never_match_say_why() {
    for (scene, part) in [
        ("module A; A ==> F;", "nothing makes any `A`"),
        (
            "module A; module B ==> A; Axiom ==> B; A ==> F;",
            "only instantiation rules make `A`",
        ),
        (
            "module A(int k); Axiom ==> A(1); A(k) ==> F; A(1) ==> M;",
            "an earlier rule replaces every `A`",
        ),
    ] {
        let log = outcome(scene, 1).1;
        assert!(
            log.contains("this rule can never match") && log.contains(part),
            "{log}"
        );
    }
    let sound = "module A(int k); module B extends A(2); Axiom ==> B; A(1) ==> F; a:A ==> a M; A(k), (k > 5) ==> ; A ==> F;";
    assert_eq!(outcome(sound, 1).1, "");
}
