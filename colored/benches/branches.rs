//! What the conditions of branches gain on generated programs, and what that costs beside the same
//! search on egg clones. It prints a line for each size of program. Given the absolute path of Caviar's
//! `evaluation.csv`, it adds a line for those expressions, which come from Halide's compiler.

#[path = "../examples/branches/language.rs"]
mod language;
#[path = "../tests/optimizer/programs.rs"]
#[expect(dead_code, reason = "the chains are measured in `costs`")]
mod programs;

use std::time::{Duration, Instant};

use colored_egraph::{Color, Optimizer};
use egg::{AstSize, CostFunction, DidMerge, FromOp, Id, Language, RecExpr, SymbolLang};
use language::{Expr, Folding, IDENTITIES, Ifs, Value, fold, join};

type Cloned = egg::EGraph<Expr, EggFolding>;
type Rules = [egg::Rewrite<Expr, EggFolding>];

#[derive(Clone, Default)]
struct EggFolding;

impl egg::Analysis<Expr> for EggFolding {
    type Data = Value;

    fn make(egraph: &mut Cloned, node: &Expr, _: Id) -> Value {
        fold(node, |id| egraph[id].data)
    }

    fn merge(&mut self, a: &mut Value, b: Value) -> DidMerge {
        join(a, b)
    }

    fn modify(egraph: &mut Cloned, id: Id) {
        if let Value::Number(number) = egraph[id].data {
            let constant = egraph.add(Expr::Number(number));
            egraph.union(id, constant);
        }
    }
}

/// egg has no disequalities, so `(== a b) = 0` stands for one.
fn egg_rules() -> Vec<egg::Rewrite<Expr, EggFolding>> {
    let identity = |(lhs, rhs): (&str, &str)| {
        let [searcher, applier] =
            [lhs, rhs].map(|side| side.parse::<egg::Pattern<Expr>>().unwrap());
        egg::Rewrite::new(lhs, searcher, applier).unwrap()
    };
    let mut rules = Vec::from(IDENTITIES.map(identity));
    // egg's notation for several patterns cannot spell `==`.
    let conditional = |(term, test, truth, result): (&str, &str, &str, &str)| {
        let bind = |(var, pattern): (&str, &str)| (var.parse().unwrap(), pattern.parse().unwrap());
        let premises = [("?term", term), ("?test", test), ("?test", truth)].map(bind);
        let conclusion = egg::MultiPattern::new(vec![bind(("?term", result))]);
        egg::Rewrite::new(term, egg::MultiPattern::new(premises.to_vec()), conclusion).unwrap()
    };
    rules.extend(
        [
            ("(/ ?a ?a)", "(== ?a 0)", "0", "1"),
            ("(/ 0 ?a)", "(== ?a 0)", "0", "0"),
            ("(< ?a ?b)", "(< ?b ?a)", "1", "0"),
        ]
        .map(conditional),
    );
    rules
}

/// Says whether the copy is free of conflicts. It spares the statistics of a `Runner`.
fn saturate(copy: &mut Cloned, rules: &Rules) -> bool {
    loop {
        copy.rebuild();
        if copy.classes().any(|class| class.data == Value::Conflict) {
            return false;
        }
        let found: Vec<_> = rules.iter().map(|rule| rule.search(copy)).collect();
        let size = (copy.total_size(), copy.number_of_classes());
        rules.iter().zip(&found).for_each(|(rule, matches)| _ = rule.apply(copy, matches));
        if size == (copy.total_size(), copy.number_of_classes()) {
            return true;
        }
    }
}

fn assume(copy: &mut Cloned, test: Id, holds: bool) {
    let [zero, one] = [0, 1].map(|number| copy.add(Expr::Number(number)));
    let (mut distinct, mut equal) = (Vec::new(), Vec::new());
    if holds { &mut distinct } else { &mut equal }.push([test, zero]);
    for form in copy[test].iter() {
        match (form, holds) {
            (&Expr::Equal(args), true) => equal.extend([args, [test, one]]),
            (&Expr::Equal(args), false) => distinct.push(args),
            (&Expr::Less(args), true) => _ = (distinct.push(args), equal.push([test, one])),
            _ => {}
        }
    }
    for [a, b] in distinct {
        equal.extend([[a, b], [b, a]].map(|args| [copy.add(Expr::Equal(args)), zero]));
    }
    equal.into_iter().for_each(|[a, b]| _ = copy.union(a, b));
}

/// Follows the best e-nodes down, and gives each arm a clone that is dropped when the arm is done.
fn best_on_clones(copy: &Cloned, rules: &Rules, class: Id, out: &mut RecExpr<Expr>) -> Id {
    let extractor = egg::Extractor::new(copy, AstSize);
    descend(copy, &extractor, rules, class, out)
}

