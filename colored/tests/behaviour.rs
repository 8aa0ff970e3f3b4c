//! What users rely on beyond equivalence with clones: sharing, cases, the runner, and misuse.

#![expect(deprecated, reason = "`Backoff` must go on working")]

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use colored_egraph::{
    Backoff, Color, ColoredEGraph, Rewrite, Runner, StopReason, multi_rewrite, rewrite,
};
use egg::{Id, SymbolLang};

type EGraph = ColoredEGraph<SymbolLang>;

const ROOT: Color = Color::ROOT;

fn add<const N: usize>(egraph: &mut EGraph, color: Color, terms: [&str; N]) -> [Id; N] {
    terms.map(|text| egraph.add_expr(color, &text.parse().unwrap()))
}

fn assume(egraph: &mut EGraph, parent: Color, a: &str, b: &str) -> Color {
    let color = egraph.branch(parent);
    let [a, b] = add(egraph, color, [a, b]);
    egraph.union(color, a, b);
    color
}

fn holds(egraph: &EGraph, a: &str, b: &str) -> Vec<Color> {
    egraph.colors_where_equal(&a.parse().unwrap(), &b.parse().unwrap())
}

fn panic_message<T>(misuse: impl FnOnce() -> T) -> String {
    let payload = catch_unwind(AssertUnwindSafe(misuse)).err().expect("it should panic");
    let text = payload.downcast_ref::<&str>().map(|text| text.to_string());
    text.or_else(|| payload.downcast_ref::<String>().cloned()).unwrap()
}

/// A color adds `(f x)`, and the root then adds it too.
fn stored_after_subsumption(mut egraph: EGraph) -> usize {
    let blue = egraph.branch(ROOT);
    let [early] = add(&mut egraph, blue, ["(f x)"]);
    egraph.rebuild();
    let [late] = add(&mut egraph, ROOT, ["(f x)"]);
    egraph.rebuild();
    assert!(egraph.equal(blue, early, late));
    egraph.stored_nodes()
}

#[test]
fn nodes_that_an_ancestor_subsumes_are_pruned() {
    assert_eq!(stored_after_subsumption(EGraph::default()), 2);
}

#[cfg(feature = "no-pruning")]
#[test]
fn without_pruning_subsumed_nodes_stay() {
    assert_eq!(stored_after_subsumption(EGraph::without_pruning()), 4);
}

/// The size of the root after a rule has fired in a color alone.
fn root_nodes_after_colored_rewrite(mut egraph: EGraph) -> usize {
    egraph.add_rewrite(&rewrite!("same"; "(g ?a ?a)" => "(h ?a)"));
    add(&mut egraph, ROOT, ["(g x y)"]);
    let blue = assume(&mut egraph, ROOT, "x", "y");
    assert!(egraph.run(5).saturated);
    assert_eq!(holds(&egraph, "(g x y)", "(h x)"), [blue]);
    egraph.size(ROOT).nodes
}

#[test]
fn colored_nodes_stay_out_of_the_root() {
    assert_eq!(root_nodes_after_colored_rewrite(EGraph::default()), 3);
}

#[cfg(feature = "monochrome")]
#[test]
fn monochrome_puts_every_node_into_the_root() {
    assert_eq!(root_nodes_after_colored_rewrite(EGraph::monochrome()), 4);
}

#[test]
fn a_match_of_an_ancestor_is_not_found_again() {
    let mut egraph = EGraph::default();
    add(&mut egraph, ROOT, ["(f x)", "y"]);
    for _ in 0..10 {
        assume(&mut egraph, ROOT, "(f x)", "y");
    }
    let runner = Runner::new(egraph).run(&[rewrite!("wrap"; "(f ?a)" => "(g ?a)")]);
    let counts = runner.iterations.iter().flat_map(|step| &step.matches).map(|&(_, count)| count);
    assert_eq!(counts.sum::<usize>(), 1);
    assert_eq!(runner.egraph.stored_nodes(), 4);
}

#[test]
fn closing_a_color_frees_its_nodes_and_those_below() {
    let mut egraph = EGraph::default();
    let blue = assume(&mut egraph, ROOT, "x", "y");
    let navy = assume(&mut egraph, blue, "x", "z");
    egraph.rebuild();
    assert_eq!(egraph.stored_nodes(), 3);
    egraph.close(blue);
    assert_eq!((egraph.stored_nodes(), egraph.is_open(navy)), (0, false));
}

