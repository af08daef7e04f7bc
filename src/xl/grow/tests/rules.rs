//! Rules, their embedding, and derivation.

use super::{assert_values, graph, outcome, steps, with_machine};
use crate::base::job::Job;

const MODULES: &str = "const int e = EDGE_0; module A; module B; module C; module W; module X; module Y; module N(int k);";

fn after(start: &str, rules: &str) -> String {
    graph(
        &format!(
            "{MODULES} protected void init() [ Axiom ==> {start}; ] public void run() [ {rules} ]"
        ),
        1,
    )
}

fn log(start: &str, body: &str, count: u64) -> String {
    outcome(
        &format!(
            "{MODULES} protected void init() [ Axiom ==> {start}; ] public void run() {{ {body} }}"
        ),
        count,
    )
    .1
}

#[test]
fn products_are_embedded_as_in_groimp() {
    for (rule, result) in [
        ("A ==> B C", "X B C [ W ] Y"),
        ("A ==> B [C]", "X B [ C ] [ W ] Y"),
        ("A ==> [B] C", "X [ B ] C [ W ] Y"),
        ("A ==> [B]", "X [ W ] [ B ] Y"),
        ("A ==> ", "X [ W ] Y"),
        ("a:A ==> a B", "X A B [ W ] Y"),
        ("a:A ==> B a", "X B A [ W ] Y"),
        ("A ==> B +> C", "X B [ C [ W ] Y ]"),
        ("A ==> B -e-> C", "X B [ -e-> C [ W ] Y ]"),
        ("A ==> B, C", "X B [ W ] Y"),
        ("A ==> B cut", "X B"),
        ("a:A ==> a cut", "X A"),
        ("A Y ==> B", "X B"),
        ("A [W] ==> B", "X B Y"),
        ("x:X a:A ==> a x", "A X [ W ] Y"),
        ("A ==>> ", "X"),
        ("A ==>> B", "X"),
        ("a:A ==>> a [B]", "X A [ W ] [ B ] Y"),
        ("a:A +> w:W ==>> a -e-> w", "X A [ -e-> W ] Y"),
        ("A ==> if (false) (B)", "X [ W ] Y"),
        ("A ==> if (false) (B) else (break)", "X A [ W ] Y"),
        ("==>> ^ [B]", "[ B ] X A [ W ] Y"),
        ("A W ==> B", "X A [ W ] Y"),
        ("(* X *) A (* Y *) ==> B", "X B [ W ] Y"),
        ("A ==> B; A ==> C", "X B [ W ] Y"),
        ("X ==> ; A ==> ; W ==> B C; Y ==> [B] C", "[ B C ] [ B ] C"),
        (
            "a:A ==> a B; a:A ==> a C",
            "X A [ > B [ n1:W ] n2:Y ] C [ n1 ] n2",
        ),
        (
            "A ==> for (int k : 1:3) (switch (k) (case 1: B case 2: C break default: N(k)))",
            "X B C C N(3) [ W ] Y",
        ),
    ] {
        assert_eq!(after("X A [W] Y", &format!("{rule};")), result, "{rule}");
    }
}

/// Figures 1 and 2 of Smoleňová, Kurth and Cournède (2013), edge by edge.
#[test]
fn a_graph_with_three_edge_types_is_rewritten_in_parallel() {
    let scene = "const int p = EDGE_0, q = EDGE_1, r = EDGE_2; module A; module B; module C; module D; module E;
        protected void init() [ Axiom ==> first:A [-p-> b:B -r-> c:C] -q-> second:A [-q-> b], c -p-> second; ]
        public void run() [ A ==> D -r-> E; ]";
    assert_eq!(
        graph(scene, 0),
        "A [ -p-> n1:B [ -r-> C [ -p-> n2:A [ -q-> n1 ] ] ] ] [ -q-> n2 ]"
    );
    assert_eq!(
        graph(scene, 1),
        "D [ -r-> E [ -p-> n1:B [ -r-> C [ -p-> n2:D [ -r-> E [ -q-> n1 ] ] ] ] ] [ -q-> n2 ] ]"
    );
    let papers_notation = scene.replace("second:A [-q-> b], c -p-> second", "A [-q-> b] <-p- c");
    assert_eq!(graph(&papers_notation, 1), graph(scene, 1));
}

