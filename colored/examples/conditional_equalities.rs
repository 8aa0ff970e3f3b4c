//! Discovers equalities that hold only under a predicate, with a color for each predicate.

use colored_egraph::{Color, ColoredEGraph, Extractor, Runner, multi_rewrite, rewrite};
use egg::{AstSize, SymbolLang};

fn main() {
    let mut egraph = ColoredEGraph::<SymbolLang>::default();
    let mut add = |text: &str| egraph.add_expr(Color::ROOT, &text.parse().unwrap());
    for op in ["max", "min", "-"] {
        for args in ["x y", "y x", "x 0"] {
            add(&format!("({op} {args})"));
        }
    }
    let truth = add("true");
    let predicates = ["(<= x y)", "(<= 0 x)", "(== x y)"].map(|text| (text, add(text)));
    let colors = predicates.map(|(text, predicate)| {
        let color = egraph.branch(Color::ROOT);
        egraph.union(color, predicate, truth);
        (text, color)
    });

    let rules = [
        rewrite!("max-commutes"; "(max ?a ?b)" => "(max ?b ?a)"),
        rewrite!("min-commutes"; "(min ?a ?b)" => "(min ?b ?a)"),
        rewrite!("max"; "(max ?a ?b)" => "?b" when "(<= ?a ?b)" = "true"),
        rewrite!("min"; "(min ?a ?b)" => "?a" when "(<= ?a ?b)" = "true"),
        rewrite!("cancel"; "(- ?a ?a)" => "0"),
        multi_rewrite!("equal"; "(== ?a ?b) = true" => "?a = ?b, (<= ?a ?b) = true"),
    ];
    let egraph = Runner::new(egraph).run(&rules).egraph;

    // What merges only in a color is exactly what needs its predicate.
    let unconditional = Extractor::new(&egraph, Color::ROOT, AstSize);
    let mut found = Vec::new();
    for (predicate, color) in colors {
        for group in egraph.merged_classes(color).iter().filter(|group| !group.contains(&truth)) {
            let terms = group.iter().map(|&class| unconditional.find_best(class).1.to_string());
            found.push(format!("if {predicate} then {}", terms.collect::<Vec<_>>().join(" = ")));
        }
    }
    println!("{}", found.join("\n"));
    assert!(found.contains(&"if (<= 0 x) then x = (max x 0)".to_string()));
    assert!(found.contains(&"if (== x y) then 0 = (- x y) = (- y x)".to_string()));
}
