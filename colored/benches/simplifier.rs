//! A simplifier as programs write it, on egg and here: a new e-graph for each of many random terms,
//! folding that prunes, guards that read e-nodes, and egg's backoff. It prints a line for each setting.

use std::time::{Duration, Instant};

use colored_egraph::{Color, Edit, View};
use egg::{AstSize, DidMerge, Id, Language, RecExpr, Subst, Symbol, Var};

egg::define_language! {
    enum Bound {
        "+" = Add([Id; 2]),
        "-" = Sub([Id; 2]),
        "*" = Mul([Id; 2]),
        "min" = Min([Id; 2]),
        "max" = Max([Id; 2]),
        Number(i64),
        Symbol(Symbol),
    }
}

/// The left side, the right side, and the sign that `?k` must have.
const RULES: &[(&str, &str, Option<i64>)] = &[
    ("(+ ?a ?b)", "(+ ?b ?a)", None),
    ("(* ?a ?b)", "(* ?b ?a)", None),
    ("(min ?a ?b)", "(min ?b ?a)", None),
    ("(max ?a ?b)", "(max ?b ?a)", None),
    ("(+ (+ ?a ?b) ?c)", "(+ ?a (+ ?b ?c))", None),
    ("(* (* ?a ?b) ?c)", "(* ?a (* ?b ?c))", None),
    ("(min (min ?a ?b) ?c)", "(min ?a (min ?b ?c))", None),
    ("(max (max ?a ?b) ?c)", "(max ?a (max ?b ?c))", None),
    ("(+ ?a 0)", "?a", None),
    ("(* ?a 1)", "?a", None),
    ("(* ?a 0)", "0", None),
    ("(- ?a ?a)", "0", None),
    ("(- ?a ?b)", "(+ ?a (* -1 ?b))", None),
    ("(+ ?a (* -1 ?b))", "(- ?a ?b)", None),
    ("(* ?a (+ ?b ?c))", "(+ (* ?a ?b) (* ?a ?c))", None),
    ("(+ (* ?a ?b) (* ?a ?c))", "(* ?a (+ ?b ?c))", None),
    ("(min ?a ?a)", "?a", None),
    ("(max ?a ?a)", "?a", None),
    ("(min ?a (max ?a ?b))", "?a", None),
    ("(max ?a (min ?a ?b))", "?a", None),
    ("(+ ?c (min ?a ?b))", "(min (+ ?c ?a) (+ ?c ?b))", None),
    ("(+ ?c (max ?a ?b))", "(max (+ ?c ?a) (+ ?c ?b))", None),
    ("(min ?a (+ ?a ?k))", "?a", Some(1)),
    ("(max ?a (+ ?a ?k))", "?a", Some(-1)),
    ("(* ?k (min ?a ?b))", "(min (* ?k ?a) (* ?k ?b))", Some(1)),
    ("(* ?k (max ?a ?b))", "(max (* ?k ?a) (* ?k ?b))", Some(1)),
    ("(* ?k (min ?a ?b))", "(max (* ?k ?a) (* ?k ?b))", Some(-1)),
    ("(* ?k (max ?a ?b))", "(min (* ?k ?a) (* ?k ?b))", Some(-1)),
];

#[derive(Default)]
struct Fold;

fn fold(node: &Bound, value: impl Fn(Id) -> Option<i64>) -> Option<i64> {
    match *node {
        Bound::Add([a, b]) => value(a)?.checked_add(value(b)?),
        Bound::Sub([a, b]) => value(a)?.checked_sub(value(b)?),
        Bound::Mul([a, b]) => value(a)?.checked_mul(value(b)?),
        Bound::Min([a, b]) => Some(value(a)?.min(value(b)?)),
        Bound::Max([a, b]) => Some(value(a)?.max(value(b)?)),
        Bound::Number(number) => Some(number),
        Bound::Symbol(_) => None,
    }
}

fn has_sign(node: &Bound, sign: i64) -> bool {
    matches!(node, Bound::Number(number) if number.signum() == sign)
}

impl egg::Analysis<Bound> for Fold {
    type Data = Option<i64>;

    fn make(egraph: &mut egg::EGraph<Bound, Self>, node: &Bound, _: Id) -> Option<i64> {
        fold(node, |id| egraph[id].data)
    }

    fn merge(&mut self, a: &mut Option<i64>, b: Option<i64>) -> DidMerge {
        egg::merge_max(a, b)
    }

    fn modify(egraph: &mut egg::EGraph<Bound, Self>, id: Id) {
        if let Some(number) = egraph[id].data {
            let constant = egraph.add(Bound::Number(number));
            egraph.union(id, constant);
            egraph[id].nodes.retain(Bound::is_leaf);
        }
    }
}

impl colored_egraph::Analysis<Bound> for Fold {
    type Data = Option<i64>;

    fn make(egraph: &View<'_, Bound, Self>, node: &Bound) -> Option<i64> {
        fold(node, |id| *egraph.data(id))
    }

