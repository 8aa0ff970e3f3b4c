//! Limits, hooks, guards and schedulers, as real programs use them.

#![expect(deprecated, reason = "`Backoff` must go on working")]

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use colored_egraph::{
    Analysis, Backoff, BackoffScheduler, Color, ColorLimits, ColoredEGraph, Rewrite, Runner,
    StopReason, View, multi_rewrite, rewrite,
};
use egg::{DidMerge, Id, SymbolLang};

type EGraph = ColoredEGraph<SymbolLang>;

const ROOT: Color = Color::ROOT;

fn add<N: Analysis<SymbolLang>>(
    egraph: &mut ColoredEGraph<SymbolLang, N>,
    color: Color,
    text: &str,
) -> Id {
    egraph.add_expr(color, &text.parse().unwrap())
}

fn assume(egraph: &mut EGraph, a: &str, b: &str) -> Color {
    let color = egraph.branch(ROOT);
    let (a, b) = (add(egraph, color, a), add(egraph, color, b));
    egraph.union(color, a, b);
    color
}

fn items(count: usize, item: impl Fn(usize) -> String) -> EGraph {
    let mut egraph = EGraph::default();
    (0..count).for_each(|at| _ = add(&mut egraph, ROOT, &item(at)));
    egraph
}

fn runner<'a>(egraph: EGraph) -> Runner<'a, SymbolLang> {
    Runner::new(egraph).with_time_limit(Duration::MAX)
}

#[test]
fn the_node_limit_holds_inside_a_step_and_a_later_run_catches_up() {
    let pairs = multi_rewrite!("pairs"; "(f ?a), (f ?b)" => "(pair ?a ?b)");
    for rule in [pairs.clone(), pairs.with_guard(|_, _, _| true)] {
        let cut = runner(items(200, |at| format!("(f x{at})"))).with_node_limit(1000).run([&rule]);
        assert_eq!(cut.stop_reason, Some(StopReason::NodeLimit(1001)));
        assert_eq!(runner(cut.egraph).run([&rule]).egraph.size(ROOT).nodes, 400 + 200 * 200);
    }
}

#[test]
fn the_time_limit_ends_a_search_that_would_take_days() {
    let rule = multi_rewrite!("tuples"; "(f ?a), (f ?b), (f ?c), (f ?d), (f ?e)" => "(f ?a)");
    let runner = Runner::new(items(1000, |at| format!("(f x{at})"))).with_node_limit(5000);
    let stop_reason = runner.with_time_limit(Duration::from_millis(50)).run([&rule]).stop_reason;
    assert!(matches!(stop_reason, Some(StopReason::TimeLimit(_))));
}

#[test]
fn a_hook_delays_saturation_exactly_while_it_adds_something() {
    for in_root in [true, false] {
        let mut egraph = items(1, |_| "x".into());
        let (color, calls) = (if in_root { ROOT } else { egraph.branch(ROOT) }, Cell::new(0));
        let runner = runner(egraph).with_hook(|egraph| {
            calls.set(calls.get() + 1);
            let (x, y) =
                (add(egraph, color, "x"), add(egraph, color, &format!("y{}", calls.get().min(3))));
            egraph.union(color, x, y);
            egraph.rebuild();
            egraph.union(color, x, y);
            Ok(())
        });
        assert_eq!((runner.run([]).stop_reason, calls.get()), (Some(StopReason::Saturated), 4));
    }
}

#[test]
fn empty_colors_get_no_rule_banned_and_ask_no_guard() {
    let mut egraph = items(10, |at| format!("(f x{at})"));
    (0..3000).for_each(|_| _ = egraph.branch(ROOT));
    let asked = Arc::new(AtomicUsize::new(0));
    let counter = asked.clone();
    let rule = rewrite!("wrap"; "(f ?a)" => "(g ?a)" if move |_, _, _| counter.fetch_add(1, Relaxed) < usize::MAX);
    let runner = runner(egraph).with_scheduler(Backoff::default()).run([&rule]);
    assert!(runner.iterations.iter().all(|step| step.banned.is_empty()));
    assert_eq!((runner.iterations.len(), asked.load(Relaxed)), (2, 20));
    drop(rule);
    assert_eq!(Arc::strong_count(&asked), 1, "the e-graph lets go of the closure");
}

