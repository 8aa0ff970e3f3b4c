//! Backoff counts what egg would count in a clone, and remembers it.

use colored_egraph::{BackoffScheduler, ColoredEGraph, Runner, StopReason, rewrite};
use egg::SymbolLang;

use crate::{ROOT, add, has};

fn limit(matches: usize) -> BackoffScheduler {
    BackoffScheduler::default().with_initial_match_limit(matches)
}

fn with_seeds(count: usize) -> ColoredEGraph<SymbolLang> {
    let mut egraph = ColoredEGraph::default();
    (0..count).for_each(|at| _ = add(&mut egraph, ROOT, &format!("(seed x{at})")));
    egraph
}

#[test]
fn limits_double_across_runs_of_one_step() {
    let rules = [rewrite!("sprout"; "(seed ?x)" => "(plant ?x)")];
    let mut runner = Runner::new(with_seeds(7)).with_scheduler(limit(2)).with_iter_limit(1);
    let runs_until_fired = (1..=10).find(|_| {
        runner = std::mem::take(&mut runner).run(&rules);
        has(&runner.egraph, ROOT, "(plant x0)")
    });
    assert_eq!(runs_until_fired, Some(3));
}

#[test]
fn hidden_nodes_are_no_matches() {
    let mut egraph = with_seeds(7);
    let case = egraph.branch(ROOT);
    for at in 2..7 {
        let seed = add(&mut egraph, case, &format!("(seed x{at})"));
        egraph.retain(case, seed, |_| false);
    }
    let runner = Runner::new(egraph).with_colors([case]).with_scheduler(limit(2));
    let runner = runner.with_iter_limit(1).run(&[rewrite!("sprout"; "(seed ?x)" => "(plant ?x)")]);
    assert_eq!(runner.iterations[0].banned, []);
    assert!(has(&runner.egraph, case, "(plant x1)") && !has(&runner.egraph, case, "(plant x2)"));
}

#[test]
fn matches_count_that_an_ancestor_has_had_rejected_in_a_run_without_limits() {
    let rain = SymbolLang::leaf("rain");
    let rules = [rewrite!("sprout"; "(seed ?x)" => "(plant ?x)" if move |view, _, _| view.lookup(&rain).is_some()).pure()];
    let mut egraph = with_seeds(1);
    let field = egraph.branch(ROOT);
    let mut egraph = Runner::new(egraph).with_scheduler(limit(2)).run(&rules).egraph;
    egraph.classes(ROOT);
    (1..7).for_each(|at| _ = add(&mut egraph, field, &format!("(seed x{at})")));
    let dry = egraph.branch(field);
    let mut egraph = Runner::new(egraph).with_colors([dry]).run(&rules).egraph;
    let wet = egraph.branch(field);
    add(&mut egraph, wet, "rain");
    let runner = Runner::new(egraph).with_colors([wet]).with_scheduler(limit(2));
    let runner = runner.with_iter_limit(1).run(&rules);
    assert_eq!(runner.iterations[0].banned, ["sprout".into()]);
    assert!(!has(&runner.egraph, wet, "(plant x1)"));
}

#[test]
fn a_step_that_the_node_limit_cuts_ends_the_run_though_the_rebuild_makes_room() {
    let rules = [
        rewrite!("swap"; "(or ?a ?b)" => "(or ?b ?a)"),
        rewrite!("group"; "(or ?a (or ?b ?c))" => "(or (or ?a ?b) ?c)"),
    ];
    let term = "(or a (or b (or c (or d (or e (or f g))))))".parse().unwrap();
    let unlimited = Runner::<SymbolLang>::default().with_expr(&term).run(&rules);
    let mut ended_below_limit = 0;
    for nodes in (100..1000).step_by(50) {
        let runner =
            Runner::<SymbolLang>::default().with_expr(&term).with_node_limit(nodes).run(&rules);
        let steps_within = unlimited.iterations.iter().take_while(|it| it.stored_nodes <= nodes);
        assert!(runner.iterations.len() <= steps_within.count() + 1, "at {nodes} e-nodes");
        assert!(matches!(runner.stop_reason, Some(StopReason::NodeLimit(_))));
        ended_below_limit += usize::from(runner.egraph.stored_nodes() < nodes);
    }
    assert!(ended_below_limit > 0);
}
