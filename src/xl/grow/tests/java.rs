//! Expressions, statements and classes.

use super::{assert_values, graph, outcome};

#[test]
fn numbers_follow_java() {
    assert_values(
        "",
        &[
            ("7 / 2", "3"),
            ("-7 / 2", "-3"),
            ("-7 % 3", "-1"),
            ("(int) -2.9", "-2"),
            ("0.01 + (14 + 1) / 30", "0.01"),
            ("-2 ** 2", "4.0"),
            ("2 ** -1", "0.5"),
            ("2 ** 3 ** 2", "512.0"),
            ("2 * 3 ** 2", "18.0"),
            ("2147483647 + 1", "-2147483648"),
            ("1L << 40", "1099511627776"),
            ("-8 >>> 28", "15"),
            ("~5", "-6"),
            ("1f / 3", "0.33333334"),
            ("0.1 + 0.2", "0.30000000000000004"),
            ("1 / 0.0", "Infinity"),
            ("-0.0", "-0.0"),
            ("'a' + 1", "98"),
            ("\"\" + 'a' + 1", "a1"),
            ("(char) 98", "b"),
            ("true ? 1 : 2.0", "1.0"),
            ("3 <=> 2", "1"),
            ("(int i = 5, i += 2.7, i++ + i)", "15"),
            ("(float f = 1.5, f)", "1.5"),
            ("3 in (1:5)", "true"),
        ],
    );
}

#[test]
fn seeded_random_numbers_are_those_of_java() {
    assert_values(
        "protected void init() { setSeed(42); }",
        &[
            ("random(0, 1)", "0.7275637"),
            ("random(0, 1)", "0.054665208"),
            ("irandom(1, 6)", "1"),
            ("normal(0, 1)", "0.2669736"),
        ],
    );
}

