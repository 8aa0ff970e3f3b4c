//! Costs that must grow no faster than the work.

use colored_egraph::{Analysis, ColoredEGraph, Runner, Saturate, rewrite};
use egg::{Id, SymbolLang};

use crate::idle::{Feature, Idle, Truth};
use crate::{ROOT, add};

/// The work of some changes of the root, once the colors have fallen asleep.
fn work_beside_idle_colors<N>(colors: usize, features: &[Feature]) -> u64
where
    N: Analysis<SymbolLang> + Default + 'static,
{
    let mut idle = Idle::<N>::new(colors, features);
    idle.change_root(0..3);
    let before = idle.egraph.__work();
    idle.change_root(3..50);
    idle.egraph.__work() - before
}

#[test]
fn idle_colors_cost_nothing_under_any_mix_of_features() {
    let all = [Feature::Plain, Feature::PureGuard, Feature::Disequality, Feature::CommonParent];
    for features in all.chunks(1).chain([&all[..]]) {
        for work in [work_beside_idle_colors::<()>, work_beside_idle_colors::<Truth>] {
            assert_eq!(work(40, features), work(400, features), "{features:?}");
        }
    }
}

#[track_caller]
fn assert_linear(work: impl Fn(usize) -> u64) {
    let (small, large) = (work(100), work(1000));
    assert!(small > 0 && large < 15 * small, "{small}, and {large} for ten times as much");
}

fn leaves<N: Analysis<SymbolLang>>(egraph: &mut ColoredEGraph<SymbolLang, N>, n: usize) -> Vec<Id> {
    (0..n).map(|at| add(egraph, ROOT, &format!("x{at}"))).collect()
}

#[test]
fn assuming_data_in_a_color_is_linear() {
    assert_linear(|n| {
        let mut egraph = ColoredEGraph::new(Truth);
        let (ids, color) = (leaves(&mut egraph, n), egraph.branch(ROOT));
        for id in ids {
            egraph.assume_data(color, id, true);
        }
        egraph.__work()
    });
}

#[test]
fn a_run_over_a_chain_of_disequalities_is_linear() {
    assert_linear(|n| {
        let (mut egraph, mut color) = (ColoredEGraph::<SymbolLang>::default(), ROOT);
        for pair in leaves(&mut egraph, 2 * n).chunks(2) {
            color = egraph.branch(color);
            egraph.assume_distinct(color, pair[0], pair[1]);
        }
        Runner::new(egraph).run(&[]).egraph.__work()
    });
}

#[test]
fn changes_of_two_colors_in_turn_are_linear_after_a_run_with_a_guard() {
    let work = |n: usize| {
        let rule = rewrite!("never"; "(f ?x)" => "?x" if |_, _, _| false);
        let mut egraph = Runner::new(ColoredEGraph::<SymbolLang>::default()).run([&rule]).egraph;
        let colors = [(); 2].map(|()| egraph.branch(ROOT));
        for at in 0..n {
            add(&mut egraph, colors[at % 2], &format!("(f x{at})"));
            egraph.rebuild();
        }
        egraph.__work()
    };
    assert_linear(|n| work(3 * n));
}

#[test]
fn a_new_term_wakes_only_the_color_whose_assumption_it_meets() {
    assert_linear(|n| {
        let mut egraph = ColoredEGraph::<SymbolLang>::default();
        egraph.add_rewrite(&rewrite!("abs"; "(abs ?x)" => "?x" when "(positive ?x)" = "true"));
        let mut assume_positive = |at: usize| {
            let color = egraph.branch(ROOT);
            let [fact, truth] =
                [&format!("(positive k{at})"), "true"].map(|text| add(&mut egraph, color, text));
            egraph.union(color, fact, truth);
            color
        };
        let colors: Vec<_> = (0..n).map(&mut assume_positive).collect();
        for (at, color) in colors.into_iter().enumerate() {
            let [abs, k] = ["(abs k#)", "k#"]
                .map(|text| add(&mut egraph, ROOT, &text.replace('#', &at.to_string())));
            egraph.run(3);
            assert!(egraph.equal(color, abs, k));
        }
        egraph.__work()
    });
}

#[test]
fn small_patches_with_large_effects_are_kept_when_read_in_turn() {
    let mut egraph = ColoredEGraph::new(Truth);
    let [x, y] = ["x", "y"].map(|text| add(&mut egraph, ROOT, text));
    let [above_x, above_y] = [x, y]
        .map(|leaf| (0..500).fold(leaf, |id, _| egraph.add(ROOT, SymbolLang::new("f", vec![id]))));
    let truth = add(&mut egraph, ROOT, "true");
    egraph.union(ROOT, above_y, truth);
    let colors = [(); 2].map(|()| egraph.split(ROOT, &[(x, y)]).cases()[0]);
    egraph.rebuild();
    let work_of_reads = |reads: usize| {
        let before = egraph.__work();
        assert!((0..reads).all(|at| egraph.data(colors[at % 2], above_x)));
        egraph.__work() - before
    };
    assert!(work_of_reads(400) > 0);
    assert_eq!(work_of_reads(100), 0);
}