#[test]
fn changes_wait_for_the_derivation() {
    let body = "[A ==> B;] print(count((* B *))); [B ==> C; A ::> print(\"a\");] derive(); print(count((* B *)));";
    assert_eq!(log("A", body, 1), "0a1");
    let body = "[n:N ::> { n[k] :+= 2; n[k] :+= n[k]; }] print(sum((* N *).k)); for (apply(2)) print(sum((* N *).k));";
    assert_eq!(log("N(1)", body, 1), "144");
}

#[test]
fn a_rule_with_several_contexts_fires_once() {
    assert_eq!(after("A [B] [B]", "A (* +> B *) ==> C;"), "C [ B ] [ B ]");
}

#[test]
fn the_newest_derivation_matches_first_and_subclasses_last() {
    let scene = "module P(int k); module Q(super.k) extends P(k); module Seed;
        protected void init() [ Axiom ==> Q(1) P(2) P(3) Seed; ]
        public void run() { [Seed ==> P(4) Q(5) P(6);] derive(); [P(k) ::> print(k);] }";
    assert_eq!(outcome(scene, 1).1, "462351");
}

#[test]
fn starting_from_a_rare_node_keeps_the_order() {
    let body = "[N(k) +> B ::> print(k + \" \");]";
    assert_eq!(
        log("for (int k : 1:100) (N(k) if (k % 30 == 0) ([B]))", body, 1),
        "30 60 90"
    );
}

#[test]
fn derivation_modes_choose_among_matches() {
    let run = |mode: &str, seed: u32| {
        let rules =
            format!("{{ setSeed({seed} * 7919); setDerivationMode({mode}); }} A ==> B; A ==> C;");
        after("A A A", &rules)
    };
    assert_eq!(run("SEQUENTIAL_MODE | EXCLUDE_DELETED_FLAG", 0), "B A A");
    let results = |mode| {
        (0..40)
            .map(|seed| run(mode, seed))
            .collect::<std::collections::BTreeSet<_>>()
    };
    let parallel = results("PARALLEL_NON_DETERMINISTIC_MODE");
    assert!(
        parallel.len() > 4
            && parallel
                .iter()
                .all(|graph| graph.len() == 5 && !graph.contains('A'))
    );
    let sequential = results("SEQUENTIAL_NON_DETERMINISTIC_MODE");
    assert!(
        sequential.len() > 3
            && sequential
                .iter()
                .all(|graph| graph.matches('A').count() == 2)
    );
    let both = after(
        "X A Y",
        "{ setDerivationMode(PARALLEL_MODE); } A ==> B; A ==> C;",
    );
    assert_eq!(both, "X [ > B n1:Y ] C n1");
}

#[test]
fn interpretation_is_replaced_each_time() {
    let scene = "module A(int k); module B(int k); protected void init() [ Axiom ==> [A(1)] A(5); ]
        public void run() { [a:A ::> a[k]++;] applyInterpretation(); }
        protected void interpret() [ A(k) ==> [B(0)] B(k); ]";
    assert_eq!(graph(scene, 2), "[ B(0) ] [ B(3) A(3) ] [ B(0) ] B(7) A(7)");
}

#[test]
fn unreachable_nodes_vanish_even_in_cycles() {
    let body = "[A ==>> ;] derive(); print(count((* B *)) + \" \" + count((* C *)));";
    assert_eq!(log("x:X A b:B B -e-> b, b [c:C], x -e-> c", body, 1), "0 1");
}

#[test]
fn a_field_keeps_its_node_and_a_variable_can_bring_one_back() {
    let scene = "module A; module B; module Holder(A held);
        protected void init() [ Axiom ==> [a:A] Holder(a); ]
        public void run() { [A ==>> ;] derive(); print(count((* A *))); [Holder ==> ;] derive(); print(count((* A *))); }";
    assert_eq!(outcome(scene, 1).1, "10");
    let rules = "{ B b = first((* B *)); } A ==>> ; { derive(); for (1:3) { [y:Y ==>> y for (1:9000) ([C]);] derive(); [C ==>> ;] derive(); } } x:X ==>> x [b];";
    assert_eq!(after("X [A B N(7)] Y", rules), "X [ B N(7) ] Y");
}

