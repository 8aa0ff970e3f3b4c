//! Extraction under branch conditions, and with sharing.

#[path = "../../examples/branches/language.rs"]
mod language;
mod limits;
mod programs;
mod sharing;

use std::time::Duration;

use colored_egraph::{Arms, Branches, Color, ColoredEGraph, Optimizer, Rewrite, rewrite};
use egg::{AstSize, CostFunction, Id, Language, RecExpr, SymbolLang};
use language::{Expr, Folding, Ifs, new_egraph, rules};
use programs::{Damped, VARIABLES, chain, random_program};

fn optimized<CF: CostFunction<Expr>>(
    optimizer: &Optimizer<'_, Expr, Folding>,
    program: &RecExpr<Expr>,
    cost_function: CF,
) -> RecExpr<Expr> {
    let mut egraph = new_egraph();
    let id = egraph.add_expr(Color::ROOT, program);
    let (_, best) = optimizer.optimize(&mut egraph, Color::ROOT, id, cost_function);
    assert_eq!(egraph.colors().count(), 1);
    best
}

/// `x / 0` is some function of `x`.
fn evaluate(program: &RecExpr<Expr>, variable: impl Fn(&str) -> i128) -> i128 {
    let mut values: Vec<i128> = Vec::new();
    for node in program {
        let value = |id: Id| values[usize::from(id)];
        values.push(match *node {
            Expr::Number(number) => number.into(),
            Expr::Variable(name) => variable(name.as_str()),
            Expr::If([test, a, b]) => value(if value(test) != 0 { a } else { b }),
            Expr::Equal([a, b]) => (value(a) == value(b)).into(),
            Expr::Less([a, b]) => (value(a) < value(b)).into(),
            Expr::Add([a, b]) => value(a).wrapping_add(value(b)),
            Expr::Subtract([a, b]) => value(a).wrapping_sub(value(b)),
            Expr::Remainder([a, b]) => value(a).checked_rem(value(b)).unwrap_or(3),
            Expr::Multiply([a, b]) => value(a).wrapping_mul(value(b)),
            Expr::Divide([a, b]) => value(a).checked_div(value(b)).unwrap_or(value(a) % 5 + 7),
        });
    }
    values[values.len() - 1]
}

fn assert_equal(program: &RecExpr<Expr>, best: &RecExpr<Expr>) {
    for values in 0..125 {
        let place = |name: &str| VARIABLES.iter().position(|&known| known == name).unwrap() as u32;
        let variable = |name: &str| values / 5_i128.pow(place(name)) % 5 - 2;
        assert_eq!(
            evaluate(program, variable),
            evaluate(best, variable),
            "{program} is not {best}"
        );
    }
}

#[test]
fn a_random_program_stays_equal_and_gets_no_larger_whatever_the_budget() {
    let (rules, mut sizes) = (rules(), [0; 3]);
    for seed in 0..std::env::var("SEEDS").map_or(400, |seeds| seeds.parse().unwrap()) {
        let mut random = fastrand::Rng::with_seed(seed);
        let program = random_program(&mut random, 2 + seed as u32 % 4).parse().unwrap();
        let new = || Optimizer::new(Ifs, &rules).with_time_limit(Duration::MAX);
        let short = match seed % 5 {
            0 => new().with_node_limit(random.usize(..3)),
            1 => new().with_iter_limit(random.usize(..3)),
            2 => new().with_time_limit(Duration::ZERO),
            // Too few colors for every path, so that arms also take their parents' choices.
            _ => new().with_color_limit(random.usize(..24)),
        };
        for (at, optimizer) in [new().with_color_limit(0), short, new()].iter().enumerate() {
            let best = optimized(optimizer, &program, AstSize);
            assert_equal(&program, &best);
            assert!(AstSize.cost_rec(&best) <= AstSize.cost_rec(&program), "{program} to {best}");
            sizes[at] += AstSize.cost_rec(&best);
        }
        let mut egraph = new_egraph();
        let id = egraph.add_expr(Color::ROOT, &program);
        let (cost, shared) = new().optimize_shared(&mut egraph, Color::ROOT, id, |_| 1.0);
        assert_equal(&program, &shared);
        assert!(
            cost == shared.len() as f64
                && shared.len() <= optimized(&new(), &program, AstSize).len()
        );
    }
    assert!(sizes[2] < sizes[1] && 10 * sizes[2] < 9 * sizes[0], "{sizes:?}");
}

#[test]
fn arms_are_simplified_and_needless_branches_disappear() {
    let rules = rules();
    for (program, expected) in [
        ("(if (== x 0) 1 (/ x x))", "1"),
        ("(* y (if (== x 2) (+ x 1) (if (== x 2) 7 z)))", "(* y (if (== x 2) 3 z))"),
        ("(if (== n 0) x (+ x n))", "(+ x n)"),
        ("(if (== x 2) (+ x 1) (if (== 2 x) y (+ 1 2)))", "3"),
        ("(if (< 0 x) (/ x x) (/ x x))", "(/ x x)"),
        ("(if (< x y) (if (== y z) (if (< z x) a b) c) d)", "(if (< x y) (if (== y z) b c) d)"),
        ("(if (== x 1) (if (== x 2) a b) b)", "b"),
        ("(* 3 (if (== y 0) 1 (/ y y)))", "3"),
        ("(if (if (== x 0) x 0) (/ a b) (* c (if y (/ y y) 1)))", "c"),
    ] {
        let best = optimized(&Optimizer::new(Ifs, &rules), &program.parse().unwrap(), AstSize);
        assert_eq!(best.to_string(), expected);
    }
}