#[test]
fn deep_colors_and_terms_need_no_stack() {
    let mut egraph = EGraph::default();
    let [x, y] = add(&mut egraph, ROOT, ["x", "y"]);
    let wrap = |egraph: &mut EGraph, id| {
        (0..50_000).fold(id, |id, _| egraph.add(ROOT, SymbolLang::new("f", vec![id])))
    };
    let (over_x, over_y) = (wrap(&mut egraph, x), wrap(&mut egraph, y));
    let last = (0..50_000).fold(ROOT, |color, _| egraph.branch(color));
    egraph.union(last, x, y);
    egraph.add_rewrite(&rewrite!("rename"; "x" => "z"));
    assert!(egraph.run(5).saturated);
    assert!(egraph.equal(last, over_x, over_y));
    assert!(!egraph.equal(egraph.parent(last).unwrap(), over_x, over_y));
}

#[test]
fn wide_operators_join_on_their_last_arguments() {
    let wide = |a, b| format!("(w {}{a} {b})", "k ".repeat(40));
    let mut egraph = EGraph::default();
    let [lhs, rhs] = [wide("?a", "?a"), "same".into()].map(|text| text.parse().unwrap());
    egraph.add_rewrite(&Rewrite::new("wide", lhs, rhs).unwrap());
    add(&mut egraph, ROOT, [&wide("x", "y")]);
    egraph.run(5);
    let blue = assume(&mut egraph, ROOT, "x", "y");
    egraph.run(5);
    assert_eq!(holds(&egraph, &wide("x", "y"), "same"), [blue]);
}

#[test]
fn conditions_and_guards_hold_in_both_directions() {
    let mut egraph = EGraph::default();
    add(&mut egraph, ROOT, ["(f x)", "(g y)"]);
    let mut colors = Vec::new();
    for (condition, guard) in [("true", "on"), ("true", "off"), ("false", "on")] {
        colors.push(assume(&mut egraph, ROOT, "ready", condition));
        add(&mut egraph, colors[colors.len() - 1], [guard]);
    }
    let rules = rewrite!("both"; "(f ?a)" <=> "(g ?a)" when "ready" = "true"
        if |_, _, _| true
        if |egraph, _, _| egraph.lookup(&SymbolLang::leaf("on")).is_some());
    let egraph = Runner::new(egraph).run(&rules).egraph;
    assert_eq!(holds(&egraph, "(f x)", "(g x)"), [colors[0]]);
    assert_eq!(holds(&egraph, "(f y)", "(g y)"), [colors[0]]);
}

#[test]
fn a_multi_pattern_joins_across_layers() {
    let mut egraph = EGraph::default();
    egraph.add_rewrite(&multi_rewrite!("injective"; "?v = (s ?a), ?v = (s ?b)" => "?a = ?b"));
    let blue = assume(&mut egraph, ROOT, "(s x)", "n");
    let navy = assume(&mut egraph, blue, "(s y)", "n");
    egraph.run(5);
    assert_eq!(holds(&egraph, "x", "y"), [navy]);
}

#[test]
fn lifting_skips_impossible_cases_and_refutes_a_parent_without_any() {
    let mut egraph = EGraph::default();
    let [x, a, b] = add(&mut egraph, ROOT, ["x", "a", "b"]);
    let blue = egraph.branch(ROOT);
    let split = egraph.split(blue, &[(x, a), (x, b)]);
    assert!(!egraph.lift(&split));
    assert_eq!(egraph.merged_classes(split.cases()[0]), [[x, a]]);

    egraph.assume_distinct(blue, x, a);
    assert!(egraph.lift(&split));
    assert!(egraph.equal(blue, x, b) && !egraph.is_contradictory(blue));

    egraph.assume_distinct(split.cases()[1], x, b);
    assert!(egraph.lift(&split));
    assert_eq!(egraph.close_contradictory(), [blue]);
    assert!(!egraph.is_contradictory(ROOT));
}