#[test]
fn the_same_rules_find_only_what_is_new_with_another_runner() {
    let rules = |name: &str| [rewrite!(name; "(f ?a)" => "(g ?a)")];
    let matches = |runner: &Runner<'_, SymbolLang>| {
        runner.iterations.iter().flat_map(|step| &step.matches).map(|m| m.1).sum::<usize>()
    };
    let first = runner(items(50, |at| format!("(f x{at})"))).run(&rules("one"));
    assert_eq!(matches(&first), 50);
    let mut egraph = runner(first.egraph).run(&rules("other")).egraph;
    add(&mut egraph, ROOT, "(f y)");
    assert_eq!(matches(&runner(egraph).run(&rules("one"))), 1);
}

#[test]
fn thousands_of_passing_rules_leave_the_lasting_ones_intact() {
    let mut egraph = items(1, |_| "(f x)".into());
    let blue = egraph.branch(ROOT);
    egraph.add_rewrite_in(blue, &rewrite!("own"; "(h ?a)" => "?a"));
    for at in 0..4300 {
        let rule =
            Rewrite::new(format!("r{at}"), "(f ?a)".parse().unwrap(), "(g ?a)".parse().unwrap());
        egraph = runner(egraph).run([&rule.unwrap()]).egraph;
    }
    let (x, term) = (add(&mut egraph, ROOT, "x"), add(&mut egraph, ROOT, "(h x)"));
    egraph.run(1);
    assert!(egraph.equal(blue, x, term) && !egraph.equal(ROOT, x, term));
}

#[test]
fn a_guard_may_read_outside_state_and_its_color() {
    let mut egraph = items(1, |_| "(f x)".into());
    let (blue, red, is_on) =
        (egraph.branch(ROOT), egraph.branch(ROOT), Arc::new(AtomicBool::new(false)));
    let switch = is_on.clone();
    egraph.add_rewrite(&rewrite!("late"; "(f ?a)" => "?a" if move |view, _, _| switch.load(Relaxed) && view.color() == blue));
    assert_eq!(egraph.run(5).steps, 0);
    is_on.store(true, Relaxed);
    egraph.run(5);
    assert_eq!([ROOT, blue, red].map(|color| egraph.size(color).classes), [2, 1, 2]);
}

#[test]
fn a_guard_that_rests_on_ignorance_is_reported_with_its_color() {
    let x = "?x".parse().unwrap();
    let rule = rewrite!("cancel"; "(/ ?x ?x)" => "1" if move |egraph, _, subst| {
        !egraph.nodes(subst[x]).any(|node: SymbolLang| node.op.as_str() == "0")
    });
    for rule in [rule.clone(), rule.pure()] {
        let mut egraph = runner(items(1, |_| "(/ x x)".into())).run([&rule]).egraph;
        let (_, zero) = (assume(&mut egraph, "x", "2"), assume(&mut egraph, "x", "0"));
        egraph.branch(zero);
        let egraph = runner(egraph).run([&rule]).egraph;
        let found: Vec<_> =
            egraph.overturned_guards().map(|guard| (guard.rule.as_str(), guard.color)).collect();
        assert_eq!(found, [("cancel", zero)]);
    }
}

#[test]
fn each_color_stops_for_its_own_reason() {
    let mut egraph = EGraph::default();
    let [yes, no] = ["true", "false"].map(|text| add(&mut egraph, ROOT, text));
    egraph.assume_distinct(ROOT, yes, no);
    let [absurd, large, short, lucky, long] =
        [(); 5].map(|()| assume(&mut egraph, "(from 0)", "list"));
    let calm = assume(&mut egraph, "x", "y");
    egraph.union(absurd, yes, no);
    let wanted = "(from (s 0))".parse().unwrap();
    let runner = runner(egraph)
        .with_iter_limit(20)
        .with_limits_of(large, ColorLimits::default().with_node_limit(10))
        .with_limits_of(short, ColorLimits::default().with_iter_limit(2))
        .with_goal(|egraph, color| color == lucky && egraph.lookup_expr(color, &wanted).is_some())
        .run(&[rewrite!("count"; "(from ?n)" => "(from (s ?n))")]);
    let outcome = |color| (runner.stop_reason_of(color).unwrap(), runner.egraph.size(color).nodes);
    assert_eq!(
        [absurd, large, short, lucky, long, calm].map(outcome),
        [
            (StopReason::Contradiction, 5),
            (StopReason::NodeLimit(11), 11),
            (StopReason::IterationLimit(2), 9),
            (StopReason::Goal, 7),
            (StopReason::IterationLimit(20), 45),
            (StopReason::Saturated, 4),
        ]
    );
}