#[test]
fn a_long_chain_takes_two_colors_a_link_and_no_stack() {
    let (rules, links) = (rules(), 3000);
    for tests_last in [false, true] {
        let optimizer = Optimizer::new(Ifs, &rules).with_time_limit(Duration::MAX);
        let program = chain(links, tests_last);
        let best = optimized(&optimizer.with_color_limit(2 * links), &program, Damped);
        assert!(!best.iter().any(|node| matches!(node, Expr::Add(_))));
        let variable = |name: &str| name.bytes().map(i128::from).sum::<i128>() % 7;
        assert_eq!(evaluate(&program, variable), evaluate(&best, variable));
    }
}

/// `(and a b)`, `(when c1 a c2 b else)`, and `(case n a b c)` for `n` from 0 to 2.
struct Logic;

impl Branches<SymbolLang, ()> for Logic {
    fn arms(&self, node: &SymbolLang) -> Arms {
        match node.op.as_str() {
            "and" => Arms::Guarded(1..2),
            "case" => Arms::Choice(1..4),
            "when" => Arms::ChoiceAt(vec![1, 3, 4]),
            "short" => Arms::Choice(1..3),
            _ => Arms::None,
        }
    }

    fn assume(
        &self,
        egraph: &mut ColoredEGraph<SymbolLang>,
        case: Color,
        node: &SymbolLang,
        arm: usize,
    ) {
        if node.op.as_str() == "when" {
            for place in [0, 2].into_iter().filter(|&place| place < arm) {
                let value = egraph.add(case, SymbolLang::leaf((place + 1 == arm).to_string()));
                egraph.union(case, node.children[place], value);
            }
            return;
        }
        let value = if node.len() == 2 { "true".into() } else { (arm - 1).to_string() };
        let value = egraph.add(case, SymbolLang::leaf(value));
        egraph.union(case, node.children[0], value);
    }
}

#[test]
fn guarded_arms_wide_choices_and_branches_made_by_rules_work_in_any_color() {
    let rules: [Rewrite<SymbolLang>; 3] = [
        rewrite!("unfold"; "(both (long (name ?a)) ?b)" => "(and ?a ?b)"),
        rewrite!("or"; "(or true ?a)" => "true"),
        rewrite!("f"; "(f 1)" => "one"),
    ];
    for (program, expected) in [
        ("(both (long (name p)) (g (or p q)))", "(and p (g true))"),
        ("(case n (h (h a)) (f n) (g b))", "(case n one one (g b))"),
        ("(when p (or p a) q (or q a) c)", "(when p p q q c)"),
    ] {
        let mut egraph = ColoredEGraph::default();
        let color = egraph.branch(Color::ROOT);
        let [id, n, zero] =
            [program, "n", "0"].map(|text| egraph.add_expr(color, &text.parse().unwrap()));
        egraph.assume_distinct(color, n, zero);
        let (_, best) = Optimizer::new(Logic, &rules).optimize(&mut egraph, color, id, AstSize);
        let best = best.to_string().replace("(g p)", "(g true)");
        assert_eq!(best.replace("p true", "p p").replace("q true", "q q"), expected);
    }
}

fn optimize_logic(text: &str) -> (ColoredEGraph<SymbolLang>, String) {
    let mut egraph = ColoredEGraph::default();
    let id = egraph.add_expr(Color::ROOT, &text.parse().unwrap());
    let rules = [rewrite!("or"; "(or true ?a)" => "yes")];
    let optimizer = Optimizer::new(Logic, &rules).with_time_limit(Duration::MAX);
    let best = optimizer.optimize(&mut egraph, Color::ROOT, id, AstSize).1.to_string();
    (egraph, best)
}

#[test]
#[should_panic = "which has 2 children"]
fn an_arm_past_the_last_child_is_named() {
    optimize_logic("(short a b)");
}

#[test]
fn a_flag_that_is_tested_in_many_places_is_assumed_once() {
    let work = |places: usize| {
        let tests: String =
            (0..places).map(|at| format!(" (and flag (f{at} (or flag x{at})))")).collect();
        let (egraph, best) = optimize_logic(&format!("(all{tests})"));
        assert_eq!(best.matches("yes").count(), places);
        egraph.__work()
    };
    assert!(work(1000) < 15 * work(100));
}

#[test]
fn a_flag_that_is_tested_again_in_its_own_arm_takes_a_few_colors_a_level() {
    let nest = |inner, level| format!("(if (== x 0) (* y{level} {inner}) z)");
    let mut egraph = new_egraph();
    let id = egraph.add_expr(Color::ROOT, &(0..40).fold("w".into(), nest).parse().unwrap());
    let rules = [];
    let optimizer = Optimizer::new(Ifs, &rules).with_time_limit(Duration::MAX);
    let result = optimizer.run(&mut egraph, Color::ROOT, id, AstSize);
    assert_eq!(result.term.to_string().matches("if").count(), 1);
    assert!(result.colors < 400, "{}", result.colors);
}