#[test]
fn control_flow_follows_java() {
    let methods = "
        int cases(int k) { int n = 0; switch (k) { case 1: n += 1; case 2: n += 2; break; default: n = 9; } return n; }
        int nested() { int n = 0; outer: for (int i : 1:5) for (int j = 0; ; j++) { if (j == i) continue outer; if (i == 4) break outer; n++; } return n; }
        int once() { int n = 0; do n++; while (false); return n; }
        String caught(int[] a) { String s = \"\"; try { s += a[2]; s += 1 / a[0]; } catch (ArithmeticException e) { s += \"z\"; }
            catch (RuntimeException e) { s += \"r\"; } finally { s += \"f\"; } return s; }
        String thrown() { try { throw new IllegalStateException(\"no\"); } catch (Exception e) { return e.getMessage(); } }
        int* odd(int n) { for (int i : 1:n) if (i % 2 == 1) yield i; }
        int total(int... xs) { int t = 0; for (int x : xs) t += x; return t; }";
    assert_values(
        methods,
        &[
            ("cases(1) + \" \" + cases(2) + \" \" + cases(3)", "3 2 9"),
            ("nested()", "6"),
            ("once()", "1"),
            ("caught({0, 0, 7})", "7zf"),
            ("caught({1})", "rf"),
            ("caught(null)", "rf"),
            ("thrown()", "no"),
            ("sum(odd(5))", "9"),
            ("total() + total(1, 2, 3)", "6"),
            ("(new int[2][3])[1].length", "3"),
        ],
    );
}

#[test]
fn classes_inherit_and_override() {
    let classes = "
        interface Named { String name(); }
        abstract class Organ implements Named { static int made; int age = 3; Organ(int more) { age += more; made++; }
            public String name() { return \"organ\"; } public String toString() { return name() + age; } }
        class Petal extends Organ { Petal() { this(1); } Petal(int more) { super(more); } public String name() { return super.name() + \"-petal\"; } }
        enum Sex { MALE, FEMALE }
        int rank(Sex sex) { switch (sex) { case FEMALE: return 1; default: return 0; } }
        String pick(int x) { return \"int\"; } String pick(float x) { return \"float\"; } String pick(Object x) { return \"object\"; }
        Named greeter(final String who) { return new Named() { public String name() { return \"hi \" + who; } }; }";
    assert_values(
        classes,
        &[
            ("new Petal()", "organ-petal4"),
            ("Organ.made", "1"),
            ("((Named) new Petal(2)).name()", "organ-petal"),
            ("(Object) new Petal() instanceof Named", "true"),
            ("Sex.values()[1] + \"\" + rank(Sex.FEMALE)", "FEMALE1"),
            (
                "pick(1) + pick(1L) + pick(1.5) + pick(\"\")",
                "intfloatfloatobject",
            ),
            ("greeter(\"you\").name()", "hi you"),
            (
                "(int k = 3, (float x => float x * k).evaluateFloat(2))",
                "6.0",
            ),
            (
                "(ArrayList<Petal> l = new ArrayList<Petal>(), l.add(new Petal()), l.get(0).age + sum(l[:].age))",
                "8",
            ),
            (
                "(2 * new Vector3d(1, 2, 3) - new Vector3d(0, 0, 1)).z",
                "5.0",
            ),
        ],
    );
}

#[test]
fn modules_take_defaults_and_named_arguments() {
    let modules = "module Oak(float age = 60, float height = age / 2, float[] tint = {1, 2}) { int rings = 1; }
        module Old extends Oak(age = 200);
        module Limb(super.length, int order) extends Cylinder(length, 0.5);
        module Twig(super.length, super.order) extends Limb.(setRadius(order));";
    assert_eq!(
        graph(
            &format!("{modules} Axiom ==> Oak Oak(10) Oak(height = 1, tint = {{3}}) Old;"),
            1
        ),
        "Oak(60,30,{1,2}) Oak(10,5,{1,2}) Oak(60,1,{3}) Old(200,100,{1,2})"
    );
    assert_values(
        modules,
        &[
            ("new Oak(rings = 4).rings", "4"),
            ("new Twig(2, 3).getRadius() + new Twig(2, 3)[length]", "5.0"),
            ("new Sphere(radius = 2).radius", "2.0"),
        ],
    );
}

#[test]
fn a_scene_may_shadow_built_ins_and_refer_to_later_constants() {
    let scene = "const int a = b + 1; const int b = 2; const float radius = 4; module Sphere(int n); int sin(int x) { return x; }
        Axiom ==> Sphere(sin(a)) Cylinder.(setRadius(radius));";
    assert_eq!(graph(scene, 1), "Sphere(3) Cylinder(1,4)");
}

#[test]
fn a_small_int_constant_is_not_printed_as_a_char() {
    assert_eq!(
        outcome("public void run() { println(65); println('A'); }", 1).1,
        "65\nA"
    );
}

#[test]
fn brackets_after_an_array_pick_an_element() {
    let scene = "Axiom ==> { Node[] made = {F(1), F(2), F(3)}; int i = 1; Node m = M(1); } made[i] made[i - 1] [made[(int) 2.5]] m[RU(9)];";
    assert_eq!(graph(scene, 1), "F(2) F(1) [ F(3) ] M(1) [ RU(9) ]");
}

#[test]
fn depth_does_not_overflow_the_stack() {
    let nested = format!("{}x{}", "(1 + ".repeat(300), ")".repeat(300));
    let scene = "int x = 0; int down(int n) { return n == 0 ? 0 : 1 + down(n - 1); } class Cell { Cell next; }
        int chain() { Cell c = null; for (1:50000) { Cell d = new Cell(); d.next = c; c = d; } return 1; }";
    assert_values(
        scene,
        &[("down(20000)", "20000"), (&nested, "300"), ("chain()", "1")],
    );
}

#[test]
fn overrides_reach_generators_and_generic_bases() {
    assert_values(
        "class A<T> { int* parts() { yield 1; } int f(T x) { return 1; } }
         class B extends A<String> {
             int* parts() { yield super.parts(); yield 2; }
             int f(String x) { return 2; }
         }",
        &[
            ("sum(new B().parts())", "3"),
            (r#"((A) new B()).f("")"#, "2"),
        ],
    );
}

#[test]
fn an_aggregate_iterates_over_a_list() {
    assert_values(
        "List three() { List l = new ArrayList(); l.add(5); l.add(6); l.add(7); return l; }",
        &[
            ("count(three())", "3"),
            ("first(three())", "5"),
            ("empty(new ArrayList())", "true"),
        ],
    );
}

#[test]
fn an_evaluated_argument_survives_garbage_collection() {
    assert_values(
        "module A(int n); module B(int n);
         int churn() {
             for (int i : 1:40000) new B(i);
             [ Axiom ==> B(0); ] derive();
             for (int i : 1:10) new B(7);
             return 5;
         }
         class H { int of(A a, int k) { return a.n; } }",
        &[("new H().of(new A(42), churn())", "42")],
    );
}

#[test]
fn a_builder_counts_utf_16_units_and_an_iterator_removes_once() {
    assert_values(
        "int padded() { StringBuilder b = new StringBuilder(\"ab\"); b.setLength(5); return b.length(); }
         String twice() {
             ArrayList list = new ArrayList(); list.add(1); list.add(2); list.add(3);
             Iterator it = list.iterator(); it.next(); it.next(); it.remove();
             try { it.remove(); } catch (IllegalStateException e) { return \"refused \" + list; }
             return \"removed \" + list;
         }",
        &[
            ("new StringBuilder(\"a🌳\").length()", "3"),
            ("padded()", "5"),
            ("twice()", "refused [1, 3]"),
        ],
    );
}