#[test]
fn a_detached_node_outlives_a_derivation_in_the_same_expression() {
    let declarations = "module N(int k); module C;
        // Throws away enough nodes for their memory to be used again, and gives `k`.
        int churn(int k) {
          for (1:3) { [==>> ^ for (1:9000) ([C]);] derive(); [C ==>> ;] derive(); }
          return k;
        }
        N[] pair() { return new N[] {new N(1), new N(2)}; }
        N late(int k) { churn(0); return new N(k); }
        N[] others;
        int refill(int k) { churn(0); others = array(new N(0 * (1:40000))); return k; }
        int strays() { new N(1).k = refill(5); return sum(others[:].k); }";
    assert_values(
        declarations,
        &[
            ("array(late(7 : 9))[0].k", "7"),
            ("selectWhereMin(new N(4 : 5), churn(0)).k", "4"),
            ("pair()[churn(1)].k", "2"),
            ("new N(1) == late(2)", "false"),
            ("strays()", "0"),
        ],
    );
}

#[test]
fn made_and_cloned_graphs_attach_whole() {
    assert_eq!(
        after("X A", "A ==> { makeGraph ==> top:B [C] N(1); } [top] Y;"),
        "X [ B [ C ] N(1) ] Y"
    );
    assert_eq!(
        after("X [b:B [C] W] A", "A ==> [cloneSubgraph(first((* B *)))];"),
        "X [ B [ C ] W ] [ B [ C ] W ]"
    );
}

#[test]
fn replaced_nodes_do_not_pile_up() {
    let scene = "module N(int k); protected void init() [ Axiom ==> for (1:1000) (N(0)); ] public void run() [ N(k) ==> N(k + 1); ]";
    let sizes = with_machine(scene, &steps(60), &Job::default(), |it| {
        (it.graph().len(), it.graph().id_bound())
    });
    let (nodes, stored) = sizes.unwrap();
    assert!(
        nodes == 1000 && stored < 20_000,
        "{nodes} nodes in {stored}"
    );
}

/// The machine ticks once for each node that a search looks at.
#[test]
fn search_work_scales_with_the_matches_not_the_graph() {
    let scene = "module A; module B; module Base; module Bud;
        protected void init() [ Axiom ==> Base for (1:5000) ([A B]) A Bud; ]
        public void run() [ (* A *) b:Bud, (count((* b (<--)+ Base *)) + count((* A -descendants-> b *)) > 1) ==> Bud; ]";
    let ticks = |count| with_machine(scene, &steps(count), &Job::default(), |it| it.ticks).unwrap();
    assert!((10..300).contains(&(ticks(10) - ticks(0))));
}

#[test]
fn a_derivation_inside_a_right_side_loses_no_node() {
    let scene = "module A; module B; module C; void init() [ Axiom ==> F A M; ]
        public void run() { [ A ==> B { derive(); } C; ] derive(); print(count((* Node *))); }";
    assert_eq!(
        super::outcome(scene, 1),
        ("F(1) B C M(1)".to_owned(), "4".to_owned())
    );
}

#[test]
fn a_rule_removes_only_the_edge_types_of_a_computed_mask() {
    for mask in ["e", "(e | f)", "(masks[0])"] {
        let scene = format!(
            "module A; module B; int e = EDGE_0; int f = EDGE_1; int[] masks = {{EDGE_0}};
            void init() [ Axiom ==> a:A b:B, a -EDGE_0-> b, a -EDGE_2-> b; ]
            public void run() {{
                [ a:A -{mask}-> b:B ==>> ^ a, b; ] derive();
                print(count((* A -EDGE_0-> B *)) + \" \" + count((* A -EDGE_2-> B *)));
            }}"
        );
        assert_eq!(super::outcome(&scene, 1).1, "0 1", "{mask}");
    }
}
