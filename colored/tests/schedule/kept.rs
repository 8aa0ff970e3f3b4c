//! A kept color answers as it would if it were stored. Each test runs both ways.

use colored_egraph::{
    BackoffScheduler, Color, ColoredEGraph, Rewrite, Runner, Saturate, StopReason, rewrite,
};
use egg::SymbolLang;

use crate::{ROOT, add, has};

type Graph = ColoredEGraph<SymbolLang>;

/// A color and its child, which is first stored and then kept.
fn families() -> [(Graph, Color, Color); 2] {
    [false, true].map(|is_kept| {
        let mut egraph = Graph::default();
        let upper = egraph.branch(ROOT);
        let lower = egraph.branch(upper);
        egraph.__force_keeping(lower, is_kept);
        assert_eq!(egraph.__kept(), usize::from(is_kept));
        (egraph, upper, lower)
    })
}

#[test]
fn it_inherits_a_conclusion_whose_premise_it_hides() {
    for (mut egraph, upper, lower) in families() {
        let seed = add(&mut egraph, upper, "(seed x)");
        egraph.retain(lower, seed, |_| false);
        add(&mut egraph, lower, "(stone y)");
        // With enough children, asking the guard starts a watch in the middle of the step.
        (0..20).for_each(|_| _ = egraph.branch(lower));
        let rules = [
            rewrite!("sprout"; "(seed ?x)" => "(plant ?x)"),
            rewrite!("never"; "(stone ?x)" => "?x" if |_, _, _| false).pure(),
        ];
        assert!(has(&Runner::new(egraph).run(&rules).egraph, lower, "(plant x)"));
    }
}

#[test]
fn it_goes_on_from_what_it_has_inherited() {
    for (mut egraph, upper, lower) in families() {
        let seed = add(&mut egraph, upper, "(seed x)");
        egraph.retain(lower, seed, |_| false);
        let [x, rose] = ["x", "rose"].map(|text| add(&mut egraph, lower, text));
        egraph.union(lower, x, rose);
        let rules = [
            rewrite!("sprout"; "(seed ?x)" => "(plant ?x)"),
            rewrite!("bloom"; "(plant rose)" => "flower"),
        ];
        let runner = Runner::new(egraph).run(&rules);
        assert_eq!(runner.stop_reason, Some(StopReason::Saturated));
        assert!(has(&runner.egraph, lower, "flower"));
    }
}

#[test]
fn it_takes_the_step_in_which_its_parent_is_refuted() {
    for (mut egraph, upper, lower) in families() {
        let [wrapped, bare] = ["(id x)", "x"].map(|text| add(&mut egraph, upper, text));
        egraph.assume_distinct(upper, wrapped, bare);
        let [wrapped, bare] = ["(id y)", "y"].map(|text| add(&mut egraph, lower, text));
        let egraph = Runner::new(egraph).run(&[rewrite!("id"; "(id ?x)" => "?x")]).egraph;
        assert!(egraph.is_contradictory(lower) && egraph.equal(lower, wrapped, bare));
    }
}

#[test]
fn it_needs_no_closure_of_a_run_that_has_ended() {
    let rules = || [rewrite!("sprout"; "(seed ?x)" => "(plant ?x)" if |_, _, _| true).pure()];
    for (mut egraph, _, lower) in families() {
        add(&mut egraph, ROOT, "(seed x)");
        let egraph =
            Runner::new(egraph).with_goal(move |_, color| color == lower).run(&rules()).egraph;
        assert!(has(&Runner::new(egraph).run(&rules()).egraph, lower, "(plant x)"));
    }
}

#[test]
fn it_finds_the_matches_that_were_held_back_before_it_was_kept() {
    let rules = [rewrite!("sprout"; "(seed ?x)" => "(plant ?x)")];
    let mut egraph = Graph::default();
    add(&mut egraph, ROOT, "(pair (seed x) (seed y))");
    let case = egraph.branch(ROOT);
    let strict = BackoffScheduler::default().with_initial_match_limit(1);
    let mut egraph =
        Runner::new(egraph).with_scheduler(strict).with_iter_limit(1).run(&rules).egraph;
    egraph.__force_keeping(case, true);
    let egraph = Runner::new(egraph).with_colors([case]).run(&rules).egraph;
    assert!(has(&egraph, case, "(plant x)") && !has(&egraph, ROOT, "(plant x)"));
}

