//! What each cache of the engine is worth: the slowdown without it, on a workload that it is for,
//! at two sizes a factor of ten apart. A slowdown that grows with the size means quadratic time.
//!
//! The output is CSV. `cargo bench -p colored-egraph --bench caches -- NAME` measures one cache.

use std::time::Instant;

use colored_egraph::{Color, ColoredEGraph, Rewrite, Runner, Saturate, rewrite};
use egg::{Id, SymbolLang};

type Graph = ColoredEGraph<SymbolLang>;

/// Makes empty e-graphs, with or without the cache.
type Maker<'a> = &'a dyn Fn() -> Graph;

const ROOT: Color = Color::ROOT;

struct Case {
    cache: &'static str,
    workload: &'static str,
    small_size: usize,
    run: fn(Maker<'_>, usize),
}

const CASES: &[Case] = &[
    Case {
        cache: "staying",
        workload: "Descending a chain of n colors",
        small_size: 100,
        run: descend,
    },
    Case {
        cache: "keeping",
        workload: "n changes of two colors in turn",
        small_size: 500,
        run: alternate,
    },
    Case {
        cache: "sleeping",
        workload: "n changes of the root above n colors",
        small_size: 100,
        run: move_root,
    },
    Case {
        cache: "running_ahead",
        workload: "20 steps in each of n leaves",
        small_size: 100,
        run: step_leaves,
    },
    Case {
        cache: "passing_on",
        workload: "n cases in turn below an unsaturated root",
        small_size: 100,
        run: try_cases,
    },
    Case {
        cache: "catching_up",
        workload: "n runs in one case below an unsaturated root",
        small_size: 100,
        run: deepen_case,
    },
    Case {
        cache: "noting_calls",
        workload: "A pure guard with n matches above n colors",
        small_size: 100,
        run: ask_guard,
    },
    Case {
        cache: "sharing_rules",
        workload: "100 rules on n small e-graphs",
        small_size: 100,
        run: start_anew,
    },
    Case {
        cache: "asking_ancestors",
        workload: "Looking up n terms in 200 colors in turn",
        small_size: 20,
        run: look_up,
    },
    Case {
        cache: "applying_in_lanes",
        workload: "Four steps of ring rules on n random sums and products",
        small_size: 5_000,
        run: expand,
    },
    Case { cache: "expecting_rows", workload: "The same", small_size: 5_000, run: expand },
];

fn add(egraph: &mut Graph, color: Color, text: &str) -> Id {
    egraph.add_expr(color, &text.parse().unwrap())
}

/// A child of `parent` that merges the `at`th pair of constants.
fn assume(egraph: &mut Graph, parent: Color, at: usize) -> Color {
    let case = egraph.branch(parent);
    let [x, y] = ["x", "y"].map(|name| add(egraph, case, &format!("{name}{at}")));
    egraph.union(case, x, y);
    case
}

fn descend(new: Maker<'_>, n: usize) {
    let mut egraph = new();
    (0..n).fold(ROOT, |parent, at| {
        let case = assume(&mut egraph, parent, at);
        egraph.rebuild();
        case
    });
}

fn alternate(new: Maker<'_>, n: usize) {
    let mut egraph = new();
    let cases = [0, 1].map(|at| assume(&mut egraph, ROOT, at));
    for at in 0..n {
        add(&mut egraph, cases[at % 2], &format!("(f z{at})"));
        egraph.rebuild();
    }
}

fn move_root(new: Maker<'_>, n: usize) {
    let mut egraph = new();
    egraph.add_rewrite(&rewrite!("unwrap"; "(f ?x)" => "?x"));
    (0..n).for_each(|at| _ = assume(&mut egraph, ROOT, at));
    for at in 0..n {
        add(&mut egraph, ROOT, &format!("(f z{at})"));
        egraph.run(3);
    }
}

fn step_leaves(new: Maker<'_>, n: usize) {
    let mut egraph = new();
    egraph.add_rewrite(&rewrite!("count"; "(from ?x)" => "(cons ?x (from (succ ?x)))"));
    for at in 0..n {
        let case = assume(&mut egraph, ROOT, at);
        add(&mut egraph, case, &format!("(from x{at})"));
    }
    egraph.run(20);
}

/// A root whose next step has `n` matches, of which one changes anything.
fn unsaturated(new: Maker<'_>, n: usize) -> Graph {
    let mut egraph = new();
    egraph.add_rewrite(&rewrite!("swap"; "(+ ?a ?b)" => "(+ ?b ?a)"));
    (0..n).for_each(|at| _ = add(&mut egraph, ROOT, &format!("(+ x{at} y{at})")));
    egraph.run(1);
    add(&mut egraph, ROOT, "(+ a b)");
    egraph
}

fn try_cases(new: Maker<'_>, n: usize) {
    let mut egraph = unsaturated(new, n);
    for at in 0..n {
        let case = assume(&mut egraph, ROOT, at);
        Saturate::run_below(&mut egraph, case, 2);
        egraph.close(case);
    }
}

fn deepen_case(new: Maker<'_>, n: usize) {
    let mut egraph = unsaturated(new, n);
    let case = assume(&mut egraph, ROOT, 0);
    for at in 0..n {
        add(&mut egraph, case, &format!("(+ z z{at})"));
        Saturate::run_below(&mut egraph, case, 2);
    }
}

fn ask_guard(new: Maker<'_>, n: usize) {
    let mut egraph = new();
    let [a, b] = ["?a", "?b"].map(|name| name.parse().unwrap());
    let rule = rewrite!("cancel"; "(- ?a ?b)" => "0" if move |_, _, subst| subst[a] == subst[b]);
    egraph.add_rewrite(&rule.pure());
    (0..n).for_each(|at| _ = add(&mut egraph, ROOT, &format!("(- x{at} y{at})")));
    (0..n).for_each(|at| _ = assume(&mut egraph, ROOT, at));
    egraph.run(3);
}

fn start_anew(new: Maker<'_>, n: usize) {
    let rule = |at: usize| {
        let [left, right] = [format!("(f{at} (g ?x) ?y)"), format!("(f{at} ?y ?x)")];
        Rewrite::new(format!("r{at}"), left.parse().unwrap(), right.parse().unwrap()).unwrap()
    };
    let rules: Vec<Rewrite<SymbolLang>> = (0..100).map(rule).collect();
    for at in 0..n {
        let mut egraph = new();
        add(&mut egraph, ROOT, &format!("(f{} (g a) b)", at % 100));
        Runner::new(egraph).run(&rules);
    }
}

fn look_up(new: Maker<'_>, n: usize) {
    let mut egraph = new();
    let terms: Vec<_> =
        (0..200).map(|at| format!("(f (g x{at}) (g y{at}))").parse().unwrap()).collect();
    terms.iter().for_each(|term| _ = egraph.add_expr(ROOT, term));
    let cases: Vec<Color> = (0..200).map(|at| assume(&mut egraph, ROOT, at)).collect();
    egraph.rebuild();
    for term in terms.iter().cycle().take(n) {
        assert!(cases.iter().all(|&case| egraph.lookup_expr(case, term).is_some()));
    }
}

fn expand(new: Maker<'_>, n: usize) {
    let mut egraph = new();
    egraph.add_rewrite(&rewrite!("swap"; "(+ ?a ?b)" => "(+ ?b ?a)"));
    egraph.add_rewrite(&rewrite!("group"; "(+ ?a (+ ?b ?c))" => "(+ (+ ?a ?b) ?c)"));
    egraph.add_rewrite(&rewrite!("expand"; "(* ?a (+ ?b ?c))" => "(+ (* ?a ?b) (* ?a ?c))"));
    let mut random = fastrand::Rng::with_seed(1);
    let [plus, times] = ["+", "*"].map(egg::Symbol::from);
    let mut classes: Vec<Id> =
        (0..100).map(|at| add(&mut egraph, ROOT, &format!("x{at}"))).collect();
    for at in 0..n {
        let children = [(); 2].map(|()| classes[random.usize(..classes.len())]);
        let operator = if at % 3 == 0 { times } else { plus };
        classes.push(egraph.add(ROOT, SymbolLang::new(operator, children.into())));
    }
    egraph.run(4);
}

/// The time without the cache over that with it. Each is the least of several turns.
fn slowdown(case: &Case, size: usize) -> f64 {
    let without = || {
        let mut egraph = Graph::default();
        egraph.__switch_off(case.cache);
        egraph
    };
    let mut least = [f64::MAX; 2];
    for _ in 0..5 {
        for (new, least) in [&without as Maker<'_>, &Graph::default].into_iter().zip(&mut least) {
            let start = Instant::now();
            (case.run)(new, size);
            *least = least.min(start.elapsed().as_secs_f64());
        }
    }
    least[0] / least[1]
}

fn main() {
    let filter = std::env::args().skip(1).find(|word| !word.starts_with('-')).unwrap_or_default();
    println!("cache,workload,n,slowdown at n,at 10 n");
    for case @ Case { cache, workload, small_size, .. } in
        CASES.iter().filter(|it| it.cache.contains(&filter))
    {
        let [small, large] = [1, 10].map(|factor| slowdown(case, factor * small_size));
        println!("{cache},{workload},{small_size},{small:.1}×,{large:.1}×");
    }
}