#[test]
fn the_runner_names_the_limit_that_stopped_it() {
    let stop = |configure: fn(Runner<'_, SymbolLang>) -> Runner<'_, SymbolLang>| {
        let mut egraph = EGraph::default();
        add(&mut egraph, ROOT, ["(from 0)"]);
        let rules = [rewrite!("count"; "(from ?n)" => "(from (s ?n))")];
        configure(Runner::new(egraph)).run(&rules).stop_reason.unwrap()
    };
    assert_eq!(stop(|runner| runner.with_iter_limit(2)), StopReason::IterationLimit(2));
    assert_eq!(stop(|runner| runner.with_node_limit(5)), StopReason::NodeLimit(6));
    assert!(matches!(stop(|r| r.with_time_limit(Duration::ZERO)), StopReason::TimeLimit(_)));
    assert_eq!(stop(|r| r.with_hook(|_| Err("no".into()))), StopReason::Other("no".into()));
}

#[test]
fn backoff_saturates_to_the_same_e_graph() {
    let run = |backoff: Option<Backoff>| {
        let mut egraph = EGraph::default();
        add(&mut egraph, ROOT, ["(+ a (+ b (+ c d)))"]);
        let blue = assume(&mut egraph, ROOT, "d", "(+ e f)");
        let mut rules = rewrite!("associate"; "(+ ?x (+ ?y ?z))" <=> "(+ (+ ?x ?y) ?z)");
        rules.push(rewrite!("commute"; "(+ ?x ?y)" => "(+ ?y ?x)"));
        let runner = Runner::new(egraph).with_iter_limit(500).with_time_limit(Duration::MAX);
        let runner = backoff.into_iter().fold(runner, Runner::with_scheduler).run(&rules);
        assert_eq!(runner.stop_reason, Some(StopReason::Saturated));
        let has_bans = runner.iterations.iter().any(|step| !step.banned.is_empty());
        (has_bans, [ROOT, blue].map(|color| runner.egraph.size(color).nodes))
    };
    // Sums of n symbols have n + 3^n - 2^(n+1) + 1 e-nodes, and `d` is one more in blue.
    assert_eq!(run(None), (false, [54, 186]));
    assert_eq!(run(Some(Backoff::default().with_initial_match_limit(2))), (true, [54, 186]));
}

#[test]
fn misuse_panics_with_its_cause_and_leaves_the_e_graph_usable() {
    let mut egraph = EGraph::default();
    let [blue, red, gone] = [(); 3].map(|()| egraph.branch(ROOT));
    let ([x], [y]) = (add(&mut egraph, blue, ["x"]), add(&mut egraph, red, ["y"]));
    egraph.close(gone);
    assert!(panic_message(|| egraph.find(blue, x)).contains("call `rebuild`"));
    egraph.rebuild();
    assert!(panic_message(|| egraph.union(blue, x, y)).contains("does not belong"));
    assert!(panic_message(|| egraph.find(ROOT, x)).contains("does not belong"));
    assert!(panic_message(|| egraph.branch(gone)).contains("closed"));
    assert!(panic_message(|| egraph.close(ROOT)).contains("root"));
    assert_eq!(egraph.size(blue).nodes, 1);
}

#[test]
fn a_panic_in_a_closure_leaves_no_half_done_step_to_query() {
    let mut egraph = EGraph::default();
    let [x] = add(&mut egraph, ROOT, ["x"]);
    egraph.add_rewrite(&rewrite!("fails"; "x" => "y" if |_, _, _| panic!("in the guard")));
    assert_eq!(panic_message(|| egraph.run(1)), "in the guard");
    assert!(panic_message(|| egraph.find(ROOT, x)).contains("unusable"));
}

#[test]
fn a_bad_rule_is_refused_by_name() {
    let unbound = || -> Rewrite<SymbolLang> { rewrite!("oops"; "(f ?a)" => "?b") };
    assert!(panic_message(unbound).contains("oops: the variable ?b is unbound"));
    let trailing = || -> Rewrite<SymbolLang> { rewrite!("oops"; "(f ?a) (g ?a)" => "?a") };
    assert!(panic_message(trailing).contains("not a single pattern"));
}

#[test]
fn a_picture_keeps_labels_as_text() {
    let mut egraph = EGraph::default();
    egraph.add(ROOT, SymbolLang::leaf("a\"] \\N"));
    egraph.rebuild();
    assert!(egraph.dot(ROOT).to_string().contains(r#"label="a\"] \\N""#));
}

#[test]
fn extraction_keeps_a_term_that_rules_only_reordered() {
    let mut egraph = EGraph::default();
    let [term] = add(&mut egraph, ROOT, ["(+ (+ a b) c)"]);
    let egraph = Runner::new(egraph).run(&[rewrite!("swap"; "(+ ?a ?b)" => "(+ ?b ?a)")]).egraph;
    let extractor = colored_egraph::Extractor::new(&egraph, ROOT, egg::AstSize);
    assert_eq!(extractor.find_best(term).1.to_string(), "(+ (+ a b) c)");
}
