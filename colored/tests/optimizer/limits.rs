//! The optimizer's limits, by counts, under rules that grow without end.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::time::Duration;

use colored_egraph::{Allowance, Color, Optimizer, OptimizerLimit, Rewrite, Scheduler, rewrite};
use egg::{AstSize, CostFunction};

use crate::assert_equal;
use crate::language::{Expr, Folding, Ifs, new_egraph, rules};
use crate::programs::random_program;

fn endless_rules() -> Vec<Rewrite<Expr, Folding>> {
    let mut all = rules();
    all.extend([
        rewrite!("swap"; "(+ ?a ?b)" => "(+ ?b ?a)"),
        rewrite!("turn"; "(+ ?a (+ ?b ?c))" => "(+ (+ ?a ?b) ?c)"),
        rewrite!("spread"; "(* ?a (+ ?b ?c))" => "(+ (* ?a ?b) (* ?a ?c))"),
        rewrite!("shift"; "(+ ?a ?b)" => "(+ (+ ?a 1) (- ?b 1))"),
    ]);
    all
}

/// Holds nothing back, and counts the steps of all runs.
#[derive(Clone, Default)]
struct Counting(Rc<Cell<usize>>);

impl Scheduler for Counting {
    fn allowance(&mut self, _: usize, _: usize) -> Allowance {
        Allowance::All
    }

    fn record(&mut self, _: &[usize], _: bool) {
        self.0.update(|steps| steps + 1);
    }
}

#[test]
fn no_call_passes_its_limits_and_each_says_which_it_has_met() {
    let rules = endless_rules();
    let mut met = BTreeMap::<OptimizerLimit, usize>::new();
    for seed in 0..std::env::var("SEEDS").map_or(150, |seeds| seeds.parse().unwrap()) {
        let mut random = fastrand::Rng::with_seed(seed);
        let program = random_program(&mut random, 2 + seed as u32 % 3).parse().unwrap();
        let [colors, steps, nodes] = [12, 6, 60].map(|most| random.usize(..most));
        let counting = Counting::default();
        let mut optimizer = Optimizer::new(Ifs, &rules).with_time_limit(Duration::MAX);
        optimizer =
            optimizer.with_color_limit(colors).with_iter_limit(steps).with_node_limit(nodes);
        if random.bool() {
            optimizer = optimizer.with_scheduler(counting.clone());
        }

        let mut egraph = new_egraph();
        let id = egraph.add_expr(Color::ROOT, &program);
        for _ in 0..2 {
            egraph.rebuild();
            let size = egraph.size(Color::ROOT).nodes;
            let first_color = egraph.branch(Color::ROOT);
            counting.0.set(0);
            let result = optimizer.run(&mut egraph, Color::ROOT, id, AstSize);

            assert_equal(&program, &result.term);
            assert!(result.cost <= AstSize.cost_rec(&program));
            let made = egraph.branch(Color::ROOT).index() - first_color.index() - 1;
            assert!(made == result.colors && made <= colors);
            assert!(counting.0.get() <= steps * (made + 1));
            // The last match may add four e-nodes, and each may fold to a new constant.
            assert!(egraph.size(Color::ROOT).nodes <= size + 2 * (nodes + 4), "seed {seed}");
            result.limits_met.iter().for_each(|&limit| *met.entry(limit).or_default() += 1);
        }
    }
    assert!(met.len() == 3 && met.values().all(|&count| count > 20), "{met:?}");
}

#[test]
fn a_call_without_time_makes_no_color_and_an_easy_one_meets_no_limit() {
    let rules = rules();
    for (time, best, met) in
        [(Duration::ZERO, 8, vec![OptimizerLimit::Time]), (Duration::MAX, 1, vec![])]
    {
        let mut egraph = new_egraph();
        let id = egraph.add_expr(Color::ROOT, &"(if (== x 0) 1 (/ x x))".parse().unwrap());
        let result = Optimizer::new(Ifs, &rules).with_time_limit(time).run(
            &mut egraph,
            Color::ROOT,
            id,
            AstSize,
        );
        assert_eq!(
            (result.cost, result.colors == 0, result.limits_met),
            (best, time.is_zero(), met)
        );
    }
}