#[test]
fn its_child_can_merge_ids_that_an_ancestor_has_only_just_given_out() {
    for (mut egraph, upper, lower) in families() {
        let leaf = egraph.branch(lower);
        let [x, y] = ["x", "y"].map(|text| add(&mut egraph, upper, text));
        egraph.union(leaf, x, y);
        egraph.rebuild();
        assert!(egraph.equal(leaf, x, y) && !egraph.equal(lower, x, y));
    }
}

#[test]
fn no_change_overtakes_another_when_a_color_between_is_evicted() {
    let sizes = [false, true].map(|keeps| {
        let mut egraph = Graph::default();
        (0..20).for_each(|at| _ = add(&mut egraph, ROOT, &format!("c{at}")));
        let mut color = ROOT;
        let mut kept = Vec::new();
        // The last change is too large for the kept color right below it, and not for the next.
        for (at, depth) in [2, 2, 100].into_iter().enumerate() {
            let stored = egraph.branch(color);
            add(&mut egraph, stored, &format!("(seed{at} x)"));
            let tower = format!("{}?x{}", format!("(f{at} ").repeat(depth), ")".repeat(depth));
            let [lhs, rhs] = [format!("(seed{at} ?x)"), tower].map(|text| text.parse().unwrap());
            egraph.add_rewrite(&Rewrite::new("grow", lhs, rhs).unwrap());
            color = egraph.branch(stored);
            kept.push(color);
        }
        let last = egraph.branch(color);
        (0..2000).for_each(|at| _ = add(&mut egraph, last, &format!("own{at}")));
        egraph.rebuild();
        kept.into_iter().chain([last]).for_each(|color| egraph.__force_keeping(color, keeps));
        egraph.run(1);
        assert_eq!(egraph.__kept(), if keeps { 3 } else { 0 });
        egraph.size(last)
    });
    assert_eq!(sizes[0], sizes[1]);
}

#[test]
fn what_its_ancestors_add_counts_once_against_the_limit_on_nodes() {
    for (mut egraph, upper, _) in families() {
        for at in 0..200 {
            add(&mut egraph, [ROOT, upper][at % 2], &format!("(seed x{at})"));
            egraph.rebuild();
            egraph.colors().collect::<Vec<_>>().into_iter().for_each(|it| _ = egraph.classes(it));
        }
        let runner = Runner::new(egraph).with_node_limit(620);
        let runner = runner.run(&[rewrite!("sprout"; "(seed ?x)" => "(plant ?x)")]);
        assert_eq!(runner.stop_reason, Some(StopReason::Saturated));
    }
}

#[test]
fn a_bounded_step_counts_no_match_that_the_color_has_hidden() {
    for (mut egraph, upper, lower) in families() {
        egraph.add_rewrite(&rewrite!("grow"; "(seed ?x)" => "(a (b (c ?x)))"));
        let seed = add(&mut egraph, upper, "(seed x)");
        egraph.retain(lower, seed, |_| false);
        assert_eq!(egraph.step_below(lower, 2).overflowed, []);
    }
}

#[test]
fn a_bounded_step_counts_what_closures_add_here_and_above() {
    for (mut egraph, upper, lower) in families() {
        let tower: egg::PatternAst<SymbolLang> = "(a (b (c ?x)))".parse().unwrap();
        egraph
            .add_rewrite(&rewrite!("grow"; "(seed ?x)" => { move |_, _, _| Some(tower.clone()) }));
        add(&mut egraph, upper, "(seed x)");
        add(&mut egraph, lower, "(seed y)");
        assert_eq!(egraph.step_within(4).overflowed, [lower]);
    }
}
