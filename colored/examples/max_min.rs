//! Proves `max(x, y) - min(x, y) = |x - y|` by cases, as in the paper.

use colored_egraph::{Color, ColoredEGraph, rewrite};
use egg::SymbolLang;

fn main() {
    let mut egraph = ColoredEGraph::<SymbolLang>::default();
    for rule in [
        rewrite!("max-right"; "(max ?a ?b)" => "?b" when "(< ?a ?b)" = "true"),
        rewrite!("max-left"; "(max ?a ?b)" => "?a" when "(< ?a ?b)" = "false"),
        rewrite!("min-left"; "(min ?a ?b)" => "?a" when "(< ?a ?b)" = "true"),
        rewrite!("min-right"; "(min ?a ?b)" => "?b" when "(< ?a ?b)" = "false"),
        rewrite!("abs-flip"; "(abs (- ?a ?b))" => "(- ?b ?a)" when "(< ?a ?b)" = "true"),
        rewrite!("abs-keep"; "(abs (- ?a ?b))" => "(- ?a ?b)" when "(< ?a ?b)" = "false"),
    ] {
        egraph.add_rewrite(&rule);
    }
    let [spread, distance, less, yes, no] =
        ["(- (max x y) (min x y))", "(abs (- x y))", "(< x y)", "true", "false"]
            .map(|text| egraph.add_expr(Color::ROOT, &text.parse().unwrap()));

    egraph.run(10);
    assert!(!egraph.equal(Color::ROOT, spread, distance), "no rule applies without a case");

    let split = egraph.split(Color::ROOT, &[(less, yes), (less, no)]);
    egraph.run(10);
    egraph.lift(&split);
    assert!(egraph.equal(Color::ROOT, spread, distance));
    println!("max(x, y) - min(x, y) = |x - y|, by the cases x < y and x >= y");
}
