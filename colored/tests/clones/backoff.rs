//! `BackoffScheduler` beside egg's, step by step.

use std::time::Duration;

use colored_egraph::{BackoffScheduler, Color, ColoredEGraph, Rewrite, Runner};
use egg::{Pattern, RecExpr};
use fastrand::Rng;

use crate::language::{Math, random_call, random_text};

const STEPS: usize = 8;

/// The two sides, and whether it has a guard, which always holds.
type Sides = (Pattern<Math>, Pattern<Math>, bool);

fn random_rule(random: &mut Rng) -> Sides {
    let lhs = random_call(random, 2, &["?x", "?y"]);
    let bound: Vec<&str> = ["?x", "?y"].into_iter().filter(|var| lhs.contains(var)).collect();
    (lhs.parse().unwrap(), random_text(random, 2, &bound).parse().unwrap(), random.u32(..3) == 0)
}

fn sizes_in_egg(terms: &[RecExpr<Math>], rules: &[Sides], [limit, ban]: [usize; 2]) -> Vec<usize> {
    let rule = |(at, (lhs, rhs, _)): (usize, &Sides)| {
        egg::Rewrite::<Math, ()>::new(at.to_string(), lhs.clone(), rhs.clone()).unwrap()
    };
    let scheduler = egg::BackoffScheduler::default().with_initial_match_limit(limit);
    let runner = egg::Runner::default().with_iter_limit(STEPS).with_node_limit(usize::MAX);
    let runner = terms.iter().fold(runner.with_time_limit(Duration::MAX), egg::Runner::with_expr);
    let runner = runner.with_scheduler(scheduler.with_ban_length(ban).rule_match_limit("0", 20));
    let runner = runner.run(&rules.iter().enumerate().map(rule).collect::<Vec<_>>());
    let mut sizes: Vec<usize> = runner.iterations.iter().map(|step| step.egraph_classes).collect();
    sizes.resize(STEPS, runner.egraph.number_of_classes());
    sizes
}

/// The terms go to the first so many colors of a chain, and the last of those is run.
fn sizes_here(
    (terms, colors): (&[RecExpr<Math>], usize),
    rules: &[Sides],
    [limit, ban]: [usize; 2],
) -> (Vec<usize>, bool) {
    let rule = |(at, (lhs, rhs, is_guarded)): (usize, &Sides)| {
        let rule = Rewrite::new(at.to_string(), lhs.ast.clone(), rhs.ast.clone()).unwrap();
        if *is_guarded { rule.with_guard(|_, _, _| true) } else { rule }
    };
    let (mut egraph, mut color) = (ColoredEGraph::<Math>::default(), Color::ROOT);
    for (at, term) in terms.iter().enumerate() {
        if (1..colors).contains(&at) {
            color = egraph.branch(color);
        }
        egraph.add_expr(color, term);
    }
    let mut sizes = Vec::new();
    let scheduler = BackoffScheduler::default().with_initial_match_limit(limit);
    let runner = Runner::new(egraph).with_iter_limit(STEPS).with_time_limit(Duration::MAX);
    let runner = runner.with_scheduler(scheduler.with_ban_length(ban).rule_match_limit("0", 20));
    let runner = runner.with_colors([color]).with_hook(|egraph| {
        sizes.push(egraph.size(color).classes);
        Ok(())
    });
    let runner = runner.run(&rules.iter().enumerate().map(rule).collect::<Vec<_>>());
    let has_banned = runner.iterations.iter().any(|step| !step.banned.is_empty());
    let last = runner.egraph.size(color).classes;
    drop(runner);
    sizes.resize(STEPS, last);
    (sizes, has_banned)
}

#[test]
fn backoff_bans_what_egg_bans() {
    let mut with_bans = 0;
    for seed in 0..400 {
        let random = &mut Rng::with_seed(seed);
        let terms: Vec<RecExpr<Math>> =
            (0..8).map(|_| random_call(random, 3, &[]).parse().unwrap()).collect();
        let rules: Vec<Sides> = (0..5).map(|_| random_rule(random)).collect();
        let settings = [random.usize(1..8), random.usize(1..4)];
        let expected = sizes_in_egg(&terms, &rules, settings);
        for colors in [1, 3] {
            let (sizes, has_banned) = sizes_here((&terms, colors), &rules, settings);
            assert_eq!(sizes, expected, "seed {seed}, {colors} colors");
            with_bans += usize::from(has_banned);
        }
    }
    assert!(with_bans > 300, "{with_bans}");
}