fn descend(
    copy: &Cloned,
    extractor: &egg::Extractor<'_, AstSize, Expr, EggFolding>,
    rules: &Rules,
    class: Id,
    out: &mut RecExpr<Expr>,
) -> Id {
    let node = extractor.find_best_node(class).clone();
    let Expr::If([test, yes, no]) = node else {
        let node = node.map_children(|child| descend(copy, extractor, rules, child, out));
        return out.add(node);
    };
    let arms = [(yes, true), (no, false)].map(|(arm, holds)| {
        let mut case = copy.clone();
        assume(&mut case, test, holds);
        case.union(class, arm);
        saturate(&mut case, rules).then(|| (best_on_clones(&case, rules, arm, out), case))
    });
    match arms {
        [Some((a, in_a)), Some((b, in_b))] => {
            let serves = |term: Id, case: &Cloned| {
                case.lookup_expr(&out[term].build_recexpr(|id| out[id].clone()))
                    == Some(case.find(class))
            };
            if let Some(&(term, _)) = [(a, &in_b), (b, &in_a)].iter().find(|it| serves(it.0, it.1))
            {
                return term;
            }
            let test = descend(copy, extractor, rules, test, out);
            out.add(Expr::If([test, a, b]))
        }
        [Some((only, _)), None] | [None, Some((only, _))] => only,
        [None, None] => out.add(Expr::Number(0)),
    }
}

fn on_clones(program: &RecExpr<Expr>, rules: &Rules) -> usize {
    let (mut root, mut out) = (Cloned::default(), RecExpr::default());
    let id = root.add_expr(program);
    saturate(&mut root, rules);
    let best = best_on_clones(&root, rules, id, &mut out);
    AstSize.cost_rec(&out[best].build_recexpr(|id| out[id].clone()))
}

fn on_colors(program: &RecExpr<Expr>, optimizer: &Optimizer<'_, Expr, Folding>) -> usize {
    let mut egraph = language::new_egraph();
    let id = egraph.add_expr(Color::ROOT, program);
    optimizer.optimize(&mut egraph, Color::ROOT, id, AstSize).0
}

/// Writes a Halide expression in our language, where `min`, `max` and the connectives are branches.
fn translate(expr: &RecExpr<SymbolLang>) -> Option<RecExpr<Expr>> {
    let mut out = RecExpr::default();
    let mut ids: Vec<Id> = Vec::new();
    for node in expr {
        let args: Vec<Id> = node.children.iter().map(|&child| ids[usize::from(child)]).collect();
        let mut add = |node| out.add(node);
        let top = match (node.op.as_str(), &args[..]) {
            ("min", &[a, b]) => Expr::If([add(Expr::Less([a, b])), a, b]),
            ("max", &[a, b]) => Expr::If([add(Expr::Less([a, b])), b, a]),
            ("&&", &[a, b]) => Expr::If([a, b, add(Expr::Number(0))]),
            ("||", &[a, b]) => Expr::If([a, add(Expr::Number(1)), b]),
            (">", &[a, b]) => Expr::Less([b, a]),
            ("!", &[a]) => Expr::Equal([a, add(Expr::Number(0))]),
            ("<=", &[a, b]) | (">=", &[b, a]) => {
                Expr::Equal([add(Expr::Less([b, a])), add(Expr::Number(0))])
            }
            ("!=", &[a, b]) => Expr::Equal([add(Expr::Equal([a, b])), add(Expr::Number(0))]),
            (op, _) => Expr::from_op(op, args.clone()).ok()?,
        };
        ids.push(out.add(top));
    }
    Some(out)
}

/// The expressions in the second column of a CSV file.
fn read_halide(path: &str) -> Vec<RecExpr<Expr>> {
    let fail = |cause: String| -> ! {
        eprintln!("error: {path}: {cause}");
        std::process::exit(1)
    };
    let text = std::fs::read_to_string(path).unwrap_or_else(|error| fail(error.to_string()));
    let read = |(number, line): (usize, &str)| {
        let expr = line.split(',').nth(1).and_then(|cell| translate(&cell.parse().ok()?));
        expr.unwrap_or_else(|| {
            fail(format!("line {number} has no expression in its second column"))
        })
    };
    (1..).zip(text.lines()).skip(1).filter(|(_, line)| !line.trim().is_empty()).map(read).collect()
}

fn main() {
    let (ours, theirs) = (language::rules(), egg_rules());
    let new = || Optimizer::new(Ifs, &ours).with_time_limit(Duration::MAX);
    let (blind, optimizer) = (new().with_color_limit(0), new());
    println!("programs,symbols,without conditions,on clones,on colors,clones (ms),colors (ms)");
    let generated = [(2000, 3), (200, 6), (10, 9)].map(|(count, depth)| {
        let mut random = fastrand::Rng::with_seed(1);
        let program = |_| programs::random_program(&mut random, depth).parse().unwrap();
        ("generated", (0..count).map(program).collect())
    });
    let path = std::env::args().skip(1).find(|word| !word.starts_with('-'));
    let real = path.map(|path| ("Halide", read_halide(&path)));
    for (kind, programs) in generated.into_iter().chain(real) {
        let count = format!("{} {kind}", programs.len());
        let measure = |size: &dyn Fn(&RecExpr<Expr>) -> usize| {
            let (started, total) = (Instant::now(), programs.iter().map(size).sum::<usize>());
            (total, started.elapsed().as_millis())
        };
        let (given, _) = measure(&|program| AstSize.cost_rec(program));
        let (plain, _) = measure(&|program| on_colors(program, &blind));
        let (cloned, clones_time) = measure(&|program| on_clones(program, &theirs));
        let (colored, colors_time) = measure(&|program| on_colors(program, &optimizer));
        println!("{count},{given},{plain},{cloned},{colored},{clones_time},{colors_time}");
    }
}
