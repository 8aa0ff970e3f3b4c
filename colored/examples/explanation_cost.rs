//! What it costs to keep explanations, in egg and here: both saturate a sum under commutativity and
//! associativity, and explain why it equals its reverse.
//!
//! `cargo run --example explanation_cost -- TERMS` sums so many terms.

use std::time::{Duration, Instant};

use colored_egraph::{Color, ColoredEGraph};
use egg::{RecExpr, SymbolLang};

type Sums = [RecExpr<SymbolLang>; 2];

/// Each of these returns the time to saturate, and then to explain.
fn with_egg([sum, reverse]: &Sums, explains: bool) -> [Duration; 2] {
    let rules: [egg::Rewrite<SymbolLang, ()>; 2] = [
        egg::rewrite!("swap"; "(+ ?a ?b)" => "(+ ?b ?a)"),
        egg::rewrite!("shift"; "(+ (+ ?a ?b) ?c)" => "(+ ?a (+ ?b ?c))"),
    ];
    let started = Instant::now();
    let runner = egg::Runner::default().with_scheduler(egg::SimpleScheduler);
    let runner = runner.with_node_limit(usize::MAX).with_time_limit(Duration::MAX);
    let runner = if explains {
        runner.with_explanations_enabled().without_explanation_length_optimization()
    } else {
        runner
    };
    let mut runner = runner.with_expr(sum).run(&rules);
    let saturated = started.elapsed();
    assert!(
        !explains || runner.explain_equivalence(sum, reverse).make_flat_explanation().len() > 1
    );
    [saturated, started.elapsed() - saturated]
}

fn with_colors([sum, reverse]: &Sums, explains: bool) -> [Duration; 2] {
    let (started, egraph) = (Instant::now(), ColoredEGraph::<SymbolLang>::default());
    let mut egraph = if explains { egraph.with_explanations_enabled() } else { egraph };
    egraph.add_rewrite(&colored_egraph::rewrite!("swap"; "(+ ?a ?b)" => "(+ ?b ?a)"));
    egraph
        .add_rewrite(&colored_egraph::rewrite!("shift"; "(+ (+ ?a ?b) ?c)" => "(+ ?a (+ ?b ?c))"));
    egraph.add_expr(Color::ROOT, sum);
    assert!(egraph.run(30).saturated);
    let saturated = started.elapsed();
    assert!(
        !explains
            || egraph
                .explain_equivalence(Color::ROOT, sum, reverse)
                .is_some_and(|why| why.flat().len() > 1)
    );
    [saturated, started.elapsed() - saturated]
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let terms: usize = std::env::args().nth(1).map_or(Ok(6), |terms| terms.parse())?;
    let names: Vec<String> = (0..terms.max(2)).map(|at| format!("x{at}")).collect();
    let sum = |names: Vec<String>| {
        names
            .into_iter()
            .reduce(|sum, name| format!("(+ {sum} {name})"))
            .unwrap_or_default()
            .parse()
    };
    let sums = [sum(names.clone())?, sum(names.into_iter().rev().collect())?];
    for (name, run) in [("egg", with_egg as fn(&Sums, bool) -> _), ("colored", with_colors)] {
        let ([off, _], [on, question]) = (run(&sums, false), run(&sums, true));
        println!("{name}: {off:.1?} without, {on:.1?} with, {question:.1?} for one explanation");
    }
    Ok(())
}