    fn merge(&self, a: &mut Option<i64>, b: Option<i64>) -> DidMerge {
        egg::merge_max(a, b)
    }

    fn modify(egraph: &mut Edit<'_, Bound, Self>, id: Id) {
        if let Some(number) = *egraph.data(id) {
            let constant = egraph.add(Bound::Number(number));
            egraph.union(id, constant);
            egraph.retain(id, Bound::is_leaf);
        }
    }
}

struct Setting {
    terms: usize,
    depth: u32,
    steps: usize,
    nodes: usize,
}

/// Each of these returns the size of all results together.
fn with_egg(terms: &[RecExpr<Bound>], setting: &Setting) -> usize {
    let k: Var = "?k".parse().unwrap();
    let rule = |(at, &(lhs, rhs, sign)): (usize, &(&str, &str, Option<i64>))| {
        let [lhs, applier] = [lhs, rhs].map(|side| side.parse::<egg::Pattern<Bound>>().unwrap());
        let Some(sign) = sign else { return egg::Rewrite::new(at.to_string(), lhs, applier) };
        let condition = move |egraph: &mut egg::EGraph<Bound, Fold>, _, subst: &Subst| {
            egraph[subst[k]].iter().any(|node| has_sign(node, sign))
        };
        egg::Rewrite::new(at.to_string(), lhs, egg::ConditionalApplier { condition, applier })
    };
    let rules: Vec<_> = RULES.iter().enumerate().map(|it| rule(it).unwrap()).collect();
    let simplify = |term| {
        let runner = egg::Runner::<Bound, Fold>::default().with_time_limit(Duration::MAX);
        let runner = runner.with_iter_limit(setting.steps).with_node_limit(setting.nodes);
        let runner = runner.with_expr(term).run(&rules);
        egg::Extractor::new(&runner.egraph, AstSize).find_best(runner.roots[0]).0
    };
    terms.iter().map(simplify).sum()
}

fn with_colors(terms: &[RecExpr<Bound>], setting: &Setting) -> usize {
    use colored_egraph::{BackoffScheduler, Extractor, Rewrite, Runner};
    let k: Var = "?k".parse().unwrap();
    let rule = |(at, &(lhs, rhs, sign)): (usize, &(&str, &str, Option<i64>))| {
        let rule =
            Rewrite::new(at.to_string(), lhs.parse().unwrap(), rhs.parse().unwrap()).unwrap();
        let Some(sign) = sign else { return rule };
        rule.with_guard(move |egraph, _, subst| {
            egraph.nodes(subst[k]).any(|it| has_sign(&it, sign))
        })
    };
    let rules: Vec<Rewrite<Bound, Fold>> = RULES.iter().enumerate().map(rule).collect();
    let simplify = |term| {
        let runner = Runner::default().with_time_limit(Duration::MAX);
        let runner = runner.with_iter_limit(setting.steps).with_node_limit(setting.nodes);
        let runner = runner.with_scheduler(BackoffScheduler::default()).with_expr(term).run(&rules);
        Extractor::new(&runner.egraph, Color::ROOT, AstSize).find_best(runner.roots[0]).0
    };
    terms.iter().map(simplify).sum()
}

fn random_term(random: &mut fastrand::Rng, depth: u32) -> String {
    if depth == 0 || random.u32(..6) == 0 {
        return random.choice(["x", "y", "z", "w", "-1", "1", "2", "3"]).unwrap().into();
    }
    let op = random.choice(["+", "+", "-", "*", "min", "max"]).unwrap();
    format!("({op} {} {})", random_term(random, depth - 1), random_term(random, depth - 1))
}

fn main() {
    let settings = [
        Setting { terms: 10_000, depth: 2, steps: 4, nodes: usize::MAX },
        Setting { terms: 300, depth: 4, steps: 6, nodes: usize::MAX },
        // egg also counts e-nodes that congruence has made redundant, so it stops sooner.
        Setting { terms: 100, depth: 4, steps: 30, nodes: 10_000 },
    ];
    println!("terms,depth,steps,e-nodes,egg (ms),colored (ms),egg: symbols,colored: symbols");
    for setting @ Setting { terms, depth, steps, nodes } in &settings {
        let mut random = fastrand::Rng::with_seed(1);
        let inputs: Vec<RecExpr<Bound>> =
            (0..*terms).map(|_| random_term(&mut random, *depth).parse().unwrap()).collect();
        let [(theirs, their_size), (ours, our_size)] = [with_egg, with_colors].map(|simplify| {
            let timed = |_| {
                let (started, size) = (Instant::now(), simplify(&inputs, setting));
                (started.elapsed().as_millis(), size)
            };
            (0..3).map(timed).min().unwrap()
        });
        let limit = if *nodes == usize::MAX { "any".into() } else { nodes.to_string() };
        println!("{terms},{depth},{steps},{limit},{theirs},{ours},{their_size},{our_size}");
    }
}