#[test]
fn a_deep_color_that_is_asked_again_and_again_is_entered_once() {
    let (mut egraph, mut colors) = (ColoredEGraph::<SymbolLang>::default(), vec![ROOT]);
    let ids = leaves(&mut egraph, 301);
    for pair in ids.windows(2) {
        colors.push(egraph.branch(colors[colors.len() - 1]));
        egraph.union(colors[colors.len() - 1], pair[0], pair[1]);
    }
    add(&mut egraph, ROOT, "elsewhere");
    egraph.rebuild();
    assert_eq!(egraph.nodes(ROOT, ids[0]).len(), 1);
    assert_eq!(egraph.__kept_and_watched().0, 0);
    assert!(ids.iter().all(|&id| egraph.find(colors[300], id) == ids[0]));
    assert_eq!(egraph.__kept_and_watched().0, 1);
}

#[test]
fn lifting_a_deep_term_is_linear() {
    assert_linear(|n| {
        let mut egraph = ColoredEGraph::<SymbolLang>::default();
        let ids = leaves(&mut egraph, 3);
        let split = egraph.split(ROOT, &[(ids[0], ids[1]), (ids[0], ids[2])]);
        for &case in split.cases() {
            (0..n).fold(ids[0], |below, _| egraph.add(case, SymbolLang::new("f", vec![below])));
        }
        egraph.lift_terms(&split, usize::MAX);
        assert_eq!(egraph.size(ROOT).nodes, 3 + n);
        egraph.__work()
    });
}

#[test]
#[cfg(feature = "serde")]
fn closed_colors_leave_next_to_nothing_in_the_journal() {
    let saved_bytes = |explains: bool| {
        let egraph = ColoredEGraph::<SymbolLang>::default();
        let mut egraph = if explains { egraph.with_explanations_enabled() } else { egraph };
        let x = add(&mut egraph, ROOT, "x");
        for _ in 0..2000 {
            let case = egraph.branch(ROOT);
            let term = add(&mut egraph, case, "(f (g x))");
            egraph.union(case, x, term);
            egraph.close(case);
        }
        egraph.rebuild();
        let mut bytes = Vec::new();
        egraph.save(&mut bytes).unwrap();
        bytes.len()
    };
    assert!(saved_bytes(true) < saved_bytes(false) + 200);
}

#[test]
fn a_run_in_one_color_does_not_wake_its_siblings() {
    assert_linear(|n| {
        let mut egraph = ColoredEGraph::<SymbolLang>::default();
        let x = "?x".parse().unwrap();
        egraph.add_rewrite(&rewrite!("known"; "(f ?x)" => "(g ?x)" if move |view, _, subst| {
            view.nodes(subst[x]).count() > 1
        }));
        let [_, x] = ["(f x)", "x"].map(|text| add(&mut egraph, ROOT, text));
        let values = leaves(&mut egraph, n);
        let split = egraph.split(ROOT, &Vec::from_iter(values.into_iter().map(|value| (x, value))));
        split.cases().iter().for_each(|&case| _ = egraph.run_below(case, 5));
        egraph.__work()
    });
}

#[test]
fn the_conditions_of_a_rule_are_not_tried_in_every_combination() {
    let mut egraph = colored_egraph::ColoredEGraph::<egg::SymbolLang>::default();
    egraph.add_rewrite(&colored_egraph::rewrite!("all"; "(f (g ?x) ?a ?b ?c ?d)" => "?x"
        when "(p ?a)" = "true" when "(p ?b)" = "true" when "(p ?c)" = "true" when "(p ?d)" = "true"));
    let root = colored_egraph::Color::ROOT;
    for at in 0..30 {
        let [fact, truth] =
            [&*format!("(p c{at})"), "true"].map(|it| egraph.add_expr(root, &it.parse().unwrap()));
        egraph.union(root, fact, truth);
    }
    egraph.run(2);
    let [whole, inner] =
        ["(f (g y) c0 c1 c2 c3)", "y"].map(|it| egraph.add_expr(root, &it.parse().unwrap()));
    let before = egraph.__work();
    egraph.run(1);
    assert!(egraph.equal(root, whole, inner));
    assert!(egraph.__work() - before < 1000, "{}", egraph.__work() - before);
}
