//! Queries and aggregates.

use super::{assert_values, outcome};

const TREE: &str = "const int e = EDGE_1, LEFT = 2; module N(int k); module Leaf(float area); module Gap; module Absent(float x);
    N n(int k) { return first((* N(k) *)); }
    String list(int[] ks) { String s = \"\"; for (int k : ks) s += k; return \"<\" + s + \">\"; }
    N* twice(N from) { yield (* from N N *); }
    boolean heavier(N a, N b) { return a.k > b.k; }
    protected void init() [
        Axiom ==> a:N(1) [N(2) Gap [Leaf(1)] N(3) Leaf(2)] b:N(4) N(5) /> N(6), b -e-> a;
        { if (false) [ Axiom ==> Absent(0); ] }
    ]";

#[test]
fn patterns_follow_edges() {
    let cases = [
        ("N(1) N", "4"),
        ("N(1) +> N", "2"),
        ("N(1) [N]  N", "4"),
        ("N(2) N", ""),
        ("N(1) --> N", "24"),
        ("N(4) < N", "1"),
        ("N(2) <+ N", "1"),
        ("N /> N", "6"),
        ("N(4) -e-> N", "1"),
        ("N(1) <-e- N", "4"),
        ("N(4) -- N", "15"),
        ("N(4) <--> N", "1"),
        ("N(1) (>)* N", "145"),
        ("N(1) (>)+ N", "45"),
        ("N(1) (>){2} N", "5"),
        ("N(1) (-->)+ N", "23456"),
        ("N(3) (<--)+ N", "214"),
        ("N(1) (> N)+ N", "45"),
        ("N(2) (-->)+ : (N) N", "3"),
        ("N(3) -ancestor-> N", "2"),
        ("N(1) -descendants-> N", "2345"),
        ("N(1) -minDescendants-> N", "24"),
        ("N(1) > > N", "5"),
        ("N(2) . N", "3"),
        ("^ N", "1"),
        ("n(4) N", "5"),
        ("N(k), (k > 4)", "56"),
        ("N.(k < 3)", "12"),
        ("N(LEFT)", "2"),
        ("N(1), N", "23456"),
        ("N(1) -twice-> N", "5"),
        ("N(3) -heavier-> N", "12"),
        ("N(j) (* N *), (j > 1)", "4"),
        ("N(1) (: --> N)", "2"),
    ];
    let exprs = cases.map(|(query, found)| {
        (
            format!("list(array((* {query} *).k))"),
            format!("<{found}>"),
        )
    });
    assert_values(
        TREE,
        &exprs
            .each_ref()
            .map(|(expr, found)| (expr.as_str(), found.as_str())),
    );
}

#[test]
fn aggregates_fold_values() {
    assert_values(
        TREE,
        &[
            ("count((* N *))", "6"),
            ("sum((* Leaf *).area)", "3.0"),
            ("prod((* N *)[k])", "720"),
            ("mean((* N *).k)", "3"),
            ("min((* N *).k) + max((* N *).k) + max(1, 2)", "9"),
            ("last((* N *)).k", "6"),
            ("empty((* N Leaf Leaf *))", "true"),
            ("exist((* N *).k > 5) && !forall((* N *).k > 5)", "true"),
            ("selectWhere((* x:N *), x.k > 2).k", "3"),
            ("selectWhereMin((* x:N *), (x.k - 4) ** 2).k", "4"),
            ("selectWhereMax((* x:Leaf *), x.area).area", "2.0"),
            ("selectRandomly((* N(5) *)).k", "5"),
            ("sum(((* N(k) *), k * k))", "91"),
            ("sum(new int[] {1, 2})", "3"),
            ("sum((* x:N *).k * (1:2) :: x.k < 3)", "9"),
            ("count(3:2)", "0"),
            ("count((* N, N *))", "30"),
            ("count((* (noninjective()) N, N *))", "36"),
            ("count((* N (? +> m:N), (m == null) *))", "5"),
            ("sum((* Absent *).x)", "0.0"),
            ("max((* Absent *).x)", "-Infinity"),
            ("min((* Absent *).x)", "Infinity"),
            ("mean((* Absent *).x)", "NaN"),
            ("first((* Absent *))", "null"),
            ("first((* Absent *).x)", "NaN"),
            ("selectRandomly((* Absent *))", "null"),
        ],
    );
}

#[test]
fn traversals_give_each_node_its_children() {
    let run = |order: &str| {
        let rule = format!(
            "N(1) -{order}(N.class, children, Leaf.class, leaves)-> x:N ::> print(x.k + \":\" + count(children[:]) + sum(leaves[:].area) + \" \");"
        );
        outcome(&format!("{TREE} public void run() [ {rule} ]"), 1).1
    };
    assert_eq!(run("basipetal"), "3:02.0 2:11.0 5:00.0 4:10.0 1:20.0");
    assert_eq!(run("acropetal"), "1:20.0 2:11.0 3:02.0 4:10.0 5:00.0");
}

#[test]
fn constants_of_enums_and_interfaces_compare() {
    assert_values(
        "import static K.*; enum Stage { BUD, OPEN } interface K { int RIPE = 1; }
         module A(Stage stage, int k);
         protected void init() [ Axiom ==> A(Stage.BUD, 0) A(Stage.BUD, 1) A(Stage.OPEN, 0); ]",
        &[
            ("count((* A(OPEN, .) *))", "1"),
            ("count((* A(., RIPE) *))", "1"),
        ],
    );
}

#[test]
fn pattern_variables_are_bound_before_use_and_never_stale() {
    assert_values(
        "module A(int n); module B(int x); module C;
         protected void init() [ Axiom ==> [A(1) B(7)] [A(2) C B(0)]; ]
         int reaching() { int n = 0; for ((* b:B *)) n += (int) count((* A(k) (>){k} b *)); return n; }
         int total() { int n = 0; for ((* A(k) (? > b:B(x)) *)) n += x; return n; }",
        &[("reaching()", "2"), ("total()", "7")],
    );
}