/// Counts the calls of `make`, and always reports a change.
struct Restless(Cell<usize>);

impl Analysis<SymbolLang> for Restless {
    type Data = ();

    fn make(egraph: &View<'_, SymbolLang, Self>, _: &SymbolLang) {
        egraph.analysis().0.update(|calls| calls + 1);
    }

    fn merge(&self, (): &mut (), (): ()) -> DidMerge {
        DidMerge(true, true)
    }
}

#[test]
fn merging_two_ladders_makes_each_rung_a_few_times() {
    const RUNGS: usize = 1000;
    let mut egraph = ColoredEGraph::new(Restless(Cell::new(0)));
    let feet = ["left", "right"].map(|name| add(&mut egraph, ROOT, name));
    for mut rung in feet {
        for _ in 0..RUNGS {
            let [a, b] = ["f", "g"].map(|op| egraph.add(ROOT, SymbolLang::new(op, vec![rung])));
            egraph.union(ROOT, a, b);
            rung = a;
        }
    }
    egraph.rebuild();
    egraph.union(ROOT, feet[0], feet[1]);
    egraph.rebuild();
    assert_eq!(egraph.size(ROOT).classes, RUNGS + 1);
    assert!(egraph.analysis().0.get() < 100 * RUNGS, "{}", egraph.analysis().0.get());
}

/// The root gives rows to both classes that a sleeping color merges, one change at a time.
#[test]
fn a_sleeping_color_gains_what_the_root_adds_to_its_classes_later() {
    let term = |text: &str| text.parse::<egg::RecExpr<egg::SymbolLang>>().unwrap();
    let mut egraph = ColoredEGraph::<egg::SymbolLang>::default();
    egraph.__be_eager();
    egraph.add_rewrite(&rewrite!("unwrap"; "(open (box ?x))" => "?x"));
    let [a, b] = ["a", "b"].map(|name| egraph.add_expr(Color::ROOT, &term(name)));
    egraph.add_expr(Color::ROOT, &term("(ballast b b (more b))"));
    let color = egraph.branch(Color::ROOT);
    egraph.union(color, a, b);
    let add = |egraph: &mut ColoredEGraph<_>, text: &str| {
        let id = egraph.add_expr(Color::ROOT, &term(text));
        egraph.run(5);
        id
    };
    let [.., fa, fb, inside] =
        ["c", "d", "e", "(f a)", "(f b)", "v"].map(|text| add(&mut egraph, text));
    assert!(egraph.equal(color, fa, fb));
    let boxed = add(&mut egraph, "(box v)");
    egraph.union(Color::ROOT, b, boxed);
    egraph.run(5);
    let opened = add(&mut egraph, "(open a)");
    assert!(egraph.equal(color, opened, inside) && !egraph.equal(Color::ROOT, opened, inside));
}

#[test]
fn backoff_gives_a_rule_up_at_its_limit() {
    let egraph = items(3000, |at| format!("(f x{at})"));
    let (before, rule) =
        (egraph.__work(), multi_rewrite!("pairs"; "(f ?a), (f ?b)" => "(g ?a ?b)"));
    let runner = runner(egraph).with_scheduler(BackoffScheduler::default()).with_iter_limit(1);
    let runner = runner.run([&rule]);
    assert_eq!(runner.report().root.nodes, 6000);
    assert!(runner.egraph.__work() - before < 30_000);
}

#[test]
fn e_graphs_that_share_compiled_rules_keep_their_own_operators() {
    let rules = [rewrite!("swap"; "(g ?a ?b)" => "(h ?b ?a)")];
    for first in ["(g a b)", "(h (k c) a)", "b"] {
        let mut egraph = EGraph::default();
        add(&mut egraph, ROOT, first);
        let blue = assume(&mut egraph, "(g a (k b))", "c");
        let egraph = runner(egraph).run(&rules).egraph;
        let class = |color, text: &str| egraph.lookup_expr(color, &text.parse().unwrap());
        assert!(class(ROOT, first).is_some() && class(blue, "c").is_some());
        assert_eq!(class(blue, "(h (k b) a)"), class(blue, "c"));
    }
}
